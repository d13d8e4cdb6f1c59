"""Backs up a session or a preset before the window overwrites or deletes its file."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from oisl_core.files.sessions.backups import BackupDirectory, BackupError
from oisl_gui.widgets import dialogs

BACKUPS_MENU = "File ▸ Replaced designs"
SKIP_BACKUP = "Continue without a backup"


def back_up_file(parent: QWidget, config_directory: Path, path: Path, cause: str) -> bool:
    """Back up `path` in `config_directory`, and return whether it may now be overwritten or deleted.

    If the copy fails, the user decides. `cause` completes the backup's menu entry, 'before …'.
    """
    try:
        BackupDirectory(config_directory).back_up_file(path, cause)
    except BackupError as error:
        return ask_to_skip_backup(parent, error)
    return True


def ask_to_skip_backup(parent: QWidget, error: BackupError) -> bool:
    """Show why a backup failed, and return whether the user wants to continue without it."""
    question = t"{error} Without a backup, the file's present content cannot be restored."
    return dialogs.ask_question(parent, question, "Go back", SKIP_BACKUP) == SKIP_BACKUP
