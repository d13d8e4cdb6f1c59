"""Formats a workbook cell as its displayed text, at full precision."""

import re
from datetime import date, datetime, time, timedelta

_AMBIGUOUS_NUMBER = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")
# A time of day that has passed midnight is over 1, so it reads as a date at the start of a spreadsheet's calendar.
_EPOCH_MONTHS = {(1899, 12), (1900, 1), (1904, 1)}
# An .ods holds a time of day as a duration, which calamine leaves as text once it reaches 24 hours.
_ISO_DURATION = re.compile(r"PT([0-9]+)H([0-9]{2})M([0-9]{2}(?:\.[0-9]+)?)S")


def format_cell_value(value: object) -> str:
    """Format `value`, from calamine, as one line of text."""
    if isinstance(value, float):
        return _disambiguate_decimals(repr(value).removesuffix(".0"))
    if isinstance(value, timedelta):
        return f"{value.total_seconds()!r} s"
    if isinstance(value, date) and (value.year, value.month) in _EPOCH_MONTHS:
        return str(value.time() if isinstance(value, datetime) else time())
    text = str(value)
    duration = _ISO_DURATION.fullmatch(text)
    if duration:
        return ":".join(duration.groups())
    return " ".join(text.replace("\0", "").splitlines())


def format_number(value: float, prefix: str, suffix: str) -> str:
    """Format `value` between `prefix` and `suffix`, which may repeat its minus sign."""
    if value < 0:
        prefix = prefix.strip(" +-−(")
        if suffix.count(")") > suffix.count("("):
            suffix = "".join(suffix.rsplit(")", 1))
        suffix = suffix.strip(" -")
    suffix = suffix.strip()
    # A spreadsheet keeps 15 digits. More would show the rounding of a scaled value: 7.000000000000001%.
    number = _disambiguate_decimals(f"{value:.15g}")
    return f"{prefix}{number}{'' if suffix == '%' else ' '}{suffix}".strip()


def _disambiguate_decimals(number: str) -> str:
    # 1.234 would read as thousands if some cell of text had a decimal comma.
    return f"{number}0" if _AMBIGUOUS_NUMBER.fullmatch(number) else number
