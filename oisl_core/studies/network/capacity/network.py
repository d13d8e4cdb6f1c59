"""The graph of one instant, and its shortest paths.

An *edge* is a laser link or a ground leg. A *resource* is what one capacity constraint limits, and a *commodity* is the
traffic between two stations. Nodes are the satellites, then a source for each station, then a sink for each station.
No arc enters a source or leaves a sink, so a station never relays.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Indices, Mask

# A SciPy CSR array shaped (paths, resources), with 1 wherever a path uses a resource.
type Incidence = Any
# A smaller weight, relative to the greatest, is raised to this, since the solver divides by demands.
_MIN_RELATIVE_WEIGHT = 1e-100


@dataclass(frozen=True, eq=False)
class Commodities:
    """`ends`, shaped (commodities, 2), has station indices, and `fractions` each commodity's part of the traffic.

    If `is_symmetric`, each commodity stands for two equal demands in opposite directions. Both directions of an edge
    have the same rate, so a symmetric flow is then optimal, and the program is half the size.
    `demand_indices` has each demand's commodity, and `demand_fractions` each demand's part of the traffic.
    """

    ends: Indices
    fractions: Array
    is_symmetric: bool
    demand_indices: Indices
    demand_fractions: Array


def build_commodities(pairs: Indices, weights: Array) -> Commodities:
    """Return the commodities of the demands between distinct station `pairs`, with positive `weights`."""
    fractions = np.maximum(weights / weights.max(), _MIN_RELATIVE_WEIGHT)
    fractions /= fractions.sum()
    station_count = int(pairs.max()) + 1
    matrix = np.zeros((station_count, station_count))
    matrix[tuple(pairs.T)] = fractions
    is_symmetric = np.array_equal(matrix, matrix.T)
    if is_symmetric:
        matrix, pairs = 2 * np.triu(matrix), np.sort(pairs, axis=1)
    indices = np.full(matrix.shape, -1)
    indices[matrix > 0] = np.arange(np.count_nonzero(matrix))
    demand_indices = indices[tuple(pairs.T)]
    return Commodities(np.argwhere(matrix > 0), matrix[matrix > 0], is_symmetric, demand_indices, fractions)


@dataclass(frozen=True, eq=False)
class Paths:
    """Paths, each with the index of its commodity and a row of `incidence`."""

    commodities: Indices
    incidence: Incidence

    def __len__(self) -> int:
        return len(self.commodities)

    def __getitem__(self, selection: Indices | Mask) -> Paths:
        return Paths(self.commodities[selection], self.incidence[selection])

    def concatenate(self, other: Paths) -> Paths:
        """Return these paths followed by `other`."""
        from scipy.sparse import vstack

        incidence = vstack([self.incidence, other.incidence], format="csr")
        return Paths(np.concatenate([self.commodities, other.commodities]), incidence)

    def compute_loads(self, flows: Array) -> Array:
        """Return the sum of the paths' `flows` on each resource."""
        loads: Array = flows @ self.incidence
        return loads

    def compute_minima(self, values: Array) -> Array:
        """Return, for each path, the least of its resources' `values`."""
        minima: Array = np.minimum.reduceat(values[self.incidence.indices], self.incidence.indptr[:-1])
        return minima


@dataclass(frozen=True, eq=False)
class Arcs:
    """Directed arcs in CSR order. `keys` is tail × `node_count` + head, and `resources` has each arc's resource."""

    node_count: int
    keys: Indices
    heads: Any
    row_starts: Any
    resources: Indices


@dataclass(frozen=True, eq=False)
class FlowNetwork:
    """A graph with its commodities. By resource, `capacities_bps` is 0 if down and infinite if unlimited.

    `source_nodes` and `sink_nodes` have each commodity's ends. The first `link_count` edges are the laser links.
    """

    commodities: Commodities
    arcs: Arcs
    source_nodes: Indices
    sink_nodes: Indices
    link_count: int
    capacities_bps: Array
    delays_s: Array

    @property
    def resources_per_edge(self) -> int:
        """1 if both directions of an edge share a resource of twice the rate, and otherwise 2."""
        return 1 if self.commodities.is_symmetric else 2

    @cached_property
    def is_limited(self) -> Mask:
        """Whether each resource has a finite, positive capacity."""
        return (self.capacities_bps > 0) & np.isfinite(self.capacities_bps)

    @cached_property
    def inverse_capacities(self) -> Array:
        """The utilization that 1 bit/s causes on each resource; 0 unless it is limited."""
        return 1 / np.where(self.is_limited, self.capacities_bps, np.inf)

    @cached_property
    def limit_distances(self) -> Array:
        """The least number of limited resources on a path of each commodity; infinite if it has no path."""
        return ShortestPaths(self, self.is_limited.astype(float)).distances

    @cached_property
    def is_reachable(self) -> Mask:
        """Whether each commodity has a path."""
        return np.isfinite(self.limit_distances)

    def disable_links(self, is_down: Mask) -> FlowNetwork:
        """Return the network without the laser links for which `is_down` is true. Resources keep their indices."""
        capacities_bps = self.capacities_bps.copy()
        capacities_bps[np.flatnonzero(np.repeat(is_down, self.resources_per_edge))] = 0.0
        return replace(self, capacities_bps=capacities_bps)

    def split_by_direction(self, loads_bps: Array) -> Array:
        """Return the resources' `loads_bps` by edge and direction, shaped (edges, 2)."""
        return (
            np.repeat(loads_bps[:, None] / 2, 2, axis=1) if self.commodities.is_symmetric else loads_bps.reshape(-1, 2)
        )


