"""Finds the keys, options and flags that the window's text must not contain."""

import re

from oisl_core.scenario.parameter_types import Choice
from oisl_core.scenario.parameters import GROUPS, PARAMETERS
from oisl_core.scenario.table_parameter import TableParameter
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.views.components.labels import render_for_window

TABLES = [parameter for parameter in PARAMETERS.values() if isinstance(parameter, TableParameter)]
CHOICES = [parameter for parameter in PARAMETERS.values() if isinstance(parameter, Choice)]
_NAMES = [*LINK_FIELDS, *(column.key for parameter in TABLES for column in parameter.columns)]
# The other options are ordinary words.
_OPTIONS = [
    option
    for parameter in CHOICES
    for option in parameter.options
    if re.search("-(ook|dpsk|bpsk|qpsk|ppm|link|fade)$", option)
]
# Also matches the repr of a message that was interpolated in an f-string.
_KEY_PATTERN = re.compile(
    "|".join(
        [rf"\b({'|'.join(GROUPS)})\.[a-z_]{{2}}", "--[a-z]", "'oisl ", r"\(\w+\) = ", r"\b(Template|Key|Option)\("]
    )
    + rf"|\b({'|'.join([*(name for name in _NAMES if '_' in name), *_OPTIONS, 'psd'])})\b"
)
# A user's own heading, which is shown unchanged.
MISSPELT_KEY = "tx.eficiency"


def find_texts_with_keys(texts):
    return [text for text in texts if _KEY_PATTERN.search(text.replace(MISSPELT_KEY, ""))]


def iter_page_texts(page):
    """Yield every text that the window shows for `page`."""
    yield from (page.summary_text, *page.note_texts, *page.warnings, render_for_window(page.hint))
    yield render_for_window(page.headline)
    for metric in (*page.metrics, *page.details):
        yield from (metric.caption, metric.value, metric.help)
    for action in page.actions:
        yield from (action.label, *(item.label for item in action.menu))
    for chart in page.charts:
        yield from (chart.title, chart.notice, chart.x.label, chart.y.label, *chart.y.names)
        yield from (series.name for series in chart.series)
        yield from (item.label for item in (*chart.reference_lines, *chart.bands))
    for table in page.tables:
        yield table.title
        for column in table.columns:
            yield from (column.label, *(cell for cell in column.values if isinstance(cell, str)))
