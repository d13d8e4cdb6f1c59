"""Link lists with zero-based satellite numbers, as Hypatia and most scripts write them."""

from collections.abc import Iterable

from oisl_core.scenario.data_parameters import SatelliteParameter
from oisl_core.scenario.table_parameter import Rows, TableParameter

_ZERO_BASED_WARNING = (
    "the list seems to count from 0, as Hypatia's does, but satellites are numbered from 1. "
    "If so, add 1 to every number."
)
RENUMBER_LABEL = "Add 1 to every number"


def _has_zero_based_numbers(satellites: Iterable[str]) -> bool:
    """Return whether all `satellites` are numbers, and one of them is 0."""
    texts = set(satellites)
    return all(text.isdecimal() for text in texts) and any(int(text) == 0 for text in texts)


def _get_satellite_keys(table: TableParameter) -> list[str]:
    """Return the keys of the columns of `table` that identify satellites."""
    return [column.key for column in table.columns if isinstance(column, SatelliteParameter)]


def is_zero_based(table: TableParameter, rows: Rows) -> bool:
    """Return whether `table` has satellite columns whose numbers appear to be zero-based."""
    return _has_zero_based_numbers(text for key in _get_satellite_keys(table) for text in rows.columns[key])


def get_numbering_warnings(rows: Rows) -> list[str]:
    """Return a warning if a table whose columns are all satellites appears to be zero-based."""
    satellites = (text for cells in rows.columns.values() for text in cells)
    return [_ZERO_BASED_WARNING] if _has_zero_based_numbers(satellites) else []


def convert_to_one_based(table: TableParameter, rows: Rows) -> Rows:
    """Return `rows` with 1 added to each satellite number, and a note. Names are unchanged."""
    columns = dict(rows.columns)
    note = f"{table.label}: this table names no satellites, so counting from 0 has no effect."
    for key in _get_satellite_keys(table):
        columns[key] = tuple(str(int(text) + 1) if text.isdecimal() else text for text in columns[key])
        note = f"{table.label}: 1 was added to every number, so the list's satellite 0 is number 1."
    return Rows(columns, (*rows.notes, note))
