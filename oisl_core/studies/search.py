"""Global 1-D searches, by a grid scan and iterative refinement of the brackets that it finds.

SciPy's solvers are local and make one call per point. Here a call costs the same for a hundred points
as for one, so a few vectorized calls are faster, and no peak or root that the grid resolves is missed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings

# The points per bracket in one iteration, which narrows a peak's bracket 8 times and a transition's 16 times.
_BRACKET_POINTS = 17
_BRACKET_FRACTIONS = np.linspace(0.0, 1.0, _BRACKET_POINTS)
# A smooth peak is flat to rounding error within about 1e-8 of its position; a root can be found to the last bit.
_PEAK_ITERATIONS = 7
_ROOT_ITERATIONS = 13
# The maximum numbers of a curve's turning points and peaks that are refined.
_MAX_TURNING_POINTS = 12
_MAX_PEAKS = 3
# The relative spacing in x of the points of each parabola that refines a smooth peak.
_PARABOLA_STEPS = (1e-3, 1e-4)
# Two values within this relative tolerance differ only by rounding error.
_RELATIVE_TOLERANCE = 1e-14


def build_grid(start: float, stop: float, count: int, log: bool) -> Array:
    """Return `count` points from `start` to `stop`, spaced geometrically if `log`, and otherwise linearly."""
    return np.geomspace(start, stop, count) if log else np.linspace(start, stop, count)


def maximize(
    function: Callable[[Array], Array],
    grid: Array,
    values: Array | None = None,
    iteration_count: int = _PEAK_ITERATIONS,
) -> tuple[Array, Array]:
    """Return the x and y of each curve's maximum between the ends of `grid`.

    `function` takes x shaped (1 or curves, points) and gives y shaped (curves, points); `values` are
    those on the grid, if they are known. A maximum at an end of the grid is returned as exactly that end.
    Each of `iteration_count` iterations narrows the bracket eightfold. `grid` is 1-D, or has a row for each curve.
    """
    if values is None:
        values = function(np.atleast_2d(grid))
    grid = np.broadcast_to(grid, values.shape)
    low, high = _get_neighbours(grid, _find_highest_peaks(values))
    peak_x, peak_y = refine_maximum(function, low, high, iteration_count)
    best_index = peak_y.argmax(axis=1)[:, None]
    x = _take_at_index(peak_x, best_index)
    y = _take_at_index(peak_y, best_index)
    for end in (-1, 0):
        # Rounding error must not turn a maximum at the end into an interior peak.
        is_at_end = values[:, end] >= y - _RELATIVE_TOLERANCE * np.abs(y)
        x = np.where(is_at_end, grid[:, end], x)
        y = np.where(is_at_end, values[:, end], y)
    return x, y


@suppress_float_warnings
def maximize_smooth(function: Callable[[Array], Array], grid: Array) -> tuple[Array, Array]:
    """Return the result of `maximize` from fewer points, for expensive curves that are smooth at their peaks.

    `grid` is 1-D and positive. Two iterations bring each peak close enough for parabolic interpolation.
    """
    low, high = grid[0], grid[-1]
    x, y = maximize(function, grid, iteration_count=2)
    for step in _PARABOLA_STEPS:
        centre = np.clip(x, low / (1 - step), high / (1 + step))
        left, middle, right = function(np.clip(np.outer(centre, [1 - step, 1, 1 + step]), low, high)).T
        shift_in_steps = np.nan_to_num((left - right) / (2 * (left - 2 * middle + right)), posinf=0.0, neginf=0.0)
        vertex = np.clip(centre * (1 + step * shift_in_steps), low, high)
        vertex_y = function(vertex[:, None])[:, 0]
        is_higher = vertex_y > y + _RELATIVE_TOLERANCE * np.abs(y)
        x = np.where(is_higher, vertex, x)
        y = np.where(is_higher, vertex_y, y)
    return x, y


def _find_highest_peaks(values: Array) -> np.ndarray:
    """Return the indices of each curve's few highest peaks, shaped (curves, peaks). An end of a curve can be a peak."""
    padded = np.pad(values, ((0, 0), (1, 1)), constant_values=-np.inf)
    is_peak = (values > padded[:, :-2]) & (values >= padded[:, 2:])
    count = int(np.clip(is_peak.sum(axis=1).max(), 1, _MAX_PEAKS))
    return np.argsort(np.where(is_peak, -values, np.inf), axis=1, kind="stable")[:, :count]


def refine_maximum(
    function: Callable[[Array], Array], low: Array, high: Array, iteration_count: int = _PEAK_ITERATIONS
) -> tuple[Array, Array]:
    """Return the x and y of the maximum in each bracket from `low` to `high`, all shaped (curves, peaks).

    `function` takes x shaped (curves, points), and gives y of that shape.
    """
    for _ in range(iteration_count):
        x = _subdivide_brackets(low, high)
        y = function(x.reshape(len(x), -1)).reshape(x.shape)
        peak_index = y.argmax(axis=-1)[..., None]
        before, after = _get_neighbours(x, peak_index)
        low, high = before[..., 0], after[..., 0]
    return _take_at_index(x, peak_index), _take_at_index(y, peak_index)


