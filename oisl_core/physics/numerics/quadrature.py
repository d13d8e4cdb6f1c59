"""Vectorized adaptive Gauss–Legendre quadrature of many 1-D integrals. The error estimate is original."""

from collections.abc import Callable
from functools import cache

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Indices, get_gauss_legendre_rule

_NODE_COUNT = 16
# Gauss's rule is exact to twice the degree that is tested here, so the error is far smaller than this.
_TOLERANCE = 3e-6
_MAX_BISECTIONS = 24


@cache
def _get_error_matrix() -> Array:
    """Return the matrix from node values to the two highest Legendre coefficients, which estimate the error."""
    nodes, weights = get_gauss_legendre_rule(_NODE_COUNT)
    degrees = np.arange(_NODE_COUNT - 2, _NODE_COUNT)
    polynomials = np.polynomial.legendre.legvander(2 * nodes[:, 0] - 1, _NODE_COUNT - 1)[:, degrees]
    return (polynomials * weights * (2 * degrees + 1)).T


def integrate(
    function: Callable[[Array, Indices], Array],
    breakpoints: Array,
    *,
    baseline: Array | float = 0.0,
    max_panels: int = 64,
) -> Array:
    """Integrate a non-negative `function` from the minimum to the maximum of each column of `breakpoints`.

    `function(x, column_indices)` receives x shaped (nodes, panels), and each panel's column index.
    `breakpoints` must bracket every narrow feature; bisection then resolves it. The tolerance is relative to the
    integral plus `baseline`. A column stops refining at `max_panels` active panels, since rounding error could
    double them indefinitely.
    """
    nodes, weights = get_gauss_legendre_rule(_NODE_COUNT)
    breakpoints = np.sort(breakpoints, axis=0)
    column_count = breakpoints.shape[1]
    rows, column_indices = np.nonzero(breakpoints[1:] > breakpoints[:-1])
    start = breakpoints[rows, column_indices]
    width = breakpoints[rows + 1, column_indices] - start
    total = np.zeros(column_count)
    for bisection_count in range(_MAX_BISECTIONS + 1):
        if not column_indices.size:
            break
        values = function(start + width * nodes, column_indices) * width
        areas = np.einsum("n,np->p", weights[:, 0], values)
        error = np.abs(np.einsum("kn,np->kp", _get_error_matrix(), values)).sum(axis=0)
        estimate = baseline + total + np.bincount(column_indices, areas, column_count)
        needs_refinement = (error > _TOLERANCE * estimate[column_indices] + 1e-305) & (
            bisection_count < _MAX_BISECTIONS
        )
        needs_refinement &= (
            2 * np.bincount(column_indices[needs_refinement], minlength=column_count)[column_indices] <= max_panels
        )
        total += np.bincount(column_indices[~needs_refinement], areas[~needs_refinement], column_count)
        start, width = start[needs_refinement], width[needs_refinement] / 2
        start = np.concatenate([start, start + width])
        width = np.tile(width, 2)
        column_indices = np.tile(column_indices[needs_refinement], 2)
    return total
