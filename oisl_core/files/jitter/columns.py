"""Finds the two columns of a table that hold the pointing error."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from oisl_core.errors import InputError, quote_input
from oisl_core.files.jitter.axis_headings import (
    AXIS_WORDS,
    ERROR_WORDS,
    MIXABLE_FAMILIES,
    NEUTRAL_WORDS,
    AxisHeading,
    parse_axis_heading,
    score_jitter_header,
)
from oisl_core.files.jitter.non_angle_columns import find_non_angle_columns
from oisl_core.files.tables.ambiguity import Ambiguity
from oisl_core.files.tables.column_units import resolve_units
from oisl_core.files.tables.decimals import parse_plain_numbers
from oisl_core.files.tables.detection import MissingHeaderError, read_number_table, read_table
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
from oisl_core.files.tables.unit_column import UNIT_ROLE
from oisl_core.messages import CommandHint, Message
from oisl_core.scenario.data_parameters import RecordParameter
from oisl_core.scenario.parsing import find_matching_units
from oisl_core.scenario.units import ANGLE, TIME

AXES = ("x", "y")
TIME_ROLE = "time"
_TIME_WORDS = {"t", "time", "timestamp", "stamp", "datetime", "utc", "zeit", "temps", "elapsed", "seconds", "epoch"}
_MAX_CANDIDATES = 100
_SELECTION_HINT = t"Choose the two that hold the pointing error{CommandHint(' (--columns X,Y)')}"


class _PairScore(NamedTuple):
    """The ranking of two columns as the pointing error, with the most significant field first."""

    are_errors: bool
    are_pointing_errors: bool
    have_standard_names: bool
    are_angles: bool
    have_matching_words: bool


def detect_jitter_layout(content: TableContent, options: ImportOptions) -> TableLayout:
    """Return the layout with the roles 'x', 'y' and 'time'. Selections without a role take those, in that order."""
    table = _find_table(content, options)
    selections = _assign_default_roles(index_selections(table.header, options.columns))
    headings = [parse_axis_heading(cell) for cell in table.header]
    groups = read_group_headings(table, lambda name: not ERROR_WORDS.isdisjoint(split_words(name)) and " " not in name)
    for index, heading in enumerate(headings):
        group = groups.get(index, GroupHeading("", ""))
        units = [
            unit for unit in (table.get_unit_row_cell(index), group.unit) if unit and find_matching_units(unit, ANGLE)
        ]
        other_words = heading.other_words | ERROR_WORDS.intersection(split_words(group.name))
        headings[index] = replace(heading, unit=heading.unit or next(iter(units), ""), other_words=other_words)
    non_angle_columns = find_non_angle_columns(table)
    for index in non_angle_columns:
        headings[index] = replace(headings[index], axis=None)
    axis_indices, warning = _select_axis_columns(table, headings, selections)
    axis_columns = set(axis_indices.values())
    time_index = _find_time_index(table, selections, axis_columns)
    layout = _assign_roles(table, axis_indices, time_index, selections, groups)
    if axis_columns & non_angle_columns.keys():
        return replace(
            layout,
            error_message=_format_non_angle_error(
                table, non_angle_columns, sorted(axis_columns & non_angle_columns.keys())
            ),
        )
    if len(axis_indices) == len(AXES):
        ambiguities = {**layout.ambiguities, **_find_ambiguities(table, headings, axis_indices, selections, groups)}
        return replace(layout, warnings=[warning] if warning else [], ambiguities=ambiguities)
    problem: Message = t"{warning}. {_SELECTION_HINT}"
    usable_indices = set(range(len(headings))) - non_angle_columns.keys() - {time_index}
    if non_angle_columns and len(usable_indices) < len(AXES):
        problem = _format_non_angle_error(table, non_angle_columns, non_angle_columns)
    elif non_angle_columns:
        problem = t"{problem}. Note that {_format_non_angle_error(table, non_angle_columns, non_angle_columns)}"
    return replace(layout, error_message=problem)


def _assign_roles(
    table: TextTable,
    axis_indices: Mapping[str, int],
    time_index: int | None,
    selections: Mapping[int, ColumnSelection],
    groups: Mapping[int, GroupHeading],
) -> TableLayout:
    """Return the layout with these columns as the axes and the time, and with their units."""
    roles = [
        ColumnRole(UNIT_ROLE if index in selections and selections[index].role == UNIT_ROLE else "")
        for index in range(len(table.header))
    ]
    for axis, index in axis_indices.items():
        roles[index] = ColumnRole(axis, parse_axis_heading(table.header[index]).unit)
    if time_index is not None:
        roles[time_index] = ColumnRole(TIME_ROLE, _find_time_unit(table, time_index))
    quantities = dict.fromkeys(axis_indices.values(), ANGLE)
    if time_index is not None and any(_is_time_unit_column(table, index) for index in range(len(table.header))):
        quantities[time_index] = TIME
    return resolve_units(table, roles, quantities, selections, groups)


def _is_time_unit_column(table: TextTable, index: int) -> bool:
    return bool(table.top_rows) and all(cell and find_matching_units(cell, TIME) for cell in table.get_top_cells(index))


def _find_ambiguities(
    table: TextTable,
    headings: list[AxisHeading],
    axis_indices: Mapping[str, int],
    selections: Mapping[int, ColumnSelection],
    groups: Mapping[int, GroupHeading],
) -> dict[int, Ambiguity]:
    """Return ambiguities for other columns that could be the error, and for axes under unknown group headings."""
    ambiguities = {}
    unselected = {axis: index for axis, index in axis_indices.items() if index not in selections}
    for axis, chosen in unselected.items():
        group = groups.get(chosen)
        if group and group.find_unknown_words({*NEUTRAL_WORDS, *AXIS_WORDS, "errors", "angles", "angular"}):
            ambiguities[chosen] = group.build_ambiguity(table.header[chosen], axis)
        for index, heading in enumerate(headings):
            if heading.axis != AXES.index(axis) or index == chosen or index in selections:
                continue
            is_candidate = heading.is_angle or (heading.is_pointing_error and not heading.unit)
            if is_candidate and heading.is_error >= headings[chosen].is_error:
                candidate_heading, chosen_heading = quote_input(table.header[index]), quote_input(table.header[chosen])
                cause = f"the column {candidate_heading} could be the error on {axis}, like {chosen_heading}"
                ambiguities[index] = Ambiguity(cause, axis)
    return ambiguities


def _format_non_angle_error(table: TextTable, non_angle_columns: dict[int, str], indices: Iterable[int]) -> str:
    """Return the error message for the columns at `indices`, given the result of `find_non_angle_columns`."""
    headings_by_content: dict[str, list[str]] = {}
    for index in indices:
        headings_by_content.setdefault(non_angle_columns[index], []).append(table.header[index])
    return ". Also, ".join(
        f"the values under {format_headings(headings)} are {content}"
        for content, headings in headings_by_content.items()
    )


def _find_table(content: TableContent, options: ImportOptions) -> TextTable:
    max_rows = RecordParameter.max_samples
    try:
        return read_table(content, score_jitter_header, max_rows, "columns x and y, or az and el", options.columns)
    except MissingHeaderError:
        table = read_number_table(content, max_rows)
        if table is None:
            raise
        return table


def _find_time_index(table: TextTable, selections: dict[int, ColumnSelection], axis_columns: set[int]) -> int | None:
    """Return the index of the column selected as time, or else of the first unassigned one with a time heading."""
    for index, selection in selections.items():
        if selection.role == TIME_ROLE:
            return index
    for index, heading in enumerate(table.header):
        if index in axis_columns or index in selections:
            continue
        is_first_of_three = not table.has_header and index == 0 and axis_columns == {1, 2}
        if is_first_of_three or _TIME_WORDS & set(split_words(split_heading(heading).name)):
            return index
    return None


def _find_time_unit(table: TextTable, index: int) -> str:
    """Return the unit of time column `index`, from its heading or the unit row, or ''."""
    unit, unit_row_cell = parse_heading(table.header[index], TIME).unit, table.get_unit_row_cell(index)
    if unit:
        return "" if unit.upper() == "UTC" else unit
    return unit_row_cell if unit_row_cell and find_matching_units(unit_row_cell, TIME) else ""


def _assign_default_roles(selections: dict[int, ColumnSelection]) -> dict[int, ColumnSelection]:
    """Return `selections` with each missing role set to the next unassigned one of x, y and time."""
    available = [
        axis for axis in (*AXES, TIME_ROLE) if all(selection.role.lower() != axis for selection in selections.values())
    ]
    if sum(not selection.role for selection in selections.values()) > len(available):
        raise InputError(f"a record has x, y and perhaps time, but {len(selections)} columns were chosen")
    selections = {
        index: replace(selection, role=selection.role.lower() or available.pop(0))
        for index, selection in selections.items()
    }
    roles = [selection.role for selection in selections.values() if selection.role not in (SKIPPED_ROLE, UNIT_ROLE)]
    if len(set(roles) & {*AXES, TIME_ROLE}) < len(roles):
        raise InputError(f"the columns' roles must be x, y or time, each once, and not {format_headings(roles)}")
    return selections


def _select_axis_columns(
    table: TextTable, headings: list[AxisHeading], selections: dict[int, ColumnSelection]
) -> tuple[dict[str, int], str]:
    """Return the column index of each axis that can be determined, and a message.

    If both axes are determined, the message is a warning or ''. Otherwise it is the error.
    """
    selected = {selection.role: index for index, selection in selections.items() if selection.role in AXES}
    if len(selected) == len(AXES):
        return selected, ""
    if not table.has_header and all(selection.role == TIME_ROLE for selection in selections.values()):
        return _select_axes_by_position(table, time_indices=set(selections))
    axis_candidates = [
        index for index, heading in enumerate(headings) if heading.axis is not None and index not in selections
    ]
    angle_candidates = [index for index in axis_candidates if headings[index].is_angle or not headings[index].unit]
    available = angle_candidates or axis_candidates
    best_pairs = _find_best_pairs(headings, available, selected)
    if not best_pairs:
        return selected, f"it has no header with columns x and y, or the like, but {format_headings(table.header)}"
    if len(best_pairs) > 1:
        tied_indices = sorted({index for pair in best_pairs for index in pair})
        return (
            selected,
            f"{format_headings(table.header[index] for index in tied_indices)} could each be the error on an axis",
        )
    pair = best_pairs[0]
    ignored_headings = [table.header[index] for index in available if index not in pair]
    warning = ""
    if ignored_headings and not selections:
        used_headings = format_headings(table.header[index] for index in pair)
        ignored_text = format_headings(ignored_headings)
        warning = f"{used_headings} were taken for the pointing error, and not {ignored_text}."
    return dict(zip(AXES, pair, strict=True)), warning


def _find_best_pairs(
    headings: list[AxisHeading], available: list[int], selected: dict[str, int]
) -> list[tuple[int, int]]:
    """Return the index pairs (x, y) with the highest score. An axis not in `selected` takes an `available` column."""
    candidates = []
    for axis, name in enumerate(AXES):
        if name in selected:
            candidates.append([selected[name]])
        else:
            candidates.append([index for index in available if headings[index].axis == axis][:_MAX_CANDIDATES])
    scores = {
        (x, y): _score_pair(headings[x], headings[y])
        for x, y in product(*candidates)
        if _are_families_compatible(headings[x], headings[y])
    }
    max_score = max(scores.values(), default=None)
    return [pair for pair, score in scores.items() if score == max_score]


def _are_families_compatible(x: AxisHeading, y: AxisHeading) -> bool:
    return x.family == y.family or (x.family in MIXABLE_FAMILIES and y.family in MIXABLE_FAMILIES)


def _score_pair(x: AxisHeading, y: AxisHeading) -> _PairScore:
    return _PairScore(
        are_errors=x.is_error and y.is_error,
        are_pointing_errors=x.is_pointing_error and y.is_pointing_error,
        have_standard_names=x.family in MIXABLE_FAMILIES,
        are_angles=x.is_angle and y.is_angle,
        have_matching_words=x.family == y.family and x.other_words == y.other_words,
    )


def _select_axes_by_position(table: TextTable, time_indices: set[int]) -> tuple[dict[str, int], str]:
    """Return the axis indices of a headerless table, and a message. It needs two columns after any time column."""
    non_empty_indices = [index for index in range(len(table.header)) if any(table.get_top_cells(index))]
    starts_with_time = bool(non_empty_indices) and _is_strictly_increasing(table.get_top_cells(non_empty_indices[0]))
    angles = non_empty_indices[1:] if starts_with_time else non_empty_indices
    if len(angles) != len(AXES):
        problem = f"it has no header, and {len(non_empty_indices)} columns"
        if starts_with_time:
            problem += ", of which the first looks like time"
        return {}, problem
    if time_indices & set(angles):
        return {}, "it has no header, and the column chosen as time is one of the two that look like angles"
    warning = f"The file has no header, so columns {angles[0] + 1} and {angles[1] + 1} were taken for x and y."
    return dict(zip(AXES, angles, strict=True)), warning


def _is_strictly_increasing(cells: list[str]) -> bool:
    values = parse_plain_numbers([cell.replace(",", ".") for cell in cells], ".")
    return values is not None and values.size > 2 and bool((np.diff(values) > 0).all())
