"""Finds a table parameter's rows in a text, and the role of each of their columns."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

from oisl_core.errors import InputError, quote_input
from oisl_core.files.parameter_tables.column_matching import (
    MATRIX_ERROR,
    ColumnMatch,
    is_link_list_header,
    is_matrix,
    match_column,
    match_columns,
    score_table_header,
)
from oisl_core.files.parameter_tables.requirement_columns import infer_requirement_columns
from oisl_core.files.parameter_tables.unused_columns import find_ambiguity
from oisl_core.files.tables.ambiguity import Ambiguity, build_columns_hint
from oisl_core.files.tables.column_units import infer_unit, resolve_units
from oisl_core.files.tables.detection import (
    MissingHeaderError,
    read_number_table,
    read_single_column_table,
    read_table,
    read_table_by_marker,
    read_text_only_table,
)
from oisl_core.files.tables.header_rows import GroupHeading, read_group_headings
from oisl_core.files.tables.headings import parse_heading, split_heading, split_words
from oisl_core.files.tables.import_options import (
    SKIPPED_ROLE,
    ColumnSelection,
    ImportOptions,
    format_headings,
    index_selections,
)
from oisl_core.files.tables.layout import ColumnRole, TableLayout, TextTable
from oisl_core.files.tables.sheet import TableContent
from oisl_core.files.tables.splitting import NO_UNIT_MARKERS, is_unit, starts_with_number
from oisl_core.files.tables.unit_column import UNIT_ROLE
from oisl_core.messages import Key, Message, join_messages
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.parsing import find_matching_units
from oisl_core.scenario.table_parameter import TableParameter
from oisl_core.text_formatting import format_list


def detect_rows_layout(parameter: TableParameter, content: TableContent, options: ImportOptions) -> TableLayout:
    """Return the layout of the table in `content`, with the column keys of `parameter` as its roles."""
    table = _find_table(parameter, content, options)
    selections = index_selections(table.header, options.columns)
    selected = _resolve_selected_keys(parameter, selections)
    groups = read_group_headings(table, lambda name: bool(parameter.find_file_column(name)))
    matches, ambiguities = _match_headings(parameter, table, groups, selected)
    keys = _select_keys(matches, selected)
    inferred_keys = _infer_keys_by_position(parameter, table, keys, selected)
    keys = [inferred_keys.get(index, key) for index, key in enumerate(keys)]
    inferred_keys |= {
        index: keys[index] for index, match in enumerate(matches) if match.is_approximate and index not in selected
    }
    roles = [
        _build_role(parameter, table, index, key, matches[index], groups.get(index)) for index, key in enumerate(keys)
    ]
    layout = _resolve_units(parameter, TableLayout(table, roles), selections, groups)
    ambiguities |= layout.ambiguities
    unused = []
    for index, role in enumerate(layout.roles):
        if index in selected:
            continue
        if role.key:
            ambiguity = _find_unit_ambiguity(parameter, layout, index)
        else:
            unused.append(table.header[index])
            # A column that the user replaced with another, or that only repeats others, is known to be unused.
            is_replaced = index in inferred_keys or (
                (column := matches[index].column) and column.key in selected.values()
            )
            ambiguity = None if is_replaced else find_ambiguity(parameter, layout, index)
        if ambiguity:
            ambiguities.setdefault(index, ambiguity)
    warnings = _format_inference_warnings(parameter, table, inferred_keys)
    if any(unused):
        verb = "is" if sum(map(bool, unused)) == 1 else "are"
        warnings.append(f"{parameter.label}: {format_headings(unused)} {verb} not used.")
    return replace(
        layout, warnings=warnings, ambiguities=ambiguities, error_message=_find_layout_error(parameter, layout)
    )


def _match_headings(
    parameter: TableParameter, table: TextTable, groups: Mapping[int, GroupHeading], selected: Collection[int]
) -> tuple[list[ColumnMatch], dict[int, Ambiguity]]:
    """Match each heading together with its group heading. Return the matches and the ambiguities."""
    matches = match_columns(parameter, table.header)
    ambiguities = {}
    table_words = split_words(" ".join((parameter.label, parameter.noun, *parameter.group_headings)))
    for index, group in groups.items():
        heading, column = table.header[index], matches[index].column
        if index in selected or not group.name or (group.is_extended and not heading):
            continue
        combined = match_column(parameter, f"{group.name} {heading}")
        if not combined.column or combined.is_approximate:
            combined = match_column(parameter, f"{heading} {group.name}")
        if combined.column and not combined.is_approximate:
            if group.is_certain or combined.column is column:
                matches[index] = combined
            else:
                ambiguities[index] = group.build_ambiguity(heading, combined.column.key)
        elif not column:
            grouped = parameter.find_file_column(group.name)
            if isinstance(grouped, Number) and any(map(starts_with_number, table.get_top_cells(index))):
                ambiguities[index] = group.build_ambiguity(heading, grouped.key)
        elif column.key not in parameter.conversion.informative_columns:
            words = group.find_unknown_words(table_words)
            if not all(map(parameter.find_file_column, words)):
                ambiguities[index] = group.build_ambiguity(heading, column.key)
    return matches, ambiguities


def _select_keys(matches: list[ColumnMatch], selected: Mapping[int, str]) -> list[str]:
    """Return each column's key, or ''. A selection overrides a heading, and only the first name column is used."""
    keys: list[str] = []
    for index, match in enumerate(matches):
        key = match.column.key if match.column else ""
        is_taken = (key in selected.values() and key != UNIT_ROLE) or (key == "name" and key in keys)
        keys.append(selected.get(index, "" if is_taken else key))
    return keys


