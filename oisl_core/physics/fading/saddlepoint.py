"""A closed-form approximation of the fade depth, for normal pointing errors at both ends.

Each end's loss is taken as proportional to its squared error. The depth is then a sum of four squared normal
variables, whose tail follows from Barndorff-Nielsen's saddlepoint formula.
"""

from typing import NamedTuple

import numpy as np

from oisl_core.physics.fading.receiver_pointing import ReceiverPointing
from oisl_core.physics.jitter.distributions import Beckmann, Rayleigh
from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings
from oisl_core.physics.optics.beam import Profile

_NEWTON_STEP_COUNT = 3
# The formula is singular at the mean, so a probability is clamped to at least this many σ into the tail.
_MIN_TAIL_SIGMAS = 1.0
# Each end's loss is matched at this fraction of the error that it alone exceeds with the probability.
_MATCHING_FRACTION = 0.8


class DepthEstimate(NamedTuple):
    """A fade depth in nepers, and the slope of −ln P there, per neper. The slope is not finite without jitter."""

    depth: Array
    slope: Array


@suppress_float_warnings
def approximate_fade_depth(
    profile: Profile, distribution: Beckmann | Rayleigh, rx_pointing: ReceiverPointing, probability: Array
) -> DepthEstimate:
    """Return the depth that is exceeded with `probability`: within about 1% in the far field and the main lobes."""
    from scipy.special import ndtri

    tail_sigmas = np.maximum(-ndtri(probability), _MIN_TAIL_SIGMAS)
    if isinstance(distribution, Rayleigh):
        distribution = Beckmann(distribution.sigma_m, distribution.sigma_m, np.asarray(0.0), np.asarray(0.0))
    sigma_x, sigma_y = distribution.sigma_x_m, distribution.sigma_y_m
    bias_x, bias_y = distribution.bias_x_m, distribution.bias_y_m
    offset_m = np.sqrt(bias_x**2 + bias_y**2) + _MATCHING_FRACTION * tail_sigmas * np.maximum(sigma_x, sigma_y)
    tx_depth = np.maximum(np.log(profile.peak) - profile.compute_log_gain(offset_m), 0.0)
    tx_factor = np.where(offset_m > 0, tx_depth / offset_m**2, 0.0)
    error = rx_pointing.static_error + _MATCHING_FRACTION * tail_sigmas * rx_pointing.sigma
    rx_factor = np.where(error > 0, rx_pointing.compute_depth(error) / error**2, 0.0)
    terms = [
        _SquaredNormal(tx_factor * sigma_x**2, tx_factor * bias_x**2, axis_count=1),
        _SquaredNormal(tx_factor * sigma_y**2, tx_factor * bias_y**2, axis_count=1),
        _SquaredNormal(rx_factor * rx_pointing.sigma**2, rx_factor * rx_pointing.static_error**2, axis_count=2),
    ]
    depth, slope = _solve_saddlepoint(terms, tail_sigmas)
    # The receiver's lobe is not Gaussian, so its loss is matched again at its typical error in such a fade.
    gain = np.nan_to_num(1 / (1 - 2 * terms[-1].variance * slope), nan=1.0, posinf=1.0)
    squared_error = 2 * rx_pointing.sigma**2 * gain + (rx_pointing.static_error * gain) ** 2
    mismatch = rx_pointing.compute_depth(np.sqrt(squared_error)) - rx_factor * squared_error
    return DepthEstimate(depth + mismatch, slope)


class _SquaredNormal(NamedTuple):
    """The squared length of a normal vector with `variance` on each of `axis_count` axes."""

    variance: Array
    squared_mean: Array
    axis_count: int


def _solve_saddlepoint(terms: list[_SquaredNormal], tail_sigmas: Array) -> DepthEstimate:
    """Solve w + ln(u/w)/w = `tail_sigmas`, where w² = 2(t·K′ − K), u² = t²·K″, and K(t) generates the cumulants.

    Newton's method runs on ln y, where y = s/(1 − s) and s is t over its value at the pole of K.
    """
    inverse_pole = 2 * np.maximum.reduce(np.broadcast_arrays(*(term.variance for term in terms)))
    total_variance = sum(2 * variance * (count * variance + 2 * squared) for variance, squared, count in terms)
    y = inverse_pole * tail_sigmas / np.sqrt(total_variance)
    for _ in range(_NEWTON_STEP_COUNT):
        t = y / ((1 + y) * inverse_pole)
        depth = curvature = w_squared = np.asarray(0.0)
        for variance, squared_mean, axis_count in terms:
            fraction = 2 * variance * t
            gain = 1 / (1 - fraction)
            central, noncentral = axis_count * variance * gain, squared_mean * gain * gain
            depth = depth + central + noncentral
            curvature = curvature + 2 * variance * gain * (central + 2 * noncentral)
            w_squared = w_squared + axis_count * (fraction * gain - np.log(gain)) + 2 * t * fraction * noncentral
        w, ratio_squared = np.sqrt(w_squared), t * t * curvature / w_squared
        target_w = tail_sigmas - np.log(ratio_squared) / (2 * w)
        y = y * np.exp(np.log(target_w / w) * (1 + y) / ratio_squared)
    depth = depth + (target_w - w) * w / t
    static_depth = sum(term.squared_mean for term in terms)
    return DepthEstimate(np.where(np.isfinite(depth), depth, static_depth), t)
