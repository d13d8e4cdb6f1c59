"""Splits the lines of a table into cells."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

from oisl_core.errors import InputError
from oisl_core.files.tables.sheet import Sheet, TableContent
from oisl_core.scenario.parsing import find_matching_units
from oisl_core.scenario.units import QUANTITIES

# The number of a row's first line, from 1, and the row's cells.
Row = tuple[int, list[str]]

# Passed to the CSV reader after the last line. It is returned as a separate row, unless a quote is still open.
# It is a lone surrogate, which no decoded file holds.
_END_SENTINEL = "\ud800"
_MAX_EXCERPT_LENGTH = 80
# Between spaces, a bracketed unit belongs to the name before it.
_SPACED_HEADING = re.compile(r"[^\s\[(]+(?:\s*[\[(][^\])]{0,100}[\])])?")
_NUMBER = re.compile(r"[-+−]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
# The comment marks of NumPy and gnuplot, of MATLAB, of C, and of Fortran and network analysers.
_COMMENT_MARKER = re.compile(" *(?:#+|%+|//+|!+)")
_SPREADSHEET_ERROR = re.compile("#(?:N/A|[A-Z/0]+[!?]|##+)")
_MAX_UNIT_CELLS = 200
_NUMBER_START = re.compile(r"['=]?(?:±|\+/?-|[-+−<>≤≥~@]|at )?=? ?[.,]?\d")
# The texts in a heading or a cell that mean "no unit".
NO_UNIT_MARKERS = ("", "-", "1")


class MalformedRow(list[str]):
    """A row that cannot be split into cells. Its one cell is the start of its line."""


def is_number(cell: str) -> bool:
    """Return whether a cell is a number and nothing else."""
    return bool(_NUMBER.fullmatch(cell))


def starts_with_number(cell: str) -> bool:
    """Return whether a cell starts with a number, after any sign or comparison."""
    return bool(_NUMBER_START.match(cell))


def strip_brackets(cell: str) -> str:
    """Return a cell without the square or round brackets that enclose the whole of it."""
    cell = cell.strip()
    return cell[1:-1].strip() if cell[:1] + cell[-1:] in ("[]", "()") else cell


def is_unit(cell: str) -> bool:
    """Return whether `cell` is valid in a unit row: a unit, a dash, or empty."""
    return cell in ("", "-") or any(find_matching_units(strip_brackets(cell), quantity) for quantity in QUANTITIES)


def get_comment_marker(line: str) -> str:
    """Return the comment marker that starts `line`, with any leading spaces, or ''."""
    match = _COMMENT_MARKER.match(line)
    return match[0] if match else ""


def split_header_line(line: str, separator: str) -> list[str]:
    """Split a possible header `line` into stripped cells, ignoring a comment marker. Empty if it is malformed."""
    line = line.strip("\n")
    if line.startswith('"'):
        # A spreadsheet has quoted the first cell, including the marker.
        line = '"' + line[1:].removeprefix(get_comment_marker(line[1:]))
    else:
        line = line.removeprefix(get_comment_marker(line))
    if separator == " ":
        has_other_separator = re.search("[,;\t|]", line)
        return [] if has_other_separator else _SPACED_HEADING.findall(line)
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error, ValueError:
        return []
    return [cell.strip() for cell in cells]


def strip_header_cells(cells: list[str]) -> list[str]:
    """Return the stripped `cells` of a sheet's possible header row, ignoring a comment marker."""
    first_cells = [cell.removeprefix(get_comment_marker(cell)) for cell in cells[:1]]
    return [cell.strip() for cell in (*first_cells, *cells[1:])]


