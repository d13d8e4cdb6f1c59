"""Parses the header and collects the rows of an STK ephemeris file (.e)."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from oisl_core.errors import InputError, quote_input
from oisl_core.files.elements.epochs import FIRST_DAY, LAST_DAY
from oisl_core.files.ephemerides.fields import get_metres_per_unit, parse_finite_number, parse_instant
from oisl_core.files.ephemerides.raw_segments import (
    TOO_MANY_SEGMENTS,
    TOO_MANY_STATES,
    DiagnosticCollector,
    Instant,
    Line,
    RawSegment,
    iter_lines,
    parse_interpolation,
)
from oisl_core.orbits.ephemeris import MAX_DEGREE, MAX_SEGMENTS, MAX_STATES, InterpolationMethod
from oisl_core.orbits.frames import Frame, compute_elapsed_s, parse_frame, validate_centre
from oisl_core.orbits.times import DAY_S, JULIAN_DAY_ZERO
from oisl_core.studies.progress import Progress

_TABLE = re.compile(r"ephemeris(eci|ecf|j2000)?time(pos|posvel|posvelacc)", re.IGNORECASE)
_WIDTHS = {"pos": 3, "posvel": 6, "posvelacc": 9}
_KEYWORDS = {
    *("numberofephemerispoints", "scenarioepoch", "centralbody", "coordinatesystem", "distanceunit", "timeformat"),
    *("interpolationmethod", "interpolationsamplesm1", "interpolationorder", "timescale"),
}
_IGNORED_KEYWORDS = (
    *("stk.v", "blockingfactor", "coordinatesystemepoch", "computevelocity", "numberofcovariancepoints"),
    *("messagelevel", "smoothdata", "trendingcontrol"),
)
_KEY_VALUE = re.compile(r"([^\s=]*)[\s=]*(.*)")
_SECONDS_BY_FORMAT = {"epsec": 1.0, "epmin": 60.0, "ephr": 3600.0, "epday": DAY_S}
_DAY_ZERO_BY_FORMAT = {"jdate": JULIAN_DAY_ZERO, "modjdate": JULIAN_DAY_ZERO - 2_400_000.5}
_TIME_SYSTEM_BY_FORMAT = {
    "utcg": "UTC",
    "iso-ymd": "UTC",
    "iso-yd": "UTC",
    "taig": "TAI",
    "tdtg": "TT",
    "tdbg": "TDB",
    "gpsg": "GPS",
}


@dataclass
class _Sections:
    """A file's lines by section. `header` is by lower-case keyword, and has the table's name under "table"."""

    header: dict[str, Line] = field(default_factory=dict)
    rows: list[Line] = field(default_factory=list)
    boundary_times: list[Line] = field(default_factory=list)

    def add_data(self, section: str, line: Line) -> None:
        """Store `line` if it is a state or a boundary time. Raise InputError if there are too many."""
        if section == "table":
            self.rows.append(line)
            if len(self.rows) > MAX_STATES:
                raise InputError(TOO_MANY_STATES, "limit_exceeded")
        elif section == "segmentboundarytimes":
            self.boundary_times.append(line)
            if len(self.boundary_times) > MAX_SEGMENTS + 1:
                raise InputError(TOO_MANY_SEGMENTS, "limit_exceeded")


def parse_stk_segments(text: str, diagnostics: DiagnosticCollector, progress: Progress) -> list[RawSegment]:
    """Return the file's table as one raw segment, with its boundaries as breaks. Skip other sections."""
    sections = _split_sections(text, diagnostics, progress)
    header = sections.header
    if not sections.rows:
        raise InputError("it is an ephemeris of STK's with no states")
    _check_header(header, len(sections.rows), diagnostics)
    legacy_frame, content = header["table"].read(_parse_table_name)
    method, degree = _select_interpolation(header, diagnostics, has_velocities=content != "pos")
    time_system, read_time = _select_time_parser(header)
    segment = RawSegment(
        rows=sections.rows,
        time_system=time_system,
        read_time=read_time,
        unit_m=header["distanceunit"].read(get_metres_per_unit) if "distanceunit" in header else 1.0,
        frame=_select_frame(header, legacy_frame, diagnostics),
        widths=(_WIDTHS[content],),
        method=method,
        degree=degree,
        breaks=[line.read(read_time) for line in sections.boundary_times],
    )
    return [segment]


