"""Decides requirements one at a time, cheapest first, with no search for corrective actions."""

from collections.abc import Iterable

from oisl_core.studies.link.sweep import SAMPLED_RESULTS
from oisl_core.studies.network.capacity.study import meets_capacity, meets_carried
from oisl_core.studies.review import subjects
from oisl_core.studies.review.requirement import AT_LEAST, Requirement, collect_requirements, has_traffic_links
from oisl_core.studies.review.study_cache import StudyCache
from oisl_core.studies.review.verdict import RequirementResult

# The subjects whose studies cost more than an envelope, in order of cost.
_COSTLY_SUBJECTS = (
    subjects.PAIR_SUBJECTS,
    (subjects.ROUTE_LATENCY,),
    subjects.TRAFFIC_SUBJECTS,
    subjects.SUN_SUBJECTS,
)
_ENVELOPE_RANK = 2


def rank_cost(requirement: Requirement) -> int:
    """Return the rank of the cost of evaluating `requirement`. Ranks 0 and 1 are independent of the orbits."""
    if requirement.is_link_requirement:
        return int(requirement.field.name in SAMPLED_RESULTS)
    ranks = (rank for rank, fields in enumerate(_COSTLY_SUBJECTS, _ENVELOPE_RANK + 1) if requirement.field in fields)
    return next(ranks, _ENVELOPE_RANK)


def sort_by_cost(requirements: Iterable[Requirement]) -> list[Requirement]:
    """Return `requirements` with the cheapest first. Those of equal cost keep their order."""
    return sorted(requirements, key=rank_cost)


def meets_requirement(studies: StudyCache, requirement: Requirement) -> bool:
    """Return the decision of a compliance check on `requirement`, from only the study that it needs."""
    is_traffic_minimum = requirement.field in subjects.TRAFFIC_SUBJECTS and requirement.relation == AT_LEAST
    if is_traffic_minimum and has_traffic_links(studies.scenario):
        # These stop as soon as a bound on the flow decides.
        meets_bound = meets_capacity if requirement.field is subjects.CAPACITY else meets_carried
        is_resolved = studies.diagnose_unresolved_result(requirement) is None
        return is_resolved and meets_bound(studies.scenario, requirement.threshold, studies.progress)
    return RequirementResult(requirement, studies.evaluate_requirement(requirement)).is_met


def find_first_miss(studies: StudyCache, requirements: Iterable[Requirement] | None = None) -> Requirement | None:
    """Return the cheapest of `requirements` that is missed, or None. They default to all those of the design."""
    ordered = sort_by_cost(collect_requirements(studies.scenario) if requirements is None else requirements)
    return next((requirement for requirement in ordered if not meets_requirement(studies, requirement)), None)
