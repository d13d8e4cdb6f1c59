"""Outages as intervals of time, and their totals by date."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from oisl_core.orbits.times import DAY_S
from oisl_core.physics.numerics.arrays import Array, Indices

# Intervals with a shorter gap are one outage. It exceeds the tolerance of the event search.
_MAX_GAP_S = 1e-4


class Intervals(NamedTuple):
    """Disjoint intervals in seconds from the start, each with the index of its link. Sorted by link, then by time."""

    links: Indices
    start_s: Array
    stop_s: Array

    @staticmethod
    def concatenate(parts: Sequence[Intervals]) -> Intervals:
        """Return the intervals of all `parts`, which must be in order of time for each link."""
        empty = Intervals(np.empty(0, np.intp), np.empty(0), np.empty(0))
        links, start_s, stop_s = (np.concatenate(arrays) for arrays in zip(empty, *parts, strict=True))
        order = links.argsort(kind="stable")
        return Intervals(links[order], start_s[order], stop_s[order])

    def merge_adjacent(self) -> Intervals:
        """Return one interval for each run of adjacent intervals of a link."""
        links, start_s, stop_s = self
        is_first = np.ones(links.size, bool)
        is_first[1:] = (links[1:] != links[:-1]) | (start_s[1:] - stop_s[:-1] > _MAX_GAP_S)
        firsts = np.flatnonzero(is_first)
        lasts = np.flatnonzero(np.roll(is_first, -1))
        return Intervals(links[firsts], start_s[firsts], stop_s[lasts])

    def clip(self, duration_s: float) -> Intervals:
        """Return the non-empty parts of the intervals that lie between 0 and `duration_s`."""
        start_s = np.maximum(self.start_s, 0.0)
        stop_s = np.minimum(self.stop_s, duration_s)
        is_retained = stop_s > start_s
        return Intervals(self.links[is_retained], start_s[is_retained], stop_s[is_retained])


class OutageAccumulator:
    """The totals so far of the outages of `link_count` links, by link and by UTC date, over `duration_s` from `start`.

    `daily_outage_s` is the total of each date's worst link, whose index is in `daily_worst_links`.
    """

    def __init__(self, start: datetime, duration_s: float, link_count: int) -> None:
        self._duration_s = duration_s
        self._time_of_day_s = (start - start.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()
        self._day_count = math.ceil((self._time_of_day_s + duration_s) / DAY_S)
        self.daily_outage_s = np.zeros(self._day_count)
        self.daily_worst_links = np.zeros(self._day_count, np.intp)
        self.daily_longest_s = np.zeros(self._day_count)
        self.link_outage_s = np.zeros(link_count)
        self.outage_count = 0

    def add_links(self, link_indices: Indices, intervals: Intervals) -> None:
        """Include all the outages of the links `link_indices`. The links of `intervals` are indices into that array."""
        rows, start_s, stop_s = intervals.merge_adjacent().clip(self._duration_s)
        self.outage_count += rows.size
        durations_s = stop_s - start_s
        start_s, stop_s = start_s + self._time_of_day_s, stop_s + self._time_of_day_s
        totals_s = np.zeros((link_indices.size, self._day_count))
        days = (start_s / DAY_S).astype(np.intp)
        # Each iteration takes the part of each outage up to the next midnight.
        while rows.size:
            midnight_s = (days + 1) * DAY_S
            np.add.at(totals_s.ravel(), rows * self._day_count + days, np.minimum(stop_s, midnight_s) - start_s)
            np.maximum.at(self.daily_longest_s, days, durations_s)
            continued = np.flatnonzero(stop_s > midnight_s)
            rows, days, durations_s = rows[continued], days[continued] + 1, durations_s[continued]
            start_s, stop_s = midnight_s[continued], stop_s[continued]
        self.link_outage_s[link_indices] = totals_s.sum(axis=1)
        max_totals_s = totals_s.max(axis=0)
        is_worse = max_totals_s > self.daily_outage_s
        self.daily_outage_s[is_worse] = max_totals_s[is_worse]
        self.daily_worst_links[is_worse] = link_indices[totals_s.argmax(axis=0)[is_worse]]
