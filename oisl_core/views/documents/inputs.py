"""A design's inputs for a review, each with the origin of its value."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from oisl_core.scenario.definitions.review import REQUIREMENTS
from oisl_core.scenario.parameter_types import Parameter
from oisl_core.scenario.parameters import GROUPS, LOCAL_PARAMETERS, PARAMETERS, PARTNER_KEYS, TOLERANCES
from oisl_core.scenario.partner import extract_partner_terminal, resolve_one_way, select_direction
from oisl_core.scenario.partner_tolerances import get_local_tolerances
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import TableParameter
from oisl_core.studies.review.requirement import has_planned_links
from oisl_core.text_formatting import format_count
from oisl_core.views.components.page import Column, Table
from oisl_core.views.components.tabulate import build_parameter_table, is_text_column
from oisl_core.views.review.control_table import build_entered_tolerances_table
from oisl_core.views.session import Session

# Enough for any table of modes or of losses.
MAX_LISTED_ROWS = 64
# The parameters that the orbits determine for a planned link.
_GEOMETRY_KEYS = ("link.range", "link.transverse_speed")


class Origin(StrEnum):
    """The origin of a value. Each member's value is its label in a table."""

    USER = "User"
    REPORTED = "Reported"
    ASSUMED = "Assumed"
    PRESET = "Preset"
    DEFAULT = "Default"
    # For a value of the partner that is not set.
    FOLLOWS = "Same as local"


@dataclass(frozen=True)
class Input:
    """One parameter of a design. `source` is the preset's source for its value, or ''."""

    parameter: Parameter
    origin: Origin
    source: str


@dataclass(frozen=True)
class InputPair:
    """A terminal parameter at both terminals. `parameter` is the local one. An input without effect is None."""

    parameter: Parameter
    local: Input | None
    partner: Input | None

    @property
    def active_inputs(self) -> list[Input]:
        """The inputs of the terminals at which the parameter has an effect."""
        return [entry for entry in (self.local, self.partner) if entry]


def get_geometry_keys(planned_scenario: Scenario) -> list[str]:
    """Return the keys that the orbits have set in `planned_scenario`. Its transverse speed is 0 unless it is used."""
    return [key for key in _GEOMETRY_KEYS if planned_scenario[key]]


def format_scope_suffix(design: Scenario, key: str) -> str:
    """Return a suffix for the label of `key` if the planned links do not use its value, and otherwise ''."""
    return " (single link only)" if key in _GEOMETRY_KEYS and has_planned_links(design) else ""


def split_source(text: str) -> tuple[Origin | None, str]:
    """Return the origin that a preset's source `text` states, and the remainder of the text.

    The file format marks a source by its first word, as in 'Reported: SDA OCT standard 3.2'.
    """
    match = re.match(rf"({Origin.REPORTED}|{Origin.ASSUMED})\b(: )?", text)
    if not match:
        return None, text
    origin, has_colon = Origin(match[1]), bool(match[2])
    if not has_colon:
        return origin, text
    remainder = text[match.end() :]
    return origin, remainder[:1].upper() + remainder[1:]


def collect_inputs(session: Session, groups: Collection[str]) -> list[Input]:
    """Return the inputs of these `groups` that have an effect, ordered by group.

    A parameter and its alias are both included, so that a review can catch a confusion of the two.
    With a partner, each partner parameter comes directly after the local one.
    """
    sources = {PARAMETERS[key].stored_key: text for key, text in session.sources.items()}
    return [
        _build_input(session, parameter, sources.get(parameter.stored_key, ""))
        for group in GROUPS
        for local_parameter in LOCAL_PARAMETERS.values()
        if local_parameter.group == group and group in groups
        for parameter in _get_terminal_parameters(session.scenario, local_parameter)
        if session.scenario.is_applicable(parameter.key)
    ]


def _get_terminal_parameters(design: Scenario, local_parameter: Parameter) -> list[Parameter]:
    if design.has_partner and local_parameter.key in PARTNER_KEYS:
        return [local_parameter, PARAMETERS[PARTNER_KEYS[local_parameter.key]]]
    return [local_parameter]


