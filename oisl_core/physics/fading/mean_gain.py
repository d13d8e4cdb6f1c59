"""The mean gain under normal pointing errors, mostly in closed form, for callers that need it many times."""

from dataclasses import replace
from functools import cache

import numpy as np

from oisl_core.physics.fading.channel import Channel
from oisl_core.physics.jitter.distributions import Beckmann
from oisl_core.physics.numerics.arrays import Array, apply_to_model_blocks, recompute_where, suppress_float_warnings
from oisl_core.physics.optics.aperture import Aperture
from oisl_core.physics.optics.beam import PointDetector, Profile

# Up to this curvature, the far field's mean differs from the aperture's by about 1e-6 or less.
_MAX_CURVATURE = 1e-7
_HERMITE_NODE_COUNT = 12


@suppress_float_warnings
def compute_mean_gain(profile: Profile, distribution: Beckmann) -> Array:
    """Return E[h] with no threshold. For a telescope's main lobe, it is accurate to about 0.1%."""
    if isinstance(profile, Aperture) and np.all(distribution.sigma_x_m == distribution.sigma_y_m):
        # On average, isotropic jitter widens a Gaussian beam to √(w² + 4σ²).
        widened = replace(profile, radius_m=np.hypot(profile.radius_m, 2 * distribution.sigma_x_m))
        return np.exp(widened.compute_log_gain(np.hypot(distribution.bias_x_m, distribution.bias_y_m)))
    unit_profile, radius_m, curvature = profile.approximate_far_field()
    unit_distribution = Beckmann(
        sigma_x_m=distribution.sigma_x_m / radius_m,
        sigma_y_m=distribution.sigma_y_m / radius_m,
        bias_x_m=distribution.bias_x_m / radius_m,
        bias_y_m=distribution.bias_y_m / radius_m,
    )
    mean = profile.peak * _compute_gaussian_mean(unit_distribution)
    if not isinstance(unit_profile, PointDetector):
        unit_channel = Channel(unit_profile, _tilt_by_gaussian(unit_distribution))
        mean = mean * apply_to_model_blocks(_compute_lobe_correction, unit_channel, block_size=128)
    is_near_field = np.asarray(curvature > _MAX_CURVATURE)
    return recompute_where(
        is_near_field, np.asarray(mean), Channel.compute_ungated_mean, Channel(profile, distribution)
    )


def _compute_gaussian_mean(distribution: Beckmann) -> Array:
    """Return E[exp(−2r²)], for offsets r in units of the beam's radius."""
    x_factor, y_factor = 1 + 4 * distribution.sigma_x_m**2, 1 + 4 * distribution.sigma_y_m**2
    depth = 2 * (distribution.bias_x_m**2 / x_factor + distribution.bias_y_m**2 / y_factor)
    return np.exp(-depth) / np.sqrt(x_factor) / np.sqrt(y_factor)


def _tilt_by_gaussian(distribution: Beckmann) -> Beckmann:
    """Return the normal distribution whose density is proportional to that of `distribution` times exp(−2r²)."""
    x_factor, y_factor = 1 + 4 * distribution.sigma_x_m**2, 1 + 4 * distribution.sigma_y_m**2
    return Beckmann(
        sigma_x_m=distribution.sigma_x_m / np.sqrt(x_factor),
        sigma_y_m=distribution.sigma_y_m / np.sqrt(y_factor),
        bias_x_m=distribution.bias_x_m / x_factor,
        bias_y_m=distribution.bias_y_m / y_factor,
    )


@cache
def _get_hermite_rule() -> tuple[Array, Array]:
    """Return the nodes of a standard normal as a column, and the weights of their two-dimensional product rule."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(_HERMITE_NODE_COUNT)
    return nodes[:, None], np.outer(weights, weights) / weights.sum() ** 2


def _compute_lobe_correction(channel: Channel) -> Array:
    """Return the mean of a unit profile's gain over the Gaussian's, for a `channel` with 1-D arrays."""
    distribution = channel.distribution
    assert isinstance(distribution, Beckmann)
    nodes, weights = _get_hermite_rule()
    x = distribution.bias_x_m + distribution.sigma_x_m * nodes
    y = distribution.bias_y_m + distribution.sigma_y_m * nodes
    # The ratio is constant beyond a lobe's cutoff, so this limit only prevents cancellation.
    squared_offsets = np.minimum(x[:, None] ** 2 + y**2, 1e3)
    ratios = np.exp(channel.profile.compute_log_gain(np.sqrt(squared_offsets)) + 2 * squared_offsets)
    return np.asarray(np.einsum("xy,xyp->p", weights, ratios))
