"""The window does not discard a design of which it holds the only copy."""

import os
import signal
import subprocess
import sys

import pytest

from oisl_core.files.sessions.session_format import load_session, save_session
from oisl_core.views.session import Session
from tests.helpers import ROOT

# Types a value without pressing Enter, and opens a modal dialog if asked to.
PENDING_EDIT_SCRIPT = """
import sys
from PySide6.QtCore import QTimer
from PySide6.QtTest import QTest
from oisl_gui.startup import application, launch
from oisl_gui.widgets import dialogs
app = application.get_application()
def type_value():
    window = next(widget for widget in app.topLevelWidgets() if hasattr(widget, "session_manager"))
    window.activateWindow()
    QTest.qWaitForWindowActive(window)
    entry = window.panel.rows["link.range"].editor.entry
    entry.setFocus()
    entry.selectAll()
    QTest.keyClicks(entry, "4321")
    QTimer.singleShot(100, lambda: print("typed", flush=True))
    if sys.argv[2] == "modal":
        window.close()
QTimer.singleShot(0, type_value)
sys.exit(launch.main([sys.argv[1]]))
"""
EXTERNAL_CHANGES = {
    "deleted": lambda path: path.unlink(),
    "replaced": lambda path: save_session(path, Session(notes="Another design")),
    "corrupted": lambda path: path.write_text("{"),
}


@pytest.mark.parametrize("change", EXTERNAL_CHANGES)
def test_quit_asks_if_file_changed_externally(user, change):
    user.set_parameter("link.range", "2500")
    path = user.save_as("A")
    EXTERNAL_CHANGES[change](path)
    with user.answer_dialogs("Cancel") as texts:
        user.click_menu("File", "Quit")
    assert (str(path) in texts[0], user.window.isVisible(), user.window.isWindowModified()) == (True, True, True)
    with user.answer_dialogs("Save", *([] if change == "deleted" else ["Overwrite"])):
        user.click_menu("File", "New")
    assert load_session(path).scenario["link.range"] == 2.5e6


def test_design_is_autosaved_while_its_file_is_missing(user, config):
    user.set_parameter("link.range", "2500")
    path = user.save_as("A")
    user.window.session_manager.drafts.flush_writes()
    moved_path = path.rename(path.with_name("moved"))
    user.qtbot.waitUntil(lambda: bool(list(config.glob("autosave/*.json"))), timeout=20_000)
    (draft,) = config.glob("autosave/*.oisl")
    assert (load_session(draft).scenario["link.range"], user.window.isWindowModified()) == (2.5e6, True)
    moved_path.rename(path)
    user.qtbot.waitUntil(lambda: not draft.exists(), timeout=20_000)
    assert not user.window.isWindowModified()


def test_file_that_is_rewritten_with_same_content_stays_saved(user):
    user.set_parameter("link.range", "2500")
    path = user.save_as("A")
    os.utime(path, (10**9, 10**9))
    with user.answer_dialogs() as texts:
        user.click_menu("File", "New")
    assert (texts, user.window.session_manager.path) == ([], None)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows delivers neither signal to a handler")
@pytest.mark.parametrize(("name", "state"), [("SIGTERM", "typing"), ("SIGHUP", "modal")])
def test_termination_signal_keeps_last_edit(open_window, tmp_path, name, state):
    save_session(tmp_path / "A.oisl", Session())
    command = [sys.executable, "-c", PENDING_EDIT_SCRIPT, tmp_path / "A.oisl", state]
    signal_number = getattr(signal, name)
    # The test runner may itself run under nohup.
    previous_handler = signal.signal(signal_number, signal.SIG_DFL)
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        signal.signal(signal_number, previous_handler)
        try:
            assert process.stdout.readline() == "typed\n"
            process.send_signal(signal_number)
            assert process.wait(60) == 128 + signal_number
        finally:
            process.kill()
    user = open_window()
    user.click(user.window.recovery_bar.restore_button)
    assert (user.scenario["link.range"], user.window.session_manager.path) == (4.321e6, tmp_path / "A.oisl")
    assert load_session(tmp_path / "A.oisl") == Session()


@pytest.mark.parametrize("machine", ["old-laptop\n0123456789abcdef0123456789abcdef\nboot\n", "old-laptop\n"])
def test_draft_that_is_locked_by_another_machine_is_offered(open_window, config, machine):
    (config / "autosave").mkdir()
    save_session(config / "autosave/a.oisl", Session(notes="From the old laptop"))
    (config / "autosave/a.lock").write_bytes(f"{os.getpid()}\npython\n{machine}".encode())
    user = open_window()
    user.click(user.window.recovery_bar.restore_button)
    assert user.window.document.session.notes == "From the old laptop"


def test_running_window_keeps_its_draft_when_host_name_changes(open_window, config, monkeypatch):
    first = open_window()
    first.set_parameter("link.range", "2500")
    first.qtbot.waitUntil(lambda: bool(list(config.glob("autosave/*.json"))))
    monkeypatch.setattr("oisl_gui.sessions.drafts._is_local_lock", lambda _: False)
    assert not open_window().window.recovery_bar.isVisible()
