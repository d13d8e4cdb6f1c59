import numpy as np
import pytest
from scipy.signal import welch

from oisl_core.physics.jitter.record import JitterRecord
from tests.helpers import approx_relative


@pytest.mark.parametrize(("sample_count", "segment_length"), [(10, 8), (1000, 64), (140_000, 8192)])
def test_spectrum_is_mean_periodogram_scaled_to_variance(sample_count, segment_length):
    angles = np.random.default_rng(sample_count).normal([5e-6, -1e-6], [2e-6, 1e-6], (sample_count, 2))
    centred = angles - angles.mean(axis=0)
    hann = np.sin(np.pi * np.arange(segment_length) / segment_length) ** 2
    segments = [
        centred[start : start + segment_length].T * hann
        for start in range(0, sample_count - segment_length + 1, segment_length // 2)
    ]
    expected = 2 * np.mean(np.abs(np.fft.rfft(segments)) ** 2, axis=(0, 1)) / np.sum(hann**2)
    expected[[0, -1]] /= 2
    expected *= angles.var(axis=0, ddof=1).mean() / (expected.sum() / segment_length)
    cycles, density = JitterRecord(angles).spectrum
    assert cycles.tolist() == np.fft.rfftfreq(segment_length).tolist()
    assert density == approx_relative(expected, 1e-12)


@pytest.mark.parametrize("sample_count", [100, 5003])
def test_spectrum_is_proportional_to_scipy_welch(sample_count):
    angles_rad = np.random.default_rng(3).normal(size=(sample_count, 2)).cumsum(axis=0) * 1e-7
    cycles, density = JitterRecord(angles_rad).spectrum
    centred = (angles_rad - angles_rad.mean(axis=0)).T
    expected_cycles, densities = welch(centred, window="hann", nperseg=2 * (cycles.size - 1), detrend=False)
    np.testing.assert_allclose(cycles, expected_cycles, rtol=1e-14)
    np.testing.assert_allclose(density / density.sum(), densities.sum(axis=0) / densities.sum(), rtol=1e-9)
