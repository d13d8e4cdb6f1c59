"""Finds which parameter each column of a batch sets."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from oisl_core.errors import find_closest_match, quote_input
from oisl_core.files.batches.parameter_matching import (
    find_parameter,
    find_similar_keys,
    has_plausible_value,
    is_group_name,
    is_output_heading,
    list_group_words,
    match_parameter,
    match_renamed_label,
)
from oisl_core.files.tables.ambiguity import Ambiguity
from oisl_core.files.tables.column_units import infer_unit, resolve_units
from oisl_core.files.tables.detection import MissingHeaderError, read_number_table, read_table
from oisl_core.files.tables.header_rows import GroupHeading, read_group_headings
from oisl_core.files.tables.headings import MAX_SCORED_HEADINGS, parse_heading, split_heading, split_words
from oisl_core.files.tables.import_options import (
    SKIPPED_ROLE,
    ColumnSelection,
    ImportOptions,
    format_headings,
    get_selected_unit,
    index_selections,
)
from oisl_core.files.tables.layout import ColumnRole, TableLayout, TextTable
from oisl_core.files.tables.renamed_headings import build_renamed_ambiguity
from oisl_core.files.tables.sheet import TableContent
from oisl_core.files.tables.splitting import NO_UNIT_MARKERS
from oisl_core.files.tables.unit_column import UNIT_ROLE
from oisl_core.messages import CommandHint, Key, Message, join_messages
from oisl_core.scenario.parameter_types import Choice, Number, Parameter, Switch
from oisl_core.scenario.parameters import PARAMETERS, TERMINAL_GROUPS, get_parameter
from oisl_core.scenario.parsing import find_matching_units

MAX_CASE_ROWS = 2_000_000
_EXPECTED_HEADINGS = t"a parameter, such as {Key('link.range', 'Range [km]')}"
# A header's score: any key outweighs all labels, and any label all the misspelt keys, which score 1 each.
_KEY_SCORE, _LABEL_SCORE = 10_000, 10
_MAX_MISSPELT_KEYS = 5
_MAX_KEY_LENGTH = 40
_MAX_SUGGESTED_KEYS = 4
# With more headings such as range_m and margin_db, the table is a batch's output, and those columns are results.
_MAX_INPUTS_NAMED_AS_RESULTS = 8
# Every output of a batch has these columns.
_STATUS_HEADINGS = frozenset({"error", "warnings"})
_STARTS_AS_NUMBER = re.compile("[-+.]?[0-9]+([.,e]|$)")


def detect_cases_layout(content: TableContent, options: ImportOptions, max_rows: int = MAX_CASE_ROWS) -> TableLayout:
    """Return the layout of the table in `content`, with parameter keys as its roles.

    If several columns match one parameter, the user's selection takes precedence. Without one, they are ambiguous.
    """
    problem: Message = ""
    table: TextTable | None
    try:
        table = read_table(content, _score_header, max_rows, _EXPECTED_HEADINGS, options.columns)
    except MissingHeaderError as error:
        table = read_number_table(content, max_rows)
        if table is None:
            raise
        if not options.columns:
            problem = t"{error}. Choose what {format_headings(table.header)} set{CommandHint(' (--columns)')}"
    selections = index_selections(table.header, options.columns)
    groups = read_group_headings(table, is_group_name)
    assignment = _RoleAssignment(table, selections, groups)
    parameters = [PARAMETERS.get(role.key) for role in assignment.roles]
    quantities = {
        index: definition.quantity for index, definition in enumerate(parameters) if isinstance(definition, Number)
    }
    layout = resolve_units(table, assignment.roles, quantities, selections, groups)
    ambiguities = {**layout.ambiguities, **assignment.ambiguities}
    for index in assignment.unmatched:
        if not layout.roles[index].key and (ambiguity := _find_ambiguity(layout, index)):
            ambiguities[index] = ambiguity
    return replace(layout, warnings=assignment.warnings, ambiguities=ambiguities, error_message=problem)


class _RoleAssignment:
    """The `roles` given by selections and headings. `unmatched` has the indices of headings that match nothing."""

    def __init__(
        self, table: TextTable, selections: Mapping[int, ColumnSelection], groups: Mapping[int, GroupHeading]
    ) -> None:
        self._table = table
        self._selections = selections
        self._groups = groups
        self.roles = [ColumnRole()] * len(table.header)
        self.ambiguities: dict[int, Ambiguity] = {}
        self.warnings: list[str] = []
        self.unmatched: list[int] = []
        selected = {
            index: _parse_selected_key(selection.role) for index, selection in selections.items() if selection.role
        }
        self._selected_keys = set(selected.values())
        for index, key in selected.items():
            self._assign_selection(index, key)
        unselected = [index for index in range(len(table.header)) if index not in selected]
        output_headings = _find_output_headings(table.header)
        unselected = [index for index in unselected if table.header[index] not in output_headings]
        # A heading that is a key takes precedence over one that is a label.
        for index in sorted(unselected, key=lambda index: not _is_key(table.header[index])):
            self._assign_heading(index)

    def _assign_selection(self, index: int, key: str) -> None:
        heading, definition = self._table.header[index], PARAMETERS.get(key)
        if definition and not isinstance(definition, Number | Choice | Switch):
            self.ambiguities[index] = Ambiguity(
                t"the column {quote_input(heading)} is {Key(key)}, which a batch cannot set"
            )
        elif key:
            self.roles[index] = ColumnRole(
                key, parse_heading(heading, definition.quantity).unit if isinstance(definition, Number) else ""
            )

    def _assign_heading(self, index: int) -> None:
        heading = self._table.header[index]
        matched, unit = self._match_with_group(index)
        cells = [cell for cell in self._table.get_top_cells(index) if cell]
        subject = f"the column {quote_input(heading)}"
        if not matched:
            self.unmatched.append(index)
        elif not isinstance(matched, Number | Choice | Switch):
            self.ambiguities[index] = Ambiguity(t"{subject} is {Key(matched.key)}, which a batch cannot set")
        elif matched.key in self._selected_keys:
            self.warnings.append(
                f"The column {quote_input(heading)} changes nothing, since another sets “{matched.label}”."
            )
        elif split_heading(heading).name.lower() == matched.key:
            self.roles[index] = ColumnRole(matched.key, unit)
        # Without a unit, a label may be an ordinary word.
        elif cells and not (unit or has_plausible_value(matched, cells)):
            self.unmatched.append(index)
            self.warnings.append(
                f"The column {quote_input(heading)} changes nothing, since it holds no values of “{matched.label}”."
            )
        elif any(role.key == matched.key for role in self.roles):
            self.ambiguities[index] = Ambiguity(
                t"{subject} and another column both name {Key(matched.key)}", matched.key
            )
        elif not _is_valid_unit(matched, get_selected_unit(self._selections, index) or unit):
            cause = t"{subject} names {Key(matched.key)}, but {quote_input(unit)} is not one of its units"
            self.ambiguities[index] = Ambiguity(cause, f"{matched.key} [UNIT]")
        else:
            self.roles[index] = ColumnRole(matched.key, unit)

    def _match_with_group(self, index: int) -> tuple[Parameter | None, str]:
        """Return the parameter and unit of column `index`, whose group heading may name a terminal or subsystem."""
        heading, group = self._table.header[index], self._groups.get(index)
        matched, unit = match_parameter(heading)
        if not (group and group.name):
            return matched, unit
        combined, combined_unit = match_parameter(f"{group.name} {heading}")
        if combined and (group.is_certain or combined is matched):
            return combined, combined_unit
        if combined:
            self.ambiguities[index] = group.build_ambiguity(heading, combined.key)
        elif matched and matched.group in TERMINAL_GROUPS:
            # Pointing and tracking belong to the transmitting side.
            known_words = [*list_group_words(matched.group), *split_words(matched.label)]
            if matched.group != "rx":
                known_words += [*list_group_words("tx"), *list_group_words("pointing")]
            if group.find_unknown_words(known_words):
                self.ambiguities[index] = group.build_ambiguity(heading, matched.key)
        elif not matched and (grouped := find_parameter(group.name)) and group.is_certain:
            # As with 'Power' above 'Min' and 'Max'.
            cells = [cell for cell in self._table.get_top_cells(index) if cell]
            if has_plausible_value(grouped, cells):
                self.ambiguities[index] = group.build_ambiguity(heading, grouped.key)
        return matched, unit


def _find_output_headings(header: Sequence[str]) -> set[str]:
    """Return the headings that a batch wrote if `header` is that of its output, with all results or some."""
    result_headings = set(filter(is_output_heading, header))
    if result_headings and _STATUS_HEADINGS.issubset(header):
        return result_headings | _STATUS_HEADINGS
    return result_headings if len(result_headings) > _MAX_INPUTS_NAMED_AS_RESULTS else set()


def _parse_selected_key(role: str) -> str:
    """Return the parameter key for `role`, which is a label or a key, or '' for SKIPPED_ROLE."""
    if role == SKIPPED_ROLE:
        return ""
    return UNIT_ROLE if role.lower() == UNIT_ROLE else (find_parameter(role) or get_parameter(role)).key


def _is_key(heading: str) -> bool:
    return split_heading(heading).name.lower() in PARAMETERS


def _is_valid_unit(matched: Parameter, unit: str) -> bool:
    return (
        unit in NO_UNIT_MARKERS or not isinstance(matched, Number) or bool(find_matching_units(unit, matched.quantity))
    )


def _find_ambiguity(layout: TableLayout, index: int) -> Ambiguity | None:
    """Return the ambiguity of unassigned column `index` if its heading or unit suggests a parameter, else None."""
    table = layout.table
    if renamed := match_renamed_label(table.header[index]):
        return build_renamed_ambiguity(table.header[index], *renamed)
    if table.is_column_empty(index):
        return None
    cells = [cell for cell in table.get_top_cells(index)[layout.first_data_row :] if cell]
    keys = find_similar_keys(table.header[index], infer_unit(table, index), cells)
    if not keys:
        return None
    names: list[Key | str] = [*map(Key, keys)]
    if len(names) > _MAX_SUGGESTED_KEYS + 1:
        names[_MAX_SUGGESTED_KEYS:] = ["another"]
    candidates = join_messages(names, ", ", "or")
    return Ambiguity(t"the column {quote_input(table.header[index])} sets nothing, but could be {candidates}", keys[0])


def _score_header(cells: Sequence[str]) -> int:
    """Score how well `cells` match parameters. A misspelt key also scores, so that it gets a specific error."""
    headings = [cell for cell in cells[:MAX_SCORED_HEADINGS] if cell and not _STARTS_AS_NUMBER.match(cell)]
    key_count = sum(map(_is_key, headings))
    label_count = (
        sum(bool(match_parameter(heading)[0] or match_renamed_label(heading)) for heading in headings) - key_count
    )
    if key_count or label_count:
        return _KEY_SCORE * key_count + _LABEL_SCORE * label_count
    names = [split_heading(heading).name.lower() for heading in headings]
    dotted_names = [
        name for name in names if "." in name and len(name) < _MAX_KEY_LENGTH and name.replace(".", "").isidentifier()
    ]
    return sum(bool(find_closest_match(name, PARAMETERS)) for name in dotted_names[:_MAX_MISSPELT_KEYS])
