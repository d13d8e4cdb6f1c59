"""Paints each kind of Marker.

Points arrive in pixels and pens are never cosmetic. pyqtgraph's own items stroke in data coordinates
with cosmetic pens, which come out thin on dense screens and in large images, and as giant bands in SVG.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen, QPolygonF

from oisl_core.physics.numerics.arrays import Array
from oisl_core.views.components.page import Marker
from oisl_gui.plots.patterns import LinePattern, paint_hatching, select_symbol_indices

_MAX_MARKED_POINTS = 60
_MAX_ROUND_DOTS = 250
_MAX_LINE_POINTS = 4000
_DASHES = {Marker.DASHED: [4.0, 2.5], Marker.DOTTED: [1.0, 2.0], Marker.PINNED: [7.0, 2.0, 2.0, 2.0]}
# For each line that marks its points, the same line without the marks.
_WITHOUT_POINTS = {Marker.LINE_POINTS: Marker.LINE, Marker.DASHED_POINTS: Marker.DASHED}
_WIDTHS = {
    Marker.BOLD: 2.6,
    Marker.PINNED: 1.9,
    Marker.THIN: 0.9,
    Marker.FAINT: 0.3,
    Marker.AREA: 1.0,
    Marker.SHAPE: 1.2,
}
_DEFAULT_WIDTH = 1.5
_NIGHT_COLOR = "#000820"
_CLOUD_OPACITY = 170
# In pixels, between adjacent cells.
_CELL_GAP = 1.0
_MIN_SPAN_WIDTH = 1.5


@dataclass(frozen=True, eq=False)
class PixelSeries:
    """A series in pixel coordinates.

    `base` is the y of the value zero, and `interval` has the y of each point's lower and upper bound. `row_height` is
    the height of one row on a categorical axis, and `cell_size` the width and the height of one axis unit.
    """

    x: Array
    y: Array
    base: float = 0.0
    interval: tuple[Array, Array] | None = None
    row_height: float = 12.0
    cell_size: tuple[float, float] = (11.0, 11.0)


def create_pen(color: QColor | str, width: float = 1.0, dashes: Sequence[float] | None = None) -> QPen:
    """Return a pen that scales with the figure. `dashes` are the lengths of dashes and gaps, in pen widths."""
    new_pen = QPen(QColor(color), width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.FlatCap, Qt.PenJoinStyle.BevelJoin)
    if dashes:
        new_pen.setDashPattern(list(dashes))
    return new_pen


def with_alpha(color: QColor | str, alpha: int) -> QColor:
    """Return a copy of `color` with the opacity `alpha`, from 0 to 255."""
    copy = QColor(color)
    copy.setAlpha(alpha)
    return copy


def paint_mark(
    painter: QPainter, mark: Marker, series: PixelSeries, color: QColor, background: QColor, *, is_print: bool = False
) -> None:
    """Paint `series` with `mark`. `background` is the colour behind it.

    With `is_print`, a dense cloud is opaque, since overlapping translucent dots accumulate in a PNG and not in a PDF.
    """
    x, y = series.x, series.y
    painter.setBrush(Qt.BrushStyle.NoBrush)
    if mark is Marker.BARS:
        _paint_bars(painter, series, color)
    elif mark is Marker.SPAN:
        _paint_spans(painter, series, color)
    elif mark is Marker.CELLS:
        _paint_cells(painter, series, color)
    elif mark is Marker.NIGHT:
        is_light_theme = background.lightness() > 128
        painter.fillPath(_build_path(x, y), with_alpha(_NIGHT_COLOR, 60 if is_light_theme else 150))
    elif mark is Marker.CLOUD and x.size > _MAX_ROUND_DOTS:
        painter.setPen(QPen(color if is_print else with_alpha(color, _CLOUD_OPACITY), _get_scatter_dot_width(x.size)))
        painter.drawPoints(pg.functions.arrayToQPolygonF(x, y))
    elif mark in _SYMBOLS:
        _paint_symbols(painter, mark, series, color, background)
    else:
        _paint_line(painter, mark, series, color, background)


def paint_patterned_series(
    painter: QPainter,
    mark: Marker,
    series: PixelSeries,
    color: QColor,
    pattern: LinePattern,
    rect: QRectF,
    occupied: Array,
) -> Array:
    """Paint a curve with the dashes of `pattern`, and with its symbol at some of the points inside `rect`.

    A bar is hatched instead.
    The symbols avoid the pixels `occupied`, of shape (2, n). Return the symbols' pixels in the same form.
    """
    if mark is Marker.SPAN:
        _paint_spans(painter, series, color, pattern.symbol_index, rect)
        return np.empty((2, 0))
    x, y = series.x, series.y
    _paint_patterned_line(painter, mark, x, y, color, pattern)
    if mark not in _WITHOUT_POINTS or x.size > _MAX_MARKED_POINTS:
        indices = select_symbol_indices(x, y, rect, pattern.phase, occupied)
        x, y = x[indices], y[indices]
    _paint_pattern_symbols(painter, x, y, color, pattern)
    return np.array([x, y])


def _paint_patterned_line(
    painter: QPainter, mark: Marker, x: Array, y: Array, color: QColor, pattern: LinePattern
) -> None:
    dashes = pattern.dashes or _DASHES.get(_WITHOUT_POINTS.get(mark, mark))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.setPen(create_pen(color, _WIDTHS.get(mark, _DEFAULT_WIDTH), dashes))
    painter.drawPath(_build_path(x, y))


def _paint_pattern_symbols(painter: QPainter, x: Array, y: Array, color: QColor, pattern: LinePattern) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(color)
    _draw_polygons(painter, _PATTERN_SYMBOLS[pattern.symbol_index % len(_PATTERN_SYMBOLS)], x, y)


def _paint_spans(
    painter: QPainter, series: PixelSeries, color: QColor, hatch_index: int = 0, clip_rect: QRectF | None = None
) -> None:
    """Paint a bar for each pair of x. Bars that overlap at their minimum width are merged into one rectangle."""
    thickness = min(series.row_height * 0.66, 22.0)
    starts, stops = np.sort(series.x.reshape(-1, 2), axis=1).T
    order = np.argsort(starts)
    starts = starts[order]
    stops = np.maximum.accumulate(np.maximum(stops[order], starts + _MIN_SPAN_WIDTH))
    has_gap = starts[1:] > stops[:-1]
    for left, right in zip(starts[np.r_[True, has_gap]].tolist(), stops[np.r_[has_gap, True]].tolist(), strict=True):
        bar_rect = QRectF(left, series.y[0] - thickness / 2, right - left, thickness)
        painter.fillRect(bar_rect, color)
        if hatch_index:
            paint_hatching(painter, bar_rect & (clip_rect or bar_rect), hatch_index, QColor("white"), 1.0)


def _get_scatter_dot_width(count: int) -> float:
    """Return the dot width for `count` points. It decreases with `count`, so that the dots stay distinct."""
    if count < 1500:
        return 2.0
    if count < 3000:
        return 1.6
    return 1.1


def _paint_line(painter: QPainter, mark: Marker, series: PixelSeries, color: QColor, background: QColor) -> None:
    x, y = series.x, series.y
    if mark is Marker.AREA:
        outline = _build_path(np.r_[x[0], x, x[-1]], np.r_[series.base, y, series.base])
        painter.fillPath(outline, with_alpha(color, 90))
    path = _build_path(x, y)
    if mark is Marker.SHAPE:
        path.closeSubpath()
        painter.fillPath(path, with_alpha(color, 45))
    line_mark = _WITHOUT_POINTS.get(mark, mark)
    painter.setPen(create_pen(color, _WIDTHS.get(mark, _DEFAULT_WIDTH), _DASHES.get(line_mark)))
    painter.drawPath(path)
    if mark in _WITHOUT_POINTS and x.size <= _MAX_MARKED_POINTS:
        _paint_symbols(painter, mark, series, color, background)
    elif mark is Marker.BOLD and np.ptp(x) + np.ptp(y) < 5:
        # A detector is often smaller than a pixel of its beam.
        _paint_symbols(painter, Marker.LINE_POINTS, PixelSeries(x[:1], y[:1]), color, background)


def _build_path(x: Array, y: Array) -> QPainterPath:
    if x.size > _MAX_LINE_POINTS and (np.diff(x) >= 0).all():
        x, y = _decimate(x, y)
    return pg.arrayToQPath(x, y, connect="finite")


def _decimate(x: Array, y: Array) -> tuple[Array, Array]:
    """Decimate a long line, keeping the minimum and maximum of each half pixel and the ends of every gap."""
    column = np.floor(np.clip(x, -10, 5000) * 2)
    enters_column = np.diff(column, prepend=-np.inf) != 0
    enters_or_leaves_gap = np.diff(np.isnan(y), prepend=False)
    starts = np.flatnonzero(enters_column | enters_or_leaves_gap)
    ends = np.append(starts[1:], x.size) - 1
    group = np.repeat(np.arange(starts.size), ends - starts + 1)
    kept_indices = [starts, ends]
    for extreme in (np.minimum, np.maximum):
        at_extreme = np.flatnonzero(y == extreme.reduceat(y, starts)[group])
        is_first_in_group = np.diff(group[at_extreme], prepend=-1) != 0
        kept_indices.append(at_extreme[is_first_in_group])
    indices = np.unique(np.concatenate(kept_indices))
    return x[indices], y[indices]


def _paint_bars(painter: QPainter, series: PixelSeries, color: QColor) -> None:
    half_width = (series.x[1] - series.x[0]) / 2
    edges = np.r_[series.x - half_width, series.x[-1] + half_width]
    outline = _build_path(np.repeat(edges, 2), np.r_[series.base, np.repeat(series.y, 2), series.base])
    painter.fillPath(outline, with_alpha(color, 60))
    painter.setPen(create_pen(color, 0.9))
    painter.drawPath(outline)
    if series.interval:
        lower, upper = series.interval
        has_height = series.y < series.base
        error_bars = zip(series.x[has_height], lower[has_height], upper[has_height], strict=True)
        painter.drawLines([QLineF(x, low, x, high) for x, low, high in error_bars])


def _paint_cells(painter: QPainter, series: PixelSeries, color: QColor) -> None:
    width, height = (size - min(_CELL_GAP, size / 8) for size in series.cell_size)
    for x, y in zip(series.x.tolist(), series.y.tolist(), strict=True):
        painter.fillRect(QRectF(x - width / 2, y - height / 2, width, height), color)


def _build_polygon(vertex_count: int, radii: tuple[float, ...], rotation_rad: float = 0.0) -> QPolygonF:
    """Return a polygon around the origin, with a vertex at the top. Vertices cycle through `radii`: two make a star."""
    points = []
    for vertex_index in range(vertex_count):
        angle = rotation_rad + 2 * math.pi * vertex_index / vertex_count
        radius = radii[vertex_index % len(radii)]
        points.append(QPointF(radius * math.sin(angle), -radius * math.cos(angle)))
    return QPolygonF(points)


_SYMBOLS = {
    Marker.CLOUD: _build_polygon(6, (1.3,)),
    Marker.POINTS: _build_polygon(20, (3.2,)),
    Marker.UPPER_BOUNDS: _build_polygon(3, (4.6,), rotation_rad=math.pi),
    Marker.OPTIMUM: _build_polygon(10, (7.0, 3.0)),
    Marker.EDGE: _build_polygon(4, (5.0,), rotation_rad=math.pi / 4),
    Marker.OPERATING: _build_polygon(4, (8.5,)),
    Marker.CROSS: _build_polygon(8, (6.5, 1.9), rotation_rad=math.pi / 4),
    Marker.PLUS: _build_polygon(8, (6.0, 1.9)),
    Marker.TRIANGLE: _build_polygon(3, (5.0,)),
    Marker.DIAMOND: _build_polygon(4, (5.0,)),
    Marker.DISC: _build_polygon(20, (4.0,)),
}
_DOT = _build_polygon(16, (2.8,))
# Indexed by LinePattern.symbol_index: disc, square, two triangles, diamond, cross, two more triangles, and plus.
_PATTERN_SYMBOLS = (
    _DOT,
    _build_polygon(4, (3.7,), rotation_rad=math.pi / 4),
    _build_polygon(3, (4.4,)),
    _build_polygon(3, (4.4,), rotation_rad=math.pi),
    _build_polygon(4, (4.0,)),
    _build_polygon(8, (5.0, 1.6), rotation_rad=math.pi / 4),
    _build_polygon(3, (4.4,), rotation_rad=math.pi / 2),
    _build_polygon(3, (4.4,), rotation_rad=-math.pi / 2),
    _build_polygon(8, (5.0, 1.6)),
)


def _paint_symbols(painter: QPainter, mark: Marker, series: PixelSeries, color: QColor, background: QColor) -> None:
    if mark is Marker.POINTS and series.interval:
        painter.setPen(create_pen(color, 1.1))
        for x, low, high in zip(series.x, *series.interval, strict=True):
            # A shorter error bar would hide behind its point.
            if abs(high - low) > 5:
                caps = [QLineF(x - 3, end, x + 3, end) for end in (low, high)]
                painter.drawLines([QLineF(x, low, x, high), *caps])
    _set_symbol_style(painter, mark, color, background)
    _draw_polygons(painter, _SYMBOLS.get(mark, _DOT), series.x, series.y)


def _draw_polygons(painter: QPainter, symbol: QPolygonF, xs: Array, ys: Array) -> None:
    is_finite = np.isfinite(xs + ys)
    for x, y in zip(xs[is_finite].tolist(), ys[is_finite].tolist(), strict=True):
        painter.drawPolygon(symbol.translated(x, y))


def _set_symbol_style(painter: QPainter, mark: Marker, color: QColor, background: QColor) -> None:
    if mark is Marker.OPERATING:
        painter.setPen(create_pen(color, 1.6))
        painter.setBrush(Qt.BrushStyle.NoBrush)
    elif mark in (Marker.POINTS, Marker.UPPER_BOUNDS):
        painter.setPen(create_pen(color, 1.2))
        painter.setBrush(background)
    elif mark in (Marker.OPTIMUM, Marker.EDGE):
        painter.setPen(create_pen(background, 0.7))
        painter.setBrush(color)
    elif mark is Marker.CLOUD:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(with_alpha(color, _CLOUD_OPACITY))
    else:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(color)


def paint_legend_sample(
    painter: QPainter,
    mark: Marker,
    centre: QPointF,
    length: float,
    color: QColor,
    background: QColor,
    pattern: LinePattern | None = None,
) -> None:
    """Paint a mark as a legend shows it, `length` pixels wide."""

    def build_sample(*offsets: tuple[float, float]) -> PixelSeries:
        x_offsets, y_offsets = np.array(offsets).T
        return PixelSeries(centre.x() + x_offsets, centre.y() + y_offsets)

    half_width = length / 2
    if pattern and mark is Marker.SPAN:
        _paint_spans(painter, build_sample((-half_width, 0), (half_width, 0)), color, pattern.symbol_index)
        return
    if pattern:
        line, midpoint = build_sample((-half_width, 0), (half_width, 0)), build_sample((0, 0))
        _paint_patterned_line(painter, mark, line.x, line.y, color, pattern)
        _paint_pattern_symbols(painter, midpoint.x, midpoint.y, color, pattern)
        return
    if mark in (Marker.AREA, Marker.SHAPE, Marker.BARS, Marker.NIGHT):
        sample = build_sample((-half_width, -4), (half_width, -4), (half_width, 4), (-half_width, 4))
        if mark is not Marker.NIGHT:
            mark = Marker.SHAPE
    elif mark is Marker.CLOUD:
        sample = build_sample((-5, 2), (0, -2), (5, 1))
    elif mark is Marker.OPERATING:
        # At full size it is taller than a row of the legend.
        _set_symbol_style(painter, mark, color, background)
        painter.drawPolygon(_SYMBOLS[Marker.DIAMOND].translated(centre))
        return
    elif mark in _SYMBOLS or mark is Marker.CELLS:
        sample = build_sample((0, 0))
    else:
        sample = build_sample((-half_width, 0), (half_width, 0))
        if mark in _WITHOUT_POINTS:
            _paint_symbols(painter, mark, build_sample((0, 0)), color, background)
            mark = _WITHOUT_POINTS[mark]
    paint_mark(painter, mark, sample, color, background)
