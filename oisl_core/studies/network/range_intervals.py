"""The set of ranges at which a link is up, and the ranges in it at which its budget is evaluated."""

import numpy as np

from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.hops import insert_hop_transitions

_KNOT_COUNT = 64


def merge_intervals(intervals: Array) -> Array:
    """Return the union of `intervals`, shaped (intervals, 2), as disjoint intervals in ascending order."""
    if not intervals.size:
        return intervals
    order = intervals[:, 0].argsort()
    lows, highs = intervals[order].T
    highs = np.maximum.accumulate(highs)
    is_gap = lows[1:] > highs[:-1]
    return np.column_stack([lows[np.append(True, is_gap)], highs[np.append(is_gap, True)]])


def select_budget_ranges_m(scenario: Scenario, intervals_m: Array) -> Array:
    """Return ascending ranges within the disjoint, ascending `intervals_m` that include a link budget's extremes.

    They are a grid, both sides of each change of mode or lock, and the ends of the intervals nearest to any of those.
    """
    lows_m, highs_m = intervals_m.T
    knots_m = insert_hop_transitions(scenario, np.unique(np.linspace(lows_m[0], highs_m[-1], _KNOT_COUNT)))
    below = lows_m.searchsorted(knots_m, "right") - 1
    above = highs_m.searchsorted(knots_m, "left")
    return np.union1d(np.minimum(knots_m, highs_m[below]), np.maximum(knots_m, lows_m[above]))
