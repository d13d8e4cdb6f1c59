import os
import subprocess
import sys

import pytest

from oisl_gui.startup import launch, no_console, system_check
from oisl_gui.startup.application import build_qt_arguments
from tests.helpers import ROOT
from tests.launching import measure_first_plot_time

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux lacks Qt's libraries")


@linux_only
def test_missing_libraries_are_named_as_packages(monkeypatch, capsys):
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    monkeypatch.setattr(system_check, "_can_load_library", lambda name: "icccm" not in name and "keysyms" not in name)
    assert launch.main([]) == 1
    assert "sudo apt install libxcb-icccm4 libxcb-keysyms1\n" in capsys.readouterr().err


@linux_only
def test_no_display_is_explained(monkeypatch, capsys):
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(system_check, "_can_load_library", lambda name: True)
    assert launch.main([]) == 1
    assert "display" in capsys.readouterr().err


IMPORT_ORDER_SCRIPT = """
import oisl_gui.startup.application
import pyqtgraph
from PySide6 import QtCore, QtGui, QtOpenGLWidgets, QtWidgets
for module, name in ((QtCore, "QTimer"), (QtGui, "QColor"), (QtWidgets, "QDial")):
    assert name in dir(module)
for name in ("ColorMapWidget", "DataFilterWidget", "RemoteGraphicsView", "ScatterPlotWidget"):
    assert issubclass(getattr(pyqtgraph, name), QtCore.QObject), name
from pyqtgraph.Qt import OpenGLHelpers, QtWidgets as TheirWidgets
assert issubclass(OpenGLHelpers.GraphicsViewGLWidget, QtOpenGLWidgets.QOpenGLWidget)
assert "QDial" in dir(TheirWidgets)
"""


def test_importing_gui_first_leaves_pyqtgraph_and_pyside_complete():
    result = subprocess.run([sys.executable, "-c", IMPORT_ORDER_SCRIPT], cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_conflicting_pyqtgraph_qt_lib_does_not_prevent_startup():
    command = [sys.executable, ROOT / "main.py", "--set=tx.power=1W"]
    assert measure_first_plot_time(command, os.environ | {"PYQTGRAPH_QT_LIB": "PyQt5"}) > 0


def test_bad_input_exits_2(capsys):
    assert launch.main(["--set", "link.range=far"]) == 2
    assert "link.range" in capsys.readouterr().err


def test_qt_arguments_include_positional_arguments(monkeypatch):
    monkeypatch.setattr(sys, "orig_argv", ["python", "-X", "utf8", "main.py", "--session", "a.oisl"])
    monkeypatch.setattr(sys, "argv", ["main.py", "--session", "a.oisl"])
    assert build_qt_arguments() == ["oisl-gui", "utf8", "main.py", "a.oisl"]


def test_worker_stack_is_at_least_8_mib(user):
    assert user.window.workers.pool.stackSize() >= 8 * 2**20


@pytest.mark.parametrize(
    ("arguments", "exit_code", "expected_text"),
    [
        (["--preset", "sda"], 2, "'sda'"),
        (["--colour"], 2, "--colour"),
        (["--version"], 0, "OISL"),
    ],
)
def test_windowed_build_shows_and_logs_what_it_cannot_print(monkeypatch, caplog, arguments, exit_code, expected_text):
    messages = []
    monkeypatch.setattr(no_console, "show_message_box", messages.append)
    monkeypatch.setattr(no_console, "start_log", lambda: None)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        patch.setattr(sys, "stderr", None)
        assert launch.main(arguments) == exit_code
    assert expected_text in messages[0]
    assert (expected_text in caplog.text) == bool(exit_code)


def test_message_box_shows_markup_literally(user, monkeypatch):
    monkeypatch.setattr(no_console, "find_startup_error", lambda: None)
    monkeypatch.delenv("QT_QPA_PLATFORM")
    with user.answer_dialogs("OK") as texts:
        no_console.show_message_box("There is no <b>preset")
    assert texts == ["There is no <b>preset"]
