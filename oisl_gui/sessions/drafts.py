"""Autosaved copies of unsaved work.

Each window owns a draft: `ID.oisl` is an ordinary session, `ID.json` records its origin, and
`ID.lock` is held for the lifetime of the window. A draft whose lock is free is orphaned.
"""

import json
import logging
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QSysInfo, Signal

from oisl_core.errors import InputError
from oisl_core.files.filesystem.os_access import FileLockedError
from oisl_core.files.filesystem.writing import (
    make_directory,
    remove_ignoring_errors,
    remove_stale_temporary_files,
    write_bytes,
)
from oisl_core.files.sessions.session_format import SESSION_SUFFIX, load_session, save_session
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.session import Session

_MAX_ORIGIN_BYTES = 20_000
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DraftOrigin:
    """The origin of a draft: its session's file, if any, and that file's digest when it was opened or saved.

    `closed` is true if the window was closed properly, and false after a crash.
    """

    path: str = ""
    digest: str = ""
    closed: bool = False

    @property
    def file(self) -> Path | None:
        """The session's file, or None for untitled work."""
        return Path(self.path) if self.path else None


@dataclass(frozen=True)
class OrphanedDraft:
    """A draft whose window no longer exists. It is locked on discovery, so that only one window offers it."""

    path: Path
    lock: QLockFile
    session: Session
    origin: DraftOrigin
    time: datetime

    def discard(self) -> None:
        """Delete the draft's files."""
        _remove_draft_files(self.path)
        self.lock.unlock()


class DraftStore(QObject):
    """This window's draft. `failed` carries a message, once, when the draft can no longer be written."""

    failed = Signal(str)

    def __init__(self, directory: Path, parent: QObject) -> None:
        super().__init__(parent)
        self._directory = directory
        self._path = directory / (os.urandom(8).hex() + SESSION_SUFFIX)
        self._lock = _create_lock(self._path)
        # A single thread keeps the writes in order, and disk latency off the main thread.
        self._writer = ThreadPoolExecutor(1)
        self._is_written = True

    def write_draft(self, session: Session, origin: DraftOrigin) -> None:
        """Write the draft, in the background."""
        self._writer.submit(self._write_files, session, origin)

    def delete_draft(self) -> None:
        """Delete the draft, in the background."""
        self._writer.submit(_remove_draft_files, self._path)

    def flush_writes(self) -> bool:
        """Wait for pending writes, and return whether the last one succeeded."""
        self._writer.submit(lambda: None).result()
        return self._is_written

    def release(self) -> None:
        """Wait for pending writes, and release the lock so that another window can recover the draft."""
        self.flush_writes()
        self._lock.unlock()

    def find_orphans(self) -> tuple[list[OrphanedDraft], list[str]]:
        """Return the orphaned drafts, newest first, and an error message for each corrupt one."""
        remove_stale_temporary_files(self._directory)
        orphans = []
        error_messages = []
        paths = []
        with suppress(OSError):
            paths = list(self._directory.glob(f"*{SESSION_SUFFIX}"))
        for path in paths:
            # One inaccessible draft must not hide the others.
            with suppress(OSError):
                lock = _create_lock(path)
                if not _try_acquire(lock):
                    continue
                try:
                    time = datetime.fromtimestamp(path.stat().st_mtime)
                    orphans.append(OrphanedDraft(path, lock, load_session(path), origin=_read_origin(path), time=time))
                except FileLockedError:
                    # The draft is not corrupt, and is offered at the next start.
                    lock.unlock()
                except Exception as error:  # No file content may prevent startup.
                    _log.warning("Corrupt autosave: %s", error)
                    corrupt_path = path.rename(path.with_suffix(".damaged"))
                    error_messages.append(
                        render_for_window(t"An autosave could not be read, and was moved to {corrupt_path}. {error}")
                    )
                    lock.unlock()
        return sorted(orphans, key=lambda draft: draft.time, reverse=True), error_messages

    def _write_files(self, session: Session, origin: DraftOrigin) -> None:
        was_written = self._is_written
        self._is_written = False
        try:
            make_directory(self._directory)
            if not self._lock.isLocked():
                self._lock.tryLock(0)
            save_session(self._path, session)
            write_bytes(self._path.with_suffix(".json"), json.dumps(asdict(origin)).encode())
        except InputError as error:
            if was_written:
                self.failed.emit(render_for_window(t"Your work is not being autosaved. {error}"))
        else:
            self._is_written = True


def _create_lock(path: Path) -> QLockFile:
    lock = QLockFile(str(path.with_suffix(".lock")))
    # A lock is stale only when its process has exited, never by age.
    lock.setStaleLockTime(0)
    return lock


def _try_acquire(lock: QLockFile) -> bool:
    """Acquire `lock`. Return False if a running window holds it."""
    if lock.tryLock(0):
        return True
    # Qt tests only locks from this machine for staleness. It does not remove a lock that a process still holds open.
    path = Path(lock.fileName())
    return path.is_file() and not _is_local_lock(path) and lock.removeStaleLockFile() and lock.tryLock(0)


def _is_local_lock(path: Path) -> bool:
    """Return whether a lock file names this machine. One from a moved home directory or a power cut does not."""
    # QLockFile writes one field a line: process ID, program, host name, machine ID and boot ID.
    process_id, _, host_name, machine_id, *_ = [*path.read_bytes().splitlines(), b"", b"", b"", b""]
    return (
        process_id.isdigit()
        and host_name == QSysInfo.machineHostName().encode()
        and machine_id in (b"", QSysInfo.machineUniqueId().data())
    )


def _read_origin(path: Path) -> DraftOrigin:
    try:
        fields = json.loads(path.with_suffix(".json").read_bytes()[:_MAX_ORIGIN_BYTES])
        return DraftOrigin(str(fields["path"]), str(fields["digest"]), fields["closed"] is True)
    except OSError, ValueError, LookupError, TypeError, RecursionError:
        return DraftOrigin()


def _remove_draft_files(path: Path) -> None:
    for file_path in (path, path.with_suffix(".json")):
        remove_ignoring_errors(file_path)
