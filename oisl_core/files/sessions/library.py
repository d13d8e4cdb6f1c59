"""A directory of named sessions."""

import os
import re
import unicodedata
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from urllib.parse import unquote

from oisl_core.errors import InputError, quote_input
from oisl_core.files.filesystem.os_access import (
    find_path_error,
    is_device_name,
    path_exists,
    retry_on_sharing_violation,
    to_system_path,
    translate_os_errors,
)
from oisl_core.files.filesystem.reading import add_path_to_errors
from oisl_core.files.filesystem.writing import delete_file, make_directory
from oisl_core.files.sessions.session_format import SESSION_SUFFIX, load_session, save_session

_MAX_FILE_NAME_BYTES = 240
# Characters that some file system forbids or treats specially, and the escape character itself.
_UNSAFE_CHARACTER = re.compile(r'[<>:"/\\|?*%]|^\.|\.$')


def get_session_name(path: Path) -> str:
    """Return the session name that is encoded in the stem of `path`."""
    return unquote(path.stem)


def _normalize_name(name: str) -> str:
    return unicodedata.normalize("NFC", " ".join(name.split()))


def _percent_encode(character: str) -> str:
    """Percent-encode one ASCII `character`. `urllib.parse.quote` would leave letters and dots unchanged."""
    return f"%{ord(character):02X}"


def encode_file_stem(name: str) -> str:
    """Encode `name` as a portable file stem, which `get_session_name` decodes."""
    name = _normalize_name(name)
    if not name or not name.isprintable():
        raise InputError("A name needs at least one character, and only ones that can be printed.")
    stem = _UNSAFE_CHARACTER.sub(lambda match: _percent_encode(match[0]), name)
    if is_device_name(name):
        stem = _percent_encode(stem[0]) + stem[1:]
    if len(stem.encode()) > _MAX_FILE_NAME_BYTES:
        raise InputError(f"The name {quote_input(name)} is too long. Shorten it.")
    return stem


@dataclass(frozen=True)
class SessionLibrary:
    """The named sessions in one directory. A failed modification raises InputError."""

    directory: Path

    def list_paths(self) -> list[Path]:
        """Return the session files, sorted by name. Empty if the directory cannot be read."""
        try:
            paths = [self.directory / path.name for path in to_system_path(self.directory).iterdir()]
        except OSError:
            return []
        return sorted(
            (path for path in paths if path.suffix.lower() == SESSION_SUFFIX),
            key=lambda path: get_session_name(path).casefold(),
        )

    def find(self, name: str) -> Path | None:
        """Return the path of the session `name`, or None. Case is ignored, as on Windows and macOS."""
        normalized_name = _normalize_name(name)
        by_name = {unicodedata.normalize("NFC", get_session_name(path)): path for path in self.list_paths()}
        case_insensitive_matches = (
            path for stored_name, path in by_name.items() if stored_name.casefold() == normalized_name.casefold()
        )
        # On Linux, files that were copied in may differ by case alone.
        return by_name.get(normalized_name) or next(case_insensitive_matches, None)

    def resolve_path_or_name(self, text: str) -> Path | None:
        """Return `text` as a path if it is a file, or else the path of the session with that name, or None."""
        path = Path(text)
        if os.path.isfile(to_system_path(path)) and not find_path_error(path):  # noqa: PTH113 - never raises
            return path
        # A pipe may hold a session too, but a session name takes precedence over directories and devices such as NUL.
        return self.find(text) or (path if path_exists(path) else None)

    def prepare_path(self, name: str) -> Path:
        """Return the existing or new path of the session `name`, and create the directory if it is missing."""
        path = self.find(name) or self.directory / (encode_file_stem(name) + SESSION_SUFFIX)
        make_directory(self.directory)
        return path

    def rename(self, path: Path, name: str) -> Path:
        """Rename the session at `path` to `name`, and return its new path. Another session is never replaced."""
        if self.find(name) not in (None, path):
            raise InputError(f"There is already a session named {quote_input(name)}.")
        new_path = self.directory / (encode_file_stem(name) + SESSION_SUFFIX)
        with add_path_to_errors(path, "rename"), translate_os_errors(path) as source:
            retry_on_sharing_violation(lambda: source.rename(to_system_path(new_path)))
        return new_path

    def duplicate(self, path: Path) -> Path:
        """Copy a session to the first unused name of 'A copy', 'A copy 2' and so on, and return the new path."""
        name = f"{get_session_name(path)} copy"
        numbers = count(2)
        while self.find(name):
            name = f"{get_session_name(path)} copy {next(numbers)}"
        copy = self.prepare_path(name)
        save_session(copy, load_session(path))
        return copy

    def delete(self, path: Path) -> None:
        """Delete `path`, if it exists."""
        delete_file(path)


def get_session_library(config_directory: Path) -> SessionLibrary:
    """Return the user's named sessions."""
    return SessionLibrary(config_directory / "sessions")
