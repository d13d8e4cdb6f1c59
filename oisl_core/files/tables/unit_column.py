"""A Unit column, which gives the unit of other columns row by row."""

import re
from typing import NamedTuple

from oisl_core.errors import InputError, quote_input
from oisl_core.files.tables.ambiguity import build_columns_hint
from oisl_core.files.tables.splitting import NO_UNIT_MARKERS, strip_brackets
from oisl_core.scenario.parsing import find_matching_units, split_value
from oisl_core.scenario.units import Quantity

UNIT_ROLE = "unit"
_BARE_NUMBER = re.compile(r"[-+−]?[.,]?\d(?:.*[\d.⁰¹²³⁴⁵⁶⁷⁸⁹])?")


class UnitTarget(NamedTuple):
    """A numeric column that a Unit column may apply to. `unit` is the one that its heading states, or ''."""

    column_index: int
    heading: str
    quantity: Quantity
    unit: str


class UnitColumn(NamedTuple):
    """A Unit column and its `targets`, the nearest first."""

    column_index: int
    heading: str
    targets: tuple[UnitTarget, ...]

    def apply_unit(self, cells: list[str]) -> None:
        """Append a row's unit to its bare numbers, in place. Raises an InputError if the row contradicts that unit."""
        symbol = strip_brackets(cells[self.column_index])
        if symbol in NO_UNIT_MARKERS:
            return
        # A unit that fits no target goes to the nearest one, whose own error then names it.
        compatible_targets = [target for target in self.targets if find_matching_units(symbol, target.quantity)] or [
            self.targets[0]
        ]
        compatible_targets = [target for target in compatible_targets if cells[target.column_index].strip()]
        if not compatible_targets:
            return
        unitless_targets = [
            target
            for target in compatible_targets
            if not target.unit and _is_unitless_number(cells[target.column_index])
        ]
        if len(unitless_targets) > 1 and not all(target.quantity.needs_unit for target in unitless_targets):
            first, second = (quote_input(target.heading) for target in unitless_targets[:2])
            raise self._build_error(symbol, f"may apply to {first} or to {second}")
        for target in unitless_targets:
            cells[target.column_index] = f"{cells[target.column_index].strip()} {symbol}"
        if not unitless_targets and not any(
            _has_unit(target, cells[target.column_index], symbol) for target in compatible_targets
        ):
            raise self._build_error(symbol, f"is not the unit that {quote_input(compatible_targets[0].heading)} states")

    def _build_error(self, symbol: str, cause: str) -> InputError:
        hint = build_columns_hint(f"{self.column_index + 1}=-")
        return InputError(
            t"the unit {quote_input(symbol)} under {quote_input(self.heading)} {cause}. "
            t"Write the unit in the value's cell, or skip the column{hint}",
            "invalid_unit",
        )


def _is_unitless_number(cell: str) -> bool:
    return bool(_BARE_NUMBER.fullmatch(cell.strip()))


def _has_unit(target: UnitTarget, cell: str, symbol: str) -> bool:
    """Return whether `cell`, or else its heading, states the unit `symbol`. A word such as 'off' matches any unit."""
    try:
        stated_unit = split_value(cell, ".")[1] or target.unit
    except InputError:
        return True
    return find_matching_units(stated_unit, target.quantity) == find_matching_units(symbol, target.quantity)
