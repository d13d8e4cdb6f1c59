"""Gain statistics of a beam profile under a distribution of the pointing offset."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter

import numpy as np

from oisl_core.physics.fading.spectral_efficiency import NearFieldRate, compute_rayleigh_spectral_efficiency
from oisl_core.physics.jitter.distributions import RadialDistribution, Rayleigh, compute_mean_crossing_speed
from oisl_core.physics.numerics.arrays import (
    Array,
    Indices,
    apply_to_model_blocks,
    map_arrays,
    recompute_where,
    suppress_float_warnings,
)
from oisl_core.physics.optics.aperture import Aperture
from oisl_core.physics.optics.beam import PointDetector, Profile
from oisl_core.physics.receivers import ErrorModel

# The BER that marks the "waterfall": the received power around which a receiver's BER changes fastest.
WATERFALL_BER = 1e-3
# Gains below this fraction of the peak add nothing to the mean gain.
_NEGLIGIBLE_GAIN_FRACTION = 1e-120
# Below this fraction of the waterfall's power, the BER is ½.
_BER_SATURATION_FRACTION = 1e-18
# The estimated relative error up to which an aperture's means are taken from the paper's closed forms.
_CLOSED_FORM_TOLERANCE = 1e-7
# Gains, as multiples of the waterfall's, between which the BER is smooth.
_KNEE_BREAKPOINTS = np.array([[100.0], [10.0], [1.0], [0.01]])


@dataclass(frozen=True, eq=False)
class Channel:
    """The distribution of the gain h and its means, by Theorem 1, for any decreasing profile and radial distribution.

    Gains and thresholds are fractions of the beam's power. `snr` and `photons_per_gain` (per bit) are those at h = 1.
    """

    profile: Profile
    distribution: RadialDistribution

    @suppress_float_warnings
    def pdf(self, gain: Array) -> Array:
        """Return the density of the gain, f(y) = f_R(r(y))·|dr/dy| on 0 < y ≤ A0, with r(y) the offset that gives y."""
        peak = self.profile.peak
        # At the peak itself this is 0/0, so take the limit from just below.
        offset = self.profile.find_offset(np.minimum(gain, peak * (1 - 1e-12)))
        density = self.distribution.pdf(offset) / (gain * self.profile.compute_log_slope(offset))
        return np.where((gain > 0) & (gain <= peak), density, 0.0)

    @suppress_float_warnings
    def cdf(self, gain: Array) -> Array:
        """Return P(h ≤ y) = P(r > r(y)). At the threshold, this is the outage."""
        probability = self.distribution.sf(self.profile.find_offset(gain))
        return np.where(gain >= self.profile.peak, 1.0, np.where(gain > 0, probability, 0.0))

    def compute_log_quantile(self, probability: Array) -> Array:
        """Return ln of the gain y for which P(h ≤ y) = `probability`."""
        return self.profile.compute_log_gain(self.distribution.isf(probability))

    @suppress_float_warnings
    def compute_crossing_flux(self, threshold: Array) -> Array:
        """Return the fade rate at `threshold`, divided by √(2π)·f_rms (dimensionless). Only for normal jitter.

        By Rice's formula it is f_R(r)·E[σ_r] on the circle where h = threshold, with σ_r the jitter along the radius.
        """
        threshold_offset_m = self.profile.find_offset(threshold)
        density = self.distribution.pdf(threshold_offset_m)
        speed = compute_mean_crossing_speed(
            self.distribution, threshold_offset_m, slope=np.asarray(1.0), added_variance=np.asarray(0.0)
        )
        return np.where(density > 0, density * speed, 0.0)

    def sf(self, threshold: Array) -> Array:
        """Return P(h ≥ `threshold`), computed directly so that a small probability keeps its precision."""
        return self._compute_expectation(np.ones_like, threshold, self.profile.peak)

    def compute_ungated_mean(self) -> Array:
        """Return E[h]."""
        return self.compute_mean_above(self.profile.peak * _NEGLIGIBLE_GAIN_FRACTION)

    def compute_mean_above(self, threshold: Array) -> Array:
        """Return E[h·1{h ≥ h_th}]."""
        return self._compute_expectation(np.positive, threshold, self.profile.peak)

    def compute_spectral_efficiency(self, threshold: Array, snr: Array) -> Array:
        """Return E[log2(1 + SNR·h)·1{h ≥ h_th}] in bit/s/Hz: the paper's average rate over the bandwidth."""
        return self._compute_expectation(_ShannonCapacity(snr), threshold, self.profile.peak)

    def compute_average_ber(self, receiver: ErrorModel, photons_per_gain: Array) -> Array:
        """Return E[BER], fades included."""
        return self.compute_partial_ber(receiver, photons_per_gain, np.asarray(0.0), np.asarray(np.inf))

    @suppress_float_warnings
    def compute_partial_ber(self, receiver: ErrorModel, photons_per_gain: Array, low: Array, high: Array) -> Array:
        """Return E[BER·1{low ≤ h < high}], the BER's contribution from an interval of gains. Original.

        Only the excess over the BER at `high` is integrated, so that the integrand has no step there.
        """
        peak = self.profile.peak
        waterfall = receiver.compute_required_photons(np.asarray(WATERFALL_BER)) / photons_per_gain
        saturation_gain = np.minimum(waterfall, peak) * _BER_SATURATION_FRACTION
        min_ber = np.asarray(0.0)
        baseline_ber = np.asarray(0.0)
        kink = None
        ends_below_peak = high <= peak
        if ends_below_peak.any():
            kink = np.minimum(high, peak)
            min_ber = np.where(ends_below_peak, receiver.compute_ber(photons_per_gain * kink), 0.0)
            baseline_ber = min_ber * (self.cdf(high) - self.cdf(low))
        excess = _ExcessBer(receiver, photons_per_gain, min_ber)
        unsaturated_excess = self._compute_expectation(
            excess, floor=np.maximum(low, saturation_gain), knee=waterfall, is_increasing=True, kink=kink
        )
        saturated_excess = np.where(low < saturation_gain, self.cdf(saturation_gain) * (0.5 - min_ber), 0.0)
        return np.minimum(baseline_ber + unsaturated_excess + saturated_excess, 0.5)

    @suppress_float_warnings
    def _compute_expectation(
        self,
        response: Callable[[Array], Array],
        floor: Array,
        knee: Array,
        *,
        is_increasing: bool = False,
        kink: Array | None = None,
    ) -> Array:
        """Return E[response(h)·1{h ≥ floor}].

        If `is_increasing`, `response` grows with the offset, fastest within a few decades of the gain `knee`. Its slope
        may be discontinuous at the gain `kink`.
        """

        def evaluate_block(block: _Expectation) -> Array:
            profile, distribution = block.channel.profile, block.channel.distribution

            def evaluate_at_offsets(offset_m: Array, indices: Indices) -> Array:
                select = itemgetter(indices)
                gain = np.exp(map_arrays(profile, select).compute_log_gain(offset_m))
                return map_arrays(block.response, select)(gain)

            levels = np.empty((0, block.knee.size))
            if is_increasing:
                levels = block.knee * _KNEE_BREAKPOINTS
            if block.kink is not None:
                levels = np.vstack([levels, block.kink])
            breakpoints_m = np.vstack([profile.find_offset(levels), *profile.breakpoints_m])
            return distribution.compute_partial_mean(
                evaluate_at_offsets, profile.find_offset(block.floor), breakpoints_m, is_increasing=is_increasing
            )

        return apply_to_model_blocks(
            evaluate_block, _Expectation(self, response, np.asarray(floor), np.asarray(knee), kink), block_size=512
        )


