"""A numerically stable form of Theorem 5's average rate, and the Holevo limit on it.

As printed, the theorem's powers underflow and its hypergeometric function fails at large γ. With
u = ln(A0/h), which is exponential with rate γ, the same mean is

    γ ∫₀ᵁ ln(1 + S·e⁻ᵘ)·e^(−γu) du,      S = SNR·A0,  U = ln(A0/h_th).

That form, its series and its quadrature are original. In the code, U is `depth`.
"""

import math
from dataclasses import dataclass

import numpy as np

from oisl_core.physics.numerics.arrays import (
    Array,
    Mask,
    apply_in_blocks,
    apply_to_model_blocks,
    get_gauss_legendre_rule,
    suppress_float_warnings,
)
from oisl_core.physics.optics.aperture import Aperture

# At or above this threshold SNR, a few terms of the series reach _SERIES_ERROR.
_MIN_SERIES_SNR = 100.0
_SERIES_ERROR = 1e-12
# The Taylor series of 1 − (1 − e⁻ᵗ)/t, from the highest power down.
_HEADROOM_COEFFICIENTS = (-1 / 5040, 1 / 720, -1 / 120, 1 / 24, -1 / 6, 1 / 2, 0.0)
_MAX_EXPONENT = 100.0
# An integrand that has decayed by this many nepers is negligible at double precision.
_E_FOLDS = 40.0
# The nepers on either side of SNR·h = 1 in which ln(1 + SNR·h) bends.
_KNEE_HALF_WIDTH = 6.0
# The near field's Gauss rule, the t at which it truncates e⁻ᵗ, and its domain. Its relative error is below 1e-8.
_NEAR_FIELD_NODE_COUNT = 14
_NEAR_FIELD_E_FOLDS = 22.0
_MAX_NEAR_FIELD_DEPTH = 30.0
_MAX_SCALED_DEPTH = 5.0


@suppress_float_warnings
def compute_rayleigh_spectral_efficiency(peak_snr: Array, threshold_snr: Array, gamma: Array) -> Array:
    """Return Theorem 5's E[log2(1 + SNR·h)·1{h ≥ h_th}] in bit/s/Hz, given SNR·A0, SNR·h_th and γ."""
    return apply_in_blocks(_compute_mean_nats, peak_snr, threshold_snr, gamma, block_size=32_768) / math.log(2)


def _compute_mean_nats(peak_snr: Array, threshold_snr: Array, gamma: Array) -> Array:
    peak_over_threshold = np.maximum(peak_snr / threshold_snr, 1.0)
    depth = np.log(peak_over_threshold)
    # A broadcast scalar threshold, the usual case, is processed once.
    if threshold_snr.strides == (0,) and threshold_snr[0] >= _MIN_SERIES_SNR:
        threshold_snr = threshold_snr[:1]
    # These bounds replace 0 and ∞ without loss of precision.
    gamma = np.clip(gamma, 1e-280, 1e100)
    uses_series = threshold_snr >= _MIN_SERIES_SNR
    if uses_series.all():
        return _sum_series(threshold_snr, peak_over_threshold, depth, gamma)
    result = np.empty(depth.shape)
    result[~uses_series] = apply_in_blocks(
        _integrate_by_quadrature,
        np.log(peak_snr[~uses_series]),
        depth[~uses_series],
        gamma[~uses_series],
        block_size=2048,
    )
    if uses_series.any():
        result[uses_series] = _sum_series(
            threshold_snr[uses_series], peak_over_threshold[uses_series], depth[uses_series], gamma[uses_series]
        )
    return result


def _sum_series(threshold_snr: Array, peak_over_threshold: Array, depth: Array, gamma: Array) -> Array:
    """Return the mean in nats, from ln(1 + x) = ln x + 1/x − … for x ≥ SNR·h_th ≫ 1. `peak_over_threshold` is eᵁ."""
    log_threshold = np.log(threshold_snr)
    t = gamma * depth + 1e-300
    # The bound avoids exp's slow path for underflow. expm1 would take twice as long.
    outage = np.exp(np.maximum(-t, -_MAX_EXPONENT))
    availability = 1 - outage
    headroom = 1 - availability / t
    # 1 − e⁻ᵗ and 1 − (1 − e⁻ᵗ)/t cancel for small t, where a Taylor series takes over.
    taylor_indices = np.flatnonzero(t < 1e-2)
    taylor_argument = t[taylor_indices]
    taylor_headroom = np.polyval(_HEADROOM_COEFFICIENTS, taylor_argument)
    headroom[taylor_indices] = taylor_headroom
    availability[taylor_indices] = taylor_argument * (1 - taylor_headroom)
    total = log_threshold * availability
    total += depth * headroom
    # The first omitted term is below (SNR·h_th)⁻ᵏ, and the sum is above ln(SNR·h_th), both times the availability.
    min_log_threshold = float(log_threshold.min())
    term_count = math.ceil(-math.log(_SERIES_ERROR * min(min_log_threshold, _E_FOLDS)) / min_log_threshold) - 1
    decay = np.ones(1)  # e^(−kU)
    weight = -np.ones(1)  # −(−1/(SNR·h_th))ᵏ
    for k in range(1, term_count + 1):
        decay = decay / peak_over_threshold
        weight = -weight / threshold_snr
        gap = k * depth - t
        slope = (outage - decay) / gap
        # (e⁻ᵗ − e^(−kU))/(kU − t) cancels likewise where γ nears k.
        taylor_indices = np.flatnonzero(np.abs(gap) < 1e-3)
        taylor_argument = gap[taylor_indices]
        slope[taylor_indices] = decay[taylor_indices] * (
            1 + taylor_argument * (1 / 2 + taylor_argument * (1 / 6 + taylor_argument / 24))
        )
        total += weight / k * t * slope
    total[depth <= 0] = 0.0
    return total


