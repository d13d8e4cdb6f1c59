"""Detects the table in a text or a worksheet: its separator, its header and its first row."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from oisl_core.errors import InputError
from oisl_core.files.tables.headings import MAX_HEADING_LENGTH, MAX_SCORED_HEADINGS, split_heading
from oisl_core.files.tables.import_options import ColumnSelection, find_selected_indices
from oisl_core.files.tables.layout import TOP_ROW_COUNT, TextTable
from oisl_core.files.tables.sheet import Sheet, TableContent, count_lines
from oisl_core.files.tables.splitting import (
    get_comment_marker,
    is_number,
    is_unit,
    iter_rows_after,
    split_header_line,
    strip_header_cells,
)
from oisl_core.messages import Message

MAX_COLUMNS = 1000
# In order of preference.
_SEPARATORS = ("\t", ";", ",", "|", " ")
_MAX_TITLE_LINES = 200
_MAX_HEADER_LENGTH = 20_000
# The search for a header ends after this many cells, since scoring one can be slow.
_MAX_SCORED_CELLS = 30_000
_VALUE_AT_END = re.compile(r"(?:(?P<equals>=) ?| )[-+]?[0-9][0-9.,eE+-]* ?(?P<unit>\S*)$")

# Scores how well a line's cells match the expected header; 0 means no match.
HeaderScorer = Callable[[list[str]], int]


class MissingHeaderError(InputError):
    """No line matches the expected header."""

    default_code = "missing_header"


class _TopLine(NamedTuple):
    """A line near the top of a file. A worksheet's row has `cells`, and its `text` serves only for pattern searches."""

    text: str = ""
    cells: list[str] | None = None

    @property
    def is_comment(self) -> bool:
        return bool(get_comment_marker(self.text))

    def split(self, separator: str) -> list[str]:
        """Return the stripped cells, without any comment marker."""
        if self.cells is None:
            return split_header_line(self.text[:_MAX_HEADER_LENGTH], separator)
        return strip_header_cells(self.cells)


class _HeaderRank(NamedTuple):
    """The ranking of a line as the header, with the most significant field first."""

    selection_match_count: int
    score: int
    # A title seldom has as many cells as the line under it.
    fits_next_line: bool


class _HeaderCandidate(NamedTuple):
    """A line that may be the header, as split at one separator."""

    rank: _HeaderRank
    line_index: int
    separator: str
    cells: list[str]


class _SeparatorTrial(NamedTuple):
    """The top lines of a text as split at one separator, with the count of numbers in each."""

    separator: str
    rows: list[list[str]]
    number_counts: list[int]

    def compute_rank(self) -> tuple[int, int, int]:
        """Return a key that is greater for a likelier separator. Splitting at a decimal comma leaves non-numbers."""
        counted_rows = zip(self.number_counts, self.rows, strict=True)
        rows_of_numbers_only = sum(count > 1 and count == len(cells) for count, cells in counted_rows)
        rows_with_a_number = sum(count > 0 for count in self.number_counts)
        rows_of_several_cells = sum(len(cells) > 1 for cells in self.rows)
        return rows_of_numbers_only, rows_with_a_number, rows_of_several_cells


def read_table(
    content: TableContent,
    score_header: HeaderScorer,
    max_rows: int,
    expected_headings: Message,
    selections: Sequence[ColumnSelection] = (),
    *,
    min_space_score: int = 0,
) -> TextTable:
    """Read the table under the highest-scoring top line, with the separator that gives that score.

    A line that matches `selections` outranks any other. Raises MissingHeaderError, citing `expected_headings`.
    A line that is split at spaces needs a score of `min_space_score`, so that 'Mexico City' need not be a header.
    """
    top_lines = _get_top_lines(content)
    candidates = [
        candidate
        for candidate in _iter_header_candidates(top_lines, score_header, selections)
        if candidate.separator != " " or candidate.rank.selection_match_count or candidate.rank.score >= min_space_score
    ]
    if not candidates:
        raise MissingHeaderError(t"no line near its top is a header with {expected_headings}")
    # On a tie, `max` returns the first: the earliest line, with the preferred separator.
    header = max(candidates, key=lambda candidate: candidate.rank)
    separator = header.separator
    if len(header.cells) == 1 and len(_list_separators(top_lines)) > 1:
        # With one column, a comma can only be a decimal mark, and a space can only precede a unit.
        separator = "\t"
    return _build_table(content, top_lines[: header.line_index + 1], header.cells, separator, max_rows)


