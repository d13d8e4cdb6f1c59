"""A collapsible section with a clickable heading."""

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QPushButton, QWidget

from oisl_gui.widgets import theme
from oisl_gui.widgets.basic import build_vbox


class CollapsibleSection(QWidget):
    """A heading that shows or hides `body` on click. A `minor` section has a grey heading, not a bold one."""

    def __init__(self, title: str, body: QWidget, *, is_open: bool, minor: bool = False) -> None:
        super().__init__()
        self._title = title
        self._body = body
        self.heading = QPushButton(flat=True)
        self.heading.setCheckable(True)
        self.heading.setAccessibleName(title)
        self.heading.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._is_minor = minor
        self._is_forced_open = False
        self._apply_theme()
        theme.get_theme_manager().changed.connect(self._apply_theme)
        self.setLayout(build_vbox(self.heading, body, spacing=2))
        self.heading.toggled.connect(self.set_open)
        self.set_open(is_open)

    def set_title(self, title: str) -> None:
        """Set the heading's text to `title`."""
        if title != self._title:
            self._title = title
            self.set_open(self.heading.isChecked())

    @property
    def is_open(self) -> bool:
        """Whether its content shows."""
        return self._is_forced_open or self.heading.isChecked()

    def set_forced_open(self, is_forced: bool) -> None:
        """Keep the content visible while `is_forced`, as during a search. Afterwards, restore the user's state."""
        if is_forced != self._is_forced_open:
            self._is_forced_open = is_forced
            self.set_open(self.heading.isChecked())

    @Slot(bool)
    def set_open(self, is_open: bool) -> None:
        """Show or hide the content, as a click on the heading does."""
        self.heading.setChecked(is_open)
        arrow = "▾" if self.is_open else "▸"
        self.heading.setText(f"{arrow} {self._title}")
        self._body.setVisible(self.is_open)

    @Slot()
    def _apply_theme(self) -> None:
        colors = theme.get_current_theme()
        if self._is_minor:
            font_style = f"color: {colors.muted}; font-weight: normal;"
        else:
            font_style = f"color: {colors.accent}; font-weight: bold;"
        self.heading.setStyleSheet(
            f"QPushButton {{ border: 1px solid transparent; padding: 2px; text-align: left; {font_style} }}"
            f"QPushButton:focus {{ border-color: {colors.accent}; }}"
        )
