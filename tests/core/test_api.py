import pickle

import numpy as np
import pandas as pd
import pytest

import oisl_core
from oisl_core import InputError, Scenario, analyze_link, load_preset, load_session, save_session, solve, sweep
from oisl_core.api.record import to_json_data
from tests.helpers import approx_relative, build_scenario

SHELL = build_scenario(orbit_topology="grid", orbit_duration=600, orbit_step=100, orbit_to=30, pointing_law="angle")
SHELL_SETTINGS = ("orbit.topology=grid", "orbit.duration=600s", "orbit.step=100s", "orbit.to=30", "pointing.law=angle")


@pytest.mark.parametrize(
    ("command", "function"),
    [("orbit", "follow_pair"), ("route", "find_route"), ("route", "follow_route"), ("envelope", "find_envelope")],
)
def test_python_and_the_commands_agree(oisl, command, function):
    content, result = (
        oisl(command, *(f"--set={setting}" for setting in SHELL_SETTINGS), "--json").json,
        getattr(oisl_core, function)(SHELL),
    )
    assert all(
        content[name] == value
        for name, value in to_json_data(result).items()
        if name not in ("summary", "warnings", "diagnostics")
    )
    if function == "follow_pair":
        assert {name: result.samples[3][name] for name in content["samples"][3]} == content["samples"][3]


@pytest.mark.parametrize(
    "study",
    [
        *(oisl_core.follow_pair, oisl_core.find_route, oisl_core.follow_route, oisl_core.find_envelope),
        *(analyze_link, oisl_core.plan_relays, oisl_core.simulate_link),
        lambda case: analyze_link(case.replace({"tx.power": [[1], [2]], "link.range": np.linspace(1e6, 2e6, 50)})),
        lambda case: sweep(case, {"tx.power": [1, 2]}),
        lambda case: solve(case, "link.range", "margin=3dB"),
    ],
)
def test_every_result_has_table_and_prints_under_45_lines(study):
    result = study(SHELL)
    frame, lines = pd.DataFrame(result.table), str(result).split("\n")
    assert len(frame) > 0
    assert any(name in str(result) for name in frame)
    assert 2 <= len(lines) < 45


def test_sweep_matches_single_links():
    grid = sweep(Scenario(), {"link.range": ["1000 km", 2e6], "tx.power": np.array([1, 2, 4])})
    assert grid.margin_db[1, 2] == approx_relative(
        analyze_link(build_scenario(link_range=2e6, tx_power=4)).margin_db, 1e-12
    )
    assert (grid.rows[1]["link.range"], grid.rows[1]["tx.power"]) == (1e6, 2)
    assert not hasattr(grid, "average_ber")


def test_solve_accepts_string_target_tuple_target_or_maximize():
    power = 10 ** (analyze_link(Scenario()).required_power_dbm / 10 - 3)
    for target in ("margin=3dB", ("margin", 3), ("margin_db", "3 dB")):
        assert solve(Scenario(), "tx.power", target).solutions == approx_relative([power], 1e-9)
    assert solve(Scenario(), "tx.power", maximize="rate", between=("1 W", 2)).solutions == [2]
    assert solve(Scenario(), "tx.power", "margin=90dB", between=(1, 2)).closest.value == 2


@pytest.mark.parametrize(
    ("call", "expected_message"),
    [
        (lambda: sweep(Scenario(), {}), "needs a parameter"),
        (lambda: sweep(Scenario(), {"tx.power": []}), "one value or more"),
        (lambda: sweep(Scenario(), {"tx.power": [1]}, results="ber"), "has no average BER"),
        (lambda: solve(Scenario(), "tx.power"), "Give one of"),
        (lambda: solve(build_scenario(tx_power=[1, 2]), "link.range", "margin=3dB"), "single values"),
        (lambda: save_session(build_scenario(tx_power=[1, 2]), "never.oisl"), "single values"),
        (lambda: load_preset("sda_oct"), "Did you mean sda-oct"),
        (lambda: load_session("nowhere.oisl"), "nowhere.oisl"),
    ],
)
def test_invalid_input_raises_descriptive_error(call, expected_message):
    with pytest.raises(InputError, match=expected_message):
        call()


def test_every_public_scenario_reads_paths_and_validates_requirements(tmp_path):
    (tmp_path / "losses.csv").write_text("name,loss [dB]\nRadome,0.5\n")
    save_session(Scenario(), tmp_path / "a.oisl")
    preset = load_preset("sda-oct-class")
    for scenario in (SHELL, preset, load_session(tmp_path / "a.oisl"), oisl_core.with_partner(SHELL, preset)):
        assert isinstance(scenario, Scenario)
        assert scenario.replace({"link.losses": tmp_path / "losses.csv"})["link.losses"][0]["name"] == "Radome"
        with pytest.raises(InputError, match="mirth") as error:
            scenario.replace({"review.requirements": [{"requirement": "mirth >= 3 dB"}]})
        restored = pickle.loads(pickle.dumps(error.value))
        assert (str(restored), restored.diagnostic.code, restored.row) == (str(error.value), "invalid_cell", 0)


def test_session_with_invalid_requirement_is_rejected(tmp_path):
    path = tmp_path / "a.oisl"
    save_session(Scenario().replace({"review.requirements": [{"requirement": "margin >= 3 dB"}]}), path)
    path.write_text(path.read_text("utf-8").replace("margin >=", "mirth >="), "utf-8")
    with pytest.raises(InputError, match=r"a\.oisl.*mirth"):
        load_session(path)


@pytest.mark.parametrize(
    ("changes", "code", "key"),
    [
        ({"link.rnage": 1}, "unknown_parameter", "link.range"),
        ({"link.range": -1}, "out_of_range", "link.range"),
        ({"link.range": "3 W"}, "invalid_unit", "link.range"),
        ({"link.range": "3"}, "missing_unit", "link.range"),
        ({"pointing.law": "record"}, "inconsistent_parameters", "pointing.record"),
    ],
)
def test_error_has_code_and_keys(changes, code, key):
    with pytest.raises(InputError) as error:
        Scenario().replace(changes)
    assert error.value.diagnostic.code == code
    assert key in error.value.diagnostic.keys


def test_saved_scenario_loads_as_command_session(oisl, tmp_path):
    save_session(load_preset("sda-oct-class"), tmp_path / "a.oisl")
    assert (
        oisl("link", "--session", tmp_path / "a.oisl", "--json").json
        == oisl("link", "--preset", "sda-oct-class", "--json").json
    )


def test_results_pickle_and_their_records_read_like_dicts():
    assert pickle.loads(pickle.dumps(analyze_link(SHELL))).margin_db == analyze_link(SHELL).margin_db
    route, sample = oisl_core.find_route(SHELL).fastest, oisl_core.follow_pair(SHELL).samples[0]
    assert ("hops" in route, route.legs[0]["range_m"]) == (True, route.legs[0].range_m)
    assert f"range_m={dict(sample)['range_m']}" in repr(sample)


def test_unused_data_and_low_margin_over_time_warn():
    result = oisl_core.follow_route(SHELL.replace({"orbit.links": [{"from": 1, "to": 2}], "tx.power": 0.05}))
    unused, low_margin, *_ = result.diagnostics
    assert (unused.code, unused.keys[0], low_margin.code) == ("unused_parameter", "orbit.links", "low_hop_margin")
    with pytest.raises(InputError, match="another row's number"):
        build_scenario(orbit_satellites=[{"name": "2", "perigee": 7e5}, {"name": "1", "perigee": 8e5}])
