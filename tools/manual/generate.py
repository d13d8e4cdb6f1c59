"""`make docs`: the pages that are generated from the definitions and from the tests."""

import importlib
import pkgutil
import re
from collections import defaultdict
from dataclasses import fields

from oisl_core import diagnostics
from oisl_core.diagnostic import Diagnostic
from oisl_core.scenario.definitions.renamed_labels import RENAMED_LABELS, RENAMED_OPTION_LABELS, RENAMED_RESULT_LABELS
from oisl_core.scenario.parameters import GROUPS, LOCAL_PARAMETERS, PARAMETERS, TERMINAL_GROUPS
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.network import results as network
from oisl_core.studies.network.envelope.results import ENVELOPE_FIELDS, RECEIVED_FIELDS, EndEnvelope, TerminalEnvelope
from oisl_core.studies.network.relay.results import RELAY_FIELDS
from oisl_core.studies.review.subjects import NETWORK_SUBJECTS
from oisl_core.text_formatting import format_list
from tests.helpers import ROOT
from tools.manual.markdown import format_anchor, format_names, format_rows, format_table
from tools.manual.validation_page import generate_validation

ONE_WAY, TWO_WAY, TOLERANCED = "Results of a link", "Results of both directions", "Results with tolerances"


def get_link_section(field):
    if field.requires_tolerances:
        return TOLERANCED
    return TWO_WAY if field.is_two_way else ONE_WAY


LINK_SECTIONS = {
    title: {name: field for name, field in LINK_FIELDS.items() if get_link_section(field) == title}
    for title in (ONE_WAY, TWO_WAY, TOLERANCED)
}


def format_parameter_row(parameter):
    meaning = f"**{f'{parameter.label} {parameter.symbol}'.rstrip()}.** {parameter.help}"
    if parameter.stored_key != parameter.key:
        meaning += f" It sets `{parameter.stored_key}`."
    allowed = re.sub(r"^(\S+) (\S+) to (\S+) \2(?=,|$)", r"\1 to \3 \2", parameter.allowed_text)
    return f"`{parameter.key}`", parameter.format_value(parameter.default), allowed, meaning


def format_condition(condition):
    """Return a mapping of choices to options as text, by the excluded option if there is only one."""
    clauses = []
    for key, options in condition.items():
        excluded = [option for option in PARAMETERS[key].options if option not in options]
        is_negated = len(excluded) == 1 and len(options) > 1
        clauses.append(f"`{key}` is {f'not {excluded[0]}' if is_negated else format_list(options)}")
    return " and ".join(clauses)


def format_applicability(parameters):
    """Return a list with an item for each distinct condition of `parameters`, or "" if they have none."""
    keys_by_condition = defaultdict(list)
    for parameter in parameters:
        clauses = [
            f"({format_condition({key: options})}, or {format_condition(parameter.waived_when[key])})"
            if key in parameter.waived_when
            else format_condition({key: options})
            for key, options in parameter.applies_when.items()
        ]
        if clauses:
            keys_by_condition[", and ".join(clauses)].append(parameter.key)
    return "\n".join(f"- Only if {condition}: {format_names(keys)}" for condition, keys in keys_by_condition.items())


PARTNER_TEXT = (
    f"Each key of {format_list((f'`{group}`' for group in TERMINAL_GROUPS), 'and')} also exists for "
    "[the partner](model.md#two-terminals), with the prefix `partner.`."
)


