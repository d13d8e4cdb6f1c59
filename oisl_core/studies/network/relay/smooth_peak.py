"""A local search for the peaks of smooth, expensive curves, by Newton's method with finite differences."""

from collections.abc import Callable

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Mask, suppress_float_warnings

# The relative spacing of the three points that give a curve's slope and curvature.
_DIFFERENCE_STEP = 1e-3
# A search has converged once its relative step is below this. The remaining error is about that step's square.
_STEP_TOLERANCE = 3e-4
_MAX_RELATIVE_STEP = 0.25
_MAX_ITERATIONS = 8


@suppress_float_warnings
def find_local_maxima(
    function: Callable[[np.ndarray, Array], Array], start: Array, bounds: tuple[float, float]
) -> tuple[Array, Mask]:
    """Return the x of each curve's maximum near `start`, within the positive `bounds`, and whether it converged.

    `function` takes the indices of some curves and x shaped (those curves, points), and returns y of that shape.
    A maximum at a bound is returned as exactly that bound.
    """
    low, high = bounds
    x = start.copy()
    is_converged = np.zeros(x.size, bool)
    if low / (1 - _DIFFERENCE_STEP) > high / (1 + _DIFFERENCE_STEP):
        return x, is_converged
    rows = np.arange(x.size)
    for _ in range(_MAX_ITERATIONS):
        if not rows.size:
            break
        centre = np.clip(x[rows], low / (1 - _DIFFERENCE_STEP), high / (1 + _DIFFERENCE_STEP))
        points = np.outer(centre, [1 - _DIFFERENCE_STEP, 1, 1 + _DIFFERENCE_STEP]).clip(low, high)
        left, middle, right = function(rows, points).T
        # Where a curve is not concave, the step is the maximum one uphill.
        concavity = np.maximum(2 * middle - left - right, 0.0)
        step = np.clip(_DIFFERENCE_STEP * (right - left) / (2 * concavity), -_MAX_RELATIVE_STEP, _MAX_RELATIVE_STEP)
        is_valid = np.isfinite(left + middle + right + step)
        next_x = np.where(is_valid, np.clip(centre * (1 + step), low, high), x[rows])
        is_converged[rows] = is_valid & (np.abs(next_x / x[rows] - 1) < _STEP_TOLERANCE)
        x[rows] = next_x
        rows = rows[is_valid & ~is_converged[rows]]
    return x, is_converged


def count_peaks(values: Array, max_drop: float) -> np.ndarray:
    """Return the number of local maxima within `max_drop` of the highest, in each row. An end can be one."""
    padded = np.pad(values, ((0, 0), (1, 1)), constant_values=-np.inf)
    is_peak = (values > padded[:, :-2]) & (values >= padded[:, 2:])
    peak_counts: np.ndarray = (is_peak & (values >= values.max(axis=1, keepdims=True) - max_drop)).sum(axis=1)
    return peak_counts