def _integrate_by_quadrature(knee: Array, depth: Array, gamma: Array) -> Array:
    """Return the mean in nats, by Gauss's rule before, across and after the depth `knee` = ln S, where SNR·h = 1."""
    nodes, weights = get_gauss_legendre_rule(32)
    negligible_depth = np.minimum(_E_FOLDS / gamma, np.maximum(knee, 0.0) + _E_FOLDS / (1 + gamma))
    end = np.minimum(depth, negligible_depth)
    knee_start = np.clip(knee - _KNEE_HALF_WIDTH, 0.0, end)
    knee_end = np.clip(knee + _KNEE_HALF_WIDTH, 0.0, end)
    total = np.zeros(knee.shape)
    for start, stop in ((np.zeros(knee.shape), knee_start), (knee_start, knee_end), (knee_end, end)):
        has_width = stop > start
        width = (stop - start)[has_width]
        u = start[has_width] + width * nodes
        log_snr, decay_rate = knee[has_width] - u, gamma[has_width]
        integrand = np.log1p(np.exp(log_snr)) * np.exp(-decay_rate * u)
        total[has_width] += decay_rate * width * np.sum(weights * integrand, axis=0)
    return total


@dataclass(frozen=True, eq=False)
class NearFieldRate:
    """E[log2(1 + SNR·h)·1{h ≥ h_th}] for an aperture's exact gain h, under Rayleigh jitter of `sigma_m`."""

    aperture: Aperture
    sigma_m: Array
    threshold: Array
    snr: Array

    @property
    @suppress_float_warnings
    def is_smooth(self) -> Mask:
        """Where `integrate` is accurate: the singularities of ln h and of ln(1 + SNR·h) are far from its interval.

        With s = 2·w_d²/w², the first is near the depth −3.7/s. The second is near SNR·h = 1.
        """
        s = 2 * (self.aperture.detector_radius_m / self.aperture.radius_m) ** 2
        depth = np.log(self.aperture.peak / self.threshold)
        is_gain_smooth = (s < 1) & (depth > 0) & (depth < _MAX_NEAR_FIELD_DEPTH) & (s * depth < _MAX_SCALED_DEPTH)
        return is_gain_smooth & (self.snr * self.threshold >= _MIN_SERIES_SNR)

    def integrate(self) -> Array:
        """Return the mean in bit/s/Hz, by one Gauss rule in t = r²/(2σ²), whose density is e⁻ᵗ."""
        return apply_to_model_blocks(NearFieldRate._integrate_block, self, block_size=2048)

    @suppress_float_warnings
    def _integrate_block(self) -> Array:
        nodes, weights = get_gauss_legendre_rule(_NEAR_FIELD_NODE_COUNT)
        max_offset_m = self.aperture.find_offset(self.threshold)
        end = np.minimum((max_offset_m / self.sigma_m) ** 2 / 2, _NEAR_FIELD_E_FOLDS)
        end_offset_m = np.minimum(max_offset_m, self.sigma_m * math.sqrt(2 * _NEAR_FIELD_E_FOLDS))
        gains = np.exp(self.aperture.compute_log_gain(end_offset_m * np.sqrt(nodes)))
        integrand = np.log1p(self.snr * gains) * np.exp(-nodes * end)
        return np.einsum("n,np->p", weights[:, 0], integrand) * end / math.log(2)


@suppress_float_warnings
def compute_holevo_bits(photons: Array) -> Array:
    """Return the Holevo limit in bits per mode, (n+1)·log2(n+1) − n·log2 n, for a mean of n `photons`."""
    bits = (np.log1p(photons) + photons * np.log1p(1 / photons)) / math.log(2)
    return np.where(photons > 1e-300, bits, 0.0)
