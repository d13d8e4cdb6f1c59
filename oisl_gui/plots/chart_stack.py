"""Charts stacked vertically, with aligned plot areas, one x axis, one zoom and one cursor."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QObject, Slot

from oisl_gui.plots.chart_item import ChartItem, StackLayout
from oisl_gui.plots.chart_view import ChartView
from oisl_gui.plots.legend import build_legend_entries
from oisl_gui.plots.readout import format_values_at, list_curves
from oisl_gui.plots.scales import AxisRange, format_axis_value

# The minimum height of a row of a categorical chart, in lines of text.
_ROW_SPACING = 1.2
_MAX_CATEGORICAL_FRACTION = 0.45


def align_items(items: Sequence[ChartItem]) -> None:
    """Give `items` one x range and equal horizontal insets. Only the last labels the x axis.

    The x range is the zoom of the first zoomed item, or else the union of the data ranges.
    """
    zoomed_ranges = [item.zoom[0] for item in items if item.zoom]
    ranges = zoomed_ranges[:1] or [item.compute_data_ranges()[0] for item in items]
    x_range = AxisRange(min(low for low, _ in ranges), max(high for _, high in ranges))
    later_entries = set()
    row_names = {name for item in items for name in item.chart.y.names}
    layouts = {}
    for item in reversed(items):
        entries = build_legend_entries(item.chart)
        # An entry appears once, under the last chart that has it. A y axis identifies a chart's only curve, and
        # a band that has a row of bars.
        omitted_names = {entry.name for entry in entries if entry in later_entries or entry.name in row_names}
        curves = list_curves(item.chart)
        if len(curves) == 1:
            omitted_names.add(curves[0].name)
        later_entries.update(entries)
        layouts[item] = StackLayout(x_range, bool(zoomed_ranges), item is items[-1], frozenset(omitted_names))
        item.set_stack_layout(layouts[item])
    left_inset = max(item.view.geometry().left() for item in items)
    right_inset = max(item.size().width() - item.view.geometry().right() for item in items)
    for item in items:
        item.set_stack_layout(replace(layouts[item], left_inset=left_inset, right_inset=right_inset))


def compute_item_heights(items: Sequence[ChartItem], total_height: float) -> list[float]:
    """Split `total_height` among `items`, so that their plot areas are proportional to their `height_weight`.

    A categorical chart is enlarged to one line of text per row, up to _MAX_CATEGORICAL_FRACTION of the plot height.
    """
    if not items:
        return []
    plot_height = max(total_height - sum(item.decoration_height for item in items), 1.0)
    weights = np.array([item.chart.height_weight for item in items])
    row_heights = np.array([len(item.chart.y.names) * item.area.text_renderer.height * _ROW_SPACING for item in items])
    min_heights = np.minimum(row_heights, _MAX_CATEGORICAL_FRACTION * plot_height)
    is_enlarged = min_heights > plot_height * weights / weights.sum()
    height_per_weight = (plot_height - min_heights[is_enlarged].sum()) / weights[~is_enlarged].sum()
    heights = np.where(is_enlarged, min_heights, weights * height_per_weight)
    return [item.decoration_height + float(height) for item, height in zip(items, heights, strict=True)]


class ChartStack(QObject):
    """Synchronizes the zoom and the cursor of `views`, which is empty for a page that is not stacked."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.views: list[ChartView] = []
        self._is_synchronizing = False

    def connect_view(self, view: ChartView) -> None:
        """Follow the zoom and the pointer of `view` whenever it is one of `views`."""
        view.viewport_changed.connect(self._synchronize_zoom)
        view.cursor_moved.connect(self._show_cursor)
        view.cursor_left.connect(self._hide_cursor)
        view.item.geometryChanged.connect(self._align_views)

    def set_views(self, views: Sequence[ChartView]) -> None:
        """Stack `views`, from the top down, and restore the layout of the views that are no longer stacked."""
        for view in self.views:
            if view not in views:
                view.item.set_stack_layout(None)
        self.views = list(views)
        self._align_views()

    @Slot()
    def _align_views(self) -> None:
        if self.views:
            align_items([view.item for view in self.views])

    @Slot()
    def _synchronize_zoom(self) -> None:
        source = self.sender()
        if self._is_synchronizing or not isinstance(source, ChartView) or source not in self.views:
            return
        self._is_synchronizing = True
        zoom = source.item.zoom
        for view in self.views:
            if view is source:
                continue
            if zoom is None:
                view.reset_view()
            elif view.item.zoom:
                view.set_zoom((zoom[0], view.item.zoom[1]))
        self._is_synchronizing = False
        self._align_views()
        self._hide_cursor()

    @Slot(float)
    def _show_cursor(self, x_value: float) -> None:
        """Show the cursor on every chart, at the sample nearest to the SI `x_value` unless the pointer is on bars."""
        source = self.sender()
        curves = list_curves(source.item.chart) if isinstance(source, ChartView) else []
        if curves:
            samples = [series.x[np.abs(series.x - x_value).argmin()] for series in curves]
            x_value = float(min(samples, key=lambda sample: abs(sample - x_value)))
        for view in self.views:
            chart = view.item.chart
            heading = [f"{chart.x.label}: {format_axis_value(chart.x, x_value)}"] if view is source else []
            view.overlay.show_at_cursor(view.item.area, [*heading, *format_values_at(chart, x_value)], x_value)

    @Slot()
    def _hide_cursor(self) -> None:
        for view in self.views:
            view.overlay.hide()
