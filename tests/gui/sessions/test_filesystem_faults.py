"""The window under Windows file system conditions: locked files, reserved names, and a second process."""

import hashlib
import json
import subprocess
import sys

from oisl_core.files.exports.export_directory import MANIFEST_FILE
from oisl_core.files.filesystem.os_access import find_windows_name_error
from oisl_core.files.sessions.session_format import load_session, save_session
from oisl_core.views.session import Session
from oisl_gui.startup import launch
from tests.filesystem_faults import (
    EXCLUSIVE,
    deny_writes,
    enforce_max_path,
    lock_file,
    read_directory,
    requires_file_locks,
)
from tests.helpers import ROOT

OTHER_WINDOW_SCRIPT = """
import logging, sys, time
from oisl_core.files.filesystem.user_directories import get_config_directory
from oisl_gui.startup.application import get_application
from oisl_gui.shell.window import MainWindow
from oisl_gui.state.log import start_log
start_log()
app = get_application()
window = MainWindow(get_config_directory())
window.preferences.put("decimal_comma", True)
window.preferences.add_recent_path(get_config_directory() / "theirs.oisl")
window.document.edit_scenario(window.document.scenario.replace({"link.range": "4321 km"}), "")
while not list(get_config_directory().glob("autosave/*.json")):
    app.processEvents()
    time.sleep(0.01)
logging.info("x" * 10**6)
print("ready", flush=True)
sys.stdin.readline()
logging.info("the first goes on")
print("logged", flush=True)
sys.stdin.readline()
"""
LOGGER_SCRIPT = (
    "import logging; from oisl_gui.state.log import start_log; start_log(); logging.info('the second is here')"
)


def write_earlier_export(directory, *names):
    for name in names:
        (directory / name).write_bytes(b"old")
    hashes = dict.fromkeys(names, hashlib.sha256(b"old").hexdigest())
    (directory / MANIFEST_FILE).write_text(json.dumps({"files": hashes}))


def make_unlock_answer(user, file_lock):
    """Return an answer that releases `file_lock` and retries."""

    def answer(dialog):
        file_lock.close()
        user.press_button(dialog, "Try again")

    return answer


@requires_file_locks
def test_locked_workbook_is_written_after_unlock(user, tmp_path):
    path = tmp_path / "2.5 W.xlsx"
    path.write_bytes(b"old")
    with lock_file(path) as file_lock:
        with user.answer_dialogs(tmp_path / "2.5 W", "Replace", "Cancel"):
            user.click_menu("Export", "Export a workbook")
        user.wait_until_idle()
        assert read_directory(tmp_path) == {path.name: b"old"}
        with user.answer_dialogs(
            tmp_path / "2.5 W", "Replace", "Try again", make_unlock_answer(user, file_lock)
        ) as texts:
            user.click_menu("Export", "Export a workbook")
    user.wait_until_idle()
    assert f"{path}: it is open in another program. Close it" in texts[-1]
    assert (list(read_directory(tmp_path)), path.read_bytes()[:2]) == ([path.name], b"PK")


@requires_file_locks
def test_export_all_changes_nothing_while_output_file_is_locked(user, tmp_path):
    user.set_parameter("monte_carlo.samples", "1000")
    write_earlier_export(tmp_path, "session.oisl", "rate.csv", "workbook.xlsx")
    for name in ("~$workbook.xlsx", "mine.xlsx"):
        (tmp_path / name).write_bytes(b"old")
    before = read_directory(tmp_path)
    with lock_file(tmp_path / "rate.csv"), user.answer_dialogs(tmp_path, "Cancel") as texts:
        user.click_menu("Export", "Export all")
    assert "rate.csv: it is open" in texts[-1]
    with (
        lock_file(tmp_path / "workbook.xlsx") as file_lock,
        lock_file(tmp_path / "mine.xlsx"),
        lock_file(tmp_path / "~$workbook.xlsx"),
    ):
        assert read_directory(tmp_path) == before
        with user.answer_dialogs(tmp_path, make_unlock_answer(user, file_lock)):
            user.click_menu("Export", "Export all")
        user.wait_until_idle()
    after = read_directory(tmp_path)
    assert {name for name in after if after[name] == b"old"} == {"~$workbook.xlsx", "mine.xlsx"}
    assert not any(map(find_windows_name_error, after))


