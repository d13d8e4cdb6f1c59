"""Gain statistics with pointing jitter at both ends. The model is original: the paper has jitter at one end only.

At an offset r the transmitter loses D_tx = ln(A0/h(r)) nepers, and the receiver's pointing error costs D_rx. The two
are independent, so

    P(D_tx + D_rx > d) = P(D_tx > d) + E[P(D_rx > d − D_tx)·1{D_tx ≤ d}].

Every other statistic is likewise a mean over r of the receiver's own statistic.
"""

from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np

from oisl_core.physics.fading.channel import WATERFALL_BER, Channel, build_channel
from oisl_core.physics.fading.fade_depth import find_fade_depth
from oisl_core.physics.fading.receiver_pointing import ReceiverPointing
from oisl_core.physics.fading.receiver_statistics import (
    MAX_NEPERS,
    BandBer,
    GatedCoupling,
    GatedSpectralEfficiency,
    ReceiverStatistic,
    evaluate_statistic,
    get_statistic_table,
)
from oisl_core.physics.jitter.distributions import RadialDistribution, compute_mean_crossing_speed
from oisl_core.physics.numerics.arrays import (
    Array,
    Indices,
    apply_to_model_blocks,
    get_model_shape,
    group_equal_points,
    map_arrays,
    recompute_where,
    round_mantissa,
    select_points,
    suppress_float_warnings,
)
from oisl_core.physics.numerics.interpolation import LogTable
from oisl_core.physics.optics.beam import PointDetector, Profile, attenuate_by_depth
from oisl_core.physics.receivers import ErrorModel

# A receiver whose loss spreads over fewer nepers than this has a density too narrow to integrate.
_MIN_SPREAD_NEPERS = 1e-8
# This far below its waterfall, the BER is ½ to double precision.
_BER_SATURATION_NEPERS = 42.0
# Depths from the BER's waterfall, between which the BER is smooth.
_WATERFALL_BREAKPOINTS = np.array([[-4.6], [-2.3], [0.0], [4.6]])
# Among points with different receivers, this many must share one for a table of its statistic to save time.
_MIN_POINTS_PER_TABLE = 6


@dataclass(frozen=True, eq=False)
class _Fade[Context]:
    """Both terminals and a fade depth in nepers. `context` is a model or array of per-point data for the integrand."""

    profile: Profile
    distribution: RadialDistribution
    rx_pointing: ReceiverPointing
    depth: Array
    context: Context


@dataclass(frozen=True, eq=False)
class _OffsetSample[Context]:
    """The transmitter at some offsets, where it loses `tx_depth` and leaves `rx_depth` of the fade to the receiver."""

    fade: _Fade[Context]
    offset_m: Array
    tx_depth: Array
    rx_depth: Array


@dataclass(frozen=True, eq=False)
class _StatisticAtLevel[Statistic: ReceiverStatistic]:
    """A receiver's statistic, and its level in nepers when the transmitter loses nothing."""

    statistic: Statistic
    level: Array


def _find_fade_breakpoints(fade: _Fade[Any]) -> Array:
    """Return the values of D_tx between which the receiver's probability of completing `fade` is smooth."""
    return fade.depth - fade.rx_pointing.breakpoint_depths


def _find_ber_breakpoints(fade: _Fade[_StatisticAtLevel[BandBer]]) -> Array:
    """Return the values of D_tx between which the receiver's mean BER is smooth, starting with `fade.depth`."""
    band, log_photons = fade.context.statistic, fade.context.level
    waterfall_depth = log_photons - band.log_waterfall_photons - fade.rx_pointing.static_depth
    breakpoints = [fade.depth, waterfall_depth + _WATERFALL_BREAKPOINTS]
    for band_edge in np.log([band.min_photons, band.max_photons]):
        if np.isfinite(band_edge).any():
            breakpoints.append(log_photons - band_edge - fade.rx_pointing.breakpoint_depths)
    return np.minimum(np.vstack(breakpoints), fade.depth)


