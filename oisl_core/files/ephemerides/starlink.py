"""Parses an ephemeris in the Modified ITC format, in which Starlink's are published.

Under a short header, each state is followed by three lines of covariance. The format fixes EME2000, UTC and km. The
frame that the header names is only the covariance's.
"""

import re

from oisl_core.errors import InputError, quote_input
from oisl_core.files.ephemerides.fields import parse_instant
from oisl_core.files.ephemerides.raw_segments import (
    TOO_MANY_SEGMENTS,
    TOO_MANY_STATES,
    DiagnosticCollector,
    Instant,
    Line,
    RawSegment,
    iter_lines,
)
from oisl_core.orbits.ephemeris import DEFAULT_DEGREE, MAX_SEGMENTS, MAX_STATES, InterpolationMethod
from oisl_core.orbits.frames import Frame
from oisl_core.studies.progress import Progress

_COVARIANCE_FRAME = "uvw|rtn|ric|rsw|eme2000|j2000"
# Starlink's own header, or any header that ends as the format asks.
_SIGNATURE = re.compile(
    rf'^[ \t"]*(?:ephemeris_start: ?\d{{4}}-|(?:{_COVARIANCE_FRAME})[\s",;]{{1,40}}\d{{13}}\b)',
    re.MULTILINE | re.IGNORECASE,
)
_HEADER = re.compile(rf"#|created:|ephemeris_source:|(?:{_COVARIANCE_FRAME})\W*$", re.IGNORECASE)
_SPAN = re.compile(r"ephemeris_(start|stop): ?(\d[-\d]+[ T][\d:.]+)", re.IGNORECASE)
# No covariance has this many integer digits, so a row with a corrupt time is still recognized as a state.
_STATE = re.compile(r"\d{7}")
_TIME = re.compile(r"(\d{4})(\d{3})(\d\d)(\d\d)(\d\d(?:[.,]\d*)?)")
_FILE_NAME = re.compile(r"MEME_\d+_([^_]+)_\d+_.*", re.IGNORECASE)


def is_starlink(head: str) -> bool:
    """Return whether `head` has the signature of this format."""
    return bool(_SIGNATURE.search(head))


def extract_name_from_stem(stem: str) -> str:
    """Return the satellite's name in a stem such as MEME_51878_STARLINK-3575_0692016_…, or any other stem unchanged."""
    match = _FILE_NAME.fullmatch(stem)
    return match[1] if match else stem


def parse_starlink_segments(text: str, diagnostics: DiagnosticCollector, progress: Progress) -> list[RawSegment]:
    """Return a segment for each header that is followed by states. Skip covariances."""
    segments = [_create_empty_segment()]
    state_count = 0
    for line in iter_lines(text, progress):
        content = line.text.lstrip('"')
        if _STATE.match(content):
            segments[-1].rows.append(line)
            state_count += 1
            if state_count > MAX_STATES:
                raise InputError(TOO_MANY_STATES, "limit_exceeded")
        elif content.lower().startswith(("ephemeris_start", "ephemeris_stop")):
            if segments[-1].rows:
                segments.append(_create_empty_segment())
            if len(segments) > MAX_SEGMENTS:
                raise InputError(TOO_MANY_SEGMENTS, "limit_exceeded")
            _read_span(line, segments[-1])
        elif segments[-1].rows and content[:1].isalpha() and not _HEADER.match(content):
            diagnostics.add("has lines that were not understood, and were skipped", line.number, quote_input(line.text))
    if not state_count:
        raise InputError(
            "it is an ephemeris in Starlink's format, but no line starts with a time such as 2026068060000.000"
        )
    return [segment for segment in segments if segment.rows]


def _create_empty_segment() -> RawSegment:
    return RawSegment(
        rows=[],
        frame=Frame.EME2000,
        time_system="UTC",
        read_time=_parse_packed_time,
        unit_m=1000.0,
        widths=(6,),
        method=InterpolationMethod.LAGRANGE,
        degree=DEFAULT_DEGREE,
    )


def _read_span(line: Line, segment: RawSegment) -> None:
    """Set the declared start and stop of `segment` from the header `line`."""
    for end, time in _SPAN.findall(line.text):
        timestamp = Line(line.number, time).read(parse_instant)
        if end.lower() == "start":
            segment.stated_start = timestamp
        else:
            segment.stated_stop = timestamp


def _parse_packed_time(text: str) -> Instant:
    match = _TIME.fullmatch(text)
    if not match:
        raise InputError(f"{quote_input(text)} is not a year, day, hour, minute and second, such as 2026068060000.000")
    year, day, hour, minute, second = match.groups()
    return parse_instant(f"{year}-{day}T{hour}:{minute}:{second}")
