"""The diagnosis and the corrective actions for a missed requirement on an envelope, a pair, a route or the Sun."""

import math
from collections.abc import Iterable, Iterator, Sequence

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics import noncompliance
from oisl_core.orbits.visibility import Cause
from oisl_core.scenario import units as u
from oisl_core.scenario.partner import remove_partner, split_directions
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_point_ahead
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.link.beam_advice import round_in_unit
from oisl_core.studies.network.envelope.results import PAIR, KindEnvelope
from oisl_core.studies.network.hops import HopGeometry, build_hop_changes
from oisl_core.studies.network.results import Window
from oisl_core.studies.network.route.study import find_routes
from oisl_core.studies.review import subjects
from oisl_core.studies.review.constraints import LinkConstraint
from oisl_core.studies.review.corrective_actions.action import CorrectiveAction, ParameterChange, Recommendation
from oisl_core.studies.review.corrective_actions.search import (
    NO_SINGLE_CHANGE,
    complete_action,
    search_single_changes,
)
from oisl_core.studies.review.corrective_actions.verification import Verifier
from oisl_core.studies.review.finding import prefix_direction
from oisl_core.studies.review.requirement import AT_LEAST, AT_MOST, Requirement
from oisl_core.studies.review.study_cache import StudyCache

# For each limit of the terminal: the envelope result that it must cover, and whether it is an upper limit.
_LIMITS = {
    "orbit.min_look": ("needed_min_elevation_rad", False),
    "orbit.max_look": ("needed_max_elevation_rad", True),
    "orbit.max_slew": ("needed_slew_rad_s", True),
    "orbit.max_range": ("needed_range_m", True),
}
_SUN_EXCLUSION_FACTORS = (0.5, 0.25)
_MAX_DATA_SIZE_ITERATIONS = 3


def recommend_for_geometry(verifier: Verifier, index: int) -> Recommendation:
    """Return the recommendation for a row that is missed because of the orbits or the terminal's limits."""
    miss, envelope = verifier.verdict.results[index], verifier.verdict.studies.envelope
    requirement = miss.requirement
    name = subjects.ENVELOPE_RESULT_NAMES.get(requirement.field)
    if miss.finding.is_never_up or (name, requirement.relation) == ("never_up_links", AT_MOST):
        kinds = verifier.verdict.studies.never_up_kinds
    elif (name, requirement.relation) == ("worst_link_share", AT_LEAST):
        kinds = [kind for kind in envelope.kinds if not requirement.is_met_by(kind.worst_link_share)]
    else:
        return Recommendation([noncompliance.SetByGeometry(kind=_get_kind_name(miss.finding.kind))])
    causes = [
        noncompliance.LinksInterrupted(kind=_get_kind_name(kind.kind), causes=list(envelope.losses[kind.kind]))
        for kind in kinds
    ]
    return Recommendation(causes, _search_limits(verifier, index, kinds))


def recommend_for_sun(verifier: Verifier, index: int) -> Recommendation:
    """Return the recommendation for a row on the Sun outages of a year."""
    if verifier.verdict.results[index].requirement.relation == AT_LEAST:
        return Recommendation([noncompliance.ReversedRelation()])
    scenario = verifier.verdict.studies.scenario
    candidates = _list_sun_exclusion_changes(scenario) if scenario["orbit.sun_exclusion"] else []
    actions = _complete_first_candidate(verifier, index, candidates)
    return Recommendation([noncompliance.SunOutagesSetByGeometry()], actions, is_conservative=True)


def _get_kind_name(kind: str) -> str:
    return "" if kind == PAIR else kind


def _search_limits(verifier: Verifier, index: int, kinds: Sequence[KindEnvelope]) -> list[CorrectiveAction]:
    """Return verified actions that widen the terminal's limits for these kinds, or also reduce the Sun exclusion."""
    scenario = verifier.verdict.studies.scenario
    limits = dict(_compute_required_limits(scenario, kinds))
    candidates = [limits] if limits else []
    if not verifier.verdict.results[index].finding.is_never_up and any(kind.sun_share for kind in kinds):
        candidates += [limits | changes for changes in _list_sun_exclusion_changes(scenario)]
    return _complete_first_candidate(verifier, index, candidates)