@dataclass(frozen=True, eq=False)
class _Expectation:
    """The arguments of `Channel._compute_expectation` as one model, so that they are split into blocks together."""

    channel: Channel
    response: Callable[[Array], Array]
    floor: Array
    knee: Array
    kink: Array | None


@dataclass(frozen=True, eq=False)
class _ShannonCapacity:
    """Shannon's capacity log2(1 + SNR·h), in bit/s/Hz."""

    snr: Array

    def __call__(self, gain: Array) -> Array:
        return np.log1p(self.snr * gain) / math.log(2)


@dataclass(frozen=True, eq=False)
class _ExcessBer:
    """The excess of the BER at a gain over `min_ber`."""

    receiver: ErrorModel
    photons_per_gain: Array
    min_ber: Array

    def __call__(self, gain: Array) -> Array:
        return np.maximum(self.receiver.compute_ber(self.photons_per_gain * gain) - self.min_ber, 0.0)


@dataclass(frozen=True, eq=False)
class PaperChannel(Channel):
    """Theorems 2 to 5: the closed forms for a point detector under Rayleigh pointing."""

    profile: PointDetector
    distribution: Rayleigh

    @property
    @suppress_float_warnings
    def gamma(self) -> Array:
        """γ = w²/(4σ²): infinite with no jitter."""
        return (self.profile.radius_m / (2 * self.distribution.sigma_m)) ** 2

    @suppress_float_warnings
    def pdf(self, gain: Array) -> Array:
        """Return (γ/A0)·(y/A0)^(γ−1) (Theorem 2). With no jitter it is a delta function at A0."""
        peak, gamma = self.profile.peak, self.gamma
        density = np.where(gain == peak, gamma / peak, np.nan_to_num(gamma * self.cdf(gain)) / gain)
        return np.where((gain > 0) & (gain <= peak), density, 0.0)

    @suppress_float_warnings
    def cdf(self, gain: Array) -> Array:
        """Return (y/A0)^γ (Theorem 4)."""
        probability = np.exp(-self.gamma * self.profile.compute_depth(gain))
        return np.where(gain >= self.profile.peak, 1.0, np.where(gain > 0, probability, 0.0))

    @suppress_float_warnings
    def compute_ungated_mean(self) -> Array:
        """Return E[h] = 2·w_d²/(w² + 4σ²), which is the paper's approximation to Theorem 3."""
        return self.profile.peak / (1 + 1 / self.gamma)

    @suppress_float_warnings
    def compute_mean_above(self, threshold: Array) -> Array:
        """Return E[h·1{h ≥ h_th}] = γ/(γ+1)·A0·(1 − (h_th/A0)^(γ+1)) (Theorem 3)."""
        depth = self.profile.compute_depth(threshold)
        return np.where(depth > 0, self.compute_ungated_mean() * -np.expm1(-(self.gamma + 1) * depth), 0.0)

    def compute_spectral_efficiency(self, threshold: Array, snr: Array) -> Array:
        """Return E[log2(1 + SNR·h)·1{h ≥ h_th}] (Theorem 5)."""
        return compute_rayleigh_spectral_efficiency(snr * self.profile.peak, snr * threshold, self.gamma)


