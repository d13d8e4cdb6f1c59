"""The distance r from the origin of a point that is normal on each axis (Beckmann's distribution).

Lengths are in units of the wider σ. `sigma_narrow` is the other σ, and `mean_wide` and `mean_narrow` are the biases μ
along the two axes. Q = r² has the moment generating function M(s) = Π (1 − 2sσ²)^(−½)·exp(sμ²/(1 − 2sσ²)), and by
Laplace inversion

    P(Q > q) = (1/2πi) ∫ M(s)·e^(−sq) ds/s.

The numerical method is original. Along a path through the integrand's saddle point there is no cancellation, so the
trapezoid rule has the same relative precision for a tail of 1e-300 as for 0.1, for any bias and any axis ratio. The
path is a hyperbola slanted to the right: between 45° and 90° from the real axis every factor decays.
"""

from functools import cache, lru_cache

import numpy as np

from oisl_core.physics.jitter.rice import compute_rice_pdf, compute_rice_sf
from oisl_core.physics.numerics.arrays import Array, round_mantissa, suppress_float_warnings

# The upper half of the path, from the saddle point, in units of the saddle's width.
_STEP = 0.1
_PATH_PARAMETER = _STEP * np.arange(68)[:, None]
_PATH_SLANT = 0.42
_PATH = _PATH_SLANT * (np.cosh(_PATH_PARAMETER) - 1) + 1j * np.sinh(_PATH_PARAMETER)
# ds/(πi), halved at the saddle, since only the upper half of the path is summed.
_PATH_WEIGHTS = (
    (np.cosh(_PATH_PARAMETER) - 1j * _PATH_SLANT * np.sinh(_PATH_PARAMETER))
    * np.where(_PATH_PARAMETER > 0, 1, 0.5)
    * _STEP
    / np.pi
)
# The results of a call with at most this many distinct cases are cached.
_MAX_CACHED_CASES = 3
# Marcum's Q is faster than the contour, but imports SciPy, so fewer isotropic cases than this do not use it.
_MIN_MARCUM_CASES = 64
# exp is many times slower where it underflows.
_MIN_EXPONENT = -700.0
# The allowed node counts of the trapezoid rule on a circle.
_CIRCLE_SIZES = (32, 64, 128, 256, 512)


