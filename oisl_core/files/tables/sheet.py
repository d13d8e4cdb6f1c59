"""A worksheet's typed cells, which the table readers accept in place of delimited text."""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from oisl_core.files.workbooks.cell_text import format_cell_value


@dataclass(frozen=True, eq=False)
class Sheet:
    """A worksheet's `rows` of text, numbers and times. An empty cell is '', and a skipped row has no cells."""

    rows: Sequence[Sequence[object]] = ()

    @property
    def is_empty(self) -> bool:
        """Whether no cell has a value other than white space."""
        return not any(str(value).strip() for row in self.rows for value in row)

    @property
    def holds_text_lines(self) -> bool:
        """Whether the sheet is one column of text, as when a spreadsheet opens a CSV file with the wrong separator."""
        return all(len(row) == 1 and isinstance(row[0], str) for row in self.rows)

    def iter_cells(self, first_row: int = 0) -> Iterator[list[str]]:
        """Yield the displayed cells of each row, from the zero-based `first_row`."""
        for row in islice(self.rows, first_row, None):
            yield [*map(format_cell_value, row)]

    @cached_property
    def text(self) -> str:
        """The sheet as tab-separated lines, for storage in a session and for detecting an orbit file's format."""
        buffer = io.StringIO()
        csv.writer(buffer, delimiter="\t", lineterminator="\n").writerows(self.iter_cells())
        return buffer.getvalue()


type TableContent = str | Sheet


def get_text(content: TableContent) -> str:
    """Return `content` as text, with one line per row of a sheet."""
    return content if isinstance(content, str) else content.text


def count_lines(content: TableContent) -> int:
    """Return an upper bound on the line numbers in `content`: its newline count or row count, plus 1."""
    return (content.count("\n") if isinstance(content, str) else len(content.rows)) + 1
