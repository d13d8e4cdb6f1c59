"""The fastest route at each of many instants."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.route import LowAcquiredFraction, MarginRangeLimits, NoAcquisitionTime, PartialCoverage
from oisl_core.orbits.visibility import States
from oisl_core.physics.constants import LIGHT_SPEED_M_S
from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario.partner import remove_partner
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_point_ahead
from oisl_core.studies.network.acquisition_times import has_acquisition_delay
from oisl_core.studies.network.constellation import Constellation, build_constellation, validate_end_positions
from oisl_core.studies.network.hops import HopGeometry, diagnose_jitter_growth, evaluate_hops
from oisl_core.studies.network.route.diagnosis import diagnose_hop_margin, diagnose_route_inputs, diagnose_search_speed
from oisl_core.studies.network.route.graph import NetworkGraph
from oisl_core.studies.network.route.link_acquisition import build_acquisition_tracker, list_route_links
from oisl_core.studies.network.route.search import RouteCandidate, RouteSearch
from oisl_core.studies.network.route.study import compute_ground_legs
from oisl_core.studies.progress import Progress, ignore_progress

MAX_ROUTE_STEPS = 200_000
_STATE_BATCH_SIZE = 500_000
# The link's diagnostics are checked at each percentile of the hops' lengths, from the shortest to the longest.
_HOP_QUANTILE_COUNT = 101
# A step's search is first limited to routes that cost at most this multiple of the previous step's route.
_COST_LIMIT_FACTOR = 1.05


@dataclass(frozen=True, eq=False)
class RouteHistory:
    """At each of `seconds`, the route's satellites and its latency: None and infinity where there is no route.

    `acquisition_s` is the part of each latency that is spent acquiring, and 0 with no route.
    `propagation_delay_s` is NaN with no route. `margin_limits` says which hops the required margin excludes, if any.
    `acquired` marks the steps with a route whose every laser link has been up for its acquisition time, or since the
    start. `covered` marks the steps at which both ends have positions. Each result of HISTORY_FIELDS is a property.
    """

    constellation: Constellation
    seconds: Array
    paths: list[list[int] | None]
    latency_s: Array
    propagation_delay_s: Array
    acquisition_s: Array
    acquired: Mask
    covered: Mask
    deadline_s: float
    margin_limits: MarginRangeLimits | None
    diagnostics: list[Diagnostic] = field(default_factory=list)

    @property
    def step_s(self) -> float | None:
        """The interval between samples, or None for a single sample."""
        if self.seconds.size < 2:
            return None
        return float(self.seconds[1] - self.seconds[0])

    @property
    def route_share(self) -> float:
        """The fraction of the steps that have a route."""
        return sum(path is not None for path in self.paths) / len(self.paths)

    @property
    def deadline_share(self) -> float:
        """The fraction of the steps whose route meets the deadline."""
        return float((self.latency_s <= self.deadline_s).mean())

    @property
    def acquired_share(self) -> float:
        """The fraction of the steps that have a route whose links are all acquired."""
        return float(self.acquired.mean())

    @property
    def changed_steps(self) -> list[int]:
        """The steps whose route differs from that of the step before. To lose the route or regain it counts."""
        return [step for step, (previous, current) in enumerate(pairwise(self.paths), 1) if previous != current]

    @property
    def changes(self) -> int:
        """The number of `changed_steps`."""
        return len(self.changed_steps)

    @property
    def new_links(self) -> int:
        """How often a laser link joins the route that was not in it a step before."""
        count = 0
        for step in self.changed_steps:
            count += len(set(list_route_links(self.paths[step])) - set(list_route_links(self.paths[step - 1])))
        return count

    @property
    def covered_s(self) -> float:
        """The time between steps at which both ends have positions."""
        return float(np.diff(self.seconds)[self.covered[1:] & self.covered[:-1]].sum())


def follow_routes(design: Scenario, seconds: Array, progress: Progress = ignore_progress) -> RouteHistory:
    """Return the fastest route at `seconds` from the start. Hop rates are tabulated, accurate to about 1e-6.

    Every satellite carries the local terminal.
    """
    scenario = remove_partner(design)
    constellation = build_constellation(scenario)
    validate_end_positions(constellation)
    paths: list[list[int] | None] = []
    graph = NetworkGraph(scenario, constellation, lambda: progress(len(paths) / seconds.size), over_time=True)
    tracker = build_acquisition_tracker(scenario, graph, partial(_find_fastest_at, scenario, graph))
    latency_s = np.full(seconds.size, np.inf)
    propagation_delay_s = np.full(seconds.size, np.nan)
    acquisition_s = np.zeros(seconds.size)
    acquired = np.zeros(seconds.size, bool)
    route_hops: list[HopGeometry] = []
    route = None
    for step, (days, states) in enumerate(_iterate_instants(constellation, seconds)):
        progress(step / seconds.size)
        route = _find_next_fastest(scenario, graph, states, days, previous_route=route)
        if route:
            ground_m = sum(compute_ground_legs(constellation, states.positions, route.path, days).lengths_m)
            hops = graph.measure_route(states, route.path, route.lengths_m)
            latency_s[step] = graph.compute_latency_s(hops, ground_m) + route.acquisition_s
            propagation_delay_s[step] = (route.lengths_m.sum() + ground_m) / LIGHT_SPEED_M_S
            acquisition_s[step] = route.acquisition_s
            route_hops.append(hops)
            # To save memory, one list serves all the steps for which a route lasts.
            is_unchanged = step > 0 and paths[-1] == route.path
            paths.append(paths[-1] if is_unchanged else route.path)
        else:
            paths.append(None)
        acquired[step] = tracker.advance(seconds[step], route, states, days)
    history = RouteHistory(
        constellation=constellation,
        seconds=seconds,
        paths=paths,
        latency_s=latency_s,
        propagation_delay_s=propagation_delay_s,
        acquisition_s=acquisition_s,
        acquired=acquired,
        covered=_compute_coverage(constellation, seconds),
        deadline_s=scenario["relay.deadline"],
        margin_limits=graph.margin_limits,
    )
    used = {satellite for path in paths if path for satellite in path}
    history.diagnostics.extend(
        [
            *diagnose_route_inputs(design, constellation),
            *constellation.diagnose_staleness([*used, *constellation.satellite_ends], float(seconds[-1])),
            *_diagnose_hops(scenario, route_hops, lambda _: progress(1.0)),
            *diagnose_search_speed(graph.search_speed_m_s),
            *_diagnose_coverage(history),
            *_diagnose_changes(scenario, history, is_planned=graph.planned_pairs is not None),
        ]
    )
    return history


def _iterate_instants(constellation: Constellation, seconds: Array) -> Iterator[tuple[float, States]]:
    """Yield the day number and every satellite's state at each time. Times are propagated in batches for speed."""
    batch_count = 1 + seconds.size * len(constellation.catalogue) // _STATE_BATCH_SIZE
    for times in np.array_split(seconds, min(batch_count, seconds.size)):
        states = constellation.compute_states(times)
        for step, time in enumerate(times.tolist()):
            yield constellation.compute_day_number(time), states[:, step]


