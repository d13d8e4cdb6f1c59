"""Applies the units, signs and decimal separator that a tolerance table states outside its limit cells."""

import re
from collections.abc import Mapping
from dataclasses import replace

from oisl_core.errors import InputError, quote_input
from oisl_core.files.tables.decimals import detect_decimal_separator
from oisl_core.files.tables.headings import MAX_HEADING_LENGTH, split_heading
from oisl_core.files.tables.import_options import format_headings
from oisl_core.files.tables.layout import TableLayout, TextColumn
from oisl_core.files.tables.splitting import NO_UNIT_MARKERS, is_unit, strip_brackets
from oisl_core.scenario.parsing import UNKNOWN_DECIMAL_MARK, find_matching_units, normalize_text, split_value
from oisl_core.scenario.tolerance import (
    NAMED_LOSS,
    parse_symmetric_tolerance,
    split_tolerance_limits,
    strip_formula_escapes,
)
from oisl_core.scenario.tolerance_table import ToleranceTable
from oisl_core.scenario.units import FRACTION, POWER

# The keys of the columns that hold deviations from the nominal value.
LIMIT_KEYS = ("low", "high", "tolerance")
_BOTH_SIGNS = re.compile(r"±|\+ ?/? ?-")
# Under Low alone, an unsigned number may be a value. Under these headings it is the magnitude of a decrease.
_DECREASE_HEADING = re.compile(r"minus|neg|tol|delta|Δ|^[-−]|[-−]\)?(?:$|\s*[\[(])", re.IGNORECASE)
_NO_CHANGE = ("-", "--", "—")
# Headings that resemble tolerance limits but are unsupported, each with the reason.
_UNSUPPORTED_LIMIT_HEADINGS = {
    r"(?:min|max)(?:imum|imal)?": "may hold values, and a tolerance's ends are changes from the nominal value",
    r"fav(?:ou?rable)?|unfavou?rable|adv(?:erse)?|best|worst": "go by the effect on the link, which is up for a power "
    "and down for a loss",
    r"[0-9]?(?:σ|sigma)|std|stdev|deviation|variance": "give a spread, not its ends; a normal distribution ends at 3σ",
}


def resolve_tolerance_units(layout: TableLayout) -> TableLayout:
    """Return `layout` with the limits' units, from their headings or a unit row, and with any resulting error."""
    table = layout.table
    indices = [index for index, role in enumerate(layout.roles) if role.key in LIMIT_KEYS]
    unit_row = {index: _extract_unit(table.get_unit_row_cell(index)) for index in indices}
    names = [table.get_unit_row_cell(index) for index, role in enumerate(layout.roles) if role.key == "parameter"]
    has_unit_row = (
        all(name.lower() in ("", "-", "unit", "units") for name in names)
        and any(unit_row.values())
        and all(map(is_unit, unit_row.values()))
    )
    roles = list(layout.roles)
    problem = layout.error_message or _format_missing_limits_error(layout)
    for index in indices:
        heading, unit = table.header[index], _extract_unit(roles[index].unit)
        if has_unit_row and unit_row[index]:
            if unit and unit != unit_row[index]:
                problem = (
                    problem
                    or f"the column {quote_input(heading)} has another unit under it, {quote_input(unit_row[index])}"
                )
            unit = unit or unit_row[index]
        if not is_unit(unit):
            problem = (
                problem or f"in the column {quote_input(heading)}, {quote_input(unit)} is no unit of a tolerance's ends"
            )
        roles[index] = replace(roles[index], unit=unit)
    return replace(layout, roles=roles, has_unit_row=has_unit_row, error_message=problem)


def _extract_unit(text: str) -> str:
    """Return the unit in a text such as '±%', or '' if it states none."""
    unit = strip_brackets(_BOTH_SIGNS.sub("", normalize_text(text[:MAX_HEADING_LENGTH])))
    return "" if unit in NO_UNIT_MARKERS else unit


def _format_missing_limits_error(layout: TableLayout) -> str:
    """Return the error message if the used columns do not give both limits, or ''."""
    keys = set(layout.role_keys)
    if "tolerance" in keys or {"low", "high"} <= keys:
        return ""
    unused = [heading for heading, key in zip(layout.table.header, layout.role_keys, strict=True) if not key]
    advice = "Give the changes under Low and High, as in -1 dB and +0.5 dB, or under Tolerance, as in ±10%"
    for pattern, reason in _UNSUPPORTED_LIMIT_HEADINGS.items():
        matches = [heading for heading in unused if re.search(rf"(?<![^\W_])(?:{pattern})(?![^\W_])", heading.lower())]
        if matches:
            return f"it has {format_headings(matches)}. Such columns {reason}. {advice}"
    if keys.isdisjoint(LIMIT_KEYS):
        return f"it has no column for the ends, only {format_headings(layout.table.header)}. {advice}"
    return ""


