"""Runs a parsed command. Only that command's modules are imported, since imports dominate most run times."""

import argparse
from collections.abc import Callable
from dataclasses import replace

from oisl_core.cli import listings
from oisl_core.cli.file_arguments import validate_outputs
from oisl_core.cli.options import build_session_from_options, collect_option_diagnostics, parse_assignments
from oisl_core.cli.output import CommandOutput, write_command_output
from oisl_core.files.filesystem.user_directories import get_config_directory
from oisl_core.files.sessions.overwriting import save_session_with_backup
from oisl_core.views.session import Session

Analysis = Callable[[Session, argparse.Namespace], CommandOutput]


def run_command(arguments: argparse.Namespace) -> int:
    """Run the command that `arguments` specify, write its output, and return its exit code."""
    validate_outputs(arguments)
    match arguments.command:
        case "parameters":
            output = listings.describe_parameters()
        case "presets":
            output = listings.describe_presets(arguments)
        case name:
            output = _run_analysis(_import_analysis(name), arguments)
    write_command_output(output, arguments)
    return output.exit_code


def _import_analysis(name: str) -> Analysis:
    """Import the function of the command `name`. PyInstaller and import-linter see only import statements."""
    match name:
        case "link":
            from oisl_core.cli.link_command import run_link_command

            return run_link_command
        case "relay":
            from oisl_core.cli.relay_command import run_relay_command

            return run_relay_command
        case "sweep":
            from oisl_core.cli.trade_commands import run_sweep_command

            return run_sweep_command
        case "solve":
            from oisl_core.cli.trade_commands import run_solve_command

            return run_solve_command
        case "batch":
            from oisl_core.cli.batch_command import run_batch_command

            return run_batch_command
        case "jitter":
            from oisl_core.cli.jitter_command import run_jitter_command

            return run_jitter_command
        case "orbit":
            from oisl_core.cli.orbit_commands import run_orbit_command

            return run_orbit_command
        case "route":
            from oisl_core.cli.orbit_commands import run_route_command

            return run_route_command
        case "envelope":
            from oisl_core.cli.envelope_command import run_envelope_command

            return run_envelope_command
        case "sun":
            from oisl_core.cli.sun_command import run_sun_command

            return run_sun_command
        case "size":
            from oisl_core.cli.size_command import run_size_command

            return run_size_command
        case "capacity":
            from oisl_core.cli.capacity_command import run_capacity_command

            return run_capacity_command
        case "check":
            from oisl_core.cli.check_command import run_check_command

            return run_check_command
    raise ValueError(f"No analysis is registered for the command {name!r}.")


def _run_analysis(analysis: Analysis, arguments: argparse.Namespace) -> CommandOutput:
    session = build_session_from_options(arguments)
    output = analysis(session, arguments)
    session = output.session or session
    if arguments.save:
        save_session_with_backup(get_config_directory(), arguments.save, session, "oisl --save")
    notes, record = [*output.notes], session.scenario["pointing.record"]
    if record and "pointing.record" in parse_assignments(arguments):
        from oisl_core.views.pointing.jitter import format_record_origin

        notes.append(format_record_origin(record))
    diagnostics = [*collect_option_diagnostics(session.scenario, arguments), *output.diagnostics]
    # A template workbook has no sheets that describe the session.
    described_session = None if getattr(arguments, "template", False) else session
    return replace(output, diagnostics=diagnostics, notes=notes, session=described_session)
