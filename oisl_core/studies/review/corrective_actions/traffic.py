"""The diagnosis and the corrective actions for a missed requirement on the capacity or the carried traffic.

Scaling every link's rate and the ground rate by a factor scales the capacity by that factor. The carried traffic is at
least the lesser of the capacity and the offered traffic, so the factor that suffices for one suffices for both.
"""

import math

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics import noncompliance
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.link.beam_advice import round_in_unit
from oisl_core.studies.network.hops import build_hop_changes, requires_margin
from oisl_core.studies.review import subjects
from oisl_core.studies.review.constraints import LinkConstraint, build_constraints
from oisl_core.studies.review.corrective_actions.action import CorrectiveAction, ParameterChange, Recommendation
from oisl_core.studies.review.corrective_actions.search import NO_SINGLE_CHANGE, search_single_changes
from oisl_core.studies.review.corrective_actions.verification import Verifier
from oisl_core.studies.review.requirement import (
    AT_LEAST,
    AT_MOST,
    Requirement,
    build_margin_requirement,
    has_planned_links,
)
from oisl_core.studies.review.screening import meets_requirement
from oisl_core.studies.review.study_cache import StudyCache

_GROUND_RATE = "network.ground_rate"
# A computed flow may lie 0.1% below the optimum, so an action aims above the bound by this factor.
_HEADROOM = 1.002
# The carried traffic grows at most in proportion to the rates. These multiples of that least factor are tried first.
_CARRIED_MULTIPLES = (_HEADROOM, 2.0)


def recommend_for_traffic(verifier: Verifier, index: int) -> Recommendation:
    """Return the recommendation for a row on `network.capacity` or `network.carried`."""
    studies, requirement = verifier.verdict.studies, verifier.verdict.results[index].requirement
    if requirement.relation == AT_MOST:
        return Recommendation([noncompliance.ReversedRelation()])
    offered_bps = studies.scenario["network.traffic"]
    if requirement.field is subjects.CARRIED and not requirement.is_met_by(offered_bps):
        return Recommendation([noncompliance.OfferedTrafficBelowBound(offered_bps=offered_bps)])
    result = studies.capacity
    capacity_bps = result.bounds.lower
    planned = studies if has_planned_links(studies.scenario) else studies.derive({"orbit.topology": "grid"})
    causes: list[Diagnostic] = []
    factors = []
    if capacity_bps:
        link_count, leg_count = len(result.bottleneck_links), len(result.bottleneck_legs)
        time_s = float(result.instant.offset_s)
        causes.append(noncompliance.TrafficBottleneck(time_s=time_s, link_count=link_count, leg_count=leg_count))
        factors.append(_HEADROOM * requirement.bound / capacity_bps)
    else:
        causes.append(noncompliance.DemandsWithoutPath(demand_count=len(result.unreachable_demands)))
    if requirement.field is subjects.CARRIED and (carried_bps := studies.carried.bounds.lower):
        trial_factors = (multiple * requirement.bound / carried_bps for multiple in _CARRIED_MULTIPLES)
        factors = [factor for factor in trial_factors if factor < min(factors, default=math.inf)] + factors
    actions = next(filter(None, (_search_rates(verifier, index, planned, factor) for factor in factors)), [])
    actions = actions or _search_margin(verifier, index, planned)
    if not actions and capacity_bps:
        causes.append(NO_SINGLE_CHANGE)
    return Recommendation(causes, actions, is_conservative=True)


def _search_rates(verifier: Verifier, index: int, planned: StudyCache, factor: float) -> list[CorrectiveAction]:
    """Return verified actions that scale the ground rate, or else the `planned` links' rates, or else both."""
    scenario = planned.scenario
    ground_action = None
    if (ground_rate_bps := scenario[_GROUND_RATE]) is not None:
        rate_bps = round_in_unit(factor * ground_rate_bps, scenario.get_unit(_GROUND_RATE), upwards=True)
        ground_action = CorrectiveAction([ParameterChange(_GROUND_RATE, rate_bps)])
        if verifier.verify_changes(ground_action.changes, index):
            return [ground_action]
    constraints = [
        LinkConstraint(
            Requirement(LINK_FIELDS["average_rate_bps"], AT_LEAST, factor * planned.build_hop(hop).average_rate_bps),
            build_hop_changes(planned.hop_design, hop),
            is_planned=True,
        )
        for hop in planned.list_critical_hops(planned.envelope.kinds)
    ]
    if not constraints:
        return []
    constraints += _build_margin_constraints(planned)
    actions = search_single_changes(verifier, index, constraints)
    if actions or ground_action is None:
        return actions
    return search_single_changes(verifier, index, constraints, base=ground_action)


def _build_margin_constraints(planned: StudyCache) -> list[LinkConstraint]:
    """Return the constraints under which every link that is up carries traffic. A Shannon receiver has none."""
    if not requires_margin(planned.hop_design):
        return []
    return build_constraints(build_margin_requirement(planned.scenario), planned)


def _search_margin(verifier: Verifier, index: int, planned: StudyCache) -> list[CorrectiveAction]:
    """Return verified actions that give the required margin to the `planned` links that lack it."""
    if meets_requirement(planned, build_margin_requirement(planned.scenario)):
        return []
    constraints = _build_margin_constraints(planned)
    return search_single_changes(verifier, index, constraints) if constraints else []