@suppress_float_warnings
def estimate_peak_positions(grid: Array, values: Array) -> Array:
    """Return the x of each curve's peak, from a parabola in log x through its highest point and the two beside it.

    `grid` is geometric, and `values` is shaped (curves, points). A peak at an end of the grid is not interpolated.
    """
    peak_index = values.argmax(axis=1)[:, None]
    middle = np.take_along_axis(values, peak_index, axis=1)
    left, right = _get_neighbours(values, peak_index)
    shift_in_steps = np.nan_to_num((left - right) / (2 * (left - 2 * middle + right)))
    is_inside = (peak_index > 0) & (peak_index < grid.size - 1)
    shift_in_steps = np.where(is_inside, np.clip(shift_in_steps, -0.5, 0.5), 0.0)
    return (grid[peak_index] * (grid[1] / grid[0]) ** shift_in_steps)[:, 0]


def find_roots(function: Callable[[Array], Array], grid: Array) -> Array:
    """Return every x between the grid's ends at which `function`, of a 1-D array, changes sign."""
    x, y = insert_turning_points(function, grid, function(grid))
    crossing_indices = np.flatnonzero((y[:-1] > 0) != (y[1:] > 0))
    roots, _ = find_transitions(lambda points: function(points) > 0, x[crossing_indices], x[crossing_indices + 1])
    return roots


def find_transitions(
    get_state: Callable[[Array], Any], low: Array, high: Array, iteration_count: int = _ROOT_ITERATIONS
) -> tuple[Array, Array]:
    """Narrow each bracket from `low` to `high` to the first transition of `get_state`, a function of a 1-D array.

    Returns the last x at which the state is still that at `low`, and the first x at which it differs.
    """
    if not low.size:
        return low, high
    for _ in range(iteration_count):
        x = _subdivide_brackets(low, high)
        states = get_state(x.ravel()).reshape(x.shape)
        has_changed = states != states[:, :1]
        has_changed[:, -1] = True
        first_index = has_changed.argmax(axis=-1)[:, None]
        low = _take_at_index(x, first_index - 1)
        # Rounding may put the bracket's last point below `high`, and so on the wrong side of the transition.
        high = np.where(first_index[:, 0] == _BRACKET_POINTS - 1, high, _take_at_index(x, first_index))
    return low, high


@suppress_float_warnings
def insert_turning_points(function: Callable[[Array], Array], x: Array, y: Array) -> tuple[Array, Array]:
    """Return the curve's points `x` and `y`, with each local minimum of |y| refined and inserted.

    Two close roots can lie at such a turning point, between two grid points.
    """
    magnitude = np.abs(y)
    turning_indices = 1 + np.flatnonzero((magnitude[1:-1] < magnitude[:-2]) & (magnitude[1:-1] <= magnitude[2:]))
    if not turning_indices.size:
        return x, y
    # Rounding error creates many spurious turning points on a flat interval. Only those nearest to zero matter.
    turning_indices = turning_indices[np.argsort(magnitude[turning_indices], kind="stable")[:_MAX_TURNING_POINTS]]
    towards_zero = np.where(y[turning_indices] > 0, -1.0, 1.0)[:, None]
    extrema_x, extrema_y = refine_maximum(
        lambda points: towards_zero * function(points.ravel()).reshape(points.shape),
        x[turning_indices - 1, None],
        x[turning_indices + 1, None],
    )
    x = np.append(x, extrema_x)
    y = np.append(y, towards_zero * extrema_y)
    order = np.argsort(x, kind="stable")
    return x[order], y[order]


def _subdivide_brackets(low: Array, high: Array) -> Array:
    """Return uniformly spaced points in each bracket, along a new last axis."""
    return np.minimum(low[..., None] + (high - low)[..., None] * _BRACKET_FRACTIONS, high[..., None])


def _get_neighbours(values: Array, indices: np.ndarray) -> tuple[Array, Array]:
    """Return the values just before and after `indices` on the last axis, clamped to the ends of that axis."""
    last = values.shape[-1] - 1
    before = np.take_along_axis(values, np.maximum(indices - 1, 0), axis=-1)
    after = np.take_along_axis(values, np.minimum(indices + 1, last), axis=-1)
    return before, after


def _take_at_index(values: Array, index: np.ndarray) -> Array:
    """Return the value at one index of the last axis. `index` has a last axis of length 1, and the result has none."""
    return np.take_along_axis(values, index, axis=-1)[..., 0]
