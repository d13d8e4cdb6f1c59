"""The tolerances that have no effect in either direction, and the reasons."""

import numpy as np

from oisl_core.diagnostics.tolerance_rows import InactiveRow
from oisl_core.scenario.parameters import PARTNER_KEYS
from oisl_core.scenario.partner import find_active_tolerance_rows, resolve_one_way, split_directions
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tolerance import DeviationScale, Tolerance
from oisl_core.studies.tolerances.perturbation import get_nominal_value, get_tolerances, is_tolerance_active

_JITTER_KEYS = ("pointing.jitter", "pointing.sigma")


def find_inactive_tolerances(design: Scenario) -> list[Tolerance]:
    """Return the tolerances whose parameter is unused in both directions, or that are relative to a nominal 0."""
    if not design["link.tolerances"]:
        return []
    used_rows = set()
    for direction in split_directions(design):
        scenario = resolve_one_way(direction)
        for row, tolerance in zip(find_active_tolerance_rows(direction), get_tolerances(scenario), strict=True):
            if is_tolerance_active(scenario, tolerance) and not _is_relative_to_zero(scenario, tolerance):
                used_rows.add(row)
    return [tolerance for row, tolerance in enumerate(get_tolerances(design)) if row not in used_rows]


def diagnose_inactive_tolerance(design: Scenario, tolerance: Tolerance) -> InactiveRow:
    """Return the reason why an inactive `tolerance` has no effect."""
    name = tolerance.name
    if not design.is_applicable(name):
        alternative_key = _find_alternative_key(design, name)
        return InactiveRow(tolerance, reason=design.explain_inapplicable(name), alternative_key=alternative_key)
    return InactiveRow(tolerance, none_text=design.format_value(name) if design[name] is None else "")


def _find_alternative_key(design: Scenario, name: str) -> str:
    """Return the key that can take a tolerance on a jitter that comes from a spectrum or a record; otherwise ''."""
    model_key, level_key = "pointing.law", "platform.level"
    if name in (PARTNER_KEYS[key] for key in _JITTER_KEYS):
        model_key, level_key = PARTNER_KEYS[model_key], PARTNER_KEYS[level_key]
    elif name not in _JITTER_KEYS:
        return ""
    if design[model_key] not in ("spectrum", "record"):
        return ""
    return level_key if design.is_applicable(level_key) else "link.other_losses"


def _is_relative_to_zero(scenario: Scenario, tolerance: Tolerance) -> bool:
    return tolerance.scale in (DeviationScale.RELATIVE, DeviationScale.DECIBELS) and not np.any(
        get_nominal_value(scenario, tolerance)
    )
