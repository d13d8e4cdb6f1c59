"""Sorts a table's states by time, and splits them into segments at each manoeuvre."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oisl_core.errors import InputError
from oisl_core.files.ephemerides.burns import Burn, find_burns, find_instantaneous_steps
from oisl_core.files.ephemerides.raw_segments import TOO_MANY_SEGMENTS, DiagnosticCollector, Instant, RawSegment
from oisl_core.files.ephemerides.rows import StateTable
from oisl_core.files.ephemerides.validation import ParsedSegment, validate_radii, validate_speeds
from oisl_core.orbits.ephemeris import (
    MAX_SEGMENTS,
    SAME_TIME_S,
    Indices,
    InterpolationMethod,
    Segment,
    differentiate_positions,
)
from oisl_core.orbits.frames import compute_elapsed_s
from oisl_core.physics.numerics.arrays import Array, Mask

# A header's times are often rounded.
_HEADER_TOLERANCE_S = 1.0
# Two states at one time are a manoeuvre if they are this close, and an error otherwise.
_POSITION_TOLERANCE_M = 1000.0
# A state is a duplicate of another if they agree to this, in m and m/s.
_STATE_TOLERANCE = 1e-3
_MAX_REPORTED_DUPLICATES = 10
# In a shorter step, the rounding of positions would spoil the velocities of Hermite's cubic.
_MIN_CUBIC_STEP_S = 2.0
# Lagrange interpolation through fewer states is inaccurate, so a shorter segment uses Hermite interpolation.
_MIN_LAGRANGE_STATES = 6


def split_into_segments(table: StateTable, day: int, diagnostics: DiagnosticCollector) -> Iterator[ParsedSegment]:
    """Yield the usable segments of `table`, in SI, with times measured from the start of `day`."""
    raw = table.raw
    times_s = compute_elapsed_s(day, table.days, table.seconds, raw.time_system)
    states = table.values * raw.unit_m
    validate_radii(states, table.lines)
    breaks_s = np.sort([_convert_header_time(break_time, raw, day, default=0.0) for break_time in raw.breaks])
    sorted_rows = _sort_and_deduplicate(times_s, states, table.lines, breaks_s, diagnostics)
    times_s, states, lines = times_s[sorted_rows], states[sorted_rows], table.lines[sorted_rows]
    _compare_with_header(times_s, lines, raw, day, diagnostics)
    usable_start_s = _convert_header_time(raw.usable_start, raw, day, default=-np.inf)
    usable_stop_s = _convert_header_time(raw.usable_stop, raw, day, default=np.inf)
    for part in _split_at_boundaries(times_s, states, lines, breaks_s, diagnostics):
        part_times_s, part_states, part_lines = times_s[part], states[part], lines[part]
        start_s = max(usable_start_s, float(part_times_s[0]))
        stop_s = min(usable_stop_s, float(part_times_s[-1]))
        if len(part_times_s) < 2:
            diagnostics.add("has segments of one state, which were left out", int(part_lines[0]))
            continue
        if start_s >= stop_s:
            diagnostics.add("has segments that lie outside their USEABLE times, and were left out", int(part_lines[0]))
            continue
        for parsed in _split_at_burns(part_times_s, part_states, part_lines, raw, diagnostics):
            clipped_start_s, clipped_stop_s = max(start_s, parsed.segment.start_s), min(stop_s, parsed.segment.stop_s)
            if clipped_start_s < clipped_stop_s:
                yield parsed._replace(segment=replace(parsed.segment, start_s=clipped_start_s, stop_s=clipped_stop_s))


def _split_at_burns(
    times_s: Array, states: Array, lines: Array, raw: RawSegment, diagnostics: DiagnosticCollector
) -> list[ParsedSegment]:
    """Return sorted segments that cover the increasing `times_s`. Each step with a burn is a separate segment."""
    has_velocities = states.shape[1] == 6
    if has_velocities:
        validate_speeds(states, raw.frame, lines)
    else:
        diagnostics.add("has positions only, so its velocities are found by differentiation")
    burns = find_burns(times_s, states, raw.frame)
    if 2 * len(burns) >= MAX_SEGMENTS:
        raise InputError(TOO_MANY_SEGMENTS, "limit_exceeded")
    for burn in burns:
        _report_burn(burn, int(lines[burn.step + 1]), diagnostics)
    states = np.pad(states, [(0, 0), (0, 6 - states.shape[1])])

    def build_segment(
        rows: Indices, method: InterpolationMethod, degree: int, *, holds_burn: bool = False
    ) -> ParsedSegment:
        start_s, stop_s = times_s[rows[[0, -1]]].tolist()
        segment = Segment(times_s[rows], states[rows], start_s, stop_s, raw.frame, method, degree)
        return ParsedSegment(segment, lines[rows], holds_burn)

    segments = []
    for coast in np.split(np.arange(len(times_s)), [burn.step + 1 for burn in burns]):
        if len(coast) < 2:
            continue
        rows = coast[_mask_distinct_states(times_s[coast], states[coast], lines[coast], diagnostics)]
        if not has_velocities:
            states[rows, 3:] = differentiate_positions(times_s[rows], states[rows, :3])
            validate_speeds(states[rows], raw.frame, lines[rows])
        if burns and has_velocities and len(rows) < min(_MIN_LAGRANGE_STATES, raw.degree + 1):
            segments.append(build_segment(rows, InterpolationMethod.HERMITE, 3))
        else:
            segments.append(build_segment(rows, raw.method, raw.degree))
    for burn in burns:
        rows = np.array([burn.step, burn.step + 1])
        if times_s[burn.step + 1] - times_s[burn.step] < _MIN_CUBIC_STEP_S:
            segments.append(build_segment(rows, InterpolationMethod.LAGRANGE, 1, holds_burn=True))
        else:
            segments.append(build_segment(rows, InterpolationMethod.HERMITE, 3, holds_burn=True))
    return sorted(segments, key=lambda parsed: parsed.segment.start_s)


def _report_burn(burn: Burn, line: int, diagnostics: DiagnosticCollector) -> None:
    if burn.is_instant:
        message = "has two states a moment apart, which is taken as a manoeuvre and not interpolated across"
    else:
        message = (
            "has a jump in velocity within a step, which is taken as a manoeuvre: the states on each side are "
            "interpolated apart, and within that step the velocity may be wrong by as much as the jump"
        )
    diagnostics.add(message, line, f"a jump of {burn.size}" if burn.size else "")


def _mask_distinct_states(times_s: Array, states: Array, lines: Array, diagnostics: DiagnosticCollector) -> Mask:
    """Return a mask that keeps one of each two near-simultaneous states, which would amplify rounding errors."""
    is_kept = np.append(True, ~find_instantaneous_steps(times_s, states))
    if not is_kept[-1]:
        # Keep the last state, which ends the span, and drop its near-duplicate.
        is_kept[np.flatnonzero(is_kept)[1:][-1:]] = False
        is_kept[-1] = True
    for line in lines[~is_kept][:_MAX_REPORTED_DUPLICATES]:
        diagnostics.add("has states only a moment from another, which add nothing and were left out", int(line))
    return is_kept


def _convert_header_time(time: Instant | None, raw: RawSegment, day: int, default: float) -> float:
    """Return the header's `time` in seconds from the start of `day`, or `default` if it is None."""
    if time is None:
        return default
    return float(compute_elapsed_s(day, np.array(time.day), np.array(time.seconds), raw.time_system))


