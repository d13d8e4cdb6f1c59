"""Visibility between two satellites, and their relative motion."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from oisl_core.physics.constants import LIGHT_SPEED_M_S
from oisl_core.physics.numerics.arrays import Array, Indices, Mask, suppress_float_warnings


class Cause(IntEnum):
    """The reason why a link is down. FAILED takes precedence, then the lower value; but LATITUDE precedes RANGE."""

    NONE = 0
    DECAY = 1
    EARTH = 2
    RANGE = 3
    MIN_LOOK = 4
    MAX_LOOK = 5
    SLEW = 6
    SUN = 7
    # The equivalent of DECAY for a satellite that has an ephemeris.
    NO_EPHEMERIS = 8
    # A cross-plane link is switched off above the latitude limit.
    LATITUDE = 9
    # An end is a failed satellite.
    FAILED = 10


TERMINAL_LIMIT_CAUSES = (Cause.RANGE, Cause.MIN_LOOK, Cause.MAX_LOOK, Cause.SLEW)

# J₂·μ·R², with WGS 72's values.
_OBLATENESS_M5_S2 = 1.082616e-3 * 3.986008e14 * 6_378_135.0**2

# Selects one end of each link among the satellites of a `States`.
EndIndices = int | Indices


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("...i,...i->...", first, second)


class States:
    """Positions in m and velocities in m/s, shaped (satellites, …, 3). `first` and `second` are the ends of links.

    A satellite's frame has up along its position, left along its orbit's normal, and forward = left × up.
    """

    def __init__(self, positions: Array, velocities: Array) -> None:
        self.positions = positions
        self.velocities = velocities

    def __getitem__(self, selection: Any) -> States:
        return States(np.ascontiguousarray(self.positions[selection]), self.velocities[selection])

    @cached_property
    def _angular_velocities(self) -> Array:
        """The frames' angular velocities: the orbital rate, and a rotation about the vertical from J₂ precession."""
        position = self.positions
        momentum = np.cross(self.positions, self.velocities)
        square = _dot(position, position)
        roll = -3 * _OBLATENESS_M5_S2 * position[..., 2] * momentum[..., 2] / (square**2.5 * _dot(momentum, momentum))
        return momentum / square[..., None] + roll[..., None] * position

    @suppress_float_warnings
    def compute_slew_rates(self, first: EndIndices, second: EndIndices) -> tuple[Array, Array]:
        """Return the line of sight's angular speed in rad/s, in the rotating frames of `first` and of `second`."""
        line = self.positions[second] - self.positions[first]
        square = np.maximum(_dot(line, line), 1e-12)
        relative_velocity = self.velocities[second] - self.velocities[first]
        line_rate = np.cross(line, relative_velocity) / square[..., None]
        in_first, in_second = line_rate - self._angular_velocities[first], line_rate - self._angular_velocities[second]

        def compute_transverse_rate(angular_velocity: Array) -> Array:
            return np.sqrt(
                np.maximum(_dot(angular_velocity, angular_velocity) - _dot(angular_velocity, line) ** 2 / square, 0.0)
            )

        return compute_transverse_rate(in_first), compute_transverse_rate(in_second)

    def compute_azimuths(self, first: EndIndices, second: EndIndices) -> Array:
        """Return the azimuth in rad of the second satellite as seen from the first, from forward towards left."""
        forward_m, left_m = self.compute_horizontal_offsets_m(first, second)
        return np.arctan2(left_m, forward_m)

    @suppress_float_warnings
    def compute_horizontal_offsets_m(self, first: EndIndices, second: EndIndices) -> tuple[Array, Array]:
        """Return the forward and the left component of the second satellite's position, in the frame of the first."""
        position = self.positions[first]
        velocity = self.velocities[first]
        line = self.positions[second] - position
        square_radius = _dot(position, position)
        momentum = np.cross(position, velocity)
        momentum_norm = np.sqrt(_dot(momentum, momentum))
        # line · (momentum × position), by the vector triple product.
        forward = _dot(line, velocity) * square_radius - _dot(line, position) * _dot(position, velocity)
        return forward / (momentum_norm * np.sqrt(square_radius)), _dot(line, momentum) / momentum_norm


@suppress_float_warnings
def compute_elevation(origin: Array, target: Array) -> Array:
    """Return the angle in rad of the position `target` above the local horizontal at the position `origin`."""
    line = target - origin
    return np.arcsin(
        np.clip(_dot(line, origin) / np.sqrt(np.maximum(_dot(line, line), 1e-12) * _dot(origin, origin)), -1, 1)
    )


@suppress_float_warnings
def compute_square_clearance_m2(origin: Array, target: Array) -> Array:
    """Return the squared distance from the Earth's centre to the segment between `origin` and `target`."""
    line = target - origin
    fraction = np.fmax(-_dot(origin, line) / _dot(line, line), 0.0)
    fraction = np.fmin(fraction, 1.0)
    nearest = origin + fraction[..., None] * line
    return _dot(nearest, nearest)


