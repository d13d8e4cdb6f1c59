"""Detection and parsing of non-standard OMM epoch formats. Days count from 1949-12-31."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from oisl_core.errors import InputError
from oisl_core.orbits.times import JULIAN_DAY_ZERO, format_display_time, from_days, parse_time, to_days
from oisl_core.text_formatting import format_list

_NUMERIC = re.compile(r"(?:[0-9]{4,5}|[0-9]{7})(?:[.,][0-9]+)?")
_DAY_AND_MONTH = re.compile(r"([0-9]{1,2})[/-]([0-9]{1,2})[/-]")
# The range of plausible epochs.
FIRST_DAY, LAST_DAY = to_days(datetime(1957, 1, 1, tzinfo=UTC)), to_days(datetime(2199, 12, 31, tzinfo=UTC))
_IMPOSSIBLE_DAY = -1.0
# Elements exist for planned launches, but not much further ahead than this.
_MAX_DAYS_AHEAD = 5 * 365
_MJD_ORIGIN_DAY = to_days(datetime(1858, 11, 17, tzinfo=UTC))
_SPREADSHEET_ORIGIN_DAY = to_days(datetime(1899, 12, 30, tzinfo=UTC))
_MONTHS = 12
_OVERRIDE_HINT = "To change that, give the column a unit, as in 'EPOCH [{}]'."


def convert_tle_epoch_to_days(year: int, day: float) -> float:
    """Convert a TLE epoch to days from 1949-12-31. `year` has two digits, for 1957 to 2056; `day` starts at 1."""
    return to_days(datetime(1957 + (year - 57) % 100, 1, 1, tzinfo=UTC)) - 1 + day


def _convert_tle_epoch(number: float) -> float:
    year, day = divmod(number, 1000)
    if year < 100 and 1 <= day < 367:
        return convert_tle_epoch_to_days(int(year), day)
    return _IMPOSSIBLE_DAY


class _NumericFormat(NamedTuple):
    """A format that encodes an epoch as one number."""

    description: str
    to_days: Callable[[float], float]


_NUMERIC_FORMATS = {
    "YYDDD": _NumericFormat("a TLE's year and day", _convert_tle_epoch),
    "MJD": _NumericFormat("modified Julian dates", lambda number: number + _MJD_ORIGIN_DAY),
    "JD": _NumericFormat("Julian dates", lambda number: number - JULIAN_DAY_ZERO),
    "spreadsheet": _NumericFormat("a spreadsheet's day numbers", lambda number: number + _SPREADSHEET_ORIGIN_DAY),
}
_DAY_FIRST, _MONTH_FIRST = "day first", "month first"
_IS_DAY_FIRST = {_DAY_FIRST: True, _MONTH_FIRST: False}
EPOCH_FORMAT_NAMES = (*_NUMERIC_FORMATS, *_IS_DAY_FIRST)


@dataclass(frozen=True)
class EpochFormat:
    """The format of a file's epochs.

    `name` is one of EPOCH_FORMAT_NAMES, or empty for unambiguous dates. `warning` reports an inferred format.
    """

    name: str = ""
    warning: str = ""

    def parse_days(self, text: str) -> float:
        """Return the epoch `text` in days from 1949-12-31. Raise InputError if it is not in this format."""
        if not _NUMERIC.fullmatch(text):
            return to_days(parse_time(text, _IS_DAY_FIRST.get(self.name)))
        if self.name not in _NUMERIC_FORMATS:
            choices = format_list(f"EPOCH [{style_name}]" for style_name in _NUMERIC_FORMATS)
            raise InputError(f"it is unclear what this number counts; head the column {choices}")
        return _NUMERIC_FORMATS[self.name].to_days(_parse_number(text))


def find_epoch_format(name: str) -> EpochFormat | None:
    """Return the format called `name`, case-insensitively, or None."""
    return next(
        (EpochFormat(style_name) for style_name in EPOCH_FORMAT_NAMES if style_name.lower() == name.lower()), None
    )


def infer_epoch_format(epochs: Sequence[str]) -> EpochFormat:
    """Infer the format of `epochs`. The format's name is empty if none can be inferred."""
    numbers = [_parse_number(epoch) for epoch in epochs if _NUMERIC.fullmatch(epoch)]
    if numbers:
        return _infer_numeric_format(numbers)
    return _infer_date_order(epochs)


def _infer_numeric_format(numbers: list[float]) -> EpochFormat:
    """Return the numeric format that gives the most recent median epoch, at most `_MAX_DAYS_AHEAD` in the future."""
    median = sorted(numbers)[len(numbers) // 2]
    days = {name: numeric_format.to_days(median) for name, numeric_format in _NUMERIC_FORMATS.items()}
    in_range = [name for name, day in days.items() if FIRST_DAY <= day <= LAST_DAY]
    max_day = to_days(datetime.now(UTC)) + _MAX_DAYS_AHEAD
    candidates = [name for name in in_range if days[name] <= max_day]
    if not candidates:
        return EpochFormat()
    name = max(candidates, key=lambda candidate: days[candidate])
    time = format_display_time(from_days(days[name]))
    warning = f"The epochs were read as {_NUMERIC_FORMATS[name].description}, so that {median:.13g} is {time} UTC."
    alternatives = [candidate for candidate in in_range if candidate != name]
    if alternatives:
        warning += " " + _OVERRIDE_HINT.format(alternatives[0])
    return EpochFormat(name, warning)


def _infer_date_order(epochs: Sequence[str]) -> EpochFormat:
    """Return day first or month first, if dates such as 27/04 prove one order and none proves the other."""
    dates = [(int(match[1]), int(match[2])) for match in map(_DAY_AND_MONTH.match, epochs) if match]
    proves_day_first = any(first > _MONTHS for first, _ in dates)
    proves_month_first = any(first <= _MONTHS < second for first, second in dates)
    if proves_day_first == proves_month_first:
        return EpochFormat()
    name, other = (_DAY_FIRST, _MONTH_FIRST) if proves_day_first else (_MONTH_FIRST, _DAY_FIRST)
    has_ambiguous_date = any(first != second and max(first, second) <= _MONTHS for first, second in dates)
    if not has_ambiguous_date:
        return EpochFormat(name)
    return EpochFormat(name, f"Dates were read {name}, as some of them must be. {_OVERRIDE_HINT.format(other)}")


def _parse_number(text: str) -> float:
    return float(text.replace(",", "."))
