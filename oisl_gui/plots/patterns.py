"""Dash patterns, markers and hatching, which distinguish curves and bands in greyscale."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QColor, QPainter, QPen

from oisl_core.physics.numerics.arrays import Array, Indices
from oisl_core.views.components.page import Chart, Marker, Series

# The lengths of dashes and gaps in pen widths, each with the marks whose own dashes it resembles. The first is solid.
_DASH_PATTERNS: dict[tuple[float, ...], tuple[Marker, ...]] = {
    (): (),
    (4.5, 2.0): (Marker.DASHED, Marker.DASHED_POINTS),
    (6.0, 1.5, 1.2, 1.5): (Marker.PINNED,),
    (1.2, 1.5): (Marker.DOTTED,),
    (11.0, 2.0): (),
    (4.0, 1.3, 1.2, 1.3, 1.2, 1.3): (),
    (8.0, 1.5, 3.0, 1.5): (),
    (2.5, 1.2): (Marker.DASHED, Marker.DASHED_POINTS, Marker.DOTTED),
}
_SOLID_MARKS = (Marker.LINE, Marker.BOLD, Marker.LINE_POINTS)
_DASHED_MARKS = (Marker.DASHED, Marker.DOTTED, Marker.PINNED, Marker.DASHED_POINTS)
_CURVE_MARKS = (*_SOLID_MARKS, *_DASHED_MARKS, Marker.THIN)
# In pixels.
_SYMBOL_SPACING = 62.0
_SYMBOL_RADIUS = 4.0
_SYMBOL_CLEARANCE = 10.0
_SYMBOL_SHIFTS = np.array([0, 4, -4, 8, -8, 12, -12, 16, -16, 20, -20, 24, -24])
_HATCH_SPACING = 6.0
# A noisy curve is far longer than the plot is wide, so its spacing increases.
_MAX_SYMBOL_COUNT = 14
_SQUARE_SYMBOL_INDEX = 1
# The slopes of the hatch lines of each pattern. The first has none.
_HATCH_SLOPES = ((), (1,), (-1,), (1, -1))


@dataclass(frozen=True)
class LinePattern:
    """The `dashes` and the symbol of one curve. Empty `dashes` keep the dashes of the curve's Marker.

    For a bar, `symbol_index` selects the hatching.
    `phase` is the offset of the first symbol as a fraction of the spacing, so that coincident curves all show.
    """

    dashes: tuple[float, ...]
    symbol_index: int
    phase: float


def assign_line_patterns(chart: Chart) -> dict[Series, LinePattern]:
    """Return a pattern for each curve and bar of `chart`, where colour alone would distinguish them."""
    if chart.equal_aspect or chart.rotate:
        return {}
    bars = [series for series in chart.series if series.mark is Marker.SPAN and series.name not in chart.y.names]
    bar_colors = _list_colors(bars)
    return _assign_curve_patterns(chart) | {bar: LinePattern((), bar_colors.index(bar.color), 0.0) for bar in bars}


def _list_colors(all_series: Iterable[Series]) -> list[int]:
    """Return the distinct colours of `all_series`: the palette's in order, and then the greys."""
    return sorted({series.color for series in all_series}, key=lambda color: (color < 0, abs(color)))


def _assign_curve_patterns(chart: Chart) -> dict[Series, LinePattern]:
    """Give each colour its own symbol, and each solid curve dashes that are unlike any that `chart` already uses."""
    curves = [series for series in chart.series if series.mark in _CURVE_MARKS and series.color_values is None]
    colors = _list_colors(curves)
    if len(colors) < 2:
        return {}
    marks = {series.mark for series in chart.series}
    free_dashes = [dashes for dashes, similar_marks in _DASH_PATTERNS.items() if marks.isdisjoint(similar_marks)]
    if any(series.style and series.mark is Marker.DASHED for series in curves):
        # A dashed approximation often lies on its exact curve, and would fill that curve's gaps.
        free_dashes = [()]
    solid_colors = _list_colors(series for series in curves if series.mark in _SOLID_MARKS)
    patterns = {}
    for series in curves:
        index = colors.index(series.color)
        dashes = free_dashes[solid_colors.index(series.color) % len(free_dashes)] if series.mark in _SOLID_MARKS else ()
        # Marker.EDGE is also a square.
        symbol_index = index + (Marker.EDGE in marks and index >= _SQUARE_SYMBOL_INDEX)
        patterns[series] = LinePattern(dashes, symbol_index, (index + 0.5) / len(colors))
    return patterns


def select_symbol_indices(x: Array, y: Array, rect: QRectF, phase: float, occupied: Array) -> Indices:
    """Return the indices of the pixels (`x`, `y`) inside `rect` that are evenly spaced along their curve.

    Each is shifted along the curve, if necessary, to clear the pixels `occupied`, which has the shape (2, n).
    """
    inner_rect = rect.adjusted(_SYMBOL_RADIUS, 0, -_SYMBOL_RADIUS, 0)
    is_visible = (x >= inner_rect.left()) & (x <= inner_rect.right()) & (y >= rect.top()) & (y <= rect.bottom())
    indices = np.flatnonzero(is_visible)
    if indices.size < 2:
        return indices
    lengths = np.r_[0.0, np.cumsum(np.hypot(np.diff(x[indices]), np.diff(y[indices])))]
    spacing = max(_SYMBOL_SPACING, lengths[-1] / _MAX_SYMBOL_COUNT)
    targets = np.arange(phase * min(spacing, lengths[-1]), lengths[-1], spacing)
    # The shape is (targets, shifts).
    shifted_targets = targets[:, None] + _SYMBOL_SHIFTS
    candidates = indices[np.minimum(np.searchsorted(lengths, shifted_targets), indices.size - 1)]
    distances = np.hypot(x[candidates, None] - occupied[0], y[candidates, None] - occupied[1])
    is_clear = ~(distances < _SYMBOL_CLEARANCE).any(axis=2)
    return np.unique(candidates[np.arange(targets.size), is_clear.argmax(axis=1)])


def paint_hatching(painter: QPainter, rect: QRectF, hatch_index: int, color: QColor, pen_width: float = 0.5) -> None:
    """Fill `rect` with the diagonal lines of the pattern `hatch_index`. They are vectors in every format."""
    painter.setPen(QPen(color, pen_width))
    width, height = rect.width(), rect.height()
    lines = []
    for slope in _HATCH_SLOPES[hatch_index % len(_HATCH_SLOPES)]:
        edge_y = rect.bottom() if slope > 0 else rect.top()
        for offset in np.arange(_HATCH_SPACING / 2 - height, width, _HATCH_SPACING).tolist():
            start, stop = max(offset, 0.0), min(offset + height, width)
            start_y, stop_y = edge_y - slope * (start - offset), edge_y - slope * (stop - offset)
            lines.append(QLineF(rect.left() + start, start_y, rect.left() + stop, stop_y))
    if lines:
        painter.drawLines(lines)
