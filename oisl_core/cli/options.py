"""The options that select a scenario, shared by the commands and the GUI."""

import argparse
from collections.abc import Collection
from pathlib import Path
from typing import Any

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.commands import AssumedTableMeaning, UnusedFlags, ZeroBasedNumbering
from oisl_core.diagnostics.files import ImportNotice, UnusedParameter
from oisl_core.errors import InputError, quote_input
from oisl_core.files.filesystem.user_directories import get_config_directory
from oisl_core.files.parameter_files import parse_parameter_paths, read_parameter_files
from oisl_core.files.sessions.library import get_session_library
from oisl_core.files.sessions.partners import find_partner, list_omitted_loss_warnings
from oisl_core.files.sessions.presets import apply_preset, find_preset
from oisl_core.files.sessions.session_format import load_session
from oisl_core.files.tables.import_options import ImportOptions, parse_column_selections, parse_line_numbers
from oisl_core.scenario.parameter_types import Parameter
from oisl_core.scenario.parameters import get_parameter
from oisl_core.scenario.partner import explain_no_effect, has_effect, has_effect_in_any_direction
from oisl_core.scenario.scenario import INHERIT, Scenario
from oisl_core.scenario.table_parameter import TableParameter
from oisl_core.scenario.tables.numbering import is_zero_based
from oisl_core.views.session import Session

VARY_SYNTAX = "KEY=START:STOP:COUNT[:log]"


def add_scenario_options(parser: argparse.ArgumentParser) -> None:
    """Add --session, --preset, --partner, --set, and the options for reading a table."""
    # A str, since Path would normalize a session name such as LEO/GEO.
    parser.add_argument("--session", metavar="FILE", help="start from a session: a file, or a name from the window")
    parser.add_argument("--preset", metavar="NAME", help="take the terminals from a preset; see 'oisl presets'")
    parser.add_argument(
        "--partner", metavar="NAME", help="put another terminal at the far end: that of a preset or of a session"
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a parameter, as in link.range=2000km; may be repeated",
    )
    reading = parser.add_argument_group("reading a table")
    reading.add_argument(
        "--columns", metavar="A,B", help="by name or number from 1: a record's x and y, or COLUMN=ROLE [unit], …"
    )
    reading.add_argument("--skip-lines", metavar="N,M", help="lines to leave out, from 1, such as a total")
    reading.add_argument("--keep-lines", metavar="N,M", help="lines that are data, though they look like a total")
    reading.add_argument("--encoding", metavar="NAME", help="of a text file, as in cp1251")
    reading.add_argument("--sheet", metavar="NAME", help="of a workbook")
    reading.add_argument("--count-from", choices=("0", "1"), help="the first satellite's number in a table")


def get_read_options(arguments: argparse.Namespace) -> ImportOptions:
    """Return the table-reading options: encoding, sheet, columns, lines and unit."""
    selected_columns = parse_column_selections(arguments.columns) if arguments.columns is not None else ()
    unit = getattr(arguments, "unit", None) or ""
    return ImportOptions(
        arguments.encoding or "",
        arguments.sheet or "",
        selected_columns,
        unit,
        arguments.count_from == "0",
        skipped_lines=parse_line_numbers(arguments.skip_lines or ()),
        kept_lines=parse_line_numbers(arguments.keep_lines or ()),
    )


def _has_positional_file(arguments: argparse.Namespace) -> bool:
    return any(getattr(arguments, name, None) for name in ("record", "cases", "catalogue"))


def split_assignment(text: str, form: str) -> tuple[str, str]:
    """Split KEY=VALUE into the normalized parameter key and the value's text."""
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{quote_input(text)} is not of the form {form}.")
    return get_parameter(key).key, value


def parse_assignments(arguments: argparse.Namespace) -> dict[str, str]:
    """Return the text that --set assigns to each key. The last assignment to a key takes precedence."""
    return dict(split_assignment(text, "KEY=VALUE, as in link.range=2000km") for text in arguments.set)


