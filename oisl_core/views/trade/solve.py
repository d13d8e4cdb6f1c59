"""The Solve tab: the value of one parameter at which a result meets a goal."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.modes import get_result_directions, insert_result_transitions
from oisl_core.studies.link.sweep import Span
from oisl_core.studies.progress import Progress
from oisl_core.studies.trade.direction_limit import find_direction_limit
from oisl_core.studies.trade.goals import Goal, require_result
from oisl_core.studies.trade.parameter_effects import (
    ONE_WAY_RESULTS,
    detach_partner_keys,
    find_effective_counterpart,
)
from oisl_core.studies.trade.solution_analysis import collect_solution_diagnostics
from oisl_core.studies.trade.solve import Solution, evaluate_goal_result, get_full_span, solve
from oisl_core.text_formatting import lowercase_label
from oisl_core.views.components.axes import build_parameter_axis, build_result_axis, needs_log_scale
from oisl_core.views.components.curves.operating_point import build_operating_point
from oisl_core.views.components.options import GoalOption, SpanOption
from oisl_core.views.components.page import (
    Action,
    Axis,
    Chart,
    Marker,
    Metric,
    Page,
    ReferenceLine,
    Series,
    build_point_series,
)
from oisl_core.views.components.sections import TRADE_SECTION
from oisl_core.views.components.swept_parameters import (
    format_swap_label,
)
from oisl_core.views.components.view import InputScope, Settings, View, get_default_span, is_wide_range
from oisl_core.views.review.link_selection import (
    LinkSelection,
    add_link_to_page,
    add_result_direction_to_page,
    select_link,
)
from oisl_core.views.trade.solution_text import (
    build_solution_metrics,
    format_solution,
    format_solution_headline,
    format_solution_notes,
)

_MAX_BUTTON_COUNT = 5
_POINT_COUNT = 241
_MONTE_CARLO_POINT_COUNT = 81
# The y axis extends this far either side of a target in dB, and down to this fraction of a target on a log scale.
_TARGET_HALF_RANGE_DB = 50
_MIN_TARGET_FRACTION = 1e-8


def _run_study(design: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    span, goal = settings["span"], settings["goal"]
    selection = select_link(design, progress, goal.result, [span.key])
    for page in _generate_pages(selection, span, goal, progress):
        yield add_result_direction_to_page(add_link_to_page(page, selection), selection.design, goal.result)


def _generate_pages(selection: LinkSelection, span: Span, goal: Goal, progress: Progress) -> Iterator[Page]:
    scenario = selection.design
    require_result(scenario, goal.result)
    if not goal.is_monte_carlo:
        preview_chart = _build_chart(selection, span, goal, [], "Solution", lambda _: progress(0.0))
        yield Page(
            "Searching the whole range.",
            [preview_chart],
            pending="Solving",
            headline="Searching the whole range",
            details=[Metric("solution", get_number_parameter(span.key).label, "…")],
        )
    solution = solve(scenario, span, goal, progress)
    roots = []
    closest = []
    if not solution.is_constant:
        roots = sorted([*solution.solutions, *solution.jumps])
        if solution.closest:
            closest_value, _result = solution.closest
            closest = [closest_value]
    if roots:
        chart = _build_chart(selection, span, goal, roots, "Solution", progress)
    else:
        chart = _build_chart(selection, span, goal, closest, "Closest", progress)
    unit = scenario.get_unit(span.key)
    use_actions = []
    for value in _select_button_roots(goal, roots):
        remark = " (a jump)" if solution.solutions and value in solution.jumps else ""
        use_actions.append(Action(f"Use {unit.format_value(value, 6)}{remark}", {span.key: value}))
    notes = format_solution_notes(scenario, span.key, goal, solution)
    if selection.is_set_by_orbits(span.key):
        use_actions = []
        notes.insert(0, "The orbits determine this parameter for a planned link, so the solution is a limit on them.")
    yield Page(
        format_solution(scenario, span, goal, solution),
        [chart],
        notes=notes,
        diagnostics=collect_solution_diagnostics(scenario, span.key, goal, roots),
        actions=[*use_actions, *_build_counterpart_actions(scenario, span, goal, solution)],
        headline=format_solution_headline(scenario, span.key, goal, solution),
        details=build_solution_metrics(scenario, span.key, goal, solution),
    )


def _select_button_roots(goal: Goal, roots: list[float]) -> list[float]:
    """Return the last few `roots`. For a two-way result the lowest is included, because the summary names it."""
    if goal.field.is_two_way and len(roots) > _MAX_BUTTON_COUNT:
        return [roots[0], *roots[1 - _MAX_BUTTON_COUNT :]]
    return roots[-_MAX_BUTTON_COUNT:]


def _build_counterpart_actions(scenario: Scenario, span: Span, goal: Goal, solution: Solution) -> list[Action]:
    """Return an action that solves for the other terminal's parameter, if only that one can meet the goal."""
    limit = find_direction_limit(scenario, span.key, goal, solution)
    counterpart_key = limit.counterpart_key if limit else find_effective_counterpart(scenario, span.key, goal.result)
    if not counterpart_key:
        return []
    return [Action(format_swap_label(counterpart_key), options={"span": replace(span, key=counterpart_key)})]


