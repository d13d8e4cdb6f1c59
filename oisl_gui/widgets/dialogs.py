"""Questions and messages. Their text is never read as markup."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QMessageBox, QWidget

from oisl_core.about import NAME
from oisl_core.errors import InputError
from oisl_core.files.filesystem.os_access import FileLockedError, path_exists
from oisl_core.files.filesystem.writing import validate_writable
from oisl_core.files.sessions.session_format import SESSION_SUFFIX
from oisl_core.messages import Message
from oisl_core.views.components.labels import render_for_window
from oisl_gui.state.input_files import find_input_files

CANCEL = "Cancel"
TRY_AGAIN = "Try again"


def build_message_box(parent: QWidget | None, message: Message, icon: QMessageBox.Icon) -> QMessageBox:
    """Return a message box, not yet shown, whose text can be copied."""
    box = QMessageBox(icon, NAME, "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setText(render_for_window(message))
    return box


def run_dialog(dialog: QDialog) -> bool:
    """Show a dialog until the user answers, and return whether it was accepted.

    The dialog is deleted once control returns to the event loop. Until then the caller can read its widgets.
    """
    accepted = dialog.exec() == QDialog.DialogCode.Accepted
    dialog.deleteLater()
    return accepted


def ask_question(parent: QWidget, question: Message, *answers: str, is_destructive: bool = False) -> str:
    """Ask a question with a button for each answer. Return the chosen one, or CANCEL.

    The default button is the first answer or, if `is_destructive`, Cancel.
    """
    box = build_message_box(parent, question, QMessageBox.Icon.Question)
    buttons = [box.addButton(answer, QMessageBox.ButtonRole.AcceptRole) for answer in answers]
    cancel_button = box.addButton(CANCEL, QMessageBox.ButtonRole.RejectRole)
    box.setEscapeButton(cancel_button)
    box.setDefaultButton(cancel_button if is_destructive else buttons[0])
    run_dialog(box)
    for answer, button in zip(answers, buttons, strict=True):
        if button is box.clickedButton():
            return answer
    return CANCEL


def show_warning(parent: QWidget, message: Message) -> None:
    """Show a warning until the user dismisses it."""
    run_dialog(build_message_box(parent, message, QMessageBox.Icon.Warning))


@contextmanager
def show_input_errors(parent: QWidget) -> Iterator[None]:
    """Catch an InputError from the block, and show its message."""
    try:
        yield
    except InputError as error:
        show_warning(parent, error)


def retry_while_locked(parent: QWidget, action: Callable[[], object]) -> bool:
    """Call `action`. While its file is locked, ask the user to close it and retry. Return False if they cancel."""
    while True:
        try:
            action()
        except FileLockedError as error:
            if ask_question(parent, error, TRY_AGAIN) == CANCEL:
                return False
        else:
            return True


def ask_open_path(
    parent: QWidget, title: str, directory: Path, name_filter: str, *, is_import: bool = True
) -> Path | None:
    """Ask for an existing file. Return None on cancel. `name_filter` is a Qt filter, such as 'Tables (*.csv)'.

    With `is_import`, the file is recorded as an input, which exports and saves then cannot replace.
    """
    dialog = QFileDialog(parent, title, str(directory), f"{name_filter};;All files (*)")
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    path = _ask_path(dialog)
    if path and is_import:
        find_input_files(parent).add_paths([path])
    return path


def ask_open_paths(parent: QWidget, title: str, directory: Path, name_filter: str) -> list[Path]:
    """Ask for one existing file or more, and record them as inputs. Return an empty list if the user cancels."""
    dialog = QFileDialog(parent, title, str(directory), f"{name_filter};;All files (*)")
    dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)
    if not run_dialog(dialog):
        return []
    paths = [Path(name) for name in dialog.selectedFiles()]
    find_input_files(parent).add_paths(paths)
    return paths


def ask_save_path(parent: QWidget, title: str, suggested_path: Path) -> Path | None:
    """Ask for a writable path with the suffix of `suggested_path`, and confirm before replacing a file.

    Return None if the user cancels, or has been told why it cannot be written. An input file is rejected.
    """
    path = _ask_path_with_suffix(parent, title, suggested_path)
    if not path:
        return None
    with show_input_errors(parent):
        if suggested_path.suffix == SESSION_SUFFIX:
            find_input_files(parent).validate_session_path(path)
        else:
            find_input_files(parent).validate_export_path(path)
        if retry_while_locked(parent, lambda: validate_writable(path)):
            return path
    return None


def _ask_path_with_suffix(parent: QWidget, title: str, suggested_path: Path) -> Path | None:
    suffix = suggested_path.suffix
    dialog = QFileDialog(parent, title, str(suggested_path.parent), f"{suffix[1:].upper()} files (*{suffix})")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suffix)
    dialog.selectFile(suggested_path.name)
    path = _ask_path(dialog)
    if path and path.suffix.lower() != suffix:
        # Qt takes the end of 'link 2.5 W' for a suffix, and so has not asked about the real name.
        path = path.with_name(path.name + suffix)
        if path_exists(path) and ask_question(parent, f"{path.name} already exists.", "Replace") == CANCEL:
            return None
    return path


def ask_directory(parent: QWidget, title: str, directory: Path) -> Path | None:
    """Ask for a directory. Return None if the user cancels."""
    dialog = QFileDialog(parent, title, str(directory))
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.setOption(QFileDialog.Option.ShowDirsOnly)
    return _ask_path(dialog)


def _ask_path(dialog: QFileDialog) -> Path | None:
    return Path(dialog.selectedFiles()[0]) if run_dialog(dialog) else None
