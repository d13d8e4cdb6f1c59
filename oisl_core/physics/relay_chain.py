"""Evenly spaced relays on one circular orbit, as in the paper's cooperative system.

N hops span the straight distance L on an orbit of radius L_S.
"""

import numpy as np

from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings


def compute_hop_half_angle(distance_m: Array, orbit_radius_m: Array, hop_count: Array) -> Array:
    """Return half the angle in rad that one hop spans at the Earth's centre: arcsin(L/(2·L_S))/N."""
    return np.arcsin(distance_m / (2 * orbit_radius_m)) / hop_count


def compute_hop_range(distance_m: Array, orbit_radius_m: Array, hop_count: Array) -> Array:
    """Return the length of one hop in m, from the paper: δ = 2·L_S·sin(arcsin(L/(2·L_S))/N)."""
    return 2 * orbit_radius_m * np.sin(compute_hop_half_angle(distance_m, orbit_radius_m, hop_count))


def compute_closest_approach(distance_m: Array, orbit_radius_m: Array, hop_count: Array) -> Array:
    """Return the minimum distance in m from a hop to the Earth's centre: L_S·cos(hop half-angle). Original."""
    return orbit_radius_m * np.cos(compute_hop_half_angle(distance_m, orbit_radius_m, hop_count))


@suppress_float_warnings
def compute_range_dependent_sigma(sigma_m: Array, growth: Array, growth_distance_m: Array, hop_range_m: Array) -> Array:
    """Return the jitter in m on a hop of length δ, from the paper: σ·exp(k0·δ/d0), with k0 the growth over d0."""
    return np.where(sigma_m > 0, sigma_m * np.exp(growth * hop_range_m / growth_distance_m), 0.0)
