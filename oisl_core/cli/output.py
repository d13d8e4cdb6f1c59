"""Prints or saves a command's output. Standard output carries only results."""

import argparse
import json
import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from oisl_core.diagnostic import Diagnostic, format_warnings
from oisl_core.diagnostics.commands import UnsupportedOutputSuffix
from oisl_core.files.exports.csv_writer import COMMA_STYLE, SEMICOLON_STYLE, CsvStyle, iter_csv_chunks, write_csv
from oisl_core.files.exports.workbook_writer import WORKBOOK_SUFFIX, write_workbook
from oisl_core.messages import Message, render_message
from oisl_core.printing import Columns
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.views.components.page import Column, Table
from oisl_core.views.session import Session


@dataclass(frozen=True)
class CommandOutput:
    """A command's output, in each available format.

    `table` goes to a file, `content` is the JSON, and `text` is printed. With no `text`, the table is printed as
    CSV; with no `content`, the JSON is the table's rows.
    """

    table: Table
    diagnostics: Sequence[Diagnostic] = ()
    content: dict[str, Any] | None = None
    text: str | None = None
    # The session for --save and for a workbook's design sheets, if the command modifies it.
    session: Session | None = None
    # Notes on how the input was read, printed to standard error before the warnings.
    notes: Sequence[Message] = ()
    # JSON fields in addition to the table's rows.
    extra_fields: dict[str, Any] = field(default_factory=dict)
    # Workbook sheets in addition to `table`.
    extra_tables: Sequence[Table] = ()
    exit_code: int = 0


def columns_to_table(columns: Columns) -> Table:
    """Convert a public result's `columns` to a Table."""
    return Table("", "", [Column(name, values) for name, values in columns.items()])


def records_to_table(records: Sequence[dict[str, Any]]) -> Table:
    """Build a Table with a column for each key of the first record."""
    return Table("", "", [Column(name, [record[name] for record in records]) for name in records[0]])


def add_output_options(parser: argparse.ArgumentParser) -> None:
    """Add --json, -o and --decimal-comma."""
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the results as CSV, or as FILE.xlsx")
    add_csv_option(parser)


def add_csv_option(parser: argparse.ArgumentParser) -> None:
    """Add --decimal-comma."""
    parser.add_argument("--decimal-comma", action="store_true", help="write CSV with semicolons and decimal commas")


def get_csv_style(arguments: argparse.Namespace) -> CsvStyle:
    """Return the CSV style that --decimal-comma selects."""
    return SEMICOLON_STYLE if arguments.decimal_comma else COMMA_STYLE


@contextmanager
def show_progress_bar(label: str) -> Iterator[Progress]:
    """Yield a progress callback that draws a bar on standard error, if that is a terminal, after a 0.5 s delay."""
    # A windowed program on Windows has no standard error at all.
    if not (sys.stderr and sys.stderr.isatty()):
        yield ignore_progress
        return
    from tqdm import tqdm

    bar_format = "{desc} {percentage:3.0f}% |{bar}| {remaining} left"
    with tqdm(total=1.0, desc=label, delay=0.5, leave=False, bar_format=bar_format) as bar:
        yield lambda fraction: bar.update(fraction - bar.n)


def write_command_output(output: CommandOutput, arguments: argparse.Namespace) -> None:
    """Print `output` and write the -o file, as `arguments` specify."""
    style = get_csv_style(arguments)
    if arguments.output and arguments.output.suffix.lower() in (".xls", ".ods", ".xlsm"):
        suffix_warning = UnsupportedOutputSuffix(file_name=arguments.output.name, workbook_suffix=WORKBOOK_SUFFIX)
        output = replace(output, diagnostics=[*output.diagnostics, suffix_warning])
    if arguments.output:
        with show_progress_bar("Writing") as progress:
            if arguments.output.suffix.lower() == WORKBOOK_SUFFIX:
                write_workbook(arguments.output, _build_sheets(output), progress)
            else:
                write_csv(arguments.output, output.table, style, progress)
    if arguments.json:
        content = output.content or {"rows": table_to_records(output.table), **output.extra_fields}
        content = {
            **content,
            "warnings": format_warnings(output.diagnostics),
            "diagnostics": [diagnostic.to_json_data() for diagnostic in output.diagnostics],
        }
        print(json.dumps(_replace_non_finite(content), indent=2, allow_nan=False))
        return
    if output.text is not None:
        print(output.text)
    elif not arguments.output:
        with show_progress_bar("Writing") as progress:
            sys.stdout.writelines(
                iter_csv_chunks(output.table, style, ignore_progress if sys.stdout.isatty() else progress)
            )
    sys.stdout.flush()
    for note in output.notes:
        print(render_message(note), file=sys.stderr)
    for diagnostic in output.diagnostics:
        print(f"Warning: {diagnostic.message}", file=sys.stderr)


def _build_sheets(output: CommandOutput) -> list[Table]:
    from oisl_core.views.documents.workbook import build_design_sheets, build_notes_sheet

    sheets = [replace(output.table.export_table or output.table, title="Results"), *output.extra_tables]
    session = output.session
    if not session:
        return sheets
    summary = ("Summary", (output.content or {}).get("summary", ""))
    notes = [
        summary,
        *(("Note", render_message(note)) for note in output.notes),
        *(("Warning", diagnostic.message) for diagnostic in output.diagnostics),
    ]
    return [*sheets, *build_design_sheets(session), build_notes_sheet(session, notes)]


def table_to_records(table: Table) -> list[dict[str, Any]]:
    """Return a dict for each row, keyed by column title, with values in the columns' units."""
    titles = [column.title for column in table.columns]
    rows = zip(*map(_convert_cells, table.columns), strict=True)
    return [dict(zip(titles, row, strict=True)) for row in rows]


def _convert_cells(column: Column) -> list[Any]:
    """Return the cells of `column`, with floats in its unit."""
    if isinstance(column.values, np.ndarray) and column.values.dtype == float:
        return list(column.unit.from_si(column.values).tolist())
    return [float(column.unit.from_si(cell)) if isinstance(cell, float) else cell for cell in column.values]


def _replace_non_finite(value: Any) -> Any:
    """Recursively replace NaN and infinity, which strict JSON lacks, with None."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _replace_non_finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_replace_non_finite(item) for item in value]
    return value
