"""The list of named sessions: open, rename, duplicate and delete."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QDialog, QListWidget, QPushButton, QWidget

from oisl_core.files.sessions.library import get_session_name
from oisl_gui.sessions.manager import SessionManager
from oisl_gui.widgets import dialogs, theme
from oisl_gui.widgets.basic import Label, build_hbox, build_vbox
from oisl_gui.widgets.file_backup import BACKUPS_MENU, back_up_file
from oisl_gui.widgets.name_dialog import ask_name


class LibraryDialog(QDialog):
    """The list of named sessions. Its buttons take effect immediately, so the dialog has no result."""

    def __init__(self, parent: QWidget, session_manager: SessionManager) -> None:
        super().__init__(parent)
        self.setWindowTitle("Sessions")
        self._session_manager = session_manager
        self._library = session_manager.library
        self._paths: list[Path] = []
        self.names = QListWidget()
        self.names.setAccessibleName("Saved sessions")
        self.names.itemDoubleClicked.connect(lambda: self._apply_to_selection(self._open_session))
        actions = {
            "&Open": self._open_session,
            "&Rename…": self._rename_session,
            "D&uplicate": self._duplicate_session,
            "&Delete…": self._delete_session,
        }
        self._buttons = [QPushButton(text) for text in actions]
        for button, handler in zip(self._buttons, actions.values(), strict=True):
            button.clicked.connect(lambda _, handler=handler: self._apply_to_selection(handler))
        self._buttons[0].setDefault(True)
        open_file_button = QPushButton("Open a &file…")
        close_button = QPushButton("Close")
        open_file_button.clicked.connect(lambda: self._open_session(None))
        close_button.clicked.connect(self.reject)
        self._location_label = Label(role=theme.MUTED)
        self.setLayout(
            build_vbox(
                build_hbox(self.names, build_vbox(*self._buttons, None, open_file_button, close_button)),
                self._location_label,
                margin=12,
            )
        )
        self.resize(560, 360)
        self._refresh_list(session_manager.path)

    def _refresh_list(self, selected_path: Path | None) -> None:
        self._paths = self._library.list_paths()
        self.names.clear()
        self.names.addItems([get_session_name(path) for path in self._paths])
        self.names.setCurrentRow(self._paths.index(selected_path) if selected_path in self._paths else 0)
        for button in self._buttons:
            button.setEnabled(bool(self._paths))
        if self._paths:
            self._location_label.set_text(f"Kept in {self._library.directory}")
        else:
            self._location_label.set_text("None yet. File ▸ Save gives your work a name.")

    def _apply_to_selection(self, handler: Callable[[Path], None]) -> None:
        with dialogs.show_input_errors(self):
            handler(self._paths[self.names.currentRow()])

    def _open_session(self, path: Path | None) -> None:
        self.accept()
        self._session_manager.open(path)

    def _rename_session(self, path: Path) -> None:
        name = ask_name(self, "Rename the session", get_session_name(path))
        if name:
            new_path = self._library.rename(path, name)
            self._session_manager.handle_file_moved(path, new_path)
            self._refresh_list(new_path)

    def _duplicate_session(self, path: Path) -> None:
        self._refresh_list(self._library.duplicate(path))

    def _delete_session(self, path: Path) -> None:
        question = f"Delete “{get_session_name(path)}”? A backup is kept under {BACKUPS_MENU}."
        if dialogs.ask_question(self, question, "Delete") == dialogs.CANCEL:
            return
        if back_up_file(self, self._session_manager.config, path, "deleting the session"):
            self._library.delete(path)
            self._session_manager.handle_file_moved(path, None)
            self._refresh_list(None)