def _check_header(header: dict[str, Line], row_count: int, diagnostics: DiagnosticCollector) -> None:
    """Reject an unsupported central body or time scale, and report a wrong state count."""
    if "centralbody" in header:
        header["centralbody"].read(validate_centre)
    scale = header.get("timescale")
    if scale and scale.text.upper() not in ("TAI", "TDB"):
        raise InputError(f"line {scale.number}: its TimeScale is {quote_input(scale.text)}; give TAI or TDB")
    count_line = header.get("numberofephemerispoints")
    if count_line and count_line.read(parse_finite_number) != row_count:
        diagnostics.add(
            f"says that it has {count_line.read(parse_finite_number):.9g} states, but has {row_count}",
            count_line.number,
        )


def _select_interpolation(
    header: dict[str, Line], diagnostics: DiagnosticCollector, *, has_velocities: bool
) -> tuple[InterpolationMethod, int]:
    samples = header.get("interpolationsamplesm1") or header.get("interpolationorder")
    method_line = header.get("interpolationmethod")
    # A gravitational parameter follows the name. It is ignored; steps that are then too coarse get a warning.
    if method_line and method_line.text.lower().startswith("lagrangevop"):
        method_line = Line(method_line.number, "Lagrange")
    method, degree = parse_interpolation(method_line, samples, diagnostics)
    if method is InterpolationMethod.HERMITE and not has_velocities:
        diagnostics.add("asks for Hermite's interpolation but has no velocities, so Lagrange's is used")
        return InterpolationMethod.LAGRANGE, degree
    if method is InterpolationMethod.HERMITE and samples:
        # STK gives the number of states minus 1, and each state gives Hermite interpolation two conditions.
        return method, min(2 * degree + 1, MAX_DEGREE)
    return method, degree


def _split_sections(text: str, diagnostics: DiagnosticCollector, progress: Progress) -> _Sections:
    sections = _Sections()
    header = sections.header
    section = ""
    has_ended = False
    for line in iter_lines(text, progress):
        if "#" in line.text:
            line = Line(line.number, line.text.partition("#")[0].strip())
        if not line.text:
            continue
        if section and not line.text[0].isalpha():
            sections.add_data(section, line)
            continue
        key, value = _KEY_VALUE.findall(line.text)[0]
        key, value = key.lower(), value.strip("\"' ")
        if key == "begin":
            section = "" if value.lower() == "ephemeris" else value.lower()
        elif key == "end":
            section = ""
            if value.lower() == "ephemeris":
                has_ended = True
        elif key.startswith("ephemeris"):
            if "table" in header:
                raise InputError(f"line {line.number}: a second table of states starts here; give each its own file")
            header["table"] = line
            section = "table"
            # Reject an unsupported table type before collecting its rows.
            line.read(_parse_table_name)
        elif key.startswith(("covariance", "stateerrortransition")):
            section = "covariance"
        elif key in _KEYWORDS:
            earlier = header.setdefault(key, Line(line.number, value))
            if earlier.text.lower() != value.lower():
                raise InputError(f"line {line.number}: {quote_input(line.text)} contradicts line {earlier.number}")
        elif section in ("", "table") and not key.startswith(_IGNORED_KEYWORDS):
            diagnostics.add("has lines that were not understood, and were skipped", line.number, quote_input(line.text))
    if not has_ended:
        diagnostics.add("has no END Ephemeris, so it may be truncated")
    return sections


