"""Base class of the parameter editors."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from oisl_core.scenario.parameter_types import Number, Parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.units import Unit
from oisl_gui.widgets.entry import Entry
from oisl_gui.widgets.rich_text import to_html

# Applies an edit. It takes the new value and, for a number, the display unit. It may raise InputError.
ApplyCallback = Callable[[Any, Unit | None], None]
# Passed to an ApplyCallback in place of the value when only the unit has changed.
KEEP_VALUE = object()


def format_parameter_help(parameter: Parameter) -> str:
    """Return the parameter's help, followed by its bounds if it is a number."""
    if isinstance(parameter, Number):
        return f"{parameter.help} Allowed: {parameter.allowed_text}."
    return parameter.help


class Editor(QWidget):
    """Edits one parameter, and passes each new value to `apply`.

    `error_changed` carries the message for an invalid value, or '' once the value is corrected. `load_requested`
    carries the parameter's key when the user asks to load its value from a file.
    """

    error_changed = Signal(str)
    load_requested = Signal(str)

    def __init__(self, parameter: Parameter, apply: ApplyCallback) -> None:
        super().__init__()
        self.parameter = parameter
        self._apply = apply
        # The editor's owner keeps this up to date, since some editors' choices and units depend on it.
        self.scenario = Scenario()
        self.setToolTip(to_html(format_parameter_help(parameter)))

    def set_parameter(self, parameter: Parameter) -> None:
        """Switch to `parameter`, the other terminal's counterpart. Discard invalid text and its error message."""
        for child in self.tab_stops:
            child.setAccessibleName(child.accessibleName().replace(self.parameter.label, parameter.label))
            if isinstance(child, Entry):
                child.revert()
        self.parameter = parameter
        self.error_changed.emit("")

    def show_value(self, value: Any, unit: Unit | None = None) -> None:
        """Show the current `value` without applying it."""
        raise NotImplementedError

    @property
    def tab_stops(self) -> list[QWidget]:
        """The child widgets that accept Tab focus."""
        widgets = [child for child in self.children() if isinstance(child, QWidget)]
        return [widget for widget in widgets if widget.focusPolicy() & Qt.FocusPolicy.TabFocus]
