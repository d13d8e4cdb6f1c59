"""Formats a scenario's tolerances for the window, with labels and display units."""

from typing import NamedTuple

from oisl_core.errors import quote_input
from oisl_core.scenario.parameters import TOLERANCES
from oisl_core.scenario.partner import has_effect_in_any_direction
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tolerance import NAMED_LOSS, Tolerance
from oisl_core.scenario.tolerance_table import find_losses_by_name
from oisl_core.studies.tolerances.inactive import find_inactive_tolerances
from oisl_core.studies.tolerances.perturbation import get_nominal_value, get_tolerances
from oisl_core.views.components.labels import render_for_window

_DIGITS = 5


class ToleranceValues(NamedTuple):
    """A tolerance's nominal, low and high values, each formatted with its unit."""

    nominal: str = ""
    low: str = ""
    high: str = ""


def get_tolerance_label(name: str) -> str:
    """Return the label of the parameter with the key `name`. The name of a named loss is returned unchanged."""
    return TOLERANCES.numbers[name].label if name in TOLERANCES.numbers else name


def supports_tolerance(key: str) -> bool:
    """Return whether the parameter `key` can have a tolerance."""
    return key in TOLERANCES.numbers and not TOLERANCES.numbers[key].is_integer


def list_tolerance_labels(scenario: Scenario) -> list[str]:
    """Return the labels that a tolerance would affect: local numbers in use, named losses, then the partner's."""
    in_use = [
        parameter
        for key, parameter in TOLERANCES.numbers.items()
        if supports_tolerance(key) and scenario[key] is not None and has_effect_in_any_direction(scenario, key)
    ]
    losses = scenario["link.losses"]
    names = losses.columns["name"] if losses else ()
    return [
        *(parameter.label for parameter in in_use if not parameter.local_key),
        *(name for name in dict.fromkeys(names) if name and not TOLERANCES.find_key(name)),
        *(parameter.label for parameter in in_use if parameter.local_key and scenario.has_partner),
    ]


def format_tolerance_values(scenario: Scenario, tolerance: Tolerance) -> ToleranceValues:
    """Return the resulting values of `tolerance`, which must be on a parameter or on a named loss of `scenario`."""
    nominal = get_nominal_value(scenario, tolerance)
    if nominal is None:
        return ToleranceValues(nominal=scenario.format_value(tolerance.name))
    unit = NAMED_LOSS.default_unit if tolerance.is_on_loss else scenario.get_unit(tolerance.name)
    return ToleranceValues(
        *(unit.format_value(float(value), _DIGITS) for value in (nominal, *tolerance.compute_limit_values(nominal)))
    )


def find_warnings_by_name(scenario: Scenario) -> dict[str, str]:
    """Return a warning for each tolerance that may not have the intended effect, by the name in its row."""
    inactive_tolerances = find_inactive_tolerances(scenario)
    warnings = {}
    for tolerance in get_tolerances(scenario):
        nominal = get_nominal_value(scenario, tolerance)
        if not tolerance.is_on_loss and find_losses_by_name(scenario["link.losses"], tolerance.label):
            warnings[tolerance.name] = (
                f"{quote_input(tolerance.label)} is a parameter and a named loss too. "
                "This tolerance is on the parameter; "
                "for one on the loss, rename the loss."
            )
        elif tolerance in inactive_tolerances and (tolerance.low or tolerance.high):
            warnings[tolerance.name] = _format_inactive_reason(scenario, tolerance)
        elif nominal is not None and tolerance.exceeds_bounds(nominal).any():
            warnings[tolerance.name] = (
                f"A limit of {tolerance.label} is clipped to its bound. Allowed: {tolerance.definition.allowed_text}."
            )
    return warnings


def format_row_warnings(scenario: Scenario) -> list[str]:
    """Return the results of `find_warnings_by_name`, each prefixed with its row number."""
    warnings = find_warnings_by_name(scenario)
    names = [tolerance.name for tolerance in get_tolerances(scenario)]
    return [f"Row {row}: {warnings[name]}" for row, name in enumerate(names, 1) if name in warnings]


def _format_inactive_reason(scenario: Scenario, tolerance: Tolerance) -> str:
    if not scenario.is_applicable(tolerance.name):
        return render_for_window(scenario.explain_inapplicable(tolerance.name))
    if scenario[tolerance.name] is None:
        return f"{tolerance.label} is {scenario.format_value(tolerance.name)}, so its tolerance has no effect."
    if scenario[tolerance.name] == 0:
        return f"{tolerance.label} is 0, and so is any fraction of it. Give its tolerance as an absolute value."
    return f"{tolerance.label} is not used in either direction, so its tolerance has no effect."
