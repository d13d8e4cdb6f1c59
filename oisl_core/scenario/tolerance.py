"""A tolerance, the allowed deviation of a number from its nominal value, and the parsing of its cells."""

import re
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from oisl_core.errors import InputError, quote_input
from oisl_core.physics.numerics.arrays import Array, Mask, suppress_float_warnings
from oisl_core.scenario import units as u
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.parsing import MAX_VALUE_LENGTH, find_matching_units, find_unit, normalize_text, parse_quantity

# The definition used to parse a tolerance on a named loss.
NAMED_LOSS = Number(key="loss", label="Loss", help="", quantity=u.DECIBELS, units=("dB",), bounds=(0.0, 200.0))
_SYMMETRIC_PATTERN = re.compile(r"(?:±|\+ ?/? ?-|- ?/ ?\+) ?(.*)")
# As in +0.3/-1 dB.
_ASYMMETRIC_PATTERN = re.compile(r"([+-][^/+]*?) ?(?:/|;| to |, | (?=[+-])) ?([+-].*)")
_PERCENT_SYMBOLS = ("%", "percent", "per cent")


class DeviationScale(Enum):
    """The scale on which a deviation is entered and sampled."""

    # Added to the value: in SI, or in dB for a number that is in dB.
    ABSOLUTE = auto()
    # Added to the square root of the value, as when an amplitude density specifies a power density.
    ROOT = auto()
    # A fraction of the nominal value.
    RELATIVE = auto()
    # A factor, in dB.
    DECIBELS = auto()

    @suppress_float_warnings
    def apply_deviation(self, nominal: Array, change: Array | float) -> Array:
        """Return `nominal` with the deviation `change` applied."""
        if self is DeviationScale.ABSOLUTE:
            return np.asarray(nominal + change)
        if self is DeviationScale.ROOT:
            root = np.sqrt(nominal) + change
            return np.asarray(root * np.abs(root))
        if self is DeviationScale.RELATIVE:
            return np.asarray(nominal * (1 + change))
        factor = np.power(10.0, change / 10)
        return np.asarray(nominal * factor)

    @suppress_float_warnings
    def compute_deviation(self, nominal: Array, value: Array) -> Array:
        """Return the deviation of `value` from `nominal`."""
        if self is DeviationScale.ABSOLUTE:
            return np.asarray(value - nominal)
        if self is DeviationScale.ROOT:
            return np.asarray(np.sqrt(value) - np.sqrt(nominal))
        if self is DeviationScale.RELATIVE:
            return np.asarray(value / nominal - 1)
        return np.asarray(10 * np.log10(value / nominal))


class Deviation(NamedTuple):
    """One limit of a tolerance. A deviation of 0 is valid on any scale."""

    size: float = 0.0
    scale: DeviationScale = DeviationScale.ABSOLUTE


@dataclass(frozen=True)
class Tolerance:
    """A row of the table. `name` is a parameter's key, or the name of a named loss; `low` ≤ 0 ≤ `high`."""

    name: str
    definition: Number = field(compare=False)
    low: float
    high: float
    scale: DeviationScale
    shape: str

    @property
    def is_on_loss(self) -> bool:
        """Whether the tolerance applies to a named loss rather than a parameter."""
        return self.definition is NAMED_LOSS

    @property
    def label(self) -> str:
        """The GUI label of the toleranced parameter or loss."""
        return self.name if self.is_on_loss else self.definition.label

    def compute_limits(self, nominal: Array) -> tuple[Array, Array]:
        """Return the low and high deviations from `nominal`, clipped to the parameter's bounds."""
        low, high = (self._clip_deviation(nominal, deviation) for deviation in (self.low, self.high))
        return low, high

    def compute_limit_values(self, nominal: Array) -> tuple[Array, Array]:
        """Return the parameter's values at the low and high limits."""
        low, high = (self.apply_deviation(nominal, deviation) for deviation in (self.low, self.high))
        return low, high

    def apply_deviation(self, nominal: Array, change: Array | float) -> Array:
        """Return `nominal` with the deviation `change` applied, clipped to the parameter's bounds."""
        return np.asarray(np.clip(self.scale.apply_deviation(nominal, change), *self.definition.bounds))

    def exceeds_bounds(self, nominal: Array) -> Mask:
        """Return a mask that is true where either limit is clipped to a bound."""
        return np.asarray(self._is_out_of_bounds(nominal, self.low) | self._is_out_of_bounds(nominal, self.high))

    def _is_out_of_bounds(self, nominal: Array, change: float) -> Mask:
        return np.asarray(
            ~np.isclose(self.scale.apply_deviation(nominal, change), self.apply_deviation(nominal, change), 1e-12, 0)
        )

    def _clip_deviation(self, nominal: Array, change: float) -> Array:
        return np.where(
            self._is_out_of_bounds(nominal, change),
            self.scale.compute_deviation(nominal, self.apply_deviation(nominal, change)),
            change,
        )


