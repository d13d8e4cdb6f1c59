"""Detects paths that refer to the same file, however they are spelled."""

import os
import stat
import unicodedata
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import NamedTuple

from oisl_core.errors import InputError
from oisl_core.files.filesystem.os_access import to_system_path


class FileUse(NamedTuple):
    """A path that is read or written. `role` is a noun phrase for error messages, such as 'the --session file'."""

    path: Path
    role: str


def get_file_identity(path: Path) -> Hashable | None:
    """Return a key that is equal for all paths to one file, whether or not that file exists yet.

    Returns None for a device, a pipe or a directory, which a write never replaces.
    """
    try:
        status = to_system_path(path).stat()
    except OSError, ValueError:
        return _normalize_path(path)
    if not stat.S_ISREG(status.st_mode):
        return None
    # Some network drives on Windows report inode 0 for every file.
    return (status.st_dev, status.st_ino) if status.st_ino else _normalize_path(path)


def _normalize_path(path: Path) -> str:
    """Resolve links and ignore letter case. Linux can mount case-insensitive file systems too."""
    try:
        resolved = os.path.realpath(path)
    except OSError, ValueError:
        resolved = str(path)
    return unicodedata.normalize("NFC", resolved).casefold()


def is_same_file(first: Path, second: Path) -> bool:
    """Return whether both paths refer to one regular file, or would once it is created."""
    identity = get_file_identity(first)
    return identity is not None and identity == get_file_identity(second)


def reject_collisions(outputs: Iterable[FileUse], inputs: Iterable[FileUse]) -> None:
    """Raise InputError if one of `outputs` is the same file as one of `inputs` or as another output."""
    uses = {get_file_identity(use.path): use for use in inputs}
    for output in outputs:
        identity = get_file_identity(output.path)
        if identity is not None and identity in uses:
            other = uses[identity]
            other_path = "" if other.path == output.path else f", {other.path}"
            raise InputError(
                f"Cannot write {output.path}: it is also {other.role}{other_path}. "
                f"Choose another path for {output.role}. No file was changed."
            )
        uses[identity] = output
