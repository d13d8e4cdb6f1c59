import subprocess
import sys
from datetime import UTC, datetime

import numpy as np
import pytest

from oisl_core.errors import InputError
from oisl_core.orbits.frames import (
    Frame,
    compute_elapsed_s,
    convert_clock_to_elapsed,
    convert_elapsed_to_clock,
    convert_to_teme,
    parse_frame,
    parse_time_system,
)
from oisl_core.orbits.propagation import compute_greenwich_angle
from oisl_core.orbits.times import to_days
from tests.helpers import ROOT


def compute_day_number(*date):
    return int(to_days(datetime(*date, tzinfo=UTC)))


@pytest.fixture
def offline_astropy():
    from astropy.utils import data, iers

    with (
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        data.conf.set_temp("allow_internet", False),
    ):
        yield


def test_gcrf_agrees_with_astropy(offline_astropy):
    from astropy import units
    from astropy.coordinates import GCRS, TEME, CartesianDifferential, CartesianRepresentation
    from astropy.time import Time

    generator = np.random.default_rng(0)
    states = generator.normal(0, [4e6] * 3 + [4e3] * 3, (30, 6))
    day, clock_s = compute_day_number(1995, 1, 1), generator.uniform(0, 28 * 365 * 86400, 30)
    times = Time(Time("1995-01-01").mjd, clock_s / 86400, format="mjd", scale="utc")
    velocities = CartesianDifferential(states[:, 3:].T * units.m / units.s)
    gcrs = GCRS(CartesianRepresentation(states[:, :3].T * units.m, differentials=velocities), obstime=times)
    expected = gcrs.transform_to(TEME(obstime=times))
    actual = convert_to_teme(Frame.GCRF, day, clock_s, states)
    assert np.abs(actual[:, :3] - expected.cartesian.xyz.to_value("m").T).max() < 0.01
    assert np.abs(actual[:, 3:] - expected.velocity.d_xyz.to_value("m/s").T).max() < 1e-3


# Vallado's worked example, at 2004-04-06 07:51:28.386009 UTC, when UT1 − UTC was −0.4399619 s.
TEME_KM = [5094.18016210, 6127.64465950, 6380.34453270, -4.746131487, 0.785818041, 5.531931288]


@pytest.mark.parametrize(
    ("frame", "state_km", "ut1_offset_s", "tolerance_m"),
    [
        # His nutation is that of 1980, which is some 0.05″ off.
        (Frame.EME2000, [5102.5096, 6123.01152, 6378.1363, -4.7432196, 0.7905366, 5.53375619], 0, 2),
        (
            Frame.EARTH_FIXED,
            [-1033.4750313, 7901.3055856, 6380.3445328, -3.225632747, -2.872442511, 5.531931288],
            -0.4399619,
            0.02,
        ),
    ],
)
def test_teme_conversion_matches_vallado_example(frame, state_km, ut1_offset_s, tolerance_m):
    actual = convert_to_teme(
        frame, compute_day_number(2004, 4, 6), np.array([28288.386009 + ut1_offset_s]), np.array([state_km]) * 1e3
    )[0]
    assert actual[:3] == pytest.approx(np.array(TEME_KM[:3]) * 1e3, abs=tolerance_m)
    assert actual[3:] == pytest.approx(np.array(TEME_KM[3:]) * 1e3, abs=tolerance_m / 200)


def test_frame_bias_matches_iers_conventions():
    pole, day = np.array([[0, 0, 1.0, 0, 0, 0]]), compute_day_number(2000, 1, 1)
    mean, true = (convert_to_teme(frame, day, np.array([43200.0]), pole)[0] for frame in (Frame.EME2000, Frame.GCRF))
    assert np.degrees(mean - true)[:2] * 3.6e6 == pytest.approx([-16.617, -6.819], abs=0.01)


@pytest.mark.parametrize("year", [1957, 2026, 2199])
def test_earth_fixed_frame_matches_greenwich_angle_without_warnings(year):
    day, clock_s, state = compute_day_number(year, 4, 27), np.array([5000.0]), np.array([[1.0, 0, 0, 0, 0, 0]])
    angle = compute_greenwich_angle(day + 5000 / 86400)
    assert convert_to_teme(Frame.EARTH_FIXED, day, clock_s, state)[0, :2] == pytest.approx(
        [np.cos(angle), np.sin(angle)], abs=1e-8
    )
    assert np.linalg.norm(convert_to_teme(Frame.GCRF, day, clock_s, state)) == pytest.approx(1)


@pytest.mark.parametrize(("system", "offset_s"), [("UTC", 0), ("TAI", 37), ("TT", 69.184), ("GPS", 18)])
def test_time_system_offsets_from_utc(system, offset_s):
    day = compute_day_number(2026, 4, 27)
    assert compute_elapsed_s(day, np.array([day + 1]), np.array([offset_s]), system) == pytest.approx(86400, abs=1e-9)


def test_leap_second_is_counted():
    day = compute_day_number(2016, 12, 31)
    assert compute_elapsed_s(day, np.array([day, day + 1]), np.array([86400.5, 0])).tolist() == [86400.5, 86401]
    assert convert_clock_to_elapsed(day, np.array([86399.0, 86400])).tolist() == [86399, 86401]
    assert [convert_elapsed_to_clock(day, elapsed_s, is_end=False) for elapsed_s in (86399, 86400.5, 86402)] == [
        86399,
        86400,
        86401,
    ]
    assert 86399.99 < convert_elapsed_to_clock(day, 86400.5, is_end=True) < 86400


def test_frame_and_time_system_names_are_parsed():
    assert {parse_frame(name) for name in ("ITRF-93", "itrf2020", "ITRF", "Fixed")} == {Frame.EARTH_FIXED}
    assert parse_time_system("gps") == "GPS"
    for parse, name in [(parse_frame, "MCI"), (parse_frame, "TEMEOfEpoch"), (parse_time_system, "UT1")]:
        with pytest.raises(InputError, match=name):
            parse(name)


def test_erfa_is_not_imported_until_it_is_needed():
    code = "import sys, oisl_core.files.ephemerides.reader; sys.exit('erfa' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
