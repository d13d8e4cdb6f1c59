"""Exports and saves leave the user's own files and the design's inputs unchanged."""

import json

import pytest
from PySide6.QtCore import Qt

from oisl_core import InputError
from oisl_core.files.exports import workbook_writer
from oisl_core.files.exports.export_directory import MANIFEST_FILE
from oisl_core.files.sessions.paper import load_paper_figures
from oisl_core.files.sessions.session_format import load_session, save_session
from oisl_core.views.session import Session
from oisl_gui.export import session_export
from oisl_gui.startup import headless, launch
from oisl_gui.startup.application import open_initial_session
from tests.filesystem_faults import read_directory
from tests.gui.sessions.test_backup_store import restore_backup

SPECTRUM = "Frequency (Hz),PSD (urad^2/Hz)\n1,100\n100,1\n"
APPROVE = "Replace or remove them"


@pytest.fixture(autouse=True)
def limit_exported_views(monkeypatch):
    """Skip the slow studies. test_export.py exports every tab."""
    original_compute_page = session_export.compute_page

    def compute_or_skip(session, key, progress):
        return (
            original_compute_page(session, key, progress)
            if key in ("budget", "rate")
            else session_export.Page("Skipped.", [])
        )

    monkeypatch.setattr(session_export, "compute_page", compute_or_skip)


@pytest.fixture
def run_export(qapp, monkeypatch, capsys):
    monkeypatch.setenv("QT_QPA_PLATFORM", qapp.platformName())
    monkeypatch.setattr(headless, "_start_qt", lambda: qapp)
    return lambda directory, *options: (launch.main(["--export", str(directory), *options]), capsys.readouterr().err)


def export_all(user, directory, *answers):
    with user.answer_dialogs(directory, *answers) as texts:
        user.click_menu("Export", "Export all")
        user.wait_until_idle()
    return texts[1:]


@pytest.mark.parametrize("name", ["report.pdf", "rate.csv"])
def test_export_all_prompts_before_replacing_user_file(user, tmp_path, name):
    for user_file_name in (name, "rate-notes.csv"):
        (tmp_path / user_file_name).write_bytes(b"mine")
    before = read_directory(tmp_path)
    (question,) = export_all(user, tmp_path, lambda _: user.press_key(Qt.Key.Key_Return))
    assert (name in question, "rate-notes" in question, read_directory(tmp_path)) == (True, False, before)
    export_all(user, tmp_path, APPROVE)
    assert [name for name, content in read_directory(tmp_path).items() if content == b"mine"] == ["rate-notes.csv"]


def test_second_export_replaces_first_and_keeps_backup(user, tmp_path, monkeypatch):
    user.set_parameter("tx.power", "7")
    export_all(user, tmp_path)
    assert (tmp_path / "rate.csv").exists()
    user.set_parameter("tx.power", "8")
    monkeypatch.setattr(session_export, "compute_page", lambda *_: session_export.Page("No result.", []))
    assert export_all(user, tmp_path) == []
    assert set(read_directory(tmp_path)) == {*session_export.FIXED_FILE_NAMES, MANIFEST_FILE}
    assert load_session(tmp_path / "session.oisl").scenario["tx.power"] == 8
    restore_backup(user, "before Export all")
    assert user.scenario["tx.power"] == 7


def test_cancelled_export_writes_nothing(user, tmp_path):
    with user.answer_dialogs(tmp_path):
        user.click_menu("Export", "Export all")
    user.press_key(Qt.Key.Key_Escape)
    user.wait_until_idle()
    assert ("cancelled" in user.window.statusBar().currentMessage(), read_directory(tmp_path)) == (True, {})


def test_export_all_does_not_replace_open_session(user, tmp_path):
    with user.answer_dialogs(tmp_path / "session.oisl"):
        user.click_menu("File", "Save to a file")
    before = read_directory(tmp_path)
    (message,) = export_all(user, tmp_path, "OK")
    assert ("the open session" in message, read_directory(tmp_path)) == (True, before)


