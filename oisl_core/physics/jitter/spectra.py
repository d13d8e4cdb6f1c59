"""Base motion spectra, from a formula or from a table. Spectra are one-sided, per axis, and in rad²/Hz."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from oisl_core.physics.numerics.arrays import Array, get_gauss_legendre_rule, suppress_float_warnings

# The width in ln f of the cells into which a table is discretized.
_LOG_CELL_WIDTH = 0.008
# Integrals are in ln f, so 0 Hz is replaced by this fraction of the next frequency.
_ZERO_FREQUENCY_FRACTION = 1e-9
# A table counts as FFT output with at least this many rows, each within this fraction of a step of a uniform grid.
_MIN_FFT_ROWS = 16
_MAX_GRID_DEVIATION = 0.1


class SpectralLines(NamedTuple):
    """Spectral lines that approximate a continuous spectrum in an integral. Both arrays have the same shape."""

    frequency_hz: Array
    variance: Array


@dataclass(frozen=True, eq=False)
class LorentzianSpectrum:
    """The vibration spectrum S(f) = level/(1 + (f/corner)²), a Lorentzian with its level in rad²/Hz."""

    level: Array
    corner_hz: Array

    def compute_density(self, frequency_hz: Array) -> Array:
        """Return S(f), in rad²/Hz."""
        return self.level / (1 + (frequency_hz / self.corner_hz) ** 2)

    def discretize(self, edges_hz: Array) -> SpectralLines:
        """Return two lines for each cell between `edges_hz`, at the Gauss nodes. Shaped (2, cells)."""
        nodes, weights = get_gauss_legendre_rule(2)
        nodes_hz = edges_hz[:-1] + np.diff(edges_hz) * nodes
        return SpectralLines(nodes_hz, self.compute_density(nodes_hz) * np.diff(edges_hz) * weights)


class TabulatedSpectrum(ABC):
    """A vibration spectrum from a table. It is smooth between its ascending `knots_hz`, and zero outside them.

    `interpolation` names the interpolation between the table's rows.
    """

    interpolation: ClassVar[str]
    knots_hz: Array

    @abstractmethod
    def compute_density(self, frequency_hz: Array) -> Array:
        """Return S(f), in rad²/Hz."""

    @abstractmethod
    def _compute_log_increments(self, log_knots: Array) -> Array:
        """Return the change in ln S over each smooth interval between `log_knots`, which are values of ln f."""

    @cached_property
    def _log_knots(self) -> Array:
        return np.log(self.knots_hz)

    def compute_variance_above(self, frequency_hz: Array) -> Array:
        """Return the variance in rad² above each frequency."""
        cutoffs_hz, inverse_indices = np.unique(frequency_hz, return_inverse=True)
        below = np.array([self.discretize_up_to(cutoff_hz).variance.sum() for cutoff_hz in cutoffs_hz.tolist()])
        above = np.maximum(self.discretize_up_to(np.inf).variance.sum() - below, 0.0)
        return above[inverse_indices].reshape(np.shape(frequency_hz))

    @suppress_float_warnings
    def discretize(self, edges_hz: Array) -> SpectralLines:
        """Return two lines for each cell between `edges_hz`, shaped (2, cells).

        Each pair preserves its cell's variance and its mean and spread in ln f, so narrow peaks are not lost.
        """
        edges = np.log(edges_hz)
        first, last = np.searchsorted(self._log_knots, edges[[0, -1]])
        knots = np.union1d(edges, self._log_knots[first:last])
        # In pieces over which the density changes by e² at most, Gauss's rule is good to 1e-8.
        subdivision_counts = np.clip(np.ceil(np.abs(self._compute_log_increments(knots)) / 2), 1, 40).astype(int)
        interval_indices = np.repeat(np.arange(subdivision_counts.size), subdivision_counts)
        width = (np.diff(knots) / subdivision_counts)[interval_indices]
        start = knots[interval_indices] + width * (
            np.arange(interval_indices.size) - (np.cumsum(subdivision_counts) - subdivision_counts)[interval_indices]
        )
        nodes, weights = get_gauss_legendre_rule(4)
        cell = np.clip(np.searchsorted(edges, knots[:-1], side="right") - 1, 0, edges.size - 2)[interval_indices]
        log_frequency = start + width * nodes
        nodes_hz = np.exp(log_frequency)
        variances = self.compute_density(nodes_hz) * nodes_hz * width * weights
        cell_offsets = log_frequency - edges[cell]

        def compute_moment(power: int) -> Array:
            sums = np.bincount(cell, (variances * cell_offsets**power).sum(axis=0), edges.size - 1)
            return np.asarray(sums, dtype=np.float64)

        mass = compute_moment(0)
        mean = np.nan_to_num(compute_moment(1) / mass)
        spread = np.sqrt(np.maximum(np.nan_to_num(compute_moment(2) / mass) - mean**2, 0.0))
        frequency_hz = np.exp(edges[:-1] + mean + np.array([[-1.0], [1.0]]) * spread)
        return SpectralLines(frequency_hz, np.tile(mass / 2, (2, 1)))

    @cached_property
    def _cell_edges_hz(self) -> Array:
        low, high = self.knots_hz[[0, -1]]
        # Far below the second knot no loop has any feature, so the cells can be wide there.
        knee = max(low, self.knots_hz[1] / 1e3)
        coarse_edges_hz = np.geomspace(low, knee, 30) if knee > low else [low]
        return np.union1d(coarse_edges_hz, np.geomspace(knee, high, 2 + int(np.log(high / knee) / _LOG_CELL_WIDTH)))

    @cached_property
    def _cell_lines(self) -> SpectralLines:
        return self.discretize(self._cell_edges_hz)

    def discretize_up_to(self, max_frequency_hz: float, extra_edges_hz: Array | None = None) -> SpectralLines:
        """Return the 1-D lines up to `max_frequency_hz`, on cells fine enough for a typical loop.

        The ascending `extra_edges_hz` add cell edges. The whole table is integrated once and cached; each call
        integrates only the cells that its arguments divide.
        """
        edges = self._cell_edges_hz
        max_frequency_hz = min(max_frequency_hz, edges[-1])
        if max_frequency_hz <= edges[0]:
            return SpectralLines(np.ones(1), np.zeros(1))
        # The last cell contains `max_frequency_hz`, and is integrated up to it.
        last = np.searchsorted(edges, max_frequency_hz) - 1
        edges = np.append(edges[: last + 1], max_frequency_hz)
        is_undivided = np.arange(self._cell_edges_hz.size - 1) < last
        divided_edges = [edges[-2:]]
        if extra_edges_hz is not None:
            extra_edges_hz = np.clip(extra_edges_hz, edges[0], max_frequency_hz)
            start, stop = np.minimum(np.searchsorted(edges, extra_edges_hz[[0, -1]], side="right") - 1, last)
            is_undivided[start : stop + 1] = False
            if stop == last:
                divided_edges = []
            divided_edges.append(np.union1d(edges[start : stop + 2], extra_edges_hz))
        undivided_lines = SpectralLines(
            self._cell_lines.frequency_hz[:, is_undivided], self._cell_lines.variance[:, is_undivided]
        )
        parts = [undivided_lines, *map(self.discretize, divided_edges)]
        return SpectralLines(
            frequency_hz=np.hstack([part.frequency_hz for part in parts]).ravel(),
            variance=np.hstack([part.variance for part in parts]).ravel(),
        )


class LogLogSpectrum(TabulatedSpectrum):
    """A table that is interpolated linearly on log–log axes.

    If the first row is at 0 Hz, the spectrum is flat below the second row.
    """

    interpolation = "lines"

    def __init__(self, frequency_hz: Array, density: Array) -> None:
        if frequency_hz[0] == 0:
            frequency_hz = np.append(frequency_hz[1] * _ZERO_FREQUENCY_FRACTION, frequency_hz[1:])
            density = np.append(density[1], density[1:])
        self.knots_hz = frequency_hz
        self._log_density = np.log(np.where(density > 0, density, 1e-300))
        self._is_zero = (density == 0).astype(float)
        self._has_zeros = self._is_zero.any()

    def compute_density(self, frequency_hz: Array) -> Array:
        log_frequency = np.log(frequency_hz)
        values = np.exp(np.interp(log_frequency, self._log_knots, self._log_density, left=-np.inf, right=-np.inf))
        return self._mask_zero_intervals(values, log_frequency)

    def _compute_log_increments(self, log_knots: Array) -> Array:
        log_increments = np.diff(np.interp(log_knots, self._log_knots, self._log_density))
        return self._mask_zero_intervals(log_increments, (log_knots[:-1] + log_knots[1:]) / 2)

    def _mask_zero_intervals(self, values: Array, log_frequency: Array) -> Array:
        """Return `values`, set to 0 at each `log_frequency` that is adjacent to a row of zero density."""
        if not self._has_zeros:
            return values
        is_adjacent_to_zero = np.interp(log_frequency, self._log_knots, self._is_zero) > 0
        return np.where(is_adjacent_to_zero, 0.0, values)


class BinnedSpectrum(TabulatedSpectrum):
    """A spectrum that is flat in each bin. `knots_hz` are the bins' edges, and `variances` their powers in rad²."""

    interpolation = "bins"

    def __init__(self, edges_hz: Array, variances: Array) -> None:
        self.knots_hz = edges_hz
        self.variances = variances
        self._densities = np.pad(variances / np.diff(edges_hz), 1)

    @classmethod
    def from_rows(cls, frequency_hz: Array, density: Array) -> BinnedSpectrum:
        """Build one bin per row, with edges halfway between rows. The end bins are symmetric about their rows.

        An FFT's rounded frequencies are first snapped to their grid, so the variance is Σ density × step.
        A bin that would reach below 0 Hz keeps its whole power, in the part above.
        """
        grid_hz = fit_fft_grid(frequency_hz)
        centres_hz = frequency_hz if grid_hz is None else grid_hz
        padded_centres_hz = np.pad(centres_hz, 1, mode="reflect", reflect_type="odd")
        edges_hz = (padded_centres_hz[:-1] + padded_centres_hz[1:]) / 2
        variances = density * np.diff(edges_hz)
        edges_hz[0] = max(edges_hz[0], edges_hz[1] * _ZERO_FREQUENCY_FRACTION)
        # Rows that differ only in a float's last digit can leave a bin with no width, and so with no power.
        has_width = np.diff(edges_hz) > 0
        return cls(edges_hz[np.append(True, has_width)], variances[has_width])

    def compute_density(self, frequency_hz: Array) -> Array:
        return self._densities[np.searchsorted(self.knots_hz, frequency_hz)]

    def _compute_log_increments(self, log_knots: Array) -> Array:
        return np.zeros(log_knots.size - 1)

    def decimate(self, cell_count: int) -> BinnedSpectrum:
        """Return the same power in fewer bins, for a plot.

        In each of `cell_count` cells, uniform in ln f, the highest bin is kept and those on each side are merged.
        """
        starts_hz = self.knots_hz[:-1]
        cell = np.searchsorted(np.geomspace(self.knots_hz[1], self.knots_hz[-1], cell_count), starts_hz, side="right")
        first_indices = np.flatnonzero(np.diff(cell, prepend=-1))
        densities_by_cell = np.split(self._densities[1:-1], first_indices[1:])
        peak_indices = first_indices + [cell_densities.argmax() for cell_densities in densities_by_cell]
        kept_indices = np.unique([*first_indices, *peak_indices, *(peak_indices + 1), starts_hz.size])
        return BinnedSpectrum(self.knots_hz[kept_indices], np.add.reduceat(self.variances, kept_indices[:-1]))


