"""Conversion of states from the frames and time systems of ephemerides to those of SGP4: TEME and UTC."""

import re
from enum import Enum
from functools import cache

import numpy as np

from oisl_core.errors import InputError, quote_input
from oisl_core.orbits.times import DAY_S, JULIAN_DAY_ZERO
from oisl_core.physics.numerics.arrays import Array, Indices

# The rate of Greenwich mean sidereal time.
EARTH_ROTATION_RAD_S = 7.2921158553e-5

_OFFSET_FROM_TAI_S = {"TAI": 0.0, "TT": 32.184, "GPS": -19.0}
_TIME_SYSTEMS = {"UTC": "UTC", "TAI": "TAI", "TT": "TT", "TDT": "TT", "TDB": "TDB", "GPS": "GPS"}
# Nutation is so slow that linear interpolation between these nodes is accurate to 1e-9 rad.
_NODES_PER_DAY = 4


class Frame(Enum):
    """An Earth-centred frame. Sessions store these values, so they never change."""

    TEME = 0
    EME2000 = 1
    GCRF = 2
    EARTH_FIXED = 3
    TRUE_OF_DATE = 4
    MEAN_OF_DATE = 5


_FRAMES = {
    "TEME|TEMEOFDATE": Frame.TEME,
    "EME2000|J2000|(EARTH)?MJ2000EQ": Frame.EME2000,
    "GCR[FS]|ICRS|ICRF[123]?": Frame.GCRF,
    # The last five differ from ITRF only by polar motion, which is excluded anyway.
    "ITRS|ITRF[0-9]*|(EARTH)?FIXED|ECE?F|WGS84|TDR|GRC|GTOD|EFG|PEF": Frame.EARTH_FIXED,
    "TOD(EARTH|EQ)?|TRUEOFDATE": Frame.TRUE_OF_DATE,
    "MOD(EARTH|EQ)?|MEANOFDATE": Frame.MEAN_OF_DATE,
}
# The frames whose axes follow the date of each state.
FRAMES_OF_DATE = (Frame.TEME, Frame.TRUE_OF_DATE, Frame.MEAN_OF_DATE)


def parse_frame(name: str) -> Frame:
    """Return the frame called `name`, in any letter case. Raise InputError if it is not supported."""
    normalized_name = re.sub(r"[-_\s]", "", name.upper())
    for pattern, frame in _FRAMES.items():
        if re.fullmatch(pattern, normalized_name):
            return frame
    raise InputError(
        f"its frame is {quote_input(name)}; give TEME, EME2000, J2000, GCRF, ICRF, TOD, MOD, ITRF or Fixed"
    )


def parse_time_system(name: str) -> str:
    """Return the time system called `name`: UTC, TAI, TT, TDB or GPS. Raise InputError for any other."""
    system = _TIME_SYSTEMS.get(name.strip().upper())
    if not system:
        raise InputError(f"its time system is {quote_input(name)}; give UTC, TAI, TT, TDB or GPS")
    return system


def validate_centre(name: str) -> None:
    """Raise InputError unless `name` denotes the Earth's centre."""
    if name.strip().upper() not in ("EARTH", "399"):
        raise InputError(f"its centre is {quote_input(name)}, and only Earth orbits are supported")


def compute_elapsed_s(day: int, days: Array | Indices, seconds: Array, system: str = "UTC") -> Array:
    """Return SI seconds from the UTC midnight that starts `day`, to clock readings of `seconds` into `days`.

    Days are whole, and count as in `to_days`. A leap second is the 86 401st of its day.
    """
    if system == "TDB":
        return compute_elapsed_s(day, days, seconds - _compute_tdb_minus_tt(days + seconds / DAY_S), "TT")
    to_tai = _get_tai_minus_utc(days) if system == "UTC" else -_OFFSET_FROM_TAI_S[system]
    return (days - day) * DAY_S + (to_tai - _get_tai_minus_utc(day)) + seconds


def convert_clock_to_elapsed(day: int, clock_s: Array) -> Array:
    """Return SI seconds from the UTC midnight that starts `day`, for `clock_s` counted at 86 400 s a day."""
    return clock_s + (_get_tai_minus_utc(day + np.floor(clock_s / DAY_S)) - _get_tai_minus_utc(day))


