"""Reads a batch file, which has one scenario per row."""

from collections.abc import Collection
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any

import numpy as np

from oisl_core.errors import InputError, quote_input
from oisl_core.files.batches.columns import MAX_CASE_ROWS, detect_cases_layout
from oisl_core.files.batches.parameter_matching import SETTABLE_PARAMETERS, is_same_as_local
from oisl_core.files.tables.ambiguity import AmbiguousTableError, build_line_error
from oisl_core.files.tables.decimals import detect_decimal_separator
from oisl_core.files.tables.header_rows import validate_first_row
from oisl_core.files.tables.headings import split_heading
from oisl_core.files.tables.import_options import DEFAULT_IMPORT_OPTIONS, ImportOptions
from oisl_core.files.tables.layout import ColumnRole, TableLayout
from oisl_core.files.tables.numbers import parse_column_unit, parse_number_column
from oisl_core.files.tables.reader import RoleOption, TableReader
from oisl_core.files.tables.sheet import count_lines
from oisl_core.files.tables.source import TextSource
from oisl_core.files.tables.unit_column import UNIT_ROLE
from oisl_core.messages import Key, Message
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.parameter_types import Number, Parameter
from oisl_core.scenario.parameters import GROUPS, LINK_GROUPS, PARAMETERS
from oisl_core.scenario.scenario import INHERIT
from oisl_core.scenario.tables.totals import is_summary_label
from oisl_core.scenario.units import Unit
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.studies.trade.batch import Cases, ImportSettings, InputColumn
from oisl_core.views.components.labels import render_for_window

MAX_FILE_BYTES = 250 * 10**6
MAX_CELLS = 60_000_000
# The window stores the cases in the session.
MAX_STORED_CASES_BYTES = 20 * 10**6
_ROWS_PER_PROGRESS_UPDATE = 20_000


def read_cases(
    path: Path, options: ImportOptions = DEFAULT_IMPORT_OPTIONS, progress: Progress = ignore_progress
) -> Cases:
    """Read the cases from a CSV file or a workbook."""
    return CASES_READER.read(path, options, progress)


def parse_cases(
    source: TextSource, options: ImportOptions = DEFAULT_IMPORT_OPTIONS, progress: Progress = ignore_progress
) -> Cases:
    """Parse the cases from text that was imported earlier and stored in a session.

    What `read_cases` rejects as ambiguous is a warning here, so that a session saved by any release opens.
    """
    layout = detect_cases_layout(source.content, options, MAX_CASE_ROWS)
    warnings = [f"In {source.name}, {render_for_window(ambiguity.cause)}." for ambiguity in layout.ambiguities.values()]
    layout = replace(layout, warnings=[*layout.warnings, *warnings], ambiguities={})
    lines, columns, errors = _read_columns(layout, count_lines(source.content), progress)
    try:
        _validate_rows(layout, lines, columns, options.kept_lines)
    except AmbiguousTableError as error:
        layout = replace(layout, warnings=[*layout.warnings, f"In {source.name}, {render_for_window(error.cause)}."])
    return _build_cases(source, options, layout, columns, errors, progress)


def _parse_case_file(source: TextSource, options: ImportOptions, progress: Progress) -> Cases:
    """Parse the cases in `source`. An invalid row gets an entry in `errors`; an ambiguous table is rejected."""
    layout = detect_cases_layout(source.content, options, MAX_CASE_ROWS)
    lines, columns, errors = _read_columns(layout, count_lines(source.content), progress)
    _validate_rows(layout, lines, columns, options.kept_lines)
    return _build_cases(source, options, layout, columns, errors, progress)


def _build_cases(
    source: TextSource,
    options: ImportOptions,
    layout: TableLayout,
    columns: list[list[str]],
    errors: list[Message],
    progress: Progress,
) -> Cases:
    numeric_columns = [
        cells for cells, key in zip(columns, layout.role_keys, strict=True) if isinstance(PARAMETERS.get(key), Number)
    ]
    decimal = detect_decimal_separator(numeric_columns, layout.table.separator)
    cases = Cases(
        name=source.name,
        text=source.text,
        input_columns=[],
        numbers={},
        choices={},
        errors=errors,
        warnings=[*source.warnings, *layout.warnings],
        import_settings=ImportSettings(source.origin, source.warnings, picks=tuple(map(astuple, options.columns))),
    )
    for index, cells in enumerate(columns):
        progress((1 + index / len(columns)) / 2)
        _add_column(cases, errors, layout.table.header[index], layout.roles[index], cells, decimal)
    return cases


def _validate_rows(
    layout: TableLayout, lines: list[int], columns: list[list[str]], kept_lines: Collection[int]
) -> None:
    """Raise an AmbiguousTableError for a second header row, or for a row that is labelled as a total or a mean."""
    keys = layout.role_keys
    numeric_indices = [index for index, key in enumerate(keys) if isinstance(PARAMETERS.get(key), Number)]
    validate_first_row(layout, numeric_indices, kept_lines)
    # The label is in the first column that passes through and holds text.
    passthrough_columns = (cells for cells, key in zip(columns, keys, strict=True) if not key)
    labels = next((cells for cells in passthrough_columns if any(cell[:1].isalpha() for cell in cells)), [])
    for line, label in zip(lines, labels if len(lines) > 1 else [], strict=False):
        if line not in kept_lines and is_summary_label(label, is_last_row=line == lines[-1]):
            raise build_line_error(line, f"{quote_input(label)} may be a summary of other rows, and no case")


