"""The entries of the message pane."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from oisl_core.diagnostic import Diagnostic
from oisl_core.messages import Message
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.page import Page


class Severity(IntEnum):
    """The severity of a message. The most severe sorts first."""

    ERROR = 0
    WARNING = 1
    INFORMATION = 2


class MessageEntry(NamedTuple):
    """One message, as the window shows it."""

    severity: Severity
    text: str


def build_entries(severity: Severity, *messages: Message) -> list[MessageEntry]:
    """Return an entry of `severity` for each of `messages` that is not empty."""
    return [MessageEntry(severity, text) for text in map(render_for_window, messages) if text]


def build_diagnostic_entries(diagnostics: Iterable[Diagnostic]) -> list[MessageEntry]:
    """Return an entry for each of `diagnostics`, with its own severity."""
    return [MessageEntry(Severity[item.severity.upper()], render_for_window(item)) for item in diagnostics]


def build_page_entries(page: Page) -> list[MessageEntry]:
    """Return the entries for the diagnostics, summary, notes and hint of `page`, in that order."""
    information = build_entries(Severity.INFORMATION, page.summary, *page.notes, page.hint)
    return [*build_diagnostic_entries(page.diagnostics), *information]
