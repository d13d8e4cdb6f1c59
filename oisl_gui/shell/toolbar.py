"""The toolbar: the most used menu commands, and a search of all of them."""

from collections.abc import Iterator, Mapping

from PySide6.QtCore import QSize, QStringListModel, Qt, QTimer, Slot
from PySide6.QtGui import QAction, QFocusEvent, QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QCompleter, QLineEdit, QMainWindow, QMenu, QSizePolicy, QToolBar, QToolButton, QWidget

from oisl_gui.widgets import theme
from oisl_gui.widgets.entry import commit_pending_edit
from oisl_gui.widgets.icons import IconStyle, get_icon
from oisl_gui.widgets.sizing import measure_text_width

# Groups of buttons. Each maps the object name of a menu action, which is also its icon's name, to the button's text.
_BUTTON_GROUPS: tuple[Mapping[str, str], ...] = (
    {"home": "Start", "open": "Open", "save": "Save"},
    {"undo": "Undo", "redo": "Redo"},
    {"pin": "Pin", "reset-view": "Reset view"},
    {"figure": "Figure", "data": "Data", "report": "Report", "workbook": "Workbook"},
    {"help": "Manual"},
)
_SEARCH_CHARACTERS = 32
_MAX_VISIBLE_MATCHES = 16
_NO_MATCH_TEXT = "No command or tab matches. For a parameter, use “Search the parameters”."


def _strip_mnemonics(text: str) -> str:
    return "&".join(part.replace("&", "") for part in text.split("&&"))


def _iterate_commands(menu: QMenu, prefix: str) -> Iterator[tuple[str, QAction]]:
    """Yield the path and the action of each enabled command in `menu` and its submenus."""
    # Some menus are populated only when they are about to be shown.
    menu.aboutToShow.emit()
    submenus = {
        submenu.menuAction(): submenu
        for submenu in menu.findChildren(QMenu, options=Qt.FindChildOption.FindDirectChildrenOnly)
    }
    for action in menu.actions():
        path = f"{prefix} ▸ {_strip_mnemonics(action.text())}"
        if action in submenus:
            yield from _iterate_commands(submenus[action], path)
        elif action.isEnabled() and not action.isSeparator():
            yield path, action


class CommandSearch(QLineEdit):
    """Finds a command, tab or example of `menus` by the words of its menu path, in any order, and triggers it."""

    def __init__(self, menus: list[QMenu]) -> None:
        super().__init__(placeholderText="Find a command or tab")
        self.setAccessibleName(self.placeholderText())
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setMaximumWidth(measure_text_width(self, _SEARCH_CHARACTERS))
        self._menus = menus
        self._commands: dict[str, QAction] = {}
        self._model = QStringListModel(self)
        self._completer: QCompleter | None = None
        self.textEdited.connect(self._show_matches)

    def focusInEvent(self, event: QFocusEvent) -> None:
        if event.reason() != Qt.FocusReason.PopupFocusReason:
            self._commands = {}
        super().focusInEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.clear()
        super().keyPressEvent(event)

    @Slot(str)
    def _show_matches(self, text: str) -> None:
        if not self._completer:
            self._completer = QCompleter(self._model, self, maxVisibleItems=_MAX_VISIBLE_MATCHES)
            self._completer.setWidget(self)
            self._completer.activated.connect(self._trigger_command)
        if not self._commands:
            for menu in self._menus:
                self._commands.update(_iterate_commands(menu, _strip_mnemonics(menu.title())))
        words = text.casefold().split()
        matches = [path for path in self._commands if words and all(word in path.casefold() for word in words)]
        self._model.setStringList(matches or ([_NO_MATCH_TEXT] if words else []))
        popup = self._completer.popup()
        assert popup
        popup_width = popup.sizeHintForColumn(0) + popup.verticalScrollBar().sizeHint().width()
        self._completer.complete(self.rect().adjusted(min(self.width() - popup_width, 0), 0, 0, 0))
        popup.setCurrentIndex(popup.model().index(0 if matches else -1, 0))

    @Slot(str)
    def _trigger_command(self, path: str) -> None:
        action = self._commands.get(path)
        if action is None:
            return
        self.clear()
        self.clearFocus()
        # Deferred, so that the popup is closed before the command opens a dialog.
        QTimer.singleShot(0, action, action.trigger)


class ToolBar(QToolBar):
    """Buttons for the named actions of `menus`. `buttons` maps each button's text to the button."""

    def __init__(self, window: QMainWindow, menus: list[QMenu]) -> None:
        super().__init__("Toolbar", window, movable=False)
        self.toggleViewAction().setVisible(False)
        icon_size = max(self.fontMetrics().height(), 16)
        self.setIconSize(QSize(icon_size, icon_size))
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        named_actions = {action.objectName(): action for menu in menus for action in menu.actions()}
        self._actions = {name: named_actions[name] for group in _BUTTON_GROUPS for name in group}
        self.buttons: dict[str, QToolButton] = {}
        for index, group in enumerate(_BUTTON_GROUPS):
            if index:
                self.addSeparator()
            for name, text in group.items():
                self._add_button(self._actions[name], text)
        spacer = QWidget()
        spacer.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(spacer)
        self.search = CommandSearch(menus)
        self.addWidget(self.search)
        self._update_icons()
        self._width_with_texts = self.sizeHint().width()
        theme.get_theme_manager().changed.connect(self._update_icons)

    def resizeEvent(self, event: QResizeEvent) -> None:
        # Without the texts, a narrow window still has room for every button and the search.
        styles = Qt.ToolButtonStyle
        fits_texts = self.width() >= self._width_with_texts
        self.setToolButtonStyle(styles.ToolButtonTextBesideIcon if fits_texts else styles.ToolButtonIconOnly)
        super().resizeEvent(event)

    def _add_button(self, action: QAction, text: str) -> None:
        action.setIconText(text)
        action.setIconVisibleInMenu(False)
        shortcut = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        description = _strip_mnemonics(action.text()).rstrip("…")
        action.setToolTip(f"{description} ({shortcut})" if shortcut else description)
        self.addAction(action)
        button = self.widgetForAction(action)
        assert isinstance(button, QToolButton)
        # The button takes no focus, so a value that is still being typed would otherwise not be applied.
        button.pressed.connect(commit_pending_edit)
        self.buttons[text] = button

    @Slot()
    def _update_icons(self) -> None:
        for name, action in self._actions.items():
            action.setIcon(get_icon(IconStyle(name)))
