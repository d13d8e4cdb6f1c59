"""Layout blocks of the report, and their pagination. Lengths are in units of 0.2 mm."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

from PySide6.QtCore import QRectF, QSizeF, Qt
from PySide6.QtGui import QAbstractTextDocumentLayout, QColor, QPainter, QPalette, QTextDocument

from oisl_core.views.components.page import Chart, Table
from oisl_gui.export.figures import FigureLayout, paint_chart
from oisl_gui.export.report_tables import format_table_html, format_text_html
from oisl_gui.plots.text import TextRenderer
from oisl_gui.widgets import fonts, theme

UNITS_PER_MM = 5.0
# The part of an A4 page that lies inside the margins.
BODY_RECT = QRectF(20 * UNITS_PER_MM, 18 * UNITS_PER_MM, 170 * UNITS_PER_MM, 259 * UNITS_PER_MM)
# The space between one block and the next.
BLOCK_GAP = 12.0
COLORS = theme.LIGHT
SMALL_FONT_PIXELS = 13
_TEXT_PIXELS = 15
_CHART_FONT_PT = 7.5
# A full page of text leaves space for a heading above it.
_MAX_TEXT_HEIGHT = BODY_RECT.height() - 80
# A table that breaks has at least this many rows before the break, and one fewer after it.
_MIN_ROWS_BEFORE_BREAK = 3
# A table up to this height, such as a budget, moves to the next page whole.
_MAX_UNSPLIT_TABLE_HEIGHT = 0.4 * BODY_RECT.height()
# A chart may shrink to this fraction of its height to fit the rest of a page.
_MIN_CHART_SCALE = 0.68
_MIN_CHART_HEIGHT = 45 * UNITS_PER_MM
# Limits for a table and a chart side by side.
_SIDE_TABLE_WIDTH = 0.48 * BODY_RECT.width()
_SIDE_TABLE_MAX_HEIGHT = 0.6 * BODY_RECT.height()
_SIDE_CHART_MIN_HEIGHT = 60 * UNITS_PER_MM


@dataclass(frozen=True)
class Block:
    """A layout block of the report. `paint` takes the painter and the y coordinate of the block's top.

    `split_or_shrink` takes an available height below `height`. It returns a block that fits, followed by a block for
    any remainder; or an empty list if this block can neither shrink nor split.
    """

    height: float
    paint: Callable[[QPainter, float], None]
    keep_with_next: bool = False
    split_or_shrink: Callable[[float], list[Block]] = lambda available_height: []

    def fit_to_height(self, available_height: float) -> list[Block]:
        """Return this block if it fits `available_height`, and otherwise the result of `split_or_shrink`."""
        if self.height <= available_height:
            return [self]
        return self.split_or_shrink(available_height)


class Caption(NamedTuple):
    """The `label` of a figure or a table, such as 'Figure 3', and its title."""

    label: str
    text: str


class PlacedBlock(NamedTuple):
    """A block, and the y coordinate of its top on its page."""

    top: float
    block: Block


def paginate(blocks: Sequence[Block]) -> list[list[PlacedBlock]]:
    """Return the blocks of each page. Tables split and charts shrink to fill each page."""
    pages: list[list[PlacedBlock]] = [[]]
    pending = list(blocks)
    top = BODY_RECT.top()
    while pending:
        leading_blocks = _find_leading_blocks(pending)
        block = pending[len(leading_blocks)]
        parts = block.fit_to_height(BODY_RECT.bottom() - top - _compute_total_height(leading_blocks))
        if not parts and not pages[-1]:
            # The block does not fit even an empty page, so a new page would not help.
            parts = [block]
        if parts:
            for placed_block in (*leading_blocks, parts[0]):
                pages[-1].append(PlacedBlock(top, placed_block))
                top += placed_block.height + BLOCK_GAP
            pending = parts[1:] + pending[len(leading_blocks) + 1 :]
        is_placed_whole = len(parts) == 1
        if not is_placed_whole:
            pages.append([])
            top = BODY_RECT.top()
    return pages


def _find_leading_blocks(blocks: list[Block]) -> list[Block]:
    """Return the initial `keep_with_next` blocks, such as a heading, that must be on the same page as the next block.

    Return an empty list if they would take more than half a page.
    """
    leading_blocks = list(takewhile(lambda block: block.keep_with_next, blocks[:-1]))
    if _compute_total_height(leading_blocks) > BODY_RECT.height() / 2:
        return []
    return leading_blocks


def _compute_total_height(blocks: list[Block]) -> float:
    return sum(block.height + BLOCK_GAP for block in blocks)


def build_text_blocks(html: str, width: float = BODY_RECT.width()) -> Iterator[Block]:
    """Yield `html` as one block or, if it is longer than a page, as one block per page."""
    document = QTextDocument()
    document.setDefaultFont(TextRenderer(_TEXT_PIXELS).font)
    document.setUseDesignMetrics(True)
    document.setDocumentMargin(0)
    document.setHtml(html)
    document.setTextWidth(width)
    height = document.size().height()
    if height > _MAX_TEXT_HEIGHT:
        height = _MAX_TEXT_HEIGHT
        document.setPageSize(QSizeF(width, height))

    def paint(page_index: int, painter: QPainter, top: float) -> None:
        # PySide's type stubs lack the fields of a PaintContext.
        context: Any = QAbstractTextDocumentLayout.PaintContext()
        palette = QPalette(Qt.GlobalColor.white)
        palette.setColor(QPalette.ColorRole.Text, QColor(COLORS.foreground))
        context.palette = palette
        context.clip = QRectF(0, page_index * height, width, height)
        painter.translate(BODY_RECT.left(), top - page_index * height)
        document.documentLayout().draw(painter, context)

    for page_index in range(document.pageCount()):
        yield Block(height, partial(paint, page_index))


def _format_caption_html(caption: Caption, alignment: str) -> str:
    style = f"font-size:{SMALL_FONT_PIXELS}px; margin-bottom:4px"
    return f"<div align='{alignment}' style='{style}'><b>{caption.label}.</b> {format_text_html(caption.text)}</div>"


def build_table_block(table: Table, number: int, first_row: int = 0, width: float = BODY_RECT.width()) -> Block:
    """Return a block of `table` from `first_row` on, below its caption.

    A page break repeats the caption and the header, and keeps rows on each side.
    """
    row_count = len(table.columns[0].values)
    caption = Caption(f"Table {number}", f"{table.title} (continued)" if first_row else table.title)
    caption_html = _format_caption_html(caption, "left")

    def build_rows_block(stop: int) -> Block:
        block, *overflow_blocks = build_text_blocks(
            caption_html + format_table_html(table, range(first_row, stop)), width
        )
        if overflow_blocks:
            # A height that fits no page, so that the table is broken between its rows.
            return replace(block, height=2 * BODY_RECT.height())
        return block

    def split_or_shrink(available_height: float) -> list[Block]:
        stops = range(first_row + _MIN_ROWS_BEFORE_BREAK, row_count - _MIN_ROWS_BEFORE_BREAK + 2)
        fitting_stop_count = bisect_right(stops, available_height, key=lambda stop: build_rows_block(stop).height)
        if not fitting_stop_count:
            return []
        stop = stops[fitting_stop_count - 1]
        return [build_rows_block(stop), build_table_block(table, number, first_row=stop, width=width)]

    whole_block = build_rows_block(row_count)
    if whole_block.height <= _MAX_UNSPLIT_TABLE_HEIGHT:
        return whole_block
    return replace(whole_block, split_or_shrink=split_or_shrink)


def build_chart_block(charts: Sequence[Chart], first_number: int, height: float, indent: float = 0.0) -> Block:
    """Return a block of `charts` side by side, from `indent` inside the left margin to the right margin.

    Each has a caption below its `height`, numbered from `first_number`.
    """
    width = (BODY_RECT.width() - indent) / len(charts)
    figure_layout = FigureLayout(
        width_mm=width / UNITS_PER_MM,
        height_mm=height / UNITS_PER_MM,
        font_pt=_CHART_FONT_PT,
        with_title=False,
        font_family=fonts.SANS,
    )
    captions = [
        next(build_text_blocks(_format_caption_html(Caption(f"Figure {number}", chart.title), "center"), width))
        for number, chart in enumerate(charts, first_number)
    ]
    caption_height = max(caption.height for caption in captions)

    def paint(painter: QPainter, top: float) -> None:
        for index, (chart, caption) in enumerate(zip(charts, captions, strict=True)):
            offset = indent + index * width
            paint_chart(painter, QRectF(BODY_RECT.left() + offset, top, width, height), chart, figure_layout)
            painter.save()
            painter.translate(offset, 0)
            caption.paint(painter, top + height)
            painter.restore()

    def split_or_shrink(available_height: float) -> list[Block]:
        chart_height = available_height - caption_height
        if chart_height > max(_MIN_CHART_SCALE * height, _MIN_CHART_HEIGHT):
            return [build_chart_block(charts, first_number, chart_height, indent)]
        return []

    return Block(height + caption_height, paint, split_or_shrink=split_or_shrink)


def build_side_by_side_block(table: Table, table_number: int, chart: Chart, figure_number: int) -> Block | None:
    """Return a block with `table` left of `chart`, or None if the table exceeds _SIDE_TABLE_MAX_HEIGHT."""
    left = build_table_block(table, table_number, width=_SIDE_TABLE_WIDTH)
    if left.height > _SIDE_TABLE_MAX_HEIGHT:
        return None
    chart_height = max(left.height - 2 * BLOCK_GAP, _SIDE_CHART_MIN_HEIGHT)
    right = build_chart_block([chart], figure_number, chart_height, indent=_SIDE_TABLE_WIDTH + BLOCK_GAP)

    def paint(painter: QPainter, top: float) -> None:
        right.paint(painter, top)
        left.paint(painter, top)

    return Block(max(left.height, right.height), paint)
