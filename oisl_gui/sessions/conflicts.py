"""Prevents two windows from overwriting each other's saves."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import QLockFile

from oisl_core.files.filesystem.os_access import open_for_reading, to_system_path

_HASHED_BYTE_COUNT = 10**6
_LOCK_TIMEOUT_MS = 5000


def compute_file_digest(path: Path) -> str:
    """Return a hash of the first megabyte, size and modification time of `path`, or '' if it is not a file."""
    path = to_system_path(path)
    try:
        status = path.stat()
        if not path.is_file():
            return ""
        with open_for_reading(path) as file:
            prefix = file.read(_HASHED_BYTE_COUNT)
    except OSError:
        return ""
    return hashlib.sha256(prefix + f"{status.st_size} {status.st_mtime_ns}".encode()).hexdigest()


@contextmanager
def hold_save_lock(config_directory: Path) -> Iterator[None]:
    """Hold the save lock that all of the user's windows share. On timeout, continue without it."""
    lock = QLockFile(str(config_directory / "saving.lock"))
    lock.tryLock(_LOCK_TIMEOUT_MS)
    try:
        yield
    finally:
        lock.unlock()
