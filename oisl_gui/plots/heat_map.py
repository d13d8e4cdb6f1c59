"""A Surface as filled contours, which stay vectors in an export, with its lines and its colour bar."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPainterPath, QTransform

from oisl_core.physics.numerics.arrays import Array
from oisl_core.views.components.page import Chart
from oisl_gui.plots import scales
from oisl_gui.plots.color_bar import COLOR_COUNT, ColorBar, get_colors
from oisl_gui.plots.marks import create_pen, with_alpha
from oisl_gui.plots.text import TextRenderer

# In pixels.
_HATCH_SPACING = 9.0
_BORDER_COLOR = "#d55e00"
# Just below zero, so that a requirement that is met exactly does not count as failing.
_FAILING_SLACK = -1e-13
# Candidate label positions as fractions along a contour line, in order of preference.
_LABEL_FRACTIONS = (0.35, 0.65, 0.2, 0.8, 0.5, 0.08, 0.92)


@dataclass(frozen=True, eq=False)
class _Contour:
    """Lines or outlines, in positions along the axes: as a path, and as `points` of shape (n, 2)."""

    path: QPainterPath
    points: Array


class _ContourFinder:
    """Finds the contours of values on a chart's surface."""

    def __init__(self, x: Array, y: Array, values: Array) -> None:
        """Take `x` and `y` as axis positions, and `values` of shape (x.size, y.size)."""
        # Only a heat map needs this library, so it is not imported at launch.
        from contourpy import contour_generator

        # Integer parameters repeat along an axis.
        x, x_indices = np.unique(x, return_index=True)
        y, y_indices = np.unique(y, return_index=True)
        grid = values[np.ix_(x_indices, y_indices)].T
        self._generator = contour_generator(
            x, y, grid, fill_type="ChunkCombinedOffset", line_type="ChunkCombinedOffset"
        )

    def find_regions(self, low: float, high: float) -> _Contour:
        """Return the outlines of the regions with values between `low` and `high`."""
        return _build_contour(self._generator.filled(low, high))

    def find_lines(self, level: float) -> _Contour:
        """Return the lines along which the values equal `level`."""
        return _build_contour(self._generator.lines(level))


def _build_contour(chunk: Any) -> _Contour:
    """Convert contourpy's single `chunk`: all points, and the start offset of each line. Both may be None."""
    (points,), (offsets,) = chunk
    if points is None:
        return _Contour(QPainterPath(), np.empty((0, 2)))
    connects_to_next = np.ones(len(points), np.int32)
    connects_to_next[offsets[1:] - 1] = 0
    return _Contour(pg.arrayToQPath(points[:, 0], points[:, 1], connect=connects_to_next), points)


class HeatMap:
    """Paints a chart's surface. Paths are stored in axis positions, and mapped to pixels when painted."""

    def __init__(self, chart: Chart) -> None:
        surface = chart.surface
        assert surface
        # Viridis is legible in greyscale and with colour blindness.
        self.color_bar = ColorBar(surface.axis, [surface.z], get_colors("viridis"))
        x = scales.convert_to_position(chart.x, surface.x)
        y = scales.convert_to_position(chart.y, surface.y)
        self.extent = QRectF(x.min(), y.min(), np.ptp(x), np.ptp(y))
        self._marker_positions = [
            QPointF(scales.convert_to_position(chart.x, series.x)[0], scales.convert_to_position(chart.y, series.y)[0])
            for series in chart.series
        ]
        low, high = self.color_bar.range
        # A zero on a log scale is at −∞, which no contour can be drawn towards.
        z = np.clip(scales.convert_to_position(surface.axis, surface.z), low - (high - low), high + (high - low))
        contour_finder = _ContourFinder(x, y, z)
        # Each fill also covers all higher levels, so that no seam shows between adjacent fills.
        self._fill_paths = [
            contour_finder.find_regions(level, np.inf).path for level in np.linspace(low, high, COLOR_COUNT + 1)[1:-1]
        ]
        self._lines = {
            tick: contour_finder.find_lines(tick.position)
            for tick in self.color_bar.ticks
            if z.min() < tick.position < z.max()
        }
        self._noncompliant_path = QPainterPath()
        self._border = QPainterPath()
        if surface.slack is not None:
            slack = _ContourFinder(x, y, surface.slack)
            self._noncompliant_path = slack.find_regions(-np.inf, _FAILING_SLACK).path
            self._border = slack.find_lines(_FAILING_SLACK).path

    def paint(self, painter: QPainter, to_pixels: QTransform, rect: QRectF, text_renderer: TextRenderer) -> None:
        """Paint the fills, contour lines and hatching inside `rect`."""
        painter.fillRect(to_pixels.mapRect(self.extent), self.color_bar.colors[0])
        for fill_path, color in zip(self._fill_paths, self.color_bar.colors[1:], strict=True):
            painter.fillPath(to_pixels.map(fill_path), color)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        if not self._noncompliant_path.isEmpty():
            noncompliant_path = to_pixels.map(self._noncompliant_path)
            painter.fillPath(noncompliant_path, with_alpha("white", 110))
            painter.setClipPath(noncompliant_path.intersected(_create_rect_path(rect)))
            painter.setPen(create_pen(with_alpha("black", 70), 0.7))
            starts = np.arange(rect.left() - rect.height(), rect.right(), _HATCH_SPACING)
            painter.drawLines([QLineF(x, rect.bottom(), x + rect.height(), rect.top()) for x in starts])
            painter.setClipRect(rect)
        painter.setPen(create_pen(with_alpha("black", 150), 0.8))
        for line in self._lines.values():
            painter.drawPath(to_pixels.map(line.path))
        painter.setPen(create_pen(_BORDER_COLOR, 2.2))
        painter.drawPath(to_pixels.map(self._border))
        self._paint_labels(painter, to_pixels, rect, text_renderer)

    def _paint_labels(
        self, painter: QPainter, to_pixels: QTransform, rect: QRectF, text_renderer: TextRenderer
    ) -> None:
        """Label each contour line at the first visible position that overlaps no marker or other label."""
        occupied_rects = [
            QRectF(-10, -10, 20, 20).translated(to_pixels.map(marker)) for marker in self._marker_positions
        ]
        for tick, line in self._lines.items():
            if not line.points.size:
                continue
            for fraction in _LABEL_FRACTIONS:
                x, y = line.points[int(fraction * len(line.points))]
                label_rect = text_renderer.compute_text_rect(tick.label, 0, 0).adjusted(-2, 1, 2, -1)
                label_rect.moveCenter(to_pixels.map(QPointF(x, y)))
                if rect.contains(label_rect) and not any(label_rect.intersects(other) for other in occupied_rects):
                    occupied_rects.append(label_rect)
                    painter.fillRect(label_rect, with_alpha("white", 205))
                    text_renderer.draw_text(painter, tick.label, label_rect.left() + 2, label_rect.top() - 1, "black")
                    break


def _create_rect_path(rect: QRectF) -> QPainterPath:
    path = QPainterPath()
    path.addRect(rect)
    return path
