"""One-at-a-time sensitivity of a result to each parameter."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.parameters import PARAMETERS, get_number_parameter
from oisl_core.scenario.partner import get_design_key, resolve_one_way
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import Rows
from oisl_core.scenario.units import DECIBELS
from oisl_core.studies.link.analysis import LINK_FIELDS, Link, Links
from oisl_core.studies.link.modes import get_result_directions, has_mode_transitions
from oisl_core.studies.progress import Progress
from oisl_core.studies.terminal.terminals import Terminals
from oisl_core.studies.tolerances.perturbation import get_tolerances
from oisl_core.studies.trade.parameter_effects import ONE_WAY_RESULTS

# The values at a low and a high limit.
LowHigh = tuple[float, float]


@dataclass(frozen=True)
class ParameterSensitivity:
    """A parameter's low and high value, and the result at each."""

    key: str
    limits: LowHigh
    results: LowHigh


def compute_default_limits(parameter: Number, value: float, fraction: float) -> LowHigh:
    """Return `value` minus and plus `fraction` of itself, clipped to the bounds of `parameter`.

    A value in dB changes by that fraction of the power, and a value of 0 by that fraction of its typical maximum.
    """
    if parameter.quantity is DECIBELS:
        step = float(10 * np.log10(1 + fraction))
    elif value:
        step = fraction * abs(value)
    else:
        _, typical_max = parameter.span or parameter.bounds
        step = fraction * typical_max
    if parameter.is_integer:
        step = max(round(step), 1)
    low, high = np.clip([value - step, value + step], *parameter.bounds).tolist()
    return low, high


def compute_tolerance_limits(design: Scenario) -> dict[str, LowHigh]:
    """Return the low and the high value of each toleranced parameter, by stored key."""
    limits = {}
    for tolerance in get_tolerances(design):
        if tolerance.is_on_loss or design[tolerance.name] is None:
            continue
        parameter = get_number_parameter(tolerance.name)
        values = np.array(tolerance.compute_limit_values(design.get_array(tolerance.name)))
        if parameter.alias:
            values = parameter.alias.to_stored(values)
        low, high = sorted(np.clip(values, *get_number_parameter(parameter.stored_key).bounds).tolist())
        limits[parameter.stored_key] = (low, high)
    return limits


def compute_sensitivities(
    scenario: Scenario,
    varied_parameters: Iterable[Number],
    result: str,
    fraction: float,
    custom_limits: Mapping[str, LowHigh],
    progress: Progress,
) -> list[ParameterSensitivity]:
    """Return the sensitivity of `result` to each of the `varied_parameters`.

    `custom_limits` has the user's limits by key. The other parameters change by `fraction` of their value.
    If `requires_fixed_mode` is true, each direction keeps its nominal mode.
    """
    is_mode_fixed = requires_fixed_mode(scenario, result)
    directions = get_result_directions(scenario, result)
    modes = [int(Terminals(design).mode_index) if has_mode_transitions(design) else None for design in directions]
    parameters = list(varied_parameters)
    sensitivities = []
    for index, parameter in enumerate(parameters):
        progress(index / len(parameters))
        limits = custom_limits.get(parameter.key) or compute_default_limits(
            parameter, scenario[parameter.key], fraction
        )
        if is_mode_fixed:
            at_low, at_high = (
                _evaluate_in_fixed_modes(directions, modes, scenario.replace_unchecked({parameter.key: limit}), result)
                for limit in limits
            )
        else:
            at_low, at_high = getattr(
                Links(scenario.replace_unchecked({parameter.key: np.array(limits)})), result
            ).tolist()
        sensitivities.append(ParameterSensitivity(parameter.key, limits, results=(at_low, at_high)))
    return sensitivities


def requires_fixed_mode(design: Scenario, result: str) -> bool:
    """Return whether `result` worsens at a faster mode, so that a mode change would dominate its sensitivity."""
    return LINK_FIELDS[result].worsens_at_faster_mode and any(
        map(has_mode_transitions, get_result_directions(design, result))
    )


def _evaluate_in_fixed_modes(
    directions: list[Scenario], modes: list[int | None], perturbed: Scenario, result: str
) -> float:
    """Return `result` for `perturbed`, with each of the nominal `directions` in its mode, if that is not None."""
    name = ONE_WAY_RESULTS.get(result, result)
    cases = zip(directions, get_result_directions(perturbed, result), modes, strict=True)
    return min(getattr(Link(_fix_mode(before, after, mode)), name) for before, after, mode in cases)


def _fix_mode(design: Scenario, perturbed: Scenario, mode: int | None) -> Scenario:
    """Return `perturbed` with the selected direction restricted to `mode`, the one that it has in `design`."""
    if mode is None:
        return perturbed
    return perturbed.replace_unchecked(
        {
            get_design_key(perturbed, "rx.modes"): _build_single_mode_table(
                resolve_one_way(design), resolve_one_way(perturbed), mode
            )
        }
    )


def _build_single_mode_table(nominal: Scenario, perturbed: Scenario, mode: int) -> Rows | None:
    """Return a mode table for the one-way scenario `perturbed` with only `mode`, which `nominal` selects.

    As with a tolerance, a mode's explicit sensitivity scales by the same factor as the receiver's.
    """
    if not perturbed["rx.modes"]:
        bit_rate_bps = float(Terminals(perturbed).mode_table.build_receiver(np.asarray(mode)).bit_rate_bps)
        return PARAMETERS["rx.modes"].parse([{"bit_rate": bit_rate_bps}])
    cells = {name: column[mode : mode + 1] for name, column in perturbed["rx.modes"].columns.items()}
    cells["sensitivity"] = (
        cells["sensitivity"] * perturbed.get_array("rx.sensitivity") / nominal.get_array("rx.sensitivity")
    )
    return Rows(cells)
