"""The corrective actions for each requirement that is missed."""

from collections.abc import Sequence
from dataclasses import replace

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.noncompliance import MarginSpentOnRate
from oisl_core.scenario.partner import remove_partner
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.rules.pointing import UNSTABLE_LOOP
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.studies.review import subjects
from oisl_core.studies.review.constraints import LinkConstraint, build_constraints, is_missed_at_mode_steps
from oisl_core.studies.review.corrective_actions.action import CorrectiveAction, Recommendation
from oisl_core.studies.review.corrective_actions.design_variables import (
    LINK_VARIABLES,
    SCAN_VARIABLES,
    TRACKING_VARIABLES,
    find_mode_slowdown,
)
from oisl_core.studies.review.corrective_actions.network import (
    recommend_for_geometry,
    recommend_for_network,
    recommend_for_sun,
)
from oisl_core.studies.review.corrective_actions.required_margin import build_margin_action, compute_covering_margin_db
from oisl_core.studies.review.corrective_actions.search import (
    NO_SINGLE_CHANGE,
    complete_action,
    search_single_changes,
)
from oisl_core.studies.review.corrective_actions.traffic import recommend_for_traffic
from oisl_core.studies.review.corrective_actions.verification import Verifier
from oisl_core.studies.review.finding import prefix_direction
from oisl_core.studies.review.implicit import LOCK_RULE
from oisl_core.studies.review.requirement import Requirement
from oisl_core.studies.review.study_cache import StudyCache, get_evaluated_links
from oisl_core.studies.review.verdict import Verdict

# The recommendation for each missed requirement, by its index in the verdict's results.
Recommendations = dict[int, Recommendation]
_TRACKING_RESULTS = ("tracking_margin_db", "tracking_noise_rad", "envelope.min_tracking_margin")


def find_recommendations(verdict: Verdict, progress: Progress = ignore_progress) -> Recommendations:
    """Return a recommendation for each missed row. Each action meets that row, and keeps every row that is met."""
    verifier = Verifier(verdict, progress)
    return {index: _find_recommendation(verifier, index) for index, row in enumerate(verdict.results) if not row.is_met}


def _find_recommendation(verifier: Verifier, index: int) -> Recommendation:
    miss, studies = verifier.verdict.results[index], verifier.verdict.studies
    requirement, finding = miss.requirement, miss.finding
    causes = [prefix_direction(finding.direction, finding.missing_reason)] if finding.missing_reason else []
    if causes and not finding.never_closes:
        return Recommendation(causes)
    if finding.is_never_up or requirement.field in subjects.GEOMETRY_SUBJECTS:
        return recommend_for_geometry(verifier, index)
    if requirement.field in subjects.SUN_SUBJECTS:
        return recommend_for_sun(verifier, index)
    if unstable := _diagnose_unstable_loops(requirement, studies):
        return Recommendation(unstable)
    if requirement.field in subjects.TRAFFIC_SUBJECTS:
        return recommend_for_traffic(verifier, index)
    constraints = build_constraints(requirement, studies)
    if finding.link and is_missed_at_mode_steps(requirement, finding.link.design):
        return _recommend_for_mode_step(verifier, index, constraints)
    if not constraints:
        return recommend_for_network(verifier, index)
    margin_db = compute_covering_margin_db(miss)
    if margin_db is not None and (actions := _raise_required_margin(verifier, index, margin_db)):
        return Recommendation([MarginSpentOnRate()], actions)
    if requirement.is_required_margin:
        constraints += _build_missed_lock_constraints(verifier.verdict)
    actions = search_single_changes(verifier, index, constraints, _select_design_variables(requirement, finding.link))
    return Recommendation(causes if actions else [*causes, NO_SINGLE_CHANGE], actions)


def _build_missed_lock_constraints(verdict: Verdict) -> list[LinkConstraint]:
    """Return the constraints of the requirement on lock if it is missed. The required margin needs lock too."""
    requirements = [miss.requirement for miss in verdict.misses if miss.requirement.rule is LOCK_RULE]
    return [
        constraint for requirement in requirements for constraint in build_constraints(requirement, verdict.studies)
    ]


def _select_design_variables(requirement: Requirement, link: Link | None) -> Sequence[str]:
    """Return the variables to search for a `requirement` that is missed on `link`, in order."""
    if requirement.field.depends_on_acquisition:
        return SCAN_VARIABLES
    is_unlocked = link is not None and not link.terminals.is_locked
    return TRACKING_VARIABLES if is_unlocked or requirement.field.name in _TRACKING_RESULTS else LINK_VARIABLES


def _diagnose_unstable_loops(requirement: Requirement, studies: StudyCache) -> list[Diagnostic]:
    """Return a diagnostic for each unstable tracking loop among the terminals that `requirement` depends on."""
    is_local_only = studies.uses_local_terminal_only(requirement)
    links = get_evaluated_links(Link(remove_partner(studies.scenario)) if is_local_only else studies.get_link())
    return [
        prefix_direction(direction if len(links) > 1 else None, UNSTABLE_LOOP.diagnose(link))
        for direction, link in links.items()
        if UNSTABLE_LOOP.applies(link)
    ]


def _raise_required_margin(verifier: Verifier, index: int, margin_db: float) -> list[CorrectiveAction]:
    """Return verified actions that set the required margin to `margin_db`, alone or with one more change."""
    base = build_margin_action(margin_db)
    actions = complete_action(verifier, index, base)
    if actions != [base]:
        return actions
    changed = verifier.apply_changes(base.changes)
    constraints = build_constraints(changed.requirements[index], changed.studies)
    design = verifier.verdict.studies.scenario
    slowdowns = (find_mode_slowdown(design, changed.studies.scenario, constraint) for constraint in constraints[::-1])
    return [replace(base, slowdown=next(filter(None, slowdowns), None))]


def _recommend_for_mode_step(verifier: Verifier, index: int, constraints: list[LinkConstraint]) -> Recommendation:
    """Return the recommendation for a bound above the required margin, by which the link selects its mode."""
    miss = verifier.verdict.results[index]
    margin_actions = _raise_required_margin(verifier, index, miss.requirement.bound)
    single_changes = []
    if constraints and len(margin_actions) < 2:
        single_changes = search_single_changes(verifier, index, constraints)
    cause = prefix_direction(miss.finding.direction, MarginSpentOnRate())
    actions = [*margin_actions, *single_changes]
    return Recommendation([cause] if actions else [cause, NO_SINGLE_CHANGE], actions)
