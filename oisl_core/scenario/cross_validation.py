"""Validation of the constraints between parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from oisl_core.errors import InputError
from oisl_core.messages import Key, Message, Option, join_messages
from oisl_core.orbits.catalogue import MAX_SATELLITES
from oisl_core.physics.constants import LIGHT_SPEED_M_S
from oisl_core.physics.optics.beam import compute_beam_product
from oisl_core.scenario.parameters import TOLERANCES, get_number_parameter

_MAX_DIVERGENCE_RAD = 1.0


class _ConstraintError(InputError):
    default_code = "inconsistent_parameters"


@dataclass(frozen=True)
class _UpperBoundRule:
    """The constraint that `key` is at most `factor` times `other_key`, and its `reason`."""

    key: str
    other_key: str
    reason: str
    factor: float = 1.0


_UPPER_BOUND_RULES = (
    _UpperBoundRule(
        "relay.distance", "relay.orbit_radius", "two satellites on one orbit are at most its diameter apart", 2
    ),
    _UpperBoundRule("relay.frequency_min", "relay.frequency_max", "the band would be empty"),
    _UpperBoundRule("relay.divergence_min", "relay.divergence_max", "the search interval would be empty"),
)


def validate_rules(values: Mapping[str, Any]) -> None:
    """Raise InputError if `values`, by stored key, are inconsistent."""
    _validate_record(values)
    _validate_orbits(values)
    TOLERANCES.validate_names(values["link.tolerances"], values["link.losses"])
    _validate_beam(values)
    for rule in _UPPER_BOUND_RULES:
        _validate_upper_bound(values, rule)


def validate_partner_rules(values: Mapping[str, Any]) -> None:
    """Raise InputError if the partner's `values`, given under the local keys, are inconsistent."""
    _validate_record(values, "partner.")
    _validate_beam(values, "partner.")


def _validate_record(values: Mapping[str, Any], prefix: str = "") -> None:
    if values["pointing.law"] == "record" and values["pointing.record"] is None:
        raise _build_missing_data_error(f"{prefix}pointing.law", "record", f"{prefix}pointing.record")


def _build_missing_data_error(choice_key: str, option: str, data_key: str) -> InputError:
    setting = t"{Key(choice_key)} = {Option(choice_key, option)}"
    return _ConstraintError(t"{setting} needs data in {Key(data_key)}: load a file first.")


def _validate_orbits(values: Mapping[str, Any]) -> None:
    for source, data_key in (("catalogue", "orbit.catalogue"), ("ephemeris", "orbit.ephemerides")):
        if values["orbit.source"] == source and values[data_key] is None:
            raise _build_missing_data_error("orbit.source", source, data_key)
    min_elevation, max_elevation = values["orbit.min_look"], values["orbit.max_look"]
    if min_elevation is not None and max_elevation is not None and np.any(min_elevation > max_elevation):
        minimum, maximum = (get_number_parameter(key).reference for key in ("orbit.min_look", "orbit.max_look"))
        raise _ConstraintError(t"{minimum} is above {maximum}, so nothing is in view.")
    satellite_count = np.max(values["orbit.planes"] * values["orbit.per_plane"])
    if satellite_count > MAX_SATELLITES:
        raise InputError(
            t"{Key('orbit.planes')} × {Key('orbit.per_plane')} is {satellite_count:.0f} satellites. "
            t"Allowed: at most {MAX_SATELLITES}.",
            "limit_exceeded",
        )


def _validate_beam(values: Mapping[str, Any], prefix: str = "") -> None:
    def compute_max_divergence(frequency_hz: Any, m_squared: Any, waist_m: Any) -> float:
        return float(np.max(compute_beam_product(LIGHT_SPEED_M_S / frequency_hz, m_squared) / waist_m))

    if values["tx.beam"] != "waist":
        return
    frequency, quality, waist = values["tx.frequency"], values["tx.m_squared"], values["tx.waist"]
    # The extremes give an upper bound, which avoids broadcasting most arrays.
    if compute_max_divergence(np.min(frequency), np.max(quality), np.min(waist)) <= _MAX_DIVERGENCE_RAD:
        return
    divergence_rad = compute_max_divergence(frequency, quality, waist)
    if divergence_rad > _MAX_DIVERGENCE_RAD:
        keys = join_messages((Key(f"{prefix}tx.{name}") for name in ("waist", "frequency", "m_squared")), ", ", "and")
        raise _ConstraintError(
            t"{keys} give a divergence of {divergence_rad:.3g} rad. Allowed: at most {_MAX_DIVERGENCE_RAD:g} rad."
        )


def _validate_upper_bound(values: Mapping[str, Any], rule: _UpperBoundRule) -> None:
    bounded, others = np.broadcast_arrays(values[rule.key], values[rule.other_key])
    is_violated = bounded > rule.factor * others
    if is_violated.any():
        value, other = bounded[is_violated][0], others[is_violated][0]
        limit = get_number_parameter(rule.key).quantity.format_value(rule.factor * other, 7)
        raise _ConstraintError(
            t"{_format_setting(rule.key, value)} does not fit {_format_setting(rule.other_key, other)}: {rule.reason}. "
            t"Allowed: at most {limit}."
        )


def _format_setting(key: str, value: float) -> Message:
    definition = get_number_parameter(key)
    return t"{definition.reference} = {definition.quantity.format_value(value, 7)}"
