"""Atomic file writes."""

import os
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO

from oisl_core.errors import InputError
from oisl_core.files.filesystem.os_access import (
    retry_on_sharing_violation,
    to_system_path,
    translate_os_errors,
    wait_until_closed,
)
from oisl_core.files.filesystem.reading import add_path_to_errors

_WRITE_PERMISSIONS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_MAX_WRITE_DURATION_S = 3600


@contextmanager
def open_atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Yield a file that replaces `path` only once it is complete and flushed to disk.

    Raises an InputError that includes the path, or FileLockedError if another program has the file open.
    """
    with _translate_write_errors(path) as target:
        if target.exists() and not target.is_file():
            # A device or a pipe, such as /dev/stdout, must be written to and never replaced.
            with target.open("wb") as file:
                yield file
        else:
            yield from _write_and_replace(_resolve_symlink(target))


def validate_writable(path: Path) -> None:
    """Raise the InputError that writing `path` would raise, before any long computation. Changes no file."""
    with _translate_write_errors(path) as target:
        if target.is_file():
            _get_existing_mode(target)
            wait_until_closed(target)
        if target.is_file() or not target.exists():
            temporary_path = _make_temporary_path(_resolve_symlink(target))
            _create_temporary_file(temporary_path).close()
            remove_ignoring_errors(temporary_path)


@contextmanager
def _translate_write_errors(path: Path) -> Iterator[Path]:
    try:
        with add_path_to_errors(path, "write"), translate_os_errors(path) as target:
            yield target
    except InputError as error:
        if os.path.isfile(to_system_path(path)):  # noqa: PTH113 - never raises
            raise error.with_message(t"{error} The file that was there is unchanged.") from None
        raise


def _resolve_symlink(path: Path) -> Path:
    """Return the target of `path` if it is a symbolic link, so that the link is preserved, or else `path`."""
    return to_system_path(Path(os.path.realpath(path))) if path.is_symlink() else path


def _get_existing_mode(path: Path) -> int | None:
    """Return the permission bits of `path`, or None if it is missing. Raises InputError if it is read-only."""
    if not path.exists():
        return None
    mode = stat.S_IMODE(path.stat().st_mode)
    if not (mode & _WRITE_PERMISSIONS and os.access(path, os.W_OK)):
        raise InputError("the file is read-only")
    return mode


def _make_temporary_path(path: Path) -> Path:
    # On Windows, tempfile retries indefinitely in a directory without write permission.
    return path.with_name(f".oisl-{os.urandom(6).hex()}.partial")


def _create_temporary_file(temporary_path: Path) -> BinaryIO:
    try:
        return temporary_path.open("xb")
    except PermissionError:
        raise InputError("you have no permission to write in that directory. Choose another") from None


def _write_and_replace(path: Path) -> Iterator[BinaryIO]:
    mode = _get_existing_mode(path)
    temporary_path = _make_temporary_path(path)
    try:
        with _create_temporary_file(temporary_path) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if mode is not None:
            # Memory sticks and network shares may keep no permissions.
            with suppress(OSError):
                temporary_path.chmod(mode)
        retry_on_sharing_violation(lambda: temporary_path.replace(path))
    finally:
        remove_ignoring_errors(temporary_path)
    _remove_stale_files_once(path.parent)


def write_bytes(path: Path, data: bytes) -> None:
    """Write `data` to `path` atomically. Raises an InputError that includes the path."""
    with open_atomic_write(path) as file:
        file.write(data)


def make_directory(path: Path) -> None:
    """Create the directory `path` and its parents, or raise InputError."""
    with add_path_to_errors(path, "create the directory"), translate_os_errors(path) as directory:
        directory.mkdir(parents=True, exist_ok=True)


def delete_file(path: Path) -> None:
    """Delete the file or link `path`, if it exists. Raises an InputError that includes the path."""
    with add_path_to_errors(path, "delete"), translate_os_errors(path) as target:
        retry_on_sharing_violation(lambda: target.unlink(missing_ok=True))


def remove_ignoring_errors(path: Path) -> None:
    """Delete the program's own file `path`, ignoring any OSError."""
    with suppress(OSError):
        retry_on_sharing_violation(to_system_path(path).unlink)


def remove_stale_temporary_files(directory: Path) -> None:
    """Delete the temporary files of interrupted writes in `directory` that are too old to be in progress."""
    with suppress(OSError):
        for path in to_system_path(directory).glob(".oisl-*.partial"):
            if time.time() - path.stat().st_mtime > _MAX_WRITE_DURATION_S:
                path.unlink()


@cache
def _remove_stale_files_once(directory: Path) -> None:
    """Clean `directory` once per process. Windows does not hide temporary files, and an export writes many files."""
    remove_stale_temporary_files(directory)
