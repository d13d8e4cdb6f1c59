"""Serialization of an ephemeris in a session's `data`: two arrays, for any number of segments."""

from typing import Any, NamedTuple

import numpy as np

from oisl_core.errors import InputError
from oisl_core.files.array_encoding import decode_array, encode_array
from oisl_core.files.ephemerides.validation import validate_radii, validate_speeds
from oisl_core.orbits.ephemeris import (
    MAX_DEGREE,
    MAX_SEGMENTS,
    MAX_STATES,
    SAME_TIME_S,
    Ephemeris,
    InterpolationMethod,
    Segment,
)
from oisl_core.orbits.frames import Frame
from oisl_core.orbits.times import DAY_S
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.json_validation import get_typed_field, reject_unknown_keys

# From 1950 to a little after 2200: wider than any file's times.
_LAST_DAY = 92_000


class _SegmentHeader(NamedTuple):
    """A row of the array 'segments'. `frame` and `method` are the values of those enums."""

    state_count: float
    start_s: float
    stop_s: float
    frame: float
    method: float
    degree: float


def encode_ephemeris(ephemeris: Ephemeris) -> dict[str, Any]:
    """Serialize `ephemeris` as JSON. A row of 'states' is a time, a position and a velocity, in SI."""
    headers = [
        _SegmentHeader(
            state_count=len(segment.times_s),
            start_s=segment.start_s,
            stop_s=segment.stop_s,
            frame=segment.frame.value,
            method=segment.method.value,
            degree=segment.degree,
        )
        for segment in ephemeris.segments
    ]
    content: dict[str, Any] = {
        "name": ephemeris.name,
        "stem": ephemeris.stem,
        "day": ephemeris.day,
        "segments": encode_array(np.array(headers, float)),
        "states": encode_array(
            np.vstack([np.column_stack([segment.times_s, segment.states]) for segment in ephemeris.segments])
        ),
        "notes": list(ephemeris.notes),
    }
    if ephemeris.object_id:
        content["object_id"] = ephemeris.object_id
    if ephemeris.aliases:
        content["aliases"] = list(ephemeris.aliases)
    return content


def decode_ephemeris(content: dict[str, Any]) -> Ephemeris:
    """Decode the output of `encode_ephemeris`. Raise InputError if it is corrupt."""
    reject_unknown_keys(
        content, ("name", "stem", "day", "segments", "states", "notes", "object_id", "aliases"), "part of an ephemeris"
    )
    name = get_typed_field(content, "name", str)
    stem = get_typed_field(content, "stem", str)
    notes = get_typed_field(content, "notes", list, [])
    object_id = get_typed_field(content, "object_id", str, "")
    aliases = get_typed_field(content, "aliases", list, [])
    if not all(isinstance(text, str) and text.isprintable() for text in (name, stem, object_id, *aliases, *notes)):
        raise InputError("its ephemeris's 'name', 'stem', 'object_id', 'aliases' or 'notes' are corrupt")
    day = get_typed_field(content, "day", float)
    headers = decode_array(content, "segments", column_count=len(_SegmentHeader._fields))
    rows = decode_array(content, "states", column_count=7)
    try:
        with np.errstate(all="ignore"):
            segments = _decode_segments(day, headers, rows)
    except ValueError:
        raise InputError("its ephemeris is corrupt") from None
    return Ephemeris(name, stem, int(day), segments, tuple(notes), object_id, tuple(aliases))


def _decode_segments(day: float, headers: Array, rows: Array) -> tuple[Segment, ...]:
    """Decode the segments in the stored arrays. Raise ValueError for data that no parser could have produced."""
    counts = headers[:, 0]
    days = np.append(day + rows[:, 0] / DAY_S, day)
    if not (
        0 < len(headers) <= MAX_SEGMENTS
        and counts.sum() == len(rows) <= MAX_STATES
        and ((counts >= 2) & (counts % 1 == 0)).all()
        and ((days >= 0) & (days <= _LAST_DAY)).all()
        and day.is_integer()
    ):
        raise ValueError
    rows_by_segment = np.split(rows, np.cumsum(counts[:-1]).astype(int))
    return tuple(
        _decode_segment(_SegmentHeader(*header), segment_rows)
        for header, segment_rows in zip(headers.tolist(), rows_by_segment, strict=True)
    )


def _decode_segment(header: _SegmentHeader, rows: Array) -> Segment:
    times_s, states = rows[:, 0], rows[:, 1:]
    if not (
        (np.diff(times_s) >= SAME_TIME_S).all()
        and times_s[0] <= header.start_s < header.stop_s <= times_s[-1]
        and header.degree in range(1, MAX_DEGREE + 1)
    ):
        raise ValueError
    frame = Frame(header.frame)
    no_lines = np.zeros(len(rows))
    validate_radii(states, no_lines)
    validate_speeds(states, frame, no_lines)
    return Segment(
        times_s, states, header.start_s, header.stop_s, frame, InterpolationMethod(header.method), int(header.degree)
    )
