import csv
import io
import json

import numpy as np
import pytest

from oisl_core import InputError, Scenario, analyze_link
from oisl_core.cli.main import main
from oisl_core.files.batches import cases_file
from oisl_core.files.batches.cases_file import CASES_READER, parse_cases, read_cases
from oisl_core.files.tables.import_options import DEFAULT_IMPORT_OPTIONS
from oisl_core.files.tables.source import TextSource
from oisl_core.studies.progress import ignore_progress
from oisl_core.studies.trade.batch import run_batch
from tests.helpers import approx_relative, build_scenario
from tools.fuzz.samples import CASES


def run_batch_text(text, base=None):
    return run_batch(base or Scenario(), parse_cases(TextSource("cases.csv", text)))


def assert_row_matches_link(result, row, link_scenario):
    link = analyze_link(link_scenario)
    assert result.errors[row] == ""
    for name, values in result.results.items():
        expected = getattr(link, name)
        assert np.isnan(values[row]) if expected is None else values[row] == approx_relative(expected, 1e-12), name


@pytest.fixture
def run_command(tmp_path, capsys):
    def run(text, *options):
        path = tmp_path / "cases.csv"
        path.write_text(text, encoding="utf-8")
        assert main(["batch", str(path), *options]) == 0
        return capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CASES, "utf-8"),
        (CASES.replace(",", "\t").replace("\n", "\r\n\r\n"), "utf-16"),
        ("Trade study;;;\n" + CASES.replace(",", ";").replace("0.", "0,").replace("1.5", "1,5"), "cp1252"),
        (CASES.replace("link.range [km]", " Link.Range (KM) ").replace("2500", '"2,500"'), "utf-8-sig"),
        (CASES.replace(" [km]", "").replace("\n", "\n,km,[W],-\n", 1), "utf-8"),
    ],
    ids=["plain", "tabs", "decimal commas", "thousands", "a row of units"],
)
def test_cells_use_header_unit_or_own_unit(tmp_path, text, encoding):
    path = tmp_path / "cases.csv"
    path.write_bytes(text.encode(encoding))
    cases = read_cases(path)
    np.testing.assert_array_equal(cases.numbers["link.range"], [800_500, 2_500_000, np.nan])
    assert cases.numbers["tx.power"].tolist() == [0.25, 0.75, 1.5]
    assert cases.choices == {"tx.beam": ["waist", None, "waist"]}
    assert (cases.input_columns[0].values, cases.errors) == (["near", "far é", "base"], [""] * 3)
    assert ["cp1252" in message for message in cases.warnings] == ([True] if encoding == "cp1252" else [])


def test_rows_match_single_links_and_empty_cells_use_base():
    keys = ["link.range", "tx.wavelength", "tx.beam", "pointing.law", "rx.diameter", "rx.overload", "link.optics"]
    rows = [
        ["500 km", "1064 nm", "", "", "8 cm", "", ""],
        ["", "", "divergence", "angle", "", "-10 dBm", "exact"],
        ["4000 km", "", "divergence", "angle", "0.3 m", "off", "exact"],
        ["", "850 nm", "waist", "offset", "", "", ""],
    ]
    base = build_scenario(link_range="1234 km", tx_power="2 W")
    result = run_batch_text("\n".join(map(",".join, [keys, *rows])), base)
    for index, row in enumerate(rows):
        assert_row_matches_link(
            result, index, base.replace({key: cell for key, cell in zip(keys, row, strict=True) if cell})
        )


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("far,,,", "not a number"),
        ("-5,,,", "too small"),
        ("1e308,,,", "too large"),
        ("5 W,,,", "unit of power"),
        ("5,wast,,", "waist is"),
        ("5,,1,2", "Two columns set rx.radius"),
        ("5,,,,7", "Line 3: it has 5 cells"),
        ('"5,,,', "Line 3: it has a quotation mark that is never closed"),
    ],
)
def test_invalid_row_gets_error_and_other_rows_are_computed(row, cause):
    result = run_batch_text(f"link.range [km],tx.beam,rx.radius [m],rx.diameter [m]\n700,,,\n{row}\n900\n")
    assert cause in result.errors[1]
    assert np.isnan(result.results["outage"][1])
    assert [diagnostic.code for diagnostic in result.diagnostics] == ["failed_cases"]
    assert_row_matches_link(result, 0, build_scenario(link_range="700 km"))
    assert_row_matches_link(result, 2, build_scenario(link_range="900 km"))


