"""A route over time: latency and hops, with the gaps, the changes and the deadline."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from oisl_core.diagnostics.network import format_time_fraction, format_time_span
from oisl_core.errors import InputError
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario import units as u
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.acquisition_times import IS_SCANNED, has_acquisition_delay
from oisl_core.studies.network.constellation import build_time_steps
from oisl_core.studies.network.hops import IS_PIPELINED
from oisl_core.studies.network.results import HISTORY_FIELDS, ROUTE_FIELDS
from oisl_core.studies.network.route.diagnosis import merge_route_diagnostics
from oisl_core.studies.network.route.history import MAX_ROUTE_STEPS, RouteHistory, follow_routes
from oisl_core.studies.network.route.study import Routes
from oisl_core.studies.network.satellite_pair.study import MAX_PAIR_SAMPLES
from oisl_core.studies.progress import Progress
from oisl_core.text_formatting import format_count
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.page import Action, Axis, Band, Chart, Marker, Metric, Page, ReferenceLine, Series
from oisl_core.views.components.view import Settings
from oisl_core.views.network.common import get_status
from oisl_core.views.network.route.table import choose_latency_unit

# Unless "Every step" is on, the computation is limited to about a second. A step's cost is its planned link count
# or, with no plan, the square of the satellite count, plus an overhead in the same unit.
_PLANNED_COST_BUDGET = 2.5e6
_PLANNED_OVERHEAD = 1000
_UNPLANNED_COST_BUDGET = 3e7
_UNPLANNED_OVERHEAD = 20_000
_PIPELINED_SLOWDOWN = 4
_SCAN_SLOWDOWN = 2
_ACQUISITION_SLOWDOWN = 3
_MIN_STEPS = 10

# Steps that reach this fraction of the duration are reported as covering all of it.
_FULL_COVERAGE_FRACTION = 0.95
# If min/max latency exceeds this ratio, the axis starts at zero, so that the ripple is not magnified.
_FLATNESS_RATIO = 0.999
# Steps have markers up to _SPARSE_STEP_COUNT, and route change markers are small from _DENSE_CHANGE_COUNT on.
_SPARSE_STEP_COUNT = 30
_DENSE_CHANGE_COUNT = 40
_TITLES = {"latency": "Transfer time vs. time", "hops": "Hops vs. time"}


@dataclass(frozen=True)
class _CacheEntry:
    """A route history, and the inputs that it was computed from."""

    scenario: Scenario
    stride: int
    history: RouteHistory


class _HistoryCache:
    """A cache of the latest history, which does not depend on the tab's selected instant."""

    def __init__(self) -> None:
        self._entry: _CacheEntry | None = None

    def store(self, scenario: Scenario, stride: int, history: RouteHistory) -> None:
        self._entry = _CacheEntry(scenario, stride, history)

    def get(self, scenario: Scenario, stride: int) -> RouteHistory | None:
        # Read once, since another worker may replace it meanwhile.
        entry = self._entry
        if entry and entry.scenario == scenario and entry.stride == stride:
            return entry.history
        return None


_history_cache = _HistoryCache()


def format_history_summary(scenario: Scenario, history: RouteHistory) -> str:
    """Format the route's availability, its latency, and how often it changes."""
    prefix = _format_time_span(scenario, history)
    sampling = f" It is sampled every {u.TIME.format_value(history.step_s)}." if history.step_s else ""
    margin_note = f" {history.margin_limits}" if history.margin_limits else ""
    if not history.route_share:
        return f"{prefix} there is never a route.{sampling}{margin_note}"
    changes = format_count(history.changes, "time")
    if history.new_links:
        changes += f", taking up {format_count(history.new_links, 'new link')}"
    latency_range = _format_time_range(history.latency_s)
    text = (
        f"{prefix} there is a route {history.route_share:.1%} of the time, and it takes {latency_range}. "
        f"It meets the deadline {history.deadline_share:.1%} of the time, and changes {changes}."
    )
    if has_acquisition_delay(scenario):
        text += f" Its links have all had time to acquire {history.acquired_share:.1%} of the time."
    delay_range = _format_time_range(history.propagation_delay_s)
    text += f" Its propagation delay is {delay_range}.{sampling}"
    if history.route_share < 1:
        text += margin_note
    return text


