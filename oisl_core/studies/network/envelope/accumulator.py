"""Accumulates the extremes of one kind of link, from one track after another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from oisl_core.orbits.link_geometry import LinkFunction, LinkGeometry
from oisl_core.orbits.link_tracks import LinkTrack
from oisl_core.orbits.refinement import scale_evaluator
from oisl_core.orbits.visibility import Cause
from oisl_core.physics.numerics.arrays import Array, Indices, Mask
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_point_ahead
from oisl_core.studies.network.conjunctions import ConjunctionMonitor
from oisl_core.studies.network.constellation import Constellation
from oisl_core.studies.network.envelope.azimuth import AzimuthExcursion, resolve_azimuths
from oisl_core.studies.network.hop_outline import HopOutline, build_hop_outline
from oisl_core.studies.network.hops import HopGeometry
from oisl_core.studies.network.range_intervals import merge_intervals, select_budget_ranges_m
from oisl_core.studies.network.snapshot import NetworkSnapshot
from oisl_core.studies.progress import Progress, ignore_progress

# About this many samples of each kind of link are kept for the chart.
_CHART_SAMPLE_COUNT = 2500
# Under these causes no terminal could have a link, whatever its limits.
_OBSTRUCTION_CAUSES = (Cause.DECAY, Cause.EARTH, Cause.NO_EPHEMERIS, Cause.LATITUDE, Cause.FAILED)
# Indexed by Cause.
_IS_CLEAR = np.array([cause not in _OBSTRUCTION_CAUSES for cause in sorted(Cause)])


class RunningMaximum:
    """The maximum so far of `sign` × `function`, over the time that a link is up.

    With `tracks_clear`, it is also kept over the time that the Earth leaves the link clear.
    """

    def __init__(self, function: LinkFunction, sign: float = 1.0, *, tracks_clear: bool = False) -> None:
        self._function = function
        self._sign = sign
        self._tracks_clear = tracks_clear
        self._up_maximum = -math.inf
        self._clear_maximum = -math.inf

    @property
    def while_up(self) -> float | None:
        """The function's extreme value while a link is up; None if none ever is."""
        return self._sign * self._up_maximum if self._up_maximum > -math.inf else None

    @property
    def while_clear(self) -> float | None:
        """The function's extreme value while a link is clear of the Earth; None if none ever is."""
        return self._sign * self._clear_maximum if self._clear_maximum > -math.inf else None

    def add_track(self, track: LinkTrack, is_up: Mask, is_clear: Mask) -> None:
        """Include `track`, whose samples the two masks classify."""
        values = self._sign * self._function(track.geometry)
        evaluate = scale_evaluator(track.build_evaluator(self._function), self._sign)
        self._up_maximum = track.find_maximum(evaluate, values, is_up, self._up_maximum)
        if self._tracks_clear:
            floor = max(self._up_maximum, self._clear_maximum)
            self._clear_maximum = track.find_maximum(evaluate, values, is_clear & ~is_up, floor)


class EndAccumulator:
    """The extremes of the elevation, slew rate and azimuth at one `end`, 0 or 1, of `link_count` links."""

    def __init__(self, end: int, link_count: int) -> None:
        compute_elevation = partial(LinkGeometry.compute_elevation_rad, end=end)
        self.min_elevation_rad = RunningMaximum(compute_elevation, -1.0, tracks_clear=True)
        self.max_elevation_rad = RunningMaximum(compute_elevation, tracks_clear=True)
        self.max_slew_rad_s = RunningMaximum(partial(LinkGeometry.get_slew_rad_s, end=end), tracks_clear=True)
        self.azimuth = AzimuthExcursion(end, link_count)

    def add_track(self, track: LinkTrack, is_up: Mask, is_clear: Mask) -> None:
        """Include `track`, whose samples the two masks classify."""
        for maximum in (self.min_elevation_rad, self.max_elevation_rad, self.max_slew_rad_s):
            maximum.add_track(track, is_up, is_clear)
        self.azimuth.add_track(track)


@dataclass(frozen=True, eq=False)
class PointingSamples:
    """A sample of where terminals point, each with the Cause of its link's loss and its end of the link, 0 or 1."""

    azimuth_rad: Array
    elevation_rad: Array
    cause: Indices
    end: Indices

    @staticmethod
    def concatenate(parts: Sequence[PointingSamples]) -> PointingSamples:
        """Return the samples of all the parts, joined into one."""
        names = (field.name for field in fields(PointingSamples))
        return PointingSamples(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in names})


