"""The legend: in rows outside the plot, or in a framed column inside it."""

import math
from dataclasses import dataclass, replace

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from oisl_core.views.components.page import NEUTRAL, Chart, Marker
from oisl_gui.plots.marks import create_pen, paint_legend_sample, with_alpha
from oisl_gui.plots.patterns import LinePattern, assign_line_patterns, paint_hatching
from oisl_gui.plots.plot_area import PlotArea
from oisl_gui.plots.style import LegendPosition
from oisl_gui.plots.text import TextRenderer
from oisl_gui.widgets.theme import Theme

# In pixels: the width of a mark's sample, the space between it and its name, and the gap between entries.
_SAMPLE_WIDTH = 18.0
_PATTERN_SAMPLE_WIDTH = 30.0
_SAMPLE_GAP = 5.0
_ENTRY_GAP = 12.0
# In pixels: the space inside a legend's frame, and between that frame and the plot's.
_FRAME_PADDING = 4.0
_FRAME_MARGIN = 7.0
# The theme's colour that matches a heat map's border between passing and failing.
_BORDER_COLOR = 1
# Each corner as fractions of the free space to the right and downwards, in order of preference.
_CORNERS = {
    LegendPosition.UPPER_RIGHT: (1.0, 0.0),
    LegendPosition.UPPER_LEFT: (0.0, 0.0),
    LegendPosition.LOWER_RIGHT: (1.0, 1.0),
    LegendPosition.LOWER_LEFT: (0.0, 1.0),
}
_EDGE_MIDPOINTS = ((0.5, 0.0), (0.5, 1.0), (1.0, 0.5), (0.0, 0.5))


@dataclass(frozen=True)
class LegendEntry:
    """One name in a legend, with the appearance of its sample."""

    name: str
    mark: Marker
    color: int
    pattern: LinePattern | None = None
    # The index in the chart's `bands`, for a band's entry.
    band_index: int | None = None
    # Whether it is the second line of a long name, which has no sample.
    is_continuation: bool = False


class Legend:
    """A legend laid out for `width` pixels: in centred rows or, if `is_framed`, in one column.

    `width` and `height` are its required size in pixels.
    """

    def __init__(
        self, entries: list[LegendEntry], text_renderer: TextRenderer, width: float, *, is_framed: bool = False
    ) -> None:
        self._text_renderer = text_renderer
        self._is_framed = is_framed
        self._sample_width = _PATTERN_SAMPLE_WIDTH if any(entry.pattern for entry in entries) else _SAMPLE_WIDTH
        self._padding = _FRAME_PADDING if is_framed else 0.0
        if is_framed:
            width -= 2 * (_FRAME_PADDING + _FRAME_MARGIN)
        self._rows: list[list[LegendEntry]] = []
        used_width = 0.0
        for entry in entries:
            lines = text_renderer.wrap_to_two_lines(entry.name, width - self._sample_width - _SAMPLE_GAP)
            if len(lines) > 1:
                first, second = lines
                self._rows += [[replace(entry, name=first)], [replace(entry, name=second, is_continuation=True)]]
                used_width = math.inf
                continue
            elided_entry = replace(entry, name=lines[0])
            entry_width = self._compute_entry_width(elided_entry)
            if is_framed or not self._rows or used_width + entry_width - _ENTRY_GAP > width:
                self._rows.append([])
                used_width = 0.0
            self._rows[-1].append(elided_entry)
            used_width += entry_width
        self._row_height = text_renderer.height + (0 if is_framed else 2)
        self.height = len(self._rows) * self._row_height + self._padding
        self.width = width
        if is_framed:
            self.width = max(map(self._compute_row_width, self._rows), default=0.0) + 2 * self._padding

    def _compute_entry_width(self, entry: LegendEntry) -> float:
        return self._sample_width + _SAMPLE_GAP + self._text_renderer.measure_width(entry.name) + _ENTRY_GAP

    def _compute_row_width(self, row: list[LegendEntry]) -> float:
        return sum(map(self._compute_entry_width, row)) - _ENTRY_GAP

    def find_rect(self, area: PlotArea, position: LegendPosition) -> QRectF | None:
        """Return the legend's rectangle at `position` inside `area`.

        For AUTOMATIC, return the first candidate that covers no data, or None if there is none.
        """
        free_space = area.rect.adjusted(
            _FRAME_MARGIN, _FRAME_MARGIN, -_FRAME_MARGIN - self.width, -_FRAME_MARGIN - self.height
        )

        def build_rect(right: float, down: float) -> QRectF:
            left, top = free_space.left() + right * free_space.width(), free_space.top() + down * free_space.height()
            return QRectF(left, top, self.width, self.height)

        if position in _CORNERS:
            return build_rect(*_CORNERS[position])
        if not free_space.isValid():
            return None
        return area.find_empty_rect([build_rect(*fractions) for fractions in (*_CORNERS.values(), *_EDGE_MIDPOINTS)])

    def paint(self, painter: QPainter, top_left: QPointF, theme: Theme, *, is_print: bool) -> None:
        """Paint the legend, with its top left corner at `top_left`."""
        if self._is_framed:
            painter.setPen(create_pen(theme.foreground, 0.75))
            painter.setBrush(QColor(theme.paper))
            painter.drawRect(QRectF(top_left.x(), top_left.y(), self.width, self.height))
        top = top_left.y() + self._padding / 2
        for row in self._rows:
            x = top_left.x() + (self._padding if self._is_framed else (self.width - self._compute_row_width(row)) / 2)
            for entry in row:
                if not entry.is_continuation:
                    centre = QPointF(x + self._sample_width / 2, top + self._text_renderer.height / 2)
                    self._paint_sample(painter, entry, centre, theme, is_print)
                text_left = x + self._sample_width + _SAMPLE_GAP
                self._text_renderer.draw_text(painter, entry.name, text_left, top, theme.foreground)
                x += self._compute_entry_width(entry)
            top += self._row_height

    def _paint_sample(
        self, painter: QPainter, entry: LegendEntry, centre: QPointF, theme: Theme, is_print: bool
    ) -> None:
        color = theme.color(entry.color)
        width = self._sample_width
        if entry.band_index is not None:
            if is_print:
                paint_hatching(
                    painter, QRectF(centre.x() - width / 2, centre.y() - 4, width, 8), entry.band_index, color
                )
            color = with_alpha(color, 90)
        paint_legend_sample(painter, entry.mark, centre, width, color, QColor(theme.paper), entry.pattern)


def build_legend_entries(chart: Chart, *, is_print: bool = False) -> list[LegendEntry]:
    """Return one entry per name of a series, shared style or band. A name with several colours is grey.

    A series that is named by a row of a categorical axis has no entry.
    """
    patterns = assign_line_patterns(chart) if is_print else {}
    entries: dict[str, LegendEntry] = {}
    for series in sorted(chart.series, key=lambda series: bool(series.style)):
        name = series.style or series.name
        if series.color_values is not None or name in chart.y.names:
            continue
        if name in entries and entries[name].color != series.color:
            entries[name] = LegendEntry(name, series.mark, NEUTRAL)
        else:
            entries[name] = LegendEntry(name, series.mark, series.color, patterns.get(series))
    if chart.surface and chart.surface.slack is not None:
        name = chart.surface.slack_label or "Compliance boundary; hatched where non-compliant"
        entries[name] = LegendEntry(name, Marker.BOLD, _BORDER_COLOR)
    for index, band in enumerate(chart.bands):
        entries[band.label] = LegendEntry(band.label, Marker.SHAPE, band.color, band_index=index)
    return list(entries.values())