def test_headless_export_changes_nothing_if_one_file_is_read_only(qapp, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", qapp.platformName())
    monkeypatch.setattr("oisl_gui.startup.headless._start_qt", lambda: qapp)
    write_earlier_export(tmp_path, "workbook.xlsx")
    before = read_directory(tmp_path)
    (tmp_path / "workbook.xlsx").chmod(0o444)
    assert launch.main(["--export", str(tmp_path)]) == 2
    assert "workbook.xlsx: the file is read-only" in capsys.readouterr().err
    assert read_directory(tmp_path) == before


@requires_file_locks
def test_locked_session_is_saved_after_unlock(user):
    path = user.save_as("A")
    user.set_parameter("link.range", "2500")
    with lock_file(path) as file_lock:
        with user.answer_dialogs("Cancel"):
            user.click_menu("File", "Save")
        assert (user.window.isWindowModified(), load_session(path).scenario) == (True, Session().scenario)
        with user.answer_dialogs(make_unlock_answer(user, file_lock)):
            user.click_menu("File", "Save")
    assert (load_session(path).scenario["link.range"], list(read_directory(path.parent))) == (2.5e6, ["A.oisl"])


@requires_file_locks
def test_exclusively_locked_table_is_reported(user, tmp_path):
    path = tmp_path / "cases.csv"
    path.write_text("link.range [km]\n700\n")
    user.open_tab("batch")
    with lock_file(path, EXCLUSIVE), user.answer_dialogs(path, "OK") as texts:
        user.trigger_action("Load")
    assert f"{path}: it is open in another program. Close it" in texts[-1]


@requires_file_locks
def test_locked_draft_is_not_marked_corrupt_and_hides_no_other_draft(open_window, config):
    (config / "autosave").mkdir()
    for name in "ab":
        save_session(config / f"autosave/{name}.oisl", Session(notes=name))
    with lock_file(config / "autosave/a.oisl", EXCLUSIVE):
        user = open_window()
    user.click(user.window.recovery_bar.restore_button)
    assert user.window.document.session.notes == "b"
    assert open_window().window.recovery_bar.restore_button.isVisible()


def test_read_only_directory_is_rejected_and_session_stays_modified(user, tmp_path):
    user.set_parameter("link.range", "2500")
    for entry in (("File", "Save to a file"), ("Export", "Export data")):
        user.wait_until_idle()
        with deny_writes(tmp_path), user.answer_dialogs(tmp_path / "a", "OK") as texts:
            user.click_menu(*entry)
        assert "no permission" in texts[-1]
    assert (user.window.isWindowModified(), read_directory(tmp_path)) == (True, {})


def test_reserved_and_long_names_persist_after_restart(open_window):
    with enforce_max_path():
        user = open_window()
        for name in ("CON", "COM¹", 'a: "b"?', "Связь 光 " + "x" * 220):
            path = user.save_as(name)
            user.set_parameter("link.range", "2500")
            user.click_menu("File", "Save")
            assert (user.window.session_manager.name, load_session(path).scenario["link.range"]) == (name, 2.5e6)
        save_session(path, Session())
        with user.answer_dialogs("Cancel") as texts:
            user.click_menu("File", "Save")
        assert "changed by another" in texts[0]
        with user.answer_dialogs("Discard"):
            assert user.window.close()
            user.window.show()
        assert open_window().window.session_manager.name == name


def test_second_process_shares_settings_and_log_but_not_active_draft(open_window, config):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([sys.executable, "-c", OTHER_WINDOW_SCRIPT], cwd=ROOT, text=True, **pipes) as other_process:
        try:
            assert "ready\n" in iter(other_process.stdout.readline, "")
            user = open_window()
            assert not user.window.recovery_bar.isVisible()
            own_path = user.save_as("Mine")
            assert user.window.preferences.recent_paths == [own_path, config / "theirs.oisl"]
            assert user.window.preferences.get("decimal_comma", False)
            # The log is now long enough to be rotated, which Windows rejects while it is open.
            subprocess.run([sys.executable, "-c", LOGGER_SCRIPT], cwd=ROOT, check=True, capture_output=True)
            print(file=other_process.stdin, flush=True)
            assert "logged\n" in iter(other_process.stdout.readline, "")
        finally:
            other_process.kill()
    logs = "".join(path.read_text(encoding="utf-8") for path in config.glob("*.log"))
    assert ("the second is here" in logs, "the first goes on" in logs) == (True, True)
    third = open_window()
    third.click(third.window.recovery_bar.restore_button)
    assert third.scenario["link.range"] == 4.321e6
