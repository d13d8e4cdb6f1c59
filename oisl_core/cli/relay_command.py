"""`oisl relay`."""

import argparse
from dataclasses import asdict

from oisl_core.api.relay import plan_relays
from oisl_core.cli.output import CommandOutput, records_to_table, show_progress_bar
from oisl_core.views.components.tabulate import format_table
from oisl_core.views.network.relay import format_roots_note
from oisl_core.views.network.relay_table import build_hop_table
from oisl_core.views.session import Session


def run_relay_command(session: Session, arguments: argparse.Namespace) -> CommandOutput:
    """Run `oisl relay`: the hop table and its summary."""
    scenario = session.scenario
    with show_progress_bar("Searching") as progress:
        plan = plan_relays(scenario, progress=progress)
    summary = f"{plan.summary}\n{format_roots_note(scenario, plan)}"
    content = asdict(plan)
    text = f"{format_table(build_hop_table(scenario, plan))}\n\n{summary}"
    return CommandOutput(
        records_to_table(content["rows"]),
        plan.diagnostics,
        content,
        text,
        extra_tables=[build_hop_table(scenario, plan)],
    )
