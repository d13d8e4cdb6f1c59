"""Every operation that replaces a session creates a backup that persists across restarts."""

import errno
import os

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QMenu

from oisl_core.files.sessions.session_format import load_session, save_session
from oisl_core.views.session import Session
from oisl_gui.startup import launch
from oisl_gui.startup.application import open_initial_session
from oisl_gui.widgets.file_backup import BACKUPS_MENU
from tests.helpers import ROOT, load_examples

SAMPLE = ROOT / "tests/core/files/sessions/samples/format-1.oisl"


def list_backup_entries(user):
    menu = next(child for child in user.window.findChildren(QMenu) if child.title() == "Replaced &designs")
    menu.aboutToShow.emit()
    return [action.text() for action in menu.actions() if action.isEnabled()]


def restore_backup(user, text):
    entry = next(label for label in list_backup_entries(user) if text in label)
    user.click_menu("File", "Replaced designs", entry.replace("&", ""))


def open_example(user):
    user.click_menu("Examples", "Fig. 4")


def apply_preset(user, keep_own=True, title="SDA OCT class, 2.5"):
    def select_preset(dialog):
        dialog.names.setCurrentItem(dialog.names.findItems(title, Qt.MatchFlag.MatchStartsWith)[0])
        if not keep_own:
            user.click_checkbox(dialog.keep_own_checkbox)
        user.press_button(dialog, "Use it")

    with user.answer_dialogs(select_preset):
        user.click(user.window.panel.preset_button)


def make_start_page_operation(text):
    def run_operation(user):
        user.click_menu("File", "Start page")
        user.click(user.window.start_page.buttons[text])

    return run_operation


def make_menu_operation(*path, answers=()):
    def run_operation(user):
        with user.answer_dialogs(*answers):
            user.click_menu(*path)

    return run_operation


def make_compare_operation(button):
    def run_operation(user):
        user.open_tab("compare")
        user.trigger_action(button, "A")

    return run_operation


def replace_pin(user):
    with user.answer_dialogs(user.make_name_answer("A"), "Replace it"):
        user.click_menu("Edit", "Pin this design")


def drop_sample_file(user):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(SAMPLE)])
    event_arguments = Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    with user.answer_dialogs("Discard"):
        for event_type in (QDragEnterEvent, QDropEvent):
            QApplication.sendEvent(
                user.window.windowHandle(), event_type(QPointF(user.window.width() - 200, 300), *event_arguments)
            )


OPERATIONS = {
    "example": open_example,
    "preset": apply_preset,
    "start page's terminal": make_start_page_operation("SDA OCT class, 2.5 Gbaud OOK"),
    "start page's paper": make_start_page_operation("The paper's link"),
    "reset": make_menu_operation("Edit", "Reset to the"),
    "new": make_menu_operation("File", "New", answers=["Discard"]),
    "open": make_menu_operation("File", "Open a file", answers=[SAMPLE, "Discard"]),
    "library": make_menu_operation("File", "Open,", answers=["Open", "Discard"]),
    "recent": make_menu_operation("File", "Recent", "Other", answers=["Discard"]),
    "drop": drop_sample_file,
    "pin": make_compare_operation("Go back to"),
    "unpin": make_compare_operation("Unpin"),
    "pin again": replace_pin,
}


@pytest.mark.parametrize("operation", OPERATIONS)
def test_replaced_session_can_be_restored_after_restart(open_window, operation):
    first = open_window()
    other_path = first.window.session_manager.library.prepare_path("Other")
    save_session(other_path, Session())
    first.window.preferences.add_recent_path(other_path)
    first.pin_design("A")
    first.set_parameter("tx.power", "7")
    original_session = first.window.document.session
    OPERATIONS[operation](first)
    assert first.window.document.session != original_session
    header = first.window.message_pane.header
    assert any(label.isVisible() and BACKUPS_MENU in label.plain_text for label in (header.message, header.status))
    assert BACKUPS_MENU in first.window.message_pane.get_text("notice")
    assert first.window.close()
    second = open_window()
    restore_backup(second, "Untitled (1000 km, 7 W)")
    assert (second.window.document.session, second.window.isWindowModified()) == (original_session, True)


def test_changes_discarded_on_quit_are_restored_with_their_path(open_window):
    first = open_window()
    path = first.save_as("R&D")
    first.set_parameter("tx.power", "7")
    with first.answer_dialogs("Discard"):
        first.qtbot.keyClick(first.window, Qt.Key.Key_Q, Qt.KeyboardModifier.ControlModifier)
        first.window.show()
    second = open_window()
    restore_backup(second, "R&&D (1000 km, 7 W), before quitting")
    assert (second.scenario["tx.power"], second.window.session_manager.path) == (7, path)


def test_restore_backs_up_open_session_and_preserves_its_file(user):
    user.set_parameter("tx.power", "7")
    open_example(user)
    path = user.save_as("Figure")
    user.set_parameter("tx.power", "8")
    restore_backup(user, "7 W")
    assert (user.scenario["tx.power"], user.window.session_manager.path) == (7, None)
    restore_backup(user, "8 W")
    assert user.scenario["tx.power"] == 8
    assert load_session(path).scenario["tx.power"] != 8


