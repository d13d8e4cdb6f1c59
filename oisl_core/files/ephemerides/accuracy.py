"""Estimates a segment's interpolation error from its own states, and lowers an ill-conditioned degree."""

from dataclasses import replace

import numpy as np

from oisl_core.files.ephemerides.two_body import (
    compute_step_angles_rad,
    convert_from_inertial,
    convert_to_inertial,
    propagate_two_body,
)
from oisl_core.orbits.ephemeris import Indices, InterpolationMethod, Segment, interpolate_states, select_windows
from oisl_core.physics.numerics.arrays import Array

# Interpolation is ill-conditioned if it can magnify the rounding of positions by more than this.
_MAX_LEBESGUE_CONSTANT = 100
# It is replaced if it differs from a stable one by more than 1 m plus twice that one's own error.
_NEGLIGIBLE_ERROR_M = 1.0
_ERROR_FACTOR = 2
# Longer steps undersample the orbit: states a whole period apart are nearly identical.
_MAX_CROSS_VALIDATION_STEP_RAD = 2.0


def estimate_interpolation_errors_m(segment: Segment, steps: Indices) -> Array:
    """Return the estimated interpolation error at the midpoint of each of `steps`, in metres.

    Where the states are too few or too far apart to predict each other, a two-body orbit is the reference.
    """
    if len(segment.times_s) == segment.node_count:
        return _estimate_two_body_errors_m(segment, steps)
    step_errors_m = _estimate_holdout_errors_m(segment, steps)
    is_long = compute_step_angles_rad(segment.states, np.diff(segment.times_s))[steps] > _MAX_CROSS_VALIDATION_STEP_RAD
    if is_long.any():
        step_errors_m[is_long] = np.maximum(
            step_errors_m[is_long], _estimate_two_body_errors_m(segment, steps[is_long])
        )
    return step_errors_m


def stabilize_interpolation(segment: Segment, steps: Indices) -> Segment:
    """Return `segment` or, if its degree amplifies rounding errors in `steps`, a copy of a lower degree."""
    if _compute_lebesgue_constant(segment, steps) <= _MAX_LEBESGUE_CONSTANT:
        return segment
    # With very uneven steps Lagrange interpolation is stable only at degree 1; the Hermite cubic always is.
    candidates = [
        _find_max_stable_degree(segment, method, steps)
        for method in dict.fromkeys([segment.method, *InterpolationMethod])
    ]
    max_errors_m = [float(estimate_interpolation_errors_m(candidate, steps).max()) for candidate in candidates]
    best_index = 0 if max_errors_m[0] < _NEGLIGIBLE_ERROR_M else int(np.argmin(max_errors_m))
    midpoints_s = _compute_midpoints_s(segment, steps)
    differences_m = np.linalg.norm(
        (segment.interpolate(midpoints_s) - candidates[best_index].interpolate(midpoints_s))[:, :3], axis=1
    )
    is_negligible = differences_m.max() <= _NEGLIGIBLE_ERROR_M + _ERROR_FACTOR * max_errors_m[best_index]
    return segment if is_negligible else candidates[best_index]


def _find_max_stable_degree(segment: Segment, method: InterpolationMethod, steps: Indices) -> Segment:
    """Return `segment` with `method`, at the highest well-conditioned degree below its own."""
    if method is InterpolationMethod.HERMITE:
        min_degree, stride = 3, 2
    else:
        min_degree, stride = 1, 1
    stable = replace(segment, method=method, degree=min_degree)
    for degree in range(min_degree + stride, segment.degree, stride):
        higher = replace(stable, degree=degree)
        if higher.node_count == stable.node_count or _compute_lebesgue_constant(higher, steps) > _MAX_LEBESGUE_CONSTANT:
            break
        stable = higher
    return stable