class EnvelopeAccumulator:
    """The extremes so far of one kind of link, over `duration_s`.

    `pairs` has the catalogue indices of each link's two ends, shaped (links, 2). `up_intervals_m` has the disjoint
    intervals of range in which a link is up, ascending and shaped (intervals, 2).
    """

    def __init__(self, constellation: Constellation, pairs: Indices, duration_s: float) -> None:
        self.constellation = constellation
        self.pairs = pairs
        self.ends = (EndAccumulator(0, len(pairs)), EndAccumulator(1, len(pairs)))
        self.max_range_rate_m_s = RunningMaximum(lambda geometry: np.abs(geometry.motion.range_rate_m_s))
        self.max_point_ahead_rad = RunningMaximum(lambda geometry: geometry.motion.point_ahead_rad)
        self.min_sun_sine_squared = RunningMaximum(lambda geometry: geometry.sun_sine_squared, -1.0)
        self.needed_range_m: float | None = None
        self.up_intervals_m: Array = np.empty((0, 2))
        self.conjunctions = ConjunctionMonitor(constellation, pairs)
        self._duration_s = duration_s
        self._cause_weights = np.zeros((len(pairs), len(Cause)))
        # Each link's minimum and maximum range while only the Sun cuts it.
        self._min_sun_range_m = np.full(len(pairs), np.inf)
        self._max_sun_range_m = np.full(len(pairs), -np.inf)
        self._directions: list[PointingSamples] = []
        self._outline: HopOutline | None = None
        self._random = np.random.default_rng(0)

    @property
    def link_fractions(self) -> Array:
        """The fraction of each link's time under each Cause, shaped (links, causes)."""
        totals: Array = self._cause_weights.sum(axis=1, keepdims=True)
        return self._cause_weights / totals

    @property
    def mean_fractions(self) -> dict[Cause, float]:
        """The mean over the links of the fraction of the time under each Cause that occurs."""
        means = self.link_fractions.mean(axis=0)
        return {cause: float(means[cause]) for cause in Cause if means[cause]}

    @property
    def is_never_up(self) -> Mask:
        """For each link, whether it would never be up even without the Sun exclusion."""
        weights = self._cause_weights
        is_never_up: Mask = weights[:, Cause.NONE] + weights[:, Cause.SUN] == 0
        return is_never_up

    @property
    def _is_sun_only(self) -> Mask:
        """For each link, whether only the Sun keeps it down for the whole duration."""
        is_sun_only: Mask = (self._cause_weights[:, Cause.NONE] == 0) & ~self.is_never_up
        return is_sun_only

    @property
    def budget_intervals_m(self) -> Array:
        """`up_intervals_m`, plus the ranges of the links that only the Sun keeps down for the whole duration."""
        sun_intervals_m = np.column_stack([self._min_sun_range_m, self._max_sun_range_m])
        return merge_intervals(np.concatenate([self.up_intervals_m, sun_intervals_m[self._is_sun_only]]))

    @property
    def directions(self) -> PointingSamples:
        """A random sample of the lines of sight that clear the Earth."""
        return PointingSamples.concatenate(self._directions)

    def select_budget_hops(self, scenario: Scenario, progress: Progress = ignore_progress) -> HopGeometry | None:
        """Return hops that include the extremes of the link budget, or None if `budget_intervals_m` is empty."""
        intervals_m = self.budget_intervals_m
        if not intervals_m.size:
            return None
        if not uses_point_ahead(scenario):
            return HopGeometry(select_budget_ranges_m(scenario, intervals_m))
        if self._outline is None:
            self._outline = build_hop_outline(
                self.constellation, self.pairs, self._duration_s, self._is_sun_only, progress
            )
        return self._outline.select_budget_hops(scenario)

    def add_track(self, track: LinkTrack) -> None:
        """Include the next track of these links."""
        if self._duration_s:
            self._cause_weights[track.batch] += track.compute_cause_durations_s()
        else:
            self._cause_weights[track.batch.start + track.geometry.links, track.causes] = 1.0
        track = resolve_azimuths(track)
        is_up = track.causes == Cause.NONE
        is_clear = _IS_CLEAR[track.causes]
        for accumulator in (*self.ends, self.max_range_rate_m_s, self.max_point_ahead_rad, self.min_sun_sine_squared):
            accumulator.add_track(track, is_up, is_clear)
        self._add_ranges(track)
        self._add_directions(track)

    def _add_ranges(self, track: LinkTrack) -> None:
        geometry = track.geometry
        links = track.batch.start + geometry.links
        evaluate = track.build_evaluator(lambda samples: samples.range_m)
        ranges_m = geometry.range_m.copy()
        seconds = geometry.seconds.copy()
        for sign in (-1.0, 1.0):
            indices, extremum_s, extremum_m = track.find_extrema(evaluate, geometry.range_m, sign)
            seconds[indices] = extremum_s
            ranges_m[indices] = extremum_m
        self.conjunctions.add_samples(links, seconds, ranges_m)

        starts = track.run_starts
        causes = track.causes[starts]
        min_ranges_m = np.minimum.reduceat(ranges_m, starts)
        max_ranges_m = np.maximum.reduceat(ranges_m, starts)
        intervals_m = np.column_stack([min_ranges_m, max_ranges_m])
        self.up_intervals_m = merge_intervals(np.concatenate([self.up_intervals_m, intervals_m[causes == Cause.NONE]]))
        clear_ranges_m = max_ranges_m[_IS_CLEAR[causes]]
        if clear_ranges_m.size:
            self.needed_range_m = float(clear_ranges_m.max(initial=self.needed_range_m or 0.0))
        is_sun = causes == Cause.SUN
        sun_links = links[starts[is_sun]]
        np.minimum.at(self._min_sun_range_m, sun_links, min_ranges_m[is_sun])
        np.maximum.at(self._max_sun_range_m, sun_links, max_ranges_m[is_sun])

    def _add_directions(self, track: LinkTrack) -> None:
        first_s, last_s = track.span_s
        link_count = len(track.sampler.rows)
        time_fraction = (last_s - first_s) / self._duration_s if self._duration_s else 1.0
        sample_count = math.ceil(_CHART_SAMPLE_COUNT * time_fraction * link_count / len(self.pairs))
        if not self._duration_s:
            sample_count = min(sample_count, link_count)
        links = np.resize(self._random.permutation(link_count), sample_count)
        geometry = track.sampler.compute_geometry(links, self._random.uniform(first_s, last_s, sample_count))
        snapshot = NetworkSnapshot.from_samples(geometry, track.sampler.compute_causes(geometry))
        is_clear = _IS_CLEAR[snapshot.causes]
        causes = snapshot.causes[is_clear]
        for end in (0, 1):
            azimuths_rad, elevations_rad = snapshot.compute_look_angles(end)
            ends = np.full_like(causes, end)
            self._directions.append(PointingSamples(azimuths_rad[is_clear], elevations_rad[is_clear], causes, ends))
