"""Paints the frame, the ticks and the tick labels of a plot."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QLineF, Qt
from PySide6.QtGui import QPainter

from oisl_core.physics.numerics.arrays import Array
from oisl_gui.plots.marks import create_pen
from oisl_gui.plots.plot_area import PlotArea
from oisl_gui.plots.scales import Ticks

# In pixels.
TICK_LENGTH = 4
_MINOR_TICK_LENGTH = TICK_LENGTH / 1.5


class _PixelTick(NamedTuple):
    pixel: float
    length: float
    label: str


def paint_axes(
    painter: QPainter, area: PlotArea, x_ticks: Ticks, y_ticks: Ticks, *, max_x: float, with_x_labels: bool
) -> None:
    """Paint both axes of `area`. No label extends beyond the pixel `max_x`.

    In print the frame is closed, and the ticks point inwards from all four sides.
    """
    rect = area.rect
    xs = _map_ticks_to_pixels(x_ticks, area.map_x_positions, rect.left(), rect.right())
    ys = _map_ticks_to_pixels(y_ticks, area.map_y_positions, rect.top(), rect.bottom())
    if with_x_labels:
        _paint_x_labels(painter, area, xs, max_x)
    _paint_y_labels(painter, area, ys)
    # Each edge's pixel, and the direction of its ticks.
    if area.is_print:
        x_edges, y_edges = [(rect.bottom(), -1), (rect.top(), 1)], [(rect.left(), 1), (rect.right(), -1)]
        painter.setPen(create_pen(area.theme.foreground))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(rect)
        lines = []
    else:
        x_edges, y_edges = [(rect.bottom(), 1)], [(rect.left(), -1)]
        painter.setPen(create_pen(area.theme.muted))
        lines = [QLineF(rect.bottomLeft(), rect.bottomRight()), QLineF(rect.bottomLeft(), rect.topLeft())]
    lines += [QLineF(tick.pixel, y, tick.pixel, y + sign * tick.length) for y, sign in x_edges for tick in xs]
    lines += [QLineF(x, tick.pixel, x + sign * tick.length, tick.pixel) for x, sign in y_edges for tick in ys]
    painter.drawLines(lines)


def _paint_x_labels(painter: QPainter, area: PlotArea, ticks: list[_PixelTick], max_x: float) -> None:
    top = area.rect.bottom() + TICK_LENGTH + (0 if area.is_print else 2)
    for tick in ticks:
        if tick.label:
            width = area.text_renderer.measure_width(tick.label)
            left = min(tick.pixel - width / 2, max_x - width)
            area.text_renderer.draw_text(painter, tick.label, left, top, area.theme.foreground)


def _paint_y_labels(painter: QPainter, area: PlotArea, ticks: list[_PixelTick]) -> None:
    text_renderer = area.text_renderer
    right = area.rect.left() - TICK_LENGTH - (0 if area.is_print else 3)
    last_label_y = -np.inf
    for tick in ticks:
        # Skip a name that would overlap the previous one. Zooming in reveals it.
        if area.chart.y.names and abs(tick.pixel - last_label_y) < 0.6 * text_renderer.height:
            continue
        last_label_y = tick.pixel
        if tick.label:
            left, top = right - text_renderer.measure_width(tick.label), tick.pixel - text_renderer.height / 2
            text_renderer.draw_text(painter, tick.label, left, top, area.theme.foreground)


def _map_ticks_to_pixels(
    ticks: Ticks, to_pixels: Callable[[Array], Array], min_pixel: float, max_pixel: float
) -> list[_PixelTick]:
    """Return the major and then the minor ticks between `min_pixel` and `max_pixel`."""
    major = to_pixels(np.array([tick.position for tick in ticks.major])).tolist()
    minor = to_pixels(np.array(ticks.minor)).tolist()
    pixel_ticks = [_PixelTick(pixel, TICK_LENGTH, tick.label) for pixel, tick in zip(major, ticks.major, strict=True)]
    pixel_ticks += [_PixelTick(pixel, _MINOR_TICK_LENGTH, "") for pixel in minor]
    return [tick for tick in pixel_ticks if min_pixel - 0.5 <= tick.pixel <= max_pixel + 0.5]
