"""Channels that interpolate their statistics when many points differ only in level. The method is original.

Over power, the points share one distribution of the fade's depth. Over range, with jitter as an angle and in the far
field, they differ only in the last digits of the jitter over the beam's radius, so they share the three nearest nodes
of a fixed grid in that ratio. Any other point, and any point whose estimated error is too large, is computed directly.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from oisl_core.physics.fading.channel import WATERFALL_BER, Channel, build_channel
from oisl_core.physics.fading.joint_channel import JointPointingChannel
from oisl_core.physics.jitter.distributions import RadialDistribution
from oisl_core.physics.jitter.record import Empirical
from oisl_core.physics.numerics.arrays import (
    Array,
    collect_arrays,
    get_model_shape,
    group_equal_points,
    map_arrays,
    recompute_where,
    round_mantissa,
    suppress_float_warnings,
)
from oisl_core.physics.numerics.interpolation import NODE_COUNT, get_table
from oisl_core.physics.optics.beam import Profile
from oisl_core.physics.optics.lobes import CUTOFF_DEPTH
from oisl_core.physics.receivers import ErrorModel

# Fewer points than this are computed directly, which is no slower than building a table.
_MIN_SHARED_POINTS = 96
# The grid step in ln(jitter/beam radius), and the three nodes around a point.
_LOG_SCALE_STEP = 2.0**-12
_NODE_SCALES = np.exp(_LOG_SCALE_STEP * np.array([[-1.0], [0.0], [1.0]]))
# The estimated relative error up to which a point's value is taken from the far field's table.
_FAR_FIELD_TOLERANCE = 1e-7
# Above this curvature, the estimate of that error is itself unreliable.
_MAX_CURVATURE = 1e-6
# Fades up to about this many nepers below the waterfall contribute to a mean BER.
_BER_DEPTH_ALLOWANCE = 4.0
# The initial panel edges of a table, in nepers.
_EDGE_NEPERS = np.r_[0.25, 1.0, 2.0, 4.0, 8.0, CUTOFF_DEPTH, 2 * CUTOFF_DEPTH, 64.0, 128.0, 256.0, 512.0]


@dataclass(frozen=True, eq=False)
class _Band:
    """A receiver's photons per bit at its waterfall, and the interval of them over which its BER is averaged."""

    receiver: ErrorModel
    waterfall_photons: Array
    min_photons: Array
    max_photons: Array


@dataclass(frozen=True, eq=False)
class _Statistic[Context]:
    """A statistic of `channel` that depends only on `context` and on the depth of a gain below the peak."""

    function: Callable[[Channel, Array, Context], Array]
    channel: Channel
    context: Context


@dataclass(frozen=True, eq=False)
class _Evaluation:
    statistic: _Statistic[Any]
    gain: Array

    def compute(self) -> Array:
        """Return the statistic at `gain`, without a table."""
        return self.statistic.function(self.statistic.channel, self.gain, self.statistic.context)


@dataclass(frozen=True, eq=False)
class _DepthFunction:
    """The `TabulatedFunction` of a statistic. Its arrays are scalars, or columns with a row for each component."""

    statistic: _Statistic[Any]
    node_inset = 1e-10

    @property
    def edges(self) -> Array:
        channel, context = self.statistic.channel, self.statistic.context
        rms_offset_m = _compute_scale(channel.distribution)
        typical_depth = np.log(channel.profile.peak) - channel.profile.compute_log_gain(rms_offset_m)
        if isinstance(channel, JointPointingChannel):
            typical_depth = typical_depth + channel.rx_pointing.static_depth
        if not isinstance(context, _Band):
            return np.clip(np.append(_EDGE_NEPERS, typical_depth), _EDGE_NEPERS[0], _EDGE_NEPERS[-1])
        band_depths = np.log(np.array([context.min_photons, context.max_photons]) / context.waterfall_photons)
        breakpoints = np.add.outer(band_depths, np.append([0.0, CUTOFF_DEPTH], typical_depth))
        return np.clip(np.r_[_EDGE_NEPERS, -_EDGE_NEPERS, breakpoints.ravel()], -_EDGE_NEPERS[-1], _EDGE_NEPERS[-1])

    def compute_values(self, x: Array) -> Array:
        return _Evaluation(self.statistic, self.statistic.channel.profile.peak * np.exp(-x)).compute()


