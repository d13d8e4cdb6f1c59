"""Backups: the designs that were replaced in the window, and earlier versions of overwritten or deleted files.

A design is `ORDER-DIGEST.oisl`. A file version is `ORDER-PATHHASH-first.oisl` or `ORDER-PATHHASH-next.oisl`, where
`next` marks one that the previous save of the same series wrote. A `.json` beside each says what replaced it.
The designs share one quota and each file has its own, so repeated saves evict no other backup.
Several processes may share the directory with no lock, since each file is written atomically under a unique name.
"""

import hashlib
import json
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from itertools import filterfalse
from pathlib import Path

from oisl_core.errors import InputError
from oisl_core.files.filesystem.os_access import get_file_size, open_for_reading, translate_os_errors
from oisl_core.files.filesystem.reading import add_path_to_errors
from oisl_core.files.filesystem.writing import (
    make_directory,
    remove_ignoring_errors,
    remove_stale_temporary_files,
    write_bytes,
)
from oisl_core.files.sessions.library import get_session_name
from oisl_core.files.sessions.session_format import (
    MAX_SESSION_BYTES,
    SESSION_SUFFIX,
    encode_session,
    load_session,
    save_session,
)
from oisl_core.text_formatting import elide_middle
from oisl_core.views.session import Session

MAX_DESIGN_BACKUPS = 20
MAX_VERSIONS_PER_FILE = 5
VERSION_RETENTION_DAYS = 90
# Saves of one file with the same cause are a series, unless they are further apart than this.
_MAX_SERIES_GAP_NS = 3600 * 10**9
_FIRST, _NEXT = "-first", "-next"
_STEM = re.compile(rf"[0-9]{{20}}-[0-9a-f]{{16}}(?:{_FIRST}|{_NEXT})?")
_MAX_NAME_LENGTH = 40
_MAX_METADATA_BYTES = 20_000


class BackupError(InputError):
    """A file could not be copied to the backups."""

    default_code = "backup_failed"


@dataclass(frozen=True)
class BackupMetadata:
    """The name of a backed-up design, and the action that replaced it.

    `cause` completes 'before …'. `file` is the session file that the design belonged to, or ''.
    `successor_hash` identifies the save that overwrote a file version.
    """

    name: str = "A design"
    cause: str = "it was replaced"
    file: str = ""
    successor_hash: str = ""


@dataclass(frozen=True)
class SessionBackup:
    """A restorable design: its session file, and the local time at which it was replaced."""

    path: Path
    time: datetime
    metadata: BackupMetadata

    @property
    def is_file_version(self) -> bool:
        """Whether this is the copy of an overwritten or deleted file, and not of a design in the window."""
        return _is_file_version(self.path)


