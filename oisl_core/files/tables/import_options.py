"""The import options with which the user overrides a reader's automatic detection."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from oisl_core.errors import InputError, quote_input
from oisl_core.files.tables.headings import split_heading
from oisl_core.text_formatting import format_list

# The role of a column that is ignored or passed through.
SKIPPED_ROLE = "-"
_MAX_LISTED_HEADINGS = 12


@dataclass(frozen=True)
class ColumnSelection:
    """A column selected by heading or by 1-based number. An empty `role` or `unit` is detected by the reader."""

    column: str
    role: str = ""
    unit: str = ""


@dataclass(frozen=True)
class ImportOptions:
    """The user's options for reading a file. An empty field is detected by the reader.

    `unit` is the unit of the angles in a jitter record that states none. With `counts_from_0`, a list of links
    numbers its satellites from 0. `skipped_lines` are not read, and `kept_lines` are data even if they look like a
    total or a header row. Both count from 1.
    """

    encoding: str = ""
    sheet: str = ""
    columns: tuple[ColumnSelection, ...] = ()
    unit: str = ""
    counts_from_0: bool = False
    skipped_lines: tuple[int, ...] = ()
    kept_lines: tuple[int, ...] = ()


DEFAULT_IMPORT_OPTIONS = ImportOptions()


def parse_column_selections(specification: str | Iterable[str | int]) -> tuple[ColumnSelection, ...]:
    """Parse a list, or comma-separated text, of entries like 'x_err', '3 [urad]' and 'Eff=tx.efficiency'."""
    entries = specification.split(",") if isinstance(specification, str) else map(str, specification)
    return tuple(_parse_selection(entry) for entry in entries)


def parse_line_numbers(specification: str | Iterable[int]) -> tuple[int, ...]:
    """Parse line numbers from a list or from text such as '5,6'. Raises InputError unless each is 1 or more."""
    entries = specification.split(",") if isinstance(specification, str) else [str(number) for number in specification]
    for entry in entries:
        if not re.fullmatch("[1-9][0-9]{0,8}", entry.strip()):
            raise InputError(f"{quote_input(entry)} is not a line number; give numbers from 1, as in 5,6")
    return tuple(map(int, entries))


def _parse_selection(entry: str) -> ColumnSelection:
    before, equals, after = entry.rpartition("=")
    before, after = before.strip(), after.strip()
    if not after or (equals and not before):
        raise InputError(f"{quote_input(entry)} is not a column's name or number, nor of the form COLUMN=ROLE")
    name, unit = split_heading(after)
    if equals:
        return ColumnSelection(column=before, role=name, unit=unit)
    return ColumnSelection(column=after, unit=unit)


def find_selected_indices(header: Sequence[str], selection: ColumnSelection) -> list[int]:
    """Return the indices that match `selection`, ignoring case, and also the unit if no full heading matches."""
    name = split_heading(selection.column)[0].casefold()
    if re.fullmatch("[0-9]{1,4}", name) and 1 <= int(name) <= len(header):
        return [int(name) - 1]
    exact_matches = [index for index, cell in enumerate(header) if cell.casefold() == selection.column.casefold()]
    return exact_matches or [index for index, cell in enumerate(header) if split_heading(cell)[0].casefold() == name]


def index_selections(header: Sequence[str], selections: Iterable[ColumnSelection]) -> dict[int, ColumnSelection]:
    """Return `selections` by column index. Raises InputError unless each matches exactly one distinct column."""
    selections_by_index: dict[int, ColumnSelection] = {}
    for selection in selections:
        indices = find_selected_indices(header, selection)
        if not indices:
            raise InputError(f"it has no column {quote_input(selection.column)}, only {format_headings(header)}")
        if len(indices) > 1:
            raise InputError(
                f"it has {len(indices)} columns named {quote_input(selection.column)}; give a number, from 1"
            )
        if indices[0] in selections_by_index:
            raise InputError(f"the column {quote_input(selection.column)} is chosen twice")
        selections_by_index[indices[0]] = selection
    return selections_by_index


def get_selected_unit(selections: Mapping[int, ColumnSelection], index: int) -> str:
    """Return the unit that the user selected for column `index`, or ''."""
    return selections[index].unit if index in selections else ""


def format_headings(headings: Iterable[str]) -> str:
    """Format the first few `headings` as a quoted list for a message."""
    names = [quote_input(heading) for heading in headings if heading]
    if len(names) > _MAX_LISTED_HEADINGS:
        names[_MAX_LISTED_HEADINGS:] = [f"{len(names) - _MAX_LISTED_HEADINGS} more"]
    return format_list(names, "and") if names else "none"
