"""The data types that the route searches share: endpoints, labels and solutions.

A node is a satellite's index. A label, as in any label-setting search, is one path to a node, with its cost.
"""

from dataclasses import dataclass

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Indices, Mask


@dataclass(frozen=True, eq=False)
class RouteEndpoint:
    """The satellites at which a route may start or stop, with the length and delay (s) of any leg to the ground."""

    nodes: Indices
    range_m: Array
    additive: Array


@dataclass(frozen=True, eq=False)
class Labels:
    """Paths to satellites, one for each element of the arrays.

    `bottleneck` and `additive` are the two parts of each path's latency in s (see `hop_costs.Cost`). `parent` is the
    index of the label that it continues, among the labels of one hop fewer.
    """

    node: Indices
    bottleneck: Array
    additive: Array
    parent: Indices

    def __getitem__(self, selection: Indices | Mask | slice) -> Labels:
        return Labels(
            self.node[selection], self.bottleneck[selection], self.additive[selection], self.parent[selection]
        )

    @staticmethod
    def from_endpoint(endpoint: RouteEndpoint, bottleneck: Array) -> Labels:
        """Return the zero-hop labels: one for each satellite of `endpoint`."""
        return Labels(
            node=endpoint.nodes,
            bottleneck=bottleneck,
            additive=endpoint.additive,
            parent=np.zeros(endpoint.nodes.size, int),
        )

    @staticmethod
    def concatenate(parts: list[Labels]) -> Labels:
        """Return the labels of all the parts, in order."""
        return Labels(
            node=np.concatenate([part.node for part in parts]),
            bottleneck=np.concatenate([part.bottleneck for part in parts]),
            additive=np.concatenate([part.additive for part in parts]),
            parent=np.concatenate([part.parent for part in parts]),
        )


@dataclass(frozen=True)
class RouteSolution:
    """A route: the indices of its satellites in order, and its latency by the table in `HopCosts`."""

    path: list[int]
    cost_s: float


def remove_dominated(old: Labels, new: Labels) -> tuple[Labels, Labels]:
    """Return all non-dominated labels, and those of them that come from `new`. Ties favour `old`."""
    combined = Labels.concatenate([old, new])
    order = np.lexsort((combined.additive, combined.bottleneck, combined.node))
    # With an offset for each satellite, a single running minimum covers all satellites.
    ranks = np.unique(combined.additive[order], return_inverse=True)[1] - combined.node[order] * (order.size + 1)
    running_min = np.minimum.accumulate(ranks)
    is_new_min = ranks[1:] < running_min[:-1]
    is_survivor = np.append(True, is_new_min)
    survivors = order[is_survivor]
    return combined[survivors], combined[survivors[survivors >= old.node.size]]


def trace_path(levels: list[Labels], index: int) -> list[int]:
    """Return the path to the label at `index` in the last of `levels`. Level n holds the labels of n hops."""
    path = []
    for level in reversed(levels):
        path.append(int(level.node[index]))
        index = level.parent[index]
    return path[::-1]
