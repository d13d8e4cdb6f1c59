"""The Budget tab's charts: the waterfall, and the margin vs. divergence."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby

import numpy as np

from oisl_core.scenario import units as u
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.budget import (
    BestDivergence,
    BudgetLine,
    compute_link_budget,
    compute_margins_at_divergences,
)
from oisl_core.studies.link.rules.tracking import LOCK_LOST
from oisl_core.studies.link.two_way import restrict_changes_to_direction
from oisl_core.studies.terminal.margin import meets_margin
from oisl_core.text_formatting import elide_middle
from oisl_core.views.components.curves.lock import build_lock_bands
from oisl_core.views.components.curves.operating_point import build_draggable_point
from oisl_core.views.components.page import (
    NEUTRAL,
    Action,
    Axis,
    Chart,
    Marker,
    ReferenceLine,
    Series,
    build_bar_series,
    build_point_series,
)
from oisl_core.views.link.beam_advice import format_beam_advice
from oisl_core.views.link.budget_table import get_margin_label
from oisl_core.views.summary import use_unicode_minus

_DB = u.DECIBELS.si
_DBM = u.POWER_LEVEL.si
_MAX_BAR_NAME_LENGTH = 26
_LOSS_COLOR, SHORTFALL_COLOR, _MARGIN_COLOR, _GAIN_COLOR = 0, 1, 2, 4


def _compute_bars(steps: Sequence[BudgetLine]) -> list[tuple[str, float]]:
    """Return the label and the gain in dB of each bar of the waterfall.

    Lines that name the same `bar` are summed: the two antenna gains and the free-space loss, at over 100 dB each,
    would dominate the chart.
    """
    bars = []
    for shared_label, group in groupby(steps, lambda line: line.bar):
        if shared_label:
            bars.append((shared_label, sum(line.value_db for line in group)))
        else:
            bars += [(line.label, line.value_db) for line in group]
    return bars


def _format_signed_db(gain_db: float) -> str:
    """Format `gain_db` with a sign and one decimal, or two decimals if one would round to zero."""
    for decimals in (1, 2):
        if round(gain_db, decimals):
            return use_unicode_minus(f"{gain_db:+.{decimals}f} dB")
    return "0.00 dB"


def build_waterfall_chart(link: Link) -> Chart:
    """Return the budget as a bar for each step. The margin's bar is green only if it meets the requirement."""
    transmitted, *steps, _sensitivity = compute_link_budget(link)
    level_dbm = transmitted.value_db
    names = [f"Transmit power, {level_dbm:.1f} dBm"]
    series = [build_point_series(transmitted.label, level_dbm, 0, Marker.EDGE, NEUTRAL, "Start")]
    for row, (label, gain_db) in enumerate(_compute_bars(steps), 1):
        names.append(f"{elide_middle(label, _MAX_BAR_NAME_LENGTH)}, {_format_signed_db(gain_db)}")
        if gain_db <= 0:
            style, color = "Loss", _LOSS_COLOR
        else:
            style, color = "Gain", _GAIN_COLOR
        series.append(build_bar_series(label, level_dbm, level_dbm + gain_db, row=row, color=color, style=style))
        level_dbm += gain_db
    if LOCK_LOST.applies(link):
        style, color = "Lock lost", SHORTFALL_COLOR
    elif meets_margin(link.scenario, link.margin_db):
        style, color = "Margin", _MARGIN_COLOR
    elif link.margin_db >= 0:
        style, color = f"Below the required {link.scenario.format_value('link.required_margin')}", SHORTFALL_COLOR
    else:
        style, color = "Shortfall", SHORTFALL_COLOR
    series.append(build_bar_series("Margin", link.sensitivity_dbm, level_dbm, row=len(names), color=color, style=style))
    names.append(f"{get_margin_label(link)}, {_format_signed_db(link.margin_db)}")
    sensitivity = ReferenceLine("Sensitivity", link.sensitivity_dbm)
    return Chart(
        "waterfall",
        "The nominal budget" if link.control_table else "From the laser to the margin",
        Axis("Power", _DBM),
        Axis("", names=tuple(names)),
        series,
        [sensitivity],
    )


def _build_divergence_action(link: Link, divergence_rad: float) -> Action:
    """Return the action that gives the selected direction about `divergence_rad`, by a round value of its optics."""
    transmitter = link.terminals.tx
    clipped_rad = float(np.clip(divergence_rad, *transmitter.compute_divergence_bounds()))
    changes = {
        key: float(np.clip(float(f"{float(value):.3g}"), *get_number_parameter(key).bounds))
        for key, value in transmitter.compute_divergence_changes(clipped_rad).items()
    }
    return Action("Set divergence", restrict_changes_to_direction(link.design, changes))


def build_divergence_chart(link: Link, best: BestDivergence) -> Chart:
    """Return the margin vs. the divergence, around both the link's own and `best`."""
    scenario = link.scenario
    marked = [link.divergence_rad, best.divergence_rad] if best.is_optimum else [link.divergence_rad]
    low, high = np.clip([min(marked) / 3, max(marked) * 6], *link.terminals.tx.compute_divergence_bounds())
    divergences = np.geomspace(low, high, 121)
    margins = compute_margins_at_divergences(link, divergences)
    has_margin = np.isfinite(margins)
    series = [Series("Margin", divergences, margins, Marker.BOLD)]
    if link.is_locked:
        series.append(
            build_draggable_point(link.divergence_rad, link.margin_db, partial(_build_divergence_action, link))
        )
    if best.is_optimum:
        name = f"Optimum: {format_beam_advice(link.design, best.divergence_rad)}"
        series.append(build_point_series(name, best.divergence_rad, best.margin_db, Marker.OPTIMUM, 0))
    required = scenario["link.required_margin"]
    min_margin_db = min(*margins[has_margin][-1:], link.margin_db, required)
    has_sensor = link.tracking_margin_db is not None
    return Chart(
        "divergence",
        "Margin vs. divergence",
        Axis("1/e² half-angle θ", scenario.get_unit("tx.divergence"), log=True, limits=(low, high)),
        Axis("Margin", _DB, limits=(min_margin_db - 3, None)),
        series,
        [ReferenceLine("Required", required, vertical=False)],
        build_lock_bands(divergences, has_margin) if has_sensor else [],
        notice="No divergence holds lock." if has_sensor and not has_margin.any() else "",
    )
