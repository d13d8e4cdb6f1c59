"""Asks for a name."""

from pathlib import PurePath

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLineEdit, QWidget

from oisl_core.errors import InputError
from oisl_core.files.sessions.library import encode_file_stem
from oisl_gui.widgets import dialogs, theme
from oisl_gui.widgets.basic import Label, MessageLabel, build_vbox
from oisl_gui.widgets.sizing import measure_text_width

# The answer of a user who would rather save to a file. No name can equal it, since names are printable.
SAVE_TO_FILE = "\0"
_FILE_BUTTON_TEXT = "To a file instead…"
_Button = QDialogButtonBox.StandardButton


class NameDialog(QDialog):
    """A dialog that asks for a valid file name, and stores it in `answer`."""

    def __init__(self, parent: QWidget, title: str, name: str, *, allow_file: bool) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.answer = ""
        self._allows_file = allow_file
        self.entry = QLineEdit(name)
        self.entry.setAccessibleName("Name")
        self.entry.selectAll()
        self.error_label = MessageLabel(role=theme.ERROR)
        buttons = QDialogButtonBox(_Button.Ok | _Button.Cancel)
        buttons.accepted.connect(self._validate_name)
        buttons.rejected.connect(self.reject)
        if allow_file:
            button = buttons.addButton(_FILE_BUTTON_TEXT, QDialogButtonBox.ButtonRole.ActionRole)
            button.clicked.connect(lambda: self._accept_answer(SAVE_TO_FILE))
        self.setLayout(build_vbox(Label("Name"), self.entry, self.error_label, buttons, margin=12))
        self.setMinimumWidth(measure_text_width(self, 66))

    def _validate_name(self) -> None:
        if self._allows_file and PurePath(self.entry.text().strip()).is_absolute():
            self.error_label.set_text(f"This is a file path, not a name. Press “{_FILE_BUTTON_TEXT}” to save to it.")
            return
        try:
            encode_file_stem(self.entry.text())
        except InputError as error:
            self.error_label.set_text(error)
        else:
            self._accept_answer(" ".join(self.entry.text().split()))

    def _accept_answer(self, answer: str) -> None:
        self.answer = answer
        self.accept()


def ask_name(parent: QWidget, title: str, name: str = "", *, allow_file: bool = False) -> str:
    """Ask for a name. Return '' if the user cancels, and SAVE_TO_FILE if the user would rather save to a file."""
    dialog = NameDialog(parent, title, name, allow_file=allow_file)
    dialogs.run_dialog(dialog)
    return dialog.answer
