"""Workbook export from the window, computed and written on a worker thread."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal, Slot
from PySide6.QtWidgets import QWidget

from oisl_core.files.exports.csv_writer import CsvStyle, write_csv
from oisl_core.files.exports.workbook_writer import exceeds_row_limit, format_row_limit_message, write_workbook
from oisl_core.files.filesystem.os_access import path_exists
from oisl_core.files.sessions.library import encode_file_stem
from oisl_core.studies.progress import Progress, scale_progress
from oisl_core.text_formatting import format_list
from oisl_core.views.components.page import Table
from oisl_core.views.documents.first_page import build_review
from oisl_core.views.documents.workbook import build_workbook_sheets, get_workbook_views
from oisl_core.views.session import Session
from oisl_gui.export.session_export import compute_page
from oisl_gui.state.input_files import find_input_files
from oisl_gui.state.jobs import JobRunner, WorkerPool
from oisl_gui.state.preferences import Preferences
from oisl_gui.widgets import dialogs


@dataclass(frozen=True)
class _Workbook:
    """The sheets of a workbook and its output path."""

    path: Path
    sheets: list[Table]


def _compute_workbook(session: Session, path: Path, progress: Progress) -> Iterator[_Workbook]:
    keys = get_workbook_views(session)
    # One step for each tab, and one for the review.
    step_count = len(keys) + 1
    pages = {
        key: compute_page(session, key, scale_progress(progress, index, step_count)) for index, key in enumerate(keys)
    }
    review_result = build_review(session.scenario, scale_progress(progress, len(keys), step_count))
    yield _Workbook(path, build_workbook_sheets(session, pages, review_result))


def _get_csv_path(workbook_path: Path, table: Table) -> Path:
    table_name = encode_file_stem(table.title.replace(", ", "-").lower())
    return workbook_path.with_name(f"{workbook_path.stem}-{table_name}.csv")


def _write_workbook_files(workbook: _Workbook, style: CsvStyle, progress: Progress) -> Iterator[Path]:
    """Write the workbook, and yield its path. A table that is too long for a sheet goes into a CSV file beside it."""
    path = workbook.path
    sheets = []
    for table in workbook.sheets:
        if exceeds_row_limit(table):
            write_csv(_get_csv_path(path, table), table, style, progress)
        else:
            sheets.append(table)
    write_workbook(path, sheets, progress)
    yield path


class WorkbookExport(QObject):
    """Exports a workbook in two jobs, compute and write. `status_message` carries text for the status bar."""

    status_message = Signal(str)

    def __init__(self, window: QWidget, workers: WorkerPool, preferences: Preferences) -> None:
        super().__init__(window)
        self._window = window
        self._preferences = preferences
        self._runner = JobRunner(workers)
        self._runner.result_ready.connect(self._on_produced)
        self._runner.failed.connect(self._on_failed)
        self._runner.cancelled.connect(
            lambda: self.status_message.emit("The workbook was cancelled, and is not written.")
        )

    def export(self, session: Session) -> None:
        """Prompt for a path, and start computing the workbook of `session`."""
        if self._runner.is_busy:
            dialogs.show_warning(self._window, "Another workbook is still being written. Let it finish, or cancel it.")
            return
        path = dialogs.ask_save_path(
            self._window, "Export a workbook", self._preferences.last_directory / "design.xlsx"
        )
        if not path:
            return
        self._preferences.set_last_directory(path.parent)
        self._runner.start(partial(_compute_workbook, session, path), "Exporting")

    @Slot(object)
    def _on_produced(self, result: _Workbook | Path) -> None:
        if isinstance(result, _Workbook):
            with dialogs.show_input_errors(self._window):
                self._start_writing(result)
        else:
            self.status_message.emit(f"Exported {result}")

    def _start_writing(self, workbook: _Workbook) -> None:
        oversized_tables = [table for table in workbook.sheets if exceeds_row_limit(table)]
        if oversized_tables:
            question = (
                f"{format_row_limit_message(oversized_tables[0])} Each such table can go into a CSV file beside the "
                "workbook."
            )
            csv_paths = [_get_csv_path(workbook.path, table) for table in oversized_tables]
            for path in csv_paths:
                find_input_files(self._window).validate_export_path(path)
            existing_names = [path.name for path in csv_paths if path_exists(path)]
            if existing_names:
                question += f" That replaces {format_list(existing_names, 'and')}."
            answer = dialogs.ask_question(
                self._window, question, "Write them as CSV", is_destructive=bool(existing_names)
            )
            if answer == dialogs.CANCEL:
                return
        self._runner.start(
            partial(_write_workbook_files, workbook, self._preferences.csv_style), "Writing the workbook"
        )

    @Slot(str)
    def _on_failed(self, message: str) -> None:
        dialogs.show_warning(self._window, message)
