import itertools

import mpmath as mp
import numpy as np
import pytest

from oisl_core.physics.fading.spectral_efficiency import compute_holevo_bits, compute_rayleigh_spectral_efficiency
from tests.helpers import approx_relative


@pytest.mark.parametrize("gamma", [1e-9, 0.02, 0.9997, 1.0, 1.0004, 2.0, 2.00001, 40.0, 1e7])
def test_matches_mpmath_across_knee_and_method_boundary(gamma):
    for threshold, depth in itertools.product([1e-14, 0.3, 99.0, 101.0, 1e9], [1e-4, 3.0, 60.0]):
        peak = threshold * np.exp(depth)
        end = min(gamma * mp.log(mp.mpf(peak) / threshold), 60)
        knee = gamma * mp.log(peak)
        breakpoints = sorted({0, end, *(t for t in (knee - 5 * gamma, knee, knee + 5 * gamma, 3) if 0 < t < end)})
        scale = mp.log1p(peak)
        expected = scale * mp.quad(
            lambda t, s=peak, c=scale: mp.log1p(s * mp.exp(-t / gamma)) * mp.exp(-t) / c, breakpoints
        )
        actual = compute_rayleigh_spectral_efficiency(*map(np.asarray, (peak, threshold, gamma)))
        assert float(actual) == approx_relative(float(expected / mp.log(2)), 1e-10), (threshold, depth)


@pytest.mark.parametrize("threshold", [1e-3, 1e6])
def test_zero_jitter_gives_shannon_capacity_and_infinite_jitter_gives_zero(threshold):
    actual = compute_rayleigh_spectral_efficiency(np.array(1e8), np.array(threshold), np.array([np.inf, 0.0]))
    assert actual[0] == approx_relative(np.log2(1 + 1e8), 1e-13)
    assert actual[1] < 1e-250


def test_holevo_bits_match_closed_form():
    assert compute_holevo_bits(np.array([0.0, 1.0, 3.0])) == approx_relative([0, 2, 8 - 3 * np.log2(3)], 1e-14)
    assert compute_holevo_bits(np.array(1e18)) == approx_relative(np.log2(1e18 * np.e), 1e-14)