def _build_role(
    parameter: TableParameter, table: TextTable, index: int, key: str, match: ColumnMatch, group: GroupHeading | None
) -> ColumnRole:
    """Return the role and unit of column `index`. A unit turns a column such as Ageing into its numeric variant."""
    if not key:
        return ColumnRole()
    column = parameter.find_file_column(key)
    quantity = column.quantity if isinstance(column, Number) else None
    unit = match.unit if match.column is column else parse_heading(table.header[index], quantity).unit
    if group and not unit and key in parameter.conversion.columns_with_units:
        unit = group.unit
    variant = parameter.conversion.numeric_variants.get(key)
    if variant:
        group_unit = group.unit if group and not group.is_extended else ""
        stated_unit = infer_unit(table, index) or group_unit
        if stated_unit and not (quantity and find_matching_units(stated_unit, quantity)):
            return ColumnRole(variant, unit)
    return ColumnRole(key, unit)


def _resolve_units(
    parameter: TableParameter,
    layout: TableLayout,
    selections: Mapping[int, ColumnSelection],
    groups: Mapping[int, GroupHeading],
) -> TableLayout:
    """Return `layout` with units. A declared Unit column is left to the conversion, unless it fits its neighbour."""
    columns = [parameter.find_file_column(key) for key in layout.role_keys]
    quantities = {index: column.quantity for index, column in enumerate(columns) if isinstance(column, Number)}
    retained_roles = {}
    for index, column in enumerate(columns):
        if column and column.key == UNIT_ROLE:
            symbols = [cell for cell in layout.table.get_top_cells(index) if cell not in NO_UNIT_MARKERS]
            quantity = quantities.get(index - 1)
            if not (quantity and all(find_matching_units(symbol, quantity) for symbol in symbols)):
                retained_roles[index] = layout.roles[index]
    roles = [ColumnRole() if index in retained_roles else role for index, role in enumerate(layout.roles)]
    excluded = {index: ColumnSelection(str(index + 1), SKIPPED_ROLE) for index in retained_roles}
    resolved = resolve_units(layout.table, roles, quantities, {**selections, **excluded}, groups)
    return replace(resolved, roles=[retained_roles.get(index, role) for index, role in enumerate(resolved.roles)])


