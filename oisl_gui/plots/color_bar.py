"""Colour maps, and the colour bar that shows a chart's colour scale."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QColor, QPainter

from oisl_core.physics.numerics.arrays import Array, Indices
from oisl_core.views.components.page import Axis, Chart
from oisl_gui.plots import scales
from oisl_gui.plots.marks import create_pen
from oisl_gui.plots.text import TextRenderer
from oisl_gui.widgets.theme import Theme

COLOR_COUNT = 40
# In pixels.
_BAR_WIDTH = 12.0
_BAR_GAP = 10.0


@cache
def get_colors(map_name: str, start: float = 0.0, stop: float = 1.0) -> list[QColor]:
    """Return COLOR_COUNT colours of pyqtgraph's map `map_name`, from the fraction `start` of it to `stop`."""
    table = pg.colormap.get(map_name).getLookupTable(start, stop, nPts=COLOR_COUNT)
    return [QColor(*map(int, row[:3])) for row in table]


class ColorBar:
    """The scale from the SI values `data` on `axis` to `colors`, and its bar."""

    def __init__(self, axis: Axis, data: Sequence[Array], colors: Sequence[QColor]) -> None:
        self._axis = axis
        self.colors = colors
        self.range = scales.compute_data_range(axis, data, padded=False, margin=0.0)
        self.ticks = scales.compute_ticks(axis, *self.range, max_labels=9).major

    def compute_color_indices(self, values: Array) -> Indices:
        """Return the index in `colors` for each of the SI `values`. A value beyond the range gets that end's colour."""
        low, high = self.range
        fractions = np.clip((scales.convert_to_position(self._axis, values) - low) / (high - low), 0.0, 1.0)
        return np.minimum(np.nan_to_num(fractions) * COLOR_COUNT, COLOR_COUNT - 1).astype(np.intp)

    def compute_width(self, text_renderer: TextRenderer) -> float:
        """Return the width in pixels of the bar and its ticks, without its title."""
        label_width = max((text_renderer.measure_width(tick.label) for tick in self.ticks), default=0.0)
        return _BAR_GAP + _BAR_WIDTH + 5 + label_width + 2

    def paint(self, painter: QPainter, rect: QRectF, text_renderer: TextRenderer, theme: Theme) -> None:
        """Paint the bar to the right of `rect`."""
        left = rect.right() + _BAR_GAP
        step = rect.height() / COLOR_COUNT
        for index, color in enumerate(self.colors):
            painter.fillRect(QRectF(left, rect.top(), _BAR_WIDTH, rect.height() - index * step), color)
        low, high = self.range
        last_label_y = float("inf")
        for tick_position, label in self.ticks:
            y = rect.bottom() - (tick_position - low) / (high - low) * rect.height()
            painter.setPen(create_pen(theme.muted))
            painter.drawLine(QLineF(left + _BAR_WIDTH, y, left + _BAR_WIDTH + 3, y))
            # The title and a globe's legend are adjacent to `rect`, so the labels stay within its height.
            label_y = min(max(y - text_renderer.height / 2, rect.top()), rect.bottom() - text_renderer.height)
            if last_label_y - label_y >= text_renderer.height:
                text_renderer.draw_text(painter, label, left + _BAR_WIDTH + 5, label_y, theme.foreground)
                last_label_y = label_y
        painter.rotate(-90)
        title = text_renderer.elide_text(self._axis.title, rect.height() + 2 * text_renderer.height)
        text_renderer.draw_centred(
            painter, title, -rect.center().y(), rect.right() + self.compute_width(text_renderer), theme.foreground
        )
        painter.rotate(90)


def build_series_color_bar(chart: Chart, theme: Theme) -> ColorBar | None:
    """Return the bar of `chart.color_scale`, or None. Its contrast with the background rises with the value."""
    if not chart.color_scale:
        return None
    is_light_theme = QColor(theme.paper).lightness() > 128
    colors = get_colors("plasma", 0.92, 0.0) if is_light_theme else get_colors("plasma", 0.15, 1.0)
    values = [series.color_values for series in chart.series if series.color_values is not None]
    return ColorBar(chart.color_scale, values, colors)
