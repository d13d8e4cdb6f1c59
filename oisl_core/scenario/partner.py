"""Two-terminal designs, and the one-way scenario of each of their directions."""

from typing import Any, Literal

from oisl_core.messages import Key, Message, Option
from oisl_core.scenario.choice_map import ChoiceMap
from oisl_core.scenario.parameters import PARAMETERS, PARTNER_KEYS
from oisl_core.scenario.partner_tolerances import (
    find_active_rows,
    find_reverse_rows,
    get_active_tolerances,
    get_local_tolerances,
    get_one_way_tolerances,
    get_toleranced_keys,
    import_tolerances_as_partner,
    swap_tolerances,
)
from oisl_core.scenario.roles import RECEIVER_KEYS, SENDER_KEYS
from oisl_core.scenario.scenario import INHERIT, ReverseState, Scenario
from oisl_core.scenario.tracking import has_quadrant_sensor

Direction = Literal["out", "back"]
DIRECTIONS: tuple[Direction, Direction] = ("out", "back")
_OPPOSITE = ChoiceMap[Direction]("link.direction", {"out": "back", "back": "out"})
# In each direction, the keys whose values come from the partner.
_PARTNER_SIDE_KEYS = {"out": frozenset(RECEIVER_KEYS), "back": frozenset(SENDER_KEYS)}
# Local key -> partner's key, for stored keys only.
_STORED_KEYS = {
    local_key: key for local_key, key in PARTNER_KEYS.items() if PARAMETERS[local_key].stored_key == local_key
}
# The opposite direction's keys that determine the power on the sending terminal's tracking sensor.
_SENSOR_POWER_KEYS = frozenset(
    (*(key for key in SENDER_KEYS if PARAMETERS[key].group != "acquisition"), "rx.radius", "rx.diameter")
)
# The keys that determine a terminal's sensor noise at a given power.
_SENSOR_NOISE_KEYS = frozenset(
    (*(key for key in SENDER_KEYS if PARAMETERS[key].group == "tracking"), "pointing.law", "platform.max_frequency")
) - {"tracking.noise"}


def resolve_one_way(design: Scenario) -> Scenario:
    """Return the scenario of the selected direction: the sender's values, the receiver's values, and no partner.

    With a quadrant detector, its partner keys hold the opposite direction's values. Replacing a key in it has the same
    effect as replacing `get_design_key` in `design`. A scenario with no partner is returned unchanged.
    """
    if not design.has_partner:
        return design
    partner_side_keys = _PARTNER_SIDE_KEYS[design["link.direction"]]
    values = {local_key: design[key] for local_key, key in _STORED_KEYS.items() if local_key in partner_side_keys}
    tolerances = get_one_way_tolerances(design, partner_side_keys, _get_coupled_keys(design))
    reverse_state = _build_reverse_state(design, partner_side_keys)
    one_way = remove_partner(design).replace_unchecked(values).with_reverse_state(reverse_state)
    # The tolerances come last: before the reverse state, a row under a partner key would imply a partner.
    return one_way.replace_unchecked({"link.tolerances": tolerances})


def _build_reverse_state(design: Scenario, partner_side_keys: frozenset[str]) -> ReverseState:
    """Return the opposite direction's values, except those that the partner inherits from the selected direction."""
    stored_values = design.stored_values
    values = {
        key: stored_values[local_key if local_key in partner_side_keys else key]
        for local_key, key in _STORED_KEYS.items()
        if local_key in partner_side_keys or key in stored_values
    }
    toleranced_keys = get_toleranced_keys(design)
    shared_keys = (PARTNER_KEYS[local_key] for local_key in toleranced_keys & partner_side_keys)
    return ReverseState(
        values, tuple(key for key in shared_keys if key not in stored_values and key not in toleranced_keys)
    )


def _get_coupled_keys(design: Scenario) -> frozenset[str]:
    """Return the opposite direction's local keys that affect the selected direction through a tracking sensor."""
    is_partner_sending = design["link.direction"] == "back"
    if has_quadrant_sensor(design, partner=is_partner_sending):
        return _SENSOR_POWER_KEYS
    return _SENSOR_NOISE_KEYS if has_quadrant_sensor(design, partner=not is_partner_sending) else frozenset()


def reverse_one_way(scenario: Scenario) -> Scenario:
    """Return the opposite direction of a one-way `scenario` that has a quadrant detector, without tolerances.

    If the two directions are identical because there is no partner, return `scenario` itself.
    """
    if not scenario.is_one_way:
        return scenario
    return scenario.replace_unchecked(_get_swapped_values(scenario) | {"link.tolerances": None})


def resolve_tolerance_inheritance(scenario: Scenario) -> Scenario:
    """Return a one-way `scenario` in which a toleranced value is inherited only if both terminals share its row."""
    if not scenario.is_one_way:
        return scenario
    own_values = {key: scenario[key] for key in get_toleranced_keys(scenario) if PARAMETERS[key].local_key}
    return scenario.replace_unchecked(own_values | dict.fromkeys(scenario.shared_tolerance_keys, INHERIT))


