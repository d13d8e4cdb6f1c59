"""The main lobe and its profiles, against direct quadrature of the diffraction integral."""

import numpy as np
import pytest

from oisl_core.physics.fading.channel import ApertureChannel, Channel
from oisl_core.physics.jitter.distributions import Rayleigh
from oisl_core.physics.optics.aperture import Aperture
from oisl_core.physics.optics.lobe_profiles import LobeAperture
from oisl_core.physics.optics.telescope import fit_main_lobe
from tests.helpers import approx_relative, sample_log_uniform
from tools.reference import pattern


def fit_lobe(truncation, obscuration):
    return fit_main_lobe(np.asarray(truncation, dtype=float), np.asarray(obscuration, dtype=float))


def test_main_lobe_matches_diffraction_integral_to_minus_60_db():
    generator = np.random.default_rng(5)
    truncations, obscurations, depths = generator.uniform([0.1, 0.05, 0], [5, 0.9, 13.8], (30, 3)).T
    expected = [
        pattern.find_angle(np.exp(-depth), *telescope) / pattern.find_angle(np.exp(-2), *telescope)
        for depth, *telescope in zip(depths, truncations, obscurations, strict=True)
    ]
    lobes = fit_lobe(truncations, obscurations)
    assert np.sqrt(lobes.find_squared_angle(depths)) == approx_relative(expected, 1e-7)
    assert lobes.compute_depth(np.square(expected)) == approx_relative(depths, 1e-6)


@pytest.mark.parametrize("truncation", [0.1, 1.12, 1.7, 1.8, 5])
def test_loss_increases_and_side_lobes_stay_below_minus_60_db(truncation):
    lobe, squared_angles = fit_lobe(truncation, 0), np.linspace(0, 6, 5001) ** 2
    depths = lobe.compute_depth(squared_angles)
    assert (np.diff(depths) > 0).all()
    assert (depths[squared_angles > lobe.squared_cutoff] > np.log(1e6)).all()
    assert lobe.find_squared_angle(depths) == approx_relative(squared_angles, 1e-6)


def test_lobe_ends_at_first_minimum_above_minus_60_db():
    x = np.linspace(5, 8, 3001)
    powers = np.array([pattern.compute_power(value, 1.7, 0) for value in x])
    minimum = np.argmax(np.diff(powers) > 0)
    assert powers[minimum] > 1e-5
    angles = np.sqrt(fit_lobe(1.7, 0).find_squared_angle(-np.log([1e-5, 2e-6])))
    assert angles * pattern.find_angle(np.exp(-2), 1.7, 0) == approx_relative([x[minimum]] * 2, 2e-4)


def test_lobe_aperture_offset_inverts_gain_at_any_range():
    generator = np.random.default_rng(6)
    aperture = Aperture(np.ones(400), sample_log_uniform(generator, 1e-4, 30, 400), power_fraction=0.9)
    profile = LobeAperture(aperture, fit_lobe(generator.uniform(0.1, 5, 400), generator.uniform(0.05, 0.9, 400)))
    depths = sample_log_uniform(generator, 1e-4, 300, 400)
    offsets_m = profile.find_offset(profile.peak * np.exp(-depths))
    assert np.log(profile.peak) - profile.compute_log_gain(offsets_m) == approx_relative(depths, 1e-6)


def test_exact_optics_closed_forms_match_quadrature():
    generator = np.random.default_rng(7)
    aperture = Aperture(np.ones(500), sample_log_uniform(generator, 1e-3, 3, 500))
    distribution = Rayleigh(sample_log_uniform(generator, 0.02, 300, 500))
    threshold = aperture.peak * np.exp(-sample_log_uniform(generator, 0.01, 40, 500))
    snr = sample_log_uniform(generator, 1e-2, 1e8, 500) / aperture.peak
    closed_form, general = ApertureChannel(aperture, distribution), Channel(aperture, distribution)
    assert closed_form.compute_ungated_mean() == approx_relative(general.compute_ungated_mean(), 1e-9)
    assert closed_form.compute_mean_above(threshold) == approx_relative(general.compute_mean_above(threshold), 2e-7)
    assert closed_form.compute_spectral_efficiency(threshold, snr) == approx_relative(
        general.compute_spectral_efficiency(threshold, snr), 2e-7
    )