def build_flow_network(
    commodities: Commodities, links: Indices, legs: Indices, rates_bps: Array, delays_s: Array
) -> FlowNetwork:
    """Return the network of `links`, which are distinct pairs of satellites, and `legs`, of a station and a satellite.

    `rates_bps` and `delays_s` have a value for each link and then for each leg. Direction 0 of a link is from its first
    satellite, and of a leg is up.
    """
    stations, satellites = legs.T
    satellite_count = int(max(links.max(initial=0), satellites.max(initial=0))) + 1
    station_count = int(max(commodities.ends.max(), stations.max(initial=0))) + 1
    first_sink = satellite_count + station_count
    node_count = first_sink + station_count
    tails = np.concatenate([links, np.column_stack([satellite_count + stations, satellites])]).ravel()
    heads = np.concatenate([links[:, ::-1], np.column_stack([satellites, first_sink + stations])]).ravel()
    keys = tails * node_count + heads
    order = np.argsort(keys)
    row_starts = np.searchsorted(tails[order], np.arange(node_count + 1))
    if commodities.is_symmetric:
        resources, capacities_bps = order // 2, 2 * rates_bps
    else:
        resources, capacities_bps, delays_s = order, np.repeat(rates_bps, 2), np.repeat(delays_s, 2)
    return FlowNetwork(
        commodities=commodities,
        arcs=Arcs(node_count, keys[order], heads[order].astype(np.int32), row_starts.astype(np.int32), resources),
        source_nodes=satellite_count + commodities.ends[:, 0],
        sink_nodes=first_sink + commodities.ends[:, 1],
        link_count=len(links),
        capacities_bps=capacities_bps,
        delays_s=delays_s,
    )


class ShortestPaths:
    """Each commodity's shortest path for the resources' `lengths`. `distances` is infinite where there is none."""

    def __init__(self, network: FlowNetwork, lengths: Array) -> None:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        self._network = network
        arcs = network.arcs
        # SciPy keeps an explicit 0 as an arc of no length.
        arc_lengths = np.where(network.capacities_bps > 0, lengths, np.inf)[arcs.resources]
        graph = csr_array((arc_lengths, arcs.heads, arcs.row_starts), shape=(arcs.node_count, arcs.node_count))
        sources, self._tree_indices = np.unique(network.source_nodes, return_inverse=True)
        distances, self._predecessors = dijkstra(graph, indices=sources, return_predecessors=True)
        self.distances: Array = distances[self._tree_indices, network.sink_nodes]

    def trace(self, commodities: Indices) -> Paths:
        """Return the paths of `commodities`, each of which must be reachable."""
        from scipy.sparse import csr_array

        network = self._network
        node_count = network.arcs.node_count
        rows = np.arange(len(commodities))
        trees, heads = self._tree_indices[commodities], network.sink_nodes[commodities]
        step_rows, step_keys = [rows[:0]], [rows[:0]]
        while rows.size:
            tails = self._predecessors[trees, heads].astype(np.intp)
            has_tail = tails >= 0
            if not has_tail.all():
                rows, trees, heads, tails = rows[has_tail], trees[has_tail], heads[has_tail], tails[has_tail]
            step_rows.append(rows)
            step_keys.append(tails * node_count + heads)
            heads = tails
        resources = network.arcs.resources[np.searchsorted(network.arcs.keys, np.concatenate(step_keys))]
        shape = len(commodities), len(network.capacities_bps)
        return Paths(commodities, csr_array((np.ones(resources.size), (np.concatenate(step_rows), resources)), shape))
