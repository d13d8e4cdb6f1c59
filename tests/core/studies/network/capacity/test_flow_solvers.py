"""Column generation on random graphs, against the full arc program and closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest

from oisl_core.studies.network.capacity.least_delay import compute_flow_loads
from oisl_core.studies.network.capacity.master import MAX_SIMPLEX_COMMODITY_COUNT
from oisl_core.studies.network.capacity.network import build_commodities, build_flow_network
from oisl_core.studies.network.capacity.solvers import SEED_ROUND_COUNT, CapacitySolver, solve_carried
from tests.helpers import approx_relative
from tools.reference import arc_program


def skip_check():
    pass


def build_random_graph(seed, station_count=5, satellite_count=24, decade_count=1):
    """Return a ring with chords. Bits 0 to 2 of `seed` select symmetric demands, a ground rate and failed links."""
    generator = np.random.default_rng(seed)
    ring = np.column_stack([np.arange(satellite_count), np.roll(np.arange(satellite_count), 1)])
    links = np.unique(
        np.sort(np.vstack([ring, generator.integers(satellite_count, size=(satellite_count, 2))])), axis=0
    )
    links = links[links[:, 0] != links[:, 1]]
    leg_satellites = generator.integers(satellite_count, size=2 * station_count)
    legs = np.unique(np.column_stack([np.repeat(np.arange(station_count), 2), leg_satellites]), axis=0)
    rates = 10 ** generator.uniform(-decade_count, 0, len(links))
    rates[generator.random(len(links)) < (0.3 if seed & 4 else 0)] = 0
    weights = 10 ** generator.uniform(-decade_count, 0, (station_count, station_count))
    weights = weights + weights.T if seed & 1 else weights
    np.fill_diagonal(weights, 0)
    rates = np.append(rates, np.full(len(legs), 0.7 if seed & 2 else np.inf))
    delays = generator.uniform(1, 10, len(rates))
    return arc_program.Graph(links, legs, rates, delays, np.argwhere(weights), weights[weights > 0])


def build_network(graph):
    commodities = build_commodities(graph.pairs, graph.weights)
    return build_flow_network(commodities, graph.links, graph.legs, graph.rates, graph.delays)


def solve_capacity(graph):
    solver = CapacitySolver(build_network(graph), skip_check)
    while not solver.is_finished:
        solver.refine()
    return solver


def assert_bounds_enclose(solver, expected):
    assert solver.lower_bps - 1e-7 <= expected <= solver.upper_bps + 1e-7
    assert solver.lower_bps >= 0.999 * solver.upper_bps


def assert_flow_is_feasible(graph, loads, offered):
    edge_loads = np.vstack([loads.link_loads_bps, loads.leg_loads_bps])
    assert (edge_loads >= 0).all()
    assert (edge_loads <= graph.rates[:, None] * (1 + 1e-9)).all()
    assert (loads.demand_carried_bps <= offered * graph.fractions * (1 + 1e-9)).all()
    inflows = np.zeros(graph.links.max() + 1)
    net_loads = edge_loads[:, 0] - edge_loads[:, 1]
    np.add.at(inflows, np.append(graph.links[:, 1], graph.legs[:, 1]), net_loads)
    np.subtract.at(inflows, graph.links[:, 0], net_loads[: len(graph.links)])
    assert np.abs(inflows).max() <= 1e-9 * edge_loads.max()
    # Each station sends only its own demands, and receives only its own, so none relays.
    for end in (0, 1):
        expected = np.bincount(graph.pairs[:, end], loads.demand_carried_bps)
        assert np.bincount(graph.legs[:, 0], loads.leg_loads_bps[:, end]) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_random_graph_matches_arc_program(seed):
    graph, offered = build_random_graph(seed), 6.0
    assert_bounds_enclose(solve_capacity(graph), arc_program.solve_capacity(graph))
    solver = solve_carried(build_network(graph), skip_check, offered)
    assert_bounds_enclose(solver, arc_program.solve_carried(graph, offered))
    loads = compute_flow_loads(solver, skip_check)
    assert_flow_is_feasible(graph, loads, offered)
    assert loads.demand_carried_bps.sum() == approx_relative(solver.lower_bps, 1e-5)
    expected_delay = arc_program.solve_mean_delay(graph, offered, solver.lower_bps * (1 - 1e-9))
    assert loads.mean_delay_s == approx_relative(expected_delay, 1e-3)


@pytest.mark.parametrize("seed", [0, 3])
def test_many_commodities_match_arc_program(seed):
    graph = build_random_graph(seed, station_count=26 if seed & 1 else 19, satellite_count=16)
    network = build_network(graph)
    assert len(network.commodities.fractions) > MAX_SIMPLEX_COMMODITY_COUNT
    capacity = arc_program.solve_capacity(graph)
    assert_bounds_enclose(solve_capacity(graph), capacity)
    assert solve_carried(network, skip_check, 0.99 * capacity).lower_bps == 0.99 * capacity
    solver = solve_carried(network, skip_check, 2 * capacity)
    assert_bounds_enclose(solver, arc_program.solve_carried(graph, 2 * capacity))
    loads = compute_flow_loads(solver, skip_check)
    assert_flow_is_feasible(graph, loads, 2 * capacity)
    expected_delay = arc_program.solve_mean_delay(graph, 2 * capacity, solver.lower_bps * (1 - 1e-9))
    assert loads.mean_delay_s == approx_relative(expected_delay, 1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_bounds_converge_for_rates_and_weights_over_12_decades(seed):
    graph = build_random_graph(seed, decade_count=12)
    capacity = solve_capacity(graph)
    assert capacity.lower_bps >= 0.999 * capacity.upper_bps > 0
    for offered in (3 * capacity.lower_bps, 1e6):
        solver = solve_carried(capacity.network, skip_check, offered)
        assert solver.lower_bps >= 0.999 * solver.upper_bps >= 0.999 * capacity.lower_bps
        assert_flow_is_feasible(graph, compute_flow_loads(solver, skip_check), offered)


@pytest.mark.parametrize("scale", [1e-30, 1e15])
def test_capacity_is_proportional_to_rates(scale):
    graph = build_random_graph(2)
    scaled = solve_capacity(replace(graph, rates=scale * graph.rates))
    assert scaled.lower_bps == approx_relative(scale * arc_program.solve_capacity(graph), 1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_traffic_just_below_capacity_is_carried_exactly(seed):
    graph = build_random_graph(seed)
    capacity, network = arc_program.solve_capacity(graph), build_network(graph)
    below, above = capacity * (1 - 1e-5), capacity * (1 + 1e-4)
    assert solve_carried(network, skip_check, below).lower_bps == below
    assert solve_carried(network, skip_check, above).upper_bps < above


def build_small_graph(links, legs, link_rates, pairs):
    rates = np.append(link_rates, np.full(len(legs), np.inf))
    return arc_program.Graph(*map(np.array, (links, legs, rates, np.ones(len(rates)), pairs)), np.ones(len(pairs)))


def test_bottleneck_is_minimum_cut():
    graph = build_small_graph([(0, 1), (1, 3), (0, 2), (2, 3)], [(0, 0), (1, 3)], [5, 2, 3, 7], [(0, 1)])
    solver = solve_capacity(graph)
    assert solver.lower_bps == approx_relative(2 + 3, 1e-3)
    assert solver.find_bottlenecks().tolist() == [1, 2]


def test_each_direction_has_full_rate():
    graph = build_small_graph([(0, 1)], [(0, 0), (1, 1)], [4], [(0, 1), (1, 0)])
    assert solve_capacity(graph).lower_bps == pytest.approx(8)


def test_station_does_not_relay():
    graph = build_small_graph([(0, 1)], [(0, 0), (1, 0), (1, 1), (2, 1)], [0], [(0, 1), (0, 2)])
    assert solve_capacity(graph).upper_bps == 0
    assert solve_carried(build_network(graph), skip_check, 10.0).lower_bps == pytest.approx(5)


def test_capacity_is_infinite_if_no_demand_needs_limited_link():
    graph = build_small_graph([(0, 1)], [(0, 0), (1, 0)], [4], [(0, 1)])
    assert solve_capacity(graph).lower_bps == math.inf


def test_cancellation_interrupts_highs():
    class CancelledError(Exception):
        pass

    def check_cancelled():
        if is_cancelled and next(remaining_checks, None) is None:
            raise CancelledError

    is_cancelled, remaining_checks = False, iter(range(2))
    solver = CapacitySolver(build_network(build_random_graph(0, station_count=19)), check_cancelled)
    for _ in range(SEED_ROUND_COUNT - 1):
        solver.refine()
    is_cancelled = True
    with pytest.raises(CancelledError) as raised:
        solver.refine()
    assert "check_interrupt" in [entry.name for entry in raised.traceback]
