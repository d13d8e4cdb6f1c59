"""The hop lengths at which a link has the required margin, for the route search."""

from collections.abc import Callable

import numpy as np

from oisl_core.diagnostics.route import MarginRangeLimits
from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_tracking_sensor
from oisl_core.studies.link.analysis import Links
from oisl_core.studies.network.hops import HopGeometry, build_hop_scenario
from oisl_core.studies.progress import Progress
from oisl_core.studies.search import find_transitions
from oisl_core.studies.terminal.margin import meets_margin

# Boundaries are bracketed on a linear and a logarithmic grid, and then narrowed to about 1e-13 of the longest hop.
_GRID_POINT_COUNT = 64
_MIN_LENGTH_FRACTION = 1e-4
_ITERATION_COUNT = 9


class MarginFilter:
    """The intervals of hop length, from `min_length_m` to `max_length_m`, that have the required margin and lock.

    The margin need not fall with length: a short hop can fail too, if its beam is narrow against its jitter.
    `breakpoints_m` holds a length on each side of each interval's boundary.
    """

    def __init__(self, scenario: Scenario, min_length_m: float, max_length_m: float, progress: Progress) -> None:
        def has_margin(lengths_m: Array) -> Mask:
            progress(0.0)
            links = Links(build_hop_scenario(scenario, HopGeometry(lengths_m.ravel())))
            return meets_margin(scenario, links.compliant_margin_db).reshape(lengths_m.shape)

        self._scenario = scenario
        linear_m = np.linspace(min_length_m, max_length_m, _GRID_POINT_COUNT)
        log_start_m = max(min_length_m, _MIN_LENGTH_FRACTION * max_length_m)
        grid_m = np.union1d(linear_m, np.geomspace(log_start_m, max_length_m, _GRID_POINT_COUNT))
        is_usable = has_margin(grid_m)
        indices = np.flatnonzero(np.diff(is_usable))
        before_m, after_m = grid_m[indices], grid_m[indices + 1]
        if indices.size:
            before_m, after_m = find_transitions(has_margin, before_m, after_m, _ITERATION_COUNT)
        self._is_shortest_usable = bool(is_usable[0])
        self._boundaries_m = before_m
        self.breakpoints_m = np.concatenate([before_m, after_m])

    def mask_rate(self, rate: Callable[[Array], Array]) -> Callable[[Array], Array]:
        """Return `rate` as a function of hop length, with 0 wherever a hop lacks the required margin."""

        def compute_masked_rate(lengths_m: Array) -> Array:
            crossing_counts = np.searchsorted(self._boundaries_m, lengths_m)
            is_usable = (crossing_counts % 2 == 0) == self._is_shortest_usable
            return np.where(is_usable, rate(lengths_m), 0.0)

        return compute_masked_rate

    @property
    def limits(self) -> MarginRangeLimits | None:
        """The lengths that have the required margin; None if all have it."""
        if self._is_shortest_usable and not self._boundaries_m.size:
            return None
        return MarginRangeLimits(
            required_margin_db=self._scenario["link.required_margin"],
            boundaries_m=self._boundaries_m.tolist(),
            is_shortest_usable=self._is_shortest_usable,
            includes_lock=uses_tracking_sensor(self._scenario),
        )
