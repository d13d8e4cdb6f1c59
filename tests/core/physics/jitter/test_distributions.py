import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr
from scipy.stats import ncx2

from oisl_core.physics.fading.channel import Channel
from oisl_core.physics.jitter.distributions import Beckmann
from oisl_core.physics.jitter.record import Empirical, JitterRecord
from oisl_core.physics.optics.beam import PointDetector
from tests.helpers import approx_relative, sample_heavy_tailed_angles, sample_log_uniform


def build_beckmann(*parameters):
    return Beckmann(*(np.asarray(parameter, float) for parameter in parameters))


def compute_reference_sf(r, sigma_x, sigma_y, bias_x, bias_y):
    """Return P(radius > r) by conditioning on y, for which the tail in x is the sum of two normal tails."""

    def evaluate_integrand(angle):
        y, chord = r * np.sin(angle), r * np.cos(angle)
        return (
            chord
            * np.exp(-(((y - bias_y) / sigma_y) ** 2) / 2)
            * (ndtr((bias_x - chord) / sigma_x) + ndtr((-bias_x - chord) / sigma_x))
        )

    edges = np.linspace(-np.pi / 2, np.pi / 2, 120)
    integral = quad(evaluate_integrand, edges[0], edges[-1], points=edges[1:-1], limit=500, epsabs=0, epsrel=1e-10)[0]
    return integral / (sigma_y * np.sqrt(2 * np.pi)) + ndtr((bias_y - r) / sigma_y) + ndtr((-bias_y - r) / sigma_y)


@pytest.mark.parametrize("seed", range(24))
def test_sf_keeps_relative_precision_down_to_1e_60(seed):
    generator = np.random.default_rng(seed)
    shape = 1.0, sample_log_uniform(generator, 0.05, 20), *(generator.normal(0, 6, 2) * (generator.random(2) < 0.7))
    probability = (0.7, 1e-3, 1e-60)[seed % 3]
    radius = build_beckmann(*shape).isf(np.array(probability))
    assert build_beckmann(*shape).sf(radius) == approx_relative(probability, 1e-8)
    assert compute_reference_sf(radius, *shape) == approx_relative(probability, 1e-8)


def test_rice_matches_noncentral_chi_square():
    radii = np.linspace(0.01, 14, 40)
    distribution = build_beckmann(2, 2, 3, -4)
    assert distribution.sf(radii) == approx_relative(ncx2.sf(radii**2 / 4, 2, 25 / 4), 1e-9)
    assert distribution.pdf(radii) == approx_relative(ncx2.pdf(radii**2 / 4, 2, 25 / 4) * radii / 2, 1e-9)


def test_million_sigma_bias_reduces_to_univariate_normal():
    assert build_beckmann(1, 3, 0, 1e6).sf(1e6 + np.array([-3.0, 0, 15])) == approx_relative(ndtr([1, 0, -5]), 1e-5)


def test_mean_gain_matches_gaussian_beam_closed_form():
    generator = np.random.default_rng(1)
    sigma_y, w = sample_log_uniform(generator, 0.05, 20, 600), sample_log_uniform(generator, 0.01, 100, 600)
    bias_x, bias_y = sample_log_uniform(generator, 0.01, 1e5, (2, 600)) * (generator.random((2, 600)) < 0.7)
    w *= np.maximum(1, np.hypot(bias_x, bias_y) * 20)
    x, y = w**2 + 4, w**2 + 4 * sigma_y**2
    expected = w**2 / np.sqrt(x * y) * np.exp(-2 * (bias_x**2 / x + bias_y**2 / y))
    assert Channel(
        PointDetector(np.array(1.0), w), build_beckmann(1, sigma_y, bias_x, bias_y)
    ).compute_ungated_mean() == approx_relative(expected, 1e-7)


def test_empirical_distribution_matches_sample_statistics():
    angles = sample_heavy_tailed_angles(50_000)
    radii = np.hypot(*angles.T) * 1e6
    channel = Channel(PointDetector(np.array(1.0), np.array(6.0)), Empirical(JitterRecord(angles), np.array(1e6)))
    gains, threshold = np.exp(-2 * radii**2 / 36), np.array(0.01)
    assert channel.cdf(threshold) == np.mean(gains < 0.01)
    assert channel.compute_mean_above(threshold) == approx_relative(np.mean(gains * (gains >= 0.01)), 1e-6)
    assert np.sum(radii > channel.distribution.isf(np.array(1e-3)) * (1 + 1e-12)) == 50


def test_fit_recovers_principal_axes():
    rotation_rad = np.radians(30)
    rotation = np.array([[np.cos(rotation_rad), np.sin(rotation_rad)], [-np.sin(rotation_rad), np.cos(rotation_rad)]])
    fit = JitterRecord(np.random.default_rng(0).normal([2, -1], [3, 1], (200_000, 2)) @ rotation).fit
    actual = fit.rotation_rad, fit.sigma_wide_rad, fit.sigma_narrow_rad, fit.bias_wide_rad, fit.bias_narrow_rad
    assert actual == approx_relative((rotation_rad, 3, 1, 2, -1), 0.015)
