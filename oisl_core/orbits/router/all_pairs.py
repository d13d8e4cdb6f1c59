"""The fastest route and the route of fewest hops, over every pair of satellites that can see each other.

A search is fast under a low upper bound on the latency, in s, and a route that it finds there is optimal. So the
upper bound starts just above the minimum conceivable latency, and is raised until a route is found.
"""

import math
from collections.abc import Callable
from copy import copy

import numpy as np

from oisl_core.orbits.router.hop_costs import Cost, HopCosts
from oisl_core.orbits.router.label_search import search_labels
from oisl_core.orbits.router.labels import RouteEndpoint, RouteSolution
from oisl_core.orbits.router.pipelined import find_fastest_pipelined
from oisl_core.orbits.router.route_space import (
    MAX_BOUND_HOPS,
    MAX_FINITE_COST,
    ROUNDING_FACTOR,
    TIE_TOLERANCE,
    RouteSpace,
    compute_distance_matrix,
)
from oisl_core.orbits.visibility import States, VisibilityConstraints
from oisl_core.physics.numerics.arrays import Array, Indices

# The upper bounds to try, as fractions above the minimum conceivable latency.
_SLACKS = (0.005, 0.015, 0.03, 0.06, 0.12, 0.25, 0.5, 1.0, 3.0, math.inf)
# Tighter bounds save more work than they cost only above _MAX_SPARSE_SATELLITES.
_DENSE_SLACKS = (1e-6, 1e-5, 1e-4, 1e-3)
_MAX_SPARSE_SATELLITES = 1000
# These bound the memory in use.
_NODE_BATCH_SIZE = 256
_MAX_LISTED_PAIRS = 400_000
_BALANCING_PASSES = 3


