"""Tracking of which laser links have been up long enough to acquire, as a route is followed step by step."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import compress, pairwise
from typing import NamedTuple, Protocol

import numpy as np

from oisl_core.orbits.visibility import States
from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.acquisition_times import AcquisitionTimeTable, has_acquisition_delay
from oisl_core.studies.network.route.graph import Indices, NetworkGraph
from oisl_core.studies.network.route.search import RouteCandidate
from oisl_core.studies.network.snapshot import take_snapshot

_ROUNDING_S = 1e-9
# Between long steps, an acquisition time is divided into at most this many intervals, of at least this length.
_MAX_PROBE_COUNT = 8
_MIN_PROBE_INTERVAL_S = 10.0

# Gives the fastest route at any number of seconds from the start.
RouteFinder = Callable[[float], RouteCandidate | None]


class _Timer(NamedTuple):
    """The time at which a link will have acquired, from the steps at which it was up, and its last step down."""

    ready_s: float
    last_down_s: float


class AcquisitionTracker(Protocol):
    """A record of when each laser link will have acquired."""

    def advance(self, time_s: float, route: RouteCandidate | None, states: States, days: float) -> bool:
        """Advance to the step at `time_s`, and return whether it has a route whose links have all acquired."""


def build_acquisition_tracker(scenario: Scenario, graph: NetworkGraph, find_route: RouteFinder) -> AcquisitionTracker:
    """Return a new AcquisitionTracker for the acquisition model of `scenario` and the link plan of `graph`."""
    if not has_acquisition_delay(scenario):
        return _InstantTracker()
    if graph.planned_pairs is None:
        return _UnplannedLinkTracker(graph.acquisition_times, find_route)
    return _PlannedLinkTracker(graph, graph.planned_pairs)


def list_route_links(path: list[int] | None) -> list[tuple[int, int]]:
    """Return a route's laser links in order, each with its lower satellite first. No route has no links."""
    return [(min(hop), max(hop)) for hop in pairwise(path or ())]


class _InstantTracker:
    """With no acquisition time, every route is acquired."""

    def advance(self, time_s: float, route: RouteCandidate | None, states: States, days: float) -> bool:
        return route is not None


class _TimerTracker(ABC):
    """A tracker that decides acquisition from the steps so far and from the state one acquisition time earlier.

    A link comes up between two steps. So where the steps leave it undecided, it has acquired if it was also up
    one acquisition time ago. Between long steps, the time since then is sampled for interruptions too.
    """

    def __init__(self, acquisition_times: AcquisitionTimeTable) -> None:
        self._acquisition_times = acquisition_times
        self._first_step_s = self._previous_step_s = math.inf

    @abstractmethod
    def _update_timers(self, time_s: float, route: RouteCandidate | None, states: States, days: float) -> list[_Timer]:
        """Record this step, and return the timer of each link of its route."""

    @abstractmethod
    def _are_links_up(self, links: list[tuple[int, int]], time_s: float) -> Mask:
        """Return whether each link is up at a time between two steps."""

    def advance(self, time_s: float, route: RouteCandidate | None, states: States, days: float) -> bool:
        self._first_step_s = min(self._first_step_s, time_s)
        timers = self._update_timers(time_s, route, states, days)
        is_acquired = route is not None and self._is_acquired(time_s, route, timers)
        self._previous_step_s = time_s
        return is_acquired

    def _is_acquired(self, time_s: float, route: RouteCandidate, timers: list[_Timer]) -> bool:
        starts_s = time_s - self._acquisition_times.interpolate_times_s(route.lengths_m)
        undecided = []
        for link, timer, start_s in zip(list_route_links(route.path), timers, starts_s.tolist(), strict=True):
            if timer.ready_s <= time_s + _ROUNDING_S and start_s <= self._previous_step_s + _ROUNDING_S:
                continue
            if start_s <= timer.last_down_s + _ROUNDING_S:
                return False
            undecided.append((start_s, link))
        # The earliest start usually decides every link at once.
        undecided.sort()
        while undecided:
            start_s, _ = undecided[0]
            is_up = self._are_links_up([link for _, link in undecided], start_s)
            if not is_up[0]:
                return False
            undecided = list(compress(undecided, ~is_up))
        return not self._is_interrupted(time_s, list_route_links(route.path), starts_s)

    def _is_interrupted(self, time_s: float, links: list[tuple[int, int]], starts_s: Array) -> bool:
        """Return whether a link goes down between its start and `time_s`, where the steps are too long to show it."""
        window_s = time_s - max(float(starts_s.min(initial=time_s)), self._first_step_s)
        interval_s = max(window_s / _MAX_PROBE_COUNT, _MIN_PROBE_INTERVAL_S)
        if time_s - self._previous_step_s <= interval_s + _ROUNDING_S:
            return False
        for index in range(1, math.ceil(window_s / interval_s)):
            probe_s = time_s - index * interval_s
            is_down = ~self._are_links_up(links, probe_s)
            if (is_down & (starts_s <= probe_s)).any():
                return True
        return False


