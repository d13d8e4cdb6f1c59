import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from oisl_core import analyze_link, find_route, follow_route
from oisl_core.orbits.ground_stations import GroundStation
from oisl_core.orbits.propagation import compute_greenwich_angle
from oisl_core.orbits.visibility import Cause, States
from oisl_core.studies.network.constellation import build_constellation
from oisl_core.studies.network.hops import HopGeometry, build_hop_scenario, compute_routes_acquisition_s
from oisl_core.studies.network.route import graph
from oisl_core.studies.network.route.diagnosis import merge_route_diagnostics
from oisl_core.studies.network.route.history import follow_routes
from oisl_core.studies.network.route.study import find_best_routes, find_routes
from tests.core.studies.network.test_route import build_random_network, get_codes
from tests.helpers import approx_relative, load_terminal, sample_log_uniform

SDA = load_terminal("sda-oct")
SCAN = SDA.replace({"relay.acquisition": "scan", "acquisition.divergence": "1.2 mrad", "relay.deadline": 500})
SMALL = {"orbit.planes": 10, "orbit.per_plane": 12, "orbit.altitude": "1200 km", "orbit.to": "P3-S4"}


def test_route_avoids_hop_that_never_acquires():
    result = find_route(SCAN)
    assert (result.fastest.hops, round(result.fastest.latency_s)) == (2, 104)
    assert result.fewest == result.fastest
    assert follow_route(SCAN.replace({"orbit.duration": 0})).samples[0].latency_s == approx_relative(
        result.fastest.latency_s, 1e-6
    )


@pytest.mark.parametrize("topology", ["any", "grid"])
def test_no_route_when_sensor_detects_no_neighbour(topology):
    design = SCAN.replace({"acquisition.sensitivity": "-20 dBm", "orbit.topology": topology, "orbit.duration": 20})
    assert find_route(design).fastest is None
    assert find_routes(design).reason.code == "beyond_detection_range"
    assert (follow_route(design).route_share, follow_route(design).acquired_share) == (0, 0)


def enumerate_routes(design, positions, allowed):
    """Return (latency, hops) of each chain from satellite 0 to 1, from the model itself."""
    lines = positions[None] - positions[:, None]
    lengths = np.linalg.norm(lines, axis=-1) + np.eye(len(positions))
    along = np.clip(-np.sum(positions[:, None] * lines, axis=-1) / lengths**2, 0, 1)
    clear = np.linalg.norm(positions[:, None] + along[..., None] * lines, axis=-1) >= 6_458_137
    links = analyze_link(build_hop_scenario(design, HopGeometry(lengths)))
    rates = np.where(links.margin_db >= design["link.required_margin"], links.average_rate_bps, 0.0)
    transfers = np.where(clear & allowed & (rates > 0), design["relay.data_size"] / np.maximum(rates, 1e-200), np.inf)
    candidates = []
    for relays in range(len(positions) - 1):
        paths = np.array([[0, *order, 1] for order in itertools.permutations(range(2, len(positions)), relays)])
        hops = paths[:, :-1], paths[:, 1:]
        transfer_s = (
            transfers[hops].max(axis=1) if design["relay.forwarding"] == "pipelined" else transfers[hops].sum(axis=1)
        )
        propagation_s = lengths[hops].sum(axis=1) / 299_792_458 * design["relay.propagation"]
        totals = (
            transfer_s
            + propagation_s
            + relays * design["relay.processing_delay"]
            + compute_routes_acquisition_s(design, HopGeometry(lengths[hops].T))
        )
        candidates += [(total, relays + 1) for total in totals if total < np.inf]
    return candidates


