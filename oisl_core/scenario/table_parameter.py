"""Parameters whose value is a table."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from oisl_core.errors import InputError, find_closest_match
from oisl_core.messages import Key, Message
from oisl_core.scenario.parameter_types import Number, Parameter
from oisl_core.scenario.units import Unit
from oisl_core.text_formatting import format_count, format_list


@dataclass(frozen=True, eq=False)
class Rows:
    """A table's validated cells, by column: an SI array with NaN for an empty cell, or a tuple of text.

    Iteration yields a dict per row, without the empty cells. `notes` lists the assumptions made in parsing.
    """

    columns: Mapping[str, Any]
    notes: tuple[str, ...] = field(default=())

    def __post_init__(self) -> None:
        for cells in self.columns.values():
            if isinstance(cells, np.ndarray):
                cells.flags.writeable = False

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, row: int) -> dict[str, Any]:
        cells = {key: values[row] for key, values in self.columns.items()}
        return {key: cell if isinstance(cell, str) else float(cell) for key, cell in cells.items() if _is_filled(cell)}

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return map(self.__getitem__, range(len(self)))

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Rows)
            and self.columns.keys() == other.columns.keys()
            and all(_is_equal(cells, other.columns[key]) for key, cells in self.columns.items())
        )

    def __hash__(self) -> int:
        return len(self)

    def __repr__(self) -> str:
        return repr(list(self)) if len(self) <= 20 else f"<{len(self)} rows>"


def build_rows(columns: Sequence[Parameter], cells: Mapping[str, Any], notes: Sequence[str] = ()) -> Rows:
    """Build Rows with exactly `columns` from validated `cells` by column key. A missing column is empty."""
    row_count = len(next(iter(cells.values())))
    all_cells: dict[str, Any] = {}
    for column in columns:
        if isinstance(column, Number):
            all_cells[column.key] = np.array(cells.get(column.key, [np.nan] * row_count), float)
        else:
            all_cells[column.key] = tuple(cells.get(column.key, [""] * row_count))
    return Rows(all_cells, tuple(notes))


def is_none_text(raw_value: object) -> bool:
    """Return whether `raw_value` is a text that clears a table."""
    return isinstance(raw_value, str) and raw_value.strip().lower() in ("", "none", "off")


def _is_filled(cell: Any) -> bool:
    """Return whether `cell` is not None, NaN or blank text. A list counts as filled, and is rejected when parsed."""
    if isinstance(cell, str):
        return bool(cell.strip())
    is_nan = np.isscalar(cell) and cell != cell
    return cell is not None and not is_nan


def _normalize_heading(name: str) -> str:
    """Return `name` in lower case, with single spaces between its words."""
    return " ".join(re.sub(r"_|(?<=\w)(?:\.|-(?=\w))", " ", name.lower()).split())


def _is_equal(first: Any, second: Any) -> bool:
    return np.array_equal(first, second, equal_nan=True) if isinstance(first, np.ndarray) else first == second


class ImportPrompt(NamedTuple):
    """A prompt about a newly loaded table, and its two answers. `alternative_answer` applies `changes`."""

    text: str
    default_answer: str
    alternative_answer: str
    changes: Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Conversion:
    """The conversion of an imported or pasted table to the stored one. A session's rows are never converted."""

    # The columns that an import may have in addition to the stored ones.
    columns: tuple[Parameter, ...] = ()
    # Key of a required column -> key of an additional column that can replace it.
    substitutes: Mapping[str, str] = field(default_factory=dict)
    # Converts imported rows to stored rows, with a note on each change. It may raise InvalidCellError.
    # Its last argument has the indices of the rows that the user confirmed as data.
    convert: Callable[[TableParameter, Rows, Collection[int]], Rows] = lambda table, rows, kept_rows: rows
    # Whether `convert` handles rows labelled as totals. Otherwise the file reader rejects them.
    checks_totals: bool = False
    # A pattern for the lower-case words and the unit of other headings whose numbers could change a result.
    related_headings: str = ""
    # The keys of the columns of text whose heading may state a unit.
    columns_with_units: tuple[str, ...] = ()
    # The keys of the columns that only label a row, so that a similar column may be ignored.
    informative_columns: tuple[str, ...] = ("name",)
    # By the key of a column that has no unit, the key of the numeric column that its heading means if it has one.
    numeric_variants: Mapping[str, str] = field(default_factory=dict)
    # A pattern for the whole lower-case heading, or a whole cell, of other columns whose text could change a result.
    related_text: str = ""
    # Whether, while a numeric column is absent, any unused column of numbers after the first used one may be that one.
    has_optional_numbers: bool = False
    # Whether a list of values, with no header, can give the first column.
    is_list: bool = False
    # Whether the first two columns name the ends of an edge, so that a file with no header has the stored columns.
    is_edge_list: bool = False


