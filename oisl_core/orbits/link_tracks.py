"""The event search: links over a duration, sampled so that every change of visibility lies between adjacent samples.

1. The base step resolves the orbits, whatever time step is plotted.
2. An interval is bisected while the line of sight changes much within it, which resolves close approaches.
3. Each constraint's roots are refined, including pairs of roots around an extremum between two samples.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np

from oisl_core.orbits.catalogue import Catalogue
from oisl_core.orbits.link_geometry import LinkFunction, LinkGeometry, build_constraints
from oisl_core.orbits.refinement import (
    ROOT_TOLERANCE_S,
    Evaluator,
    find_peaks,
    find_sign_changes,
    refine_peaks,
    scale_evaluator,
)
from oisl_core.orbits.times import to_days
from oisl_core.orbits.trajectories import Trajectories, compute_node_step_s, find_segment_boundaries_s
from oisl_core.orbits.visibility import Cause, VisibilityConstraints
from oisl_core.physics.numerics.arrays import Array, Indices, Mask

# These two bound the memory of a track.
_MAX_BATCH_LINKS = 600
_MAX_BASE_SAMPLES = 40_000
# An interval is bisected while a vector changes by more than this fraction of its length, taken as at least 1 m.
_MAX_RELATIVE_CHANGE = 0.25
_MIN_LENGTH_M = 1.0
_MIN_INTERVAL_S = 1e-6
# A sample this far inside each boundary brackets an extremum in the first or the last interval.
_GUARD_S = 1e-2


@dataclass(frozen=True, eq=False)
class LinkSampler:
    """Evaluates a batch of links over one time block. `rows`, shaped (links, 2), has their ends in `trajectories`."""

    trajectories: Trajectories
    rows: Indices
    start_day: float
    constraints: Sequence[tuple[Cause, LinkFunction]]

    def compute_geometry(self, links: Indices, seconds: Array) -> LinkGeometry:
        """Return the geometry of each of `links`, which are indices in the batch, at the matching one of `seconds`."""
        rows = self.rows[links].T.ravel()
        states = self.trajectories.compute_states(rows, np.tile(seconds, 2))
        return LinkGeometry(links, seconds, states.reshape(2, -1, 6), self.start_day)

    def compute_grid(self, seconds: Array) -> LinkGeometry:
        """Return the geometry of every link at all of `seconds`, sorted by link."""
        satellite_count = self.trajectories.has_ephemeris.size
        satellite_rows = np.arange(satellite_count).repeat(seconds.size)
        states = self.trajectories.compute_states(satellite_rows, np.tile(seconds, satellite_count))
        end_states = states.reshape(satellite_count, -1)[self.rows.T]
        link_count = len(self.rows)
        links = np.arange(link_count).repeat(seconds.size)
        return LinkGeometry(links, np.tile(seconds, link_count), end_states.reshape(2, -1, 6), self.start_day)

    def compute_causes(self, geometry: LinkGeometry) -> Indices:
        """Return, for each sample, the first Cause that cuts the link."""
        causes = np.zeros(geometry.seconds.size, np.intp)
        for cause, constraint in reversed(self.constraints):
            causes[constraint(geometry) < 0] = cause
        has_no_state = np.isnan(geometry.end_states[..., 0])
        if has_no_state.any():
            has_ephemeris = self.trajectories.has_ephemeris[self.rows[geometry.links].T]
            causes[has_no_state.any(axis=0)] = Cause.DECAY
            causes[(has_no_state & has_ephemeris).any(axis=0)] = Cause.NO_EPHEMERIS
        return causes


@dataclass(frozen=True, eq=False)
class LinkTrack:
    """Samples of a batch of links over the time block `span_s`, sorted by link and then by time.

    `batch` is the batch's slice of all the links. Successive blocks of a batch share their boundary instant.
    `completed_fraction` is the fraction of the whole search that ends with this track.
    """

    sampler: LinkSampler
    geometry: LinkGeometry
    batch: slice
    span_s: tuple[float, float]
    completed_fraction: float

    @cached_property
    def causes(self) -> Indices:
        """The Cause at each sample, which holds until the link's next sample."""
        return self.sampler.compute_causes(self.geometry)

    @cached_property
    def is_continued(self) -> Mask:
        """For each sample but the last, whether the next sample is of the same link."""
        links = self.geometry.links
        is_same_link: Mask = links[1:] == links[:-1]
        return is_same_link

    @cached_property
    def run_starts(self) -> Indices:
        """The index of the first sample of each run of one link with one Cause."""
        is_same_run = self.is_continued & (self.causes[1:] == self.causes[:-1])
        return np.flatnonzero(np.append(True, ~is_same_run))

    def compute_cause_durations_s(self) -> Array:
        """Return the time under each Cause, shaped (links in the batch, causes)."""
        intervals_s = np.diff(self.geometry.seconds) * self.is_continued
        bins = self.geometry.links * len(Cause) + self.causes
        durations_s = np.bincount(bins[:-1], intervals_s, minlength=len(self.sampler.rows) * len(Cause))
        return durations_s.astype(float).reshape(-1, len(Cause))

    def build_evaluator(self, function: LinkFunction) -> Evaluator:
        """Return an evaluator of `function` between the samples."""
        return lambda indices, seconds: function(self.sampler.compute_geometry(self.geometry.links[indices], seconds))

    def find_extrema(
        self, evaluate: Evaluator, values: Array, sign: float, *, mask: Mask | None = None, tolerance: float = 0.0
    ) -> tuple[Indices, Array, Array]:
        """Return the sample indices, times and values of the local maxima of `values`, or minima if `sign` is −1.

        `mask` selects the runs that are searched. `tolerance` is absolute, in the unit of `values`.
        """
        signed_values = sign * values
        peaks = find_peaks(signed_values, self.is_continued)
        if mask is not None:
            peaks = peaks[mask[peaks]]
        evaluate_signed = scale_evaluator(evaluate, sign)
        seconds = self.geometry.seconds
        peak_s, heights = refine_peaks(evaluate_signed, seconds, signed_values, peaks, tolerance=tolerance)
        return peaks, peak_s, sign * heights

    def find_maximum(self, evaluate: Evaluator, values: Array, mask: Mask, floor: float) -> float:
        """Return the greater of `floor` and the maximum of `values` over the runs that `mask` selects."""
        if not mask.any():
            return floor
        floor = max(floor, float(values[mask].max()))
        peaks = find_peaks(values, self.is_continued)
        peaks = peaks[mask[peaks]]
        _, heights = refine_peaks(evaluate, self.geometry.seconds, values, peaks, floor=floor, is_global=True)
        return float(heights.max(initial=floor))

    def insert_samples(self, links: Indices, seconds: Array) -> LinkTrack:
        """Return this track with more samples, whose times are clipped to `span_s`."""
        if not links.size:
            return self
        current = self.geometry
        added = self.sampler.compute_geometry(links, seconds.clip(*self.span_s))
        all_links = np.concatenate([current.links, added.links])
        all_seconds = np.concatenate([current.seconds, added.seconds])
        # Complex numbers sort by their real and then their imaginary part, and a stable sort is fast on sorted runs.
        keys = all_links + 1j * all_seconds
        order = keys.argsort(kind="stable")
        sorted_keys = keys[order]
        order = order[np.append(True, sorted_keys[1:] != sorted_keys[:-1])]
        end_states = np.concatenate([current.end_states, added.end_states], axis=1)
        merged = LinkGeometry(all_links[order], all_seconds[order], end_states.take(order, axis=1), current.start_day)
        return replace(self, geometry=merged)

    def insert_extrema(self, function: LinkFunction) -> LinkTrack:
        """Return this track with a sample at each local minimum and maximum of `function`."""
        evaluate = self.build_evaluator(function)
        values = function(self.geometry)
        minima, minima_s, _ = self.find_extrema(evaluate, values, -1.0)
        maxima, maxima_s, _ = self.find_extrema(evaluate, values, 1.0)
        return self.insert_samples(self.geometry.links[np.append(minima, maxima)], np.append(minima_s, maxima_s))

    def subdivide(self, compute_vectors_m: Callable[[LinkGeometry], Array], mask: Mask) -> LinkTrack:
        """Return this track with the intervals in `mask` bisected until a (samples, axes) vector changes little."""
        vectors = compute_vectors_m(self.geometry)
        indices = np.flatnonzero(mask & _is_unresolved(vectors[:-1], vectors[1:]))
        links = self.geometry.links[indices]
        start_s = self.geometry.seconds[indices]
        stop_s = self.geometry.seconds[indices + 1]
        first = vectors[indices]
        last = vectors[indices + 1]
        added_links = [links[:0]]
        added_seconds = [start_s[:0]]
        while links.size:
            middle_s = (start_s + stop_s) / 2
            middle = compute_vectors_m(self.sampler.compute_geometry(links, middle_s))
            added_links.append(links)
            added_seconds.append(middle_s)
            start_s = np.concatenate([start_s, middle_s])
            stop_s = np.concatenate([middle_s, stop_s])
            first = np.concatenate([first, middle])
            last = np.concatenate([middle, last])
            is_split = _is_unresolved(first, last) & (stop_s - start_s > _MIN_INTERVAL_S)
            links = np.tile(links, 2)[is_split]
            start_s, stop_s = start_s[is_split], stop_s[is_split]
            first, last = first[is_split], last[is_split]
        return self.insert_samples(np.concatenate(added_links), np.concatenate(added_seconds))


