"""The values of one parameter at which a result meets a target or has its extremum."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from oisl_core.errors import InputError
from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.modes import insert_result_transitions
from oisl_core.studies.link.sweep import SAMPLED_ACCURACY, Span, evaluate_link_points
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.studies.search import find_transitions, insert_turning_points, maximize
from oisl_core.studies.trade.goals import Goal, require_result

_POINTS_PER_DECADE = 60
_LINEAR_POINT_COUNT = 201
_MONTE_CARLO_LINEAR_POINT_COUNT = 51
# For a span that includes 0, the geometric grid starts at this fraction of the parameter's typical maximum.
_MIN_GRID_FRACTION = 1e-7
# Tolerances on `Goal.compute_excess`: for a grid point to equal the target, and for a root to be accepted.
_EQUALITY_TOLERANCE = 1e-13
_ROOT_TOLERANCE = 1e-6
# Solutions within this relative distance are duplicates.
_DUPLICATE_RTOL = 1e-8
# Results on a plateau agree within this tolerance. So do those on a smooth peak, but over a smaller relative width.
_PLATEAU_RTOL = 1e-13
_MIN_PLATEAU_WIDTH = 1e-4
# A Monte Carlo probability is costly, and its noise exceeds what further refinement would resolve.
_MONTE_CARLO_REFINEMENTS = 3
# The fraction of the progress that the first pass over the grid reports.
_GRID_PROGRESS_FRACTION = 0.9
# Enough to bisect any span to the last bit.
_BISECTION_COUNT = 60


@dataclass(frozen=True)
class Solution:
    """The parameter's values that meet a goal, ascending, and the result at each. All are in SI.

    `stretches` are intervals in which the target is met; their endpoints are among the solutions. If the optimum
    of a goal that `has_plateaus` is flat, `stretches` are the plateaus, and the solution is their lowest value.
    At `jumps` the result crosses the target discontinuously; each is the value on the better side.
    With no solution, `closest` has the parameter's value that comes nearest to the target, and the result there.
    """

    solutions: list[float]
    results: list[float]
    stretches: list[tuple[float, float]] = field(default_factory=list)
    jumps: list[float] = field(default_factory=list)
    closest: tuple[float, float] | None = None
    at_edge: bool = False
    is_constant: bool = False


@dataclass(frozen=True)
class _Curve:
    """The goal's result as a function of the parameter `key`, which is rounded if it is an integer."""

    scenario: Scenario
    key: str
    goal: Goal
    progress: Progress

    def bracket_changes(self, state: Callable[[Array], Any], low: Array, high: Array) -> tuple[Array, Array]:
        """Return the values just before and after the result's `state` changes, between each `low` and `high`."""

        def evaluate_state(x: Array) -> Any:
            return state(self.evaluate_result(x))

        if self.goal.is_monte_carlo:
            before, after = find_transitions(evaluate_state, low, high, _MONTE_CARLO_REFINEMENTS)
        else:
            before, after = find_transitions(evaluate_state, low, high)
        return self.round_values(before), self.round_values(after)

    def round_values(self, x: Array) -> Array:
        """Return `x`, rounded if the parameter is an integer."""
        return np.round(x) if get_number_parameter(self.key).is_integer else x

    def evaluate_grid(self, grid: Array) -> Array:
        """Return the result on `grid`, and report progress."""
        return self._evaluate(grid, lambda fraction: self.progress(_GRID_PROGRESS_FRACTION * fraction))

    def evaluate_result(self, x: Array) -> Array:
        """Return the result at `x`, of any shape. Progress does not advance, but the callback can cancel."""
        return self._evaluate(x, lambda _: self.progress(_GRID_PROGRESS_FRACTION))

    def evaluate_excess(self, x: Array) -> Array:
        """Return `Goal.compute_excess` of the result at `x`."""
        return self.goal.compute_excess(self.evaluate_result(x))

    def _evaluate(self, x: Array, progress: Progress) -> Array:
        inputs = {self.key: self.round_values(x.ravel())}
        return evaluate_goal_result(self.scenario, inputs, self.goal, progress).reshape(x.shape)