@suppress_float_warnings
def compute_sf_and_pdf(radius: Array, sigma_narrow: Array, mean_wide: Array, mean_narrow: Array) -> tuple[Array, Array]:
    """Return P(r > radius) and the density of r. The arguments are 1-D."""
    radius = np.clip(radius, 1e-9 * sigma_narrow, 1e100)
    variances = np.stack([np.ones(sigma_narrow.shape), sigma_narrow**2])
    squared_means = np.stack([mean_wide, mean_narrow]) ** 2
    bias = np.hypot(mean_wide, mean_narrow)
    excess = (radius - bias) * (radius + bias)
    # Past the mean of Q the path passes right of the pole at s = 0, and gives the tail. Left of it, the tail − 1.
    is_upper_tail = excess > variances.sum(axis=0)
    # Near a large bias, q and μ² cancel and must be combined; at radii far below the bias, they must stay separate.
    is_near_bias = radius > bias / 2
    q_term = np.where(is_near_bias, excess, radius**2)

    def compute_terms(t: Array) -> tuple[Array, Array, Array]:
        """Return, for real t, an s on the chosen side of the pole, a = 1/(1 − 2sσ²), and d/ds of the exponent."""
        exp_t = np.exp(t)
        s = np.where(is_upper_tail, exp_t / (2 + 2 * exp_t), -exp_t)
        a = np.where(is_upper_tail, (1 + exp_t) / (1 + exp_t * (1 - variances)), 1 / (1 + 2 * exp_t * variances))
        mean_factor = np.where(is_near_bias, 2 * s * variances * a * (a + 1), a * a)
        return s, a, (squared_means * mean_factor).sum(axis=0) - q_term

    # The saddle point, by bisection in t.
    t = np.full(radius.shape, 10.0)
    step = 32.0
    for _ in range(17):
        s, a, slope = compute_terms(t)
        is_past = (slope + (variances * a).sum(axis=0) > 1 / s) == is_upper_tail
        t += np.where(is_past, -step, step)
        step /= 2
    s, a, slope = compute_terms(t)

    # The integrand's height at the saddle, and the saddle's width from the second derivative.
    mean_term = (squared_means * np.where(is_near_bias, 2 * s * variances * a, a)).sum(axis=0)
    log_magnitude = s * (mean_term - q_term) + np.log(a).sum(axis=0) / 2
    rates = 2 * variances * a
    curvatures = rates * squared_means * a * a
    width = 1 / np.sqrt((rates**2 / 2 + 2 * curvatures).sum(axis=0) + 1 / s**2)

    # The trapezoid rule along the path.
    displacement = width * _PATH
    wide_factor, narrow_factor = 1 - rates[0] * displacement, 1 - rates[1] * displacement
    exponent = displacement * (slope + displacement * (curvatures[0] / wide_factor + curvatures[1] / narrow_factor))
    # The product's phase runs from 0 to −227°. Rotating it by 90° avoids the square root's branch cut.
    integrand = _PATH_WEIGHTS * np.sqrt(1j) * np.exp(exponent) / np.sqrt(1j * wide_factor * narrow_factor)
    magnitude = np.exp(log_magnitude) * width
    signed_tail = np.where(magnitude > 0, magnitude * (integrand / (s + displacement)).real.sum(axis=0), 0.0)
    density = np.where(magnitude > 0, 2 * radius * magnitude * integrand.real.sum(axis=0), 0.0)
    return np.clip(np.where(is_upper_tail, signed_tail, 1 + signed_tail), 0.0, 1.0), np.maximum(density, 0.0)


@suppress_float_warnings
def pdf(radius: Array, sigma_narrow: Array, mean_wide: Array, mean_narrow: Array) -> Array:
    """Return the density of r, for `radius` shaped (nodes, points): r times the normal density's angular integral.

    The trapezoid rule on the circle is several times faster than `compute_sf_and_pdf`, which is used instead where the
    normal density varies too sharply with the angle.
    """
    if (sigma_narrow == 1).all():
        return compute_rice_pdf(radius, np.hypot(mean_wide, mean_narrow))
    precision_narrow = 1 / sigma_narrow**2
    scaled_mean_narrow = mean_narrow * precision_narrow
    max_radius = radius.max(axis=0)
    sharpness = max_radius * np.hypot(mean_wide, scaled_mean_narrow) + max_radius**2 * (precision_narrow - 1)
    points_needed = 6.5 * np.sqrt(sharpness) + 12
    size_index = np.searchsorted(_CIRCLE_SIZES, points_needed)
    density = np.empty(radius.shape)
    for index in np.flatnonzero(np.bincount(size_index)):
        mask = size_index == index
        r = radius[:, mask]
        if index == len(_CIRCLE_SIZES):
            arguments = np.broadcast_arrays(r, sigma_narrow[mask], mean_wide[mask], mean_narrow[mask])
            _, contour_density = compute_sf_and_pdf(*(argument.ravel() for argument in arguments))
            density[:, mask] = contour_density.reshape(r.shape)
            continue
        selected_mean_wide, selected_scaled_mean = mean_wide[mask], scaled_mean_narrow[mask]
        constant = -(r * r + selected_mean_wide**2 + mean_narrow[mask] * selected_scaled_mean) / 2
        weights = np.stack(
            [constant, r * selected_mean_wide, r * selected_scaled_mean, r * r * (1 - precision_narrow[mask]) / 2],
            axis=-1,
        )
        density[:, mask] = r / sigma_narrow[mask] * _average_on_circle(weights, _CIRCLE_SIZES[index])
    return density