def _sort_and_deduplicate(
    times_s: Array, states: Array, lines: Array, breaks_s: Array, diagnostics: DiagnosticCollector
) -> Indices:
    """Return the row indices sorted by time, without duplicate rows."""
    order = np.arange(len(times_s))
    steps_s = np.diff(times_s)
    is_decreasing = steps_s < -SAME_TIME_S
    if is_decreasing.any():
        diagnostics.add("has times out of order, which were sorted", int(lines[np.argmax(is_decreasing) + 1]))
        if (steps_s <= 0).all():
            # A file that was propagated backwards gives the state after a manoeuvre first.
            order = order[::-1]
    order = order[np.argsort(times_s[order], kind="stable")]
    is_same_time = np.diff(times_s[order]) < SAME_TIME_S
    is_same_state = (np.abs(np.diff(states[order], axis=0)) < _STATE_TOLERANCE).all(axis=1)
    is_duplicate = is_same_time & is_same_state
    duplicates = order[1:][is_duplicate]
    # A state on a stated boundary is expected twice.
    unexpected = duplicates[~_is_among(times_s[duplicates], breaks_s)]
    for line in lines[unexpected][:_MAX_REPORTED_DUPLICATES]:
        diagnostics.add("repeats states, which were taken once", int(line))
    return order[np.append(True, ~is_duplicate)]