def apply_options(base: Session, arguments: argparse.Namespace) -> Session:
    """Apply --preset, then --partner, then each --set to `base`."""
    if arguments.preset is not None:
        base = apply_preset(base, find_preset(get_config_directory(), arguments.preset).load())
    if arguments.partner is not None:
        partner = find_partner(get_config_directory(), arguments.partner)
        base = base.with_partner_from(partner.session, partner.title)
    changes: dict[str, Any] = parse_assignments(arguments)
    read_options = get_read_options(arguments)
    if _has_positional_file(arguments):
        # The other reading options apply to the command's positional file.
        read_options = ImportOptions(counts_from_0=read_options.counts_from_0)
    for key, text in changes.items():
        if get_parameter(key).is_data:
            changes[key] = _read_files(get_parameter(key), text, read_options)
    return base.with_scenario(base.scenario.replace(changes))


def _read_files(definition: Parameter, text: str, read_options: ImportOptions) -> Any:
    if text.strip().lower() in ("", "none", "off"):
        return None
    if definition.local_key and text.strip().lower() == INHERIT:
        return INHERIT
    return read_parameter_files(definition, parse_parameter_paths(definition, text), read_options)


def collect_option_diagnostics(scenario: Scenario, arguments: argparse.Namespace) -> list[Diagnostic]:
    """Return warnings about options that have no effect, and assumptions made in reading the files of --set."""
    assigned = parse_assignments(arguments)
    is_effective = has_effect if getattr(arguments, "is_one_way", False) else has_effect_in_any_direction
    diagnostics: list[Diagnostic] = [
        UnusedParameter(key=key, reason=explain_no_effect(scenario, key))
        for key in assigned
        if not is_effective(scenario, key)
    ]
    if arguments.partner is not None:
        partner = find_partner(get_config_directory(), arguments.partner)
        diagnostics += [ImportNotice(text=text) for text in list_omitted_loss_warnings(partner.session.scenario)]
    for key in ("pointing.record", "partner.pointing.record"):
        if key in assigned and scenario[key]:
            diagnostics += [ImportNotice(text=text) for text in scenario[key].warnings]
    tables = [definition for definition in map(get_parameter, assigned) if isinstance(definition, TableParameter)]
    tables = [definition for definition in tables if scenario[definition.key]]
    for definition in tables:
        diagnostics += [ImportNotice(text=text) for text in scenario[definition.key].notes]
        if is_zero_based(definition, scenario[definition.key]):
            diagnostics.append(ZeroBasedNumbering(key=definition.key))
    for definition in tables:
        diagnostics += _diagnose_unanswered_prompt(scenario, definition, assigned)
    reads_file = _has_positional_file(arguments) or any(get_parameter(key).is_data for key in assigned)
    if not reads_file and (arguments.columns or arguments.encoding or arguments.sheet):
        diagnostics.append(UnusedFlags(flags=("--columns", "--encoding", "--sheet"), input_kind="table"))
    if not reads_file and (arguments.skip_lines or arguments.keep_lines):
        diagnostics.append(UnusedFlags(flags=("--skip-lines", "--keep-lines"), input_kind="table"))
    if arguments.count_from and not tables:
        diagnostics.append(UnusedFlags(flags=("--count-from",), input_kind="list of links"))
    return diagnostics


def _diagnose_unanswered_prompt(
    scenario: Scenario, definition: TableParameter, assigned: Collection[str]
) -> list[Diagnostic]:
    """Return a warning if the GUI would prompt about this table and the options do not answer the prompt."""
    prompt = definition.import_prompt
    if not prompt or any(key in assigned for key in prompt.changes):
        return []
    if all(scenario[key] == value for key, value in prompt.changes.items()):
        return []
    return [
        AssumedTableMeaning(
            key=definition.key,
            assumed=prompt.default_answer,
            alternative=prompt.alternative_answer,
            changes=prompt.changes,
        )
    ]


def resolve_session_path(arguments: argparse.Namespace) -> Path | None:
    """Return the --session file or, if no such file exists, the path of the saved session of that name."""
    path_or_name: str | None = arguments.session
    if path_or_name is None:
        return None
    return get_session_library(get_config_directory()).resolve_path_or_name(path_or_name) or Path(path_or_name)


def build_session_from_options(arguments: argparse.Namespace) -> Session:
    """Return the session that the options specify. Raise InputError if it is invalid."""
    path = resolve_session_path(arguments)
    return apply_options(load_session(path) if path else Session(), arguments)
