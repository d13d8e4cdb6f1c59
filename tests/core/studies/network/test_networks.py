import itertools
import math
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from oisl_core import InputError, analyze_link, find_envelope, find_route, follow_pair, follow_route
from oisl_core.files.sessions.examples import load_example
from oisl_core.orbits.ground_stations import GroundStation
from oisl_core.orbits.propagation import compute_greenwich_angle
from oisl_core.orbits.times import format_iso_time, parse_time
from oisl_core.orbits.topology import build_grid_plan
from oisl_core.orbits.visibility import Cause, States
from oisl_core.studies.network.constellation import build_constellation
from oisl_core.studies.network.route.study import find_best_routes
from oisl_core.studies.network.satellite_pair.study import Pair
from oisl_core.views.documents.view_selection import get_configured_views
from oisl_core.views.session import Session
from tests.core.studies.network.test_route import build_random_network, compute_hop_table
from tests.helpers import approx_relative, build_scenario

GRID = {"orbit_topology": "grid", "pointing_law": "angle", "orbit_duration": 3000, "orbit_step": 300}


@pytest.mark.parametrize(
    ("shape", "is_star", "counts"),
    [
        ((6, 11), False, [66, 66]),
        ((6, 11), True, [66, 55]),
        ((1, 5), False, [5]),
        ((3, 2), True, [3, 4]),
        ((4, 1), False, [4]),
    ],
)
def test_grid_counts_each_pair_once(shape, is_star, counts):
    assert [len(pairs) for pairs in build_grid_plan(*shape, 1, 0, is_star).values()] == counts


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("forwarding", ["store", "pipelined"])
@pytest.mark.parametrize("planned", [False, True])
def test_routes_with_ground_stations_and_plans_match_exhaustive_search(planned, forwarding, seed):
    design, constellation, positions, generator = build_random_network(seed, forwarding, 7, 0.25)
    transfers, lengths = compute_hop_table(design, constellation, positions)
    if planned:
        pairs = [pair for pair in itertools.combinations(range(7), 2) if generator.random() < 0.6]
        design = design.replace(
            {
                "orbit.topology": "list",
                "orbit.links": [{"from": source + 1, "to": target + 1} for source, target in pairs],
            }
        )
        listed = np.zeros((7, 7), bool)
        listed[tuple(np.transpose(pairs))] = True
        transfers = np.where(listed | listed.T, transfers, np.inf)
    greenwich_rad, ends, legs = compute_greenwich_angle(constellation.compute_day_number(0)), [], []
    for end, is_ground_station in enumerate((seed % 3 > 0, seed % 5 > 0)):
        ends.append(GroundStation(0.0, (end - 0.5) * 0.4 - greenwich_rad) if is_ground_station else end)
        up = np.array([math.cos((end - 0.5) * 0.4), math.sin((end - 0.5) * 0.4), 0])
        ranges = np.linalg.norm(lines := positions - 6_378_137 * up, axis=1)
        visible = np.flatnonzero(lines @ up / ranges >= math.sin(0.1))
        legs.append({int(node): ranges[node] for node in visible} if is_ground_station else {end: 0.0})
    constellation = replace(
        constellation, ends=tuple(ends), elevation_mask=replace(constellation.elevation_mask, min_elevation_rad=0.1)
    )

    def compute_latency(path):
        transfer_s = transfers[path[:-1], path[1:]]
        propagation_s = (lengths[path[:-1], path[1:]].sum() + legs[0][path[0]] + legs[1][path[-1]]) / 299_792_458
        processing = (len(path) - len(constellation.satellite_ends)) * design["relay.processing_delay"]
        delays_s = processing + propagation_s * design["relay.propagation"]
        return (transfer_s.max(initial=0) if forwarding == "pipelined" else transfer_s.sum()) + delays_s

    paths = (list(path) for size in range(1, 8) for path in itertools.permutations(range(7), size))
    candidates = [
        (compute_latency(path), len(path) - 1) for path in paths if path[0] in legs[0] and path[-1] in legs[1]
    ]
    best = min(candidates, default=(math.inf, 0))[0]
    deadline = min(max(best * generator.uniform(1.01, 3), 1e-9), 1e9)
    design = design.replace({"relay.deadline": deadline, "relay.acquisition_time": 0})
    fastest, fewest, reason = find_best_routes(design, constellation, States(positions, positions))
    if best > 1e9:
        assert reason or fastest.latency_s > 1e9
        return
    assert fastest.latency_s == pytest.approx(best, rel=1e-6)
    assert fewest.hops == min(hops for time, hops in candidates if time <= deadline)


