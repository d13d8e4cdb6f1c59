"""The Sensitivity tab: a tornado chart."""

from collections.abc import Collection, Iterator, Mapping
from functools import partial

import numpy as np

from oisl_core.scenario import units as u
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.partner import (
    resolve_one_way,
)
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.link.resolution import apply_resolution_limit
from oisl_core.studies.progress import Progress
from oisl_core.studies.results import Field
from oisl_core.studies.trade.direction_limit import compute_results_by_direction
from oisl_core.studies.trade.goals import require_result
from oisl_core.studies.trade.parameter_effects import affects_result
from oisl_core.studies.trade.sensitivity import (
    LowHigh,
    ParameterSensitivity,
    compute_sensitivities,
    compute_tolerance_limits,
    requires_fixed_mode,
)
from oisl_core.text_formatting import lowercase_label
from oisl_core.views.components.axes import needs_log_scale
from oisl_core.views.components.options import BoundsOption, build_result_option, list_sweepable_parameters
from oisl_core.views.components.page import (
    Action,
    Axis,
    Chart,
    Column,
    Metric,
    Page,
    ReferenceLine,
    Table,
    build_bar_series,
)
from oisl_core.views.components.parameter_notes import format_monte_carlo_notes, format_no_partner_notes
from oisl_core.views.components.result_text import format_result_value, get_mode_transition_notes
from oisl_core.views.components.sections import TRADE_SECTION
from oisl_core.views.components.view import InputScope, Settings, View
from oisl_core.views.review.link_selection import add_link_to_page, add_result_direction_to_page, select_link
from oisl_core.views.summary import SUMMARY_FIELDS

_MAX_BAR_COUNT = 12
# The index of the table's Low column. The High column follows it.
_LOW_COLUMN = 2
# These keep a bar's length finite where a result is zero or infinite.
_TINY = 1e-300
_HUGE = 1e300


def _select_parameters(design: Scenario, field: Field, custom_limits: Collection[str]) -> list[Number]:
    """Return the parameters that affect `field`, without aliases. Scan parameters count only for acquisition results.

    A value that the partner follows is listed once, as the local one, unless `custom_limits` has the partner's key.
    """
    parameters = []
    for parameter in list_sweepable_parameters():
        key = parameter.key
        if parameter.alias or (parameter.group == "acquisition" and not field.depends_on_acquisition):
            continue
        is_followed = parameter.local_key and design.is_inherited(key)
        if is_followed and not (design.has_partner and key in custom_limits):
            continue
        if design[key] is not None and affects_result(design, key, field.name):
            parameters.append(parameter)
    return parameters


def _format_direction_notes(design: Scenario, field: Field) -> list[str]:
    """Return a note with each direction's value, for a two-way result."""
    if not (field.is_two_way and design.has_partner):
        return format_no_partner_notes(design, [], field.name)
    results = compute_results_by_direction(design, field.name)
    parts = [f"“{name}” has {field.quantity.format_value(result)}" for name, result in results.items()]
    return [f"{' and '.join(parts)}. A parameter shows only as far as it changes the minimum."]


def _format_mode_notes(design: Scenario, field: Field) -> list[str]:
    if requires_fixed_mode(design, field.name):
        return ["The present mode is held, as it is for a tolerance."]
    return get_mode_transition_notes(design, field.name)


def _compute_bar_length(sensitivity: ParameterSensitivity, base: float, log: bool) -> float:
    """Return the total length of a parameter's bars, on the chart's scale."""
    values = np.clip([base, *sensitivity.results], -_HUGE, _HUGE)
    if log:
        values = np.log(values + _TINY)
    return float(np.ptp(values))


def _format_summary(scenario: Scenario, field: Field, base: float, influential: list[ParameterSensitivity]) -> str:
    name = lowercase_label(field.label)
    format_value = partial(format_result_value, resolve_one_way(scenario), field.name)
    if not influential:
        return f"The {name} is {format_value(base)}, and none of these changes moves it."
    if all(format_value(value) == format_value(base) for sensitivity in influential for value in sensitivity.results):
        return f"The {name} is {format_value(base)}, and stays so under each of these changes."
    low, high = influential[0].results
    cause = lowercase_label(get_number_parameter(influential[0].key).label)
    return (
        f"The {name}, {format_value(base)}, depends most on {cause}: from {format_value(low)} to {format_value(high)}."
    )