def iter_rows_after(content: TableContent, lines_above: list[str], separator: str, max_rows: int) -> Iterator[Row]:
    """Yield the rows of `content` after its first lines, `lines_above`. Empty rows and comments are skipped.

    An initial unit row is kept, even after a comment marker, and does not count towards `max_rows`.
    """
    rows: Iterator[Row]
    if isinstance(content, Sheet):
        rows = enumerate(content.iter_cells(len(lines_above)), 1)
    else:
        source = io.StringIO(content, newline="\n")
        source.seek(sum(map(len, lines_above)))
        rows = _iter_rows(source, separator)
    header_marker = _get_header_marker("".join(lines_above[-1:]), separator)
    markers = ("#", header_marker or "#")
    row_count = 0
    is_first = True
    for line, cells in rows:
        text = "".join(cells).strip()
        # Text that was copied from Markdown ends in a code fence. Dashes under a header mean no units, or a rule.
        if not text or text == "```" or (is_first and not text.strip("-: ")):
            continue
        has_marker = text.startswith(markers)
        if is_first and not (has_marker and len(cells) == 1):
            units = _strip_comment_marker(cells, separator) if has_marker else cells
            if _are_units(units, separator):
                is_first = False
                yield len(lines_above) + line, units
                continue
        if has_marker and _is_comment(cells, separator, header_marker):
            continue
        is_first = False
        row_count += 1
        if row_count > max_rows:
            message = f"it has more than the limit of {max_rows} rows, from line {len(lines_above) + line} on"
            raise InputError(message, "limit_exceeded")
        yield len(lines_above) + line, cells


def _get_header_marker(line: str, separator: str) -> str:
    """Return the first character of the comment marker before a header, or ''. A lone '#' is a column heading."""
    line = line.lstrip('"')
    marker = get_comment_marker(line)
    is_heading = separator != " " and line.removeprefix(marker).startswith((separator, '"'))
    return "" if is_heading else marker.strip()[:1]


def _strip_comment_marker(cells: list[str], separator: str) -> list[str]:
    first = cells[0].removeprefix(get_comment_marker(cells[0])).strip()
    if first:
        return [first, *cells[1:]]
    if separator == " ":
        return cells[1:]
    # Alone in its cell, % is a unit.
    return cells if cells[0].strip() == "%" else ["", *cells[1:]]


def _are_units(cells: list[str], separator: str) -> bool:
    """Return whether `cells` have units and no numbers. Space-separated cells must all be units, as 'in' is one."""
    unit_cells = [cell.strip() for cell in cells[:_MAX_UNIT_CELLS] if cell.strip() not in ("", "-")]
    if not unit_cells or isinstance(cells, MalformedRow) or any(map(is_number, unit_cells)):
        return False
    return all(map(is_unit, unit_cells)) if separator == " " else any(map(is_unit, unit_cells))


def _is_comment(cells: list[str], separator: str, header_marker: str) -> bool:
    """Return whether a row that starts with a comment mark is a comment. A name may start so too, as in '#2 mirror'."""
    first = cells[0].strip()
    if len(cells) == 1:
        return True
    if not first or _SPREADSHEET_ERROR.fullmatch(first):
        return False
    if first[0] == header_marker:
        return True
    if separator == " ":
        return first == "#"
    # A spreadsheet pads a comment with empty cells.
    return first.startswith("# ") and not "".join(cells[1:]).strip()


def _iter_rows(source: io.StringIO, separator: str) -> Iterator[Row]:
    """Yield every row. An unclosed quote invalidates only its own line, and not the following ones."""
    start = source.tell()
    lines = map(str.strip, source) if separator == " " else source
    reader = csv.reader(chain(lines, [_END_SENTINEL]), delimiter=separator, skipinitialspace=True)
    next_line = 1
    with suppress(csv.Error):
        for cells in reader:
            if cells and cells[-1].endswith(_END_SENTINEL):
                if cells == [_END_SENTINEL]:
                    return
                break
            yield next_line, cells
            next_line = reader.line_num + 1
    # A quotation was left open in the row at `next_line`. From there on, each line is split by itself.
    source.seek(start)
    for number, text in islice(enumerate(lines, 1), next_line - 1, None):
        yield number, _split_line(text, separator)


def _split_line(line: str, separator: str) -> list[str]:
    with suppress(csv.Error):
        rows = list(csv.reader([line, _END_SENTINEL], delimiter=separator, skipinitialspace=True))
        if len(rows) == 2:
            return rows[0]
    return MalformedRow([line.strip()[:_MAX_EXCERPT_LENGTH]])