def _compute_scale(distribution: RadialDistribution) -> Array:
    """Return the root sum of squares of the σ and biases of `distribution`: a typical offset."""
    return np.asarray(np.sqrt(sum(length**2 for length in collect_arrays(distribution))))


@suppress_float_warnings
def _interpolate_statistic(statistic: _Statistic[Any], gain: Array) -> Array:
    """Return `statistic` at `gain`, from tables for the points that share one, and directly for the rest."""
    statistic = replace(statistic, context=map_arrays(statistic.context, round_mantissa))
    evaluation = _Evaluation(statistic, np.asarray(gain))
    shape = get_model_shape(evaluation)
    depth = np.broadcast_to(np.log(statistic.channel.profile.peak / gain), shape).ravel()
    if math.prod(get_model_shape(statistic.channel)) == 1:
        log_values = np.full(depth.size, np.nan)
        for shared, indices in group_equal_points(statistic, shape, _MIN_SHARED_POINTS):
            log_values[indices] = get_table(_DepthFunction(shared)).interpolate(depth[indices], NODE_COUNT)[0]
    else:
        log_values = _interpolate_far_field(statistic, depth, shape)
    values = np.exp(log_values).reshape(shape)
    return recompute_where(np.isnan(values), values, _Evaluation.compute, evaluation)


def _interpolate_far_field(statistic: _Statistic[Any], depth: Array, shape: tuple[int, ...]) -> Array:
    """Return ln of `statistic` at the flat `depth`, or NaN for a point that no far-field table gives accurately."""
    unit_profile, radius_m, curvature = statistic.channel.profile.approximate_far_field()
    scale_m = _compute_scale(statistic.channel.distribution)
    grid_position = np.log(scale_m / radius_m) / _LOG_SCALE_STEP
    # NaN equals nothing, so these points join no group.
    node = np.where((curvature < _MAX_CURVATURE) & np.isfinite(grid_position), np.rint(grid_position), np.nan)
    distribution = map_arrays(
        statistic.channel.distribution,
        lambda length_m: round_mantissa(length_m / scale_m) * np.exp(node * _LOG_SCALE_STEP),
    )
    far_field = replace(statistic, channel=replace(statistic.channel, profile=unit_profile, distribution=distribution))
    fractions, curvatures = (np.broadcast_to(array, shape).ravel() for array in (grid_position - node, curvature))
    log_values = np.full(depth.size, np.nan)
    for shared, indices in group_equal_points(far_field, shape, _MIN_SHARED_POINTS):
        node_distribution = map_arrays(shared.channel.distribution, lambda length: length * _NODE_SCALES)
        at_nodes = replace(shared, channel=replace(shared.channel, distribution=node_distribution))
        table_values = get_table(_DepthFunction(at_nodes)).interpolate(depth[indices], 2 * NODE_COUNT)
        below, centre, above = np.broadcast_to(table_values, (3, indices.size))
        first_difference, second_difference = (above - below) / 2, above - 2 * centre + below
        # The curvature c adds c·D² to the transmitter's depth D, as does a change of c·D/2 in ln(scale).
        max_tx_depth = np.abs(depth[indices]) + _BER_DEPTH_ALLOWANCE
        optics_error = curvatures[indices] * max_tx_depth / 2 * np.abs(first_difference) / _LOG_SCALE_STEP
        third_difference = np.abs(second_difference) * (4 * _LOG_SCALE_STEP + np.sqrt(np.abs(second_difference)))
        is_accurate = optics_error + third_difference / 16 < _FAR_FIELD_TOLERANCE
        fraction = fractions[indices]
        interpolated = centre + fraction * (first_difference + fraction * second_difference / 2)
        interpolated = np.where(is_accurate, interpolated, np.nan)
        log_values[indices] = np.where(np.isneginf(centre), centre, interpolated)
    return log_values


def _compute_cdf(channel: Channel, gain: Array, _: None) -> Array:
    return channel.cdf(gain)


def _compute_sf(channel: Channel, gain: Array, _: None) -> Array:
    return channel.sf(gain)


def _compute_density_per_neper(channel: Channel, gain: Array, _: None) -> Array:
    return channel.pdf(gain) * gain


def _compute_crossing_flux(channel: Channel, gain: Array, _: None) -> Array:
    return channel.compute_crossing_flux(gain)


def _compute_mean_over_peak(channel: Channel, gain: Array, _: None) -> Array:
    return channel.compute_mean_above(gain) / channel.profile.peak


