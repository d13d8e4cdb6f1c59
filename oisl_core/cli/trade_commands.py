"""`oisl sweep` and `oisl solve`."""

import argparse
from collections.abc import Sequence

import numpy as np

from oisl_core.api.record import to_json_data
from oisl_core.api.trade import (
    build_solve_result,
    collect_sweep_diagnostics,
    has_network_results,
    resolve_sweep_results,
    sweep_network,
)
from oisl_core.cli.options import VARY_SYNTAX, split_assignment
from oisl_core.cli.output import CommandOutput, show_progress_bar
from oisl_core.errors import InputError, quote_input
from oisl_core.messages import render_message
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.units import Unit
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.link.sweep import Span, sweep_link
from oisl_core.studies.trade import solve as solving
from oisl_core.studies.trade.goals import parse_goal
from oisl_core.views.components.page import Column, Table
from oisl_core.views.session import Session
from oisl_core.views.trade.solution_text import format_solution_notes


def run_sweep_command(session: Session, arguments: argparse.Namespace) -> CommandOutput:
    """Run `oisl sweep`: the results of --results, or all, at every point of a grid."""
    scenario = session.scenario
    axes = [_parse_axis(text) for text in arguments.vary]
    names = resolve_sweep_results(scenario, arguments.results) or list(LINK_FIELDS)
    if has_network_results(names):
        return _run_network_sweep(scenario, axes, names)
    with show_progress_bar("Sweeping") as progress:
        grid = sweep_link(scenario, axes, names, progress)
    columns = [Column(key, values, get_number_parameter(key).quantity.si) for key, values in grid.inputs.items()]
    columns += [Column(name, grid.results.get(name, np.full(len(columns[0].values), np.nan))) for name in names]
    return CommandOutput(Table("", "", columns), collect_sweep_diagnostics(scenario, grid))


def _run_network_sweep(scenario: Scenario, axes: Sequence[tuple[Span, int]], names: Sequence[str]) -> CommandOutput:
    from oisl_core.studies.sizing.network_sweep import validate_point_count

    validate_point_count(count for _, count in axes)
    value_axes = [(span.key, span.build_values(count)) for span, count in axes]
    with show_progress_bar("Sweeping") as progress:
        table, diagnostics = sweep_network(scenario, value_axes, names, progress)
    columns = [Column(key, table[key], get_number_parameter(key).quantity.si) for key, _ in value_axes]
    return CommandOutput(Table("", "", [*columns, *(Column(name, table[name]) for name in names)]), diagnostics)


def _parse_axis(text: str) -> tuple[Span, int]:
    key, value = split_assignment(text, VARY_SYNTAX)
    parts = [part.strip() for part in value.split(":")]
    scale = parts.pop().lower() if len(parts) == 4 else "lin"
    if len(parts) != 3 or scale not in ("log", "lin"):
        raise InputError(f"{quote_input(text)} is not of the form {VARY_SYNTAX}, as in link.range=100km:5000km:50.")
    start, unit = _parse_limit(key, parts[0])
    stop, _ = _parse_limit(key, parts[1])
    count = Number(key="COUNT", label=f"The number of points of {key}", help="", bounds=(1, 1e15), is_integer=True)
    # A range given in dB has uniform steps in dB.
    return Span(key, start, stop, scale == "log" or unit.is_logarithmic), count.parse(parts[2])


def run_solve_command(session: Session, arguments: argparse.Namespace) -> CommandOutput:
    """Run `oisl solve`: the values of one parameter that meet a goal."""
    scenario, span = session.scenario, _parse_range(arguments.key, arguments.between)
    goal = parse_goal(arguments.target, arguments.maximize, arguments.minimize)
    with show_progress_bar("Solving") as progress:
        solution = solving.solve(scenario, span, goal, progress)
    result = build_solve_result(scenario, span, goal, solution)
    columns = [
        Column(span.key, solution.solutions, get_number_parameter(span.key).quantity.si),
        Column(goal.result, solution.results),
    ]
    text = "\n".join([result.summary, *map(render_message, format_solution_notes(scenario, span.key, goal, solution))])
    return CommandOutput(Table("", "", columns), result.diagnostics, to_json_data(result), text)


def _parse_range(key: str, between: str | None) -> Span:
    if between is None:
        return solving.get_full_span(key)
    limits = between.split(":")
    if len(limits) != 2:
        raise InputError(f"{quote_input(between)} is not of the form LOW:HIGH, as in 100km:5000km.")
    low, high = sorted(_parse_limit(key, limit)[0] for limit in limits)
    return Span(get_number_parameter(key).key, low, high)


def _parse_limit(key: str, text: str) -> tuple[float, Unit]:
    value, unit = get_number_parameter(key).parse_text(text)
    if value is None:
        raise get_number_parameter(key).build_error(text, "a range needs a number at each end")
    return value, unit