def test_imported_file_is_protected_after_restart(open_window, tmp_path):
    path = tmp_path / "rate.csv"
    path.write_text(SPECTRUM)
    first_user = open_window()
    with first_user.answer_dialogs(path, "Load", "Before tracking"):
        first_user.click_menu("File", "Load a vibration")
    assert first_user.window.close()
    user = open_window()
    user.open_tab("rate")
    with user.answer_dialogs(path, "Yes", "OK") as texts:
        user.click_menu("Export", "Export data")
    (message,) = export_all(user, tmp_path, "OK")
    assert ("an imported file" in texts[-1], "an imported file" in message) == (True, True)
    assert (list(read_directory(tmp_path)), path.read_text()) == (["rate.csv"], SPECTRUM)


def test_command_line_input_files_are_protected_in_window(user, tmp_path):
    (tmp_path / "spectrum.csv").write_text(SPECTRUM)
    save_session(tmp_path / "partner.oisl", Session(notes="Theirs"))
    before = read_directory(tmp_path)
    options = [f"--set=platform.spectrum={tmp_path / 'spectrum.csv'}", f"--partner={tmp_path / 'partner.oisl'}"]
    open_initial_session(user.window, launch._parse_arguments(options))
    user.open_tab("rate")
    for menu_path, name in ((("Export", "Export data"), "spectrum.csv"), (("File", "Save to a file"), "partner.oisl")):
        with user.answer_dialogs(tmp_path / name, "Yes", "OK") as texts:
            user.click_menu(*menu_path)
        assert "an imported file" in texts[-1]
    assert read_directory(tmp_path) == before


def test_export_does_not_replace_open_session_with_other_suffix(user, tmp_path):
    save_session(tmp_path / "design.csv", Session(notes="Mine"))
    with user.answer_dialogs(tmp_path / "design.csv"):
        user.click_menu("File", "Open a file")
    user.open_tab("rate")
    with user.answer_dialogs(tmp_path / "design.csv", "Yes", "OK") as texts:
        user.click_menu("Export", "Export data")
    assert ("the open session" in texts[-1], load_session(tmp_path / "design.csv").notes) == (True, "Mine")


def test_workbook_export_lists_csv_files_to_replace(user, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook_writer, "MAX_SHEET_ROWS", 200)
    user.open_tab("rate")
    with user.answer_dialogs(tmp_path / "design.xlsx", "Write them as CSV"):
        user.click_menu("Export", "Export a workbook")
        user.wait_until_idle()
    user.wait_until_idle()
    (tmp_path / "design.xlsx").unlink()
    path = next(tmp_path.glob("design-*.csv"))
    path.write_bytes(b"mine")
    with user.answer_dialogs(tmp_path / "design.xlsx", "Cancel") as texts:
        user.click_menu("Export", "Export a workbook")
        user.wait_until_idle()
    assert (path.name in texts[-1], path.read_bytes()) == (True, b"mine")


@pytest.mark.parametrize("name", ["report.pdf", "rate.csv"])
def test_export_command_rejects_existing_user_file(run_export, tmp_path, name):
    (tmp_path / name).write_bytes(b"mine")
    exit_code, message = run_export(tmp_path)
    assert (exit_code, name in message, read_directory(tmp_path)) == (2, True, {name: b"mine"})


def test_export_command_replaces_earlier_export_unless_it_is_input(run_export, tmp_path):
    for power in (7, 8):
        assert run_export(tmp_path, f"--set=tx.power={power}W") == (0, "")
        assert load_session(tmp_path / "session.oisl").scenario["tx.power"] == power
    before = read_directory(tmp_path)
    assert set(json.loads(before[MANIFEST_FILE])["files"]) == set(before) - {MANIFEST_FILE}
    exit_code, message = run_export(tmp_path, str(tmp_path / "session.oisl"), "--set=tx.power=9W")
    assert (exit_code, "--session" in message, read_directory(tmp_path)) == (2, True, before)


def test_paper_figures_replace_only_earlier_export(qapp, tmp_path, monkeypatch):
    name, figure = next(iter(load_paper_figures().items()))
    monkeypatch.setattr(headless, "_start_qt", lambda: qapp)
    monkeypatch.setattr(headless, "load_paper_figures", lambda: {name: figure})
    for _ in range(2):
        headless.export_paper_figures(tmp_path)
    assert set(read_directory(tmp_path)) == {f"{name}.png", f"{name}.pdf", "report.pdf", MANIFEST_FILE}
    (tmp_path / "report.pdf").write_bytes(b"annotated")
    before = read_directory(tmp_path)
    with pytest.raises(InputError, match=r"report\.pdf"):
        headless.export_paper_figures(tmp_path)
    assert read_directory(tmp_path) == before
