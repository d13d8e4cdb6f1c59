"""The latency that a hop adds as a function of its length, and lower bounds on a route's latency."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from oisl_core.physics.numerics.arrays import Array, Indices, suppress_float_warnings

LENGTH_CELLS = 1024
_ANGLE_CELLS = 1024
_CELL_RAD = np.pi / _ANGLE_CELLS
# The table of ln(rate) is refined until it is this good, or until it reaches one of the two limits.
_TOLERANCE = 1e-6
_MAX_BISECTIONS = 12
_MAX_KNOTS = 30_000
# Substitutes for ln 0: finite, so that it can be interpolated, yet its transfer time is infinite.
_LOG_ZERO = -800.0


class Cost(NamedTuple):
    """The two parts of a latency, in s. A route's is its hops' maximum `bottleneck` plus their summed `additive`.

    Store-and-forward makes a hop's transfer time `additive`, and pipelining a `bottleneck`. Delays are `additive`.
    """

    bottleneck: Array
    additive: Array

    @property
    def total(self) -> Array:
        """The latency: the sum of both parts."""
        return self.bottleneck + self.additive


@dataclass(frozen=True)
class LatencyModel:
    """The parameters that convert a hop's rate and length to time: the data size, and delays per metre and per hop."""

    data_bits: float
    is_pipelined: bool
    per_metre_s: float
    per_hop_s: float


class HopCosts:
    """The `Cost` of a hop of any length up to `max_range_m`, from a table, since there are millions of pairs.

    `rate` maps lengths in m to bit/s, and need not fall with length. The table is exact at `exact_lengths_m`.
    `edges_m` bound equal cells of length, and `cell_bottleneck` and `cell_additive` are the minimum costs in each cell.
    Every hop longer than `max_usable_length_m` has an infinite cost.
    """

    @suppress_float_warnings
    def __init__(
        self, rate: Callable[[Array], Array], max_range_m: float, latency_model: LatencyModel, exact_lengths_m: Array
    ) -> None:
        self._latency_model = latency_model
        self.is_pipelined = latency_model.is_pipelined
        self._max_length_m = np.inf
        self.edges_m = np.linspace(0.0, max_range_m, LENGTH_CELLS + 1)
        self._knots, self._log_rates = _tabulate_log_rate(
            rate, np.union1d(self.edges_m, exact_lengths_m[exact_lengths_m < max_range_m])
        )
        # Between knots the table is linear, so a cell's best rate is at one of its knots.
        at_edges = np.searchsorted(self._knots, self.edges_m)
        cell_starts, cell_stops = at_edges[:-1], at_edges[1:]
        within_cells = np.maximum.reduceat(self._log_rates, cell_starts)
        at_stops = self._log_rates[cell_stops]
        max_log_rates = np.maximum(within_cells, at_stops)
        min_cost = self._convert_to_cost(max_log_rates, self.edges_m[:-1])
        self.cell_bottleneck = np.append(min_cost.bottleneck, np.inf)
        self.cell_additive = np.append(min_cost.additive, np.inf)
        self.max_usable_length_m = float(self.edges_m[1:][min_cost.total < np.inf].max(initial=0.0))

    @suppress_float_warnings
    def _convert_to_cost(self, log_rate: Array, length_m: Array) -> Cost:
        latency_model = self._latency_model
        transfer = latency_model.data_bits * np.exp(-log_rate)
        delay = latency_model.per_metre_s * length_m + latency_model.per_hop_s
        if latency_model.is_pipelined:
            return Cost(bottleneck=transfer, additive=delay)
        return Cost(bottleneck=np.zeros(transfer.shape), additive=transfer + delay)

    def compute_cost(self, length_m: Array, rates_bps: Array | None = None) -> Cost:
        """Return the cost of hops of the lengths `length_m`, at `rates_bps` if given and otherwise at the table's."""
        if rates_bps is None:
            log_rates = np.interp(length_m, self._knots, self._log_rates)
        else:
            log_rates = np.log(rates_bps, out=np.full(rates_bps.shape, _LOG_ZERO), where=rates_bps > 0)
        cost = self._convert_to_cost(log_rates, length_m)
        if self._max_length_m == np.inf:
            return cost
        return Cost(cost.bottleneck, np.where(length_m <= self._max_length_m, cost.additive, np.inf))

    def limit_hop_length(self, max_length_m: float) -> HopCosts:
        """Return a copy in which every hop longer than `max_length_m` has an infinite cost."""
        limited = copy(self)
        limited._max_length_m = min(max_length_m, self._max_length_m)
        limited.cell_additive = np.where(self.edges_m <= max_length_m, self.cell_additive, np.inf)
        if self.is_pipelined:
            limited.cell_bottleneck = np.where(self.edges_m <= max_length_m, self.cell_bottleneck, np.inf)
        return limited

    def find_cells(self, length_m: Array) -> Indices:
        """Return the index of each length's cell. One more cell, of infinite cost, lies beyond the maximum range."""
        return np.minimum(length_m * ((1 - 1e-12) * LENGTH_CELLS / self.edges_m[-1]), LENGTH_CELLS).astype(np.intp)


