"""The roots of many decreasing functions at once, by the secant method inside a bracket."""

from collections.abc import Callable

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Indices

# Once the residual is below this, one more secant step ends the search.
RESIDUAL_TOLERANCE = 1e-6
_MAX_FINAL_STEP = 1e-4
_BRACKET_TOLERANCE = 1e-11
_MAX_STEPS = 100
_PURE_SECANT_STEPS = 6


def find_root(
    compute_residual: Callable[[Array, Indices], Array],
    *,
    guess: Array,
    slope: Array,
    lower_bound: Array,
    indices: Indices,
) -> Array:
    """Return the positive root of `compute_residual` at `indices`, and `guess` elsewhere. All arrays are 1-D.

    `compute_residual(x, indices)` decreases with x, at about the rate `slope` near `guess`.
    """
    root, slope = guess.copy(), slope.copy()
    lower_bounds, upper_bounds = lower_bound.copy(), np.full(root.shape, np.inf)
    previous_x, previous_residual = np.full(root.shape, np.nan), np.full(root.shape, np.nan)
    for step in range(_MAX_STEPS):
        if not indices.size:
            break
        x = root[indices]
        residual = compute_residual(x, indices)
        lower, upper = lower_bounds[indices], upper_bounds[indices]
        lower, upper = np.where(residual > 0, x, lower), np.where(residual > 0, upper, x)
        lower_bounds[indices], upper_bounds[indices] = lower, upper

        secant = (previous_residual[indices] - residual) / (x - previous_x[indices])
        local_slope = slope[indices]
        local_slope = np.where(np.isfinite(secant) & (secant > 0), secant, local_slope)
        slope[indices], previous_x[indices], previous_residual[indices] = local_slope, x, residual

        secant_x = x + residual / local_slope
        bisection_x = np.where(np.isinf(upper), 2 * x + 1e-9, (lower + upper) / 2)
        # The secant converges slowly on a step function, such as a record's tail, so later steps alternate.
        uses_secant = step < _PURE_SECANT_STEPS or step % 2 == 0
        is_bracketed = (secant_x > lower) & (secant_x < upper)
        is_converged = np.abs(residual) < RESIDUAL_TOLERANCE
        # On a plateau of the function, the last secant step could overshoot its end.
        final_x = np.where(np.abs(secant_x - x) < _MAX_FINAL_STEP * x, secant_x, x)
        next_x = np.where(is_bracketed & uses_secant, secant_x, bisection_x)
        root[indices] = np.where(is_converged, final_x, next_x)
        indices = indices[~is_converged & (upper - lower > _BRACKET_TOLERANCE * x)]
    return root
