"""Parameter keys by role: sending terminal, receiving terminal, link and mission."""

from collections.abc import Collection

from oisl_core.scenario.parameters import LOCAL_PARAMETERS, PARAMETERS, TERMINAL_GROUPS
from oisl_core.scenario.scenario import Scenario


def _get_group_keys(*groups: str) -> tuple[str, ...]:
    return tuple(key for key, definition in LOCAL_PARAMETERS.items() if definition.group in groups)


# The path and its targets, which belong to neither terminal.
PATH_KEYS = tuple(key for key in _get_group_keys("link") if key != "link.direction")
# Every terminal has all of these, since it both sends and receives.
TERMINAL_KEYS = _get_group_keys(*TERMINAL_GROUPS)
# A direction takes these from the receiving terminal. In acquisition the sender scans and the receiver stares.
RECEIVER_KEYS = (*_get_group_keys("rx"), "acquisition.sensitivity")
SENDER_KEYS = tuple(key for key in TERMINAL_KEYS if key not in RECEIVER_KEYS)
# A preset includes relay.optimize, since a real laser's wavelength is fixed. Only the paper's omits propagation delay.
PRESET_KEYS = (*PATH_KEYS, *TERMINAL_KEYS, "relay.optimize", "relay.propagation")

TARGET_KEYS = ("link.outage_target", "link.required_margin")
PLATFORM_KEYS = _get_group_keys("platform")
# These are in the orbit and relay groups, but describe the terminal.
TERMINAL_LIMIT_KEYS = ("orbit.min_look", "orbit.max_look", "orbit.max_slew", "orbit.max_range", "orbit.sun_exclusion")
_NETWORK_TERMINAL_KEYS = (*TERMINAL_LIMIT_KEYS, "relay.optimize", "relay.acquisition", "relay.acquisition_time")
# Like the defaults, these values specify no terminal limit: a disabled limit, and a typed acquisition time.
_UNSPECIFIED_VALUES = (None, "typed")
# The requirements and operating conditions of a design, as opposed to its terminal.
MISSION_KEYS = (
    "link.range",
    "link.transverse_speed",
    *TARGET_KEYS,
    *PLATFORM_KEYS,
    *(key for key in _get_group_keys("orbit", "network", "relay", "review") if key not in _NETWORK_TERMINAL_KEYS),
)


def copy_parameter_values(source: Scenario, keys: Collection[str], target: Scenario) -> Scenario:
    """Return `target` with the values and display units that `source` has for `keys`."""
    values = {key: value for key, value in source.stored_values.items() if key in keys}
    units = {key: unit for key, unit in source.units.items() if key in keys}
    return target.replace(values).with_units(units)


def apply_mission(mission: Scenario, design: Scenario) -> Scenario:
    """Return the terminal of `design` with the range, targets, platform, orbits and requirements of `mission`.

    A limit that the terminal does not specify comes from `mission`. The platform does only if it uses a spectrum.
    """
    unspecified_keys = [
        key for key in _NETWORK_TERMINAL_KEYS if design[key] in (PARAMETERS[key].default, *_UNSPECIFIED_VALUES)
    ]
    keys = {*MISSION_KEYS, *unspecified_keys}
    if mission["pointing.law"] != "spectrum":
        keys -= set(PLATFORM_KEYS)
    return copy_parameter_values(mission, keys, design)
