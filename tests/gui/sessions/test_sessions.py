import errno
import os
import subprocess
import sys

from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication

from oisl_core import Scenario
from oisl_core.files.sessions.library import get_session_name
from oisl_core.files.sessions.session_format import load_session
from oisl_gui.widgets import theme
from tests.helpers import ROOT

SAMPLE = ROOT / "tests/core/files/sessions/samples/format-1.oisl"

CRASH_SCRIPT = """
import os, time
from oisl_core.files.filesystem.user_directories import get_config_directory
from oisl_gui.startup.application import get_application
from oisl_gui.shell.window import MainWindow
app = get_application()
window = MainWindow(get_config_directory())
window.document.edit_scenario(window.document.scenario.replace({"link.range": "4321 km"}), "")
while not list(get_config_directory().glob("autosave/*.json")):
    app.processEvents()
    time.sleep(0.01)
os._exit(9)
"""


def test_named_session_is_restored_after_restart(open_window):
    first = open_window()
    first.set_parameter("tx.power", "27 dBm")
    first.click_checkbox(first.open_tab("rate").controls.editors["holevo"].box)
    first.save_as("<b>LEO/GEO [*] v1.2")
    first.click_menu("View", "Theme", "Dark")
    first.open_tab("cdf")
    assert first.window.close()
    theme.set_theme("light")
    window = open_window().window
    assert window.document.session == first.window.document.session
    assert (window.session_manager.name, window.isWindowModified()) == ("<b>LEO/GEO [*] v1.2", False)
    assert window.windowHandle().title().startswith("<b>LEO/GEO [*] v1.2 —")
    assert window.tabs["cdf"].isVisible()
    assert theme.get_current_theme() is theme.DARK


def test_untitled_session_is_restored_after_restart(open_window):
    first = open_window()
    first.set_parameter("link.range", "2500")
    assert first.window.close()
    second = open_window()
    assert second.scenario["link.range"] == 2.5e6
    assert not second.window.recovery_bar.isVisible()


def test_save_commits_pending_edit(user):
    path = user.save_as("A")
    entry = user.get_editor("link.range").entry
    user.qtbot.waitUntil(entry.hasFocus)
    entry.selectAll()
    user.qtbot.keyClicks(entry, "777")
    user.press_key(Qt.Key.Key_S, Qt.KeyboardModifier.ControlModifier)
    assert load_session(path).scenario["link.range"] == 777e3


def test_unsaved_changes_require_confirmation(user):
    path = user.save_as("A")
    user.set_parameter("link.range", "2500")
    with user.answer_dialogs("Cancel"):
        assert not user.window.close()
    with user.answer_dialogs("Save"):
        user.click_menu("File", "New")
    assert user.scenario == Scenario()
    user.click_menu("File", "Recent", "A")
    assert (user.window.session_manager.path, user.scenario["link.range"]) == (path, 2.5e6)


def test_draft_is_offered_after_crash(open_window):
    assert subprocess.run([sys.executable, "-c", CRASH_SCRIPT], cwd=ROOT, timeout=120).returncode == 9
    user = open_window()
    assert "properly" in user.window.recovery_bar.message.plain_text
    user.click(user.window.recovery_bar.restore_button)
    assert (user.scenario["link.range"], user.window.isWindowModified()) == (4.321e6, True)


def test_draft_with_empty_lock_file_is_offered(open_window, config):
    (config / "autosave").mkdir()
    (config / "autosave/a.oisl").write_bytes(SAMPLE.read_bytes())
    (config / "autosave/a.lock").touch()
    assert open_window().window.recovery_bar.restore_button.isVisible()


def test_corrupt_draft_or_setting_does_not_prevent_startup(open_window, config):
    (config / "autosave").mkdir()
    (config / "autosave/a.oisl").write_bytes(SAMPLE.read_bytes()[:300])
    (config / "settings.ini").write_text("[General]\ngeometry=7\ntheme=a,b\nlast_file=/gone.oisl\n\0")
    user = open_window()
    assert "a.damaged" in user.window.recovery_bar.message.plain_text
    assert (config / "autosave/a.damaged").exists()
    assert user.window.current_tab.page


def test_save_conflict_between_windows_requires_confirmation(open_window, config):
    first = open_window()
    path = first.save_as("Shared")
    first.set_parameter("link.range", "1111")
    first.qtbot.waitUntil(lambda: bool(list(config.glob("autosave/*.json"))))
    second = open_window()
    assert not second.window.recovery_bar.isVisible()
    second.click_menu("File", "Recent", "Shared")
    second.set_parameter("link.range", "2222")
    second.click_menu("File", "Save")
    with first.answer_dialogs("Save under another name", first.make_name_answer("shared"), "Cancel") as texts:
        first.click_menu("File", "Save")
    assert "Shared" in texts[0]
    assert "changed" in texts[0]
    assert load_session(path).scenario["link.range"] == 2.222e6
    with first.answer_dialogs("Overwrite"):
        first.click_menu("File", "Save")
    assert load_session(path).scenario["link.range"] == 1.111e6


def test_full_disk_gives_message_and_loses_nothing(user, monkeypatch):
    def raise_disk_full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = user.save_as("A")
    monkeypatch.setattr(os, "fsync", raise_disk_full)
    user.set_parameter("link.range", "2500")
    with user.answer_dialogs("OK") as texts:
        user.click_menu("File", "Save")
    assert "no space left" in texts[0]
    assert user.window.isWindowModified()
    assert load_session(path).scenario == Scenario()
    user.qtbot.waitUntil(lambda: "autosaved" in user.window.recovery_bar.message.plain_text)


def test_rename_duplicate_delete_and_open(user):
    user.set_parameter("link.range", "2500")
    user.save_as("A")
    session_manager = user.window.session_manager

    def manage_sessions(dialog):
        for button in ("Rename", "Duplicate"):
            user.press_button(dialog, button)
        assert session_manager.name == "B"
        dialog.names.setCurrentRow(0)
        user.press_button(dialog, "Delete")
        assert (session_manager.name, session_manager.is_modified) == ("Untitled", True)
        user.press_button(dialog, "Open")

    with user.answer_dialogs(manage_sessions, user.make_name_answer("B"), "Delete", "Discard"):
        user.click_menu("File", "Open,")
    assert (
        [get_session_name(path) for path in session_manager.library.list_paths()]
        == [session_manager.name]
        == ["B copy"]
    )
    assert user.scenario["link.range"] == 2.5e6


def test_session_saves_to_any_path_and_invalid_file_changes_nothing(user, tmp_path):
    user.set_parameter("link.range", "2500")
    with user.answer_dialogs(tmp_path / "für dich 2.5 W"):
        user.click_menu("File", "Save to a file")
    assert load_session(tmp_path / "für dich 2.5 W.oisl") == user.window.document.session
    (tmp_path / "bad.oisl").write_text("{")
    with user.answer_dialogs(tmp_path / "bad.oisl", "OK") as texts:
        user.click_menu("File", "Open a file")
    assert "bad.oisl" in texts[1]
    assert "truncated" in texts[1]
    assert user.scenario["link.range"] == 2.5e6


def test_dropped_file_opens(user):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(SAMPLE)])
    event_arguments = Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    plot_position = QPointF(user.window.width() - 200, 300)
    for event_type in (QDragEnterEvent, QDropEvent):
        QApplication.sendEvent(user.window.windowHandle(), event_type(plot_position, *event_arguments))
    user.qtbot.waitUntil(lambda: user.window.document.session == load_session(SAMPLE))
