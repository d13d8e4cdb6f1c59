"""The button at the end of a parameter row that compares the two terminals."""

from PySide6.QtCore import Qt, Signal, Slot
from PySide6.QtWidgets import QMenu, QToolButton

from oisl_core.scenario.parameters import PARAMETERS, PARTNER_KEYS
from oisl_core.scenario.scenario import Scenario
from oisl_gui.partner.formatting import format_terminal_comparison, terminals_differ
from oisl_gui.partner.selector import get_local_key
from oisl_gui.widgets.basic import escape_mnemonics
from oisl_gui.widgets.rich_text import to_html

DIFFERENT_SYMBOL = "≠"
INHERITED_SYMBOL = "="
# The two values are equal, but each terminal stores its own.
EQUAL_SYMBOL = "·"


class ComparisonButton(QToolButton):
    """Shows whether the partner's value differs from the local one or inherits it. Blank for a shared parameter.

    Its menu shows the other terminal's value. `inherit_requested` carries whether the partner should inherit the value.
    """

    inherit_requested = Signal(bool)

    def __init__(self, width: int) -> None:
        super().__init__(autoRaise=True)
        self.setFixedWidth(width)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._comparison_text = ""
        self._is_inherited = False
        self.clicked.connect(self._open_menu)

    def show_comparison(self, scenario: Scenario, key: str) -> None:
        """Show how the two terminals compare in the parameter `key`."""
        local_key = get_local_key(key)
        self.setEnabled(local_key in PARTNER_KEYS)
        if local_key not in PARTNER_KEYS:
            return
        self._comparison_text = format_terminal_comparison(scenario, key)
        self._is_inherited = scenario.is_inherited(PARTNER_KEYS[local_key])
        if self._is_inherited:
            self.setText(INHERITED_SYMBOL)
        else:
            self.setText(DIFFERENT_SYMBOL if terminals_differ(scenario, local_key) else EQUAL_SYMBOL)
        self.setToolTip(to_html(self._comparison_text))
        self.setAccessibleName(f"{PARAMETERS[key].label}. {self._comparison_text}")

    @Slot()
    def _open_menu(self) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction(escape_mnemonics(self._comparison_text)).setEnabled(False)
        action_text = (
            "&Give the partner its own value" if self._is_inherited else "Make the partner &follow the local value"
        )
        menu.addAction(action_text).triggered.connect(lambda: self.inherit_requested.emit(not self._is_inherited))
        menu.popup(self.mapToGlobal(self.rect().bottomLeft()))
