"""Finds the point of a chart that is under the pointer."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF

from oisl_core.views.components.page import Marker, Series
from oisl_gui.plots.plot_area import PlotArea

# The maximum distances from the pointer at which a point is read out, clicked and dragged.
_HOVER_RADIUS_PIXELS = 40.0
_CLICK_RADIUS_PIXELS = 8.0
_DRAG_RADIUS_PIXELS = 12.0
# A series with fewer points is treated as markers, not as a curve.
_MIN_CURVE_POINTS = 30


@dataclass(frozen=True)
class PointIndex:
    """A point of a chart: the index of its series, and its own index in that series."""

    series: int
    index: int


def find_clickable_point(area: PlotArea, cursor: QPointF) -> PointIndex | None:
    """Return the nearest point with a `click` whose cell contains `cursor`, or that is within _CLICK_RADIUS_PIXELS."""
    return _find_hit(area, cursor, lambda series: bool(series.click), _CLICK_RADIUS_PIXELS)


def find_draggable_point(area: PlotArea, cursor: QPointF) -> PointIndex | None:
    """Return the nearest point with a `drag` that is within _DRAG_RADIUS_PIXELS of `cursor`."""
    return _find_hit(area, cursor, lambda series: bool(series.drag), _DRAG_RADIUS_PIXELS)


def _find_hit(area: PlotArea, cursor: QPointF, is_target: Callable[[Series], bool], radius: float) -> PointIndex | None:
    nearest = None
    min_distance = np.inf
    for series_index, series in enumerate(area.chart.series):
        if not (is_target(series) and series.x.size):
            continue
        pixels = area.map_series(series)
        x_offsets, y_offsets = np.abs(pixels.x - cursor.x()), np.abs(pixels.y - cursor.y())
        distances = np.hypot(x_offsets, y_offsets)
        if series.mark is Marker.CELLS:
            width, height = pixels.cell_size
            is_hit = (x_offsets <= width / 2) & (y_offsets <= height / 2)
        else:
            is_hit = distances <= radius
        distances = np.where(is_hit, distances, np.inf)
        if distances.min() < min_distance:
            nearest = PointIndex(series_index, int(distances.argmin()))
            min_distance = distances.min()
    return nearest


def find_nearest_point(area: PlotArea, cursor: QPointF) -> PointIndex | None:
    """Return the point nearest to `cursor`, or None if none is within _HOVER_RADIUS_PIXELS.

    On a globe, only series with `point_names` are considered.
    """
    nearest = None
    min_distance = _HOVER_RADIUS_PIXELS
    for series_index, series in enumerate(area.chart.series):
        if not series.x.size or (area.chart.rotate and not series.point_names):
            continue
        pixel_series = area.map_series(series)
        distances = np.nan_to_num(np.hypot(pixel_series.x - cursor.x(), pixel_series.y - cursor.y()), nan=np.inf)
        distance = float(distances.min())
        if series.x.size < _MIN_CURVE_POINTS:
            # A marker takes priority over the curve that runs through it.
            distance -= 5
        if distance < min_distance:
            nearest = PointIndex(series_index, int(distances.argmin()))
            min_distance = distance
    return nearest
