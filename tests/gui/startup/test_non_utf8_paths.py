"""File and directory names that are not UTF-8, such as those from an old archive or another system."""

import sys

import pytest

from oisl_core import Scenario, save_session
from oisl_gui.startup import launch
from oisl_gui.startup.application import build_qt_arguments
from tests.helpers import ROOT
from tests.launching import measure_first_plot_time

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems allow only Unicode in names")
# As `os.fsdecode` gives it on Linux. On Windows that would raise, before the tests could be skipped.
LATIN_1 = b"caf\xe9".decode(errors="surrogateescape")


@pytest.fixture
def session_file(tmp_path):
    (tmp_path / LATIN_1).mkdir()
    path = tmp_path / LATIN_1 / f"{LATIN_1}.oisl"
    save_session(Scenario().replace({"tx.power": 7}), path)
    return path


def test_non_utf8_session_opens_from_command_line(session_file):
    assert measure_first_plot_time([sys.executable, ROOT / "main.py", session_file]) > 0


def test_qt_arguments_exclude_non_utf8_names(monkeypatch):
    monkeypatch.setattr(sys, "orig_argv", ["python", "main.py", "--export", LATIN_1, "plain.oisl"])
    monkeypatch.setattr(sys, "argv", ["main.py"])
    assert build_qt_arguments() == ["oisl-gui", "main.py", "plain.oisl"]


def test_non_utf8_session_is_saved_and_reopened(open_window, session_file):
    first = open_window()
    first.window.session_manager.load(session_file)
    first.set_parameter("tx.power", "8")
    first.click_menu("File", "Save")
    first.window.close()
    second = open_window()
    assert (second.window.session_manager.path, second.scenario["tx.power"]) == (session_file, 8)
    assert second.window.preferences.recent_paths == [session_file]


def test_non_utf8_config_directory_is_rejected(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("OISL_CONFIG_DIR", str(tmp_path / LATIN_1))
    assert launch.main([]) == 2
    assert "OISL_CONFIG_DIR" in capsys.readouterr().err