class Router:
    """A router between two endpoints at one instant, over every pair of satellites that `visibility` allows.

    `sun` is a unit vector. `check_cancelled` is called often, and cancels a search by raising.
    """

    def __init__(
        self,
        states: States,
        endpoints: tuple[RouteEndpoint, RouteEndpoint],
        visibility: VisibilityConstraints,
        sun: Array,
        costs: HopCosts,
        check_cancelled: Callable[[], None],
    ) -> None:
        self._space = RouteSpace(
            states, endpoints, visibility=visibility, sun=sun, costs=costs, check_cancelled=check_cancelled
        )

    def limit_hop_length(self, max_length_m: float) -> Router:
        """Return a router that uses no hop longer than `max_length_m`."""
        limited = copy(self)
        limited._space = self._space.limit_hop_length(max_length_m)
        return limited

    def _find_zero_hop_route(self) -> RouteSolution | None:
        """Return the shortest route through one satellite that both ends see, if there is one."""
        space = self._space
        nodes, first, second = np.intersect1d(space.source.nodes, space.target.nodes, return_indices=True)
        if not nodes.size:
            return None
        best = (space.source.range_m[first] + space.target.range_m[second]).argmin()
        return RouteSolution(
            [int(nodes[best])], float(space.source.additive[first[best]] + space.target.additive[second[best]])
        )

    def find_fastest(self) -> RouteSolution | None:
        """Return the route of minimum latency, or None if no chain of hops joins the ends."""
        space = self._space
        direct = self._find_zero_hop_route()
        if direct:
            solution = self._search_bounded(direct.cost_s)
            return solution if solution and solution.cost_s < direct.cost_s else direct
        if not (space.has_outgoing_hop(space.source) and space.has_outgoing_hop(space.target)):
            return None
        for upper_bound in self._compute_upper_bounds():
            solution = self._search_bounded(upper_bound)
            if solution and solution.cost_s > upper_bound:
                solution = self._search_bounded(solution.cost_s * ROUNDING_FACTOR)
            if solution:
                return solution
        return None

    def _compute_upper_bounds(self) -> list[float]:
        """Return the upper bounds to try, from the lowest; none if no route can have a finite latency."""
        space = self._space
        min_latency = space.compute_min_latency(None)
        if not math.isfinite(min_latency):
            return []
        slacks = _SLACKS if len(space.positions) <= _MAX_SPARSE_SATELLITES else (*_DENSE_SLACKS, *_SLACKS)
        min_latency = min_latency or space.compute_min_hop_latency()
        return [math.inf if math.isinf(slack) else min_latency * (1 + slack) for slack in slacks]

    def _search_bounded(self, upper_bound: float) -> RouteSolution | None:
        """Return the best route if it is under the upper bound. Otherwise None, or some route that is over it.

        Pipelined, a satellite can have hundreds of labels that do not dominate each other. Where the hops
        under the upper bound are few enough to list, trying limits on the slowest one is far faster.
        """
        space = self._space
        if not space.costs.is_pipelined:
            return search_labels(space, upper_bound, None, first_arrival=False)
        required_length_m = space.compute_max_hop_length(upper_bound)
        length_limit_m = required_length_m
        pairs = self._list_candidate_pairs(upper_bound, length_limit_m, _MAX_LISTED_PAIRS)
        while pairs is None and length_limit_m > 1:
            length_limit_m *= 0.6
            pairs = self._list_candidate_pairs(upper_bound, length_limit_m, _MAX_LISTED_PAIRS)
        if pairs is None:
            return search_labels(space, upper_bound, None, first_arrival=False)
        solution = self._search_listed_pairs(pairs, upper_bound)
        if length_limit_m == required_length_m:
            return solution
        # The shorter hops alone prove nothing, but a route through them lowers the upper bound.
        if solution:
            upper_bound = min(upper_bound, solution.cost_s * ROUNDING_FACTOR)
        required_length_m = space.compute_max_hop_length(upper_bound)
        if required_length_m <= length_limit_m:
            return solution
        if solution:
            pairs = self._list_candidate_pairs(upper_bound, required_length_m, 4 * _MAX_LISTED_PAIRS)
            if pairs is not None:
                return self._search_listed_pairs(pairs, upper_bound) or solution
        return search_labels(space, upper_bound, None, first_arrival=False)

    def _list_candidate_pairs(self, upper_bound: float, max_length_m: float, max_pairs: int) -> Indices | None:
        """Return the pairs that a route under `upper_bound` might use, lower node first; None if over `max_pairs`."""
        from scipy.spatial import KDTree

        space = self._space
        costs = space.costs
        nodes = np.union1d(
            np.append(space.source.nodes, space.target.nodes), space.find_candidate_relays(upper_bound, None)
        )
        tree = KDTree(space.positions[nodes])
        before = space.compute_lower_bounds(space.from_source, None).additive
        after = space.compute_lower_bounds(space.to_target, None).additive
        pair_batches = [np.empty((0, 2), int)]
        count = 0
        for batch in np.array_split(nodes[tree.indices], 1 + nodes.size // _NODE_BATCH_SIZE):
            space.check_cancelled()
            neighbours = KDTree(space.positions[batch]).sparse_distance_matrix(
                tree, max_length_m, output_type="ndarray"
            )
            neighbours = neighbours[batch[neighbours["i"]] < nodes[neighbours["j"]]]
            first, second = batch[neighbours["i"]], nodes[neighbours["j"]]
            cells = costs.find_cells(neighbours["v"])
            remainder_bound = np.minimum(before[first] + after[second], before[second] + after[first]) + space.ground_s
            is_feasible = costs.cell_bottleneck[cells] + costs.cell_additive[cells] + remainder_bound <= min(
                upper_bound, MAX_FINITE_COST
            )
            pair_batches.append(np.column_stack([first[is_feasible], second[is_feasible]]))
            count += len(pair_batches[-1])
            if count > max_pairs:
                return None
        return np.concatenate(pair_batches)

    def _search_listed_pairs(self, pairs: Indices, upper_bound: float) -> RouteSolution | None:
        """Return the fastest pipelined route over those of the listed hops that are under the upper bound."""
        space = self._space
        parts = [space.compute_hop_costs(*batch.T) for batch in np.array_split(pairs, 1 + len(pairs) // 100_000)]
        bottleneck, additive = np.concatenate(parts, axis=1)
        is_feasible = bottleneck + additive <= min(upper_bound, MAX_FINITE_COST)
        # A tiny delay on each hop breaks ties by their number.
        tie_s = TIE_TOLERANCE * (space.compute_min_latency(None) or space.compute_min_hop_latency())
        cost = Cost(bottleneck[is_feasible], additive[is_feasible])
        endpoints = space.source, space.target
        return find_fastest_pipelined(
            pairs[is_feasible], cost, endpoints, tie_breaker_s=tie_s, check_cancelled=space.check_cancelled
        )

    def find_fewest_hops(self, deadline_s: float, max_hops: int) -> RouteSolution | None:
        """Return the fastest of the routes that meet `deadline_s` in the fewest hops; None if over `max_hops`."""
        space = self._space
        direct = self._find_zero_hop_route()
        if direct and direct.cost_s <= deadline_s:
            return direct
        limit = 1
        while limit <= min(max_hops, MAX_BOUND_HOPS) and space.compute_min_latency(limit) > deadline_s:
            limit += 1
        # A tight hop limit makes a narrow search, so it is raised only as needed.
        step = 1
        while limit <= max_hops:
            solution = search_labels(space, deadline_s, limit, first_arrival=True)
            if solution or limit == max_hops:
                return solution
            limit = min(limit + step, max_hops)
            step *= 2
        return None

    def balance_hop_lengths(self, solution: RouteSolution) -> RouteSolution:
        """Swap relays for ones with shorter hops where that adds no latency. At a fixed rate, many routes tie."""
        path = np.array(solution.path)
        unchanged_count = 0
        for index in [*range(1, path.size - 1)] * _BALANCING_PASSES:
            if unchanged_count == path.size - 2:
                break
            self._space.check_cancelled()
            relay = self._find_balancing_relay(path, index)
            if relay is None:
                unchanged_count += 1
            else:
                path[index] = relay
                unchanged_count = 1
        return RouteSolution(path.tolist(), solution.cost_s)

    def _find_balancing_relay(self, path: Indices, index: int) -> int | None:
        """Return the relay that most shortens the longer hop at `path[index]` without added latency, or None."""
        space = self._space
        before, after = path[index - 1], path[index + 1]
        longer_m = compute_distance_matrix(space.positions[[before, after]], space.positions).max(axis=0)
        others = np.setdiff1d(np.flatnonzero(longer_m < longer_m[path[index]] * (1 - 1e-9)), path)
        hops = space.compute_hop_costs(path[:-1], path[1:])
        inward = space.compute_hop_costs(before, others)
        outward = space.compute_hop_costs(others, after)
        other_bottleneck = np.delete(hops.bottleneck, [index - 1, index]).max(initial=0.0)
        bottleneck = np.maximum(np.maximum(inward.bottleneck, outward.bottleneck), other_bottleneck)
        current_cost = hops.bottleneck.max() + hops.additive[index - 1] + hops.additive[index]
        others = others[bottleneck + inward.additive + outward.additive <= current_cost * (1 + TIE_TOLERANCE)]
        if not others.size:
            return None
        return int(others[longer_m[others].argmin()])
