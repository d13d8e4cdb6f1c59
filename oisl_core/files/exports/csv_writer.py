"""Writes tables as CSV that spreadsheets and pandas read without loss."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from oisl_core.files.filesystem.writing import open_atomic_write
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.views.components.page import Column, Table

_ROWS_PER_CHUNK = 4096
_FORMULA_PREFIXES = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


@dataclass(frozen=True)
class CsvStyle:
    """The field separator and the decimal separator."""

    separator: str = ","
    decimal: str = "."


COMMA_STYLE = CsvStyle()
SEMICOLON_STYLE = CsvStyle(";", ",")


def escape_formula(text: str) -> str:
    """Prefix `text` with an apostrophe if a spreadsheet would otherwise evaluate it as a formula."""
    could_be_formula = text.lstrip().startswith(_FORMULA_PREFIXES) or text.startswith(("\t", "\r"))
    return f"'{text}" if could_be_formula else text


def iter_csv_chunks(table: Table, style: CsvStyle = COMMA_STYLE, progress: Progress = ignore_progress) -> Iterator[str]:
    """Yield `table` as CSV chunks: a header with units, then full-precision values. None and infinity are empty."""
    table = table.export_table or table
    yield style.separator.join(_escape_text_cell(column.title, style) for column in table.columns) + "\n"
    row_count = len(table.columns[0].values)
    runs = [(are_floats, list(run)) for are_floats, run in groupby(table.columns, _is_si_float_column)]
    for start in range(0, row_count, _ROWS_PER_CHUNK):
        progress(start / row_count)
        rows = slice(start, start + _ROWS_PER_CHUNK)
        # Each part has a text for every row: one cell, or the joined cells of neighbouring columns of floats.
        parts = []
        for are_floats, run in runs:
            if are_floats:
                parts.append(_format_float_rows(run, rows, style))
            else:
                parts += [_format_cells(column, rows, style) for column in run]
        yield "\n".join(map(style.separator.join, zip(*parts, strict=True))) + "\n"


def write_csv(path: Path, table: Table, style: CsvStyle = COMMA_STYLE, progress: Progress = ignore_progress) -> None:
    """Write `table` to `path` atomically. Raises an InputError that includes the path."""
    table = table.export_table or table
    with open_atomic_write(path) as file:
        # Excel reads UTF-8 only after a byte-order mark. Plain ASCII omits it, for simpler readers.
        if not _is_ascii(table):
            file.write("\ufeff".encode())
        for chunk in iter_csv_chunks(table, style, progress):
            file.write(chunk.encode(errors="replace"))


def _is_ascii(table: Table) -> bool:
    return all(
        column.title.isascii()
        and (_is_float_array(column.values) or all(cell.isascii() for cell in column.values if isinstance(cell, str)))
        for column in table.columns
    )


def _is_float_array(values: object) -> bool:
    return isinstance(values, np.ndarray) and values.dtype.kind == "f"


def _is_in_si(column: Column) -> bool:
    return column.unit.scale == 1 and not column.unit.is_logarithmic


def _is_si_float_column(column: Column) -> bool:
    return _is_float_array(column.values) and _is_in_si(column)


def _format_float_rows(columns: list[Column], rows: slice, style: CsvStyle) -> list[str]:
    """Return the joined cells of `columns` for each row. orjson finds round-trip digits faster than repr."""
    import orjson

    block = np.column_stack([column.values[rows] for column in columns]).astype(float, order="C", copy=False)
    # As in [[1.5,null],[2.0,3.0]].
    as_json = orjson.dumps(block, option=orjson.OPT_SERIALIZE_NUMPY)
    lines = as_json[2:-2].replace(b"null", b"").replace(b"],[", b"\n")
    translation_table = bytes.maketrans(b",.", (style.separator + style.decimal).encode())
    return lines.translate(translation_table).decode().split("\n")


def _escape_text_cell(text: str, style: CsvStyle) -> str:
    text = escape_formula(text)
    if any(character in text for character in (style.separator, '"', "\n", "\r")):
        return '"' + text.replace('"', '""') + '"'
    return text


def _format_cells(column: Column, rows: slice, style: CsvStyle) -> list[str]:
    # Unit conversion can change the last bit, and would write 1550 nm as 1549.9999999999998.
    digits = "" if _is_in_si(column) else ".15g"
    escape_text = cache(partial(_escape_text_cell, style=style))

    def format_number(value: float) -> str:
        return format(value, digits).replace(".", style.decimal) if math.isfinite(value) else ""

    def format_cell(value: Any) -> str:
        if isinstance(value, str):
            return escape_text(value)
        if isinstance(value, int):
            return str(value).lower()
        return "" if value is None else format_number(float(column.unit.from_si(value)))

    values = column.values[rows]
    if _is_float_array(values):
        return list(map(format_number, column.unit.from_si(values).tolist()))
    return list(map(format_cell, values))


def format_clipboard_text(table: Table, style: CsvStyle) -> str:
    """Return a table as tab-separated text, which spreadsheets paste into columns."""
    return "".join(iter_csv_chunks(table, CsvStyle("\t", style.decimal)))
