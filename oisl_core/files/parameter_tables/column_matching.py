"""Matches headings to the columns of a table parameter."""

import re
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from oisl_core.files.tables.headings import MAX_SCORED_HEADINGS, match_heading, parse_heading, split_words
from oisl_core.files.tables.splitting import is_number, is_unit
from oisl_core.scenario.parameter_types import Number, Parameter
from oisl_core.scenario.parsing import find_matching_units, normalize_text
from oisl_core.scenario.table_parameter import TableParameter

MATRIX_ERROR = "it is a matrix. Give one row for each pair instead, under the headings From, To and Weight"
_ENDPOINT_WORDS = re.compile(
    r"sat(?:ellite)?s?|node|terminal|end|id|name|peer|link|from|to|tx|rx|transmitter|sender|receiver|origin|start"
    r"|sink|dest|left|right|first|second|neighbou?r|von|nach|[abijuv]"
)


class ColumnMatch(NamedTuple):
    """The column that a heading matches, if any, and the heading's unit.

    `is_approximate` if the heading is not a name of the column, but contains one, has the column's unit, or is in
    the table's `fallback_names`.
    """

    column: Parameter | None = None
    unit: str = ""
    is_approximate: bool = False


def match_columns(parameter: TableParameter, header: Sequence[str]) -> list[ColumnMatch]:
    """Match each heading. An approximate match is dropped if another heading matches that column exactly."""
    matches = [match_column(parameter, heading) for heading in header]
    exact_columns = [match.column for match in matches if not match.is_approximate]
    return [ColumnMatch() if match.is_approximate and match.column in exact_columns else match for match in matches]


def score_table_header(parameter: TableParameter, cells: Sequence[str]) -> int:
    """Return how many columns of `parameter` are named in `cells`, or 0 if the line looks more like data."""
    cells = cells[:MAX_SCORED_HEADINGS]
    columns = [match_column(parameter, cell).column for cell in cells]
    score = len({column.key for column in columns if column})
    # A satellite may be called A, and a requirement Range.
    data_count = sum(is_number(cell) or parameter.matches_signature(cell) for cell in cells)
    return score if score > data_count else 0


def match_column(parameter: TableParameter, heading: str) -> ColumnMatch:
    """Return the column that `heading` matches, and its unit."""
    column, unit = match_heading(heading, partial(_find_column, parameter), partial(_accepts_unit, parameter))
    if column:
        return ColumnMatch(column, unit, is_approximate=heading.lower() in parameter.fallback_names)
    if fallback := parameter.fallback_names.get(heading.lower()):
        return ColumnMatch(parameter.find_file_column(fallback), is_approximate=True)
    return _match_approximately(parameter, heading) if _is_identifiable_by_unit(parameter) else ColumnMatch()


def _find_column(parameter: TableParameter, name: str) -> Parameter | None:
    name = normalize_text(name)
    column = parameter.find_file_column(name)
    # A sign is part of a name such as -tol.
    if column or re.search(r"[+±]|(?<!\w)-|-(?!\w)", name):
        return column
    return parameter.find_file_column(" ".join(split_words(name)))


def _accepts_unit(parameter: TableParameter, column: Parameter, unit: str) -> bool:
    if isinstance(column, Number) and column.key not in parameter.conversion.numeric_variants:
        return bool(find_matching_units(unit, column.quantity))
    conversion = parameter.conversion
    return column.key in (*conversion.columns_with_units, *conversion.numeric_variants) and is_unit(unit)


def _is_identifiable_by_unit(parameter: TableParameter) -> bool:
    """Return whether all columns are required and have distinct quantities, as in a spectrum."""
    quantities = {
        column.quantity for column in parameter.columns if isinstance(column, Number) and column.quantity.needs_unit
    }
    return len(quantities) == len(parameter.columns) == len(parameter.required)


def _match_approximately(parameter: TableParameter, heading: str) -> ColumnMatch:
    """Match `heading` to a column by its unit or, failing that, by one of its words."""
    splits = [
        (column, parse_heading(heading, column.quantity).unit)
        for column in parameter.columns
        if isinstance(column, Number)
    ]
    # µrad²/Hz also ends in Hz, so the longest unit decides.
    for number, unit in sorted(splits, key=lambda split: -len(split[1])):
        if unit and find_matching_units(unit, number.quantity):
            return ColumnMatch(number, unit, is_approximate=True)
    name, unit = parse_heading(heading)
    column = next(filter(None, map(parameter.find_column, reversed(split_words(name)))), None)
    return ColumnMatch(column, unit, is_approximate=bool(column))


def is_link_list_header(first_row: Sequence[str], data_rows: Sequence[Sequence[str]]) -> bool:
    """Return whether `first_row` of a link list is a header, which must differ in form from `data_rows`."""
    data_cells = [cell for cells in data_rows for cell in cells if cell.strip()]
    headings = [cell for cell in first_row if cell.strip()]
    if not data_cells or {_get_name_stem(cell) for cell in headings} & {_get_name_stem(cell) for cell in data_cells}:
        return False
    if all(any(map(_ENDPOINT_WORDS.fullmatch, _split_alphabetic_words(cell))) for cell in headings):
        return True
    return all(map(_has_digit, data_cells)) and not any(map(_has_digit, headings))


def is_matrix(rows: Sequence[Sequence[str]]) -> bool:
    """Return whether `rows` have the same names across the top and down the side, with numbers between them."""
    if len(rows) < 2 or len(rows[0]) < 3:
        return False
    column_names = {cell.strip().casefold() for cell in rows[0][1:]} - {""}
    row_names = {cells[0].strip().casefold() for cells in rows[1:] if cells}
    has_numbers = any(is_number(cell) for cells in rows[1:] for cell in cells[1:2])
    return has_numbers and not is_number(rows[0][2]) and not column_names.isdisjoint(row_names)


def _split_alphabetic_words(cell: str) -> list[str]:
    """Return the lower-case words of 'satA', 'sat_1' or 'Sat A', without digits."""
    return re.findall(r"[^\W\d]+", " ".join(split_words(cell)))


def _get_name_stem(cell: str) -> str:
    """Return the common stem of a name: 'sat' for Sat-1 and for Sat B, and '' for a single letter."""
    if not _split_alphabetic_words(cell):
        return cell.strip()
    return " ".join(word for word in _split_alphabetic_words(cell) if len(word) > 1)


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))
