"""Column generation for the capacity and the carried traffic of one instant.

Neither bound relies on HiGHS's tolerances. The lower is a flow that is scaled until it is feasible, and the upper
follows by weak duality from the shortest paths for any non-negative lengths.
"""

import math
from collections.abc import Callable

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Indices
from oisl_core.studies.network.capacity.master import MAX_SIMPLEX_COMMODITY_COUNT, MasterProgram, MasterSolution
from oisl_core.studies.network.capacity.network import FlowNetwork, Paths, ShortestPaths

RELATIVE_GAP = 1e-3
# A flow within this fraction of the offered traffic carries all of it.
_ROUNDING = 1e-9
# The first columns come from rounds of shortest paths, each of which avoids the load of the rounds before.
SEED_ROUND_COUNT = 12
_CONGESTION_EXPONENT = 6.0
# The number of paths that a round of pricing tries for each commodity.
_PRICING_PASS_COUNT = 3
# The congestion term in the lengths raises the upper bound by at most this fraction of the present gap.
_CONGESTION_WEIGHT = 0.2
_SMOOTHING = 0.5
# Each pass of pricing adds this fraction of its paths' traffic to the loads that the next pass avoids.
_PASS_LOAD_FRACTION = 0.3
# Column generation stops after this many consecutive rounds that improve neither bound.
MAX_IDLE_ROUND_COUNT = 30
# An interior-point solution falls just short of its limits, so its demands are raised by this fraction.
_INTERIOR_DEMAND_SURPLUS = 1e-4
# A bottleneck is at least this full, and has at least this fraction of the greatest price times capacity.
_MIN_BOTTLENECK_UTILIZATION = 0.99
_MIN_BOTTLENECK_VALUE = 1e-2


def scale_to_capacities(network: FlowNetwork, paths: Paths, flows_bps: Array) -> Array:
    """Return `flows_bps`, each divided by the greatest overload on its path, so that no capacity is exceeded."""
    loads_bps = paths.compute_loads(flows_bps)
    is_overloaded = loads_bps > network.capacities_bps
    factors = np.divide(network.capacities_bps, loads_bps, out=np.ones(len(loads_bps)), where=is_overloaded)
    return flows_bps * paths.compute_minima(factors)


