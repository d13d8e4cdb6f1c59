"""`oisl-gui --export`: the full export in headless mode, without changing the user's settings."""

import logging
import tempfile
from pathlib import Path

from PySide6.QtCore import QEventLoop, Qt, qInstallMessageHandler
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QApplication

from oisl_core.cli.output import show_progress_bar
from oisl_core.errors import InputError
from oisl_core.files.exports.csv_writer import CsvStyle
from oisl_core.files.exports.export_directory import ExportDirectory
from oisl_core.files.sessions.paper import load_paper_figures
from oisl_core.views.catalog import VIEWS
from oisl_core.views.session import Session
from oisl_gui.export import session_export
from oisl_gui.export.figures import LAYOUT_PRESETS, FigureLayout, save_figure
from oisl_gui.shell.window import MainWindow
from oisl_gui.shell.workspace import WINDOW_SIZE
from oisl_gui.startup.application import get_application
from oisl_gui.widgets import theme

_FIGURE_FORMATS = ("png", "pdf")
_PAPER_REPORT_FILE = "report.pdf"


def _start_qt() -> QApplication:
    # The offscreen platform warns about every window feature that it lacks.
    qInstallMessageHandler(lambda _message_type, _context, text: logging.getLogger(__name__).info("Qt: %s", text))
    app = get_application()
    if not QFontDatabase.families():
        raise InputError("This system has no fonts for the text of plots. On Debian: apt install fonts-dejavu-core")
    return app


def _run_export(export: session_export.SessionExport) -> None:
    with show_progress_bar("Exporting") as progress:
        for result in export.compute(progress):
            export.write(result)


def export_paper_figures(directory: Path) -> None:
    """Write each of the paper's figures as PNG and PDF, and the report on the paper's link.

    Raise InputError, and changes no file, if that would replace a file that is not an earlier export's.
    """
    _start_qt()
    figures = load_paper_figures()
    destination = ExportDirectory(directory)
    destination.validate(
        [_PAPER_REPORT_FILE, *(f"{name}.{extension}" for name in figures for extension in _FIGURE_FORMATS)]
    )
    paper = LAYOUT_PRESETS["Journal, across both columns"]
    with session_export.create_staging_directory() as staging_name:
        staging_directory = Path(staging_name)
        for name, example in figures.items():
            key = example.current_view
            page = VIEWS[key].compute_final_page(example.scenario, example.get_settings(key))
            for extension in _FIGURE_FORMATS:
                save_figure(staging_directory / f"{name}.{extension}", page.charts[page.main_chart_index], paper)
        _run_export(session_export.SessionExport(Session(), staging_directory / _PAPER_REPORT_FILE))
        destination.publish(staging_directory)


def export_headless(destination: ExportDirectory, session: Session, style: CsvStyle) -> None:
    """Write every tab, the report, the session and a screenshot of the window to `destination`.

    Raise InputError, and changes no file, if that would replace a file that is not an earlier export's.
    """
    app = _start_qt()
    destination.validate(session_export.FIXED_FILE_NAMES)
    with session_export.create_staging_directory() as staging_name:
        staging_directory = Path(staging_name)
        _run_export(session_export.build_directory_export(staging_directory, session, FigureLayout(), style))
        _write_overview(app, staging_directory, session)
        destination.publish(staging_directory)


def _write_overview(app: QApplication, directory: Path, session: Session) -> None:
    # On Windows, a virus scanner may still hold a file in it.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as config:
        window = MainWindow(Path(config), session)
        theme.set_theme("light")
        window.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        window.resize(*WINDOW_SIZE)
        window.show()
        try:
            while window.workers.busy_runners:
                app.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
            app.processEvents()
            session_export.write_overview(directory, session, window)
        finally:
            window.close()
