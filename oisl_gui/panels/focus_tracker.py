"""The help line and the slider, which both follow the focused row of the parameter panel."""

from PySide6.QtCore import QObject, Qt, QTimer, Slot
from PySide6.QtWidgets import QApplication, QScrollArea

from oisl_core.views.catalog import VIEWS
from oisl_gui.panels.edit_controller import EditController
from oisl_gui.panels.parameter_row import ParameterRow
from oisl_gui.panels.value_slider import ValueSlider, supports_slider
from oisl_gui.state.document import Document
from oisl_gui.widgets import theme
from oisl_gui.widgets.basic import Label

_HINT = "Type a value, with any unit, and press Enter. The ↑ and ↓ keys step it, and its slider varies it live."
_HELP_LINES = 4
# In pixels. The scroll area keeps this much visible around the focused row.
_SCROLL_MARGIN = 30


class FocusTracker(QObject):
    """Shows the `help` and the `slider` of the row that last had the focus, until the tab changes or hides that row.

    `scroll_area` holds the rows. The slider is created on first use.
    """

    def __init__(self, scroll_area: QScrollArea, document: Document, edit_controller: EditController) -> None:
        super().__init__(scroll_area)
        self._scroll_area = scroll_area
        self._document = document
        self._edit_controller = edit_controller
        self._view_key = document.session.current_view
        self._row: ParameterRow | None = None
        self._slider_row: ParameterRow | None = None
        self.slider: ValueSlider | None = None
        self.help = Label(role=theme.MUTED)
        self.help.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.help.setMargin(6)
        self.help.setMinimumHeight(self.help.fontMetrics().lineSpacing() * _HELP_LINES + 14)
        # Moving the slider shifts rows, so after a click it waits until a double click is no longer possible.
        self._click_timer = QTimer(self, singleShot=True, interval=QApplication.doubleClickInterval())
        self._click_timer.timeout.connect(self._update_slider)

    def set_row(self, row: ParameterRow) -> None:
        """Follow `row`, which has received the focus."""
        self._row = row
        if QApplication.mouseButtons() != Qt.MouseButton.NoButton:
            self._click_timer.start()
        self.refresh()
        if self._scroll_area.isAncestorOf(row):
            self._scroll_area.ensureWidgetVisible(row, 0, _SCROLL_MARGIN)

    def refresh(self) -> None:
        """Update the help and the slider from the document."""
        session = self._document.session
        is_tab_changed = session.current_view != self._view_key
        self._view_key = session.current_view
        if row := self._row:
            focus_widget = row.window().focusWidget()
            has_focus = focus_widget is not None and row.isAncestorOf(focus_widget)
            if row.isHidden() or (is_tab_changed and not has_focus):
                self._row = None
        if self._row:
            self.help.set_text(self._row.format_help(session))
        else:
            self.help.set_text(f"These parameters affect the {VIEWS[self._view_key].title} tab. {_HINT}")
        self._update_slider()

    @Slot()
    def _update_slider(self) -> None:
        scenario = self._document.scenario
        row = self._row if self._row and supports_slider(scenario, self._row.parameter) else None
        if row is not self._slider_row:
            if QApplication.activePopupWidget() or QApplication.mouseButtons() != Qt.MouseButton.NoButton:
                self._click_timer.start()
            if not self._click_timer.isActive():
                self._move_slider(row)
        if self.slider and self._slider_row:
            is_current = row is self._slider_row
            self.slider.setEnabled(is_current)
            if is_current:
                self.slider.show_parameter(self._slider_row.parameter.key)

    def _move_slider(self, row: ParameterRow | None) -> None:
        self._slider_row = row
        if row:
            if not self.slider:
                self.slider = ValueSlider(self._document, self._edit_controller)
                self.slider.error_changed.connect(self._show_slider_error)
            row.attach_slider(self.slider)
        if self.slider:
            self.slider.setVisible(row is not None)

    @Slot(str)
    def _show_slider_error(self, message: str) -> None:
        if self._slider_row:
            self._slider_row.show_error(message)
