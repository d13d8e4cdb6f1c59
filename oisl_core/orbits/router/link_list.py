"""Routing over an explicit list of links, such as a planned topology."""

from collections.abc import Callable
from copy import copy

import numpy as np

from oisl_core.orbits.router.hop_costs import Cost, HopCosts
from oisl_core.orbits.router.labels import Labels, RouteEndpoint, RouteSolution, remove_dominated, trace_path
from oisl_core.orbits.router.pipelined import find_fastest_pipelined
from oisl_core.physics.numerics.arrays import Array, Indices, Mask

# Ties go to fewer hops, and then to the shorter path. For that, each leg costs this fraction of the cheapest hop more,
# and as much again for each _TIE_LENGTH_M of its length.
_TIE_FRACTION = 1e-9
_TIE_LENGTH_M = 5e8
# Where even hops are preferred, a leg's length is weighted by that length over this one.
_TYPICAL_HOP_M = 5e6
# Substitutes for a cost of 0, which a sparse matrix would take for no link.
_ZERO_COST = 1e-300


class LinkList:
    """Pairs of satellites as a graph in compressed sparse rows. `pairs` is shaped (links, 2), the lower index first.

    Each link is an edge in both directions. The edges from satellite i are `starts[i]` up to `starts[i + 1]`; for each
    edge, `heads` is the satellite that it reaches and `link_indices` its row in `pairs`.
    """

    def __init__(self, pairs: Indices, satellite_count: int) -> None:
        self.pairs = pairs
        self.satellite_count = satellite_count
        tails = pairs.T.ravel()
        # NumPy uses a radix sort, which is several times faster, for integers of up to 16 bits.
        order = np.argsort(tails.astype(np.min_scalar_type(satellite_count)), kind="stable")
        self.heads = pairs.T[::-1].ravel()[order].astype(np.int32)
        self.starts = np.append(0, np.bincount(tails, minlength=satellite_count).cumsum()).astype(np.int32)
        self.link_indices = order % max(len(pairs), 1)

    def compute_shortest_paths(
        self, costs: Array, endpoint: RouteEndpoint, endpoint_costs: Array
    ) -> tuple[Array, Indices]:
        """Return each satellite's minimum sum of `costs` from `endpoint`, and its predecessor, by Dijkstra's method.

        `costs` has one value for each link. The endpoint is one more node, whose index is `satellite_count`.
        """
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        heads = np.concatenate([self.heads, endpoint.nodes], dtype=np.int32)
        starts = np.concatenate([self.starts, [heads.size]], dtype=np.int32)
        graph = csr_array(
            (np.append(costs[self.link_indices], endpoint_costs), heads, starts), shape=(self.satellite_count + 1,) * 2
        )
        return dijkstra(graph, indices=self.satellite_count, return_predecessors=True)


