import numpy as np
import pytest
from scipy.special import erfc
from scipy.stats import rice

from oisl_core.physics.fading.channel import Channel
from oisl_core.physics.fading.joint_channel import JointPointingChannel
from oisl_core.physics.fading.receiver_pointing import ReceiverPointing
from oisl_core.physics.fading.tabulated_channel import TabulatedChannel, TabulatedJointChannel
from oisl_core.physics.jitter.distributions import Beckmann, Rayleigh
from oisl_core.physics.numerics.arrays import select_points
from oisl_core.physics.optics import telescope
from oisl_core.physics.optics.aperture import Aperture
from oisl_core.physics.optics.beam import PointDetector
from oisl_core.physics.optics.lobe_profiles import LobeAperture
from oisl_core.physics.optics.lobes import GaussianLobe
from oisl_core.physics.receivers import CoherentErrorModel
from tests.helpers import approx_relative

ROW_COUNT = 400
RECEIVER = CoherentErrorModel(np.array(1.3))
STATISTICS = {
    "cdf": lambda channel, gain: channel.cdf(gain),
    "sf": lambda channel, gain: channel.sf(gain),
    "pdf": lambda channel, gain: channel.pdf(gain),
    "flux": lambda channel, gain: channel.compute_crossing_flux(gain),
    "mean": lambda channel, gain: channel.compute_mean_above(gain),
    "rate": lambda channel, gain: channel.compute_spectral_efficiency(gain, 30 / gain),
    "ber": lambda channel, gain: channel.compute_average_ber(RECEIVER, 8 / gain),
    "band_ber": lambda channel, gain: channel.compute_partial_ber(RECEIVER, 8 / gain, gain, 2 * gain),
}


@pytest.mark.parametrize("seed", range(6))
def test_rows_computed_together_match_rows_computed_alone(seed):
    generator = np.random.default_rng(seed)
    # Seed 0 is one near-field link at many thresholds. The others run from the edge of the far field outward.
    range_m = np.geomspace(2e5, 6e6, ROW_COUNT) if seed else np.array(4e3)
    spot_m = np.asarray(15e-6 * range_m)
    profile = Aperture(np.asarray(np.hypot(0.03, spot_m)), np.array(0.04))
    if seed % 2:
        profile = LobeAperture(profile, telescope.fit_main_lobe(np.array(1.12), np.array(generator.uniform(0, 0.4))))
    sigma, bias = generator.uniform(0.04, 0.25, 2)
    axis_ratio = 0.6 if seed == 2 else 1.0
    distribution = Beckmann(*(np.asarray(spot_m * size) for size in (sigma, sigma * axis_ratio, bias, bias / 3)))
    rx_sigma, rx_static_error = generator.uniform(0.02, 0.2, 2)
    rx = ReceiverPointing(np.array(rx_sigma), np.array(rx_static_error * (seed % 3)), telescope.get_fibre_coupling()[0])
    channel, direct = TabulatedJointChannel(profile, distribution, rx), JointPointingChannel(profile, distribution, rx)
    if seed == 5:
        channel, direct = TabulatedChannel(profile, distribution), Channel(profile, distribution)
    gains = profile.peak * np.exp(-np.linspace(7, -0.1, ROW_COUNT))

    for name, compute_statistic in STATISTICS.items():
        values = compute_statistic(channel, gains)
        for index in (0, *generator.integers(ROW_COUNT, size=2).tolist(), ROW_COUNT - 1):
            expected = compute_statistic(select_points(direct, gains.shape, index), np.asarray(gains[index]))
            assert values[index] == approx_relative(expected, 2e-7), (name, index)


def test_outage_matches_sum_of_two_exponentials_down_to_underflow():
    tx_mean, rx_mean = 0.02, 0.012
    radius_m = np.geomspace(3, 90, 3000)
    # Over these rows the jitter over the beam's radius spans several nodes of the grid.
    tx_means = tx_mean * np.linspace(1, 1.002, radius_m.size)
    channel = TabulatedJointChannel(
        PointDetector(1e-3 / radius_m**2, radius_m),
        Rayleigh(radius_m * np.sqrt(tx_means) / 2),
        ReceiverPointing(np.array(np.sqrt(rx_mean) / 2), np.array(0.0), GaussianLobe()),
    )
    depth = np.linspace(0.01, 12.5, radius_m.size)
    expected = (tx_means * np.exp(-depth / tx_means) - rx_mean * np.exp(-depth / rx_mean)) / (tx_means - rx_mean)
    assert expected.min() < 1e-260
    assert channel.cdf(channel.profile.peak * np.exp(-depth)) == approx_relative(expected, 2e-7)


def build_composite_rule(start, stop):
    nodes, weights = np.polynomial.legendre.leggauss(10)
    panel_count = 50
    unit_nodes = ((np.arange(panel_count)[:, None] + (nodes + 1) / 2) / panel_count).reshape(-1, 1)
    unit_weights = np.tile(weights, panel_count)[:, None] / (2 * panel_count)
    return start + (stop - start) * unit_nodes, (stop - start) * unit_weights


@pytest.mark.parametrize("shares_receiver", [True, False])
@pytest.mark.parametrize(
    ("tx_sigma", "tx_bias", "rx_sigma", "rx_bias", "min_photons"),
    [(0.2, 0.1, 0.15, 0.0, 0.0), (0.006, 0.3, 0.004, 0.03, 0.0), (0.05, 0.1, 0.04, 0.2, 8.0)],
)
def test_ber_matches_tensor_quadrature(shares_receiver, tx_sigma, tx_bias, rx_sigma, rx_bias, min_photons):
    peak_photons = np.geomspace(10, 250, 200 if shares_receiver else 4)
    rx_sigmas = rx_sigma * np.linspace(1, 1 if shares_receiver else 1.2, peak_photons.size)
    channel = TabulatedJointChannel(
        PointDetector(np.array(1.0), np.array(1.0)),
        Beckmann(*map(np.array, (tx_sigma, tx_sigma, tx_bias, 0.0))),
        ReceiverPointing(rx_sigmas, np.array(rx_bias), GaussianLobe()),
    )
    bers = channel.compute_partial_ber(RECEIVER, peak_photons, min_photons / peak_photons, np.array(np.inf))

    for index in (0, peak_photons.size // 2, -1):
        sigma = rx_sigmas[index]
        squared_limit = np.log(peak_photons[index] / min_photons) / 2 if min_photons else np.inf
        offsets, offset_weights = build_composite_rule(0.0, min(tx_bias + 30 * tx_sigma, np.sqrt(squared_limit)))
        max_errors = np.minimum(rx_bias + 30 * sigma, np.sqrt(squared_limit - offsets.T**2))
        errors, error_weights = build_composite_rule(0.0, max_errors)
        photons = peak_photons[index] * np.exp(-2 * offsets.T**2 - 2 * errors**2)
        rx_weights = error_weights * rice.pdf(errors, rx_bias / sigma, scale=sigma)
        tx_weights = offset_weights * rice.pdf(offsets, tx_bias / tx_sigma, scale=tx_sigma)
        expected = (tx_weights.T * rx_weights * erfc(np.sqrt(1.3 * photons)) / 2).sum()
        assert bers[index] == approx_relative(expected, 1e-7)