def _find_next_fastest(
    scenario: Scenario, graph: NetworkGraph, states: States, days: float, *, previous_route: RouteCandidate | None
) -> RouteCandidate | None:
    """Return the fastest route, by a search of fewer satellites if it costs about as much as `previous_route`."""
    if previous_route is None or not graph.supports_cost_limit:
        return _find_fastest(scenario, graph, states, days)
    max_cost_s = _COST_LIMIT_FACTOR * previous_route.cost_s
    route = _find_fastest(scenario, graph, states, days, max_cost_s)
    if route and route.cost_s <= max_cost_s:
        return route
    # A route over the limit may not be the fastest, but its cost is an upper bound.
    return _find_fastest(scenario, graph, states, days, route.cost_s if route else math.inf)


def _find_fastest(
    scenario: Scenario, graph: NetworkGraph, states: States, days: float, max_cost_s: float = math.inf
) -> RouteCandidate | None:
    router = graph.build_router(states, days, max_cost_s)
    if not router:
        return None
    return RouteSearch(scenario, graph, router, states.positions, balance_hops=False).find_fastest()


def _find_fastest_at(scenario: Scenario, graph: NetworkGraph, time_s: float) -> RouteCandidate | None:
    states = graph.constellation.compute_states(np.array([time_s]))
    return _find_fastest(scenario, graph, states[:, 0], graph.constellation.compute_day_number(time_s))


def _compute_coverage(constellation: Constellation, seconds: Array) -> Mask:
    """Return whether both ends have positions, at each time."""
    if not constellation.satellite_ends:
        return np.ones(seconds.size, bool)
    is_missing = np.isnan(constellation.compute_states(seconds, constellation.satellite_ends).positions[..., 0])
    return np.asarray(~is_missing.any(axis=0))


def _diagnose_hops(scenario: Scenario, route_hops: list[HopGeometry], progress: Progress) -> list[Diagnostic]:
    if not any(np.size(hops.range_m) for hops in route_hops):
        return []
    lengths_m = np.concatenate([hops.range_m for hops in route_hops])
    if uses_point_ahead(scenario):
        # The worst hop may have any length, so all are evaluated.
        hops = HopGeometry.concatenate(route_hops)[lengths_m.argsort()]
    else:
        hops = HopGeometry(np.quantile(lengths_m, np.linspace(0, 1, _HOP_QUANTILE_COUNT), method="nearest"))
    sweep = evaluate_hops(scenario, hops, ["margin_db", "sigma_m"], progress)
    return [
        *diagnose_jitter_growth(scenario, float(lengths_m.max()), float(sweep.results["sigma_m"][-1])),
        *diagnose_hop_margin(scenario, float(sweep.results["margin_db"].min()), over_time=True),
        *sweep.summarize_fractions("on {} of the hops over time"),
    ]


def _diagnose_coverage(history: RouteHistory) -> list[Diagnostic]:
    if history.covered.all():
        return []
    return [PartialCoverage(covered_s=history.covered_s, duration_s=float(history.seconds[-1] - history.seconds[0]))]


def _diagnose_changes(scenario: Scenario, history: RouteHistory, *, is_planned: bool) -> list[Diagnostic]:
    if not is_planned and not has_acquisition_delay(scenario) and history.new_links:
        return [NoAcquisitionTime(new_link_count=history.new_links)]
    if history.acquired_share < history.route_share / 2:
        return [LowAcquiredFraction(route_fraction=history.route_share, acquired_fraction=history.acquired_share)]
    return []
