"""Renders the model's symbols with subscripts, escapes all other text, and wraps lines."""

import html
import re
from bisect import bisect_right
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.units import QUANTITIES
from oisl_core.studies.link.analysis import LINK_FIELDS

_SYMBOLS = {parameter.symbol.rstrip("²") for parameter in PARAMETERS.values()}
_SYMBOLS |= {field.symbol for field in LINK_FIELDS.values()}
_SYMBOLS_WITH_SUBSCRIPT = "|".join(re.escape(symbol) for symbol in sorted(_SYMBOLS) if "_" in symbol)
_SUBSCRIPTED_SYMBOL = re.compile(rf"(?<!\w)({_SYMBOLS_WITH_SUBSCRIPT})(?![A-Za-z0-9_])")
_UNITS = {unit.symbol for quantity in QUANTITIES for unit in quantity.units if unit.symbol}
# In reverse order, so that "m/s" would be tried before "m".
_ANY_UNIT = "|".join(re.escape(symbol) for symbol in sorted(_UNITS, reverse=True))
_UNIT_AFTER_NUMBER = re.compile(rf"(?<=[0-9]) ({_ANY_UNIT})(?!\w)")
_NO_BREAK_SPACE = "\u00a0"
_WORD_JOINER = "\u2060"

# Gives the width of a text, in the unit of the width that the text has to fit.
WidthFunction = Callable[[str], float]


class TextRun(NamedTuple):
    """A span of text with uniform formatting."""

    text: str
    is_subscript: bool


@lru_cache(maxsize=2048)
def split_runs(text: str) -> list[TextRun]:
    """Return the text, split at the subscripts of the model's symbols: 'P_t' gives 'P' and the subscript 't'."""
    pieces = []
    for index, part in enumerate(_SUBSCRIPTED_SYMBOL.split(text)):
        # `split` puts each match between the stretches of text around it.
        is_symbol = index % 2 == 1
        if is_symbol:
            base, _, subscript = part.partition("_")
            pieces += [TextRun(base, is_subscript=False), TextRun(subscript, is_subscript=True)]
        elif part:
            pieces.append(TextRun(part, is_subscript=False))
    return pieces


def to_html(text: str) -> str:
    """Return HTML that shows `text` literally, except for subscripts. A number and its unit stay on one line."""
    body = ""
    for run in split_runs(_UNIT_AFTER_NUMBER.sub(_make_unit_unbreakable, text)):
        if run.is_subscript:
            body += f"<sub>{run.text}</sub>"
        else:
            body += html.escape(run.text)
    return "<span>" + body.replace("\n", "<br>") + "</span>"


def _make_unit_unbreakable(match: re.Match[str]) -> str:
    return _NO_BREAK_SPACE + match[1].replace("/", "/" + _WORD_JOINER)


def fit_lines(text: str, width: float, measure: WidthFunction) -> list[str]:
    """Wrap `text` to `width`, and repeat its indent on each line. A word is broken only if it cannot fit."""
    if "\n" not in text and measure(text) <= width:
        return [text]
    indent = " " * (len(text) - len(text.lstrip(" ")))
    available_width = width - measure(indent)
    lines = []
    for paragraph in text.splitlines():
        for line in wrap_text(paragraph, available_width, measure):
            lines += _break_word(line, available_width, measure)
    return [indent + line for line in lines] or [""]


def _break_word(word: str, width: float, measure: WidthFunction) -> list[str]:
    """Return the word in pieces that fit `width`, of at least one letter each."""
    pieces = []
    while len(word) > 1 and measure(word) > width:
        fitting_length = bisect_right(range(1, len(word)), width, key=lambda end: measure(word[:end]))
        split_index = max(fitting_length, 1)
        pieces.append(word[:split_index])
        word = word[split_index:]
    return [*pieces, word]


def wrap_text(text: str, width: float, measure: WidthFunction) -> list[str]:
    """Return the text in lines that fit `width`. A word that is too wide stays whole, on a line of its own."""
    lines: list[str] = []
    for word in _split_words(text, width, measure):
        if lines and measure(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def _split_words(text: str, width: float, measure: WidthFunction) -> list[str]:
    """Return the text's words. A number and its unit count as one, if they fit on a line together."""
    words: list[str] = []
    for word in text.split():
        is_unit = bool(words) and words[-1][-1].isdigit() and word.rstrip(".,;:)") in _UNITS
        if is_unit and measure(f"{words[-1]} {word}") <= width:
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words
