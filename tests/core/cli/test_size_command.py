import io

import pandas as pd
import pytest

from oisl_core import load_session, save_session, sweep
from tests.core.studies.sizing.test_network_sweep import GRID
from tests.core.studies.sizing.test_search import DATASHEET_STAR


@pytest.fixture
def session_path(tmp_path):
    save_session(DATASHEET_STAR, tmp_path / "star.oisl")
    return tmp_path / "star.oisl"


def test_saved_session_has_the_smallest_grid_and_passes_check(oisl, session_path, tmp_path):
    saved_path, csv_path = tmp_path / "sized.oisl", tmp_path / "candidates.csv"
    options = "--planes", "4:6", "--per-plane", "8:10", "--require", "envelope.max_range <= 6000 km"
    report = oisl("size", "--session", session_path, *options, "--json", "--save", saved_path, "-o", csv_path).json
    assert (report["planes"], report["per_plane"], report["satellite_count"]) == (5, 9, 45)
    assert pd.read_csv(csv_path)["met"].tolist() == [row["met"] for row in report["candidates"]]
    saved = load_session(saved_path)
    assert (saved["orbit.planes"], saved["orbit.per_plane"], saved["orbit.topology"]) == (5, 9, "grid")
    assert len(saved["review.requirements"]) == 1
    assert oisl("check", "--session", saved_path).code == 0
    assert oisl("size", "--session", saved_path, "--json").json["candidates"] == report["candidates"]


def test_counts_are_null_if_no_grid_complies(oisl, session_path):
    report = oisl("size", "--session", session_path, "--planes", "2:3", "--per-plane", "3:5", "--json").json
    assert (report["planes"], report["per_plane"], report["satellite_count"]) == (None, None, None)
    assert len(report["candidates"]) == 6


@pytest.mark.parametrize("text", ["12:4", "4:8:12", "four", "4.5:8", "", "4:", "0:1", "4:1e9"])
def test_invalid_range_is_an_input_error(oisl, text):
    run = oisl("size", "--planes", text)
    assert (run.code, run.out) == (2, "")
    assert "planes" in run.err.lower()


def test_sweep_of_a_network_result_matches_python(oisl, tmp_path):
    save_session(GRID, tmp_path / "grid.oisl")
    run = oisl(
        "sweep", "--session", tmp_path / "grid.oisl", "--vary", "orbit.planes=7:9:3", "--results", "envelope.max_range"
    )
    expected = sweep(GRID, {"orbit.planes": [7, 8, 9]}, results="envelope.max_range")["envelope.max_range"]
    table = pd.read_csv(io.StringIO(run.out))
    assert table.iloc[:, 0].tolist() == [7, 8, 9]
    assert table.iloc[:, 1].tolist() == pytest.approx(expected)
