"""Merges the ephemerides that are parts of one satellite's trajectory."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property

import numpy as np

from oisl_core.errors import InputError
from oisl_core.files.ephemerides.raw_segments import format_approximate_length
from oisl_core.files.ephemerides.two_body import compute_max_perturbation_m_s2, propagate_two_body
from oisl_core.orbits.ephemeris import MAX_SEGMENTS, MAX_STATES, Ephemeris, Segment
from oisl_core.orbits.frames import compute_elapsed_s
from oisl_core.orbits.times import DAY_S, format_display_time
from oisl_core.physics.numerics.arrays import Array
from oisl_core.studies.progress import Progress, ignore_progress

# Two tables of one solution agree to this. A newer prediction may start this far from an older, and drift from it.
_SAME_SOLUTION_M = 100.0
_NEWER_PREDICTION_M = 10e3
_DRIFT_M_S = 50e3 / DAY_S
_COMPARISON_SAMPLE_COUNT = 50
_TIME_TOLERANCE_S = 1e-3
_MAX_NOTES = 5


class _Part:
    """An ephemeris with its index in the input, and a cache of its evaluated states."""

    def __init__(self, input_index: int, ephemeris: Ephemeris) -> None:
        self.input_index = input_index
        self.ephemeris = ephemeris
        self.start, self.stop = ephemeris.span
        self._states: dict[datetime, Array] = {}

    @cached_property
    def has_name(self) -> bool:
        """Whether its file names the satellite. STK's files do not."""
        return bool(self.ephemeris.object_id) or self.ephemeris.name != self.ephemeris.stem

    def get_state(self, time: datetime) -> Array:
        """Return one row of position and velocity in TEME."""
        if time not in self._states:
            self._states[time] = np.hstack(self.ephemeris.compute_states(time, np.zeros(1)))
        return self._states[time]


def merge_ephemerides(ephemerides: Sequence[Ephemeris], progress: Progress = ignore_progress) -> list[Ephemeris]:
    """Return one ephemeris per satellite, in input order. Where parts overlap, the one that starts later is used.

    Parts with the same name are one satellite unless their OBJECT_IDs or their simultaneous positions differ. Raise
    InputError if a satellite's parts together exceed the limits of one ephemeris.
    """
    parts = sorted(
        (_Part(input_index, ephemeris) for input_index, ephemeris in enumerate(ephemerides)),
        key=lambda part: part.start,
    )
    trajectories: list[list[_Part]] = []
    # Non-elliptical orbits give NaN.
    with np.errstate(all="ignore"):
        for index, part in enumerate(parts):
            progress(index / len(parts))
            mismatches = [
                _compute_mismatch(max(trajectory, key=lambda member: member.stop), part) for trajectory in trajectories
            ]
            if mismatches and min(mismatches) <= 1:
                trajectories[int(np.argmin(mismatches))].append(part)
            else:
                trajectories.append([part])
    trajectories.sort(key=lambda trajectory: min(part.input_index for part in trajectory))
    return [_merge_parts(trajectory) for trajectory in trajectories]


def _compute_mismatch(earlier: _Part, later: _Part) -> float:
    """Return the parts' separation as a fraction of that allowed for one satellite; infinite if they cannot match."""
    allowed_m = _get_allowed_separation_m(earlier, later)
    if not allowed_m:
        return np.inf
    gap_s = (later.start - earlier.stop).total_seconds()
    if gap_s > 0:
        last = earlier.get_state(earlier.stop)
        ends = np.vstack([propagate_two_body(last, np.array([gap_s])), later.get_state(later.start)])
        allowed_m += compute_max_perturbation_m_s2(ends)[0] * gap_s**2
        return float(np.nan_to_num(np.linalg.norm(ends[0, :3] - ends[1, :3]) / allowed_m, nan=np.inf))
    # Fast path: most different satellites with the same name already differ at their first common time.
    initial_mismatch = (
        float(np.linalg.norm((earlier.get_state(later.start) - later.get_state(later.start))[0, :3])) / allowed_m
    )
    if initial_mismatch > 1:
        return initial_mismatch
    seconds, separations_m = _compute_separations(earlier, later)
    return float((separations_m / (allowed_m + _DRIFT_M_S * seconds)).max()) if seconds.size else np.inf


