"""The exact integral of a Gaussian beam over a circular detector: the paper's channel before it is approximated.

In units of w/2, with the offset a and the detector's radius b, it is the Rice distribution function

    h = 1 − Q₁(a, b) = ∫₀ᵇ x·exp(−(x² + a²)/2)·I₀(ax) dx,

where Q₁ is Marcum's Q. The private functions take 1-D arrays of a as `offset` and b as `edge`. Their numerical methods
are original.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from oisl_core.physics.numerics.arrays import (
    Array,
    Mask,
    apply_in_blocks,
    evaluate_polynomial,
    get_gauss_legendre_rule,
    suppress_float_warnings,
)
from oisl_core.physics.optics.beam import FarField, PointDetector

# An integrand that has decayed by this many nepers is negligible at double precision.
_E_FOLDS = 40.0
# ln of the smallest float.
_LOG_MIN_FLOAT = -745.0
# Above this value of b²/2, the equivalent radius is effectively infinite.
_MAX_HALF_EDGE_SQUARED = 200.0
# Above this a·b, the detector's edge is straight enough for a Gauss–Hermite rule of this size along it.
_MIN_HERMITE_PRODUCT = 100.0
_HERMITE_NODE_COUNT = 12
_BLOCK_SIZE = 8192
# Up to this many points, the power series keeps the shape of b, and so computes its coefficients once for each b.
_MAX_BROADCAST_SIZE = 65_536


@dataclass(frozen=True, eq=False)
class Aperture:
    """The `Profile` for any size of beam and detector.

    `radius_m` is the beam's 1/e² radius w. `power_fraction` is the fraction of the transmitted power in that beam.
    """

    radius_m: Array
    detector_radius_m: Array
    power_fraction: Array | float = 1.0

    @property
    def peak(self) -> Array:
        """A0 = power_fraction·(1 − exp(−2·w_d²/w²)), with w_d the detector's radius."""
        return -self.power_fraction * np.expm1(-0.5 * self._edge**2)

    @property
    def breakpoints_m(self) -> tuple[Array, ...]:
        inner = np.maximum(self.detector_radius_m - 3 * self.radius_m, 0.0)
        return inner, np.where(inner > 0, self.detector_radius_m + 3 * self.radius_m, 0.0)

    @property
    def equivalent_radius_m(self) -> Array:
        """w_eq, such that h = A0·exp(−2r²/w_eq²) near the axis: w_eq² = w²·(eˢ − 1)/s, with s = 2·w_d²/w²."""
        return self.radius_m * _compute_widening(self._edge)

    @property
    def _edge(self) -> Array:
        """b, the detector's radius in units of w/2."""
        return 2 * self.detector_radius_m / self.radius_m

    def compute_log_gain(self, offset_m: Array) -> Array:
        offset, edge = np.asarray(offset_m * (2 / self.radius_m)), np.asarray(self._edge)
        if 0 < np.broadcast(offset, edge).size <= _MAX_BROADCAST_SIZE and _uses_series(offset, edge).all():
            log_gain, _ = _sum_power_series(offset, edge, with_slope=False)
        else:
            log_gain = apply_in_blocks(_compute_log_gain, offset, edge, block_size=_BLOCK_SIZE)
        return np.log(self.power_fraction) + log_gain

    def compute_log_slope(self, offset_m: Array) -> Array:
        return (
            apply_in_blocks(_compute_log_slope, 2 * offset_m / self.radius_m, self._edge, block_size=_BLOCK_SIZE)
            * 2
            / self.radius_m
        )

    @suppress_float_warnings
    def find_offset(self, gain: Array) -> Array:
        log_gain = np.maximum(np.log(gain / self.power_fraction), _LOG_MIN_FLOAT)
        return apply_in_blocks(_find_offset, log_gain, self._edge, block_size=_BLOCK_SIZE) * self.radius_m / 2

    def attenuate(self, factor: Array) -> Self:
        return replace(self, power_fraction=self.power_fraction * factor)

    def approximate_far_field(self) -> FarField:
        unit_detector = PointDetector(np.asarray(1.0), self.equivalent_radius_m)
        curvature = np.square((self.detector_radius_m / self.radius_m) ** 2) / 6
        return unit_detector.approximate_far_field()._replace(curvature=curvature)


def _compute_widening(edge: Array) -> Array:
    """Return w_eq/w."""
    s = np.clip(edge**2 / 2, 1e-300, _MAX_HALF_EDGE_SQUARED)
    return np.sqrt(np.expm1(s) / s)


def compute_log_rice_cdf(radius: Array, *, bias: Array, sigma: Array | float = 1.0) -> Array:
    """Return ln P(r ≤ radius) = ln(1 − Q₁(bias/σ, radius/σ)) for a Rice distribution, with lengths in any one unit."""
    return Aperture(radius_m=np.asarray(2 * sigma), detector_radius_m=radius).compute_log_gain(bias)