def _iter_header_candidates(
    top_lines: list[_TopLine], score_header: HeaderScorer, selections: Sequence[ColumnSelection]
) -> Iterator[_HeaderCandidate]:
    named_selections = [selection for selection in selections if not split_heading(selection.column)[0].isdigit()]
    cells_scored = 0
    for index, line in enumerate(top_lines):
        if len(line.text) >= _MAX_HEADER_LENGTH or cells_scored >= _MAX_SCORED_CELLS:
            continue
        for separator in _list_separators(top_lines):
            cells = line.split(separator)
            cells_scored += len(cells)
            selection_match_count = sum(bool(find_selected_indices(cells, selection)) for selection in named_selections)
            score = score_header(cells)
            if selection_match_count or score:
                next_line = next((later for later in top_lines[index + 1 :] if later.text.strip()), _TopLine())
                fits = len(cells) > 1 and len(next_line.split(separator)) == len(cells)
                yield _HeaderCandidate(_HeaderRank(selection_match_count, score, fits), index, separator, cells)


def read_number_table(content: TableContent, max_rows: int) -> TextTable | None:
    """Read the table that starts at the first numeric row. The header is optional. None if no top line has a number."""
    top_lines = _get_top_lines(content)
    trials = [_try_separator(top_lines, separator) for separator in _list_separators(top_lines)]
    trials = [trial for trial in trials if any(trial.number_counts)]
    if not trials:
        return None
    separator, rows, number_counts = max(trials, key=_SeparatorTrial.compute_rank)
    median_count = np.median([count for count in number_counts if count])
    first_data_index = next(index for index, count in enumerate(number_counts) if count > median_count / 2)
    width = len(rows[first_data_index])
    # The header is the last line of that width above the data, or the one before it if the last holds units.
    above = [index for index in range(first_data_index) if len(rows[index]) == width and any(rows[index])]
    if len(above) > 1 and all(map(is_unit, rows[above[-1]])):
        above.pop()
    if not above:
        return _build_headerless_table(content, top_lines[:first_data_index], width, separator, max_rows)
    header_index = above[-1]
    return _build_table(content, top_lines[: header_index + 1], rows[header_index], separator, max_rows)


def read_text_only_table(content: TableContent, max_rows: int) -> TextTable | None:
    """Read a headerless table of text, after any comments. None unless all top lines have one width of 2 or more."""
    top_lines = _get_top_lines(content)
    lines = [line for line in top_lines if line.text.strip() and not line.is_comment]
    for separator in _list_separators(top_lines):
        widths = {len(line.split(separator)) for line in lines}
        if len(widths) == 1 and min(widths) > 1:
            return _build_headerless_table(
                content, top_lines[: top_lines.index(lines[0])], widths.pop(), separator, max_rows
            )
    return None


def read_single_column_table(content: TableContent, max_rows: int) -> TextTable | None:
    """Read a headerless list with one value per line, after any comments. None if a top line has several cells.

    Spaces never separate cells, and nor does a comma before a space and a letter, as in 'Sydney, Australia'.
    """
    top_lines = _get_top_lines(content)
    lines = [line for line in top_lines if line.text.strip() and not line.is_comment]
    if not lines or any(re.search(r"[\t;|]|,(?! [^\W\d])", line.text.rstrip()) for line in lines):
        return None
    return _build_headerless_table(content, top_lines[: top_lines.index(lines[0])], 1, "\t", max_rows)


