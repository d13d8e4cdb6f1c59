"""The text that describes a chart at the pointer, and the overlay that shows it."""

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QFrame, QWidget

from oisl_core.text_formatting import normalize_minus_signs
from oisl_core.views.components.page import Chart, Marker, Series
from oisl_gui.plots.hit_testing import PointIndex
from oisl_gui.plots.plot_area import PlotArea
from oisl_gui.plots.scales import format_axis_value
from oisl_gui.widgets.basic import Label

_GAP_PIXELS = 14
_MARKER_PIXELS = 10


def format_coordinates(chart: Chart, x_value: float, y_value: float) -> list[str]:
    """Return a line for each of these SI values whose axis is numeric. A globe has none."""
    return [
        f"{axis.label}: {format_axis_value(axis, value)}"
        for axis, value in ((chart.x, x_value), (chart.y, y_value))
        if not (axis.names or chart.rotate)
    ]


def format_point(chart: Chart, point: PointIndex) -> list[str]:
    """Return the lines that describe `point`: its name, coordinates, colour value and interval."""
    series = chart.series[point.series]
    if series.point_names:
        lines = [series.point_names[point.index]]
    else:
        lines = [series.name, *format_coordinates(chart, series.x[point.index], series.y[point.index])]
    if chart.color_scale and series.color_values is not None:
        value_text = format_axis_value(chart.color_scale, series.color_values[point.index])
        lines.append(f"{chart.color_scale.label}: {value_text}")
    if series.interval:
        lines.append("95%: " + " to ".join(format_axis_value(chart.y, end[point.index]) for end in series.interval))
    return lines


def list_curves(chart: Chart) -> list[Series]:
    """Return the series of `chart` that are functions of x: no single points, bars or outlines."""
    return [series for series in chart.series if series.x.size > 1 and series.mark not in (Marker.SPAN, Marker.SHAPE)]


def format_values_at(chart: Chart, x_value: float) -> list[str]:
    """Return a line for each curve's sample nearest to the SI `x_value`, and for each bar that contains `x_value`."""
    curves = list_curves(chart)
    lines = []
    for series in curves:
        if series.x.min() <= x_value <= series.x.max():
            y_value = series.y[np.abs(series.x - x_value).argmin()]
            name = chart.y.label if len(curves) == 1 else series.name
            lines.append(f"{name}: {'–' if np.isnan(y_value) else format_axis_value(chart.y, y_value)}")
    lines += [
        series.name
        for series in chart.series
        if series.mark is Marker.SPAN and ((series.x[::2] <= x_value) & (x_value <= series.x[1::2])).any()
    ]
    return list(dict.fromkeys(lines))


class ReadoutOverlay:
    """A `label` over the widget `parent`, with a marker on a point or a vertical `cursor_line`."""

    def __init__(self, parent: QWidget) -> None:
        self.cursor_line = QFrame(frameShape=QFrame.Shape.VLine)
        self._marker = QFrame(frameShape=QFrame.Shape.Box, lineWidth=2)
        self._marker.resize(_MARKER_PIXELS, _MARKER_PIXELS)
        self.label = Label(wrap=False)
        for widget in (self.cursor_line, self._marker, self.label):
            widget.setParent(parent)
            widget.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.label.setFrameShape(QFrame.Shape.Box)
        self.label.setMargin(3)
        self.label.setBackgroundRole(QPalette.ColorRole.Window)
        self.label.setAutoFillBackground(True)
        self.hide()

    def show_at_point(self, area: PlotArea, lines: list[str], x_value: float, y_value: float) -> None:
        """Mark the point with these SI values, and show `lines` above it, or below if they would not fit."""
        x = int(np.clip(np.nan_to_num(area.map_x_values(x_value)), area.rect.left(), area.rect.right()))
        y = int(np.clip(np.nan_to_num(area.map_y_values(y_value)), area.rect.top(), area.rect.bottom()))
        self._set_lines(lines)
        top = y - _GAP_PIXELS - self.label.height()
        self._move_label(x, top if top > 0 else y + _GAP_PIXELS, area.rect.right())
        self._marker.move(x - _MARKER_PIXELS // 2, y - _MARKER_PIXELS // 2)
        self._marker.show()

    def show_at_cursor(self, area: PlotArea, lines: list[str], x_value: float) -> None:
        """Show the cursor line at the SI `x_value`, with `lines` beside its top. Hide both if it is out of view."""
        x = float(area.map_x_values(x_value))
        if not area.rect.adjusted(-1, 0, 1, 0).contains(QPointF(x, area.rect.center().y())):
            self.hide()
            return
        top = round(area.rect.top())
        self._set_lines(lines)
        self._move_label(round(x), top + 2, area.rect.right())
        self.cursor_line.setGeometry(round(x), top, 1, round(area.rect.height()))
        self.cursor_line.show()

    def hide(self) -> None:
        """Hide the label, the marker and the cursor line."""
        for widget in (self.cursor_line, self._marker, self.label):
            widget.hide()

    def _set_lines(self, lines: list[str]) -> None:
        self.label.set_text(normalize_minus_signs("\n".join(lines)))
        self.label.adjustSize()
        self.label.setVisible(bool(lines))

    def _move_label(self, x: int, top: int, max_x: float) -> None:
        """Position the label to the right of the pixel `x`, or to its left if it would pass `max_x`."""
        left = x + _GAP_PIXELS
        if left + self.label.width() >= max_x:
            left = max(x - _GAP_PIXELS - self.label.width(), 0)
        self.label.move(left, top)
