"""`oisl check`."""

import argparse

from oisl_core.api.record import to_json_data
from oisl_core.api.review import build_design_check
from oisl_core.cli.exit_codes import EXIT_NON_COMPLIANT
from oisl_core.cli.orbit_commands import apply_orbit_options
from oisl_core.cli.output import CommandOutput, columns_to_table, show_progress_bar
from oisl_core.errors import InputError
from oisl_core.messages import render_message
from oisl_core.scenario.definitions.review import REQUIREMENTS
from oisl_core.studies.review.corrective_actions.recommendations import find_recommendations
from oisl_core.studies.review.requirement import (
    Requirement,
    build_requirement_rows,
    parse_requirement,
    parse_table_requirements,
)
from oisl_core.studies.review.verdict import evaluate_compliance
from oisl_core.views.components.tabulate import format_table
from oisl_core.views.review.verdict import build_verdict_table, format_recommendations, format_scope_notes
from oisl_core.views.session import Session


def parse_require_option(text: str) -> Requirement:
    """Parse the value of --require. An InputError names that option."""
    try:
        return parse_requirement(text)
    except InputError as cause:
        raise InputError(t"--require: {cause}", cause.diagnostic.code) from None


def run_check_command(session: Session, arguments: argparse.Namespace) -> CommandOutput:
    """Run `oisl check`: the compliance status, each requirement's result and the corrective actions."""
    session = apply_orbit_options(session, arguments, "requirements")
    extra_requirements = [parse_require_option(text) for text in arguments.require]
    with show_progress_bar("Checking") as progress:
        compliance = evaluate_compliance(session.scenario, progress, extra_requirements)
        recommendations = find_recommendations(compliance, progress)
    if arguments.save:
        rows = build_requirement_rows([*parse_table_requirements(session.scenario), *extra_requirements])
        session = session.with_scenario(session.scenario.replace({REQUIREMENTS.key: rows}))
    result = build_design_check(compliance, recommendations)
    paragraphs = [result.summary, format_table(build_verdict_table(compliance))]
    paragraphs += filter(
        None,
        [
            "\n".join(format_recommendations(compliance, recommendations)),
            " ".join(map(render_message, format_scope_notes(compliance))),
        ],
    )
    return CommandOutput(
        columns_to_table(result.table),
        result.diagnostics,
        to_json_data(result),
        "\n\n".join(paragraphs),
        session,
        exit_code=0 if result.met else EXIT_NON_COMPLIANT,
    )