def _compute_log_gain(offset: Array, edge: Array) -> Array:
    return _compute_log_gain_and_slope(offset, edge, with_slope=False)[0]


@suppress_float_warnings
def _compute_log_gain_and_slope(offset: Array, edge: Array, with_slope: bool = True) -> tuple[Array, Array]:
    """Return ln h and −d(ln h)/da = b·I₁(ab)·exp(−(a² + b²)/2)/h. The slope is valid only if `with_slope`."""
    uses_series = _uses_series(offset, edge)
    if uses_series.all():
        return _sum_power_series(offset, edge, with_slope)
    log_gain, slope = np.empty(offset.shape), np.empty(offset.shape)
    if uses_series.any():
        log_gain[uses_series], slope[uses_series] = _sum_power_series(
            offset[uses_series], edge[uses_series], with_slope
        )
    offset, edge = offset[~uses_series], edge[~uses_series]
    wide_log_gain = _compute_wide_detector_log_gain(offset, edge)
    log_gain[~uses_series] = wide_log_gain
    if with_slope:
        from scipy.special import i1e

        slope[~uses_series] = edge * i1e(offset * edge) * np.exp(-((offset - edge) ** 2) / 2 - wide_log_gain)
    return log_gain, slope


@suppress_float_warnings
def _uses_series(offset: Array, edge: Array) -> Mask:
    return (edge < 2) & (offset * edge < 10)


@suppress_float_warnings
def _sum_power_series(offset: Array, edge: Array, with_slope: bool) -> tuple[Array, Array]:
    """Return ln h and −d(ln h)/da, from h = e^(−x−y)·Σⱼ yʲ/j!·Σ_{k<j} xᵏ/k!, with x = a²/2 and y = b²/2.

    A typical small detector needs only a few terms. That is much faster than SciPy's general function, and avoids
    importing scipy.special, which takes 0.25 s, before the first plot. `offset` and `edge` may have any shapes
    that broadcast.
    """
    x, y = offset**2 / 2, edge**2 / 2
    product = x * y
    term_count = _count_series_terms(float(product.max()), float(y.max()))
    # The sum over y is Σₖ qₖ·(xy)ᵏ/(k!·(k+1)!), with qₖ = 1 + y·qₖ₊₁/(k+2). With every qₖ = 1, it is 2·I₁(ab)/(ab).
    bessel_coefficients, coefficients = [], []
    factor = np.zeros(y.shape)
    for k in range(term_count - 1, -1, -1):
        factor = 1 + factor * y * (1 / (k + 2))
        bessel_coefficients.append(1 / (math.factorial(k) * math.factorial(k + 1)))
        coefficients.append(factor * bessel_coefficients[-1])
    total = evaluate_polynomial(coefficients, product)
    slope = offset * evaluate_polynomial(bessel_coefficients, product) / total if with_slope else offset
    return np.log(y * total) - x - y, slope


def _count_series_terms(product: float, y: float) -> int:
    """Return the j at which the power series' term is below 1e-16 of the first, for x·y = `product`."""
    j, term, last_part = 1, 1.0, 1.0
    while term >= 1e-16:
        j += 1
        last_part *= product / (j * (j - 1))
        term = term * y / j + last_part
    return j


def _compute_wide_detector_log_gain(offset: Array, edge: Array) -> Array:
    """Return ln h, as the noncentral χ² distribution function with 2 degrees of freedom."""
    from scipy.special import chndtr

    # chndtr sums a series that grows long for large arguments, and gives 0 deep in the tail.
    uses_chndtr = (edge < 8) & (offset < edge + 8)
    uses_neumann = (offset >= edge + 8) & (edge < 0.6 * offset) & (offset < 1e100)
    uses_quadrature = ~uses_chndtr & ~uses_neumann
    result = np.empty(offset.shape)
    result[uses_chndtr] = np.log(chndtr(edge[uses_chndtr] ** 2, 2, offset[uses_chndtr] ** 2))
    if uses_neumann.any():
        result[uses_neumann] = _sum_neumann_series(offset[uses_neumann], edge[uses_neumann])
    if uses_quadrature.any():
        offset, edge = offset[uses_quadrature], edge[uses_quadrature]
        log_mass = np.empty(offset.shape)
        uses_hermite = (offset * edge > _MIN_HERMITE_PRODUCT) & (offset + edge < 1e100)
        log_mass[uses_hermite] = _integrate_log_mass_along_edge(offset[uses_hermite], edge[uses_hermite])
        log_mass[~uses_hermite] = _integrate_log_mass_beyond_edge(offset[~uses_hermite], edge[~uses_hermite])
        result[uses_quadrature] = np.where(offset >= edge, log_mass, np.log1p(-np.exp(log_mass)))
    return result


