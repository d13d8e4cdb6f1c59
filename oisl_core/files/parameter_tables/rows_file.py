"""Reads the rows of a table parameter from a file, or from pasted text."""

import re
from collections.abc import Collection, Sequence
from functools import partial
from typing import Any

from oisl_core.errors import InputError, quote_input
from oisl_core.files.parameter_tables.row_layout import detect_rows_layout
from oisl_core.files.parameter_tables.tolerance_rows import (
    LIMIT_KEYS,
    normalize_tolerance_cells,
    resolve_tolerance_units,
)
from oisl_core.files.tables.ambiguity import build_line_error
from oisl_core.files.tables.decimals import detect_decimal_separator
from oisl_core.files.tables.header_rows import validate_first_row
from oisl_core.files.tables.import_options import DEFAULT_IMPORT_OPTIONS, ImportOptions
from oisl_core.files.tables.layout import TableLayout, TextColumn
from oisl_core.files.tables.numbers import parse_column_unit, parse_number_column
from oisl_core.files.tables.reader import RoleOption, TableReader
from oisl_core.files.tables.sheet import TableContent
from oisl_core.files.tables.source import TextSource
from oisl_core.files.tables.splitting import NO_UNIT_MARKERS, is_number, is_unit
from oisl_core.files.tables.unit_column import UNIT_ROLE
from oisl_core.messages import render_message
from oisl_core.scenario.parameter_types import Number, Parameter
from oisl_core.scenario.parsing import split_value
from oisl_core.scenario.table_parameter import AmbiguousRowError, InvalidCellError, Rows, TableParameter, build_rows
from oisl_core.scenario.tables.numbering import convert_to_one_based
from oisl_core.scenario.tables.requirement_matrix import REQUIREMENT_MATRIX, append_unit
from oisl_core.scenario.tables.totals import has_total_word, is_summary_label
from oisl_core.scenario.tolerance_table import ToleranceTable
from oisl_core.studies.progress import Progress
from oisl_core.studies.review.requirement import validate_requirement_rows

MAX_FILE_BYTES = 100 * 10**6


def build_rows_reader(parameter: TableParameter) -> TableReader[Rows]:
    """Build the reader for the files of `parameter`. The roles are its column keys."""
    roles = {
        file_column.key: RoleOption(file_column.label, _get_unit_options(parameter, file_column))
        for file_column in parameter.file_columns
    }
    if any(isinstance(column, Number) for column in parameter.columns):
        roles.setdefault(UNIT_ROLE, RoleOption("Unit"))
    return TableReader(
        max_bytes=MAX_FILE_BYTES,
        detect_layout=partial(_detect_layout, parameter),
        parse=partial(_parse_rows, parameter),
        roles=roles,
        unused_label="Not used",
    )


def _get_unit_options(parameter: TableParameter, column: Parameter) -> tuple[str, ...]:
    if isinstance(parameter, ToleranceTable) and column.key in LIMIT_KEYS:
        return ("%", "dB")
    return column.units if isinstance(column, Number) else ()


def _detect_layout(parameter: TableParameter, content: TableContent, options: ImportOptions) -> TableLayout:
    layout = detect_rows_layout(parameter, content, options)
    return resolve_tolerance_units(layout) if isinstance(parameter, ToleranceTable) else layout


def has_required_header(parameter: TableParameter, text: str) -> bool:
    """Return whether `text` has rows under a header with every column that `parameter` requires."""
    try:
        layout = detect_rows_layout(parameter, text, DEFAULT_IMPORT_OPTIONS)
    except InputError:
        return False
    # The row "A, 550 km" is a satellite, though "a" is also the heading of the semi-major axis.
    if any(_is_value(parameter, cell) for cell in layout.table.header):
        return False
    return (
        layout.table.has_header and bool(layout.table.top_rows) and not parameter.find_missing_columns(layout.role_keys)
    )


def _is_value(parameter: TableParameter, cell: str) -> bool:
    """Return whether a cell is a number with the unit of one of the table's columns."""
    match = re.fullmatch(r"[-+]?\d[\d.,]*\s*(\S+)", cell.strip())
    return bool(
        match
        and any(isinstance(file_column, Number) and match[1] in file_column.units for file_column in parameter.columns)
    )


