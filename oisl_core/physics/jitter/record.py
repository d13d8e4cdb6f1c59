"""Measured pointing errors, with their empirical distribution and their normal fit."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from oisl_core.physics.jitter.distributions import Integrand
from oisl_core.physics.numerics.arrays import Array, Indices, suppress_float_warnings

_MEAN_BIN_COUNT = 256
# A squared correlation below this counts as none.
_MIN_SQUARED_CORRELATION = 0.04
# The samples in a segment of Welch's method.
_MIN_SEGMENT_LENGTH = 8
_MAX_SEGMENT_LENGTH = 8192


class _OutwardSteps(NamedTuple):
    """The radial errors before and after each step in which the error grows. Each array is sorted on its own."""

    starts_rad: Array
    ends_rad: Array


@dataclass(frozen=True)
class NormalFit:
    """A record's mean (bias), standard deviations and correlation.

    The fields named wide and narrow are on the principal axes. `rotation_rad` is the angle from x to the wide axis.
    """

    bias_x_rad: float
    bias_y_rad: float
    sigma_x_rad: float
    sigma_y_rad: float
    correlation: float
    rotation_rad: float
    sigma_wide_rad: float
    sigma_narrow_rad: float
    bias_wide_rad: float
    bias_narrow_rad: float


@dataclass(frozen=True)
class Provenance:
    """The source of a record: its file and sheet, its two columns, and the number of skipped rows."""

    origin: str = ""
    columns: tuple[str, ...] = ()
    skipped: int = 0
    warnings: tuple[str, ...] = ()


class JitterRecord:
    """Pointing errors in radians, shaped (samples, 2). Immutable. `sample_rate_hz` is None if they have no times."""

    def __init__(
        self,
        angles_rad: Array,
        name: str = "",
        provenance: Provenance | None = None,
        sample_rate_hz: float | None = None,
    ) -> None:
        self.angles_rad = np.array(angles_rad, dtype=float, order="C")
        self.angles_rad.flags.writeable = False
        self.name = name
        self.sample_rate_hz = sample_rate_hz
        self.provenance = provenance or Provenance()

    @property
    def columns(self) -> tuple[str, ...]:
        """The headings of the x and y columns in the file."""
        return self.provenance.columns

    @property
    def skipped(self) -> int:
        """The number of the file's rows that held no angles."""
        return self.provenance.skipped

    @property
    def warnings(self) -> list[str]:
        """The warnings about assumptions made and data skipped while reading the file."""
        return list(self.provenance.warnings)

    def __len__(self) -> int:
        return len(self.angles_rad)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, JitterRecord):
            return NotImplemented
        return self is other or (
            (self.name, self.provenance, self.sample_rate_hz) == (other.name, other.provenance, other.sample_rate_hz)
            and np.array_equal(self.angles_rad, other.angles_rad)
        )

    def __repr__(self) -> str:
        return f"<JitterRecord {self.name!r}, {len(self)} samples>"

    @cached_property
    def radii_rad(self) -> Array:
        """The radial errors, sorted."""
        return np.sort(np.hypot(*self.angles_rad.T))

    @cached_property
    def cumulative_sums(self) -> Array:
        """The cumulative sums of the sorted radii and of their squares, from 0. Shaped (2, samples + 1)."""
        return np.pad(np.cumsum([self.radii_rad, self.radii_rad**2], axis=1), ((0, 0), (1, 0)))

    @cached_property
    def _outward_steps(self) -> _OutwardSteps:
        radii = np.hypot(*self.angles_rad.T)
        outward_indices = np.flatnonzero(radii[1:] > radii[:-1])
        return _OutwardSteps(starts_rad=np.sort(radii[outward_indices]), ends_rad=np.sort(radii[outward_indices + 1]))

    def count_outward_crossings(self, radius_rad: Array) -> Array:
        """Count the steps from inside to outside the circle of `radius_rad`."""
        start_count = np.searchsorted(self._outward_steps.starts_rad, radius_rad, side="right")
        end_count = np.searchsorted(self._outward_steps.ends_rad, radius_rad, side="right")
        return np.where(radius_rad > 0, start_count - end_count, 0).astype(float)

    @cached_property
    def correlations(self) -> Array:
        """The squared autocorrelation at lags of 1, 2… samples, on whichever axis it is larger.

        The array ends at the last significant lag, with a threshold of four standard errors, 4/√samples.
        """
        size = len(self)
        centred = (self.angles_rad - self.angles_rad.mean(axis=0)).T
        # By the Wiener–Khinchin theorem, padded so that the record's end does not wrap around to its start.
        padded_size = 2 ** (2 * size).bit_length()
        power: Array = np.abs(np.fft.rfft(centred, padded_size)) ** 2
        sums: Array = np.fft.irfft(power)
        at_zero_lag, lagged = sums[:, :1], sums[:, 1 : size // 4 + 1]
        normalized = lagged / np.maximum(at_zero_lag, 1e-300)
        squares = np.square(normalized).max(axis=0)
        significant_indices = np.flatnonzero(squares > max(_MIN_SQUARED_CORRELATION, 16 / size))
        if not significant_indices.size:
            return np.empty(0)
        squares = squares[: significant_indices[-1] + 1]
        return np.where(squares > _MIN_SQUARED_CORRELATION, squares, 0.0)

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """Frequencies in cycles per sample, from 0 to ½, and one-sided densities in rad² per (cycle per sample).

        This is Welch's estimate, averaged over both axes, with Hann windows that overlap by half. A segment is the
        largest power of 2 that fits the record eight times, within limits. The densities are those of bins:
        Σ density × step is the mean of the two axes' variances.
        """
        target_length = min(max(len(self) // 8, _MIN_SEGMENT_LENGTH), _MAX_SEGMENT_LENGTH)
        segment_length = 2 ** (target_length.bit_length() - 1)
        centred = (self.angles_rad - self.angles_rad.mean(axis=0)).T
        # scipy.signal.welch gives the same estimate, but takes a hundred times longer to import than to run.
        segments = sliding_window_view(centred, segment_length, axis=1)[:, :: segment_length // 2]
        periodic_window = np.hanning(segment_length + 1)[:-1]
        density = (np.abs(np.fft.rfft(segments * periodic_window)) ** 2).mean(axis=(0, 1))
        density[1:-1] *= 2
        cycles = np.fft.rfftfreq(segment_length)
        # The windows weigh the samples unevenly, so Welch's own sum misses the variance of a burst or a drift.
        variance = (self.fit.sigma_x_rad**2 + self.fit.sigma_y_rad**2) / 2
        welch_variance = density.sum() / segment_length
        return cycles, density * (variance / (welch_variance or 1.0))

    @cached_property
    def fit(self) -> NormalFit:
        """The normal distribution with the samples' mean and covariance."""
        x, y = self.angles_rad.mean(axis=0).tolist()
        # Taken about the first sample, so that a constant column has no spread at all.
        (xx, xy), (_, yy) = np.cov((self.angles_rad - self.angles_rad[0]).T).tolist()
        rotation_rad = math.atan2(2 * xy, xx - yy) / 2
        # The covariance's eigenvalues are mean_variance ± half_gap.
        mean_variance = (xx + yy) / 2
        half_gap = math.hypot((xx - yy) / 2, xy)
        correlation = 0.0
        if xx * yy:
            correlation = max(-1.0, min(xy / math.sqrt(xx * yy), 1.0))
        return NormalFit(
            bias_x_rad=x,
            bias_y_rad=y,
            sigma_x_rad=math.sqrt(xx),
            sigma_y_rad=math.sqrt(yy),
            correlation=correlation,
            rotation_rad=rotation_rad,
            sigma_wide_rad=math.sqrt(mean_variance + half_gap),
            sigma_narrow_rad=math.sqrt(max(mean_variance - half_gap, 0.0)),
            bias_wide_rad=x * math.cos(rotation_rad) + y * math.sin(rotation_rad),
            bias_narrow_rad=y * math.cos(rotation_rad) - x * math.sin(rotation_rad),
        )


@dataclass(frozen=True)
class Empirical:
    """The `RadialDistribution` in which each sample of a record is equally likely. An offset is angle × range."""

    record: JitterRecord
    range_m: Array

    def _count_within(self, offset_m: Array) -> Indices:
        return np.searchsorted(self.record.radii_rad, offset_m / self.range_m, side="right")

    @suppress_float_warnings
    def pdf(self, offset_m: Array) -> Array:
        """Return the fraction of samples per metre, in a window of the Freedman–Diaconis bin width, 2·IQR/∛n."""
        first_quartile, third_quartile = np.quantile(
            self.record.radii_rad[:: 1 + len(self.record) // 1000], [0.25, 0.75]
        )
        half_width = (
            self.range_m
            * max(third_quartile - first_quartile, self.record.fit.sigma_wide_rad / 10)
            / len(self.record) ** (1 / 3)
        )
        low, high = np.maximum(offset_m - half_width, 0.0), offset_m + half_width
        # Normalize by the annulus's area, so that the density is 0 on the axis, like any radial density.
        effective_width = (high - low) * (high + low) / (2 * offset_m)
        density = (self._count_within(high) - self._count_within(low)) / len(self.record) / effective_width
        return np.where((offset_m > 0) & (half_width > 0), density, 0.0)

    def sf(self, offset_m: Array) -> Array:
        return np.where(offset_m > 0, (len(self.record) - self._count_within(offset_m)) / len(self.record), 1.0)

    def isf(self, probability: Array) -> Array:
        """Return the smallest offset that is exceeded by at most the fraction `probability` of the samples."""
        allowed_count = np.floor(probability * len(self.record) * (1 + 1e-12)).astype(int)
        return self.range_m * self.record.radii_rad[np.maximum(len(self.record) - 1 - allowed_count, 0)]

    @suppress_float_warnings
    def compute_partial_mean(
        self, function: Integrand, limit_m: Array, breakpoints_m: Array, *, is_increasing: bool, has_steps: bool = False
    ) -> Array:
        """Return the mean over the samples, representing each narrow bin by two points at its mean ± σ. Original."""
        radii = self.record.radii_rad
        count_within_limit = np.where(limit_m > 0, self._count_within(limit_m), 0)
        edges = np.linspace(radii[0], radii[np.maximum(count_within_limit - 1, 0)], _MEAN_BIN_COUNT + 1)
        if has_steps:
            lower, upper = edges[0], edges[-1]
            extra_edges = np.clip(breakpoints_m / self.range_m, lower, upper)
            edges = np.vstack([edges, extra_edges])
            edges.sort(axis=0)
        ends = np.minimum(np.searchsorted(radii, edges, side="right"), count_within_limit)
        ends[0], ends[-1] = 0, count_within_limit
        counts = np.diff(ends, axis=0)
        mean, mean_square = np.diff(self.record.cumulative_sums[:, ends], axis=1) / np.maximum(counts, 1)
        spread = np.sqrt(np.maximum(mean_square - mean**2, 0.0)) * (counts > 1)
        indices = np.arange(count_within_limit.size)
        values = sum(function(np.abs(mean + side * spread) * self.range_m, indices) for side in (-1, 1))
        return (counts * values).sum(axis=0) / (2 * len(self.record))
