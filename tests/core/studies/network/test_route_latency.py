"""The propagation delay of chains and routes, and the margin that a route's hops need."""

import math

import numpy as np
import pytest

from oisl_core import Scenario, analyze_link, find_route, follow_route, load_preset, plan_relays
from oisl_core.studies.network.route.margin_filter import MarginFilter
from oisl_core.studies.network.route.study import find_routes
from oisl_core.studies.progress import ignore_progress
from tests.helpers import approx_relative, build_scenario, load_terminal, sample_log_uniform

LIGHT_SPEED = 299_792_458
RING = {"orbit.planes": 1, "orbit.per_plane": 36, "orbit.inclination": 0, "orbit.from": 1, "orbit.to": 5}
# For the ring: the chord over one slot at an altitude of 550 km, which SGP4 matches to 0.2%.
SLOT_CHORD_M = 2 * 6_928_137 * math.sin(math.pi / 36)


def build_ring(**changes):
    design = load_terminal("sda-oct").replace({**RING, "orbit.sun_exclusion": None, "relay.propagation": True})
    return design.replace({"orbit.duration": 60, "orbit.step": 30, **changes})


def require_margin_at(design, range_m):
    return design.replace({"link.required_margin": analyze_link(design.replace({"link.range": range_m})).margin_db})


@pytest.mark.parametrize("is_counted", [True, False])
def test_12_kbit_across_a_grid_reports_its_propagation_delay(is_counted):
    grid = {"orbit.topology": "grid", "orbit.from": "P1-S1", "orbit.to": "P10-S10", "orbit.duration": 10}
    design = load_preset("sda-oct-class").replace({**grid, "relay.data_size": "12 kbit", "relay.deadline": "1 ms"})
    if not is_counted:
        design = design.replace({"relay.propagation": False})
    result, routes = find_route(design), find_routes(design)
    expected_s = (
        np.linalg.norm(np.diff(routes.positions[routes.fastest.satellites], axis=0), axis=1).sum() / LIGHT_SPEED
    )
    transfer_s = sum(12e3 / leg.average_rate_bps for leg in result.fastest.legs)
    assert expected_s > 100 * transfer_s
    assert result.fastest.latency_s == approx_relative(transfer_s + is_counted * expected_s, 1e-12)
    assert (result.fewest is None) == is_counted
    assert [result.fastest.propagation_delay_s, result.table["propagation_delay_s"][0]] == approx_relative(
        [expected_s] * 2, 1e-12
    )
    history = follow_route(design)
    assert (
        history.table["propagation_delay_s"][0]
        == history.samples[0].propagation_delay_s
        == approx_relative(expected_s, 1e-9)
    )
    assert history.step_s == 10
    assert "every 10 s" in history.summary


def test_propagation_delay_includes_the_ground_legs():
    design = build_scenario(orbit_from="14.6N 121.0E", orbit_to="38.9N 121.6E", orbit_duration=0)
    route = find_route(design).fastest
    expected_s = (route.uplink_m + route.downlink_m + sum(leg.range_m for leg in route.legs)) / LIGHT_SPEED
    assert route.propagation_delay_s == approx_relative(expected_s, 1e-12)
    assert follow_route(design).samples[0].propagation_delay_s == approx_relative(expected_s, 1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_latency_is_at_least_straight_line_propagation_delay(seed):
    generator = np.random.default_rng(seed)
    terminal = load_preset("sda-oct-class") if seed % 2 else Scenario()
    design = terminal.replace(
        {
            **RING,
            "orbit.to": int(generator.integers(2, 19)),
            "orbit.topology": ["any", "grid"][seed // 4],
            "orbit.duration": 10,
            "relay.data_size": sample_log_uniform(generator, 1, 1e5),
            "relay.distance": generator.uniform(2e5, 9e6),
            "relay.forwarding": ["store", "pipelined"][seed // 2 % 2],
            "relay.max_hops": 4,
        }
    )
    for row in plan_relays(design).rows:
        assert min(row.latency_s, row.optimized_latency_s) >= design["relay.distance"] / LIGHT_SPEED
    routes = find_routes(design.replace({"relay.max_hops": 20}))
    light_time_s = math.dist(*routes.positions[list(routes.constellation.ends)]) / LIGHT_SPEED
    for route in (routes.fastest, routes.fewest, routes.ideal, follow_route(design).samples[0]):
        assert route.latency_s > route.propagation_delay_s >= light_time_s * (1 - 1e-12)


@pytest.mark.parametrize("forwarding", ["store", "pipelined"])
@pytest.mark.parametrize(("max_slots", "hop_count"), [(1.1, 4), (2.1, 2), (4.1, 1)])
def test_route_uses_only_hops_with_the_required_margin(max_slots, hop_count, forwarding):
    design = require_margin_at(build_ring(**{"relay.forwarding": forwarding}), max_slots * SLOT_CHORD_M)
    result = find_route(design.replace({"relay.deadline": 1e4}))
    assert (result.fewest.hops, result.ideal.hops >= hop_count) == (hop_count, True)
    assert min(leg.margin_db for leg in result.fastest.legs) >= design["link.required_margin"]
    assert {sample.hops for sample in follow_route(design).samples} == {result.fastest.hops}


def test_hop_at_the_required_margin_is_used_and_one_just_below_it_is_not():
    design = build_ring(**{"orbit.to": 3})
    (leg,) = find_route(design).fastest.legs
    for excess_db, hop_count in ((0, 1), (1e-6, 2)):
        assert find_route(design.replace({"link.required_margin": leg.margin_db + excess_db})).fastest.hops == hop_count


def test_no_route_names_the_required_margin_as_its_reason():
    design = require_margin_at(build_ring(), 1e6)
    result, history = find_route(design), follow_route(design)
    assert (result.fastest, history.route_share) == (None, 0)
    reason = find_routes(design).reason
    assert (reason.code, reason.message) == ("no_hop_with_margin", result.reason)
    assert "only up to 1000 km" in history.summary
    links = [{"from": first, "to": second} for first, second in ((1, 2), (2, 4), (4, 5))]
    listed = require_margin_at(build_ring(**{"orbit.topology": "list", "orbit.links": links}), 1.5e6)
    limits = find_routes(listed).reason.margin_limits
    assert (limits.is_shortest_usable, limits.boundaries_m) == (True, [pytest.approx(1.5e6, rel=1e-3)])


def test_short_hop_lacks_the_margin_if_its_beam_is_narrow_against_its_jitter():
    design = build_scenario(rx_model="datasheet", relay_jitter_growth=0, tx_power=10)
    lengths_m = np.geomspace(1e4, 1e7, 500)
    expected = analyze_link(design.replace({"link.range": lengths_m})).margin_db >= design["link.required_margin"]
    margin_filter = MarginFilter(design, 0.0, 1e7, ignore_progress)
    assert (expected[0], expected.any()) == (False, True)
    assert margin_filter.mask_rate(np.ones_like)(lengths_m).tolist() == expected.tolist()
    assert not margin_filter.limits.is_shortest_usable
