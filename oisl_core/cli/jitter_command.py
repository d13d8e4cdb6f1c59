"""`oisl jitter`."""

import argparse
from dataclasses import asdict

from oisl_core.cli.options import get_read_options
from oisl_core.cli.output import CommandOutput, records_to_table, show_progress_bar
from oisl_core.files.jitter.jitter_file import JITTER_READER
from oisl_core.physics.jitter.record import JitterRecord
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.studies.pointing.jitter import (
    build_fit_changes,
    build_record_changes,
    check_tail,
    collect_record_diagnostics,
)
from oisl_core.views.pointing.jitter import format_fit_summary, format_record_origin, format_tail_check
from oisl_core.views.session import Session


def run_jitter_command(session: Session, arguments: argparse.Namespace) -> CommandOutput:
    """Run `oisl jitter`: a record's fit and tail check, and the session that uses the record."""
    with show_progress_bar("Reading") as progress:
        record = JITTER_READER.read(arguments.record, get_read_options(arguments), progress)
    if arguments.sample_rate is not None:
        record = JitterRecord(
            record.angles_rad,
            record.name,
            record.provenance,
            get_number_parameter("pointing.sample_rate").parse(arguments.sample_rate),
        )
    check = check_tail(record)
    values = {"samples": len(record), **asdict(record.fit)}
    values |= {f"tail_{name}": value for name, value in asdict(check).items()}
    values |= {"skipped": record.skipped, "sample_rate_hz": record.sample_rate_hz}
    jitter_unit = session.scenario.get_unit("pointing.jitter")
    text = "\n".join([format_record_origin(record), format_fit_summary(record, jitter_unit), format_tail_check(check)])
    changes = build_fit_changes(record) if arguments.use == "fit" else build_record_changes(record)
    scenario = session.scenario.replace(changes)
    content = {**values, "columns": record.columns, "read_from": record.provenance.origin}
    return CommandOutput(
        records_to_table([values]), collect_record_diagnostics(record), content, text, session.with_scenario(scenario)
    )
