"""The exception for invalid input, and helpers for its messages."""

import difflib
from collections.abc import Iterable
from copy import copy
from typing import Any, Self

from oisl_core.diagnostic import Diagnostic
from oisl_core.messages import Message, render_message

_MAX_QUOTE_LENGTH = 60


class _ErrorDiagnostic(Diagnostic):
    severity = "error"
    code: str
    text: Message

    def describe(self) -> Message:
        return self.text


class InputError(ValueError):
    """Invalid input. The message names the input, the cause and the allowed values; `code` names the kind of error."""

    default_code = "invalid_input"

    def __init__(self, message: Message, code: str = "") -> None:
        super().__init__(render_message(message))
        self.diagnostic: Diagnostic = _ErrorDiagnostic(code=code or self.default_code, text=message)

    def __reduce__(self) -> tuple[Any, ...]:
        """Support copying and pickling, whatever the arguments of a subclass's `__init__`."""
        return _allocate_error, (type(self), *self.args), vars(self)

    def with_message(self, message: Message, fallback_code: str = "") -> Self:
        """Return a copy of the same class with `message`. `fallback_code` replaces only the generic code."""
        error, code = copy(self), self.diagnostic.code
        InputError.__init__(error, message, fallback_code if code == InputError.default_code else code)
        return error

    def build_template(self) -> Message:
        """Return the message, so that a template can interpolate the error."""
        return self.diagnostic


def _allocate_error(error_class: type[InputError], *args: object) -> InputError:
    return error_class.__new__(error_class, *args)


def end_sentence(message: Message) -> Message:
    """Return `message` with a final period, unless it already ends a sentence."""
    return message if render_message(message).endswith((".", "?")) else t"{message}."


def quote_input(value: object) -> str:
    """Return `value` in quotes, truncated and with unprintable characters replaced by spaces."""
    text = str(value)
    if len(text) > _MAX_QUOTE_LENGTH:
        text = text[:_MAX_QUOTE_LENGTH] + "…"
    return "'" + "".join(char if char.isprintable() else " " for char in text) + "'"


def find_closest_match(word: str, candidates: Iterable[str]) -> str | None:
    """Return the candidate that `word` most likely misspells, or None if none is similar."""
    matches = difflib.get_close_matches(word[:_MAX_QUOTE_LENGTH].lower(), list(candidates), n=1, cutoff=0.7)
    return matches[0] if matches else None
