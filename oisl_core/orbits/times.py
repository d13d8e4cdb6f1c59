"""Parsing and formatting of instants in UTC."""

import re
from datetime import UTC, datetime, timedelta

from oisl_core.errors import InputError

DAY_S = 86_400.0
# SGP4 counts days from this instant, which is also given as a Julian date.
DAY_ZERO = datetime(1949, 12, 31, tzinfo=UTC)
JULIAN_DAY_ZERO = 2_433_281.5

_FIRST_YEAR = 1957
_LAST_YEAR = 2199
_MAX_TEXT_LENGTH = 200
_INVALID_TIME_MESSAGE = "this is not a date and time, such as 2026-04-27 11:00"
# A weekday at the start, and the suffix of an ordinal such as 27th.
_IGNORED_TOKENS = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(?:st|nd|rd|th)\b")
_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_TIME_PATTERN = (
    r"(?:(?:t|,? |_)(?P<hour>\d\d?)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d+)?))?)? ?(?P<half>[ap]m)?)?"
    r" ?(?:z|utc|gmt|ut)? ?(?:(?P<sign>[+-])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?)?"
)
_DATE_PATTERNS = [
    re.compile(date + _TIME_PATTERN, re.ASCII)
    for date in (
        r"(?P<year>\d{4})(?P<mark>[-/. ]?)(?P<month>\d\d|(?<=\D)\d|[a-z]{3,9})(?P=mark)(?P<day>\d\d|(?<=\D)\d)",
        r"(?P<year>\d{4})-(?P<day_of_year>\d{3})",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
        r"(?P<day>\d\d?)\.?[- ]?(?P<month>[a-z]{3,9})\.?,?[- ]?(?P<year>\d{4})",
        r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
        r"(?P<first>\d\d?)[/-](?P<other>\d\d?)[/-](?P<year>\d{4})",
    )
]


def parse_time(text: str, day_first: bool | None = None) -> datetime:
    """Parse `text` as a date and time, in UTC. Raise InputError with the reason if it is invalid.

    `day_first` resolves an ambiguous date such as 01/02/2026, which is otherwise rejected.
    """
    if len(text) > _MAX_TEXT_LENGTH:
        raise InputError(_INVALID_TIME_MESSAGE)
    normalized = _IGNORED_TOKENS.sub("", " ".join(text.lower().replace("−", "-").split()))
    match = _match_date(normalized)
    if not match:
        raise InputError(_format_parse_error(normalized))
    parts = match.groupdict()
    if not _FIRST_YEAR <= int(parts["year"]) <= _LAST_YEAR:
        raise InputError(f"the year must be from {_FIRST_YEAR} to {_LAST_YEAR}")
    since_midnight = _parse_time_of_day(parts)
    return _parse_date(parts, day_first) + since_midnight


def _parse_time_of_day(parts: dict[str, str]) -> timedelta:
    """Return the time of day less its offset from UTC, from the groups of _TIME_PATTERN."""

    def parse_group(name: str) -> float:
        return float((parts[name] or "0").replace(",", "."))

    hour, minute, second = parse_group("hour"), parse_group("minute"), parse_group("second")
    zone_hour, zone_minute = parse_group("zone_hour"), parse_group("zone_minute")
    last_hour = 12 if parts["half"] else 23
    if hour > last_hour or minute > 59 or second >= 61 or zone_hour > 14 or zone_minute > 59:
        raise InputError("there is no such time of day")
    if parts["sign"] and not parts["minute"]:
        raise InputError("it is unclear whether it ends in a time or in an offset from UTC; write it as 11:00-05:00")
    if parts["half"]:
        hour %= 12
    if parts["half"] == "pm":
        hour += 12
    zone = timedelta(hours=zone_hour, minutes=zone_minute)
    if parts["sign"] == "-":
        zone = -zone
    return timedelta(hours=hour, minutes=minute, seconds=second) - zone


def _match_date(normalized: str) -> re.Match[str] | None:
    return next(filter(None, (date.fullmatch(normalized) for date in _DATE_PATTERNS)), None)


def _format_parse_error(normalized: str) -> str:
    if re.match(r"\d\d?([-/.])\d\d?\1\d\d(?!\d)", normalized):
        return "it is unclear which is the year; write it with four digits, as in 2026-04-27"
    start, _, zone = normalized.rpartition(" ")
    if re.fullmatch("[a-z]{2,4}t", zone) and _match_date(start):
        return "the name of a time zone can mean several; give UTC, or an offset such as +02:00"
    return _INVALID_TIME_MESSAGE


def _parse_date(parts: dict[str, str], day_first: bool | None) -> datetime:
    year = int(parts["year"])
    if "day_of_year" in parts:
        date = datetime(year, 1, 1, tzinfo=UTC) + timedelta(int(parts["day_of_year"]) - 1)
        if date.year != year:
            raise InputError("that year has no such day")
        return date
    if "first" in parts:
        day, month = int(parts["first"]), int(parts["other"])
        if day_first is None and day != month and max(day, month) <= 12:
            raise InputError(f"it is unclear which is the day and which the month; write it as {year}-MM-DD")
        if month > 12 or (day_first is False and day <= 12):
            day, month = month, day
    else:
        day = int(parts["day"])
        month = _parse_month(parts["month"])
    try:
        return datetime(year, month, day, tzinfo=UTC)
    except ValueError:
        raise InputError("there is no such date") from None


def _parse_month(text: str) -> int:
    """Return 1 to 12 for a prefix of a month's name, 0 for any other word, and the number itself for digits."""
    if text.isdigit():
        return int(text)
    for number, name in enumerate(_MONTHS, 1):
        if name.startswith(text):
            return number
    return 0


def to_days(time: datetime) -> float:
    """Return the day number of `time`: days from 1949-12-31, as SGP4 counts them."""
    return (time - DAY_ZERO) / timedelta(days=1)


def from_days(days: float) -> datetime:
    """Return the instant in UTC that lies `days` after 1949-12-31, from which SGP4 counts."""
    return DAY_ZERO + timedelta(days=days)


def format_iso_time(time: datetime) -> str:
    """Format `time` as ISO 8601 in UTC, with a fraction of a second only if there is one."""
    return time.isoformat().replace("+00:00", "Z")


def format_display_time(time: datetime) -> str:
    """Format `time` for display, to the nearest second: 2026-04-27 13:05:00."""
    return f"{time + timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}"