@dataclass(frozen=True, eq=False)
class ApertureChannel(Channel):
    """Exact optics under Rayleigh pointing, from the paper's closed forms where the detector is small. Original.

    With c the far field's curvature, the depth has the tail exp(−γ·(d − c·d²)). To first order in c that is
    exp(−γd)·cosh(Δ·d), with Δ² = 2γc: an equal mixture of the paper's channels with γ + Δ and γ − Δ. Where
    c is negligible, the paper's channel alone is used, with the equivalent radius.
    """

    profile: Aperture
    distribution: Rayleigh

    def compute_ungated_mean(self) -> Array:
        """Return E[h], exactly: on average, jitter widens a Gaussian beam to √(w² + 4σ²)."""
        return replace(self.profile, radius_m=np.hypot(self.profile.radius_m, 2 * self.distribution.sigma_m)).peak

    def compute_mean_above(self, threshold: Array) -> Array:
        return self._compute_mean(
            lambda mean: mean.channel.compute_mean_above(mean.threshold), threshold, np.asarray(0.0)
        )

    def compute_spectral_efficiency(self, threshold: Array, snr: Array) -> Array:
        return self._compute_mean(_GatedMean.compute_spectral_efficiency, threshold, snr)

    @suppress_float_warnings
    def _compute_mean(self, evaluate: Callable[[_GatedMean], Array], threshold: Array, snr: Array) -> Array:
        """Return `evaluate` for the mixture where that is accurate, and by quadrature elsewhere."""
        mean = _GatedMean(self, np.asarray(threshold), np.asarray(snr))
        result = apply_to_model_blocks(partial(_evaluate_mixture, evaluate), mean, block_size=32_768)
        near_field = _GatedMean(_NearFieldChannel(self.profile, self.distribution), mean.threshold, mean.snr)
        return recompute_where(np.isnan(result), result, evaluate, near_field)