def pair_inputs(inputs: list[Input]) -> list[InputPair]:
    """Return `inputs` in order, with each partner input paired with the local one."""
    by_key = {entry.parameter.key: entry for entry in inputs}
    local_keys = dict.fromkeys(entry.parameter.local_key or entry.parameter.key for entry in inputs)
    return [InputPair(PARAMETERS[key], by_key.get(key), by_key.get(PARTNER_KEYS.get(key, ""))) for key in local_keys]


def _build_input(session: Session, parameter: Parameter, source: str) -> Input:
    if parameter.local_key and session.scenario.is_inherited(parameter.key):
        return Input(parameter, Origin.FOLLOWS, "")
    origin, source = split_source(source)
    if origin:
        return Input(parameter, origin, source)
    if session.is_user_modified(parameter.key) or (
        parameter is TOLERANCES and _has_edited_partners_tolerances(session)
    ):
        return Input(parameter, Origin.USER, source)
    stored = PARAMETERS[parameter.stored_key]
    default = PARAMETERS[stored.local_key or stored.key].default
    is_default = not source and session.scenario[stored.key] == default
    return Input(parameter, Origin.DEFAULT if is_default else Origin.PRESET, source)


def _has_edited_partners_tolerances(session: Session) -> bool:
    """Return whether the partner's tolerances differ from those of the design that it was loaded from."""
    design = session.scenario
    if not session.partner:
        return design[TOLERANCES.key] != get_local_tolerances(design)

    def get_terminal_rows(terminal: Scenario) -> list[Mapping[str, str]]:
        return [row for row in terminal[TOLERANCES.key] or () if row["parameter"] in PARTNER_KEYS]

    return get_terminal_rows(extract_partner_terminal(design)) != get_terminal_rows(session.partner.scenario)


def build_input_tables(session: Session, inputs: list[Input]) -> list[Table]:
    """Return a table for each table-valued input: its rows or, if it is long, a summary of each column."""
    tables = []
    for entry in inputs:
        parameter = entry.parameter
        # The verdict already lists the requirements.
        if not isinstance(parameter, TableParameter) or parameter is REQUIREMENTS:
            continue
        rows = session.scenario[parameter.key]
        is_listed_as_local = entry.origin == Origin.FOLLOWS and session.scenario.is_applicable(parameter.local_key)
        if rows and not is_listed_as_local:
            table = _build_parameter_table(session.scenario, parameter)
            tables.append(
                table if len(rows) <= MAX_LISTED_ROWS else _summarize_table(table, parameter.format_value(rows))
            )
    return tables


def _build_parameter_table(design: Scenario, parameter: TableParameter) -> Table:
    """Return a table parameter's rows. Empty cells inherit from their terminal, at the wavelength that it receives."""
    rows = design[parameter.key]
    if parameter is TOLERANCES:
        return build_entered_tolerances_table(rows)
    if not parameter.local_key:
        return build_parameter_table(parameter, rows, resolve_one_way(select_direction(design, "back")))
    local_parameter = PARAMETERS[parameter.local_key]
    assert isinstance(local_parameter, TableParameter)
    return replace(
        build_parameter_table(local_parameter, rows, resolve_one_way(select_direction(design, "out"))),
        name=parameter.key,
        title=parameter.label,
    )


def _summarize_table(table: Table, size_text: str) -> Table:
    def summarize_column(column: Column) -> str:
        if is_text_column(column):
            return format_count(len(set(column.values) - {""}), "different name")
        numbers = np.array(column.values, float)
        return (
            f"from {column.unit.format_value(np.nanmin(numbers), 6)} to "
            f"{column.unit.format_value(np.nanmax(numbers), 6)}"
        )

    columns = [
        Column("Column", [column.label for column in table.columns]),
        Column(f"In brief: the session file has all {size_text}", [*map(summarize_column, table.columns)]),
    ]
    return Table(table.name, table.title, columns)
