"""The geometry of links at arbitrary instants, and their visibility constraints as signed functions."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from oisl_core.orbits.propagation import compute_sun_direction
from oisl_core.orbits.times import DAY_S
from oisl_core.orbits.visibility import (
    Cause,
    LatitudeLimit,
    RelativeMotion,
    States,
    VisibilityConstraints,
    compute_elevation,
    compute_relative_motion,
    compute_square_clearance_m2,
)
from oisl_core.physics.numerics.arrays import Array, Indices, Mask

# Prevents a division by zero for two satellites at one position.
_MIN_RANGE_M = 1e-6


@dataclass(frozen=True, eq=False)
class LinkGeometry:
    """Samples of links: for each, the link's index and its time in seconds after the day number `start_day`.

    `end_states` has both ends' positions and velocities, shaped (2, samples, 6). An `end` argument is 0 or 1.
    """

    links: Indices
    seconds: Array
    end_states: Array
    start_day: float

    @cached_property
    def states(self) -> States:
        """The states, with the two ends as satellites 0 and 1."""
        return States(self.end_states[..., :3], self.end_states[..., 3:])

    @cached_property
    def line_m(self) -> Array:
        """The vector from the first end to the second, shaped (samples, 3)."""
        first, second = self.states.positions
        line: Array = second - first
        return line

    @cached_property
    def range_m(self) -> Array:
        """The distance between the ends; NaN if either has no position."""
        square: Array = np.einsum("ij,ij->i", self.line_m, self.line_m)
        return np.sqrt(square)

    @cached_property
    def motion(self) -> RelativeMotion:
        """The range, the range rate and the point-ahead angle."""
        first, second = self.states.velocities
        return compute_relative_motion(self.line_m, second - first)

    @cached_property
    def slews_rad_s(self) -> tuple[Array, Array]:
        """The slew rate at each end."""
        return self.states.compute_slew_rates(0, 1)

    @cached_property
    def sun_sine_squared(self) -> Array:
        """sin² of the angle between the Sun and the line of sight, which is the same at both ends and is smooth."""
        sun = compute_sun_direction(self.start_day + self.seconds / DAY_S)
        projection_m: Array = np.einsum("ij,ij->i", self.line_m, sun)
        cosine = projection_m / np.maximum(self.range_m, _MIN_RANGE_M)
        return 1 - cosine * cosine

    def get_slew_rad_s(self, end: int) -> Array:
        """Return the slew rate at `end`."""
        return self.slews_rad_s[end]

    def compute_elevation_rad(self, end: int) -> Array:
        """Return the elevation of the other end, seen from `end`."""
        positions = self.states.positions
        return compute_elevation(positions[end], positions[1 - end])

    def compute_azimuth_rad(self, end: int) -> Array:
        """Return the azimuth of the other end, seen from `end`."""
        forward_m, left_m = self.get_horizontal_offsets_m(end)
        return np.arctan2(left_m, forward_m)

    def get_horizontal_offsets_m(self, end: int) -> tuple[Array, Array]:
        """Return the forward and the left component of the other end's position, in the frame of `end`."""
        return self._second_offsets_m if end else self._first_offsets_m

    @cached_property
    def _first_offsets_m(self) -> tuple[Array, Array]:
        return self.states.compute_horizontal_offsets_m(0, 1)

    @cached_property
    def _second_offsets_m(self) -> tuple[Array, Array]:
        return self.states.compute_horizontal_offsets_m(1, 0)


# A scalar for each sample.
LinkFunction = Callable[[LinkGeometry], Array]


def build_constraints(visibility: VisibilityConstraints, pairs: Indices) -> list[tuple[Cause, LinkFunction]]:
    """Return each limit as a smooth function that is negative while it is violated, in order of precedence.

    `pairs`, shaped (links, 2), has the catalogue indices of the links that a geometry's `links` refer to.
    """
    min_square_m2 = visibility.clear_radius_m**2
    constraints: list[tuple[Cause, LinkFunction]] = [
        (Cause.EARTH, lambda geometry: compute_square_clearance_m2(*geometry.states.positions) - min_square_m2)
    ]
    if visibility.is_failed is not None and (has_failed_end := visibility.is_failed[pairs].any(axis=1)).any():
        constraints.insert(0, (Cause.FAILED, lambda geometry: np.where(has_failed_end[geometry.links], -1.0, 1.0)))
    latitude_limit = visibility.latitude_limit
    if latitude_limit and (is_cross_plane := latitude_limit.is_cross_plane(pairs[:, 0], pairs[:, 1])).any():
        constraints += [
            (Cause.LATITUDE, partial(_compute_latitude_slack, latitude_limit, is_cross_plane, end)) for end in (0, 1)
        ]
    if visibility.max_range_m < math.inf:
        constraints.append((Cause.RANGE, lambda geometry: visibility.max_range_m - geometry.range_m))
    end_limits = (
        (Cause.MIN_LOOK, LinkGeometry.compute_elevation_rad, visibility.min_elevation_rad, 1.0),
        (Cause.MAX_LOOK, LinkGeometry.compute_elevation_rad, visibility.max_elevation_rad, -1.0),
        (Cause.SLEW, LinkGeometry.get_slew_rad_s, visibility.max_slew_rad_s, -1.0),
    )
    for cause, function, limit, sign in end_limits:
        if math.isfinite(limit):
            constraints += [(cause, partial(_compute_slack, function, end, limit, sign)) for end in (0, 1)]
    if visibility.sun_exclusion_rad:
        min_sine_squared = math.sin(visibility.sun_exclusion_rad) ** 2
        constraints.append((Cause.SUN, lambda geometry: geometry.sun_sine_squared - min_sine_squared))
    return constraints


def _compute_latitude_slack(limit: LatitudeLimit, is_cross_plane: Mask, end: int, geometry: LinkGeometry) -> Array:
    return np.where(is_cross_plane[geometry.links], limit.compute_slack(geometry.states.positions[end]), 1.0)


def _compute_slack(
    function: Callable[[LinkGeometry, int], Array], end: int, limit: float, sign: float, geometry: LinkGeometry
) -> Array:
    return sign * (function(geometry, end) - limit)