@pytest.mark.parametrize(
    "changes",
    [
        GRID,
        GRID
        | {"orbit_from": "50N 8E", "orbit_to": "40N 74W", "relay_propagation": True, "relay_processing_delay": 0.1},
        GRID | {"rx_model": "preamp-dpsk", "rx_rate_control": "per-link", "relay_acquisition": "scan"},
        GRID | {"relay_forwarding": "pipelined", "orbit_max_slew": 9e-4, "relay_propagation": True},
        GRID | {"orbit_topology": "any", "orbit_min_look": -0.15, "orbit_to": "10S 20E", "orbit_max_slew": 3e-3},
        GRID | {"orbit_topology": "any", "orbit_planes": 80, "orbit_from": "0N 0E", "orbit_to": "0N 1E"},
    ],
)
def test_route_over_time_is_the_route_of_each_instant(changes):
    design = build_scenario(**changes)
    samples = follow_route(design).samples
    design = design.replace({"orbit.to": design["orbit.to"] or build_constellation(design).ends[1] + 1})
    assert any(sample.path for sample in samples)
    for sample in samples[::2]:
        single_instant = find_route(design.replace({"orbit.start": sample.time})).fastest
        assert (sample.latency_s, sample.hops) == (
            pytest.approx((single_instant.latency_s, single_instant.hops), 1e-5) if single_instant else (None, None)
        )


def test_gaps_the_deadline_and_changes_are_counted():
    design = build_scenario(**GRID | {"orbit_step": 20}, orbit_from="60.8N 10E", orbit_to="0N 60E", relay_deadline=12)
    result = follow_route(design)
    paths = [sample.path for sample in result.samples]
    assert 0 < result.route_share == np.mean([bool(path) for path in paths]) < 1
    assert result.deadline_share == np.mean([(sample.latency_s or math.inf) <= 12 for sample in result.samples])
    assert result.changes == sum(source != target for source, target in itertools.pairwise(paths))
    reason = find_route(design.replace({"orbit.from": "80N 0E"})).reason
    assert "25°" in reason
    assert "80N 0E" in reason


def test_in_plane_neighbour_has_constant_look_angles():
    for other, azimuth in (("P1-S2", 0), ("P1-S22", math.pi)):
        for sample in follow_pair(build_scenario(orbit_from=1, orbit_to=other, orbit_step=500)).samples:
            assert (abs(sample.azimuth_rad), sample.elevation_rad) == pytest.approx((azimuth, -math.pi / 22), abs=2e-3)
            assert sample.slew_rad_s < 5e-6
    # At its ascending node, the next plane to the east is on a satellite's right.
    assert follow_pair(build_scenario(orbit_from=1, orbit_to="P2-S1", orbit_duration=0)).samples[0].azimuth_rad < 0


def test_slew_rate_matches_azimuth_and_elevation_rates():
    table = follow_pair(build_scenario(orbit_from=1, orbit_to="P3-S2", orbit_duration=3000, orbit_step=1)).table
    azimuth_rate, elevation_rate = np.gradient(np.unwrap(table["azimuth_rad"])), np.gradient(table["elevation_rad"])
    angular_speed = np.hypot(azimuth_rate * np.cos(table["elevation_rad"]), elevation_rate)
    np.testing.assert_allclose(table["slew_rad_s"][1:-1], angular_speed[1:-1], atol=2e-7)


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [("min_look", -0.11, "min_look"), ("max_look", -0.11, "max_look"), ("max_slew", 5e-4, "slew")],
)
def test_each_limit_applies_at_both_ends_and_is_reported_as_cause(limit, value, cause):
    ends = "P1-S1", "P2-S1"
    unlimited_tables = [
        follow_pair(build_scenario(orbit_from=source, orbit_to=target)).table for source, target in (ends, ends[::-1])
    ]
    values = np.array([table["slew_rad_s" if cause == "slew" else "elevation_rad"] for table in unlimited_tables])
    lost = (values < value if limit == "min_look" else values > value).any(axis=0)
    table = follow_pair(build_scenario(orbit_from=ends[0], orbit_to=ends[1], **{f"orbit_{limit}": value})).table
    assert table["lost_to"] == [cause if is_lost else None for is_lost in lost]
    assert 0 < lost.mean() < 1


@pytest.mark.parametrize("control", ["fixed", "per-link"])
def test_with_no_plan_the_envelope_is_that_of_the_pair(control):
    design = build_scenario(pointing_law="angle", rx_model="preamp-dpsk", rx_rate_control=control, tx_power=0.02)
    design = design.replace({"orbit.from": 1, "orbit.to": "P4-S21", "orbit.sun_exclusion": 1.2})
    (kind,) = find_envelope(design).kinds
    pair = Pair(design)
    causes = pair.compute_samples(np.arange(0.05, 6000, 0.1), ()).causes
    assert (kind.kind, kind.links) == ("pair", 1)
    assert kind.visible_share == approx_relative(np.mean(causes == Cause.NONE), 1e-3)
    assert kind.sun_share == approx_relative(np.mean(causes == Cause.SUN), 1e-3)
    spans = [np.linspace(window.start_s + 1e-4, window.stop_s - 1e-4, 4001) for window in pair.find_contacts().windows]
    up = pair.compute_samples(np.concatenate(spans), ["margin_db"])
    assert kind.min_margin_db == pytest.approx(up.results["margin_db"].min(), abs=0.005)
    assert kind.max_doppler_hz == approx_relative(np.abs(up.geometry["doppler_hz"]).max(), 1e-6)
    assert kind.max_point_ahead_rad == approx_relative(up.geometry["point_ahead_rad"].max(), 1e-6)


