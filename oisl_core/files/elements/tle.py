"""Two-line element sets."""

import math
import re
from functools import partial

from oisl_core.errors import InputError
from oisl_core.files.elements.element_sets import (
    BROUWER_WARNING,
    SGP4_TYPES,
    CatalogueEntry,
    ElementSet,
    Entries,
    MeanElements,
    build_invalid_entry,
    convert_mean_motion,
)
from oisl_core.files.elements.epochs import convert_tle_epoch_to_days
from oisl_core.orbits.catalogue import parse_catalogue_number

_LINE_LENGTH = 69
_NUMBER = "(?P<number>[ 0-9]{4}[0-9]|[A-HJ-NP-Z][0-9]{4})"
_ANGLE = r"[ 0-9]{2}[0-9]\.[0-9]{4}"
# A two-digit exponent occupies the column of the sign, or of the last digit.
_PACKED = "[ +-][ 0-9]{4}[0-9][ +-][0-9]|[ 0-9+-][0-9]{4}-[0-9]{2}"
_LINE_1 = re.compile(
    rf"1 {_NUMBER}[A-Z ] .{{8}} [0-9]{{2}}[ 0-9]{{2}}[0-9]\.[0-9]{{8}} [ +0-]\.[0-9]{{8}} "
    rf"(?:{_PACKED}| {{8}}) (?:{_PACKED}| {{8}}) (?P<ephemeris_type>[ 0-9]) [ 0-9]{{4}}",
    re.ASCII,
)
_LINE_2 = re.compile(
    rf"2 {_NUMBER} {_ANGLE} {_ANGLE} [ 0-9]{{6}}[0-9] {_ANGLE} {_ANGLE} [ 0-9][0-9]\.[0-9]{{8}}[ 0-9]{{5}}", re.ASCII
)


def parse_tle(name: str, first_line: str, second_line: str) -> ElementSet:
    """Parse the two lines of a TLE. Raise InputError with the cause if they are invalid."""
    line_1 = _validate_line(first_line, _LINE_1, line_number=1)
    line_2 = _validate_line(second_line, _LINE_2, line_number=2)
    number = parse_catalogue_number(line_1["number"].replace(" ", "0"))
    if number != parse_catalogue_number(line_2["number"].replace(" ", "0")):
        raise InputError("its two lines are of different satellites")
    ephemeris_type = line_1["ephemeris_type"].strip()
    if ephemeris_type not in SGP4_TYPES:
        raise InputError(f"its ephemeris type is {ephemeris_type}, which is another theory than SGP4")
    warnings = (BROUWER_WARNING,) if ephemeris_type == "2" else ()
    return ElementSet(name, number, _parse_elements(first_line, second_line), warnings)


def _validate_line(line: str, pattern: re.Pattern[str], line_number: int) -> re.Match[str]:
    """Return the match of `line`. Raise InputError if its columns are misaligned or its checksum is wrong."""
    from sgp4.io import compute_checksum

    match = pattern.match(line)
    if not match or not line[:_LINE_LENGTH].isascii():
        raise InputError(f"its line {line_number} is truncated, or its columns are misaligned")
    checksum = line[_LINE_LENGTH - 1 : _LINE_LENGTH].strip()
    if checksum and checksum != str(compute_checksum(line)):
        raise InputError(f"its line {line_number} fails its checksum")
    return match


def _parse_elements(first_line: str, second_line: str) -> MeanElements:
    """Parse the elements by column, with a blank as a zero. The sgp4 package's parser misaligns at a blank."""
    packed_drag = first_line[53:61]
    first_line = first_line.replace(" ", "0")
    second_line = second_line.replace(" ", "0")
    year = int(first_line[18:20])
    day = float(first_line[20:32])
    if day >= 367:
        raise InputError(f"its epoch is on day {int(day)} of the year")
    return MeanElements(
        epoch_days=convert_tle_epoch_to_days(year, day),
        drag=_parse_packed_number(packed_drag),
        inclination_rad=math.radians(float(second_line[8:16])),
        node_rad=math.radians(float(second_line[17:25])),
        eccentricity=float(f".{second_line[26:33]}"),
        perigee_rad=math.radians(float(second_line[34:42])),
        anomaly_rad=math.radians(float(second_line[43:51])),
        motion_rad_min=convert_mean_motion(float(second_line[52:63])),
    )


def _parse_packed_number(field: str) -> float:
    """Parse a TLE's packed notation, in which ' 12345-3' is 0.12345e-3. A blank is a zero."""
    sign, digits = "", field
    if not field[0].isdigit():
        sign, digits = field[0].strip(), field[1:]
    exponent_index = -3 if digits[-3] == "-" else -2
    return float(f"{sign}.{digits[:exponent_index]}e{digits[exponent_index:]}".replace(" ", "0"))


def iter_tle_entries(text: str) -> Entries:
    """Yield an entry for each pair of lines, with the name above the pair if there is one."""
    name = ""
    # A line 1 whose line 2 has not been read yet, and its line number in the file.
    pending_line = ""
    pending_line_number = 0
    for line_number, raw_line in enumerate(text.split("\n"), 1):
        line = raw_line.replace("\xa0", " ").strip()
        if not line or line.startswith("#"):
            continue
        is_element_line = re.match(r"[12] [ 0-9A-Z][ 0-9]{3}[0-9]", line)
        if is_element_line and line[0] == "2":
            if pending_line:
                yield CatalogueEntry(pending_line_number, partial(parse_tle, name, pending_line, line))
            else:
                yield build_invalid_entry(line_number, "it has no line 1")
            name = pending_line = ""
            continue
        if pending_line:
            yield build_invalid_entry(pending_line_number, "it has no line 2")
            name = pending_line = ""
        if is_element_line:
            pending_line, pending_line_number = line, line_number
        else:
            name = line.removeprefix("0 ")
    if pending_line:
        yield build_invalid_entry(pending_line_number, "it has no line 2")
