"""Whether a design meets its requirements."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from oisl_core.diagnostic import Diagnostic
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.studies.review.finding import Finding
from oisl_core.studies.review.requirement import Requirement, collect_requirements, has_planned_links
from oisl_core.studies.review.study_cache import StudyCache


class ComplianceStatus(Enum):
    """The compliance status. The values are those of the JSON output."""

    MET = "met"
    MET_WITH_CAVEATS = "met with reservations"
    MISSED = "missed"


@dataclass(frozen=True)
class RequirementResult:
    """A requirement and its finding."""

    requirement: Requirement
    finding: Finding

    @property
    def lacks_lock(self) -> bool:
        """Whether this is the required margin, and is missed whatever its value because tracking lock is lost."""
        return self.requirement.is_required_margin and self.finding.is_unlocked

    @property
    def is_met(self) -> bool:
        """Whether the requirement is met. One that cannot be evaluated is not."""
        value = self.finding.value
        return value is not None and bool(self.requirement.is_met_by(value)) and not self.lacks_lock


@dataclass(frozen=True)
class Verdict:
    """The `results` of all requirements, the required margin first. `extra_requirements` are not in the scenario."""

    studies: StudyCache
    results: list[RequirementResult]
    extra_requirements: Sequence[Requirement] = ()

    @property
    def misses(self) -> list[RequirementResult]:
        """The requirements that are not met."""
        return [result for result in self.results if not result.is_met]

    @property
    def caveats(self) -> list[Diagnostic]:
        """The distinct diagnostics of the studies behind the verdict."""
        return list(dict.fromkeys(caveat for result in self.results for caveat in result.finding.diagnostics))

    @property
    def status(self) -> ComplianceStatus:
        """The overall status: missed, or met with or without caveats."""
        if self.misses:
            return ComplianceStatus.MISSED
        return ComplianceStatus.MET_WITH_CAVEATS if self.caveats else ComplianceStatus.MET

    @property
    def reference_link(self) -> Link | None:
        """The link at its range or, with planned links, the worst that is ever up. None if no link is ever up."""
        studies = self.studies
        return studies.worst_hop if has_planned_links(studies.scenario) else studies.get_link()

    @property
    def critical_link(self) -> Link | None:
        """The link of the first miss that has one, or else `reference_link`."""
        missed_links = (result.finding.link for result in self.misses if result.finding.value is not None)
        if not self.results[0].is_met and has_planned_links(self.studies.scenario):
            return self.reference_link
        return next(filter(None, missed_links), self.reference_link)


def evaluate_compliance(
    scenario: Scenario, progress: Progress = ignore_progress, extra_requirements: Sequence[Requirement] = ()
) -> Verdict:
    """Evaluate the required margin, the scenario's table, `extra_requirements` and the implicit requirements."""
    studies = StudyCache(scenario, progress)
    results = [
        RequirementResult(row, studies.evaluate_requirement(row))
        for row in collect_requirements(scenario, extra_requirements)
    ]
    return Verdict(studies, results, extra_requirements)