def _tabulate_log_rate(rate: Callable[[Array], Array], knots: Array) -> tuple[Array, Array]:
    """Return lengths and ln(rate) at each: `knots`, plus more wherever linear interpolation is inaccurate."""

    def compute_log_rate(lengths: Array) -> Array:
        return np.maximum(np.log(rate(lengths)), _LOG_ZERO)

    values = compute_log_rate(knots)
    pending = np.arange(knots.size - 1)
    for _ in range(_MAX_BISECTIONS):
        if not pending.size or knots.size + pending.size > _MAX_KNOTS:
            break
        middles = (knots[pending] + knots[pending + 1]) / 2
        middle_values = compute_log_rate(middles)
        is_inaccurate = np.abs(middle_values - (values[pending] + values[pending + 1]) / 2) > _TOLERANCE
        knots = np.insert(knots, pending + 1, middles)
        values = np.insert(values, pending + 1, middle_values)
        halves = (pending + np.arange(pending.size))[is_inaccurate]
        pending = np.sort(np.concatenate([halves, halves + 1]))
    return knots, values


class CostLowerBounds:
    """Lower bounds on both parts of a route's `Cost`, given the angle between its ends at the Earth's centre.

    Proof. A hop of length δ between radii of at least r spans an angle φ at the Earth's centre with
    δ² = (r₁ − r₂)² + 4r₁r₂·sin²(φ/2) ≥ 4r²·sin²(φ/2). Angles on a sphere obey the triangle inequality, so a
    route's hops together span at least the angle between its ends. Here each hop is given the minimum cost
    of its cell of lengths and the widest angle of that cell, rounded up, while the angle to be spanned is
    rounded down. Every real route is therefore one of the sequences that are minimised over, at no more
    than its real cost. Nothing is assumed about how the rate varies with length.
    """

    def __init__(self, costs: HopCosts, min_radius_m: float) -> None:
        sines = costs.edges_m[1:] / (2 * min_radius_m)
        angles = 2 * np.arcsin(np.minimum(sines, 1.0))
        steps = np.ceil(angles / _CELL_RAD).astype(int)
        # For each number of steps, the minimum cost of a hop that may span so many; longest first.
        first_cell = np.searchsorted(steps, np.arange(steps[-1], 0, -1))
        self._bottleneck = np.minimum.accumulate(costs.cell_bottleneck[::-1])[::-1][first_cell]
        self._additive = np.minimum.accumulate(costs.cell_additive[::-1])[::-1][first_cell]
        # With no hop, only the angle 0 can be spanned.
        zero_hop_bound = np.append(0.0, np.full(_ANGLE_CELLS, np.inf))
        self._by_hops = [Cost(zero_hop_bound, zero_hop_bound)]
        self._unlimited = self._compute_unlimited_bounds()

    def _compute_unlimited_bounds(self) -> Cost:
        """Return the bounds for each cell of angle, with no limit on the number of hops."""
        max_step_count = self._additive.size
        # The leading zeros are for a first hop that spans more than it needs to.
        sums = np.zeros(max_step_count + _ANGLE_CELLS)
        for cell, before in enumerate(sliding_window_view(sums[:-1], max_step_count), max_step_count):
            candidates = before + self._additive
            sums[cell] = candidates[candidates.argmin()]
        return Cost(
            bottleneck=np.append(0.0, np.full(_ANGLE_CELLS, self._bottleneck.min())),
            additive=sums[max_step_count - 1 :],
        )

    def compute_bounds(self, angle_rad: Array, max_hops: int | None) -> Cost:
        """Return both bounds for routes that span `angle_rad` in at most `max_hops` hops; None means no limit."""
        while max_hops is not None and len(self._by_hops) <= max_hops:
            self._by_hops.append(self._extend_by_one_hop(self._by_hops[-1]))
        bound = self._unlimited if max_hops is None else self._by_hops[max_hops]
        cells = np.maximum(angle_rad / _CELL_RAD - 1e-4, 0).astype(np.intp)
        # Slightly lower, to allow for the rounding of sums taken in another order.
        return Cost(bound.bottleneck[cells], bound.additive[cells] * (1 - 1e-13))

    def _extend_by_one_hop(self, bound: Cost) -> Cost:
        """Return the bounds for each cell of angle, when one more hop is allowed than in `bound`."""

        def build_preceding_windows(values: Array) -> Array:
            return sliding_window_view(np.append(np.zeros(self._additive.size), values[:-1]), self._additive.size)

        return Cost(
            bottleneck=np.minimum(
                bound.bottleneck, np.maximum(build_preceding_windows(bound.bottleneck), self._bottleneck).min(axis=1)
            ),
            additive=np.minimum(bound.additive, (build_preceding_windows(bound.additive) + self._additive).min(axis=1)),
        )