@pytest.mark.parametrize("options", [[str(SAMPLE)], ["--preset", "sda-oct-class"], ["--set", "tx.power=2W"]])
@pytest.mark.parametrize("button", ["restore_button", "discard_button", "close_button"])
def test_start_with_options_preserves_previous_and_new_session(open_window, monkeypatch, options, button):
    first = open_window()
    first.set_parameter("tx.power", "7")
    assert first.window.close()
    with monkeypatch.context() as patch:
        patch.setattr(type(first.window), "recover", lambda *_, **__: None)
        second = open_window()
    open_initial_session(second.window, launch._parse_arguments(options))
    second.set_parameter("tx.power", "8 W")
    answers = ["Discard"] if button == "restore_button" else []
    with second.answer_dialogs(*answers):
        second.click(getattr(second.window.recovery_bar, button))
    answers = ["Discard"] if second.window.session_manager.path else []
    with second.answer_dialogs(*answers):
        assert second.window.close()
        second.window.show()
    third = open_window()
    powers = {third.scenario["tx.power"]}
    powers |= {
        load_session(backup.path).scenario["tx.power"]
        for backup in third.window.session_manager.backups.store.list_backups()
    }
    if third.window.recovery_bar.isVisible():
        with third.answer_dialogs("Discard"):
            third.click(third.window.recovery_bar.restore_button)
        powers.add(third.scenario["tx.power"])
    assert powers >= {7, 8}


def test_browsing_examples_and_presets_creates_one_backup(user):
    user.set_parameter("tx.power", "7")
    for sample in list(load_examples().values())[:3]:
        user.click_menu("Examples", sample.title)
    for title in ("SDA OCT class, 2.5", "EDRS", "Tesat"):
        apply_preset(user, title=title)
    (entry,) = list_backup_entries(user)
    assert "7 W" in entry


def test_two_windows_share_backups(open_window):
    users = []
    for power in ("7", "8"):
        users.append(open_window())
        users[-1].set_parameter("tx.power", power)
        open_example(users[-1])
    assert len(list_backup_entries(users[0])) == 2
    restore_backup(users[1], "7 W")
    assert users[1].scenario["tx.power"] == 7


def test_failed_backup_requires_confirmation(user, monkeypatch):
    def raise_disk_full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    user.set_parameter("tx.power", "7")
    monkeypatch.setattr(os, "fsync", raise_disk_full)
    with user.answer_dialogs("Go back") as texts:
        open_example(user)
    assert "no space left" in texts[0]
    with user.answer_dialogs("Discard", "Cancel"):
        user.click_menu("File", "New")
    assert user.scenario["tx.power"] == 7
    with user.answer_dialogs("Continue without a backup"):
        open_example(user)
    assert (user.scenario["tx.power"], list_backup_entries(user), user.window.message_pane.get_text("notice")) == (
        0.5,
        [],
        "",
    )


def test_corrupt_backup_is_rejected_and_changes_nothing(user):
    user.set_parameter("tx.power", "7")
    open_example(user)
    user.window.session_manager.backups.store.list_backups()[0].path.write_text("{")
    before = user.window.document.session
    with user.answer_dialogs("OK"):
        restore_backup(user, "7 W")
    assert user.window.document.session == before


@pytest.mark.parametrize(("keep_own", "range_m"), [(True, 2.5e6), (False, 5.5e6)])
def test_preset_keeps_users_range_unless_asked_not_to(user, keep_own, range_m):
    user.set_parameter("link.range", "2500")
    user.set_parameter("tx.power", "7")
    apply_preset(user, keep_own)
    assert (user.scenario["link.range"], user.scenario["tx.power"]) == (range_m, 2.5)
    assert user.window.panel.rows["link.range"].reset_button.isVisible() == keep_own
    assert "7 W → 2.5 W" in user.window.message_pane.get_text("notice")


def test_preset_names_are_not_clipped(user):
    def check_names(dialog):
        names, metrics = dialog.names, dialog.names.fontMetrics()
        for item in map(names.item, range(names.count())):
            box = names.visualItemRect(item)
            assert box.right() <= names.viewport().width()
            assert metrics.boundingRect(box, Qt.TextFlag.TextWordWrap, item.text()).height() <= box.height()
        dialog.reject()

    with user.answer_dialogs(check_names):
        user.click(user.window.panel.preset_button)
    user.click_menu("File", "Start page")
    assert all(button.text().replace("\n", " ") == text for text, button in user.window.start_page.buttons.items())


def test_table_replaced_by_import_can_be_restored_after_restart(open_window, tmp_path):
    first = open_window()
    for density in (100, 200):
        (tmp_path / "shaker.csv").write_text(f"Frequency (Hz),PSD (urad^2/Hz)\n1,{density}\n100,1\n")
        with first.answer_dialogs(tmp_path / "shaker.csv", "Load", "Before tracking"):
            first.click_menu("File", "Load a vibration")
    assert first.window.close()
    second = open_window()
    restore_backup(second, "loading")
    assert second.scenario["platform.spectrum"].columns["psd"][0] == pytest.approx(100e-12, rel=1e-9, abs=0)