class InvalidCellError(InputError):
    """An invalid table cell. `row` is zero-based, and `column` is the column's key."""

    default_code = "invalid_cell"

    def __init__(self, table: Key | Message, row: int, column: str, cause: Message, code: str = "") -> None:
        super().__init__(t"{table}, row {row + 1}: {cause}", code)
        self.row, self.column, self.cause = row, column, cause


class AmbiguousRowError(InvalidCellError):
    """A row that may be a total of others. The user must skip it, or confirm it as data."""


@dataclass(frozen=True, kw_only=True)
class TableParameter(Parameter):
    """A parameter whose value is Rows, or None. Each column is defined like a parameter, with its name as the key.

    `noun` names one row. `normalize` validates the whole table, and may sort it. `row_templates` are rows that the GUI
    can add, by button label. `get_warnings` returns messages on rows that are valid but may be mistakes.
    `signature_pattern` matches only cells of the required column, so that a file needs no header. `fallback_names`
    are headings that identify a column only if no other heading does. `group_headings` may appear above the header
    without changing the columns' meaning. `get_implied_cells` returns the values that apply to a row's empty cells.
    `fallback_rows` apply while the value is None, which is displayed as `none_text`.
    """

    is_data = True

    noun: str
    columns: tuple[Parameter, ...]
    required: tuple[str, ...]
    max_rows: int
    column_aliases: Mapping[str, str] = field(default_factory=dict)
    fallback_names: Mapping[str, str] = field(default_factory=dict)
    group_headings: tuple[str, ...] = ()
    normalize: Callable[[Rows], Rows] = lambda rows: rows
    get_warnings: Callable[[Rows], list[str]] = lambda rows: []
    conversion: Conversion = Conversion()
    signature_pattern: str = ""
    import_prompt: ImportPrompt | None = None
    row_templates: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    get_implied_cells: Callable[[Mapping[str, Any]], Mapping[str, float]] = lambda cells: {}
    fallback_rows: tuple[Mapping[str, Any], ...] = ()
    none_text: str = "none"

    @property
    def allowed_text(self) -> str:
        optional = [column.key for column in self.columns if column.key not in self.required]
        optional_text = f", and optionally {format_list(optional, 'and')}" if optional else ""
        return f"a table of up to {self.max_rows} rows, with {format_list(self.required, 'and')}{optional_text}"

    def format_value(self, value: Any) -> str:
        return self.none_text if value is None else format_count(len(value), self.noun)

    def resolve_rows(self, value: Rows | None) -> Rows | None:
        """Return the rows that apply for `value`: itself or, for None, any `fallback_rows`."""
        return value or self.from_cells(self.fallback_rows)

    def to_json(self, value: Any) -> Any:
        return None if value is None else list(value)

    @property
    def file_columns(self) -> tuple[Parameter, ...]:
        """The columns that a file may have: the stored ones, and those that are converted on reading."""
        return self.columns + self.conversion.columns

    def find_column(self, name: str) -> Parameter | None:
        """Return the stored column whose key, label or alias is `name`, case-insensitively, or None."""
        return self._find_column_in(name, self.columns)

    def find_file_column(self, name: str) -> Parameter | None:
        """Return the stored or converted column that the heading `name` identifies, or None."""
        return self._find_column_in(name, self.file_columns)

    def _find_column_in(self, name: str, columns: Sequence[Parameter]) -> Parameter | None:
        heading = _normalize_heading(name)
        # Try a case-sensitive match first, to distinguish Ω from ω.
        heading = _normalize_heading(self.column_aliases.get(name) or self.column_aliases.get(heading, heading))
        return next(
            (
                column
                for column in columns
                if heading in (_normalize_heading(column.key), _normalize_heading(column.label))
            ),
            None,
        )

    def find_missing_columns(self, keys: Collection[str]) -> list[str]:
        """Return the required columns that are neither in `keys` nor have a substitute there."""
        return [key for key in self.required if key not in keys and self.conversion.substitutes.get(key) not in keys]

    def matches_signature(self, cell: str) -> bool:
        """Return whether `cell` matches `signature_pattern`, and so belongs to the required column."""
        return bool(self.signature_pattern and re.search(self.signature_pattern, cell))

    def parse(self, raw_value: Any) -> Rows | None:
        """Parse a list of dicts, or None. An empty list gives None."""
        if raw_value is None or is_none_text(raw_value):
            return None
        if isinstance(raw_value, Rows) and list(raw_value.columns) == [column.key for column in self.columns]:
            return raw_value
        if self.conversion.is_list and isinstance(raw_value, np.ndarray) and raw_value.ndim == 1:
            raw_value = raw_value.tolist()
        if isinstance(raw_value, str) or not isinstance(raw_value, Sequence | Rows):
            raise self.build_error(raw_value, "this is neither a list of dicts nor a file")
        self.validate_row_count(len(raw_value))
        return self.from_cells([self._key_cells_by_column(row, cells) for row, cells in enumerate(raw_value)])

    def validate_row_count(self, row_count: int) -> None:
        """Raise InputError if `row_count` exceeds `max_rows`."""
        if row_count > self.max_rows:
            limit = f"Allowed: at most {self.max_rows}, so row {self.max_rows + 1} is past the limit."
            raise InputError(t"{self.reference} has {row_count} rows. {limit}", "limit_exceeded")

    def _key_cells_by_column(self, row: int, cells: Any) -> dict[str, Any]:
        if self.conversion.is_list and np.isscalar(cells):
            return {self.columns[0].key: cells}
        if not isinstance(cells, Mapping):
            raise self.build_error(cells, f"row {row + 1} is not a dict")
        cells_by_key = {}
        for name, cell in cells.items():
            if not (column := self.find_column(str(name))):
                suggestion = find_closest_match(str(name), (column.key for column in self.columns))
                raise self.build_error(
                    name, f"row {row + 1} has this unknown column{f'; {suggestion} is one' if suggestion else ''}"
                )
            cells_by_key[column.key] = cell
        return cells_by_key

    def from_cells(self, rows: Sequence[Mapping[str, Any]], units: Mapping[str, Unit] | None = None) -> Rows | None:
        """Build Rows from SI numbers, or text in which a bare number takes its column's unit. Skip empty rows.

        Raise InvalidCellError for the first invalid cell.
        """
        columns: dict[str, list[Any]] = {column.key: [] for column in self.columns}
        units = units or {}
        filled_rows = [row for row, cells in enumerate(rows) if any(map(_is_filled, cells.values()))]
        for row in filled_rows:
            cells = rows[row]
            for column in self.columns:
                columns[column.key].append(self.parse_cell(row, column, cells.get(column.key), units.get(column.key)))
        try:
            return self.from_columns(columns)
        except InvalidCellError as error:
            if filled_rows[error.row] == error.row:
                raise
            row = filled_rows[error.row]
            raise self.build_cell_error(row, error.column, error.cause, error.diagnostic.code) from None

    def from_columns(self, columns: Mapping[str, Any], notes: Sequence[str] = ()) -> Rows | None:
        """Build Rows from already validated cells. An omitted column is empty."""
        if not len(next(iter(columns.values()), ())):
            return None
        rows = self.normalize(build_rows(self.columns, columns, notes))
        warnings = [f"{self.label}: {warning}" for warning in self.get_warnings(rows)]
        return Rows(rows.columns, (*rows.notes, *warnings))

    def parse_cell(self, row: int, column: Parameter, cell: Any, unit: Unit | None = None, decimal: str = "") -> Any:
        """Return the value of `cell`: NaN or '' if it is empty. Raise InvalidCellError with its row and column."""
        try:
            if not _is_filled(cell):
                if column.key in self.required:
                    raise InputError(f"{column.label} is empty, and is needed.")
                return np.nan if isinstance(column, Number) else ""
            if isinstance(column, Number) and isinstance(cell, str):
                return column.parse_text(cell, unit, decimal)[0]
            value = column.parse(cell)
            if np.ndim(value):
                raise column.build_error(cell, "a cell holds one value")
        except InputError as cause:
            raise self.build_cell_error(row, column.key, cause) from None
        return value

    def build_cell_error(self, row: int, column: str, cause: Message, code: str = "") -> InvalidCellError:
        """Return the error for an invalid cell of this table."""
        return InvalidCellError(self.reference, row, column, cause, code)

    def build_row_error(self, row: int, column: str, cause: str) -> AmbiguousRowError:
        """Return the error for a row that may not be data. `column` is the key of the cell to mark."""
        return AmbiguousRowError(self.reference, row, column, cause)

    def select_display_unit(self, column: Number, rows: Rows | None) -> Unit:
        """Return the display unit of `column`: the one of its units that suits its median, or else its default."""
        values = rows.columns[column.key] if rows else np.empty(0)
        finite_values = values[~np.isnan(values)]
        if column.default_unit.is_logarithmic or not finite_values.size:
            return column.default_unit
        unit = column.quantity.select_unit(float(np.median(finite_values)))
        return unit if unit.symbol in column.units else column.default_unit
