"""The Margin tab: the margin vs. range or any other parameter, and where it meets the requirement."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from oisl_core.scenario import units as u
from oisl_core.scenario.parameter_types import Switch
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.partner import select_direction
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link, Links
from oisl_core.studies.link.compliant_intervals import Interval, compute_compliance_mask, find_compliant_intervals
from oisl_core.studies.link.modes import has_mode_transitions, hold_current_mode
from oisl_core.studies.link.sweep import Span
from oisl_core.studies.progress import Progress
from oisl_core.text_formatting import format_list, lowercase_label
from oisl_core.views.components.curves.curve_set import CurveSet
from oisl_core.views.components.curves.lock import build_lock_bands
from oisl_core.views.components.curves.tolerance_band import SHADING
from oisl_core.views.components.page import (
    MUTED,
    Chart,
    Column,
    Marker,
    Metric,
    Page,
    ReferenceLine,
    Series,
    Status,
    Table,
)
from oisl_core.views.components.result_text import get_mode_transition_notes, with_failure_headline
from oisl_core.views.components.swept_parameters import get_swept_keys, map_settings_to_active_terminal
from oisl_core.views.components.view import Curves, Family, InputScope, Settings, View
from oisl_core.views.link.budget import build_excess_margin_metric, build_required_power_metric, format_margin_summary
from oisl_core.views.link.planned_link import generate_pages_with_planned_link
from oisl_core.views.summary import build_link_metric, get_short_mode_name

_FIELD = "margin_db"
_REQUIRED_KEY = "link.required_margin"
_BIT_RATE_KEYS = frozenset(("rx.bit_rate", "partner.rx.bit_rate"))
# The y axis ends at most this far below both the requirement and the operating point.
_MAX_DEPTH_DB = 20.0
# Of more compliant intervals than this, only the count and the outer ends are given.
_MAX_LISTED_INTERVALS = 2


def _generate_pages(design: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    settings = map_settings_to_active_terminal(design, settings, MARGIN.defaults)
    assert settings.curves
    link = Link(design)
    swept_keys = get_swept_keys(settings.curves)
    # A held mode has a fixed bit rate, which would hide the effect of sweeping it.
    holds_mode = not settings["modes"] and _BIT_RATE_KEYS.isdisjoint(swept_keys)
    held_mode = get_short_mode_name(link) if holds_mode and has_mode_transitions(design) else ""
    curves = _build_curves_in_current_mode(design, settings) if holds_mode else CurveSet(design, settings)
    x_parameter = get_number_parameter(curves.span.key)
    intervals = find_compliant_intervals(curves.evaluate_at, curves.x, curves.links, x_parameter.is_integer)
    is_requirement_fixed = _REQUIRED_KEY not in swept_keys
    required = design.format_value(_REQUIRED_KEY) if is_requirement_fixed else "the requirement"
    limit_metric = Metric(
        "compliant_interval",
        f"{x_parameter.label} that meets {required}" + (f" ({held_mode})" if held_mode else ""),
        _format_intervals(curves, intervals[curves.current_index]),
        "The plotted values at which your link has the required margin and tracking lock.",
    )
    notes = curves.build_notes(_FIELD, log=False)
    if held_mode:
        notes = [note for note in notes if note not in get_mode_transition_notes(design, _FIELD)]
        notes.append(f"The curves stay in the mode “{held_mode}”. With “All modes”, each point is in its own.")
    extra = _build_mode_lines(curves) if settings["modes"] else []
    if settings["modes"] and not extra:
        notes.append("The receiver has a fixed rate, so “All modes” adds no curves.")
    chart = _build_chart(curves, extra, is_requirement_fixed)
    page = Page(
        f"{format_margin_summary(link)} {limit_metric.caption}: {limit_metric.value}.",
        [replace(chart, title=f"{chart.title}, mode {held_mode}") if held_mode else chart],
        [_build_curve_table(curves, intervals, limit_metric.caption)] if len(curves.names) > 1 else [],
        notes=notes,
        actions=curves.actions,
        hint=f"Drag the operating point to change the {lowercase_label(x_parameter.label)}.",
        details=[
            limit_metric,
            build_excess_margin_metric(link),
            build_required_power_metric(link),
            build_link_metric(link, "sensitivity_dbm"),
        ],
    )
    range_chart_name = _FIELD if x_parameter.key == "link.range" else ""
    yield from generate_pages_with_planned_link(with_failure_headline(page, link), design, progress, range_chart_name)


def _build_curves_in_current_mode(design: Scenario, settings: Settings) -> CurveSet:
    """Return the curves along which `design` and each pin keep the mode that they use at their own values."""
    direction = design["link.direction"] if design.has_partner else "out"
    pins = {name: hold_current_mode(select_direction(pin, direction)) for name, pin in settings.pins.items()}
    return CurveSet(hold_current_mode(design), replace(settings, pins=pins))


def _format_interval(curves: CurveSet, interval: Interval) -> str:
    start, stop = map(curves.format_x, interval)
    is_from_start, is_to_end = interval[0] == curves.x[0], interval[1] == curves.x[-1]
    if is_from_start and is_to_end:
        return "the whole axis"
    if is_from_start:
        return f"up to {stop}"
    return f"from {start}" if is_to_end else f"{start} to {stop}"


def _format_intervals(curves: CurveSet, intervals: Sequence[Interval]) -> str:
    if not intervals:
        return "none on this axis"
    if len(intervals) > _MAX_LISTED_INTERVALS:
        return f"{len(intervals)} intervals, {curves.format_x(intervals[0][0])} to {curves.format_x(intervals[-1][1])}"
    return format_list([_format_interval(curves, interval) for interval in intervals], "and")


def _build_mode_lines(curves: CurveSet) -> list[Series]:
    """Return the current design's margin in each of its modes; empty for a receiver without modes."""
    terminals = Links(curves.scenario.replace_unchecked({curves.span.key: curves.x})).terminals
    if not terminals.rate_control.has_modes:
        return []
    return [
        Series(name, curves.x, np.broadcast_to(y, curves.x.shape), Marker.THIN, MUTED, style="Each mode", label=name)
        for name, y in zip(terminals.mode_table.names, terminals.compliant_mode_margins_db, strict=True)
    ]


