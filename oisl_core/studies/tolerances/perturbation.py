"""A one-way link with its toleranced parameters perturbed, as a scenario that the other studies can evaluate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.parameters import TOLERANCES
from oisl_core.scenario.partner import resolve_tolerance_inheritance
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import Rows
from oisl_core.scenario.tolerance import Tolerance
from oisl_core.scenario.tolerance_table import find_losses_by_name
from oisl_core.scenario.tracking import uses_tracking_sensor
from oisl_core.studies.terminal.modes import ModeIndex, ModeTable, get_rate_control

# These keys do not affect the gain statistics, which are costly to compute. Only speed depends on this list.
_DATA_PATH_LEVEL_KEYS = ("rx.efficiency", "rx.sensitivity", "rx.threshold", "rx.implementation_loss", "rx.noise_figure")
# Nor do these, unless a quadrant detector converts the irradiance into jitter.
_IRRADIANCE_KEYS = ("tx.power", "tx.efficiency", "tx.wavefront_error", "link.transmission", "link.other_losses")


def get_tolerances(scenario: Scenario) -> list[Tolerance]:
    """Return the rows of the scenario's table of tolerances."""
    return list(_parse_tolerances_cached(scenario["link.tolerances"]))


# One page parses the same few tables about twenty times.
_parse_tolerances_cached = lru_cache(maxsize=32)(TOLERANCES.parse_tolerances)


def get_nominal_value(scenario: Scenario, tolerance: Tolerance) -> Array | None:
    """Return the nominal value of the toleranced parameter or loss, or None if the parameter is off."""
    if tolerance.is_on_loss:
        losses = scenario["link.losses"]
        assert losses
        return np.asarray(losses.columns["loss"][find_losses_by_name(losses, tolerance.name)[0]])
    return None if scenario[tolerance.name] is None else scenario.get_array(tolerance.name)


def is_tolerance_active(scenario: Scenario, tolerance: Tolerance) -> bool:
    """Return whether the models of a one-way `scenario` use the toleranced parameter."""
    if tolerance.is_on_loss:
        return True
    if tolerance.name == "rx.sensitivity" and _has_explicit_sensitivities(scenario):
        return True
    return scenario.is_applicable(tolerance.name) and scenario[tolerance.name] is not None


def _has_explicit_sensitivities(scenario: Scenario) -> bool:
    modes = scenario["rx.modes"]
    if not modes or not get_rate_control(scenario).has_modes:
        return False
    return not np.isnan(modes.columns["sensitivity"]).all()


def affects_only_power_level(scenario: Scenario, tolerance: Tolerance) -> bool:
    """Return whether `tolerance` only shifts the margin: it does not affect the gain statistics, so it is cheap.

    The response surface has no products of such a tolerance with any other.
    """
    if tolerance.name in _DATA_PATH_LEVEL_KEYS or _is_on_receiver_loss(scenario, tolerance):
        return True
    return (tolerance.is_on_loss or tolerance.name in _IRRADIANCE_KEYS) and not uses_tracking_sensor(scenario)


def split_by_cost(scenario: Scenario, tolerances: Sequence[Tolerance]) -> tuple[list[Tolerance], list[Tolerance]]:
    """Return the costly `tolerances`, and those for which `affects_only_power_level` holds, each in order."""
    cheap = [tolerance for tolerance in tolerances if affects_only_power_level(scenario, tolerance)]
    return [tolerance for tolerance in tolerances if tolerance not in cheap], cheap


def _is_on_receiver_loss(scenario: Scenario, tolerance: Tolerance) -> bool:
    losses = scenario["link.losses"]
    if not (tolerance.is_on_loss and losses):
        return False
    return bool(losses.columns["location"][find_losses_by_name(losses, tolerance.name)[0]] == "receiver")


@dataclass(frozen=True)
class PerturbedLink:
    """A link with some parameters perturbed.

    `scenario` has no tolerances and the nominal design's mode. `other_modes_db` is the margin that its most sensitive
    mode would add, and is 0 for a receiver with no modes.
    """

    scenario: Scenario
    other_modes_db: Array


def perturb_link(scenario: Scenario, changes: Mapping[Tolerance, Array], mode: ModeIndex | None) -> PerturbedLink:
    """Return a one-way `scenario` with each tolerance in `changes` at its change, which may be an array.

    `mode` is the nominal design's index in the mode table, or None if it has no modes.
    """
    perturbed = resolve_tolerance_inheritance(scenario).replace_unchecked(_compute_perturbed_values(scenario, changes))
    if mode is None:
        return PerturbedLink(perturbed, np.asarray(0.0))
    mode_table = ModeTable(
        perturbed, sensitivity_factor=perturbed.get_array("rx.sensitivity") / scenario.get_array("rx.sensitivity")
    )
    receiver = mode_table.build_receiver(mode)
    fixed_mode_changes = {
        "rx.model": "datasheet",
        "rx.rate_control": "fixed",
        "rx.sensitivity": _unwrap_scalar(receiver.sensitivity_w),
        "rx.bit_rate": _unwrap_scalar(receiver.bit_rate_bps),
        "rx.code_rate": _unwrap_scalar(receiver.code_rate),
    }
    other_modes_db = 10 * np.log10(receiver.sensitivity_w / mode_table.sensitivities_w.min(axis=0))
    return PerturbedLink(perturbed.replace_unchecked(fixed_mode_changes), other_modes_db)


def _unwrap_scalar(value: Array) -> Array | float:
    """Return a 0-d `value` as a float, because a scenario treats any NumPy array as an array of points."""
    return float(value) if np.ndim(value) == 0 else value


def _compute_perturbed_values(scenario: Scenario, changes: Mapping[Tolerance, Array]) -> dict[str, object]:
    values: dict[str, Array] = {}
    losses = scenario["link.losses"]
    losses_db = losses.columns["loss"].copy() if losses else np.empty(0)
    extra_loss_db = np.asarray(0.0)
    receiver_gains = []
    for tolerance, change in changes.items():
        nominal = get_nominal_value(scenario, tolerance)
        assert nominal is not None
        value = tolerance.apply_deviation(nominal, change)
        if not tolerance.is_on_loss:
            values[tolerance.name] = value
        elif value.ndim == 0:
            losses_db[find_losses_by_name(losses, tolerance.name)] = value
        elif _is_on_receiver_loss(scenario, tolerance) and uses_tracking_sensor(scenario):
            # Like rx.efficiency, and unlike link.other_losses, this loss does not affect a tracking sensor.
            receiver_gains.append(10 ** ((nominal - value) / 10))
        else:
            # A table cell cannot hold an array. A named loss has the same effect as link.other_losses.
            extra_loss_db = extra_loss_db + value - nominal
    for gain in receiver_gains:
        values["rx.efficiency"] = values.get("rx.efficiency", scenario.get_array("rx.efficiency")) * gain
    values["link.other_losses"] = (
        values.get("link.other_losses", scenario.get_array("link.other_losses")) + extra_loss_db
    )
    return {
        **{key: _unwrap_scalar(value) for key, value in values.items()},
        "link.losses": Rows({**losses.columns, "loss": losses_db}) if losses else None,
        "link.tolerances": None,
    }
