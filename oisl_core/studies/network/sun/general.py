"""Sun outages between any satellites: the event search, on the days that the screening leaves."""

import math
from collections.abc import Iterator
from datetime import timedelta
from itertools import pairwise

import numpy as np

from oisl_core.orbits.link_tracks import LinkTrack, track_links
from oisl_core.orbits.times import DAY_S
from oisl_core.orbits.visibility import Cause
from oisl_core.physics.numerics.arrays import Indices
from oisl_core.studies.network.constellation import Constellation
from oisl_core.studies.network.sun.intervals import Intervals
from oisl_core.studies.network.sun.screening import find_candidate_days
from oisl_core.studies.progress import Progress

# This bounds the memory of the screening, and the time between two reports of progress.
_MAX_BATCH_LINKS = 64


def generate_general_outages(
    constellation: Constellation,
    pairs: Indices,
    duration_s: float,
    progress: Progress,
) -> Iterator[tuple[Indices, Intervals]]:
    """Yield batches of rows of `pairs`, each with its outages over `duration_s`."""
    visibility = constellation.visibility
    day_count = math.ceil(duration_s / DAY_S)
    for first_row in range(0, len(pairs), _MAX_BATCH_LINKS):
        rows = np.arange(first_row, min(first_row + _MAX_BATCH_LINKS, len(pairs)))
        is_candidate = find_candidate_days(constellation, pairs[rows], day_count)
        # Successive days with the same candidates are searched together.
        changes = 1 + np.flatnonzero(np.diff(is_candidate, axis=1).any(axis=0))
        parts = []
        for first_day, stop_day in pairwise([0, *changes.tolist(), day_count]):
            links = np.flatnonzero(is_candidate[:, first_day])
            if not links.size:
                continue
            offset_s = first_day * DAY_S
            start = constellation.time + timedelta(first_day)
            span_s = min(stop_day * DAY_S, duration_s) - offset_s
            for track in track_links(constellation.catalogue, start, visibility, pairs[rows[links]], span_s):
                parts.append(_select_outages(track, links[track.batch], offset_s))
                completed_fraction = (offset_s + track.completed_fraction * span_s) / duration_s
                progress((first_row + completed_fraction * rows.size) / len(pairs))
        yield rows, Intervals.concatenate(parts)


def _select_outages(track: LinkTrack, links: Indices, offset_s: float) -> Intervals:
    """Return the Sun outages of `track`, delayed by `offset_s`. `links` has the index to give each of its links."""
    samples = np.flatnonzero((track.causes[:-1] == Cause.SUN) & track.is_continued)
    seconds = offset_s + track.geometry.seconds
    return Intervals(links[track.geometry.links[samples]], seconds[samples], seconds[samples + 1]).merge_adjacent()
