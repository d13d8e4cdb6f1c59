"""The receiver's mean coupled fraction up to a loss, from one Chebyshev antiderivative for each receiver. Original."""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from oisl_core.physics.fading.receiver_pointing import ReceiverPointing
from oisl_core.physics.jitter.rice import compute_rice_pdf
from oisl_core.physics.numerics.arrays import Array, get_model_shape, map_arrays, suppress_float_warnings

_NODE_COUNT = 64
# The interval's half-width around the static error, in σ, and a bound on the probability outside it plus rounding.
_HALF_WIDTH_SIGMAS = 8.5
_ABSOLUTE_ERROR = 1e-15
# The estimated relative error up to which a mean is returned.
_TOLERANCE = 1e-9


@cache
def _get_integration_rule() -> tuple[Array, Array]:
    """Return nodes on [0, 1], and the matrix from values at them to the Chebyshev coefficients of their integral."""
    nodes = chebyshev.chebpts1(_NODE_COUNT)
    to_coefficients = np.linalg.inv(chebyshev.chebvander(nodes, _NODE_COUNT - 1))
    return (nodes[:, None] + 1) / 2, chebyshev.chebint(to_coefficients, lbnd=-1, scl=0.5)


@suppress_float_warnings
def interpolate_gated_coupling(rx_pointing: ReceiverPointing, depth: Array) -> Array:
    """Return E[exp(−D_rx)·1{D_rx ≤ `depth`}], or NaN where its estimated relative error exceeds _TOLERANCE."""
    shape = get_model_shape(rx_pointing)
    receivers = map_arrays(rx_pointing, lambda array: np.broadcast_to(array, shape).ravel())
    sigma, static_error = receivers.sigma, receivers.static_error
    start = np.maximum(static_error - _HALF_WIDTH_SIGMAS * sigma, 0.0)
    # The integrand is smooth only up to the lobe's cutoff.
    cutoff = np.sqrt(min(receivers.lobe.breakpoints, default=np.inf))
    is_truncated = static_error + _HALF_WIDTH_SIGMAS * sigma > cutoff
    width = np.minimum(static_error + _HALF_WIDTH_SIGMAS * sigma, cutoff) - start

    nodes, to_coefficients = _get_integration_rule()
    errors = start + width * nodes
    density = compute_rice_pdf(errors / sigma, static_error / sigma) / sigma
    coefficients = np.einsum("kn,np->kp", to_coefficients, width * density * np.exp(-receivers.compute_depth(errors)))
    absolute_error = np.where(width > 0, np.abs(coefficients[-4:]).sum(axis=0) + _ABSOLUTE_ERROR, np.inf)

    fraction = (rx_pointing.find_error(depth) - start.reshape(shape)) / width.reshape(shape)
    means = chebyshev.chebval(2 * np.clip(fraction, 0.0, 1.0) - 1, coefficients.reshape(-1, *shape), tensor=False)
    is_past_cutoff = is_truncated.reshape(shape) & (fraction > 1)
    return np.where((absolute_error.reshape(shape) < _TOLERANCE * means) & ~is_past_cutoff, means, np.nan)
