"""Integrals of a pair's availability and rate over time, by adaptive quadrature."""

from collections.abc import Callable

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Indices
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_point_ahead
from oisl_core.studies.network.hops import HopGeometry, build_hop_curve, evaluate_hops, insert_hop_transitions
from oisl_core.studies.progress import Progress

# A table starts with this many knots. It gains the midpoints that interpolation misses by more than a fraction of the
# value there, taken as at least _TABLE_FLOOR of the largest value.
_INITIAL_KNOT_COUNT = 257
_TABLE_TOLERANCE = 1e-4
_TABLE_FLOOR = 1e-4
_MAX_TABLE_BISECTIONS = 10
# An interval is bisected while its midpoint is further than this fraction from the chord. Simpson's rule is then far
# more accurate than that.
_CHORD_TOLERANCE = 1e-3
_MIN_INTERVAL_S = 1e-3


class RangeTable:
    """One direction's availability and average rate for ranges from `min_range_m` to `max_range_m`."""

    def __init__(self, scenario: Scenario, min_range_m: float, max_range_m: float, progress: Progress) -> None:
        outage = build_hop_curve(scenario, "outage", min_range_m, max_range_m, progress)
        rate = build_hop_curve(scenario, "average_rate_bps", min_range_m, max_range_m, progress)
        # Knots in even ratios resolve a close approach. The offset allows a range of 0.
        knots_m = np.geomspace(min_range_m + 1, max_range_m + 1, _INITIAL_KNOT_COUNT) - 1
        knots_m = insert_hop_transitions(scenario, np.unique(knots_m.clip(min_range_m, max_range_m)))
        self._availability = _tabulate(lambda ranges_m: 1 - outage(ranges_m), knots_m)
        self._rate = _tabulate(rate, knots_m)

    def interpolate(self, hops: HopGeometry) -> tuple[Array, Array]:
        """Return 1 − outage, and the average rate in bit/s, at the ranges of `hops`."""
        ranges_m = np.asarray(hops.range_m)
        return np.interp(ranges_m, *self._availability), np.interp(ranges_m, *self._rate)


def build_performance_function(
    scenario: Scenario, min_range_m: float, max_range_m: float, progress: Progress
) -> Callable[[HopGeometry], tuple[Array, Array]]:
    """Return a function from 1-D hops to 1 − outage and the average rate. It is a table unless the speed matters."""
    if not uses_point_ahead(scenario):
        return RangeTable(scenario, min_range_m, max_range_m, progress).interpolate

    def compute_performance(hops: HopGeometry) -> tuple[Array, Array]:
        results = evaluate_hops(scenario, hops, ["outage", "average_rate_bps"], progress, rules=()).results
        return 1 - results["outage"], results["average_rate_bps"]

    return compute_performance


def _tabulate(function: Callable[[Array], Array], knots: Array) -> tuple[Array, Array]:
    values = function(knots)
    floor = _TABLE_FLOOR * float(values.max())
    lows, highs = knots[:-1], knots[1:]
    for _ in range(_MAX_TABLE_BISECTIONS):
        if not lows.size:
            break
        middles = (lows + highs) / 2
        exact = function(middles)
        errors = np.abs(exact - np.interp(middles, knots, values))
        is_split = errors > _TABLE_TOLERANCE * exact.clip(min=floor)
        knots, order = np.unique(np.append(knots, middles), return_index=True)
        values = np.append(values, exact)[order]
        lows = np.append(lows[is_split], middles[is_split])
        highs = np.append(middles[is_split], highs[is_split])
    return knots, values


def integrate_spans(integrand: Callable[[Array], Array], spans: list[Array]) -> Array:
    """Return the integrals of a non-negative `integrand` over each of `spans`, shaped (components, spans).

    `integrand` takes times and returns values shaped (components, times). Each span is its ascending sample times.
    """
    seconds = np.concatenate(spans)
    span_indices = np.arange(len(spans)).repeat([span.size for span in spans])
    values = integrand(seconds)
    starts = np.flatnonzero(span_indices[1:] == span_indices[:-1])
    interval_spans = span_indices[starts]
    start_s, stop_s = seconds[starts], seconds[starts + 1]
    first, last = values[:, starts], values[:, starts + 1]
    durations_s = np.array([max(span[-1] - span[0], _MIN_INTERVAL_S) for span in spans])
    means = _sum_by_span((first + last) / 2 * (stop_s - start_s), interval_spans, len(spans)) / durations_s
    integrals = np.zeros_like(means)
    # Each component converges on its own, so that its integral does not depend on the others.
    is_open = np.ones(first.shape, bool)
    while interval_spans.size:
        middle_s = (start_s + stop_s) / 2
        middle = integrand(middle_s)
        deviations = np.abs(middle - (first + last) / 2)
        tolerances = _CHORD_TOLERANCE * np.maximum(middle, means[:, interval_spans])
        stays_open = is_open & (deviations > tolerances) & (stop_s - start_s > _MIN_INTERVAL_S)
        is_split = stays_open.any(axis=0)
        areas = (first + 4 * middle + last) / 6 * (stop_s - start_s)
        integrals += _sum_by_span(areas * (is_open & ~stays_open), interval_spans, len(spans))
        is_open = np.tile(stays_open[:, is_split], 2)
        interval_spans = np.tile(interval_spans[is_split], 2)
        middle_s = middle_s[is_split]
        middle = middle[:, is_split]
        start_s = np.concatenate([start_s[is_split], middle_s])
        stop_s = np.concatenate([middle_s, stop_s[is_split]])
        first = np.concatenate([first[:, is_split], middle], axis=1)
        last = np.concatenate([middle, last[:, is_split]], axis=1)
    return integrals


def _sum_by_span(areas: Array, interval_spans: Indices, span_count: int) -> Array:
    sums = [np.bincount(interval_spans, component, span_count) for component in areas]
    return np.array(sums, dtype=float)
