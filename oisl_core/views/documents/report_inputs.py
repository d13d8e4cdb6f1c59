"""The report's tables and sentences on a design's inputs."""

from collections import Counter
from dataclasses import replace

from oisl_core.scenario.parameters import GROUPS, PARAMETERS, PARTNER_KEYS
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.text_formatting import format_list
from oisl_core.views.components.page import Column, Table
from oisl_core.views.documents.inputs import (
    Input,
    InputPair,
    Origin,
    format_scope_suffix,
    get_geometry_keys,
    pair_inputs,
)
from oisl_core.views.session import Session
from oisl_core.views.summary import format_derived_values, format_derived_values_by_terminal

_ORIGIN_PHRASES = {
    Origin.USER: "set by the user (in bold)",
    Origin.REPORTED: "reported",
    Origin.ASSUMED: "assumed by the preset",
    Origin.PRESET: "taken from the preset",
    Origin.DEFAULT: "left at the program's defaults",
    Origin.FOLLOWS: "that the partner takes from the local terminal",
}
_CONVENTIONS = "Jitter is a standard deviation per axis. θ is the half-angle to 1/e², and the FWHM a full angle."


def format_inputs_introduction(session: Session, inputs: list[Input]) -> str:
    """Return sentences on the design's origin, the number of values of each origin, and the conventions."""
    sentences = []
    if session.preset:
        sentences.append(f"The starting point was the preset “{session.preset.title}”.")
    sentences.append(_format_origin_counts(inputs))
    if session.partner:
        sentences.append(f"The partner came from “{session.partner.title}”.")
    return " ".join([*sentences, _CONVENTIONS])


def build_value_tables(design: Scenario, inputs: list[Input]) -> list[Table]:
    """Return the tables of all `inputs`, and then any table of the numbered sources that they cite.

    With a partner, a separate table has the two terminals side by side.
    """
    pairs = pair_inputs(inputs)
    terminal_pairs = [pair for pair in pairs if design.has_partner and pair.parameter.key in PARTNER_KEYS]
    other_pairs = [pair for pair in pairs if pair not in terminal_pairs]
    sources = dict.fromkeys(
        entry.source for pair in (*other_pairs, *terminal_pairs) for entry in pair.active_inputs if entry.source
    )
    citations = {source: f"[{number}]" for number, source in enumerate(sources, 1)}

    def build_value_columns(label: str, entries: list[Input | None], width_fraction: float) -> list[Column]:
        values = [design.format_value(entry.parameter.key, 6) if entry else "not used" for entry in entries]
        origins = [f"{entry.origin} {citations.get(entry.source, '')}".rstrip() if entry else "" for entry in entries]
        return [
            Column(label, values, width_fraction=width_fraction),
            Column("Origin", origins, width_fraction=0.14, is_prose=True),
        ]

    columns = build_value_columns("Value", [pair.active_inputs[0] for pair in other_pairs], 0.32)
    tables = [_build_pairs_table(design, Table("inputs", "Input values", columns), other_pairs)]
    if terminal_pairs:
        columns = [
            *build_value_columns("Local terminal", [pair.local for pair in terminal_pairs], 0.17),
            *build_value_columns("Partner terminal", [pair.partner for pair in terminal_pairs], 0.17),
        ]
        tables.append(_build_pairs_table(design, Table("terminals", "The two terminals", columns), terminal_pairs))
    if citations:
        columns = [
            Column("No.", [*citations.values()], width_fraction=0.06),
            Column("Source", [*citations], is_prose=True),
        ]
        tables.append(Table("sources", "Sources of the input values", columns))
    return tables


def _build_pairs_table(design: Scenario, value_table: Table, pairs: list[InputPair]) -> Table:
    """Return `value_table` with leading columns for the group and the name of `pairs`. The user's values are bold."""
    parameters = [pair.parameter for pair in pairs]
    names = [
        f"{parameter.label} {parameter.symbol}".rstrip() + format_scope_suffix(design, parameter.key)
        for parameter in parameters
    ]
    columns = [
        Column("Group", [GROUPS[parameter.group] for parameter in parameters], width_fraction=0.13, is_prose=True),
        Column("Input", names),
        *value_table.columns,
    ]
    bold_rows = [
        row for row, pair in enumerate(pairs) if any(entry.origin == Origin.USER for entry in pair.active_inputs)
    ]
    return replace(value_table, columns=columns, bold_rows=bold_rows)


def build_derived_table(design: Scenario, planned_link: Link | None) -> Table:
    """Return the values that follow from the inputs, for `planned_link` if there is one."""
    rows = []
    if planned_link:
        geometry = (
            f"{PARAMETERS[key].label} {planned_link.scenario.format_value(key)}"
            for key in get_geometry_keys(planned_link.scenario)
        )
        rows.append(("Worst planned link", ". ".join(geometry)))
    link = planned_link or Link(design)
    if link.design.has_partner:
        for terminal_name, derived in zip(("local", "partner"), format_derived_values_by_terminal(link), strict=True):
            rows += [(f"{GROUPS[group]}, {terminal_name}", text) for group, text in derived.items()]
    else:
        rows += [(GROUPS[group], text) for group, text in format_derived_values(link).items()]
    columns = [
        Column("Group", [group for group, _ in rows], width_fraction=0.2),
        Column("Derived values", [text for _, text in rows], is_prose=True),
    ]
    return Table("derived", "Derived values", columns)


def _format_origin_counts(inputs: list[Input]) -> str:
    """Return a sentence with the number of values of each origin. Aliases are not counted."""
    counts = Counter(entry.origin for entry in inputs if entry.parameter.key == entry.parameter.stored_key)
    if len(counts) == 1:
        return f"The design has {counts.total()} values: all {_ORIGIN_PHRASES[inputs[0].origin]}."
    parts = [f"{counts[origin]} {text}" for origin, text in _ORIGIN_PHRASES.items() if counts[origin]]
    return f"The design has {counts.total()} values: {format_list(parts, 'and')}."