def _list_sun_exclusion_changes(scenario: Scenario) -> list[dict[str, float]]:
    """Return the changes that reduce the Sun exclusion angle, the smallest change first."""
    key = "orbit.sun_exclusion"
    angles_rad = (factor * scenario[key] for factor in _SUN_EXCLUSION_FACTORS)
    return [{key: round_in_unit(angle_rad, scenario.get_unit(key), upwards=False)} for angle_rad in angles_rad]


def _complete_first_candidate(
    verifier: Verifier, index: int, candidates: Iterable[dict[str, float]]
) -> list[CorrectiveAction]:
    """Return the verified actions of the first of the `candidates` that has any."""
    for changes in candidates:
        action = CorrectiveAction([ParameterChange(key, value) for key, value in changes.items()])
        if actions := complete_action(verifier, index, action):
            return actions
    return []


def _compute_required_limits(scenario: Scenario, kinds: Sequence[KindEnvelope]) -> Iterator[tuple[str, float]]:
    """Yield the key of each limit that interrupts these kinds of link, and a rounded value that does not."""
    for key, (result, is_upper) in _LIMITS.items():
        values = [value for kind in kinds if (value := getattr(kind, result)) is not None]
        if scenario[key] is None or not values:
            continue
        required = max(values) if is_upper else min(values)
        if (required >= scenario[key]) if is_upper else (required <= scenario[key]):
            yield key, round_in_unit(required, scenario.get_unit(key), upwards=is_upper)


def recommend_for_network(verifier: Verifier, index: int) -> Recommendation:
    """Return the recommendation for a row that depends on the link's parameters but has no link constraints."""
    requirement = verifier.verdict.results[index].requirement
    field = requirement.field
    if (requirement.relation == AT_MOST) != field.lower_is_better:
        return Recommendation([noncompliance.ReversedRelation()])
    if field is subjects.ROUTE_LATENCY:
        return _recommend_for_route(verifier, index)
    if field is subjects.PAIR_DATA:
        return _recommend_for_data(verifier, index)
    if field in subjects.PAIR_SUBJECTS:
        return _recommend_for_availability(verifier, index)
    return Recommendation([noncompliance.SetByGeometryAndLink()])


def _get_worst_time_s(studies: StudyCache) -> float:
    return float(studies.routes.seconds[studies.routes.latency_s.argmax()])


def _recommend_for_route(verifier: Verifier, index: int) -> Recommendation:
    studies, bound_s = verifier.verdict.studies, verifier.verdict.results[index].requirement.bound
    time_s = _get_worst_time_s(studies)
    routes = find_routes(remove_partner(studies.route_scenario), time_s, verifier.progress)
    if not (route := routes.fastest):
        return Recommendation([noncompliance.NoRouteAtInstant(time_s=time_s, reason=routes.reason)])
    if math.isinf(route.delays_s):
        return Recommendation([noncompliance.HopNeverAcquires(time_s=time_s)])
    transmission_s = None if route.delays_s >= bound_s else route.latency_s - route.delays_s
    cause = noncompliance.RouteTooSlow(time_s=time_s, delays_s=route.delays_s, transmission_s=transmission_s)
    if transmission_s is None:
        return Recommendation([cause])
    actions = []
    pipelined = CorrectiveAction([ParameterChange("relay.forwarding", "pipelined")])
    transfer_s = max((studies.scenario["relay.data_size"] / leg.average_rate_bps for leg in route.legs), default=0.0)
    if route.delays_s + transfer_s <= bound_s and verifier.verify_changes(pipelined.changes, index):
        actions.append(pipelined)
    actions += _search_data_size(verifier, index)
    return Recommendation([cause], actions)


def _search_data_size(verifier: Verifier, index: int) -> list[CorrectiveAction]:
    """Scale `relay.data_size` to fit the worst instant, which can move after each iteration."""
    studies, bound_s = verifier.verdict.studies, verifier.verdict.results[index].requirement.bound
    for _ in range(_MAX_DATA_SIZE_ITERATIONS):
        scenario = remove_partner(studies.route_scenario)
        route = find_routes(scenario, _get_worst_time_s(studies), verifier.progress).fastest
        if not route or not route.delays_s < bound_s < route.latency_s:
            break
        size_bits = scenario["relay.data_size"] * (bound_s - route.delays_s) / (route.latency_s - route.delays_s)
        size_bits = round_in_unit(size_bits, u.DATA.select_unit(size_bits), upwards=False)
        if size_bits < 1:
            break
        changes = {"relay.data_size": size_bits}
        if verifier.verify_changes(changes, index):
            return [CorrectiveAction([ParameterChange("relay.data_size", size_bits)])]
        studies = verifier.apply_changes(changes).studies
    return []


