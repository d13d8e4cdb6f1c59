"""Splits a CCSDS OEM in keyword text into segments, and reads the metadata that its XML form shares."""

import re
from dataclasses import dataclass, field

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
    parse_interpolation,
)
from oisl_core.orbits.ephemeris import MAX_SEGMENTS, MAX_STATES
from oisl_core.orbits.frames import FRAMES_OF_DATE, parse_frame, parse_time_system, validate_centre
from oisl_core.studies.progress import Progress

METADATA = {
    *("OBJECT_NAME", "OBJECT_ID", "CENTER_NAME", "REF_FRAME", "REF_FRAME_EPOCH", "TIME_SYSTEM"),
    *("START_TIME", "USEABLE_START_TIME", "USEABLE_STOP_TIME", "STOP_TIME", "INTERPOLATION", "INTERPOLATION_DEGREE"),
}

_HEADER = {"CCSDS_OEM_VERS", "CLASSIFICATION", "CREATION_DATE", "ORIGINATOR", "MESSAGE_ID", "META_STOP"}
_DATE_PREFIX = re.compile(r'"?\d{4}-\d+[-T]')
_COMMENT = re.compile(r"comment|#", re.IGNORECASE)
# An OEM is in km. A row has a position and a velocity, and perhaps an acceleration.
_UNIT_M = 1000.0
_COLUMN_COUNTS = (6, 9)


@dataclass
class OemPart:
    """One OEM segment during parsing: its metadata by keyword, and its rows."""

    metadata: dict[str, Line] = field(default_factory=dict)
    rows: list[Line] = field(default_factory=list)


def parse_keyword_segments(text: str, diagnostics: DiagnosticCollector, progress: Progress) -> list[RawSegment]:
    """Return the segments that have rows. Skip comments and covariances."""
    part = OemPart()
    parts = [part]
    state_count = 0
    in_covariance = False
    for line in iter_lines(text, progress):
        if _DATE_PREFIX.match(line.text) or (part.metadata and not in_covariance and line.text[0].isdigit()):
            part.rows.append(line)
            in_covariance = False
            state_count += 1
            if state_count > MAX_STATES:
                raise InputError(TOO_MANY_STATES, "limit_exceeded")
            continue
        if (in_covariance and line.text[0] in "+-.0123456789") or _COMMENT.match(line.text):
            continue
        raw_key, _, value = line.text.partition("=")
        key = normalize_keyword(raw_key)
        # Metadata after states starts a segment too, so that a lost META_START cannot join two.
        if key == "META_START" or (key in METADATA and part.rows):
            part = OemPart()
            parts.append(part)
            in_covariance = False
            if len(parts) > MAX_SEGMENTS + 1:
                raise InputError(TOO_MANY_SEGMENTS, "limit_exceeded")
        if key in METADATA:
            set_metadata(part.metadata, key, Line(line.number, value))
        elif key in ("COVARIANCE_START", "COVARIANCE_STOP"):
            in_covariance = key == "COVARIANCE_START"
        elif not (in_covariance or key in _HEADER or key == "META_START"):
            diagnostics.add(
                "has lines that are no part of an OEM, and were skipped", line.number, quote_input(line.text)
            )
    return build_oem_segments(parts, diagnostics)


def normalize_keyword(raw_key: str) -> str:
    """Return `raw_key` in the standard's spelling: upper case, with USEABLE and CENTER."""
    return "_".join(raw_key.upper().split()).replace("USABLE", "USEABLE").replace("CENTRE", "CENTER")


def set_metadata(metadata: dict[str, Line], key: str, line: Line) -> None:
    """Store the value in `line` under `key`, unless it is empty. Raise InputError if `key` has a different value."""
    value = line.text.strip().strip("\"'").strip()
    if not value:
        return
    earlier = metadata.setdefault(key, Line(line.number, value))
    if earlier.text.upper() != value.upper():
        raise InputError(
            f"line {line.number}: {key} is {quote_input(value)}, but was {quote_input(earlier.text)} above"
        )


def build_oem_segments(parts: list[OemPart], diagnostics: DiagnosticCollector) -> list[RawSegment]:
    """Return the segments that have rows. Raise InputError if none has, or if their metadata is invalid."""
    for part in parts:
        if part.metadata and not part.rows:
            diagnostics.add("has segments with no states", min(line.number for line in part.metadata.values()))
    segments = [_build_segment(part.metadata, part.rows, diagnostics) for part in parts if part.rows]
    if not segments:
        raise InputError("it is a CCSDS OEM (an ephemeris) with no states")
    return segments


def _build_segment(metadata: dict[str, Line], rows: list[Line], diagnostics: DiagnosticCollector) -> RawSegment:
    def parse_time_field(key: str) -> Instant | None:
        return metadata[key].read(parse_instant) if key in metadata else None

    if "CENTER_NAME" in metadata:
        metadata["CENTER_NAME"].read(validate_centre)
    else:
        diagnostics.add("has no CENTER_NAME, so the Earth is assumed")
    for key in ("REF_FRAME", "TIME_SYSTEM"):
        if key not in metadata:
            raise InputError(f"line {rows[0].number}: the states that start here have no {key}")
    frame = metadata["REF_FRAME"].read(parse_frame)
    time_system = metadata["TIME_SYSTEM"].read(parse_time_system)
    epoch = metadata.get("REF_FRAME_EPOCH")
    if frame in FRAMES_OF_DATE and epoch:
        name = metadata["REF_FRAME"].text
        diagnostics.add(f"gives {name} an epoch, but it is taken as {name} of each state's date", epoch.number)
    method, degree = parse_interpolation(
        metadata.get("INTERPOLATION"), metadata.get("INTERPOLATION_DEGREE"), diagnostics
    )
    return RawSegment(
        rows=rows,
        frame=frame,
        time_system=time_system,
        read_time=parse_instant,
        unit_m=_UNIT_M,
        widths=_COLUMN_COUNTS,
        method=method,
        degree=degree,
        name=metadata["OBJECT_NAME"].text if "OBJECT_NAME" in metadata else "",
        object_id=metadata["OBJECT_ID"].text if "OBJECT_ID" in metadata else "",
        stated_start=parse_time_field("START_TIME"),
        stated_stop=parse_time_field("STOP_TIME"),
        usable_start=parse_time_field("USEABLE_START_TIME"),
        usable_stop=parse_time_field("USEABLE_STOP_TIME"),
    )