def _compute_spectral_efficiency(channel: Channel, gain: Array, threshold_snr: Array) -> Array:
    return channel.compute_spectral_efficiency(gain, threshold_snr / gain)


def _compute_band_ber(channel: Channel, waterfall_gain: Array, band: _Band) -> Array:
    photons_per_gain = band.waterfall_photons / waterfall_gain
    low, high = band.min_photons / photons_per_gain, band.max_photons / photons_per_gain
    return channel.compute_partial_ber(band.receiver, photons_per_gain, low, high)


@dataclass(frozen=True, eq=False)
class TabulatedChannel(Channel):
    """A `Channel` that takes its statistics from tables where many points share one."""

    @property
    def _direct(self) -> Channel:
        """The same channel, without tables."""
        return Channel(self.profile, self.distribution)

    def _can_tabulate(self, gain: Array, *others: object) -> bool:
        """Return whether this channel, `gain` and the models `others` broadcast to enough points for a table."""
        if isinstance(self.distribution, Empirical):
            return False
        shape = np.broadcast_shapes(*map(get_model_shape, (self, gain, *others)))
        return math.prod(shape) >= _MIN_SHARED_POINTS

    def _interpolate[Context](
        self, function: Callable[[Channel, Array, Context], Array], gain: Array, context: Context
    ) -> Array:
        if not self._can_tabulate(gain, context):
            return function(self._direct, gain, context)
        return _interpolate_statistic(_Statistic(function, self._direct, context), gain)

    @suppress_float_warnings
    def pdf(self, gain: Array) -> Array:
        if not self._can_tabulate(gain):
            return self._direct.pdf(gain)
        is_in_range = (gain > 0) & (gain <= self.profile.peak)
        return np.where(is_in_range, self._interpolate(_compute_density_per_neper, gain, None) / gain, 0.0)

    def cdf(self, gain: Array) -> Array:
        return np.minimum(self._interpolate(_compute_cdf, gain, None), 1.0)

    def sf(self, threshold: Array) -> Array:
        return np.minimum(self._interpolate(_compute_sf, threshold, None), 1.0)

    def compute_crossing_flux(self, threshold: Array) -> Array:
        return self._interpolate(_compute_crossing_flux, threshold, None)

    def compute_mean_above(self, threshold: Array) -> Array:
        if not self._can_tabulate(threshold):
            return self._direct.compute_mean_above(threshold)
        return self.profile.peak * self._interpolate(_compute_mean_over_peak, threshold, None)

    def compute_spectral_efficiency(self, threshold: Array, snr: Array) -> Array:
        if not (self._can_tabulate(threshold, snr) and _is_positive_and_finite(threshold * snr)):
            return self._direct.compute_spectral_efficiency(threshold, snr)
        return self._interpolate(_compute_spectral_efficiency, threshold, np.asarray(snr * threshold))

    @suppress_float_warnings
    def compute_partial_ber(self, receiver: ErrorModel, photons_per_gain: Array, low: Array, high: Array) -> Array:
        if not (
            self._can_tabulate(photons_per_gain, receiver, low, high) and _is_positive_and_finite(photons_per_gain)
        ):
            return self._direct.compute_partial_ber(receiver, photons_per_gain, low, high)
        waterfall_photons = np.asarray(receiver.compute_required_photons(np.asarray(WATERFALL_BER)))
        band = _Band(receiver, waterfall_photons, low * photons_per_gain, high * photons_per_gain)
        return np.minimum(self._interpolate(_compute_band_ber, waterfall_photons / photons_per_gain, band), 0.5)


def _is_positive_and_finite(values: Array) -> bool:
    """Return whether all `values` are far enough from 0 and ∞ to be multiplied and divided without overflow."""
    return bool(np.all((values > 1e-100) & (values < 1e100)))


@dataclass(frozen=True, eq=False)
class TabulatedJointChannel(TabulatedChannel, JointPointingChannel):
    """A `JointPointingChannel` that takes its statistics from tables where many points share one."""

    @property
    def _direct(self) -> Channel:
        return JointPointingChannel(self.profile, self.distribution, self.rx_pointing)

    @property
    def transmitter(self) -> Channel:
        return build_tabulated_channel(self.profile, self.distribution)


def build_tabulated_channel(profile: Profile, distribution: RadialDistribution) -> Channel:
    """Return the channel of `build_channel`, with tables unless it has closed forms."""
    channel = build_channel(profile, distribution)
    return TabulatedChannel(profile, distribution) if type(channel) is Channel else channel
