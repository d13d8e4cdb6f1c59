"""Finds a record's sample rate from its column of times."""

import re
from contextlib import suppress
from datetime import datetime

import numpy as np

from oisl_core.errors import InputError, quote_input
from oisl_core.files.tables.decimals import detect_decimal_separator, parse_plain_numbers
from oisl_core.orbits.times import DAY_S, parse_time
from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario.parsing import find_unit, split_value
from oisl_core.scenario.units import TIME
from oisl_core.text_formatting import format_count

# Above this count, timestamps that NumPy cannot parse are subsampled and interpolated.
_MAX_SCALAR_TIMESTAMPS = 50_000
_ISO_TIMESTAMP = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]{1,9})?)?")
# Spreadsheets and MATLAB leave out the time at midnight.
_ISO_DATE = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")
_TIME_OF_DAY = re.compile(r"([0-9]{1,4}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]*)?))?(?: ?([AP])M)?", re.IGNORECASE)
# Excel's usual format for a time with a fraction of a second has no hours.
_MINUTES_AND_SECONDS = re.compile(r"([0-5]?[0-9]):([0-5][0-9]\.[0-9]+)")
_HOUR_S = 3600
# A step this many times the typical one is a gap: one missed sample gives a ratio of 2.
_GAP_RATIO = 1.75
# Steps are uneven if their standard deviation exceeds this fraction of their mean.
_MAX_RELATIVE_STEP_STD = 0.1
_MIN_INTERVAL_S, _MAX_INTERVAL_S = 1e-9, 1e6
# Any letter but the e of an exponent.
_UNIT_LETTER = re.compile("[a-df-z]")


def infer_sample_rate(cells: list[str], heading: str, unit: str, separator: str) -> tuple[float | None, list[str]]:
    """Return the sample rate in Hz of a time column, and any warnings. Unusable times give None and a warning."""
    subject = f"The times under {quote_input(heading)}"
    are_timestamps = any(re.search(r"[0-9]:[0-9]", cell) for cell in (*cells[:2], cells[-1]))
    try:
        seconds = _parse_timestamps(cells) if are_timestamps else _parse_numeric_times(cells, unit, separator)
        steps_s = np.diff(seconds)
        if not steps_s.size or (steps_s < 0).any() or not steps_s.any():
            raise InputError("they do not rise from row to row")
    except InputError as error:
        return None, [f"{subject} are not used, since {error}. Give the sample rate instead."]
    is_gap = _find_gaps(steps_s)
    interval_s = float(steps_s[~is_gap].mean())
    interval = TIME.format_value(interval_s)
    if not _MIN_INTERVAL_S <= interval_s <= _MAX_INTERVAL_S:
        return None, [f"{subject} are not used, since they are {interval} apart. Check their unit."]
    warnings = []
    if not (unit or are_timestamps or _UNIT_LETTER.search(cells[0])):
        warnings.append(f"{subject} have no unit, and were taken as seconds: a sample every {interval}.")
    if is_gap.any():
        gaps = format_count(int(is_gap.sum()), "gap")
        max_gap = TIME.format_value(float(steps_s.max()), 3)
        warnings.append(f"{subject} have {gaps}, of up to {max_gap}. The samples are taken as consecutive.")
    relative_std = steps_s[~is_gap].std() / interval_s
    if relative_std > _MAX_RELATIVE_STEP_STD:
        warnings.append(f"{subject} are uneven, by {relative_std:.0%}. The samples are taken as {interval} apart.")
    return float(f"{1 / interval_s:.9g}"), warnings


def _find_gaps(steps_s: Array) -> Mask:
    """Return a mask of the gaps in `steps_s`. It is all False if most steps are 0, as with a coarse clock."""
    median_s = float(np.median(steps_s))
    if not median_s:
        return np.zeros(steps_s.size, bool)
    return steps_s > _GAP_RATIO * max(median_s, float(steps_s.mean()))


