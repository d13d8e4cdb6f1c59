"""The sign of a costly, continuous function on a grid, from evaluations at a fraction of its points."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from oisl_core.physics.numerics.arrays import Array, Mask, suppress_float_warnings

Indices = NDArray[np.intp]
_NODE_SPACING = 8
_MIN_NODE_COUNT = 9
# Linear interpolation is off by an eighth of the second difference for a parabola, and by up to half at a kink.
_ERROR_PER_SECOND_DIFFERENCE = 0.5
_MIN_ERROR = 0.01


@suppress_float_warnings
def evaluate_near_level(
    evaluate: Callable[[Indices], Array], shape: tuple[int, int], level: float, is_needed: Mask
) -> Array:
    """Return a function's values on a flattened grid: exact near `level`, and interpolated elsewhere.

    `evaluate` takes flat indices. It is called for a subgrid, and then for each point with `is_needed` whose
    interpolated value is within the estimated interpolation error of `level`.
    """
    x_nodes, x_cells, x_weights = _build_axis(shape[0])
    y_nodes, y_cells, y_weights = _build_axis(shape[1])
    node_indices = np.add.outer(x_nodes * shape[1], y_nodes)
    node_values = evaluate(node_indices.ravel()).reshape(node_indices.shape)
    values = np.zeros(shape)
    errors = np.zeros(shape)
    node_errors = _estimate_errors(node_values, x_nodes, axis=0) + _estimate_errors(node_values, y_nodes, axis=1)
    for x_offset, x_weight in enumerate((1 - x_weights, x_weights)):
        for y_offset, y_weight in enumerate((1 - y_weights, y_weights)):
            corner_indices = np.ix_(x_cells + x_offset, y_cells + y_offset)
            corner = node_values[corner_indices]
            values += np.outer(x_weight, y_weight) * corner
            errors = np.maximum(errors, node_errors[corner_indices])
    flat_values = values.ravel()
    distances = np.abs(flat_values - level)
    # This is False wherever a value or its error is NaN.
    is_certain = distances > errors.ravel() + _MIN_ERROR
    uncertain_indices = np.flatnonzero(is_needed & ~is_certain)
    if uncertain_indices.size:
        flat_values[uncertain_indices] = evaluate(uncertain_indices)
    return flat_values


def _estimate_errors(node_values: Array, nodes: Indices, axis: int) -> Array:
    """Return an estimate of the interpolation error next to each node, from the curvature along `axis`."""
    widths = np.diff(nodes)
    slopes = np.diff(node_values, axis=axis) / np.expand_dims(widths, 1 - axis)
    second_differences = np.diff(slopes, axis=axis) * widths.max()
    padding = [(0, 0), (0, 0)]
    padding[axis] = (1, 1)
    padded: Array = np.pad(second_differences, padding, mode="edge")
    return _ERROR_PER_SECOND_DIFFERENCE * np.abs(padded)


def _build_axis(point_count: int) -> tuple[Indices, Indices, Array]:
    """Return the indices of the subgrid's nodes and, for each point, its cell and its fractional position in it."""
    node_count = min(max(point_count // _NODE_SPACING + 1, _MIN_NODE_COUNT), point_count)
    positions = np.linspace(0, point_count - 1, node_count)
    nodes = positions.round().astype(np.intp)
    points = np.arange(point_count)
    next_nodes = np.searchsorted(nodes, points, side="right")
    cells = np.minimum(next_nodes - 1, node_count - 2)
    widths = np.diff(nodes)
    offsets = points - nodes[cells]
    return nodes, cells, offsets / widths[cells]
