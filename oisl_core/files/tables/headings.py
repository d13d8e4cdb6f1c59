"""Parses a column's heading into a name and a unit. Every table reader uses this parser."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

from oisl_core.files.tables.splitting import is_unit
from oisl_core.scenario.parsing import find_matching_units, normalize_text
from oisl_core.scenario.units import Quantity

# Only this much of a heading, and this many of a line's cells, are searched for names. It bounds the time taken.
MAX_HEADING_LENGTH = 200
MAX_SCORED_HEADINGS = 200
# As in 'dB re 1 urad per sqrt Hz'.
_MAX_UNIT_WORDS = 8
# Round brackets may hold one more pair. After a root, a slash or a power they are part of a unit, as in µrad/sqrt(Hz).
_BRACKETS = re.compile(r"\[[^\[\]]*\]|\{[^{}]*\}|(?<!sqrt)(?<![√/^])\((?:[^()]|\([^()]*\))*\)")
_CAMEL_CASE_BOUNDARY = r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})"
_SUFFIX_BOUNDARY = re.compile(r"[\s_,/:.]+|(?<=\w)-(?=[^\W\d])|(?<=[a-z])(?=[A-Z])|(?<=\w)(?=[%°])")
_SIGNS = ("+", "-", "−")


class Heading(NamedTuple):
    """A heading's name and its unit as spelt, or '' for no unit."""

    name: str
    unit: str = ""


def split_words(text: str) -> list[str]:
    """Return the lower-case words of a name, which may be in snake_case or camelCase."""
    return re.findall(r"[^\W_]+", re.sub(_CAMEL_CASE_BOUNDARY, " ", normalize_text(text[:MAX_HEADING_LENGTH])).lower())


def split_heading(heading: str) -> Heading:
    """Return the name and the bracketed unit of 'range [km]', 'range (km)' or 'range [km] (nominal)'.

    Final brackets count as the unit even if it is unknown, so that the reader can reject it.
    """
    heading = heading.strip()
    groups = list(_BRACKETS.finditer(heading)) if len(heading) <= MAX_HEADING_LENGTH else []
    if len(groups) != 1 or groups[0].end() != len(heading):
        unit_groups = [group for group in groups if is_unit(group[0][1:-1].strip())]
        groups = unit_groups or [group for group in groups if group.end() == len(heading)]
        # A whole line of headings, which was split at the wrong separator, has no unit.
        if re.search(r"[\])}].*[,;\t|]", heading[:MAX_HEADING_LENGTH]):
            groups = []
    if not groups:
        return Heading(heading)
    group = groups[-1]
    return Heading(f"{heading[: group.start()].strip()}{heading[group.end() :]}".strip(" _"), group[0][1:-1].strip())


def _iter_suffix_splits(heading: str) -> Iterator[Heading]:
    """Yield each split into a name and a possible unit, as in range_km or 'range in km', longest unit first."""
    heading = heading.strip()[:MAX_HEADING_LENGTH]
    for boundary in list(_SUFFIX_BOUNDARY.finditer(heading))[-_MAX_UNIT_WORDS:]:
        name, suffix = heading[: boundary.start()], heading[boundary.end() :]
        if not (name and suffix):
            continue
        if not boundary[0] and len(suffix) > 1 and suffix.istitle():
            # In waistMm the capital only marks the boundary.
            suffix = suffix.lower()
        name = re.sub(r"[\s_,]+in$", "", name, flags=re.IGNORECASE)
        yield Heading(name, suffix.replace("_", " "))
        if "_" in suffix:
            # An identifier cannot hold a slash, so rad_s may be rad/s.
            yield Heading(name, suffix.replace("_", "/", 1).replace("_", " "))


@lru_cache(maxsize=4096)
def parse_heading(heading: str, quantity: Quantity | None = None) -> Heading:
    """Return the name and the unit of a heading whose column is not known by name.

    A unit without brackets must be one of `quantity`. With no `quantity` it may be any unit that is not also an
    ordinary word or a label, as in 'Range min' and 'Plan B'.
    """
    bracketed = split_heading(heading)
    if bracketed.unit:
        return bracketed
    for name, unit in _iter_suffix_splits(heading):
        if quantity:
            if find_matching_units(unit, quantity):
                return Heading(name, unit)
            continue
        is_label = len(unit) == 1 and unit.isalpha() and not heading.endswith(f"_{unit}")
        if not is_label and unit.lower() not in ("in", "min", "ratio", "-") and is_unit(unit):
            return Heading(name, unit)
    return bracketed


def match_heading[T](
    heading: str, find_column: Callable[[str], T | None], accepts_unit: Callable[[T, str], bool]
) -> tuple[T | None, str]:
    """Return the column that `find_column` gives for the heading's name, or None; and the heading's unit.

    A suffix without brackets is split off only if the column `accepts_unit` for it.
    """
    name, unit = split_heading(heading[:MAX_HEADING_LENGTH])
    if unit in _SIGNS and (column := find_column(f"{name} {unit}")):
        return column, ""
    # Brackets may also hold a part of the name, as in 'Power (partner)'.
    if unit and (column := find_column(f"{name} {unit}")) and not is_unit(unit):
        return column, ""
    column = find_column(name)
    if column or unit:
        return column, unit
    for name, unit in _iter_suffix_splits(heading):
        column = find_column(name)
        if column and accepts_unit(column, unit):
            return column, unit
    return None, ""
