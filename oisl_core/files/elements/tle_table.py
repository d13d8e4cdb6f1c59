"""Parses TLEs exported from a database: one satellite per row or record, with its two lines in cells."""

import re
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import chain, islice

from oisl_core.errors import InputError, quote_input
from oisl_core.files.elements.element_sets import CatalogueEntry, ElementSet, Entries
from oisl_core.files.elements.tle import parse_tle
from oisl_core.files.tables.ambiguity import build_columns_hint
from oisl_core.files.tables.detection import MAX_COLUMNS
from oisl_core.files.tables.import_options import SKIPPED_ROLE, ImportOptions, index_selections
from oisl_core.files.tables.layout import ColumnRole, TableLayout, TextTable
from oisl_core.files.tables.sheet import Sheet, TableContent, get_text
from oisl_core.files.tables.splitting import iter_rows_after, split_header_line
from oisl_core.orbits.catalogue import MAX_SATELLITES
from oisl_core.text_formatting import format_list

NAME, LINE_1, LINE_2 = "OBJECT_NAME", "TLE_LINE1", "TLE_LINE2"
TLE_ROLES = (NAME, LINE_1, LINE_2)

# Each line up to its first decimal point, which is enough to identify it.
START_OF_LINE_1 = r"1 [ 0-9A-Z][ 0-9]{3}[0-9][A-Z ] .{8} [ 0-9]{5}\."
_START_OF_LINE_2 = r"2 [ 0-9A-Z][ 0-9]{3}[0-9] [ 0-9]{3}\."
_LINES = {LINE_1: re.compile(START_OF_LINE_1 + ".{0,45}"), LINE_2: re.compile(_START_OF_LINE_2 + ".{0,57}")}
_ON_ONE_ROW = rf"{START_OF_LINE_1}.{{30,500}}?{_START_OF_LINE_2}|{_START_OF_LINE_2}.{{30,500}}?{START_OF_LINE_1}"
# A quoted cell may hold a name above the two lines.
_IN_ONE_CELL = rf'"(?:[^"\n]{{1,80}}\n)?{START_OF_LINE_1}[^"\n]{{0,50}}\n{_START_OF_LINE_2}[^"\n]{{0,60}}\n?"'
_FIRST_ROW = re.compile(f"{_ON_ONE_ROW}|{_IN_ONE_CELL}")
_AS_PLAIN_LINES = re.compile(rf'^{START_OF_LINE_1}.{{0,50}}\n{_START_OF_LINE_2}[^"\n]*$(?!\n")', re.MULTILINE)
# The headings of a name, in order of preference, without their spaces and underscores.
_NAME_HEADINGS = ("(object|sat|satellite|spacecraft)?name", "(tle)?(line)?0", "object|sat|satellite|spacecraft|title")
_SEPARATORS = "\t;,|"
_PREVIEW_ROW_COUNT = 30


def is_tle_table(head: str) -> bool:
    """Return whether `head` has a row that holds both lines of a TLE, and no plain two-line TLE."""
    # The last line may be truncated before its closing quotation mark.
    whole_lines = head.rpartition("\n")[0]
    return bool(_FIRST_ROW.search(head)) and not _AS_PLAIN_LINES.search(whole_lines)


def parse_tle_fields(fields: Mapping[str, str]) -> ElementSet | None:
    """Parse a record that holds a TLE under any keys. Return None if it holds no TLE."""
    text = "\n".join(fields.values())
    if not _LINES[LINE_1].search(text):
        return None
    return _parse_cells(fields.get(_find_name_heading(fields), ""), text, text)


def _parse_cells(name: str, first_cell: str, second_cell: str) -> ElementSet:
    first = _LINES[LINE_1].search(first_cell.replace("\xa0", " "))
    second = _LINES[LINE_2].search(second_cell.replace("\xa0", " "))
    if not (first and second):
        raise InputError(f"its line {2 if first else 1} is missing, or its columns are misaligned")
    return parse_tle(name.strip().removeprefix("0 "), first[0], second[0])


def _find_name_heading(headings: Iterable[str]) -> str:
    """Return the most likely heading of the satellite's name, or ''."""
    for pattern in _NAME_HEADINGS:
        for heading in headings:
            if re.fullmatch(pattern, re.sub(r"[\s_-]", "", heading.lower())):
                return heading
    return ""


