"""The widest arc of azimuth that a terminal covers within one contact."""

from functools import partial

import numpy as np

from oisl_core.orbits.link_geometry import LinkGeometry
from oisl_core.orbits.link_tracks import LinkTrack
from oisl_core.orbits.visibility import Cause
from oisl_core.physics.numerics.arrays import Array, Indices, Mask

# Each end of an arc is refined to this fraction of the widest arc.
_RELATIVE_TOLERANCE = 2e-4


def resolve_azimuths(track: LinkTrack) -> LinkTrack:
    """Return `track` with more samples wherever a link is up and an azimuth changes fast, as near the zenith."""
    for end in (0, 1):
        is_up = track.causes == Cause.NONE
        track = track.subdivide(partial(_project_horizontally, end=end), track.is_continued & is_up[:-1] & is_up[1:])
    return track


def _project_horizontally(geometry: LinkGeometry, end: int) -> Array:
    return np.column_stack(geometry.get_horizontal_offsets_m(end))


def _wrap_angles(angles_rad: Array) -> Array:
    turns = np.rint(angles_rad / (2 * np.pi))
    wrapped_rad: Array = angles_rad - 2 * np.pi * turns
    return wrapped_rad


class AzimuthExcursion:
    """Follows the azimuth at one `end` of `link_count` links, through contacts that may span several tracks.

    `max_swing_rad` is the widest arc so far, or None if no link has been up.
    """

    def __init__(self, end: int, link_count: int) -> None:
        self.max_swing_rad: float | None = None
        self._end = end
        # The extent of each link's current run, above and below its latest azimuth.
        self._above_rad = np.zeros(link_count)
        self._below_rad = np.zeros(link_count)

    def add_track(self, track: LinkTrack) -> None:
        """Include the next track, which `resolve_azimuths` has subdivided."""
        azimuths_rad = np.nan_to_num(track.geometry.compute_azimuth_rad(self._end))
        steps_rad = _wrap_angles(np.diff(azimuths_rad, prepend=0.0))
        unwrapped_rad = steps_rad.cumsum()
        starts = track.run_starts
        is_contact = track.causes[starts] == Cause.NONE
        highest_rad, lowest_rad = self._find_run_extents(track, unwrapped_rad, is_contact)

        link_starts = np.flatnonzero(np.append(True, ~track.is_continued))
        first_runs = starts.searchsorted(link_starts)
        first_rad = unwrapped_rad[link_starts]
        np.maximum.at(highest_rad, first_runs, first_rad + self._above_rad[track.batch])
        np.minimum.at(lowest_rad, first_runs, first_rad - self._below_rad[track.batch])

        last_runs = np.append(first_runs[1:], starts.size) - 1
        link_stops = np.append(link_starts[1:], unwrapped_rad.size) - 1
        last_rad = unwrapped_rad[link_stops]
        self._above_rad[track.batch] = highest_rad[last_runs] - last_rad
        self._below_rad[track.batch] = last_rad - lowest_rad[last_runs]
        swings_rad = (highest_rad - lowest_rad)[is_contact]
        if swings_rad.size:
            self.max_swing_rad = float(swings_rad.max(initial=self.max_swing_rad or 0.0))

    def _find_run_extents(self, track: LinkTrack, unwrapped_rad: Array, is_contact: Mask) -> tuple[Array, Array]:
        """Return the highest and the lowest unwrapped azimuth of each run of `track`, refined in the contacts."""
        evaluate_azimuth = track.build_evaluator(partial(LinkGeometry.compute_azimuth_rad, end=self._end))

        def evaluate_unwrapped(indices: Indices, seconds: Array) -> Array:
            reference_rad = unwrapped_rad[indices]
            return reference_rad + _wrap_angles(evaluate_azimuth(indices, seconds) - reference_rad)

        starts = track.run_starts
        sampled_swings_rad = np.maximum.reduceat(unwrapped_rad, starts) - np.minimum.reduceat(unwrapped_rad, starts)
        widest_rad = float(sampled_swings_rad[is_contact].max(initial=self.max_swing_rad or 0.0))
        is_up = track.causes == Cause.NONE
        refined_rad = unwrapped_rad.copy()
        for sign in (-1.0, 1.0):
            indices, _, extrema_rad = track.find_extrema(
                evaluate_unwrapped, unwrapped_rad, sign, mask=is_up, tolerance=_RELATIVE_TOLERANCE * widest_rad
            )
            refined_rad[indices] = extrema_rad
        return np.maximum.reduceat(refined_rad, starts), np.minimum.reduceat(refined_rad, starts)
