"""The detection of linked satellites that pass close to each other."""

from datetime import timedelta

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.network import Conjunction
from oisl_core.physics.numerics.arrays import Array, Indices
from oisl_core.studies.network.constellation import Constellation

CONJUNCTION_RANGE_M = 1e4


class ConjunctionMonitor:
    """The closest approach of each of the links `pairs`, among those that come within CONJUNCTION_RANGE_M."""

    def __init__(self, constellation: Constellation, pairs: Indices) -> None:
        self._constellation = constellation
        self._pairs = pairs
        self._is_close = np.zeros(len(pairs), bool)
        # The range in metres, the time in seconds and the link index of the closest approach so far.
        self._closest = (CONJUNCTION_RANGE_M, 0.0, 0)

    def add_samples(self, links: Indices, seconds: Array, ranges_m: Array) -> None:
        """Record the range of each of `links` at the matching one of `seconds`. A NaN range is ignored."""
        close = np.flatnonzero(ranges_m < CONJUNCTION_RANGE_M)
        if close.size:
            self._is_close[links[close]] = True
            index = close[ranges_m[close].argmin()]
            self._closest = min(self._closest, (float(ranges_m[index]), float(seconds[index]), int(links[index])))

    def collect_diagnostics(self) -> list[Diagnostic]:
        """Return a diagnostic of the closest approach, or none if no link has a conjunction."""
        link_count = int(self._is_close.sum())
        if not link_count:
            return []
        range_m, seconds, link = self._closest
        first, second = map(self._constellation.format_label, self._pairs[link].tolist())
        time = self._constellation.time + timedelta(seconds=seconds)
        return [
            Conjunction(
                satellites=(first, second),
                range_m=range_m,
                time=time,
                link_count=link_count,
                threshold_m=CONJUNCTION_RANGE_M,
            )
        ]