def normalize_tolerance_cells(
    table: ToleranceTable, columns: Mapping[str, TextColumn], separator: str
) -> tuple[dict[str, list[str]], list[str]]:
    """Return the parameter, low and high cells, each limit with an explicit sign and unit, and the parser's notes.

    `columns` is indexed by key. Raises InvalidCellError.
    """
    numbers = [columns[key].cells for key in (*LIMIT_KEYS, "nominal") if key in columns]
    parser = _ToleranceParser(table, columns, detect_decimal_separator(numbers, separator))
    rows = [parser.parse_row(row) for row in range(len(columns["parameter"].cells))]
    return {key: [row[key] for row in rows] for key in ("parameter", "low", "high")}, list(parser.notes)


class _ToleranceParser:
    """A parser for one file's rows, which records its assumptions in `notes`."""

    def __init__(self, table: ToleranceTable, columns: Mapping[str, TextColumn], decimal: str) -> None:
        self._table = table
        self._columns = columns
        self._decimal = decimal
        # An ordered set: the keys are the notes.
        self.notes: dict[str, None] = {}

    def parse_row(self, row: int) -> dict[str, str]:
        name, row_unit = self._parse_name_and_unit(row)
        limit_cells = {limit_key: self._get_cell(row, limit_key) for limit_key in ("low", "high")}
        sources = {"low": "low", "high": "high"}
        if self._get_cell(row, "tolerance"):
            if any(limit_cells.values()):
                raise self._table.build_cell_error(
                    row, "low", "it has a Tolerance, and a Low or a High too. Give only one."
                )
            limit_cells = split_tolerance_limits(self._get_cell(row, "tolerance"))
            sources = dict.fromkeys(sources, "tolerance")
        elif limit_cells["low"][:1].isdigit() and _DECREASE_HEADING.search(self._columns["low"].heading):
            limit_cells["low"] = f"-{limit_cells['low']}"
        cells = {"parameter": name}
        for limit_key, cell in limit_cells.items():
            try:
                cells[limit_key] = (
                    self._normalize_limit(row, cell, self._columns[sources[limit_key]], name, row_unit) if cell else ""
                )
            except InputError as error:
                raise self._table.build_cell_error(
                    row, limit_key, t"{quote_input(cell)} on {quote_input(name)}: {error}."
                ) from None
        return cells

    def _get_cell(self, row: int, key: str) -> str:
        cell = strip_formula_escapes(self._columns[key].cells[row]) if key in self._columns else ""
        return "" if normalize_text(cell).lower() in _NO_CHANGE else cell

    def _parse_name_and_unit(self, row: int) -> tuple[str, str]:
        """Return the row's parameter name, and the unit from its Unit cell or its name, as in 'Power [dBm]'."""
        name, unit = self._columns["parameter"].cells[row], _extract_unit(self._get_cell(row, "unit"))
        label, name_unit = split_heading(name)
        if name_unit and is_unit(name_unit) and self._table.find_key(label) and not self._table.find_key(name):
            return label, unit or name_unit
        return name, unit

    def _normalize_limit(self, row: int, cell: str, column: TextColumn, name: str, row_unit: str) -> str:
        magnitude = parse_symmetric_tolerance(cell)
        sign, text = ("", cell) if magnitude is None else ("±", magnitude)
        try:
            unit = split_value(text, ".")[1]
        except InputError:
            # Such as λ/20. If it is not a valid deviation, the table reports the error.
            return cell
        number, _ = split_value(
            text, self._select_decimal_separator(text, is_escaped=column.cells[row].startswith("'"))
        )
        if "," in text:
            text = f"{number:{'' if sign else '+'}.15g} {unit}".replace(" %", "%").strip()
        is_bare = not unit or re.fullmatch("/[0-9. ]+", unit)
        if is_bare:
            text = f"{text} {self._infer_limit_unit(column, name, row_unit)}".replace(" %", "%").strip()
        return sign + text

    def _select_decimal_separator(self, text: str, *, is_escaped: bool) -> str:
        """Return the decimal separator for `text`. Limits are text, so a decimal-comma file may have points."""
        if "," in text or self._decimal in ("", "."):
            return self._decimal
        return "." if is_escaped else UNKNOWN_DECIMAL_MARK

    def _infer_limit_unit(self, column: TextColumn, name: str, row_unit: str) -> str:
        """Return the unit of a unitless limit. With a Nominal column, `row_unit` is that of the nominal value."""
        parameter = self._table.numbers.get(self._table.find_key(name) or "", NAMED_LOSS)
        has_nominal = "nominal" in self._columns
        if any(power_unit.is_logarithmic for power_unit in find_matching_units(row_unit, POWER)):
            # The difference of two levels is in dB.
            row_unit = "dB"
        if column.unit and row_unit and column.unit != row_unit and not has_nominal:
            raise InputError(f"its column is in {column.unit}, and its row in {row_unit}; write the unit in the cell")
        unit = column.unit or row_unit
        if unit == "%" and parameter.quantity is FRACTION:
            if has_nominal and not column.unit:
                raise InputError(
                    "beside a value in %, this may be points or a fraction of the value; "
                    "write 0.05 ratio for 5 points, or 5% for a twentieth of the value"
                )
            note = f"on {parameter.label}, % is a fraction of the nominal value, and not points: 80% less 10% is 72%."
            self.notes[f"{self._table.label}: {note}"] = None
        return unit
