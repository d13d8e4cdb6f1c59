"""Models of the loss against pointing angle: a Gaussian, and the main lobe of a diffraction pattern.

An angle u is in units of the half-angle to 1/e². The functions take u², in which every loss is smooth at the axis.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from oisl_core.physics.numerics.arrays import Array, evaluate_polynomial, suppress_float_warnings

# The main lobe is modelled down to this amplitude, which is −60 dB in power.
CUTOFF_AMPLITUDE = 1e-3
CUTOFF_DEPTH = -2 * math.log(CUTOFF_AMPLITUDE)
_MAX_NEWTON_STEPS = 60
# Newton's method converges quadratically, so a relative step below this leaves only rounding error.
_CONVERGED_STEP = 1e-8
# The intervals of the table that starts an inversion. With this many, one step of Newton's method usually ends it.
_INVERSE_INTERVAL_COUNT = 2**14


class Lobe(Protocol):
    """The loss in nepers, as an increasing function of u²."""

    @property
    def breakpoints(self) -> tuple[Array | float, ...]:
        """The values of u² at which the loss is not smooth."""

    def compute_depth(self, squared_angle: Array) -> Array:
        """Return the loss in nepers at `squared_angle`."""

    def compute_slope(self, squared_angle: Array) -> Array:
        """Return d(depth)/d(u²) at `squared_angle`."""

    def find_squared_angle(self, depth: Array) -> Array:
        """Return the smallest u² at which the loss reaches `depth`, which must not be negative."""


@dataclass(frozen=True, eq=False)
class GaussianLobe:
    """The `Lobe` exp(−2u²)."""

    @property
    def breakpoints(self) -> tuple[Array | float, ...]:
        return ()

    def compute_depth(self, squared_angle: Array) -> Array:
        return 2 * squared_angle

    def compute_slope(self, squared_angle: Array) -> Array:
        return np.asarray(2.0)

    def find_squared_angle(self, depth: Array) -> Array:
        return depth / 2


@dataclass(frozen=True, eq=False)
class MainLobe:
    """The `Lobe` of a diffraction pattern, whose side lobes carry no data.

    Up to `squared_cutoff`, the amplitude is 1 − t·B(t), with t = u²/`squared_cutoff`. `coefficients` are those of the
    polynomial B, from the highest power down. The cutoff is at −60 dB, or at the first minimum if that comes earlier.
    Past it the loss starts from at least 60 dB, and grows as a Gaussian's does.
    """

    squared_cutoff: Array | float
    coefficients: tuple[Array | float, ...]

    @property
    def breakpoints(self) -> tuple[Array | float, ...]:
        return (self.squared_cutoff,)

    @property
    def _cutoff_depth(self) -> Array:
        """The loss just inside the cutoff."""
        return -2 * np.log1p(-np.asarray(sum(self.coefficients)))

    def _compute_drop(self, t: Array) -> Array:
        """Return 1 − amplitude."""
        return t * evaluate_polynomial(self.coefficients, t)

    def _compute_drop_slope(self, t: Array) -> Array:
        """Return d(1 − amplitude)/dt."""
        degree = len(self.coefficients)
        slope = 0 * t + degree * self.coefficients[0]
        for index, coefficient in enumerate(self.coefficients[1:], start=1):
            slope *= t
            slope += (degree - index) * coefficient
        return slope

    def compute_depth(self, squared_angle: Array) -> Array:
        ratio = squared_angle / self.squared_cutoff
        if np.all(ratio < 1):
            return -2 * np.log1p(-self._compute_drop(ratio))
        excess = squared_angle - self.squared_cutoff
        depth = -2 * np.log1p(-self._compute_drop(np.minimum(ratio, 1.0)))
        return np.where(excess > 0, np.maximum(depth, CUTOFF_DEPTH) + 2 * excess, depth)

    def compute_slope(self, squared_angle: Array) -> Array:
        ratio = squared_angle / self.squared_cutoff
        t = np.minimum(ratio, 1.0)
        slope = 2 * self._compute_drop_slope(t) / (1 - self._compute_drop(t)) / self.squared_cutoff
        # After a first minimum the loss jumps, so the depths in between have no probability density.
        is_at_jump = (np.abs(ratio - 1) < 1e-12) & (self._cutoff_depth < CUTOFF_DEPTH)
        return np.where(is_at_jump, np.inf, np.where(ratio > 1, 2.0, slope))

    @suppress_float_warnings
    def find_squared_angle(self, depth: Array) -> Array:
        cutoff_depth = self._cutoff_depth
        is_inside = depth < cutoff_depth
        inside_depth = np.where(is_inside, depth, 0.0)
        target_drop = -np.expm1(-inside_depth / 2)
        if isinstance(self.coefficients[0], np.ndarray):
            # The drop is concave in t, so Newton's method converges from the Gaussian's angle.
            guess = np.minimum(inside_depth / 2 / self.squared_cutoff, 1.0)
        else:
            guess = _interpolate_inverse(tuple(map(float, self.coefficients)), target_drop)
        t = self._invert_drop(target_drop, guess)
        excess_depth = depth - np.maximum(cutoff_depth, CUTOFF_DEPTH)
        return np.where(is_inside, t * self.squared_cutoff, self.squared_cutoff + np.maximum(excess_depth, 0.0) / 2)

    def _invert_drop(self, drop: Array, guess: Array) -> Array:
        """Return the t at which 1 − amplitude equals `drop`, by Newton's method from `guess`."""
        t = guess
        for _ in range(_MAX_NEWTON_STEPS):
            step = (drop - self._compute_drop(t)) / np.maximum(self._compute_drop_slope(t), 1e-12)
            t = np.minimum(np.maximum(t + step, t / 2), 1.0)
            if not (np.abs(step) > _CONVERGED_STEP * t).any():
                break
        return t


@lru_cache(maxsize=8)
def _get_inverse_table(coefficients: tuple[float, ...]) -> tuple[Array, Array]:
    """Return t/drop at the midpoints of equal intervals of the drop, and its differences."""
    drops = (np.arange(_INVERSE_INTERVAL_COUNT) + 0.5) / _INVERSE_INTERVAL_COUNT * sum(coefficients)
    ratios = MainLobe(1.0, coefficients)._invert_drop(drops, guess=drops / coefficients[-1]) / drops
    return ratios, np.diff(ratios)


def _interpolate_inverse(coefficients: tuple[float, ...], drop: Array) -> Array:
    """Return an estimate of the t at which a `MainLobe` with scalar `coefficients` has `drop`."""
    ratios, differences = _get_inverse_table(coefficients)
    position = drop * (_INVERSE_INTERVAL_COUNT / sum(coefficients)) - 0.5
    index = np.clip(position, 0, differences.size - 1).astype(np.intp)
    return np.asarray(np.minimum(drop * (ratios[index] + (position - index) * differences[index]), 1.0))
