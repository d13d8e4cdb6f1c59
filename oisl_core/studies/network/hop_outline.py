"""The outline of the ranges and transverse speeds at which links are up, and the extremes of a link budget on it.

At any range, a point-ahead error costs more at a higher speed, so a budget's extremes lie on that outline. The outline
depends only on the orbits, and each of its points is a real instant of a real link.
"""

import math
from dataclasses import dataclass

import numpy as np

from oisl_core.orbits.link_geometry import LinkGeometry
from oisl_core.orbits.link_tracks import LinkTrack, track_links
from oisl_core.orbits.visibility import Cause
from oisl_core.physics.numerics.arrays import Array, Indices, Mask
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.modes import has_mode_transitions
from oisl_core.studies.network.constellation import Constellation
from oisl_core.studies.network.hops import HopGeometry, build_hop_scenario, evaluate_hops
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.studies.search import find_transitions
from oisl_core.studies.terminal.terminals import Terminals

# In each bin of range, the intervals around this many of the fastest and of the slowest samples are subdivided.
_RANGE_BIN_COUNT = 256
_SAMPLES_PER_BIN = 4
_SUBDIVISION_FRACTIONS = np.linspace(0.0, 1.0, 25)[1:-1]
# The outline has one point for each step of this size in ln(range).
_LOG_RANGE_RESOLUTION = 2e-5
# Segments whose ends share these cells of ln(range) and of speed in m/s are duplicates.
_SEGMENT_CELL_SIZES = np.array([0.05, 400.0])
# The outline is first evaluated at both ends of each of this many equal arcs, and then around its lowest minima.
_ARC_COUNT = 96
_REFINED_MINIMUM_COUNT = 4
_REFINEMENT_FRACTIONS = np.linspace(0.0, 1.0, 9)
_MAX_TRANSITION_COUNT = 32
_TRANSITION_ITERATIONS = 7


@dataclass(frozen=True, eq=False)
class HopOutline:
    """Points of (range in m, transverse speed in m/s).

    `points`, shaped (points, 2), runs along the highest speeds by ascending range, and back along the lowest.
    `segments`, shaped (segments, 3, 2), has the start, middle and end of short intervals, which cover the interior.
    """

    points: Array
    segments: Array

    def select_budget_hops(self, scenario: Scenario) -> HopGeometry:
        """Return 1-D hops that include the extremes of the margin, the tracking margin, the rate and the power."""
        points = self.points[self._find_extreme_indices(scenario)]
        if has_mode_transitions(scenario) and self.segments.size:
            points = np.concatenate([points, self.segments.reshape(-1, 2), self._find_mode_transitions(scenario)])
        return _to_hops(points)

    def _find_extreme_indices(self, scenario: Scenario) -> Indices:
        """Return indices in `points`: a coarse selection, refined to adjacent points around each extreme."""
        coordinates = _to_log_range(self.points)
        extents = np.ptp(coordinates, axis=0)
        steps = np.linalg.norm(np.diff(coordinates, axis=0) / np.where(extents > 0, extents, 1.0), axis=1)
        lengths = np.append(0.0, steps.cumsum())
        arcs = np.floor(lengths * _ARC_COUNT / max(lengths[-1], 1.0))
        arc_ends = np.flatnonzero(np.diff(arcs))
        range_extremes = [self.points[:, 0].argmin(), self.points[:, 0].argmax()]
        indices = np.unique(np.concatenate([[0, len(self.points) - 1], range_extremes, arc_ends, arc_ends + 1]))
        objectives = _compute_objectives(scenario, self.points[indices])
        while True:
            minima = np.concatenate([_find_lowest_minima(values) for values in objectives])
            lows, highs = indices[np.maximum(minima - 1, 0)], indices[np.minimum(minima + 1, indices.size - 1)]
            trials = lows[:, None] + (highs - lows)[:, None] * _REFINEMENT_FRACTIONS
            added = np.setdiff1d(trials.round().astype(np.intp), indices)
            if not added.size:
                return indices
            indices, order = np.unique(np.append(indices, added), return_index=True)
            objectives = np.hstack([objectives, _compute_objectives(scenario, self.points[added])])[:, order]

    def _find_mode_transitions(self, scenario: Scenario) -> Array:
        """Return points on both sides of a change of mode, for some of the segments that have one."""

        def select_modes(points: Array) -> Array:
            terminals = Terminals(build_hop_scenario(scenario, _to_hops(points)))
            return np.broadcast_to(terminals.mode_index, len(points)).astype(float)

        modes = select_modes(self.segments[:, ::2].reshape(-1, 2)).reshape(-1, 2)
        crossing = self.segments[modes[:, 0] != modes[:, 1]]
        if not crossing.size:
            return np.empty((0, 2))
        crossing = crossing[:: math.ceil(len(crossing) / _MAX_TRANSITION_COUNT)]
        starts, middles, stops = crossing[:, :, None].transpose(1, 0, 2, 3)

        def interpolate_points(fractions: Array) -> Array:
            """Return points on the parabola through each segment's three, for an equal slice of `fractions` each."""
            x = fractions.reshape(len(crossing), -1, 1)
            points: Array = starts + x * (stops - starts) + 2 * x * (1 - x) * (2 * middles - starts - stops)
            return points.reshape(-1, 2).clip(min=0.0)

        sides = find_transitions(
            lambda fractions: select_modes(interpolate_points(fractions)),
            np.zeros(len(starts)),
            np.ones(len(starts)),
            _TRANSITION_ITERATIONS,
        )
        return interpolate_points(np.column_stack(sides))