def _get_allowed_separation_m(earlier: _Part, later: _Part) -> float:
    """Return the maximum separation of two parts of one satellite at their join; 0 if their names exclude a match."""
    first, second = earlier.ephemeris, later.ephemeris
    if first.object_id and second.object_id and first.object_id.casefold() != second.object_id.casefold():
        return 0.0
    has_same_start = earlier.start == later.start
    if first.name.casefold() == second.name.casefold():
        return _SAME_SOLUTION_M if has_same_start else _NEWER_PREDICTION_M
    # Under another name, only the states can show that it is the same satellite.
    gap_s = (later.start - earlier.stop).total_seconds()
    if earlier.has_name and later.has_name:
        is_continuation = bool(first.object_id and second.object_id) and abs(gap_s) <= _TIME_TOLERANCE_S
    else:
        is_continuation = (
            not has_same_start
            and later.stop > earlier.stop
            and gap_s <= _get_max_final_step_s(first) + _TIME_TOLERANCE_S
        )
    return _SAME_SOLUTION_M if is_continuation else 0.0


def _get_max_final_step_s(ephemeris: Ephemeris) -> float:
    return float(np.diff(ephemeris.segments[-1].times_s[-10:]).max())


def _compute_separations(earlier: _Part, later: _Part) -> tuple[Array, Array]:
    """Return the sampled seconds from `later.start` at which both parts have a position, and the distances in m."""
    overlap_s = (min(earlier.stop, later.stop) - later.start).total_seconds()
    seconds = np.linspace(0, overlap_s, _COMPARISON_SAMPLE_COUNT)
    first, second = (part.ephemeris.compute_states(later.start, seconds)[0] for part in (earlier, later))
    separations_m = np.linalg.norm(first - second, axis=1)
    return seconds[np.isfinite(separations_m)], separations_m[np.isfinite(separations_m)]


def _merge_parts(trajectory: list[_Part]) -> Ephemeris:
    """Merge the parts of `trajectory`, which are sorted by start. All their names become aliases."""
    parts = [part.ephemeris for part in trajectory]
    first = parts[0]
    if len(parts) == 1:
        return first
    segments = tuple(_rebase_segment(first.day, segment, part.day) for part in parts for segment in part.segments)
    if sum(map(len, parts)) > MAX_STATES or len(segments) > MAX_SEGMENTS:
        raise InputError(
            f"Together, the files of {first.name} pass the limit of {MAX_STATES} states or {MAX_SEGMENTS} segments "
            "for one satellite. Give fewer of them.",
            "limit_exceeded",
        )
    names = dict.fromkeys(name for part in parts for name in (part.name, part.stem, *part.aliases))
    return replace(
        first,
        segments=segments,
        notes=tuple(dict.fromkeys([*(note for part in parts for note in part.notes), *_build_join_notes(trajectory)])),
        object_id=next((part.object_id for part in parts if part.object_id), ""),
        aliases=tuple(name for name in names if name not in (first.name, first.stem)),
    )


def _rebase_segment(day: int, segment: Segment, original_day: int) -> Segment:
    """Return `segment` with its times measured from the start of `day` instead of `original_day`."""
    shift_s = float(compute_elapsed_s(day, np.array(original_day), np.array(0.0)))
    return replace(
        segment, times_s=segment.times_s + shift_s, start_s=segment.start_s + shift_s, stop_s=segment.stop_s + shift_s
    )


def _build_join_notes(trajectory: list[_Part]) -> list[str]:
    """Return notes on any change of name, and on the first few gaps, overlaps and jumps between the parts."""
    name = trajectory[0].ephemeris.name
    notes = []
    for index, later in enumerate(trajectory[1:], 1):
        earlier = max(trajectory[:index], key=lambda part: part.stop)
        files = f"{earlier.ephemeris.stem} and {later.ephemeris.stem}"
        if later.ephemeris.name.casefold() != name.casefold():
            notes.append(f"{later.ephemeris.name} carries on the path of {name}, so they are taken as one satellite.")
        gap_s = (later.start - earlier.stop).total_seconds()
        if gap_s > _TIME_TOLERANCE_S:
            notes.append(
                f"{name} has no position for {gap_s:.6g} s from {format_display_time(earlier.stop)} UTC, "
                f"between {files}."
            )
        elif gap_s <= 0:
            separations_m = _compute_separations(earlier, later)[1].max(initial=0.0)
            if gap_s < -_TIME_TOLERANCE_S or separations_m > _SAME_SOLUTION_M:
                notes.append(
                    f"{files} both give {name} from {format_display_time(later.start)} UTC, up to "
                    f"{format_approximate_length(round(separations_m, 2))} apart. "
                    f"Where both do, {later.ephemeris.stem} is used."
                )
    if len(notes) > _MAX_NOTES:
        return [*notes[:_MAX_NOTES], f"The files of {name} have {len(notes) - _MAX_NOTES} more such joins."]
    return notes