class LinkListRouter:
    """A router over an explicit list of links, where `Router` searches all visible pairs.

    `lengths_m` and `is_usable` have one value for each link, and `check_cancelled` cancels a search by raising. With
    `prefer_balanced_hops`, a tie goes to the route with even hops, and not to the shorter path.
    `rates_bps`, if given, has each link's own rate, in place of the one that `costs` tabulates for its length.
    """

    def __init__(
        self,
        links: LinkList,
        lengths_m: Array,
        is_usable: Mask,
        endpoints: tuple[RouteEndpoint, RouteEndpoint],
        costs: HopCosts,
        check_cancelled: Callable[[], None],
        *,
        prefer_balanced_hops: bool = False,
        rates_bps: Array | None = None,
    ) -> None:
        self._prefer_balanced_hops = prefer_balanced_hops
        self._links = links
        self._endpoints = endpoints
        self._check_cancelled = check_cancelled
        self._is_pipelined = costs.is_pipelined
        self._lengths_m = np.where(is_usable, lengths_m, 0.0)
        self._bottleneck, additive = costs.compute_cost(self._lengths_m, rates_bps)
        self._additive = np.where(is_usable & (self._bottleneck < np.inf), additive, np.inf)
        cheapest_hop_s = float((self._bottleneck + self._additive).min(initial=np.inf))
        self._tie_s = _TIE_FRACTION * min(cheapest_hop_s, 1e3)

    def limit_hop_length(self, max_length_m: float, exempt_length_m: float = np.nan) -> LinkListRouter:
        """Return a router that uses no hop longer than `max_length_m`, except those of the length `exempt_length_m`."""
        limited = copy(self)
        allowed = (self._lengths_m <= max_length_m) | (
            np.abs(self._lengths_m - exempt_length_m) <= 1e-12 * exempt_length_m
        )
        limited._additive = np.where(allowed, self._additive, np.inf)
        return limited

    def _compute_tie_breakers_s(self, lengths_m: Array) -> Array:
        """Return the tiny delay in s that legs of these lengths are given, to settle ties."""
        if self._prefer_balanced_hops:
            lengths_m = lengths_m**2 / _TYPICAL_HOP_M
        return self._tie_s * (1 + lengths_m / _TIE_LENGTH_M)

    def find_fastest(self) -> RouteSolution | None:
        """Return the route of minimum latency, or None if no chain of hops joins the ends."""
        links = self._links
        source, target = self._endpoints
        ties = self._compute_tie_breakers_s(self._lengths_m)
        if self._is_pipelined:
            is_finite = self._additive < np.inf
            cost = Cost(self._bottleneck[is_finite], self._additive[is_finite])
            return find_fastest_pipelined(
                links.pairs[is_finite],
                cost,
                self._endpoints,
                tie_breaker_s=ties[is_finite],
                check_cancelled=self._check_cancelled,
            )
        sums, predecessors = links.compute_shortest_paths(
            self._additive + ties, source, source.additive + self._compute_tie_breakers_s(source.range_m)
        )
        totals = sums[target.nodes] + target.additive + self._compute_tie_breakers_s(target.range_m)
        if totals.min() == np.inf:
            return None
        path = [int(target.nodes[totals.argmin()])]
        while predecessors[path[-1]] != links.satellite_count:
            path.append(int(predecessors[path[-1]]))
        return RouteSolution(path[::-1], float(totals.min()))

    def find_fewest_hops(self, deadline_s: float, max_hops: int) -> RouteSolution | None:
        """Return the fastest of the routes that meet `deadline_s` in the fewest hops; None if over `max_hops`."""
        links = self._links
        source, target = self._endpoints
        # From each satellite to the target: the minimum sum, slightly lower for rounding, and the fewest hops.
        remaining_sums = links.compute_shortest_paths(
            self._additive + _ZERO_COST, target, target.additive + _ZERO_COST
        )[0] * (1 - 1e-13)
        unit_costs = np.where(self._additive < np.inf, 1.0, np.inf)
        remaining_hops = links.compute_shortest_paths(unit_costs, target, np.ones(target.nodes.size))[0] - 1
        last_legs = np.full(links.satellite_count, np.inf)
        last_legs[target.nodes] = target.additive

        retained = frontier = Labels.from_endpoint(source, bottleneck=np.zeros(source.nodes.size))
        levels = [frontier]
        while frontier.node.size:
            self._check_cancelled()
            totals = frontier.bottleneck + frontier.additive + last_legs[frontier.node]
            if totals.min() <= deadline_s:
                return RouteSolution(trace_path(levels, int(totals.argmin())), float(totals.min()))
            candidates = self._extend_by_one_hop(frontier)
            meets_deadline = candidates.bottleneck + candidates.additive + remaining_sums[candidates.node] <= deadline_s
            meets_hop_limit = len(levels) + remaining_hops[candidates.node] <= max_hops
            retained, frontier = remove_dominated(retained, candidates[meets_deadline & meets_hop_limit])
            levels.append(frontier)
        return None

    def _extend_by_one_hop(self, frontier: Labels) -> Labels:
        """Return each label, continued along every link of its satellite."""
        links = self._links
        counts = np.diff(links.starts)[frontier.node]
        parent = np.repeat(np.arange(counts.size), counts)
        edge = np.arange(parent.size) + (links.starts[frontier.node] - counts.cumsum() + counts)[parent]
        link = links.link_indices[edge]
        return Labels(
            node=links.heads[edge].astype(int),
            bottleneck=np.maximum(frontier.bottleneck[parent], self._bottleneck[link]),
            additive=frontier.additive[parent] + self._additive[link],
            parent=parent,
        )

    def balance_hop_lengths(self, solution: RouteSolution) -> RouteSolution:
        """Return the route unchanged: this router has broken its ties by length already."""
        return solution