def _is_unresolved(first: Array, last: Array) -> Mask:
    change = last - first
    square_change: Array = np.einsum("ij,ij->i", change, change)
    square_first: Array = np.einsum("ij,ij->i", first, first)
    square_last: Array = np.einsum("ij,ij->i", last, last)
    square_length = np.minimum(square_first, square_last).clip(min=_MIN_LENGTH_M**2)
    is_unresolved: Mask = square_change > _MAX_RELATIVE_CHANGE**2 * square_length
    return is_unresolved


def count_base_samples(catalogue: Catalogue, pairs: Indices, duration_s: float) -> int:
    """Return the number of samples from which `track_links` starts, which is a measure of its cost."""
    step_s = compute_node_step_s(catalogue, np.unique(pairs))
    return len(pairs) * (math.ceil(duration_s / step_s) + 1)


def track_links(
    catalogue: Catalogue, start: datetime, visibility: VisibilityConstraints, pairs: Indices, duration_s: float
) -> Iterator[LinkTrack]:
    """Yield the tracks of `pairs`, which are catalogue indices shaped (links, 2), for `duration_s` from `start`.

    They come batch by batch, and in order of time within a batch. The two samples around each change of a link's
    Cause are at most ROOT_TOLERANCE_S apart.
    """
    batch_size = math.ceil(len(pairs) / math.ceil(len(pairs) / _MAX_BATCH_LINKS))
    for first_link in range(0, len(pairs), batch_size):
        batch = slice(first_link, first_link + batch_size)
        constraints = build_constraints(visibility, pairs[batch])
        satellites, rows = np.unique(pairs[batch], return_inverse=True)
        step_s = compute_node_step_s(catalogue, satellites)
        boundaries_s = find_segment_boundaries_s(catalogue, satellites, start)
        block_s = step_s * max(_MAX_BASE_SAMPLES // len(rows), 1)
        block_count = max(math.ceil(duration_s / block_s), 1)
        edges_s = np.linspace(0.0, duration_s, block_count + 1).tolist()
        for block in range(block_count):
            span_s = edges_s[block], edges_s[block + 1]
            trajectories = Trajectories(catalogue, satellites, start, span_s, step_s)
            sampler = LinkSampler(trajectories, rows, to_days(start), constraints)
            geometry = sampler.compute_grid(_build_base_times(span_s, step_s, boundaries_s))
            completed_links = first_link + len(rows) * (block + 1) / block_count
            yield _insert_events(LinkTrack(sampler, geometry, batch, span_s, completed_links / len(pairs)))


def _build_base_times(span_s: tuple[float, float], step_s: float, boundaries_s: Array) -> Array:
    """Return even times over `span_s`, with guards at its ends and on both sides of the segment `boundaries_s`."""
    first_s, last_s = span_s
    even_s = np.linspace(first_s, last_s, math.ceil((last_s - first_s) / step_s) + 1)
    offsets_s = np.array([-_GUARD_S, -ROOT_TOLERANCE_S / 2, ROOT_TOLERANCE_S / 2, _GUARD_S])
    near_boundaries_s = np.add.outer(boundaries_s, offsets_s).ravel()
    seconds = np.concatenate([even_s, [first_s + _GUARD_S, last_s - _GUARD_S], near_boundaries_s])
    return np.unique(seconds.clip(first_s, last_s))


def _insert_events(track: LinkTrack) -> LinkTrack:
    # The constraints are undefined without positions, so the instants at which those start and stop come first.
    links, sides_s = _find_events(track, lambda geometry: np.where(np.isnan(geometry.range_m), -1.0, 1.0))
    before_s, after_s = sides_s
    guarded_s = np.concatenate([before_s - _GUARD_S, before_s, after_s, after_s + _GUARD_S])
    track = track.insert_samples(np.tile(links, 4), guarded_s)
    track = track.subdivide(lambda geometry: geometry.line_m, track.is_continued)
    events = [_find_events(track, constraint) for _, constraint in track.sampler.constraints]
    links = np.concatenate([event_links for event_links, _ in events])
    sides_s = np.concatenate([event_sides_s for _, event_sides_s in events], axis=1)
    return track.insert_samples(np.tile(links, 2), sides_s.ravel())


def _find_events(track: LinkTrack, function: LinkFunction) -> tuple[Indices, Array]:
    """Return the link of each sign change of `function`, and the times on its two sides, shaped (2, sign changes)."""
    geometry = track.geometry
    evaluate = track.build_evaluator(function)
    indices, sides_s = find_sign_changes(evaluate, geometry.seconds, function(geometry), track.is_continued)
    return geometry.links[indices], sides_s
