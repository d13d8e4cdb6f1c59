"""`oisl link`."""

import argparse
from dataclasses import asdict

from oisl_core.cli.output import CommandOutput, records_to_table, show_progress_bar
from oisl_core.studies.estimates import Estimate
from oisl_core.studies.link.analysis import LINK_FIELDS, Link, get_visible_fields
from oisl_core.studies.link.budget import compute_link_budget, find_best_divergence
from oisl_core.studies.link.modes import compute_mode_rows
from oisl_core.studies.link.resolution import get_resolved_result
from oisl_core.studies.link.tolerance_rows import compute_tolerance_rows
from oisl_core.studies.link.two_way import collect_two_way_diagnostics, get_direction_label
from oisl_core.studies.results import Field
from oisl_core.views.components.curves.monte_carlo import format_simulation_note
from oisl_core.views.components.tabulate import format_table
from oisl_core.views.link.balance import build_balance_advice, format_margin_comparison
from oisl_core.views.link.budget import format_best_divergence, format_direction_advice, format_margin_summary
from oisl_core.views.link.modes import build_mode_results_table, build_two_way_mode_tables
from oisl_core.views.link.two_way_table import build_full_budget_table
from oisl_core.views.review.control_table import build_control_tables
from oisl_core.views.session import Session
from oisl_core.views.summary import format_cutoff_note, format_interpolation_note

_BUDGET_FIELDS = ("label", "value_db", "level_dbm")
_SIMULATED_FIELDS = {**LINK_FIELDS, "rare_outage": Field("rare_outage", "Outage, importance sampling")}
_TITLE_WIDTH = max(len(field.title) for field in LINK_FIELDS.values())


def run_link_command(session: Session, arguments: argparse.Namespace) -> CommandOutput:
    """Run `oisl link`: every result, the budget and, optionally, Monte Carlo."""
    design = session.scenario
    result = Link(design)
    scenario = result.scenario
    budget, best, modes = compute_link_budget(result), find_best_divergence(scenario), compute_mode_rows(result)
    row = {name: getattr(result, name) for name in LINK_FIELDS}
    results = [
        _format_result_line(field, field.quantity.format_value(get_resolved_result(result, name), 5))
        for name, field in get_visible_fields(design).items()
        if row[name] is not None
    ]
    row["best_divergence_rad"] = None if best.at_edge else best.divergence_rad
    content = {**row, "budget": [{name: getattr(line, name) for name in _BUDGET_FIELDS} for line in budget]}
    content["spectrum_join"] = result.spectrum_join
    if modes:
        content["modes"] = [asdict(mode) for mode in modes]
    if design.has_partner:
        extra_tables = build_two_way_mode_tables(result)
        paragraphs = [
            "\n".join([f"{get_direction_label(design)}:", *results]),
            format_table(build_full_budget_table(result)),
            "\n".join(
                [
                    format_margin_comparison(result),
                    *build_balance_advice(result).messages,
                    format_direction_advice(result, best),
                ]
            ),
            *(f"{table.title}:\n{format_table(table)}" for table in extra_tables),
        ]
    else:
        extra_tables = [build_mode_results_table(result, modes)] if modes else []
        paragraphs = [
            "\n".join(results),
            format_table(build_full_budget_table(result)),
            f"{format_margin_summary(result)}\n{format_best_divergence(scenario, best)}",
            *map(format_table, extra_tables),
        ]
    if result.control_table:
        content["tolerances"] = [asdict(tolerance) for tolerance in compute_tolerance_rows(result)]
        controls = build_control_tables(result)
        paragraphs += [f"{table.title}:\n{format_table(table)}" for table in controls]
        extra_tables += controls
    if arguments.monte_carlo:
        from oisl_core.studies.link.simulation.monte_carlo import simulate_link

        with show_progress_bar("Monte Carlo") as progress:
            simulation = simulate_link(scenario, progress=progress)
        content["monte_carlo"] = asdict(simulation)
        lines = [f"{get_direction_label(design)}:"] if design.has_partner else []
        lines.append(format_simulation_note(scenario))
        for name, estimate in vars(simulation).items():
            if isinstance(estimate, Estimate):
                field = _SIMULATED_FIELDS[name]
                lines.append(_format_result_line(field, _format_estimate(field, estimate)))
                row |= {f"monte_carlo_low_{name}": estimate.low, f"monte_carlo_high_{name}": estimate.high}
        paragraphs.append("\n".join(lines))
    if result.spectrum_join:
        paragraphs.append(f"{format_interpolation_note(result)}.")
    if result.fade_rate_hz is not None and scenario.is_applicable("platform.max_frequency"):
        paragraphs.append(format_cutoff_note(scenario))
    diagnostics = collect_two_way_diagnostics(result)
    return CommandOutput(
        records_to_table([row]), diagnostics, content, "\n\n".join(paragraphs), extra_tables=extra_tables
    )


def _format_result_line(field: Field, value: str) -> str:
    return f"{field.title:{_TITLE_WIDTH}}  {value}"


def _format_estimate(field: Field, estimate: Estimate[float]) -> str:
    value, low, high = (field.quantity.format_value(x, 5) for x in (estimate.value, estimate.low, estimate.high))
    return f"at most {high} (none observed)" if estimate.is_upper_bound else f"{value} ({low} to {high})"
