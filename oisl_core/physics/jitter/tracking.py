"""Residual jitter of a tracking loop under base motion. Spectra are one-sided, per axis, and in rad²/Hz.

The loop is textbook linear feedback. The numerical integration is original.
"""

from dataclasses import dataclass, replace
from functools import cache, partial
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from oisl_core.physics.jitter.spectra import LorentzianSpectrum, SpectralLines, TabulatedSpectrum, VibrationSpectrum
from oisl_core.physics.numerics.arrays import (
    Array,
    Indices,
    Mask,
    apply_to_model_blocks,
    collect_arrays,
    get_gauss_legendre_rule,
    map_arrays,
    replace_arrays,
    suppress_float_warnings,
)
from oisl_core.physics.numerics.quadrature import integrate

# The minimum phase margin whose resonance is resolved by the cells into which a table is discretized.
_MIN_RESOLVED_MARGIN_RAD = 0.05
# Steps in ln f from the crossover, in units of the phase margin, between which a resonance is smooth.
_RESONANCE_BREAKPOINTS = np.array([-30.0, -8, -2, 0, 2, 8, 30])[:, None]
# An automatic band reaches at least this frequency, and this multiple of the loop's crossover.
MIN_AUTOMATIC_BAND_HZ = 1e3
MIN_BAND_LIMIT_PER_CROSSOVER = 3
_TAIL_BLOCK_SIZE = 256


class Moments(NamedTuple):
    """Integrals of a residual spectrum. All are infinite for an unstable loop.

    variance       σ² in rad², with the tail above `band_limit_hz` where the residual includes it
    band_variance  ∫ residual df up to `band_limit_hz`, in rad²
    second_moment  ∫ f²·residual df up to `band_limit_hz`, in rad²·Hz²
    """

    variance: Array
    band_variance: Array
    second_moment: Array


class LoopGains(NamedTuple):
    """The power gains to the pointing error: |E|² from the vibration, and |1 − E|² from the sensor noise."""

    vibration: Array
    noise: Array


@dataclass(frozen=True, eq=False)
class TrackingLoop:
    """A tracking loop with the open-loop gain L(s) = ω/s at order 1, or (2ζωs + ω²)/s² at order 2. Order 0 is no loop.

    ω is 2π × the bandwidth, ζ the damping and τ the delay. The error transfer function is E = 1/(1 + L·e^(−sτ)).
    `noise` is the sensor's, in rad/√Hz.
    """

    order: int
    bandwidth_hz: Array
    damping: Array
    delay_s: Array
    noise: Array

    @property
    def crossover_hz(self) -> Array:
        """The frequency at which |L| = 1: the bandwidth, times √(2ζ² + √(4ζ⁴ + 1)) at order 2."""
        if self.order != 2:
            return self.bandwidth_hz
        damping_term = 2 * self.damping**2
        return self.bandwidth_hz * np.sqrt(damping_term + np.hypot(damping_term, 1))

    @property
    def phase_margin_rad(self) -> Array:
        """π + the phase of L·e^(−sτ) at the crossover. The loop is stable while this is above 0."""
        lag = 2 * np.pi * self.crossover_hz * self.delay_s
        if self.order == 0:
            return np.full(np.shape(lag), np.pi / 2)
        if self.order == 1:
            return np.pi / 2 - lag
        return np.arctan(2 * self.damping * self.crossover_hz / self.bandwidth_hz) - lag

    def compute_gains(self, frequency_hz: Array) -> LoopGains:
        """Return |E|² = 1/(1 + |L|² + 2·Re(L·e^(−sτ))) and |1 − E|² = |L|²·|E|², at s = 2πi·f."""
        real, imaginary = self.compute_open_loop(frequency_hz)
        squared_gain = real**2 + imaginary**2
        delayed_real = real
        if self.delay_s.any():
            delay_phase_rad = 2 * np.pi * frequency_hz * self.delay_s
            delayed_real = real * np.cos(delay_phase_rad) + imaginary * np.sin(delay_phase_rad)
        error_gain = 1 / np.maximum(1 + squared_gain + 2 * delayed_real, 1e-30)
        return LoopGains(vibration=error_gain, noise=squared_gain * error_gain)

    def compute_open_loop(self, frequency_hz: Array) -> tuple[Array | float, Array]:
        """Return the real and imaginary parts of L(2πi·f), or their analytic continuations for a complex f."""
        ratio = self.bandwidth_hz / frequency_hz
        if self.order == 0:
            return 0.0, np.zeros_like(ratio)
        if self.order == 1:
            return 0.0, -ratio
        return -(ratio**2), -2 * self.damping * ratio


