"""Sets up Qt, and runs the window."""

import argparse
import logging
import signal
import sys
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, qInstallMessageHandler
from PySide6.QtGui import QFileOpenEvent, QIcon
from PySide6.QtWidgets import QApplication

from oisl_core.about import NAME
from oisl_core.cli.file_arguments import list_input_files
from oisl_core.cli.options import apply_options, resolve_session_path
from oisl_core.files.filesystem.user_directories import get_config_directory, is_valid_unicode
from oisl_core.resources import get_bundled_path
from oisl_gui.help.desktop_entry import ICON_PATH
from oisl_gui.shell.window import MainWindow
from oisl_gui.startup import exception_hook
from oisl_gui.startup.garbage_collection import start_collection_timer
from oisl_gui.state.log import start_log
from oisl_gui.widgets import fonts

READY_LOG_SUFFIX = "is on the screen"
_SIGNAL_EXIT_CODE_BASE = 128
_log = logging.getLogger(__name__)


def build_qt_arguments() -> list[str]:
    """Return the command line for Qt, without options, since Qt would interpret --session as its own.

    The other arguments are required: macOS sends each as a file to open, and Qt ignores only those on its command
    line. An argument that is not valid Unicode would crash Qt.
    """
    arguments = dict.fromkeys([*sys.orig_argv[1:], *sys.argv])
    return [
        "oisl-gui",
        *(argument for argument in arguments if is_valid_unicode(argument) and not argument.startswith("-")),
    ]


def get_application() -> QApplication:
    """Return the configured QApplication, creating it if necessary."""
    app = QApplication.instance()
    if not isinstance(app, QApplication):
        app = QApplication(build_qt_arguments())
    app.setStyle("Fusion")
    fonts.install_fonts()
    app.setApplicationName(NAME)
    app.setWindowIcon(QIcon(str(get_bundled_path(ICON_PATH))))
    start_collection_timer()
    return app


def run_window(arguments: argparse.Namespace) -> int:
    """Show the window until it is closed, and return the exit code."""
    start_log()
    qInstallMessageHandler(lambda _kind, _context, text: _log.warning("Qt: %s", text))
    app = get_application()
    window = MainWindow(get_config_directory())
    open_initial_session(window, arguments)
    sys.excepthook = exception_hook.report_uncaught_exception
    _FirstPaintLogger(window)
    window.show()
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window.close))
    _handle_termination(app, window)
    if sys.platform == "darwin":
        app.installEventFilter(_FileOpenFilter(window))
    return app.exec()


def _handle_termination(app: QApplication, window: MainWindow) -> None:
    """Write the draft when the system ends the process: at logout, on SIGTERM or on SIGHUP."""

    def terminate(signal_number: int) -> None:
        window.session_manager.flush_draft()
        window.workers.shut_down()
        # Unlike `quit`, this sends no close event, and so opens no dialog.
        app.exit(_SIGNAL_EXIT_CODE_BASE + signal_number)

    app.commitDataRequest.connect(window.session_manager.flush_draft)
    for name in ("SIGTERM", "SIGHUP"):
        signal_number = getattr(signal, name, None)
        # Windows has no SIGHUP, and nohup ignores it.
        if signal_number and signal.getsignal(signal_number) != signal.SIG_IGN:
            # A handler can interrupt an edit, so the work is deferred to the event loop.
            signal.signal(signal_number, lambda number, _: QTimer.singleShot(0, lambda: terminate(number)))


def open_initial_session(window: MainWindow, arguments: argparse.Namespace) -> None:
    """Open the session that `arguments` specify, or else the last one. Offer any other orphaned drafts."""
    path = resolve_session_path(arguments)
    if path:
        window.session_manager.load(path)
    input_paths = [file.path for file in list_input_files(arguments) if file.path != path]
    window.session_manager.input_files.add_paths(input_paths)
    session = apply_options(window.document.session, arguments)
    preset_replaces_file = path and arguments.preset
    if not preset_replaces_file or window.session_manager.back_up_session(f"the preset “{arguments.preset}”"):
        window.document.edit(session, "command-line values")
    window.session_manager.backups.post_notice()
    window.recover(resume=not (path or arguments.set or arguments.preset or arguments.partner))


class _FirstPaintLogger(QObject):
    """An event filter that logs the first paint of a plot or the start page. Launch time is measured to that line."""

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._tab = window.current_tab
        if window.start_page:
            self._subject = "The start page"
            first_button = next(iter(window.start_page.buttons.values()))
            first_button.installEventFilter(self)
        else:
            self._subject = "The first plot"
            self._tab.page_shown.connect(self._watch_first_chart, Qt.ConnectionType.SingleShotConnection)

    def _watch_first_chart(self) -> None:
        charts = self._tab.page_view.charts
        if charts:
            charts[0].viewport().installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint:
            watched.removeEventFilter(self)
            QTimer.singleShot(0, lambda: _log.info("%s %s", self._subject, READY_LOG_SUFFIX))
        return False


class _FileOpenFilter(QObject):
    """An event filter for macOS, which delivers a double-clicked file as an event, not as an argument."""

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._window = window

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent):
            self._window.session_manager.open(Path(event.file()))
        return False
