import logging
import re
import sys
import tomllib
from importlib import metadata

import pytest
from PySide6.QtWidgets import QMessageBox

from oisl_gui.help.desktop_entry import format_desktop_entry
from oisl_gui.help.notices import collect_notices
from oisl_gui.startup import exception_hook
from tests.helpers import ROOT


def test_about_dialog_shows_citation_and_licences(user):
    def check_dialog(dialog):
        assert "10.1109/TVT.2025.3549724" in dialog.citation.plain_text
        assert all(name in dialog.notices.toPlainText() for name in ("LESSER GENERAL", "NumPy Developers"))
        user.press_button(dialog, "Close")

    with user.answer_dialogs(check_dialog):
        user.click_menu("Help", "About")


def test_every_dependency_has_a_notice():
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    notices = collect_notices().lower()
    for name in (re.match(r"[\w-]+", dependency)[0] for dependency in dependencies):
        assert f"\n{name} {metadata.version(name)}\n".lower() in notices


@pytest.mark.parametrize(
    ("field", "text"), [("License-Expression: MIT", "MIT"), ("License: BSD", "BSD"), ("", "no licence")]
)
def test_library_without_licence_file_may_lack_either_metadata_field(field, text, tmp_path, monkeypatch):
    (tmp_path / "METADATA").write_text(f"Name: lib\nVersion: 9.9\n{field}\n")
    monkeypatch.setattr(metadata, "distribution", lambda name: metadata.PathDistribution(tmp_path))
    assert text in collect_notices().partition("colorama 9.9")[2]


def test_unhandled_exception_is_logged_and_shown_once_with_log_path(user, config, caplog):
    for _ in range(2):
        exception_hook.report_uncaught_exception(KeyError, KeyError("boom"), None)
    (message_box,) = user.window.findChildren(QMessageBox)
    assert str(config / "oisl.log") in message_box.text()
    assert [record.levelno for record in caplog.records] == [logging.ERROR] * 2
    message_box.close()


@pytest.mark.skipif(sys.platform != "linux", reason="desktop entries are Linux's")
def test_desktop_entry_is_installed_with_quoted_path(user, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    user.click_menu("Help", "Add to the desktop")
    assert sys.executable in (tmp_path / "applications/oisl-workbench.desktop").read_text()
    assert 'Exec="/a b/\\\\$x 5%%" %f' in format_desktop_entry(["/a b/$x 5%"], "%f", "icon")
