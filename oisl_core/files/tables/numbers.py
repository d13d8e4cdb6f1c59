"""Reads a column of a parameter's values."""

from collections.abc import Sequence

import numpy as np

from oisl_core.errors import InputError, quote_input
from oisl_core.files.tables.decimals import parse_plain_numbers, split_common_suffix
from oisl_core.files.tables.splitting import NO_UNIT_MARKERS
from oisl_core.messages import Message
from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.parsing import find_matching_units, find_unit
from oisl_core.scenario.units import Unit

_ROWS_PER_CHUNK = 512


def parse_column_unit(parameter: Number, heading: str, symbol: str) -> Unit | None:
    """Return the unit for `symbol`, or None if it states none. Raises InputError for a unit of another quantity."""
    if symbol in NO_UNIT_MARKERS:
        return None
    try:
        return find_unit(symbol, parameter.quantity)
    except InputError as error:
        raise error.with_message(t"in the column {quote_input(heading)}, {error}") from None


def parse_number_column(
    parameter: Number, unit: Unit | None, cells: Sequence[str], decimal: str
) -> tuple[Array, dict[int, Message]]:
    """Return the SI values of `cells`, with NaN for an empty or invalid cell, and the error messages by row."""
    values = np.full(len(cells), np.nan)
    errors: dict[int, Message] = {}
    results_by_cell: dict[str, float | Message] = {}
    default_unit = unit
    if not unit and not parameter.quantity.needs_unit:
        default_unit = parameter.quantity.si
    for start in range(0, len(cells), _ROWS_PER_CHUNK):
        stop = min(start + _ROWS_PER_CHUNK, len(cells))
        pending_rows = np.array([row for row in range(start, stop) if cells[row]], int)
        # Plain numbers are parsed in one step. The remaining cells are parsed individually, each distinct text once.
        si_values = _parse_vectorized(parameter, default_unit, [cells[row] for row in pending_rows], decimal)
        if si_values is not None:
            is_valid = _compute_valid_mask(parameter, si_values)
            values[pending_rows[is_valid]] = si_values[is_valid]
            pending_rows = pending_rows[~is_valid]
        for row in pending_rows.tolist():
            cell = cells[row]
            if cell not in results_by_cell:
                results_by_cell[cell] = _parse_cell(parameter, unit, cell, decimal)
            result = results_by_cell[cell]
            if isinstance(result, float | int):
                values[row] = result
            else:
                errors[row] = result
    return values, errors


def _parse_vectorized(parameter: Number, unit: Unit | None, cells: list[str], decimal: str) -> Array | None:
    """Return the SI values of `cells` if all are plain numbers in `unit` or share one unit suffix, else None."""
    bare_cells, symbol = split_common_suffix(cells)
    if symbol:
        units = find_matching_units(symbol, parameter.quantity)
        is_other_quantity = parameter.confusable_with and find_matching_units(
            symbol, parameter.confusable_with.quantity
        )
        # Cell by cell, a value such as 1550 nm is converted without rounding error.
        is_long = len(cells) == _ROWS_PER_CHUNK or symbol == "%"
        unit = units[0] if len(units) == 1 and is_long and not is_other_quantity else None
    if not unit:
        return None
    numbers = parse_plain_numbers(bare_cells, decimal)
    return None if numbers is None else unit.to_si(numbers)


def _compute_valid_mask(parameter: Number, si_values: Array) -> Mask:
    minimum, maximum = parameter.bounds
    is_valid = (si_values >= minimum) & (si_values <= maximum)
    if parameter.is_integer:
        is_valid &= si_values == np.round(si_values)
    return is_valid


def _parse_cell(parameter: Number, unit: Unit | None, cell: str, decimal: str) -> float | Message:
    """Return the SI value of `cell`, which is infinite for 'off', or else its error message."""
    try:
        value = parameter.parse_text(cell, unit, decimal)[0]
    except InputError as error:
        return error.diagnostic
    return np.inf if value is None else float(value)