@dataclass(frozen=True, eq=False)
class ResidualJitter:
    """The residual pointing error of a loop, with the spectrum |E|²·S + |1 − E|²·noise².

    `band_limit_hz` is finite, and limits the second moment, which would diverge. `tail_weight` is 1 where the variance
    continues from there to infinity, and 0 where `band_limit_hz` limits it too.
    """

    vibration: VibrationSpectrum
    loop: TrackingLoop
    band_limit_hz: Array
    tail_weight: Array

    @classmethod
    def from_limit(cls, vibration: VibrationSpectrum, loop: TrackingLoop, max_frequency_hz: Array) -> ResidualJitter:
        """Return the residual up to `max_frequency_hz`, or over the whole spectrum where that is NaN or infinite."""
        is_limited = np.isfinite(max_frequency_hz)
        if is_limited.all():
            return cls(vibration, loop, max_frequency_hz, tail_weight=np.zeros(()))
        automatic_hz = np.asarray(MIN_AUTOMATIC_BAND_HZ)
        if isinstance(vibration, TabulatedSpectrum):
            automatic_hz = np.maximum(automatic_hz, vibration.knots_hz[-1])
        if loop.order:
            automatic_hz = np.maximum(automatic_hz, MIN_BAND_LIMIT_PER_CROSSOVER * loop.crossover_hz)
        band_limit_hz = np.where(is_limited, max_frequency_hz, automatic_hz)
        return cls(vibration, loop, band_limit_hz, tail_weight=np.where(is_limited, 0.0, 1.0))

    def compute_density(self, frequency_hz: Array) -> Array:
        """Return the residual spectrum, in rad²/Hz."""
        gains = self.loop.compute_gains(frequency_hz)
        return gains.vibration * self.vibration.compute_density(frequency_hz) + gains.noise * self.loop.noise**2

    def compute_cumulative_variance(self, edges_hz: Array) -> Array:
        """Return the variance in rad² from the first of the closely spaced `edges_hz` to each, for a single loop."""
        vibration = self.vibration.discretize(edges_hz)
        noise = LorentzianSpectrum(level=self.loop.noise**2, corner_hz=np.asarray(np.inf)).discretize(edges_hz)
        from_vibration = vibration.variance * self.loop.compute_gains(vibration.frequency_hz).vibration
        from_noise = noise.variance * self.loop.compute_gains(noise.frequency_hz).noise
        return np.append(0.0, (from_vibration + from_noise).sum(axis=0).cumsum())

    def compute_noise_moments(self) -> Moments:
        """Return the moments for a sensor noise of 1 rad/√Hz and no vibration. Their variance is B_n, in Hz."""
        no_vibration = LorentzianSpectrum(level=np.asarray(0.0), corner_hz=self.band_limit_hz)
        return replace(self, vibration=no_vibration, loop=replace(self.loop, noise=np.asarray(1.0))).compute_moments()

    @suppress_float_warnings
    def compute_moments(self) -> Moments:
        """Return the variance, and the two integrals over the band whose ratio is the mean square frequency."""
        arrays = np.broadcast_arrays(*collect_arrays(self))
        shape = arrays[0].shape
        # A contour plot or a family of curves repeats each loop many times.
        unique_arrays, inverse_indices = np.unique(np.reshape(arrays, (len(arrays), -1)), axis=1, return_inverse=True)
        unique_residuals = replace_arrays(self, unique_arrays)
        band_variance, second_moment = _compute_band_moments(unique_residuals)
        variance = band_variance + _compute_tail_variance(unique_residuals)
        indices = inverse_indices.reshape(shape)
        return Moments(variance[indices], band_variance[indices], second_moment[indices])


@cache
def _build_tail_rule() -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """Return nodes and weights on the ray 1 + t·e^(−iπ/4), t > 0, in units of `band_limit_hz`.

    This is the trapezoidal rule in ln t, with double-exponential ends. It is nearly uniform up to t = 100, which is
    the largest ratio of a corner frequency to an automatic band.
    """
    step = 0.25
    x = np.arange(-4.0, 9.0, step)
    lower, upper = np.exp(-1 - x), np.exp(x - 6)
    offsets = np.exp(x - lower + upper - 0.25j * np.pi)
    return 1 + offsets, step * offsets * (1 + lower + upper)


