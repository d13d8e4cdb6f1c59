"""Parses the headings of a jitter record for an axis and a unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from oisl_core.files.tables.headings import parse_heading, split_words
from oisl_core.scenario.parsing import find_matching_units
from oisl_core.scenario.units import ANGLE

# The words for x and for y. The first two families may be mixed, and outrank the others within a heading.
_AXIS_NAME_FAMILIES = (
    ("x dx", "y dy"),
    ("az azimuth xel", "el elev elevation"),
    ("pitch", "yaw"),
    ("tip", "tilt"),
    ("ra", "dec declination"),
    ("horizontal horiz hor", "vertical vert ver"),
)
MIXABLE_FAMILIES = (0, 1)


class _AxisWord(NamedTuple):
    """The meaning of a heading word, as indices into _AXIS_NAME_FAMILIES and AXES."""

    family: int
    axis: int


AXIS_WORDS = {
    word: _AxisWord(family, axis)
    for family, pair in enumerate(_AXIS_NAME_FAMILIES)
    for axis, words in enumerate(pair)
    for word in words.split()
}
ERROR_WORDS = {"err", "error", "jitter", "residual"}
NEUTRAL_WORDS = {*ERROR_WORDS, "angle", "axis", "theta", "θ", "delta", "pointing", "offset", "los", "in"}
# Every axis word contains one of these letters. Most data cells have none, and need no further parsing.
_AXIS_LETTER = re.compile("[xyzlrtcXYZLRTC]")


@dataclass(frozen=True)
class AxisHeading:
    """A parsed heading. `axis` is 0 for x, 1 for y, or None for neither. `other_words` are its remaining words."""

    unit: str
    axis: int | None = None
    family: int = 0
    other_words: frozenset[str] = frozenset()

    @property
    def is_angle(self) -> bool:
        """Whether the heading states a unit of angle."""
        return bool(self.unit and find_matching_units(self.unit, ANGLE))

    @property
    def is_error(self) -> bool:
        """Whether the heading has a word that marks a pointing error."""
        return bool(self.other_words & ERROR_WORDS)

    @property
    def is_pointing_error(self) -> bool:
        """Whether the column is certainly a pointing error, and not another quantity along an axis."""
        return self.is_angle or self.is_error or self.other_words <= NEUTRAL_WORDS


def parse_axis_heading(heading: str) -> AxisHeading:
    """Return the unit of `heading`, and its axis if exactly one of its words names one."""
    name, unit = parse_heading(heading, ANGLE)
    if not unit and _AXIS_LETTER.search(name):
        name, unit = parse_heading(heading)
    words = split_words(name)
    axis_words = [word for word in words if word in AXIS_WORDS]
    standard_words = [word for word in axis_words if AXIS_WORDS[word].family in MIXABLE_FAMILIES]
    axis_words = standard_words or axis_words
    if len(axis_words) != 1:
        return AxisHeading(unit)
    family, axis = AXIS_WORDS[axis_words[0]]
    return AxisHeading(unit, axis, family, frozenset(words) - set(axis_words))


def score_jitter_header(cells: Sequence[str]) -> int:
    """Score `cells` from 0 (not both axes) to 3. A header with units outranks a title that mentions x and y."""
    headings = [parse_axis_heading(cell) for cell in cells if _AXIS_LETTER.search(cell)]
    error_headings = [heading for heading in headings if heading.is_pointing_error]
    if _has_both_axes([heading for heading in error_headings if heading.unit]):
        return 3
    if _has_both_axes(error_headings):
        return 2
    return 1 if _has_both_axes(headings) else 0


def _has_both_axes(headings: list[AxisHeading]) -> bool:
    return {0, 1} <= {heading.axis for heading in headings}
