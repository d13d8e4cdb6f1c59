"""The compliance matrix of the report and the workbook."""

import math
from dataclasses import replace

from oisl_core.scenario import units as u
from oisl_core.studies.review.requirement import AT_LEAST
from oisl_core.studies.review.verdict import RequirementResult, Verdict
from oisl_core.views.components.page import Column, Table
from oisl_core.views.review.verdict import build_verdict_table, format_result_status

COMPLIANCE_LABEL = "Compliance"
_NO_VALUE = "–"


def build_compliance_matrix(verdict: Verdict) -> Table:
    """Return the verdict's table with numbered rows, each requirement's headroom, and its compliance last."""
    table = build_verdict_table(verdict)
    requirement, required, achieved, *others = table.columns
    columns = [
        Column("No.", [str(number) for number in range(1, len(verdict.results) + 1)]),
        requirement,
        required,
        achieved,
        Column("Headroom", [*map(_format_headroom, verdict.results)]),
        *(column for column in others if column.label != COMPLIANCE_LABEL),
        Column(COMPLIANCE_LABEL, [*map(format_result_status, verdict.results)]),
    ]
    return replace(table, title="Compliance matrix", columns=columns, bold_rows=())


def _format_headroom(result: RequirementResult) -> str:
    """Return the signed distance from the bound to the value, which is negative for a missed requirement.

    Return a dash if there is no finite value, if lock is lost, or if the bound is a failure probability.
    """
    requirement, value = result.requirement, result.finding.value
    field = requirement.field
    if value is None or not math.isfinite(value) or result.lacks_lock or field.is_failure_probability:
        return _NO_VALUE
    headroom = value - requirement.bound if requirement.relation == AT_LEAST else requirement.bound - value
    if result.is_met and abs(headroom) <= abs(requirement.threshold - requirement.bound):
        headroom = 0.0
    # The difference of two levels in dBm is in dB.
    unit = u.DECIBELS.si if field.is_in_db else field.quantity.select_unit(headroom or requirement.bound)
    return f"{'+' if headroom > 0 else ''}{unit.format_value(headroom, 3)}"
