"""Fades in time: in a seeded simulation of the jitter's spectrum, or in a record."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from oisl_core.physics.fading.joint_channel import JointPointingChannel
from oisl_core.physics.jitter.tracking import ResidualJitter
from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings
from oisl_core.physics.optics.beam import PointDetector
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.studies.terminal.pointing import get_sample_rate_hz
from oisl_core.studies.terminal.terminals import Terminals

# Samples in each period of the highest frequency. With only two, a quarter of the fades would be missed.
OVERSAMPLING = 8
_BLOCK_SAMPLES = 2**19
_TRACE_SAMPLES = 2000
# No more fades are timed once there are this many.
_MAX_TIMED_FADES = 200_000
_PROFILE_POINTS = 4096
# Makes these draws independent of other simulations with the same seed.
_RANDOM_STREAM = 2


@dataclass(frozen=True, eq=False)
class Fades:
    """The fades in a series of samples. Depths are in nepers below the gain with no jitter."""

    # The time between two samples, and that of the whole series.
    interval_s: float
    duration_s: float
    # For each counted depth: the number of fades that exceed it, and of samples that lie deeper.
    counts: Array
    samples_below: Array
    # The time for which each fade exceeds the timed depth.
    fade_durations_s: Array
    # The depth of each sample in a window around the first block's deepest fade.
    trace: Array


def build_frequency_edges(residual: ResidualJitter) -> Array:
    """Return frequencies in Hz up to the band limit, dense enough to resolve a single loop's resonance."""
    band_limit_hz = float(residual.band_limit_hz)
    overall_hz = np.geomspace(band_limit_hz * 1e-10, band_limit_hz, 3000)
    # The resonance is at the crossover, and its relative width is about the phase margin.
    width = max(float(residual.loop.phase_margin_rad), 1e-6)
    log_offsets = width / 4 * np.sinh(np.linspace(-1, 1, 201) * np.arcsinh(1 / width))
    resonance_hz = residual.loop.crossover_hz * np.exp(log_offsets)
    return np.union1d(overall_hz, np.minimum(resonance_hz, band_limit_hz))


def count_fades(
    scenario: Scenario,
    counted_depths: Array,
    timed_depth: float,
    sample_count: int,
    progress: Progress = ignore_progress,
) -> Fades:
    """Count the fades that exceed each of the ascending `counted_depths`, and time those that exceed `timed_depth`.

    Depths are in nepers. `scenario` is a single link. A spectrum is simulated for `sample_count` samples; a record
    is used in full. If lock is lost, every depth is infinite.
    """
    terminals = Terminals(scenario)
    accumulator = _FadeAccumulator(counted_depths=counted_depths, timed_depth=timed_depth)
    record = terminals.pointing.record
    if record:
        squares_m2 = (record.angles_rad**2).sum(axis=1) * scenario["link.range"] ** 2
        depths = _compute_transmitter_depths(terminals, squares_m2) + terminals.rx_pointing.static_depth
        accumulator.add(terminals.require_lock(depths, np.inf))
        return accumulator.build_fades(interval_s=1 / float(get_sample_rate_hz(scenario) or np.nan))
    for depths in _simulate_depths(scenario, terminals, sample_count, progress):
        accumulator.add(terminals.require_lock(depths, np.inf))
    return accumulator.build_fades(interval_s=1 / (OVERSAMPLING * float(terminals.pointing.residual.band_limit_hz)))


class _FadeAccumulator:
    """An accumulator of the fades in a time series, fed one block of samples at a time.

    A sample's band is the number of counted depths that it exceeds.
    """

    def __init__(self, counted_depths: Array, timed_depth: float) -> None:
        self._counted_depths = counted_depths
        self._timed_depth = timed_depth
        self._sample_count = 0
        self._samples_by_band = np.zeros(counted_depths.size + 1)
        # A step from band i to band j adds 1 at i and −1 at j, so the cumulative sum counts it at each depth between.
        self._count_steps = np.zeros(counted_depths.size + 1)
        self._durations = [np.empty(0)]
        self._trace = np.empty(0)

    def add(self, depths: Array) -> None:
        """Accumulate the `depths` of one block's samples."""
        deep_indices = np.flatnonzero(depths > self._counted_depths[0])
        bands = np.searchsorted(self._counted_depths, depths[deep_indices])
        bands_before = np.searchsorted(self._counted_depths, depths[np.maximum(deep_indices - 1, 0)])
        band_counts = np.bincount(bands, minlength=self._samples_by_band.size)
        self._count_steps += np.bincount(np.minimum(bands_before, bands), minlength=band_counts.size) - band_counts
        self._samples_by_band += band_counts
        self._sample_count += depths.size
        if sum(map(len, self._durations)) < _MAX_TIMED_FADES:
            self._durations.append(_measure_fade_durations(depths, self._timed_depth))
        if not self._trace.size:
            self._trace = _extract_deepest_window(depths)

    def build_fades(self, interval_s: float) -> Fades:
        """Return all the fades so far, for samples that are `interval_s` apart."""
        in_band_or_deeper = self._samples_by_band[::-1].cumsum()[::-1]
        return Fades(
            interval_s=interval_s,
            duration_s=self._sample_count * interval_s,
            counts=self._count_steps.cumsum()[:-1],
            samples_below=in_band_or_deeper[1:],
            fade_durations_s=np.concatenate(self._durations) * interval_s,
            trace=self._trace,
        )


