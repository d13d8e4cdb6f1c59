"""`oisl orbit` and `oisl route`, and the handling of the options that all orbit commands share."""

import argparse
from dataclasses import replace
from typing import Any

from oisl_core.api.network import PairResult, run_pair_study, run_route_history_study, run_route_study
from oisl_core.api.record import to_json_data
from oisl_core.cli.options import get_read_options, parse_assignments
from oisl_core.cli.output import CommandOutput, columns_to_table, show_progress_bar, table_to_records
from oisl_core.diagnostics.network import StepUnused
from oisl_core.files.satellite_files import build_satellite_changes, read_satellites
from oisl_core.orbits.catalogue import Catalogue
from oisl_core.orbits.times import parse_time
from oisl_core.scenario.partner import remove_partner
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.results import MOTION_FIELDS
from oisl_core.studies.network.route.diagnosis import merge_route_diagnostics
from oisl_core.views.components.tabulate import format_table
from oisl_core.views.network.pair_tables import build_direction_table, build_window_table
from oisl_core.views.network.route.tab import format_ideal_chain_note, format_planned_link_notes
from oisl_core.views.network.route.table import build_route_table
from oisl_core.views.session import Session
from oisl_core.views.summary import SUMMARY_FIELDS

_KEYS_BY_OPTION = {
    "source": "orbit.from",
    "destination": "orbit.to",
    "at": "orbit.start",
    "duration": "orbit.duration",
    "step": "orbit.step",
}
_MAX_PRINTED_SAMPLES = 30


def apply_orbit_options(session: Session, arguments: argparse.Namespace, view_key: str) -> Session:
    """Apply the satellite files, endpoints and times of `arguments` to `session`, and select the tab `view_key`."""
    option_values = {key: getattr(arguments, option, None) for option, key in _KEYS_BY_OPTION.items()}
    changes: dict[str, Any] = {key: value for key, value in option_values.items() if value is not None}
    if arguments.catalogue:
        with show_progress_bar("Reading") as progress:
            changes |= build_satellite_changes(
                read_satellites(arguments.catalogue, get_read_options(arguments), progress)
            )
        if "orbit.duration" in parse_assignments(arguments):
            changes.setdefault("orbit.duration", session.scenario["orbit.duration"])
    if arguments.at is not None:
        # --at gives the exact time, so reset the offset of the Route tab's slider.
        session = session.with_settings("route", session.views["route"].with_option("after", 0.0))
    scenario = session.scenario.replace(changes)
    if "orbit.ephemerides" in changes and "orbit.duration" not in changes and scenario["orbit.start"]:
        scenario = _clip_duration(scenario, changes["orbit.ephemerides"])
    return replace(session.with_scenario(scenario), current_view=view_key)


def _clip_duration(scenario: Scenario, ephemerides: Catalogue) -> Scenario:
    """Return `scenario` with its duration limited to the end of the common span of `ephemerides`."""
    _, stop = ephemerides.common_span
    remaining_s = max((stop - parse_time(scenario["orbit.start"])).total_seconds(), 0.0)
    return scenario.replace({"orbit.duration": min(remaining_s, scenario["orbit.duration"])})


def run_orbit_command(session: Session, arguments: argparse.Namespace) -> CommandOutput:
    """Run `oisl orbit`: a pair's samples and contact windows."""
    has_duration = arguments.duration or arguments.session or "orbit.duration" in parse_assignments(arguments)
    session = apply_orbit_options(session, arguments, "orbit")
    if arguments.at is not None and not has_duration:
        session = session.with_scenario(session.scenario.replace({"orbit.duration": 0.0}))
    with show_progress_bar("Propagating") as progress:
        pair_run = run_pair_study(session.scenario, progress)
    result = pair_run.result
    pair, contacts = pair_run.study
    table = columns_to_table(result.table)
    content = to_json_data(result)
    if arguments.json:
        content = {"samples": table_to_records(table), **content}
    window_tables = []
    if result.windows and pair.duration_s:
        if contacts.directions:
            window_tables.append(build_direction_table(contacts))
        window_tables.append(build_window_table(pair, contacts))
    diagnostics = list(result.diagnostics)
    if arguments.at is not None and arguments.step and not pair.duration_s and not has_duration:
        diagnostics.insert(0, StepUnused())
    paragraphs = [result.summary, *map(format_table, window_tables), _format_samples(result)]
    if result.directions:
        paragraphs.insert(
            -1,
            f"The samples are of the link from {pair.selected_direction.sender} to {pair.selected_direction.receiver}.",
        )
    return CommandOutput(
        table,
        diagnostics=diagnostics,
        content=content,
        text="\n\n".join(paragraphs),
        session=session,
        extra_tables=window_tables,
    )


def _format_samples(result: PairResult) -> str:
    """Format the main columns of a pair's samples or, above `_MAX_PRINTED_SAMPLES`, a hint to export them."""
    sample_count = len(result.table["time"])
    if sample_count > _MAX_PRINTED_SAMPLES:
        return f"-o FILE or --json gives all {sample_count} samples."
    column_names = {"time", *MOTION_FIELDS, "visible", "lost_to", *SUMMARY_FIELDS, "two_way_margin_db"}
    if "tracking_margin_db" in result.table and any(sample.tracking_margin_db is not None for sample in result.samples):
        column_names.add("tracking_margin_db")
    if any(result.table["mode"]):
        column_names.add("mode")
    return format_table(
        columns_to_table({name: values for name, values in result.table.items() if name in column_names})
    )


def run_route_command(session: Session, arguments: argparse.Namespace) -> CommandOutput:
    """Run `oisl route`: the fastest and the fewest-hop route; with a duration, also the fastest at each step."""
    session = apply_orbit_options(session, arguments, "route")
    scenario = session.scenario
    with show_progress_bar("Routing") as progress:
        route_run = run_route_study(scenario, progress, after_s=session.views["route"]["after"])
    routes = route_run.study
    hop_table = build_route_table(remove_partner(scenario), routes)
    paragraphs = [route_run.result.summary]
    if routes.fastest:
        paragraphs.append(format_table(hop_table))
    paragraphs += [format_ideal_chain_note(routes), *format_planned_link_notes(routes)]
    content = to_json_data(route_run.result)
    columns = route_run.result.table
    diagnostics = route_run.result.diagnostics
    if _is_time_series_requested(arguments):
        with show_progress_bar("Following") as progress:
            history_run = run_route_history_study(scenario, progress)
        history = history_run.result
        paragraphs.append(f"{history.summary} -o FILE or --json gives all {len(history.samples)} samples.")
        content |= to_json_data(history)
        content["summary"] = f"{route_run.result.summary} {history.summary}"
        columns = history.table
        diagnostics = merge_route_diagnostics(routes.diagnostics, history_run.study.diagnostics)
    return CommandOutput(
        columns_to_table(columns),
        diagnostics=diagnostics,
        content=content,
        text="\n\n".join(paragraphs),
        session=session,
        extra_tables=[hop_table],
    )


def _is_time_series_requested(arguments: argparse.Namespace) -> bool:
    """Return whether a duration or a step is given, by its option or by --set."""
    if arguments.duration is not None or arguments.step is not None:
        return True
    return not {"orbit.duration", "orbit.step"}.isdisjoint(parse_assignments(arguments))
