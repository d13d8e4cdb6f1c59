"""Measures a table's columns, and distributes the available width among them. Widths are in pixels."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from heapq import nlargest
from typing import NamedTuple

from PySide6.QtGui import QFontMetrics

from oisl_gui.widgets.tables.table_model import TableModel

PADDING = 12
# The maximum natural width of a column, for its cells and for its heading.
MAX_CELL_CHARACTERS = 70
_MAX_HEADING_CHARACTERS = 22
# The upper bound of a text column's minimum width.
_MAX_COMPRESSED_CHARACTERS = 22
# Compressed text takes at most this many lines, unless it is a long sentence.
_MAX_COMPRESSED_LINES = 4
# Text of up to so many characters, such as "PPM 128", is read as one word and is never wrapped.
_MAX_UNWRAPPED_CHARACTERS = 10
# Qt wraps text at a space, and after a hyphen between letters.
_LINE_BREAK = re.compile(r"\s+|(?<=[a-z]-)(?=[a-z])")


class ColumnWidth(NamedTuple):
    """A column's widths: `minimum` with text wrapped as far as is readable, `natural` with only long text wrapped."""

    minimum: int
    natural: int

    def expand_to(self, other: ColumnWidth) -> ColumnWidth:
        """Return the field-wise maximum of these widths and `other`."""
        return ColumnWidth(minimum=max(self.minimum, other.minimum), natural=max(self.natural, other.natural))


def measure_column(model: TableModel, column: int, rows: Iterable[int], metrics: QFontMetrics) -> ColumnWidth:
    """Return the width of `column` for its heading and `rows`. Words may be wrapped, but never a number.

    `metrics` are those of the table's font. Qt's own fitting asks Python for every cell in every role, which is too
    slow for live edits.
    """
    plain_width = metrics.horizontalAdvance
    # Cells are measured in bold, so that the columns stay still as the bold row moves.
    bold_width = QFontMetrics(model.bold_font).horizontalAdvance
    character_width = plain_width("0")

    values = model.table.columns[column].values
    numbers = {""}
    texts = {""}
    for row in rows:
        if isinstance(values[row], str):
            texts.add(model.text(row, column))
        else:
            numbers.add(model.text(row, column))

    heading_lines = model.get_heading_lines(column)
    heading_width = min(max(map(plain_width, heading_lines)) + 4, character_width * _MAX_HEADING_CHARACTERS)
    widest_text = min(max(map(bold_width, texts)), character_width * MAX_CELL_CHARACTERS)
    unwrapped_width = max(widest_text, heading_width)

    if column == 0:
        # The first column identifies each row, so it shrinks last.
        compressed_width = unwrapped_width
    else:
        cell_words = nlargest(3, _LINE_BREAK.split(" ".join(texts)), key=len)
        heading_words = " ".join(heading_lines).split()
        widest_word = max([*map(bold_width, cell_words), *map(plain_width, heading_words)], default=0)
        indent = bold_width(heading_lines[0]) - bold_width(heading_lines[0].lstrip())
        widest_short_text = max(bold_width(text) for text in texts if len(text.strip()) <= _MAX_UNWRAPPED_CHARACTERS)
        compressed_width = max(widest_word + indent, widest_short_text, unwrapped_width // _MAX_COMPRESSED_LINES)

    widest_number = max(map(bold_width, numbers))
    minimum = max(widest_number, min(compressed_width, character_width * _MAX_COMPRESSED_CHARACTERS))
    padding = PADDING + model.get_icon_width(column)
    return ColumnWidth(minimum=minimum + padding, natural=max(minimum, unwrapped_width) + padding)


def distribute_widths(columns: Sequence[ColumnWidth], available_width: int) -> list[int]:
    """Return each column's width within `available_width`, which must be at least the sum of their minimum widths.

    The widest columns shrink first. Any remaining width is distributed equally.
    """
    if not columns:
        return []

    def cap_widths(cap: int) -> list[int]:
        return [max(column.minimum, min(column.natural, cap)) for column in columns]

    caps = range(max(column.natural for column in columns) + 1)
    largest_cap = bisect_right(caps, available_width, key=lambda cap: sum(cap_widths(cap))) - 1
    widths = cap_widths(largest_cap)
    extra_width = max(available_width - sum(widths), 0) // len(widths)
    return [width + extra_width for width in widths]
