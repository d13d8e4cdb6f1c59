"""Text formatting shared by messages and summaries."""

import re
from collections.abc import Iterable

_PROPER_NAMES = ("Holevo", "Sun")
# A quoted name, or a signed number that is not part of a word, a date, a path or a range such as 3-5.
_QUOTED_NAME_OR_NUMBER = re.compile(r"“[^”]*”|(?<![^\s(\[=≈≤≥<>±])[-+−]?(?:∞|\d+(?:\.\d+)?(?:e[-−]\d+)?)")


def format_list(items: Iterable[str], conjunction: str = "or") -> str:
    """Join `items` as 'a, b or c'."""
    *first, last = items
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def lowercase_label(label: str) -> str:
    """Lowercase the first letter of `label`, except in an abbreviation ('APD gain') or a proper name."""
    is_abbreviation = not label[1:2].islower()
    if is_abbreviation or label.partition(" ")[0] in _PROPER_NAMES:
        return label
    return label[0].lower() + label[1:]


def format_count(count: int, noun: str) -> str:
    """Format `count` with a singular or plural `noun`: '1 hop', '2 hops'."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def elide_middle(name: str, max_length: int) -> str:
    """Elide the middle of `name` to fit `max_length`, since names often differ only at their ends."""
    half = max_length // 2
    return name if len(name) <= max_length else f"{name[: half - 1]}…{name[-half:]}"


def normalize_minus_signs(text: str, minus: str = "−") -> str:
    """Return `text` with `minus` as the sign of each negative number and exponent.

    Hyphens in words, dates, identifiers and quoted names are unchanged.
    """

    def replace_signs(match: re.Match[str]) -> str:
        return match[0] if match[0].startswith("“") else re.sub("[-−]", minus, match[0])

    return _QUOTED_NAME_OR_NUMBER.sub(replace_signs, text)
