"""Backs up a session that is about to be replaced, and tells the user where the backup is."""

from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from oisl_core.errors import InputError
from oisl_core.files.sessions.backups import BackupDirectory
from oisl_core.views.session import Session
from oisl_gui.widgets import dialogs
from oisl_gui.widgets.file_backup import BACKUPS_MENU, SKIP_BACKUP


class BackupStore(QObject):
    """The backups of replaced designs, in `store`. `notice_posted` carries the notice about a replacement."""

    notice_posted = Signal(str)

    def __init__(self, window: QWidget, config_directory: Path) -> None:
        super().__init__(window)
        self._window = window
        self.store = BackupDirectory(config_directory)
        self._pending_notice = ""

    def back_up(self, session: Session, file: Path | None, cause: str) -> bool:
        """Back up `session`, and return whether it may now be replaced. If the backup fails, the user decides.

        `file` is where the session was saved, if anywhere. `cause` completes the menu entry's 'before …'.
        """
        self._pending_notice = ""
        try:
            self.store.back_up_session(session, file, cause)
        except InputError as error:
            question = t"Your work could not be backed up. {error} To be safe, go back and save it somewhere else."
            return dialogs.ask_question(self._window, question, "Go back", SKIP_BACKUP) == SKIP_BACKUP
        self._pending_notice = f"The earlier design is kept under {BACKUPS_MENU}."
        return True

    def post_notice(self, message: str = "") -> None:
        """Emit `message` about a completed replacement, followed by the location of any backup."""
        text = f"{message} {self._pending_notice}".strip()
        self._pending_notice = ""
        self.notice_posted.emit(text)
