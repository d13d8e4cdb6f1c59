"""Messages as templates, and the renderer that writes them for the command line or for the window.

A message that refers to a parameter is a template string, such as `t"Lower {Key('rx.code_rate')}."`. Messages nest:
interpolate one in a t-string, never in an f-string, which would fix its command-line form.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from string.templatelib import Interpolation, Template, convert
from typing import Protocol, runtime_checkable


@runtime_checkable
class HasTemplate(Protocol):
    """An object that supplies a message, such as a diagnostic or an InputError."""

    def build_template(self) -> Message:
        """Return the object's message."""


type Message = str | Template | HasTemplate


@dataclass(frozen=True)
class Key:
    """A reference to a parameter, a table's column or a result. Commands write its `name`, and the window its label.

    With a `label`, commands write 'Range (link.range)', and the window only that label.
    """

    name: str
    label: str = ""


@dataclass(frozen=True)
class Option:
    """A reference to the option `name` of the choice `key`. Commands write the name, and the window its label."""

    key: str
    name: str


@dataclass(frozen=True)
class CommandHint:
    """Text that only commands write, such as ' (--sheet)'."""

    text: str


class Labels(Protocol):
    """The window's text for the references in a message."""

    def format_key(self, name: str) -> str:
        """Return the text for the parameter, column or result `name`."""

    def format_option(self, key: str, name: str) -> str:
        """Return the text for the option `name` of the choice `key`."""


def _iter_parts(message: Message) -> Iterator[str | Key | Option | CommandHint]:
    """Yield the literal text and the references of `message` and of the messages nested in it, in order."""
    if isinstance(message, str):
        yield message
    elif isinstance(message, Template):
        for part in message:
            yield from _iter_interpolation(part) if isinstance(part, Interpolation) else [part]
    else:
        yield from _iter_parts(message.build_template())


def _iter_interpolation(interpolation: Interpolation[object]) -> Iterator[str | Key | Option | CommandHint]:
    value = interpolation.value
    if isinstance(value, Key | Option | CommandHint):
        yield value
    elif isinstance(value, Template | HasTemplate):
        yield from _iter_parts(value)
    else:
        yield format(convert(value, interpolation.conversion), interpolation.format_spec)


def _render_part(part: str | Key | Option | CommandHint, labels: Labels | None) -> str:
    match part:
        case Key(name, ""):
            return labels.format_key(name) if labels else name
        case Key(name, label):
            return label if labels else f"{label} ({name})"
        case Option(key, name):
            return labels.format_option(key, name) if labels else name
        case CommandHint(text):
            return "" if labels else text
    return str(part)


def render_message(message: Message, labels: Labels | None = None) -> str:
    """Return the text of `message`: with keys and flags for commands and Python, or with the window's `labels`."""
    return "".join(_render_part(part, labels) for part in _iter_parts(message))


def find_keys(message: Message) -> tuple[str, ...]:
    """Return the keys to which `message` refers, each once, in order."""
    references = (part for part in _iter_parts(message) if isinstance(part, Key | Option))
    return tuple(dict.fromkeys(part.name if isinstance(part, Key) else part.key for part in references))


def join_messages(messages: Iterable[Message | Key | Option], separator: str = " ", conjunction: str = "") -> Template:
    """Join `messages` with `separator`. A `conjunction` separates the last two instead, as in 'a, b or c'."""
    items = list(messages)
    parts: list[str | Interpolation[object]] = []
    for index, item in enumerate(items):
        if index:
            parts.append(f" {conjunction} " if conjunction and index == len(items) - 1 else separator)
        parts.append(Interpolation(item))
    return Template(*parts)