@cache
def _get_circle_basis(size: int) -> Array:
    angles = 2 * np.pi * np.arange(size) / size
    return np.stack([np.ones(size), np.cos(angles), np.sin(angles), np.sin(angles) ** 2])


def _average_on_circle(weights: Array, size: int) -> Array:
    """Return the mean of exp(weights · (1, cos φ, sin φ, sin² φ))."""
    flat = weights.reshape(-1, 4)
    means = np.empty(len(flat))
    uniform_weights = np.full(size, 1 / size)
    # The block size that fits the processor's cache.
    block_size = 32_768 // size
    for start in range(0, len(flat), block_size):
        exponents = flat[start : start + block_size] @ _get_circle_basis(size)
        np.maximum(exponents, _MIN_EXPONENT, out=exponents)
        means[start : start + block_size] = np.exp(exponents, out=exponents) @ uniform_weights
    return np.where(means > 1e-303, means, 0.0).reshape(weights.shape[:-1])


def isf(probability: Array, sigma_narrow: Array, mean_wide: Array, mean_narrow: Array) -> Array:
    """Return the radius that r exceeds with this probability. The arguments are 1-D.

    Angular jitter has the same shape parameters at every range and power, up to rounding error. So the mantissas are
    rounded, and a few distinct cases are solved once and cached.
    """
    cases = np.vstack([probability, round_mantissa(np.array([sigma_narrow, mean_wide, mean_narrow]))])
    starts = np.flatnonzero(np.append(True, (cases[:, 1:] != cases[:, :-1]).any(axis=0)))
    # Each run of equal cases is solved once.
    runs = [tuple(case) for case in cases[:, starts].T.tolist()]
    if len(set(runs)) > _MAX_CACHED_CASES:
        radii = _solve_radius(*cases[:, starts])
    else:
        radii = np.array([_solve_radius_cached(*case) for case in runs])
    return np.repeat(radii, np.diff(starts, append=probability.size))


@lru_cache(maxsize=512)
def _solve_radius_cached(*case: float) -> float:
    return float(_solve_radius(*np.array(case)[:, None])[0])


def _solve_radius(probability: Array, sigma_narrow: Array, mean_wide: Array, mean_narrow: Array) -> Array:
    """Return the radius exceeded with `probability`, by Newton's method on ln(sf), safeguarded by bisection."""
    bias = np.hypot(mean_wide, mean_narrow)
    low = np.maximum(bias - np.sqrt(-2 * np.log1p(-probability)), 0.0)
    high = bias + np.sqrt(-2 * np.log(probability))
    uses_marcum = bias.size >= _MIN_MARCUM_CASES and (sigma_narrow == 1).all()
    radius = high.copy()
    active_indices = np.arange(high.size)
    for _ in range(100):
        current_radius, target = radius[active_indices], probability[active_indices]
        if uses_marcum:
            exceedance = compute_rice_sf(current_radius, bias[active_indices])
            density = compute_rice_pdf(current_radius, bias[active_indices])
        else:
            exceedance, density = compute_sf_and_pdf(
                current_radius, sigma_narrow[active_indices], mean_wide[active_indices], mean_narrow[active_indices]
            )
        lower, upper = low[active_indices], high[active_indices]
        high[active_indices] = np.where(exceedance <= target, current_radius, upper)
        low[active_indices] = np.where(exceedance > target, current_radius, lower)
        step = np.log(exceedance / target) * exceedance / density
        is_converged = np.abs(step) <= 1e-6 * sigma_narrow[active_indices] + 1e-15 * current_radius
        is_bracketed = (current_radius + step > low[active_indices]) & (current_radius + step < high[active_indices])
        radius[active_indices] = np.where(
            is_bracketed | is_converged, current_radius + step, (low[active_indices] + high[active_indices]) / 2
        )
        active_indices = active_indices[
            ~is_converged & (high[active_indices] - low[active_indices] > 1e-13 * current_radius)
        ]
        if not active_indices.size:
            break
    return radius
