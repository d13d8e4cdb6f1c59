"""The parameter types, and how each parses and validates a value."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from oisl_core.errors import InputError, find_closest_match, quote_input
from oisl_core.messages import Key, Message, Option, join_messages
from oisl_core.physics.numerics.arrays import Array, Mask, suppress_float_warnings
from oisl_core.scenario.parsing import find_matching_units, find_unit, parse_quantity
from oisl_core.scenario.units import FRACTION, NUMBER, TIME, Quantity, Unit, format_number
from oisl_core.text_formatting import format_list

# Accepts a bound that was displayed rounded, or in another unit.
_BOUND_REL_TOLERANCE = 1e-11
_TRUE_STRINGS, _FALSE_STRINGS = ("on", "true", "yes", "1"), ("off", "false", "no", "0")


@dataclass(frozen=True, kw_only=True)
class Parameter:
    """The base of all parameter definitions. The GUI collapses an `advanced` parameter under "More"."""

    key: str
    label: str
    help: str
    default: Any = None
    symbol: str = ""
    advanced: bool = False
    # For a file: the GUI prompts for it as soon as a choice makes it applicable.
    prompts_for_file: bool = False
    # By the key of a choice: the options under which this parameter has an effect.
    applies_when: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # By the key of a choice in `applies_when`: the options of other choices under which that entry is waived.
    waived_when: Mapping[str, Mapping[str, tuple[str, ...]]] = field(default_factory=dict)
    # The key of a table that replaces this parameter whenever it is given.
    replaced_by: str = ""
    # The key of a table without which this parameter has no effect.
    requires_table: str = ""
    # The key of a choice in `applies_when` that the GUI changes to match when the user sets this parameter.
    activates_choice: str = ""
    # It has an effect only in a design that has a partner.
    needs_partner: bool = False
    # For a partner parameter: the local terminal's key, whose value it inherits until it is set.
    local_key: str = ""
    has_editor: ClassVar[bool] = True
    # A large value, which a session stores separately.
    is_data: ClassVar[bool] = False

    @property
    def group(self) -> str:
        """The parameter's group: 'tx' for both tx.power and partner.tx.power."""
        return (self.local_key or self.key).partition(".")[0]

    @property
    def stored_key(self) -> str:
        """The key under which a scenario stores the value: `key`, unless this parameter is an alias."""
        return self.key

    @property
    def allowed_text(self) -> str:
        """A description of the allowed values, to follow 'Allowed:'."""
        raise NotImplementedError

    def parse(self, raw_value: Any) -> Any:
        """Return the validated value to store for `raw_value`. Raise InputError if it is invalid."""
        raise NotImplementedError

    def format_value(self, value: Any) -> str:
        """Format `value` as text."""
        return str(value)

    def to_json(self, value: Any) -> Any:
        """Convert `value` to its form in a session file, which `parse` accepts."""
        return value

    def get_implied_changes(self, value: Any) -> dict[str, Any]:
        """Return the changes to other parameters that `value` implies, unless the same edit sets them."""
        return {}

    @property
    def reference(self) -> Key:
        """The parameter in a message: 'Range (link.range)' for commands, and 'Range' in the window."""
        return Key(self.key, self.label)

    def describe_allowed_values(self) -> Message:
        """Return `allowed_text` as a message."""
        return self.allowed_text

    def build_error(self, raw_value: object, cause: Message, code: str = "invalid_value") -> InputError:
        """Return the InputError for an invalid value. It names the parameter, `cause` and the allowed values."""
        message = t"{self.reference} = {quote_input(raw_value)}: {cause}. Allowed: {self.describe_allowed_values()}."
        return cause.with_message(message, code) if isinstance(cause, InputError) else InputError(message, code)


@dataclass(frozen=True)
class Alias:
    """An alternative representation of the stored parameter `key`."""

    key: str
    to_stored: Callable[[Any], Any]
    from_stored: Callable[[Any], Any]


@dataclass(frozen=True)
class ConfusableQuantity:
    """Another quantity that users enter by mistake, and the `advice` that completes 'for that, …'.

    With `rejects_shared_symbols`, a symbol of both quantities, such as ″, is rejected too.
    """

    quantity: Quantity
    advice: Message
    rejects_shared_symbols: bool = False


