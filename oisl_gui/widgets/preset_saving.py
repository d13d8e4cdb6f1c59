"""Asks for a name, and saves a terminal as a preset of the user's."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from oisl_core.files.sessions.presets import get_user_presets, save_preset
from oisl_core.views.session import Session
from oisl_gui.widgets import dialogs
from oisl_gui.widgets.file_backup import back_up_file
from oisl_gui.widgets.name_dialog import ask_name


def ask_to_save_preset(parent: QWidget, title: str, config_directory: Path, session: Session) -> Path | None:
    """Save the session's own terminal and link as a preset. Return its file, or None if nothing was saved."""
    name = ask_name(parent, title)
    if not name:
        return None
    question = f"There is already a preset named “{name}”."
    if existing_path := get_user_presets(config_directory).find(name):
        if dialogs.ask_question(parent, question, "Replace it") == dialogs.CANCEL:
            return None
        if not back_up_file(parent, config_directory, existing_path, "replacing the preset"):
            return None
    with dialogs.show_input_errors(parent):
        return save_preset(config_directory, name, session)
    return None
