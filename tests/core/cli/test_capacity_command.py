from collections import Counter

import pandas as pd
import pytest

from oisl_core import Scenario, compute_capacity, save_session
from tests.capacity_ring import RING_RATE_BPS, RING_SETTINGS
from tests.core.files.exports.test_workbook_writer import read_sheets

RING = Scenario().replace(RING_SETTINGS)


@pytest.fixture
def run_capacity(oisl, tmp_path):
    def run(changes, *options):
        path = tmp_path / "ring.oisl"
        save_session(RING.replace(changes), path)
        return oisl("capacity", "--session", path, *options)

    return run


def test_json_csv_workbook_and_python_have_the_closed_form_capacity(run_capacity, tmp_path):
    report = run_capacity({}, "--json", "-o", tmp_path / "links.csv").json
    assert report["capacity_bps"] == compute_capacity(RING).capacity_bps == pytest.approx(4 * RING_RATE_BPS, rel=1e-3)
    assert report["capacity_bps"] <= report["capacity_upper_bound_bps"] <= 1.001 * report["capacity_bps"]
    assert [demand["offered_bps"] for demand in report["demands"]] == [50e9, 50e9]
    assert [demand["carried_bps"] for demand in report["demands"]] == pytest.approx([2 * RING_RATE_BPS] * 2, rel=1e-3)
    assert {link["kind"] for link in report["limiting_links"]} == {"laser"}
    assert (report["laser_free_bps"], report["unreachable_demands"], report["failure_mean_bps"]) == (0, [], None)
    run_capacity({}, "-o", tmp_path / "links.xlsx")
    expected_loads_bps = pytest.approx([link["forward_bps"] for link in report["links"]])
    assert pd.read_csv(tmp_path / "links.csv")["forward_bps"].tolist() == expected_loads_bps
    header, *rows = read_sheets(tmp_path / "links.xlsx")["Results"]
    assert [row[header.index("forward_bps")] for row in rows] == expected_loads_bps


def test_link_loads_conserve_one_demand():
    demands = [{"from": "East", "to": "West"}]
    result = compute_capacity(RING.replace({"network.demands": demands, "network.traffic": 1e9}))
    net_outflow_bps = Counter()
    for link in result.links:
        net_outflow_bps[link.source] += link.forward_bps - link.return_bps
        net_outflow_bps[link.destination] -= link.forward_bps - link.return_bps
    assert sorted(net_outflow_bps.values()) == pytest.approx([-1e9, *[0] * 22, 1e9], rel=1e-6)


def test_infinite_capacity_is_null_and_flagged_in_json(run_capacity):
    stations = [{"name": name, "latitude": 0.0, "longitude": 0.0} for name in "AB"]
    report = run_capacity({"network.stations": stations}, "--json").json
    assert (report["capacity_bps"], report["capacity_is_infinite"]) == (None, True)
    assert report["carried_bps"] == report["laser_free_bps"] == pytest.approx(100e9)


def test_ground_legs_are_reported_as_limiting(run_capacity):
    report = run_capacity({"network.ground_rate": 1e9}, "--json").json
    assert {(link["kind"], link["rate_bps"]) for link in report["limiting_links"]} == {("ground", 1e9)}
    assert {link["source"] for link in report["limiting_links"]} <= {"East", "West"}


def test_failure_statistics_are_ordered(run_capacity):
    report = run_capacity({"network.terminal_failure_probability": 0.02}, "--json").json
    assert report["failure_percentile_5_bps"] < report["failure_mean_bps"] < report["carried_bps"]


def test_text_truncates_the_demands_with_no_path(run_capacity):
    stations = [{"name": f"Polar {index}", "latitude": "85 deg", "longitude": float(index)} for index in range(6)]
    lines = run_capacity({"network.stations": stations}).out.splitlines()
    assert sum(line.lstrip().startswith("Polar") for line in lines) == 20
    assert any("10 more" in line for line in lines)


def test_unknown_station_is_an_error_that_names_the_row(run_capacity):
    run = run_capacity({"network.demands": [{"from": "East", "to": "West"}, {"from": "East", "to": "Atlantis"}]})
    assert (run.code, run.out) == (2, "")
    assert "row 2" in run.err
