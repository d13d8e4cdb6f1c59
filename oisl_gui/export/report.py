"""Renders the report as a PDF: text through Qt's text layout, figures as vectors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from PySide6.QtCore import QBuffer, QSizeF
from PySide6.QtGui import QPainter

from oisl_core.about import NAME, __version__
from oisl_core.views.components.page import Chart
from oisl_core.views.documents.report import ReportSection
from oisl_core.views.session import Session
from oisl_gui.export.figures import create_pdf_writer
from oisl_gui.export.report_blocks import (
    BLOCK_GAP,
    BODY_RECT,
    COLORS,
    SMALL_FONT_PIXELS,
    UNITS_PER_MM,
    Block,
    build_chart_block,
    build_side_by_side_block,
    build_table_block,
    build_text_blocks,
    paginate,
)
from oisl_gui.export.report_tables import add_status_icon, format_text_html
from oisl_gui.export.report_title import build_title_blocks, format_document_id
from oisl_gui.plots.text import TextRenderer
from oisl_gui.widgets.rich_text import to_html

DEFAULT_REPORT_TITLE = "Optical inter-satellite link design"
_A4_MM = QSizeF(210, 297)
_FOOTER_Y = BODY_RECT.bottom() + 5 * UNITS_PER_MM
# Minimum gap between the footer's title and its page number.
_FOOTER_GAP = 8 * UNITS_PER_MM
# A remark below this height never starts a page by itself.
_SHORT_REMARK_HEIGHT = 16 * UNITS_PER_MM


@dataclass
class _Numbering:
    """The numbers of the next figure and the next table."""

    figure: int = 1
    table: int = 1


def render_report(session: Session, sections: Sequence[ReportSection]) -> bytes:
    """Return the report encoded as PDF."""
    title = session.title.strip() or DEFAULT_REPORT_TITLE
    control, today = session.document_control, date.today()
    version_and_date = f"{NAME} {__version__}, {today.isoformat()}"
    blocks = build_title_blocks(title, control, today)
    numbering = _Numbering()
    for section_number, section in enumerate(sections, 1):
        blocks += _build_section_blocks(section, section_number, numbering)
    pages = paginate(blocks)
    buffer = QBuffer()
    writer = create_pdf_writer(buffer, title, _A4_MM)
    writer.setAuthor(control.author)
    footer_text = " | ".join(filter(None, [format_document_id(control), title]))
    with QPainter(writer) as painter:
        dots_per_unit = writer.width() / (_A4_MM.width() * UNITS_PER_MM)
        painter.scale(dots_per_unit, dots_per_unit)
        for page_number, page in enumerate(pages, 1):
            if page_number > 1:
                writer.newPage()
            for top, block in page:
                painter.save()
                block.paint(painter, top)
                painter.restore()
            _paint_footer(
                painter, left_text=footer_text, right_text=f"{version_and_date}, page {page_number} of {len(pages)}"
            )
    return bytes(buffer.data().data())


def _paint_footer(painter: QPainter, *, left_text: str, right_text: str) -> None:
    """Paint the page footer. `left_text` is elided if both texts do not fit."""
    text_renderer = TextRenderer(SMALL_FONT_PIXELS)
    available_width = BODY_RECT.width() - text_renderer.measure_width(right_text)
    text_renderer.draw_text(
        painter,
        text_renderer.elide_text(left_text, available_width - _FOOTER_GAP),
        BODY_RECT.left(),
        _FOOTER_Y,
        COLORS.muted,
    )
    text_renderer.draw_text(painter, right_text, BODY_RECT.left() + available_width, _FOOTER_Y, COLORS.muted)


def _build_section_blocks(section: ReportSection, section_number: int, numbering: _Numbering) -> list[Block]:
    """Return the blocks of `section`: heading, paragraphs, charts, tables, closing paragraphs and remarks."""
    blocks = [_build_heading_block(section, section_number)]
    has_figures = bool(section.tables or section.charts)
    for paragraph in section.paragraphs:
        html = to_html(paragraph) if section.is_user_text else format_text_html(paragraph)
        blocks += [replace(block, keep_with_next=has_figures) for block in build_text_blocks(html)]
    blocks += _build_figure_blocks(section, numbering)
    for paragraph in filter(None, section.closing_paragraphs):
        blocks += build_text_blocks(format_text_html(paragraph))
    if section.remarks:
        blocks += _build_remark_blocks(section.remarks)
        if blocks[-1].height < _SHORT_REMARK_HEIGHT and not section.tables:
            blocks[-2] = replace(blocks[-2], keep_with_next=True)
    return blocks


def _build_heading_block(section: ReportSection, section_number: int) -> Block:
    """Return a numbered heading, with more space above it than below."""
    style = f"font-size:20px; font-weight:bold; color:{COLORS.accent}"
    heading_html = add_status_icon(to_html(section.heading), section.status)
    (text,) = build_text_blocks(f"<div style='{style}'>{section_number}&nbsp;&nbsp;{heading_html}</div>")
    return Block(
        text.height + BLOCK_GAP / 2, lambda painter, top: text.paint(painter, top + BLOCK_GAP), keep_with_next=True
    )


def _build_figure_blocks(section: ReportSection, numbering: _Numbering) -> Iterator[Block]:
    """Yield the section's charts and non-empty tables, and advance `numbering` past them."""
    tables = [table for table in section.tables if len(table.columns[0].values)]
    charts = list(section.charts)
    if section.is_side_by_side and tables and charts:
        side_by_side = build_side_by_side_block(tables[0], numbering.table, charts[0], numbering.figure)
        if side_by_side:
            del tables[0], charts[0]
            numbering.table += 1
            numbering.figure += 1
            yield side_by_side
    # A chart with named rows needs the page's whole width for the names.
    charts_per_row = 1 if any(chart.y.names for chart in charts) else 2
    for start in range(0, len(charts), charts_per_row):
        chart_row = charts[start : start + charts_per_row]
        yield build_chart_block(chart_row, numbering.figure, _compute_chart_height_mm(chart_row) * UNITS_PER_MM)
        numbering.figure += len(chart_row)
    for table in tables:
        yield build_table_block(table, numbering.table)
        numbering.table += 1


def _compute_chart_height_mm(charts: Sequence[Chart]) -> float:
    """Return the height of a row of `charts`. Each named y category takes 5 mm; globes and heat maps are taller."""
    row_names = charts[0].y.names
    if row_names:
        return max(28 + 5 * len(row_names), 45)
    if any(chart.rotate or chart.surface for chart in charts):
        return 90
    return 68


def _build_remark_blocks(remarks: Sequence[str]) -> Iterator[Block]:
    """Yield `remarks` joined in a small font, with a new paragraph only at a line break."""
    for paragraph in " ".join(remarks).split("\n"):
        for block in build_text_blocks(_format_muted_html(paragraph)):
            yield replace(block, height=block.height - BLOCK_GAP / 2)


def _format_muted_html(text: str) -> str:
    return f"<div style='color:{COLORS.muted}; font-size:{SMALL_FONT_PIXELS}px'>{format_text_html(text)}</div>"
