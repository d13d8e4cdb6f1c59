"""Detects a second header row: group headings above the header, or subheadings under it."""

import re
from collections.abc import Callable, Collection
from itertools import pairwise
from typing import NamedTuple

from oisl_core.errors import quote_input
from oisl_core.files.tables.ambiguity import Ambiguity, build_line_error
from oisl_core.files.tables.headings import MAX_SCORED_HEADINGS, Heading, parse_heading, split_words
from oisl_core.files.tables.import_options import format_headings
from oisl_core.files.tables.layout import TableLayout, TextTable, get_cell
from oisl_core.files.tables.splitting import NO_UNIT_MARKERS, is_unit, starts_with_number, strip_brackets

_MAX_GROUP_WORDS = 3
# Words that do not change the meaning of the headings under them.
_NEUTRAL_WORDS = {
    *("input", "inputs", "parameter", "parameters", "value", "values", "data", "table", "list", "case", "cases"),
    *("trade", "study", "design", "nominal", "settings", "budget", "link", "geometry", "optical", "optics"),
    *("terminal", "local", "own", "your", "yours", "measured", "measurement", "record", "and", "of", "the"),
}
# Cells that are not numbers, and are still data.
_PLACEHOLDER = re.compile(
    r"[-+]?(?:nan|inf)|#.*|\([0-9.,]+\)|n/?a|null|none|off|same|tb[cd]|-+|\?|(?:λ|lambda).*", re.IGNORECASE
)


class GroupHeading(NamedTuple):
    """The heading above a column's own. `is_extended` if it was carried over empty cells from the left.

    `is_certain` is false where nothing shows how far it extends.
    """

    name: str
    unit: str
    is_extended: bool = False
    is_certain: bool = True

    def find_unknown_words(self, known_words: Collection[str]) -> list[str]:
        """Return the words of the name that are neither neutral nor in `known_words`."""
        return [word for word in split_words(self.name) if word not in _NEUTRAL_WORDS and word not in known_words]

    def build_ambiguity(self, heading: str, suggested_role: str) -> Ambiguity:
        """Return the ambiguity of the column with this `heading`, whose meaning the group heading may change."""
        cause = (
            f"the group heading {quote_input(self.name)} may change the meaning of the column {quote_input(heading)}"
        )
        return Ambiguity(cause, suggested_role)


def read_group_headings(table: TextTable, is_group_name: Callable[[str], bool]) -> dict[int, GroupHeading]:
    """Return the group heading of each column, by index. Empty if the line above the header is a title or metadata."""
    cells = table.cells_above[: min(len(table.header), MAX_SCORED_HEADINGS)]
    labels = {index: _parse_label(cell) for index, cell in enumerate(cells) if cell not in NO_UNIT_MARKERS}
    if not labels or any(map(starts_with_number, cells)):
        return {}
    first_index = next((index for index, heading in enumerate(table.header) if heading), 0)
    is_short = all(len(split_words(label.name)) <= _MAX_GROUP_WORDS for label in labels.values())
    is_group_row = (
        any(label.name and is_group_name(label.name) for label in labels.values())
        or (is_short and first_index not in labels)
        or (is_short and any(len(label.unit) > 1 for index, label in labels.items() if index > first_index))
        or not any(label.name for label in labels.values())
    )
    if not is_group_row:
        return {}
    groups = {index: GroupHeading(*label) for index, label in labels.items()}
    # A workbook repeats a merged heading in each of its columns. A text file has it only in the first.
    if not any(left and left == right for left, right in pairwise(cells)):
        for index in range(min(labels) + 1, len(table.header)):
            previous = groups.get(index - 1)
            if index not in groups and previous and previous.name:
                groups[index] = previous._replace(is_extended=True, is_certain=len(labels) > 1)
    return groups


def _parse_label(cell: str) -> Heading:
    if is_unit(cell):
        return Heading("", strip_brackets(cell))
    heading = parse_heading(cell)
    return heading if is_unit(heading.unit) else Heading(cell)


def validate_first_row(layout: TableLayout, numeric_indices: Collection[int], kept_lines: Collection[int]) -> None:
    """Raise an AmbiguousTableError if the first data row looks like a header row in the columns `numeric_indices`."""
    rows = layout.table.top_rows[layout.first_data_row :]
    if len(rows) < 2 or rows[0][0] in kept_lines or layout.error_message:
        return
    (line, cells), (_, next_cells) = rows[:2]
    texts = [get_cell(cells, index) for index in numeric_indices]
    texts = [text for text in texts if text and not _PLACEHOLDER.fullmatch(text)]
    if not texts or any(map(starts_with_number, texts)):
        return
    # One word in a row that is otherwise like the next is a mistyped value.
    is_first_cell_missing = not get_cell(cells, 0) and bool(get_cell(next_cells, 0))
    if len(texts) > 1 or is_first_cell_missing or is_unit(texts[0]) or texts[0] != strip_brackets(texts[0]):
        cause = f"it looks like a second header row, but {format_headings(texts)} cannot be read as the columns' units"
        raise build_line_error(line, cause)
