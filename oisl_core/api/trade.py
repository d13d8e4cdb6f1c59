"""Sweeps and solving."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oisl_core.api.record import Record, StudyResult
from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.trade import NoEffectOnLink
from oisl_core.errors import InputError, quote_input
from oisl_core.messages import render_message
from oisl_core.physics.numerics.arrays import Array
from oisl_core.printing import Columns
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import LINK_FIELDS, get_visible_fields
from oisl_core.studies.link.sweep import Span, Sweep, build_grid_inputs, evaluate_link_points, sweep_grid
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.studies.terminal.terminals import affects_link
from oisl_core.studies.trade import solve as solving
from oisl_core.studies.trade.goals import Goal, find_result_field, parse_goal, require_result
from oisl_core.studies.trade.parameter_effects import (
    ONE_WAY_RESULTS,
    collect_jitter_diagnostics,
    detach_partner_keys,
    diagnose_no_effect,
)
from oisl_core.studies.trade.solution_analysis import collect_solution_diagnostics
from oisl_core.views.trade.solution_text import format_solution


@dataclass(frozen=True, repr=False, eq=False)
class SweepResult(StudyResult):
    """A sweep. `table` has a row per point. Each result is also an attribute, as an array of the grid's `shape`.

    `sweep["route.latency"]` gives any column in that shape, also one whose name is no identifier.
    """

    shape: tuple[int, ...]

    def __getattr__(self, name: str) -> Array:
        if name not in LINK_FIELDS or name not in self.table:
            raise AttributeError(name)
        return self[name]

    def __getitem__(self, name: str) -> Array:
        return np.asarray(self.table[name], float).reshape(self.shape)

    @property
    def rows(self) -> list[dict[str, float]]:
        """The table as one dict per point."""
        return [dict(zip(self.table, row, strict=True)) for row in np.array([*self.table.values()]).T.tolist()]

    @property
    def leading_columns(self) -> Sequence[str]:
        """The varied parameters, and the usual results."""
        two_way = [name for name in ONE_WAY_RESULTS if name in self.table]
        # The keys of parameters and the names of a network's results have a dot.
        return [*(name for name in self.table if "." in name), "margin_db", "outage", "average_rate_bps", *two_way]


def collect_sweep_diagnostics(scenario: Scenario, grid: Sweep) -> list[Diagnostic]:
    """Return diagnostics for each varied parameter that has no effect, and for model limits at any point."""
    diagnostics: list[Diagnostic] = [NoEffectOnLink(key=key) for key in grid.inputs if not affects_link(scenario, key)]
    design = detach_partner_keys(scenario, grid.inputs)
    # Effects are assessed on the two-way margin if all results are two-way, else on the selected direction's margin.
    is_two_way = all(LINK_FIELDS[name].is_two_way for name in grid.results)
    result = "two_way_margin_db" if is_two_way else "margin_db"
    for key in grid.inputs:
        diagnostics += diagnose_no_effect(design, key, result)
    return [*diagnostics, *grid.diagnostics, *collect_jitter_diagnostics(design, grid.inputs, result)]


def resolve_sweep_results(scenario: Scenario, results: Iterable[str]) -> list[str]:
    """Return the distinct full names of `results`. Raise InputError if one is unknown, or `scenario` lacks it."""
    names = list(dict.fromkeys(_find_sweep_result(name) for name in results))
    for name in names:
        if name in LINK_FIELDS:
            require_result(scenario, name)
    return names


def _find_sweep_result(name: str) -> str:
    """Return the full name of a link's result or, if `name` is not one, of a subject of requirements."""
    try:
        return find_result_field(name).name
    except InputError:
        from oisl_core.studies.review.subjects import find_subject

        return find_subject(name).name


def has_network_results(names: Iterable[str]) -> bool:
    """Return whether any of the full `names` is that of a network's result."""
    return any(name not in LINK_FIELDS for name in names)


def sweep_network(
    scenario: Scenario, axes: Sequence[tuple[str, Array]], names: Sequence[str], progress: Progress
) -> tuple[dict[str, Array], list[Diagnostic]]:
    """Return the columns and the diagnostics of a sweep whose `names` include a network's results."""
    # A sweep of a single link does not import the network studies.
    from oisl_core.studies.sizing.network_sweep import NETWORK_FIELDS, NetworkEvaluator, validate_point_count

    validate_point_count(values.size for _, values in axes)
    inputs = build_grid_inputs(scenario, axes)
    fields = [NETWORK_FIELDS[name] for name in names if name in NETWORK_FIELDS]
    network = NetworkEvaluator(scenario, list(inputs), fields).evaluate_points(inputs, progress)
    results, diagnostics = network.results, network.diagnostics
    if link_names := [name for name in names if name in LINK_FIELDS]:
        links = evaluate_link_points(scenario, inputs, link_names)
        results, diagnostics = results | links.results, [*diagnostics, *links.diagnostics]
    return inputs | {name: results[name] for name in names}, diagnostics


