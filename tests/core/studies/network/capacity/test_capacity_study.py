"""The capacity study of a scenario: its instants, early decisions, curves, failures and diagnostics."""

import math
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest

from oisl_core.errors import InputError
from oisl_core.orbits.times import format_iso_time
from oisl_core.studies.network.capacity import curves, study
from oisl_core.studies.network.capacity.curves import sweep_failure_probability, sweep_offered_traffic
from tests.helpers import approx_relative, build_scenario
from tools.reference import arc_program

SHELL = {"orbit_planes": 8, "orbit_per_plane": 10, "orbit_altitude": 2e6, "orbit_min_elevation": 0.2}
CITIES = [{"name": name} for name in ("New York", "Lagos", "Tokyo")]
LIGHT_SPEED_M_S = 299_792_458


def build_case(**changes):
    defaults = {"pointing_law": "angle", "network_stations": CITIES, "network_samples": 3, "network_traffic": 1e13}
    return build_scenario(**SHELL | defaults | changes)


def build_equatorial_case(longitudes_deg, **changes):
    """Return two linked geostationary satellites, 60° apart, and stations at longitudes east of the first."""
    orbits = [{"perigee": 35_786e3, "anomaly": math.radians(anomaly)} for anomaly in (0, 60)]
    # The Greenwich sidereal angle at the start.
    greenwich_deg = 100.66
    stations = [
        {"name": f"Site {index}", "latitude": 0.0, "longitude": math.radians(longitude - greenwich_deg)}
        for index, longitude in enumerate(longitudes_deg)
    ]
    plan = {"orbit_topology": "list", "orbit_links": [{"from": "1", "to": "2"}], "orbit_sun_exclusion": None}
    link = {"tx_power": 100.0, "pointing_jitter": 1e-7, "rx_threshold": 1e-9}
    return build_case(
        **{"orbit_source": "typed", "orbit_satellites": orbits, "network_stations": stations} | plan | link | changes
    )


def get_codes(result):
    return {diagnostic.code for diagnostic in result.diagnostics}


def build_graph(result, instant):
    rates = np.append(instant.rates_bps, np.full(len(instant.legs), result.model.ground_rate_bps)) / 1e11
    demands = result.demands
    return arc_program.Graph(
        instant.snapshot.pairs, instant.legs, rates, 0 * rates.clip(0, 1), demands.pairs, demands.weights
    )


@pytest.fixture(scope="module")
def result():
    return study.find_capacity(build_case())


def test_results_are_least_over_instants(result):
    capacities_bps, carried_bps = [], []
    for offset_s in (0, 2000, 4000):
        start = format_iso_time(result.constellation.time + timedelta(seconds=offset_s))
        single = study.find_capacity(build_case(orbit_start=start, network_samples=1))
        graph = build_graph(single, single.worst)
        capacities_bps.append(1e11 * arc_program.solve_capacity(graph))
        carried_bps.append(1e11 * arc_program.solve_carried(graph, 100))
    assert max(capacities_bps) > 1.01 * min(capacities_bps) > 0
    assert result.capacity_bps == approx_relative(min(capacities_bps), 1e-3)
    assert result.carried_bps == approx_relative(min(carried_bps), 1e-3)
    assert result.capacity_instant.offset_s == 2000 * np.argmin(capacities_bps)
    assert result.worst.offset_s == 2000 * np.argmin(carried_bps)
    assert get_codes(result) == {"grid_assumed"}


def test_batch_size_changes_no_result(result, monkeypatch):
    monkeypatch.setattr(study, "_BATCH_SIZE", 2)
    results = list(study.refine_capacity(build_case()))
    assert results[0].capacity.lower == 0
    assert (results[-1].capacity_bps, results[-1].carried_bps) == (result.capacity_bps, result.carried_bps)
    for factor in (0.5, 1.0, 1.0001):
        assert study.meets_capacity(build_case(), factor * result.capacity_bps) == (factor <= 1)


def test_bounds_and_progress_are_monotonic():
    fractions = []
    results = list(study.refine_capacity(build_case(), fractions.append))
    assert [result.is_final for result in results] == [False] * (len(results) - 1) + [True]
    for earlier, later in pairwise(results):
        for before, after in ((earlier.capacity, later.capacity), (earlier.carried, later.carried)):
            assert 0 < before.lower <= after.lower <= after.upper <= before.upper
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)


@pytest.mark.parametrize(
    ("name", "compute", "meets"),
    [
        ("capacity_bps", study.compute_capacity_bps, study.meets_capacity),
        ("carried_bps", study.compute_carried_bps, study.meets_carried),
    ],
)
def test_early_decision_agrees_with_reported_value(result, name, compute, meets):
    scenario, value_bps = build_case(), getattr(result, name)
    assert compute(scenario) == value_bps
    for required_bps in (0, value_bps / 2, value_bps, math.nextafter(value_bps, math.inf), 2 * value_bps):
        assert meets(scenario, required_bps) == (value_bps >= required_bps)


def test_light_traffic_is_carried_whole_at_instant_of_least_capacity(result):
    light = study.find_capacity(build_case(network_traffic=1e9))
    assert light.carried == (1e9, 1e9)
    assert light.worst.offset_s == result.capacity_instant.offset_s
    assert light.loads.demand_carried_bps == pytest.approx(np.full(6, 1e9 / 6))