def _add_column(
    cases: Cases, errors: list[Message], heading: str, role: ColumnRole, cells: list[str], decimal: str
) -> None:
    """Add a column's values to `cases`, with its echo for the output.

    The echo is the column's own text, except under a heading that is a key: there it is the values as they were read.
    """
    parameter = PARAMETERS.get(role.key)
    echo = InputColumn(heading, cells, heading=heading, key=role.key if parameter else "")
    is_headed_by_key = split_heading(heading)[0].lower() == role.key
    if isinstance(parameter, Number):
        unit = parse_column_unit(parameter, heading, role.unit)
        values = _add_numbers(cases, errors, parameter, unit, cells, decimal)
        if is_headed_by_key:
            echo = replace(echo, label=parameter.key, values=values, unit=unit or parameter.quantity.si)
    elif parameter:
        _add_choices(cases, errors, parameter, cells)
        if is_headed_by_key:
            echo = replace(echo, label=parameter.key)
    if heading or any(cells):
        cases.input_columns.append(echo)
    if parameter and parameter.group not in LINK_GROUPS:
        cases.warnings.append(f"“{parameter.label}” has no effect on a single link.")


def _read_columns(
    layout: TableLayout, line_count: int, progress: Progress
) -> tuple[list[int], list[list[str]], list[Message]]:
    """Return the line numbers, the stripped cells by column, and each row's error message or ''."""
    rows = layout.iter_data_rows()
    width = len(layout.roles)
    # Short rows are padded, so a small file could otherwise exhaust memory.
    if min(line_count - 1, MAX_CASE_ROWS) * width > MAX_CELLS:
        raise InputError(f"it has more than the limit of {MAX_CELLS} cells", "limit_exceeded")
    lines = []
    errors: list[Message] = []
    all_cells = []
    for line, cells in rows:
        if line % _ROWS_PER_PROGRESS_UPDATE == 0:
            progress(line / line_count / 2)
        try:
            cells = layout.normalize_row(cells)
            errors.append("")
        except InputError as error:
            errors.append(t"Line {line}: {error.diagnostic}.")
            cells = (cells + [""] * width)[:width]
        lines.append(line)
        all_cells += cells
    if not errors:
        raise InputError("it has no rows under its header")
    return lines, [list(map(str.strip, all_cells[index::width])) for index in range(width)], errors


def _add_error(errors: list[Message], row: int, error: Message) -> None:
    """Record `error` for `row`, unless that row already has one."""
    if not errors[row]:
        errors[row] = error


def _add_choices(cases: Cases, errors: list[Message], parameter: Parameter, cells: list[str]) -> None:
    if parameter.key in cases.choices:
        raise InputError(t"it has two columns for {Key(parameter.key)}")
    values: list[Any] = [None] * len(cells)
    for row, cell in enumerate(cells):
        try:
            if is_same_as_local(parameter, cell):
                values[row] = INHERIT
            elif cell:
                values[row] = parameter.parse(cell)
        except InputError as error:
            _add_error(errors, row, error.diagnostic)
    cases.choices[parameter.key] = values


def _add_numbers(
    cases: Cases, errors: list[Message], parameter: Number, unit: Unit | None, cells: list[str], decimal: str
) -> Array | list[float | str]:
    """Add a numeric column to `cases`. Return its SI values, with the original text for non-numeric cells."""
    same_rows = (
        [row for row, cell in enumerate(cells) if is_same_as_local(parameter, cell)] if parameter.local_key else []
    )
    numeric_cells = list(cells)
    for row in same_rows:
        numeric_cells[row] = ""
    values, cell_errors = parse_number_column(parameter, unit, numeric_cells, decimal)
    for row, message in cell_errors.items():
        _add_error(errors, row, message)
    stored = parameter.alias.to_stored(values) if parameter.alias else values
    duplicate_error = t"Two columns set {Key(parameter.stored_key)}. Fill in only one."
    previous_values = cases.numbers.get(parameter.stored_key)
    if previous_values is not None:
        is_set_twice = ~np.isnan(previous_values + stored)
        for row in np.flatnonzero(is_set_twice).tolist():
            _add_error(errors, row, duplicate_error)
        stored = np.where(np.isnan(stored), previous_values, stored)
    cases.numbers[parameter.stored_key] = stored
    if same_rows:
        cases.choices.setdefault(parameter.stored_key, [None] * len(cells))
    for row in same_rows:
        cases.choices[parameter.stored_key][row] = INHERIT
    for row, choice in enumerate(cases.choices.get(parameter.stored_key, ())):
        if choice is INHERIT and not np.isnan(stored[row]):
            _add_error(errors, row, duplicate_error)
    automatic_rows = np.flatnonzero(np.isinf(values)).tolist() if parameter.none_text != "off" else []
    if not (cell_errors or same_rows or automatic_rows):
        return values
    echo_values: list[float | str] = values.tolist()
    for row in (*cell_errors, *same_rows, *automatic_rows):
        echo_values[row] = cells[row]
    return echo_values


CASES_READER = TableReader(
    max_bytes=MAX_FILE_BYTES,
    detect_layout=detect_cases_layout,
    parse=_parse_case_file,
    roles={
        key: RoleOption(
            f"{GROUPS[parameter.group]}: {parameter.label}", parameter.units if isinstance(parameter, Number) else ()
        )
        for key, parameter in SETTABLE_PARAMETERS.items()
    }
    | {UNIT_ROLE: RoleOption("Unit")},
    unused_label="Passed through",
)
