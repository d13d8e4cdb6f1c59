"""The search space of a route: its satellites, the cost of each hop, and lower bounds on a route's cost.

Costs are in s. An `upper_bound` is a limit on a route's latency.
"""

from collections.abc import Callable
from copy import copy

import numpy as np

from oisl_core.orbits.router.hop_costs import Cost, CostLowerBounds, HopCosts
from oisl_core.orbits.router.labels import RouteEndpoint
from oisl_core.orbits.visibility import Cause, States, VisibilityConstraints
from oisl_core.physics.numerics.arrays import Array, Indices

# Latencies closer than this fraction are a tie.
TIE_TOLERANCE = 1e-12
# A factor that keeps a bound from excluding its own value through rounding.
ROUNDING_FACTOR = 1 + 1e-9
# An upper bound that only an infinite cost exceeds.
MAX_FINITE_COST = 1e300
# For more hops than this, the lower bound for an unlimited hop count is used.
MAX_BOUND_HOPS = 48


class RouteSpace:
    """Satellites at one instant, and a route's two endpoints. A hop may join any pair that `visibility` allows.

    `ground_s` is the minimum delay of both legs to the ground. `from_source` and `to_target` are each satellite's angle
    in rad, at the Earth's centre, from the nearest satellite of that endpoint.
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
        from scipy.spatial import KDTree

        self._states = states
        self.positions = states.positions
        self._visibility = visibility
        self._sun = sun
        self.costs = costs
        self.check_cancelled = check_cancelled
        self.source, self.target = endpoints
        self.ground_s = float(sum(endpoint.additive.min() for endpoint in endpoints))
        radii = np.linalg.norm(self.positions, axis=1)
        self._min_radius_m = float(radii.min())
        self._lower_bounds = CostLowerBounds(costs, self._min_radius_m)
        directions = self.positions / radii[:, None]
        self.from_source = _compute_angles_to(self.source, directions)
        self.to_target = _compute_angles_to(self.target, directions)
        self._separation_rad = self.to_target[self.source.nodes].min()
        # Neighbours in the tree's order are neighbours in space, so a run of labels shares its candidates.
        self.spatial_order = np.argsort(KDTree(self.positions).indices)

    def limit_hop_length(self, max_length_m: float) -> RouteSpace:
        """Return a copy that allows no hop longer than `max_length_m`."""
        limited = copy(self)
        limited.costs = self.costs.limit_hop_length(max_length_m)
        limited._lower_bounds = CostLowerBounds(limited.costs, self._min_radius_m)
        return limited

    def has_outgoing_hop(self, endpoint: RouteEndpoint) -> bool:
        """Return whether any satellite of an endpoint has a link to a satellite outside the endpoint."""
        others = np.setdiff1d(np.arange(len(self.positions)), endpoint.nodes)
        return any(np.isfinite(self.compute_hop_costs(node, others).total).any() for node in endpoint.nodes)

    def compute_hop_costs(self, starts: Indices, stops: Indices) -> Cost:
        """Return the cost of the hops from `starts` to `stops`; `additive` is infinite where there is no link."""
        bottleneck, additive = self.costs.compute_cost(
            np.linalg.norm(self.positions[stops] - self.positions[starts], axis=-1)
        )
        causes = self._visibility.compute_link_causes(self._states, starts, stops, self._sun)
        return Cost(bottleneck, np.where(causes == Cause.NONE, additive, np.inf))

    def compute_lower_bounds(self, angles: Array, max_hops: int | None) -> Cost:
        """Return lower bounds on the cost of routes across `angles` in at most `max_hops` hops; None means no limit."""
        if max_hops is not None and max_hops > MAX_BOUND_HOPS:
            max_hops = None
        return self._lower_bounds.compute_bounds(angles, max_hops)

    def compute_min_latency(self, max_hops: int | None) -> float:
        """Return a lower bound on the whole route's latency, its legs to the ground included."""
        return float(self.compute_lower_bounds(np.asarray(self._separation_rad), max_hops).total) + self.ground_s

    def compute_min_hop_latency(self) -> float:
        """Return a lower bound on the latency of any single hop."""
        return float((self.costs.cell_bottleneck + self.costs.cell_additive).min())

    def compute_max_hop_length(self, upper_bound: float) -> float:
        """Return the longest hop in m that a route under `upper_bound` can have, given its minimum additive cost."""
        costs = self.costs
        min_sum = self.compute_lower_bounds(np.asarray(self._separation_rad), None).additive
        min_cost_by_cell = costs.cell_bottleneck + np.maximum(costs.cell_additive, min_sum)
        feasible_cells = np.flatnonzero(min_cost_by_cell <= min(upper_bound, MAX_FINITE_COST))
        return float(costs.edges_m[feasible_cells[-1] + 1]) if feasible_cells.size else 0.0

    def find_candidate_relays(self, upper_bound: float, max_hops: int | None) -> Indices:
        """Return the satellites through which some route might stay under the upper bound."""
        before = self.compute_lower_bounds(self.from_source, max_hops)
        after = self.compute_lower_bounds(self.to_target, max_hops)
        min_latencies = (
            np.maximum(before.bottleneck, after.bottleneck) + before.additive + after.additive + self.ground_s
        )
        # To reach an endpoint's satellite directly is never slower.
        return np.setdiff1d(
            np.flatnonzero(min_latencies <= upper_bound), np.append(self.source.nodes, self.target.nodes)
        )


def _compute_angles_to(endpoint: RouteEndpoint, directions: Array) -> Array:
    """Return the geocentric angle from each of `directions` to the nearest satellite of `endpoint`."""
    return np.arccos(np.clip((directions @ directions[endpoint.nodes].T).max(axis=1), -1, 1))


def compute_distance_matrix(first: Array, second: Array) -> Array:
    """Return the distance from each row of `first` to each row of `second`, as a matrix."""
    from scipy.spatial.distance import cdist

    return cdist(first, second)
