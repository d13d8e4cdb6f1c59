"""The margin versus the tracking tap, and the best tap, for the Tracking tab."""

import math
from dataclasses import dataclass

import numpy as np

from oisl_core.scenario import units as u
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.partner import get_design_key
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.two_way import find_weaker_direction
from oisl_core.studies.pointing.tracking import BestTap, compute_margins_at_taps, find_best_tap
from oisl_core.views.components.curves.operating_point import build_operating_point
from oisl_core.views.components.page import (
    Action,
    Axis,
    Chart,
    Marker,
    Metric,
    ReferenceLine,
    Series,
    build_point_series,
)
from oisl_core.views.summary import format_decibels

_LOCAL_KEY, _PARTNER_KEY = "tracking.tap", "partner.tracking.tap"
_PERCENT = u.FRACTION.get_unit("%")
_POINT_COUNT = 31
_SIGNIFICANT_DIGITS = 3
# The axis starts at the least of the marked taps, over this factor.
_AXIS_PADDING_FACTOR = 10
# The margin axis ends this far below the lowest marked point.
_AXIS_PADDING_DB = 3
# The minimum gain in two-way margin for which the weaker direction's sender is advised to change its tap.
_MIN_SENDER_GAIN_DB = 0.1
_SHARED_OWNER = "Both terminals"


@dataclass(frozen=True)
class TapAdvice:
    """The chart of the margin versus the tap, the best tap as a metric, and the actions that apply it."""

    chart: Chart
    metric: Metric
    actions: list[Action]


def _list_tap_owners(design: Scenario) -> dict[str, str]:
    """Return the owner's name for each independent tap key. A partner that inherits its tap follows the local key."""
    is_local_used = design.is_applicable(_LOCAL_KEY)
    if not design.has_partner or (
        is_local_used and design.is_applicable(_PARTNER_KEY) and design.is_inherited(_PARTNER_KEY)
    ):
        return {_LOCAL_KEY: _SHARED_OWNER}
    owners = {_LOCAL_KEY: "Local terminal", _PARTNER_KEY: "Partner terminal"}
    return {key: owner for key, owner in owners.items() if design.is_applicable(key)}


def _round_tap_up(tap: float) -> float:
    """Round `tap` up to _SIGNIFICANT_DIGITS, within its bounds. Rounding down could lose lock."""
    decimals = _SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(tap))
    _, max_tap = get_number_parameter(_LOCAL_KEY).bounds
    return min(math.ceil(tap * 10**decimals) / 10**decimals, max_tap)


def _format_tap(best: BestTap | None) -> str:
    return _PERCENT.format_value(_round_tap_up(best.tap), _SIGNIFICANT_DIGITS) if best else "none"


def _is_gain_negligible(link: Link, owners: dict[str, str], key: str, best: BestTap | None) -> bool:
    """Return whether `key` is the tap of the weaker direction's sender, and `best` gains under _MIN_SENDER_GAIN_DB.

    That direction does not pay for this tap, so the optimum would spend all of the other's excess margin on it.
    """
    weaker = find_weaker_direction(link)
    if best is None or weaker is None or owners[key] == _SHARED_OWNER or not link.is_locked:
        return False
    return key == get_design_key(weaker.design, _LOCAL_KEY) and best.margin_db - weaker.margin_db < _MIN_SENDER_GAIN_DB


def build_tap_advice(link: Link) -> TapAdvice:
    """Return the advice on each tap of a single link that has at least one quadrant detector."""
    design = link.design
    owners = _list_tap_owners(design)
    all_best_taps = {key: find_best_tap(design, key) for key in owners}
    best_taps = {key: best for key, best in all_best_taps.items() if not _is_gain_negligible(link, owners, key, best)}
    actions = [
        Action(
            "Use the best tap" if len(owners) == 1 else f"Use the best tap: {owners[key].lower()}",
            {key: _round_tap_up(best.tap)},
        )
        for key, best in best_taps.items()
        if best
    ]
    return TapAdvice(_build_chart(link, owners, best_taps), _build_metric(design, owners, best_taps), actions)


def _get_margin_label(design: Scenario) -> str:
    return "Two-way margin" if design.has_partner else "Margin"


def _build_metric(design: Scenario, owners: dict[str, str], best_taps: dict[str, BestTap | None]) -> Metric:
    remark = "local / partner" if best_taps else f"none gains {_MIN_SENDER_GAIN_DB} dB"
    if len(best_taps) == 1:
        ((key, best),) = best_taps.items()
        remark = f"{_get_margin_label(design).lower()} {format_decibels(best.margin_db)}" if best else "none holds lock"
        if owners[key] != _SHARED_OWNER:
            remark = f"{owners[key].lower()}, {remark}"
    return Metric(
        "best_tap",
        f"Best tap ({remark})",
        " / ".join(map(_format_tap, best_taps.values())) or "–",
        "The tap that holds lock and maximizes the lesser of the two directions' margins, in their present modes.",
        label="Best tap",
    )


def _build_chart(link: Link, owners: dict[str, str], best_taps: dict[str, BestTap | None]) -> Chart:
    design = link.design
    min_tap, max_tap = get_number_parameter(_LOCAL_KEY).bounds
    marked_taps = [*(design[key] for key in owners), *(best.tap for best in best_taps.values() if best)]
    start = max(min(marked_taps) / _AXIS_PADDING_FACTOR, min_tap)
    # The data path's loss is steep near a tap of 1, where a geometric grid has few points.
    taps = np.unique([*np.geomspace(start, max_tap, _POINT_COUNT), *np.linspace(0.4, max_tap, 6), *marked_taps])
    series = []
    for key, owner in owners.items():
        color = int(key == _PARTNER_KEY)
        margins_db = compute_margins_at_taps(design, key, taps)
        is_locked = np.isfinite(margins_db)
        if is_locked.any():
            series.append(Series(owner, taps[is_locked], margins_db[is_locked], Marker.BOLD, color))
        if best := best_taps.get(key):
            style, mark = ("Best at the range's edge", Marker.EDGE) if best.at_edge else ("Best", Marker.OPTIMUM)
            series.append(build_point_series(f"{owner}: {style}", best.tap, best.margin_db, mark, color, style))
    x_axis = Axis("Tracking tap", _PERCENT, log=True, limits=(start, 1.0))
    reference_lines = []
    if link.is_locked:
        series += [
            build_operating_point(key, x_axis, design[key], link.two_way_margin_db, owner if len(owners) > 1 else "")
            for key, owner in owners.items()
        ]
    else:
        reference_lines = [ReferenceLine("The present tap", tap) for tap in {design[key] for key in owners}]
    label = _get_margin_label(design)
    marked_margins_db = [float(curve.y.min()) for curve in series if curve.mark is not Marker.BOLD]
    min_margin_db = min(marked_margins_db) - _AXIS_PADDING_DB if marked_margins_db else None
    return Chart(
        "tap",
        f"{label} vs. tap, where lock holds",
        x_axis,
        Axis(label, u.DECIBELS.si, limits=(min_margin_db, None)),
        series,
        reference_lines,
        notice="" if series else "No tap holds lock at this range.",
    )
