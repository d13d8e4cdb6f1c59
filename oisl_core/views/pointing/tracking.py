"""The Tracking tab: the pointing budget, the jitter and the tracking margin versus range, and the best tap."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings
from oisl_core.physics.relay_chain import compute_range_dependent_sigma
from oisl_core.scenario import units as u
from oisl_core.scenario.parameters import PARTNER_KEYS, get_number_parameter
from oisl_core.scenario.partner import extract_partner_terminal
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_tracking_sensor
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.rules.pointing import UNSTABLE_LOOP
from oisl_core.studies.link.two_way import get_direction_label
from oisl_core.studies.pointing.jitter import build_fit_changes
from oisl_core.studies.pointing.tracking import PointingBudget, compute_pointing_budgets, find_lock_range_m
from oisl_core.studies.progress import Progress
from oisl_core.studies.terminal.pointing import Pointing, get_active_record
from oisl_core.views.components.curves.operating_point import build_operating_point
from oisl_core.views.components.direction import add_direction_to_chart, add_direction_to_page
from oisl_core.views.components.page import (
    NEUTRAL,
    Action,
    Axis,
    Band,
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
from oisl_core.views.components.sections import POINTING_SECTION
from oisl_core.views.components.view import InputScope, Settings, View, build_unstable_loop_page
from oisl_core.views.pointing.tap import build_tap_advice
from oisl_core.views.summary import build_result_metric, format_decibels

_POINT_COUNT = 61
# The range axis extends by these factors below and above the link's range and the lock range.
_LOWER_RANGE_FACTOR, _UPPER_RANGE_FACTOR = 10, 2
# The jitter axis ends at this multiple of the maximum jitter, which the paper's exponential soon exceeds.
_JITTER_HEADROOM = 1.4
_TERMINAL_NAMES = ("Local terminal", "Partner terminal")
_JITTER_LABEL, _TOTAL_LABEL = "Jitter, on x", "Total, radial RMS"
# Row label -> attribute of PointingBudget.
_BUDGET_ROWS = {
    "Base motion": "base_motion_rad",
    "Fixed sensor noise": "fixed_noise_rad",
    "Sensor noise": "sensor_noise_rad",
    _JITTER_LABEL: "jitter_rad",
    "Bias": "bias_rad",
    "Point-ahead error": "point_ahead_rad",
    _TOTAL_LABEL: "total_rad",
}


def _generate_pages(design: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    link = Link(design)
    for directed_link in (link, link.reverse_link):
        if UNSTABLE_LOOP.applies(directed_link):
            page = build_unstable_loop_page(TRACKING.title, directed_link)
            yield add_direction_to_page(page, get_direction_label(directed_link.design)) if design.has_partner else page
            return
    yield _build_sensor_page(link) if uses_tracking_sensor(design) else _build_ideal_page(link)


def _compute_budgets(design: Scenario) -> Sequence[PointingBudget]:
    """Return the local terminal's budget, and then the partner's if `design` has one."""
    return compute_pointing_budgets(design)[: 2 if design.has_partner else 1]


def _build_ideal_page(link: Link) -> Page:
    design = link.design
    budgets = _compute_budgets(design)
    ranges_m = _sample_ranges(design, [])
    curves = _compute_budgets(design.replace_unchecked({"link.range": ranges_m}))
    total = design.get_unit("pointing.jitter").format_value(float(_select_sender(design, budgets).total_rad), 3)
    remark = get_direction_label(design).lower() if design.has_partner else "radial RMS"
    summary = "The tracking sensor is ideal: it needs no light, and never loses lock."
    return Page(
        summary,
        [_build_jitter_chart(design, budgets, ranges_m, curves, [])],
        [_build_budget_table(design, budgets)],
        actions=[Action("Use a quadrant detector", _build_quadrant_changes(design))],
        table_first=True,
        metrics=[
            Metric("pointing_error", f"Pointing error ({remark})", total, "The sender's jitter and bias together."),
            build_result_metric("tracking_margin_db", "–", "ideal sensor"),
        ],
        headline=summary,
    )


def _build_sensor_page(link: Link) -> Page:
    design = link.design
    budgets = _compute_budgets(design)
    lock_range_m = find_lock_range_m(design)
    lock_ranges_m = [lock_range_m] if lock_range_m and math.isfinite(lock_range_m) else []
    ranges_m = _sample_ranges(design, lock_ranges_m)
    curves = _compute_budgets(design.replace_unchecked({"link.range": ranges_m}))
    bands = []
    if lock_range_m is None or lock_ranges_m:
        bands.append(Band("Lock lost", [(lock_range_m or ranges_m[0], ranges_m[-1])]))
    tap_advice = build_tap_advice(link)
    assert link.tracking_margin_db is not None
    summary = _format_lock_summary(link, budgets)
    status = Status.PASS if link.is_locked else Status.FAIL
    return Page(
        summary,
        [
            _build_jitter_chart(design, budgets, ranges_m, curves, bands),
            _build_margin_chart(link, ranges_m, curves, bands),
            tap_advice.chart,
        ],
        [_build_budget_table(design, budgets)],
        actions=tap_advice.actions,
        table_first=True,
        metrics=[
            build_result_metric(
                "tracking_margin_db",
                format_decibels(link.tracking_margin_db),
                f"at {design.format_value('link.range', 5)}",
                status,
            ),
            _build_lock_range_metric(design, lock_range_m),
            tap_advice.metric,
        ],
        headline=summary,
        status=status,
    )


def _format_lock_summary(link: Link, budgets: Sequence[PointingBudget]) -> str:
    if link.is_locked:
        return "Both terminals hold lock."
    owners = [
        owner
        for owner, budget in zip(("local", "partner"), budgets, strict=False)
        if budget.sensor and budget.sensor.margin_db < 0
    ]
    subject = f"The {owners[0]} terminal's sensor has" if len(owners) < len(budgets) and owners else "Both sensors have"
    return f"{subject} too little light. Lock is lost in both directions: the link carries no data."


def _build_lock_range_metric(design: Scenario, lock_range_m: float | None) -> Metric:
    if lock_range_m is None:
        value = "never locks"
    elif math.isinf(lock_range_m):
        value = "no limit"
    else:
        value = design.get_unit("link.range").format_value(lock_range_m, 5)
    return Metric("lock_range", "Lock range", value, "The maximum range at which both terminals hold lock.")


def _build_terminal_changes(terminal: Scenario) -> dict[str, Any]:
    """Return the changes that give `terminal` a quadrant detector, and keep its jitter at the present range."""
    changes: dict[str, Any] = {"tracking.sensor": "quadrant"}
    record = get_active_record(terminal)
    has_loop = terminal["tracking.loop"] != "off"
    if record:
        changes |= build_fit_changes(record)
    elif terminal["pointing.law"] == "offset" or (terminal["pointing.law"] == "spectrum" and not has_loop):
        # A spectrum with no loop was measured after tracking, and must not pass through the new loop.
        jitter_rad = float(Pointing(terminal).sigma_m) / terminal["link.range"]
        _, max_jitter_rad = get_number_parameter("pointing.jitter").bounds
        changes |= {"pointing.law": "angle", "pointing.jitter": min(jitter_rad, max_jitter_rad)}
    if not has_loop:
        changes["tracking.loop"] = "second"
    return changes


def _build_quadrant_changes(design: Scenario) -> dict[str, Any]:
    """Return the changes that give both terminals a quadrant detector. The partner inherits whatever it can."""
    changes = _build_terminal_changes(design)
    if not design.has_partner:
        return changes
    partner = extract_partner_terminal(design)
    partner_values = {key: partner[key] for key in changes} | _build_terminal_changes(partner)
    changed_design = design.replace_unchecked(changes)
    return changes | {
        PARTNER_KEYS[key]: value for key, value in partner_values.items() if changed_design[PARTNER_KEYS[key]] != value
    }


def _build_budget_table(design: Scenario, budgets: Sequence[PointingBudget]) -> Table:
    unit = design.get_unit("pointing.jitter")
    rows: dict[str, list[float | None]] = {
        label: [float(unit.from_si(getattr(budget, name))) for budget in budgets]
        for label, name in _BUDGET_ROWS.items()
        if name != "fixed_noise_rad" or any(budget.fixed_noise_rad for budget in budgets)
    }
    symbols = [unit.symbol] * len(rows)
    if any(budget.sensor for budget in budgets):
        rows["Tracking margin"] = [float(budget.sensor.margin_db) if budget.sensor else None for budget in budgets]
        symbols.append(u.DECIBELS.si.symbol)
    names = ("Local", "Partner") if design.has_partner else ("Each terminal",)
    columns = [Column(name, [values[index] for values in rows.values()], digits=3) for index, name in enumerate(names)]
    return Table(
        "pointing",
        f"Pointing budget at {design.format_value('link.range', 5)}",
        [Column("Pointing budget", list(rows)), Column("Unit", symbols), *columns],
        bold_rows=[list(rows).index(label) for label in (_JITTER_LABEL, _TOTAL_LABEL)],
    )


def _sample_ranges(design: Scenario, lock_ranges_m: list[float]) -> Array:
    """Return the ranges to plot, which include the link's range and each of `lock_ranges_m`."""
    marked_m = [design["link.range"], *lock_ranges_m]
    start_m, stop_m = np.clip(
        [min(marked_m) / _LOWER_RANGE_FACTOR, max(marked_m) * _UPPER_RANGE_FACTOR],
        *get_number_parameter("link.range").bounds,
    )
    return np.union1d(np.geomspace(start_m, stop_m, _POINT_COUNT), marked_m)


