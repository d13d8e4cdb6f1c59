"""Exports that span several tabs. Pages are computed on a worker, and drawn on the main thread."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from PySide6.QtWidgets import QWidget

from oisl_core.errors import InputError
from oisl_core.files.exports.csv_writer import CsvStyle, write_csv
from oisl_core.files.exports.workbook_writer import exceeds_row_limit, write_workbook
from oisl_core.files.filesystem.writing import write_bytes
from oisl_core.files.sessions.session_format import SESSION_SUFFIX, save_session
from oisl_core.studies.progress import Progress, scale_progress
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.page import Chart, Page, Table
from oisl_core.views.constellation.sun import ALLOW_LONG_SEARCH, SUN
from oisl_core.views.documents.figure_data import build_figure_data
from oisl_core.views.documents.first_page import build_review
from oisl_core.views.documents.report import ReportSection, build_report_sections
from oisl_core.views.documents.view_selection import get_report_views
from oisl_core.views.documents.workbook import build_workbook_sheets
from oisl_core.views.documents.worse_direction import build_no_result_page
from oisl_core.views.session import Session
from oisl_gui.export.figures import FIGURE_FORMATS, FigureLayout, encode_png, save_figure
from oisl_gui.export.report import render_report

SESSION_FILE = f"session{SESSION_SUFFIX}"
_REPORT_FILE = "report.pdf"
_WORKBOOK_FILE = "workbook.xlsx"
_WINDOW_FILE = "window.png"
# Files that Export all writes for any design, and that can therefore be validated before computing.
FIXED_FILE_NAMES = (SESSION_FILE, _REPORT_FILE, _WORKBOOK_FILE, _WINDOW_FILE, *(f"{key}.txt" for key in VIEWS))


@dataclass(frozen=True)
class TabResult:
    """The computed page of one tab. `pending` tells the JobRunner that more results follow."""

    view_key: str
    page: Page
    pending: str = "Exporting"


@dataclass(frozen=True)
class DocumentsResult:
    """The report sections and workbook sheets: the last result of an export."""

    sections: list[ReportSection]
    sheets: list[Table]


@dataclass(frozen=True)
class SessionExport:
    """The export of a session's report to `report_path`, and of all tabs and the workbook to any `output_directory`."""

    session: Session
    report_path: Path
    output_directory: Path | None = None
    figure_layout: FigureLayout = field(default_factory=FigureLayout)
    csv_style: CsvStyle = field(default_factory=CsvStyle)

    def compute(self, progress: Progress) -> Iterator[TabResult | DocumentsResult]:
        """Yield the page of each tab, then the documents. This may run on a worker thread."""
        session = self.session
        keys = list(VIEWS) if self.output_directory else get_report_views(session)
        # One step for each tab, and one for the review.
        step_count = len(keys) + 1
        pages = {}
        for index, key in enumerate(keys):
            pages[key] = compute_page(session, key, scale_progress(progress, index, step_count))
            yield TabResult(key, pages[key])
        review_result = build_review(session.scenario, scale_progress(progress, len(keys), step_count))
        sheets = []
        if self.output_directory:
            sheets = build_workbook_sheets(session, pages, review_result)
        yield DocumentsResult(list(build_report_sections(session, pages, review_result)), sheets)

    def write(self, result: TabResult | DocumentsResult) -> None:
        """Write the files for one `result` of `compute`. This paints, so it must run on the main thread."""
        if isinstance(result, TabResult):
            if self.output_directory:
                self._write_page(self.output_directory, result.view_key, result.page)
            return
        write_bytes(self.report_path, render_report(self.session, result.sections))
        if self.output_directory:
            write_workbook(
                self.output_directory / _WORKBOOK_FILE,
                [sheet for sheet in result.sheets if not exceeds_row_limit(sheet)],
            )

    def _write_page(self, output_directory: Path, key: str, page: Page) -> None:
        for chart in page.charts:
            for file_format in FIGURE_FORMATS:
                save_figure(
                    output_directory / f"{get_file_stem(key, page, chart)}.{file_format}", chart, self.figure_layout
                )
            if chart.series:
                write_csv(
                    output_directory / f"{get_file_stem(key, page, chart)}.csv",
                    build_figure_data(self.session, key, page, chart),
                    self.csv_style,
                )
        for table in page.tables:
            write_csv(output_directory / f"{get_file_stem(key, page, table)}.csv", table, self.csv_style)
        lines = [page.summary_text, *page.note_texts, *(f"Warning: {warning}" for warning in page.warnings), ""]
        write_bytes(output_directory / f"{key}.txt", "\n".join(lines).encode(errors="replace"))


def compute_page(session: Session, key: str, progress: Progress) -> Page:
    """Return the computed page of tab `key`. On InputError, return a page with the message, so the export continues."""
    settings = session.get_settings(key)
    if key == SUN.key and key in get_report_views(session):
        # Selecting the study for the report confirms its search, and the export can be cancelled.
        settings = settings.with_option(ALLOW_LONG_SEARCH.key, True)
    try:
        return VIEWS[key].compute_final_page(session.scenario, settings, progress)
    except InputError as error:
        return build_no_result_page(error)


def create_staging_directory() -> TemporaryDirectory[str]:
    """Create the directory that an export is written to first. Its file names are known only once it is complete."""
    # On Windows, a virus scanner may still hold a file in it.
    return TemporaryDirectory(prefix="oisl-export-", ignore_cleanup_errors=True)


def build_directory_export(
    output_directory: Path, session: Session, figure_layout: FigureLayout, csv_style: CsvStyle
) -> SessionExport:
    """Return the export of all tabs and documents into the staging directory `output_directory`."""
    return SessionExport(session, output_directory / _REPORT_FILE, output_directory, figure_layout, csv_style)


def get_file_stem(view_key: str, page: Page, item: Chart | Table) -> str:
    """Return the file name, without suffix, of a tab's chart or table. A tab's only chart is named `view_key`."""
    if isinstance(item, Chart) and len(page.charts) == 1:
        return view_key
    return f"{view_key}-{item.name}"


def write_overview(output_directory: Path, session: Session, window: QWidget) -> None:
    """Write the session file and a screenshot of `window`."""
    save_session(output_directory / SESSION_FILE, session)
    write_bytes(output_directory / _WINDOW_FILE, encode_png(window.grab().toImage()))
