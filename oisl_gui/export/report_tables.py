"""Formats a report table in the HTML subset that Qt's text layout supports."""

from itertools import pairwise

from oisl_core.text_formatting import normalize_minus_signs
from oisl_core.views.components.page import Column, Status, Table
from oisl_core.views.components.tabulate import format_cell, is_text_column
from oisl_core.views.documents.compliance_matrix import COMPLIANCE_LABEL
from oisl_gui.widgets import theme
from oisl_gui.widgets.rich_text import to_html

_MAX_CELL_LENGTH = 400  # characters
# A table with more columns than this uses the compact style, with a smaller font.
_COMPACT_COLUMN_THRESHOLD = 8
# Width fraction reserved for a final text column of a compact table, which the numeric columns would compress.
_COMPACT_TEXT_WIDTH_FRACTION = 0.16
# The columns of names that the user enters, which are printed unchanged.
_NAME_LABELS = {"Name", "Mode", "Case"}
_STATUS_ICONS = {Status.PASS: "✔", Status.MARGINAL: "▲", Status.FAIL: "✘"}
_STATUS_COLORS = {
    Status.PASS: theme.LIGHT.success,
    Status.MARGINAL: theme.LIGHT.warning,
    Status.FAIL: theme.LIGHT.error,
}


def format_text_html(text: str) -> str:
    """Return the program's `text` as escaped HTML, with U+2212 as the minus sign."""
    return to_html(normalize_minus_signs(text))


def add_status_icon(html: str, status: Status | None) -> str:
    """Return `html` in the colour of `status` and after its icon, or unchanged if `status` is None."""
    if status is None:
        return html
    return f"<span style='color:{_STATUS_COLORS[status]}'>{_STATUS_ICONS[status]}&nbsp;{html}</span>"


def format_table_html(table: Table, rows: range) -> str:
    """Return the header and the given `rows` of `table` as HTML."""
    body = "".join(_format_row_html(table, row_index) for row_index in rows)
    style = f"font-size:{_get_font_pixels(table)}px; border-collapse:collapse"
    return f"<table width='100%' cellpadding='3' style='{style}'>{_format_header_html(table)}{body}</table>"


def _is_compact(table: Table) -> bool:
    return len(table.columns) > _COMPACT_COLUMN_THRESHOLD


def _get_font_pixels(table: Table) -> int:
    if _is_compact(table):
        return 11
    if any(column.is_prose for column in table.columns):
        return 12
    return 13


def _format_header_html(table: Table) -> str:
    style = f"font-weight:bold; background:{theme.LIGHT.window}"
    return "<tr>" + "".join(
        _format_cell_html(table, column, format_text_html(column.title), style) for column in table.columns
    )


def _format_row_html(table: Table, row_index: int) -> str:
    status = table.row_statuses[row_index] if table.row_statuses else None
    status_column = next((column for column in table.columns if column.label == COMPLIANCE_LABEL), table.columns[0])
    html = "<tr>"
    for column in table.columns:
        style = f"border-bottom:1px solid {theme.LIGHT.separator}"
        if row_index in table.bold_rows and not column.is_prose:
            style += "; font-weight:bold"
        text = format_cell(column, row_index)[:_MAX_CELL_LENGTH]
        content = to_html(text) if column.label in _NAME_LABELS else format_text_html(text)
        if column is status_column:
            content = add_status_icon(content, status)
        html += _format_cell_html(table, column, content, style)
    return html


def _format_cell_html(table: Table, column: Column, content_html: str, style: str) -> str:
    has_text = is_text_column(column)
    attributes = "align='left'" if has_text else "align='right'"
    if column is not table.columns[0] and not _is_compact(table):
        # Padding separates the cell from the previous one, most where text follows a right-aligned number.
        previous = next(left for left, right in pairwise(table.columns) if right is column)
        padding_px = (10 if is_text_column(previous) else 24) if has_text else 6
        style += f"; padding-left:{padding_px}px"
    width_fraction = column.width_fraction
    if _is_compact(table) and column is table.columns[-1] and has_text:
        width_fraction = _COMPACT_TEXT_WIDTH_FRACTION
    if width_fraction is not None:
        attributes += f" width='{width_fraction:.0%}'"
    return f"<td {attributes} style='{style}'>{content_html}</td>"
