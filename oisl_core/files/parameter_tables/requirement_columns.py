"""Assigns the columns of a table of requirements that its headings do not identify."""

from collections.abc import Collection, Sequence

from oisl_core.files.tables.layout import TextTable
from oisl_core.files.tables.splitting import is_unit, starts_with_number
from oisl_core.scenario.table_parameter import TableParameter
from oisl_core.scenario.tables.requirement_matrix import is_operator


def infer_requirement_columns(
    parameter: TableParameter, table: TextTable, keys: Sequence[str], selected: Collection[int]
) -> dict[int, str]:
    """Return the changes to `keys` by column index, with '' for a column to ignore. `selected` columns never change.

    A column of operators or of whole requirements is identified by its cells, and its neighbours by their order.
    """
    cells = [[cell for cell in table.get_top_cells(index) if cell] for index in range(len(keys))]
    unassigned = [index for index, key in enumerate(keys) if not key and index not in selected and cells[index]]
    changes: dict[int, str] = {}

    def assign_key(index: int, key: str) -> None:
        if index in unassigned and index not in changes and key not in keys:
            changes[index] = key

    operators = [index for index in range(len(keys)) if cells[index] and all(map(is_operator, cells[index]))]
    inequalities = [index for index in unassigned if any(map(parameter.matches_signature, cells[index]))]
    if len(operators) == 1:
        (index,) = operators
        assign_key(index, "operator")
        assign_key(index + 1, "value")
        if "requirement" not in keys:
            assign_key(index - 1, "result")
        if index + 2 in unassigned and all(map(is_unit, cells[index + 2])):
            assign_key(index + 2, "unit")
        if not table.has_header:
            assign_key(index - 2, "name")
    elif len(inequalities) == 1 and {"value", "minimum", "maximum"}.isdisjoint(keys):
        (index,) = inequalities
        assign_key(index, "requirement")
        if not table.has_header:
            assign_key(index - 1, "name")
            assign_key(index + 1, "range")
    assigned = {*keys, *changes.values()}
    if "requirement" in keys and "result" in assigned and (index := keys.index("requirement")) not in selected:
        has_bound = {"operator", "value"} <= assigned or not assigned.isdisjoint(("minimum", "maximum"))
        is_prose = not any(parameter.matches_signature(cell) or starts_with_number(cell) for cell in cells[index])
        if (is_prose and (has_bound or "value" in assigned)) or {"operator", "value"} <= assigned:
            changes[index] = ""
    return changes