def _build_range_axis(design: Scenario, ranges_m: Array) -> Axis:
    return Axis("Range", design.get_unit("link.range"), log=True, limits=(ranges_m[0], ranges_m[-1]))


def _select_sender(design: Scenario, budgets: Sequence[PointingBudget]) -> PointingBudget:
    return budgets[-1] if design["link.direction"] == "back" else budgets[0]


@suppress_float_warnings
def _compute_paper_jitter(design: Scenario, jitter_rad: float, ranges_m: Array) -> Array:
    """Return the paper's exponential offset as an angle at `ranges_m`, scaled to `jitter_rad` at the link's range."""
    range_m = design.get_array("link.range")
    growth, growth_distance_m = design.get_array("relay.jitter_growth"), design.get_array("relay.growth_distance")
    return compute_range_dependent_sigma(jitter_rad * range_m, growth, growth_distance_m, ranges_m - range_m) / ranges_m


def _build_jitter_chart(
    design: Scenario,
    budgets: Sequence[PointingBudget],
    ranges_m: Array,
    curves: Sequence[PointingBudget],
    bands: Sequence[Band],
) -> Chart:
    """Return the chart of the sender's jitter. `budgets` are at the link's range, and `curves` at `ranges_m`."""
    sender = _select_sender(design, curves)
    jitter_rad = float(_select_sender(design, budgets).jitter_rad)

    def build_curve(name: str, values: Array, mark: Marker, color: int) -> Series:
        return Series(name, ranges_m, np.broadcast_to(values, ranges_m.shape), mark, color)

    series = [build_curve("Jitter", sender.jitter_rad, Marker.BOLD, 0)]
    contributions = {"Fixed sensor noise": (sender.fixed_noise_rad, 3), "Sensor noise": (sender.sensor_noise_rad, 1)}
    noise_series = [
        build_curve(name, values, Marker.LINE, color) for name, (values, color) in contributions.items() if values.any()
    ]
    if noise_series:
        series += [build_curve("Base motion", sender.base_motion_rad, Marker.DASHED, 2), *noise_series]
    max_jitter_rad = _JITTER_HEADROOM * float(sender.jitter_rad.max())
    paper_rad = _compute_paper_jitter(design, jitter_rad, ranges_m)
    is_finite = np.isfinite(paper_rad)
    x_axis = _build_range_axis(design, ranges_m)
    series += [
        Series("Paper's exponential", ranges_m[is_finite], paper_rad[is_finite], Marker.DOTTED, NEUTRAL),
        build_operating_point("link.range", x_axis, design["link.range"], jitter_rad),
    ]
    y_axis = Axis("Jitter", design.get_unit("pointing.jitter"), limits=(0.0, max_jitter_rad or None))
    chart = Chart("jitter", "Jitter vs. range", x_axis, y_axis, series, bands=bands)
    return add_direction_to_chart(chart, get_direction_label(design)) if design.has_partner else chart