def generate_reference():
    parts = ["# Parameters and results", "Generated from the program's declarations by `make docs`.", PARTNER_TEXT]
    for group, title in GROUPS.items():
        parameters = [parameter for parameter in LOCAL_PARAMETERS.values() if parameter.group == group]
        table = format_table(["Key", "Default", "Allowed", "Meaning"], map(format_parameter_row, parameters))
        parts += [f"## {title}", table, format_applicability(parameters)]
    for title, definitions in LINK_SECTIONS.items():
        rows = [(f"`{name}`", format_meaning(field)) for name, field in definitions.items()]
        parts += [f"## {title}", format_table(["Name, with [its unit](json.md)", "Meaning"], rows)]
    rows = [(f"`{name}`", field.quantity.si.symbol, format_meaning(field)) for name, field in NETWORK_SUBJECTS.items()]
    parts += [
        "## Results that only requirements name",
        format_table(["Name", "Unit", "Meaning"], rows),
        "[JSON fields](json.md) has the results of relay chains, pairs, routes and envelopes.",
        "## Diagnostic codes",
        "These identify the `diagnostics` of [JSON](json.md) and [Python](python.md#diagnostics), and the reasons for "
        "a missing route or a non-compliant requirement. Each comes with a message that explains it, and its class "
        "in `oisl_core/diagnostics` defines it.",
        format_table(["Module", "Codes"], list_diagnostic_rows()),
        "## Renamed labels",
        "Sessions up to format 3 are migrated. In any other input, use the current label or the key.",
        format_table(["Label in 0.1.0", "Current label"], list_renamed_labels()),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def list_diagnostic_classes():
    """Return each class of `oisl_core.diagnostics` that declares a code."""
    classes = []
    for module_info in pkgutil.walk_packages(diagnostics.__path__, f"{diagnostics.__name__}."):
        members = vars(importlib.import_module(module_info.name)).values()
        classes += [member for member in members if isinstance(member, type) and issubclass(member, Diagnostic)]
    return [member for member in dict.fromkeys(classes) if vars(member).get("code")]


def list_diagnostic_rows():
    """Return each module of `oisl_core.diagnostics` with its codes, both in alphabetical order."""
    codes_by_module = defaultdict(list)
    for member in list_diagnostic_classes():
        codes_by_module[member.__module__.rpartition(".")[2]].append(member.code)
    return [(module, format_names(sorted(codes))) for module, codes in sorted(codes_by_module.items())]


def list_renamed_labels():
    """Return the former labels of each current label."""
    former_labels = defaultdict(list)
    for table in (RENAMED_LABELS, *RENAMED_OPTION_LABELS.values(), RENAMED_RESULT_LABELS):
        for former, current in table.items():
            former_labels[current].append(former)
    return [("; ".join(former), current) for current, former in former_labels.items()]


def format_meaning(field):
    return f"**{field.title}.** {field.help}"


def format_json_rows(definitions):
    """Return the table rows of these result definitions, with no header."""
    return re.sub(r"\bNone\b", "`null`", format_rows((f"`{name}`", field.help) for name, field in definitions.items()))


def format_relay_rows():
    """Return the rows of RELAY_FIELDS. Those that repeat a field at the best setting share one row."""
    repeated = [name for name in RELAY_FIELDS if name.partition("optimized_")[2] in RELAY_FIELDS]
    distinct = {name: field for name, field in RELAY_FIELDS.items() if name not in repeated}
    shared_row = (format_names(repeated), "As without the prefix, at the best setting.")
    return f"{format_json_rows(distinct)}\n{format_rows([shared_row])}"


def select_fields(record, definitions):
    """Return the result definitions that are fields of the dataclass `record`."""
    return {field.name: definitions[field.name] for field in fields(record) if field.name in definitions}


JSON_DEFINITIONS = {
    "pair": network.PAIR_FIELDS,
    "geometry": network.GEOMETRY_FIELDS,
    "window": network.WINDOW_FIELDS,
    "direction": network.DIRECTION_FIELDS,
    "history": network.HISTORY_FIELDS,
    "route": network.ROUTE_FIELDS,
    "leg": network.LEG_FIELDS,
    "ideal": network.IDEAL_CHAIN_FIELDS,
    "envelope": ENVELOPE_FIELDS,
    "received": {name: field for name, field in RECEIVED_FIELDS.items() if name not in ENVELOPE_FIELDS},
}


def format_results_row(*titles):
    """Return a table row that stands for every result in the reference's sections `titles`."""
    links = ", ".join(f"[{title}](reference.md#{format_anchor(title)})" for title in titles)
    return format_rows([(links, "See there.")])


def generate_json_page():
    """Fill the template, which describes the fields without a definition and has placeholders for the others."""
    end = select_fields(EndEnvelope, ENVELOPE_FIELDS)
    template = (ROOT / "tools/manual/json.template.md").read_text(encoding="utf-8")
    return template.format(
        header=format_table(["Field", "Meaning"], []),
        link_results=format_results_row(ONE_WAY),
        two_way_results=format_results_row(TWO_WAY),
        all_link_results=format_results_row(*LINK_SECTIONS),
        relay=format_relay_rows(),
        route_step=format_names(select_fields(network.RouteStep, network.ROUTE_FIELDS)),
        end=format_names(end),
        terminal_end=format_names(name for name in select_fields(TerminalEnvelope, ENVELOPE_FIELDS) if name not in end),
        **{placeholder: format_json_rows(results) for placeholder, results in JSON_DEFINITIONS.items()},
    )


PAGES = {"reference.md": generate_reference, "json.md": generate_json_page, "validation.md": generate_validation}

if __name__ == "__main__":
    for name, generate in PAGES.items():
        (ROOT / "docs" / name).write_text(generate(), encoding="utf-8")
