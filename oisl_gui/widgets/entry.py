"""A line edit for a validated value."""

from collections.abc import Callable

from PySide6.QtCore import Qt, Signal, Slot
from PySide6.QtGui import QKeyEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QAbstractItemView, QApplication, QLineEdit

from oisl_core.errors import InputError
from oisl_core.views.components.labels import render_for_window
from oisl_gui.widgets import theme


class Entry(QLineEdit):
    """A line edit that calls `apply` with its text on Enter, or when it loses the focus.

    If `apply` raises InputError, the text stays in the box, outlined, and `error_message` holds the message.
    `stepped` carries 1 for the ↑ key and -1 for the ↓ key.
    """

    error_changed = Signal(str)
    stepped = Signal(int)

    def __init__(self, name: str, apply: Callable[[str], None]) -> None:
        super().__init__()
        self.setAccessibleName(name)
        # A dropped file is for the window to open.
        self.setAcceptDrops(False)
        self._apply = apply
        self._committed_text = ""
        self.error_message = ""
        self.editingFinished.connect(self.commit)

    @property
    def is_edited(self) -> bool:
        """Whether the text differs from the committed value."""
        return self.text() != self._committed_text

    def show_value(self, text: str) -> None:
        """Show `text` as the committed value. If that value is unchanged, a pending edit is preserved."""
        if text != self._committed_text:
            self._committed_text = text
            self.revert()

    def revert(self) -> None:
        """Discard the pending edit, and show the committed value."""
        self.setText(self._committed_text)
        if not self.hasFocus():
            self.setCursorPosition(0)
        self._set_error("")

    @Slot()
    def commit(self) -> None:
        """Apply the text, if it was edited."""
        if self.is_edited:
            text = self.text()
            self.try_change(lambda: self._apply(text))
        else:
            # Unedited text is rounded for display, and must not replace the exact value.
            self.revert()

    def try_change(self, change: Callable[[], None]) -> None:
        """Call `change`, and show the error state if it raises InputError."""
        try:
            change()
        except InputError as error:
            self._set_error(render_for_window(error))
        else:
            self.revert()

    def _set_error(self, message: str) -> None:
        if message != self.error_message:
            self.error_message = message
            self.setAccessibleDescription(message)
            self.error_changed.emit(message)
            self.update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and (self.is_edited or self.error_message):
            self.revert()
        elif event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self.commit()
            if not self.error_message:
                self.stepped.emit(1 if event.key() == Qt.Key.Key_Up else -1)
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self.error_message:
            with QPainter(self) as painter:
                painter.setPen(QPen(self.palette().color(theme.ERROR), 2))
                painter.drawRect(self.rect().adjusted(1, 1, -1, -1))


def commit_pending_edit() -> None:
    """Commit the pending edit of an entry or a table cell, before a command uses the session."""
    focused_widget = QApplication.focusWidget()
    if isinstance(focused_widget, Entry):
        focused_widget.commit()
    elif isinstance(focused_widget, QLineEdit):
        viewport = focused_widget.parent()
        table = viewport.parent() if viewport else None
        if isinstance(table, QAbstractItemView):
            # A cell is committed when it loses the focus.
            table.setFocus()
