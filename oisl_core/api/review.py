"""The public compliance check of a design against its requirements."""

from dataclasses import dataclass

from oisl_core.api.record import Record, StudyResult
from oisl_core.messages import render_message
from oisl_core.printing import rows_to_columns
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.studies.review.corrective_actions.action import Recommendation
from oisl_core.studies.review.corrective_actions.recommendations import Recommendations, find_recommendations
from oisl_core.studies.review.finding import Finding
from oisl_core.studies.review.verdict import RequirementResult, Verdict, evaluate_compliance
from oisl_core.views.review.corrective_actions import format_action, format_recommendation
from oisl_core.views.review.verdict import format_verdict_heading


@dataclass(frozen=True)
class VerifiedAction(Record):
    """A corrective action. `Scenario.replace(changes)` meets its requirement and violates none that was met."""

    changes: dict[str, float | str]
    text: str


@dataclass(frozen=True)
class CheckedRequirement(Record):
    """One requirement's result. `value` is in SI, or None if it cannot be evaluated.

    If it is not met, `mend` gives the cause or the actions, and each of `corrective_actions` is sufficient alone.
    """

    name: str
    requirement: str
    range_m: float | None
    value: float | None
    met: bool
    mend: str | None
    corrective_actions: list[VerifiedAction]


@dataclass(frozen=True)
class TwoWayRequirement(CheckedRequirement):
    """A requirement of a design that has a partner. `value` is that of `direction`, the worse of 'out' and 'back'.

    `direction` is None if the two are equal. All three are None for a result that has no direction.
    """

    direction: str | None
    value_out: float | None
    value_back: float | None


@dataclass(frozen=True, repr=False, eq=False)
class DesignCheck(StudyResult):
    """The compliance result. `verdict` is 'met', 'met with reservations' or 'missed'; `diagnostics` are caveats."""

    met: bool
    verdict: str
    requirements: list[CheckedRequirement]


def _build_requirement_row(
    design: Scenario, result: RequirementResult, recommendation: Recommendation | None
) -> CheckedRequirement:
    requirement, value, link = result.requirement, result.finding.value, result.finding.link
    actions = recommendation.actions if recommendation else ()
    return CheckedRequirement(
        name=requirement.name or requirement.field.label,
        requirement=requirement.text,
        range_m=float(link.scenario["link.range"]) if link else None,
        value=None if value is None else float(value),
        met=result.is_met,
        mend=render_message(format_recommendation(design, recommendation)) if recommendation else None,
        corrective_actions=[VerifiedAction(action.changes, format_action(design, action)) for action in actions],
    )


def _add_directions(row: CheckedRequirement, finding: Finding) -> TwoWayRequirement:
    values = {direction: float(value) for direction, value in finding.values_by_direction.items() if value is not None}
    return TwoWayRequirement(
        **vars(row), direction=finding.direction, value_out=values.get("out"), value_back=values.get("back")
    )


def build_design_check(compliance: Verdict, recommendations: Recommendations) -> DesignCheck:
    """Convert `compliance` and its corrective actions to the public result."""
    design = compliance.studies.scenario
    rows = [
        _build_requirement_row(design, result, recommendations.get(index))
        for index, result in enumerate(compliance.results)
    ]
    if design.has_partner:
        rows = [_add_directions(row, result.finding) for row, result in zip(rows, compliance.results, strict=True)]
    return DesignCheck(
        summary=f"{format_verdict_heading(compliance)}.",
        diagnostics=compliance.caveats,
        table=rows_to_columns(map(vars, rows), [name for name in rows[0] if name != "corrective_actions"]),
        met=not compliance.misses,
        verdict=compliance.status.value,
        requirements=rows,
    )


def check_design(scenario: Scenario, *, progress: Progress = ignore_progress) -> DesignCheck:
    """Check the design against its required margin, `review.requirements` and its implicit requirements."""
    compliance = evaluate_compliance(scenario, progress)
    return build_design_check(compliance, find_recommendations(compliance, progress))
