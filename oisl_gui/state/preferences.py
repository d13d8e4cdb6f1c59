"""The user's settings, stored separately from sessions. A corrupt value reads as its default."""

import os
from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings

from oisl_core.files.exports.csv_writer import COMMA_STYLE, SEMICOLON_STYLE, CsvStyle
from oisl_core.files.filesystem.user_directories import is_valid_unicode

_MAX_RECENT_PATHS = 10
# One import of ephemerides can have 1000 files.
_MAX_IMPORTED_PATHS = 2000


class Preferences:
    """The user's settings, stored in settings.ini in `config_directory`."""

    def __init__(self, config_directory: Path) -> None:
        self._settings = QSettings(str(config_directory / "settings.ini"), QSettings.Format.IniFormat)

    def get[T: (str, float, bool, QByteArray)](self, key: str, default: T) -> T:
        """Return a setting's value, or `default` if the setting is missing or of another type."""
        value = self._settings.value(key, default)
        if isinstance(default, bool):
            return str(value).lower() == "true"
        if isinstance(default, float):
            try:
                return float(str(value))
            except ValueError:
                return default
        if isinstance(default, str) and isinstance(value, QByteArray):
            return os.fsdecode(bytes(value.data()))
        return value if isinstance(value, type(default)) else default

    def put(self, key: str, value: object) -> None:
        """Set a setting, and write it to the disk at once."""
        if isinstance(value, str) and not is_valid_unicode(value):
            # Qt would drop the path's non-UTF-8 bytes, and so name another file.
            value = QByteArray(os.fsencode(value))
        self._settings.setValue(key, value)
        self._settings.sync()

    @property
    def csv_style(self) -> CsvStyle:
        """The user's preferred CSV style."""
        return SEMICOLON_STYLE if self.get("decimal_comma", False) else COMMA_STYLE

    @property
    def last_directory(self) -> Path:
        """The directory in which a file was last opened or exported."""
        return Path(self.get("folder", str(Path.home())))

    def set_last_directory(self, directory: Path) -> None:
        """Start the next file dialog in `directory`."""
        self.put("folder", str(directory))

    @property
    def recent_paths(self) -> list[Path]:
        """The most recently opened sessions, newest first. They may no longer exist."""
        self._settings.sync()
        return [Path(line) for line in self.get("recent", "").split("\n") if line]

    @property
    def imported_paths(self) -> list[Path]:
        """The data files that were imported last, newest first. They may no longer exist."""
        self._settings.sync()
        return [Path(line) for line in self.get("imported", "").split("\n") if line]

    def add_imported_paths(self, paths: list[Path]) -> None:
        """Put `paths` first among the imported data files."""
        unique_paths = list(dict.fromkeys([*paths, *self.imported_paths]))
        self.put("imported", "\n".join(map(str, unique_paths[:_MAX_IMPORTED_PATHS])))

    def add_recent_path(self, path: Path) -> None:
        """Put a session's file first among the recent ones."""
        paths = [path, *(recent_path for recent_path in self.recent_paths if recent_path != path)]
        self.put("recent", "\n".join(map(str, paths[:_MAX_RECENT_PATHS])))
