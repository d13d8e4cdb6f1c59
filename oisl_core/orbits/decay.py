"""Decay detection: the age at which a satellite's SGP4 elements become invalid.

SGP4's error code covers one instant. Its drag is a polynomial in time, which can carry a satellite through the Earth
and out again, so a satellite is treated as decayed from the first failure on, counted from its epoch in either
direction.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oisl_core.orbits.catalogue import DRAG, ECCENTRICITY, EPOCH, MOTION, WGS72_MU_M3_S2
from oisl_core.orbits.times import JULIAN_DAY_ZERO
from oisl_core.physics.numerics.arrays import Array, Mask, suppress_float_warnings

# WGS 72's values, as SGP4 uses them.
_EARTH_RADIUS_KM = 6378.135
_MU_KM3_S2 = WGS72_MU_M3_S2 / 1e9
_MAX_RADIUS_OVER_APOGEE = 1.2
# Ages in days, from a minute to three centuries. A passage through the Earth lasts for several of these steps.
_AGE_GRID_DAYS = 1.1 ** np.arange(200) / 1440
# SGP4 deviates from the osculating ellipse by less than this, so a higher perigee cannot touch the ground.
_GUARD_HEIGHT_KM = 40.0
# An interval that may contain a failure is scanned at this step, or at a longer one to limit the sample count.
_SCAN_DAYS = 30 / 86_400
_SCAN_BATCH_SIZE = 720
_MAX_SCAN_BATCHES = 200
# Past this period, in minutes, SGP4 adds the Sun and the Moon, which can lower an eccentric orbit's perigee.
_DEEP_SPACE_MINUTES = 225


def build_sgp4_record(elements: list[float]) -> Any:
    """Return an SGP4 `Satrec` for one row of `elements`. Propagation mutates it, so it is not thread-safe."""
    from sgp4.api import WGS72, Satrec

    epoch, drag, *orbit = elements
    record = Satrec()
    record.sgp4init(WGS72, "i", 0, epoch, drag, 0.0, 0.0, *orbit)
    return record


def _compute_semi_major_axis_km(elements: Array) -> Array:
    """Return the semi-major axis, by Kepler's third law."""
    return np.cbrt(_MU_KM3_S2 / (elements[..., MOTION] / 60) ** 2)


def compute_max_radius_km(elements: Array) -> Array:
    """Return the radius beyond which SGP4's drag term has diverged, though SGP4 reports no error."""
    return _MAX_RADIUS_OVER_APOGEE * _compute_semi_major_axis_km(elements) * (1 + elements[..., ECCENTRICITY])


def has_failed(errors: NDArray[np.uint8], position_km: Array, limit_km: Array) -> Mask:
    """Return a mask of unusable SGP4 results: an error code, or a position that is NaN or beyond `limit_km`."""
    return (errors != 0) | ~(np.einsum("...i,...i->...", position_km, position_km) < limit_km**2)


def is_before_decay(elements: Array, ages_days: Array) -> Mask:
    """Return whether SGP4 is valid from each epoch up to `ages_days`, which is shaped (satellites, times)."""
    is_valid = np.ones(ages_days.shape, bool)
    for index in np.flatnonzero(_is_at_risk(elements, np.abs(ages_days).max(axis=1, initial=0.0))).tolist():
        for sign in (1, -1):
            ages = sign * ages_days[index]
            requested_ages = ages[ages > 0]
            if requested_ages.size:
                is_valid[index] &= ages < _find_lifetime_days(
                    elements[index], sign, requested_ages.min(), requested_ages.max()
                )
    return is_valid


