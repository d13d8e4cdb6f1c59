"""The top of the report's first page: the title, the document's identification and the sign-off block."""

from datetime import date

from oisl_core.views.session import DocumentControl
from oisl_gui.export.report_blocks import COLORS, SMALL_FONT_PIXELS, Block, build_text_blocks
from oisl_gui.widgets.rich_text import to_html

_LABEL_STYLE = f"font-weight:bold; background:{COLORS.window}"
# Vertical padding of a sign-off row, in pixels, which leaves space for a signature.
_SIGNATURE_PADDING = 7


def format_document_id(control: DocumentControl) -> str:
    """Return the document number and the revision, as in 'TN-12, Rev. B'. An empty field is omitted."""
    return ", ".join(filter(None, [control.number, control.revision and f"Rev. {control.revision}"]))


def build_title_blocks(title: str, control: DocumentControl, issue_date: date) -> list[Block]:
    """Return the blocks of the title and of the two tables below it. An empty field is left blank."""
    identification = _format_grid_html(
        {"Document number": 38, "Revision": 12, "Author": 35, "Date": 15},
        [[control.number, control.revision, control.author, issue_date.isoformat()]],
    )
    names = {"Prepared": control.author, "Checked": control.checker, "Approved": control.approver}
    sign_off = _format_grid_html(
        {"Sign-off": 14, "Name": 36, "Signature": 35, "Date": 15},
        [[role, name, "", ""] for role, name in names.items()],
        _SIGNATURE_PADDING,
    )
    title_html = f"<div style='font-size:28px; font-weight:bold'>{to_html(title)}</div>"
    return [block for html in (title_html, identification, sign_off) for block in build_text_blocks(html)]


def _format_grid_html(width_percents: dict[str, int], rows: list[list[str]], row_padding: int = 3) -> str:
    """Return a ruled table of `rows`. `width_percents` has the width of each column, by heading."""
    border = f"border:1px solid {COLORS.muted}"
    html = "<tr>" + "".join(
        f"<td width='{width}%' style='{border}; {_LABEL_STYLE}'>{heading}</td>"
        for heading, width in width_percents.items()
    )
    style = f"{border}; padding-top:{row_padding}px; padding-bottom:{row_padding}px"
    for row in rows:
        html += "<tr>" + "".join(f"<td style='{style}'>{to_html(text)}</td>" for text in row)
    table_style = f"font-size:{SMALL_FONT_PIXELS}px; border-collapse:collapse"
    return f"<table width='100%' cellpadding='3' style='{table_style}'>{html}</table>"
