"""The plot widget: a chart with zooming, dragging and a readout, for the mouse and the keyboard."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QSize, Qt, Signal, Slot
from PySide6.QtGui import QFocusEvent, QFontInfo, QKeyEvent, QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QSizePolicy, QToolButton

from oisl_core.views.components.page import Chart
from oisl_core.views.components.viewport import Viewport, Zoom
from oisl_gui.plots.chart_item import ChartItem
from oisl_gui.plots.hit_testing import PointIndex, find_clickable_point, find_draggable_point, find_nearest_point
from oisl_gui.plots.point_drag import PointDrag
from oisl_gui.plots.readout import ReadoutOverlay, format_coordinates, format_point
from oisl_gui.plots.scales import format_axis_value
from oisl_gui.widgets import theme

# A press that moves less than this is a click, not a drag.
_DRAG_THRESHOLD_PIXELS = 4
# In multiples of the font's size, since the title, the axes and the legend take most of a small chart.
_MIN_SIZE_IN_EMS = QSize(20, 13)
_MIN_STACKED_SIZE_IN_EMS = QSize(20, 5)
_KEY_ROTATION_RAD = 0.17
_NO_ROTATION = (0.0, 0.0)
# Each arrow key's step to the right, and downwards.
_ARROW_STEPS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}


class ChartView(pg.GraphicsView):
    """Shows one chart. `action_triggered` carries the Action of a click on the plot."""

    action_triggered = Signal(object)
    # The chart's name and its new Viewport.
    viewport_changed = Signal(str, object)
    # A drag of a point emits `drag_started`, an Action for each move, and then `drag_finished` or `drag_cancelled`.
    drag_started = Signal()
    drag_moved = Signal(object)
    drag_finished = Signal()
    drag_cancelled = Signal()
    # For a stacked chart: the SI x under the pointer.
    cursor_moved = Signal(float)
    cursor_left = Signal()

    def __init__(self) -> None:
        super().__init__()
        font_pixels = QFontInfo(self.font()).pixelSize()
        self.item = ChartItem(theme.get_current_theme(), font_pixels)
        self.setCentralItem(self.item)
        self._font_pixels = font_pixels
        self.set_stacked(False)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setAcceptDrops(False)
        self._readout_point = PointIndex(series=0, index=0)
        self._press_position = QPointF()
        self._is_dragging = False
        self._rotation = _NO_ROTATION
        self._point_drag: PointDrag | None = None
        self.overlay = ReadoutOverlay(self)
        self.readout = self.overlay.label
        self.reset_button = QToolButton(self)
        self.reset_button.setText("Reset view")
        self.reset_button.hide()
        self.reset_button.clicked.connect(self.reset_view)
        self.item.view.geometryChanged.connect(self._position_reset_button)
        self.item.zoomed_by_user.connect(self._emit_viewport)
        theme.get_theme_manager().changed.connect(self._apply_theme)
        self._apply_theme()

    def set_stacked(self, is_stacked: bool) -> None:
        """Set the minimum size, which is smaller for a chart in a stack."""
        self.setMinimumSize((_MIN_STACKED_SIZE_IN_EMS if is_stacked else _MIN_SIZE_IN_EMS) * self._font_pixels)

    def set_zoom(self, zoom: Zoom) -> None:
        """Apply `zoom`, and emit `viewport_changed`."""
        self.item.set_chart(self.item.chart, zoom)
        self._emit_viewport()

    def show_chart(self, chart: Chart, viewport: Viewport) -> None:
        """Show `chart` with `viewport`. Its zoom applies only if the chart still has the same axes."""
        if self._point_drag:
            self._point_drag.latest_chart = chart
            if self._point_drag.is_active:
                self._show_dragged_chart(self._point_drag)
                return
        self._rotation = viewport.turn if chart.rotate else _NO_ROTATION
        zoom = viewport.zoom if viewport.axes == chart.axes_key else None
        if chart.rotate and any(self._rotation):
            self.item.set_chart(chart.rotate(*self._rotation), zoom)
        else:
            self.item.set_chart(chart, zoom)
        self.setAccessibleName(chart.title)
        self._update_overlays()

    @Slot()
    def _apply_theme(self) -> None:
        self.item.set_theme(theme.get_current_theme())
        self.setBackground(theme.get_current_theme().paper)

    @Slot()
    def _position_reset_button(self) -> None:
        """Keep the button inside the axes, where it covers no text."""
        self.reset_button.move((self.item.view.geometry().topLeft() + QPointF(4, 4)).toPoint())

    def _update_overlays(self) -> None:
        self.reset_button.setVisible(bool(self.item.zoom) or any(self._rotation))
        self._hide_readout()

    @Slot()
    def _emit_viewport(self) -> None:
        chart = self.item.chart
        zoom = self.item.zoom
        self._update_overlays()
        self.viewport_changed.emit(chart.name, Viewport(chart.axes_key if zoom else "", zoom, self._rotation))

    def _show_dragged_chart(self, drag: PointDrag) -> None:
        chart = drag.apply_initial_axes(drag.latest_chart)
        if chart:
            self.item.set_chart(chart, self.item.zoom)
            if point := drag.find_point(chart):
                self._show_point_readout(point)

    def _drag_point(self, drag: PointDrag, cursor: QPointF) -> None:
        if not drag.is_active:
            if self._is_near_press(cursor):
                return
            drag.is_active = self._is_dragging = self.item.is_layout_frozen = True
            self.viewport().setCursor(Qt.CursorShape.ClosedHandCursor)
            self.drag_started.emit()
        self.drag_moved.emit(drag.build_action(self.item.area, cursor))

    def _end_point_drag(self, *, is_cancelled: bool = False) -> None:
        """End the drag of a point, if there is one, and fit the axes to the latest chart."""
        drag, self._point_drag = self._point_drag, None
        if not (drag and drag.is_active):
            return
        self.item.is_layout_frozen = False
        self.viewport().setCursor(Qt.CursorShape.ArrowCursor)
        self.show_chart(drag.latest_chart, Viewport(self.item.chart.axes_key, self.item.zoom))
        (self.drag_cancelled if is_cancelled else self.drag_finished).emit()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        # A dialog or a change of tab takes the mouse release.
        self._end_point_drag()
        super().focusOutEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if not self._point_drag:
            self._select_zoom_axes(event.position())
            super().wheelEvent(event)

    def _select_zoom_axes(self, cursor: QPointF) -> None:
        """In a stack, restrict the mouse to the x axis, unless `cursor` is on the y axis."""
        self.item.view.setMouseEnabled(y=not self.item.stack_layout or cursor.x() < self.item.view.geometry().left())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._point_drag:
            self._drag_point(self._point_drag, event.position())
            return
        if self.item.chart.rotate and event.buttons() & Qt.MouseButton.LeftButton:
            self._drag_globe(event.position())
            return
        super().mouseMoveEvent(event)
        if not event.buttons():
            self._update_readout(event.position())

    def _drag_globe(self, cursor: QPointF) -> None:
        """Rotate the globe so that the surface under the cursor follows it."""
        if not self._is_dragging and self._is_near_press(cursor):
            return
        radians_per_pixel = 2 / self.item.area.rect.height()
        rotation = (cursor - self._press_position) * radians_per_pixel
        self._press_position = cursor
        self._is_dragging = True
        self._rotate_globe(east=-rotation.x(), north=rotation.y())

    def _is_near_press(self, cursor: QPointF) -> bool:
        return (cursor - self._press_position).manhattanLength() < _DRAG_THRESHOLD_PIXELS

    def _rotate_globe(self, east: float, north: float) -> None:
        """Rotate the globe by `east` and `north`, in radians."""
        previous_east, previous_north = self._rotation
        self._rotation = previous_east + east, previous_north + north
        assert self.item.chart.rotate
        self.item.set_chart(self.item.chart.rotate(*self._rotation), self.item.zoom)
        self._emit_viewport()

    @Slot()
    def reset_view(self) -> None:
        """Reset the zoom and rotation."""
        chart = self.item.chart
        if chart.rotate:
            chart = chart.rotate(*_NO_ROTATION)
        self.show_chart(chart, Viewport())
        self._emit_viewport()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._point_drag:
            return
        self._press_position = event.position()
        self._is_dragging = False
        area = self.item.area
        point = find_draggable_point(area, event.position()) if event.button() == Qt.MouseButton.LeftButton else None
        if point:
            self._point_drag = PointDrag(area, point, event.position())
            self.setFocus()
        else:
            self._select_zoom_axes(event.position())
            super().mousePressEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not self._point_drag:
            super().mouseReleaseEvent(event)
        elif event.button() == Qt.MouseButton.LeftButton:
            self._end_point_drag()
        release_position = event.position()
        chart = self.item.chart
        is_click = event.button() == Qt.MouseButton.LeftButton and self._is_near_press(release_position)
        if not is_click or self._is_dragging or not self.item.area.rect.contains(release_position):
            return
        point = find_clickable_point(self.item.area, release_position)
        if point:
            self._click_point(point)
        elif chart.click:
            self.action_triggered.emit(chart.click(*self.item.area.convert_to_values(release_position)))

    def _click_point(self, point: PointIndex) -> None:
        click = self.item.chart.series[point.series].click
        if click:
            self.action_triggered.emit(click(point.index))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._press_position = QPointF()
        is_click_target = self.item.chart.click and not self.item.chart.rotate
        if not (is_click_target or find_clickable_point(self.item.area, event.position())):
            self.reset_view()

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self._hide_readout()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Step along a series with ← and → (ten points with Shift) or change it with ↑ and ↓; or rotate a globe.

        Enter clicks the point that the readout shows, and Esc cancels a drag.
        """
        if self._point_drag and event.key() == Qt.Key.Key_Escape:
            self._end_point_drag(is_cancelled=True)
            return
        all_series = self.item.chart.series
        is_enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if is_enter and self.readout.isVisible() and not self.item.chart.surface:
            self._click_point(self._readout_point)
            return
        if event.key() not in _ARROW_STEPS or not all_series:
            event.ignore()
            return
        right, down = _ARROW_STEPS[event.key()]
        if self.item.chart.rotate:
            self._rotate_globe(east=right * _KEY_ROTATION_RAD, north=-down * _KEY_ROTATION_RAD)
            return
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            right *= 10
        series = (self._readout_point.series + down) % len(all_series)
        last_index = all_series[series].x.size - 1
        self._show_point_readout(PointIndex(series, min(max(self._readout_point.index + right, 0), last_index)))

    def _update_readout(self, cursor: QPointF) -> None:
        area = self.item.area
        chart = area.chart
        is_inside = area.rect.contains(cursor)
        draggable = find_draggable_point(area, cursor)
        clickable = find_clickable_point(area, cursor) if is_inside else None
        shape = Qt.CursorShape.PointingHandCursor if clickable else Qt.CursorShape.ArrowCursor
        self.viewport().setCursor(Qt.CursorShape.OpenHandCursor if draggable else shape)
        if draggable:
            self._show_point_readout(draggable, "Drag to change")
        elif not is_inside:
            self._hide_readout()
        elif self.item.stack_layout:
            self.cursor_moved.emit(area.convert_to_values(cursor)[0])
        elif chart.surface and not clickable:
            surface = chart.surface
            column = np.abs(area.map_x_values(surface.x) - cursor.x()).argmin()
            row = np.abs(area.map_y_values(surface.y) - cursor.y()).argmin()
            heading = f"{surface.axis.label}: {format_axis_value(surface.axis, surface.z[column, row])}"
            x_value, y_value = surface.x[column], surface.y[row]
            self.overlay.show_at_point(area, [heading, *format_coordinates(chart, x_value, y_value)], x_value, y_value)
        elif point := clickable or find_nearest_point(area, cursor):
            self._show_point_readout(point)
        else:
            self._hide_readout()

    def _show_point_readout(self, point: PointIndex, *extra_lines: str) -> None:
        self._readout_point = point
        chart = self.item.chart
        series = chart.series[point.series]
        if not series.x.size:
            self._hide_readout()
        elif self.item.stack_layout and not series.drag:
            self.cursor_moved.emit(float(series.x[point.index]))
        else:
            lines = [*format_point(chart, point), *extra_lines]
            self.overlay.show_at_point(self.item.area, lines, series.x[point.index], series.y[point.index])

    def _hide_readout(self) -> None:
        self.overlay.hide()
        self.cursor_left.emit()