def _compute_tail_variance(residual: ResidualJitter) -> Array:
    """Return the variance in rad² above `band_limit_hz`, for 1-D arrays. It is 0 where no tail is included."""
    variance = np.zeros(residual.band_limit_hz.size)
    indices = np.flatnonzero((residual.tail_weight > 0) & (residual.loop.phase_margin_rad > 0))
    for start in range(0, indices.size, _TAIL_BLOCK_SIZE):
        block = indices[start : start + _TAIL_BLOCK_SIZE]
        variance[block] = _integrate_tail(map_arrays(residual, itemgetter((block, None))))
    return variance


def _integrate_tail(residual: ResidualJitter) -> Array:
    """Return ∫ residual df from `band_limit_hz` to infinity, for stable loops whose arrays are columns.

    A delay makes the integrand oscillate without end. But with G = L·e^(−sτ), |E|² = Re[(1 − G)/(1 + G)]/(1 − |L|²),
    and the function under Re has no pole in the lower half plane to the right of the crossover. So the path is rotated
    into that half plane, where the delay's factor decays.
    """
    loop = residual.loop
    nodes, weights = _build_tail_rule()
    # The spectra are rational functions, and so take complex frequencies too.
    frequency: NDArray[Any] = residual.band_limit_hz * nodes
    real, imaginary = loop.compute_open_loop(frequency)
    squared_gain = real**2 + imaginary**2
    delayed_gain = real + 1j * imaginary
    if loop.delay_s.any():
        delayed_gain = delayed_gain * np.exp(-2j * np.pi * loop.delay_s * frequency)
    density: NDArray[Any] = squared_gain * loop.noise**2
    # A table ends at or below an automatic `band_limit_hz`.
    if isinstance(residual.vibration, LorentzianSpectrum):
        density = density + residual.vibration.compute_density(frequency)
    integrand = density * (1 - delayed_gain) / ((1 + delayed_gain) * (1 - squared_gain))
    integral = np.einsum("pn,n->p", integrand, weights)
    return np.asarray(integral.real * residual.band_limit_hz.ravel())