def _parse_rows(parameter: TableParameter, source: TextSource, options: ImportOptions, progress: Progress) -> Rows:
    layout = _detect_layout(parameter, source.content, options)
    columns_by_key = {file_column.key: file_column for file_column in parameter.file_columns}
    numeric_indices = [
        index for index, key in enumerate(layout.role_keys) if isinstance(columns_by_key.get(key), Number)
    ]
    validate_first_row(layout, numeric_indices, options.kept_lines)
    lines, columns = _read_text_columns(parameter, layout, options.kept_lines)
    numeric_cells = [column.cells for key, column in columns.items() if isinstance(columns_by_key[key], Number)]
    decimal = detect_decimal_separator(numeric_cells, layout.table.separator)
    values = {}
    for column_index, (key, column) in enumerate(columns.items()):
        progress(column_index / len(columns))
        values[key] = _read_column(parameter, columns_by_key[key], column, lines, decimal)
    notes = [*source.warnings, *layout.warnings]
    if not lines:
        raise InputError("it has no rows under its header")
    try:
        if isinstance(parameter, ToleranceTable):
            ends, ends_notes = normalize_tolerance_cells(parameter, columns, layout.table.separator)
            values |= ends
            notes += ends_notes
        raw_rows = build_rows(parameter.file_columns, values, notes)
        if options.counts_from_0:
            raw_rows = convert_to_one_based(parameter, raw_rows)
        kept_rows = {index for index, line in enumerate(lines) if line in options.kept_lines}
        converted = parameter.conversion.convert(parameter, raw_rows, kept_rows)
    except AmbiguousRowError as error:
        raise build_line_error(lines[error.row], render_message(error.cause)) from None
    except InvalidCellError as error:
        raise InputError(t"line {lines[error.row]}: {error}", error.diagnostic.code) from None
    parameter.validate_row_count(len(converted))
    try:
        rows = parameter.from_columns(converted.columns, converted.notes)
        if rows and parameter.conversion is REQUIREMENT_MATRIX:
            validate_requirement_rows(rows)
    except InvalidCellError as error:
        # If the conversion added or removed rows, they no longer correspond to the lines.
        location = f"line {lines[error.row]}: " if len(converted) == len(lines) else ""
        raise InputError(t"{location}{error}", error.diagnostic.code) from None
    assert rows
    return rows


def _read_text_columns(
    parameter: TableParameter, layout: TableLayout, kept_lines: Collection[int]
) -> tuple[list[int], dict[str, TextColumn]]:
    """Return the line numbers and the used columns by key. Raises InputError for a malformed or summary row."""
    lines = []
    rows = []
    for line, cells in layout.iter_data_rows():
        try:
            rows.append(layout.normalize_row(cells))
        except InputError as error:
            raise InputError(t"line {line}: {error}", error.diagnostic.code) from None
        lines.append(line)
    parameter.validate_row_count(len(rows))
    unit_column_indices = {column.column_index for column in layout.unit_columns}
    columns = {}
    for index, role in enumerate(layout.roles):
        if role.key and index not in unit_column_indices and parameter.find_file_column(role.key):
            cells = [row[index].strip() for row in rows]
            columns[role.key] = TextColumn(layout.table.header[index], role.unit, cells)
    label_index = next(
        (
            index
            for index, heading in enumerate(layout.table.header)
            if heading or not layout.table.is_column_empty(index)
        ),
        0,
    )
    labels = [row[label_index].strip() for row in rows]
    if parameter.signature_pattern:
        return lines, _normalize_bounds(parameter, columns, lines, layout.table.separator)
    if parameter.conversion.checks_totals:
        if not layout.roles[label_index].key and any(map(has_total_word, set(labels))):
            # The conversion identifies a total by its name.
            names = columns["name"].cells if "name" in columns else [""] * len(rows)
            columns["name"] = TextColumn("", "", [name or label for name, label in zip(names, labels, strict=True)])
        return lines, columns
    for cells in (labels, columns["name"].cells if "name" in columns else []):
        for line, cell in zip(lines, cells, strict=False):
            if line not in kept_lines and is_summary_label(cell, is_last_row=line == lines[-1]):
                raise build_line_error(
                    line, f"{quote_input(cell)} may be a summary of other rows, and no {parameter.noun}"
                )
    return lines, columns


def _normalize_bounds(
    parameter: TableParameter, columns: dict[str, TextColumn], lines: list[int], separator: str
) -> dict[str, TextColumn]:
    """Return the requirement `columns` with the file's decimal separator and heading unit applied to each bound."""
    bounds = {key: column for key, column in columns.items() if key in parameter.conversion.columns_with_units}
    decimal = detect_decimal_separator([list(filter(is_number, column.cells)) for column in bounds.values()], separator)
    normalized = dict(columns)
    for key, column in bounds.items():
        unit = "" if column.unit in NO_UNIT_MARKERS else column.unit
        cells = []
        for line, cell in zip(lines, column.cells, strict=True):
            if is_number(cell):
                try:
                    number, _ = split_value(cell, decimal)
                except InputError as error:
                    raise InputError(
                        t"line {line}: under {quote_input(column.heading)}, {error}", error.diagnostic.code
                    ) from None
                cells.append(f"{number:.15g} {unit}".strip())
            else:
                cells.append(append_unit(cell, unit) if is_unit(unit) else cell)
        normalized[key] = column._replace(cells=cells)
    return normalized


def _read_column(
    parameter: TableParameter, definition: Parameter, column: TextColumn, lines: list[int], decimal: str
) -> Any:
    """Return a column's validated values: an SI array or a list of strings. Raises InputError with the line."""
    cells = column.cells
    values: Any = list(cells)
    unit = None
    unchecked: Sequence[int] = range(len(cells))
    if isinstance(definition, Number):
        unit = parse_column_unit(definition, column.heading, column.unit)
        values, errors = parse_number_column(definition, unit, cells, decimal)
        unchecked = [row for row in unchecked if row in errors or not cells[row]]
    if definition.key in parameter.conversion.substitutes and not isinstance(definition, Number):
        # The conversion fills an empty cell from its substitute column, or rejects the row.
        unchecked = [row for row in unchecked if cells[row]]
    for row in unchecked:
        try:
            values[row] = parameter.parse_cell(row, definition, cells[row], unit, decimal)
        except InputError as error:
            raise InputError(t"line {lines[row]}: {error}", error.diagnostic.code) from None
    return values
