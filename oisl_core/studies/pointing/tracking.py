"""Each terminal's pointing budget, the range at which tracking lock is lost, and the tap with the maximum margin."""

import math
from dataclasses import dataclass

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Mask, suppress_float_warnings
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.partner import DIRECTIONS, resolve_one_way, select_direction, split_directions
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.search import find_transitions, maximize
from oisl_core.studies.terminal.lock_score import compute_lock_score, convert_score_to_margin
from oisl_core.studies.terminal.pointing import Pointing
from oisl_core.studies.terminal.terminals import Terminals
from oisl_core.studies.terminal.tracking import SensorState

_RANGE_GRID_POINTS = 97
_RANGE_ITERATIONS = 7
# These resolve the best tap to 0.1% of its value.
_TAP_GRID_POINTS = 31
_TAP_ITERATIONS = 3


@dataclass(frozen=True, eq=False)
class PointingBudget:
    """One terminal's transmit pointing error by cause. Each array has the design's shape.

    `jitter_rad` is the root sum square, on the x axis, of the base motion's residual, the fixed `tracking.noise` and
    the quadrant detector's noise. The bias and the point-ahead error add linearly. `total_rad` is the radial RMS of
    everything. `sensor` is None for an ideal sensor.
    """

    base_motion_rad: Array
    fixed_noise_rad: Array
    sensor_noise_rad: Array
    jitter_rad: Array
    bias_rad: Array
    point_ahead_rad: Array
    total_rad: Array
    sensor: SensorState | None


@dataclass(frozen=True)
class BestTap:
    """The tap that maximizes the margin and holds lock. If `at_edge`, it is a bound of the allowed range."""

    tap: float
    margin_db: float
    at_edge: bool


def compute_pointing_budgets(design: Scenario) -> tuple[PointingBudget, PointingBudget]:
    """Return the budgets of the local and the partner terminal. With no partner, they are one object."""
    if not design.has_partner:
        budget = _compute_sender_budget(design, design.shape)
        return budget, budget
    local, partner = (
        _compute_sender_budget(resolve_one_way(select_direction(design, direction)), design.shape)
        for direction in DIRECTIONS
    )
    return local, partner


@suppress_float_warnings
def _compute_sender_budget(scenario: Scenario, shape: tuple[int, ...]) -> PointingBudget:
    terminals = Terminals(scenario)
    pointing, range_m = terminals.pointing, scenario.get_array("link.range")
    sensor = terminals.tracking.sender if terminals.tracking else None
    base_pointing = Pointing(scenario.replace_unchecked({"tracking.noise": 0.0}))
    fixed_noise_rad = np.asarray(0.0)
    if pointing.has_spectrum and pointing.loop:
        noise = scenario.get_array("tracking.noise")
        fixed_noise_rad = np.where(noise > 0, noise * np.sqrt(base_pointing.noise_moments.variance), 0.0)
    jitter_rad = pointing.sigma_m / range_m
    if pointing.record:
        fit = pointing.record.fit
        bias_rad = np.asarray(math.hypot(fit.bias_wide_rad, fit.bias_narrow_rad))
        total_rad = np.asarray(np.sqrt(np.mean(pointing.record.radii_rad**2)))
    else:
        bias_rad = np.hypot(scenario.get_array("pointing.bias_x"), scenario.get_array("pointing.bias_y"))
        radial_jitter_rad = jitter_rad * np.hypot(1, scenario.get_array("pointing.axis_ratio"))
        total_rad = np.hypot(radial_jitter_rad, bias_rad + pointing.point_ahead_rad)
    return PointingBudget(
        base_motion_rad=np.broadcast_to(base_pointing.sigma_m / range_m, shape),
        fixed_noise_rad=np.broadcast_to(fixed_noise_rad, shape),
        sensor_noise_rad=np.broadcast_to(sensor.noise_rad if sensor else 0.0, shape),
        jitter_rad=np.broadcast_to(jitter_rad, shape),
        bias_rad=np.broadcast_to(bias_rad, shape),
        point_ahead_rad=np.broadcast_to(pointing.point_ahead_rad, shape),
        total_rad=np.broadcast_to(total_rad, shape),
        sensor=sensor,
    )


def find_lock_range_m(design: Scenario) -> float | None:
    """Return a single link's maximum range with lock: None if it never locks, and ∞ if it never loses lock."""
    scenario = resolve_one_way(design)

    def check_lock(ranges_m: Array) -> Mask:
        terminals = Terminals(scenario.replace_unchecked({"link.range": ranges_m}))
        return np.broadcast_to(terminals.is_locked, ranges_m.shape)

    grid_m = np.geomspace(*get_number_parameter("link.range").bounds, _RANGE_GRID_POINTS)
    last_index = np.flatnonzero(check_lock(grid_m))[-1:]
    if not last_index.size:
        return None
    if last_index[0] == grid_m.size - 1:
        return math.inf
    locked_m, _ = find_transitions(check_lock, grid_m[last_index], grid_m[last_index + 1], _RANGE_ITERATIONS)
    return float(locked_m[0])


class _TapObjective:
    """The minimum of a design's two margins as a function of the tap `key`, with each direction in its current mode."""

    def __init__(self, design: Scenario, key: str) -> None:
        self._key = key
        # Setting a partner key may be what makes the two directions differ.
        self._directions = split_directions(design.replace_unchecked({key: design[key]}))
        self._nominal_terminals = [Terminals(directed) for directed in self._directions]

    def compute_scores(self, taps: Array) -> Array:
        """Return the score of `compute_lock_score` at each of `taps`."""
        scores = []
        for directed, nominal in zip(self._directions, self._nominal_terminals, strict=True):
            terminals = Terminals(directed.replace_unchecked({self._key: taps}))
            margin_db = terminals.compute_margin_over_db(nominal.rx.sensitivity_w)
            scores.append(np.broadcast_to(compute_lock_score(terminals, margin_db), taps.shape))
        return np.asarray(np.min(scores, axis=0))

    def convert_to_margin(self, score: Array) -> Array:
        """Return the margin in dB for `score`."""
        return convert_score_to_margin(self._nominal_terminals[0], score)


def compute_margins_at_taps(design: Scenario, key: str, taps: Array) -> Array:
    """Return the minimum of both directions' margins at each value `taps` of `key`. It is −∞ where lock is lost."""
    objective = _TapObjective(design, key)
    return objective.convert_to_margin(objective.compute_scores(taps))


def find_best_tap(design: Scenario, key: str = "tracking.tap") -> BestTap | None:
    """Return the value of a single link's tap `key` that maximizes `compute_margins_at_taps`.

    Return None if `key` does not apply, or if no tap holds lock.
    """
    if not design.is_applicable(key):
        return None
    objective = _TapObjective(design, key)
    grid = np.geomspace(*get_number_parameter(key).bounds, _TAP_GRID_POINTS)
    (tap,), (score,) = maximize(objective.compute_scores, grid, iteration_count=_TAP_ITERATIONS)
    margin_db = float(objective.convert_to_margin(score))
    return BestTap(float(tap), margin_db, at_edge=tap in (grid[0], grid[-1])) if math.isfinite(margin_db) else None
