"""Detection of undeclared burns and near-duplicate states in a state table."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from oisl_core.files.ephemerides.raw_segments import format_approximate_length
from oisl_core.files.ephemerides.two_body import (
    RESIDUAL_TOLERANCE_M,
    SHORT_STEP_RAD,
    compute_max_perturbation_m_s2,
    compute_step_angles_rad,
    convert_to_inertial,
    propagate_two_body,
)
from oisl_core.orbits.frames import Frame
from oisl_core.physics.numerics.arrays import Array, Mask

# A step is instantaneous if it is under this fraction of the steps on both sides, and spans under this orbit angle.
_INSTANT_FRACTION = 0.01
_INSTANT_RAD = 0.01
# The steps on each side with which a step is compared.
_NEIGHBOUR_COUNT = 2
# Smaller jumps than these may be rounding. A time that is rounded to 1 ms moves a satellite by 8 m.
_MIN_JUMP_M_S = 0.02
_MIN_JUMP_M = 20.0
_SCATTER_FACTOR = 5


class Burn(NamedTuple):
    """A discontinuity in the step after the state at index `step`, with its formatted `size`."""

    step: int
    size: str
    is_instant: bool


def find_instantaneous_steps(times_s: Array, states: Array) -> Mask:
    """Return a mask of the steps that are so much shorter than their neighbours as to be instantaneous."""
    steps_s = np.diff(times_s)
    if len(steps_s) < 2:
        return np.zeros(len(steps_s), bool)
    windows_s = _build_windows(steps_s)
    neighbours_s = np.minimum(windows_s[:, :_NEIGHBOUR_COUNT].max(axis=1), windows_s[:, -_NEIGHBOUR_COUNT:].max(axis=1))
    return (steps_s < _INSTANT_FRACTION * neighbours_s) & (compute_step_angles_rad(states, steps_s) < _INSTANT_RAD)


def find_burns(times_s: Array, states: Array, frame: Frame) -> list[Burn]:
    """Return the steps with a velocity jump, or an instantaneous position jump, in time order.

    `states` are in SI, and `times_s` increase. With positions only, any isolated instantaneous step is a burn.
    """
    is_instant = find_instantaneous_steps(times_s, states)
    if states.shape[1] == 3:
        is_isolated = is_instant[1:-1] & ~is_instant[:-2] & ~is_instant[2:]
        return [Burn(step + 1, "", is_instant=True) for step in np.flatnonzero(is_isolated).tolist()]
    steps_s = np.diff(times_s)
    states = convert_to_inertial(states, times_s, frame)
    residuals = states[1:] - propagate_two_body(states[:-1], steps_s)
    residuals_m = np.linalg.norm(residuals[:, :3], axis=1)
    residuals_m_s = np.linalg.norm(residuals[:, 3:], axis=1)
    perturbation_m_s = compute_max_perturbation_m_s2(states) * steps_s

    velocity_jumps = is_instant & (residuals_m_s > _MIN_JUMP_M_S + perturbation_m_s)
    position_jumps = is_instant & ~velocity_jumps & (residuals_m > _MIN_JUMP_M + perturbation_m_s * steps_s)
    delta_v_m_s = _estimate_delta_v_m_s(states, steps_s, residuals[:, 3:])
    # An erroneous position also changes the two-body orbit, but displaces the satellite more than such a burn could.
    is_explained = residuals_m < RESIDUAL_TOLERANCE_M + (2 * delta_v_m_s + perturbation_m_s) * steps_s
    has_delta_v = ~is_instant & (delta_v_m_s > 0) & is_explained

    burns = [Burn(step, f"{residuals_m_s[step]:.3g} m/s", True) for step in np.flatnonzero(velocity_jumps).tolist()]
    burns += [
        Burn(step, format_approximate_length(residuals_m[step]), True)
        for step in np.flatnonzero(position_jumps).tolist()
    ]
    burns += [Burn(step, f"about {delta_v_m_s[step]:.2g} m/s", False) for step in np.flatnonzero(has_delta_v).tolist()]
    return sorted(burns)


def _estimate_delta_v_m_s(states: Array, steps_s: Array, residuals_m_s: Array) -> Array:
    """Return each step's Δv in excess of its neighbours', or 0 where perturbations or rounding may explain it.

    `residuals_m_s` are the velocity residuals from two-body motion. Perturbations vary smoothly between steps.
    """
    if len(steps_s) <= 2 * _NEIGHBOUR_COUNT:
        return np.zeros(len(steps_s))
    accelerations = residuals_m_s / steps_s[:, None]
    median_accelerations = np.median(_build_windows(accelerations), axis=-1)
    delta_v_m_s = np.linalg.norm(accelerations - median_accelerations, axis=1) * steps_s
    next_steps_s, previous_steps_s = steps_s[1:], steps_s[:-1]
    changes_m_s = np.linalg.norm(np.diff(accelerations, axis=0), axis=1) * np.minimum(next_steps_s, previous_steps_s)
    scatter_m_s = _SCATTER_FACTOR * np.median(changes_m_s)
    max_angles_rad = _build_windows(compute_step_angles_rad(states, steps_s)).max(axis=1)
    perturbation_m_s = compute_max_perturbation_m_s2(states) * max_angles_rad * steps_s
    is_outlier = delta_v_m_s > _MIN_JUMP_M_S + np.maximum(scatter_m_s, perturbation_m_s)
    return np.where(is_outlier & (max_angles_rad < SHORT_STEP_RAD), delta_v_m_s, 0.0)


def _build_windows(values: Array) -> Array:
    """Return a centred window of neighbours for each row, along a new last axis. The ends are mirrored."""
    rows = np.pad(np.arange(len(values)), _NEIGHBOUR_COUNT, mode="reflect")
    return sliding_window_view(values[rows], 2 * _NEIGHBOUR_COUNT + 1, axis=0)