@pytest.mark.parametrize(
    ("heading", "has_notice"), [("tx.powr [W]", True), ("pointing.record", True), ("name", False), ("notes", False)]
)
def test_stored_cases_warn_only_about_key_like_columns(heading, has_notice):
    result = run_batch_text(f"link.range [km],{heading}\n700,3\n")
    assert [(notice.code, heading in notice.message) for notice in result.diagnostics] == [
        ("import_notice", True)
    ] * has_notice
    assert_row_matches_link(result, 0, build_scenario(link_range="700 km"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", r"header.*link\.range"),
        ("a,b\n1,2\n", r"header.*link\.range"),
        ("link.range [km]\n", "no rows"),
        ("link.range [W]\n1\n", "unit of power"),
        ("link.range [km]\nm\n1\n", "two units, 'km' and 'm'"),
        ("tx.beam,tx.beam\nwaist,waist\n", "two columns for tx.beam"),
        pytest.param("link.range" + ",a" * 1000 + "\n1\n", "limit of 1000 columns", id="wide"),
        pytest.param("link.range" + ",a" * 999 + "\n1" * 70_000, "limit of 60000000 cells", id="padded"),
    ],
)
def test_invalid_table_error_states_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        CASES_READER.parse(TextSource("cases.csv", text), DEFAULT_IMPORT_OPTIONS, ignore_progress)


def test_total_row_gives_warning():
    (notice,) = run_batch_text(CASES + "Total,3300.5,2.5,\n").diagnostics
    assert (notice.code, "'Total'" in notice.message) == ("import_notice", True)


def test_code_page_is_detected(tmp_path):
    path = tmp_path / "cases.csv"
    path.write_bytes("名称,pointing.jitter [μrad]\n近距离,3\n".encode("gbk"))
    cases = read_cases(path)
    assert (cases.input_columns[0].values, cases.numbers["pointing.jitter"]) == (
        ["近距离"],
        approx_relative([3e-6], 1e-15),
    )
    path.write_bytes("link.range [km],name\n700,café\n".encode("cp1252"))
    assert read_cases(path).input_columns[1].values == ["café"]


def test_row_limit_is_enforced(monkeypatch):
    monkeypatch.setattr(cases_file, "MAX_CASE_ROWS", 2)
    with pytest.raises(InputError, match="limit of 2 rows"):
        parse_cases(TextSource("cases.csv", CASES))


def test_text_passes_through_with_formulas_escaped(run_command):
    names = ["007", "a, b\nc", "=1+1", "@SUM(A1)", "+A1", "-A1"]
    text = "=name,link.range [km]\n" + "".join(f'"{name}",700\n' for name in names) + "bad,=2+2\n"
    output = run_command(text)
    rows = list(csv.DictReader(io.StringIO(output.out)))
    assert [row["'=name"] for row in rows] == [*names[:2], *(f"'{name}" for name in names[2:]), "bad"]
    assert (rows[-1]["link.range [km]"], rows[-1]["outage"], rows[0]["error"]) == ("'=2+2", "", "")
    assert "not a number" in rows[-1]["error"]
    assert "1 of 7 rows" in output.err
    assert [row["=name"] for row in json.loads(run_command(text, "--json").out)["rows"]] == [*names, "bad"]


@pytest.mark.parametrize("options", [[], ["--decimal-comma"]])
def test_template_round_trips(capsys, options):
    assert main(["batch", "--template", "--set", "tx.power=1.125W", *options]) == 0
    result = run_batch_text(capsys.readouterr().out)
    assert_row_matches_link(result, 0, build_scenario(tx_power="1.125 W"))
    assert_row_matches_link(result, 1, build_scenario(link_range="500 km"))
    assert not result.diagnostics


def test_cases_without_numeric_columns_are_computed(oisl, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("name,tx.beam\na,waist\nb,waist\n")
    _, first, second = oisl("batch", path).out.splitlines()
    assert first.removeprefix("a") == second.removeprefix("b")
