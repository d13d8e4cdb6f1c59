"""The closed-form mean gain, against the channel's adaptive quadrature."""

import numpy as np
import pytest

from oisl_core.physics.fading.channel import Channel
from oisl_core.physics.fading.mean_gain import compute_mean_gain
from oisl_core.physics.jitter.distributions import Beckmann
from oisl_core.physics.optics.aperture import Aperture
from oisl_core.physics.optics.beam import PointDetector
from oisl_core.physics.optics.lobe_profiles import LobeAperture, LobeDetector
from oisl_core.physics.optics.telescope import fit_main_lobe

POINT_COUNT = 24
UNIT_RADIUS_M = np.asarray(1.0)
APERTURE = Aperture(UNIT_RADIUS_M, np.geomspace(1e-4, 2, POINT_COUNT))
LOBE = fit_main_lobe(np.asarray(1.12), np.asarray(0.2))


@pytest.mark.parametrize("axis_ratio", [1.0, 0.4])
@pytest.mark.parametrize(
    ("profile", "tolerance"),
    [
        (PointDetector(np.asarray(1e-6), UNIT_RADIUS_M), 1e-6),
        (APERTURE, 1e-5),
        (LobeDetector(np.asarray(1e-6), UNIT_RADIUS_M, LOBE), 1e-3),
        (LobeAperture(APERTURE, LOBE), 1e-3),
    ],
)
def test_mean_gain_matches_quadrature(profile, tolerance, axis_ratio):
    generator = np.random.default_rng(0)
    sigma_m = 10 ** generator.uniform(-2, 1, POINT_COUNT)
    distribution = Beckmann(sigma_m, sigma_m * axis_ratio, *generator.uniform(-0.7, 0.7, (2, POINT_COUNT)))
    expected = Channel(profile, distribution).compute_ungated_mean()
    assert compute_mean_gain(profile, distribution) == pytest.approx(expected, rel=tolerance, abs=0)
