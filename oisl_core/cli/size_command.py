"""`oisl size`."""

import argparse

from oisl_core.api.record import to_json_data
from oisl_core.api.sizing import build_size_result, parse_count_range
from oisl_core.cli.check_command import parse_require_option
from oisl_core.cli.orbit_commands import apply_orbit_options
from oisl_core.cli.output import CommandOutput, columns_to_table, show_progress_bar
from oisl_core.studies.review.requirement import append_requirements
from oisl_core.studies.sizing.candidates import MIN_PER_PLANE, MIN_PLANES
from oisl_core.studies.sizing.search import SizeSearch
from oisl_core.views.components.tabulate import format_table
from oisl_core.views.constellation.sizing_text import build_status_table
from oisl_core.views.review.verdict import build_verdict_table
from oisl_core.views.session import Session


def run_size_command(session: Session, arguments: argparse.Namespace) -> CommandOutput:
    """Run `oisl size`: the smallest compliant Walker grid. --save writes the session with that grid adopted."""
    session = apply_orbit_options(session, arguments, "sizing")
    settings = session.views["sizing"]
    ranges = []
    for name, min_count in (("planes", MIN_PLANES), ("per_plane", MIN_PER_PLANE)):
        text = getattr(arguments, name)
        saved_range = settings[f"min_{name}"], settings[f"max_{name}"]
        first, last = saved_range if text is None else parse_count_range(f"orbit.{name}", text)
        ranges.append((first, last))
        settings = settings.with_option(f"min_{name}", max(first, min_count)).with_option(f"max_{name}", last)
    planes, per_plane = ranges
    extra_requirements = [parse_require_option(text) for text in arguments.require]
    settings = settings.with_option("exclude_gaps", arguments.exclude_gaps or settings["exclude_gaps"])
    search = SizeSearch(session.scenario, planes, per_plane, extra_requirements, exclude_gaps=settings["exclude_gaps"])
    with show_progress_bar("Sizing") as progress:
        sizing = search.find_smallest(progress)
    changes = sizing.smallest.changes if sizing.smallest else {}
    if arguments.save and extra_requirements:
        changes |= append_requirements(session.scenario, extra_requirements)
    session = session.with_scenario(session.scenario.replace(changes)).with_settings("sizing", settings)
    result = build_size_result(sizing)
    tables = [*([build_verdict_table(sizing.verdict)] if sizing.verdict else []), build_status_table(sizing)]
    text = "\n\n".join([result.summary, *map(format_table, tables)])
    return CommandOutput(columns_to_table(result.table), result.diagnostics, to_json_data(result), text, session)
