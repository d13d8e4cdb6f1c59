"""The editor of an instant: a slider, a box and Play."""

from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Signal, Slot
from PySide6.QtGui import QHideEvent, QKeyEvent
from PySide6.QtWidgets import QBoxLayout, QPushButton, QSlider

from oisl_core.scenario.units import Unit
from oisl_core.views.components.options import TimeOption
from oisl_gui.panels.editor import ApplyCallback
from oisl_gui.panels.number_editor import NumberEditor
from oisl_gui.widgets.basic import Label
from oisl_gui.widgets.sizing import measure_digits_width

_SLIDER_STEPS = 200
_FRAME_INTERVAL_MS = 100
# Playing skips time steps if the whole duration would take more frames than this.
_MAX_FRAME_COUNT = 600


class TimeEditor(NumberEditor):
    """An editor for a time in seconds after the start.

    During playback, `frame_requested` carries the next time to show. It is repeated until that time is shown.
    A drag of the slider applies each time at once, between `gesture_started` and `gesture_ended`, or
    `gesture_cancelled` for Esc.
    """

    frame_requested = Signal(float)
    gesture_started = Signal()
    gesture_ended = Signal()
    gesture_cancelled = Signal()

    def __init__(self, option: TimeOption, apply: ApplyCallback) -> None:
        super().__init__(option, apply)
        self.entry.setFixedWidth(measure_digits_width(self, 9))
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setAccessibleName(option.label)
        self.slider.setRange(0, _SLIDER_STEPS)
        self.slider.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._is_drag_cancelled = False
        self.slider.valueChanged.connect(self._on_slider_changed)
        self.slider.sliderPressed.connect(self._on_slider_pressed)
        self.slider.sliderReleased.connect(self._on_slider_released)
        layout = self.layout()
        assert isinstance(layout, QBoxLayout)
        layout.insertWidget(0, self.slider, 1)
        self.play_button = QPushButton("Play")
        self.play_button.setCheckable(True)
        self.play_button.toggled.connect(self._on_play_toggled)
        self._timer = QTimer(self, interval=_FRAME_INTERVAL_MS)
        self._timer.timeout.connect(self._request_next_frame)
        layout.insertWidget(0, self.play_button)
        self.unit_widget.hide()
        self.unit_widget = Label(option.units[0], wrap=False)
        layout.addWidget(self.unit_widget)

    @property
    def _duration(self) -> float:
        return self.scenario["orbit.duration"]

    @Slot(int)
    def _on_slider_changed(self, position: int) -> None:
        if self._is_drag_cancelled:
            self.show_value(self._value)
        else:
            self._apply(self._position_to_seconds(position), None)

    @Slot()
    def _on_slider_pressed(self) -> None:
        self.play_button.setChecked(False)
        self.gesture_started.emit()

    @Slot()
    def _on_slider_released(self) -> None:
        self._is_drag_cancelled = False
        self.gesture_ended.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self.slider.isSliderDown():
            self._is_drag_cancelled = True
            self.gesture_cancelled.emit()
        else:
            super().keyPressEvent(event)

    @Slot(bool)
    def _on_play_toggled(self, is_playing: bool) -> None:
        self.play_button.setText("Pause" if is_playing else "Play")
        if not is_playing:
            self._timer.stop()
            return
        if self._value >= self._duration:
            self._apply(0.0, None)
        self._timer.start()

    @Slot()
    def _request_next_frame(self) -> None:
        if self._value >= self._duration:
            self.play_button.setChecked(False)
        else:
            step = max(self.scenario["orbit.step"], self._duration / _MAX_FRAME_COUNT)
            self.frame_requested.emit(min(self._value + step, self._duration))

    def hideEvent(self, event: QHideEvent) -> None:
        self.slider.setSliderDown(False)
        self.play_button.setChecked(False)

    def _position_to_seconds(self, position: int) -> float:
        return self._duration * position / _SLIDER_STEPS

    def show_value(self, value: float | None, unit: Unit | None = None) -> None:
        super().show_value(value)
        has_duration = self._duration > 0
        elapsed_fraction = min(self._value / self._duration, 1) if has_duration else 0
        with QSignalBlocker(self.slider):
            self.slider.setValue(round(elapsed_fraction * _SLIDER_STEPS))
        self.slider.setEnabled(has_duration)
        self.play_button.setEnabled(has_duration)
