"""Resolves each column's unit from its heading, a group heading, a row of units and any Unit column."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from oisl_core.errors import InputError, quote_input
from oisl_core.files.tables.ambiguity import Ambiguity
from oisl_core.files.tables.header_rows import GroupHeading
from oisl_core.files.tables.headings import parse_heading, split_words
from oisl_core.files.tables.import_options import ColumnSelection, get_selected_unit
from oisl_core.files.tables.layout import ColumnRole, TableLayout, TextTable
from oisl_core.files.tables.splitting import NO_UNIT_MARKERS, is_unit, starts_with_number, strip_brackets
from oisl_core.files.tables.unit_column import UNIT_ROLE, UnitColumn, UnitTarget
from oisl_core.scenario.parsing import find_matching_units, split_value
from oisl_core.scenario.units import Quantity

_UNIT_WORDS = frozenset({"unit", "units", "uom", "einheit", "unité", "unidad"})


def resolve_units(
    table: TextTable,
    roles: Sequence[ColumnRole],
    quantities: Mapping[int, Quantity],
    selections: Mapping[int, ColumnSelection],
    groups: Mapping[int, GroupHeading],
) -> TableLayout:
    """Return the layout with each numeric column's unit, and an ambiguity for each with conflicting units.

    `roles` have the headings' units. `quantities`, `picks` and `groups` are keyed by column index.
    """
    unit_row = {
        index: table.get_unit_row_cell(index) for index in quantities if table.get_unit_row_cell(index) not in ("", "-")
    }
    has_unit_row = bool(unit_row) and all(
        find_matching_units(unit, quantities[index]) for index, unit in unit_row.items()
    )
    resolved = [
        replace(role, unit=get_selected_unit(selections, index) or role.unit) for index, role in enumerate(roles)
    ]
    ambiguities = {}
    for index, quantity in quantities.items():
        if get_selected_unit(selections, index):
            continue
        group = groups.get(index)
        group_unit = group.unit if group and group.unit and find_matching_units(group.unit, quantity) else ""
        if group and group.unit and not (group_unit or group.is_extended):
            cause = (
                f"{quote_input(group.unit)} above the column {quote_input(table.header[index])} is no unit of "
                f"{quantity.name}"
            )
            ambiguities[index] = Ambiguity(cause, f"{roles[index].key} [UNIT]")
        stated_units = [roles[index].unit, unit_row.get(index, "") if has_unit_row else "", group_unit]
        units = [unit for unit in stated_units if unit not in NO_UNIT_MARKERS]
        resolved[index] = replace(roles[index], unit=units[0] if units else "")
        conflicting_units = [
            unit for unit in units if find_matching_units(unit, quantity) != find_matching_units(units[0], quantity)
        ]
        if conflicting_units:
            first, second = quote_input(units[0]), quote_input(conflicting_units[0])
            cause = f"the column {quote_input(table.header[index])} has two units, {first} and {second}"
            ambiguities[index] = Ambiguity(cause, f"{roles[index].key} [{conflicting_units[0]}]")
    layout = TableLayout(table, resolved, has_unit_row=has_unit_row, ambiguities=ambiguities)
    return _add_unit_columns(layout, quantities, selections)


def infer_unit(table: TextTable, index: int) -> str:
    """Return the known unit that a column states in its heading, under it or in its first value; or ''."""
    candidates = [parse_heading(table.header[index]).unit]
    cells = [cell for cell in table.get_top_cells(index) if cell]
    if any(map(starts_with_number, cells)):
        candidates.append(table.get_unit_row_cell(index))
        with suppress(InputError):
            value = re.sub("^[^0-9]*", "", next(filter(starts_with_number, cells)))
            candidates.append(split_value(value, ".")[1])
    return next((unit for unit in candidates if unit not in NO_UNIT_MARKERS and is_unit(unit)), "")


def _add_unit_columns(
    layout: TableLayout, quantities: Mapping[int, Quantity], selected: Collection[int]
) -> TableLayout:
    table, roles = layout.table, list(layout.roles)
    targets = [
        UnitTarget(index, table.header[index], quantity, roles[index].unit) for index, quantity in quantities.items()
    ]
    indices = [
        index
        for index, role in enumerate(roles)
        if targets
        and (role.key == UNIT_ROLE or (not (role.key or index in selected) and _is_unit_column(layout, index, targets)))
    ]
    unit_columns = []
    ambiguities = dict(layout.ambiguities)
    for index in indices:
        column = UnitColumn(index, table.header[index], _select_targets(table, index, indices, targets))
        roles[index] = ColumnRole(UNIT_ROLE)
        if column.targets:
            unit_columns.append(column)
        else:
            cause = f"the column {quote_input(column.heading)} holds units, but follows no numeric column that is used"
            ambiguities[index] = Ambiguity(cause)
    return replace(layout, roles=roles, unit_columns=unit_columns, ambiguities=ambiguities)


def _is_unit_column(layout: TableLayout, index: int, targets: Sequence[UnitTarget]) -> bool:
    """Return whether unassigned column `index` has the units of `targets`, and not other units or serial numbers."""
    table = layout.table
    symbols = [symbol for symbol in map(strip_brackets, table.get_top_cells(index)) if symbol not in NO_UNIT_MARKERS]
    unit_matches = [any(find_matching_units(symbol, target.quantity) for target in targets) for symbol in symbols]
    follows_target = any(target.column_index == index - 1 for target in targets)
    if _UNIT_WORDS.isdisjoint(split_words(table.header[index])):
        is_unheaded_units = not table.header[index] and all(map(is_unit, symbols))
        return follows_target and bool(symbols) and (all(unit_matches) or is_unheaded_units)
    if any(map(starts_with_number, symbols)) and not any(unit_matches):
        return False
    follows_unused_numbers = (
        index > 0 and not layout.roles[index - 1].key and any(map(starts_with_number, table.get_top_cells(index - 1)))
    )
    if all(target.unit for target in targets):
        return any(map(is_unit, symbols)) if follows_target else any(unit_matches) and not follows_unused_numbers
    return any(unit_matches) or not follows_unused_numbers


def _select_targets(
    table: TextTable, index: int, unit_indices: Sequence[int], targets: Sequence[UnitTarget]
) -> tuple[UnitTarget, ...]:
    """Return the `targets` that Unit column `index` names, like 'Range unit', or else those since the previous one."""
    qualifiers = set(split_words(table.header[index])) - _UNIT_WORDS - {"of"}
    selected = [target for target in targets if qualifiers and qualifiers <= set(split_words(target.heading))]
    if not selected and len(unit_indices) == 1:
        selected = list(targets)
    elif not selected:
        start = max((other for other in unit_indices if other < index), default=-1)
        selected = [target for target in targets if start < target.column_index < index]
    return tuple(sorted(selected, key=lambda target: (target.column_index > index, abs(target.column_index - index))))
