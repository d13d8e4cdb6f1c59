"""Text formatting of the public results."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Columns by name, as pandas.DataFrame takes them.
Columns = dict[str, Sequence[float | str | None] | NDArray[np.float64]]
_MAX_ROWS, _TAIL_ROWS = 20, 5
_MAX_WIDTH = 120
_COLUMN_SEPARATOR = "  "


def rows_to_columns(rows: Iterable[Mapping[str, Any]], names: Iterable[str]) -> Columns:
    """Convert dict `rows` to columns, one for each of `names`."""
    row_list = list(rows)
    return {name: [row[name] for row in row_list] for name in names}


def _format_cell(value: object) -> str:
    if value is None or value != value:
        return "–"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def format_columns(columns: Columns, leading_columns: Sequence[str] = ()) -> str:
    """Format an aligned table, `leading_columns` first. If it is truncated, a footer gives its full size."""
    row_count = len(next(iter(columns.values()), ()))
    texts = {
        name: _format_column(name, columns[name], row_count) for name in (*leading_columns, *columns) if name in columns
    }
    visible_columns: list[list[str]] = []
    width = 0
    for cells in texts.values():
        if visible_columns and width + len(cells[0]) > _MAX_WIDTH:
            break
        visible_columns.append(cells)
        width += len(cells[0]) + len(_COLUMN_SEPARATOR)
    lines = [_COLUMN_SEPARATOR.join(cells).rstrip() for cells in zip(*visible_columns, strict=True)]
    if row_count > _MAX_ROWS or len(visible_columns) < len(columns):
        lines.append(f"[{row_count} rows and {len(columns)} columns; .table has them all]")
    return "\n".join(lines)


def _format_column(name: str, values: Sequence[object] | NDArray[np.float64], row_count: int) -> list[str]:
    """Return the heading and the cells, padded to one width. A long column keeps only its first and last rows."""
    if row_count <= _MAX_ROWS:
        cells = [name, *map(_format_cell, values)]
    else:
        cells = [
            name,
            *map(_format_cell, values[: _MAX_ROWS - _TAIL_ROWS]),
            "…",
            *map(_format_cell, values[-_TAIL_ROWS:]),
        ]
    width = max(map(len, cells))
    return [cell.rjust(width) for cell in cells]


def format_result_text(summary: str, table: str, warnings: Sequence[str]) -> str:
    """Join a result's summary, table and warnings."""
    return "\n".join(filter(None, [summary, table, *(f"Warning: {warning}" for warning in warnings)]))
