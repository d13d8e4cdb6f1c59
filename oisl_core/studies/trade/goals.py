"""The look-up of link results by name, and the solver's goals for them."""

import math
from dataclasses import dataclass

import numpy as np

from oisl_core.errors import InputError, find_closest_match, quote_input
from oisl_core.messages import Key
from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings
from oisl_core.scenario import units as u
from oisl_core.scenario.parsing import find_unit, parse_quantity
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import LINK_FIELDS, Link
from oisl_core.studies.link.sweep import SAMPLED_RESULTS
from oisl_core.studies.results import Field
from oisl_core.text_formatting import lowercase_label

FADE_RESULTS = ("fade_rate_hz", "mean_fade_s")
# The results that are compared with the required margin, and so count only with tracking lock.
MARGIN_RESULTS = ("margin_db", "two_way_margin_db")

# The suffix of a result's name, by quantity. It is optional in user input.
_UNIT_SUFFIXES = {
    u.LENGTH: "_m",
    u.ANGLE: "_rad",
    u.ORBIT_ANGLE: "_rad",
    u.DATA_RATE: "_bps",
    u.DECIBELS: "_db",
    u.POWER_LEVEL: "_dbm",
    u.IRRADIANCE: "_w_m2",
    u.FREQUENCY: "_hz",
    u.EVENT_RATE: "_hz",
    u.TIME: "_s",
}
_FULL_NAMES = {
    **{name.removesuffix(_UNIT_SUFFIXES.get(field.quantity, "")): name for name, field in LINK_FIELDS.items()},
    "rate": "average_rate_bps",
    "ber": "average_ber",
}
# A value of the first quantity may be entered in the units of the second.
_INPUT_QUANTITIES = {u.NUMBER: u.FRACTION, u.POWER_LEVEL: u.POWER}
# Replaces the infinite logarithm of a result that is 0 or ∞. No ratio of two floats has a larger one.
_MAX_LOG_RATIO = 2000.0

# A goal's default value is that of the parameter that sets a target for the result, or else a typical value of
# the result, or else a typical value of its quantity.
_TARGET_KEYS = {
    "margin_db": "link.required_margin",
    "two_way_margin_db": "link.required_margin",
    "outage": "link.outage_target",
    "adverse_outage": "link.outage_target",
    "average_ber": "rx.target_ber",
}
_DEFAULT_TARGETS_BY_RESULT = {
    "mean_fade_s": 1e-3,
    "dwell_s": 1e-3,
    "scan_time_s": 60.0,
    "mean_acquisition_s": 30.0,
    "acquisition_probability": 0.95,
    "closing_probability": 0.95,
    "mode_kept_probability": 0.95,
    "three_sigma_margin_db": 0.0,
    "two_way_three_sigma_margin_db": 0.0,
    "rss_margin_db": 0.0,
    "tracking_margin_db": 3.0,
    "tracking_noise_rad": 1e-7,
    "adverse_margin_db": 0.0,
}
_DEFAULT_TARGETS_BY_QUANTITY = {
    u.DATA_RATE: 1e10,
    u.ANGLE: 1e-5,
    u.IRRADIANCE: 1e-4,
    u.POWER_LEVEL: 0.0,
    u.EVENT_RATE: 1 / 3600,
    u.ORBIT_ANGLE: math.pi / 4,
    u.FREQUENCY: 100.0,
}


def find_result_field(name: str) -> Field:
    """Return the link result called `name`, with or without its unit suffix. Raise InputError if there is none."""
    normalized = name.strip().lower()
    full_name = _FULL_NAMES.get(normalized, normalized)
    if full_name in LINK_FIELDS:
        return LINK_FIELDS[full_name]
    suggestion = find_closest_match(normalized, [*LINK_FIELDS, *_FULL_NAMES])
    hint = (
        f"Did you mean {_FULL_NAMES.get(suggestion, suggestion)}?"
        if suggestion
        else f"The results are {', '.join(LINK_FIELDS)}."
    )
    raise InputError(f"There is no result {quote_input(name)}. {hint}", "unknown_result")


def require_result(scenario: Scenario, name: str) -> float:
    """Return the result `name` of a single link. Raise InputError if the selected models do not provide it."""
    value = getattr(Link(scenario), name)
    if value is None:
        field = LINK_FIELDS[name]
        raise InputError(
            t"This link has no {lowercase_label(field.label)}, which needs {field.prerequisite}.",
            "missing_prerequisite",
        )
    return value


def parse_result_value(field: Field, text: str, default_unit: u.Unit | None) -> float:
    """Parse `text` as a value of `field`, in SI. Raise InputError, naming the result, if it is invalid.

    A bare number takes `default_unit`. A ratio may be entered in % or dB, and a power level in watts.
    """
    try:
        value = _parse_value(field.quantity, text, default_unit)
        if not math.isfinite(value):
            raise InputError("this is not a finite value")
    except InputError as cause:
        raise InputError(
            t"{Key(field.name, field.label)} = {quote_input(text)}: {cause}.", cause.diagnostic.code
        ) from None
    return float(value)


def _parse_value(quantity: u.Quantity, text: str, default_unit: u.Unit | None) -> float:
    input_quantity = _INPUT_QUANTITIES.get(quantity, quantity)
    number, symbol = parse_quantity(text, input_quantity)
    if not symbol:
        if default_unit is None and quantity.needs_unit:
            raise InputError("it needs a unit", "invalid_unit")
        return (default_unit or quantity.si).to_si(number)
    unit = find_unit(symbol, input_quantity)
    if input_quantity is not u.POWER:
        return unit.to_si(number)
    # A power result is stored in dBm. Input in dBm skips the conversion to watts, which would round it.
    dbm = u.POWER.get_unit("dBm")
    if unit == dbm:
        return number
    return dbm.from_si(unit.to_si(number))


@dataclass(frozen=True)
class Goal:
    """A goal for the link result named `result`. `relation` is '=' for the target `value` in SI, 'max' or 'min'."""

    result: str
    relation: str
    value: float = 0.0

    @property
    def field(self) -> Field:
        """The declaration of the goal's result."""
        return LINK_FIELDS[self.result]

    @property
    def has_plateaus(self) -> bool:
        """Whether the result is often flat at its optimum, as a probability or a limited two-way result is."""
        return self.field.is_two_way or self.is_monte_carlo

    @property
    def is_monte_carlo(self) -> bool:
        """Whether the result is a Monte Carlo probability, which changes in small, noisy steps."""
        return self.result in SAMPLED_RESULTS

    @property
    def requires_lock(self) -> bool:
        """Whether the goal is a target or a maximum of the margin, which only a link with tracking lock can meet."""
        return self.result in MARGIN_RESULTS and self.relation != "min"

    def __str__(self) -> str:
        return f"{lowercase_label(self.field.label)} {self.relation} {self.field.quantity.format_value(self.value, 6)}"

    @suppress_float_warnings
    def compute_excess(self, values: Array) -> Array:
        """Return the excess of `values` over the goal's value.

        That is the logarithm of their ratio. For a result in dB, or a goal that is not positive, it is the difference.
        """
        if self.field.is_in_db or self.value <= 0:
            return values - self.value
        return np.clip(np.log(values / self.value), -_MAX_LOG_RATIO, _MAX_LOG_RATIO)


def get_default_target(scenario: Scenario, result: str) -> float:
    """Return the default target for `result`: the scenario's own, or else a typical value."""
    if result in _TARGET_KEYS:
        return float(scenario[_TARGET_KEYS[result]])
    if result in _DEFAULT_TARGETS_BY_RESULT:
        return _DEFAULT_TARGETS_BY_RESULT[result]
    return _DEFAULT_TARGETS_BY_QUANTITY.get(LINK_FIELDS[result].quantity, 1.0)


def parse_goal(target: str | None, maximize: str | None, minimize: str | None) -> Goal:
    """Parse the goal from the argument that is given: `target` is RESULT=VALUE, and the others are result names."""
    if target is not None:
        return _parse_target(target)
    if maximize is not None:
        return Goal(find_result_field(maximize).name, "max")
    return Goal(find_result_field(minimize or "").name, "min")


def _parse_target(target: str) -> Goal:
    name, equals, text = target.partition("=")
    if not equals:
        raise InputError(f"{quote_input(target)} is not of the form RESULT=VALUE, as in margin_db=3dB.")
    field = find_result_field(name)
    # A name with a unit suffix gives the unit of a bare number.
    default_unit = field.quantity.si if name.strip() == field.name else None
    return Goal(field.name, "=", parse_result_value(field, text, default_unit))