def _compute_lebesgue_constant(segment: Segment, steps: Indices) -> float:
    """Return the maximum of the Lebesgue function, the gain of position errors, at the midpoints of `steps`."""
    midpoints_s = _compute_midpoints_s(segment, steps)
    nodes_s = segment.times_s[_get_window_rows(segment, midpoints_s)]
    total = np.zeros(len(steps))
    for index, node_s in enumerate(nodes_s.T):
        others_s = np.delete(nodes_s, index, axis=1)
        differences_s = node_s[:, None] - others_s
        weight = ((midpoints_s[:, None] - others_s) / differences_s).prod(axis=1)
        if segment.method is InterpolationMethod.HERMITE:
            weight = weight**2 * (1 - 2 * (midpoints_s - node_s) * (1 / differences_s).sum(axis=1))
        total += np.abs(weight)
    return float(total.max())


def _estimate_holdout_errors_m(segment: Segment, steps: Indices) -> Array:
    """Estimate each step's error from its polynomial's residual at a held-out state on each side.

    A polynomial's error at t is proportional to Π(t - tᵢ) over its nodes, squared for Hermite interpolation. That
    scales the residual at a held-out state to the midpoint of the step.
    """
    midpoints_s = _compute_midpoints_s(segment, steps)
    rows = _get_window_rows(segment, midpoints_s)
    nodes_s = segment.times_s[rows]
    power = 2 if segment.method is InterpolationMethod.HERMITE else 1
    step_errors_m = np.zeros(len(steps))
    # The residual at a state very near a node would be mostly rounding error.
    margins_s = midpoints_s - segment.times_s[steps]
    before = np.searchsorted(segment.times_s, nodes_s[:, 0] - margins_s) - 1
    after = np.searchsorted(segment.times_s, nodes_s[:, -1] + margins_s)
    last = len(segment.times_s) - 1
    has_either = (before >= 0) | (after <= last)
    for target_rows in (before, after):
        holdout_rows = np.clip(target_rows, 0, last)
        is_outside = (holdout_rows < rows[:, 0]) | (holdout_rows > rows[:, -1])
        indices = np.flatnonzero(is_outside & ((holdout_rows == target_rows) | ~has_either))
        times_s, states = segment.times_s[holdout_rows[indices]], segment.states[holdout_rows[indices]]
        predicted = interpolate_states(segment.method, nodes_s, segment.states[rows], indices, times_s)
        residuals_m = np.linalg.norm(predicted[:, :3] - states[:, :3], axis=1)
        node_ratios = ((midpoints_s[indices, None] - nodes_s[indices]) / (times_s[:, None] - nodes_s[indices])).prod(
            axis=1
        )
        previous_m, scaled_m = step_errors_m[indices], residuals_m * np.abs(node_ratios) ** power
        step_errors_m[indices] = np.fmax(previous_m, scaled_m)
    return step_errors_m


def _estimate_two_body_errors_m(segment: Segment, steps: Indices) -> Array:
    """Estimate each step's error by tabulating and interpolating the two-body orbit through its first state."""
    midpoints_s = _compute_midpoints_s(segment, steps)
    # A row per step: the times of its nodes, then its midpoint.
    times_s = np.column_stack([segment.times_s[_get_window_rows(segment, midpoints_s)], midpoints_s])
    initial_states = convert_to_inertial(segment.states[steps], segment.times_s[steps], segment.frame)
    orbits = propagate_two_body(
        np.repeat(initial_states, times_s.shape[1], axis=0), (times_s - segment.times_s[steps, None]).ravel()
    )
    orbits = convert_from_inertial(orbits, times_s.ravel(), segment.frame).reshape(*times_s.shape, 6)
    predicted = interpolate_states(segment.method, times_s[:, :-1], orbits[:, :-1], np.arange(len(steps)), midpoints_s)
    return np.nan_to_num(np.linalg.norm(predicted[:, :3] - orbits[:, -1, :3], axis=1))


def _compute_midpoints_s(segment: Segment, steps: Indices) -> Array:
    return (segment.times_s[steps] + segment.times_s[steps + 1]) / 2


def _get_window_rows(segment: Segment, times_s: Array) -> Indices:
    """Return, for each of `times_s`, a row of the indices of its polynomial's nodes."""
    rows, indices = select_windows(segment.times_s, segment.node_count, times_s)
    return rows[indices]