def _find_unit_ambiguity(parameter: TableParameter, layout: TableLayout, index: int) -> Ambiguity | None:
    """Return the ambiguity of a column of text or of choices whose heading has a unit."""
    role, conversion = layout.roles[index], parameter.conversion
    column = parameter.find_file_column(role.key)
    if isinstance(column, Number) or role.key in (*conversion.columns_with_units, *conversion.informative_columns):
        return None
    if role.unit in NO_UNIT_MARKERS or not is_unit(role.unit):
        return None
    cause = (
        f"the column {quote_input(layout.table.header[index])} has the unit {quote_input(role.unit)}, "
        f"but “{column.label if column else role.key}” takes none"
    )
    return Ambiguity(cause, role.key)


def _find_table(parameter: TableParameter, content: TableContent, options: ImportOptions) -> TextTable:
    max_rows = parameter.max_rows
    has_names = parameter.conversion.is_list or parameter.conversion.is_edge_list
    marker_table = (
        read_table_by_marker(content, parameter.matches_signature, max_rows) if parameter.signature_pattern else None
    )
    with suppress(MissingHeaderError):
        expected_headings = join_messages(map(Key, parameter.required), ", ", "and")
        table = read_table(
            content,
            partial(score_table_header, parameter),
            max_rows,
            expected_headings,
            options.columns,
            min_space_score=2 if has_names else 0,
        )
        # A title, such as "Requirements for the link", may pass for a header.
        if marker_table and not (_has_required_heading(parameter, table) and _is_split_as_well_as(table, marker_table)):
            return marker_table
        return table
    if parameter.conversion.is_list and (single_column := read_single_column_table(content, max_rows)):
        return single_column
    fallback_table = marker_table or read_number_table(content, max_rows) or read_text_only_table(content, max_rows)
    if fallback_table is None:
        raise MissingHeaderError(t"no line near its top is a header with {expected_headings}")
    return (
        _promote_first_row_to_header(fallback_table)
        if _is_text_only(parameter) and not fallback_table.has_header
        else fallback_table
    )


def _has_required_heading(parameter: TableParameter, table: TextTable) -> bool:
    keys = [match.column.key for match in match_columns(parameter, table.header) if match.column]
    return len(parameter.find_missing_columns(keys)) < len(parameter.required)


def _is_split_as_well_as(table: TextTable, other: TextTable) -> bool:
    """Return whether `table` is split into cells at least as well as `other`, a parse of the same text."""
    return table.separator != " " and len(table.header) >= len(other.header)


def _is_text_only(parameter: TableParameter) -> bool:
    """Return whether all columns of `parameter` are required and non-numeric, as in a link list."""
    has_numbers = any(isinstance(file_column, Number) for file_column in parameter.columns)
    return not has_numbers and len(parameter.columns) == len(parameter.required)


def _promote_first_row_to_header(table: TextTable) -> TextTable:
    """Return `table` with its first row as the header, if that row looks like one."""
    rows = [cells for _, cells in table.top_rows]
    if not rows or not is_link_list_header(rows[0], rows[1:]):
        return table
    header = [cell.strip() for cell in rows[0]]
    return replace(table, header=header, rows=islice(table.rows, 1, None), top_rows=table.top_rows[1:], has_header=True)


def _resolve_selected_keys(parameter: TableParameter, selections: dict[int, ColumnSelection]) -> dict[int, str]:
    """Return each selected column's key, or '' to skip it. Selections without a role take required keys in order."""
    required_in_order = iter(parameter.required)
    selected = {}
    for index, selection in selections.items():
        role = selection.role or next(required_in_order, "")
        if column := parameter.find_file_column(role):
            selected[index] = column.key
        elif role.lower() in (SKIPPED_ROLE, UNIT_ROLE):
            selected[index] = "" if role == SKIPPED_ROLE else UNIT_ROLE
        else:
            allowed_keys = format_list(file_column.key for file_column in parameter.file_columns)
            raise InputError(f"{quote_input(role or selection.column)} is not one of {allowed_keys}")
    return selected