def evaluate_goal_result(scenario: Scenario, inputs: Mapping[str, Array], goal: Goal, progress: Progress) -> Array:
    """Return the goal's result at each point of `inputs`. If the goal `requires_lock`, it is −∞ where lock is lost."""
    names = [goal.result, "compliant_margin_db"] if goal.requires_lock else [goal.result]
    results = evaluate_link_points(scenario, inputs, names, progress, rules=()).results
    return reduce(np.minimum, results.values())


def get_full_span(key: str) -> Span:
    """Return the span from the lower to the upper bound of the parameter `key`."""
    low, high = get_number_parameter(key).bounds
    return Span(get_number_parameter(key).key, float(low), float(high))


def solve(scenario: Scenario, span: Span, goal: Goal, progress: Progress = ignore_progress) -> Solution:
    """Return every value in `span` that meets `goal`. An empty solution is not an error."""
    require_result(scenario, goal.result)
    regular_grid = _build_grid(scenario, span, goal)
    grid = insert_result_transitions(scenario, span.key, goal.result, regular_grid)
    curve = _Curve(scenario, span.key, goal, progress)
    values = curve.evaluate_grid(grid)
    if goal.relation == "=":
        solution = _find_roots(curve, grid, values, is_at_transition=~np.isin(grid, regular_grid))
    else:
        solution = _find_extremum(curve, grid, values)
    return replace(solution, is_constant=bool((values == values[0]).all()))


def _find_extremum(curve: _Curve, grid: Array, values: Array) -> Solution:
    """Return the location of the maximum or minimum. `values` are the results on `grid`."""
    sign = 1 if curve.goal.relation == "max" else -1
    search = partial(maximize, iteration_count=_MONTE_CARLO_REFINEMENTS) if curve.goal.is_monte_carlo else maximize
    locations, maxima = search(lambda x: sign * curve.evaluate_result(x), grid, sign * values[None, :])
    best = curve.round_values(locations).item()
    if curve.goal.has_plateaus:
        runs = _find_plateaus(curve, grid, values, best)
        plateaus = [run for run in runs if not math.isclose(*run, rel_tol=_MIN_PLATEAU_WIDTH)]
        if plateaus:
            plateau_start, _ = plateaus[0]
            return Solution([plateau_start], [sign * maxima.item()], plateaus, at_edge=bool(plateau_start == grid[0]))
    return Solution([best], [sign * maxima.item()], at_edge=best in (grid[0], grid[-1]))


def _find_plateaus(curve: _Curve, grid: Array, values: Array, location: float) -> list[tuple[float, float]]:
    """Return the start and stop of each interval in which the result equals its value at `location`."""
    level = curve.evaluate_result(np.array([location])).item()
    x, first_index = np.unique(np.append(grid, location), return_index=True)

    def is_on_plateau(results: Array) -> Mask:
        return np.isclose(results, level, rtol=_PLATEAU_RTOL, atol=0)

    return _find_intervals(curve, is_on_plateau, x, is_on_plateau(np.append(values, level)[first_index]))