VibrationSpectrum = LorentzianSpectrum | TabulatedSpectrum


def fit_fft_grid(frequency_hz: Array) -> Array | None:
    """Return the uniform grid nearest to the ascending `frequency_hz`, or None if they are not an FFT grid.

    An FFT grid has 16 or more frequencies, each within a tenth of a step of the uniform grid.
    """
    if frequency_hz.size < _MIN_FFT_ROWS:
        return None
    rows = np.arange(frequency_hz.size)
    # The end rows may be off the grid too, so its span is theirs only to within a step.
    span_hz = frequency_hz[-1] - frequency_hz[0]
    min_step_hz, max_step_hz = span_hz / (rows[-1] + 0.5), span_hz / (rows[-1] - 0.5)
    # Bisect for the step that minimizes the maximum deviation. If the step is too short, later rows deviate upwards.
    for _ in range(40):
        step_hz = (min_step_hz + max_step_hz) / 2
        offsets_hz = frequency_hz - step_hz * rows
        if offsets_hz.argmax() > offsets_hz.argmin():
            min_step_hz = step_hz
        else:
            max_step_hz = step_hz
    max_deviation_hz = np.ptp(offsets_hz) / 2
    if max_deviation_hz > _MAX_GRID_DEVIATION * step_hz * (1 + 1e-6):
        return None
    return offsets_hz.min() + max_deviation_hz + step_hz * rows
