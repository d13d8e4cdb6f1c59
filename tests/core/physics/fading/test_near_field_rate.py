import numpy as np

from oisl_core.physics.fading.channel import ApertureChannel, Channel
from oisl_core.physics.fading.spectral_efficiency import NearFieldRate
from oisl_core.physics.jitter.distributions import Rayleigh
from oisl_core.physics.optics.aperture import Aperture
from tests.helpers import approx_relative, sample_log_uniform


def test_near_field_rule_matches_general_quadrature():
    generator, count = np.random.default_rng(8), 4000
    aperture = Aperture(np.ones(count), sample_log_uniform(generator, 0.03, 0.8, count), power_fraction=0.8)
    distribution = Rayleigh(sample_log_uniform(generator, 1e-3, 300, count))
    threshold = aperture.peak * np.exp(-sample_log_uniform(generator, 0.01, 40, count))
    snr = sample_log_uniform(generator, 50, 1e5, count) / threshold
    expected = Channel(aperture, distribution).compute_spectral_efficiency(threshold, snr)
    rate = NearFieldRate(aperture, distribution.sigma_m, threshold, snr)
    assert 0.7 < rate.is_smooth.mean() < 0.95
    assert rate.integrate()[rate.is_smooth] == approx_relative(expected[rate.is_smooth], 1e-8)
    actual = ApertureChannel(aperture, distribution).compute_spectral_efficiency(threshold, snr)
    assert actual == approx_relative(expected, 2e-7)


def test_near_field_rate_without_jitter_is_capacity_at_peak():
    aperture = Aperture(np.asarray(1.0), np.asarray(0.3))
    channel = ApertureChannel(aperture, Rayleigh(np.asarray(0.0)))
    actual = channel.compute_spectral_efficiency(np.array([1e-3, 0.5]), np.asarray(1e7))
    assert actual == approx_relative([np.log2(1 + 1e7 * -np.expm1(-0.18)), 0.0], 1e-9)


def test_near_field_rate_with_infinite_jitter_is_zero():
    channel = ApertureChannel(Aperture(np.asarray(1.0), np.asarray(0.3)), Rayleigh(np.asarray(np.inf)))
    assert channel.compute_spectral_efficiency(np.asarray(1e-3), np.asarray(1e7)) == 0
