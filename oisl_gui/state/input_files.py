"""Tracks the files that the window has read data from, so that no export or save replaces them."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from PySide6.QtCore import QObject, Qt

from oisl_core.files.filesystem.collisions import FileUse, is_same_file, reject_collisions
from oisl_core.files.filesystem.os_access import path_exists
from oisl_core.files.sessions.overwriting import validate_export_output
from oisl_core.files.sessions.session_format import SESSION_SUFFIX
from oisl_gui.state.preferences import Preferences


class InputFiles(QObject):
    """The input files of `window`. `get_session_path` returns the open session's file, if it has one.

    A session does not store the paths of its data, so data files are recorded in `preferences` and stay protected
    after a restart. A session that was read as a partner or a preset is protected until the window closes.
    """

    def __init__(self, window: QObject, preferences: Preferences, get_session_path: Callable[[], Path | None]) -> None:
        super().__init__(window)
        self._preferences = preferences
        self._get_session_path = get_session_path
        self._session_inputs: list[Path] = []

    def add_paths(self, paths: Iterable[Path]) -> None:
        """Record `paths` as inputs."""
        absolute_paths = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100 - a link is an input too
        self._session_inputs += [path for path in absolute_paths if path.suffix.lower() == SESSION_SUFFIX]
        if data_paths := [path for path in absolute_paths if path.suffix.lower() != SESSION_SUFFIX]:
            self._preferences.add_imported_paths(data_paths)

    def list_files(self) -> list[FileUse]:
        """Return the inputs that still exist, including the open session's file."""
        paths = [*self._preferences.imported_paths, *self._session_inputs]
        files = [FileUse(path, "an imported file") for path in paths]
        if session_path := self._get_session_path():
            files.append(FileUse(session_path, "the file of the open session"))
        return [file for file in files if path_exists(file.path)]

    def validate_export_path(self, path: Path) -> None:
        """Raise InputError if `path` is an input or a session."""
        if path_exists(path):
            reject_collisions([FileUse(path, "the export")], self.list_files())
            validate_export_output(path)

    def validate_session_path(self, path: Path) -> None:
        """Raise InputError if `path` is an input other than the open session's own file."""
        session_path = self._get_session_path()
        if path_exists(path) and not (session_path and is_same_file(path, session_path)):
            reject_collisions([FileUse(path, "the session")], self.list_files())


def find_input_files(widget: QObject) -> InputFiles:
    """Return the InputFiles of the main window that `widget` is, or belongs to."""
    ancestor: QObject | None = widget
    while ancestor is not None:
        input_files = ancestor.findChild(InputFiles, options=Qt.FindChildOption.FindDirectChildrenOnly)
        if input_files is not None:
            return input_files
        ancestor = ancestor.parent()
    raise LookupError(f"{widget!r} does not belong to a main window")
