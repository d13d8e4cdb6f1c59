"""A hop's acquisition time as a function of its length."""

import math

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario.choice_map import ChoiceMap
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.hops import HopGeometry, build_hop_scenario, compute_routes_acquisition_s
from oisl_core.studies.search import find_transitions
from oisl_core.studies.terminal.scan import build_beacon, build_scan, compute_sensor_threshold

IS_SCANNED = ChoiceMap("relay.acquisition", {"automatic": False, "typed": False, "scan": True})
# The sensor's detection range is bracketed on a grid of this size, and then refined in this many iterations.
_RANGE_GRID_POINTS = 97
_RANGE_ITERATIONS = 9
_KNOTS_PER_HALF = 512


def resolve_pair_acquisition(scenario: Scenario) -> Scenario:
    """Return `scenario` for a pair's windows: `automatic` means the scan while relay.acquisition_time is 0."""
    if scenario["relay.acquisition"] == "automatic" and not scenario["relay.acquisition_time"]:
        return scenario.replace_unchecked({"relay.acquisition": "scan"})
    return scenario


def has_acquisition_delay(scenario: Scenario) -> bool:
    """Return whether a new link takes any time to come up."""
    return IS_SCANNED.select(scenario) or scenario["relay.acquisition_time"] > 0


class AcquisitionTimeTable:
    """Acquisition times from a table, for searches that need many. A longer hop never acquires sooner.

    No hop longer than `max_length_m` ever acquires, and none takes less than `min_time_s`.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.is_scanned = IS_SCANNED.select(scenario)
        self.max_length_m = _find_max_detection_range_m(scenario) if self.is_scanned else math.inf
        # A typed time is a table of one row.
        self._lengths_m: Array = np.zeros(1)
        self._times_s: Array = np.full(1, float(scenario["relay.acquisition_time"]))
        if self.is_scanned and self.max_length_m > 0:
            near_fractions = np.geomspace(1e-6, 0.5, _KNOTS_PER_HALF)
            # The time diverges at the sensor's maximum detection range, so the knots are denser there.
            far_fractions = 1 - np.geomspace(1e-10, 0.5, _KNOTS_PER_HALF)
            self._lengths_m = self.max_length_m * np.union1d(near_fractions, far_fractions)
            scan = build_scan(build_hop_scenario(scenario, HopGeometry(self._lengths_m)))
            self._times_s = np.maximum.accumulate(scan.mean_time_s)
        self.min_time_s = float(self._times_s[0])

    def interpolate_times_s(self, lengths_m: Array) -> Array:
        """Return the mean acquisition time of each hop alone, in seconds; infinite for a hop that never acquires."""
        return np.where(lengths_m <= self.max_length_m, np.interp(lengths_m, self._lengths_m, self._times_s), np.inf)

    def find_max_length_m(self, time_s: float) -> float:
        """Return the length in metres of the longest hop that a scan acquires in `time_s`."""
        return float(np.interp(time_s, self._times_s, self._lengths_m))

    def compute_route_time_s(self, lengths_m: Array) -> float:
        """Return the mean time in seconds until all hops have acquired, from the scan model and not the table."""
        if not lengths_m.size:
            return 0.0
        if not self.is_scanned:
            return self.min_time_s
        return float(compute_routes_acquisition_s(self._scenario, HopGeometry(lengths_m[:, None]))[0])


def _find_max_detection_range_m(scenario: Scenario) -> float:
    """Return the longest hop over which the sensor detects the beam, or minus infinity if there is none."""

    def is_detected(lengths_m: Array) -> Mask:
        hops = build_hop_scenario(scenario, HopGeometry(lengths_m))
        return build_beacon(hops).profile.peak > compute_sensor_threshold(hops)

    lengths = np.geomspace(*get_number_parameter("link.range").bounds, _RANGE_GRID_POINTS)
    detected = np.flatnonzero(is_detected(lengths))
    if not detected.size:
        return -math.inf
    if detected[-1] == lengths.size - 1:
        return float(lengths[-1])
    last_detected = detected[-1:]
    max_range_m, _ = find_transitions(
        is_detected, lengths[last_detected], lengths[last_detected + 1], iteration_count=_RANGE_ITERATIONS
    )
    return float(max_range_m[0])
