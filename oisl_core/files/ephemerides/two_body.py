"""Two-body propagation: the reference against which an ephemeris's steps are checked."""

import numpy as np

from oisl_core.orbits.catalogue import WGS72_MU_M3_S2 as MU
from oisl_core.orbits.frames import EARTH_ROTATION_RAD_S, Frame, convert_rotating_to_inertial
from oisl_core.physics.numerics.arrays import Array

# A step is short if a circular orbit turns by less than this in it.
SHORT_STEP_RAD = 0.5
# The allowed residual of a state from the two-body orbit through its predecessor. It allows for rounding, and for
# several times the acceleration from the Earth's oblateness and from the Moon.
RESIDUAL_TOLERANCE_M = 200
_OBLATENESS_FRACTION = 0.01
_MOON_M_S2 = 1e-4
_MAX_ITERATIONS = 30
_TOLERANCE_RAD = 1e-10


def propagate_two_body(states: Array, seconds: Array) -> Array:
    """Propagate each of the inertial `states` (n, 6), in m and m/s, by its own element of `seconds`.

    It uses Lagrange's coefficients: r = f r₀ + g v₀ and v = ḟ r₀ + ġ v₀. A state that is not on an ellipse gives NaN,
    of which NumPy warns.
    """
    position, velocity = states[:, :3], states[:, 3:]
    radius = np.linalg.norm(position, axis=1)
    semi_major_axis = 1 / (2 / radius - (velocity**2).sum(axis=1) / MU)
    mean_motion = np.sqrt(MU / semi_major_axis**3)
    # e cos E and e sin E, where E is the eccentric anomaly at the start.
    e_cos = 1 - radius / semi_major_axis
    e_sin = (position * velocity).sum(axis=1) / np.sqrt(MU * semi_major_axis)
    eccentricity = np.hypot(e_cos, e_sin)
    start_anomaly = np.arctan2(e_sin, e_cos)

    anomaly = _solve_kepler_equation(start_anomaly - e_sin + mean_motion * seconds, eccentricity)
    delta_anomaly = anomaly - start_anomaly
    new_radius = semi_major_axis * (1 - eccentricity * np.cos(anomaly))

    f = 1 - semi_major_axis / radius * (1 - np.cos(delta_anomaly))
    g = seconds - (delta_anomaly - np.sin(delta_anomaly)) / mean_motion
    f_rate = -np.sqrt(MU * semi_major_axis) / (radius * new_radius) * np.sin(delta_anomaly)
    g_rate = 1 - semi_major_axis / new_radius * (1 - np.cos(delta_anomaly))
    new_position = f[:, None] * position + g[:, None] * velocity
    new_velocity = f_rate[:, None] * position + g_rate[:, None] * velocity
    return np.hstack([new_position, new_velocity])


def _solve_kepler_equation(mean_anomaly: Array, eccentricity: Array) -> Array:
    """Return the eccentric anomaly E that solves M = E - e sin E, in radians."""
    # From Danby's start, Newton's method converges at any eccentricity.
    anomaly: Array = mean_anomaly + 0.85 * eccentricity * np.sign(np.sin(mean_anomaly))
    for _ in range(_MAX_ITERATIONS):
        step = (anomaly - eccentricity * np.sin(anomaly) - mean_anomaly) / (1 - eccentricity * np.cos(anomaly))
        anomaly -= step
        if not (np.abs(step) > _TOLERANCE_RAD).any():
            break
    return anomaly


def convert_to_inertial(states: Array, times_s: Array, frame: Frame) -> Array:
    """Convert `states` from `frame` to non-rotating axes of arbitrary orientation."""
    if frame is not Frame.EARTH_FIXED:
        return states
    return convert_rotating_to_inertial(states, EARTH_ROTATION_RAD_S * times_s, EARTH_ROTATION_RAD_S)


def convert_from_inertial(inertial_states: Array, times_s: Array, frame: Frame) -> Array:
    """Convert the output of `convert_to_inertial` back to `frame`."""
    if frame is not Frame.EARTH_FIXED:
        return inertial_states
    return convert_rotating_to_inertial(inertial_states, -EARTH_ROTATION_RAD_S * times_s, -EARTH_ROTATION_RAD_S)


def compute_step_angles_rad(positions: Array, steps_s: Array) -> Array:
    """Return the angle that a circular orbit sweeps in each step, at the smaller of the step's two radii."""
    return steps_s * np.sqrt(MU / _compute_min_radii_m(positions) ** 3)


def compute_max_perturbation_m_s2(positions: Array) -> Array:
    """Return an upper bound on the perturbing acceleration in each step between `positions`."""
    return _OBLATENESS_FRACTION * MU / _compute_min_radii_m(positions) ** 2 + _MOON_M_S2


def _compute_min_radii_m(positions: Array) -> Array:
    radii_m = np.linalg.norm(positions[:, :3], axis=1)
    return np.minimum(radii_m[:-1], radii_m[1:])
