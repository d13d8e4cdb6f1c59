from datetime import UTC, datetime

import pytest

from oisl_core import InputError
from oisl_core.orbits.times import JULIAN_DAY_ZERO, format_display_time, format_iso_time, from_days, parse_time, to_days

TIME = datetime(2026, 4, 27, 13, 5, tzinfo=UTC)


@pytest.mark.parametrize(
    "text",
    [
        *("2026-04-27T13:05:00Z", " 2026-04-27\xa0 13:05 ", "2026-04-27t13:05:00,000 UTC", "20260427T130500Z"),
        *("2026-04-27T15:05+02:00", "2026-04-27 07:35 −0530", "2026-04-28 01:05 GMT+12", "2026-117T13:05:00"),
        *("2026/4/27 13:05", "27.04.2026 13:05", "27/04/2026 13:05", "4/27/2026 1:05 PM", "27-Apr-2026 13:05"),
        *("April 27, 2026 1:05pm", "Mon, 27 Apr 2026 13:05:00 GMT", "27th April 2026, 13:05"),
    ],
)
def test_common_time_formats_are_parsed(text):
    assert parse_time(text) == TIME


@pytest.mark.parametrize(
    ("text", "day_first", "expected"),
    [
        ("2026-04-27", None, "2026-04-27T00:00:00Z"),
        ("2026-04-27 12:30 am", None, "2026-04-27T00:30:00Z"),
        ("2026-04-27 12:30 pm", None, "2026-04-27T12:30:00Z"),
        ("2024-366T00:00:01.000002", None, "2024-12-31T00:00:01.000002Z"),
        ("2016-12-31T23:59:60Z", None, "2017-01-01T00:00:00Z"),
        ("02/02/2026", None, "2026-02-02T00:00:00Z"),
        ("01/02/2026", True, "2026-02-01T00:00:00Z"),
        ("01/02/2026", False, "2026-01-02T00:00:00Z"),
    ],
)
def test_edge_case_times_are_parsed(text, day_first, expected):
    assert format_iso_time(parse_time(text, day_first)) == expected


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ("01/02/2026", "day.*month"),
        ("26-04-27 11:00", "four digits"),
        ("2026-04-27 11-05", "11:00-05:00"),
        ("2026-04-27 11:00 CST", "time zone"),
        ("2026-02-29", "no such date"),
        ("27 Abc 2026", "no such date"),
        ("2026-366", "no such day"),
        ("2026-04-27 24:30", "no such time"),
        ("2026-04-27 13:00 pm", "no such time"),
        ("1956-12-31", "1957.*2199"),
        ("", "not a date"),
        pytest.param("2026-04-27" + " " * 300 + "11:00", "not a date", id="long"),
    ],
)
def test_parse_error_states_reason(text, pattern):
    with pytest.raises(InputError, match=pattern):
        parse_time(text)


def test_day_numbers_match_sgp4_convention():
    j2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
    assert to_days(j2000) + JULIAN_DAY_ZERO == 2_451_545
    assert from_days(18_263.5) == j2000


def test_display_time_is_rounded_to_second():
    assert format_display_time(parse_time("2026-12-31 23:59:59.6")) == "2027-01-01 00:00:00"