def _compute_plot_span(scenario: Scenario, search_span: Span, marked_values: list[float]) -> Span:
    """Return the parameter's typical range, widened to include `marked_values`, and clipped to `search_span`."""
    default_span = get_default_span(scenario, search_span.key)
    neighbours = [value * factor for value in marked_values for factor in (0.7, 1.4)]
    included_values = [default_span.start, default_span.stop, *neighbours]
    low, high = np.clip([min(included_values), max(included_values)], search_span.start, search_span.stop)
    if low >= high:
        low, high = search_span.start, search_span.stop
    return Span(search_span.key, float(low), float(high), log=is_wide_range(low, high))


def _build_y_axis(goal: Goal, y: Array) -> Axis:
    """Return the result's axis. If `goal` has a target, the limits keep it clearly visible."""
    field = goal.field
    log = needs_log_scale(field, y)
    if goal.relation != "=":
        return build_result_axis(field, y, log)
    axis = build_result_axis(field, np.append(y, goal.value), log)
    if field.is_in_db and any(axis.limits):
        low = max(y.min(), goal.value - _TARGET_HALF_RANGE_DB)
        high = min(y.max(), goal.value + _TARGET_HALF_RANGE_DB)
        return replace(axis, limits=(low - 1, high + 1))
    if axis.log and 0 < goal.value <= y[np.isfinite(y)].max(initial=0.0):
        floor = goal.value * _MIN_TARGET_FRACTION
        limits = (floor if y.min() < floor else None, None)
        return replace(axis, unit=field.quantity.select_unit(goal.value), limits=limits)
    return axis


def _build_chart(
    selection: LinkSelection,
    search_span: Span,
    goal: Goal,
    marked_values: list[float],
    mark_name: str,
    progress: Progress,
) -> Chart:
    """Return a chart of the result against the parameter, with a point `mark_name` at each of `marked_values`."""
    scenario = selection.design
    span = _compute_plot_span(scenario, search_span, marked_values).expand_to_include(scenario)
    field = goal.field
    x = insert_result_transitions(
        scenario,
        span.key,
        field.name,
        np.union1d(span.build_values(_MONTE_CARLO_POINT_COUNT if goal.is_monte_carlo else _POINT_COUNT), marked_values),
        iteration_count=1,
    )

    def evaluate_curve(design: Scenario, result: str) -> Array:
        """Return `result` at each x. Progress stays at 1, but the callback can cancel."""
        return evaluate_goal_result(design, {span.key: x}, replace(goal, result=result), lambda _: progress(1.0))

    directions = get_result_directions(detach_partner_keys(scenario, [span.key]), field.name)
    series = []
    if len(directions) > 1:
        for color, directed in enumerate(directions, 2):
            one_way_y = evaluate_curve(directed, ONE_WAY_RESULTS[field.name])
            series.append(Series(directed.format_value("link.direction"), x, one_way_y, Marker.DASHED, color))
        y = np.minimum(*(curve.y for curve in series))
    else:
        y = evaluate_curve(scenario, field.name)
    series.append(Series(field.label, x, y, Marker.BOLD))
    series += [
        build_point_series(mark_name, value, y[np.searchsorted(x, value)], Marker.OPTIMUM, color=1)
        for value in marked_values
    ]
    x_axis = build_parameter_axis(scenario, span)
    drag_axis = replace(x_axis, limits=(span.start, span.stop))
    point = build_operating_point(span.key, drag_axis, scenario[span.key], getattr(Link(scenario), field.name))
    series.append(replace(point, drag=None) if selection.is_set_by_orbits(span.key) else point)
    return Chart(
        "solve",
        f"{field.label} vs. {lowercase_label(get_number_parameter(span.key).label)}",
        x_axis,
        _build_y_axis(goal, y),
        series,
        [ReferenceLine("Target", goal.value, vertical=False)] if goal.relation == "=" else [],
        notice="" if np.isfinite(y).any() else f"The {lowercase_label(field.label)} is finite nowhere in this range.",
    )


SOLVE = View(
    "solve",
    "Solve",
    _run_study,
    (
        SpanOption(
            key="span",
            label="Find the",
            default=get_full_span("link.range"),
            is_search_range=True,
            help="The parameter to solve for, and the range to search: at first, all that is allowed.",
        ),
        GoalOption(
            key="goal",
            label="At which",
            default=Goal("margin_db", "=", 3.0),
            relations={"=": "equals", "max": "is highest", "min": "is lowest"},
            help="The margin is taken at the outage target that is set under Link.",
        ),
    ),
    section=TRADE_SECTION,
    supports_unstable_loop=True,
    input_scope=InputScope.BOTH_TERMINALS,
    labels_directions=True,
)
