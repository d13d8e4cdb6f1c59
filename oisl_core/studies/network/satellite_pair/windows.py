"""The availability and data volume of each contact window of a pair."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.acquisition_times import AcquisitionTimeTable, resolve_pair_acquisition
from oisl_core.studies.network.hops import (
    HopGeometry,
    build_hop_scenario,
    compute_routes_acquisition_s,
    evaluate_hops,
    find_hop_modes,
)
from oisl_core.studies.network.range_intervals import merge_intervals
from oisl_core.studies.network.results import Window
from oisl_core.studies.network.satellite_pair.integrals import build_performance_function, integrate_spans
from oisl_core.studies.network.satellite_pair.timeline import Period
from oisl_core.studies.progress import Progress
from oisl_core.studies.search import refine_maximum
from oisl_core.studies.terminal.scan import build_scan

# The pair's geometry at each of some seconds from the start.
HopFunction = Callable[[Array], HopGeometry]

_SCAN_START_ITERATIONS = 5
# A scan that starts this long after a window opens shows whether a later start ends sooner.
_PROBE_DELAY_S = 1e-2
# This bounds the memory of the quadrature and of the scan's search.
_WINDOW_BATCH_SIZE = 500


@dataclass(frozen=True, eq=False)
class MeasuredWindows:
    """A pair's windows as each direction has them, and each window's availability in both directions.

    For each direction, `closed_s` is the time in view less outages, with no time taken off for acquisition.
    """

    by_direction: list[list[Window]]
    two_way_availabilities: list[float]
    closed_s: list[float]
    range_intervals_m: Array


def measure_windows(
    scenarios: Sequence[Scenario], periods: list[Period], compute_hops: HopFunction, progress: Progress
) -> MeasuredWindows:
    """Return the windows of `periods`, in each of which the link is up.

    `scenarios` has the one-way scenarios of both directions, or just one if the two are alike.
    """
    extents_m = np.array([(period.ranges_m.min(), period.ranges_m.max()) for period in periods])
    intervals_m = merge_intervals(extents_m.reshape(-1, 2))
    measured = MeasuredWindows(
        [[] for _ in scenarios], [], closed_s=[0.0] * len(scenarios), range_intervals_m=intervals_m
    )
    if not periods:
        return measured
    performance_functions = [
        build_performance_function(scenario, float(intervals_m.min()), float(intervals_m.max()), progress)
        for scenario in scenarios
    ]
    acquisitions = [_WindowAcquisition(scenario, compute_hops) for scenario in scenarios]

    def compute_integrands(seconds: Array) -> Array:
        """Return rows of the two-way availability, each direction's availability, and each direction's rate."""
        hops = compute_hops(seconds)
        availabilities, rates_bps = zip(*(compute(hops) for compute in performance_functions), strict=True)
        # A single scenario is both the first direction and the last.
        return np.stack([availabilities[0] * availabilities[-1], *availabilities, *rates_bps])

    for first in range(0, len(periods), _WINDOW_BATCH_SIZE):
        progress(first / len(periods))
        batch = periods[first : first + _WINDOW_BATCH_SIZE]
        # No data flows in either direction until both directions have acquired.
        delays_s = np.max([acquisition.compute_delays_s(batch) for acquisition in acquisitions], axis=0).tolist()
        spans = [
            span
            for period, delay_s in zip(batch, delays_s, strict=True)
            for span in _split_at_acquisition(period, delay_s)
        ]
        integrals = integrate_spans(compute_integrands, spans).T
        for period, delay_s, acquiring, acquired in zip(batch, delays_s, integrals[::2], integrals[1::2], strict=True):
            duration_s = period.seconds[-1] - period.seconds[0]
            means = acquired / duration_s if duration_s else compute_integrands(period.seconds)[:, 0]
            _append_window(measured, period, delay_s, means=means, totals=acquiring + acquired, acquired=acquired)
    return measured


def _split_at_acquisition(period: Period, delay_s: float) -> tuple[Array, Array]:
    """Return the sample times of `period` up to the end of an acquisition of `delay_s`, and from then on."""
    seconds = period.seconds
    acquired_s = min(seconds[0] + delay_s, seconds[-1])
    return np.append(seconds[seconds < acquired_s], acquired_s), np.append(acquired_s, seconds[seconds > acquired_s])


def _append_window(
    measured: MeasuredWindows, period: Period, delay_s: float, *, means: Array, totals: Array, acquired: Array
) -> None:
    """Add one window. Of its integrands, `totals` cover all of it, and `acquired` and `means` exclude acquisition."""
    direction_count = len(measured.by_direction)
    measured.two_way_availabilities.append(min(float(means[0]), 1.0))
    for index, windows in enumerate(measured.by_direction):
        availability_row = 1 + index
        rate_row = availability_row + direction_count
        measured.closed_s[index] += float(totals[availability_row])
        window = Window(
            start_s=float(period.seconds[0]),
            stop_s=float(period.seconds[-1]),
            least_range_m=float(period.ranges_m.min()),
            availability=min(float(means[availability_row]), 1.0),
            data_bits=float(totals[rate_row]),
            acquisition_s=delay_s,
            usable_data_bits=float(acquired[rate_row]),
        )
        windows.append(window)


def find_min_margin(
    scenario: Scenario, hops: HopGeometry | None, progress: Progress
) -> tuple[float | None, str | None]:
    """Return the minimum margin in dB of the 1-D `hops`, and its mode; both None with no hops."""
    if hops is None:
        return None, None
    margins_db = evaluate_hops(scenario, hops, ["margin_db"], progress, rules=()).results["margin_db"]
    (mode,) = find_hop_modes(scenario, hops[[margins_db.argmin()]])
    return float(margins_db.min()), mode


class _WindowAcquisition:
    """One direction's acquisition in a pair's windows."""

    def __init__(self, scenario: Scenario, compute_hops: HopFunction) -> None:
        self._scenario = resolve_pair_acquisition(scenario)
        self._compute_hops = compute_hops

    @cached_property
    def _acquisition_times(self) -> AcquisitionTimeTable:
        return AcquisitionTimeTable(self._scenario)

    def compute_delays_s(self, periods: list[Period]) -> Array:
        """Return, for each window, the time from its opening until its link is up; 0 if it is open at the start."""
        delays_s = np.zeros(len(periods))
        is_reacquired = np.array([period.seconds[0] > 0 for period in periods])
        reacquired = list(compress(periods, is_reacquired))
        if reacquired:
            delays_s[is_reacquired] = (
                self._compute_scans_s(reacquired)
                if self._acquisition_times.is_scanned
                else self._acquisition_times.min_time_s
            )
        return delays_s

    def _compute_scans_s(self, periods: list[Period]) -> Array:
        # A scan that starts later, at a shorter range, may end sooner. The table finds the best of the samples.
        brackets = []
        for period in periods:
            best = int((period.seconds + self._acquisition_times.interpolate_times_s(period.ranges_m)).argmin())
            indices = np.clip([best - 1, best, best + 1], 0, period.seconds.size - 1)
            brackets.append(period.seconds[indices])
        before_s, start_s, after_s = np.array(brackets).T
        opening_s = np.array([period.seconds[0] for period in periods])
        end_s = self._compute_ends_s(start_s)
        probe_end_s = self._compute_ends_s(np.minimum(start_s + _PROBE_DELAY_S, after_s))
        searched = np.flatnonzero((start_s > opening_s) | (probe_end_s < end_s))
        if searched.size:
            # Each half of the bracket has the best sample at one end, where the scan's time is finite.
            low_s = np.column_stack([before_s, start_s])[searched]
            high_s = np.column_stack([start_s, after_s])[searched]
            times_s, heights = refine_maximum(
                lambda seconds: -self._compute_ends_s(seconds), low_s, high_s, _SCAN_START_ITERATIONS
            )
            start_s[searched] = times_s[np.arange(searched.size), heights.argmax(axis=1)]
        hops = self._compute_hops(start_s)
        delays_s: Array = start_s - opening_s + compute_routes_acquisition_s(self._scenario, hops[None, :])
        return delays_s

    def _compute_ends_s(self, start_s: Array) -> Array:
        """Return the mean time at which a scan that starts at each of `start_s` ends."""
        hops = build_hop_scenario(self._scenario, self._compute_hops(start_s.ravel()))
        return start_s + build_scan(hops).mean_time_s.reshape(start_s.shape)
