"""Frames of date, TDB, and uncommon STK keywords."""

import math
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from oisl_core.cli.main import main
from oisl_core.files.ephemerides.reader import parse_ephemeris
from oisl_core.files.sessions.session_format import load_session
from oisl_core.files.tables.source import TextSource
from oisl_core.orbits.frames import Frame, compute_elapsed_s, convert_to_teme, parse_frame
from oisl_core.orbits.times import JULIAN_DAY_ZERO, to_days
from tools.fuzz.ephemeris_samples import START, build_stk_text
from tools.fuzz.samples import INPUTS

# One state in three frames, in km and km/s: Vallado, Fundamentals of Astrodynamics and Applications, example 3-15.
INSTANT = datetime(2004, 4, 6, 7, 51, 28, 386009, tzinfo=UTC)
TEME = np.array([5094.1801621, 6127.6446595, 6380.3445327, -4.746131487, 0.785818041, 5.531931288])
OF_DATE = {
    "TOD": np.array([5094.5162030, 6127.3652784, 6380.3445327, -4.746088385, 0.786078324, 5.531931288]),
    "MOD": np.array([5094.0283745, 6127.8708164, 6380.2485164, -4.746263052, 0.786014045, 5.531790562]),
}
# The example's equinox is that of IAU 1976, which lies some 0.05″, or 2 m here, from that of IAU 2006.
# The frames themselves are 440 m and 290 m from TEME.
EQUINOX_M = 2.5
STK = build_stk_text("A", 550e3, 0.9, duration_s=600)


def parse_text(text):
    return parse_ephemeris(TextSource("a.e", text))


@pytest.mark.parametrize("name", OF_DATE)
def test_conversion_to_teme_matches_vallado_example(name):
    day, fraction = divmod(to_days(INSTANT), 1)
    [actual] = convert_to_teme(parse_frame(name), int(day), np.array([fraction * 86400]), OF_DATE[name][None] * 1e3)
    assert np.linalg.norm(actual[:3] - TEME[:3] * 1e3) < EQUINOX_M
    assert np.linalg.norm(actual[3:] - TEME[3:] * 1e3) < 0.002


def test_stored_frames_of_sample_session_are_unchanged():
    """Each of its satellites passes through the state of Vallado's example, in the frame that it is named after."""
    sample = Path(__file__).parents[1] / "sessions/samples/format-3-frames.oisl"
    ephemerides = load_session(sample).scenario["orbit.ephemerides"].ephemerides
    frames = {ephemeris.name: ephemeris.segments[0].frame for ephemeris in ephemerides}
    assert frames == {"TOD": Frame.TRUE_OF_DATE, "MOD": Frame.MEAN_OF_DATE}
    for ephemeris in ephemerides:
        positions, _ = ephemeris.compute_states(INSTANT, np.zeros(1))
        assert np.linalg.norm(positions[0] - TEME[:3] * 1e3) < EQUINOX_M


@pytest.mark.parametrize(
    ("name", "frame"),
    [
        ("TrueOfDate", Frame.TRUE_OF_DATE),
        ("TOD_EARTH", Frame.TRUE_OF_DATE),
        ("MeanOfDate", Frame.MEAN_OF_DATE),
        ("GCRS", Frame.GCRF),
        ("ITRS", Frame.EARTH_FIXED),
        ("TDR", Frame.EARTH_FIXED),
    ],
)
def test_frame_aliases_are_recognized(name, frame):
    assert parse_text(STK.replace("J2000", name)).segments[0].frame is frame


@pytest.mark.parametrize("name", ["true-of-date.oem", "tdb.oem"])
def test_orbit_command_matches_reference_range(capsys, name):
    main(["orbit", str(INPUTS / "other.tle"), str(INPUTS / name), "--at", "2026-03-09T06:04:30Z", "--json"])
    range_m = float(capsys.readouterr().out.partition('"range_m":')[2].partition(",")[0])
    assert range_m == pytest.approx(1_908_036, abs=0.5)


def compute_tdb_minus_tt(days):
    """Return TDB − TT in seconds from its two largest terms, which are accurate to 40 µs."""
    anomaly = np.radians(357.53 + 0.98560028 * (days + JULIAN_DAY_ZERO - 2_451_545))
    return 1.657e-3 * np.sin(anomaly) + 1.4e-5 * np.sin(2 * anomaly)


def test_tdb_offset_matches_series_over_one_year():
    day = int(to_days(START))
    days, seconds = day + np.arange(366.0), np.full(366, 30_000.0)
    offset_s = compute_elapsed_s(day, days, seconds, "TT") - compute_elapsed_s(day, days, seconds, "TDB")
    assert offset_s == pytest.approx(compute_tdb_minus_tt(days + seconds / 86400), abs=4e-5)


def test_stk_may_count_seconds_of_tdb_from_an_epoch_in_utc():
    half_year_s = 182 * 86400
    text = build_stk_text("A", 1e9, 0.9, duration_s=half_year_s, step_s=86400).replace(
        "CentralB", "TimeScale TDB\nCentralB"
    )
    times_s = parse_text(text).segments[0].times_s
    offset_change_s = compute_tdb_minus_tt(to_days(START) + 182) - compute_tdb_minus_tt(to_days(START))
    assert math.isclose(times_s[0], 0, abs_tol=1e-7)
    assert times_s[-1] == pytest.approx(half_year_s - offset_change_s, abs=8e-5)


@pytest.mark.parametrize(
    "lines",
    [
        "InterpolationMethod LagrangeVOP 3.986004418e14",
        "InterpolationMethod LagrangeVOP",
        "MessageLevel Warnings\nSmoothData Yes\nTrendingControlStep 60",
    ],
)
def test_valid_stk_keywords_give_no_warning(lines):
    ephemeris = parse_text(STK.replace("InterpolationMethod Lagrange", lines))
    assert not ephemeris.notes
    assert ephemeris == parse_text(STK)