def detect_tle_layout(content: TableContent, options: ImportOptions) -> TableLayout:
    """Return the table layout of `content`, with roles for the name and the two lines, which are found by content."""
    table = _find_table(content)
    keys = _infer_roles(table)
    for index, selection in index_selections(table.header, options.columns).items():
        key = selection.role.upper()
        if selection.role == SKIPPED_ROLE:
            keys[index] = ""
        elif key in TLE_ROLES:
            keys = ["" if role_key == key else role_key for role_key in keys]
            keys[index] = key
        elif key:
            raise InputError(f"{quote_input(selection.role)} is not one of {format_list(TLE_ROLES, 'and')}")
    hint = build_columns_hint(f"NAME={LINE_1}")
    problem = "" if LINE_1 in keys else t"it has no column for {LINE_1}. Choose one{hint}"
    return TableLayout(table, [ColumnRole(key) for key in keys], error_message=problem)


def _find_table(content: TableContent) -> TextTable:
    """Return the table that starts at the first TLE. Its header, if any, is an earlier line with as many cells."""
    text = get_text(content)
    match = _FIRST_ROW.search(text)
    if not match:
        raise InputError("no row holds both lines of a TLE")
    row_start = text.rfind("\n", 0, match.start()) + 1
    preceding_lines = re.findall(r".*\n", text[:row_start])
    first_row = text[row_start : row_start + 10_000].partition("\n")[0]
    separators = "\t" if isinstance(content, Sheet) else _SEPARATORS
    separator = max(separators, key=lambda candidate: len(split_header_line(first_row, candidate)))
    column_count = len(split_header_line(first_row, separator))
    if column_count > MAX_COLUMNS:
        raise InputError(f"it has more than the limit of {MAX_COLUMNS} columns", "limit_exceeded")
    header = [f"column {index + 1}" for index in range(column_count)]
    # The first such line is the header: any below it are rows whose TLE is missing or corrupt.
    header_index = next(
        (index for index, line in enumerate(preceding_lines) if _is_header(line, separator, column_count)), None
    )
    if header_index is not None:
        header = split_header_line(preceding_lines[header_index], separator)
        preceding_lines = preceding_lines[: header_index + 1]
    rows = iter_rows_after(content, preceding_lines, separator, MAX_SATELLITES)
    preview_rows = list(islice(rows, _PREVIEW_ROW_COUNT))
    return TextTable(header, separator, chain(preview_rows, rows), preview_rows, has_header=header_index is not None)


def _is_header(line: str, separator: str, column_count: int) -> bool:
    """Return whether `line` fills most of `column_count` cells, unlike a title, and holds no TLE line."""
    headings = split_header_line(line[:10_000], separator)
    is_full = len(headings) >= column_count and sum(map(bool, headings)) > column_count / 2
    return is_full and not line.startswith("# ") and not any(pattern.search(line) for pattern in _LINES.values())


def _infer_roles(table: TextTable) -> list[str]:
    indices = range(len(table.header))
    keys = ["" for _ in indices]
    # A cell that holds both lines gets the role of line 1.
    for key in (LINE_2, LINE_1):
        matching_indices = [index for index in indices if any(map(_LINES[key].search, table.get_top_cells(index)))]
        if matching_indices:
            keys[matching_indices[0]] = key
    heading = _find_name_heading(table.header)
    if heading and not keys[table.header.index(heading)]:
        keys[table.header.index(heading)] = NAME
    elif not table.has_header and not keys[0]:
        keys[0] = NAME
    return keys


def iter_tle_table_entries(content: TableContent, options: ImportOptions) -> Entries:
    """Return an entry for each row. With no column for line 2, search the cell of line 1 for it."""
    layout = detect_tle_layout(content, options)
    keys = layout.role_keys

    def parse_row(cells: list[str]) -> ElementSet:
        layout.table.validate_row(cells)
        fields = dict(zip(keys, cells, strict=False))
        first_cell = fields.get(LINE_1, "")
        line_0 = re.match(rf"(.+)\n{START_OF_LINE_1}", first_cell)
        name = fields.get(NAME) or (line_0[1] if line_0 else "")
        return _parse_cells(name, first_cell, fields.get(LINE_2, first_cell))

    return (CatalogueEntry(line, partial(parse_row, cells)) for line, cells in layout.iter_data_rows())
