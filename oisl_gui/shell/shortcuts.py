"""Makes the menus' shortcuts work while a line edit has the focus."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, Slot
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QLineEdit, QMainWindow, QMenu, QWidget

from oisl_gui.widgets.entry import Entry, commit_pending_edit

UNDO_KEYS = QKeySequence.StandardKey.Undo
REDO_KEYS = ("Ctrl+Shift+Z", "Ctrl+Y")
NEXT_TAB_KEYS = ("Ctrl+PgDown", "Ctrl+Tab")
PREVIOUS_TAB_KEYS = ("Ctrl+PgUp", "Ctrl+Shift+Tab")


class Shortcuts(QObject):
    """An event filter that gives the window's shortcuts priority over a line edit's, such as Ctrl+E on Linux.

    A line edit keeps Copy while it has a selection, and Undo and Redo while it has a pending edit.
    Any other shortcut first commits the pending edit. Create this object after the menus are populated.
    """

    def __init__(self, window: QMainWindow) -> None:
        super().__init__(window)
        self._window = window
        self._actions: dict[str, QAction] = {}
        for menu in window.findChildren(QMenu):
            for action in menu.actions():
                for keys in action.shortcuts():
                    self._actions[keys.toString()] = action
                    action.installEventFilter(self)
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        # A filter on the whole application would call Python for every event, and slow the window.
        app.focusChanged.connect(self._on_focus_changed)

    @Slot(QWidget, QWidget)
    def _on_focus_changed(self, _old: QWidget | None, focused_widget: QWidget | None) -> None:
        if isinstance(focused_widget, QLineEdit) and focused_widget.window() is self._window:
            focused_widget.installEventFilter(self)
            completer = focused_widget.completer()
            popup = completer.popup() if completer else None
            if popup:
                popup.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Shortcut:
            commit_pending_edit()
        if not isinstance(event, QKeyEvent) or event.type() == QEvent.Type.KeyRelease:
            return False
        keys = QKeySequence(event.keyCombination()).toString()
        line_edit = self._window.focusWidget()
        if keys not in self._actions or not isinstance(line_edit, QLineEdit):
            return False
        editor_command = _find_editor_command(line_edit, event, keys)
        if event.type() == QEvent.Type.ShortcutOverride:
            event.setAccepted(editor_command is not None)
        elif editor_command:
            editor_command()
        else:
            # Qt triggers no shortcut while a completer's popup is open, nor one whose menu entry is disabled.
            popup = QApplication.activePopupWidget()
            if popup:
                popup.hide()
            commit_pending_edit()
            self._actions[keys].trigger()
        return True


def _find_editor_command(line_edit: QLineEdit, event: QKeyEvent, keys: str) -> Callable[[], None] | None:
    """Return the command of `line_edit` for a key press, or None if the window's shortcut has priority."""
    if event.matches(QKeySequence.StandardKey.Copy):
        return line_edit.copy if line_edit.hasSelectedText() else None
    has_pending_edit = line_edit.is_edited if isinstance(line_edit, Entry) else line_edit.isUndoAvailable()
    if event.matches(UNDO_KEYS) and has_pending_edit:
        return line_edit.undo
    if keys in REDO_KEYS and (has_pending_edit or line_edit.isRedoAvailable()):
        return line_edit.redo
    return None
