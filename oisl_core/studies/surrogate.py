"""A fast approximation of an expensive 1-D function. It falls back to the function where that is not smooth."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings

_NODE_COUNT = 12
_TOLERANCE = 2e-8
# The nodes on [−1, 1], and the matrix that turns values at them into a Chebyshev series.
_UNIT_NODES = chebyshev.chebpts1(_NODE_COUNT)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_UNIT_NODES, _NODE_COUNT - 1))


@suppress_float_warnings
def build_surrogate(function: Callable[[Array], Array], edges: Array) -> Callable[[Array], Array]:
    """Return a fast approximation of `function`, a non-negative function of a 1-D array, over the range of `edges`.

    The ascending `edges` divide that range into panels. In each, the function's logarithm is fitted with a Chebyshev
    series. A panel whose series does not converge to 2e-8 calls the function itself.
    """
    midpoints = (edges[1:] + edges[:-1]) / 2
    half_widths = np.diff(edges) / 2
    # Shaped (nodes, panels), as the coefficients are.
    nodes = midpoints + half_widths * _UNIT_NODES[:, None]
    # The edges are evaluated too, since a step may lie outside the outermost nodes.
    log_values = np.log(function(np.append(edges, nodes)))
    edge_log_values = log_values[: edges.size]
    coefficients = _TO_COEFFICIENTS @ log_values[edges.size :].reshape(nodes.shape)
    left_error = chebyshev.chebval(-1, coefficients) - edge_log_values[:-1]
    right_error = chebyshev.chebval(1, coefficients) - edge_log_values[1:]
    error = np.abs([coefficients[-2], coefficients[-1], left_error, right_error]).max(axis=0)
    is_smooth = (error < _TOLERANCE) & (half_widths > 0)

    @suppress_float_warnings
    def evaluate_surrogate(x: Array) -> Array:
        panel = np.clip(np.searchsorted(edges, x) - 1, 0, midpoints.size - 1)
        unit_x = (x - midpoints[panel]) / half_widths[panel]
        values = np.exp(chebyshev.chebval(unit_x, coefficients[:, panel], tensor=False))
        needs_fallback = ~is_smooth[panel]
        if needs_fallback.any():
            values[needs_fallback] = function(x[needs_fallback])
        return values

    return evaluate_surrogate
