"""A whole chart as one graphics item: title, axes, plot and legend."""

from dataclasses import dataclass, replace

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QGraphicsItem, QGraphicsSceneResizeEvent

from oisl_core.views.components.page import Axis, Chart, Marker
from oisl_core.views.components.viewport import Zoom, is_valid_axis_range
from oisl_gui.plots import scales
from oisl_gui.plots.axes import TICK_LENGTH, paint_axes
from oisl_gui.plots.color_bar import ColorBar, build_series_color_bar
from oisl_gui.plots.heat_map import HeatMap
from oisl_gui.plots.legend import Legend, LegendEntry, build_legend_entries
from oisl_gui.plots.plot_area import PlotArea
from oisl_gui.plots.scales import AxisRange, Ticks
from oisl_gui.plots.style import ChartStyle, LegendPosition
from oisl_gui.plots.text import TextRenderer
from oisl_gui.widgets.theme import Theme

# In pixels: the outer margin, and the minimum width and height of the plot.
_MARGIN = 6.0
_MIN_PLOT_SIZE = 20.0


@dataclass(frozen=True)
class StackLayout:
    """The constraints on a chart in a stack. The insets are the plot's minimum distances in pixels from the edges."""

    x_range: AxisRange
    is_zoomed: bool
    has_x_labels: bool
    omitted_legend_names: frozenset[str]
    left_inset: float = 0.0
    right_inset: float = 0.0


class _AxisItem(pg.AxisItem):
    """An invisible axis, along which the mouse zooms and pans.

    ChartItem paints the ticks, since pyqtgraph's painting is slow and sizes text wrongly on other devices.
    """

    def __init__(self, axis_x: str, view: pg.ViewBox) -> None:
        super().__init__(axis_x, parent=view.parentItem(), linkView=view, maxTickLength=TICK_LENGTH)
        self.enableAutoSIPrefix(False)
        self.setFlag(QGraphicsItem.GraphicsItemFlag.ItemHasNoContents)

    def boundingRect(self) -> QRectF:
        return self.rect()

    def linkedViewChanged(self, *_: object) -> None:
        pass


