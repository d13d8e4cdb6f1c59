"""The headline, the metrics, the summary and the notes of a solution."""

from dataclasses import replace

from oisl_core.messages import Message, join_messages
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.partner import resolve_one_way
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.modes import has_mode_transitions
from oisl_core.studies.link.sweep import Span
from oisl_core.studies.trade.direction_limit import compute_results_by_direction, find_direction_limit
from oisl_core.studies.trade.goals import Goal
from oisl_core.studies.trade.parameter_effects import detach_partner_keys, diagnose_no_effect
from oisl_core.studies.trade.solution_analysis import (
    evaluate_below_root,
    find_exceeded_occultation_range_m,
    find_high_outage_roots,
    find_lock_limits,
    find_min_two_way_root,
)
from oisl_core.studies.trade.solve import Solution
from oisl_core.text_formatting import format_count, format_list, lowercase_label
from oisl_core.views.components.page import Metric
from oisl_core.views.components.parameter_notes import (
    format_lost_tolerance_notes,
    format_monte_carlo_notes,
    format_no_partner_notes,
)
from oisl_core.views.components.result_text import format_result_value, get_mode_transition_notes
from oisl_core.views.summary import get_short_mode_name

_DECIBEL_DECIMALS = 6
_MAX_METRIC_COUNT = 5
_ROOT_TOLERANCE_DB = 1e-3


def format_solution_headline(scenario: Scenario, key: str, goal: Goal, solution: Solution) -> str:
    """Return the outcome of solving for the parameter `key`, in one line."""
    result_label, label = lowercase_label(goal.field.label), _format_label(key)
    if solution.is_constant:
        return f"The {result_label} does not depend on the {label}"
    if find_lock_limits(scenario, key, goal, solution):
        return f"Tracking lock limits the {label}"
    if limit := find_direction_limit(scenario, key, goal, solution):
        return f"The {lowercase_label(limit.direction)} caps it at {_format_result(scenario, goal, limit.result)}"
    if goal.relation != "=":
        extreme = "highest" if goal.relation == "max" else "lowest"
        location = "at the edge of the range searched" if solution.at_edge else f"at this {label}"
        return f"The {result_label} is {extreme} {location}"
    if solution.stretches:
        return f"The target {goal} is met in {format_count(len(solution.stretches), 'interval')}"
    if solution.solutions:
        return f"The target {goal} has {format_count(len(solution.solutions), 'solution')}"
    return f"The result jumps past the target {goal}" if solution.jumps else f"No value searched gives {goal}"


def build_solution_metrics(scenario: Scenario, key: str, goal: Goal, solution: Solution) -> list[Metric]:
    """Return the values of the parameter `key` in `solution`, at most _MAX_METRIC_COUNT. Jumps are omitted first."""
    label = get_number_parameter(key).label

    def build_value_metric(remark: str, *values: float) -> Metric:
        text = " to ".join(_format_value(scenario, key, value) for value in values)
        return Metric("solution", f"{label} ({remark})", text)

    def build_result_metric(remark: str, result: float) -> Metric:
        return Metric("result", f"{goal.field.label} ({remark})", _format_result(scenario, goal, result))

    if solution.is_constant:
        return [build_result_metric("constant", solution.closest[1] if solution.closest else solution.results[0])]
    if goal.relation != "=":
        optimum = solution.stretches[0] if solution.stretches else solution.solutions[:1]
        extreme = "highest" if goal.relation == "max" else "lowest"
        return [build_value_metric("optimum", *optimum), build_result_metric(extreme, solution.results[0])]
    endpoints = {endpoint for interval in solution.stretches for endpoint in interval}
    lock_limits = {value for value, _ in find_lock_limits(scenario, key, goal, solution)}
    entries: list[tuple[tuple[float, ...], str]] = [
        *(
            ((root,), _format_root_remark(scenario, key, goal, root))
            for root in solution.solutions
            if root not in endpoints
        ),
        *((interval, "solutions") for interval in solution.stretches),
        *(((jump,), "lock limit" if jump in lock_limits else "jump") for jump in solution.jumps),
    ]
    if not entries and solution.closest:
        value, result = solution.closest
        return [build_value_metric("closest", value), build_result_metric("closest", result)]
    return [
        replace(build_value_metric(remark, *values), key=f"solution_{index}")
        for index, (values, remark) in enumerate(sorted(entries[:_MAX_METRIC_COUNT]), 1)
    ]


