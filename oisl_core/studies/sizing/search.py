"""The search for the Walker grid with the fewest satellites that meets every requirement."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import batched

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.sizing import CoverageGap, CoverageNotChecked, InvalidCandidates, OverloadAtPlaneCrossing
from oisl_core.errors import InputError
from oisl_core.scenario.partner import remove_partner
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.constellation import build_constellation
from oisl_core.studies.progress import Progress, ignore_progress, scale_progress
from oisl_core.studies.review import subjects
from oisl_core.studies.review.requirement import AT_MOST, Requirement, collect_requirements
from oisl_core.studies.review.screening import find_first_miss, meets_requirement, sort_by_cost
from oisl_core.studies.review.study_cache import StudyCache
from oisl_core.studies.review.validity import is_unresolved
from oisl_core.studies.review.verdict import RequirementResult, Verdict
from oisl_core.studies.sizing.candidates import Candidate, CandidateResult, CountRange, Violation, list_candidates
from oisl_core.studies.sizing.coverage import CoverageMiss, find_coverage_gap, find_coverage_miss
from oisl_core.studies.sizing.symmetry import LOSS_CAUSES, screen_grids

_SCREENING_BATCH_SIZE = 128
# A route is first followed at about this many of its time steps.
_COARSE_STEP_COUNT = 12
_COVERAGE_SUBJECTS = (*subjects.TRAFFIC_SUBJECTS, subjects.ROUTE_LATENCY)


@dataclass(frozen=True)
class Sizing:
    """The `results` of the candidates, by satellite count and then by planes.

    `verdict` and `coverage_gap` are those of the smallest compliant candidate, or None while none is known.
    `has_latitude_limit` is whether the design sets `orbit.max_latitude`.
    """

    requirements: Sequence[Requirement]
    results: Sequence[CandidateResult]
    has_latitude_limit: bool
    verdict: Verdict | None = None
    coverage_gap: CoverageGap | None = None

    @property
    def smallest(self) -> Candidate | None:
        """The compliant candidate with the fewest satellites, or None."""
        return next((result.candidate for result in self.results if result.is_compliant), None)

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """What the search has left out, and the caveats of the smallest compliant candidate."""
        diagnostics: list[Diagnostic] = [self.coverage_gap] if self.coverage_gap else []
        if not any(requirement.field in _COVERAGE_SUBJECTS for requirement in self.requirements):
            diagnostics.append(CoverageNotChecked())
        errors = [(row.candidate, row.violation) for row in self.results if isinstance(row.violation, InputError)]
        if errors:
            first, error = errors[0]
            diagnostics.append(
                InvalidCandidates(
                    candidate_count=len(errors), planes=first.planes, per_plane=first.per_plane, reason=t"{error}"
                )
            )
        overload_count = sum(_is_overload(row.violation) for row in self.results)
        if overload_count and not self.has_latitude_limit and all(row.violation for row in self.results):
            diagnostics.append(OverloadAtPlaneCrossing(candidate_count=overload_count))
        return [*diagnostics, *(self.verdict.caveats if self.verdict else ())]


def _is_overload(violation: Violation | None) -> bool:
    return isinstance(violation, Requirement) and violation.is_on_planned_links and violation.relation == AT_MOST


class SizeSearch:
    """A search of the ranges `planes` and `per_plane`. Invalid ranges or orbits raise InputError at once.

    With `exclude_gaps`, a grid also fails if a coverage gap between the sampled instants breaks a traffic requirement.
    """

    def __init__(
        self,
        design: Scenario,
        planes: CountRange,
        per_plane: CountRange,
        extra_requirements: Sequence[Requirement] = (),
        *,
        exclude_gaps: bool = False,
    ) -> None:
        design.require_scalar("Sizing")
        self._exclude_gaps = exclude_gaps
        self.candidates = list_candidates(design, planes, per_plane)
        # The largest candidate has every satellite that the design may name.
        self._design = design.replace(self.candidates[-1].changes)
        self._constellation = build_constellation(remove_partner(self._design))
        self._extra_requirements = extra_requirements
        self.requirements = collect_requirements(self._design, extra_requirements)
        self._network_requirements = [row for row in sort_by_cost(self.requirements) if not row.is_link_requirement]

    def build_sizing(self, results: Sequence[CandidateResult]) -> Sizing:
        """Return the state of this search with `results`, and no verdict."""
        return Sizing(self.requirements, results, self._design["orbit.max_latitude"] is not None)

    def screen_candidates(self, progress: Progress = ignore_progress) -> Iterator[CandidateResult]:
        """Yield each candidate with a violation that needs no full check, or as undecided."""
        common_miss = self._find_common_miss(progress)
        batches = list(batched(self.candidates, _SCREENING_BATCH_SIZE, strict=False))
        for index, batch in enumerate(batches):
            violations: Sequence[Violation | None] = [common_miss] * len(batch)
            if common_miss is None:
                batch_progress = scale_progress(progress, index, len(batches))
                violations = screen_grids(
                    self._design, self._constellation, batch, self._network_requirements, batch_progress
                )
            yield from map(CandidateResult, batch, violations, strict=True)

    def _find_common_miss(self, progress: Progress) -> Requirement | None:
        """Return a requirement that every candidate misses: one on a single link, or one that is unresolved."""
        link_requirements = [requirement for requirement in self.requirements if requirement.is_link_requirement]
        if miss := find_first_miss(StudyCache(self._design, lambda _: progress(0.0)), link_requirements):
            return miss
        required_margin = self.requirements[0]
        return required_margin if is_unresolved(remove_partner(self._design), required_margin.field.name) else None

    def check_candidates(
        self, screened: Sequence[CandidateResult], progress: Progress = ignore_progress, *, is_exhaustive: bool = False
    ) -> Iterator[Sizing]:
        """Check the undecided candidates of `screened` in order, and yield the state after each.

        The search ends at the first compliant candidate, unless `is_exhaustive`.
        """
        sizing = self.build_sizing(screened)
        indices = [index for index, result in enumerate(screened) if result.is_undecided]
        for position, index in enumerate(indices):
            candidate = screened[index].candidate
            studies = self._build_studies(candidate, progress, position / len(indices))
            results = list(sizing.results)
            results[index] = self._check_candidate(candidate, studies)
            sizing = replace(sizing, results=results)
            if results[index].is_compliant and not sizing.verdict:
                sizing = self._add_verdict(sizing, studies)
            yield sizing
            if sizing.verdict and not is_exhaustive:
                return

    def find_smallest(self, progress: Progress = ignore_progress) -> Sizing:
        """Return the results of the candidates up to the smallest compliant one, or of all if none complies.

        Raise InputError if every candidate that passes the screening does.
        """
        results: list[CandidateResult] = []
        for result in self.screen_candidates(lambda _: progress(len(results) / len(self.candidates))):
            if not result.is_undecided:
                results.append(result)
                continue
            studies = self._build_studies(result.candidate, progress, len(results) / len(self.candidates))
            results.append(self._check_candidate(result.candidate, studies))
            if results[-1].is_compliant:
                return self._add_verdict(self.build_sizing(results), studies)
        violations = [result.violation for result in results if result.is_checked]
        errors = [violation for violation in violations if isinstance(violation, InputError)]
        if errors and len(errors) == len(violations):
            raise errors[-1]
        return self.build_sizing(results)

    def _build_studies(self, candidate: Candidate, progress: Progress, fraction: float) -> StudyCache:
        """Return the studies of `candidate`. They report `fraction`, since each would start again from 0."""
        progress(fraction)
        return StudyCache(self._design.replace(candidate.changes), lambda _: progress(fraction))

    def _check_candidate(self, candidate: Candidate, studies: StudyCache) -> CandidateResult:
        try:
            violation = self._find_violation(studies)
        except InputError as error:
            violation = error.with_traceback(None)
        return CandidateResult(candidate, violation, is_checked=True)

    def _find_violation(self, studies: StudyCache) -> Violation | None:
        # A screened candidate seldom fails on its envelope, so the quick decisions on its coverage come first.
        if miss := find_coverage_miss(studies.scenario, self._network_requirements, lambda: studies.progress(0.0)):
            return miss.requirement
        for requirement in self._network_requirements:
            if requirement.field in subjects.TRAFFIC_SUBJECTS and not meets_requirement(studies, requirement):
                return requirement
            if _misses_at_coarse_steps(studies, requirement):
                return requirement
        if self._exclude_gaps and (gap := self._find_coverage_gap(studies)):
            return gap
        accumulators = studies.envelope.accumulators.values()
        for cause in LOSS_CAUSES:
            if any(cause in accumulator.mean_fractions for accumulator in accumulators):
                return cause
        remaining = [row for row in self._network_requirements if row.field not in subjects.TRAFFIC_SUBJECTS]
        return find_first_miss(studies, remaining)

    def _find_coverage_gap(self, studies: StudyCache) -> CoverageMiss | None:
        return find_coverage_gap(studies.scenario, self._network_requirements, lambda: studies.progress(0.0))

    def _add_verdict(self, sizing: Sizing, studies: StudyCache) -> Sizing:
        """Return `sizing` with the results of the smallest compliant candidate, whose `studies` these are."""
        results = [RequirementResult(row, studies.evaluate_requirement(row)) for row in self.requirements]
        miss = None if self._exclude_gaps else self._find_coverage_gap(studies)
        gap = CoverageGap(station=miss.station, offset_s=miss.offset_s) if miss else None
        return replace(sizing, verdict=Verdict(studies, results, self._extra_requirements), coverage_gap=gap)


def _misses_at_coarse_steps(studies: StudyCache, requirement: Requirement) -> bool:
    """Return whether `requirement` is a maximum transfer time that is exceeded at a subset of the time steps."""
    if requirement.field is not subjects.ROUTE_LATENCY or requirement.relation != AT_MOST:
        return False
    step_s = studies.scenario["orbit.step"]
    stride = studies.scenario["orbit.duration"] // (step_s * _COARSE_STEP_COUNT)
    if stride < 2:
        return False
    # The tabulated hop rates of two route histories may differ by about 1e-6.
    relaxed = replace(requirement, bound=requirement.bound * (1 + 1e-4))
    return not meets_requirement(studies.derive({"orbit.step": stride * step_s}), relaxed)