def _build_history_details(scenario: Scenario, history: RouteHistory) -> list[Metric]:
    span = _format_sampled_span(scenario, history)
    details = [
        Metric(
            name,
            f"{HISTORY_FIELDS[name].label}, over {span}",
            format_time_fraction(fraction),
            HISTORY_FIELDS[name].help,
            status=get_status(fraction == 1),
        )
        for name, fraction in (("route_share", history.route_share), ("deadline_share", history.deadline_share))
    ]
    return [*details, Metric("changes", "Route changes", str(history.changes), HISTORY_FIELDS["changes"].help)]


def _format_sampled_span(scenario: Scenario, history: RouteHistory) -> str:
    """Return a span such as '100 min'. The last step may be well before the end of the duration."""
    last_s = float(history.seconds[-1])
    if last_s >= _FULL_COVERAGE_FRACTION * scenario["orbit.duration"]:
        return scenario.format_value("orbit.duration")
    return format_time_span(last_s)


def _format_time_span(scenario: Scenario, history: RouteHistory) -> str:
    """Return a prefix such as 'Over 100 min'."""
    span = _format_sampled_span(scenario, history)
    if history.covered.all():
        return f"Over {span}"
    return f"Over {span}, of which both ends have positions for only {format_time_span(history.covered_s)},"


def _format_time_range(times_s: Array) -> str:
    finite_s = times_s[np.isfinite(times_s)]
    if not finite_s.size:
        return "for ever"
    minimum = u.TIME.format_value(finite_s.min(), 3)
    maximum = u.TIME.format_value(finite_s.max(), 3)
    return minimum if minimum == maximum else f"{minimum} to {maximum}"


def generate_history_pages(
    page: Page, scenario: Scenario, routes: Routes, settings: Settings, progress: Progress
) -> Iterator[Page]:
    """Yield the Route tab's pages: `page`, for one instant, and then that page with the route history added."""
    visible_chart_names = ("globe", settings["plot"])

    def build_notice_page(notice: str) -> Page:
        empty_charts = [
            Chart(name, title, x=_build_time_axis(scenario), y=Axis(""), series=[], notice=notice)
            for name, title in _TITLES.items()
        ]
        return replace(page, charts=[*page.charts, *empty_charts], visible_chart_names=visible_chart_names)

    try:
        if settings["every_step"]:
            seconds = build_time_steps(scenario, MAX_ROUTE_STEPS)
            stride: int | None = 1
        else:
            seconds = build_time_steps(scenario, MAX_PAIR_SAMPLES)
            stride = _choose_stride(scenario, routes, seconds.size)
        if stride is None:
            yield build_notice_page("With so many satellites this takes minutes. Tick Every step to follow the route.")
            return
        if seconds.size < 2:
            yield page
            return
        history = _history_cache.get(scenario, stride)
        if history is None:
            yield replace(build_notice_page("Following the route…"), pending="Following the route")
            history = follow_routes(scenario, seconds[::stride], progress)
            _history_cache.store(scenario, stride, history)
    except InputError as error:
        yield build_notice_page(render_for_window(error))
        return
    notes = list(page.notes)
    if stride > 1:
        interval = u.TIME.format_value(stride * scenario["orbit.step"])
        notes.append(f"It is followed every {interval}; there may be changes between.")
    yield replace(
        page,
        summary=t"{page.summary} {format_history_summary(scenario, history)}",
        charts=[*page.charts, *_build_charts(scenario, history, settings["after"])],
        notes=notes,
        diagnostics=merge_route_diagnostics(page.diagnostics, history.diagnostics),
        details=[*page.details, *_build_history_details(scenario, history)],
        hint=t"{page.hint} Click the plot to go to an instant.",
        visible_chart_names=visible_chart_names,
    )