@dataclass(frozen=True, kw_only=True)
class Number(Parameter):
    """A number in SI, or an array of them, within `bounds`.

    `units` are the symbols of the unit menu, default first. `span` is the range that a new sweep starts with.
    """

    bounds: tuple[float, float]
    quantity: Quantity = NUMBER
    units: tuple[str, ...] = ("",)
    span: tuple[float, float] | None = None
    is_integer: bool = False
    is_nullable: bool = False
    # With `is_nullable`: the text that is typed and shown for the value None.
    none_text: str = "off"
    alias: Alias | None = None
    # A loss in dB, which is typed as a positive number.
    is_loss: bool = False
    confusable_with: ConfusableQuantity | None = None

    @property
    def stored_key(self) -> str:
        return self.alias.key if self.alias else self.key

    @property
    def default_unit(self) -> Unit:
        """The unit shown until the user chooses another."""
        return self.quantity.get_unit(self.units[0])

    @property
    def allowed_text(self) -> str:
        low, high = map(self._format_bound, self.bounds)
        text = f"{low} to {high}"
        if self.is_integer:
            text = f"a whole number from {text}"
        if self.is_nullable:
            text += f", or {self.none_text}"
        return text

    def _format_bound(self, bound: float) -> str:
        """Format `bound` in the most readable unit: 366 d, not 3.16224e7 s. A zero takes the other bound's unit."""
        if self.is_integer:
            return min(f"{bound:.0f}", format_number(bound, 10), key=len)
        magnitude = abs(bound) or max(map(abs, self.bounds))
        unit = self.quantity.select_unit(magnitude)
        if self.quantity is TIME and magnitude >= TIME.get_unit("d").scale:
            unit = TIME.get_unit("d")
        elif self.default_unit.is_logarithmic and self.bounds[0] > 0:
            unit = self.default_unit
        elif "dBm" in self.units and unit.from_si(magnitude) < 1e-3:
            unit = self.quantity.get_unit("dBm")
        return unit.format_value(bound, 7)

    def format_value(self, value: Any) -> str:
        return self.none_text if value is None else self.default_unit.format_value(value, 10)

    def to_json(self, value: Any) -> Any:
        # In a session, null means off.
        return self.none_text if value is None and self.none_text != "off" else value

    def parse(self, raw_value: Any) -> Any:
        if isinstance(raw_value, str):
            return self.parse_text(raw_value)[0]
        if raw_value is None and self.is_nullable:
            return None
        try:
            array = np.asarray(raw_value)
        except ValueError:
            raise self.build_error(raw_value, "the rows differ in length") from None
        if array.dtype.kind not in "iuf":
            raise self.build_error(raw_value, "this is not a real number or an array of them")
        return self._validate_values(array.astype(float), None)

    def parse_text(self, text: str, display_unit: Unit | None = None, decimal: str = "") -> tuple[Any, Unit]:
        """Return the SI value and the unit of `text`. A bare number takes `display_unit`, if that is given."""
        if self.is_nullable and text.strip().lower() in (self.none_text, "off", "none", ""):
            return None, display_unit or self.default_unit
        try:
            number, symbol = parse_quantity(text, self.quantity, decimal)
            unit = self._resolve_unit(number, symbol, display_unit)
        except InputError as cause:
            raise self.build_error(text, cause) from None
        input_text = text if symbol else f"{text.strip()} {unit.symbol}".rstrip()
        is_fraction_in_db = self.quantity is FRACTION and unit.is_logarithmic and self.bounds[1] == 1
        if is_fraction_in_db and number > 0:
            raise self.build_error(input_text, f"that is a gain; a loss is typed '-{format_number(number, 12)} dB'")
        if self.is_loss and number < 0:
            raise self.build_error(
                input_text, f"a loss is positive here, and is typed '{format_number(-number, 12)} dB'"
            )
        return self._validate_values(np.asarray(unit.to_si(number)), input_text), unit

    def _resolve_unit(self, number: float, symbol: str, display_unit: Unit | None) -> Unit:
        if symbol:
            self._reject_other_quantity(symbol)
            return find_unit(symbol, self.quantity)
        if display_unit:
            return display_unit
        if self.quantity.needs_unit:
            example = f"{format_number(number, 12)} {self.infer_unit(number).symbol}"
            raise InputError(f"it needs a unit, as in '{example}'", "missing_unit")
        return self.quantity.si

    def _reject_other_quantity(self, symbol: str) -> None:
        other = self.confusable_with
        if not (other and find_matching_units(symbol, other.quantity)):
            return
        if not find_matching_units(symbol, self.quantity):
            raise InputError(
                t"{quote_input(symbol)} is a unit of {other.quantity.name}; for that, {other.advice}", "invalid_unit"
            )
        if other.rejects_shared_symbols:
            raise InputError(
                t"{quote_input(symbol)} could be inches or arcseconds; write in, or {other.advice}", "invalid_unit"
            )

    @suppress_float_warnings
    def infer_unit(self, number: float) -> Unit:
        """Return the unit that puts `number` within `bounds` and nearest `span`, or else the default unit."""
        typical = self.default or self.bounds[1]
        low, high = self.span or (typical, typical)

        def is_allowed(unit: Unit) -> bool:
            return self.bounds[0] <= unit.to_si(number) <= self.bounds[1]

        def count_decades_from_span(unit: Unit) -> float:
            value = unit.to_si(number)
            nearest_in_span = np.clip(value, low, high)
            ratio = np.divide(value, nearest_in_span)
            decades = np.log10(np.abs(ratio))
            return float(np.nan_to_num(np.abs(decades)))

        candidates = [*map(self.quantity.get_unit, self.units), self.quantity.si]
        return min(filter(is_allowed, candidates), key=count_decades_from_span, default=self.default_unit)

    def _validate_values(self, values: Array, input_text: str | None) -> Any:
        """Validate `values` and return a Python number or a read-only array. Errors quote `input_text`."""

        def reject_any(is_invalid: Mask, cause: str, code: str = "invalid_value") -> None:
            if is_invalid.any():
                first_invalid = f"{format_number(values[is_invalid].flat[0], 12)} {self.quantity.si.symbol}".rstrip()
                raise self.build_error(input_text or first_invalid, cause, code)

        if not values.size:
            raise self.build_error("[]", "the array is empty")
        low, high = self.bounds
        # False for NaN too. A valid array skips the passes below.
        is_within = low <= values.min() and values.max() <= high
        if not is_within:
            rel_tolerance = 0.0 if self.is_integer else _BOUND_REL_TOLERANCE
            reject_any(np.isnan(values), "this is not a number")
            reject_any(values < low - rel_tolerance * abs(low), "this is too small", "out_of_range")
            reject_any(values > high + rel_tolerance * abs(high), "this is too large", "out_of_range")
            values = np.clip(values, low, high)
        if self.is_integer:
            reject_any(values != np.round(values), "this is not a whole number")
        if values.ndim == 0:
            # Adding 0 turns −0 into 0.
            return int(values) if self.is_integer else float(values) + 0.0
        values.flags.writeable = False
        return values


