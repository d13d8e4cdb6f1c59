"""Ordinary files in which a unit, a heading or a total decides the result. Margins are relative to the design's own."""

import json
import math

import pytest

from tools.fuzz.samples import INPUTS

DESIGN = ("--preset=sda-oct-class", "--set=rx.rate_control=fixed", "--set=link.tolerances=none")


@pytest.fixture
def run(oisl, monkeypatch):
    monkeypatch.chdir(INPUTS)
    return lambda command, *arguments: oisl(command, *DESIGN, *arguments, "--json")


@pytest.fixture
def compute_margin_db(run):
    return lambda *settings: run("link", *(f"--set={setting}" for setting in settings)).json["margin_db"]


@pytest.mark.parametrize(
    ("name", "low_db", "high_db"),
    [("tol-shown-db.xlsx", -0.4, 0.2), ("tol-plus-minus.csv", -0.8, 0.2), ("tol-shift-jis.csv", -0.5, 0.5)],
)
def test_tolerances_give_the_three_sigma_margin_of_a_uniform_distribution(
    run, compute_margin_db, name, low_db, high_db
):
    expected_db = compute_margin_db() + (low_db + high_db) / 2 - 3 * (high_db - low_db) / math.sqrt(12)
    results = run("link", f"--set=link.tolerances={name}").json
    assert results["three_sigma_margin_db"] == pytest.approx(expected_db, abs=1e-6)


@pytest.mark.parametrize(("name", "loss_db"), [("loss-ageing-db.csv", 2.0), ("loss-two-totals.csv", 2.3)])
def test_each_loss_counts_once(compute_margin_db, name, loss_db):
    expected_db = compute_margin_db("link.losses=none") - loss_db
    assert compute_margin_db(f"link.losses={name}") == pytest.approx(expected_db, abs=1e-9)


def test_loss_in_percent_is_rejected_by_its_unit(run):
    result = run("link", "--set=link.losses=loss-unit-column.csv")
    assert result.code == 2
    assert "line 3" in result.err
    assert "'%'" in result.err


def test_number_format_gives_the_unit(run, compute_margin_db):
    rows = run("batch", "cases-shown-mw.xlsx").json["rows"]
    expected_db = [compute_margin_db("link.range=3000km", f"tx.power={power}") for power in ("2W", "0.5W")]
    assert [row["margin_db"] for row in rows] == pytest.approx(expected_db, abs=1e-9)


def test_heading_may_end_in_its_unit(run, compute_margin_db):
    rows = run("batch", "cases-range-km.csv").json["rows"]
    expected_db = [compute_margin_db(f"link.range={range_km}km") for range_km in (2750, 5500)]
    assert [row["margin_db"] for row in rows] == pytest.approx(expected_db, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "settings"),
    [("cases-partner-group.xlsx", ["--set=partner.pointing.jitter=2urad"]), ("cases-partner-snake.csv", [])],
)
def test_partner_columns_set_the_partner(run, compute_margin_db, name, settings):
    (row,) = run("batch", name).json["rows"]
    expected = run("link", "--set=link.range=3000km", "--set=partner.tx.power=0.5W", *settings).json
    assert row["margin_db"] == pytest.approx(compute_margin_db("link.range=3000km"), abs=1e-9)
    assert row["two_way_margin_db"] == pytest.approx(expected["two_way_margin_db"], abs=1e-9)
    assert row["two_way_margin_db"] < row["margin_db"]


def test_requirement_is_evaluated_at_its_link_range(run, compute_margin_db):
    result = run("check", "--set=review.requirements=req-link-range.csv")
    requirement = json.loads(result.out)["requirements"][-1]
    assert (result.code, requirement["name"], requirement["met"]) == (1, "Longest hop", False)
    assert requirement["value"] == pytest.approx(compute_margin_db("link.range=9000km"), abs=1e-9)


def test_requirement_may_span_four_columns(run, compute_margin_db):
    result = run("check", "--set=review.requirements=req-matrix.csv")
    verdicts = {row["name"]: row["met"] for row in json.loads(result.out)["requirements"]}
    assert (verdicts["LNK-1"], verdicts["LNK-2"]) == (compute_margin_db() >= 6, True)


def test_options_that_an_error_names_resolve_it(run, compute_margin_db, tmp_path):
    path = tmp_path / "losses.csv"
    path.write_text("name,loss,EOL [dB]\nWindow,1,0.5\nFilter,2,0\nTotal path,4,0\n")
    setting = f"--set=link.losses={path}"
    baseline_db = compute_margin_db("link.losses=none")
    assert "--columns '3=-'" in run("link", setting).err
    assert "(--skip-lines 4) or keep it as data (--keep-lines 4)" in run("link", setting, "--columns=3=-").err
    for options, loss_db in [
        (("--columns=3=-", "--skip-lines=4"), 3),
        (("--columns=3=-", "--keep-lines=4"), 7),
        (("--columns=3=ageing_loss", "--skip-lines=4"), 3.5),
    ]:
        assert run("link", setting, *options).json["margin_db"] == pytest.approx(baseline_db - loss_db)
    assert "no line 9" in run("link", setting, "--skip-lines=9").err
    assert "'x' is not a line number" in run("link", setting, "--skip-lines=x").err


def test_batch_reads_its_own_output(oisl, run, tmp_path):
    expected_db = [row["margin_db"] for row in run("batch", "cases-range-km.csv").json["rows"]]
    assert oisl("batch", "cases-range-km.csv", *DESIGN, "-o", tmp_path / "output.csv").code == 0
    report = run("batch", tmp_path / "output.csv").json
    assert [column["key"] for column in report["columns"] if column["key"]] == ["link.range"]
    assert [row["margin_db"] for row in report["rows"]] == pytest.approx(expected_db)
