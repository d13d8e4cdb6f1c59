"""Offers to restore orphaned drafts, and shows file errors."""

from PySide6.QtCore import Signal, Slot
from PySide6.QtWidgets import QPushButton, QWidget

from oisl_core.files.sessions.library import get_session_name
from oisl_gui.sessions.drafts import OrphanedDraft
from oisl_gui.sessions.manager import SessionManager
from oisl_gui.widgets import theme
from oisl_gui.widgets.basic import ElidedLabel, build_hbox


class RecoveryBar(QWidget):
    """One line that shows one draft or message at a time, and is hidden while its queue is empty.

    `item_changed` carries the text that it shows, or '' once it is hidden.
    """

    item_changed = Signal(str)

    def __init__(self, session_manager: SessionManager) -> None:
        super().__init__()
        self._session_manager = session_manager
        self._queue: list[OrphanedDraft | str] = []
        self.message = ElidedLabel(role=theme.WARNING, bold=True)
        self.restore_button = QPushButton("Restore")
        self.discard_button = QPushButton("Discard")
        self.close_button = QPushButton()
        self.restore_button.clicked.connect(self._restore_draft)
        self.discard_button.clicked.connect(self._discard_draft)
        self.close_button.clicked.connect(self._dismiss_item)
        layout = build_hbox(self.message, self.restore_button, self.discard_button, self.close_button, None)
        self.setLayout(layout)
        session_manager.drafts.failed.connect(self.enqueue_item)
        self.hide()

    def enqueue_item(self, item: OrphanedDraft | str) -> None:
        """Queue a draft to restore, or a message."""
        self._queue.append(item)
        self._show_first_item()

    def release(self) -> None:
        """Unlock the queued drafts, so that the next start offers them again."""
        while self._queue:
            self._dismiss_item()

    def _show_first_item(self) -> None:
        self.setVisible(bool(self._queue))
        item = self._queue[0] if self._queue else ""
        for button in (self.restore_button, self.discard_button):
            button.setVisible(isinstance(item, OrphanedDraft))
        if isinstance(item, OrphanedDraft):
            self.close_button.setText("Later")
            self.message.set_text(_format_draft_message(item))
        else:
            self.close_button.setText("OK")
            self.message.set_text(item)
        self.item_changed.emit(self.message.plain_text)

    @Slot()
    def _dismiss_item(self) -> None:
        item = self._queue.pop(0)
        if isinstance(item, OrphanedDraft):
            item.lock.unlock()
        self._show_first_item()

    @Slot()
    def _restore_draft(self) -> None:
        draft = self._queue[0]
        if isinstance(draft, OrphanedDraft) and self._session_manager.confirm_discard("restoring an autosave"):
            self._session_manager.restore(draft)
            self._dismiss_item()

    @Slot()
    def _discard_draft(self) -> None:
        draft = self._queue[0]
        if isinstance(draft, OrphanedDraft) and self._session_manager.discard(draft):
            self._dismiss_item()


def _format_draft_message(draft: OrphanedDraft) -> str:
    file = draft.origin.file
    subject = f"changes to “{get_session_name(file)}”" if file else "work"
    description = f"unsaved {subject} from {draft.time:%d %B at %H:%M}"
    if draft.origin.closed:
        return f"There is {description}."
    return f"The program did not close properly, and left {description}."
