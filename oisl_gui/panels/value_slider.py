"""The slider under the focused number. A whole movement is one undo step, and Esc cancels it."""

import math
from dataclasses import dataclass

from PySide6.QtCore import QEvent, Qt, Signal, Slot
from PySide6.QtGui import QHideEvent, QKeyEvent, QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QSlider, QStyle, QWidget

from oisl_core.errors import InputError
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.units import ORBIT_ANGLE, Unit
from oisl_core.text_formatting import normalize_minus_signs
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.view import get_default_span
from oisl_gui.panels.edit_controller import EditController
from oisl_gui.state.document import Document
from oisl_gui.widgets import theme
from oisl_gui.widgets.basic import Label, build_hbox
from oisl_gui.widgets.entry import commit_pending_edit

_STEP_COUNT = 1000
# Without a declared span, the slider covers this factor on each side of the value.
_SPAN_FACTOR = 10


@dataclass(frozen=True)
class SliderScale:
    """The map between a slider's position, from 0 to 1, and the SI values of `parameter` from `low` to `high`."""

    parameter: Number
    unit: Unit
    low: float
    high: float
    is_log: bool

    def to_position(self, value: float) -> float:
        """Return the position of `value`, which is from `low` to `high`."""
        if self.is_log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def to_value(self, position: float) -> float:
        """Return the value at `position`, rounded to a short number in `unit`, and within the range."""
        low, high = self.low, self.high
        value = low * (high / low) ** position if self.is_log else low + position * (high - low)
        if self.parameter.is_integer:
            return min(max(round(value), math.ceil(low)), math.floor(high))
        if self.unit.is_logarithmic:
            decimal_count = 1
        else:
            magnitude = self.unit.from_si(value if self.is_log else high - low)
            decimal_count = 2 - math.floor(math.log10(magnitude))
        if value > 0 or not self.unit.is_logarithmic:
            value = float(self.unit.to_si(round(float(self.unit.from_si(value)), decimal_count)))
        return min(max(value, low), high)


def build_slider_scale(scenario: Scenario, key: str) -> SliderScale:
    """Return the scale of the number `key`: its typical range, which includes its current value."""
    parameter, unit, value = get_number_parameter(key), scenario.get_unit(key), scenario[key]
    minimum, maximum = parameter.bounds
    has_narrow_bounds = parameter.quantity is ORBIT_ANGLE or (minimum == 0 and maximum == 1 and value != 0)
    if parameter.span or has_narrow_bounds:
        span = get_default_span(scenario, key)
        low, high, is_log = span.start, span.stop, span.log
    elif value > 0 and not parameter.is_integer:
        low, high, is_log = max(value / _SPAN_FACTOR, minimum), min(value * _SPAN_FACTOR, maximum), True
    else:
        extent = max(2 * abs(value), float(unit.to_si(_SPAN_FACTOR)))
        low, high, is_log = max(-extent, minimum), min(extent, maximum), False
    return SliderScale(parameter, unit, low, high, is_log or (unit.is_logarithmic and low > 0))


def supports_slider(scenario: Scenario, parameter: object) -> bool:
    """Return whether `parameter` is a number of the design that has a value in `scenario`."""
    return isinstance(parameter, Number) and parameter.group != "monte_carlo" and scenario[parameter.key] is not None


class _Track(QSlider):
    """A slider whose handle follows the pointer from the press on. The keyboard focus stays in the row's entry."""

    cancelled = Signal()

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setRange(0, _STEP_COUNT)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._grab_offset = 0.0

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        self.setSliderDown(True)
        self.grabKeyboard()
        handle_length = self.style().pixelMetric(QStyle.PixelMetric.PM_SliderLength, None, self)
        handle_x = handle_length / 2 + self.value() / _STEP_COUNT * (self.width() - handle_length)
        offset = event.position().x() - handle_x
        # A press on the handle must not change the value.
        is_on_handle = abs(offset) <= handle_length / 2
        self._grab_offset = offset if is_on_handle else 0.0
        if not is_on_handle:
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.isSliderDown():
            handle_length = self.style().pixelMetric(QStyle.PixelMetric.PM_SliderLength, None, self)
            x = event.position().x() - self._grab_offset - handle_length / 2
            self.setSliderPosition(round(_STEP_COUNT * x / max(self.width() - handle_length, 1)))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._end_drag()

    def hideEvent(self, event: QHideEvent) -> None:
        self._end_drag()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.WindowDeactivate:
            self._end_drag()
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self.isSliderDown():
            self.cancelled.emit()
            self._end_drag()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def _end_drag(self) -> None:
        if self.isSliderDown():
            self.releaseKeyboard()
            self.setSliderDown(False)


class ValueSlider(QWidget):
    """A `track` between the labels of its limits. `error_changed` carries the message for a rejected value, or ''."""

    error_changed = Signal(str)

    def __init__(self, document: Document, edit_controller: EditController) -> None:
        super().__init__()
        self._document = document
        self._edit_controller = edit_controller
        self._scale: SliderScale | None = None
        self.track = _Track()
        self.track.setToolTip("Drag to vary the value. Esc cancels the drag.")
        self._low_label = Label(role=theme.MUTED, wrap=False, scale=0.85)
        self._high_label = Label(role=theme.MUTED, wrap=False, scale=0.85)
        self.setLayout(build_hbox(self._low_label, self.track, self._high_label))
        self.track.sliderPressed.connect(self._begin_drag)
        self.track.sliderMoved.connect(self._apply_step)
        self.track.sliderReleased.connect(self._end_drag)
        self.track.cancelled.connect(document.cancel_gesture)

    def show_parameter(self, key: str) -> None:
        """Show the value of `key`. The scale is kept during a drag, and while the value stays within it."""
        if self.track.isSliderDown():
            return
        scenario, scale = self._document.scenario, self._scale
        value, unit = scenario[key], scenario.get_unit(key)
        if not (scale and (scale.parameter.key, scale.unit) == (key, unit) and scale.low <= value <= scale.high):
            scale = self._scale = build_slider_scale(scenario, key)
            self._low_label.set_text(normalize_minus_signs(unit.format_value(scale.low, 4)))
            self._high_label.set_text(normalize_minus_signs(unit.format_value(scale.high, 4)))
            self.track.setAccessibleName(f"Slider of {scale.parameter.label}")
        self.track.setValue(round(_STEP_COUNT * scale.to_position(value)))

    @Slot()
    def _begin_drag(self) -> None:
        commit_pending_edit()
        self._document.begin_gesture()

    @Slot(int)
    def _apply_step(self, step: int) -> None:
        assert self._scale
        try:
            self._edit_controller.apply(self._scale.parameter, self._scale.to_value(step / _STEP_COUNT), None)
        except InputError as error:
            self.error_changed.emit(render_for_window(error))
        else:
            self.error_changed.emit("")

    @Slot()
    def _end_drag(self) -> None:
        assert self._scale
        self._document.end_gesture()
        self.error_changed.emit("")
        if supports_slider(self._document.scenario, self._scale.parameter):
            self.show_parameter(self._scale.parameter.key)
