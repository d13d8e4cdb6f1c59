"""Extracts inputs and expected results from the manual, and the visible text from the window."""

import re

from PySide6.QtWidgets import QLabel, QMenu, QTableView, QWidget

from tests.helpers import ROOT


def read_sections(page):
    """Return the text under each second-level heading of `page`, by heading."""
    _, *parts = re.split(r"^## (.*)\n", (ROOT / "docs" / page).read_text(encoding="utf-8"), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def parse_table_rows(text):
    """Return the cells of each row of the only table in `text`, without its header."""
    lines = re.findall(r"^\|(.*)\|$", text, re.MULTILINE)[2:]
    return [[cell.strip(" `") for cell in line.split("|")] for line in lines]


def parse_expected_phrases(text):
    """Return the phrases in bold, which are the expected results."""
    return [" ".join(phrase.split()) for phrase in re.findall(r"\*\*(.+?)\*\*", text, re.DOTALL)]


def find_missing_phrases(phrases, shown):
    """Return the phrases that are not in `shown`. A part of a longer number does not count."""
    shown = " ".join(shown.split())
    return [phrase for phrase in phrases if not re.search(rf"(?<![\w.−-]){re.escape(phrase)}(?!\w|\.\d)", shown)]


def get_visible_text(widget):
    """Return the text of the labels, tables and menus that are visible in `widget`."""
    texts = []
    for child in [widget, *widget.findChildren(QWidget)]:
        if not child.isVisible():
            continue
        if isinstance(child, QLabel):
            texts.append(getattr(child, "plain_text", child.text()))
        elif isinstance(child, QMenu):
            texts += [action.text() for action in child.actions()]
        elif isinstance(child, QTableView):
            model = child.model()
            for row in range(model.rowCount()):
                texts += [str(model.index(row, column).data()) for column in range(model.columnCount())]
    return " | ".join(texts)
