"""Synthetic ephemerides of circular two-body orbits, in each format.

The ascending node lies on the x axis of `frame`, which should be inertial, and `phase_rad` is the angle from the node
at `start`. Times are UTC, with no leap second among them.
"""

import math
from datetime import UTC, datetime, timedelta

EARTH_RADIUS_M = 6_378_137.0
MU_M3_S2 = 3.986004418e14
START = datetime(2026, 4, 27, tzinfo=UTC)

_TAGS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")


def compute_circular_state(altitude_m: float, inclination_rad: float, phase_rad: float, seconds: float) -> list[float]:
    """Return the position in m and the velocity in m/s."""
    radius = EARTH_RADIUS_M + altitude_m
    speed = math.sqrt(MU_M3_S2 / radius)
    angle = phase_rad + speed / radius * seconds
    cos, sin, cos_inclination, sin_inclination = (
        math.cos(angle),
        math.sin(angle),
        math.cos(inclination_rad),
        math.sin(inclination_rad),
    )
    position, velocity = (
        (cos, sin * cos_inclination, sin * sin_inclination),
        (-sin, cos * cos_inclination, cos * sin_inclination),
    )
    return [radius * component for component in position] + [speed * component for component in velocity]


def build_oem_text(
    name: str,
    altitude_m: float,
    inclination_rad: float,
    *,
    phase_rad: float = 0.0,
    start: datetime = START,
    duration_s: float = 6000,
    step_s: float = 60,
    frame: str = "EME2000",
) -> str:
    """Return a CCSDS OEM as keyword text."""
    rows = _build_oem_rows(altitude_m, inclination_rad, phase_rad, start, duration_s, step_s)
    lines = [
        "CCSDS_OEM_VERS = 2.0",
        f"CREATION_DATE = {rows[0][0]}",
        "ORIGINATOR = INVENTED",
        "",
        "META_START",
        *(f"{key} = {value}" for key, value in _build_metadata(name, frame, rows).items()),
        "META_STOP",
        "",
        *(" ".join(row) for row in rows),
    ]
    return "\n".join(lines) + "\n"


def build_oem_xml(
    name: str,
    altitude_m: float,
    inclination_rad: float,
    *,
    phase_rad: float = 0.0,
    start: datetime = START,
    duration_s: float = 6000,
    step_s: float = 60,
    frame: str = "EME2000",
) -> str:
    """Return the same OEM as XML, with one state per line."""
    rows = _build_oem_rows(altitude_m, inclination_rad, phase_rad, start, duration_s, step_s)
    metadata = _build_metadata(name.replace("&", "&amp;").replace("<", "&lt;"), frame, rows)
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<oem id="CCSDS_OEM_VERS" version="2.0">',
        f"<header><CREATION_DATE>{rows[0][0]}</CREATION_DATE><ORIGINATOR>INVENTED</ORIGINATOR></header>",
        "<body><segment><metadata>",
        *(f"<{key}>{value}</{key}>" for key, value in metadata.items()),
        "</metadata><data>",
        *(
            f"<stateVector>{''.join(map('<{0}>{1}</{0}>'.format, ('EPOCH', *_TAGS), row, strict=True))}</stateVector>"
            for row in rows
        ),
        "</data></segment></body>",
        "</oem>",
    ]
    return "\n".join(lines) + "\n"


def build_stk_text(
    name: str,
    altitude_m: float,
    inclination_rad: float,
    *,
    phase_rad: float = 0.0,
    start: datetime = START,
    duration_s: float = 6000,
    step_s: float = 60,
    frame: str = "EME2000",
) -> str:
    """Return an STK .e file. The format has no name field, so `name` appears only in a comment."""
    times = _compute_sample_times(duration_s, step_s)
    states = (compute_circular_state(altitude_m, inclination_rad, phase_rad, time) for time in times)
    system = {"EME2000": "J2000", "GCRF": "ICRF", "TEME": "TEMEOfDate"}.get(frame, frame)
    # Not %b, which follows the locale.
    month = "JanFebMarAprMayJunJulAugSepOctNovDec"[3 * start.month - 3 : 3 * start.month]
    lines = [
        "stk.v.12.0",
        f"# {name}",
        "BEGIN Ephemeris",
        f"NumberOfEphemerisPoints {len(times)}",
        f"ScenarioEpoch {start.day} {month} {start:%Y %H:%M:%S.%f}",
        "InterpolationMethod Lagrange",
        "InterpolationSamplesM1 7",
        "CentralBody Earth",
        f"CoordinateSystem {system}",
        "EphemerisTimePosVel",
        *(
            " ".join(f"{component:.14e}" for component in (time, *state))
            for time, state in zip(times, states, strict=True)
        ),
        "END Ephemeris",
    ]
    return "\n".join(lines) + "\n"


def _compute_sample_times(duration_s: float, step_s: float) -> list[float]:
    """Return the sample times in s. The last step is shortened to end at `duration_s`."""
    return [min(index * step_s, duration_s) for index in range(math.ceil(duration_s / step_s - 1e-9) + 1)]


def _build_oem_rows(
    altitude_m: float, inclination_rad: float, phase_rad: float, start: datetime, duration_s: float, step_s: float
) -> list[list[str]]:
    return [
        [
            f"{start + timedelta(seconds=time):%Y-%m-%dT%H:%M:%S.%f}",
            *(
                f"{component / 1e3:.9f}"
                for component in compute_circular_state(altitude_m, inclination_rad, phase_rad, time)
            ),
        ]
        for time in _compute_sample_times(duration_s, step_s)
    ]


def _build_metadata(name: str, frame: str, rows: list[list[str]]) -> dict[str, str]:
    return {
        "OBJECT_NAME": name,
        "OBJECT_ID": "2026-000A",
        "CENTER_NAME": "EARTH",
        "REF_FRAME": frame,
        "TIME_SYSTEM": "UTC",
        "START_TIME": rows[0][0],
        "STOP_TIME": rows[-1][0],
        "INTERPOLATION": "LAGRANGE",
        "INTERPOLATION_DEGREE": "7",
    }


SEEDS = [
    build_sample("ALPHA", 550e3, 0.9, duration_s=300)
    for build_sample in (build_oem_text, build_oem_xml, build_stk_text)
]
