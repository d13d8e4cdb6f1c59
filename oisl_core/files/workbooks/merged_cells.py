"""Copies a merged cell's value to each row and column of the table that it covers."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from oisl_core.files.workbooks.cell_text import format_cell_value

Rows = list[list[object]]
_STARTS_AS_NUMBER = re.compile(r"\s*[-+−]?[.,]?[0-9]")


class MergedRange(NamedTuple):
    """A merged cell: its first and last row and column, from 0."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def cell_count(self) -> int:
        """The number of cells in the range."""
        return (self.bottom - self.top + 1) * (self.right - self.left + 1)

    @property
    def name(self) -> str:
        """The range as a spreadsheet writes it, such as B2:B4."""
        return (
            f"{_format_column_letters(self.left)}{self.top + 1}:{_format_column_letters(self.right)}{self.bottom + 1}"
        )


def clip_merges(merges: Sequence[MergedRange], rows: Rows) -> list[MergedRange]:
    """Return the `merges` that start within `rows`, clipped to the last row and column."""
    last_row, last_column = len(rows) - 1, len(rows[0]) - 1
    clipped = (
        MergedRange(merge.top, merge.left, min(merge.bottom, last_row), min(merge.right, last_column))
        for merge in merges
    )
    return [merge for merge in clipped if merge.top <= merge.bottom and merge.left <= merge.right]


def clear_covered_cells(rows: Rows, merges: Sequence[MergedRange]) -> None:
    """Empty the cells that a merged cell hides, since a file may keep their old values."""
    for merge in merges:
        value = rows[merge.top][merge.left]
        for row in rows[merge.top : merge.bottom + 1]:
            row[merge.left : merge.right + 1] = [""] * (merge.right - merge.left + 1)
        rows[merge.top][merge.left] = value


def fill_merges_down(rows: Rows, merges: Sequence[MergedRange]) -> Rows:
    """Return a copy of `rows` for header detection, with each merged value repeated down its first column."""
    filled = [list(row) for row in rows]
    for merge in clip_merges(merges, rows):
        for index in _iter_non_empty_rows(rows, merge):
            filled[index][merge.left] = rows[merge.top][merge.left]
    return filled


def expand_merges(rows: Rows, merges: Sequence[MergedRange], header_row: int | None) -> list[MergedRange]:
    """Copy each merged value under the header to the rows and headed columns that it covers. Return those ranges.

    A heading moves to `header_row`, and a group heading above it is copied to its columns. Titles and captions stay
    as they are. Without a header, every column counts.
    """
    headed_columns = set(range(len(rows[0])))
    if header_row is not None:
        _move_headings(rows, merges, header_row)
        headed_columns = {column for column in headed_columns if rows[header_row][column] != ""}
        _copy_group_headings(rows, merges, header_row, headed_columns)
        merges = [merge for merge in merges if merge.top > header_row]
    copied = []
    for merge in merges:
        value = rows[merge.top][merge.left]
        columns = [column for column in range(merge.left, merge.right + 1) if column in headed_columns]
        is_text = isinstance(value, str) and not _STARTS_AS_NUMBER.match(value)
        is_caption = is_text and len(columns) > 1 and (len(columns) == len(headed_columns) or header_row is None)
        if value == "" or is_caption:
            continue
        indices = list(_iter_non_empty_rows(rows, merge))
        for index in indices:
            for column in columns:
                rows[index][column] = value
        if len(indices) * len(columns) > 1:
            copied.append(merge)
    return copied


def compute_expanded_length(rows: Rows, merges: Sequence[MergedRange]) -> int:
    """Return the maximum number of characters that expanding `merges` can write."""
    return sum(merge.cell_count * len(format_cell_value(rows[merge.top][merge.left])) for merge in merges)


def _move_headings(rows: Rows, merges: Sequence[MergedRange], header_row: int) -> None:
    for merge in merges:
        if merge.top < header_row <= merge.bottom:
            rows[header_row][merge.left] = rows[merge.top][merge.left]
            rows[merge.top][merge.left] = ""


def _copy_group_headings(rows: Rows, merges: Sequence[MergedRange], header_row: int, headed_columns: set[int]) -> None:
    """Copy each merged cell directly above the header to its columns, unless it is a title over the first column."""
    first_column = min(headed_columns, default=0)
    for merge in merges:
        if merge.bottom != header_row - 1:
            continue
        row = rows[merge.bottom]
        if merge.left > first_column or any(cell != "" for cell in row[merge.right + 1 :]):
            row[merge.left : merge.right + 1] = [rows[merge.top][merge.left]] * (merge.right - merge.left + 1)


def _iter_non_empty_rows(rows: Rows, merge: MergedRange) -> Iterator[int]:
    """Yield the row indices of `merge`, except empty rows, which only add height to the row above."""
    for index in range(merge.top, merge.bottom + 1):
        if any(cell != "" for cell in rows[index]):
            yield index


def _format_column_letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (_format_column_letters(before - 1) if before else "") + chr(ord("A") + last)
