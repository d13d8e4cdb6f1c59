import mpmath as mp
import numpy as np
import pytest
from scipy.integrate import dblquad, quad

from oisl_core import Scenario, analyze_link
from oisl_core.physics.optics.aperture import Aperture
from tests.helpers import approx_relative, sample_log_uniform


def build_aperture(radius, detector_radius):
    return Aperture(np.asarray(radius, float), np.asarray(detector_radius, float))


@pytest.mark.parametrize(("w", "wd", "r"), [(4.8, 0.1, 2), (0.1, 0.1, 0), (0.1, 0.1, 0.25), (0.1, 0.5, 0.48)])
def test_gain_matches_double_integral_over_detector(w, wd, r):
    def evaluate_integrand(y, x):
        return 4 / (np.pi * w**2) * np.exp(-2 * ((x - r) ** 2 + y**2) / w**2)

    expected, _ = dblquad(evaluate_integrand, -wd, wd, 0, lambda x: np.sqrt(wd**2 - x**2), epsabs=0, epsrel=1e-10)
    assert np.exp(build_aperture(w, wd).compute_log_gain(np.asarray(r, float))) == approx_relative(expected, 1e-9)


@pytest.mark.parametrize(("a", "b"), [(9, 0.001), (40, 0.04), (40, 3), (300, 20), (505, 500), (2000, 0.5)])
@mp.workdps(30)
def test_log_gain_far_below_underflow(a, b):
    log_peak = -((a - b) ** 2) / mp.mpf(2)
    breakpoints = [max(b - step / (a - b), 0) for step in (60, 10, 0)]
    mass = mp.quad(
        lambda x: x * mp.exp(-(x * x + a * a) / 2 - log_peak) * mp.besseli(0, a * x), sorted(set(breakpoints))
    )
    assert build_aperture(2, b).compute_log_gain(np.asarray(a, float)) == pytest.approx(
        float(log_peak + mp.log(mass)), abs=1e-8
    )


@mp.workdps(30)
def test_neumann_series_is_accurate_in_batch_with_mixed_term_counts():
    offsets, edges = np.array([(9.2, 1.1), (10, 2), (20, 11.9), (38, 0.3), (89, 45)]).T
    orders = range(1, 90)
    for a, b, actual in zip(offsets, edges, build_aperture(2, edges).compute_log_gain(offsets), strict=True):
        total = mp.fsum((mp.mpf(b) / a) ** k * mp.besseli(k, mp.mpf(a) * b) for k in orders)
        assert actual == approx_relative(float(mp.log(total) - (mp.mpf(a) ** 2 + b**2) / 2), 1e-14)


@pytest.mark.parametrize(
    ("a", "b"), [(10, 10.1), (10.1, 10), (9, 11.2), (6, 17), (13, 7.8), (60, 61), (95, 60), (300, 299)]
)
@mp.workdps(20)
def test_log_gain_of_wide_detector_matches_radial_integral(a, b):
    gap = abs(a - b)
    distances = [step / (gap + 2) for step in (0, 6, 40)]
    breakpoints = sorted(max(b - distance, 0) if a > b else b + distance for distance in distances)
    scaled_mass = mp.quad(
        lambda x: x * mp.exp((gap**2 - x * x - a * a) / 2) * mp.besseli(0, a * x), breakpoints, method="gauss-legendre"
    )
    mass = scaled_mass * mp.exp(-(gap**2) / 2)
    expected = float(mp.log(mass) if a > b else mp.log1p(-mass))
    assert build_aperture(2, b).compute_log_gain(np.asarray(a, float)) == pytest.approx(expected, rel=1e-11, abs=1e-15)


def test_find_offset_inverts_gain():
    generator = np.random.default_rng(1)
    profile = build_aperture(1.0, sample_log_uniform(generator, 1e-6, 1e3, 2000))
    gains = profile.peak * np.exp(-sample_log_uniform(generator, 1e-6, 300, 2000))
    assert np.exp(profile.compute_log_gain(profile.find_offset(gains))) == approx_relative(gains, 1e-8)
    assert not profile.find_offset(profile.peak * 1.5).any()


def test_energy_is_conserved():
    intensity = analyze_link(Scenario()).intensity
    assert quad(lambda r: 2 * np.pi * r * intensity(r), 0, 40)[0] == approx_relative(1, 1e-10)
    profile = build_aperture(1.0, 0.7)
    # Summed over every position of the beam, the gain is the detector's area.
    assert quad(lambda r: 2 * np.pi * r * np.exp(profile.compute_log_gain(r)), 0, 9)[0] == approx_relative(
        np.pi * 0.49, 1e-9
    )
