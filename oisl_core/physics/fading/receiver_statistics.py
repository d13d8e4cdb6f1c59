"""Means over the receiver's pointing error, as functions of the level in nepers that the transmitter leaves to it.

They do not depend on the transmitter, the range or the power. So one table of each serves every link with that
receiver, and leaves a single integral over the transmitter's offset.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from oisl_core.physics.fading.gated_coupling import interpolate_gated_coupling
from oisl_core.physics.fading.receiver_pointing import ReceiverPointing
from oisl_core.physics.numerics.arrays import Array, recompute_where, suppress_float_warnings
from oisl_core.physics.numerics.interpolation import LogTable, get_table
from oisl_core.physics.receivers import ErrorModel

# exp(±MAX_NEPERS) leaves headroom for further factors without overflow or underflow.
MAX_NEPERS = 600.0
# Below this ln of the photons per bit, the BER is ½ to double precision.
_MIN_LOG_PHOTONS = -100.0
# A table's initial panel edges, in nepers on either side of the level at which its statistic changes fastest.
_EDGE_NEPERS = np.r_[0.0, 2.0 ** np.arange(1, 11), -(2.0 ** np.arange(1, 9))]


class ReceiverStatistic(Protocol):
    """A mean over the receiver's pointing error, as a function of a level in nepers. It is a dataclass."""

    @property
    def rx_pointing(self) -> ReceiverPointing:
        """The receiver's pointing error."""

    @property
    def min_level(self) -> Array:
        """The level at which the mean starts from 0, or −∞."""

    @property
    def edges(self) -> Array:
        """The levels between which the mean is smooth, for a statistic with scalar arrays."""

    def compute_mean(self, level: Array) -> Array:
        """Return the mean at `level`."""


@dataclass(frozen=True, eq=False)
class GatedCoupling:
    """E[exp(−D_rx)·1{D_rx ≤ level}]: the mean coupled fraction, with fades deeper than the level counted as 0."""

    rx_pointing: ReceiverPointing

    @property
    def min_level(self) -> Array:
        return np.asarray(0.0)

    @property
    def edges(self) -> Array:
        return np.append(_EDGE_NEPERS, self.rx_pointing.breakpoint_depths)

    def compute_mean(self, level: Array) -> Array:
        points = _Evaluation(self, level)
        if self.rx_pointing.has_closed_forms:
            return _integrate_gated_coupling(points)
        means = interpolate_gated_coupling(self.rx_pointing, level)
        return recompute_where(np.isnan(means), means, _integrate_gated_coupling, points)


def _integrate_gated_coupling(points: _Evaluation) -> Array:
    return points.statistic.rx_pointing.build_channel(np.asarray(1.0)).compute_mean_above(np.exp(-points.level))


@dataclass(frozen=True, eq=False)
class GatedSpectralEfficiency(GatedCoupling):
    """The mean spectral efficiency in bit/s/Hz, with a peak gain that is the level above the threshold."""

    threshold_snr: Array

    def compute_mean(self, level: Array) -> Array:
        channel = self.rx_pointing.build_channel(peak=np.exp(level))
        return channel.compute_spectral_efficiency(threshold=np.asarray(1.0), snr=self.threshold_snr)


@dataclass(frozen=True, eq=False)
class BandBer:
    """E[BER·1{`min_photons` ≤ n < `max_photons`}] for n photons per bit. The level is ln n with no receiver error."""

    rx_pointing: ReceiverPointing
    receiver: ErrorModel
    log_waterfall_photons: Array
    min_photons: Array
    max_photons: Array

    @property
    def min_level(self) -> Array:
        return np.log(self.min_photons)

    @property
    def edges(self) -> Array:
        band_edges = np.log([self.min_photons, self.max_photons]) + self.rx_pointing.breakpoint_depths
        return np.append(self.log_waterfall_photons + self.rx_pointing.static_depth + _EDGE_NEPERS, band_edges)

    def compute_mean(self, level: Array) -> Array:
        channel = self.rx_pointing.build_channel(peak=np.exp(level))
        return channel.compute_partial_ber(self.receiver, np.asarray(1.0), self.min_photons, self.max_photons)


def _compute_normalizer(statistic: ReceiverStatistic, level: Array) -> Array:
    """Return a factor that is 0 at `statistic.min_level` and tends to 1. The mean over it has a smooth logarithm."""
    return np.maximum(-np.expm1(statistic.min_level - level), 0.0)


@dataclass(frozen=True, eq=False)
class _NormalizedMean:
    """The `TabulatedFunction` of a statistic with scalar arrays."""

    statistic: ReceiverStatistic
    # Closer to `min_level`, the ratio would be dominated by rounding error.
    node_inset = 1e-4

    @property
    def edges(self) -> Array:
        edges = np.append(self.statistic.edges, [-np.inf, np.inf])
        return np.clip(edges, np.maximum(self.statistic.min_level, _MIN_LOG_PHOTONS), MAX_NEPERS + 1)

    def compute_values(self, x: Array) -> Array:
        return self.statistic.compute_mean(x) / _compute_normalizer(self.statistic, x)


@suppress_float_warnings
def get_statistic_table(statistic: ReceiverStatistic) -> LogTable:
    """Return the table for `evaluate_statistic` of a statistic with scalar arrays."""
    return get_table(_NormalizedMean(statistic))


@dataclass(frozen=True, eq=False)
class _Evaluation:
    statistic: ReceiverStatistic
    level: Array


@suppress_float_warnings
def evaluate_statistic(statistic: ReceiverStatistic, level: Array, table: LogTable | None) -> Array:
    """Return the mean of `statistic` at `level`: from `table` if there is one and it converges, or else directly."""
    level = np.clip(level, _MIN_LOG_PHOTONS, MAX_NEPERS)
    if table is None:
        return statistic.compute_mean(level)
    normalizer = _compute_normalizer(statistic, level)
    means = np.where(normalizer > 0, normalizer * np.exp(table.interpolate(level.ravel())).reshape(level.shape), 0.0)
    return recompute_where(
        np.isnan(means),
        means,
        lambda points: points.statistic.compute_mean(points.level),
        _Evaluation(statistic, level),
    )
