"""The time in view during which a pair is short of the required margin, independent of orbit.step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_point_ahead
from oisl_core.studies.network.directions import LinkDirection
from oisl_core.studies.network.hops import HopGeometry, evaluate_hops
from oisl_core.studies.network.satellite_pair.study import Contacts, Pair
from oisl_core.studies.network.satellite_pair.timeline import Period
from oisl_core.studies.network.satellite_pair.windows import HopFunction, find_min_margin
from oisl_core.studies.progress import Progress
from oisl_core.studies.search import find_transitions
from oisl_core.studies.terminal.margin import meets_margin

# Each iteration narrows a bracket by a factor of 16.
_TRANSITION_ITERATIONS = 4

# Returns whether each of the 1-D hops is short of the required margin.
type _HopPredicate = Callable[[HopGeometry], Mask]


@dataclass(frozen=True)
class MarginShortfall:
    """One direction's minimum margin in view, and the intervals in which it lacks the required margin or lock.

    Each of `intervals_s` is a start and a stop in seconds after the pair's start.
    """

    direction: LinkDirection
    min_margin_db: float
    min_margin_mode: str | None
    intervals_s: list[tuple[float, float]]

    @property
    def duration_s(self) -> float:
        """The total length of the intervals."""
        return sum(stop_s - start_s for start_s, stop_s in self.intervals_s)


def find_margin_shortfalls(pair: Pair, contacts: Contacts, progress: Progress) -> list[MarginShortfall]:
    """Return a result for each of `pair.directions`, or an empty list if `contacts` has no window."""
    shortfalls = []
    for direction in pair.directions if contacts.windows else ():
        scenario = direction.scenario
        hops = pair.select_budget_hops(scenario, contacts, progress)
        min_margin_db, mode = find_min_margin(scenario, hops, progress)
        assert hops is not None
        assert min_margin_db is not None
        is_short: _HopPredicate = partial(_is_short_of_margin, scenario, progress)
        if not uses_point_ahead(scenario):
            is_short = _tabulate_over_range(is_short, np.asarray(hops.range_m))
        intervals_s = _find_intervals_s(is_short, contacts.window_periods, pair.compute_hops)
        shortfalls.append(MarginShortfall(direction, min_margin_db, mode, intervals_s))
    return shortfalls


def _is_short_of_margin(scenario: Scenario, progress: Progress, hops: HopGeometry) -> Mask:
    results = evaluate_hops(scenario, hops, ["compliant_margin_db"], progress, rules=()).results
    return ~meets_margin(scenario, results["compliant_margin_db"])


def _tabulate_over_range(is_short: _HopPredicate, knots_m: Array) -> _HopPredicate:
    """Return a fast equivalent of `is_short`, which changes at most once between the ascending `knots_m`."""
    states = is_short(HopGeometry(knots_m))
    changes = np.flatnonzero(np.diff(states))
    _, thresholds_m = find_transitions(
        lambda ranges_m: is_short(HopGeometry(ranges_m)), knots_m[changes], knots_m[changes + 1], _TRANSITION_ITERATIONS
    )
    return lambda hops: (thresholds_m.searchsorted(np.asarray(hops.range_m), "right") % 2 == 1) ^ states[0]


def _find_intervals_s(
    is_short: _HopPredicate, periods: Sequence[Period], compute_hops: HopFunction
) -> list[tuple[float, float]]:
    """Return the intervals of `periods` in which `is_short` holds. The samples include the margin's extrema."""
    seconds = np.concatenate([period.seconds for period in periods])
    last_indices = np.cumsum([period.seconds.size for period in periods]) - 1
    first_indices = np.append(0, last_indices[:-1] + 1)
    states = is_short(compute_hops(seconds))
    changes = np.setdiff1d(np.flatnonzero(np.diff(states)), last_indices)
    _, crossings_s = find_transitions(
        lambda times_s: is_short(compute_hops(times_s)), seconds[changes], seconds[changes + 1], _TRANSITION_ITERATIONS
    )
    starts_s = np.append(seconds[first_indices[states[first_indices]]], crossings_s[~states[changes]])
    stops_s = np.append(seconds[last_indices[states[last_indices]]], crossings_s[states[changes]])
    return list(zip(np.sort(starts_s).tolist(), np.sort(stops_s).tolist(), strict=True))