def _format_root_remark(scenario: Scenario, key: str, goal: Goal, root: float) -> str:
    """Return the name of the mode whose margin meets `goal` at `root`, or 'solution' if no mode applies."""
    if goal.result == "margin_db" and has_mode_transitions(scenario):
        link = Link(scenario.replace_unchecked({key: root}))
        # A root at a mode transition may lie, by rounding, in the adjacent mode.
        if abs(link.margin_db - goal.value) < _ROOT_TOLERANCE_DB:
            return get_short_mode_name(link) or "solution"
    return "solution"


def format_solution(scenario: Scenario, span: Span, goal: Goal, solution: Solution) -> Message:
    """Return the summary of `solution`, in a few sentences."""
    sentences: list[Message]
    if solution.is_constant:
        sentences = [
            _format_constant(scenario, span, goal, solution),
            *diagnose_no_effect(scenario, span.key, goal.result),
        ]
    elif goal.relation == "=":
        sentences = [_format_target(scenario, span, goal, solution)]
    else:
        sentences = [_format_extremum(scenario, span.key, goal, solution)]
    sentences += _format_lock_limits(scenario, span.key, goal, solution)
    sentences += _format_direction_limit(scenario, span.key, goal, solution)
    sentences += _format_min_root(scenario, span, goal, solution)
    return join_messages(sentences)


def _format_lock_limits(scenario: Scenario, key: str, goal: Goal, solution: Solution) -> list[str]:
    """Return a sentence for each value at which tracking lock limits the solution, or one if lock never holds."""
    if solution.is_constant and goal.requires_lock and not Link(scenario).terminals.is_locked:
        return ["A margin counts only with tracking lock, which is lost."]
    return [
        f"Tracking lock sets the limit at {_format_value(scenario, key, value)}, "
        f"where the {lowercase_label(goal.field.label)} is {_format_result(scenario, goal, result)}."
        for value, result in find_lock_limits(scenario, key, goal, solution)
    ]


def _format_direction_limit(scenario: Scenario, key: str, goal: Goal, solution: Solution) -> list[str]:
    """Return why no value of `key` can increase a two-way result further, if one direction limits it."""
    limit = find_direction_limit(scenario, key, goal, solution)
    if limit is None:
        return []
    determiner = "the" if get_number_parameter(key).local_key else "the local"
    sentences = [
        f"The {lowercase_label(limit.direction)} caps it at {_format_result(scenario, goal, limit.result)}, "
        f"and {determiner} {_format_label(key)} has no effect on that direction."
    ]
    if limit.counterpart_key:
        sentences.append(f"“{get_number_parameter(limit.counterpart_key).label}” acts on it.")
    return sentences


def _format_min_root(scenario: Scenario, span: Span, goal: Goal, solution: Solution) -> list[str]:
    """Return a sentence on the lowest of several solutions, for a two-way result that starts below its target."""
    min_root = find_min_two_way_root(scenario, span, goal, solution)
    if min_root is None:
        return []
    local_key = get_number_parameter(span.key).local_key
    subject = f"{_format_label(local_key)} at the partner" if local_key else _format_label(span.key)
    return [
        f"The minimum {subject} that reaches it in both directions is {_format_value(scenario, span.key, min_root)}."
    ]


def _format_label(key: str) -> str:
    return lowercase_label(get_number_parameter(key).label)


def _format_value(scenario: Scenario, key: str, value: float) -> str:
    return scenario.get_unit(key).format_value(value, 6)


def _format_result(scenario: Scenario, goal: Goal, result: float) -> str:
    # At a root of 0 dB, the solver's residual is not significant.
    rounded = round(result, _DECIBEL_DECIMALS) if goal.field.is_in_db else result
    return format_result_value(resolve_one_way(scenario), goal.result, rounded, 5)


def _format_span(scenario: Scenario, span: Span) -> str:
    """Return a phrase such as 'range from 1 km to 5 km'."""
    start = _format_value(scenario, span.key, span.start)
    stop = _format_value(scenario, span.key, span.stop)
    return f"{_format_label(span.key)} from {start} to {stop}"


def _format_constant(scenario: Scenario, span: Span, goal: Goal, solution: Solution) -> str:
    if solution.closest:
        _, constant = solution.closest
    else:
        constant = solution.results[0]
    result = _format_result(scenario, goal, constant)
    return f"The {lowercase_label(goal.field.label)} is {result} at every {_format_span(scenario, span)}."


