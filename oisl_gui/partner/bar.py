"""The header of the parameter panel for a design that has a partner."""

from PySide6.QtCore import Qt, Signal, Slot
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QPushButton, QSizePolicy, QToolButton, QWidget

from oisl_core.views.session import Session
from oisl_gui.partner.comparison_button import DIFFERENT_SYMBOL, EQUAL_SYMBOL, INHERITED_SYMBOL
from oisl_gui.partner.formatting import format_local_name, format_partner_name
from oisl_gui.partner.selector import TerminalSelector
from oisl_gui.widgets import theme
from oisl_gui.widgets.basic import Caption, build_hbox, build_vbox, escape_mnemonics
from oisl_gui.widgets.rich_text import to_html

_PADDING_PIXELS = 16


class _TerminalButton(QPushButton):
    """One button of the terminal switch: a caption above the terminal's `name`, elided to fit."""

    def __init__(self, caption: str) -> None:
        super().__init__()
        self._caption = caption
        self.name = ""
        self.setCheckable(True)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._update_style()
        theme.get_theme_manager().changed.connect(self._update_style)

    def show_terminal(self, name: str, *, is_selected: bool) -> None:
        self.name = name
        self.setChecked(is_selected)
        self.setToolTip(to_html(name))
        self.setAccessibleName(f"{self._caption}: {name}")
        self._update_text()

    def nextCheckState(self) -> None:
        """Ignore the click: `show_terminal` sets the checked state."""

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._update_text()

    def _update_text(self) -> None:
        one_line = " ".join(self.name.split())
        name = self.fontMetrics().elidedText(one_line, Qt.TextElideMode.ElideRight, self.width() - _PADDING_PIXELS)
        self.setText(f"{self._caption}\n{escape_mnemonics(name)}")

    @Slot()
    def _update_style(self) -> None:
        colors = theme.get_current_theme()
        self.setStyleSheet(
            f"QPushButton {{ border: 1px solid {colors.separator}; border-radius: 3px; padding: 3px;"
            f" background: {colors.paper}; color: {colors.foreground}; }}"
            f"QPushButton:checked {{ background: {colors.accent}; color: {colors.paper}; }}"
            f"QPushButton:focus {{ border-color: {colors.foreground}; }}"
        )


def _create_tool_button(text: str, help_text: str) -> QToolButton:
    button = QToolButton(autoRaise=True)
    button.setText(text)
    button.setToolTip(help_text)
    button.setAccessibleName(help_text)
    return button


class PartnerBar(QWidget):
    """The switch between the two terminals, the buttons that act on the pair, and the row for the direction."""

    swap_requested = Signal()
    replace_requested = Signal()
    remove_requested = Signal()

    def __init__(self, selector: TerminalSelector, direction_row: QWidget) -> None:
        super().__init__()
        self._selector = selector
        self.local_button = _TerminalButton("Local terminal")
        self.partner_button = _TerminalButton("Partner terminal")
        self.swap_button = _create_tool_button("⇄", "Swap the two terminals")
        self.replace_button = _create_tool_button("Replace…", "Replace the partner")
        self.remove_button = _create_tool_button("Remove", "Remove the partner")
        self.local_button.clicked.connect(lambda: selector.select_terminal(partner=False))
        self.partner_button.clicked.connect(lambda: selector.select_terminal(partner=True))
        self.swap_button.clicked.connect(self.swap_requested)
        self.replace_button.clicked.connect(self.replace_requested)
        self.remove_button.clicked.connect(self.remove_requested)
        legend = Caption(
            f"{DIFFERENT_SYMBOL} differs, {EQUAL_SYMBOL} equal, {INHERITED_SYMBOL} follows local",
            theme.MUTED,
            scale=0.92,
        )
        tool_row = build_hbox(legend, self.replace_button, self.remove_button, spacing=0)
        tool_row.setStretchFactor(legend, 1)
        switch_row = build_hbox(self.local_button, self.swap_button, self.partner_button, spacing=2)
        self.setLayout(build_vbox(switch_row, tool_row, direction_row, spacing=2, margin=4))

    @property
    def tab_stops(self) -> list[QWidget]:
        """The buttons in tab order."""
        return [self.local_button, self.swap_button, self.partner_button, self.replace_button, self.remove_button]

    def show_session(self, session: Session) -> None:
        """Show the names of both terminals, and check the selected one."""
        self.local_button.show_terminal(format_local_name(session), is_selected=not self._selector.is_partner)
        self.partner_button.show_terminal(format_partner_name(session), is_selected=self._selector.is_partner)
