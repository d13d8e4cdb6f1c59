"""Detects that the open session's file was deleted or replaced from outside."""

from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal, Slot

from oisl_core.errors import InputError
from oisl_core.files.filesystem.os_access import get_file_size, to_system_path
from oisl_core.files.sessions.session_format import load_session
from oisl_core.views.session import Session
from oisl_gui.sessions.conflicts import compute_file_digest

# QFileSystemWatcher misses network drives and a renamed parent directory, and stops at an atomic replacement.
_POLL_INTERVAL_MS = 1000


class FileMonitor(QObject):
    """Polls one session file. `is_content_lost` is true while the file does not hold the session that was saved.

    `changed` is emitted when a check changes that flag.
    """

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.is_content_lost = False
        self._path: Path | None = None
        self._digest = ""
        self._session: Session | None = None
        self._polled_status: tuple[int, ...] | None = None
        self._timer = QTimer(self, interval=_POLL_INTERVAL_MS)
        self._timer.timeout.connect(self._poll)

    def watch(self, path: Path | None, digest: str, session: Session | None) -> None:
        """Monitor `path`, which held `session` when it had `digest`. If either is None, monitor nothing."""
        self.stop()
        self.is_content_lost = False
        if path and session:
            self._path, self._digest, self._session = path, digest, session
            self._polled_status = None
            self._timer.start()

    def stop(self) -> None:
        """Stop monitoring."""
        self._path = None
        self._timer.stop()

    def check_file(self) -> None:
        """Update `is_content_lost` now."""
        if self._path:
            is_content_lost = not self._holds_session(self._path)
            if is_content_lost != self.is_content_lost:
                self.is_content_lost = is_content_lost
                self.changed.emit()

    def _holds_session(self, path: Path) -> bool:
        # Reading a pipe again would block.
        if not get_file_size(path):
            return False
        if compute_file_digest(path) == self._digest:
            return True
        # A synchronization client may rewrite the file with the same content.
        try:
            return load_session(path) == self._session
        except InputError:
            return False

    @Slot()
    def _poll(self) -> None:
        if self._path and (status := _get_status(self._path)) != self._polled_status:
            self._polled_status = status
            self.check_file()


def _get_status(path: Path) -> tuple[int, ...]:
    try:
        status = to_system_path(path).stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns
