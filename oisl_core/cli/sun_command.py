"""`oisl sun`."""

import argparse

from oisl_core.api.record import to_json_data
from oisl_core.api.sun import run_sun_study
from oisl_core.cli.options import collect_option_diagnostics
from oisl_core.cli.orbit_commands import apply_orbit_options
from oisl_core.cli.output import CommandOutput, columns_to_table, show_progress_bar
from oisl_core.views.components.tabulate import format_table
from oisl_core.views.constellation.sun_summary import build_month_table, format_annual_note
from oisl_core.views.session import Session


def run_sun_command(session: Session, arguments: argparse.Namespace) -> CommandOutput:
    """Run `oisl sun`: the Sun outages on each date of a year."""
    session = apply_orbit_options(session, arguments, "sun")
    scenario = session.scenario
    with show_progress_bar("Searching") as progress:
        outages, result = run_sun_study(scenario, progress)
    month_table = build_month_table(outages)
    paragraphs = [result.summary]
    if outages.outage_count:
        paragraphs += [format_table(month_table), f"{format_annual_note(outages)} -o FILE or --json gives every date."]
    # Every command already warns about unused data from --set; omit the duplicates.
    reported = collect_option_diagnostics(scenario, arguments)
    return CommandOutput(
        table=columns_to_table(result.table),
        diagnostics=[diagnostic for diagnostic in result.diagnostics if diagnostic not in reported],
        content=to_json_data(result),
        text="\n\n".join(paragraphs),
        session=session,
        extra_tables=[month_table],
    )
