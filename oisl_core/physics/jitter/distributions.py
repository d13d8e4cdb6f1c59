"""Distributions of the radial offset between the beam's centre and the detector."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from oisl_core.physics.jitter import beckmann
from oisl_core.physics.jitter.rice import compute_rice_sf
from oisl_core.physics.numerics.arrays import Array, Indices, Mask, apply_in_blocks, suppress_float_warnings
from oisl_core.physics.numerics.quadrature import integrate

# Takes offsets shaped (nodes, panels), and each panel's point index.
Integrand = Callable[[Array, Indices], Array]

# Past this many σ the normal density underflows.
_UNDERFLOW_SIGMAS = 38.0
# Jitter below this fraction of the bias is lost in the bias's rounding.
NEGLIGIBLE_SIGMA_PER_BIAS = 1e-10
# Radii, in standard deviations from the rms radius, between which the density is smooth.
_BULK_BREAKPOINT_SIGMAS = np.array([[-7.0], [-2.5], [0.0], [3.0], [9.0]])
_ANGLES = np.linspace(0, 2 * np.pi, 256, endpoint=False)[:, None]
_COS, _SIN = np.cos(_ANGLES), np.sin(_ANGLES)


class RadialDistribution(Protocol):
    """The distribution of the offset r, in metres."""

    def pdf(self, offset_m: Array) -> Array:
        """Return f_R(r), per metre."""

    def sf(self, offset_m: Array) -> Array:
        """Return P(r > `offset_m`), computed directly so that a small probability keeps its precision."""

    def isf(self, probability: Array) -> Array:
        """Return the offset in m that r exceeds with this probability."""

    def compute_partial_mean(
        self, function: Integrand, limit_m: Array, breakpoints_m: Array, *, is_increasing: bool, has_steps: bool = False
    ) -> Array:
        """Return E[function(r)·1{r ≤ limit_m}]. The distribution's arrays and `limit_m` are 1-D.

        `function` is monotone, and `is_increasing` if it grows with r. It changes fastest near `breakpoints_m`, which
        are shaped (breakpoints, points); with `has_steps`, it may be close to a step function there.
        """


class _Shape(NamedTuple):
    """Beckmann parameters in units of the wider σ, in the argument order of the `beckmann` module."""

    sigma_narrow: Array
    mean_wide: Array
    mean_narrow: Array


class _Standardized(NamedTuple):
    """A Beckmann distribution as a scale and a shape. Where `is_static`, the offset equals the bias."""

    is_static: Mask
    scale_m: Array
    shape: _Shape


@dataclass(frozen=True, eq=False)
class Beckmann:
    """The Beckmann distribution of r = √(x² + y²), for independent normal x and y, each with its own σ and bias.

    The Rice distribution (equal σ) and Hoyt's (no bias) are cases of it.
    """

    sigma_x_m: Array
    sigma_y_m: Array
    bias_x_m: Array
    bias_y_m: Array

    @property
    def _bias(self) -> Array:
        return np.hypot(self.bias_x_m, self.bias_y_m)

    @suppress_float_warnings
    def _standardize(self) -> _Standardized:
        sigma_wide_m = np.maximum(self.sigma_x_m, self.sigma_y_m)
        is_static = sigma_wide_m <= NEGLIGIBLE_SIGMA_PER_BIAS * self._bias + 1e-100
        is_usable = ~is_static & (sigma_wide_m < 1e100)
        x_is_wide = self.sigma_x_m >= self.sigma_y_m
        mean_x = np.where(is_usable, np.abs(self.bias_x_m) / sigma_wide_m, 0.0)
        mean_y = np.where(is_usable, np.abs(self.bias_y_m) / sigma_wide_m, 0.0)
        shape = _Shape(
            sigma_narrow=np.where(is_usable, np.minimum(self.sigma_x_m, self.sigma_y_m) / sigma_wide_m, 1.0),
            mean_wide=np.where(x_is_wide, mean_x, mean_y),
            mean_narrow=np.where(x_is_wide, mean_y, mean_x),
        )
        return _Standardized(is_static, scale_m=np.where(is_static, 1.0, np.minimum(sigma_wide_m, 1e100)), shape=shape)

    @suppress_float_warnings
    def pdf(self, offset_m: Array) -> Array:
        is_static, scale, shape = self._standardize()
        density = apply_in_blocks(
            lambda r, *shape_arrays: beckmann.pdf(r[None], *shape_arrays)[0], offset_m / scale, *shape, block_size=512
        )
        return np.where(is_static | (offset_m <= 0), 0.0, density / scale)

    @suppress_float_warnings
    def sf(self, offset_m: Array) -> Array:
        is_static, scale, shape = self._standardize()
        exceedance = apply_in_blocks(
            lambda *arrays: beckmann.compute_sf_and_pdf(*arrays)[0], offset_m / scale, *shape, block_size=1024
        )
        return np.where(offset_m > 0, np.where(is_static, self._bias > offset_m, exceedance), 1.0)

    @suppress_float_warnings
    def isf(self, probability: Array) -> Array:
        is_static, scale, shape = self._standardize()
        radius = apply_in_blocks(beckmann.isf, probability, *shape, block_size=1024)
        return np.where(is_static, self._bias, scale * radius)

    @suppress_float_warnings
    def compute_partial_mean(
        self, function: Integrand, limit_m: Array, breakpoints_m: Array, *, is_increasing: bool, has_steps: bool = False
    ) -> Array:
        is_static, scale, (sigma_narrow, mean_wide, mean_narrow) = self._standardize()
        bias = np.hypot(mean_wide, mean_narrow)
        rms_radius = np.sqrt(bias**2 + 1 + sigma_narrow**2)
        spread = np.sqrt((1 + sigma_narrow**4) / 2 + mean_wide**2 + (sigma_narrow * mean_narrow) ** 2) / rms_radius
        # A decreasing function gives the upper tail no weight. The lower tail matters if `limit_m` lies in it.
        low = np.maximum(bias - _UNDERFLOW_SIGMAS, 0.0)
        max_radius = np.hypot(mean_wide + 7, mean_narrow + 7 * sigma_narrow)
        if is_increasing:
            max_radius = max_radius + _UNDERFLOW_SIGMAS
        high = np.clip(limit_m / scale, low, max_radius)
        # With very unequal axes, the density has a ridge at the radius of the mean on the narrow axis.
        ridge = np.where(sigma_narrow < 0.3, mean_narrow + sigma_narrow * np.array([[-5.0], [5.0]]), low)
        bulk = rms_radius + spread * _BULK_BREAKPOINT_SIGMAS
        all_breakpoints = np.clip(
            np.vstack([low, high, bulk, ridge, breakpoints_m / scale]), low, np.where(is_static, low, high)
        )

        def compute_weighted_integrand(radius: Array, indices: Indices) -> Array:
            density = beckmann.pdf(radius, sigma_narrow[indices], mean_wide[indices], mean_narrow[indices])
            return density * function(radius * scale[indices], indices)

        mean = integrate(compute_weighted_integrand, all_breakpoints)
        if is_static.any():
            indices = np.flatnonzero(is_static & (self._bias <= limit_m) & (limit_m > 0))
            if indices.size:
                mean[indices] = function(self._bias[None, indices], indices)[0]
        return mean


class Rice(Beckmann):
    """The Rice distribution (equal σ on both axes). Its `sf` is Marcum's Q₁(bias/σ, r/σ), which is much faster."""

    @suppress_float_warnings
    def sf(self, offset_m: Array) -> Array:
        is_static, scale, _ = self._standardize()
        bias = np.where(is_static, 0.0, self._bias / scale)
        offset = np.minimum(offset_m / scale, 1e100)
        exceedance = compute_rice_sf(offset, bias)
        return np.where(offset_m > 0, np.where(is_static, self._bias > offset_m, exceedance), 1.0)