def _sum_neumann_series(offset: Array, edge: Array) -> Array:
    """Return ln h for a large offset, from Neumann's series h = exp(−(a² + b²)/2)·Σₖ (b/a)ᵏ·Iₖ(ab), k ≥ 1.

    Each term follows from the two before it. That recurrence is stable as long as (b/a)² + 2k/a² is below 1, and by
    then the terms are negligible.
    """
    from scipy.special import i0e, i1e

    ratio = edge / offset
    ratio_squared = ratio**2
    per_order = 2 / offset**2
    previous_term = i0e(offset * edge)
    term = ratio * i1e(offset * edge)
    total = term.copy()
    # Term k is at most (b/a)ᵏ⁻¹ of the first.
    term_count = int(np.ceil(_E_FOLDS / -np.log(ratio.max())))
    for k in range(1, term_count):
        previous_term, term = term, ratio_squared * previous_term - k * per_order * term
        total += term
    return np.log(total) - (offset - edge) ** 2 / 2


def _integrate_log_mass_beyond_edge(offset: Array, edge: Array) -> Array:
    """Return ln h if the beam's centre is off the detector, else ln(1 − h), by Gauss quadrature from the edge."""
    from scipy.special import i0e

    nodes, weights = get_gauss_legendre_rule(32)
    gap = np.abs(offset - edge)
    interval_width = 2 * _E_FOLDS / (np.hypot(gap, np.sqrt(2 * _E_FOLDS)) + gap)
    is_off_detector = offset >= edge
    interval_width = np.where(is_off_detector, np.minimum(interval_width, edge), interval_width)
    step = interval_width * nodes
    x = edge + np.where(is_off_detector, -step, step)
    integral = interval_width * np.sum(weights * x * np.exp(-step * (gap + step / 2)) * i0e(offset * x), axis=0)
    return np.where(np.isinf(gap), -np.inf, np.log(integral) - gap**2 / 2)


@cache
def _get_half_hermite_rule() -> tuple[Array, Array]:
    """Return the squares of the positive nodes of a standard normal, and their weights, as columns."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(_HERMITE_NODE_COUNT)
    return nodes[nodes > 0, None] ** 2, weights[nodes > 0, None] / weights.sum()


def _integrate_log_mass_along_edge(offset: Array, edge: Array) -> Array:
    """Return the result of `_integrate_log_mass_beyond_edge` for a large a·b, from far fewer nodes.

    At a distance y from the line through both centres, the edge has receded by b − √(b² − y²), and the mass beyond it
    is a normal tail. In y, that integrand is nearly normal with the variance b/a.
    """
    from scipy.special import erfcx

    squared_nodes, weights = _get_half_hermite_rule()
    recession = squared_nodes / (offset * (1 + np.sqrt(1 - squared_nodes / (offset * edge))))
    gap = np.abs(offset - edge)
    distance = gap + np.where(offset >= edge, recession, -recession)
    terms = weights * erfcx(distance / math.sqrt(2)) * np.exp(squared_nodes / 2 - offset * recession)
    return np.log(np.sqrt(edge / offset) * terms.sum(axis=0)) - gap**2 / 2


def _compute_log_slope(offset: Array, edge: Array) -> Array:
    return _compute_log_gain_and_slope(offset, edge)[1]


def _find_offset(log_gain: Array, edge: Array) -> Array:
    """Return the offset a for `log_gain`, by Newton's method. ln h is concave, so steps from above never overshoot."""
    depth = np.log(-np.expm1(-(edge**2) / 2)) - log_gain
    # Both are upper bounds on the offset. The second is close for a small detector.
    gaussian_offset = np.sqrt(2 * depth)
    upper_bound = np.minimum(edge + gaussian_offset, _compute_widening(edge) * gaussian_offset)
    offset = np.where(depth > 0, upper_bound, 0.0)
    active_indices = np.flatnonzero(depth > 0)
    for _ in range(100):
        if not active_indices.size:
            break
        current_log_gain, slope = _compute_log_gain_and_slope(offset[active_indices], edge[active_indices])
        residual = current_log_gain - log_gain[active_indices]
        step = residual / slope
        step[~np.isfinite(step)] = 0.0
        previous = offset[active_indices]
        offset[active_indices] = np.maximum(previous + step, previous / 2)
        # |d²(ln h)/da²| ≤ 1, so the next step is at most step²/(2·slope).
        is_converged = (step**2 <= 1e-14 * slope * previous) | (np.abs(step) <= 1e-10 * previous)
        active_indices = active_indices[~is_converged & (np.abs(residual) > 1e-15)]
    return offset