@dataclass(frozen=True, kw_only=True)
class Switch(Parameter):
    """A Boolean parameter."""

    default: bool = False

    @property
    def allowed_text(self) -> str:
        return "on or off"

    def format_value(self, value: Any) -> str:
        return "on" if value else "off"

    def parse(self, raw_value: Any) -> bool:
        text = str(raw_value).strip().lower()
        if text not in (*_TRUE_STRINGS, *_FALSE_STRINGS):
            raise self.build_error(raw_value, "this is a switch")
        return text in _TRUE_STRINGS


@dataclass(frozen=True, kw_only=True)
class Choice(Parameter):
    """An enumerated parameter. `options` maps each stored value to its display name."""

    options: Mapping[str, str]
    # Former display name -> current one.
    renamed_options: Mapping[str, str] = field(default_factory=dict)

    @property
    def allowed_text(self) -> str:
        return format_list(self.options)

    def describe_allowed_values(self) -> Message:
        return join_messages(map(self._refer_to_option, self.options), ", ", "or")

    def _refer_to_option(self, name: str) -> Option | str:
        # Only a scenario's parameters, whose keys include a group, have labels that the renderer can look up.
        return Option(self.key, name) if "." in self.key else name

    def find_renamed_option(self, text: str) -> str | None:
        """Return the current display name of the option that was formerly called `text`, or None."""
        words = text.lower().split()
        return next((new for old, new in self.renamed_options.items() if old.lower().split() == words), None)

    def parse(self, raw_value: Any) -> str:
        """Parse a stored value or its display name, case-insensitively."""
        text = " ".join(str(raw_value).lower().split())
        if text in self.options:
            return text
        for value, name in self.options.items():
            if name.lower() == text:
                return value
        if new_name := self.find_renamed_option(text):
            raise self.build_error(raw_value, f"this option is now called {quote_input(new_name)}", "renamed_label")
        if suggestion := find_closest_match(text, self.options):
            raise self.build_error(raw_value, t"this is not a choice; {self._refer_to_option(suggestion)} is")
        raise self.build_error(raw_value, "this is not a choice")


def define_with_alias(
    stored: Number, to_stored: Callable[[Any], Any], from_stored: Callable[[Any], Any], **changes: Any
) -> tuple[Number, Number]:
    """Return `stored` and an alias of it, whose definition differs by `changes`.

    The alias's default, bounds and span are those of `stored`, converted by `from_stored`.
    """

    def convert_interval(interval: tuple[float, float]) -> tuple[float, float]:
        low, high = sorted(map(from_stored, interval))
        return low, high

    alias = replace(
        stored,
        alias=Alias(stored.key, to_stored, from_stored),
        default=from_stored(stored.default),
        bounds=convert_interval(stored.bounds),
        span=convert_interval(stored.span) if stored.span else None,
    )
    return stored, replace(alias, **changes)
