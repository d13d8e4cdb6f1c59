"""Writes tables as the sheets of an .xlsx workbook."""

import io
import math
import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from oisl_core.errors import InputError
from oisl_core.files.exports.workbook_charts import write_charts
from oisl_core.files.filesystem.writing import write_bytes
from oisl_core.messages import CommandHint
from oisl_core.scenario.units import BelowResolution, Unit
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.views.components.page import Column, Status, Table
from oisl_core.views.documents.series_sheet import SeriesSheet, SheetChart

WORKBOOK_SUFFIX = ".xlsx"
# Excel's limits. One row is the header.
MAX_SHEET_ROWS = 1_048_575
_MAX_SHEET_NAME_LENGTH = 31
_MAX_TEXT_LENGTH = 32_000

_ROWS_PER_CHUNK = 2000
_MAX_ROWS_WITHOUT_ZIP64 = 100_000
# A column's width in characters, which is fitted to its first rows.
_MIN_COLUMN_WIDTH, _MAX_COLUMN_WIDTH = 12, 70
_WIDTH_SAMPLE_ROWS = 200
# A heading that needs a wider column is wrapped.
_MAX_HEADING_WIDTH = 24
_LINE_HEIGHT_PT = 15
# A sheet with more columns is printed on several pages, at its full size.
_MAX_FITTED_COLUMNS = 14

_STATUS_LABELS = ("Compliance", "Status")
_STATUS_STYLES = {
    Status.PASS: {"font_color": "#006100", "bg_color": "#C6EFCE"},
    Status.MARGINAL: {"font_color": "#7A4A00", "bg_color": "#FFEB9C"},
    Status.FAIL: {"font_color": "#9C0006", "bg_color": "#FFC7CE"},
}


def exceeds_row_limit(table: Table) -> bool:
    """Return whether `table` has more rows than an Excel worksheet allows."""
    return len(table.columns[0].values) > MAX_SHEET_ROWS


def format_row_limit_message(table: Table) -> str:
    """Return a message with the row count of `table` and Excel's limit."""
    return f"“{table.title}” has {len(table.columns[0].values)} rows, and a sheet of Excel's holds {MAX_SHEET_ROWS}."


def write_workbook(path: Path, tables: Sequence[Table], progress: Progress = ignore_progress) -> None:
    """Write `path` atomically, with one sheet per table, named by its title. None and infinity are empty cells.

    The charts of each SeriesSheet go into a last sheet. Raises an InputError for a table that is too long, or a file
    that cannot be written.
    """
    import xlsxwriter
    from xlsxwriter.exceptions import XlsxWriterException

    for table in tables:
        if exceeds_row_limit(table):
            hint = CommandHint(" (-o FILE.csv)")
            message = t"{format_row_limit_message(table)} Write it as CSV, which has no limit{hint}."
            raise InputError(message, "limit_exceeded")
    buffer = io.BytesIO()
    total_rows = sum(len(table.columns[0].values) for table in tables)
    written_rows = 0
    try:
        # Rows go straight to temporary files, so a long table takes no memory.
        with xlsxwriter.Workbook(
            buffer, {"constant_memory": True, "use_zip64": total_rows > _MAX_ROWS_WITHOUT_ZIP64}
        ) as book:
            get_style = cache(lambda **properties: book.add_format({"valign": "top", **properties}))
            charts: list[tuple[str, SheetChart]] = []
            for table in map(_add_status_column, tables):
                sheet = _add_sheet(book, table.title)
                _write_header(sheet, table, get_style)
                for start in range(0, len(table.columns[0].values), _ROWS_PER_CHUNK):
                    progress(written_rows / total_rows)
                    written_rows += _write_rows(sheet, table, start, get_style)
                if isinstance(table, SeriesSheet):
                    charts += [(sheet.name, chart) for chart in table.charts]
            if charts:
                write_charts(book, _add_sheet(book, "Charts"), charts)
    except (OSError, XlsxWriterException) as error:
        raise InputError(f"Cannot write {path}: writing to the temporary directory failed with “{error}”.") from None
    write_bytes(path, buffer.getvalue())


def _add_sheet(book: Any, title: str) -> Any:
    return book.add_worksheet(_make_sheet_name(title, [worksheet.name for worksheet in book.worksheets()]))


def _add_status_column(table: Table) -> Table:
    """Return `table` with a last column that names its `row_statuses`, unless it has none or already names them."""
    if not any(table.row_statuses) or any(column.label in _STATUS_LABELS for column in table.columns):
        return table
    column = Column("Status", [status.value if status else "" for status in table.row_statuses])
    return replace(table, columns=[*table.columns, column])


def _find_unit_column(table: Table) -> int | None:
    """Return the index of the column that has each row's unit, alone or after a label as in 'Range [km]'."""
    labels = [column.label for column in table.columns]
    if "Unit" in labels:
        return labels.index("Unit")
    row_labels = table.columns[0].values[:_WIDTH_SAMPLE_ROWS]
    has_row_units = any(isinstance(label, str) and label.endswith("]") for label in row_labels)
    return 0 if has_row_units and not any(column.unit.symbol for column in table.columns) else None


