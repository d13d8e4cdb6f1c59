"""Detects the columns of an attitude log that are not angles: quaternions and rates."""

import re

import numpy as np

from oisl_core.files.tables.decimals import parse_plain_numbers
from oisl_core.files.tables.headings import MAX_HEADING_LENGTH, parse_heading, split_heading, split_words
from oisl_core.files.tables.layout import TextTable
from oisl_core.scenario.parsing import find_matching_units, normalize_text
from oisl_core.scenario.units import ANGLE

QUATERNION_MESSAGE = (
    "parts of a quaternion, and not angles: for a small turn, each is half the angle in radians. "
    "Export the pointing error about the two axes across the beam, as angles"
)
RATES_MESSAGE = "rates, and not angles. Integrate them, or export the pointing error as angles"

# These match a heading's name as lower-case words with spaces between.
_QUATERNION_NAME = re.compile(r"\b(?:[a-z]*quat(?:ernions?|ern)?[wxyz]?|d?q[wxyz]?)\b")
_RATE_NAME = re.compile(
    r"\b(?:(?:ang|body|roll|pitch|yaw|az|el|[xyz])?(?:rates?|vel|velocity|dot)[xyz]?"
    r"|(?:gyro?|gyroscope|omega|ω|acc|accel)[xyz]?|speed|acceleration|w ?[xyz]|[dr]ps)\b"
)
# An angle over a time, as in deg/s, rad_per_s or rad s^-1.
_RATE_UNIT = re.compile(
    r"(?:rad(?:ians?)?|deg(?:rees?)?|°|arcsec|asec|mas|\")"
    r"(?: ?/ ?|[ _]per[ _]|[ _.·*])(?:s|sec|second|min|h|hr)(?![a-z])"
    r"|\b(?:[dr]ps|rpm)\b",
    re.IGNORECASE,
)
_COMPONENTS = frozenset("wxyz")
_NORM_TOLERANCE = 1e-5


def find_non_angle_columns(table: TextTable) -> dict[int, str]:
    """Return a message for each quaternion or rate column, by index. A stated angle unit overrides the name."""
    if not table.has_header:
        return dict.fromkeys(_find_unit_norm_columns(table), QUATERNION_MESSAGE)
    headings = [normalize_text(heading[:MAX_HEADING_LENGTH]) for heading in table.header]
    names = [_split_alphabetic_words(split_heading(heading)[0]) for heading in headings]
    wxyz_indices = _find_wxyz_columns(names)
    messages = {}
    for index, (heading, words) in enumerate(zip(headings, names, strict=True)):
        unit_row_cell = normalize_text(table.get_unit_row_cell(index)[:MAX_HEADING_LENGTH])
        bracketed = split_heading(heading)[1]
        name = " ".join(words)
        if _RATE_UNIT.search(heading) or _RATE_UNIT.search(unit_row_cell):
            messages[index] = RATES_MESSAGE
        elif any(
            unit and find_matching_units(unit, ANGLE) for unit in (parse_heading(heading, ANGLE).unit, unit_row_cell)
        ):
            continue
        elif index in wxyz_indices or _QUATERNION_NAME.search(f"{name} {bracketed.lower()}"):
            messages[index] = QUATERNION_MESSAGE
        elif _RATE_NAME.search(name):
            messages[index] = RATES_MESSAGE
    return messages


def _split_alphabetic_words(name: str) -> list[str]:
    """Return the lower-case words of a name, which may be in camel case. Digits are left out."""
    return re.findall(r"[^\W\d]+", " ".join(split_words(name)))


def _find_wxyz_columns(names: list[list[str]]) -> set[int]:
    """Return the indices of groups of four names that differ only in w, x, y and z, like ROS's orientation.w."""
    groups: dict[tuple[str, ...], dict[str, int]] = {}
    for index, words in enumerate(names):
        for component in _COMPONENTS.intersection(words):
            other_words = tuple(word for word in words if word != component)
            groups.setdefault(other_words, {})[component] = index
    return {index for group in groups.values() if group.keys() == _COMPONENTS for index in group.values()}


def _find_unit_norm_columns(table: TextTable) -> range:
    """Return the first four adjacent columns with unit norm in every top row, or an empty range."""
    columns = [
        parse_plain_numbers([cell.replace(",", ".") for cell in table.get_top_cells(index)], ".")
        for index in range(len(table.header))
    ]
    for start in range(len(columns) - len(_COMPONENTS) + 1):
        indices = range(start, start + len(_COMPONENTS))
        components = [
            column for column in columns[start : indices.stop] if column is not None and abs(column).max() <= 1
        ]
        if len(components) == len(_COMPONENTS) and (abs(np.square(components).sum(axis=0) - 1) < _NORM_TOLERANCE).all():
            return indices
    return range(0)
