"""A pair's duration, cut wherever the cause of loss changes, with the range sampled in each part."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oisl_core.orbits.link_geometry import LinkFunction
from oisl_core.orbits.link_tracks import track_links
from oisl_core.orbits.visibility import Cause
from oisl_core.physics.numerics.arrays import Array
from oisl_core.studies.network.constellation import Constellation
from oisl_core.studies.progress import Progress

# The range's distribution over time is resolved by about this many points.
_DISTRIBUTION_POINT_COUNT = 20_000


@dataclass(frozen=True, eq=False)
class Period:
    """A maximal period with one Cause. `seconds` run from its start to its end, and the range is monotonic between."""

    cause: Cause
    seconds: Array
    ranges_m: Array


def find_periods(
    constellation: Constellation, duration_s: float, progress: Progress, functions: Sequence[LinkFunction] = ()
) -> list[Period]:
    """Return the periods of the link between the two ends of `constellation`, in order, over `duration_s`.

    Their samples include the extrema of the range and of each of `functions`.
    """
    parts = []
    for track in track_links(
        constellation.catalogue,
        constellation.time,
        constellation.visibility,
        np.array([constellation.satellite_ends]),
        duration_s,
    ):
        refined = track.insert_extrema(lambda geometry: geometry.range_m)
        for function in functions:
            refined = refined.insert_extrema(function)
        parts.append(np.stack([refined.geometry.seconds, refined.geometry.range_m, refined.causes]))
        progress(track.completed_fraction)
    samples = np.concatenate(parts, axis=1)
    _, distinct = np.unique(samples[0], return_index=True)
    seconds, ranges_m, causes = samples[:, distinct]
    starts = np.flatnonzero(np.diff(causes, prepend=-1)).tolist()
    stops = [*starts[1:], seconds.size]
    return [
        Period(Cause(int(causes[start])), seconds[start:stop], ranges_m[start:stop])
        for start, stop in zip(starts, stops, strict=True)
    ]


def compute_range_quantiles_m(periods: list[Period], count: int) -> Array:
    """Return `count` ascending ranges that each represent an equal part of the time in `periods`."""
    seconds = np.concatenate([period.seconds for period in periods])
    ranges_m = np.concatenate([period.ranges_m for period in periods])
    intervals_s = np.concatenate([np.diff(period.seconds, prepend=period.seconds[0]) for period in periods])
    elapsed_s = intervals_s.cumsum()
    point_count = max(_DISTRIBUTION_POINT_COUNT, 4 * seconds.size)
    even_ranges_m = np.interp(np.linspace(0.0, elapsed_s[-1], point_count), elapsed_s, ranges_m)
    quantiles_m: Array = np.quantile(even_ranges_m, np.linspace(0.0, 1.0, count))
    quantiles_m[0] = ranges_m.min()
    quantiles_m[-1] = ranges_m.max()
    return quantiles_m


def select_even_times_s(periods: list[Period], count: int) -> Array:
    """Return `count` times that each represent an equal part of the time in `periods`."""
    starts_s, stops_s = np.array([period.seconds[[0, -1]] for period in periods]).T
    elapsed_s = (stops_s - starts_s).cumsum()
    # Multiples of the golden ratio are equidistributed, and unlike even steps never alias with the orbital period.
    targets_s = (np.arange(count) * (1 + 5**0.5) / 2 + 0.5) % 1 * elapsed_s[-1]
    indices = elapsed_s.searchsorted(targets_s)
    seconds: Array = stops_s[indices] - (elapsed_s[indices] - targets_s)
    return seconds


def compute_covered_s(periods: list[Period]) -> float:
    """Return the time in which both satellites have positions. `periods` cover the whole duration."""
    uncovered = [period.seconds for period in periods if period.cause in (Cause.NO_EPHEMERIS, Cause.DECAY)]
    return float(periods[-1].seconds[-1] - sum(seconds[-1] - seconds[0] for seconds in uncovered))
