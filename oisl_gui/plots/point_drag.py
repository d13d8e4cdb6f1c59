"""The state of a drag of a chart's point."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF

from oisl_core.views.components.page import Action, Chart
from oisl_gui.plots.hit_testing import PointIndex
from oisl_gui.plots.plot_area import PlotArea


class PointDrag:
    """A drag of `point`, from the mouse press at `press_position` in `area`.

    `is_active` is false until the pointer has moved. `latest_chart` is the last chart that the view was given.
    """

    def __init__(self, area: PlotArea, point: PointIndex, press_position: QPointF) -> None:
        series = area.chart.series[point.series]
        assert series.drag
        self.is_active = False
        self.latest_chart = area.chart
        self._initial_chart = area.chart
        self._series_name = series.name
        self._build_action = series.drag
        pixels = area.map_series(series)
        # The point keeps its offset from the pointer, so that it does not jump when the drag starts.
        self._offset = QPointF(pixels.x[point.index], pixels.y[point.index]) - press_position

    def build_action(self, area: PlotArea, cursor: QPointF) -> Action:
        """Return the action that moves the point to `cursor`, clamped to `area`."""
        target = cursor + self._offset
        x = float(np.clip(target.x(), area.rect.left(), area.rect.right()))
        y = float(np.clip(target.y(), area.rect.top(), area.rect.bottom()))
        return self._build_action(*area.convert_to_values(QPointF(x, y)))

    def apply_initial_axes(self, chart: Chart) -> Chart | None:
        """Return `chart` with the axes and units from the start of the drag, or None if it is a different chart."""
        initial = self._initial_chart
        return replace(chart, x=initial.x, y=initial.y) if chart.name == initial.name else None

    def find_point(self, chart: Chart) -> PointIndex | None:
        """Return the dragged point in `chart`, or None if `chart` does not have it."""
        for index, series in enumerate(chart.series):
            if series.drag and series.name == self._series_name:
                return PointIndex(index, 0)
        return None
