"""Diagnostic rules for tolerances that have no effect or are clamped to a bound."""

from oisl_core.diagnostics.tolerance_rows import ClampedRow, ClampedTolerance, IneffectiveTolerance
from oisl_core.scenario.partner import find_active_tolerance_rows, resolve_one_way
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tolerance import Tolerance
from oisl_core.studies.link.rules.base import AnyLink, Condition, DiagnosticRule, SingleLink
from oisl_core.studies.tolerances.inactive import diagnose_inactive_tolerance, find_inactive_tolerances
from oisl_core.studies.tolerances.perturbation import get_nominal_value, get_tolerances, is_tolerance_active


def _find_clamped_tolerances(design: Scenario) -> dict[Tolerance, Condition]:
    """Return, for each tolerance of the selected direction, where one of its limits is clamped to a bound."""
    if not design["link.tolerances"]:
        return {}
    one_way_scenario, rows = resolve_one_way(design), get_tolerances(design)
    clamped: dict[Tolerance, Condition] = {}
    for row, tolerance in zip(find_active_tolerance_rows(design), get_tolerances(one_way_scenario), strict=True):
        nominal = get_nominal_value(one_way_scenario, tolerance)
        if nominal is not None and is_tolerance_active(one_way_scenario, tolerance):
            clamped[rows[row]] = tolerance.exceeds_bounds(nominal)
    return clamped


def _has_clamped_tolerance(link: AnyLink) -> Condition:
    has_clamped: Condition = False
    for is_clamped in _find_clamped_tolerances(link.design).values():
        has_clamped = has_clamped | is_clamped
    return has_clamped


def _diagnose_clamped_tolerances(link: SingleLink) -> ClampedTolerance:
    rows = []
    for tolerance, is_clamped in _find_clamped_tolerances(link.design).items():
        nominal = get_nominal_value(link.design, tolerance)
        if is_clamped and nominal is not None:
            unit = tolerance.definition.default_unit if tolerance.is_on_loss else link.design.get_unit(tolerance.name)
            low, high = map(float, tolerance.compute_limit_values(nominal))
            rows.append(ClampedRow(tolerance, low, high, unit))
    return ClampedTolerance(rows=rows)


def _diagnose_inactive_tolerances(link: SingleLink) -> IneffectiveTolerance:
    tolerances = find_inactive_tolerances(link.design)
    return IneffectiveTolerance(rows=[diagnose_inactive_tolerance(link.design, tolerance) for tolerance in tolerances])


INEFFECTIVE_TOLERANCE = DiagnosticRule(
    IneffectiveTolerance, lambda link: bool(find_inactive_tolerances(link.design)), _diagnose_inactive_tolerances
)
CLAMPED_TOLERANCE = DiagnosticRule(ClampedTolerance, _has_clamped_tolerance, _diagnose_clamped_tolerances)
TOLERANCE_RULES = (INEFFECTIVE_TOLERANCE, CLAMPED_TOLERANCE)
