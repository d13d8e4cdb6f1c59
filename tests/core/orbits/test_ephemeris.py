from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from scipy.interpolate import KroghInterpolator

from oisl_core.orbits.ephemeris import Ephemeris, InterpolationMethod, Segment
from oisl_core.orbits.frames import Frame
from oisl_core.orbits.times import to_days
from tools.fuzz.ephemeris_samples import START, compute_circular_state


def compute_circular_states(times_s, altitude_m=550e3):
    return np.array([compute_circular_state(altitude_m, 0.9, 0.3, time_s) for time_s in times_s])


def build_segment(first_s, last_s, altitude_m=550e3, **options):
    times_s = np.arange(first_s, last_s + 1, 60.0)
    return Segment(times_s, compute_circular_states(times_s, altitude_m), first_s, last_s, Frame.TEME, **options)


def build_ephemeris(*segments):
    return Ephemeris("A", "a", int(to_days(START)), segments)


@pytest.mark.parametrize(
    ("method", "degree", "tolerance_m"),
    [
        (InterpolationMethod.LAGRANGE, 7, 1e-4),
        (InterpolationMethod.LAGRANGE, 8, 1e-5),
        (InterpolationMethod.HERMITE, 3, 0.4),
        (InterpolationMethod.HERMITE, 7, 1e-6),
    ],
)
def test_circular_orbit_is_interpolated_at_unsorted_times(method, degree, tolerance_m):
    times_s = np.random.default_rng(0).uniform(0, 6000, 9000)
    position, velocity = build_ephemeris(build_segment(0, 6000, method=method, degree=degree)).compute_states(
        START, times_s
    )
    assert np.abs(position - compute_circular_states(times_s)[:, :3]).max() < tolerance_m
    assert np.abs(velocity - compute_circular_states(times_s)[:, 3:]).max() < tolerance_m / 10


def test_uneven_steps_agree_with_scipy():
    generator = np.random.default_rng(1)
    times_s, states = np.cumsum(generator.uniform(1, 3, 10)), generator.normal(size=(10, 6))
    lagrange = Segment(times_s, states, times_s[0], times_s[-1], Frame.TEME, degree=3)
    query_s = times_s[4:5] + 0.4
    assert lagrange.interpolate(query_s) == pytest.approx(KroghInterpolator(times_s[3:7], states[3:7])(query_s))
    assert replace(lagrange, degree=1).interpolate(query_s)[0] == pytest.approx(
        [np.interp(query_s[0], times_s, component) for component in states.T]
    )
    hermite = KroghInterpolator(np.repeat(times_s[3:7], 2), states[3:7].reshape(8, 3))
    actual = replace(lagrange, method=InterpolationMethod.HERMITE, degree=7).interpolate(query_s)[0]
    assert actual == pytest.approx(hermite.derivatives(query_s[0], 2).ravel())


def test_states_are_nan_outside_segments_and_not_interpolated_across_them():
    ephemeris = build_ephemeris(
        replace(build_segment(0, 600), start_s=30), build_segment(600, 1200, 900e3), build_segment(1800, 2400)
    )
    assert ephemeris.span == (START + timedelta(seconds=30), START + timedelta(seconds=2400))
    position, velocity = ephemeris.compute_states(
        START, np.array([29.999, 1200.001, 1799, 2400.001, np.nan, np.inf, -np.inf])
    )
    assert np.isnan(position).all() and np.isnan(velocity).all()
    position, _ = ephemeris.compute_states(START, np.array([30, 599, 600, 601, 1200, 1800, 2400]))
    heights_km = np.linalg.norm(position, axis=1) / 1e3 - 6378.137
    assert heights_km == pytest.approx([550, 550, 900, 900, 900, 550, 550])
    assert ephemeris.compute_states(START, np.empty(0))[0].shape == (0, 3)


def test_later_overlapping_segment_takes_precedence():
    position, _ = build_ephemeris(build_segment(0, 3000), build_segment(600, 1200, 900e3)).compute_states(
        START, np.array([500, 700, 1300])
    )
    assert np.linalg.norm(position, axis=1) / 1e3 - 6378.137 == pytest.approx([550, 900, 550])


def test_ephemeris_is_immutable_value():
    ephemeris = build_ephemeris(build_segment(0, 600))
    assert ephemeris == build_ephemeris(build_segment(0, 600)) != build_ephemeris(build_segment(0, 600, 551e3))
    assert hash(ephemeris) == hash(build_ephemeris(build_segment(0, 600)))
    assert repr(ephemeris) == "<Ephemeris 'A', 11 states>"
    with pytest.raises(ValueError, match="read-only"):
        ephemeris.segments[0].states[0, 0] = 0