def _to_hops(points: Array) -> HopGeometry:
    return HopGeometry(points[:, 0], points[:, 1])


def _to_log_range(points: Array) -> Array:
    """Return `points` with ln(1 + range) in place of the range, which may be 0."""
    return np.stack([np.log1p(points[..., 0]), points[..., 1]], axis=-1)


def _compute_objectives(scenario: Scenario, points: Array) -> Array:
    """Return a row for each function whose minimum is needed: both margins, the rate and the negated rate."""
    names = ["margin_db", "tracking_margin_db", "average_rate_bps"]
    results = evaluate_hops(scenario, _to_hops(points), names, ignore_progress, rules=()).results
    return np.stack([*results.values(), -results["average_rate_bps"]])


def _find_lowest_minima(values: Array) -> Indices:
    """Return the indices of the few lowest local minima of `values`. An end can be one."""
    padded = np.pad(values, 1, constant_values=np.inf)
    minima = np.flatnonzero((values < padded[:-2]) & (values <= padded[2:]))
    return minima[values[minima].argsort()[:_REFINED_MINIMUM_COUNT]]


def build_hop_outline(
    constellation: Constellation, pairs: Indices, duration_s: float, ignores_sun: Mask, progress: Progress
) -> HopOutline:
    """Return the outline of the links `pairs`, of which one must be up at some time in `duration_s`.

    `ignores_sun` says for each link whether the time in the Sun exclusion counts as up.
    """
    upper = lower = np.empty((0, 2))
    segments = np.empty((0, 3, 2))
    for base_track in track_links(
        constellation.catalogue, constellation.time, constellation.visibility, pairs, duration_s
    ):
        progress(base_track.completed_fraction)
        track = base_track.insert_extrema(lambda geometry: geometry.range_m)
        is_sun_ignored = ignores_sun[track.batch][track.geometry.links]
        is_up = (track.causes == Cause.NONE) | ((track.causes == Cause.SUN) & is_sun_ignored)
        if not is_up.any():
            continue
        samples = _measure_points(track.geometry)
        is_interval_up = track.is_continued & is_up[:-1] & is_up[1:]
        points = np.concatenate([samples[is_up], _subdivide_outer_intervals(track, samples, is_up, is_interval_up)])
        upper = _select_frontier(np.concatenate([upper, points]), 1.0)
        lower = _select_frontier(np.concatenate([lower, points]), -1.0)
        segments = np.concatenate([segments, _build_segments(track, samples, is_interval_up)])
        segments = segments[_find_distinct_indices(segments[:, 0], segments[:, -1])]
    return HopOutline(np.concatenate([upper, lower[::-1]]), segments)


