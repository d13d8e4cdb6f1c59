"""The Capacity tab: the traffic that a constellation carries between its ground stations."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from oisl_core.errors import InputError
from oisl_core.scenario.parameter_types import Choice
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.capacity.curves import sweep_failure_probability, sweep_offered_traffic
from oisl_core.studies.network.capacity.results import Capacity, FailureStatistics
from oisl_core.studies.network.capacity.study import refine_capacity
from oisl_core.studies.progress import Progress
from oisl_core.studies.review import subjects
from oisl_core.studies.review.requirement import parse_table_requirements
from oisl_core.views.components.page import Action, Metric, Page, Status, Table
from oisl_core.views.components.sections import NETWORK_SECTION
from oisl_core.views.components.view import InputScope, Settings, View
from oisl_core.views.constellation.capacity_charts import (
    FAILURE_CHART,
    OFFERED_CHART,
    build_capacity_globe,
    build_failure_chart,
    build_offered_chart,
)
from oisl_core.views.constellation.capacity_summary import (
    build_capacity_metrics,
    build_worst_instant_metrics,
    format_capacity_headline,
    format_capacity_notes,
    format_capacity_summary,
    format_failure_summary,
)
from oisl_core.views.constellation.capacity_tables import build_demand_table, build_limit_tables, build_load_table
from oisl_core.views.network.common import (
    USE_GRID,
    build_error_page,
    get_keys_replaced_by_orbits,
    get_status,
    get_unused_partner_keys,
)

# The minimum interval between preliminary pages, since each repaints the globe.
_PAGE_INTERVAL_S = 0.5
_SUBJECTS_BY_METRIC = {"capacity_bps": subjects.CAPACITY, "carried_bps": subjects.CARRIED}
_IGNORED_KEYS = (
    "orbit.from",
    "orbit.to",
    "orbit.step",
    "relay.distance",
    "relay.data_size",
    "relay.deadline",
)


@dataclass(frozen=True)
class _State:
    """The result for `scenario`, and the points of its curves so far."""

    scenario: Scenario
    result: Capacity
    offered_points: tuple[tuple[float, float], ...] = ()
    failure_points: tuple[FailureStatistics, ...] = ()


class _StateCache:
    """The latest state with a final result and no partial curve, so that a change of settings repeats no work."""

    state: _State | None = None


_cache = _StateCache()


def _generate_states(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[tuple[_State, str]]:
    """Yield successively more complete states, each with the name of the pending work. The last has none."""
    state = _cache.state
    if not (state and state.scenario == scenario):
        for result in refine_capacity(scenario, progress):
            state = _State(scenario, result)
            if not result.is_final:
                yield state, "Refining the capacity"
    assert state
    _cache.state = state
    if not state.offered_points:
        pending = "Sweeping the offered traffic"
        yield state, pending
        for point in sweep_offered_traffic(state.result, progress):
            state = replace(state, offered_points=(*state.offered_points, point))
            yield state, pending
        _cache.state = state
    if not state.failure_points and _needs_failure_chart(scenario, settings):
        pending = "Sweeping the failure probability"
        yield state, pending
        for statistics in sweep_failure_probability(state.result, progress):
            state = replace(state, failure_points=(*state.failure_points, statistics))
            yield state, pending
        _cache.state = state
    yield state, ""


def _needs_failure_chart(scenario: Scenario, settings: Settings) -> bool:
    return settings["plot"] == FAILURE_CHART or scenario["network.terminal_failure_probability"] > 0


def _build_tables(result: Capacity, choice: str) -> list[Table]:
    if choice == "links" and result.loads:
        return [build_load_table(result)]
    limit_tables = build_limit_tables(result) if choice == "limits" else []
    return limit_tables or [build_demand_table(result)]


def _build_table_menu(key: str, noun: str, changes: Mapping[str, str]) -> Action:
    """Return the menu that applies `changes`, and then edits or loads the table parameter `key`."""
    entries = {"edit": f"Edit the {noun}…", "load": f"Load {noun}…"}
    menu = [Action(label, changes, command=command, subject=key) for command, label in entries.items()]
    return Action(noun.capitalize(), menu=menu)


def _build_actions(scenario: Scenario) -> list[Action]:
    actions = [_build_table_menu(f"network.{noun}", noun, {}) for noun in ("stations", "demands")]
    uses_list = scenario["orbit.topology"] == "list"
    if uses_list or not scenario.is_applicable("orbit.planes"):
        actions.append(_build_table_menu("orbit.links", "links", {} if uses_list else {"orbit.topology": "list"}))
    elif scenario["orbit.topology"] == "any":
        actions.append(USE_GRID)
    if scenario["orbit.failed"]:
        actions.append(Action("Restore all satellites", {"orbit.failed": None}))
    return actions


def _add_status(scenario: Scenario, result: Capacity, metric: Metric) -> Metric:
    """Return `metric` with its compliance, if its value has converged and `scenario` has a requirement on it."""
    subject = _SUBJECTS_BY_METRIC[metric.key]
    requirements = [row for row in parse_table_requirements(scenario) if row.field is subject]
    if not (requirements and result.loads):
        return metric
    return replace(metric, status=get_status(all(row.is_met_by(getattr(result, metric.key)) for row in requirements)))


def _build_page(state: _State, settings: Settings, pending: str) -> Page:
    scenario, result = state.scenario, state.result
    globe = build_capacity_globe(scenario, result)
    charts = [globe, build_offered_chart(result, state.offered_points)]
    if _needs_failure_chart(scenario, settings):
        charts.append(build_failure_chart(result, state.failure_points))
    return Page(
        f"{format_capacity_summary(result)} {format_failure_summary(result)}".rstrip(),
        charts,
        _build_tables(result, settings["table"]),
        notes=format_capacity_notes(result, []),
        diagnostics=result.diagnostics,
        pending=pending,
        actions=_build_actions(scenario),
        table_first=True,
        hint="Drag the globe to turn it; click a satellite to fail or restore it.",
        visible_chart_names=(globe.name, settings["plot"]),
        metrics=[_add_status(scenario, result, metric) for metric in build_capacity_metrics(result)],
        headline=format_capacity_headline(result),
        status=Status.FAIL if result.unreachable_demands.size else None,
        details=build_worst_instant_metrics(result),
    )


def _generate_pages(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    last_pending, last_page_time_s = "", 0.0
    try:
        for state, pending in _generate_states(scenario, settings, progress):
            if not pending or pending != last_pending or time.monotonic() - last_page_time_s >= _PAGE_INTERVAL_S:
                yield _build_page(state, settings, pending)
                last_pending, last_page_time_s = pending, time.monotonic()
    except InputError as error:
        yield build_error_page(CAPACITY.title, error, _build_actions(scenario))


_PLOT = Choice(
    key="plot",
    label="Carried vs.",
    default=OFFERED_CHART,
    options={OFFERED_CHART: "Offered traffic", FAILURE_CHART: "Failure probability"},
    help="The variable that the carried traffic is plotted against, at the worst instant.",
)
_TABLE = Choice(
    key="table",
    label="Table",
    default="limits",
    options={"limits": "Bottleneck", "links": "Link loads", "demands": "Demands"},
    help="Bottleneck lists the links that limit the capacity or, if there are any, the demands with no path.",
)

CAPACITY = View(
    "capacity",
    "Capacity",
    _generate_pages,
    (_TABLE, _PLOT),
    primary_groups=("network", "orbit"),
    section=NETWORK_SECTION,
    get_ignored_keys=lambda design: [
        *get_keys_replaced_by_orbits(design),
        *get_unused_partner_keys(design),
        *_IGNORED_KEYS,
    ],
    input_scope=InputScope.LOCAL_TERMINAL,
)