def _find_roots(curve: _Curve, grid: Array, values: Array, is_at_transition: Mask) -> Solution:
    """Return where the result equals the target.

    `values` are the results on `grid`, and `is_at_transition` marks the points beside a change of mode or of lock.
    """
    if curve.goal.is_monte_carlo:
        is_kept = _is_clear_of_noise(curve.goal, values)
        x, excess = grid[is_kept], curve.goal.compute_excess(values[is_kept])
    else:
        x, excess = insert_turning_points(curve.evaluate_excess, grid, curve.goal.compute_excess(values))
    sides = _classify_sides(curve.goal, excess)
    solutions, jumps = _find_crossings(curve, x, sides)
    # The margin falls to the required margin just before a mode change, and then rises, with no change of sign.
    grid_excess = curve.goal.compute_excess(values)
    is_touching = (np.abs(grid_excess) <= _ROOT_TOLERANCE) & (_classify_sides(curve.goal, grid_excess) != 0)
    solutions += grid[is_at_transition & is_touching].tolist()
    intervals = []
    for start, stop in _find_intervals(
        curve, lambda y: _classify_sides(curve.goal, curve.goal.compute_excess(y)) == 0, x, sides == 0
    ):
        solutions.append(start)
        if not math.isclose(start, stop, rel_tol=_ROOT_TOLERANCE):
            solutions.append(stop)
            intervals.append((start, stop))

    if not solutions:
        nearest = x[[np.abs(excess).argmin()]]
        if curve.goal.has_plateaus:
            start, stop = _find_plateaus(curve, grid, values, curve.round_values(nearest).item())[0]
            # The endpoint at which the result stops improving is more informative than the edge of the span.
            nearest = np.array([stop if start == grid[0] else start])
        closest = (curve.round_values(nearest).item(), curve.evaluate_result(nearest).item())
        return Solution(solutions=[], results=[], jumps=jumps, closest=closest)
    solutions = _deduplicate(solutions)
    # A margin reaches its target exactly at a mode change. That is one solution, and not also a jump.
    jumps = [jump for jump in jumps if not np.isclose(jump, solutions, rtol=_ROOT_TOLERANCE, atol=0).any()]
    return Solution(solutions, curve.evaluate_result(np.array(solutions)).tolist(), intervals, jumps)


def _is_clear_of_noise(goal: Goal, values: Array) -> Mask:
    """Return a mask of the points of a Monte Carlo probability to keep, so that noise adds no target crossings.

    Each run of points within the noise of the target keeps its first and last point, and the first and last that are
    on the target. It also keeps the one furthest beyond the target, if it starts and ends on the same side.
    """
    excess = values - goal.value
    is_kept = np.abs(excess) > SAMPLED_ACCURACY
    near_indices = np.flatnonzero(~is_kept)
    for run in np.split(near_indices, 1 + np.flatnonzero(np.diff(near_indices) > 1)) if near_indices.size else []:
        first_index, last_index = int(run[0]), int(run[-1])
        is_kept[[first_index, last_index]] = True
        before, after = max(first_index - 1, 0), min(last_index + 1, values.size - 1)
        side = np.sign(excess[before])
        if side == np.sign(excess[after]):
            is_kept[run[(side * excess[run]).argmin()]] = True
        on_target = run[excess[run] == 0]
        if on_target.size and goal.value in (0, 1):
            # Also keep the neighbours, so that the interval's endpoints are tightly bracketed.
            is_kept[np.clip(on_target[[0, 0, -1, -1]] + [-1, 0, 0, 1], 0, values.size - 1)] = True
    return is_kept


def _classify_sides(goal: Goal, excess: Array) -> Array:
    """Return 1 above the target, −1 below it, and 0 on it. A target of 0 must be met exactly."""
    tolerance = _EQUALITY_TOLERANCE if goal.value else 0.0
    return np.where(np.abs(excess) <= tolerance, 0.0, np.sign(excess))


def _find_crossings(curve: _Curve, x: Array, sides: Array) -> tuple[list[float], list[float]]:
    """Return where the result crosses the target: the roots, and the discontinuous jumps."""
    steps = np.flatnonzero(sides[:-1] * sides[1:] < 0)
    roots = []
    jumps = []
    brackets = curve.bracket_changes(lambda y: np.sign(curve.goal.compute_excess(y)), x[steps], x[steps + 1])
    for pair in np.column_stack(brackets):
        results = curve.evaluate_result(pair)
        residuals = curve.goal.compute_excess(results)
        is_within_noise = curve.goal.is_monte_carlo and np.abs(results - curve.goal.value).min() <= SAMPLED_ACCURACY
        if is_within_noise or np.abs(residuals).min() <= _ROOT_TOLERANCE:
            roots.append(float(pair[np.abs(residuals).argmin()]))
        elif curve.goal.field.lower_is_better:
            jumps.append(float(pair[residuals.argmin()]))
        else:
            jumps.append(float(pair[residuals.argmax()]))
    return roots, jumps


