"""Writes the native charts of a workbook. They reference its cells, so a spreadsheet can restyle and update them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from oisl_core.text_formatting import normalize_minus_signs
from oisl_core.views.components.page import MUTED, NEUTRAL, Axis, Marker, Series
from oisl_core.views.documents.series_sheet import SheetChart

_CHART_WIDTH_PIXELS, _CHART_HEIGHT_PIXELS = 900, 440
# Rows of the default height, 20 pixels, from the top of one chart to the top of the next.
_ROWS_PER_CHART = 23
_CHARTS_PER_PAGE = 3
_MIN_FIXED_POINT_TICK = 1e-4
# A linear axis is rounded to the largest power of ten that fits its span this many times.
_MIN_STEP_COUNT = 3
_PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#999933", "#332288")
_GREYS = {NEUTRAL: "#1D2127", MUTED: "#7F7F7F"}
_GRIDLINE_COLOR = "#D9DCE1"
_DASH_TYPES = {
    Marker.DASHED: "dash",
    Marker.DASHED_POINTS: "dash",
    Marker.DOTTED: "round_dot",
    Marker.PINNED: "dash_dot",
}
_LINE_WIDTHS_PT = {Marker.BOLD: 2.5, Marker.THIN: 0.75, Marker.FAINT: 0.5, Marker.SPAN: 4.0}
# The shape and the size in points of each mark that has no line.
_POINT_MARKERS = {
    Marker.CELLS: ("square", 7),
    Marker.CLOUD: ("circle", 2),
    Marker.POINTS: ("circle", 4),
    Marker.UPPER_BOUNDS: ("short_dash", 7),
    Marker.OPTIMUM: ("star", 8),
    Marker.EDGE: ("triangle", 7),
    Marker.OPERATING: ("diamond", 10),
    Marker.CROSS: ("x", 7),
    Marker.PLUS: ("plus", 7),
    Marker.TRIANGLE: ("triangle", 7),
    Marker.DIAMOND: ("diamond", 7),
    Marker.DISC: ("circle", 7),
}


def write_charts(book: Any, sheet: Any, charts: Sequence[tuple[str, SheetChart]]) -> None:
    """Insert `charts` into `sheet`, one below another. Each is paired with the name of the sheet that has its data."""
    for index, (data_sheet_name, chart) in enumerate(charts):
        sheet.insert_chart(index * _ROWS_PER_CHART, 0, _build_chart(book, data_sheet_name, chart))
    rows_per_page = _CHARTS_PER_PAGE * _ROWS_PER_CHART
    sheet.set_h_pagebreaks(list(range(rows_per_page, len(charts) * _ROWS_PER_CHART, rows_per_page)))
    sheet.fit_to_pages(1, 0)
    sheet.hide_gridlines(2)


def _build_chart(book: Any, data_sheet_name: str, chart: SheetChart) -> Any:
    if chart.baseline is None:
        native_chart = _build_scatter_chart(book, data_sheet_name, chart)
    else:
        native_chart = _build_bar_chart(book, data_sheet_name, chart, chart.baseline)
    native_chart.set_title({"name": _escape_label(chart.title), "name_font": {"size": 12}})
    native_chart.set_size({"width": _CHART_WIDTH_PIXELS, "height": _CHART_HEIGHT_PIXELS})
    return native_chart


def _build_bar_chart(book: Any, data_sheet_name: str, chart: SheetChart, baseline: float) -> Any:
    native_chart = book.add_chart({"type": "bar"})
    row_count = len(chart.y.names)
    for entry in chart.series:
        native_chart.add_series(
            {
                "name": _escape_label(entry.series.name or chart.x.label),
                "categories": [data_sheet_name, 1, entry.y_column_index, row_count, entry.y_column_index],
                "values": [data_sheet_name, 1, entry.x_column_index, row_count, entry.x_column_index],
                "fill": {"color": _get_color(entry.series)},
                "gap": 40,
            }
        )
    crossing = float(chart.x.unit.from_si(baseline))
    # A spreadsheet would start the axis at 0, whatever the baseline.
    ends = np.concatenate([[baseline], *(entry.series.x for entry in chart.series)])
    ends = ends[np.isfinite(ends)]
    x_axis = replace(chart.x, limits=(ends.min(), ends.max())) if np.ptp(ends) else chart.x
    native_chart.set_x_axis(_get_axis_options(x_axis) | {"crossing": crossing, "label_position": "high"})
    native_chart.set_y_axis({"reverse": True, "label_position": "low", "interval_unit": 1})
    return native_chart


def _build_scatter_chart(book: Any, data_sheet_name: str, chart: SheetChart) -> Any:
    native_chart = book.add_chart({"type": "scatter", "subtype": "straight_with_markers"})
    legend_names: list[str] = []
    repeated_indices = []
    for index, entry in enumerate(chart.series):
        series, point_count = entry.series, entry.series.x.size
        # Series that share a style have one legend entry.
        name = series.style or series.name
        if not name or name in legend_names:
            repeated_indices.append(index)
        legend_names.append(name)
        native_chart.add_series(
            {
                "name": _escape_label(name),
                "categories": [data_sheet_name, 1, entry.x_column_index, point_count, entry.x_column_index],
                "values": [data_sheet_name, 1, entry.y_column_index, point_count, entry.y_column_index],
                **_get_series_format(series),
            }
        )
    native_chart.set_x_axis(_get_axis_options(chart.x))
    native_chart.set_y_axis(_get_axis_options(chart.y))
    native_chart.set_legend({"position": "right", "delete_series": repeated_indices})
    return native_chart


def _escape_label(text: str) -> str:
    """Return printable `text` with a word joiner after each '!', since XlsxWriter takes 'A!B1' for a cell reference."""
    printable_text = "".join(character if character.isprintable() else " " for character in text)
    return normalize_minus_signs(printable_text, "-").replace("!", "!\u2060")


def _get_color(series: Series) -> str:
    return _GREYS.get(series.color) or _PALETTE[series.color % len(_PALETTE)]


def _get_series_format(series: Series) -> dict[str, Any]:
    """Return the XlsxWriter options for the line and the marker of `series`."""
    color = _get_color(series)
    line = {
        "color": color,
        "width": _LINE_WIDTHS_PT.get(series.mark, 1.5),
        "dash_type": _DASH_TYPES.get(series.mark, "solid"),
    }
    if series.mark in _POINT_MARKERS:
        return {"line": {"none": True}, "marker": _get_marker_format(*_POINT_MARKERS[series.mark], color)}
    if series.mark in (Marker.LINE_POINTS, Marker.DASHED_POINTS):
        return {"line": line, "marker": _get_marker_format("circle", 4, color)}
    return {"line": line, "marker": {"type": "none"}}


def _get_marker_format(shape: str, size_pt: int, color: str) -> dict[str, Any]:
    # These shapes are strokes, which a fill would hide behind a square.
    fill = {"none": True} if shape in ("x", "plus", "star") else {"color": color}
    return {"type": shape, "size": size_pt, "border": {"color": color}, "fill": fill}


def _get_axis_options(axis: Axis) -> dict[str, Any]:
    """Return the XlsxWriter options for `axis`. Its limits are rounded outwards, since ticks start at the minimum."""
    options: dict[str, Any] = {
        "name": _escape_label(axis.title),
        "name_font": {"bold": False},
        "num_format": "General",
        "label_position": "low",
        "crossing": "min",
        "major_gridlines": {"visible": True, "line": {"color": _GRIDLINE_COLOR}},
    }
    low, high = (math.nan if limit is None else float(axis.unit.from_si(limit)) for limit in axis.limits)
    if axis.log:
        options["log_base"] = 10
        if 0 < low < _MIN_FIXED_POINT_TICK:
            options["num_format"] = "0E+00"
    for name, limit, round_outwards in (("min", low, math.floor), ("max", high, math.ceil)):
        if axis.log and 0 < limit < math.inf:
            options[name] = 10.0 ** round_outwards(math.log10(limit))
        elif not axis.log and math.isfinite(limit):
            span = high - low if math.isfinite(high - low) else limit
            step = 10.0 ** math.floor(math.log10(abs(span) / _MIN_STEP_COUNT or 1))
            options[name] = round_outwards(limit / step) * step
    return options
