"""One row of the parameter panel."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt, Slot
from PySide6.QtGui import QContextMenuEvent, QKeyEvent, QKeySequence, QPalette
from PySide6.QtWidgets import QMenu, QToolButton, QWidget

from oisl_core.errors import InputError
from oisl_core.scenario.parameter_types import Number, Parameter, Switch
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.telescope import is_telescope_shared
from oisl_core.scenario.units import Unit
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.session import Session
from oisl_gui.panels.edit_controller import EditController
from oisl_gui.panels.editor import format_parameter_help
from oisl_gui.panels.editors import create_editor
from oisl_gui.panels.number_editor import NumberEditor
from oisl_gui.panels.tolerances.formatting import supports_tolerance
from oisl_gui.panels.tolerances.single_parameter import ToleranceButton, find_tolerance_row, format_tolerance_summary
from oisl_gui.partner.comparison_button import DIFFERENT_SYMBOL, ComparisonButton
from oisl_gui.partner.formatting import format_inactive_reason, format_terminal_comparison
from oisl_gui.partner.selector import get_local_key
from oisl_gui.widgets import theme
from oisl_gui.widgets.basic import Label, MessageLabel, add_action, build_hbox, build_vbox
from oisl_gui.widgets.entry import commit_pending_edit
from oisl_gui.widgets.rich_text import to_html

# Every label is as wide as this one needs. A longer label wraps.
_WIDEST_LABEL = "Telescope diameter DT"
_TOLERANCE_SHORTCUT = "Ctrl+Shift+T"
_RESET_SYMBOL = "↺"
_TELESCOPE_KEY = "tx.aperture"


def compute_gutter_width(widget: QWidget) -> int:
    """Return the width in pixels of the gutters of a row, which hold the reset and comparison buttons."""
    return max(map(widget.fontMetrics().horizontalAdvance, (_RESET_SYMBOL, DIFFERENT_SYMBOL))) + 8


def _format_telescope_note(scenario: Scenario, prefix: str) -> str:
    """Return whether the terminal whose keys start with `prefix` also receives through its transmit telescope."""
    diameter = scenario.format_value(f"{prefix}rx.diameter")
    if is_telescope_shared(scenario, prefix):
        return f"It also receives: the receive aperture is {diameter}."
    return f"The receiver has its own aperture, of {diameter}."


class ParameterRow(QWidget):
    """A label and an editor. A value that the user has changed is coloured, and has a reset button.

    One row serves both terminals: `parameter` is the one currently shown. `comparison_button` is created once there is
    a partner, and `tolerance_button` once there is a tolerance to show.
    """

    def __init__(self, local_parameter: Parameter, edit_controller: EditController) -> None:
        super().__init__()
        self._edit_controller = edit_controller
        self.editor = create_editor(local_parameter, self._apply_value)
        self.editor.load_requested.connect(edit_controller.load_requested)
        self.error_label = MessageLabel(role=theme.ERROR)
        self.error_label.setIndent(compute_gutter_width(self))
        self.editor.error_changed.connect(self.show_error)
        self.reset_button = QToolButton(autoRaise=True)
        self.reset_button.setText(_RESET_SYMBOL)
        self.reset_button.setAccessibleName(f"Reset {local_parameter.label}")
        self.reset_button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.reset_button.setFixedWidth(compute_gutter_width(self))
        policy = self.reset_button.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.reset_button.setSizePolicy(policy)
        self.reset_button.clicked.connect(self._reset_value)
        self._editor_layout = build_hbox(self.reset_button, self.editor, spacing=0)
        self.label: Label | None = None
        if not isinstance(local_parameter, Switch):
            self.label = Label(f"{local_parameter.label}  {local_parameter.symbol}".rstrip())
            self.label.setToolTip(self.editor.toolTip())
            self.label.setFixedWidth(self.fontMetrics().horizontalAdvance(_WIDEST_LABEL) + 16)
            self._editor_layout.insertWidget(1, self.label)
        self.comparison_button: ComparisonButton | None = None
        self._inactive_reason = ""
        self.tolerance_button: ToleranceButton | None = None
        self._layout = build_vbox(self._editor_layout, self.error_label, spacing=2)
        self.telescope_note: Label | None = None
        if local_parameter.key == _TELESCOPE_KEY:
            self.telescope_note = Label(role=theme.MUTED, scale=0.92)
            self.telescope_note.setIndent(compute_gutter_width(self))
            self._layout.addWidget(self.telescope_note)
        self.setLayout(self._layout)
        if supports_tolerance(local_parameter.key):
            # Qt then forwards their context menu events to the row.
            for widget in (self.label, *self.editor.tab_stops):
                if widget:
                    widget.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)

    @property
    def parameter(self) -> Parameter:
        """The parameter that the row shows: the local terminal's or the partner's."""
        return self.editor.parameter

    @property
    def tab_stops(self) -> list[QWidget]:
        """The row's widgets that accept Tab focus."""
        stops = [self.reset_button, *self.editor.tab_stops, self.comparison_button, self.tolerance_button]
        return [widget for widget in stops if widget]

    def show_session(self, session: Session, key: str) -> None:
        """Show the value and indicators of `key`, which is the row's key for either terminal."""
        scenario = session.scenario
        self.editor.scenario = scenario
        if key != self.parameter.key:
            self.editor.set_parameter(PARAMETERS[key])
            self.reset_button.setAccessibleName(f"Reset {self.parameter.label}")
        if isinstance(self.parameter, Number):
            self.editor.show_value(scenario[key], scenario.get_unit(key))
        else:
            self.editor.show_value(scenario[key])
        is_changed = session.is_user_modified(key)
        self.reset_button.setVisible(is_changed)
        if is_changed:
            baseline = session.get_baseline(key)
            value = baseline.scenario.format_value(get_local_key(key), 6)
            self.reset_button.setToolTip(to_html(f"Reset to {value} ({baseline.title})"))
        self._show_label(format_inactive_reason(session, key), is_changed=is_changed)
        self._show_comparison(scenario)
        if self.telescope_note:
            self.telescope_note.set_text(_format_telescope_note(scenario, key.removesuffix(_TELESCOPE_KEY)))
        if supports_tolerance(key):
            self._show_tolerance(format_tolerance_summary(scenario, key))

    def attach_slider(self, slider: QWidget) -> None:
        """Move `slider` to directly under the editor."""
        slider.setContentsMargins(compute_gutter_width(self), 0, 0, 0)
        self._layout.insertWidget(1, slider)

    def format_help(self, session: Session) -> str:
        """Return the comparison with the other terminal, any reason for having no effect, the help and the source."""
        key, scenario = self.parameter.key, session.scenario
        source_key = get_local_key(key) if scenario.is_inherited(key) else key
        source = session.sources.get(source_key, "")
        sentences = [
            format_terminal_comparison(scenario, key),
            self._inactive_reason,
            format_parameter_help(self.parameter),
            source,
        ]
        if supports_tolerance(key):
            shortcut = QKeySequence(_TOLERANCE_SHORTCUT).toString(QKeySequence.SequenceFormat.NativeText)
            sentences.append(f"For a tolerance, right-click or press {shortcut}.")
        return " ".join(filter(None, sentences))

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if not (isinstance(self.editor, NumberEditor) and supports_tolerance(self.parameter.key)):
            event.ignore()
            return
        entry = self.editor.entry
        menu = entry.createStandardContextMenu() if self.childAt(event.pos()) is entry else QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addSeparator()
        text = (
            "Edit the t&olerance…"
            if find_tolerance_row(self.editor.scenario, self.parameter.key)
            else "Add a t&olerance…"
        )
        add_action(menu, text, self._edit_tolerance, _TOLERANCE_SHORTCUT).setShortcutVisibleInContextMenu(True)
        menu.popup(event.globalPos())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        is_shortcut = QKeySequence(event.keyCombination()) == QKeySequence(_TOLERANCE_SHORTCUT)
        if is_shortcut and supports_tolerance(self.parameter.key):
            self._edit_tolerance()
        else:
            super().keyPressEvent(event)

    @Slot()
    def _edit_tolerance(self) -> None:
        commit_pending_edit()
        self._edit_controller.edit_tolerance(self.parameter)
        self.editor.setFocus()

    def _show_tolerance(self, text: str) -> None:
        if text and not self.tolerance_button:
            self.tolerance_button = ToleranceButton()
            self.tolerance_button.clicked.connect(self._edit_tolerance)
            self._layout.insertWidget(1, self.tolerance_button, alignment=Qt.AlignmentFlag.AlignRight)
            QWidget.setTabOrder(self.comparison_button or self.editor.tab_stops[-1], self.tolerance_button)
        if self.tolerance_button and text != self.tolerance_button.full_text:
            self.tolerance_button.set_text(text, self._editor_layout.minimumSize().width() - compute_gutter_width(self))

    def _show_label(self, inactive_reason: str, *, is_changed: bool) -> None:
        role = QPalette.ColorRole.WindowText
        if is_changed:
            role = QPalette.ColorRole.Link
        elif inactive_reason:
            role = theme.MUTED
        # Setting the same role again would repaint the row.
        if self.label and self.label.foregroundRole() != role:
            self.label.setForegroundRole(role)
        if inactive_reason != self._inactive_reason:
            self._inactive_reason = inactive_reason
            self.editor.setToolTip(to_html(f"{inactive_reason} {format_parameter_help(self.parameter)}".strip()))
            if self.label:
                self.label.setToolTip(self.editor.toolTip())

    def _show_comparison(self, scenario: Scenario) -> None:
        if scenario.has_partner and not self.comparison_button:
            self.comparison_button = ComparisonButton(compute_gutter_width(self))
            self.comparison_button.inherit_requested.connect(self._set_inherited)
            self._editor_layout.addWidget(self.comparison_button)
        if self.comparison_button:
            self.comparison_button.setVisible(scenario.has_partner)
            self.comparison_button.show_comparison(scenario, self.parameter.key)

    def _apply_value(self, value: Any, unit: Unit | None) -> None:
        self._edit_controller.apply(self.parameter, value, unit)

    @Slot()
    def _reset_value(self) -> None:
        self._try_edit(lambda: self._edit_controller.reset(self.parameter))

    @Slot(bool)
    def _set_inherited(self, is_inherited: bool) -> None:
        self._try_edit(lambda: self._edit_controller.set_inherited(self.parameter, is_inherited))

    def _try_edit(self, edit: Callable[[], None]) -> None:
        try:
            edit()
        except InputError as error:
            self.show_error(render_for_window(error))

    @Slot(str)
    def show_error(self, message: str) -> None:
        """Show `message` under the editor, with the value that is still in use. An empty one clears the error."""
        if message:
            current_value = self.editor.scenario.format_value(self.parameter.key, 7)
            self.error_label.set_text(f"{message} The results still use {current_value}.")
        else:
            self.error_label.set_text("")