class FlowSolver:
    """Bounds on a maximum flow in `network`, which each call of `refine` tightens until `is_finished`.

    `paths` and `flows_bps` are a feasible flow that attains `lower_bps`; `paths` is None if no path is needed.
    `check_cancelled` is called often, and cancels by raising.
    """

    def __init__(self, network: FlowNetwork, check_cancelled: Callable[[], None]) -> None:
        self.network = network
        self.lower_bps = 0.0
        self.upper_bps = math.inf
        self.paths: Paths | None = None
        self.flows_bps = np.zeros(0)
        self._check_cancelled = check_cancelled
        self._fractions = network.commodities.fractions
        self._reachable = np.flatnonzero(network.is_reachable)
        # The lengths that prove `upper_bps`, scaled so that their sum times the capacities is 1.
        self._best_lengths = np.zeros(len(network.capacities_bps))
        self._seed_paths: Paths | None = None
        self._seed_round = 0
        self._seed_loads = np.zeros(len(network.capacities_bps))
        self._master: MasterProgram | None = None
        self._idle_round_count = 0
        self._is_stalled = False

    @property
    def is_finished(self) -> bool:
        """Whether the bounds are within RELATIVE_GAP, or rounding errors prevent any further progress."""
        return self._is_stalled or self._is_converged()

    def refine(self) -> None:
        """Run one round, of seeding or else of the master program and its pricing."""
        self._check_cancelled()
        if self._seed_round < SEED_ROUND_COUNT:
            self._add_seed_round()
        else:
            self._generate_columns()

    def release_program(self) -> None:
        """Free the master program's memory. `refine` must not be called afterwards."""
        self._master = self._seed_paths = None

    def find_bottlenecks(self) -> Indices:
        """Return the edges that are full in the best flow, and priced in the proof of the upper bound."""
        if self.paths is None:
            return np.zeros(0, np.intp)
        utilization = self.paths.compute_loads(self.flows_bps) * self.network.inverse_capacities
        values = self._best_lengths * np.where(self.network.is_limited, self.network.capacities_bps, 0.0)
        is_bottleneck = (utilization >= _MIN_BOTTLENECK_UTILIZATION) & (values > _MIN_BOTTLENECK_VALUE * values.max())
        return np.unique(np.flatnonzero(is_bottleneck) // self.network.resources_per_edge)

    def _is_converged(self) -> bool:
        return self.lower_bps >= (1 - RELATIVE_GAP) * self.upper_bps

    def _add_seed_round(self) -> None:
        lengths = self._compute_congestion_lengths(self._seed_loads)
        paths = self._find_shortest_paths(lengths).trace(self._reachable)
        self._seed_loads += paths.compute_loads(self._fractions[paths.commodities])
        self._seed_paths = paths if self._seed_paths is None else self._seed_paths.concatenate(paths)
        self._seed_round += 1
        max_utilization = float((self._seed_loads * self.network.inverse_capacities).max()) / self._seed_round
        fractions = self._fractions[self._seed_paths.commodities] / self._seed_round
        self._record_flow(self._seed_paths, fractions * self._choose_seed_total_bps(max_utilization))

    def _generate_columns(self) -> None:
        if self._master is None:
            assert self._seed_paths is not None
            self._master = self._build_master()
            self._add_columns(self._seed_paths)
        initial_gap = 1 - self.lower_bps / self.upper_bps
        solution = self._master.solve(self._check_cancelled, initial_gap)
        self._record_flow(self._master.paths, solution.flows_bps)
        loads_bps = self._master.paths.compute_loads(solution.flows_bps)
        self._master.remove_unused_paths(solution.flows_bps)
        prices = solution.resource_prices
        price_sum = self._sum_capacities(prices)
        lengths = prices / price_sum if price_sum else prices
        gap = 1 - self.lower_bps / self.upper_bps
        added_count = 0
        # The master's prices are 0 on most resources. Blending them with the best lengths and with the congestion
        # breaks those ties towards paths that have spare capacity.
        for smoothing in np.linspace(_SMOOTHING, 0, _PRICING_PASS_COUNT):
            congestion = _CONGESTION_WEIGHT * gap * self._compute_congestion_lengths(loads_bps)
            shortest = self._find_shortest_paths(
                (1 - smoothing) * lengths + smoothing * self._best_lengths + congestion
            )
            if self._is_converged():
                return
            paths = shortest.trace(self._reachable)
            is_improving = paths.incidence @ prices < self._get_path_values(solution)[paths.commodities] * (1 + 1e-6)
            added_count += self._add_columns(paths[is_improving])
            loads_bps = loads_bps + _PASS_LOAD_FRACTION * paths.compute_loads(
                self._fractions[paths.commodities] * self.lower_bps
            )
        has_improved = 1 - self.lower_bps / self.upper_bps < initial_gap
        self._idle_round_count = 0 if has_improved else self._idle_round_count + 1
        self._is_stalled = not (added_count or has_improved) or self._idle_round_count >= MAX_IDLE_ROUND_COUNT

    def _compute_congestion_lengths(self, loads: Array) -> Array:
        """Return lengths that grow exponentially with utilization, and whose sum times the capacities is 1."""
        utilization = loads * self.network.inverse_capacities
        weights = np.exp(_CONGESTION_EXPONENT * utilization / (utilization.max() or 1.0)) * self.network.is_limited
        lengths: Array = weights * self.network.inverse_capacities / (weights.sum() or 1.0)
        return lengths

    def _sum_capacities(self, lengths: Array) -> float:
        is_limited = self.network.is_limited
        return float((lengths[is_limited] * self.network.capacities_bps[is_limited]).sum())

    def _find_shortest_paths(self, lengths: Array) -> ShortestPaths:
        """Return the shortest paths for `lengths`, and lower `upper_bps` to the bound that they prove."""
        self._check_cancelled()
        lengths = lengths / (self._sum_capacities(lengths) or 1.0)
        shortest = ShortestPaths(self.network, lengths)
        upper_bps = self._compute_upper_bound_bps(shortest.distances[self._reachable])
        if upper_bps < self.upper_bps:
            self.upper_bps, self._best_lengths = max(upper_bps, self.lower_bps), lengths
        return shortest

    def _record_flow(self, paths: Paths, flows_bps: Array) -> None:
        is_used = flows_bps > 0
        if not is_used.any():
            return
        paths = paths[is_used]
        flows_bps = scale_to_capacities(self.network, paths, flows_bps[is_used])
        totals_bps = np.bincount(paths.commodities, flows_bps, len(self._fractions))
        lower_bps, demands_bps = self._evaluate_totals(totals_bps)
        if lower_bps > self.lower_bps:
            factors = np.divide(demands_bps, totals_bps, out=np.ones(len(totals_bps)), where=totals_bps > demands_bps)
            self.lower_bps = min(lower_bps, self.upper_bps)
            self.paths, self.flows_bps = paths, flows_bps * factors[paths.commodities]

    def _choose_seed_total_bps(self, max_utilization: float) -> float:
        """Return the total traffic to send over the seed paths, on which 1 bit/s causes `max_utilization`."""
        raise NotImplementedError

    def _build_master(self) -> MasterProgram:
        raise NotImplementedError

    def _add_columns(self, paths: Paths) -> int:
        """Add `paths` to the master program, and return the number that are new."""
        raise NotImplementedError

    def _get_path_values(self, solution: MasterSolution) -> Array:
        """Return, for each commodity, the price below which a path improves `solution`."""
        raise NotImplementedError

    def _compute_upper_bound_bps(self, distances: Array) -> float:
        """Return the bound from the reachable commodities' `distances`, where Σ length × capacity is at most 1."""
        raise NotImplementedError

    def _evaluate_totals(self, totals_bps: Array) -> tuple[float, Array]:
        """Return the objective of a feasible flow with `totals_bps` by commodity, and the most that each needs."""
        raise NotImplementedError


class CapacitySolver(FlowSolver):
    """The maximum concurrent flow: 0 if a commodity has no path, and infinite if none needs a limited resource."""

    def __init__(self, network: FlowNetwork, check_cancelled: Callable[[], None]) -> None:
        super().__init__(network, check_cancelled)
        if not network.is_reachable.all():
            self.upper_bps = 0.0
        elif not network.limit_distances.any():
            self.lower_bps = math.inf
        else:
            self.refine()

    def _choose_seed_total_bps(self, max_utilization: float) -> float:
        return 1 / max_utilization

    def _build_master(self) -> MasterProgram:
        return MasterProgram(self.network, self._fractions * self.lower_bps, is_concurrent=True)

    def _add_columns(self, paths: Paths) -> int:
        assert self._master
        return self._master.add_paths(paths, np.zeros(len(paths)))

    def _get_path_values(self, solution: MasterSolution) -> Array:
        return solution.commodity_prices

    def _compute_upper_bound_bps(self, distances: Array) -> float:
        mean_distance = float((self._fractions * distances).sum())
        return 1 / mean_distance if mean_distance else math.inf

    def _evaluate_totals(self, totals_bps: Array) -> tuple[float, Array]:
        total_bps = float((totals_bps / self._fractions).min())
        return total_bps, total_bps * self._fractions


class CarriedSolver(FlowSolver):
    """The most of `offered_bps` that can be carried. It equals `offered_bps` exactly if all of it can.

    `initial_paths`, from a network with the same resources, join the first columns unless they use one that is down.
    """

    def __init__(
        self,
        network: FlowNetwork,
        check_cancelled: Callable[[], None],
        offered_bps: float,
        initial_paths: Paths | None = None,
    ) -> None:
        super().__init__(network, check_cancelled)
        self.offered_bps = offered_bps
        self._demands_bps = self._fractions * offered_bps
        self._initial_paths = initial_paths
        self._gain = 0.0
        self.upper_bps = self._round_to_offered(float(self._demands_bps[self._reachable].sum()))
        if self.upper_bps:
            self.refine()

    def _is_converged(self) -> bool:
        # A requirement may ask for all the offered traffic, so the bounds must decide whether all is carried.
        return super()._is_converged() and not self.lower_bps < self.offered_bps == self.upper_bps

    def _round_to_offered(self, total_bps: float) -> float:
        return self.offered_bps if total_bps >= (1 - _ROUNDING) * self.offered_bps else total_bps

    def _choose_seed_total_bps(self, max_utilization: float) -> float:
        return self.offered_bps

    def _build_master(self) -> MasterProgram:
        # The objective is then near the number of commodities, and a typical column's cost near 1.
        self._gain = len(self._fractions) / self.lower_bps
        surplus = _INTERIOR_DEMAND_SURPLUS if len(self._fractions) > MAX_SIMPLEX_COMMODITY_COUNT else 0.0
        self._master = MasterProgram(self.network, (1 + surplus) * self._demands_bps)
        if self._initial_paths:
            self._add_columns(self._initial_paths[self._initial_paths.compute_minima(self.network.capacities_bps) > 0])
        return self._master

    def _add_columns(self, paths: Paths) -> int:
        assert self._master
        return self._master.add_paths(paths, np.full(len(paths), self._gain))

    def _get_path_values(self, solution: MasterSolution) -> Array:
        return self._gain - solution.commodity_prices

    def _compute_upper_bound_bps(self, distances: Array) -> float:
        # For any t ≥ 0, t + Σ demand × max(0, 1 − t × distance) is a bound. It is least at t = 0 or 1 / distance.
        order = np.argsort(distances)
        distances, demands_bps = distances[order], self._demands_bps[self._reachable][order]
        demand_sums_bps = np.concatenate([[0.0], np.cumsum(demands_bps)])[:-1]
        moments = np.concatenate([[0.0], np.cumsum(demands_bps * distances)])[:-1]
        is_priced = distances > 0
        bounds_bps = demand_sums_bps[is_priced] + (1 - moments[is_priced]) / distances[is_priced]
        return self._round_to_offered(float(bounds_bps.min(initial=math.inf)))

    def _evaluate_totals(self, totals_bps: Array) -> tuple[float, Array]:
        return self._round_to_offered(float(np.minimum(totals_bps, self._demands_bps).sum())), self._demands_bps


def solve_carried(
    network: FlowNetwork, check_cancelled: Callable[[], None], offered_bps: float, initial_paths: Paths | None = None
) -> CarriedSolver:
    """Return a finished CarriedSolver with these arguments."""
    solver = CarriedSolver(network, check_cancelled, offered_bps, initial_paths)
    while not solver.is_finished:
        solver.refine()
    solver.release_program()
    return solver
