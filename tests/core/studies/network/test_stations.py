"""Ground stations and demands from Python, from commands and in sessions."""

import math

import numpy as np
import pytest

from oisl_core import InputError, Scenario, find_route, load_session, save_session
from oisl_core.scenario.table_parameter import InvalidCellError
from oisl_core.studies.network.stations import resolve_demands, resolve_stations

STATIONS = [
    {"name": "London", "weight": 2},
    {"name": "Site", "latitude": "35S", "longitude": math.radians(140), "weight": 3},
    {"name": "Santiago, Chile"},
    {"name": "Tokyo", "weight": 0},
]
SCENARIO = Scenario().replace({"network.stations": STATIONS})


def get_demand_weights(scenario):
    demands = resolve_demands(scenario)
    return dict(zip(map(tuple, demands.pairs.tolist()), demands.weights.tolist(), strict=True))


def test_default_is_every_ordered_pair_of_ten_cities():
    assert len(resolve_stations(Scenario())) == 10
    assert get_demand_weights(Scenario()) == {(i, j): 1 for i in range(10) for j in range(10) if i != j}


def test_demand_weight_is_the_product_of_station_weights():
    assert get_demand_weights(SCENARIO) == {(0, 1): 6, (1, 0): 6, (0, 2): 2, (2, 0): 2, (1, 2): 3, (2, 1): 3}
    site = resolve_stations(SCENARIO).positions[1]
    assert np.degrees([site.latitude_rad, site.longitude_rad]) == pytest.approx([-35, 140])


def test_listed_demands_are_directed_and_summed():
    demands = [
        {"from": "tokyo", "to": "Santiago", "weight": 4},
        {"from": "Tokyo", "to": "Santiago, Chile"},
        {"from": "Site", "to": "London", "weight": 0},
    ]
    assert get_demand_weights(SCENARIO.replace({"network.demands": demands})) == {(3, 2): 5}


@pytest.mark.parametrize(
    ("cells", "code"),
    [
        ({"from": "London", "to": "Paris"}, "unknown_station"),
        ({"from": "Santiago", "to": "Santiago, Chile"}, "identical_ends"),
        ({"from": "London", "to": "Site", "weight": -1}, "invalid_cell"),
    ],
)
def test_invalid_demand_names_its_row(cells, code):
    with pytest.raises(InvalidCellError, match="row 2") as error:
        resolve_demands(SCENARIO.replace({"network.demands": [{"from": "London", "to": "Site"}, cells]}))
    assert error.value.diagnostic.code == code


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"network.stations": ["London"]}, "no_demand"),
        ({"network.demands": [{"from": "London", "to": "Tokyo", "weight": 0}]}, "no_demand"),
        ({"network.stations": [f"{k}N 0E" for k in range(101)]}, "limit_exceeded"),
    ],
)
def test_unusable_table_is_rejected(changes, code):
    with pytest.raises(InputError) as error:
        resolve_demands(Scenario().replace(changes))
    assert error.value.diagnostic.code == code


def test_session_keeps_every_key_and_unresolved_names(tmp_path):
    changes = {
        "network.demands": [{"from": "London", "to": "Unknown", "weight": 2.5}],
        "network.traffic": "2 Tbit/s",
        "network.ground_rate": "10 Gbit/s",
        "network.samples": 5,
        "network.terminal_failure_probability": "5%",
        "orbit.failed": [3, "P2-S5", "Unknown"],
        "orbit.max_latitude": "50 deg",
    }
    scenario = SCENARIO.replace(changes)
    save_session(scenario, path := tmp_path / "traffic.oisl")
    loaded = load_session(path)
    assert all(loaded[key] == scenario[key] != Scenario()[key] for key in ("network.stations", *changes))


@pytest.mark.parametrize(
    ("key", "arguments", "expected"),
    [
        ("network.stations", ["London,St. Louis"], ("London", "St. Louis")),
        ("network.stations", ["Santiago, Chile; 10.5N 20.5E"], ("Santiago, Chile", "10.5N 20.5E")),
        ("orbit.failed", ["3, P2-S5"], ("3", "P2-S5")),
        ("orbit.failed", ["0,16", "--count-from=0"], ("1", "17")),
        ("orbit.failed", [",".join(map(str, range(1, 200)))], tuple(map(str, range(1, 200)))),
    ],
)
def test_command_takes_an_inline_list(oisl, tmp_path, key, arguments, expected):
    run = oisl("link", f"--set={key}={arguments[0]}", *arguments[1:], "--save", path := tmp_path / "list.oisl")
    assert run.code == 0, run.err
    assert next(iter(load_session(path)[key].columns.values())) == expected


@pytest.mark.parametrize(
    ("assignment", "fragment"),
    [
        ("network.stations=London,Santiago, Chile", "semicolons"),
        ("network.stations=missing.csv", "missing.csv"),
        ("orbit.failed=3,9999", "row 2"),
        ("orbit.to=Santiago", "Dominican Republic"),
    ],
)
def test_command_error_names_the_cause(oisl, assignment, fragment):
    run = oisl("route", f"--set={assignment}")
    assert (run.code, fragment in run.err) == (2, True), run.err


def test_city_is_a_route_end():
    by_name = find_route(Scenario().replace({"orbit.from": "Tokyo", "orbit.to": "New York"})).fastest
    by_position = find_route(Scenario().replace({"orbit.from": "35.687N 139.749E", "orbit.to": "40.722N 73.996W"}))
    assert by_name.hops > 0
    assert by_name == by_position.fastest
