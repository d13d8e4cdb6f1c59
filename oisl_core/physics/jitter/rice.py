"""Rice's distribution: the distance r from the origin of a point with unit σ on both axes and the bias μ.

With x = μ²/2 and y = r²/2, its density and its tail are both e^(−x−y) times a power series in xy with positive terms.
The coefficients depend only on the bias, so a moderate xy costs a fraction of SciPy's general functions.
"""

import math

import numpy as np

from oisl_core.physics.numerics.arrays import Array, evaluate_polynomial, suppress_float_warnings
from oisl_core.physics.optics.aperture import compute_log_rice_cdf

# The series are used up to these values of xy and x.
_MAX_PRODUCT = 400.0
_MAX_HALF_BIAS_SQUARED = 18.0
_SERIES_ERROR = 1e-17
# exp is many times slower where it underflows.
_MIN_EXPONENT = -700.0
_MIN_DENSITY = 1e-300


@suppress_float_warnings
def compute_rice_pdf(radius: Array, bias: Array) -> Array:
    """Return the density r·exp(−(r² + μ²)/2)·I₀(rμ), which with no bias μ is Rayleigh's. `radius` is at least 1-D."""
    density = radius * np.exp(np.maximum(-((radius - bias) ** 2) / 2, _MIN_EXPONENT))
    density[density < _MIN_DENSITY] = 0.0
    if not bias.any():
        return density
    argument = radius * bias
    product = argument**2 / 4
    is_outside = ~(product <= _MAX_PRODUCT)
    product[is_outside] = 0.0
    scaled_bessel = _sum_series(product, 0.0) * np.exp(-np.abs(argument))
    if is_outside.any():
        from scipy.special import i0e

        scaled_bessel[is_outside] = i0e(argument[is_outside])
    return density * scaled_bessel


@suppress_float_warnings
def compute_rice_sf(radius: Array, bias: Array) -> Array:
    """Return P(r > `radius`), which is Marcum's Q₁(`bias`, `radius`)."""
    x, y = bias**2 / 2, radius**2 / 2
    product = x * y
    is_outside = ~((product <= _MAX_PRODUCT) & (x <= _MAX_HALF_BIAS_SQUARED))
    total = _sum_series(np.where(is_outside, 0.0, product), np.where(x <= _MAX_HALF_BIAS_SQUARED, x, 0.0))
    # e^(−x−y) is applied as two factors, since it can underflow where the tail does not.
    root_factor = np.exp(np.maximum((x + y) / -2, _MIN_EXPONENT))
    exceedance = np.asarray(total * root_factor * root_factor)
    if is_outside.any():
        radius, bias = np.broadcast_arrays(radius, bias)
        exceedance[is_outside] = _compute_sf_by_symmetry(radius[is_outside], bias[is_outside])
    return np.minimum(exceedance, 1.0)


def _sum_series(product: Array, x: Array | float) -> Array:
    """Return Σₖ qₖ·`product`ᵏ/k!², with qₖ = 1 + x·qₖ₊₁/(k + 1). With x = 0, that is I₀(2√product)."""
    coefficients = []
    coefficient: Array | float = 0.0
    for k in range(_find_degree(float(product.max(initial=0.0)), float(np.max(x, initial=0.0))), -1, -1):
        coefficient = coefficient * x * (k + 1) + 1 / math.factorial(k) ** 2
        coefficients.append(coefficient)
    return evaluate_polynomial(coefficients, product)


def _find_degree(product: float, x: float) -> int:
    """Return the degree after which the terms of `_sum_series`, grouped by their power of x, are negligible."""
    degree, term, bessel_term, total = 0, 1.0, 1.0, 1.0
    while term >= _SERIES_ERROR * total:
        degree += 1
        bessel_term *= product / degree**2
        term = term * x / degree + bessel_term
        total += term
    return degree


def _compute_sf_by_symmetry(radius: Array, bias: Array) -> Array:
    """Return Q(a, b) = 1 − Q(b, a) + exp(−(a − b)²/2)·I₀ₑ(ab), in which nothing cancels."""
    from scipy.special import i0e

    mirrored = np.exp(compute_log_rice_cdf(bias, bias=radius))
    return mirrored + np.exp(-((bias - radius) ** 2) / 2) * i0e(bias * radius)
