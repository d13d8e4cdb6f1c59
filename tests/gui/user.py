from contextlib import contextmanager
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QWheelEvent
from PySide6.QtWidgets import QApplication, QLineEdit, QMessageBox, QPushButton

from oisl_gui.panels.search.menu import SearchMenu

# Tests can drive only Qt's own file dialog.
QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)


class User:
    """A simulated user who drives the window with mouse and keyboard events."""

    def __init__(self, qtbot, window):
        self.qtbot = qtbot
        self.window = window
        window.show()
        self.activate_window()
        self.wait_until_idle()

    def activate_window(self):
        self.window.activateWindow()
        self.qtbot.waitUntil(self._is_active)

    def _is_active(self):
        # On Windows, `isActiveWindow` can be true before Qt has moved the focus.
        return QApplication.activeWindow() is self.window

    @property
    def scenario(self):
        return self.window.document.scenario

    @property
    def message_text(self):
        """All messages of the message pane, one on each line."""
        return self.window.message_pane.get_text()

    def wait_until_idle(self):
        # The timeout only guards against a hang. Under Wine the slowest study takes a minute.
        self.qtbot.waitUntil(lambda: not self.window.workers.busy_runners, timeout=240_000)

    def click(self, widget, position=None):
        # A widget that has just been shown has no size until its layout has run.
        self.qtbot.waitUntil(lambda: not widget.rect().isEmpty())
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, pos=position or widget.rect().center())

    def zoom_in(self, view):
        centre = QPointF(view.rect().center())
        wheel_arguments = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False
        QApplication.sendEvent(
            view.viewport(), QWheelEvent(centre, view.mapToGlobal(centre), QPoint(), QPoint(0, 240), *wheel_arguments)
        )

    def click_checkbox(self, box):
        self.click(box, QPoint(8, box.height() // 2))

    def press_key(self, key, modifier=Qt.KeyboardModifier.NoModifier):
        self.qtbot.keyClick(QApplication.focusWidget() or self.window, key, modifier)

    def type_into(self, entry, text):
        entry.setFocus()
        entry.selectAll()
        # QTest supports only ASCII, and aborts on other characters.
        for character in text:
            if character.isascii():
                self.qtbot.keyClicks(entry, character)
            else:
                QApplication.sendEvent(
                    entry, QKeyEvent(QEvent.Type.KeyPress, 0, Qt.KeyboardModifier.NoModifier, character)
                )
        self.qtbot.keyClick(entry, Qt.Key.Key_Return)

    def get_row(self, key):
        """Return the panel's row for `key`, which may be a partner key."""
        return self.window.panel.rows[key.removeprefix("partner.")]

    def add_partner(self, text="A copy of the local terminal"):
        """Add or replace the partner with the design whose list entry starts with `text`."""

        def select_design(dialog):
            item = dialog.names.findItems(text, Qt.MatchFlag.MatchStartsWith)[0]
            dialog.names.scrollToItem(item)
            self.click(dialog.names.viewport(), dialog.names.visualItemRect(item).center())
            self.press_button(dialog, "Make it the partner")

        panel = self.window.panel
        with self.answer_dialogs(select_design):
            self.click(panel.partner_bar.replace_button if self.scenario.has_partner else panel.partner_button)

    def get_editor(self, key):
        self.window.panel.reveal_parameter(key)
        return self.get_row(key).editor

    def set_parameter(self, key, text):
        self.type_into(self.get_editor(key).entry, text)

    def select_item(self, menu, data):
        assert menu.isVisible()
        menu.showPopup()
        if isinstance(menu, SearchMenu):
            assert data in [entry.data for entry in menu.popup.visible_entries]
            menu.popup.highlight_entry(data)
            self.qtbot.keyClick(menu.popup.search, Qt.Key.Key_Return)
            return
        menu.view().setCurrentIndex(menu.model().index(menu.findData(data), 0))
        self.qtbot.keyClick(menu.view(), Qt.Key.Key_Return)

    def select_option(self, key, option):
        self.select_item(self.get_editor(key).menu, option)

    def trigger_action(self, label, entry=None):
        """Press the open tab's button that starts with `label`, and choose `entry` from its menu."""
        self.wait_until_idle()
        self.click(next(button for button in self.window.current_tab.buttons if button.text().startswith(label)))
        if entry:
            menu = QApplication.activePopupWidget()
            self.click(
                menu, menu.actionGeometry(next(action for action in menu.actions() if action.text() == entry)).center()
            )
        self.wait_until_idle()

    def pin_design(self, name):
        with self.answer_dialogs(self.make_name_answer(name)):
            self.click_menu("Edit", "Pin this design")

    def click_tab(self, key):
        self.click(self.window.tab_widget.section_buttons[self.window.tabs[key].view.section.title])
        bar = self.window.tab_widget.tabBar()
        self.click(bar, bar.tabRect(list(self.window.tabs).index(key)).center())

    def open_tab(self, key):
        self.click_tab(key)
        self.wait_until_idle()
        return self.window.tabs[key]

    @contextmanager
    def answer_dialogs(self, *answers):
        """Answer the dialogs that open, in order, and yield a list that collects their texts.

        An answer is a button's text, a Path to select, or a function that is called with the dialog.
        """
        pending_answers = list(answers)
        texts = []
        answered_dialogs = []

        def answer_next():
            dialog = QApplication.activeModalWidget()
            if dialog is None or any(dialog is answered_dialog for answered_dialog in answered_dialogs):
                return
            # On Windows this timer can fire before the dialog is active, and its shortcuts need it active.
            if QApplication.activeWindow() is not dialog:
                dialog.activateWindow()
                return
            answered_dialogs.append(dialog)
            texts.append(dialog.text() if isinstance(dialog, QMessageBox) else dialog.windowTitle())
            # A separate timer, since an answer may open the next dialog and block.
            QTimer.singleShot(
                0, partial(self._answer_dialog, dialog, pending_answers.pop(0) if pending_answers else None)
            )

        timer = QTimer(interval=5)
        timer.timeout.connect(answer_next)
        timer.start()
        try:
            yield texts
            self.qtbot.waitUntil(lambda: not pending_answers and not QApplication.activeModalWidget())
        finally:
            # A timer that outlived a failed test would answer the dialogs of later tests.
            timer.stop()
        self.activate_window()

    def _answer_dialog(self, dialog, answer):
        try:
            assert answer is not None, f"unexpected dialog: {getattr(dialog, 'text', dialog.windowTitle)()}"
            if isinstance(answer, Path):
                self.select_file(dialog, answer)
            elif isinstance(answer, str):
                self.press_button(dialog, answer)
            else:
                answer(dialog)
            # A dialog that the answer leaves open would block the tests indefinitely.
            QTimer.singleShot(8000, dialog, dialog.reject)
        except BaseException:
            dialog.done(0)
            raise

    def select_file(self, dialog, path):
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()

    def press_button(self, dialog, text):
        buttons = dialog.findChildren(QPushButton)
        self.click(next(button for button in buttons if button.text().replace("&", "").rstrip("…") == text))

    def make_name_answer(self, name):
        """Return an answer that types `name` into a dialog."""
        return lambda dialog: self.type_into(dialog.entry, name)

    def save_as(self, name):
        with self.answer_dialogs(self.make_name_answer(name)):
            self.click_menu("File", "Save as")
        return self.window.session_manager.path

    def click_menu(self, *path):
        """Click through the menus. Each item of `path` is a prefix of an entry's text."""
        menu = self.window.menuBar()
        for text in path:
            menu.show()
            entries = (action for action in menu.actions() if not action.isSeparator())
            action = next(action for action in entries if action.text().replace("&", "").startswith(text))
            assert action.isEnabled()
            if submenu := action.menu():
                submenu.aboutToShow.emit()
                if menu is not self.window.menuBar():
                    menu.hide()
                menu = submenu
        self.click(menu, menu.actionGeometry(action).center())
        menu.hide()