def read_table_by_marker(content: TableContent, has_marker: Callable[[str], bool], max_rows: int) -> TextTable | None:
    """Read the table that starts at the first line for which `has_marker` is true, or return None if there is none."""
    top_lines = _get_top_lines(content)
    lines = [line for line in top_lines if has_marker(line.text) and not line.text.startswith("# ")]
    if not lines:
        return None
    # A comma between digits is a decimal separator, and spaces separate words. With no separator, a line is one cell.
    stripped_lines = [re.sub("(?<=[0-9]),(?=[0-9])| ", "", line.text) for line in lines]
    separator = max(
        _list_separators(top_lines), key=lambda candidate: sum(candidate in line for line in stripped_lines)
    )
    width = max(len(line.split(separator)) for line in lines)
    above = top_lines[: top_lines.index(lines[0])]
    # A preceding line that ends in a value is a mistyped row, and must not be skipped as a title.
    while above and not above[-1].is_comment and _has_value(above[-1].split(separator)):
        above.pop()
    for index in reversed(range(len(above))):
        cells = above[index].split(separator)
        if sum(map(bool, cells)) > 1 and not all(map(is_unit, cells)):
            return _build_table(content, above[: index + 1], cells, separator, max_rows)
    return _build_headerless_table(content, above, width, separator, max_rows)


def _has_value(cells: list[str]) -> bool:
    """Return whether a cell ends in a number after an equals sign, or in a number and a unit."""
    endings = [_VALUE_AT_END.search(cell[-MAX_HEADING_LENGTH:]) for cell in cells[:MAX_SCORED_HEADINGS]]
    return any(match["equals"] or (match["unit"] and is_unit(match["unit"])) for match in endings if match)


def _try_separator(top_lines: list[_TopLine], separator: str) -> _SeparatorTrial:
    rows = [line.split(separator) for line in top_lines]
    number_counts = [_count_numbers(line, cells) for line, cells in zip(top_lines, rows, strict=True)]
    return _SeparatorTrial(separator, rows, number_counts)


def _count_numbers(line: _TopLine, cells: list[str]) -> int:
    """Count the numbers in `cells`. A comment line has none."""
    if line.is_comment:
        return 0
    return sum(is_number(cell) for cell in cells[:MAX_COLUMNS])


def _get_top_lines(content: TableContent) -> list[_TopLine]:
    """Return the lines that are searched for a header. A line of text includes its newline."""
    if isinstance(content, Sheet):
        return [_TopLine("\t".join(cells), cells) for cells in islice(content.iter_cells(), _MAX_TITLE_LINES)]
    return [_TopLine(match[0]) for match in islice(re.finditer(r".*\n|.+", content), _MAX_TITLE_LINES)]


def _list_separators(top_lines: list[_TopLine]) -> Sequence[str]:
    """Return the separators to try: only one for a worksheet, or if the first line declares it, as in 'sep=;'."""
    first_line = top_lines[0] if top_lines else _TopLine()
    if first_line.cells is not None:
        return ["\t"]
    declaration = re.fullmatch(r'"?sep=(.)"?\s*', first_line.text, re.IGNORECASE)
    return [declaration[1]] if declaration else _SEPARATORS


def _build_headerless_table(
    content: TableContent, lines_above: list[_TopLine], width: int, separator: str, max_rows: int
) -> TextTable:
    header = [f"column {index + 1}" for index in range(width)]
    return replace(_build_table(content, lines_above, header, separator, max_rows), has_header=False, cells_above=())


def _build_table(
    content: TableContent, lines_above: list[_TopLine], header: list[str], separator: str, max_rows: int
) -> TextTable:
    # The factor 2 allows for programs whose line endings are read as two newlines.
    if count_lines(content) - 1 > 2 * (max_rows + _MAX_TITLE_LINES):
        raise InputError(f"it has more than the limit of {max_rows} rows", "limit_exceeded")
    if len(header) > MAX_COLUMNS:
        raise InputError(f"it has more than the limit of {MAX_COLUMNS} columns", "limit_exceeded")
    rows = iter_rows_after(content, [line.text for line in lines_above], separator, max_rows)
    top_rows = list(islice(rows, TOP_ROW_COUNT))
    line_above = lines_above[-2] if len(lines_above) > 1 else _TopLine()
    cells_above = [] if separator == " " or line_above.is_comment else line_above.split(separator)
    return TextTable(
        header=header, separator=separator, rows=chain(top_rows, rows), top_rows=top_rows, cells_above=cells_above
    )