def parse_symmetric_tolerance(cell: str) -> str | None:
    """Return the magnitude in a symmetric tolerance, such as '10%' in '±10%', or None for any other cell."""
    match = _SYMMETRIC_PATTERN.fullmatch(normalize_text(cell))
    return match[1] if match else None


def split_tolerance_limits(cell: str) -> dict[str, str]:
    """Split `cell` into 'low' and 'high': '±10%' or '10%' sets both, '+1 dB' sets one, '+0.3/-1 dB' sets each."""
    text = normalize_text(cell)
    size = parse_symmetric_tolerance(text)
    if size is not None or not text.startswith(("+", "-")):
        return {"low": f"-{size or text}", "high": f"+{size or text}"}
    pair = _ASYMMETRIC_PATTERN.fullmatch(text[:MAX_VALUE_LENGTH])
    if pair and pair[1][0] != pair[2][0]:
        first, second = pair.groups()
        if first[-1].isdigit():
            # The unit after the second limit applies to both.
            first += re.sub(r"^[+-] ?[0-9.,]*(?:[eE][+-]?[0-9]+)?", "", second)
        return {"low": first, "high": second} if first[0] == "-" else {"low": second, "high": first}
    return {"low": text, "high": ""} if text[0] == "-" else {"low": "", "high": text}


def strip_formula_escapes(cell: str) -> str:
    """Remove the spreadsheet escapes around a signed value, as in '+5%, =-1 dB and ="-1 dB"."""
    text = cell.strip().lstrip("'’").removeprefix("=").strip()
    return text[1:-1].strip() if len(text) > 1 and text[0] == text[-1] == '"' else text


def parse_deviation(cell: str, definition: Number) -> Deviation:
    """Parse the deviation in `cell`; an empty cell is 0. Raise InputError with the cause if it is invalid."""
    if not cell.strip():
        return Deviation()
    if cell.startswith(("#", "Err:")):
        raise InputError("this is a spreadsheet's error; if it took a sign for a formula, put an apostrophe first")
    quantity = definition.quantity
    size, symbol = parse_quantity(cell, quantity)
    if not np.isfinite(size):
        raise InputError("this is too large")
    if size == 0:
        return Deviation()
    if symbol.lower() in _PERCENT_SYMBOLS:
        if quantity.is_in_db:
            raise InputError("a number in dB takes its tolerance in dB, and not in %")
        return Deviation(size / 100, DeviationScale.RELATIVE)
    if find_matching_units(symbol, u.DECIBELS) and symbol and not quantity.is_in_db:
        if quantity not in (u.POWER, u.FRACTION):
            raise InputError(
                f"only a power or a fraction takes a tolerance in dB; write {_format_examples(definition)}"
            )
        return Deviation(size, DeviationScale.DECIBELS)
    if not symbol and quantity.needs_unit and not quantity.is_in_db:
        raise InputError(f"it needs a unit, as in {_format_examples(definition)}")
    if not symbol and quantity is u.FRACTION and abs(size) >= 1:
        raise InputError(f"a deviation of 1 or more in a fraction needs a unit, as in {_format_examples(definition)}")
    unit = find_unit(symbol, quantity) if symbol else quantity.si
    if unit.is_logarithmic:
        raise InputError(
            f"{quote_input(symbol)} states a level, and a tolerance is a change; write {_format_examples(definition)}"
        )
    return Deviation(size * unit.scale, DeviationScale.ROOT if unit.is_root else DeviationScale.ABSOLUTE)


def _format_examples(definition: Number) -> str:
    if definition.quantity in (u.POWER, u.FRACTION):
        return "+10% or +0.5 dB"
    return f"+10% or +0.5 {definition.default_unit.symbol}".rstrip()
