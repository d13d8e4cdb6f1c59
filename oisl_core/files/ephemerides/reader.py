"""Parses an ephemeris file, whose format is detected by content: CCSDS OEM as text or XML, STK .e or Starlink."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from oisl_core.errors import InputError, quote_input
from oisl_core.files.ephemerides.objects import group_by_object, replace_unprintable, sanitize_name
from oisl_core.files.ephemerides.oem_text import parse_keyword_segments
from oisl_core.files.ephemerides.oem_xml import parse_xml_segments
from oisl_core.files.ephemerides.raw_segments import TOO_MANY_SEGMENTS, TOO_MANY_STATES, DiagnosticCollector, RawSegment
from oisl_core.files.ephemerides.rows import StateTable, parse_state_tables
from oisl_core.files.ephemerides.segments import split_into_segments
from oisl_core.files.ephemerides.starlink import extract_name_from_stem, is_starlink, parse_starlink_segments
from oisl_core.files.ephemerides.stk import parse_stk_segments
from oisl_core.files.ephemerides.validation import ParsedSegment, validate_segments
from oisl_core.files.tables.source import TextSource
from oisl_core.orbits.ephemeris import MAX_SEGMENTS, MAX_STATES, Ephemeris
from oisl_core.studies.progress import Progress, ignore_progress, scale_progress

MAX_EPHEMERIS_BYTES = 250 * 10**6
MAX_OBJECTS = 1000
_SNIFF_LENGTH = 100_000
# Segments join if one starts within this time of another's end.
_TIME_TOLERANCE_S = 1e-3


def is_ephemeris(text: str) -> bool:
    """Return whether `text` starts with the signature of a supported format. It may still have no states."""
    return _select_reader(text) is not None


def parse_ephemeris(source: TextSource, progress: Progress = ignore_progress) -> Ephemeris:
    """Parse a file of one satellite. Raise InputError if it holds several."""
    first, *others = parse_ephemerides(source, progress)
    if others:
        raise InputError(f"it holds {len(others) + 1} satellites, but one is expected")
    return first


def parse_ephemerides(source: TextSource, progress: Progress = ignore_progress) -> list[Ephemeris]:
    """Return an ephemeris for each object in `source`. The first has the notes on every assumption and bad line.

    An InputError gives the cause but not the file's name.
    """
    reader = _select_reader(source.text)
    if not reader:
        raise InputError(
            f"it is neither a CCSDS OEM nor an ephemeris of STK's: it begins {quote_input(source.text[:100])}"
        )
    diagnostics = DiagnosticCollector()
    raw_segments = reader(source.text, diagnostics, scale_progress(progress, 0, 3))
    # A last line with no newline may be truncated. In XML, the tags show whether the last state is complete.
    unterminated_line = None if reader is parse_xml_segments else source.text.count("\n") + 1
    tables = parse_state_tables(raw_segments, unterminated_line, diagnostics, scale_progress(progress, 1, 3))
    stem = sanitize_name(PurePath(source.name).stem) or "Satellite"
    ephemerides = []
    # Out-of-range numbers can overflow before they are rejected.
    with np.errstate(all="ignore"):
        objects = group_by_object(tables)
        if len(objects) > MAX_OBJECTS:
            raise InputError(f"it has more than the limit of {MAX_OBJECTS} satellites", "limit_exceeded")
        for index, space_object in enumerate(objects):
            day = int(space_object.tables[0].days[0])
            segments = _build_segments(space_object.tables, day, diagnostics)
            if not segments:
                continue
            stable_segments = validate_segments(
                segments, diagnostics, scale_progress(scale_progress(progress, 2, 3), index, len(objects))
            )
            _report_gaps_and_overlaps(segments, diagnostics)
            fallback_name = space_object.object_id if len(objects) > 1 else ""
            ephemerides.append(
                Ephemeris(
                    space_object.name or fallback_name or extract_name_from_stem(stem),
                    stem,
                    day,
                    tuple(stable_segments),
                    object_id=space_object.object_id,
                )
            )
    if not ephemerides:
        raise InputError(
            f"line {tables[0].lines[0]:.0f}: no segment has two states or more, with usable time between them"
        )
    notes = tuple(replace_unprintable(note) for note in (*diagnostics.format_messages(source.name), *source.warnings))
    return [replace(ephemerides[0], notes=notes), *ephemerides[1:]]


def _select_reader(text: str) -> Callable[[str, DiagnosticCollector, Progress], list[RawSegment]] | None:
    """Return the reader of the format whose signature `text` starts with, or None."""
    head = text[:_SNIFF_LENGTH].lstrip().lower()
    if head.startswith("<"):
        # In a combined message, an OEM may follow any number of others.
        searched = text if re.search(r"<(\w{1,40}:)?ndm\b", head) else head
        return parse_xml_segments if re.search(r"<(\w{1,40}:)?(oem|OEM)[\s>/]", searched) else None
    if re.search(r'^[ \t"]*ccsds_oem_vers', head, re.MULTILINE):
        return parse_keyword_segments
    if is_starlink(head):
        return parse_starlink_segments
    # Other STK files have the same first line, but another BEGIN section.
    begin_match = re.search(r"^[ \t]*begin[ \t]+(\w+)", head, re.MULTILINE)
    is_stk = begin_match[1] == "ephemeris" if begin_match else head.startswith("stk.v.")
    return parse_stk_segments if is_stk else None


def _build_segments(tables: list[StateTable], day: int, diagnostics: DiagnosticCollector) -> list[ParsedSegment]:
    segments: list[ParsedSegment] = []
    for table in tables:
        segments += split_into_segments(table, day, diagnostics)
        if len(segments) > MAX_SEGMENTS:
            raise InputError(TOO_MANY_SEGMENTS, "limit_exceeded")
    # A state on a boundary is now in two segments.
    if sum(len(parsed.lines) for parsed in segments) > MAX_STATES:
        raise InputError(TOO_MANY_STATES, "limit_exceeded")
    return segments


def _report_gaps_and_overlaps(segments: list[ParsedSegment], diagnostics: DiagnosticCollector) -> None:
    """Report the gaps and the overlaps between `segments`."""
    first, *others = sorted(segments, key=lambda parsed: parsed.segment.start_s)
    covered_until_s = first.segment.stop_s
    for segment, lines, _ in others:
        gap_s = segment.start_s - covered_until_s
        if gap_s > _TIME_TOLERANCE_S:
            diagnostics.add("has gaps between segments, with no position in them", int(lines[0]), f"{gap_s:.6g} s")
        elif gap_s < -_TIME_TOLERANCE_S:
            diagnostics.add("has segments that overlap, where the later in the file is used", int(lines[0]))
        covered_until_s = max(covered_until_s, segment.stop_s)