def find_active_tolerance_rows(design: Scenario) -> list[int]:
    """Return the row index in the table of `design` for each tolerance of its one-way scenario."""
    if design.is_one_way:
        return list(range(len(design["link.tolerances"] or ())))
    partner_side_keys = _PARTNER_SIDE_KEYS[design["link.direction"]]
    reverse_indices = find_reverse_rows(design, partner_side_keys, _get_coupled_keys(design))
    return find_active_rows(design, partner_side_keys) + reverse_indices


def select_direction(design: Scenario, direction: Direction) -> Scenario:
    """Return `design` with `direction` selected."""
    return design.replace_unchecked({"link.direction": direction})


def reverse_direction(design: Scenario) -> Scenario:
    """Return `design` with the opposite direction selected."""
    return select_direction(design, _OPPOSITE.select(design))


def split_directions(design: Scenario) -> list[Scenario]:
    """Return `design` in the directions `out` and `back`, or only `design` if it has no partner."""
    return [select_direction(design, direction) for direction in DIRECTIONS] if design.has_partner else [design]


def with_partner[T: Scenario](scenario: T, other: Scenario) -> T:
    """Return `scenario` with the local terminal of `other`, and its tolerances, as partner. Its link is ignored."""
    values = {key: other[local_key] for local_key, key in _STORED_KEYS.items()}
    return scenario.replace(values | {"link.tolerances": import_tolerances_as_partner(scenario, other)})


def remove_partner(design: Scenario) -> Scenario:
    """Return `design` with a copy of the local terminal as the partner terminal."""
    if not design.has_partner:
        return design
    unset = dict.fromkeys(design.partner_keys, INHERIT)
    return design.replace_unchecked({**unset, "link.direction": "out", "link.tolerances": get_local_tolerances(design)})


def extract_partner_terminal(design: Scenario) -> Scenario:
    """Return a scenario with no partner whose local terminal is the partner terminal of `design`."""
    values = {local_key: design[key] for local_key, key in _STORED_KEYS.items()}
    return remove_partner(design).replace_unchecked(
        values | {"link.tolerances": get_active_tolerances(design, PARTNER_KEYS)}
    )


def swap_terminals(design: Scenario) -> Scenario:
    """Return `design` with the two terminals exchanged. An inherited partner value stays inherited."""
    return design.replace_unchecked(_get_swapped_values(design) | {"link.tolerances": swap_tolerances(design)})


def _get_swapped_values(design: Scenario) -> dict[str, Any]:
    """Return the changes that exchange each partner key that is set with its local key."""
    changes: dict[str, Any] = {}
    for key in design.partner_keys:
        local_key = PARAMETERS[key].local_key
        changes[local_key], changes[key] = design[key], design[local_key]
    return changes


def get_design_key(design: Scenario, key: str) -> str:
    """Return the key of `design` that controls `key` in the one-way scenario of its selected direction."""
    is_partner_side = design.has_partner and key in _PARTNER_SIDE_KEYS[design["link.direction"]]
    return PARTNER_KEYS[key] if is_partner_side else key


def has_effect(design: Scenario, key: str) -> bool:
    """Return whether `key` can affect the link in the selected direction, under both terminals' choices.

    A local parameter can if the local terminal uses it, or if the partner inherits and uses it. A quadrant detector
    also couples some keys of the opposite direction to this one.
    """
    if _has_direct_effect(design, key):
        return True
    local_key = PARAMETERS[key].local_key or key
    is_coupled = local_key == "tracking.sensor" or local_key in _get_coupled_keys(design)
    return is_coupled and _has_direct_effect(reverse_direction(design), key)


def _has_direct_effect(design: Scenario, key: str) -> bool:
    """Return whether the selected direction's sender, receiver or path uses `key`."""
    definition = PARAMETERS[key]
    local_key = definition.local_key or key
    if local_key not in PARTNER_KEYS:
        return design.is_applicable(key)
    is_partner_side = local_key in _PARTNER_SIDE_KEYS[design["link.direction"]]
    if definition.local_key:
        return is_partner_side and design.is_applicable(key)
    if not is_partner_side:
        return design.is_applicable(key)
    return design.is_inherited(PARTNER_KEYS[local_key]) and design.is_applicable(PARTNER_KEYS[local_key])


def has_effect_in_any_direction(design: Scenario, key: str) -> bool:
    """Return whether `key` can affect the link in at least one direction."""
    return any(has_effect(select_direction(design, direction), key) for direction in DIRECTIONS)


def explain_no_effect(design: Scenario, key: str) -> Message:
    """Return a message that explains why `key` has no effect in the selected direction, or '' if it has one."""
    if has_effect(design, key):
        return ""
    if not design.is_applicable(key):
        return design.explain_inapplicable(key)
    direction = Option("link.direction", design["link.direction"])
    return (
        t"{Key(key)} has no effect on this direction, while {Key('link.direction')} is {direction}. "
        t"It affects the opposite direction and the two-way results."
    )