def _find_intervals(
    curve: _Curve, predicate: Callable[[Array], Mask], x: Array, passes: Mask
) -> list[tuple[float, float]]:
    """Return the start and stop of each interval in which `predicate` holds. `passes` is its value on `x`."""
    steps = np.flatnonzero(passes[:-1] != passes[1:])
    before, after = curve.bracket_changes(predicate, x[steps], x[steps + 1])
    endpoints = np.where(passes[steps], before, after).tolist()
    if passes[0]:
        endpoints.insert(0, float(x[0]))
    if passes[-1]:
        endpoints.append(float(x[-1]))
    return list(zip(endpoints[::2], endpoints[1::2], strict=True))


def _deduplicate(solutions: list[float]) -> list[float]:
    """Return `solutions` in ascending order, without duplicates."""
    ascending = sorted(solutions)
    later = [
        value for previous, value in pairwise(ascending) if not math.isclose(previous, value, rel_tol=_DUPLICATE_RTOL)
    ]
    return [ascending[0], *later]


def _build_grid(scenario: Scenario, span: Span, goal: Goal) -> Array:
    """Return the union of a linear and a geometric grid, so that neither a small nor a large root is skipped."""
    parameter = get_number_parameter(span.key)
    low, high = _find_valid_span(scenario, span)
    current = scenario[span.key] or 0.0
    _, typical_max = parameter.span or parameter.bounds
    min_magnitude = low if low > 0 else typical_max * _MIN_GRID_FRACTION
    parts = [
        np.linspace(low, high, _MONTE_CARLO_LINEAR_POINT_COUNT if goal.is_monte_carlo else _LINEAR_POINT_COUNT),
        np.array([0.0, current]),
        _build_geometric_grid(min_magnitude, high),
        -_build_geometric_grid(min_magnitude, -low),
    ]
    grid = np.clip(np.concatenate(parts), low, high)
    if parameter.is_integer:
        grid = np.round(grid)
    return np.unique(grid)


def _build_geometric_grid(start: float, stop: float) -> Array:
    """Return geometrically spaced points from the positive `start` to `stop`; empty unless `stop` is greater."""
    if stop <= start:
        return np.empty(0)
    return np.geomspace(start, stop, 2 + round(_POINTS_PER_DECADE * math.log10(stop / start)))


def _find_valid_span(scenario: Scenario, span: Span) -> tuple[float, float]:
    """Return the low and high end of `span`, narrowed to the values that the other parameters allow."""
    low, high = sorted((span.start, span.stop))
    inside = min(max(scenario[span.key] or 0.0, low), high)
    # This raises InputError if even the value in the span that is nearest to the current one is invalid.
    scenario.replace({span.key: inside})
    return _find_nearest_allowed(scenario, span.key, inside, low), _find_nearest_allowed(
        scenario, span.key, inside, high
    )


def _find_nearest_allowed(scenario: Scenario, key: str, allowed: float, requested: float) -> float:
    """Return the valid value of `key` nearest to `requested`, by bisection from the value `allowed`."""
    if _is_allowed(scenario, key, requested):
        return requested
    rejected = requested
    for _ in range(_BISECTION_COUNT):
        middle = (allowed + rejected) / 2
        if _is_allowed(scenario, key, middle):
            allowed = middle
        else:
            rejected = middle
    return allowed


def _is_allowed(scenario: Scenario, key: str, value: float) -> bool:
    try:
        scenario.replace({key: value})
    except InputError:
        return False
    return True