def build_scanning_network(seed, forwarding, topology):
    _, _, positions, generator = build_random_network(seed, forwarding, 7, 0.2)
    design = SCAN.replace(
        {
            "relay.forwarding": forwarding,
            "relay.propagation": bool(seed % 2),
            "relay.processing_delay": generator.choice([0, 0.2]),
            "relay.data_size": sample_log_uniform(generator, 1e8, 1e11),
            "acquisition.divergence": generator.uniform(0.6e-3, 1.5e-3),
            "acquisition.uncertainty": sample_log_uniform(generator, 1e-3, 1e-2),
        }
    )
    allowed = np.ones((7, 7), bool)
    if topology == "list":
        allowed = np.triu(generator.random((7, 7)) < 0.75, 1)
        links = [{"from": first + 1, "to": second + 1} for first, second in np.argwhere(allowed).tolist()]
        design = design.replace({"orbit.topology": "list", "orbit.links": links})
    return design, replace(build_constellation(design), ends=(0, 1)), positions, allowed | allowed.T, generator


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("forwarding", ["store", "pipelined"])
@pytest.mark.parametrize("topology", ["any", "many", "list"])
def test_scanned_routes_match_an_exhaustive_search(topology, forwarding, seed, monkeypatch):
    if topology == "many":
        monkeypatch.setattr(graph, "MAX_LISTED_SATELLITES", 0)
    design, constellation, positions, allowed, generator = build_scanning_network(seed, forwarding, topology)
    candidates = enumerate_routes(design, positions, allowed)
    deadline = min(candidates, default=(1.0, 0))[0] * generator.choice([0.9, 1.05, 1.5, 20])
    fastest, fewest, reason = find_best_routes(
        design.replace({"relay.deadline": deadline}), constellation, States(positions, positions)
    )
    if not candidates:
        assert (fastest, fewest, bool(reason)) == (None, None, True)
        return
    # Where the pairs are too many to list, routes that tie are balanced one relay at a time.
    assert fastest.latency_s == approx_relative(min(candidates)[0], 0.01 if topology == "many" else 1e-6)
    assert (fewest and fewest.hops) == min((hops for latency, hops in candidates if latency <= deadline), default=None)
    assert not fewest or fastest.latency_s <= fewest.latency_s <= deadline


def test_single_distant_satellite_beats_shorter_path_with_acquisition():
    design = SDA.replace({"relay.propagation": True, "relay.data_size": 1, "relay.acquisition_time": 30})
    constellation, angles_rad = build_constellation(design), np.array([-0.2, 0.2, 0.0])
    positions = np.column_stack([np.cos(angles_rad), np.sin(angles_rad), np.zeros(3)]) * np.array(
        [[7e6], [7e6], [4.2e7]]
    )
    constellation = replace(
        constellation,
        ends=tuple(
            GroundStation(0.0, angle_rad - compute_greenwich_angle(constellation.compute_day_number(0)))
            for angle_rad in angles_rad[:2]
        ),
    )
    constellation = replace(constellation, elevation_mask=replace(constellation.elevation_mask, min_elevation_rad=0.5))
    states = States(positions, positions)
    assert find_best_routes(design.replace({"relay.acquisition_time": 0}), constellation, states)[0].satellites == [
        0,
        1,
    ]
    assert [route.satellites for route in find_best_routes(design, constellation, states)[:2]] == [[2], [2]]