class ChartItem(pg.GraphicsWidget):
    """Lays out and paints a Chart. pyqtgraph's ViewBox, `view`, does the zooming and panning."""

    zoomed_by_user = Signal()

    def __init__(self, theme: Theme, font_pixels: int, style: ChartStyle | None = None) -> None:
        super().__init__()
        self.chart = Chart("", "", Axis(""), Axis(""), [])
        self.zoom: Zoom | None = None
        self.stack_layout: StackLayout | None = None
        # While true, a new chart keeps the current plot rectangle and axis ranges.
        self.is_layout_frozen = False
        # The height in pixels of everything above and below the plot.
        self.decoration_height = 0.0
        self._style = style or ChartStyle()
        self._heat_map: HeatMap | None = None
        self._text_renderer = TextRenderer(font_pixels, family=self._style.font_family, normalize_minus=True)
        self._title_renderer = TextRenderer(
            font_pixels, bold=True, family=self._style.font_family, normalize_minus=True
        )
        self._x_ticks = Ticks()
        self._y_ticks = Ticks()
        self._legend = Legend([], self._text_renderer, 1)
        self._legend_top_left = QPointF()
        # The legend's rectangle, if it is inside the plot.
        self._legend_rect: QRectF | None = None
        self.view = pg.ViewBox(parent=self, enableMenu=False)
        self.view.disableAutoRange()
        self._x_axis = _AxisItem("bottom", self.view)
        self._y_axis = _AxisItem("left", self.view)
        self.view.sigRangeChangedManually.connect(self._on_range_changed)
        self.set_theme(theme)

    @property
    def area(self) -> PlotArea:
        """The plot as it is laid out and zoomed now."""
        x_limits, y_limits = self.view.viewRange()
        return PlotArea(
            self.chart,
            self.view.geometry(),
            x_range=AxisRange(*x_limits),
            y_range=AxisRange(*y_limits),
            theme=self.theme,
            text_renderer=self._text_renderer,
            is_print=self._style.is_print,
        )

    @property
    def effective_zoom(self) -> Zoom | None:
        """The chart's own `zoom`, or the ranges that result from the zoom of its stack, or None."""
        if self.stack_layout and self.stack_layout.is_zoomed:
            return self._compute_ranges()
        return self.zoom

    @property
    def _color_bar(self) -> ColorBar | None:
        return self._heat_map.color_bar if self._heat_map else build_series_color_bar(self.chart, self.theme)

    def set_theme(self, theme: Theme) -> None:
        """Repaint in a theme's colours."""
        self.theme = theme
        self.update()

    def set_chart(self, chart: Chart, zoom: Zoom | None = None) -> None:
        """Show a chart at `zoom`, or with no zoom fitted to its data."""
        if chart is not self.chart:
            self._heat_map = HeatMap(chart) if chart.surface else None
        self.chart = chart
        self.zoom = zoom
        self._update_layout()

    def set_stack_layout(self, stack_layout: StackLayout | None) -> None:
        """Lay out the chart as a member of a stack, which has no title, or with None as a separate chart."""
        self.stack_layout = stack_layout
        self._update_layout()

    def resizeEvent(self, event: QGraphicsSceneResizeEvent) -> None:
        self._update_layout()

    def _on_range_changed(self) -> None:
        (left, right), (bottom, top) = self.view.viewRange()
        if is_valid_axis_range(left, right) and is_valid_axis_range(bottom, top):
            self.zoom = (float(left), float(right)), (float(bottom), float(top))
        self._update_layout()
        self.zoomed_by_user.emit()

    def _compute_ranges(self) -> tuple[AxisRange, AxisRange]:
        """Return the x and y ranges: the zoom, or else a fit to the data. A stack overrides the x range."""
        x_limits, y_limits = self.zoom or self.compute_data_ranges()
        return self.stack_layout.x_range if self.stack_layout else AxisRange(*x_limits), AxisRange(*y_limits)

    def compute_data_ranges(self) -> tuple[AxisRange, AxisRange]:
        """Return the x and y ranges that fit the data, the reference lines and the operating point."""
        chart = self.chart
        ys = [series.y for series in chart.series]
        ys.append(
            np.array([reference_line.value for reference_line in chart.reference_lines if not reference_line.vertical])
        )
        for series in chart.series:
            if series.interval:
                _, upper_bounds = series.interval
                ys.append(upper_bounds[series.y > 0])
        xs = [series.x for series in chart.series]
        if chart.y.names:
            xs.append(np.array([reference_line.value for reference_line in chart.reference_lines]))
        _, y_top_limit = chart.y.limits
        x_range = scales.compute_data_range(chart.x, xs, padded=bool(chart.reference_lines))
        y_range = scales.compute_data_range(chart.y, ys, padded=bool(y_top_limit))
        operating_series = [series for series in chart.series if series.mark is Marker.OPERATING and not chart.rotate]
        return (
            scales.expand_range(chart.x, x_range, [series.x for series in operating_series]),
            scales.expand_range(chart.y, y_range, [series.y for series in operating_series]),
        )

    def _update_layout(self) -> None:
        """Lay out the title, the plot, its axes and the legend, for the item's present size."""
        entries = self._build_legend_entries()
        position = self._style.legend_position
        if self.is_layout_frozen:
            self._legend = Legend(entries, self._text_renderer, self._legend.width)
        elif position in (LegendPosition.BELOW, LegendPosition.ABOVE) or not entries:
            self._lay_out_with_outer_legend(entries)
        else:
            self._lay_out_with_outer_legend([])
            self._legend = Legend(entries, self._text_renderer, self.view.width(), is_framed=True)
            self._legend_rect = self._legend.find_rect(self.area, position)
            if self._legend_rect:
                self._legend_top_left = self._legend_rect.topLeft()
            else:
                self._lay_out_with_outer_legend(entries)
        self.update()

    def _build_legend_entries(self) -> list[LegendEntry]:
        if self._style.legend_position is LegendPosition.NONE:
            return []
        omitted_names = self.stack_layout.omitted_legend_names if self.stack_layout else ()
        entries = [
            replace(entry, name=self._style.legend_texts.get(entry.name, entry.name))
            for entry in build_legend_entries(self.chart, is_print=self._style.is_print)
            if entry.name not in omitted_names
        ]
        return [entry for entry in entries if entry.name]

    def _lay_out_with_outer_legend(self, entries: list[LegendEntry]) -> None:
        size = self.size()
        line_height = self._text_renderer.height
        self._legend = Legend(entries, self._text_renderer, size.width() - 2 * _MARGIN)
        self._legend_rect = None
        title_lines = self._title_lines
        top = _MARGIN + (line_height * len(title_lines) + 4 if title_lines else line_height / 3)
        self.decoration_height = top + self._x_axis_space + self._legend.height + _MARGIN
        height = max(size.height() - self.decoration_height, _MIN_PLOT_SIZE)
        if self._style.legend_position is LegendPosition.ABOVE:
            self._legend_top_left = QPointF(_MARGIN, top - 2)
            top += self._legend.height
        else:
            self._legend_top_left = QPointF(_MARGIN, top + height + self._x_axis_space)
        for axis in (self._x_axis, self._y_axis):
            axis.setVisible(not self.chart.rotate)
        if self.chart.rotate:
            self._lay_out_globe(top, height)
        else:
            self._lay_out_with_axes(top, height)

    def _lay_out_globe(self, top: float, height: float) -> None:
        color_bar = self._color_bar
        bar_width = color_bar.compute_width(self._text_renderer) + self._text_renderer.height if color_bar else 0.0
        rect = QRectF(_MARGIN, top, max(self.size().width() - 2 * _MARGIN - bar_width, _MIN_PLOT_SIZE), height)
        x_range, y_range = _equalize_scales(*self._compute_ranges(), rect)
        self._x_ticks = self._y_ticks = Ticks()
        self.view.setGeometry(rect)
        self.view.setRange(xRange=x_range, yRange=y_range, padding=0)

    def _lay_out_with_axes(self, top: float, height: float) -> None:
        chart = self.chart
        width = self.size().width()
        line_height = self._text_renderer.height
        requested_ranges = self._compute_ranges()
        y_title_width = line_height * len(self._y_title_lines) + 4 if chart.y.label else 0.0
        color_bar = self._color_bar
        bar_width = color_bar.compute_width(self._text_renderer) if color_bar else 0.0
        stack = self.stack_layout
        right_inset = max(_MARGIN + line_height + bar_width, stack.right_inset if stack else 0.0)

        def fit_ranges(rect: QRectF) -> tuple[AxisRange, AxisRange]:
            return _equalize_scales(*requested_ranges, rect) if chart.equal_aspect else requested_ranges

        # The y labels determine the plot width, which at equal scales determines the y labels: estimate, then iterate
        # twice.
        rect = QRectF(5 * line_height, top, max(width - 6 * line_height, _MIN_PLOT_SIZE), height)
        for _ in range(2):
            _, y_range = fit_ranges(rect)
            self._y_ticks = scales.compute_ticks(
                chart.y, y_range.low, y_range.high, max_labels=height / (2.2 * line_height)
            )
            labels_width = self._compute_max_label_width(self._y_ticks)
            left = max(_MARGIN + y_title_width + labels_width + 2 * TICK_LENGTH, stack.left_inset if stack else 0.0)
            rect = QRectF(left, top, max(width - left - right_inset, _MIN_PLOT_SIZE), height)
        x_range, y_range = fit_ranges(rect)
        self._x_ticks = self._compute_x_ticks(x_range, rect.width())
        self.view.setGeometry(rect)
        self.view.setRange(xRange=x_range, yRange=y_range, padding=0)
        x_axis_height = line_height + 2 * TICK_LENGTH
        self._x_axis.setHeight(x_axis_height)
        self._x_axis.setGeometry(QRectF(rect.left(), rect.bottom(), rect.width(), x_axis_height))
        y_axis_width = labels_width + 3 * TICK_LENGTH
        self._y_axis.setWidth(y_axis_width)
        self._y_axis.setGeometry(QRectF(rect.left() - y_axis_width, top, y_axis_width, height))

    @property
    def _x_axis_space(self) -> float:
        """The height between the plot and its legend, in pixels."""
        return 2 * self._text_renderer.height + 12 if self._has_x_labels else 4

    @property
    def _has_x_labels(self) -> bool:
        # A globe has no axes.
        return self.stack_layout.has_x_labels if self.stack_layout else not self.chart.rotate

    def _compute_max_label_width(self, ticks: Ticks) -> float:
        return max((self._text_renderer.measure_width(tick.label) for tick in ticks.major), default=0.0)

    def _compute_x_ticks(self, axis_range: AxisRange, width: float) -> Ticks:
        """Return as many x ticks as have space for their labels in `width` pixels."""
        line_height = self._text_renderer.height
        trial_ticks = scales.compute_ticks(
            self.chart.x, axis_range.low, axis_range.high, max_labels=width / (3 * line_height)
        )
        tick_spacing = max(self._compute_max_label_width(trial_ticks) + 1.2 * line_height, 3 * line_height)
        return scales.compute_ticks(self.chart.x, axis_range.low, axis_range.high, max_labels=width / tick_spacing)

    def paint(self, painter: QPainter, *_: object) -> None:
        rect = self.view.geometry()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        color_bar = self._color_bar
        area = self.area
        area.paint(painter, self._x_ticks, self._y_ticks, self._heat_map, color_bar, self._legend_rect)
        if color_bar:
            color_bar.paint(painter, rect, self._text_renderer, self.theme)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        self._paint_title(painter)
        self._legend.paint(painter, self._legend_top_left, self.theme, is_print=self._style.is_print)
        if not self.chart.rotate:
            max_x = self.size().width()
            paint_axes(painter, area, self._x_ticks, self._y_ticks, max_x=max_x, with_x_labels=self._has_x_labels)
            self._paint_axis_titles(painter)

    @property
    def _title_lines(self) -> list[str]:
        if self.stack_layout or not (self._style.show_title and self.chart.title):
            return []
        return self._title_renderer.wrap_to_two_lines(self.chart.title, self.size().width() - 2 * _MARGIN)

    @property
    def _y_title_lines(self) -> list[str]:
        return self._text_renderer.wrap_to_two_lines(self.chart.y.title, self.size().height() - 2 * _MARGIN)

    def _paint_title(self, painter: QPainter) -> None:
        """Centre the title over the plot, as far as the item's edges allow."""
        for line_index, line in enumerate(self._title_lines):
            width = self._title_renderer.measure_width(line)
            centred_left = self.view.geometry().center().x() - width / 2
            left = max(min(centred_left, self.size().width() - _MARGIN - width), _MARGIN)
            self._title_renderer.draw_text(
                painter, line, left, _MARGIN + line_index * self._title_renderer.height, self.theme.foreground
            )

    def _paint_axis_titles(self, painter: QPainter) -> None:
        rect = self.view.geometry()
        text_renderer = self._text_renderer
        color = self.theme.foreground
        if self._has_x_labels:
            x_title_top = rect.bottom() + text_renderer.height + (6 if self._style.is_print else 8)
            text_renderer.draw_centred(painter, self.chart.x.title, rect.center().x(), x_title_top, color)
        lines = self._y_title_lines
        half_length = max(map(text_renderer.measure_width, lines), default=0.0) / 2
        centre = max(rect.center().y(), half_length + _MARGIN)
        painter.rotate(-90)
        for index, line in enumerate(lines):
            text_renderer.draw_centred(painter, line, -centre, _MARGIN + index * text_renderer.height, color)
        painter.rotate(90)


def _equalize_scales(x_range: AxisRange, y_range: AxisRange, rect: QRectF) -> tuple[AxisRange, AxisRange]:
    """Return both ranges, with one widened so that a unit has the same length on both axes of `rect`."""
    units_per_pixel = max((x_range.high - x_range.low) / rect.width(), (y_range.high - y_range.low) / rect.height())
    return _resize_range(x_range, units_per_pixel * rect.width()), _resize_range(
        y_range, units_per_pixel * rect.height()
    )


def _resize_range(axis_range: AxisRange, span: float) -> AxisRange:
    return AxisRange((axis_range.low + axis_range.high - span) / 2, (axis_range.low + axis_range.high + span) / 2)
