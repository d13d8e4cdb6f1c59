"""The region between the axes: grid, bands, series, reference lines and the notice."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QColor, QPainter, QTransform

from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings
from oisl_core.views.components.page import Chart, Marker, ReferenceLine, Series
from oisl_gui.plots.color_bar import ColorBar
from oisl_gui.plots.heat_map import HeatMap
from oisl_gui.plots.marks import PixelSeries, create_pen, paint_mark, paint_patterned_series, with_alpha
from oisl_gui.plots.patterns import assign_line_patterns, paint_hatching
from oisl_gui.plots.scales import AxisRange, Ticks, convert_to_position, convert_to_value
from oisl_gui.plots.text import TextRenderer
from oisl_gui.widgets.rich_text import wrap_text
from oisl_gui.widgets.theme import Theme

# Pixels are clipped to this: far enough outside the plot not to bend a line visibly, and near enough for any renderer.
_MAX_PIXEL = 3e4
_REFERENCE_LINE_DASHES = [6.0, 2.0, 1.5, 2.0]
# Candidate label positions as fractions along a reference line, in order of preference.
_LABEL_FRACTIONS = (0.0, 1.0, 0.25, 0.75, 0.5)
# The cost of overlapping another label, as a number of covered points.
_LABEL_OVERLAP_COST = 1000
# Marks that fill an area, which no test of their points can find.
_FILLED_MARKS = (Marker.AREA, Marker.SHAPE, Marker.NIGHT, Marker.BARS, Marker.SPAN, Marker.CELLS)
_POINT_MARKS = (Marker.POINTS, Marker.UPPER_BOUNDS, Marker.OPTIMUM, Marker.EDGE, Marker.OPERATING)
# In pixels: the minimum distance from a legend to the data, and the radius of the disc behind a draggable point.
_LEGEND_CLEARANCE = 5.0
_HANDLE_RADIUS = 12.0


class PlotArea:
    """Maps and paints a chart in `rect`, a rectangle in pixels that shows `x_range` and `y_range`."""

    def __init__(
        self,
        chart: Chart,
        rect: QRectF,
        *,
        x_range: AxisRange,
        y_range: AxisRange,
        theme: Theme,
        text_renderer: TextRenderer,
        is_print: bool = False,
    ) -> None:
        self.is_print = is_print
        self.chart = chart
        self.rect = rect
        self._x_range = x_range
        self._y_range = y_range
        self.theme = theme
        self.text_renderer = text_renderer

    def map_x_positions(self, positions: Array) -> Array:
        """Convert x axis `positions` to pixels."""
        return _map_to_pixels(positions, self._x_range, start=self.rect.left(), length=self.rect.width())

    def map_y_positions(self, positions: Array) -> Array:
        """Convert y axis `positions` to pixels."""
        return _map_to_pixels(positions, self._y_range, start=self.rect.bottom(), length=-self.rect.height())

    def map_x_values(self, values: ArrayLike) -> Array:
        """Convert SI `values` on the x axis to pixels."""
        return self.map_x_positions(convert_to_position(self.chart.x, values))

    def map_y_values(self, values: ArrayLike) -> Array:
        """Convert SI `values` on the y axis to pixels."""
        return self.map_y_positions(convert_to_position(self.chart.y, values))

    def convert_to_values(self, pixel: QPointF) -> tuple[float, float]:
        """Return the SI values of x and y at `pixel`."""
        (left, right), (bottom, top) = self._x_range, self._y_range
        x_position = left + (pixel.x() - self.rect.left()) / self.rect.width() * (right - left)
        y_position = bottom + (self.rect.bottom() - pixel.y()) / self.rect.height() * (top - bottom)
        return convert_to_value(self.chart.x, x_position), convert_to_value(self.chart.y, y_position)

    def find_empty_rect(self, candidates: Sequence[QRectF]) -> QRectF | None:
        """Return the first of `candidates` that covers no series and no reference line, or None."""
        chart = self.chart
        if chart.surface or any(series.mark in _FILLED_MARKS or series.label for series in chart.series):
            return None
        # The bounding box of each line segment, point and error bar, as rows of left, right, top and bottom.
        boxes = [np.empty((4, 0))]
        for pixels in map(self.map_series, chart.series):
            x, y = pixels.x, pixels.y
            boxes.append(np.array([x, x, *(pixels.interval or (y, y))[::-1]]))
            boxes.append(np.vstack([np.sort([x[:-1], x[1:]], axis=0), np.sort([y[:-1], y[1:]], axis=0)]))
        for line in chart.reference_lines:
            pixel = float(self.map_x_values(line.value) if line.vertical else self.map_y_values(line.value))
            box = [pixel, pixel, -np.inf, np.inf] if line.vertical else [-np.inf, np.inf, pixel, pixel]
            boxes.append(np.array(box)[:, None])
        left, right, top, bottom = np.hstack(boxes)
        for candidate in candidates:
            rect = candidate.adjusted(-_LEGEND_CLEARANCE, -_LEGEND_CLEARANCE, _LEGEND_CLEARANCE, _LEGEND_CLEARANCE)
            overlaps = (right > rect.left()) & (left < rect.right()) & (bottom > rect.top()) & (top < rect.bottom())
            if not overlaps.any():
                return candidate
        return None

    def map_series(self, series: Series) -> PixelSeries:
        """Convert `series` to pixel coordinates."""
        # An infinite value, such as a blocked chain's latency, is a gap.
        y = np.where(np.isfinite(series.y), self.map_y_values(series.y), np.nan)
        if series.mark is Marker.OPERATING and self.chart.y.log:
            # Zero has no position on a log axis, so it is shown at the bottom edge.
            y = np.where(series.y == 0, self.rect.bottom(), y)
        base = float(self.map_y_values(0.0))
        interval = None
        if series.interval:
            lower, upper = series.interval
            interval = self.map_y_values(lower), self.map_y_values(upper)
        row_height = abs(float(self.map_y_values(1.0)) - base) if self.chart.y.names else 0.0
        cell_size = (0.0, 0.0)
        if series.mark is Marker.CELLS:
            unit_length = np.array([0.0, 1.0])
            cell_size = (
                float(np.ptp(self.map_x_positions(unit_length + self._x_range.low))),
                float(np.ptp(self.map_y_positions(unit_length + self._y_range.low))),
            )
        return PixelSeries(self.map_x_values(series.x), y, base, interval, row_height, cell_size)

    def paint(
        self,
        painter: QPainter,
        x_ticks: Ticks,
        y_ticks: Ticks,
        heat_map: HeatMap | None,
        color_bar: ColorBar | None,
        legend_rect: QRectF | None,
    ) -> None:
        """Paint everything between the axes, over a grid through the major ticks. Labels avoid `legend_rect`."""
        rect = self.rect
        self._paint_grid(painter, x_ticks, y_ticks)
        # Set and reset explicitly: Qt's SVG generator keeps a clip past restore().
        painter.setClipRect(rect)
        if heat_map:
            heat_map.paint(painter, self._build_pixel_transform(), rect, self.text_renderer)
        self._paint_bands(painter)
        pixel_series = [self.map_series(series) for series in self.chart.series]
        pairs = list(zip(self.chart.series, pixel_series, strict=True))
        self._paint_clipped_series(painter, pairs, color_bar)
        painter.setClipRect(rect.adjusted(-_MAX_PIXEL, -_MAX_PIXEL, _MAX_PIXEL, _MAX_PIXEL))
        for series, pixels in pairs:
            # Unclipped, so that a point on the edge shows whole.
            is_single_point = pixels.x.size == 1 and series.mark is not Marker.CELLS
            if is_single_point and rect.adjusted(-1, -1, 1, 1).contains(pixels.x[0], pixels.y[0]):
                if series.drag and not self.is_print:
                    self._paint_drag_handle(painter, QPointF(pixels.x[0], pixels.y[0]))
                self._paint_series(painter, series, pixels, color_bar)
        occupied_rects = [self._paint_label(painter, series, pixels) for series, pixels in pairs if series.label]
        if legend_rect:
            occupied_rects.append(legend_rect)
        for reference_line in self.chart.reference_lines:
            occupied_rects.append(self._paint_reference_line(painter, reference_line, pixel_series, occupied_rects))
        self._paint_notice(painter)

    def _paint_clipped_series(
        self, painter: QPainter, pairs: list[tuple[Series, PixelSeries]], color_bar: ColorBar | None
    ) -> None:
        """Paint every series other than a single point. In print, a curve's symbols avoid all other markers."""
        patterns = assign_line_patterns(self.chart) if self.is_print else {}
        markers = [
            np.array([pixels.x, pixels.y]) for series, pixels in pairs if series.mark in _POINT_MARKS and patterns
        ]
        symbols_by_color: dict[int, Array] = {}
        for series, pixels in pairs:
            if pixels.x.size > 1 and series in patterns:
                # Coincident curves of one colour share their symbols' positions.
                other_symbols = [symbols for color, symbols in symbols_by_color.items() if color != series.color]
                occupied = np.hstack([np.empty((2, 0)), *markers, *other_symbols])
                symbols_by_color[series.color] = paint_patterned_series(
                    painter, series.mark, pixels, self.theme.color(series.color), patterns[series], self.rect, occupied
                )
            elif pixels.x.size > 1 or series.mark is Marker.CELLS:
                self._paint_series(painter, series, pixels, color_bar)

    def _paint_drag_handle(self, painter: QPainter, centre: QPointF) -> None:
        painter.setPen(create_pen(with_alpha(self.theme.accent, 150), 0.8))
        painter.setBrush(with_alpha(self.theme.accent, 55))
        painter.drawEllipse(centre, _HANDLE_RADIUS, _HANDLE_RADIUS)

    def _paint_grid(self, painter: QPainter, x_ticks: Ticks, y_ticks: Ticks) -> None:
        xs = self.map_x_positions(np.array([tick.position for tick in x_ticks.major]))
        ys = self.map_y_positions(np.array([tick.position for tick in y_ticks.major]))
        painter.setPen(create_pen(with_alpha(self.theme.separator, 150), 0.8))
        painter.drawLines([self._create_vertical_line(x) for x in xs] + [self._create_horizontal_line(y) for y in ys])

    def _create_vertical_line(self, x: float) -> QLineF:
        return QLineF(x, self.rect.top(), x, self.rect.bottom())

    def _create_horizontal_line(self, y: float) -> QLineF:
        return QLineF(self.rect.left(), y, self.rect.right(), y)

    def _build_pixel_transform(self) -> QTransform:
        """Return the transform from axis positions to pixels."""
        x_scale = self.rect.width() / (self._x_range.high - self._x_range.low)
        y_scale = self.rect.height() / (self._y_range.low - self._y_range.high)
        x_shift = self.rect.left() - self._x_range.low * x_scale
        y_shift = self.rect.top() - self._y_range.high * y_scale
        return QTransform(x_scale, 0, 0, y_scale, x_shift, y_shift)

    def _paint_bands(self, painter: QPainter) -> None:
        for band_index, band in enumerate(self.chart.bands):
            color = self.theme.color(band.color, 34)
            for interval in band.intervals:
                left, right = self.map_x_values(interval)
                band_rect = QRectF(left, self.rect.top(), right - left, self.rect.height())
                painter.fillRect(band_rect, color)
                if self.is_print and band_rect.intersects(self.rect):
                    paint_hatching(painter, band_rect & self.rect, band_index, self.theme.color(band.color, 150))

    def _paint_series(self, painter: QPainter, series: Series, pixels: PixelSeries, color_bar: ColorBar | None) -> None:
        background = QColor(self.theme.paper)
        if series.color_values is None or not color_bar:
            paint_mark(painter, series.mark, pixels, self.theme.color(series.color), background, is_print=self.is_print)
            return
        color_indices = color_bar.compute_color_indices(series.color_values)
        for color_index in np.unique(color_indices).tolist():
            has_color = color_indices == color_index
            subset = replace(pixels, x=pixels.x[has_color], y=pixels.y[has_color])
            paint_mark(painter, series.mark, subset, color_bar.colors[color_index], background, is_print=self.is_print)

    def _paint_label(self, painter: QPainter, series: Series, pixel_series: PixelSeries) -> QRectF:
        """Paint the label of `series` after its end or, if it does not fit, before it. Return its rectangle."""
        text_renderer = self.text_renderer
        text = series.label
        end = pixel_series.x[-1]
        top = pixel_series.y[-1] - text_renderer.height / 2
        right_rect = text_renderer.compute_text_rect(text, end + 8, top)
        left_rect = text_renderer.compute_text_rect(text, end - 8 - text_renderer.measure_width(text), top)
        runs_rightwards = end >= pixel_series.x[0]
        candidates = (right_rect, left_rect) if runs_rightwards else (left_rect, right_rect)
        for label_rect in candidates:
            if self.rect.contains(label_rect):
                painter.fillRect(label_rect.adjusted(-2, 1, 2, -1), with_alpha(self.theme.paper, 225))
                text_renderer.draw_text(painter, text, label_rect.left(), label_rect.top(), self.theme.foreground)
                return label_rect
        return QRectF()

    def _paint_reference_line(
        self,
        painter: QPainter,
        reference_line: ReferenceLine,
        pixel_series: list[PixelSeries],
        occupied_rects: list[QRectF],
    ) -> QRectF:
        """Paint `reference_line` and its label, and return the label's rectangle.

        A line that is out of view keeps its label, with an arrow that points towards it.
        """
        if reference_line.vertical:
            pixel = float(self.map_x_values(reference_line.value))
            min_pixel, max_pixel = self.rect.left(), self.rect.right()
            line = self._create_vertical_line(pixel)
            label_before, label_beyond = f"← {reference_line.label}", f"{reference_line.label} →"
        else:
            pixel = float(self.map_y_values(reference_line.value))
            min_pixel, max_pixel = self.rect.top(), self.rect.bottom()
            line = self._create_horizontal_line(pixel)
            label_before, label_beyond = f"↑ {reference_line.label}", f"↓ {reference_line.label}"
        if min_pixel - 1 <= pixel <= max_pixel + 1:
            label = reference_line.label
            painter.setPen(create_pen(self.theme.muted, 1.0, _REFERENCE_LINE_DASHES))
            painter.drawLine(line)
        elif pixel < min_pixel:
            label = label_before
        else:
            label = label_beyond
        if not reference_line.label:
            return QRectF()
        candidates = self._list_label_candidates(label, min(max(pixel, min_pixel), max_pixel), reference_line.vertical)
        label_rect = _find_least_overlap(candidates, pixel_series, occupied_rects)
        painter.fillRect(label_rect.adjusted(-1, 1, 1, 0), with_alpha(self.theme.paper, 190))
        self.text_renderer.draw_text(painter, label, label_rect.left(), label_rect.top(), self.theme.foreground)
        return label_rect

    def _list_label_candidates(self, label: str, pixel: float, vertical: bool) -> list[QRectF]:
        """Return the candidate rectangles for `label` on both sides of a reference line at `pixel`, best first."""
        inner_rect = self.rect.adjusted(3, 2, -3, -2)
        width = self.text_renderer.measure_width(label)
        height = self.text_renderer.height
        candidates = []
        for fraction in _LABEL_FRACTIONS:
            if vertical:
                top = inner_rect.top() + fraction * (inner_rect.height() - height)
                candidates += [QRectF(left, top, width, height) for left in (pixel + 4, pixel - 4 - width)]
            else:
                left = inner_rect.right() - width - fraction * (inner_rect.width() - width)
                candidates += [QRectF(left, top, width, height) for top in (pixel - height - 2, pixel + 2)]
        return [label_rect for label_rect in candidates if self.rect.contains(label_rect)] or candidates[:1]

    def _paint_notice(self, painter: QPainter) -> None:
        text_renderer = self.text_renderer
        centre = self.rect.center()
        lines = wrap_text(self.chart.notice, self.rect.width() * 0.8, text_renderer.measure_width)
        for index, line in enumerate(lines):
            label_rect = text_renderer.compute_text_rect(
                line,
                centre.x() - text_renderer.measure_width(line) / 2,
                centre.y() + (index - len(lines) / 2) * text_renderer.height,
            )
            painter.fillRect(label_rect.adjusted(-4, 0, 4, 0), QColor(self.theme.paper))
            text_renderer.draw_text(painter, line, label_rect.left(), label_rect.top(), self.theme.warning)


