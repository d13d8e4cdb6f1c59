"""The fastest route and the one of fewest hops, with their acquisition counted.

A router minimizes a sum over hops, and the time until every hop has acquired is no such sum. A typed time is the same
for every route with a laser hop, so one search is enough. A scan's time grows with the hops' lengths and with their
number. The router is then run again, for shorter hops and for fewer, and its answers are compared by whole latency.
That does not prove the best answer fastest: a route that none of those searches gives may be slightly faster.
"""

import math
from dataclasses import dataclass

import numpy as np

from oisl_core.orbits.router.labels import RouteSolution
from oisl_core.orbits.router.link_list import LinkListRouter
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.hops import IS_PIPELINED
from oisl_core.studies.network.route.graph import AllPairsRouter, GraphRouter, NetworkGraph

# Each further search allows only hops that acquire sooner, by this fraction, than the longest hop of the last answer.
_TIME_REDUCTIONS = (0.0, 0.0, 0.002, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32)
# One pipelined search among thousands of satellites can take many seconds, so there are fewer of those.
_COARSE_TIME_REDUCTIONS = (0.0, 0.02, 0.5)
_FEWER_HOPS_ATTEMPTS = 3
_SECOND_HOP_ATTEMPTS = 3
# Factors that move a bound just past a value, so that rounding cannot decide whether the value is within it.
_JUST_UNDER = 1 - 1e-9
_JUST_OVER = 1 + 1e-12


@dataclass(frozen=True, eq=False)
class RouteCandidate:
    """A route that a search has found. `cost_s` is the router's, which has a processing delay for every leg."""

    path: list[int]
    lengths_m: Array
    cost_s: float
    acquisition_s: float

    @property
    def hops(self) -> int:
        """The number of laser hops."""
        return len(self.path) - 1

    @property
    def total_s(self) -> float:
        """The router's cost plus the acquisition time."""
        return self.cost_s + self.acquisition_s


