"""The search for a route under an upper bound on its latency, without ever listing all the visible pairs.

The search expands from the source one hop at a time, like Bellman–Ford, so it tracks hop counts and breaks ties
by them. SciPy's graph routines have no hop limit, and need every edge in memory. A label is one path to a
satellite, with that path's `Cost`. A label is dropped for only two reasons, neither of which can lose the best route:

- Another label at its satellite, with no more hops, is no worse in either part of the cost.
- Its cost so far, plus a lower bound on the remainder (see `CostLowerBounds`), exceeds `upper_bound`.
"""

import numpy as np

from oisl_core.orbits.router.hop_costs import Cost
from oisl_core.orbits.router.labels import Labels, RouteSolution, remove_dominated, trace_path
from oisl_core.orbits.router.route_space import (
    MAX_FINITE_COST,
    ROUNDING_FACTOR,
    TIE_TOLERANCE,
    RouteSpace,
    compute_distance_matrix,
)
from oisl_core.physics.numerics.arrays import Array, Indices, Mask, suppress_float_warnings

# These bound the memory in use.
_LABEL_BATCH_SIZE = 64
_PAIR_BATCH_SIZE = 400_000


@suppress_float_warnings
def search_labels(
    space: RouteSpace, upper_bound: float, max_hops: int | None, *, first_arrival: bool
) -> RouteSolution | None:
    """Return the fastest route under `upper_bound` or, with `first_arrival`, the fastest with the fewest hops."""
    upper_bound = min(upper_bound, MAX_FINITE_COST)
    relays = space.find_candidate_relays(upper_bound, max_hops)
    # Every route has a hop at least this slow, so faster ones need not be told apart.
    min_bottleneck = space.compute_lower_bounds(space.to_target, max_hops).bottleneck
    retained = frontier = Labels.from_endpoint(space.source, bottleneck=min_bottleneck[space.source.nodes])
    levels = [frontier]
    best = Cost(np.full(len(space.positions), np.inf), np.full(len(space.positions), np.inf))
    best_route = None
    while frontier.node.size:
        arrival = _find_arrival(space, levels, upper_bound)
        if arrival:
            best_route = arrival
            upper_bound = best_route.cost_s * (1 - TIE_TOLERANCE)
        if (best_route and first_arrival) or len(levels) == max_hops:
            break
        hops_left = None if max_hops is None else max_hops - len(levels)
        remaining_bound = space.compute_lower_bounds(space.to_target, hops_left)
        reached = _expand_frontier(
            space,
            frontier,
            relays,
            remaining_bound=remaining_bound,
            best=best,
            upper_bound=upper_bound - space.target.additive.min(),
        )
        retained, new_labels = remove_dominated(retained, reached)
        frontier = new_labels[np.argsort(space.spatial_order[new_labels.node], kind="stable")]
        levels.append(frontier)
    return best_route


def _find_arrival(space: RouteSpace, levels: list[Labels], upper_bound: float) -> RouteSolution | None:
    """Return the fastest route that reaches the target in one hop from the last level, if under `upper_bound`."""
    frontier, target = levels[-1], space.target
    distances_m = compute_distance_matrix(space.positions[frontier.node], space.positions[target.nodes])
    label, last = np.nonzero(distances_m <= space.costs.edges_m[-1])
    hop = space.compute_hop_costs(frontier.node[label], target.nodes[last])
    bottleneck = np.maximum(frontier.bottleneck[label], hop.bottleneck)
    totals = bottleneck + frontier.additive[label] + hop.additive + target.additive[last]
    if totals.min(initial=np.inf) <= upper_bound:
        best_index = totals.argmin()
        return RouteSolution(
            [*trace_path(levels, int(label[best_index])), int(target.nodes[last[best_index]])],
            float(totals[best_index]),
        )
    return None


def _expand_frontier(
    space: RouteSpace, frontier: Labels, relays: Indices, *, remaining_bound: Cost, best: Cost, upper_bound: float
) -> Labels:
    """Return the labels that are one hop on from the frontier, and might still arrive under the upper bound.

    For each satellite, `remaining_bound` is the minimum cost from there to the target, and `best` the cost of its
    fastest label so far. `best` is updated in place.
    """
    costs = space.costs
    max_length_m = space.compute_max_hop_length(upper_bound)
    min_additive = costs.cell_additive.min()

    def is_promising(bottleneck: Array | float, additive: Array | float, nodes: Indices) -> Mask:
        is_dominated = (bottleneck >= best.bottleneck[nodes]) & (additive >= best.additive[nodes])
        return (
            np.maximum(bottleneck, remaining_bound.bottleneck[nodes]) + additive + remaining_bound.additive[nodes]
            <= upper_bound
        ) & ~is_dominated

    reached = [frontier[:0]]
    relays = relays[is_promising(frontier.bottleneck.min(), frontier.additive.min() + min_additive, relays)]
    if not relays.size:
        return reached[0]
    relay_positions = space.positions[relays]
    for first in range(0, frontier.node.size, _LABEL_BATCH_SIZE):
        space.check_cancelled()
        batch = frontier[first : first + _LABEL_BATCH_SIZE]
        batch_positions = space.positions[batch.node]
        centre = batch_positions.mean(axis=0, keepdims=True)
        nearby_relays = relays[
            compute_distance_matrix(centre, relay_positions)[0]
            <= (max_length_m + compute_distance_matrix(centre, batch_positions).max()) * ROUNDING_FACTOR
        ]
        nearby_relays = nearby_relays[
            is_promising(batch.bottleneck.min(), batch.additive.min() + min_additive, nearby_relays)
        ]
        for nodes in np.array_split(nearby_relays, 1 + nearby_relays.size * batch.node.size // _PAIR_BATCH_SIZE):
            # The cells' minimum costs rule out most pairs, so that few need a true cost and a line of sight.
            cells = costs.find_cells(compute_distance_matrix(batch_positions, space.positions[nodes]))
            bottleneck = np.maximum(batch.bottleneck[:, None], costs.cell_bottleneck[cells])
            rows, columns = np.nonzero(
                is_promising(bottleneck, batch.additive[:, None] + costs.cell_additive[cells], nodes)
            )
            hop = space.compute_hop_costs(batch.node[rows], nodes[columns])
            candidates = Labels(
                node=nodes[columns],
                bottleneck=np.maximum(batch.bottleneck[rows], hop.bottleneck),
                additive=batch.additive[rows] + hop.additive,
                parent=first + rows,
            )
            reached.append(
                _update_best_costs(
                    candidates[is_promising(candidates.bottleneck, candidates.additive, candidates.node)], best
                )
            )
    return Labels.concatenate(reached)


def _update_best_costs(candidates: Labels, best: Cost) -> Labels:
    """Update `best`, each satellite's minimum cost, in place. Return the `candidates` that it does not dominate."""
    totals = candidates.bottleneck + candidates.additive
    min_totals = best.total
    np.minimum.at(min_totals, candidates.node, totals)
    best_indices = np.flatnonzero(totals == min_totals[candidates.node])
    best_indices = best_indices[np.unique(candidates.node[best_indices], return_index=True)[1]]
    best.bottleneck[candidates.node[best_indices]] = candidates.bottleneck[best_indices]
    best.additive[candidates.node[best_indices]] = candidates.additive[best_indices]
    keep = (candidates.bottleneck < best.bottleneck[candidates.node]) | (
        candidates.additive < best.additive[candidates.node]
    )
    keep[best_indices] = True
    return candidates[keep]
