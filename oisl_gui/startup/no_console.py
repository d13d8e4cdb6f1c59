"""Logs the output of a process that has no terminal, and shows it in a message box."""

import ctypes
import io
import logging
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout, suppress

from oisl_core.about import NAME
from oisl_gui.startup.system_check import find_startup_error
from oisl_gui.state.log import format_exception_message, start_log

_INTERNAL_ERROR_EXIT_CODE = 1
_WINDOWS_ERROR_ICON = 0x10


def has_no_console() -> bool:
    """Return whether stderr is unreadable: a windowed build on Windows has none, and a desktop may discard it."""
    if sys.stderr is None:
        return True
    if sys.platform == "win32":
        return False
    with suppress(OSError, ValueError):
        return os.path.samestat(os.fstat(sys.stderr.fileno()), os.stat(os.devnull))  # noqa: PTH116
    return False


def run_with_message_box(command: Callable[[], int]) -> int:
    """Run a command and return its exit code. Its errors, or output such as that of --help, go in a message box."""
    output = io.StringIO()
    errors = io.StringIO()
    try:
        with redirect_stdout(sys.stdout or output), redirect_stderr(errors):
            exit_code = command()
    except SystemExit as system_exit:
        exit_code = int(system_exit.code or 0)
    except Exception as error:
        start_log()
        logging.exception("Failed to start")
        exit_code = _INTERNAL_ERROR_EXIT_CODE
        errors = io.StringIO(format_exception_message(error))
    if exit_code:
        message = errors.getvalue().strip()
        start_log()
        logging.error("%s", message)
    else:
        message = output.getvalue().strip()
    if message:
        show_message_box(message.removeprefix("oisl-gui: "))
    return exit_code


def show_message_box(message: str) -> None:
    """Show a message box: Qt's, or the system's if Qt cannot be imported. With no screen, nothing is shown."""
    if find_startup_error() or os.environ.get("QT_QPA_PLATFORM") == "offscreen":
        return
    try:
        from PySide6.QtWidgets import QApplication, QMessageBox

        from oisl_gui.widgets.dialogs import build_message_box
    except ImportError:
        if sys.platform == "win32":
            ctypes.windll.user32.MessageBoxW(None, message, NAME, _WINDOWS_ERROR_ICON)
        elif sys.platform == "darwin":
            script = ("on run argv", "display alert (item 1 of argv)", "end run")
            subprocess.run(["/usr/bin/osascript", *(f"-e{line}" for line in script), "--", message], check=False)
        return
    if not QApplication.instance():
        QApplication(["oisl-gui"])
    build_message_box(None, message, QMessageBox.Icon.Warning).exec()
