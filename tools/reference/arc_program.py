"""Multi-commodity flows as full linear programs over arcs, with one commodity for each source station."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


@dataclass(frozen=True)
class Graph:
    """`links` has pairs of satellites, `legs` a station and a satellite, and `pairs` each demand's two stations.

    `rates` and `delays` have a value for each link and then for each leg. A rate may be infinite.
    """

    links: np.ndarray
    legs: np.ndarray
    rates: np.ndarray
    delays: np.ndarray
    pairs: np.ndarray
    weights: np.ndarray

    @property
    def fractions(self):
        return self.weights / self.weights.sum()


@dataclass(frozen=True)
class _Constraints:
    """Flow is conserved if `flows` x = `deliveries` y, for arc flows x and carried demands y; `loads` x ≤ `limits`."""

    flows: sparse.sparray
    deliveries: sparse.sparray
    loads: sparse.sparray
    limits: np.ndarray
    delays: np.ndarray


def _build_constraints(graph):
    satellite_count = max(graph.links.max(initial=0), graph.legs[:, 1].max(initial=0)) + 1
    node_count = satellite_count + max(graph.pairs.max(), graph.legs[:, 0].max(initial=0)) + 1
    edges = np.vstack([graph.links, graph.legs + np.array([satellite_count, 0])])
    tails, heads = np.vstack([edges, edges[:, ::-1]]).T
    rates, delays = np.tile(graph.rates, 2), np.tile(graph.delays, 2)
    arc_identity, node_identity = (sparse.eye_array(count, format="csc") for count in (len(tails), node_count))
    flows, deliveries, used_arcs = [], [], []
    for source in np.unique(graph.pairs[:, 0]):
        # No arc leaves any other station, so none relays.
        source_node = satellite_count + source
        arcs = np.flatnonzero(((tails < satellite_count) | (tails == source_node)) & (heads != source_node))
        other_nodes = np.flatnonzero(np.arange(node_count) != source_node)
        flows.append((node_identity[:, heads[arcs]] - node_identity[:, tails[arcs]])[other_nodes])
        sinks = node_identity[:, satellite_count + graph.pairs[:, 1]][other_nodes]
        deliveries.append(sinks @ sparse.diags_array((graph.pairs[:, 0] == source).astype(float)))
        used_arcs.append(arcs)
    arcs, limited = np.concatenate(used_arcs), np.flatnonzero(np.isfinite(rates))
    loads = arc_identity[:, arcs][limited]
    return _Constraints(sparse.block_diag(flows), sparse.vstack(deliveries), loads, rates[limited], delays[arcs])


def _solve(constraints, deliveries, costs, max_deliveries, min_total=0.0, method="highs", timeout_s=np.inf):
    """Return the least of `costs` over the arc flows and the delivery variables, which sum to `min_total` or more."""
    arc_count, delivery_count = constraints.flows.shape[1], deliveries.shape[1]
    result = linprog(
        costs,
        A_ub=sparse.block_diag([constraints.loads, -np.ones((1, delivery_count))]),
        b_ub=np.append(constraints.limits, -min_total),
        A_eq=sparse.hstack([constraints.flows, -deliveries]),
        b_eq=np.zeros(deliveries.shape[0]),
        bounds=np.column_stack([np.zeros(len(costs)), np.append(np.full(arc_count, np.inf), max_deliveries)]),
        method=method,
        options={"time_limit": timeout_s},
    )
    if result.status == 1:
        raise TimeoutError(f"linprog did not finish in {timeout_s} s.")
    is_unbounded = result.status == 3
    if not (result.success or is_unbounded):
        raise RuntimeError(f"linprog failed: {result.message}")
    return -np.inf if is_unbounded else result.fun


def solve_capacity(graph, **solver_options):
    """Return the maximum concurrent flow. Rates should be in a unit that makes them near 1."""
    constraints = _build_constraints(graph)
    deliveries = sparse.csc_array((constraints.deliveries @ graph.fractions)[:, None])
    return -_solve(constraints, deliveries, np.append(np.zeros(len(constraints.delays)), -1), np.inf, **solver_options)


def solve_carried(graph, offered, **solver_options):
    """Return the most of `offered` that can be carried."""
    constraints = _build_constraints(graph)
    costs = np.append(np.zeros(len(constraints.delays)), -np.ones(len(graph.pairs)))
    return -_solve(constraints, constraints.deliveries, costs, offered * graph.fractions, **solver_options)


def solve_mean_delay(graph, offered, carried):
    """Return the least mean delay of a flow that carries `carried` of `offered`."""
    constraints = _build_constraints(graph)
    costs = np.append(constraints.delays, np.zeros(len(graph.pairs)))
    return _solve(constraints, constraints.deliveries, costs, offered * graph.fractions, carried) / carried
