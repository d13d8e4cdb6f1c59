"""Parses OMM as a table with one record per row."""

from functools import lru_cache, partial

import numpy as np

from oisl_core.errors import InputError, quote_input
from oisl_core.files.elements.element_sets import CatalogueEntry, ElementSet, Entries
from oisl_core.files.elements.epochs import EPOCH_FORMAT_NAMES, find_epoch_format, infer_epoch_format
from oisl_core.files.elements.omm import ALLOWED_VALUES, parse_omm
from oisl_core.files.tables.ambiguity import Ambiguity, build_columns_hint
from oisl_core.files.tables.decimals import detect_decimal_separator
from oisl_core.files.tables.detection import MissingHeaderError, read_number_table, read_table
from oisl_core.files.tables.headings import match_heading, split_heading, split_words
from oisl_core.files.tables.import_options import SKIPPED_ROLE, ImportOptions, get_selected_unit, index_selections
from oisl_core.files.tables.layout import ColumnRole, TableLayout, TextTable
from oisl_core.files.tables.sheet import TableContent
from oisl_core.files.tables.splitting import NO_UNIT_MARKERS, is_unit, starts_with_number
from oisl_core.messages import Message
from oisl_core.orbits.catalogue import MAX_SATELLITES
from oisl_core.orbits.times import DAY_S
from oisl_core.physics.numerics.arrays import Array
from oisl_core.text_formatting import format_list

_ORBIT_KEYWORDS = ("MEAN_MOTION", "ECCENTRICITY", "INCLINATION", "RA_OF_ASC_NODE", "MEAN_ANOMALY", "ARG_OF_PERICENTER")
_NUMERIC_KEYWORDS = (*_ORBIT_KEYWORDS, "BSTAR")
# An epoch this close to a whole second or minute counts as rounded.
_ROUNDING_TOLERANCE_S = 1e-4
# The keywords that are read, each with the units to offer for it.
KEYWORDS = {"EPOCH": EPOCH_FORMAT_NAMES} | dict.fromkeys(
    ("OBJECT_NAME", "NORAD_CAT_ID", *_NUMERIC_KEYWORDS, "BTERM", *ALLOWED_VALUES), ()
)
_KEYWORDS_BY_NAME = {"".join(split_words(keyword)): keyword for keyword in KEYWORDS}


def detect_omm_layout(content: TableContent, options: ImportOptions) -> TableLayout:
    """Return the table layout of `content`, with OMM keywords as roles. The unit of EPOCH may name its format."""
    table = _find_table(content, options)
    selections = index_selections(table.header, options.columns)
    selected_keys = {index: _get_keyword(selection.role) for index, selection in selections.items() if selection.role}
    for key in selected_keys.values():
        if key not in (*KEYWORDS, SKIPPED_ROLE):
            raise InputError(f"{quote_input(key)} is not one of {format_list(KEYWORDS, 'and')}")
    roles = []
    ambiguities = {}
    first_values = [
        table.get_unit_row_cell(index)
        for index, heading in enumerate(table.header)
        if _get_keyword(heading) in _ORBIT_KEYWORDS
    ]
    has_unit_row = not any(map(starts_with_number, first_values)) and any(
        cell not in NO_UNIT_MARKERS and is_unit(cell) for cell in first_values
    )
    for index, heading in enumerate(table.header):
        key = _get_keyword(heading)
        if index in selected_keys:
            key = selected_keys[index]
        elif key in selected_keys.values():
            key = SKIPPED_ROLE
        unit_cell = table.get_unit_row_cell(index) if has_unit_row and key in _NUMERIC_KEYWORDS else ""
        unit = get_selected_unit(selections, index) or (
            unit_cell if unit_cell not in NO_UNIT_MARKERS else _match_keyword(heading)[1]
        )
        if key not in KEYWORDS and index not in selections and split_words(heading) in (["unit"], ["units"]):
            ambiguities[index] = Ambiguity(f"the column {quote_input(heading)} is not used, but OMM's units are fixed")
        roles.append(ColumnRole(key, unit) if key in KEYWORDS else ColumnRole())
    return TableLayout(
        table,
        roles,
        has_unit_row,
        ambiguities=ambiguities,
        error_message=_describe_column_error([role.key for role in roles]),
    )