def _parse_numeric_times(cells: list[str], symbol: str, separator: str) -> Array:
    """Parse numeric times as seconds from an arbitrary origin. `symbol` is the unit of cells that have none."""
    unit = find_unit(symbol, TIME) if symbol else TIME.si
    decimal = detect_decimal_separator([cells], separator)
    numbers = parse_plain_numbers(cells, decimal)
    if numbers is not None:
        return (numbers - numbers[0]) * unit.scale
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            number, cell_symbol = split_value(cell, decimal)
            cell_unit = find_unit(cell_symbol, TIME) if cell_symbol else unit
            values[row] = number * cell_unit.scale
        except InputError:
            raise InputError(f"{quote_input(cell)} is not a valid time") from None
    if not np.isfinite(values).all():
        raise InputError("one is too large")
    return values


def _parse_timestamps(cells: list[str]) -> Array:
    """Parse dates or times of day as seconds from an arbitrary origin. Times of day may wrap at midnight."""
    texts = [cell.strip().removesuffix("Z").replace(",", ".") for cell in cells]
    if _MINUTES_AND_SECONDS.fullmatch(texts[0]):
        return np.unwrap([_parse_seconds_of_hour(text) for text in texts], period=_HOUR_S)
    if _TIME_OF_DAY.fullmatch(texts[0]):
        return np.unwrap([_parse_seconds_of_day(text) for text in texts], period=DAY_S)
    if re.match(r"[0-9]{1,2}:", texts[0]):
        # These have more than a time of day, such as a UTC offset.
        dated_texts = [f"2000-01-01T{text}" for text in texts]
        return np.unwrap(_parse_elapsed_seconds(dated_texts, original_texts=dated_texts), period=DAY_S)
    timestamp_texts = [f"{text}T00:00" if _ISO_DATE.fullmatch(text) else text for text in texts]
    return _parse_elapsed_seconds(timestamp_texts, original_texts=cells)


def _parse_seconds_of_hour(text: str) -> float:
    match = _MINUTES_AND_SECONDS.fullmatch(text)
    if not match:
        raise InputError(f"{quote_input(text)} is not a valid time")
    return 60 * int(match[1]) + float(match[2])


def _parse_seconds_of_day(text: str) -> float:
    """Parse a time of day as seconds from midnight. The hour may exceed 24."""
    match = _TIME_OF_DAY.fullmatch(text)
    if not match:
        raise InputError(f"{quote_input(text)} is not a valid time")
    hours, minutes, seconds, meridiem = match.groups("")
    hour = int(hours)
    if meridiem:
        hour = hour % 12 + (12 if meridiem.upper() == "P" else 0)
    return _HOUR_S * hour + 60 * int(minutes) + float(seconds or 0)


def _parse_elapsed_seconds(normalized_texts: list[str], original_texts: list[str]) -> Array:
    """Return seconds from the first timestamp, from `normalized_texts` if all are ISO 8601, else `original_texts`."""
    # NumPy would warn of an offset from UTC, and take a bare number for a year.
    with suppress(ValueError, OverflowError):
        if all(map(_ISO_TIMESTAMP.fullmatch, normalized_texts)):
            timestamps = np.array(normalized_texts, "datetime64[us]")
            seconds: Array = (timestamps - timestamps[0]) / np.timedelta64(1, "s")
            return seconds
    count = len(original_texts)
    rows = np.unique(np.linspace(0, count - 1, min(count, _MAX_SCALAR_TIMESTAMPS)).astype(int))
    # Within one day, it does not matter whether the day or the month comes first.
    times = [_parse_timestamp(original_texts[row]) for row in rows]
    return np.interp(np.arange(count), rows, [(timestamp - times[0]).total_seconds() for timestamp in times])


def _parse_timestamp(text: str) -> datetime:
    try:
        return parse_time(text, day_first=True)
    except InputError:
        raise InputError(f"{quote_input(text)} is not a valid time") from None