class BackupDirectory:
    """The backups that are stored under `config_directory`."""

    def __init__(self, config_directory: Path) -> None:
        self.directory = config_directory / "replaced"

    def list_backups(self) -> list[SessionBackup]:
        """Return the backups, newest first. Empty if the directory cannot be read."""
        backups = []
        for path in self._list_paths():
            # Another window may have deleted it since.
            with suppress(OSError):
                backups.append(SessionBackup(path, datetime.fromtimestamp(path.stat().st_mtime), _read_metadata(path)))
        return backups

    def back_up_session(self, session: Session, file: Path | None, cause: str) -> None:
        """Store `session` as the newest backup, replacing any identical one. Raises InputError if the write fails."""
        with self._create_backup(_hash_session(session)) as path:
            _write_metadata(path, BackupMetadata(_format_design_name(session, file), cause, str(file or "")))
            save_session(path, session)
        self._prune_designs()

    def back_up_file(self, file: Path, cause: str, new_content: bytes | None = None) -> bool:
        """Copy `file`, byte for byte, before it is deleted or overwritten with `new_content`.

        Returns False if nothing would be lost: the file is missing, empty or equal to `new_content`.
        Raises BackupError if the copy fails.
        """
        size = get_file_size(file)
        if not size:
            return False
        try:
            with add_path_to_errors(file), translate_os_errors(file) as source, open_for_reading(source) as stream:
                if size > MAX_SESSION_BYTES:
                    raise InputError(
                        f"it is larger than the limit of {MAX_SESSION_BYTES // 10**6} MB", "limit_exceeded"
                    )
                content = stream.read()
            if content == new_content:
                return False
            self._add_version(file, cause, content, new_content)
        except InputError as error:
            raise BackupError(t"Cannot back up {file.name}. {error}") from None
        return True

    def _add_version(self, file: Path, cause: str, content: bytes, new_content: bytes | None) -> None:
        path_hash = _hash_bytes(os.fsencode(os.path.normcase(os.path.realpath(file))))
        previous = next(iter(self._list_versions(path_hash)), None)
        continues_series = (
            previous is not None
            and time.time_ns() - _get_order(previous) < _MAX_SERIES_GAP_NS
            and _read_metadata(previous).successor_hash == _hash_bytes(cause.encode() + content)
        )
        successor_hash = "" if new_content is None else _hash_bytes(cause.encode() + new_content)
        absolute_path = os.path.abspath(file)  # noqa: PTH100 - the window does not resolve links either
        with self._create_backup(path_hash + (_NEXT if continues_series else _FIRST)) as path:
            _write_metadata(path, BackupMetadata(_describe_file(file), cause, absolute_path, successor_hash))
            write_bytes(path, content)
        self._prune_versions(path_hash)

    @contextmanager
    def _create_backup(self, key: str) -> Iterator[Path]:
        """Yield the path for a new backup, and remove its files if writing them fails."""
        make_directory(self.directory)
        # The backup must sort as the newest even if the clock was put back.
        order = max(time.time_ns(), max(map(_get_order, self._list_paths()), default=0) + 1)
        path = self.directory / f"{order:020d}-{key}{SESSION_SUFFIX}"
        try:
            yield path
        except InputError:
            _remove_backup(path)
            raise

    def _list_versions(self, path_hash: str) -> list[Path]:
        return [path for path in self._list_paths() if f"-{path_hash}-" in path.name]

    def _prune_versions(self, path_hash: str) -> None:
        """Keep one file's latest versions and those from before its latest series. Remove all expired versions."""
        versions = self._list_versions(path_hash)
        series_starts = [path for path in versions if path.stem.endswith(_FIRST)]
        for path in versions[MAX_VERSIONS_PER_FILE:]:
            if path not in series_starts[:MAX_VERSIONS_PER_FILE]:
                _remove_backup(path)
        expiry_ns = time.time_ns() - VERSION_RETENTION_DAYS * 86_400 * 10**9
        for path in self._list_paths():
            if _is_file_version(path) and _get_order(path) < expiry_ns:
                _remove_backup(path)
        remove_stale_temporary_files(self.directory)

    def _prune_designs(self) -> None:
        """Delete all but the newest copy of each of the MAX_DESIGN_BACKUPS newest designs."""
        digests: set[str] = set()
        for path in filterfalse(_is_file_version, self._list_paths()):
            digest = path.stem.partition("-")[2]
            if digest in digests or len(digests) >= MAX_DESIGN_BACKUPS:
                _remove_backup(path)
            digests.add(digest)
        remove_stale_temporary_files(self.directory)

    def _list_paths(self) -> list[Path]:
        try:
            paths = [
                path
                for path in self.directory.iterdir()
                if path.suffix == SESSION_SUFFIX and _STEM.fullmatch(path.stem)
            ]
        except OSError:
            return []
        return sorted(paths, reverse=True)


def _is_file_version(path: Path) -> bool:
    return path.stem.endswith((_FIRST, _NEXT))


def _get_order(path: Path) -> int:
    return int(path.stem.partition("-")[0])


def _hash_bytes(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _write_metadata(path: Path, metadata: BackupMetadata) -> None:
    write_bytes(path.with_suffix(".json"), json.dumps(asdict(metadata)).encode())


def _describe_file(file: Path) -> str:
    try:
        return _format_design_name(load_session(file), file)
    except InputError:
        return f"{elide_middle(get_session_name(file), _MAX_NAME_LENGTH)} (not a readable session)"


def _format_design_name(session: Session, file: Path | None) -> str:
    """Return the design's most specific name, with its range and power to distinguish it from others."""
    file_name = get_session_name(file) if file else ""
    preset_title = session.preset.title if session.preset else ""
    name = file_name or session.title or preset_title or "Untitled"
    name = elide_middle(" ".join(name.split()), _MAX_NAME_LENGTH)
    return f"{name} ({session.scenario.format_value('link.range', 6)}, {session.scenario.format_value('tx.power')})"


def _hash_session(session: Session) -> str:
    """Return a hash of `session` that ignores the current view and the viewports."""
    return _hash_bytes(encode_session(replace(session, current_view="", viewports={})))


def _read_metadata(path: Path) -> BackupMetadata:
    try:
        fields = json.loads(path.with_suffix(".json").read_bytes()[:_MAX_METADATA_BYTES])
        return BackupMetadata(
            str(fields["name"]), str(fields["cause"]), str(fields["file"]), str(fields.get("successor_hash", ""))
        )
    except OSError, ValueError, LookupError, TypeError, RecursionError:
        return BackupMetadata()


def _remove_backup(path: Path) -> None:
    for file_path in (path, path.with_suffix(".json")):
        remove_ignoring_errors(file_path)