def _infer_keys_by_position(
    parameter: TableParameter, table: TextTable, keys: list[str], selected: Collection[int]
) -> dict[int, str]:
    """Infer the keys of columns without a matching heading or selection, from their order or their cells."""
    if parameter.signature_pattern:
        return infer_requirement_columns(parameter, table, keys, selected)
    missing = parameter.find_missing_columns(keys)
    non_empty_indices = [
        index for index, heading in enumerate(table.header) if heading or any(table.get_top_cells(index))
    ]
    unassigned = [index for index in non_empty_indices if not keys[index] and index not in selected]
    # Under a header, a third column or a unit makes the two endpoint columns ambiguous.
    has_unit = any(split_heading(table.header[index]).unit for index in unassigned)
    is_ambiguous = table.has_header and (len(unassigned) != len(missing) or has_unit)
    conversion = parameter.conversion
    has_other_cells = any(any(table.get_top_cells(index)) for index in non_empty_indices[1:])
    is_positional = conversion.is_edge_list or (conversion.is_list and not has_other_cells)
    if is_positional and not (table.has_header or selected):
        columns = parameter.columns if conversion.is_edge_list else parameter.columns[:1]
        return dict(zip(unassigned, (column.key for column in columns), strict=False))
    if _is_text_only(parameter) and not is_ambiguous:
        return dict(zip(unassigned, missing, strict=False))
    return {}


def _format_inference_warnings(
    parameter: TableParameter, table: TextTable, inferred_keys: Mapping[int, str]
) -> list[str]:
    """Return a warning that lists the columns in `inferred_keys`, or an empty list."""
    labels = {column.key: column.label for column in parameter.file_columns}
    descriptions = [
        f"{quote_input(table.header[index])} as {labels[key]}" for index, key in sorted(inferred_keys.items()) if key
    ]
    if not descriptions:
        return []
    text = f"{parameter.label}: it takes {format_list(descriptions, 'and')}."
    if not table.has_header:
        text += f" The file has no header, so its first row is taken as a {parameter.noun} too."
    return [text]


def _find_layout_error(parameter: TableParameter, layout: TableLayout) -> Message:
    """Return why `layout` is unusable for `parameter`, or ''."""
    table, keys = layout.table, layout.role_keys
    for unit_column in layout.unit_columns:
        keys[unit_column.column_index] = ""
    for key in keys:
        if key and keys.count(key) > 1:
            headings = [heading for heading, role_key in zip(table.header, keys, strict=True) if role_key == key]
            hint = build_columns_hint(f"{keys.index(key) + 1}={key}")
            return (
                t"it has two columns for {_refer_to_column(parameter, key)}: {format_headings(headings)}. "
                t"Choose one{hint}, and the other is skipped"
            )
    missing = parameter.find_missing_columns(keys)
    if not missing:
        return ""
    if parameter.conversion.is_edge_list and is_matrix([table.header, *(cells for _, cells in table.top_rows)]):
        return MATRIX_ERROR
    names = join_messages((_describe_required_column(parameter, key) for key in missing), ", ", "and")
    hint = build_columns_hint(f"{'NAME' if table.has_header else '1'}={missing[0]}")
    return t"it has no column for {names}, only {format_headings(table.header)}. Choose one{hint}"


def _refer_to_column(parameter: TableParameter, key: str) -> Key | str:
    """Return the reference to the column `key` in a message, with its label only if that differs."""
    column = parameter.find_file_column(key)
    return column.reference if column and column.label.lower() != key else key


def _describe_required_column(parameter: TableParameter, key: str) -> Message:
    """Return the reference to the column `key`, and to any substitute for it."""
    keys = filter(None, (key, parameter.conversion.substitutes.get(key)))
    return join_messages((_refer_to_column(parameter, column_key) for column_key in keys), " or ")