def _is_among(times_s: Array, sorted_s: Array) -> Mask:
    """Return a mask of the `times_s` that are in `sorted_s`, to within SAME_TIME_S."""
    return np.searchsorted(sorted_s, times_s - SAME_TIME_S) < np.searchsorted(sorted_s, times_s + SAME_TIME_S)


def _split_at_boundaries(
    times_s: Array, states: Array, lines: Array, breaks_s: Array, diagnostics: DiagnosticCollector
) -> list[slice]:
    """Return each segment's rows. The table is split at `breaks_s`, and wherever one time has two states."""
    repeating_rows = np.flatnonzero(np.diff(times_s) < SAME_TIME_S) + 1
    if len(repeating_rows) >= MAX_SEGMENTS:
        raise InputError(TOO_MANY_SEGMENTS, "limit_exceeded")
    for row in repeating_rows[~_is_among(times_s[repeating_rows], breaks_s)]:
        if np.linalg.norm(states[row, :3] - states[row - 1, :3]) > _POSITION_TOLERANCE_M:
            raise InputError(
                f"line {lines[row]:.0f} repeats the time of line {lines[row - 1]:.0f}, at another position"
            )
        diagnostics.add("has two states at one time, which is taken as a manoeuvre", int(lines[row]))
    # The row at which the next part starts, by the row before which a part stops.
    next_start = {row: row for row in repeating_rows.tolist()}
    inner_s = breaks_s[(breaks_s > times_s[0] + SAME_TIME_S) & (breaks_s < times_s[-1] - SAME_TIME_S)]
    for row, break_s in zip(np.searchsorted(times_s, inner_s - SAME_TIME_S).tolist(), inner_s, strict=True):
        if times_s[row] > break_s + SAME_TIME_S:
            next_start.setdefault(row, row)
        else:
            # A single state on a boundary belongs to both parts.
            next_start.setdefault(row + 1, row)
    parts = []
    start = 0
    for stop in sorted(next_start):
        parts.append(slice(start, stop))
        start = next_start[stop]
    return [*parts, slice(start, len(times_s))]


def _compare_with_header(
    times_s: Array, lines: Array, raw: RawSegment, day: int, diagnostics: DiagnosticCollector
) -> None:
    """Report where the states cover less or more than the span that the header declares."""
    late_s = times_s[0] - _convert_header_time(raw.stated_start, raw, day, default=times_s[0])
    early_s = _convert_header_time(raw.stated_stop, raw, day, default=times_s[-1]) - times_s[-1]
    if late_s > _HEADER_TOLERANCE_S:
        diagnostics.add("has no states until after its START_TIME", int(lines[0]))
    if early_s > _HEADER_TOLERANCE_S:
        diagnostics.add("ends before its STOP_TIME, so it may be truncated", int(lines[-1]))
    for missing_s, line in ((late_s, lines[0]), (early_s, lines[-1])):
        if missing_s < -_HEADER_TOLERANCE_S:
            diagnostics.add("has states outside its START_TIME and STOP_TIME, which are used too", int(line))