def _evaluate_mixture(evaluate: Callable[[_GatedMean], Array], mean: _GatedMean[ApertureChannel]) -> Array:
    """Return `evaluate` for the mixture that approximates `mean.channel`, or NaN where that is inaccurate."""
    aperture, sigma_m = mean.channel.profile, mean.channel.distribution.sigma_m
    _, radius_m, curvature = aperture.approximate_far_field()
    detector = PointDetector(aperture.peak, radius_m)
    depth = detector.compute_depth(mean.threshold)
    # Neglecting the curvature c changes a mean by at most the fraction c·d, with d the threshold's depth.
    is_negligible = (curvature * (1 + depth) < _CLOSED_FORM_TOLERANCE) & (sigma_m < 1e100)
    indices = np.flatnonzero(~is_negligible)
    curvature, root_curvature = curvature[indices], np.sqrt(curvature[indices])
    # Δ/γ. The bound only keeps the values that are replaced below finite.
    spread = np.minimum(math.sqrt(8) * root_curvature * sigma_m[indices] / radius_m[indices], 0.5)
    wider_sigma_m = sigma_m.copy()
    wider_sigma_m[indices] /= np.sqrt(1 - spread)
    far_field = _GatedMean(PaperChannel(detector, Rayleigh(wider_sigma_m)), mean.threshold, mean.snr)
    result = evaluate(far_field)
    if not indices.size:
        return result
    curved = map_arrays(far_field, itemgetter(indices))
    narrower = PaperChannel(curved.channel.profile, Rayleigh(sigma_m[indices] / np.sqrt(1 + spread)))
    mixture = (result[indices] + evaluate(replace(curved, channel=narrower))) / 2
    # The first neglected term is of the order (w_d/w)⁶·d², up to the threshold's depth.
    error = 0.5 * curvature * root_curvature * (1 + depth[indices]) ** 2
    result[indices] = np.where((error > _CLOSED_FORM_TOLERANCE) | (spread == 0.5), np.nan, mixture)
    return result


@dataclass(frozen=True, eq=False)
class _NearFieldChannel(Channel):
    """Exact optics under Rayleigh pointing, with a short Gauss rule for the rate wherever that is accurate."""

    profile: Aperture
    distribution: Rayleigh

    def compute_spectral_efficiency(self, threshold: Array, snr: Array) -> Array:
        rate = NearFieldRate(self.profile, self.distribution.sigma_m, threshold, snr)
        is_smooth = rate.is_smooth
        general = _GatedMean(Channel(self.profile, self.distribution), threshold, snr)
        result = recompute_where(~is_smooth, np.zeros(is_smooth.shape), _GatedMean.compute_spectral_efficiency, general)
        return recompute_where(is_smooth, result, NearFieldRate.integrate, rate)


@dataclass(frozen=True, eq=False)
class _GatedMean[C: Channel = Channel]:
    """The arguments of a mean above a threshold, as one model."""

    channel: C
    threshold: Array
    snr: Array

    def compute_spectral_efficiency(self) -> Array:
        return self.channel.compute_spectral_efficiency(self.threshold, self.snr)


def build_channel(profile: Profile, distribution: RadialDistribution) -> Channel:
    """Return the channel for `profile` and `distribution`, using the paper's closed forms where they hold."""
    if isinstance(profile, PointDetector) and isinstance(distribution, Rayleigh):
        return PaperChannel(profile, distribution)
    if isinstance(profile, Aperture) and isinstance(distribution, Rayleigh):
        return ApertureChannel(profile, distribution)
    return Channel(profile, distribution)