def _choose_stride(scenario: Scenario, routes: Routes, step_count: int) -> int | None:
    """Return the time step stride that fits the cost budget, or None if no stride does."""
    if routes.planned_links:
        step_budget = _PLANNED_COST_BUDGET / (routes.planned_links + _PLANNED_OVERHEAD)
    else:
        step_budget = _UNPLANNED_COST_BUDGET / (len(routes.positions) ** 2 + _UNPLANNED_OVERHEAD)
    if IS_PIPELINED.select(scenario):
        step_budget /= _PIPELINED_SLOWDOWN
    if step_budget < _MIN_STEPS:
        return None
    if not routes.planned_links and has_acquisition_delay(scenario):
        # Each step may also need the routes of the last acquisition time.
        step_budget /= _ACQUISITION_SLOWDOWN
    if IS_SCANNED.select(scenario):
        step_budget /= _SCAN_SLOWDOWN
    return math.ceil(step_count / max(step_budget, _MIN_STEPS))


def _build_time_axis(scenario: Scenario) -> Axis:
    return Axis("After the start", scenario.get_unit("orbit.duration"), limits=(0.0, scenario["orbit.duration"]))


def _build_charts(scenario: Scenario, history: RouteHistory, after_s: float) -> list[Chart]:
    """Return charts of latency and hop count versus time, with a line at the instant that the globe shows."""

    def on_click(clicked_s: float, _: float) -> Action:
        nearest = np.abs(history.seconds - clicked_s).argmin()
        return Action("Instant of the route", options={"after": float(history.seconds[nearest])})

    def build_chart(name: str, axis: Axis, values: Array, reference_lines: list[ReferenceLine]) -> Chart:
        return Chart(
            name=name,
            title=_TITLES[name],
            x=_build_time_axis(scenario),
            y=axis,
            series=_build_series(axis.label, history, values),
            reference_lines=[ReferenceLine("Shown", after_s), *reference_lines],
            bands=_build_gap_bands(history),
            notice="" if np.isfinite(values).any() else "There is no route that delivers in this time.",
            click=on_click,
        )

    deadline = ReferenceLine("Deadline", scenario["relay.deadline"], vertical=False)
    hops = np.array([len(path) - 1 if path else np.inf for path in history.paths], float)
    return [
        build_chart(
            "latency", _build_latency_axis(scenario, history.latency_s), history.latency_s, reference_lines=[deadline]
        ),
        build_chart("hops", Axis(ROUTE_FIELDS["hops"].label, integer_ticks=True), hops, reference_lines=[]),
    ]


def _build_latency_axis(scenario: Scenario, latency_s: Array) -> Axis:
    finite_s = latency_s[np.isfinite(latency_s)]
    if not finite_s.size:
        # An empty plot uses the axis of a constant latency of 1 s.
        finite_s = np.ones(1)
    floor = 0.0 if finite_s.min() > _FLATNESS_RATIO * finite_s.max() else None
    return Axis(
        ROUTE_FIELDS["latency_s"].label, choose_latency_unit(scenario, float(finite_s.max())), limits=(floor, None)
    )


def _build_series(label: str, history: RouteHistory, values: Array) -> list[Series]:
    """Return the curve, and a marker wherever a new route begins."""
    mark = Marker.LINE if history.seconds.size > _SPARSE_STEP_COUNT else Marker.LINE_POINTS
    series = [Series(label, history.seconds, values, mark)]
    new_routes = [step for step in history.changed_steps if history.paths[step]]
    if new_routes:
        mark = Marker.POINTS if len(new_routes) < _DENSE_CHANGE_COUNT else Marker.CLOUD
        series.append(Series("A new route", history.seconds[new_routes], values[new_routes], mark, color=1))
    return series


def _build_gap_bands(history: RouteHistory) -> list[Band]:
    """Return bands over the intervals with no route. Each step extends halfway to its neighbours."""
    seconds = history.seconds
    edges_s = np.concatenate([seconds[:1], (seconds[1:] + seconds[:-1]) / 2, seconds[-1:]])
    has_no_route = np.array([path is None for path in history.paths])
    # Each gap has two edges in turn: where it begins, and where it ends.
    gap_edges_s = edges_s[np.diff(has_no_route, prepend=False, append=False)].tolist()
    if not gap_edges_s:
        return []
    return [Band("No route", list(zip(gap_edges_s[::2], gap_edges_s[1::2], strict=True)))]
