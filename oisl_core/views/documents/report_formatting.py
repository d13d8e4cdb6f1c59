"""Adapts a tab's tables and titles to the report."""

from dataclasses import replace

from oisl_core.text_formatting import lowercase_label
from oisl_core.views.components.page import Table
from oisl_core.views.documents.inputs import MAX_LISTED_ROWS

_MAX_ROWS, _MAX_COLUMNS = MAX_LISTED_ROWS, 11
# A title of up to this many words does not identify its figure or table without the study's title.
_SHORT_TITLE_WORDS = 2


def format_caption(study_title: str, title: str) -> str:
    """Return the `title` of a figure or a table, after `study_title` if it is too short to stand alone."""
    if len(title.split()) > _SHORT_TITLE_WORDS or study_title.lower() in title.lower():
        return title
    return f"{study_title}: {lowercase_label(title)}" if title else study_title


def truncate_table(table: Table) -> Table:
    """Return `table` truncated to fit a page. Its title states what was omitted."""
    row_count, column_count = len(table.columns[0].values), len(table.columns)
    shown_parts = []
    if row_count > _MAX_ROWS:
        shown_parts.append(f"{_MAX_ROWS} of {row_count} rows")
    if column_count > _MAX_COLUMNS:
        shown_parts.append(f"{_MAX_COLUMNS} of {column_count} columns")
    if not shown_parts:
        return table
    return replace(
        table,
        title=f"{table.title} (the first {' and '.join(shown_parts)}; the workbook has them all)",
        columns=[replace(column, values=column.values[:_MAX_ROWS]) for column in table.columns[:_MAX_COLUMNS]],
        row_statuses=table.row_statuses[:_MAX_ROWS],
    )
