import io
import subprocess
import sys

import pandas as pd
import pytest

from oisl_core import analyze_link
from oisl_core.files.sessions.library import get_session_library
from oisl_core.scenario.parameters import LOCAL_PARAMETERS
from tests.helpers import ROOT, approx_relative, build_scenario


def test_link_json_and_csv_match_python_api(oisl, tmp_path):
    report = oisl("link", "--set", "link.range=2000 km", "--json", "-o", tmp_path / "link.csv").json
    saved = pd.read_csv(tmp_path / "link.csv", dtype=str)
    link = analyze_link(build_scenario(link_range=2e6))
    for name in (
        "beam_radius_m",
        "peak_gain",
        "threshold_gain",
        "max_offset_m",
        "outage",
        "mean_gain",
        "average_rate_bps",
    ):
        assert report[name] == float(saved[name][0]) == getattr(link, name)
    assert report["warnings"] == link.warnings
    assert report["diagnostics"] == [diagnostic.to_json_data() for diagnostic in link.diagnostics]


@pytest.mark.parametrize(
    ("arguments", "expected_code"),
    [
        (["--sheet", "A"], "unused_flags"),
        (["--skip-lines", "1"], "unused_flags"),
        (["--count-from", "0"], "unused_flags"),
        (["-o", "results.ods"], "unsupported_output_suffix"),
    ],
)
def test_option_warning_has_diagnostic_in_json(oisl, tmp_path, monkeypatch, arguments, expected_code):
    monkeypatch.chdir(tmp_path)
    report = oisl("link", *arguments, "--json").json
    assert [diagnostic["code"] for diagnostic in report["diagnostics"]].count(expected_code) == 1
    assert report["warnings"] == [diagnostic["message"] for diagnostic in report["diagnostics"]]


def test_link_prints_results_to_stdout_and_warnings_to_stderr(oisl):
    run = oisl("link", "--preset=paper", "--monte-carlo", "--set", "pointing.sigma=0.5m")
    assert "4.7713 m" in run.out
    assert "(none observed)" in run.out
    assert "Holevo limit:" in run.err


def test_relay_json_has_null_for_a_blocked_chain(oisl):
    report = oisl("relay", "--set", "relay.distance=9000km", "--json").json
    assert set(report["rows"][0]) >= {
        *("hops", "relays", "hop_range_m", "sigma_m", "blocked", "outage", "average_rate_bps"),
        *("latency_s", "optimized_latency_s", "optimized_frequency_hz"),
    }
    assert (report["rows"][0]["blocked"], report["rows"][0]["latency_s"]) == (True, None)
    assert report["fixed"] == {"min_hops": None, "best_hops": 7, "closing_hops": None}


def test_relay_prints_summary(oisl):
    assert "2 hops, 1 relay, meet the 2 s deadline in 1.68 s" in oisl("relay", "--preset=paper").out


def test_sweep_prints_a_row_for_each_point_of_the_grid(oisl):
    run = oisl("sweep", "--vary", "link.range=100km:10000km:3:log", "--vary", "tx.power=1W:2W:2")
    table = pd.read_csv(io.StringIO(run.out))
    assert list(table["link.range [m]"]) == approx_relative([1e5, 1e5, 1e6, 1e6, 1e7, 1e7], 1e-14)
    assert list(table["tx.power [W]"]) == [1, 2] * 3
    assert table["outage"][3] == approx_relative(analyze_link(build_scenario(tx_power=2)).outage, 1e-12)


def test_sweep_in_decibels_has_logarithmic_steps(oisl):
    rows = oisl("sweep", "--vary", "tx.power=10dBm:30dBm:3", "--json").json["rows"]
    assert [row["tx.power [W]"] for row in rows] == approx_relative([0.01, 0.1, 1], 1e-14)


def test_parameters_lists_every_key(oisl):
    assert [row["key"] for row in oisl("parameters", "--json").json["parameters"]] == list(LOCAL_PARAMETERS)
    assert "link.range = 1000 km" in oisl("parameters").out


@pytest.mark.parametrize(
    ("arguments", "expected_message"),
    [
        (["link", "--set", "link.range=2000"], "needs a unit"),
        (["link", "--set", "link.rang=1km"], "Did you mean link.range"),
        (["link", "--set", "link.range"], "KEY=VALUE"),
        (["link", "--session", "missing.oisl"], "missing.oisl"),
        (["link", "-o", "no/such/directory.csv"], "Cannot write"),
        (["relay", "--set", "relay.distance=20000km"], "diameter"),
        (["sweep", "--vary", "tx.power=1W:2W"], "START:STOP:COUNT"),
        (["sweep", "--vary", "tx.power=1W:2W:0"], "number of points"),
        (["sweep", "--vary", "tx.power=1W:2W:1e12"], "at most 5000000"),
        (["sweep", "--vary", "pointing.sigma=0m:2m:3:log"], "above zero"),
        (["sweep", "--vary", "rx.radius=1m:2m:3", "--vary", "rx.diameter=1m:2m:3"], "twice"),
        ([], "COMMAND"),
    ],
)
def test_bad_input_exits_2_with_a_plain_message(oisl, arguments, expected_message):
    run = oisl(*arguments)
    assert (run.code, run.out) == (2, "")
    assert expected_message in run.err


def test_closed_pipe_prints_no_error():
    code = "import sys; from oisl_core.cli.main import main; sys.exit(main())"
    command = [sys.executable, "-c", code, "sweep", "--vary", "tx.power=1W:2W:50000"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"tx.power [W]")
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize("command", [["link"], ["relay"], ["sweep", "--vary", "tx.power=1W:2W:2"]])
def test_saved_session_reproduces_results(oisl, command, tmp_path):
    first = oisl(*command, "--set", "tx.wavelength=1550nm", "--save", tmp_path / "a.oisl", "--json").json
    assert oisl(*command, "--session", tmp_path / "a.oisl", "--json").json == first != oisl(*command, "--json").json


def test_library_session_is_resolved_by_name(oisl, config):
    oisl(
        "link",
        "--preset=paper",
        "--set",
        "link.range=500km",
        "--save",
        get_session_library(config).prepare_path("LEO/LEO"),
    )
    assert oisl("link", "--session", "leo/leo", "--json").json["beam_radius_m"] == approx_relative(4.771345 / 2, 1e-6)
