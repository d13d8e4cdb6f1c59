"""Reads a table of pointing errors."""

import math
import os
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from oisl_core.errors import InputError, quote_input
from oisl_core.files.jitter.columns import AXES, TIME_ROLE, detect_jitter_layout
from oisl_core.files.jitter.sample_times import infer_sample_rate
from oisl_core.files.tables.ambiguity import build_line_error
from oisl_core.files.tables.decimals import detect_decimal_separator, parse_plain_numbers, split_common_suffix
from oisl_core.files.tables.header_rows import validate_first_row
from oisl_core.files.tables.import_options import (
    DEFAULT_IMPORT_OPTIONS,
    ImportOptions,
    parse_column_selections,
    parse_line_numbers,
)
from oisl_core.files.tables.layout import TableLayout
from oisl_core.files.tables.reader import RoleOption, TableReader
from oisl_core.files.tables.sheet import count_lines
from oisl_core.files.tables.source import TextSource
from oisl_core.files.tables.unit_column import UNIT_ROLE
from oisl_core.messages import CommandHint, Message
from oisl_core.physics.jitter.record import JitterRecord, Provenance
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.parsing import AmbiguousNumberError, find_matching_units, find_unit, split_value
from oisl_core.scenario.tables.totals import is_summary_label
from oisl_core.scenario.units import ANGLE, Unit
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.text_formatting import format_count
from oisl_core.views.components.labels import render_for_window

MAX_FILE_BYTES = 250 * 10**6
_ROWS_PER_CHUNK = 20_000
# A chunk with an invalid cell is split into this many parts, until a part is short enough to parse cell by cell.
_SPLIT_COUNT = 8
_MAX_SCALAR_ROWS = 10
_MAX_INVALID_FRACTION = 0.1
_ANGLE_UNITS = ("µrad", "nrad", "mrad", "rad", "arcsec", "mas", "mdeg", "deg")
_TIME_UNITS = ("s", "ms", "µs", "min", "h", "d")


class MissingUnitError(InputError):
    """The file does not state the unit of its angles."""

    default_code = "missing_unit"


def read_jitter(
    path: str | os.PathLike[str],
    unit: str | None = None,
    *,
    columns: str | Iterable[str | int] = (),
    encoding: str | None = None,
    sheet: str | None = None,
    skip_lines: Iterable[int] = (),
    keep_lines: Iterable[int] = (),
    progress: Progress = ignore_progress,
) -> JitterRecord:
    """Read a jitter record for `pointing.record` from a CSV file or a workbook.

    `unit` is needed when the file states none. `columns` are x, y and perhaps time, by name or by number from 1.
    `skip_lines` are not read, and `keep_lines` are samples even if they look like a summary. Both count from 1.
    """
    options = ImportOptions(
        encoding or "",
        sheet or "",
        parse_column_selections(columns),
        unit or "",
        skipped_lines=parse_line_numbers(skip_lines),
        kept_lines=parse_line_numbers(keep_lines),
    )
    return JITTER_READER.read(Path(path), options, progress)


def parse_jitter(
    source: TextSource, options: ImportOptions = DEFAULT_IMPORT_OPTIONS, progress: Progress = ignore_progress
) -> JitterRecord:
    """Parse a jitter record. Rows without two angles are skipped and counted; over 10% of them is an error."""
    layout = detect_jitter_layout(source.content, options)
    table = layout.table
    line_count = count_lines(source.content)
    row_errors = _RowErrors(line_count)
    axis_indices = [index for index, key in enumerate(layout.role_keys) if key in AXES]
    validate_first_row(layout, axis_indices, options.kept_lines)
    cells = _collect_cells(layout, line_count, row_errors, options.kept_lines, progress)
    row_count = len(cells.lines) + len(row_errors)
    if not row_count:
        raise InputError("it has no rows under its header")

    decimal = detect_decimal_separator([cells.x, cells.y], table.separator)
    x_index, y_index = _get_axis_indices(layout)
    columns = []
    for index, column in ((x_index, cells.x), (y_index, cells.y)):
        unit = _resolve_column_unit(layout, index, options)
        columns.append(
            _parse_angles(column, cells.lines, row_errors, heading=table.header[index], unit=unit, decimal=decimal)
        )
    angles_rad = np.column_stack(columns)
    row_errors.validate_count(row_count)
    warnings = [*source.warnings, *layout.warnings]
    if row_errors:
        skipped = format_count(len(row_errors), "row")
        cause = render_for_window(row_errors.first_message)
        warnings.append(f"{skipped} of {row_count} held no angles, and had to be skipped: {cause}.")

    is_kept = ~np.isnan(angles_rad).any(axis=1)
    rate_hz = None
    time_index = _get_time_index(layout)
    if time_index is not None:
        times = cells.times if is_kept.all() else [cells.times[row] for row in np.flatnonzero(is_kept)]
        rate_hz, time_warnings = infer_sample_rate(
            times, table.header[time_index], layout.roles[time_index].unit, table.separator
        )
        warnings += time_warnings
    headings = (table.header[x_index], table.header[y_index])
    provenance = Provenance(source.origin, headings, len(row_errors), tuple(warnings))
    record = JitterRecord(angles_rad[is_kept], source.name, provenance, rate_hz)
    return PARAMETERS["pointing.record"].parse(record)


@dataclass
class _RecordCells:
    """The text of a record's columns, and each row's line. `times` stays empty if the record has none."""

    lines: list[int] = field(default_factory=list)
    x: list[str] = field(default_factory=list)
    y: list[str] = field(default_factory=list)
    times: list[str] = field(default_factory=list)


