"""An immutable, valid set of values for every parameter."""

from collections.abc import Mapping
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from oisl_core.errors import InputError
from oisl_core.messages import Key, Message, Option, join_messages
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.cross_validation import validate_partner_rules, validate_rules
from oisl_core.scenario.parameter_types import Choice, Number, Parameter
from oisl_core.scenario.parameters import (
    LOCAL_PARAMETERS,
    PARAMETERS,
    PARTNER_KEYS,
    get_number_parameter,
    get_parameter,
)
from oisl_core.scenario.units import Unit

_DEFAULTS = {key: definition.default for key, definition in LOCAL_PARAMETERS.items() if key == definition.stored_key}
_PARTNER_KEY_SET = frozenset(PARTNER_KEYS.values())
# Assigning this to a partner key unsets it, so that it inherits the local value again.
INHERIT = "same"


class ReverseState(NamedTuple):
    """A one-way scenario's record of the opposite direction, which only a quadrant detector couples to it.

    `values` has that direction's values, by partner key. They are stored in the scenario, and `is_active` is set, once
    either terminal selects that sensor. `shared_keys` are the partner keys that vary with the local key's tolerance.
    """

    values: Mapping[str, Any]
    shared_keys: tuple[str, ...]
    is_active: bool = False


class Scenario:
    """The paper's defaults, until `replace` gives a changed copy. `scenario[key]` reads a value in SI."""

    __slots__ = ("_origin", "_reverse_state", "_units", "_values")

    def __init__(self) -> None:
        self._values: Mapping[str, Any] = _DEFAULTS
        self._units: Mapping[str, Unit] = {}
        self._origin: object = None
        self._reverse_state: ReverseState | None = None

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """Return a copy with `changes` applied: SI numbers, arrays of them, or text with a unit such as '2000 km'."""
        values, units = {}, {}
        input_keys: dict[str, str] = {}
        for key, raw_value in changes.items():
            definition = get_parameter(key)
            stored_key = definition.stored_key
            if stored_key in input_keys:
                raise InputError(
                    t"{Key(input_keys[stored_key])} and {Key(definition.key)} set the same value. Give only one.",
                    "inconsistent_parameters",
                )
            input_keys[stored_key] = definition.key
            if definition.local_key and isinstance(raw_value, str) and raw_value.strip().lower() == INHERIT:
                values[definition.key] = INHERIT
            elif isinstance(definition, Number) and isinstance(raw_value, str):
                values[definition.key], units[definition.key] = definition.parse_text(raw_value)
            else:
                values[definition.key] = self._parse_value(definition, raw_value)
        changed = self.replace_unchecked(self._collect_implied_changes(values) | values).with_units(units)
        changed._validate_shapes()
        validate_rules(changed._values)
        if changed.has_partner:
            validate_partner_rules({local_key: changed[key] for local_key, key in PARTNER_KEYS.items()})
        return changed

    def __getitem__(self, key: str) -> Any:
        definition = PARAMETERS.get(key) or get_parameter(key)
        if isinstance(definition, Number) and definition.alias:
            return definition.alias.from_stored(self[definition.alias.key])
        if definition.local_key and definition.key not in self._values:
            return self._values[definition.local_key]
        return self._values[definition.key]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scenario):
            return NotImplemented
        is_same_kind = self.is_one_way == other.is_one_way
        return is_same_kind and self._units == other._units and not self.find_differing_keys(other)

    def __repr__(self) -> str:
        changes = {key: self._values[key] for key in self.find_differing_keys(Scenario())}
        return f"Scenario().replace({changes})" if changes else "Scenario()"

    # The members below are internal, and not part of the stable interface.

    @classmethod
    def from_scenario(cls, other: Scenario) -> Self:
        """Return an instance of this class with the values, display units and origin of `other`."""
        scenario = cls()
        scenario._values, scenario._units, scenario._origin = other._values, other._units, other._origin
        scenario._reverse_state = other._reverse_state
        return scenario

    @property
    def origin(self) -> object:
        """The document that this scenario was loaded from, or None. Copies inherit it, and comparisons ignore it."""
        return self._origin

    def with_origin(self, origin: object) -> Self:
        """Return a copy with the same values and this `origin`."""
        changed = copy(self)
        changed._origin = origin
        return changed

    @property
    def is_one_way(self) -> bool:
        """Whether the partner keys hold the opposite direction's values, and not a partner terminal's."""
        return self._reverse_state is not None and self._reverse_state.is_active

    @property
    def is_resolved(self) -> bool:
        """Whether this is one direction of a two-terminal design, with one terminal's tx and the other's rx values."""
        return self._reverse_state is not None

    @property
    def shared_tolerance_keys(self) -> tuple[str, ...]:
        """The partner keys of a one-way scenario that are set, yet vary with the local key's tolerance."""
        return self._reverse_state.shared_keys if self._reverse_state else ()

    def with_reverse_state(self, state: ReverseState) -> Self:
        """Return a copy of a scenario without a partner that carries `state`."""
        changed = copy(self)
        changed._reverse_state = state
        changed._activate_reverse_state()
        return changed

    def _activate_reverse_state(self) -> None:
        """Store the opposite direction's values in a new copy, if either terminal selects a quadrant detector."""
        state = self._reverse_state
        if state is None or state.is_active or self.has_partner:
            return
        if "quadrant" in (self._values["tracking.sensor"], state.values.get("partner.tracking.sensor")):
            self._values = {**self._values, **state.values}
            self._reverse_state = state._replace(is_active=True)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the scenario's arrays, broadcast together; () if it has none."""
        return np.broadcast_shapes(*(array.shape for array in self._get_arrays().values()))

    @property
    def stored_values(self) -> dict[str, Any]:
        """A copy of the values, by stored key. Of the partner's keys it has only those that are set."""
        return dict(self._values)

    @property
    def has_partner(self) -> bool:
        """Whether any partner key is set or has a tolerance. If not, the partner is a copy of the local terminal."""
        if self.is_one_way:
            return False
        if len(self._values) > len(_DEFAULTS):
            return True
        tolerances = self._values["link.tolerances"]
        return bool(tolerances) and not _PARTNER_KEY_SET.isdisjoint(tolerances.columns["parameter"])

    @property
    def partner_keys(self) -> list[str]:
        """The stored keys of the partner that are set."""
        return [key for key in self._values if key not in _DEFAULTS]

    def is_inherited(self, key: str) -> bool:
        """Return whether `key` is an unset partner key, which inherits the local value."""
        return PARAMETERS[key].stored_key not in self._values

    def get_array(self, key: str) -> Array:
        """Return the SI value of `key` as an array, on which division by zero gives ∞ and no exception."""
        return np.asarray(self[key], dtype=float)

    def get_unit(self, key: str) -> Unit:
        """Return the display unit of `key`. The two terminals share their display units."""
        definition = get_number_parameter(key)
        return self._units.get(definition.local_key or definition.key) or definition.default_unit

    @property
    def units(self) -> dict[str, Unit]:
        """The unit in which each number is shown."""
        return {
            key: self.get_unit(key) for key, definition in LOCAL_PARAMETERS.items() if isinstance(definition, Number)
        }

    def format_value(self, key: str, digits: int = 4) -> str:
        """Format the scalar value of `key` for the GUI: in its display unit, or as its option's label."""
        definition, value = PARAMETERS[key], self[key]
        if isinstance(definition, Number) and value is not None:
            return self.get_unit(key).format_value(value, digits)
        return definition.options[value] if isinstance(definition, Choice) else definition.format_value(value)

    def is_applicable(self, key: str) -> bool:
        """Return whether `key` has any effect under the current choices."""
        return not self.find_disabling_key(key)

    def find_disabling_key(self, key: str) -> str:
        """Return the key of the first choice or table that disables the parameter `key`, or ''.

        Return `key` itself if it needs a partner and there is none.
        """
        definition = PARAMETERS[key]
        if definition.needs_partner and not self.has_partner:
            return key
        for choice, options in definition.applies_when.items():
            if self[choice] not in options and not self._is_waived(definition, choice):
                return choice
        if definition.requires_table and self[definition.requires_table] is None:
            return definition.requires_table
        is_replaced = definition.replaced_by and self[definition.replaced_by] is not None
        return definition.replaced_by if is_replaced else ""

    def _is_waived(self, definition: Parameter, choice: str) -> bool:
        """Return whether the entry for `choice` in `definition.applies_when` is waived."""
        waiver = definition.waived_when.get(choice)
        return waiver is not None and all(self[key] in options for key, options in waiver.items())

    def get_activating_choice(self, key: str) -> dict[str, str]:
        """Return the change of a choice that the GUI makes when the user sets `key`.

        It is empty if `key` is already applicable, or if that change alone would not make it so.
        """
        definition = PARAMETERS[key]
        unmet = {
            choice: options[0] for choice, options in definition.applies_when.items() if self[choice] not in options
        }
        return unmet if list(unmet) == [definition.activates_choice] else {}

    def is_visible(self, key: str) -> bool:
        """Return whether the GUI shows `key`: it is applicable, or would be once it is set."""
        return self.is_applicable(key) or bool(self.get_activating_choice(key))

    def explain_inapplicable(self, key: str) -> Message:
        """Return a message that explains why `key` has no effect."""
        choice = self.find_disabling_key(key)
        subject = t"{Key(key)} has no effect"
        if choice == key:
            return t"{subject} with no partner, since both directions are then alike."
        if choice == PARAMETERS[key].replaced_by:
            return t"{subject} while {Key(choice)} is given."
        if choice == PARAMETERS[key].requires_table:
            return t"{subject} until {Key(choice)} is given."
        options = join_messages((Option(choice, name) for name in PARAMETERS[key].applies_when[choice]), ", ", "and")
        waiver = PARAMETERS[key].waived_when.get(choice, {})
        if choice in waiver:
            conditions = (Option(name, values[0]) for name, values in waiver.items())
            options = t"{options}, and to {join_messages(conditions, ', ', 'with')}"
        return t"{subject} while {Key(choice)} is {Option(choice, self[choice])}: it applies to {options}."

    def find_differing_keys(self, other: Scenario) -> list[str]:
        """Return the stored keys whose values differ, or that only one scenario sets. Display units are ignored."""
        keys = dict.fromkeys([*self._values, *other._values])
        return [key for key in keys if not _is_equal(self._values.get(key, INHERIT), other._values.get(key, INHERIT))]

    def with_units(self, units: Mapping[str, Unit]) -> Self:
        """Return a copy with the same values and these display `units`."""
        changed = copy(self)
        merged_units = {
            **self._units,
            **{get_number_parameter(key).local_key or key: unit for key, unit in units.items()},
        }
        changed._units = {
            key: unit for key, unit in merged_units.items() if unit != get_number_parameter(key).default_unit
        }
        return changed

    def replace_unchecked(self, changes: Mapping[str, Any]) -> Self:
        """Return a copy with the SI values `changes`, without validation: a derived value may exceed the bounds."""
        values = dict(self._values)
        for key, value in changes.items():
            definition = PARAMETERS[key]
            if definition.local_key and value is INHERIT:
                values.pop(definition.stored_key, None)
                continue
            if isinstance(definition, Number) and definition.alias:
                key, value = definition.alias.key, definition.alias.to_stored(value)
                if isinstance(value, np.ndarray):
                    value.flags.writeable = False
            values[key] = value
        changed = copy(self)
        changed._values = values
        changed._activate_reverse_state()
        return changed

    def select_point(self, index: tuple[int, ...]) -> Self:
        """Return the scalar scenario at `index` of the broadcast arrays."""
        shape = self.shape
        return self.replace_unchecked(
            {key: float(np.broadcast_to(array, shape)[index]) for key, array in self._get_arrays().items()}
        )

    def select_points(self, indices: NDArray[np.intp]) -> Self:
        """Return a one-dimensional scenario of the elements at `indices` of the flattened, broadcast arrays."""
        shape = self.shape
        return self.replace_unchecked(
            {key: np.broadcast_to(array, shape).flat[indices] for key, array in self._get_arrays().items()}
        )

    def require_scalar(self, purpose: str) -> None:
        """Raise InputError if any value is an array. `purpose` is the subject of the message."""
        if arrays := self._get_arrays():
            keys = join_messages(map(Key, arrays), ", ", "and")
            raise InputError(t"{purpose} takes single values, not the array in {keys}.")

    def _parse_value(self, definition: Parameter, raw_value: Any) -> Any:
        """Return the validated value to store for `raw_value`. The public subclass also reads files."""
        return definition.parse(raw_value)

    def _collect_implied_changes(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the changes that newly loaded data implies, such as the duration of ephemerides."""
        implied: dict[str, Any] = {}
        for key, value in values.items():
            if PARAMETERS[key].is_data and value is not INHERIT and value is not self[key]:
                implied |= PARAMETERS[key].get_implied_changes(value)
        return implied

    def _get_arrays(self) -> dict[str, Array]:
        return {key: value for key, value in self._values.items() if isinstance(value, np.ndarray)}

    def _validate_shapes(self) -> None:
        try:
            _ = self.shape
        except ValueError:
            shapes = join_messages(
                (t"{Key(key)} {array.shape}" for key, array in self._get_arrays().items()), ", ", "and"
            )
            raise InputError(t"The shapes of {shapes} do not broadcast together.", "inconsistent_parameters") from None


def _is_equal(first: Any, second: Any) -> bool:
    if first is INHERIT or second is INHERIT:
        return first is second
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    return first is second or first == second
