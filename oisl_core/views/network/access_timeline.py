"""The Access tab's timeline: a row of bars for the contact windows, and one for each cause of loss."""

from collections.abc import Callable, Sequence

import numpy as np

from oisl_core.studies.network.satellite_pair.shortfall import MarginShortfall
from oisl_core.studies.network.satellite_pair.study import Contacts
from oisl_core.views.components.page import MUTED, NEUTRAL, Action, Axis, Band, Chart, Marker, Series
from oisl_core.views.network.common import LOSS_STYLES, SHORT_OF_MARGIN, SHORT_OF_MARGIN_COLOR, get_loss_label

TIMELINE_CHART = "timeline"
_CONTACT_COLOR = 0
_ACQUISITION_COLOR = 8
# The timeline's height relative to a plot's: a constant part, and a part for each row.
_BASE_HEIGHT_WEIGHT = 0.2
_ROW_HEIGHT_WEIGHT = 0.14


def build_loss_bands(contacts: Contacts) -> list[Band]:
    """Return a band for each cause of loss that occurs."""
    return [
        Band(get_loss_label(cause), intervals_s, LOSS_STYLES[cause].color)
        for cause, intervals_s in contacts.losses.items()
    ]


def build_timeline_chart(
    contacts: Contacts, shortfalls: Sequence[MarginShortfall], time_axis: Axis, click: Callable[[float, float], Action]
) -> Chart:
    """Return a chart with a row for the windows, for acquisition, for each shortfall and for each cause of loss."""
    acquisitions_s = [
        (window.start_s, min(window.start_s + window.acquisition_s, window.stop_s))
        for window in contacts.windows
        if window.acquisition_s
    ]
    candidate_rows = [
        Band("In view", [(window.start_s, window.stop_s) for window in contacts.windows], _CONTACT_COLOR),
        Band("Acquiring", acquisitions_s, _ACQUISITION_COLOR),
        *(_build_shortfall_row(shortfall, is_two_way=len(shortfalls) > 1) for shortfall in shortfalls),
        *build_loss_bands(contacts),
    ]
    rows = [row for row in candidate_rows if row.intervals]
    series = [
        Series(
            row.label,
            np.ravel(row.intervals),
            np.full(2 * len(row.intervals), float(index)),
            Marker.SPAN,
            _get_bar_color(row),
        )
        for index, row in enumerate(rows)
    ]
    return Chart(
        TIMELINE_CHART,
        "Contacts and causes of loss",
        time_axis,
        Axis("", names=tuple(row.label for row in rows)),
        series,
        click=click,
        height_weight=_BASE_HEIGHT_WEIGHT + _ROW_HEIGHT_WEIGHT * len(rows),
    )


def _get_bar_color(row: Band) -> int:
    # A band is translucent, so NEUTRAL is grey there, but would be black as a bar.
    return MUTED if row.color == NEUTRAL else row.color


def _build_shortfall_row(shortfall: MarginShortfall, *, is_two_way: bool) -> Band:
    suffix = f", {shortfall.direction.short_name.lower()}" if is_two_way else ""
    return Band(SHORT_OF_MARGIN + suffix, shortfall.intervals_s, SHORT_OF_MARGIN_COLOR)
