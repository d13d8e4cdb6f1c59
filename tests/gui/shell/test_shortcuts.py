"""Every shortcut, with the focus in each type of editor."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QLineEdit, QMenu

from oisl_core.files.exports.csv_writer import format_clipboard_text
from oisl_core.files.sessions.session_format import load_session
from oisl_core.views.components.tabulate import chart_to_table

CTRL = Qt.KeyboardModifier.ControlModifier


def make_tab_finder(key, find):
    return lambda user: find(user, user.open_tab(key))


def open_cell_editor(user):
    table = user.open_tab("sensitivity").page_view.tables[0]
    table.setFocus()
    table.setCurrentIndex(table.model().index(list(table.table.columns[0].values).index("Power"), 3))
    user.press_key(Qt.Key.Key_F2)
    return QApplication.focusWidget()


EDITORS = {
    "number": lambda user: user.get_editor("tx.power").entry,
    "unit": lambda user: user.get_editor("tx.power").unit_menu,
    "choice": lambda user: user.get_editor("pointing.law").menu,
    "switch": lambda user: user.get_editor("pointing.grows").box,
    "table": lambda user: user.get_editor("link.losses").button,
    "search": lambda user: user.window.panel.search,
    "satellite": make_tab_finder("route", lambda user, _: user.get_editor("orbit.to").entry),
    "text": make_tab_finder("route", lambda user, _: user.get_editor("orbit.start").entry),
    "plot": make_tab_finder("budget", lambda _, tab: tab.page_view.charts[0]),
    "results": make_tab_finder("budget", lambda _, tab: tab.page_view.tables[0]),
    "cell": open_cell_editor,
}


def type_without_commit(user, line_edit, text):
    line_edit.setFocus()
    user.qtbot.waitUntil(line_edit.hasFocus)
    line_edit.selectAll()
    user.qtbot.keyClicks(line_edit, text)


@pytest.mark.parametrize("editor", EDITORS)
def test_every_shortcut_reaches_its_command(user, editor):
    commands = [action for menu in user.window.findChildren(QMenu) for action in menu.actions() if action.shortcuts()]
    assert len(commands) > 25
    triggered = []
    for command in commands:
        command.triggered.disconnect()
        command.triggered.connect(lambda _=False, command=command: triggered.append(command))
    for command in commands:
        for keys in command.shortcuts():
            widget = EDITORS[editor](user)
            widget.setFocus()
            user.qtbot.waitUntil(widget.hasFocus)
            if isinstance(widget, QLineEdit):
                widget.deselect()
            # A change of tab disables the partner's commands again.
            command.setEnabled(True)
            triggered.clear()
            user.press_key(keys[0].key(), keys[0].keyboardModifiers())
            assert triggered == [command], keys.toString()


@pytest.mark.parametrize(
    ("key", "modifiers", "step"),
    [
        (Qt.Key.Key_Tab, CTRL, 1),
        (Qt.Key.Key_PageDown, CTRL, 1),
        # A keyboard sends Shift+Tab as Backtab.
        (Qt.Key.Key_Backtab, CTRL | Qt.KeyboardModifier.ShiftModifier, -1),
        (Qt.Key.Key_PageUp, CTRL, -1),
    ],
)
def test_shortcut_cycles_through_all_tabs(user, key, modifiers, step):
    view_keys = list(user.window.tabs)
    assert user.window.current_tab.view.key == view_keys[0]
    user.get_editor("tx.power")
    for press_count in range(1, len(view_keys) + 1):
        user.press_key(key, modifiers)
        assert user.window.tab_widget.currentWidget().view.key == view_keys[press_count * step % len(view_keys)]


def test_digit_opens_its_section_at_tab_that_was_last_open(user):
    user.open_tab("rate")
    opened_keys = []
    for digit in "23451":
        user.press_key(digit, CTRL)
        opened_keys.append(user.window.current_tab.view.key)
    assert opened_keys == ["jitter", "map", "relay", "requirements", "rate"]


def test_figure_export_commits_pending_edit(user):
    type_without_commit(user, user.get_editor("link.range").entry, "777")
    with user.answer_dialogs("Cancel") as titles:
        user.press_key(Qt.Key.Key_E, CTRL)
    assert "figure" in titles[0]
    assert user.scenario["link.range"] == 777e3


def test_copy_data_waits_for_result_of_last_edit(user):
    tab = user.open_tab("cdf")
    QApplication.clipboard().setText("")
    type_without_commit(user, user.get_editor("link.range").entry, "777")
    user.press_key(Qt.Key.Key_Return)
    user.click_menu("Export", "Copy data")
    user.qtbot.waitUntil(lambda: bool(QApplication.clipboard().text()), timeout=60_000)
    table = chart_to_table(tab.page.charts[tab.page.main_chart_index])
    assert QApplication.clipboard().text() == format_clipboard_text(table, user.window.preferences.csv_style)
    QApplication.clipboard().clear()


def test_pin_and_tab_change_commit_pending_edit(user):
    type_without_commit(user, user.get_editor("tx.power").entry, "3")
    with user.answer_dialogs(user.make_name_answer("A")):
        user.press_key(Qt.Key.Key_D, CTRL)
    assert user.window.document.session.pins["A"]["tx.power"] == 3
    type_without_commit(user, user.get_editor("tx.power").entry, "4")
    user.press_key(Qt.Key.Key_2, CTRL)
    assert (user.scenario["tx.power"], user.window.current_tab.view.key) == (4, "jitter")


def test_save_commits_cell_and_entry_with_open_completer(user):
    path = user.save_as("A")
    type_without_commit(user, open_cell_editor(user), "50 W")
    user.press_key(Qt.Key.Key_S, CTRL)
    assert load_session(path).views["sensitivity"]["ends"]
    type_without_commit(user, EDITORS["satellite"](user), "P13-S13")
    user.qtbot.keyClick(QApplication.activePopupWidget(), Qt.Key.Key_S, CTRL)
    assert load_session(path).scenario["orbit.to"].startswith("P13-S13")


def test_invalid_value_stays_marked_and_last_valid_value_is_saved(user):
    path, entry = user.save_as("A"), user.get_editor("tx.power").entry
    user.set_parameter("tx.power", "7")
    type_without_commit(user, entry, "3e")
    user.press_key(Qt.Key.Key_S, CTRL)
    assert (entry.text(), bool(entry.error_message)) == ("3e", True)
    assert load_session(path).scenario["tx.power"] == 7


def test_undo_redo_and_copy_apply_to_entry_with_pending_edit(user):
    user.set_parameter("tx.power", "3")
    entry = user.get_editor("tx.power").entry
    type_without_commit(user, entry, "4")
    user.press_key(Qt.Key.Key_Z, CTRL)
    assert (entry.text(), user.scenario["tx.power"]) == ("3", 3)
    user.press_key(Qt.Key.Key_Y, CTRL)
    entry.selectAll()
    user.press_key(Qt.Key.Key_C, CTRL)
    assert (QApplication.clipboard().text(), user.scenario["tx.power"]) == ("4", 3)
    QApplication.clipboard().clear()
    for _ in range(2):
        user.press_key(Qt.Key.Key_Z, CTRL)
    assert user.scenario["tx.power"] == 0.5