def _format_extremum(scenario: Scenario, key: str, goal: Goal, solution: Solution) -> str:
    extreme = "highest" if goal.relation == "max" else "lowest"
    best = _format_result(scenario, goal, solution.results[0])
    location_text = _format_value(scenario, key, solution.solutions[0])
    if solution.stretches:
        _, stop = solution.stretches[0]
        location_text = f"anything from {location_text} to {_format_value(scenario, key, stop)}"
        if len(solution.stretches) > 1:
            location_text += f", and again in {format_count(len(solution.stretches) - 1, 'range')} above that"
    elif solution.at_edge:
        location_text += ", the edge of the range searched"
    return (
        f"The {lowercase_label(goal.field.label)} is {extreme}, {best}, "
        f"where the {_format_label(key)} is {location_text}."
    )


def _format_target(scenario: Scenario, span: Span, goal: Goal, solution: Solution) -> str:
    def format_parameter(value: float) -> str:
        return _format_value(scenario, span.key, value)

    interval_endpoints = {endpoint for interval in solution.stretches for endpoint in interval}
    locations = [f"at {format_parameter(root)}" for root in solution.solutions if root not in interval_endpoints]
    locations += [
        f"throughout the interval from {format_parameter(low)} to {format_parameter(high)}"
        for low, high in solution.stretches
    ]
    if locations:
        text = f"The target {goal} is met {format_list(locations, 'and')}."
    else:
        text = f"No {_format_span(scenario, span)} gives {goal}."
    if solution.jumps:
        text += f" It jumps past the target at {' and at '.join(format_parameter(root) for root in solution.jumps)}."
    elif solution.closest:
        value, result = solution.closest
        text += f" The closest is {_format_result(scenario, goal, result)}, at {format_parameter(value)}."
    return text


def format_solution_notes(scenario: Scenario, key: str, goal: Goal, solution: Solution) -> list[str]:
    """Return the notes on the solution for `key`: the result's side below a single root, and the assumptions."""
    fixed_keys = [fixed_key for fixed_key in ("link.outage_target", "link.transmission") if fixed_key != key]
    assumptions = [f"{_format_label(fixed_key)} {scenario.format_value(fixed_key)}" for fixed_key in fixed_keys]
    return [
        *_format_side_notes(scenario, key, goal, solution),
        *_format_direction_notes(scenario, key, goal, solution),
        *format_no_partner_notes(scenario, [key], goal.result),
        *format_lost_tolerance_notes(scenario, [key], goal.result),
        *format_monte_carlo_notes(goal.result),
        *_format_long_fade_notes(scenario, key, goal, solution),
        *get_mode_transition_notes(detach_partner_keys(scenario, [key]), goal.result),
        f"With {format_list(assumptions, 'and')}.",
        *_format_occultation_notes(scenario, key, solution),
    ]


def _format_side_notes(scenario: Scenario, key: str, goal: Goal, solution: Solution) -> list[str]:
    """Return a note on whether the result is higher or lower below the root, if there is exactly one."""
    result_below = evaluate_below_root(scenario, key, goal, solution)
    if result_below is None or result_below == goal.value:
        return []
    (root,) = solution.solutions
    side = "higher" if result_below > goal.value else "lower"
    return [f"Below {_format_value(scenario, key, root)}, the {lowercase_label(goal.field.label)} is {side}."]


def _format_direction_notes(scenario: Scenario, key: str, goal: Goal, solution: Solution) -> list[str]:
    """Return a note with each direction's value at the first root, for a two-way result."""
    if not goal.field.is_two_way or not solution.solutions or solution.is_constant:
        return []
    root = solution.solutions[0]
    design = scenario.replace_unchecked({key: root})
    if not design.has_partner:
        return []
    results = compute_results_by_direction(design, goal.result)
    parts = [f"“{name}” has {_format_result(scenario, goal, result)}" for name, result in results.items()]
    return [f"At {_format_value(scenario, key, root)}, {format_list(parts, 'and')}."]


def _format_long_fade_notes(scenario: Scenario, key: str, goal: Goal, solution: Solution) -> list[str]:
    """Return a note on the roots at which fades are rare only because the link is mostly in outage."""
    high_outage_texts = [
        _format_value(scenario, key, root) for root in find_high_outage_roots(scenario, key, goal, solution)
    ]
    if not high_outage_texts:
        return []
    return [f"At {format_list(high_outage_texts, 'and')} the link is down most of the time, in a few long fades."]


def _format_occultation_notes(scenario: Scenario, key: str, solution: Solution) -> list[str]:
    """Return a note if the Earth occults two satellites in the relay's orbit at the solved range."""
    max_range_m = find_exceeded_occultation_range_m(scenario, key, solution)
    if max_range_m is None:
        return []
    altitude = scenario.format_value("relay.altitude")
    range_text = scenario.get_unit(key).format_value(max_range_m)
    return [f"This ignores Earth occultation, which blocks satellites at {altitude} beyond {range_text}."]
