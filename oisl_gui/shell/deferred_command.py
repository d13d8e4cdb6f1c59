"""Defers a command until the open tab's result is available."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QObject, QTimer, Slot

from oisl_gui.state.document import Document
from oisl_gui.tabs.view_tab import ViewTab


@dataclass(frozen=True)
class _PendingCommand:
    tab: ViewTab
    command: Callable[[], None]


class DeferredCommandRunner(QObject):
    """A runner for commands that need the open tab's result, such as an export just after a value was typed."""

    def __init__(self, document: Document, show_status: Callable[[str], None], parent: QObject) -> None:
        super().__init__(parent)
        self._show_status = show_status
        self._pending: _PendingCommand | None = None
        self._timer = QTimer(self, interval=20)
        self._timer.timeout.connect(self._poll_tab)
        document.changed.connect(self._clear_pending)

    def run(self, tab: ViewTab, command: Callable[[], None]) -> None:
        """Run `command` now, or once `tab` has finished. Another edit or a change of tab cancels it."""
        self._clear_pending()
        if tab.page or not tab.runner.is_busy:
            command()
            return
        self._pending = _PendingCommand(tab, command)
        self._timer.start()
        self._show_status("Waiting for the new result…")

    @Slot()
    def _poll_tab(self) -> None:
        if self._pending and not self._pending.tab.runner.is_busy:
            command = self._pending.command
            self._clear_pending()
            command()

    @Slot()
    def _clear_pending(self) -> None:
        if self._pending:
            self._pending = None
            self._timer.stop()
            self._show_status("")