def _parse_table_name(name: str) -> tuple[str, str]:
    """Return the frame in a legacy table `name`, or '', and the row content as a key of _WIDTHS."""
    match = _TABLE.fullmatch(name)
    if not match:
        raise InputError(f"its table is {quote_input(name)}; give EphemerisTimePos, EphemerisTimePosVel or …PosVelAcc")
    return (match[1] or "").lower(), match[2].lower()


def _select_frame(header: dict[str, Line], legacy_frame: str, diagnostics: DiagnosticCollector) -> Frame:
    frame_line = header.get("coordinatesystem")
    if frame_line:
        # The Earth's inertial frame is ICRF in STK.
        return Frame.GCRF if frame_line.text.lower() == "inertial" else frame_line.read(parse_frame)
    if not legacy_frame:
        diagnostics.add("has no CoordinateSystem, so Fixed is assumed")
    return Frame.EME2000 if legacy_frame in ("eci", "j2000") else Frame.EARTH_FIXED


def _select_time_parser(header: dict[str, Line]) -> tuple[str, Callable[[str], Instant]]:
    """Return the time system and the parser of each row's time."""
    format_line = header.get("timeformat", Line(0, "EpSec"))
    time_format = format_line.text.lower()
    if time_format in _TIME_SYSTEM_BY_FORMAT:
        return _TIME_SYSTEM_BY_FORMAT[time_format], parse_instant
    if time_format in _DAY_ZERO_BY_FORMAT:
        return "UTC", lambda text: _parse_julian_date(text, _DAY_ZERO_BY_FORMAT[time_format])
    if time_format not in _SECONDS_BY_FORMAT:
        raise InputError(
            f"line {format_line.number}: its TimeFormat is {quote_input(format_line.text)}; "
            "give EpSec, EpMin, EpHr, EpDay, UTCG, TAIG, TDTG, TDBG, GPSG, ISO-YMD, ISO-YD, JDate or ModJDate"
        )
    if "scenarioepoch" not in header:
        raise InputError(f"line {header['table'].number}: its times count from a ScenarioEpoch, which it does not give")
    epoch = header["scenarioepoch"].read(lambda text: parse_instant(text.removesuffix("UTCG").strip()))
    system = "UTC"
    if "timescale" in header and header["timescale"].text.upper() == "TDB":
        system, epoch = "TDB", _convert_to_tdb(epoch)
    return system, lambda text: _parse_relative_time(text, epoch, _SECONDS_BY_FORMAT[time_format])


def _convert_to_tdb(utc: Instant) -> Instant:
    """Convert the UTC instant `utc` to TDB."""
    offset_s = utc.seconds - float(compute_elapsed_s(utc.day, np.array(utc.day), np.array(utc.seconds), "TDB"))
    return Instant(utc.day, utc.seconds + offset_s)


def _parse_relative_time(text: str, epoch: Instant, unit_s: float) -> Instant:
    """Parse a time relative to `epoch`. Its seconds are elapsed seconds, so they are never carried into days."""
    seconds = epoch.seconds + parse_finite_number(text) * unit_s
    _validate_day(epoch.day + seconds / DAY_S, text)
    return Instant(epoch.day, seconds)


def _parse_julian_date(text: str, zero: float) -> Instant:
    # One double holds a Julian date only to 40 µs, which is 0.3 m.
    match = re.fullmatch(r"(\d+)([.,]\d+)", text)
    if match:
        whole, fraction = parse_finite_number(match[1]) - zero, parse_finite_number(match[2])
    else:
        whole, fraction = parse_finite_number(text) - zero, 0.0
    _validate_day(whole, text)
    day = int(whole + fraction)
    return Instant(day, (whole - day + fraction) * DAY_S)


def _validate_day(days: float, text: str) -> None:
    if not FIRST_DAY <= days < LAST_DAY:
        raise InputError(f"the time {quote_input(text)} is not in the years 1957 to 2199")