@dataclass(frozen=True, eq=False)
class Rayleigh:
    """Proposition 2: independent, centred normal errors of σ on each axis, so that P(r > x) = exp(−x²/(2σ²))."""

    sigma_m: Array

    @suppress_float_warnings
    def pdf(self, offset_m: Array) -> Array:
        density = offset_m / self.sigma_m**2 * self.sf(offset_m)
        return np.where((offset_m > 0) & np.isfinite(density), density, 0.0)

    @suppress_float_warnings
    def sf(self, offset_m: Array) -> Array:
        return np.where(offset_m > 0, np.exp(-((offset_m / self.sigma_m) ** 2) / 2), 1.0)

    def isf(self, probability: Array) -> Array:
        return self.sigma_m * np.sqrt(-2 * np.log(probability))

    def compute_partial_mean(
        self, function: Integrand, limit_m: Array, breakpoints_m: Array, *, is_increasing: bool, has_steps: bool = False
    ) -> Array:
        zero_bias = np.zeros(self.sigma_m.shape)
        general = Beckmann(self.sigma_m, self.sigma_m, zero_bias, zero_bias)
        return general.compute_partial_mean(function, limit_m, breakpoints_m, is_increasing=is_increasing)


@suppress_float_warnings
def compute_mean_crossing_speed(
    distribution: RadialDistribution, offset_m: Array, slope: Array, added_variance: Array
) -> Array:
    """Return the speed in Rice's crossing formula, over 2π·f_rms: E[√((slope·σ_r)² + added_variance) | r = offset].

    `slope` is the crossing quantity's change per metre of offset, and `added_variance` what other motion adds to that
    quantity. σ_r = √(σx²·cos²φ + σy²·sin²φ) is the radial jitter. `distribution` must be Rayleigh or Beckmann.
    """
    if isinstance(distribution, Rayleigh):
        return np.sqrt((slope * distribution.sigma_m) ** 2 + added_variance)
    assert isinstance(distribution, Beckmann)
    if np.all(distribution.sigma_x_m == distribution.sigma_y_m):
        return compute_mean_crossing_speed(Rayleigh(distribution.sigma_x_m), offset_m, slope, added_variance)

    def average_on_circle(
        sigma_x: Array, sigma_y: Array, bias_x: Array, bias_y: Array, r: Array, slope: Array, extra_variance: Array
    ) -> Array:
        exponents = np.nan_to_num(-(((r * _COS - bias_x) / sigma_x) ** 2) - ((r * _SIN - bias_y) / sigma_y) ** 2) / 2
        weights = np.exp(np.maximum(exponents - exponents.max(axis=0), -60.0))
        speeds = np.sqrt(slope**2 * ((sigma_x * _COS) ** 2 + (sigma_y * _SIN) ** 2) + extra_variance)
        return (weights * speeds).sum(axis=0) / weights.sum(axis=0)

    axes = distribution.sigma_x_m, distribution.sigma_y_m, distribution.bias_x_m, distribution.bias_y_m
    return apply_in_blocks(average_on_circle, *axes, offset_m, slope, added_variance, block_size=256)