def _measure_points(geometry: LinkGeometry) -> Array:
    hops = HopGeometry.from_link_geometry(geometry)
    return np.column_stack([hops.range_m, np.asarray(hops.transverse_speed_m_s)])


def _subdivide_outer_intervals(track: LinkTrack, samples: Array, is_up: Mask, is_interval_up: Mask) -> Array:
    """Return points within the intervals next to the samples that have the extreme speeds for their range."""
    indices = np.flatnonzero(is_up)
    log_ranges, speeds_m_s = _to_log_range(samples[indices]).T
    bins = np.digitize(log_ranges, np.linspace(log_ranges.min(), log_ranges.max(), _RANGE_BIN_COUNT))
    order = np.lexsort((speeds_m_s, bins))
    bins = bins[order]
    positions = np.arange(bins.size)
    ranks = np.minimum(positions - bins.searchsorted(bins), bins.searchsorted(bins, "right") - 1 - positions)
    is_outer = np.zeros(is_up.size, bool)
    is_outer[indices[order[ranks < _SAMPLES_PER_BIN]]] = True
    starts = np.flatnonzero(is_interval_up & (is_outer[:-1] | is_outer[1:]))
    return _measure_within_intervals(track, starts, _SUBDIVISION_FRACTIONS)


def _measure_within_intervals(track: LinkTrack, starts: Indices, fractions: Array) -> Array:
    """Return the points at `fractions` of the intervals of `track` that begin at the sample indices `starts`."""
    if not starts.size:
        return np.empty((0, 2))
    seconds = track.geometry.seconds
    inner_s = seconds[starts, None] + np.outer(seconds[starts + 1] - seconds[starts], fractions)
    links = track.geometry.links[starts].repeat(fractions.size)
    return _measure_points(track.sampler.compute_geometry(links, inner_s.ravel()))


def _build_segments(track: LinkTrack, samples: Array, is_interval_up: Mask) -> Array:
    starts = np.flatnonzero(is_interval_up)
    starts = starts[_find_distinct_indices(samples[starts], samples[starts + 1])]
    middles = _measure_within_intervals(track, starts, np.array([0.5]))
    return np.stack([samples[starts], middles, samples[starts + 1]], axis=1)


def _select_frontier(points: Array, sign: float) -> Array:
    """Return, by ascending range, each point whose `sign` × speed exceeds that at all shorter or all longer ranges."""
    log_ranges, speeds_m_s = _to_log_range(points).T
    bins = np.floor(log_ranges / _LOG_RANGE_RESOLUTION)
    order = np.lexsort((sign * speeds_m_s, bins))
    order = order[np.diff(bins[order], append=np.inf) > 0]
    heights = sign * speeds_m_s[order]
    is_highest_so_far = heights == np.maximum.accumulate(heights)
    is_highest_from_here = heights == np.maximum.accumulate(heights[::-1])[::-1]
    frontier: Array = points[order[is_highest_so_far | is_highest_from_here]]
    return frontier


def _find_distinct_indices(starts: Array, stops: Array) -> Indices:
    """Return the index of one segment for each pair of cells that holds a segment's start and stop."""
    cells = np.floor(_to_log_range(np.stack([starts, stops], axis=1)) / _SEGMENT_CELL_SIZES).astype(np.uint16)
    # The four cell indices of a segment are one 64-bit key.
    _, indices = np.unique(cells.reshape(-1, 4).view(np.uint64), return_index=True)
    return indices
