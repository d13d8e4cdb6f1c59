"""The toolbar, its command search, and the start page's cards."""

import subprocess
import sys
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtGui import QImageReader
from PySide6.QtWidgets import QApplication

from oisl_core.views.components.page import Action
from oisl_gui.shell.example_catalog import list_examples
from oisl_gui.widgets.name_dialog import NameDialog
from tests.helpers import ROOT
from tools.manual.thumbnails import DIGEST_KEY, compute_source_digest


def test_toolbar_commits_pending_edit_before_its_command(user):
    buttons, entry = user.window.toolbar.buttons, user.get_editor("tx.power").entry
    initial_power = user.scenario["tx.power"]
    assert not buttons["Undo"].isEnabled()
    entry.selectAll()
    user.qtbot.keyClicks(entry, "3")
    with user.answer_dialogs(user.make_name_answer("Typed")):
        user.click(buttons["Save"])
    assert (user.scenario["tx.power"], user.window.session_manager.is_modified) == (3, False)
    user.click(buttons["Undo"])
    assert (user.scenario["tx.power"], buttons["Undo"].text()) == (initial_power, "Undo")
    user.click(buttons["Start"])
    assert user.window.start_page.isVisible()


def test_command_search_matches_words_in_any_order(user):
    search = user.window.toolbar.search
    for query, expected_key in (("budget LINK", "budget"), ("frequency fig. 3", "mean_gain")):
        user.press_key(Qt.Key.Key_K, Qt.KeyboardModifier.ControlModifier)
        assert search.hasFocus()
        user.qtbot.keyClicks(search, query)
        popup = QApplication.activePopupWidget()
        assert popup.model().rowCount() == 1
        user.qtbot.keyClick(popup, Qt.Key.Key_Return)
        user.qtbot.waitUntil(lambda key=expected_key: user.window.current_tab.view.key == key)
        assert search.text() == ""
        # The offscreen platform leaves a closed popup as the active window.
        user.activate_window()
    user.press_key(Qt.Key.Key_K, Qt.KeyboardModifier.ControlModifier)
    user.qtbot.keyClicks(search, "no such command")
    popup = QApplication.activePopupWidget()
    assert popup.model().index(0, 0).data().startswith("No command or tab matches")
    user.qtbot.keyClick(popup, Qt.Key.Key_Return)
    assert (QApplication.activePopupWidget(), user.window.current_tab.view.key) == (None, "mean_gain")


def test_start_page_has_card_for_each_example(open_window):
    user = open_window(at_start_page=True)
    page = user.window.start_page
    for width in (1920, 900, 1366):
        user.window.resize(width, 700)
        user.qtbot.wait(20)
        user.qtbot.waitUntil(lambda: not page.horizontalScrollBar().isVisible())
    assert {example.title for example in list_examples()} <= set(page.buttons)
    assert page.buttons["SDA OCT class, 2.5 Gbaud OOK"].spec.subtitle == "2.5 W, 80 mm"
    example = next(example for example in list_examples() if example.name == "short-range")
    page.buttons[example.title].setFocus()
    user.press_key(Qt.Key.Key_Return)
    assert (user.window.start_page, user.scenario["link.range"]) == (None, 10e3)
    assert example.notes in user.window.message_pane.get_text("example")


def test_thumbnails_match_their_examples(qapp):
    for example in list_examples():
        for is_dark in (False, True):
            path = example.get_thumbnail_path(is_dark=is_dark)
            stored_digest = QImageReader(str(path)).text(DIGEST_KEY)
            assert stored_digest == compute_source_digest(example), f"{path.name} is stale: run `make screenshots`."


def test_main_window_imports_without_pyqtgraph():
    code = "import sys, oisl_gui.startup.application; sys.exit('pyqtgraph' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


def test_action_button_does_not_resize_plots(user):
    tab = user.window.current_tab
    user.qtbot.waitUntil(lambda: tab.page is not None)
    heights = []
    for actions in ([], [Action("Apply", {"tx.power": 1})]):
        tab.runner.result_ready.emit(replace(tab.page, actions=actions))
        user.qtbot.wait(20)
        heights.append(tab.page_view.height())
    assert tab.buttons[0].isVisible() and heights[0] == heights[1]


def test_save_dialog_rejects_absolute_path_as_name(qtbot, tmp_path):
    dialog = NameDialog(None, "Save the session as", str(tmp_path / "star.oisl"), allow_file=True)
    qtbot.addWidget(dialog)
    dialog.show()
    qtbot.keyClick(dialog.entry, Qt.Key.Key_Return)
    assert (dialog.answer, dialog.isVisible()) == ("", True)
    assert "To a file instead" in dialog.error_label.plain_text
