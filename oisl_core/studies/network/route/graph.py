"""A scenario's satellites and terminals as a graph, at any instant."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from oisl_core.diagnostics.route import MarginRangeLimits
from oisl_core.orbits.ground_stations import GroundStation
from oisl_core.orbits.propagation import compute_greenwich_angle, compute_sun_direction
from oisl_core.orbits.router.all_pairs import Router
from oisl_core.orbits.router.hop_costs import LENGTH_CELLS, HopCosts, LatencyModel
from oisl_core.orbits.router.labels import RouteEndpoint, RouteSolution
from oisl_core.orbits.router.link_list import LinkList, LinkListRouter
from oisl_core.orbits.router.pruning import RelayPruner
from oisl_core.orbits.visibility import States
from oisl_core.physics.constants import LIGHT_SPEED_M_S
from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_point_ahead
from oisl_core.studies.network.acquisition_times import AcquisitionTimeTable
from oisl_core.studies.network.constellation import Constellation, LinkEnd, build_link_plan
from oisl_core.studies.network.hops import (
    IS_PIPELINED,
    HopGeometry,
    build_hop_curve,
    evaluate_hops,
    insert_hop_transitions,
    measure_hops,
    requires_margin,
)
from oisl_core.studies.network.route.margin_filter import MarginFilter
from oisl_core.studies.network.snapshot import take_snapshot

# For many searches, it is faster to list every visible pair of up to this many satellites.
MAX_LISTED_SATELLITES = 1600
# With this few satellites, every pair's rate at one instant is computed exactly and none is read from the table.
_MAX_EXACT_SATELLITES = 90
# The cost table extends by this factor past the longest possible hop: over time, so that it serves later instants.
_RANGE_FACTOR_OVER_TIME = 1.2
_RANGE_FACTOR_FOR_ROUNDING = 1 + 1e-9

# Over time, the table's transverse speed is higher by this factor, so that it serves later instants.
_SPEED_FACTOR_OVER_TIME = 1.002

# Satellites, by their indices in the catalogue.
Indices = NDArray[np.int_]


class AllPairsRouter:
    """A Router among the usable satellites alone, whose paths have their indices in the whole catalogue."""

    def __init__(self, router: Router, usable: Indices) -> None:
        self._router = router
        self._usable = usable

    def find_fastest(self) -> RouteSolution | None:
        """Return the route of minimum latency, or None if no chain of hops joins the ends."""
        solution = self._router.find_fastest()
        return self._map_to_catalogue(solution) if solution else None

    def find_fewest_hops(self, deadline_s: float, max_hops: int) -> RouteSolution | None:
        """Return the fastest of the routes with the fewest hops, up to `max_hops`, that meet `deadline_s`."""
        solution = self._router.find_fewest_hops(deadline_s, max_hops)
        return self._map_to_catalogue(solution) if solution else None

    def limit_hop_length(self, max_length_m: float) -> AllPairsRouter:
        """Return a router that uses no hop longer than `max_length_m`."""
        return AllPairsRouter(self._router.limit_hop_length(max_length_m), self._usable)

    def balance_hop_lengths(self, solution: RouteSolution) -> RouteSolution:
        """Return this route, with each relay swapped for one with shorter hops where that costs no time."""
        local_solution = RouteSolution(np.searchsorted(self._usable, solution.path).tolist(), solution.cost_s)
        return self._map_to_catalogue(self._router.balance_hop_lengths(local_solution))

    def _map_to_catalogue(self, solution: RouteSolution) -> RouteSolution:
        return RouteSolution(self._usable[solution.path].tolist(), solution.cost_s)


GraphRouter = LinkListRouter | AllPairsRouter


class NetworkGraph:
    """A factory of routers, one per instant. A hop that cannot acquire, or fails `margin_filter`, is excluded.

    `check_cancelled` is called often, and cancels by raising. A router's cost has a processing delay for every leg,
    which is one more than a route has. `planned_pairs` is shaped (links, 2), or None if any visible pair may link.
    `margin_filter` is None until `build_router` has tabulated the costs, and for a receiver with no bit rate.

    With a point-ahead error, each planned link has the rate of its own transverse speed. Without a plan, every hop has
    `search_speed_m_s`, twice the greatest orbital speed so far, which is otherwise None.
    """

    def __init__(
        self, scenario: Scenario, constellation: Constellation, check_cancelled: Callable[[], None], *, over_time: bool
    ) -> None:
        self._scenario = scenario
        self.constellation = constellation
        self._check_cancelled = check_cancelled
        self._over_time = over_time
        self.acquisition_times = AcquisitionTimeTable(scenario)
        self.planned_pairs: Indices | None = None
        self._planned_links: LinkList | None = None
        plan = build_link_plan(scenario, constellation)
        if plan:
            self.planned_pairs = np.concatenate([*plan.values()])
            self._planned_links = LinkList(self.planned_pairs, len(constellation.catalogue))
        self._uses_point_ahead = uses_point_ahead(scenario)
        self._uses_link_rates = self._uses_point_ahead and self.planned_pairs is not None
        self.search_speed_m_s: float | None = None
        self._costs: HopCosts | None = None
        self._pruner: RelayPruner | None = None
        self.margin_filter: MarginFilter | None = None
        self._latency_model = LatencyModel(
            data_bits=scenario["relay.data_size"],
            is_pipelined=IS_PIPELINED.select(scenario),
            per_metre_s=1 / LIGHT_SPEED_M_S if scenario["relay.propagation"] else 0.0,
            per_hop_s=scenario["relay.processing_delay"],
        )

    @property
    def supports_cost_limit(self) -> bool:
        """Whether `build_router` accepts a finite `max_cost_s`. That needs one search of a sum, between satellites."""
        return (
            self._planned_links is None
            and len(self.constellation.satellite_ends) == 2
            and not (self._latency_model.is_pipelined or self.acquisition_times.is_scanned)
        )

    def build_router(self, states: States, days: float, max_cost_s: float = math.inf) -> GraphRouter | None:
        """Return the router for `states` at `days`; None if an end has no working satellite above the grazing height.

        The router may lack routes whose cost exceeds `max_cost_s`.
        """
        positions = states.positions
        radii_m = _compute_norms(positions)
        is_usable = radii_m > self.constellation.visibility.clear_radius_m
        is_usable[list(self.constellation.failed)] = False
        source = self._build_endpoint(self.constellation.ends[0], positions, is_usable, days)
        destination = self._build_endpoint(self.constellation.ends[1], positions, is_usable, days)
        if not source.nodes.size or not destination.nodes.size:
            return None
        usable = np.flatnonzero(is_usable)
        max_range_m = self.constellation.visibility.compute_max_range_m(float(radii_m[usable].max()))
        if self._uses_point_ahead and not self._uses_link_rates:
            self._update_search_speed(compute_max_relative_speed_m_s(states))
        costs = self._get_costs(max_range_m, positions[usable])
        links = self._build_link_list(positions, usable, min(max_range_m, costs.max_usable_length_m), max_cost_s)
        if links is None:
            endpoints = _renumber_endpoint(source, usable), _renumber_endpoint(destination, usable)
            router = Router(
                states[usable],
                endpoints,
                self.constellation.visibility.select_satellites(usable),
                self._compute_sun_direction(days),
                costs,
                self._check_cancelled,
            )
            return AllPairsRouter(router, usable)
        snapshot = take_snapshot(self.constellation, links.pairs, states, days)
        endpoints = source, destination
        rates_bps = None
        if self._uses_link_rates:
            rates_bps = snapshot.compute_rates_bps(self._scenario, lambda _: self._check_cancelled())
        return LinkListRouter(
            links,
            snapshot.range_m,
            snapshot.is_up,
            endpoints,
            costs,
            self._check_cancelled,
            prefer_balanced_hops=self.acquisition_times.is_scanned,
            rates_bps=rates_bps,
        )

    @property
    def margin_limits(self) -> MarginRangeLimits | None:
        """The hop lengths that have the required margin; None if it excludes no hop."""
        return self.margin_filter.limits if self.margin_filter else None

    def compute_latency_s(self, hops: HopGeometry, ground_m: float) -> float:
        """Return the latency, without acquisition, of the 1-D `hops` and `ground_m` of ground legs.

        The rates are tabulated unless they depend on the hops' speeds. `build_router` must have made the table.
        """
        assert self._costs
        rates_bps = None
        if self._uses_point_ahead and np.size(hops.range_m):
            sweep = evaluate_hops(self._scenario, hops, ["average_rate_bps"], lambda _: self._check_cancelled(), ())
            rates_bps = sweep.results["average_rate_bps"]
        bottleneck_s, additive_s = self._costs.compute_cost(np.asarray(hops.range_m), rates_bps)
        ground_legs = 2 - len(self.constellation.satellite_ends)
        # The last leg ends at the destination, which adds no processing delay.
        other_s = self._latency_model.per_metre_s * ground_m + (ground_legs - 1) * self._latency_model.per_hop_s
        return float(bottleneck_s.max(initial=0.0) + additive_s.sum() + other_s)

    def measure_route(self, states: States, route_path: list[int], lengths_m: Array) -> HopGeometry:
        """Return the hops of `route_path`, which are `lengths_m` long. They have speeds only if those matter."""
        if not self._uses_point_ahead:
            return HopGeometry(lengths_m)
        path = np.array(route_path)
        return measure_hops(states, path[:-1], path[1:])

    def _update_search_speed(self, speed_m_s: float) -> None:
        """If `search_speed_m_s` is below `speed_m_s`, raise it and discard the cost table."""
        if self.search_speed_m_s is None or speed_m_s > self.search_speed_m_s:
            self.search_speed_m_s = speed_m_s * (_SPEED_FACTOR_OVER_TIME if self._over_time else 1.0)
            self._costs = None

    def _build_endpoint(self, end: LinkEnd, positions: Array, is_usable: Mask, days: float) -> RouteEndpoint:
        """Return the usable satellites through which this end can be reached."""
        if isinstance(end, GroundStation):
            nodes, ranges_m = self.constellation.elevation_mask.find_visible(
                end, compute_greenwich_angle(days), positions
            )
            costs_s = self._latency_model.per_metre_s * ranges_m + self._latency_model.per_hop_s
        else:
            nodes = np.array([end])
            ranges_m = costs_s = np.zeros(1)
        is_kept = is_usable[nodes]
        return RouteEndpoint(nodes[is_kept], ranges_m[is_kept], costs_s[is_kept])

    def _compute_sun_direction(self, days: float) -> Array:
        # The Sun's direction is costly, and counts only with an exclusion.
        return compute_sun_direction(days) if self.constellation.visibility.sun_exclusion_rad else np.zeros(3)

    def _build_link_list(
        self, positions: Array, usable: Indices, max_range_m: float, max_cost_s: float
    ) -> LinkList | None:
        """Return the planned links, or every pair within reach if such a list saves time; otherwise None."""
        if self._planned_links is not None:
            return self._planned_links
        has_many_searches = self._over_time or self.acquisition_times.is_scanned
        if not has_many_searches or usable.size > MAX_LISTED_SATELLITES:
            return None
        if self._pruner and max_cost_s < math.inf:
            end_positions = positions[self.constellation.satellite_ends]
            usable = usable[self._pruner.find_candidates(positions[usable], end_positions, max_cost_s)]
        max_length_m = min(max_range_m, max(self.acquisition_times.max_length_m, 0.0))
        return LinkList(usable[_find_pairs_within(positions[usable], max_length_m)], len(positions))

    def _get_costs(self, max_range_m: float, positions: Array) -> HopCosts:
        """Return a cost table for hops of up to `max_range_m`. The last table is reused while it covers that."""
        if self._costs is None or self._costs.edges_m[-1] <= max_range_m:
            costs = self._build_costs(max_range_m, positions)
            self._costs = costs.limit_hop_length(self.acquisition_times.max_length_m)
            self._pruner = RelayPruner(self._costs)
        return self._costs

    def _build_costs(self, max_range_m: float, positions: Array) -> HopCosts:
        if self._uses_link_rates:
            # Every link brings its own rate, so the table's rates are never read.
            return HopCosts(np.ones_like, max_range_m * _RANGE_FACTOR_OVER_TIME, self._latency_model, np.zeros(0))
        scenario = self._scenario
        if self.search_speed_m_s is not None:
            scenario = scenario.replace_unchecked({"link.transverse_speed": self.search_speed_m_s})
        min_length_m = 0.0
        pair_lengths_m = np.zeros(0)
        if self._over_time:
            max_range_m *= _RANGE_FACTOR_OVER_TIME
        else:
            # At one instant the hops that can occur are known, so the table can be fitted to them.
            max_range_m *= _RANGE_FACTOR_FOR_ROUNDING
            if 1 < len(positions) <= MAX_LISTED_SATELLITES:
                min_length_m = min(_compute_min_hop_length_m(positions), max_range_m / 8)
            if len(positions) <= _MAX_EXACT_SATELLITES:
                pair_lengths_m = np.linalg.norm(positions[:, None] - positions, axis=-1).ravel()
        rate = build_hop_curve(
            scenario, "average_rate_bps", min_length_m, max_range_m, lambda _: self._check_cancelled()
        )
        knots_m = insert_hop_transitions(scenario, np.linspace(0.0, max_range_m, LENGTH_CELLS + 1))
        if requires_margin(self._scenario):
            self.margin_filter = MarginFilter(scenario, min_length_m, max_range_m, lambda _: self._check_cancelled())
            rate = self.margin_filter.mask_rate(rate)
            knots_m = np.append(knots_m, self.margin_filter.breakpoints_m)
        exact_lengths_m = np.concatenate([knots_m, [min_length_m], pair_lengths_m])
        return HopCosts(
            lambda lengths_m: rate(np.maximum(lengths_m, min_length_m)),
            max_range_m,
            self._latency_model,
            exact_lengths_m,
        )


def compute_max_relative_speed_m_s(states: States) -> float:
    """Return twice the greatest orbital speed in `states`, which bounds the transverse speed of any hop."""
    return 2 * float(np.nanmax(_compute_norms(states.velocities), initial=0.0))


def _compute_norms(vectors: Array) -> Array:
    """Return the length of each row. It is faster than `np.linalg.norm`, which counts at every time step."""
    return np.sqrt(np.einsum("ni,ni->n", vectors, vectors))


def _renumber_endpoint(endpoint: RouteEndpoint, usable: Indices) -> RouteEndpoint:
    """Return the endpoint with its satellites counted among the usable ones alone."""
    return replace(endpoint, nodes=np.searchsorted(usable, endpoint.nodes))


def _find_pairs_within(positions: Array, max_range_m: float) -> Indices:
    from scipy.spatial import KDTree

    return KDTree(positions).query_pairs(max_range_m, output_type="ndarray")


def _compute_min_hop_length_m(positions: Array) -> float:
    """Return slightly less than the distance between the two nearest satellites. No rate is needed below it."""
    from scipy.spatial import KDTree

    distances_m, _ = KDTree(positions).query(positions, k=2)
    # Each satellite's nearest point is itself.
    return 0.99 * float(distances_m[:, 1].min())