def _extract_deepest_window(depths: Array) -> Array:
    """Return a copy of the window of `depths` that is centred as closely as possible on the deepest sample."""
    start = int(depths.argmax()) - _TRACE_SAMPLES // 2
    start = max(min(start, depths.size - _TRACE_SAMPLES), 0)
    return depths[start : start + _TRACE_SAMPLES].copy()


def _measure_fade_durations(depths: Array, timed_depth: float) -> Array:
    """Return each complete fade's duration beyond `timed_depth`, in samples, with interpolated crossings."""
    crossing_indices = np.flatnonzero(np.diff(depths > timed_depth))
    if depths[0] > timed_depth:
        crossing_indices = crossing_indices[1:]
    if crossing_indices.size % 2:
        crossing_indices = crossing_indices[:-1]
    crossings = crossing_indices + (timed_depth - depths[crossing_indices]) / (
        depths[crossing_indices + 1] - depths[crossing_indices]
    )
    return crossings[1::2] - crossings[::2]


@suppress_float_warnings
def _compute_transmitter_depths(terminals: Terminals, squares_m2: Array) -> Array:
    """Return the transmitter's pointing loss in nepers, at these squared offsets."""
    profile = terminals.tx.profile
    if isinstance(profile, PointDetector):
        return squares_m2 * float(2 / profile.radius_m**2)
    # The aperture integral is too slow for every sample. A uniformly spaced lookup table needs no search.
    step_m2 = float(squares_m2.max()) / (_PROFILE_POINTS - 1)
    if step_m2 == 0:
        step_m2 = 1.0
    table = np.log(profile.peak) - profile.compute_log_gain(np.sqrt(step_m2 * np.arange(_PROFILE_POINTS + 1)))
    position = squares_m2 / step_m2
    index = position.astype(np.intp)
    return table[index] + (position - index) * np.diff(table)[index]


def _compute_unit_amplitudes(residual: ResidualJitter, block_samples: int) -> Array:
    """Return Fourier amplitudes that, times complex normal draws, give a block with this spectrum and variance 1."""
    edges_hz = build_frequency_edges(residual)
    variance_below = residual.compute_cumulative_variance(edges_hz)
    total_variance = variance_below[-1] or 1.0
    bin_width_hz = OVERSAMPLING * edges_hz[-1] / block_samples
    bin_edges_hz = (np.arange(block_samples // OVERSAMPLING + 2) - 0.5) * bin_width_hz
    bin_variances = np.diff(np.interp(bin_edges_hz, edges_hz, variance_below))
    amplitudes = np.sqrt(bin_variances / total_variance) * (block_samples / 2)
    # The inverse FFT counts each bin twice, for its negative frequency, but the bin at 0 Hz only once.
    amplitudes[0] *= 2
    return amplitudes


def _simulate_depths(
    scenario: Scenario, terminals: Terminals, sample_count: int, progress: Progress
) -> Iterator[Array]:
    """Yield the depths in nepers of `sample_count` simulated samples, in independent blocks."""
    next_power_of_two = 1 << (sample_count - 1).bit_length()
    block_samples = min(_BLOCK_SAMPLES, next_power_of_two)
    amplitudes = _compute_unit_amplitudes(terminals.pointing.residual, block_samples)
    generator = np.random.default_rng([scenario["monte_carlo.seed"], _RANDOM_STREAM])

    def sample_squared_errors(bias: float, sigma: float) -> Array:
        """Return a new block of one axis's errors, squared."""
        draws = generator.standard_normal(2 * amplitudes.size).view(complex)
        return (np.fft.irfft(draws * (amplitudes * sigma), block_samples) + bias) ** 2

    range_m = scenario["link.range"]
    sigma_m = float(terminals.pointing.sigma_m)
    bias_x_rad, bias_y_rad = map(float, terminals.pointing.bias_rad)
    for start in range(0, sample_count, block_samples):
        progress(start / sample_count)
        squares_m2 = sample_squared_errors(bias_x_rad * range_m, sigma_m)
        squares_m2 += sample_squared_errors(bias_y_rad * range_m, sigma_m * scenario["pointing.axis_ratio"])
        depths = _compute_transmitter_depths(terminals, squares_m2)
        if isinstance(terminals.channel, JointPointingChannel):
            static_error, sigma = float(terminals.rx_pointing.static_error), float(terminals.rx_pointing.sigma)
            depths += terminals.rx_pointing.lobe.compute_depth(
                sample_squared_errors(static_error, sigma) + sample_squared_errors(0.0, sigma)
            )
        else:
            depths += terminals.rx_pointing.static_depth
        yield depths[: sample_count - start]
