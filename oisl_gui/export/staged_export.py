"""The GUI part of Export all: prompts before replacing a file that no earlier export wrote."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QWidget

from oisl_core.files.exports.export_directory import ExportConflictError, ExportDirectory
from oisl_gui.export.session_export import FIXED_FILE_NAMES, SESSION_FILE, create_staging_directory
from oisl_gui.state.input_files import find_input_files
from oisl_gui.widgets import dialogs
from oisl_gui.widgets.file_backup import back_up_file

_REPLACE_LABEL = "Replace or remove them"


class StagedExport:
    """An export that is written to `staging_directory`, and reaches `directory` only when it is published.

    `config_directory` holds the user's settings. The methods raise InputError for a conflict that the user cannot
    approve, such as an input file.
    """

    def __init__(self, window: QWidget, config_directory: Path, directory: Path) -> None:
        self._window = window
        self._config_directory = config_directory
        self.directory = directory
        self._destination = ExportDirectory(directory, find_input_files(window).list_files())
        self._staging = create_staging_directory()
        self.staging_directory = Path(self._staging.name)

    def confirm_start(self) -> bool:
        """Check the files that are known before the export is computed. Return False if the user cancels."""
        return self._run_with_approval(lambda: self._destination.validate(FIXED_FILE_NAMES))

    def publish(self) -> bool:
        """Replace the earlier export, and back up its session. Return False if the user cancels."""
        file_names = [path.name for path in self.staging_directory.iterdir()]
        return (
            self._run_with_approval(lambda: self._destination.validate(file_names))
            and back_up_file(self._window, self._config_directory, self.directory / SESSION_FILE, "Export all")
            and self._run_with_approval(lambda: self._destination.publish(self.staging_directory))
        )

    def clean_up(self) -> None:
        """Delete the staging directory."""
        self._staging.cleanup()

    def _run_with_approval(self, action: Callable[[], None]) -> bool:
        while True:
            try:
                return dialogs.retry_while_locked(self._window, action)
            except ExportConflictError as conflict:
                if (
                    dialogs.ask_question(self._window, conflict.description, _REPLACE_LABEL, is_destructive=True)
                    == dialogs.CANCEL
                ):
                    return False
                self._destination.approve(conflict)
