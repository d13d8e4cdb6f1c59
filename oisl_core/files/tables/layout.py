"""An imported table as rows of text, and the role of each column."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from oisl_core.errors import InputError
from oisl_core.files.tables.ambiguity import Ambiguity, build_column_error
from oisl_core.files.tables.splitting import MalformedRow, Row, strip_brackets
from oisl_core.files.tables.unit_column import UnitColumn
from oisl_core.messages import Message

TOP_ROW_COUNT = 30


@dataclass(frozen=True)
class TextTable:
    """A header, and the rows of text under it. Column indices start at 0.

    `rows` is a single-pass iterator, so `top_rows` holds a copy of the first few for lookahead.
    If the file has no header, the headings are 'column 1' and so on. `cells_above` are those of the line directly
    above the header.
    """

    header: list[str]
    separator: str
    rows: Iterator[Row]
    top_rows: list[Row]
    has_header: bool = True
    cells_above: Sequence[str] = ()

    def get_top_cells(self, index: int) -> list[str]:
        """Return the first few cells of column `index`, stripped."""
        return [get_cell(cells, index) for _, cells in self.top_rows]

    def is_column_empty(self, index: int) -> bool:
        """Return whether column `index` is known to be empty, which requires that `top_rows` holds the whole table."""
        return len(self.top_rows) < TOP_ROW_COUNT and not any(self.get_top_cells(index))

    def get_unit_row_cell(self, index: int) -> str:
        """Return the first cell of column `index`, which may be a unit, without enclosing brackets."""
        if not self.top_rows:
            return ""
        return strip_brackets(self.get_top_cells(index)[0])

    def validate_row(self, cells: list[str]) -> None:
        """Raise an InputError if a row could not be split, or has more cells than the header."""
        if isinstance(cells, MalformedRow):
            raise InputError("it has a quotation mark that is never closed, or a cell far too long")
        if "".join(cells[len(self.header) :]).strip():
            hint = "; decimal commas need semicolons between the cells" if self.separator == "," else ""
            raise InputError(f"it has {len(cells)} cells, and the header {len(self.header)}{hint}")


def get_cell(cells: list[str], index: int) -> str:
    """Return `cells[index]` stripped, or '' if the row is too short."""
    return cells[index].strip() if index < len(cells) else ""


class TextColumn(NamedTuple):
    """A column of the file that is used: its heading, the unit that it states, and its cells."""

    heading: str
    unit: str
    cells: list[str]


@dataclass(frozen=True)
class ColumnRole:
    """A column's role, with its unit as written. An unused column has an empty `key`."""

    key: str = ""
    unit: str = ""


@dataclass(frozen=True)
class TableLayout:
    """A table and the role of each column. A non-empty `error_message` states why the layout is unusable.

    `ambiguities` has, by index, each column that could change a result and that the user must map or skip.
    """

    table: TextTable
    roles: list[ColumnRole]
    has_unit_row: bool = False
    warnings: Sequence[str] = ()
    error_message: Message = ""
    ambiguities: Mapping[int, Ambiguity] = field(default_factory=dict)
    unit_columns: Sequence[UnitColumn] = ()

    @property
    def role_keys(self) -> list[str]:
        """The key of each column's role, or '' for a column that is not used."""
        return [role.key for role in self.roles]

    @property
    def first_data_row(self) -> int:
        """The index, among the table's rows, of the first that holds data."""
        return 1 if self.has_unit_row else 0

    def iter_data_rows(self) -> Iterator[Row]:
        """Return an iterator over the data rows. Raises InputError if the layout has an error or an ambiguity."""
        if self.error_message:
            raise InputError(self.error_message)
        if self.ambiguities:
            raise build_column_error(self.ambiguities)
        return islice(self.table.rows, self.first_data_row, None)

    def normalize_row(self, cells: list[str]) -> list[str]:
        """Return `cells` padded to the header's width, with Unit columns applied. Raises InputError if malformed."""
        self.table.validate_row(cells)
        width = len(self.roles)
        if len(cells) != width or self.unit_columns:
            cells = (cells + [""] * width)[:width]
            for column in self.unit_columns:
                column.apply_unit(cells)
        return cells