def _recommend_for_visibility(verifier: Verifier, index: int) -> Recommendation:
    studies = verifier.verdict.studies
    contacts = studies.contacts
    cause = noncompliance.InsufficientAccess(visible_fraction=contacts.visible_share, causes=list(contacts.losses))
    if all(studies.scenario[key] is None for key in _LIMITS) and Cause.SUN not in contacts.losses:
        return Recommendation([cause])
    pair_envelope = studies.derive({"orbit.topology": "any"}).envelope
    return Recommendation([cause], _search_limits(verifier, index, pair_envelope.kinds))


def _build_contact_constraints(studies: StudyCache, requirement: Requirement) -> list[LinkConstraint]:
    """Return `requirement` on the hops that bound the link's results in the pair's contact windows."""
    if any(map(uses_point_ahead, split_directions(studies.scenario))):
        pair_studies = studies.derive({"orbit.topology": "any"})
        hops = pair_studies.list_critical_hops(pair_studies.envelope.kinds)
    else:
        intervals_m = studies.contacts.range_intervals_m
        hops = [HopGeometry(float(intervals_m.min())), HopGeometry(float(intervals_m.max()))]
    return [LinkConstraint(requirement, build_hop_changes(studies.scenario, hop)) for hop in hops]


def _sum_acquired_time_s(windows: Iterable[Window]) -> float:
    return sum(max(window.stop_s - window.start_s - window.acquisition_s, 0.0) for window in windows)


def _recommend_for_availability(verifier: Verifier, index: int) -> Recommendation:
    studies, requirement = verifier.verdict.studies, verifier.verdict.results[index].requirement
    contacts = studies.contacts
    if contacts.visible_share <= requirement.bound:
        return (
            _recommend_for_visibility(verifier, index)
            if contacts.losses
            else Recommendation([noncompliance.NonzeroOutage()])
        )
    contact_s = sum(window.stop_s - window.start_s for window in contacts.windows)
    acquired_fraction = contacts.visible_share
    if contact_s:
        acquired_fraction *= _sum_acquired_time_s(contacts.windows) / contact_s
    if acquired_fraction <= requirement.bound:
        return Recommendation([noncompliance.AcquisitionLimitsAvailability(acquired_fraction=acquired_fraction)])
    # An outage this small on the bounding hops is sufficient.
    up_fraction = requirement.bound / acquired_fraction
    if requirement.field is subjects.TWO_WAY_AVAILABILITY:
        up_fraction = math.sqrt(up_fraction)
    outage = Requirement(LINK_FIELDS["outage"], AT_MOST, 1 - up_fraction)
    constraints = _build_contact_constraints(studies, outage)
    actions = search_single_changes(verifier, index, constraints)
    return Recommendation([] if actions else [NO_SINGLE_CHANGE], actions, is_conservative=True)


def _recommend_for_data(verifier: Verifier, index: int) -> Recommendation:
    studies, miss = verifier.verdict.studies, verifier.verdict.results[index]
    if not studies.contacts.windows:
        return _recommend_for_visibility(verifier, index)
    direction = miss.finding.direction
    data_bits = studies.pair_totals[direction or "out"].data_bits
    cause: Diagnostic
    if miss.requirement.is_met_by(data_bits):
        cause = noncompliance.AcquisitionLimitsData(data_bits=data_bits)
    else:
        cause = noncompliance.InsufficientData(data_bits=data_bits, required_bits=miss.requirement.bound)
    cause = prefix_direction(direction, cause)
    usable_s = _sum_acquired_time_s(studies.contacts.windows)
    if not usable_s:
        return Recommendation([cause])
    # This rate on the bounding hops is sufficient.
    rate = Requirement(LINK_FIELDS["average_rate_bps"], AT_LEAST, miss.requirement.bound / usable_s)
    constraints = _build_contact_constraints(studies, rate)
    return Recommendation([cause], search_single_changes(verifier, index, constraints), is_conservative=True)