def test_links_resolve_by_number_or_name_and_errors_name_row():
    def find_kinds(*pairs):
        return find_envelope(
            build_scenario(
                orbit_topology="list", orbit_links=[{"from": source, "to": target} for source, target in pairs]
            )
        ).kinds

    assert find_kinds((1, 2), ("p1-s2", "P1-S1"), (np.int64(2), "P1-S3"))[0].links == 2
    with pytest.raises(InputError, match=r"row 2\b.*'999'"):
        find_kinds((1, 2), (2, 999))
    with pytest.raises(InputError, match=r"row 1\b.*\bends\b"):
        find_kinds((1, "P1-S1"))


def test_typed_orbits_have_their_altitudes():
    orbits = [
        {"name": "Oval", "perigee": "600 km", "apogee": "3000 km", "inclination": "63.4 deg"},
        {"perigee": 35_786e3},
    ]
    design = build_scenario(orbit_source="typed", orbit_satellites=orbits)
    heights = (
        np.linalg.norm(build_constellation(design).compute_states(np.arange(0, 43_200, 20.0)).positions, axis=-1) / 1e3
        - 6378.137
    )
    assert [*heights.min(axis=1), *heights.max(axis=1)] == pytest.approx([600, 35_786, 3000, 35_786], abs=15)
    with pytest.raises(InputError, match=r"row 1\b.*apogee"):
        build_scenario(orbit_satellites=[{"perigee": 7e5, "apogee": 6e5}])
    with pytest.raises(InputError, match="Walker"):
        find_route(design.replace({"orbit.topology": "grid"}))


def test_acquisition_time_applies_to_each_window_not_open_at_start():
    design = load_example("leo-to-geo").scenario
    result = follow_pair(design)
    reacquired_count = sum(window.start_s > 0 for window in result.windows)
    assert reacquired_count >= 5
    assert result.data_bits - result.usable_data_bits == approx_relative(reacquired_count * 55 * 1.8e9, 1e-3)
    never_acquired = follow_pair(design.replace({"relay.acquisition_time": 1e6}))
    assert never_acquired.usable_data_bits == sum(window.data_bits for window in result.windows if not window.start_s)
    window = follow_pair(design.replace({"relay.acquisition": "scan"})).windows[1]
    opening = format_iso_time(parse_time(window.start) + timedelta(seconds=1e-3))
    distance = follow_pair(design.replace({"orbit.start": opening, "orbit.duration": 0})).samples[0].range_m
    assert window.acquisition_s == approx_relative(
        analyze_link(design.replace({"link.range": distance})).mean_acquisition_s, 1e-4
    )


def test_swing_is_the_arc_of_azimuth_that_a_terminal_covers():
    design = build_scenario(orbit_topology="grid", orbit_step=30)
    in_plane, cross_plane = find_envelope(design).kinds
    pair = follow_pair(design.replace({"orbit.from": "P1-S1", "orbit.to": "P2-S1"}))
    assert cross_plane.max_azimuth_swing_rad == approx_relative(np.ptp(np.unwrap(pair.table["azimuth_rad"])), 5e-3)
    assert in_plane.max_azimuth_swing_rad < 2e-3


@pytest.mark.parametrize("ends", [("LEO", "GEO"), ("GEO", "LEO")])
@pytest.mark.parametrize(("limit", "value"), [("min_look", "-60 deg"), ("max_look", "-60 deg")])
def test_field_of_regard_violation_at_one_end_cuts_link(ends, limit, value):
    # From GEO the low orbit is within 10° of straight down, and from there GEO is above −30°.
    changes = {"orbit.from": ends[0], "orbit.to": ends[1], f"orbit.{limit}": value, "orbit.duration": 6000}
    assert set(follow_pair(load_example("leo-to-geo").scenario.replace(changes)).table["lost_to"]) == {
        "earth",
        limit,
    }


def test_defaults_of_an_older_session_select_no_network_study_for_the_report():
    migrated = build_scenario(orbit_sun_exclusion=None, relay_propagation=False, relay_acquisition="typed")
    assert get_configured_views(Session(migrated)) == set()
    assert get_configured_views(Session(migrated.replace({"orbit.sun_exclusion": "5 deg"}))) == {"orbit"}
