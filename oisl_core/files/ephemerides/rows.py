"""Parses the rows of an ephemeris into numbers. An invalid row is reported and skipped."""

from array import array
from dataclasses import dataclass

import numpy as np

from oisl_core.errors import InputError
from oisl_core.files.ephemerides.fields import parse_finite_numbers, split_row
from oisl_core.files.ephemerides.raw_segments import DiagnosticCollector, Line, RawSegment
from oisl_core.physics.numerics.arrays import Array
from oisl_core.studies.progress import Progress
from oisl_core.text_formatting import format_count

# A position and a velocity. An acceleration after them is not used.
_STATE_WIDTH = 6
_PROGRESS_INTERVAL_ROWS = 5000
_ROWS_COMPARED = 20
# Decimal counts differ by up to this much when the writer drops trailing zeros.
_DECIMAL_COUNT_TOLERANCE = 3


@dataclass(frozen=True, eq=False)
class StateTable:
    """The valid rows of a raw segment, in the file's order and units.

    Each has its line, its day and its seconds into that day. `values` has three columns, or six with velocities.
    """

    raw: RawSegment
    lines: Array
    days: Array
    seconds: Array
    values: Array


def parse_state_tables(
    raw_segments: list[RawSegment], unterminated_line: int | None, diagnostics: DiagnosticCollector, progress: Progress
) -> list[StateTable]:
    """Return a table for each segment with a valid row. `unterminated_line` numbers a possibly truncated last line.

    Raise InputError if no row is valid, or if more than one and more than 10% are invalid.
    """
    tables = []
    row_count = sum(len(raw.rows) for raw in raw_segments)
    processed_count = error_count = 0
    first_error = ""
    for raw in raw_segments:
        # Far smaller than a list of floats.
        packed = array("d")
        width = min(raw.widths[0], _STATE_WIDTH)
        for row in raw.rows:
            if processed_count % _PROGRESS_INTERVAL_ROWS == 0:
                progress(processed_count / row_count)
            processed_count += 1
            try:
                if row.number == unterminated_line and _is_last_row_truncated(raw.rows):
                    raise InputError("it is truncated")
                packed.extend(_parse_row(row, raw, width))
            except InputError as cause:
                error_count += 1
                first_error = first_error or f"line {row.number}: {cause}"
                diagnostics.add("has states that cannot be read, and were left out", row.number, str(cause))
                if error_count > max(1, row_count / 10) or error_count == row_count:
                    raise InputError(f"too many of its states cannot be read ({first_error})") from None
        if packed:
            rows = np.frombuffer(packed).reshape(-1, 3 + width)
            tables.append(StateTable(raw, lines=rows[:, 0], days=rows[:, 1], seconds=rows[:, 2], values=rows[:, 3:]))
    return tables


def _parse_row(row: Line, raw: RawSegment, width: int) -> list[float]:
    """Return the line number, day and seconds of `row`, followed by its first `width` numbers."""
    time, fields = split_row(row.text)
    if len(fields) not in raw.widths:
        raise InputError(f"it has {format_count(len(fields), 'number')} after its time, and needs {raw.widths[0]}")
    day, seconds = raw.read_time(time)
    return [row.number, day, seconds, *parse_finite_numbers(fields[:width])]


def _is_last_row_truncated(rows: list[Line]) -> bool:
    """Return whether the last row has fewer numbers or decimals than the others; a truncated number still parses."""
    *previous_rows, last = [_get_numeric_fields(row) for row in rows[-_ROWS_COMPARED:]]
    if not previous_rows:
        return False
    decimal_counts = {_count_decimals(fields[-1]) for fields in previous_rows}
    min_decimals = min(decimal_counts)
    has_fixed_decimals = len(decimal_counts) == 1 and len(previous_rows) > 1
    if not has_fixed_decimals:
        min_decimals -= _DECIMAL_COUNT_TOLERANCE
    return len(last) < min(map(len, previous_rows)) or _count_decimals(last[-1]) < min_decimals


def _get_numeric_fields(row: Line) -> list[str]:
    _, fields = split_row(row.text)
    return fields or [""]


def _count_decimals(field: str) -> int:
    return len(field.replace(",", ".").partition(".")[2])
