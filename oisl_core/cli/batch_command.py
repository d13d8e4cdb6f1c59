"""`oisl batch`."""

import argparse

from oisl_core.cli.options import get_read_options
from oisl_core.cli.output import CommandOutput, show_progress_bar
from oisl_core.files.batches.cases_file import read_cases
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.trade.batch import run_batch
from oisl_core.studies.trade.goals import find_result_field
from oisl_core.views.session import Session
from oisl_core.views.trade.batch import build_batch_table, build_batch_template, format_column_usage


def run_batch_command(session: Session, arguments: argparse.Namespace) -> CommandOutput:
    """Run `oisl batch`: a row of results for each case, or a template."""
    if arguments.template:
        return CommandOutput(build_batch_template(session.scenario))
    names = dict.fromkeys(find_result_field(name).name for name in arguments.results)
    with show_progress_bar("Reading") as progress:
        cases = read_cases(arguments.cases, get_read_options(arguments), progress)
    with show_progress_bar("Computing") as progress:
        batch_result = run_batch(session.scenario, cases, progress, names or LINK_FIELDS)
    columns = [{"heading": echo.heading, "key": echo.key or None} for echo in cases.input_columns]
    extra_fields = {"columns": columns, "read_from": cases.import_settings.origin}
    return CommandOutput(
        build_batch_table(cases, batch_result),
        batch_result.diagnostics,
        notes=[format_column_usage(cases)],
        extra_fields=extra_fields,
    )