class _RowErrors(dict[int, Message]):
    """The error of each skipped line, by line number. Raises InputError as soon as there are too many."""

    def __init__(self, max_rows: int) -> None:
        self._max_rows = max_rows

    @property
    def first_message(self) -> Message:
        return self[min(self)]

    def add(self, line: int, cause: Message) -> None:
        self.setdefault(line, cause)
        self.validate_count(self._max_rows)

    def validate_count(self, row_count: int) -> None:
        if len(self) > _MAX_INVALID_FRACTION * row_count:
            raise InputError(t"over a tenth of its rows hold no angles. The first: {self.first_message}")


def _get_axis_indices(layout: TableLayout) -> list[int]:
    return [layout.role_keys.index(axis) for axis in AXES]


def _get_time_index(layout: TableLayout) -> int | None:
    keys = layout.role_keys
    return keys.index(TIME_ROLE) if TIME_ROLE in keys else None


def _collect_cells(
    layout: TableLayout, line_count: int, row_errors: _RowErrors, kept_lines: Collection[int], progress: Progress
) -> _RecordCells:
    """Collect the cells of all non-comment rows. A row that is too wide or malformed is added to `row_errors`."""
    rows = layout.iter_data_rows()
    x_index, y_index = _get_axis_indices(layout)
    time_index = _get_time_index(layout)
    width = len(layout.table.header)
    record_cells = _RecordCells()
    for line, cells in rows:
        if line % _ROWS_PER_CHUNK == 0:
            progress(line / line_count)
        if len(cells) != width or layout.unit_columns:
            if len(cells) != width and cells[0].lstrip().startswith("#"):
                continue
            try:
                cells = layout.normalize_row(cells)
            except InputError as error:
                row_errors.add(line, t"line {line}: {error.diagnostic}")
                continue
        if cells[0][:1].isalpha() and line not in kept_lines and is_summary_label(cells[0], is_last_row=True):
            raise build_line_error(line, f"{quote_input(cells[0])} may be a summary of other rows, and no sample")
        record_cells.lines.append(line)
        record_cells.x.append(cells[x_index])
        record_cells.y.append(cells[y_index])
        if time_index is not None:
            record_cells.times.append(cells[time_index])
    return record_cells


def _resolve_column_unit(layout: TableLayout, index: int, options: ImportOptions) -> Unit | None:
    """Return the unit of column `index`, or else `options.unit`, or None. Raises InputError if the two differ."""
    heading = layout.table.header[index]
    header_symbol = layout.roles[index].unit
    user_unit = find_unit(options.unit, ANGLE) if options.unit else None
    if not header_symbol:
        return user_unit
    try:
        unit = find_unit(header_symbol, ANGLE)
    except InputError as error:
        raise error.with_message(t"in the column {quote_input(heading)}, {error}") from None
    if user_unit not in (None, unit):
        raise InputError(f"the column {quote_input(heading)} is in {unit.symbol}, not in the unit that you gave")
    return unit


def _parse_angles(
    cells: list[str], lines: list[int], row_errors: _RowErrors, *, heading: str, unit: Unit | None, decimal: str
) -> Array:
    """Return `cells` as angles in radians. An invalid cell gives NaN, and is added to `row_errors`."""

    def read_cell(cell: str, line: int) -> float:
        try:
            number, symbol = split_value(cell, decimal)
            cell_unit = find_unit(symbol, ANGLE) if symbol else unit
            if not math.isfinite(number):
                raise InputError("this is too large")
        except InputError as error:
            message = f"line {line} has {quote_input(cell)} under {quote_input(heading)}: {error}"
            if isinstance(error, AmbiguousNumberError):
                # A number such as 1,500 is a real sample, and among the largest, so it must not be skipped.
                raise error.with_message(message) from None
            row_errors.add(line, message)
            return math.nan
        if cell_unit is None:
            hint = CommandHint(" (--unit)")
            raise MissingUnitError(
                t"the column {quote_input(heading)} has no unit. Choose one{hint}, or write it: x [µrad]"
            )
        return number * cell_unit.scale

    def read_rows(start: int, stop: int) -> Array:
        """Parse rows by recursive subdivision, so that only those near an invalid cell use the scalar path."""
        size = stop - start
        if size <= _ROWS_PER_CHUNK:
            bare_cells, symbol = split_common_suffix(cells[start:stop])
            units = find_matching_units(symbol, ANGLE) if symbol else (unit,) if unit else ()
            if len(units) == 1 and (numbers := parse_plain_numbers(bare_cells, decimal)) is not None:
                return numbers * units[0].scale
        if size <= _MAX_SCALAR_ROWS:
            return np.array([read_cell(cells[row], lines[row]) for row in range(start, stop)])
        step = min(math.ceil(size / _SPLIT_COUNT), _ROWS_PER_CHUNK)
        return np.concatenate(
            [read_rows(chunk_start, min(chunk_start + step, stop)) for chunk_start in range(start, stop, step)]
        )

    return read_rows(0, len(cells))


JITTER_READER = TableReader(
    max_bytes=MAX_FILE_BYTES,
    detect_layout=detect_jitter_layout,
    parse=parse_jitter,
    roles={
        **{axis: RoleOption(f"Error on {axis}", _ANGLE_UNITS) for axis in AXES},
        TIME_ROLE: RoleOption("Time", _TIME_UNITS),
        UNIT_ROLE: RoleOption("Unit"),
    },
    unused_label="Not used",
    shared_unit_roles=AXES,
)
