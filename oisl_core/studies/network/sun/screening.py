"""The days on which a link between any two element sets cannot have a Sun outage.

Two near-Earth satellites with similar periods repeat their line of sight every orbit, apart from a slow drift. One
orbit is sampled in the middle of each day, and the change in the mean elements bounds the drift over that day.
"""

import math

import numpy as np

from oisl_core.orbits.catalogue import EPOCH, MOTION
from oisl_core.orbits.decay import build_sgp4_record
from oisl_core.orbits.propagation import compute_sun_direction
from oisl_core.orbits.times import DAY_S, JULIAN_DAY_ZERO
from oisl_core.orbits.trajectories import compute_node_step_s
from oisl_core.orbits.visibility import compute_square_clearance_m2
from oisl_core.physics.numerics.arrays import Array, Indices, Mask, suppress_float_warnings
from oisl_core.studies.network.constellation import Constellation

# SGP4 adds lunisolar terms below this mean motion, in radians a minute, which is a period of 225 minutes.
_MIN_MEAN_MOTION = math.tau / 225
# Above this relative drift in phase per day, the change in the mean elements could be aliased.
_MAX_DAILY_DRIFT_RAD = 1.0
_MAX_SUN_RATE_RAD_S = math.radians(1.02) / DAY_S
# A bound on the distance of the line of sight from the chord between two samples, over its maximum length.
_MAX_CHORD_ERROR = 0.01


def find_candidate_days(constellation: Constellation, pairs: Indices, day_count: int) -> Mask:
    """Return whether each of `pairs` may have an outage in each 24 h from the start, shaped (links, `day_count`)."""
    elements = constellation.catalogue.elements
    is_candidate = np.ones((len(pairs), day_count), bool)
    rows = np.flatnonzero((pairs < len(elements)).all(axis=1))
    motions = elements[pairs[rows], MOTION]
    daily_drifts_rad = np.ptp(motions, axis=1) * DAY_S / 60
    rows = rows[(motions.min(axis=1) > _MIN_MEAN_MOTION) & (daily_drifts_rad < _MAX_DAILY_DRIFT_RAD)]
    if rows.size:
        is_candidate[rows] = ~_find_clear_days(constellation, pairs[rows], day_count)
    return is_candidate


@suppress_float_warnings
def _find_clear_days(constellation: Constellation, pairs: Indices, day_count: int) -> Mask:
    """Return whether each link is certain to have no outage on each day."""
    satellites, rows = np.unique(pairs, return_inverse=True)
    elements = constellation.catalogue.elements[satellites]
    period_s = 60 * math.tau / float(elements[:, MOTION].min())
    step_s = compute_node_step_s(constellation.catalogue, satellites)
    # The extra sample covers the difference between the nodal and the mean period.
    half_count = math.ceil(period_s / step_s / 2) + 1
    middles_s = (np.arange(day_count) + 0.5) * DAY_S
    seconds = np.add.outer(middles_s, step_s * np.arange(-half_count, half_count + 1))
    positions = constellation.compute_states(seconds.ravel(), satellites).positions.reshape(-1, *seconds.shape, 3)
    sun = compute_sun_direction(constellation.compute_day_number(middles_s))[:, None]
    edge_days = constellation.compute_day_number(np.arange(day_count + 1) * DAY_S)
    mean_elements = [_compute_mean_elements(row, edge_days) for row in elements]
    has_no_position = np.isnan(positions[..., 0]).all(axis=2)
    # A satellite has no position from its decay on, counted from its epoch in either direction.
    is_absent = np.zeros_like(has_no_position)
    is_after_epoch = edge_days[:-1] > elements[:, EPOCH, None] + 1
    is_before_epoch = edge_days[1:] < elements[:, EPOCH, None] - 1
    is_absent[:, 1:] |= has_no_position[:, :-1] & is_after_epoch[:, 1:]
    is_absent[:, :-1] |= has_no_position[:, 1:] & is_before_epoch[:, :-1]

    exclusion_sine = math.sin(constellation.visibility.sun_exclusion_rad)
    is_clear: Mask = is_absent[rows].any(axis=1)
    for link, (first, second) in enumerate(rows.tolist()):
        lines_m = positions[second] - positions[first]
        ranges_m = np.linalg.norm(lines_m, axis=-1)
        rotation_rad, displacement_m = _compute_drift_bounds(mean_elements[first], mean_elements[second], period_s)
        margins_m = (ranges_m.max(axis=1) * (rotation_rad + _MAX_CHORD_ERROR) + displacement_m)[:, None]
        # In an outage, the line's component normal to the Sun is shorter than the range times `exclusion_sine`.
        normals_m = lines_m - sun * (lines_m * sun).sum(axis=-1, keepdims=True)
        min_normals_m = np.sqrt(compute_square_clearance_m2(normals_m[:, :-1], normals_m[:, 1:])) - margins_m
        max_ranges_m = np.maximum(ranges_m[:, :-1], ranges_m[:, 1:]) + margins_m
        is_clear[link] |= (min_normals_m > exclusion_sine * max_ranges_m).all(axis=1)
    return is_clear


def _compute_mean_elements(elements: Array, days: Array) -> Array:
    """Return SGP4's mean elements at the day numbers `days`, shaped (6, days); NaN where it fails.

    The rows are the semi-major axis in m, the eccentricity, the node, the argument of perigee, the argument of
    latitude, and the mean motion in rad/s.
    """
    record = build_sgp4_record(elements.tolist())
    rows = np.full((days.size, 6), np.nan)
    for index, day in enumerate(days.tolist()):
        error, _, _ = record.sgp4(JULIAN_DAY_ZERO, day)
        if not error:
            axis_m = record.am * record.radiusearthkm * 1e3
            rows[index] = axis_m, record.em, record.Om, record.om, record.om + record.mm, record.nm / 60
    return rows.T


def _compute_drift_bounds(first: Array, second: Array, period_s: float) -> tuple[Array, Array]:
    """Bound the drift of a line of sight from the middle of each day, given the mean elements of its ends.

    Returns its rotation against the Sun in rad, and its further displacement in m; NaN where there is no bound.
    """
    axis_m, _, node_rad, _, latitude_rad, motion_rad_s = second - first
    relative_rad = _compute_angle_changes(node_rad) + _compute_angle_changes(latitude_rad)
    # A change in the eccentricity vector moves a satellite by up to twice that change times the semi-major axis.
    eccentricity_change = sum(np.abs(np.diff(end[1] * np.exp(1j * end[3]))) for end in (first, second))
    apogee_m = np.maximum(first[0] * (1 + first[1]), second[0] * (1 + second[1]))[:-1]
    displacement_m = apogee_m * (relative_rad + 2 * eccentricity_change) + np.abs(np.diff(axis_m))
    is_aliased = np.abs(motion_rad_s) * DAY_S > _MAX_DAILY_DRIFT_RAD
    displacement_m[is_aliased[:-1] | is_aliased[1:]] = np.nan
    rotation_rate_rad_s = _compute_angle_changes(first[2]) / DAY_S + _MAX_SUN_RATE_RAD_S
    return rotation_rate_rad_s * (DAY_S + period_s) / 2, displacement_m


def _compute_angle_changes(angles_rad: Array) -> Array:
    """Return the absolute difference of each angle from the next, from 0 to π."""
    changes_rad: Array = np.abs((np.diff(angles_rad) + math.pi) % math.tau - math.pi)
    return changes_rad