def _parse_axis(key: str, raw_values: ArrayLike) -> Array:
    definition = get_number_parameter(key)
    values: Any = (
        [*map(definition.parse, raw_values)] if isinstance(raw_values, list | tuple) else definition.parse(raw_values)
    )
    if np.ndim(values) <= 1 and np.size(values):
        axis = np.array(values, float, ndmin=1)
        # None, for a disabled value, has become NaN.
        if not np.isnan(axis).any():
            return axis
    raise definition.build_error(raw_values, "a sweep takes a flat list of one value or more")


def sweep(
    scenario: Scenario,
    vary: Mapping[str, ArrayLike],
    *,
    results: Iterable[str] | None = None,
    progress: Progress = ignore_progress,
) -> SweepResult:
    """Compute the link's results for every combination of the values in `vary`; the last key varies fastest.

    Values are SI, or text with a unit. `results` defaults to all the results of this link. It may also name those of
    a network, as a requirement does: 'envelope.min_margin' or 'network.capacity'.
    """
    scenario.require_scalar("The scenario of a sweep")
    if not vary:
        raise InputError("A sweep needs a parameter to vary, as in {'link.range': [1e6, 2e6]}.")
    axes = [(get_number_parameter(key).key, _parse_axis(key, raw_values)) for key, raw_values in vary.items()]
    if isinstance(results, str):
        results = [results]
    names = [] if results is None else resolve_sweep_results(scenario, results)
    shape = tuple(axis.size for _, axis in axes)
    if has_network_results(names):
        columns, diagnostics = sweep_network(scenario, axes, names, progress)
        return SweepResult("", diagnostics, {**columns}, shape)
    design = detach_partner_keys(scenario, [key for key, _ in axes])
    grid = sweep_grid(scenario, axes, names or get_visible_fields(design), progress)
    return SweepResult("", collect_sweep_diagnostics(scenario, grid), {**grid.inputs, **grid.results}, shape)


@dataclass(frozen=True)
class Closest(Record):
    """The point where the result is closest to an unreachable target."""

    value: float
    result: float


@dataclass(frozen=True, repr=False, eq=False)
class SolveResult(StudyResult):
    """The `solutions` for `key`, ascending, and the `results` there.

    The target is met throughout each interval in `stretches`. At each of `jumps`, a discontinuity crosses it.
    """

    key: str
    result: str
    solutions: list[float]
    results: list[float]
    stretches: list[tuple[float, float]]
    jumps: list[float]
    closest: Closest | None
    at_edge: bool
    is_constant: bool


def build_solve_result(scenario: Scenario, span: Span, goal: Goal, solution: solving.Solution) -> SolveResult:
    """Convert `solution` to the public result, with its summary and diagnostics."""
    diagnostics = diagnose_no_effect(scenario, span.key, goal.result)
    diagnostics += collect_solution_diagnostics(scenario, span.key, goal, solution.solutions)
    table: Columns = {span.key: solution.solutions, goal.result: solution.results}
    return SolveResult(
        render_message(format_solution(scenario, span, goal, solution)),
        diagnostics,
        table,
        span.key,
        goal.result,
        **{**vars(solution), "closest": Closest(*solution.closest) if solution.closest else None},
    )


def solve(
    scenario: Scenario,
    key: str,
    target: str | tuple[str, float | str] | None = None,
    *,
    maximize: str | None = None,
    minimize: str | None = None,
    between: tuple[float | str, float | str] | None = None,
    progress: Progress = ignore_progress,
) -> SolveResult:
    """Find every value of `key` that meets `target`, such as 'margin=3dB' or ('outage', 1e-6), or else the optimum.

    The search covers the parameter's bounds, or the interval `between`. An empty solution set is not an error.
    """
    scenario.require_scalar("Solving")
    if [target, maximize, minimize].count(None) != 2:
        raise InputError("Give one of target, maximize and minimize.")
    if isinstance(target, tuple | list):
        name, value = target
        target = f"{find_result_field(name).name}={value}"
    if not isinstance(target, str | None):
        raise InputError(f"target = {quote_input(target)} is neither like 'margin=3dB' nor like ('margin', 3).")
    span = solving.get_full_span(key)
    if between is not None:
        limits = np.sort(_parse_axis(key, between))
        if limits.size != 2:
            raise InputError(f"between = {quote_input(between)} is not a low and a high value.")
        span = Span(span.key, float(limits[0]), float(limits[1]))
    goal = parse_goal(target, maximize, minimize)
    return build_solve_result(scenario, span, goal, solving.solve(scenario, span, goal, progress))
