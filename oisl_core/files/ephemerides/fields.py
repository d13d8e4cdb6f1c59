"""Tolerant parsing of the times, numbers and units in an ephemeris."""

import math
import re
from functools import lru_cache

from oisl_core.errors import InputError, quote_input
from oisl_core.files.ephemerides.raw_segments import Instant
from oisl_core.orbits.times import DAY_ZERO, parse_time

_TIMESTAMP = re.compile(r"(.{6,30}?)[Tt ]([01]?\d|2[0-3]): ?([0-5]?\d): ?((?:[0-5]?\d|60)(?:[.,]\d*)?)[Zz]?", re.ASCII)
_END_OF_TIME = re.compile(r": ?\S*(?:\s+(?:z|utcg?|[ap]m)\b)?", re.IGNORECASE)
_NUMBER_TRANSLATION = str.maketrans("dD,−", "ee.-")
_METRES_BY_UNIT = {
    "m|met(er|re)s?": 1.0,
    "km|kilomet(er|re)s?": 1000.0,
    "ft|feet": 0.3048,
    "kft|kilofeet": 304.8,
    "mi|(statute)?miles": 1609.344,
    "nmi?|nauticalmiles": 1852.0,
}


def parse_instant(text: str) -> Instant:
    """Parse a timestamp at full precision. 23:59:60 stays in its own day. Raise an InputError that quotes `text`."""
    try:
        # Faster than the general time parser, which also rounds to 1 µs and has no leap seconds.
        match = _TIMESTAMP.fullmatch(text)
        if match:
            date, hour, minute, second = match.groups()
            return Instant(_parse_day(date), int(hour) * 3600 + int(minute) * 60 + float(second.replace(",", ".")))
        offset = parse_time(text) - DAY_ZERO
    except InputError as cause:
        raise InputError(f"{quote_input(text)}: {cause}") from None
    return Instant(offset.days, offset.seconds + offset.microseconds / 1e6)


@lru_cache(maxsize=64)
def _parse_day(date: str) -> int:
    return (parse_time(f"{date.strip()} 00:00") - DAY_ZERO).days


def parse_finite_number(text: str) -> float:
    """Parse a finite number, which may have a decimal comma or a Fortran D exponent. Raise InputError otherwise."""
    try:
        value = float(text.translate(_NUMBER_TRANSLATION))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{quote_input(text)} is not a number")
    return value


def parse_finite_numbers(fields: list[str]) -> list[float]:
    """Parse `fields` as finite numbers, with a fast path for plain ones. Raise InputError for an invalid one."""
    try:
        values = [*map(float, fields)]
        if math.isfinite(sum(values)):
            return values
    except ValueError:
        pass
    if any("," in field for field in fields) and any("." in field for field in fields):
        raise InputError("its numbers have both points and commas, so it is unclear which marks the decimals")
    return [*map(parse_finite_number, fields)]


def split_row(row: str) -> tuple[str, list[str]]:
    """Split `row` into its time, which may hold spaces, and its fields, separated by spaces, semicolons or commas."""
    if ";" in row or '"' in row:
        row = row.replace(";", " ").replace('"', " ").strip()
    # Commas are decimal marks, unless a space follows one or nothing else separates the numbers.
    if "," in row and (", " in row or len(row.rpartition(":")[2].split()) == 1):
        row = row.replace(",", " ")
    match = _END_OF_TIME.match(row, max(row.rfind(":"), 0))
    if match:
        return row[: match.end()], row[match.end() :].split()
    time, *fields = row.split() or [""]
    return time, fields


def get_metres_per_unit(unit: str) -> float:
    """Return the length of `unit` in metres. Raise InputError for an unknown unit."""
    for spellings, metres in _METRES_BY_UNIT.items():
        if re.fullmatch(spellings, unit.lower().replace(" ", "")):
            return metres
    raise InputError(f"its unit of distance is {quote_input(unit)}; give metres or kilometres")