class RouteSearch:
    """The searches of one instant. With `balance_hops`, a tie favours the route with the shorter hops."""

    def __init__(
        self, scenario: Scenario, graph: NetworkGraph, router: GraphRouter, positions: Array, *, balance_hops: bool
    ) -> None:
        self._router = router
        self._positions = positions
        self._acquisition_times = graph.acquisition_times
        # Shorter hops scan sooner, so with a scan they are always preferred.
        self._balance_hops = balance_hops or graph.acquisition_times.is_scanned
        self._satellite_ends = graph.constellation.satellite_ends
        # A router's cost has one processing delay too many, so the deadline gets one too.
        self._deadline_s = scenario["relay.deadline"] + scenario["relay.processing_delay"]
        is_slow = isinstance(router, AllPairsRouter) and IS_PIPELINED.select(scenario)
        self._time_reductions = _COARSE_TIME_REDUCTIONS if is_slow else _TIME_REDUCTIONS
        self._candidates: dict[tuple[int, ...], RouteCandidate] = {}

    def find_fastest(self) -> RouteCandidate | None:
        """Return the route of minimum latency, or None. It is never slower than that of `find_fewest_hops`."""
        solution = self._router.find_fastest()
        if not solution:
            return None
        candidate = self._add_candidate(self._router, solution)
        if candidate.acquisition_s and not self._satellite_ends:
            self._search_zero_hop_route()
        if self._acquisition_times.is_scanned:
            self._search_shorter_hops(candidate)
            self._search_shorter_second_hop()
            self._search_fewer_hops_within_deadline()
        return self._select_fastest()

    def find_fewest_hops(self) -> RouteCandidate:
        """Return the route of fewest hops that meets the deadline, or else the fastest. Call `find_fastest` first."""
        fastest = self._select_fastest()
        if not self._acquisition_times.is_scanned and fastest.hops:
            allowed_s = max((self._deadline_s - fastest.acquisition_s) * _JUST_OVER, fastest.cost_s)
            solution = self._router.find_fewest_hops(allowed_s, fastest.hops - 1)
            if solution:
                return self._add_candidate(self._router, solution)
        return self._select_fewest_within_deadline()

    def _add_candidate(self, router: GraphRouter, solution: RouteSolution) -> RouteCandidate:
        """Store `solution` as a candidate, and return that candidate."""
        path = router.balance_hop_lengths(solution).path if self._balance_hops else solution.path
        key = tuple(path)
        if key not in self._candidates:
            lengths_m = np.linalg.norm(np.diff(self._positions[path], axis=0), axis=1)
            self._candidates[key] = RouteCandidate(
                path=path,
                lengths_m=lengths_m,
                cost_s=solution.cost_s,
                acquisition_s=self._acquisition_times.compute_route_time_s(lengths_m),
            )
        return self._candidates[key]

    def _select_fastest(self) -> RouteCandidate:
        return min(self._candidates.values(), key=lambda candidate: (candidate.total_s, candidate.hops))

    def _select_fewest_within_deadline(self) -> RouteCandidate:
        timely_candidates = [
            candidate for candidate in self._candidates.values() if candidate.total_s <= self._deadline_s
        ]
        return min(
            timely_candidates, key=lambda candidate: (candidate.hops, candidate.total_s), default=self._select_fastest()
        )

    def _could_be_fastest(self, solution: RouteSolution) -> bool:
        """Return whether `solution` would beat every candidate if it acquired in the minimum time of any hop."""
        return solution.cost_s + self._acquisition_times.min_time_s < self._select_fastest().total_s

    def _compute_min_acquisition_s(self, max_hops: int) -> float:
        """Return a lower bound on the acquisition time of any route that has from one to `max_hops` hops."""
        if len(self._satellite_ends) < 2:
            return self._acquisition_times.min_time_s
        source, destination = self._positions[self._satellite_ends]
        equal_hop_m = math.dist(source, destination) / max_hops
        return float(self._acquisition_times.interpolate_times_s(np.array([equal_hop_m]))[0])

    def _restrict_to_shorter_hops(
        self, candidate: RouteCandidate, *, time_reduction: float, max_acquisition_s: float
    ) -> GraphRouter | None:
        """Return a router whose hops all acquire sooner than the candidate's longest hop; None if no hop can.

        They acquire sooner by the fraction `time_reduction` or more, and within `max_acquisition_s`.
        """
        if not candidate.hops:
            return None
        longest_m = float(candidate.lengths_m.max())
        longest_hop_time_s = float(self._acquisition_times.interpolate_times_s(np.array([longest_m]))[0])
        acquisition_s = min(longest_hop_time_s * (1 - time_reduction), max_acquisition_s)
        if acquisition_s <= self._acquisition_times.min_time_s:
            return None
        return self._router.limit_hop_length(
            min(self._acquisition_times.find_max_length_m(acquisition_s), longest_m * _JUST_UNDER)
        )

    def _search_zero_hop_route(self) -> None:
        """Add the best route through a single satellite between two ground stations, which has nothing to acquire."""
        without_hops = self._router.limit_hop_length(-math.inf)
        solution = without_hops.find_fastest()
        if solution:
            self._add_candidate(without_hops, solution)

    def _search_shorter_hops(self, candidate: RouteCandidate) -> None:
        """Add the fastest routes with ever shorter hops, for as long as one could be the fastest."""
        self._search_fewer_hops(self._router, candidate)
        for time_reduction in self._time_reductions:
            # With hops excluded the cost cannot fall, so a faster route has only this long to acquire.
            max_acquisition_s = self._select_fastest().total_s - candidate.cost_s
            router = self._restrict_to_shorter_hops(
                candidate, time_reduction=time_reduction, max_acquisition_s=max_acquisition_s
            )
            if not router:
                return
            solution = router.find_fastest()
            if not solution or not self._could_be_fastest(solution):
                return
            candidate = self._add_candidate(router, solution)
            self._search_fewer_hops(router, candidate)

    def _search_fewer_hops(self, router: GraphRouter, candidate: RouteCandidate) -> None:
        """Add routes that have fewer hops to acquire than the candidate, and so could be the fastest."""
        max_hops = candidate.hops - 1
        if max_hops < 1:
            return
        allowed_s = self._select_fastest().total_s - self._compute_min_acquisition_s(max_hops)
        for _ in range(_FEWER_HOPS_ATTEMPTS):
            if allowed_s < candidate.cost_s:
                return
            solution = router.find_fewest_hops(allowed_s, max_hops)
            if not solution:
                return
            self._add_candidate(router, solution)
            allowed_s = solution.cost_s * _JUST_UNDER

    def _search_shorter_second_hop(self) -> None:
        """Add routes that keep the fastest route's longest hop, which may be unavoidable, but not its next longest."""
        if not isinstance(self._router, LinkListRouter):
            return
        candidate = self._select_fastest()
        for _ in range(_SECOND_HOP_ATTEMPTS):
            if candidate.hops < 2:
                return
            second_m, longest_m = np.sort(candidate.lengths_m)[-2:]
            router = self._router.limit_hop_length(second_m * _JUST_UNDER, exempt_length_m=longest_m)
            solution = router.find_fastest()
            if not solution or not self._could_be_fastest(solution):
                return
            candidate = self._add_candidate(router, solution)

    def _search_fewer_hops_within_deadline(self) -> None:
        """Add routes that may meet the deadline with fewer hops than the fastest has."""
        fastest = self._select_fastest()
        router: GraphRouter | None = self._router
        for time_reduction in self._time_reductions:
            max_hops = min(self._select_fewest_within_deadline().hops, fastest.hops - 1)
            if not router or max_hops < 1:
                return
            allowed_s = self._deadline_s - self._compute_min_acquisition_s(max_hops)
            if allowed_s <= 0:
                return
            solution = router.find_fewest_hops(allowed_s, max_hops)
            if not solution:
                return
            candidate = self._add_candidate(router, solution)
            if candidate.total_s > self._deadline_s:
                # The lower bound was too optimistic, so allow for the acquisition times of real routes.
                for acquisition_s in (candidate.acquisition_s, fastest.acquisition_s):
                    solution = router.find_fewest_hops(self._deadline_s - acquisition_s, max_hops)
                    if solution:
                        self._add_candidate(router, solution)
            router = self._restrict_to_shorter_hops(
                candidate, time_reduction=time_reduction, max_acquisition_s=self._deadline_s
            )
