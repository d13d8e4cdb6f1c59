"""Positions and velocities from SGP4 (WGS 72) or from ephemerides, in the TEME frame, in metres and seconds."""

from datetime import datetime
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from oisl_core.orbits.catalogue import ELEMENT_COLUMNS, EPOCH, Catalogue
from oisl_core.orbits.decay import build_sgp4_record, compute_max_radius_km, has_failed, is_before_decay
from oisl_core.orbits.times import DAY_S, DAY_ZERO, JULIAN_DAY_ZERO
from oisl_core.orbits.visibility import States
from oisl_core.physics.numerics.arrays import Array

_BATCH_SIZE = 4096
_JULIAN_DAY_J2000 = 2_451_545.0


def propagate(elements: Array, start: datetime, seconds: Array) -> tuple[Array, Array]:
    """Return SGP4 positions in m and velocities in m/s, `seconds` after `start`, shaped (satellites, times, 3).

    They are NaN from the moment that a satellite decays or fails to propagate.
    """
    from sgp4.api import SatrecArray

    elapsed = start - DAY_ZERO
    fraction = (elapsed.seconds + elapsed.microseconds / 1e6 + seconds) / DAY_S
    julian_days = np.full(fraction.shape, JULIAN_DAY_ZERO + elapsed.days)
    positions = np.empty((len(elements), seconds.size, 3))
    velocities = np.empty_like(positions)
    for first in range(0, len(elements), _BATCH_SIZE):
        batch = slice(first, first + _BATCH_SIZE)
        records = [*map(build_sgp4_record, elements[batch].tolist())]
        errors, position_km, velocity_km_s = SatrecArray(records).sgp4(julian_days, fraction)
        ages = elapsed.days + fraction - elements[batch, EPOCH, None]
        is_valid = ~has_failed(errors, position_km, compute_max_radius_km(elements[batch])[:, None])
        has_position = is_valid.any(axis=1)
        is_valid[has_position] &= is_before_decay(elements[batch][has_position], ages[has_position])
        to_metres = np.where(is_valid, 1e3, np.nan)[..., None]
        positions[batch], velocities[batch] = position_km * to_metres, velocity_km_s * to_metres
    return positions, velocities


@lru_cache(maxsize=2)
def _propagate_cached(elements: bytes, start: datetime, seconds: float) -> tuple[Array, Array]:
    """Call `propagate` for one instant, with caching, since most edits change a terminal and no orbit."""
    states = propagate(np.frombuffer(elements).reshape(-1, ELEMENT_COLUMNS), start, np.array([seconds]))
    for array in states:
        array.flags.writeable = False
    return states


def compute_satellite_states(catalogue: Catalogue, indices: ArrayLike, start: datetime, seconds: Array) -> States:
    """Return the states of the satellites at `indices`, by SGP4 or ephemeris, shaped (satellites, times, 3)."""
    indices = np.asarray(indices)
    uses_sgp4 = indices < len(catalogue.elements)
    if uses_sgp4.all():
        if seconds.size == 1 and indices.size > 1:
            return States(*_propagate_cached(catalogue.elements[indices].tobytes(), start, float(seconds[0])))
        return States(*propagate(catalogue.elements[indices], start, seconds))
    positions = np.empty((indices.size, seconds.size, 3))
    velocities = np.empty_like(positions)
    sgp4_indices = indices[uses_sgp4]
    elements = catalogue.elements[sgp4_indices]
    positions[uses_sgp4], velocities[uses_sgp4] = propagate(elements, start, seconds)
    for row, index in enumerate(indices.tolist()):
        ephemeris = catalogue.get_ephemeris(index)
        if ephemeris:
            positions[row], velocities[row] = ephemeris.compute_states(start, seconds)
    return States(positions, velocities)


def compute_greenwich_angle(days: float) -> float:
    """Return the angle in rad from TEME's x axis to Greenwich, at the day number `days`. UT1 is taken as UTC."""
    from sgp4.propagation import gstime

    return gstime(JULIAN_DAY_ZERO + days)


def compute_sun_direction(days: ArrayLike) -> Array:
    """Return the unit vector to the Sun, shaped (…, 3), at `days` as `to_days` counts them.

    This is the Astronomical Almanac's low-precision formula, which is accurate to about 0.01°.
    """
    days_since_j2000 = np.asarray(days) + (JULIAN_DAY_ZERO - _JULIAN_DAY_J2000)
    anomaly = np.radians(357.528 + 0.9856003 * days_since_j2000)
    longitude = np.radians(
        280.460 + 0.9856474 * days_since_j2000 + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    )
    obliquity = np.radians(23.439 - 4e-7 * days_since_j2000)
    return np.stack(
        [np.cos(longitude), np.cos(obliquity) * np.sin(longitude), np.sin(obliquity) * np.sin(longitude)], axis=-1
    )
