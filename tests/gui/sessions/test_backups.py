"""Every session or preset file that the window overwrites or deletes can be restored."""

import pytest
from PySide6.QtCore import Qt

import oisl_core
from oisl_core.files.sessions.backups import BackupDirectory
from oisl_core.files.sessions.presets import save_preset
from oisl_core.files.sessions.session_format import load_session, save_session
from oisl_core.views.session import Session
from tests.filesystem_faults import deny_writes
from tests.gui.sessions.test_backup_store import list_backup_entries, restore_backup
from tests.helpers import build_scenario

OLD_SESSION = Session(build_scenario(tx_power=7), notes="My notes").with_pin("Baseline")


def replace_by_name(user, path):
    with user.answer_dialogs(user.make_name_answer("Old"), "Replace it"):
        user.click_menu("File", "Save as")


def replace_by_file(user, path):
    with user.answer_dialogs(path.with_suffix(""), "Yes"):
        user.click_menu("File", "Save to a file")


def delete_in_library(user, path):
    def delete_session(dialog):
        user.press_button(dialog, "Delete")
        user.press_button(dialog, "Close")

    with user.answer_dialogs(delete_session, "Delete"):
        user.click_menu("File", "Open,")


def replace_from_python(user, path):
    oisl_core.save_session(build_scenario(tx_power=1), path)


@pytest.mark.parametrize("action", [replace_by_name, replace_by_file, delete_in_library, replace_from_python])
def test_replaced_or_deleted_session_can_be_restored(user, action):
    path = user.window.session_manager.library.prepare_path("Old")
    save_session(path, OLD_SESSION)
    action(user, path)
    assert not path.exists() or load_session(path) != OLD_SESSION
    restore_backup(user, "Old (1000 km, 7 W)")
    assert user.window.document.session == OLD_SESSION


def test_overwrite_backs_up_external_version(user):
    path = user.save_as("Old")
    save_session(path, OLD_SESSION)
    with user.answer_dialogs("Overwrite"):
        user.click_menu("File", "Save")
    assert (load_session(path), user.window.isWindowModified()) == (Session(), False)
    restore_backup(user, "7 W")
    assert (user.window.document.session, user.window.session_manager.path) == (OLD_SESSION, path)


def test_save_backs_up_previous_version(user):
    user.set_parameter("tx.power", "7")
    user.save_as("Old")
    user.set_parameter("tx.power", "8")
    user.click_menu("File", "Save")
    restore_backup(user, "7 W")
    assert user.scenario["tx.power"] == 7


@pytest.mark.parametrize("action", [replace_by_name, delete_in_library])
def test_unreadable_session_is_backed_up_byte_for_byte(user, config, action):
    path = user.window.session_manager.library.prepare_path("Old")
    path.write_bytes(b'{"format_version": 99}')
    action(user, path)
    (backup,) = BackupDirectory(config).list_backups()
    assert backup.path.read_bytes() == b'{"format_version": 99}'
    with user.answer_dialogs("OK") as texts:
        restore_backup(user, "Old (not a readable session)")
    assert str(backup.path) in texts[0]


@pytest.mark.parametrize("button", ["Delete", "Save mine as a preset"])
def test_replaced_or_deleted_preset_can_be_restored(user, config, button):
    path = save_preset(config, "Mine", OLD_SESSION)

    def press_preset_button(dialog):
        dialog.names.setCurrentItem(dialog.names.findItems("Mine", Qt.MatchFlag.MatchExactly)[0])
        user.press_button(dialog, button)
        user.press_button(dialog, "Cancel")

    answers = ["Delete"] if button == "Delete" else [user.make_name_answer("Mine"), "Replace it"]
    with user.answer_dialogs(press_preset_button, *answers):
        user.click_menu("File", "Presets")
    assert not path.exists() or load_session(path).scenario["tx.power"] != 7
    restore_backup(user, "Mine (1000 km, 7 W)")
    assert user.scenario["tx.power"] == 7


def test_failed_backup_requires_confirmation_except_for_own_file(user, config):
    path = user.window.session_manager.library.prepare_path("Old")
    save_session(path, OLD_SESSION)
    with deny_writes(config / "replaced"):
        with user.answer_dialogs(user.make_name_answer("Old"), "Replace it", "Go back") as texts:
            user.click_menu("File", "Save as")
        assert ("no permission" in texts[-1], load_session(path)) == (True, OLD_SESSION)
        with user.answer_dialogs(user.make_name_answer("Old"), "Replace it", "Continue without a backup"):
            user.click_menu("File", "Save as")
        user.set_parameter("tx.power", "8")
        user.click_menu("File", "Save")
    assert load_session(path).scenario["tx.power"] == 8
    assert "Cannot back up" in user.window.statusBar().currentMessage()


def test_long_list_starts_with_designs_and_continues_in_submenu(user, config, tmp_path):
    BackupDirectory(config).back_up_session(Session(title="Design"), None, "a preset")
    for index in range(30):
        save_session(tmp_path / f"case {index}.oisl", Session(notes=str(index)))
        replace_from_python(user, tmp_path / f"case {index}.oisl")
    assert "Design" in list_backup_entries(user)[0]
    oldest = BackupDirectory(config).list_backups()[-2]
    user.click_menu("File", "Replaced designs", "More", f"{oldest.time:%d %b %H:%M}   case 0 ")
    assert user.window.document.session.notes == "0"