@dataclass(frozen=True, eq=False)
class JointPointingChannel(Channel):
    """The channel with the gain h = h_tx·exp(−D_rx). `profile` and `distribution` are the transmitter's."""

    rx_pointing: ReceiverPointing

    @property
    def transmitter(self) -> Channel:
        """The channel of the transmitter alone, with a receiver that points perfectly."""
        return build_channel(self.profile, self.distribution)

    @property
    def _static_rx_channel(self) -> Channel:
        """The channel with the receiver held at its static error."""
        return build_channel(attenuate_by_depth(self.profile, self.rx_pointing.static_depth), self.distribution)

    @suppress_float_warnings
    def compute_depth(self, gain: Array) -> Array:
        """Return ln(A0/gain): the nepers by which a gain lies below that of perfect pointing at both ends."""
        return np.clip(np.log(self.profile.peak) - np.log(np.maximum(gain, 0.0)), 0.0, 1e100)

    @suppress_float_warnings
    def _average_over_offsets[Context](
        self,
        integrand: Callable[[_OffsetSample[Context]], Array],
        depth: Array,
        context: Context,
        *,
        is_increasing: bool,
        find_breakpoints: Callable[[_Fade[Context]], Array] = _find_fade_breakpoints,
    ) -> Array:
        """Return E[integrand·1{D_tx ≤ depth}] over the transmitter's offset. Set `is_increasing` if it grows with r.

        `find_breakpoints` returns the values of D_tx between which the integrand is smooth. The first must be `depth`.
        """

        def evaluate_block(block: _Fade[Context]) -> Array:
            def evaluate_at_offsets(offset_m: Array, indices: Indices) -> Array:
                fade = map_arrays(block, itemgetter(indices))
                tx_depth = np.maximum(np.log(fade.profile.peak) - fade.profile.compute_log_gain(offset_m), 0.0)
                return integrand(
                    _OffsetSample(fade, offset_m, tx_depth, rx_depth=np.maximum(fade.depth - tx_depth, 0.0))
                )

            limit_m, *depth_offsets_m = _find_offset_at_depth(block.profile, find_breakpoints(block))
            breakpoints_m = np.vstack([*depth_offsets_m, *block.profile.breakpoints_m])
            return block.distribution.compute_partial_mean(
                evaluate_at_offsets, limit_m, breakpoints_m, is_increasing=is_increasing, has_steps=True
            )

        return apply_to_model_blocks(
            evaluate_block,
            _Fade(self.profile, self.distribution, self.rx_pointing, np.asarray(depth), context),
            block_size=256,
        )

    def _compute_tx_exceedance(self, depth: Array) -> Array:
        """Return P(D_tx > depth)."""
        return self.distribution.sf(_find_offset_at_depth(self.profile, depth))

    @suppress_float_warnings
    def compute_exceedance(self, depth: Array) -> Array:
        """Return P(D_tx + D_rx > depth)."""

        def compute_rx_sf(sample: _OffsetSample[None]) -> Array:
            return sample.fade.rx_pointing.sf(sample.rx_depth)

        tx_exceedance = self._compute_tx_exceedance(depth)
        joint_exceedance = self._average_over_offsets(compute_rx_sf, depth, context=None, is_increasing=True)
        return np.minimum(tx_exceedance + joint_exceedance, 1.0)

    def cdf(self, gain: Array) -> Array:
        return np.where(gain > 0, self.compute_exceedance(self.compute_depth(gain)), 0.0)

    def _replace_where_rx_static(self, values: Array, compute_static_values: Callable[[], Array]) -> Array:
        """Return `values`, replaced by `compute_static_values()` where the receiver's jitter is negligible."""
        is_static = (
            self.rx_pointing.sigma * (self.rx_pointing.sigma + 2 * self.rx_pointing.static_error) < _MIN_SPREAD_NEPERS
        )
        if not is_static.any():
            return values
        return np.where(is_static, compute_static_values(), values)

    @suppress_float_warnings
    def pdf(self, gain: Array) -> Array:
        """Return f(y) = E[f_rx(d − D_tx)]/y, with d the depth of y and f_rx the density of D_rx."""

        def compute_rx_pdf(sample: _OffsetSample[None]) -> Array:
            return sample.fade.rx_pointing.pdf(sample.rx_depth)

        per_neper = self._average_over_offsets(
            compute_rx_pdf, self.compute_depth(gain), context=None, is_increasing=True
        )
        density = np.where(gain > 0, per_neper / gain, 0.0)
        return self._replace_where_rx_static(density, lambda: self._static_rx_channel.pdf(gain))

    def compute_crossing_flux(self, threshold: Array) -> Array:
        """Return Rice's crossing rate of D_tx + D_rx, divided by √(2π)·f_rms. Both ends have one spectral shape."""

        def compute_flux_density(sample: _OffsetSample[None]) -> Array:
            fade = sample.fade
            error = fade.rx_pointing.find_error(sample.rx_depth)
            rx_slope = fade.rx_pointing.compute_depth_slope(error)
            rx_variance = (rx_slope * fade.rx_pointing.sigma) ** 2
            speed = compute_mean_crossing_speed(
                fade.distribution, sample.offset_m, fade.profile.compute_log_slope(sample.offset_m), rx_variance
            )
            return fade.rx_pointing.distribution.pdf(error) / rx_slope * speed

        joint_flux = self._average_over_offsets(
            compute_flux_density, self.compute_depth(threshold), context=None, is_increasing=True
        )
        return self._replace_where_rx_static(
            joint_flux, lambda: self._static_rx_channel.compute_crossing_flux(threshold)
        )

    def sf(self, threshold: Array) -> Array:
        def compute_rx_cdf(sample: _OffsetSample[None]) -> Array:
            return sample.fade.rx_pointing.cdf(sample.rx_depth)

        return self._average_over_offsets(
            compute_rx_cdf, self.compute_depth(threshold), context=None, is_increasing=False
        )

    def compute_ungated_mean(self) -> Array:
        return (
            self.transmitter.compute_ungated_mean()
            * self.rx_pointing.build_channel(np.asarray(1.0)).compute_ungated_mean()
        )

    def _average_statistic[Statistic: ReceiverStatistic](
        self,
        statistic: Statistic,
        level: Array,
        depth: Array,
        *,
        is_weighted_by_gain: bool = False,
        is_increasing: bool = False,
        find_breakpoints: Callable[[_Fade[_StatisticAtLevel[Statistic]]], Array] = _find_fade_breakpoints,
    ) -> Array:
        """Return E[statistic(level − D_tx)·1{D_tx ≤ depth}], with the factor exp(−D_tx) if `is_weighted_by_gain`.

        Points that share `statistic` share its table. For the rest, it is a nested integral.
        """

        def average_points(points: _Fade[_StatisticAtLevel[Statistic]], table: LogTable | None = None) -> Array:
            def compute_integrand(sample: _OffsetSample[_StatisticAtLevel[Statistic]]) -> Array:
                context = sample.fade.context
                mean = evaluate_statistic(context.statistic, context.level - sample.tx_depth, table)
                return mean * np.exp(-sample.tx_depth) if is_weighted_by_gain else mean

            channel = JointPointingChannel(points.profile, points.distribution, points.rx_pointing)
            return channel._average_over_offsets(
                compute_integrand,
                points.depth,
                points.context,
                is_increasing=is_increasing,
                find_breakpoints=find_breakpoints,
            )

        context = _StatisticAtLevel(statistic, np.asarray(level))
        fade = _Fade(self.profile, self.distribution, self.rx_pointing, np.asarray(depth), context)
        if isinstance(statistic, GatedCoupling) and self.rx_pointing.has_closed_forms:
            return average_points(fade)
        shape = get_model_shape(fade)
        means = np.full(shape, np.nan)
        min_count = min(_MIN_POINTS_PER_TABLE, max(means.size, 1))
        for shared_statistic, indices in group_equal_points(statistic, shape, min_count):
            table = get_statistic_table(shared_statistic)
            means.flat[indices] = average_points(select_points(fade, shape, indices), table)
        return recompute_where(np.isnan(means), means, average_points, fade)

    def compute_mean_above(self, threshold: Array) -> Array:
        depth = self.compute_depth(threshold)
        statistic = GatedCoupling(self.rx_pointing)
        return self.profile.peak * self._average_statistic(statistic, depth, depth, is_weighted_by_gain=True)

    @suppress_float_warnings
    def compute_spectral_efficiency(self, threshold: Array, snr: Array) -> Array:
        depth = self.compute_depth(threshold)
        statistic = GatedSpectralEfficiency(self.rx_pointing, round_mantissa(snr * threshold))
        return self._average_statistic(statistic, depth, depth)

    @suppress_float_warnings
    def compute_partial_ber(self, receiver: ErrorModel, photons_per_gain: Array, low: Array, high: Array) -> Array:
        log_photons = np.clip(np.log(photons_per_gain * self.profile.peak), -MAX_NEPERS, MAX_NEPERS)
        log_waterfall_photons = np.log(receiver.compute_required_photons(np.asarray(WATERFALL_BER)))
        min_photons = round_mantissa(np.where(low > 0, low * photons_per_gain, 0.0))
        max_photons = round_mantissa(np.where(high < np.inf, high * photons_per_gain, np.inf))
        band = BandBer(self.rx_pointing, receiver, np.asarray(log_waterfall_photons), min_photons, max_photons)
        saturation_depth = (
            np.maximum(log_photons - log_waterfall_photons, self.compute_depth(high)) + _BER_SATURATION_NEPERS
        )
        max_depth = np.where(low > 0, self.compute_depth(low), saturation_depth)
        ber = self._average_statistic(
            band, log_photons, max_depth, is_increasing=True, find_breakpoints=_find_ber_breakpoints
        )
        if not np.all(low > 0):
            ber = ber + np.where(low > 0, 0.0, self._compute_tx_exceedance(saturation_depth) / 2)
        return np.minimum(ber, 0.5)

    def compute_log_quantile(self, probability: Array) -> Array:
        return np.log(self.profile.peak) - find_fade_depth(self, np.asarray(probability))


def _find_offset_at_depth(profile: Profile, depth: Array) -> Array:
    """Return the offset in m at which the transmitter loses `depth` nepers, even where the gain would underflow."""
    if isinstance(profile, PointDetector):
        return profile.radius_m * np.sqrt(np.maximum(depth, 0.0) / 2)
    offset = profile.find_offset(profile.peak * np.exp(-np.clip(depth, 0.0, MAX_NEPERS)))
    # Beyond MAX_NEPERS the gain is a Gaussian tail, in which the offset grows as √depth.
    return np.where(depth > 0, offset, 0.0) * np.sqrt(np.maximum(depth / MAX_NEPERS, 1.0))
