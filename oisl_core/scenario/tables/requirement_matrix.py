"""Joins a requirement that a file spreads over several columns: result, operator, value and unit."""

import re
from collections.abc import Collection, Mapping

from oisl_core.errors import InputError, quote_input
from oisl_core.messages import CommandHint
from oisl_core.scenario.data_parameters import TextParameter
from oisl_core.scenario.parsing import normalize_text
from oisl_core.scenario.table_parameter import Conversion, Rows, TableParameter, build_rows

RELATION_PATTERN = "[<>≤≥⩽⩾≦≧]"
_OPERATOR_NAMES = {
    **dict.fromkeys(("at least", "min", "minimum", "no less than", "not less than", "ge", "gte"), ">="),
    **dict.fromkeys(("at most", "max", "maximum", "no more than", "not more than", "le", "lte"), "<="),
}
_HEADINGS_BY_KEY = {
    "name": ("id", "title", "req id", "requirement id"),
    "requirement": ("requirements",),
    "range": ("at", "distance", "link range", "link distance", "slant range", "at range"),
    "result": ("parameter", "metric", "quantity", "measure", "figure of merit", "kpi"),
    "operator": ("op", "relation", "comparison", "comparator"),
    "value": ("limit", "threshold", "bound", "required", "required value", "limit value", "spec"),
    "minimum": ("min", "lower limit", "lower bound", "min value", "minimum value"),
    "maximum": ("max", "upper limit", "upper bound", "max value", "maximum value"),
    "unit": ("units", "uom"),
}
# Heading -> column key.
REQUIREMENT_ALIASES = {name: key for key, names in _HEADINGS_BY_KEY.items() for name in names}


def is_operator(cell: str) -> bool:
    """Return whether `cell` holds only a comparison operator, such as '>=' or 'at least'."""
    text = cell.strip("' .").lower()
    return text in _OPERATOR_NAMES or bool(re.fullmatch(f"=?{RELATION_PATTERN} ?=?", text))


def _join_requirements(table: TableParameter, rows: Rows, kept_rows: Collection[int]) -> Rows:
    joined = []
    for index, cells in enumerate(rows):
        try:
            texts = _join_row(cells)
        except InputError as cause:
            raise table.build_cell_error(index, "requirement", cause) from None
        joined += [(rows.columns["name"][index], text, rows.columns["range"][index]) for text in texts]
    columns = dict(zip(("name", "requirement", "range"), zip(*joined, strict=True), strict=True))
    return build_rows(table.columns, columns, rows.notes)


def _join_row(cells: Mapping[str, str]) -> list[str]:
    """Return the requirements of one row: two if it has both a minimum and a maximum."""
    text, result, operator, value, minimum, maximum, unit = (
        "" if cells.get(key) in ("-", "–", "—") else cells.get(key, "")
        for key in ("requirement", "result", "operator", "value", "minimum", "maximum", "unit")
    )
    limits = [f"{sign} {limit}" for sign, limit in ((">=", minimum), ("<=", maximum)) if limit]
    if re.match(f"[^=]+?{RELATION_PATTERN}", text):
        if limits:
            raise InputError(
                f"{quote_input(text)} has a limit of its own, and a minimum or a maximum too. Give only one."
            )
        return [append_unit(text, unit)]
    if not result:
        result, text = text, ""
    if not result:
        hint = CommandHint(" (--columns 'NAME=result')")
        raise InputError(t"it names no result. Map the column that does{hint}.")
    operator = _OPERATOR_NAMES.get(operator.strip("' .").lower(), operator.lstrip("'"))
    if operator or not limits or re.match(RELATION_PATTERN, value):
        limits.insert(0, f"{operator} {value or text}".strip())
    return [append_unit(f"{result} {limit}".strip(), unit) for limit in limits]


def append_unit(text: str, unit: str) -> str:
    """Return `text` with `unit` appended, if it ends in a comparison with a bare number."""
    has_bare_value = re.search(
        rf"{RELATION_PATTERN} ?=? ?[-+]?[0-9.,](?:[-+0-9.,eE ^/×x]*[0-9.])?$", normalize_text(text)
    )
    return f"{text} {unit}" if has_bare_value and unit not in ("", "1") else text


REQUIREMENT_MATRIX = Conversion(
    columns=(
        TextParameter(key="result", label="Result", help="The result that is bounded, such as margin."),
        TextParameter(key="operator", label="Operator", help=">= or <=."),
        TextParameter(key="value", label="Value", help="The bound."),
        TextParameter(key="minimum", label="Minimum", help="A lower bound, which needs no operator."),
        TextParameter(key="maximum", label="Maximum", help="An upper bound, which needs no operator."),
        TextParameter(key="unit", label="Unit", help="The unit of the row's bound."),
    ),
    substitutes={"requirement": "result"},
    convert=_join_requirements,
    columns_with_units=("requirement", "value", "minimum", "maximum"),
    informative_columns=("name", "result"),
    related_headings=r"\b(?:dist|separation)\b",
)
