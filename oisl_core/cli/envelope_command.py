"""`oisl envelope`."""

import argparse

from oisl_core.api.envelope import run_envelope_study
from oisl_core.api.record import to_json_data
from oisl_core.cli.options import collect_option_diagnostics
from oisl_core.cli.orbit_commands import apply_orbit_options
from oisl_core.cli.output import CommandOutput, columns_to_table, show_progress_bar
from oisl_core.views.components.tabulate import format_table
from oisl_core.views.network.envelope_summary import build_envelope_notes
from oisl_core.views.network.envelope_table import build_envelope_table
from oisl_core.views.session import Session


def run_envelope_command(session: Session, arguments: argparse.Namespace) -> CommandOutput:
    """Run `oisl envelope`: the operating extremes of a terminal."""
    session = apply_orbit_options(session, arguments, "envelope")
    scenario = session.scenario
    with show_progress_bar("Propagating") as progress:
        study, result = run_envelope_study(scenario, progress)
    notes = build_envelope_notes(scenario, study)
    paragraphs = [result.summary, format_table(build_envelope_table(scenario, study)), " ".join(notes)]
    # Every command already warns about unused data from --set; omit the duplicates.
    reported = collect_option_diagnostics(scenario, arguments)
    return CommandOutput(
        table=columns_to_table(result.table),
        diagnostics=[diagnostic for diagnostic in result.diagnostics if diagnostic not in reported],
        content=to_json_data(result),
        text="\n\n".join(paragraphs),
        session=session,
    )