def _compute_band_moments(residual: ResidualJitter) -> Array:
    """Return both moments of a residual whose arrays are 1-D, shaped (2, loops)."""
    is_stable = residual.loop.phase_margin_rad > 0
    is_well_damped = _is_well_damped(residual)
    moments = np.full((2, is_stable.size), np.inf)
    if is_well_damped.any():
        for block in np.array_split(np.flatnonzero(is_well_damped), 1 + is_well_damped.sum() // 64):
            moments[:, block] = _integrate_by_fixed_rule(map_arrays(residual, itemgetter(block)))
    is_resonant = is_stable & ~is_well_damped
    if is_resonant.any():
        resonant = map_arrays(residual, itemgetter(is_resonant))
        moments[:, is_resonant] = [
            apply_to_model_blocks(partial(_integrate_adaptively, power=power), resonant, block_size=128)
            for power in (0, 2)
        ]
    if isinstance(residual.vibration, TabulatedSpectrum) and is_stable.any():
        stable = map_arrays(residual, itemgetter(is_stable))
        moments[:, is_stable] += _compute_table_moments(residual.vibration, stable.loop, stable.band_limit_hz)
    return moments


def _compute_smooth_density(residual: ResidualJitter, frequency_hz: Array) -> Array:
    """Return the residual spectrum without tabulated vibration, which `_compute_table_moments` integrates."""
    if isinstance(residual.vibration, LorentzianSpectrum):
        return residual.compute_density(frequency_hz)
    return residual.loop.compute_gains(frequency_hz).noise * residual.loop.noise**2


def _is_well_damped(residual: ResidualJitter) -> Mask:
    """Return where the fixed rule is accurate to 1e-7: no sharp resonance, fast ripple or very low-frequency pole."""
    loop, limit_hz = residual.loop, residual.band_limit_hz
    min_pole_hz = loop.bandwidth_hz / np.maximum(2 * loop.damping, 1)
    is_well_damped = (loop.phase_margin_rad > 0.5) & (loop.delay_s * limit_hz < 2) & (min_pole_hz > 1e-3 * limit_hz)
    if isinstance(residual.vibration, LorentzianSpectrum):
        return is_well_damped & (residual.vibration.corner_hz > 1e-5 * limit_hz)
    return is_well_damped


@cache
def _get_fixed_rule() -> tuple[Array, Array]:
    """Return the nodes as fractions of the band limit, and the weights of both moments."""
    edges = np.exp(np.concatenate([[-np.inf], np.arange(-13.0, -7.5), np.linspace(-7.5, 0, 31)]))
    nodes, weights = get_gauss_legendre_rule(8)
    frequency_fractions = (edges[:-1] + np.diff(edges) * nodes).ravel()
    weights = (np.diff(edges) * weights).ravel()
    return frequency_fractions, np.array([weights, weights * frequency_fractions**2])


def _integrate_by_fixed_rule(residual: ResidualJitter) -> Array:
    """Return both moments of `_compute_smooth_density` by the fixed rule, shaped (2, loops)."""

    def to_column(values: Array) -> Array:
        # Parameters that are equal for all loops are evaluated once.
        if values.min() == values.max():
            return values[:1, None]
        return values[:, None]

    frequency_fractions, weights = _get_fixed_rule()
    columns = map_arrays(residual, to_column)
    sums = np.einsum(
        "kn,pn->kp", weights, _compute_smooth_density(columns, columns.band_limit_hz * frequency_fractions)
    )
    return sums * [residual.band_limit_hz, residual.band_limit_hz**3]


def _integrate_adaptively(residual: ResidualJitter, power: int) -> Array:
    """Return ∫ f^power·`_compute_smooth_density` df, by adaptive quadrature in ln f."""

    def compute_integrand(log_frequency: Array, indices: Indices) -> Array:
        frequency = np.exp(log_frequency)
        return _compute_smooth_density(map_arrays(residual, itemgetter(indices)), frequency) * frequency ** (power + 1)

    log_limit, crossover = np.log(residual.band_limit_hz), np.log(residual.loop.crossover_hz)
    corner = np.log(residual.vibration.corner_hz) if isinstance(residual.vibration, LorentzianSpectrum) else crossover
    low = np.minimum(np.minimum(corner, crossover), log_limit) - 20
    resonance = crossover + _RESONANCE_BREAKPOINTS * np.minimum(residual.loop.phase_margin_rad, 0.25)
    breakpoints = np.vstack([low, low + 12, corner - 3, corner, corner + 3, resonance, log_limit - 1, log_limit])
    return integrate(compute_integrand, np.clip(breakpoints, low, log_limit), max_panels=2048)


def _compute_table_moments(table: TabulatedSpectrum, loop: TrackingLoop, band_limit_hz: Array) -> Array:
    """Return both moments of the residual of `table`'s vibration, shaped (2, loops)."""
    # Loops whose limits lie past the table's end then share one set of lines.
    band_limit_hz = np.minimum(band_limit_hz, table.knots_hz[-1])
    moments = np.empty((2, band_limit_hz.size))
    has_sharp_resonance = loop.phase_margin_rad < _MIN_RESOLVED_MARGIN_RAD

    def fill_moments(points: Indices, lines: SpectralLines) -> None:
        loops = map_arrays(loop, lambda array: array[points, None])
        residual_variance = loops.compute_gains(lines.frequency_hz).vibration * lines.variance
        moments[0, points] = residual_variance.sum(axis=1)
        moments[1, points] = (residual_variance * lines.frequency_hz**2).sum(axis=1)

    for limit_hz in np.unique(band_limit_hz[~has_sharp_resonance]).tolist():
        points = np.flatnonzero((band_limit_hz == limit_hz) & ~has_sharp_resonance)
        lines = table.discretize_up_to(limit_hz)
        for block in np.array_split(points, 1 + points.size // 16):
            fill_moments(block, lines)
    for point in np.flatnonzero(has_sharp_resonance):
        # A sharp resonance gets additional cells, concentrated at the crossover.
        margin = loop.phase_margin_rad[point]
        log_offsets = margin / 4 * np.sinh(np.linspace(-1, 1, 301) * np.arcsinh(1 / margin))
        fill_moments(
            np.array([point]),
            table.discretize_up_to(float(band_limit_hz[point]), loop.crossover_hz[point] * np.exp(log_offsets)),
        )
    return moments
