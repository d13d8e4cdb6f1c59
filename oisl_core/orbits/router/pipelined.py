"""The fastest pipelined route through listed hops, by Dijkstra's method under a rising limit on the slowest.

With the hops sorted from fastest to slowest, let S(k) be the minimum sum of delays that uses only the
first k. The answer is the minimum of slowest(k) + S(k). The first term never falls with k and the second
never rises, so no k from a to b can beat slowest(a) + S(b), and such a range of k is pruned.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from oisl_core.orbits.router.hop_costs import Cost
from oisl_core.orbits.router.labels import RouteEndpoint, RouteSolution
from oisl_core.physics.numerics.arrays import Array, Indices


def find_fastest_pipelined(
    pairs: Indices,
    cost: Cost,
    endpoints: tuple[RouteEndpoint, RouteEndpoint],
    *,
    tie_breaker_s: Array | float,
    check_cancelled: Callable[[], None],
) -> RouteSolution | None:
    """Return the route of minimum latency between the endpoints, or None if the hops do not join them.

    `pairs` is shaped (hops, 2), each with its lower node first. `tie_breaker_s` is a tiny delay, above zero, that each
    hop has during the search only. `check_cancelled` cancels the search by raising.
    """
    # Two more nodes represent the route's ends, each with a leg to every satellite of its endpoint.
    start = max(int(pairs.max(initial=0)), *(int(endpoint.nodes.max()) for endpoint in endpoints)) + 1
    ends = start, start + 1
    legs = [
        np.column_stack([endpoint.nodes, np.full(endpoint.nodes.size, end)])
        for end, endpoint in zip(ends, endpoints, strict=True)
    ]
    ground_delays = np.concatenate([endpoint.additive for endpoint in endpoints])
    pairs = np.concatenate([pairs, *legs])
    bottleneck = np.append(cost.bottleneck, np.zeros(ground_delays.size))
    perturbed_delays = np.append(cost.additive + tie_breaker_s, ground_delays + np.min(tie_breaker_s, initial=1.0))
    path = _find_fastest_path(pairs, Cost(bottleneck, perturbed_delays), ends, check_cancelled)
    if not path:
        return None
    steps = np.sort(list(pairwise(path)), axis=1)
    node_count = start + 2
    used = np.isin(pairs[:, 0] * node_count + pairs[:, 1], steps[:, 0] * node_count + steps[:, 1])
    return RouteSolution(
        path[1:-1], float(bottleneck[used].max() + np.append(cost.additive, ground_delays)[used].sum())
    )


def _find_fastest_path(
    pairs: Indices, cost: Cost, ends: tuple[int, int], check_cancelled: Callable[[], None]
) -> list[int] | None:
    """Return the nodes of the fastest path from one end to the other, both included; None if there is no path."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    size = max(int(pairs.max(initial=0)), *ends) + 1
    order = np.argsort(cost.bottleneck)
    first, second = pairs[order].astype(np.int32).T
    bottleneck, additive = cost.bottleneck[order], cost.additive[order]
    # Each hop's rank in that order, from 1, since a sparse matrix takes 0 for no entry.
    ranks = csr_array((np.arange(1, order.size + 1), (first, second)), shape=(size, size))
    best_total = math.inf
    best_path = None

    def solve_prefix(last: int) -> tuple[float, int]:
        """Return S(`last`) and the rank of its path's slowest hop. Store that path if it is the best so far."""
        nonlocal best_total, best_path
        check_cancelled()
        used = slice(last + 1)
        graph = csr_array((additive[used], (first[used], second[used])), shape=(size, size))
        sums, predecessors = dijkstra(graph, directed=False, indices=ends[0], return_predecessors=True)
        if math.isinf(sums[ends[1]]):
            return math.inf, last
        path = [ends[1]]
        while path[-1] != ends[0]:
            path.append(int(predecessors[path[-1]]))
        bottleneck_rank = max(int(ranks[min(hop), max(hop)]) for hop in pairwise(path)) - 1
        if bottleneck[bottleneck_rank] + sums[ends[1]] < best_total:
            best_total = bottleneck[bottleneck_rank] + sums[ends[1]]
            best_path = path[::-1]
        return sums[ends[1]], bottleneck_rank

    min_sum, bottleneck_rank = solve_prefix(order.size - 1)
    if not best_path:
        return None
    # The limits still to try, as the first and last k of an interval and a lower bound on S within it.
    intervals = [(0, bottleneck_rank - 1, min_sum)]
    while intervals:
        low, high, min_sum = intervals.pop()
        high = min(high, int(np.searchsorted(bottleneck, best_total - min_sum)) - 1)
        if low <= high:
            middle = (low + high) // 2
            total, bottleneck_rank = solve_prefix(middle)
            intervals.append((middle + 1, high, min_sum))
            if math.isfinite(total):
                intervals.append((low, bottleneck_rank - 1, total))
    return best_path
