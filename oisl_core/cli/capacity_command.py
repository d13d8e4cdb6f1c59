"""`oisl capacity`."""

import argparse
from dataclasses import replace
from typing import Any

from oisl_core.api.capacity import run_capacity_study
from oisl_core.api.record import to_json_data
from oisl_core.cli.options import collect_option_diagnostics
from oisl_core.cli.orbit_commands import apply_orbit_options
from oisl_core.cli.output import CommandOutput, columns_to_table, show_progress_bar
from oisl_core.views.components.page import Column, Table
from oisl_core.views.components.tabulate import format_table
from oisl_core.views.constellation.capacity_summary import build_worst_instant_metrics, format_capacity_notes
from oisl_core.views.constellation.capacity_tables import build_demand_table, build_limit_tables
from oisl_core.views.session import Session

_MAX_PRINTED_ROWS = 20


def run_capacity_command(session: Session, arguments: argparse.Namespace) -> CommandOutput:
    """Run `oisl capacity`: the traffic that a constellation carries between its ground stations."""
    session = apply_orbit_options(session, arguments, "capacity")
    with show_progress_bar("Solving") as progress:
        capacity, result = run_capacity_study(session.scenario, progress)
    limit_tables = build_limit_tables(capacity)
    notes = format_capacity_notes(capacity, build_worst_instant_metrics(capacity))
    paragraphs = [result.summary, *map(_format_first_rows, limit_tables), "\n".join(notes)]
    content = to_json_data(result)
    # Every command already warns about unused data from --set; omit the duplicates.
    reported = collect_option_diagnostics(session.scenario, arguments)
    return CommandOutput(
        table=columns_to_table(result.table),
        diagnostics=[diagnostic for diagnostic in result.diagnostics if diagnostic not in reported],
        content=content,
        text="\n\n".join(paragraphs),
        session=session,
        extra_tables=[_build_totals_table(content), *limit_tables, build_demand_table(capacity)],
    )


def _format_first_rows(table: Table) -> str:
    """Format at most _MAX_PRINTED_ROWS rows of `table`, and the count of the others."""
    columns = [replace(column, values=column.values[:_MAX_PRINTED_ROWS]) for column in table.columns]
    text = format_table(replace(table, columns=columns))
    omitted_count = len(table.columns[0].values) - _MAX_PRINTED_ROWS
    return f"{text}\n… and {omitted_count} more; --json lists them all." if omitted_count > 0 else text


def _build_totals_table(content: dict[str, Any]) -> Table:
    """Return a row for each field of the JSON `content` that is a single value."""
    totals = {name: value for name, value in content.items() if name != "summary" and not isinstance(value, list)}
    return Table("totals", "Totals", [Column("Result", list(totals)), Column("Value", list(totals.values()))])