@pytest.mark.parametrize("seed", range(8))
def test_history_matches_each_instant_and_fastest_is_not_slower_than_fewest(seed):
    generator = np.random.default_rng(seed)
    design = load_terminal(["sda-oct", "coherent-100g"][seed // 4]).replace(
        {
            **SMALL,
            "orbit.topology": ["any", "grid"][seed % 2],
            "relay.forwarding": ["store", "pipelined"][seed // 2 % 2],
            "relay.acquisition": "scan",
            "relay.deadline": sample_log_uniform(generator, 100, 2000),
            "acquisition.divergence": generator.uniform(2e-4, 5e-4),
        }
    )
    history = follow_routes(design, np.sort(generator.uniform(0, 6000, 3)))
    assert history.route_share
    for time, latency in zip(history.seconds, history.latency_s, strict=True):
        routes = find_routes(design, time)
        assert latency == approx_relative(routes.fastest.latency_s if routes.fastest else math.inf, 1e-5)
        assert not routes.fewest or routes.fastest.latency_s <= routes.fewest.latency_s


@pytest.mark.parametrize("acquisition_s", [0, 60, 180])
@pytest.mark.parametrize("topology", ["any", "grid"])
def test_new_links_and_acquired_fraction_match_direct_count(topology, acquisition_s):
    design = SDA.replace({**SMALL, "orbit.topology": topology, "orbit.max_range": "4100 km", "orbit.duration": 1000})
    design = design.replace({"orbit.step": 10, "relay.acquisition_time": acquisition_s, "orbit.sun_exclusion": None})
    seconds, constellation = np.arange(101) * 10.0, build_constellation(design)
    history, states = follow_routes(design, seconds), constellation.compute_states(seconds)
    routes = [{frozenset(hop) for hop in itertools.pairwise(path or ())} for path in history.paths]

    def compute_acquired_steps(link):
        first, second = link
        is_up = np.array([link in route_links for route_links in routes])
        if topology == "grid":
            is_up = constellation.visibility.compute_link_causes(states, first, second, np.zeros(3)) == Cause.NONE
        lengths = np.linalg.norm(states.positions[first] - states.positions[second], axis=1)
        ready_s = seconds + compute_routes_acquisition_s(design, HopGeometry(lengths[None]))
        return [
            is_up[: step + 1].all()
            or any(is_up[start : step + 1].all() and ready_s[start] <= seconds[step] for start in range(step + 1))
            for step in range(101)
        ]

    is_ready = {link: compute_acquired_steps(link) for link in set().union(*routes)}
    expected = [bool(links) and all(is_ready[link][step] for link in links) for step, links in enumerate(routes)]
    assert history.acquired.tolist() == expected
    assert history.new_links == sum(len(current - previous) for previous, current in itertools.pairwise(routes)) > 0
    assert ("no_acquisition_time" in get_codes(history)) == (topology == "any" and acquisition_s == 0)
    public = follow_route(design)
    assert (public.new_links, public.acquired_share) == (history.new_links, np.mean(expected))


@pytest.mark.parametrize("acquisition_s", [600, 1200, 1800, 2400])
def test_planned_links_that_are_up_at_start_count_as_acquired(acquisition_s):
    design = SDA.replace({**SMALL, "orbit.topology": "grid", "orbit.max_range": "4100 km"})
    design = design.replace({"relay.acquisition": "typed", "relay.acquisition_time": acquisition_s})
    assert follow_routes(design, np.zeros(1)).acquired.tolist() == [True]


@pytest.mark.parametrize("acquisition", ["typed", "scan"])
@pytest.mark.parametrize(("topology", "max_range"), [("any", "4800 km"), ("grid", "4100 km")])
def test_acquired_state_is_independent_of_time_step(topology, max_range, acquisition):
    design = SDA.replace({**SMALL, "orbit.topology": topology, "orbit.max_range": max_range})
    scan = {"acquisition.divergence": "400 urad", "acquisition.uncertainty": "8 mrad"}
    design = design.replace({"relay.acquisition": acquisition, "relay.acquisition_time": 100, **scan})
    seconds = np.arange(0.0, 3000, 10)
    expected = follow_routes(design, seconds).acquired
    assert 0 < expected.mean() < 1
    for stride in (7, 33):
        assert follow_routes(design, seconds[::stride]).acquired.tolist() == expected[::stride].tolist()


@pytest.mark.parametrize("step", [60, 900])
def test_links_changing_before_acquisition_warn(step):
    history = follow_routes(SDA.replace({**SMALL, "relay.acquisition_time": 400}), np.arange(0.0, 6000, step))
    assert history.acquired_share < history.route_share / 2
    assert "low_acquired_fraction" in get_codes(history)


def test_missed_deadline_adds_no_warning():
    late, in_time = (SDA.replace({"relay.deadline": deadline_s, "orbit.duration": 60}) for deadline_s in (1e-3, 1e3))
    assert (follow_route(late).deadline_share, follow_route(in_time).deadline_share) == (0, 1)
    assert follow_route(late).diagnostics == follow_route(in_time).diagnostics
    assert find_route(late).diagnostics == find_route(in_time).diagnostics


def test_merged_diagnostics_do_not_repeat_a_code():
    design = SDA.replace({**SMALL, "rx.model": "paper", "link.required_margin": 60})
    instant, history = find_routes(design), follow_routes(design, np.arange(0.0, 6000, 600))
    assert "low_hop_margin" in get_codes(instant)
    assert get_codes(history) == [*get_codes(instant), "no_acquisition_time"]
    assert not set(instant.diagnostics) & set(history.diagnostics)
    assert merge_route_diagnostics(instant.diagnostics, history.diagnostics) == [
        *instant.diagnostics,
        history.diagnostics[-1],
    ]


def test_each_hop_names_the_mode_of_its_margin():
    design = load_terminal("coherent-100g").replace({"tx.power": 0.05, "orbit.topology": "grid"})
    result = find_route(design)
    for leg in result.fastest.legs:
        link = analyze_link(design.replace({"link.range": leg.range_m}))
        assert (leg.mode, leg.margin_db) == (
            link.terminals.mode_table.names[int(link.terminals.mode_index)],
            link.margin_db,
        )
    assert result.table["mode"][0] == result.fastest.legs[0].mode
    assert find_route(SDA).fastest.legs[0].mode is None