def test_offered_traffic_curve_matches_arc_program(result):
    points = list(sweep_offered_traffic(result))
    assert (result.offered_bps, result.carried_bps) in points
    assert (np.diff(points, axis=0) >= 0).all()
    graph = build_graph(result, result.worst)
    for offered_bps, carried_bps in points:
        assert carried_bps == approx_relative(1e11 * arc_program.solve_carried(graph, offered_bps / 1e11), 1e-3)


def test_single_link_matches_closed_form():
    result = study.find_capacity(build_equatorial_case([-30, 90], network_samples=1, network_traffic=1e15))
    (rate_bps,) = result.worst.rates_bps
    assert result.capacity_bps == result.carried_bps == approx_relative(2 * rate_bps, 1e-9)
    assert result.bottleneck_links.tolist() == [0]
    assert result.loads.link_utilization == pytest.approx([1])
    assert result.laser_free_bps == 0
    orbit_radius_m, earth_radius_m = 42_164e3, 6378e3
    leg_m = math.sqrt(orbit_radius_m**2 + earth_radius_m**2 - math.sqrt(3) * orbit_radius_m * earth_radius_m)
    assert result.loads.mean_delay_s == approx_relative((orbit_radius_m + 2 * leg_m) / LIGHT_SPEED_M_S, 1e-3)


def test_stations_under_one_satellite_need_no_laser():
    unlimited = study.find_capacity(build_equatorial_case([-30, -40]))
    assert unlimited.capacity == (math.inf, math.inf)
    assert unlimited.laser_free_bps == unlimited.carried_bps == unlimited.offered_bps
    limited = study.find_capacity(build_equatorial_case([-30, -40], network_ground_rate=3e9))
    assert limited.capacity_bps == pytest.approx(6e9)
    assert limited.bottleneck_legs.size
    assert not limited.bottleneck_links.size


def test_link_fails_with_either_terminal():
    scenario = build_equatorial_case([-30, 90], network_samples=1, network_terminal_failure_probability=0.3)
    result = study.find_capacity(scenario)
    points = list(sweep_failure_probability(result))
    assert points[-1] is result.failures
    assert points[0].mean_bps == approx_relative(result.carried_bps, 1e-12)
    uniforms = np.random.default_rng(0).random((32, 2))
    for point in points:
        expected_bps = result.carried_bps * (uniforms.min(axis=1) >= point.probability)
        assert point.trials_bps.tolist() == expected_bps.tolist()
        assert point.mean_bps == pytest.approx(expected_bps.mean())
        assert point.percentile_5_bps == np.percentile(expected_bps, 5)


def test_failure_trials_match_arc_program(monkeypatch):
    monkeypatch.setattr(curves, "TRIAL_COUNT", 3)
    result = study.find_capacity(build_case(network_samples=1, network_terminal_failure_probability=0.1))
    is_down = np.random.default_rng(0).random((3, len(result.model.links), 2)).min(axis=2) < 0.1
    for trial_bps, is_link_down in zip(result.failures.trials_bps, is_down, strict=True):
        graph = build_graph(result, result.worst)
        graph.rates[np.flatnonzero(is_link_down)] = 0
        assert trial_bps == approx_relative(1e11 * arc_program.solve_carried(graph, 100), 1e-3)


def test_uncovered_station_makes_capacity_zero():
    result = study.find_capacity(build_equatorial_case([-30, -40, 200], network_traffic=6e9))
    assert result.capacity == (0, 0)
    assert result.carried_bps == pytest.approx(2e9)
    assert result.demands.pairs[result.unreachable_demands].tolist() == [[0, 2], [1, 2], [2, 0], [2, 1]]
    by_code = {diagnostic.code: diagnostic for diagnostic in result.diagnostics}
    assert by_code["stations_uncovered"].stations == ["Site 2"]
    assert by_code["demands_unreachable"].demand_count == 4
    assert all(diagnostic.message for diagnostic in result.diagnostics)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"orbit_failed": [{"satellite": "1"}, {"satellite": "2"}]}, "stations_uncovered"),
        ({"rx_model": "datasheet", "rx_sensitivity": 1e-3}, "links_without_rate"),
    ],
)
def test_network_without_usable_link_carries_nothing(changes, code):
    result = study.find_capacity(build_equatorial_case([-30, 90], network_terminal_failure_probability=0.1, **changes))
    assert result.capacity == result.carried == (0, 0)
    assert result.loads.mean_delay_s is None
    assert result.failures.mean_bps == 0
    assert {carried_bps for _, carried_bps in sweep_offered_traffic(result)} == {0}
    assert code in get_codes(result)


def test_typed_orbits_need_list_of_links():
    with pytest.raises(InputError) as raised:
        study.find_capacity(build_equatorial_case([0, 10], orbit_topology="any"))
    assert raised.value.diagnostic.code == "no_link_plan"


def test_route_ends_are_ignored(result):
    assert study.compute_capacity_bps(build_case(orbit_from="9999")) == result.capacity_bps