@suppress_float_warnings
def _map_to_pixels(positions: Array, axis_range: AxisRange, start: float, length: float) -> Array:
    """Convert `positions` to pixels, on an axis that begins at pixel `start` and is `length` pixels long."""
    pixels = start + (positions - axis_range.low) / (axis_range.high - axis_range.low) * length
    return np.minimum(np.maximum(pixels, -_MAX_PIXEL), _MAX_PIXEL)


def _find_least_overlap(
    candidates: list[QRectF], pixel_series: list[PixelSeries], occupied_rects: list[QRectF]
) -> QRectF:
    """Return the candidate that overlaps the fewest points of `pixel_series` and `occupied_rects`."""
    x = np.concatenate([np.empty(0), *(series.x for series in pixel_series)])
    y = np.concatenate([np.empty(0), *(series.y for series in pixel_series)])

    def compute_overlap_cost(label_rect: QRectF) -> int:
        padded_rect = label_rect.adjusted(-6, -6, 6, 6)
        covered = (
            (x > padded_rect.left()) & (x < padded_rect.right()) & (y > padded_rect.top()) & (y < padded_rect.bottom())
        )
        return int(covered.sum()) + _LABEL_OVERLAP_COST * sum(padded_rect.intersects(other) for other in occupied_rects)

    return min(candidates, key=compute_overlap_cost)