def _find_table(content: TableContent, options: ImportOptions) -> TextTable:
    try:
        return read_table(content, _is_header, MAX_SATELLITES, "OMM's keywords", options.columns)
    except MissingHeaderError:
        table = read_number_table(content, MAX_SATELLITES)
        if table is None:
            raise
        return table


def _is_header(cells: list[str]) -> bool:
    return {"EPOCH", "MEAN_MOTION"} <= set(map(_get_keyword, cells))


def _describe_column_error(keys: list[str]) -> Message:
    """Return an error message if `keys` has a duplicate or lacks a required keyword, or else ''."""
    for key in ("EPOCH", *_NUMERIC_KEYWORDS):
        if keys.count(key) > 1:
            return f"it has two columns for {key}"
    missing = [key for key in ("EPOCH", *_ORBIT_KEYWORDS) if key not in keys]
    if missing:
        return t"it has no column for {format_list(missing)}. Choose one{build_columns_hint(f'NAME={missing[0]}')}"
    return ""


def _get_keyword(heading: str) -> str:
    return _match_keyword(heading)[0] or split_heading(heading).name.upper()


@lru_cache(maxsize=1024)
def _match_keyword(heading: str) -> tuple[str | None, str]:
    """Return the keyword that `heading` spells in any case style, or None, and the heading's unit."""
    return match_heading(
        heading,
        lambda name: _KEYWORDS_BY_NAME.get("".join(split_words(name))),
        lambda keyword, unit: keyword in _ORBIT_KEYWORDS and is_unit(unit),
    )


def iter_omm_table_entries(content: TableContent, options: ImportOptions) -> Entries:
    """Return an entry for each row. The decimal mark and the epoch format are inferred once per table."""
    layout = detect_omm_layout(content, options)
    rows = list(layout.iter_data_rows())
    keys = layout.role_keys
    units = {role.key: role.unit for role in layout.roles if role.unit}

    def get_column(key: str) -> list[str]:
        if key not in keys:
            return []
        index = keys.index(key)
        return [cells[index].strip() for _, cells in rows if index < len(cells)]

    decimal = detect_decimal_separator([get_column(key) for key in _NUMERIC_KEYWORDS], layout.table.separator)
    explicit_format = find_epoch_format(units.get("EPOCH", ""))
    epoch_format = explicit_format or infer_epoch_format(get_column("EPOCH"))

    is_unterminated = isinstance(content, str) and not content.endswith("\n")

    def parse_row(cells: list[str]) -> ElementSet:
        layout.table.validate_row(cells)
        _, last_cells = rows[-1]
        # A truncated number would still parse.
        if cells is last_cells and len(cells) < len(keys) and is_unterminated:
            raise InputError("it is truncated")
        fields = dict(zip(keys, map(str.strip, cells), strict=False))
        fields |= {
            key: f"{fields[key]} [{units[key]}]"
            for key in _NUMERIC_KEYWORDS
            if key in units and fields.get(key, "")[-1:].isdigit()
        }
        # A unit of EPOCH that is not a format name, as in EPOCH [TAI], is a time system.
        if not explicit_format and units.get("EPOCH", "UTC").upper() != "UTC":
            fields["TIME_SYSTEM"] = units["EPOCH"]
        return parse_omm(fields, decimal, epoch_format)

    return (CatalogueEntry(line, partial(parse_row, cells)) for line, cells in rows)


def get_epoch_rounding_warnings(epochs: Array) -> list[str]:
    """Return a warning if `epochs` appear rounded, as a spreadsheet saves them after parsing them as dates."""
    for step_s, name, error in ((60, "minute", "450 km"), (1, "second", "8 km")):
        steps = epochs * DAY_S / step_s
        if len(np.unique(epochs)) > 2 and np.abs(steps - np.round(steps)).max() * step_s < _ROUNDING_TOLERANCE_S:
            return [
                f"Every epoch is a whole {name}. If a spreadsheet rounded them, positions are off by up to {error}."
            ]
    return []