@dataclass(frozen=True, eq=False)
class LatitudeLimit:
    """The geocentric latitude above which a cross-plane link is off.

    `normals` has each satellite's unit orbit normal, shaped (satellites, 3). Two satellites share a plane if their
    normals are at most `plane_tolerance_rad` apart.
    """

    max_latitude_rad: float
    normals: Array
    plane_tolerance_rad: float

    def is_cross_plane(self, first: EndIndices, second: EndIndices) -> Mask:
        """Return whether the satellites `first` and `second` are in different planes."""
        difference = self.normals[first] - self.normals[second]
        return ~(_dot(difference, difference) <= (2 * math.sin(self.plane_tolerance_rad / 2)) ** 2)

    def compute_slack(self, positions: Array) -> Array:
        """Return sin² of the limit less sin² of the latitude of `positions`, which is negative above the limit."""
        return math.sin(self.max_latitude_rad) ** 2 - positions[..., 2] ** 2 / _dot(positions, positions)


def _append_axes(mask: Mask, ndim: int) -> Mask:
    """Return a per-link `mask` with trailing axes of length 1, so that it broadcasts over time."""
    return np.reshape(mask, np.shape(mask) + (1,) * (ndim - np.ndim(mask)))


@dataclass(frozen=True, eq=False)
class VisibilityConstraints:
    """A link's limits: clearance of a sphere, range, Sun exclusion, and elevation and slew rate at both ends.

    `latitude_limit` and `is_failed`, which is None if no satellite has failed, are indexed like the catalogue.
    """

    clear_radius_m: float
    max_range_m: float = math.inf
    sun_exclusion_rad: float = 0.0
    min_elevation_rad: float = -math.inf
    max_elevation_rad: float = math.inf
    max_slew_rad_s: float = math.inf
    latitude_limit: LatitudeLimit | None = None
    is_failed: Mask | None = None

    def select_satellites(self, indices: ArrayLike) -> VisibilityConstraints:
        """Return the constraints for states that have only the satellites at `indices`, in that order."""
        limit = self.latitude_limit
        if limit is None and self.is_failed is None:
            return self
        rows = np.asarray(indices)
        return replace(
            self,
            latitude_limit=replace(limit, normals=limit.normals[rows]) if limit else None,
            is_failed=None if self.is_failed is None else self.is_failed[rows],
        )

    def compute_link_causes(
        self, states: States, first: EndIndices, second: EndIndices, sun: Array
    ) -> NDArray[np.int64]:
        """Return the first Cause that cuts each link from `first` to `second`, under all the constraints."""
        slew = None
        if self.max_slew_rad_s < math.inf:
            slew = np.maximum(*states.compute_slew_rates(first, second))
        origin, target = states.positions[first], states.positions[second]
        causes = self.compute_causes(origin, target, sun, slew)
        if limit := self.latitude_limit:
            is_above = np.minimum(limit.compute_slack(origin), limit.compute_slack(target)) < 0
            is_off = is_above & _append_axes(limit.is_cross_plane(first, second), causes.ndim)
            causes = np.where(is_off & (causes != Cause.EARTH), Cause.LATITUDE, causes)
        if self.is_failed is not None:
            has_failed_end = _append_axes(self.is_failed[first] | self.is_failed[second], causes.ndim)
            causes = np.where(has_failed_end, Cause.FAILED, causes)
        return causes

    @suppress_float_warnings
    def compute_causes(self, origin: Array, target: Array, sun: Array, slew: Array | None = None) -> NDArray[np.int64]:
        """Return the first Cause up to SUN that cuts the link of each pair of positions. `sun` is a unit vector."""
        line = target - origin
        square = _dot(line, line)
        causes = {
            Cause.DECAY: np.isnan(square),
            Cause.EARTH: compute_square_clearance_m2(origin, target) < self.clear_radius_m**2,
            Cause.RANGE: square > self.max_range_m**2,
        }
        if self.min_elevation_rad > -math.inf or self.max_elevation_rad < math.inf:
            elevations = compute_elevation(origin, target), compute_elevation(target, origin)
            causes[Cause.MIN_LOOK] = np.minimum(*elevations) < self.min_elevation_rad
            causes[Cause.MAX_LOOK] = np.maximum(*elevations) > self.max_elevation_rad
        if slew is not None:
            causes[Cause.SLEW] = slew > self.max_slew_rad_s
        if self.sun_exclusion_rad:
            causes[Cause.SUN] = np.abs(_dot(line, sun)) > math.cos(self.sun_exclusion_rad) * np.sqrt(square)
        return np.select(list(causes.values()), list(causes), Cause.NONE)

    def compute_max_range_m(self, radius_m: float) -> float:
        """Return the maximum range between satellites whose orbital radius is at most `radius_m`."""
        return min(2 * math.sqrt(max(radius_m**2 - self.clear_radius_m**2, 0.0)), self.max_range_m)


class RelativeMotion(NamedTuple):
    """The range rate is positive when the range opens. The point-ahead angle is 2·v⊥/c."""

    range_m: Array
    range_rate_m_s: Array
    point_ahead_rad: Array


@suppress_float_warnings
def compute_relative_motion(line: Array, velocity: Array) -> RelativeMotion:
    """Return the relative motion for the position difference `line` and the relative `velocity`, shaped (…, 3)."""
    distance = np.sqrt(_dot(line, line))
    direction = np.where(distance[..., None] == 0, 0.0, line / distance[..., None])
    range_rate = _dot(direction, velocity)
    transverse_velocity = velocity - range_rate[..., None] * direction
    return RelativeMotion(
        distance, range_rate, 2 * np.sqrt(_dot(transverse_velocity, transverse_velocity)) / LIGHT_SPEED_M_S
    )