def _format_headings(table: Table) -> list[str]:
    """Return each column's heading. A numeric column whose unit differs by row names the column that has it."""
    from xlsxwriter.utility import xl_col_to_name

    unit_column_index = _find_unit_column(table)
    headings = []
    for column in table.columns:
        has_numbers = any(isinstance(value, float) for value in column.values[:_WIDTH_SAMPLE_ROWS])
        if unit_column_index is not None and has_numbers and not column.unit.symbol:
            headings.append(f"{column.label} [unit in column {xl_col_to_name(unit_column_index)}]")
        else:
            headings.append(column.title)
    return headings


def _make_sheet_name(title: str, used_names: list[str]) -> str:
    """Return a valid sheet name that is not in `used_names`. Three characters are reserved for a number."""
    # An apostrophe is allowed, but not at either end.
    name = re.sub(r"[][:*?/\\]", " ", title)[: _MAX_SHEET_NAME_LENGTH - 3].strip(" '") or "Results"
    names = (name, *(f"{name} {count}" for count in range(2, len(used_names) + 3)))
    return next(candidate for candidate in names if candidate.casefold() not in map(str.casefold, used_names))


def _sanitize_text(text: str) -> str:
    text = text[:_MAX_TEXT_LENGTH].encode(errors="replace").decode()
    # XlsxWriter treats text enclosed in these tags as its own rich-text XML.
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text


def _write_header(sheet: Any, table: Table, get_style: Callable[..., Any]) -> None:
    line_count = 1
    for index, (column, heading) in enumerate(zip(table.columns, _format_headings(table), strict=True)):
        first_values = column.values[:_WIDTH_SAMPLE_ROWS]
        text_widths = [len(value) + 1 for value in first_values if isinstance(value, str)]
        heading_width = min(len(heading) + 3, _MAX_HEADING_WIDTH)
        width = min(max(heading_width, _MIN_COLUMN_WIDTH, *text_widths), _MAX_COLUMN_WIDTH)
        sheet.set_column(index, index, width)
        line_count = max(line_count, len(textwrap.wrap(heading, width - 3)))
        alignment = "left" if len(text_widths) == len(first_values) else "right"
        style = get_style(bold=True, bottom=1, bg_color="#E8EDF2", align=alignment, text_wrap=True)
        sheet.write_string(0, index, _sanitize_text(heading), style)
    sheet.set_row(0, line_count * _LINE_HEIGHT_PT)
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    if len(table.columns) <= _MAX_FITTED_COLUMNS:
        sheet.fit_to_pages(1, 0)


def _convert_cells(column: Column, rows: slice) -> list[Any]:
    """Return the `rows` of `column`, converted to its unit."""
    values = column.values[rows]
    if not isinstance(values, np.ndarray):
        return [_convert_cell(column.unit, value) for value in values]
    if values.dtype.kind == "f":
        values = column.unit.from_si(values)
    return values.tolist()


def _convert_cell(unit: Unit, value: object) -> object:
    """Convert `value` to `unit`. A BelowResolution of 0 becomes text, to show that it is only a bound."""
    if isinstance(value, BelowResolution) and float(value) == 0:
        return unit.format_value(value)
    if isinstance(value, float) or (type(value) is int and unit.scale != 1):
        return float(unit.from_si(value))
    return value


def _select_number_format(column: Column, value: float) -> str:
    """Return the Excel number format for `value` in `column`."""
    magnitude = abs(value)
    if isinstance(value, int):
        return "0"
    if column.decimals is not None and magnitude < 1e6:
        return _build_fixed_format(column.decimals)
    if magnitude and not 1e-3 <= magnitude < 1e6:
        return "0.000E+00"
    # A value that was typed is shown as typed, and any other to five significant digits.
    if float(f"{magnitude:.6g}") == magnitude:
        return "General"
    return _build_fixed_format(max(4 - math.floor(math.log10(magnitude)), 0))


def _build_fixed_format(decimals: int) -> str:
    """Return the Excel number format with `decimals` decimal places, such as '0.00'."""
    return f"{0:.{decimals}f}"


def _write_rows(sheet: Any, table: Table, start: int, get_style: Callable[..., Any]) -> int:
    """Write one chunk of `table` from row `start`, and return its row count."""
    cells = [_convert_cells(column, slice(start, start + _ROWS_PER_CHUNK)) for column in table.columns]
    for row, values in enumerate(zip(*cells, strict=True), start):
        bold = row in table.bold_rows
        status = table.row_statuses[row] if table.row_statuses else None
        for index, (column, value) in enumerate(zip(table.columns, values, strict=True)):
            if isinstance(value, str):
                if value:
                    colors = _STATUS_STYLES[status] if status and column.label in _STATUS_LABELS else {}
                    style = get_style(bold=bold, text_wrap=len(value) > _MAX_COLUMN_WIDTH, **colors)
                    sheet.write_string(row + 1, index, _sanitize_text(value), style)
            elif isinstance(value, bool | np.bool_):
                sheet.write_boolean(row + 1, index, bool(value), get_style(bold=bold))
            elif value is not None and math.isfinite(value):
                sheet.write_number(
                    row + 1, index, value, get_style(bold=bold, num_format=_select_number_format(column, value))
                )
    return len(cells[0])
