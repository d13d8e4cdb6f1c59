"""Among the flows that carry a given total, the one with the least total propagation delay."""

from collections.abc import Callable

import numpy as np

from oisl_core.physics.numerics.arrays import Array
from oisl_core.studies.network.capacity.master import MasterProgram
from oisl_core.studies.network.capacity.network import Paths, ShortestPaths
from oisl_core.studies.network.capacity.results import FlowLoads
from oisl_core.studies.network.capacity.solvers import (
    MAX_IDLE_ROUND_COUNT,
    RELATIVE_GAP,
    CarriedSolver,
    scale_to_capacities,
)

# The total may fall short by this fraction, so that rounding cannot make the master program infeasible.
_TOTAL_SLACK = 1e-9
# A solution of the master program that falls short by more than this fraction is discarded.
_MAX_SHORTFALL = 1e-5
_SMOOTHINGS = (0.9, 0.8, 0.6, 0.3, 0.0)


def compute_flow_loads(solver: CarriedSolver, check_cancelled: Callable[[], None]) -> FlowLoads:
    """Return the loads of the flow that carries `solver.lower_bps` with the least total delay."""
    network, commodities = solver.network, solver.network.commodities
    loads_bps, totals_bps = np.zeros(len(network.capacities_bps)), np.zeros(len(commodities.fractions))
    if solver.paths:
        paths, flows_bps = minimize_delay(solver, check_cancelled)
        loads_bps = paths.compute_loads(flows_bps)
        totals_bps += np.bincount(paths.commodities, flows_bps, len(totals_bps))
    edge_loads_bps = network.split_by_direction(loads_bps)
    utilization = (loads_bps * network.inverse_capacities).reshape(-1, network.resources_per_edge).max(axis=1)
    carried_fractions = np.minimum(totals_bps / (commodities.fractions * solver.offered_bps), 1.0)
    offered_bps = commodities.demand_fractions * solver.offered_bps
    return FlowLoads(
        link_loads_bps=edge_loads_bps[: network.link_count],
        link_utilization=np.minimum(utilization[: network.link_count], 1.0),
        leg_loads_bps=edge_loads_bps[network.link_count :],
        demand_carried_bps=carried_fractions[commodities.demand_indices] * offered_bps,
        mean_delay_s=float((loads_bps * network.delays_s).sum() / totals_bps.sum()) if solver.paths else None,
    )


def minimize_delay(solver: CarriedSolver, check_cancelled: Callable[[], None]) -> tuple[Paths, Array]:
    """Return paths and their flows in bit/s that carry `solver.lower_bps`, which must be positive.

    Their total delay is within RELATIVE_GAP of the least.
    """
    assert solver.paths is not None
    network, total_bps = solver.network, solver.lower_bps
    reachable = np.flatnonzero(network.is_reachable)
    demands_bps = network.commodities.fractions * solver.offered_bps
    capacities_bps = np.where(network.is_limited, network.capacities_bps, 0.0)
    # In these units, the first flow's total delay is the number of commodities.
    objective = float(len(demands_bps))
    costs = network.delays_s * objective / (solver.paths.compute_loads(solver.flows_bps) * network.delays_s).sum()
    # This term keeps the search off links whose capacity is too small for HiGHS to price.
    min_prices = 0.1 * RELATIVE_GAP * network.inverse_capacities / max(int(network.is_limited.sum()), 1)

    def relax_capacities(prices: Array) -> tuple[Paths, Array, float]:
        """Return the paths, the flows and the Lagrangian bound with `prices` in place of the capacities."""
        check_cancelled()
        shortest = ShortestPaths(network, costs + prices)
        distances = shortest.distances[reachable]
        # The nearest commodities carry the total.
        order = np.argsort(distances)
        flows_bps = np.empty(len(order))
        flows_bps[order] = np.diff(np.minimum(np.cumsum(demands_bps[reachable][order]), total_bps), prepend=0.0)
        bound = float((flows_bps * distances).sum() - (prices * capacities_bps).sum())
        return shortest.trace(reachable), flows_bps, bound

    best_prices = np.zeros(len(costs))
    fastest_paths, flows_bps, lower_bound = relax_capacities(best_prices)
    if (fastest_paths.compute_loads(flows_bps) <= network.capacities_bps).all():
        return fastest_paths, flows_bps

    best = solver.paths, solver.flows_bps
    master = MasterProgram(network, demands_bps, min_total_bps=total_bps * (1 - _TOTAL_SLACK))
    for paths in (solver.paths, fastest_paths):
        master.add_paths(paths, -(paths.incidence @ costs))
    idle_round_count = 0
    while idle_round_count < MAX_IDLE_ROUND_COUNT:
        initial_gap = objective - lower_bound
        solution = master.solve(check_cancelled)
        flows_bps = scale_to_capacities(network, master.paths, solution.flows_bps)
        delay = float((master.paths.compute_loads(flows_bps) * costs).sum())
        if flows_bps.sum() >= (1 - _MAX_SHORTFALL) * total_bps and delay < objective:
            best, objective = (master.paths, flows_bps), delay
        master.remove_unused_paths(solution.flows_bps)
        added_count = 0
        # The master's prices oscillate. Blending them with those of the best bound gives more lasting paths.
        for smoothing in _SMOOTHINGS:
            prices = smoothing * best_prices + (1 - smoothing) * (solution.resource_prices + objective * min_prices)
            paths, _, bound = relax_capacities(prices)
            if bound > lower_bound:
                lower_bound, best_prices = bound, prices
            if lower_bound >= (1 - RELATIVE_GAP) * objective:
                return best
            path_prices = paths.incidence @ (costs + solution.resource_prices) + solution.commodity_prices[reachable]
            paths = paths[path_prices < solution.total_price]
            added_count += master.add_paths(paths, -(paths.incidence @ costs))
        if not added_count:
            break
        idle_round_count = 0 if objective - lower_bound < initial_gap else idle_round_count + 1
    return best