class _PlannedLinkTracker(_TimerTracker):
    """A tracker of planned links, which may be up outside the route. One that is up at the first step is acquired."""

    def __init__(self, graph: NetworkGraph, pairs: Indices) -> None:
        super().__init__(graph.acquisition_times)
        self._graph = graph
        self._pairs = pairs
        self._rows = {(first, second): row for row, (first, second) in enumerate(pairs.tolist())}
        self._ready_s = np.full(len(pairs), -np.inf)
        self._last_down_s = np.full(len(pairs), -np.inf)

    def _update_timers(self, time_s: float, route: RouteCandidate | None, states: States, days: float) -> list[_Timer]:
        snapshot = take_snapshot(self._graph.constellation, self._pairs, states, days)
        is_up = snapshot.is_up
        restart_ready_s = time_s + self._acquisition_times.interpolate_times_s(snapshot.range_m)
        self._ready_s = np.where(is_up, np.minimum(self._ready_s, restart_ready_s), np.inf)
        self._last_down_s[~is_up] = time_s
        rows = [self._rows[link] for link in list_route_links(route.path)] if route else []
        return [_Timer(float(self._ready_s[row]), float(self._last_down_s[row])) for row in rows]

    def _are_links_up(self, links: list[tuple[int, int]], time_s: float) -> Mask:
        constellation = self._graph.constellation
        satellites = np.ravel(links)
        states = constellation.compute_states(np.array([time_s]), satellites.tolist())
        pairs = np.arange(satellites.size).reshape(-1, 2)
        days = constellation.compute_day_number(time_s)
        return take_snapshot(constellation, pairs, states[:, 0], days, satellites.tolist()).is_up


class _UnplannedLinkTracker(_TimerTracker):
    """A tracker of links that are up only while in the route. The links of the first step are acquired."""

    def __init__(self, acquisition_times: AcquisitionTimeTable, find_route: RouteFinder) -> None:
        super().__init__(acquisition_times)
        self._find_route = find_route
        self._timers: dict[tuple[int, int], _Timer] = {}

    def _update_timers(self, time_s: float, route: RouteCandidate | None, states: States, days: float) -> list[_Timer]:
        previous_timers, self._timers = self._timers, {}
        if route is None:
            return []
        is_first_step = math.isinf(self._previous_step_s)
        new_timer = _Timer(-math.inf, -math.inf) if is_first_step else _Timer(math.inf, self._previous_step_s)
        durations_s = self._acquisition_times.interpolate_times_s(route.lengths_m).tolist()
        for link, duration_s in zip(list_route_links(route.path), durations_s, strict=True):
            timer = previous_timers.get(link, new_timer)
            self._timers[link] = _Timer(min(timer.ready_s, time_s + duration_s), timer.last_down_s)
        return list(self._timers.values())

    def _are_links_up(self, links: list[tuple[int, int]], time_s: float) -> Mask:
        route = self._find_route(time_s)
        route_links = list_route_links(route.path) if route else []
        return np.array([link in route_links for link in links])