def convert_elapsed_to_clock(day: int, elapsed_s: float, *, is_end: bool) -> float:
    """Convert `elapsed_s`, SI seconds from the UTC midnight that starts `day`, to seconds at 86 400 a day.

    That clock, like `datetime`, cannot represent a leap second. So the end of a span moves to just before one, and a
    start to just after.
    """
    days, offsets = _load_leap_seconds()
    midnights_s = (days - day) * DAY_S
    leap_offsets_s = offsets - _get_tai_minus_utc(day)
    last = max(int(np.searchsorted(midnights_s + leap_offsets_s, elapsed_s, "right")) - 1, 0)
    clock_s = float(elapsed_s - leap_offsets_s[last])
    if last + 1 == len(days):
        return clock_s
    latest_s = float(midnights_s[last + 1])
    if is_end:
        latest_s -= 1e-6
    return min(clock_s, latest_s)


def _compute_tdb_minus_tt(days: Array) -> Array:
    """Return TDB − TT at the Earth's centre, in seconds. The series is evaluated daily, accurate to 0.1 µs."""
    import erfa

    nodes = np.union1d(np.floor(days), np.floor(days) + 1)
    return np.interp(days, nodes, erfa.dtdb(JULIAN_DAY_ZERO, nodes, 0.0, 0.0, 0.0, 0.0))


def _get_tai_minus_utc(days: Array | Indices | int) -> Array:
    starts, offsets = _load_leap_seconds()
    return offsets[np.maximum(np.searchsorted(starts, days, "right") - 1, 0)]


@cache
def _load_leap_seconds() -> tuple[Array, Array]:
    """Return the days from which TAI − UTC has each value. Before 1972 its steps were fractions, which are excluded."""
    import erfa

    table = erfa.leap_seconds.get()
    table = table[table["year"] >= 1972]
    zero, days = erfa.cal2jd(table["year"], table["month"], 1)
    return zero - JULIAN_DAY_ZERO + days, table["tai_utc"].astype(float)


def convert_to_teme(frame: Frame, day: int, clock_s: Array, states: Array) -> Array:
    """Rotate rows of position and velocity from `frame` to TEME, at the finite times `clock_s` into `day`.

    UT1 is taken as UTC, with no polar motion. The rotation of TEME itself is omitted from velocities: it is under 0.1
    mm/s in a low orbit.
    """
    import erfa

    if frame is Frame.TEME:
        return states
    if frame is Frame.EARTH_FIXED:
        return convert_rotating_to_inertial(
            states, erfa.gmst82(JULIAN_DAY_ZERO + day, clock_s / DAY_S), EARTH_ROTATION_RAD_S
        )
    node_positions = (day + clock_s / DAY_S) * _NODES_PER_DAY
    before = np.floor(node_positions)
    nodes = np.unique(np.concatenate([before, before + 1]))
    matrices = _build_teme_matrices(frame, nodes / _NODES_PER_DAY)
    index = np.searchsorted(nodes, before)
    rotations = matrices[index] + (node_positions - before)[:, None, None] * (matrices[index + 1] - matrices[index])
    return np.einsum("nij,nkj->nki", rotations, states.reshape(-1, 2, 3)).reshape(-1, 6)


def _build_teme_matrices(frame: Frame, days: Array) -> Array:
    """Return matrices from `frame` to TEME: to Earth-fixed by IAU 2006/2000A, and back by SGP4's sidereal time."""
    import erfa

    tt_days = days + (_get_tai_minus_utc(days) + _OFFSET_FROM_TAI_S["TT"]) / DAY_S
    angle = erfa.era00(JULIAN_DAY_ZERO, days) - erfa.gmst82(JULIAN_DAY_ZERO, days)
    from_gcrf = erfa.rz(angle, erfa.c2i06a(JULIAN_DAY_ZERO, tt_days))
    if frame is Frame.EME2000:
        return from_gcrf @ erfa.bp06(erfa.DJ00, 0.0)[0].T
    if frame is Frame.MEAN_OF_DATE:
        return from_gcrf @ erfa.tr(erfa.pmat06(JULIAN_DAY_ZERO, tt_days))
    if frame is Frame.TRUE_OF_DATE:
        return from_gcrf @ erfa.tr(erfa.pnm06a(JULIAN_DAY_ZERO, tt_days))
    return from_gcrf


def convert_rotating_to_inertial(states: Array, angle_rad: Array, rate_rad_s: float) -> Array:
    """Convert `states` to inertial axes from axes that are rotated about z by `angle_rad`, at `rate_rad_s`."""
    x, y, z, vx, vy, vz = states.T
    vx, vy = vx - rate_rad_s * y, vy + rate_rad_s * x
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    return np.column_stack([cos * x - sin * y, sin * x + cos * y, z, cos * vx - sin * vy, sin * vx + cos * vy, vz])