def _build_findings(
    scenario: Scenario, field: Field, base: float, influential: list[ParameterSensitivity]
) -> tuple[str, list[Metric]]:
    """Return the headline, and the metrics: the result at nominal, and at each limit of the largest bar."""
    name = lowercase_label(field.label)
    format_value = partial(format_result_value, resolve_one_way(scenario), field.name)
    nominal = [Metric("nominal", f"{field.label} (nominal)", format_value(base), field.help)]
    if field.name in SUMMARY_FIELDS:
        nominal = []
    if all(format_value(value) == format_value(base) for sensitivity in influential for value in sensitivity.results):
        if influential:
            return f"The {name} stays {format_value(base)} over every parameter's span", nominal
        return f"No parameter changes the {name} within its span", nominal
    largest = influential[0]
    label, unit = get_number_parameter(largest.key).label, scenario.get_unit(largest.key)
    at_limits = [
        Metric(key, f"With {lowercase_label(label)} at {unit.format_value(limit)}", format_value(result))
        for key, limit, result in zip(("at_low", "at_high"), largest.limits, largest.results, strict=True)
    ]
    return f"The {name} depends most on {lowercase_label(label)}", [*nominal, *at_limits]


def _run_study(design: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    selection = select_link(design, progress, settings["result"], settings["ends"] if design.has_partner else ())
    page = _build_page(selection.design, settings, progress)
    yield add_result_direction_to_page(add_link_to_page(page, selection), selection.design, settings["result"])


def _build_page(scenario: Scenario, settings: Settings, progress: Progress) -> Page:
    field = LINK_FIELDS[settings["result"]]
    base = require_result(scenario, field.name)
    parameters = _select_parameters(scenario, field, settings["ends"])
    sensitivities = compute_sensitivities(
        scenario, parameters, field.name, settings["percent"] / 100, settings["ends"], progress
    )
    log = needs_log_scale(
        field, np.array([base, *(value for sensitivity in sensitivities for value in sensitivity.results)])
    )
    sensitivities.sort(key=lambda sensitivity: _compute_bar_length(sensitivity, base, log), reverse=True)
    influential = [
        sensitivity for sensitivity in sensitivities if not np.allclose(sensitivity.results, base, rtol=1e-9, atol=0)
    ]
    notes = [
        "Parameters are varied one at a time.",
        *_format_direction_notes(scenario, field),
        *_format_mode_notes(scenario, field),
    ]
    notes += format_monte_carlo_notes(field.name)
    if scenario["link.tolerances"] and settings["ends"]:
        notes.append(f"Only the rows in bold have spans of their own. The others move by {settings['percent']:g}%.")
    if len(influential) > _MAX_BAR_COUNT:
        notes.append(f"The chart shows the {_MAX_BAR_COUNT} largest.")
    headline, details = _build_findings(scenario, field, base, influential)
    return Page(
        _format_summary(scenario, field, base, influential),
        [_build_tornado_chart(field, base, influential[:_MAX_BAR_COUNT], log)],
        [_build_table(scenario, settings, field, base, sensitivities)],
        notes=notes,
        actions=_build_actions(scenario, settings["ends"]),
        table_first=True,
        hint="Double-click a Low or High value to set your own.",
        headline=headline,
        details=details,
    )


def _build_actions(design: Scenario, custom_limits: Mapping[str, LowHigh]) -> list[Action]:
    """Return the actions that take the limits from the tolerances, and that clear `custom_limits`."""
    actions = []
    keys = {parameter.key for parameter in list_sweepable_parameters()}
    toleranced = {key: limits for key, limits in compute_tolerance_limits(design).items() if key in keys}
    if any(custom_limits.get(key) != limits for key, limits in toleranced.items()):
        actions.append(Action("Take spans from the tolerances", options={"ends": {**custom_limits, **toleranced}}))
    if custom_limits:
        actions.append(Action("Reset the spans", options={"ends": {}}))
    return actions


def _build_tornado_chart(field: Field, base: float, influential: list[ParameterSensitivity], log: bool) -> Chart:
    series = []
    for row, sensitivity in enumerate(influential):
        label = get_number_parameter(sensitivity.key).label
        at_low, at_high = sensitivity.results
        bars = [
            build_bar_series(f"{label}: at its low value", base, at_low, row=row, color=0, style="At its low value"),
            build_bar_series(f"{label}: at its high value", base, at_high, row=row, color=1, style="At its high value"),
        ]
        # The longer bar is drawn first, in case both lie on one side.
        if abs(at_high - base) > abs(at_low - base):
            bars.reverse()
        series += bars
    return Chart(
        "tornado",
        f"Sensitivity of the {lowercase_label(field.label)}",
        Axis(field.title, field.quantity.select_unit(base), log=log),
        Axis("", names=tuple(get_number_parameter(sensitivity.key).label for sensitivity in influential)),
        series,
        [ReferenceLine("Nominal", base)],
        notice="" if influential else "No parameter moves this result within its span.",
    )


def _build_table(
    scenario: Scenario, settings: Settings, field: Field, base: float, sensitivities: list[ParameterSensitivity]
) -> Table:
    units = [scenario.get_unit(sensitivity.key) for sensitivity in sensitivities]
    directed = resolve_one_way(scenario)
    lows, highs, at_lows, at_highs = [], [], [], []
    for sensitivity, unit in zip(sensitivities, units, strict=True):
        low, high = sensitivity.limits
        at_low, at_high = sensitivity.results
        lows.append(float(unit.from_si(low)))
        highs.append(float(unit.from_si(high)))
        at_lows.append(apply_resolution_limit(directed, field.name, at_low))
        at_highs.append(apply_resolution_limit(directed, field.name, at_high))
    result_unit = field.quantity.select_unit(base)
    return Table(
        "spans",
        "Spans",
        [
            Column("Parameter", [get_number_parameter(sensitivity.key).label for sensitivity in sensitivities]),
            Column("Unit", [unit.symbol for unit in units]),
            Column("Low", lows, digits=3, editable=True),
            Column("High", highs, digits=3, editable=True),
            Column("At low", at_lows, result_unit),
            Column("At high", at_highs, result_unit),
        ],
        bold_rows=[row for row, sensitivity in enumerate(sensitivities) if sensitivity.key in settings["ends"]],
        edit=partial(_build_edit_action, scenario, settings, sensitivities),
    )


def _build_edit_action(
    scenario: Scenario, settings: Settings, sensitivities: list[ParameterSensitivity], row: int, column: int, text: str
) -> Action:
    """Return the action for a low or high value entered in the table. Raise InputError if it is invalid."""
    key = sensitivities[row].key
    entered_value, _unit = get_number_parameter(key).parse_text(text, scenario.get_unit(key))
    limits = list(sensitivities[row].limits)
    limits[column - _LOW_COLUMN] = float(entered_value)
    # Called only to validate the limits.
    scenario.replace({key: limits})
    return Action("Span", options={"ends": {**settings["ends"], key: tuple(sorted(limits))}})


SENSITIVITY = View(
    "sensitivity",
    "Sensitivity",
    _run_study,
    (
        build_result_option("margin_db", "The result whose sensitivity is shown."),
        Number(
            key="percent",
            label="Move each by ±",
            default=10.0,
            quantity=u.Quantity("percentage", (u.Unit("%"),), needs_unit=False),
            units=("%",),
            bounds=(0.01, 99.0),
            help="Of its value; of the power, for one in dB; of its usual range, for one that is 0.",
        ),
        BoundsOption(key="ends", label="Custom spans", help="Low and high values that you have set."),
    ),
    section=TRADE_SECTION,
    input_scope=InputScope.BOTH_TERMINALS,
    labels_directions=True,
)