def _build_margin_chart(link: Link, ranges_m: Array, curves: Sequence[PointingBudget], bands: Sequence[Band]) -> Chart:
    """Return the chart of each terminal's tracking margin. `curves` are the budgets at `ranges_m`."""
    design = link.design
    current_index = int(np.searchsorted(ranges_m, design["link.range"]))
    series = []
    operating_points = []
    x_axis = _build_range_axis(design, ranges_m)
    for color, curve in enumerate(curves):
        if curve.sensor is None:
            continue
        margins_db = np.broadcast_to(curve.sensor.margin_db, ranges_m.shape)
        name = _TERMINAL_NAMES[color] if design.has_partner else "Each terminal"
        series.append(Series(name, ranges_m, margins_db, Marker.BOLD, color))
        owner = name if design.has_partner else ""
        operating_points.append(
            build_operating_point("link.range", x_axis, design["link.range"], margins_db[current_index], owner)
        )
    series += operating_points
    has_light = any(np.isfinite(curve.y).any() for curve in series)
    return Chart(
        "tracking_margin",
        "Tracking margin vs. range",
        x_axis,
        Axis("Tracking margin", u.DECIBELS.si),
        series,
        [ReferenceLine("Lock threshold", 0.0, vertical=False)],
        bands,
        notice="" if has_light else "No light reaches the sensor.",
    )


TRACKING = View(
    "tracking",
    "Tracking",
    _generate_pages,
    primary_groups=("tracking", "pointing", "platform"),
    section=POINTING_SECTION,
    supports_unstable_loop=True,
    input_scope=InputScope.BOTH_TERMINALS,
    labels_directions=True,
)