@suppress_float_warnings
def _is_at_risk(elements: Array, days: Array) -> Mask:
    """Return whether each satellite might fail within `days` of its epoch. Only those few are searched."""
    axis = _compute_semi_major_axis_km(elements) / _EARTH_RADIUS_KM
    eccentricity = elements[:, ECCENTRICITY]
    # In Earth radii. SGP4's atmosphere has the density (42 km/(height − 78 km))⁴, here taken at the perigee throughout.
    height = axis * (1 - eccentricity) - 1 - (78 + _GUARD_HEIGHT_KM) / _EARTH_RADIUS_KM
    density = (42 / _EARTH_RADIUS_KM / height) ** 4
    altitude_loss = 2 * np.abs(elements[:, DRAG]) * density * elements[:, MOTION] * axis**2 * 1440 * days
    has_lunisolar_risk = (elements[:, MOTION] < 2 * np.pi / _DEEP_SPACE_MINUTES) & (eccentricity > 0.1)
    # The polynomial diverges once `altitude_loss` is a quarter of the height. Drag may also take the
    # eccentricity below −0.001, but that decrease is linear, so the failure is permanent.
    return (height < 100 / _EARTH_RADIUS_KM) | (altitude_loss > 0.05 * height) | has_lunisolar_risk


@suppress_float_warnings
def _find_lifetime_days(elements: Array, sign: int, min_age: float, max_age: float) -> float:
    """Return the days from the epoch to the first failure, forwards for a `sign` of 1 and backwards for −1.

    The result is exact only between `min_age` and `max_age`. Otherwise it is on the correct side of that interval.
    """
    record = build_sgp4_record(elements.tolist())
    limit_km = compute_max_radius_km(elements)
    day, fraction = divmod(float(elements[EPOCH]), 1)

    def propagate_to(ages: Array) -> tuple[Mask, Array, Array]:
        whole_days = np.full(ages.size, JULIAN_DAY_ZERO + day)
        errors, position, velocity = record.sgp4_array(whole_days, fraction + sign * ages)
        return has_failed(errors, position, limit_km), position, velocity

    grid_ages = np.append(0.0, _AGE_GRID_DAYS[: np.searchsorted(_AGE_GRID_DAYS, max_age) + 2])
    failed, position, velocity = propagate_to(grid_ages)
    grid_failure_age = grid_ages[failed.argmax()] if failed.any() else np.inf
    if grid_failure_age <= min_age:
        return float(grid_failure_age)
    perigee, apogee = _compute_apsides_km(position, velocity)
    needs_scan = failed | ~(perigee > _EARTH_RADIUS_KM + _GUARD_HEIGHT_KM) | ~(apogee < limit_km - _GUARD_HEIGHT_KM)
    if not needs_scan.any():
        return np.inf
    start = grid_ages[max(int(needs_scan.argmax()) - 2, 0)]
    scan_failure_age = _find_first_failure(
        lambda ages: propagate_to(ages)[0], start, stop=min(grid_failure_age, max_age)
    )
    return float(min(grid_failure_age, scan_failure_age))


def _find_first_failure(has_failed_at: Callable[[Array], Mask], start: float, stop: float) -> float:
    """Return the first age in days at which SGP4 fails, in a scan from start to stop; infinite if it never does."""
    earliest = np.inf
    step = max(_SCAN_DAYS, (stop - start) / (_SCAN_BATCH_SIZE * _MAX_SCAN_BATCHES))
    for first in np.arange(start, stop, step * _SCAN_BATCH_SIZE):
        ages = first + step * np.arange(_SCAN_BATCH_SIZE + 1)
        # After a failure, the step before it is scanned twice more, each time more finely.
        for _ in range(3):
            failed = has_failed_at(ages)
            if not failed.any():
                break
            index = failed.argmax()
            earliest = min(earliest, ages[index])
            ages = np.linspace(ages[max(index - 1, 0)], ages[index], 50)
        else:
            return earliest
    return earliest


def _compute_apsides_km(position: Array, velocity: Array) -> tuple[Array, Array]:
    """Return the osculating perigee and apogee radii, from rows of positions in km and velocities in km/s."""
    radius2 = (position * position).sum(axis=1)
    speed2 = (velocity * velocity).sum(axis=1)
    radial_product = (position * velocity).sum(axis=1)
    axis = 1 / (2 / np.sqrt(radius2) - speed2 / _MU_KM3_S2)
    eccentricity = np.sqrt(np.maximum(1 - (radius2 * speed2 - radial_product**2) / (_MU_KM3_S2 * axis), 0.0))
    return axis * (1 - eccentricity), axis * (1 + eccentricity)