def _build_chart(curves: CurveSet, extra: Sequence[Series], is_requirement_fixed: bool) -> Chart:
    chart = curves.build_chart(_FIELD, extra, log=False)
    link = curves.operating_link
    required_db = link.scenario[_REQUIRED_KEY]
    margins_db = curves.links.compliant_margin_db
    floor_db = min(required_db, link.margin_db) - _MAX_DEPTH_DB
    if (margins_db[np.isfinite(margins_db)] < floor_db).any():
        chart = replace(chart, y=replace(chart.y, limits=(floor_db, None)))
    line = ReferenceLine(f"Required, {link.scenario.format_value(_REQUIRED_KEY)}", required_db, vertical=False)
    return replace(
        chart,
        y=replace(chart.y, label="Link margin"),
        reference_lines=[line] if is_requirement_fixed else [],
        bands=build_lock_bands(curves.x, curves.links.is_locked[curves.current_index]),
    )


def _build_curve_table(curves: CurveSet, intervals: Sequence[Sequence[Interval]], interval_label: str) -> Table:
    """Return each curve's margin at the current x, and its compliant intervals. A margin without lock is empty."""
    current_x = curves.scenario[curves.span.key]
    links = curves.evaluate_at(np.full((1, 1), float(current_x)))
    margins_db = np.where(links.is_locked, links.margin_db, np.nan)[:, 0]
    columns = [
        *(
            Column(get_number_parameter(key).label, values[:, 0], curves.scenario.get_unit(key), 6, strip_zeros=True)
            for key, values in curves.family_columns.items()
        ),
        Column(f"Margin at {curves.format_x(current_x)}", margins_db, u.DECIBELS.si, decimals=2),
        Column(interval_label, [_format_intervals(curves, curve_intervals) for curve_intervals in intervals]),
    ]
    statuses = [Status.PASS if is_met else Status.FAIL for is_met in compute_compliance_mask(links)[:, 0]]
    return Table("curves", "Margin by curve", columns, bold_rows=[curves.current_index], row_statuses=statuses)


_ALL_MODES = Switch(
    key="modes",
    label="All modes",
    default=False,
    help="Let the receiver switch modes along each curve, and draw your link in every mode.",
)
MARGIN = View(
    "margin",
    "Margin",
    _generate_pages,
    (_ALL_MODES, SHADING),
    Curves(Span("link.range", 2e5, 2e7, log=True), (Family("tx.power", (0.5, 1.0, 2.0)),)),
    input_scope=InputScope.BOTH_TERMINALS,
)
