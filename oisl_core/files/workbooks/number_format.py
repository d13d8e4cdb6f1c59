"""Applies the parts of an Excel number format that change a value's meaning: its literal text and its scale."""

import operator
import re
from collections.abc import Callable
from typing import NamedTuple

from oisl_core.files.workbooks.cell_text import format_number

# Excel's limit.
_MAX_FORMAT_LENGTH = 255
_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\[\]]*\]|general|(?<=[0#?.])e[-+]|(?<=\?)/[0-9]+|.', re.IGNORECASE)
_DIGIT_PLACEHOLDER = re.compile(r"[0#?]|general|/[0-9]+", re.IGNORECASE)
_DATE_CODE = re.compile(r"[dmyhs]|\[[hms]+\]", re.IGNORECASE)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)\]")
_COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_SIGN_CHARACTERS = " +-−()"


class _Section(NamedTuple):
    """One of the semicolon-separated sections of a format. `condition` is an operator and its operand."""

    prefix: str = ""
    suffix: str = ""
    scale: float = 1.0
    condition: tuple[str, float] | None = None

    @property
    def is_significant(self) -> bool:
        return self.scale != 1 or has_significant_text(self.prefix, self.suffix)


class NumberFormat(NamedTuple):
    """A format that scales a number, or displays text such as a unit beside it."""

    sections: tuple[_Section, ...]

    def format_value(self, value: float) -> str:
        """Return the text that the cell displays, with all the digits of `value`."""
        section = self._select_section(value)
        return format_number(value * section.scale, section.prefix, section.suffix)

    def _select_section(self, value: float) -> _Section:
        if any(section.condition for section in self.sections):
            for section in self.sections:
                if not section.condition or _COMPARISONS[section.condition[0]](value, section.condition[1]):
                    return section
        # A section for zero often displays only a dash, so zero takes the first section.
        is_negative_section = value < 0 and len(self.sections) > 1 and self.sections[1].is_significant
        return self.sections[1 if is_negative_section else 0]


def has_significant_text(prefix: str, suffix: str) -> bool:
    """Return whether the text around a number is more than its sign."""
    return bool((prefix + suffix).strip(_SIGN_CHARACTERS)) or "+/-" in prefix


def parse_number_format(code: str) -> NumberFormat | None:
    """Return the format of a `code` such as 0.0" dB" or 0%. None if it only rounds the number, or displays a date."""
    token_lists: list[list[str]] = [[]]
    for token in _TOKEN.findall(code[:_MAX_FORMAT_LENGTH]):
        if token == ";":
            token_lists.append([])
        else:
            token_lists[-1].append(token)
    # The fourth section is for text.
    sections = tuple(map(_parse_section, token_lists[:3]))
    return NumberFormat(sections) if any(section.is_significant for section in sections) else None


def _parse_section(tokens: list[str]) -> _Section:
    match = next(filter(None, map(_CONDITION.fullmatch, tokens)), None)
    condition = (match[1], float(match[2])) if match else None
    digit_indices = [index for index, token in enumerate(tokens) if _DIGIT_PLACEHOLDER.fullmatch(token)]
    if not digit_indices or any(map(_DATE_CODE.fullmatch, tokens[: digit_indices[0]])):
        return _Section(condition=condition)
    before, after = tokens[: digit_indices[0]], tokens[digit_indices[-1] + 1 :]
    scale = 100.0 if "%" in tokens else 1.0
    # Each comma after the last digit divides by 1000.
    while after[:1] in ([","], ["."]):
        scale /= 1000 if after.pop(0) == "," else 1
    prefix = "".join(_get_literal(token) for token in before if token != ".")
    return _Section(prefix, "".join(map(_get_literal, after)), scale, condition)


def _get_literal(token: str) -> str:
    """Return the text that a token displays. Colours, conditions and padding display none."""
    if len(token) == 1:
        return token
    if token.startswith("[$"):
        return token[2:-1].partition("-")[0]
    return {'"': token[1:-1], "\\": token[1:]}.get(token[0], "")
