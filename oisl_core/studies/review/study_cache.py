"""The cached studies behind a verdict, and the evaluation of a requirement from them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.review import (
    BoundBelowResolution,
    LinkNeverCloses,
    MissingPrerequisite,
    RequiresPlannedLinks,
    RequiresTwoSatellites,
    WithinSamplingError,
)
from oisl_core.orbits.visibility import Cause
from oisl_core.scenario.parameters import LINK_GROUPS, PARAMETERS
from oisl_core.scenario.partner import (
    DIRECTIONS,
    Direction,
    remove_partner,
    resolve_one_way,
    select_direction,
    split_directions,
)
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_point_ahead
from oisl_core.scenario.units import BelowResolution
from oisl_core.studies.link.analysis import Link, Links
from oisl_core.studies.link.resolution import get_resolved_result
from oisl_core.studies.link.rules.pointing import collect_scan_diagnostics
from oisl_core.studies.link.rules.registry import diagnose_constant_offset
from oisl_core.studies.link.sweep import SAMPLED_ACCURACY, SAMPLED_RESULTS
from oisl_core.studies.link.two_way import get_links_by_direction
from oisl_core.studies.network.capacity.results import LeastFlow
from oisl_core.studies.network.capacity.study import find_least_capacity, find_least_carried
from oisl_core.studies.network.constellation import GroundStationError, build_time_steps
from oisl_core.studies.network.envelope import study as envelope
from oisl_core.studies.network.envelope.accumulator import EnvelopeAccumulator
from oisl_core.studies.network.envelope.study import Envelope, KindEnvelope, find_worst_kind
from oisl_core.studies.network.hops import HopGeometry, build_hop_changes, build_hop_scenario
from oisl_core.studies.network.results import DirectionTotals, PairTotals
from oisl_core.studies.network.route import history as route_history
from oisl_core.studies.network.route.history import RouteHistory
from oisl_core.studies.network.satellite_pair.study import Contacts, Pair
from oisl_core.studies.network.sun.results import SunOutages
from oisl_core.studies.network.sun.study import find_sun_outages
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.studies.results import Field, unwrap_scalar
from oisl_core.studies.review import subjects
from oisl_core.studies.review.envelope_findings import (
    deduplicate_hops,
    evaluate_envelope_result,
    evaluate_planned_links,
    get_extreme_ranges_m,
)
from oisl_core.studies.review.finding import Finding, select_worse_finding
from oisl_core.studies.review.requirement import AT_MOST, Requirement, has_planned_links, has_traffic_links
from oisl_core.studies.review.validity import MAX_CLOSING_OUTAGE, diagnose_unresolved, is_unresolved
from oisl_core.studies.trade.goals import FADE_RESULTS


class StudyCache:
    """Runs each study of a scenario once, on first use. Invalid orbits raise InputError at that point.

    `accumulators` are those of an envelope with the same geometry, if one has been computed.
    """

    def __init__(
        self,
        scenario: Scenario,
        progress: Progress = ignore_progress,
        accumulators: dict[str, EnvelopeAccumulator] | None = None,
    ) -> None:
        scenario.require_scalar("A compliance check")
        self.scenario, self.progress = scenario, progress
        self._accumulators = accumulators
        self._links: dict[float, Link] = {}
        # The cache of a design with the same orbits and limits.
        self._geometry_source: StudyCache | None = None

    def derive(self, changes: Mapping[str, Any]) -> StudyCache:
        """Return the StudyCache of `scenario.replace(changes)`."""
        derived = StudyCache(self.scenario.replace(changes), self.progress)
        if all(PARAMETERS[PARAMETERS[key].local_key or key].group in (*LINK_GROUPS, "network") for key in changes):
            derived._geometry_source = self
        return derived

    def get_link(self, range_m: float | None = None) -> Link:
        """Return the static link at `range_m`, which defaults to `link.range`."""
        range_m = range_m or self.scenario["link.range"]
        if range_m not in self._links:
            self._links[range_m] = Link(self.scenario.replace_unchecked({"link.range": range_m}))
        return self._links[range_m]

    @property
    def hop_design(self) -> Scenario:
        """The design of the envelope's links. Planned links use only the local terminal."""
        return remove_partner(self.scenario) if has_planned_links(self.scenario) else self.scenario

    def build_hop(self, hop: HopGeometry, direction: Direction = "out") -> Link:
        """Return the link between two satellites over a single `hop`."""
        design = self.hop_design
        changes = {key: unwrap_scalar(value) for key, value in build_hop_changes(design, hop).items()}
        return Link(select_direction(design.replace_unchecked(changes), direction))

    def list_critical_hops(self, kinds: Sequence[KindEnvelope]) -> list[HopGeometry]:
        """Return single hops of these `kinds` that include the extremes of the link's results, in order of range.

        Without a point-ahead error, a result is monotonic in the range or has one maximum, so two hops suffice.
        """
        directions = split_directions(self.hop_design)
        if not any(map(uses_point_ahead, directions)):
            return [HopGeometry(range_m) for range_m in get_extreme_ranges_m(kinds)]
        budgeted_kinds = [kind for kind in kinds if kind.min_margin_db is not None]
        all_kinds = [*kinds, *(entry.kind for entry in self.envelope.by_direction)]
        hops = [hop for kind in all_kinds for hop in kind.worst_hops]
        for kind, directed in product(budgeted_kinds, directions):
            candidates = self.envelope.accumulators[kind.kind].select_budget_hops(resolve_one_way(directed))
            assert candidates is not None
            ranges_m, speeds_m_s = np.broadcast_arrays(candidates.range_m, np.asarray(candidates.transverse_speed_m_s))
            rates_bps = Links(build_hop_scenario(directed, candidates)).average_rate_bps
            # The envelope has refined its extreme ranges further than those of the candidates.
            extreme_ranges_m = get_extreme_ranges_m([kind])
            ranges_m = ranges_m.copy()
            ranges_m[[ranges_m.argmin(), ranges_m.argmax()]] = extreme_ranges_m[0], extreme_ranges_m[-1]
            indices = (ranges_m.argmin(), ranges_m.argmax(), speeds_m_s.argmax(), rates_bps.argmax())
            hops += [HopGeometry(float(ranges_m[index]), float(speeds_m_s[index])) for index in indices]
        return deduplicate_hops(hops)

    @cached_property
    def envelope(self) -> Envelope:
        """The envelope of the planned links or, if there are none, of the selected pair."""
        accumulators = self._geometry_source.envelope.accumulators if self._geometry_source else self._accumulators
        return envelope.find_envelopes(self.scenario, self.progress, accumulators)

    @cached_property
    def routes(self) -> RouteHistory:
        """The fastest route at each time step, with the propagation delay whatever `relay.propagation` is."""
        seconds = build_time_steps(self.scenario, route_history.MAX_ROUTE_STEPS)
        return route_history.follow_routes(self.route_scenario, seconds, self.progress)

    @property
    def route_scenario(self) -> Scenario:
        """The scenario on which `route.latency` is evaluated."""
        return self.scenario.replace_unchecked({"relay.propagation": True})

    @cached_property
    def capacity(self) -> LeastFlow:
        """The network's capacity at its worst instant."""
        return find_least_capacity(self.scenario, self.progress)

    @cached_property
    def carried(self) -> LeastFlow:
        """The carried traffic at its worst instant."""
        return find_least_carried(self.scenario, self.progress)

    def get_flow(self, subject: Field) -> LeastFlow:
        """Return `capacity` or `carried`, whichever `subject` names."""
        return self.capacity if subject is subjects.CAPACITY else self.carried

    @cached_property
    def sun_outages(self) -> SunOutages:
        """A year's Sun outages of the planned links or, if there are none, of the selected pair."""
        if self._geometry_source:
            return self._geometry_source.sun_outages
        return find_sun_outages(self.scenario, self.progress)

    @cached_property
    def pair(self) -> Pair:
        """The two selected satellites."""
        return Pair(self.scenario)

    @cached_property
    def contacts(self) -> Contacts:
        """The pair's contact windows."""
        return self.pair.find_contacts(self.progress)

    @property
    def pair_totals(self) -> dict[Direction, PairTotals | DirectionTotals]:
        """The pair's totals by direction. Without a partner there is only `out`."""
        if not self.contacts.directions:
            return {"out": self.contacts}
        return dict(zip(DIRECTIONS, self.contacts.directions, strict=True))

    @property
    def never_up_kinds(self) -> list[KindEnvelope]:
        """The kinds of link that have at least one link that is never up."""
        return [kind for kind in self.envelope.kinds if kind.never_up_links]

    @cached_property
    def worst_hop(self) -> Link | None:
        """The link with the lowest rate, and then the lowest margin, among those that are ever up."""
        kind = find_worst_kind(self.envelope.kinds)
        if kind is None or kind.slowest_hop is None:
            return None
        return self.build_hop(kind.slowest_hop, self.scenario["link.direction"])

    def uses_local_terminal_only(self, requirement: Requirement) -> bool:
        """Return whether the requirement is on planned links, a route or traffic, which have no partner terminal."""
        if requirement.field in subjects.ENVELOPE_SUBJECTS:
            return has_planned_links(self.scenario)
        return requirement.is_on_planned_links or requirement.field in (
            subjects.ROUTE_LATENCY,
            *subjects.TRAFFIC_SUBJECTS,
        )

    def evaluate_requirement(self, requirement: Requirement) -> Finding:
        """Return the value of the requirement's result. With a partner, it is that of the worse direction."""
        if requirement.is_link_requirement:
            return self._evaluate_link(requirement)
        try:
            finding = self._evaluate_network(requirement)
        except GroundStationError:
            return Finding(None, missing_reason=RequiresTwoSatellites())
        if finding.is_never_up:
            return finding
        if reason := self.diagnose_unresolved_result(requirement):
            return Finding(None, finding.diagnostics, missing_reason=reason)
        return finding

    def diagnose_unresolved_result(self, requirement: Requirement) -> Diagnostic | None:
        """Return the reason why a jitter record cannot resolve this result of a network, or None if it can."""
        design = remove_partner(self.scenario) if self.uses_local_terminal_only(requirement) else self.scenario
        for directed in split_directions(design):
            if is_unresolved(directed, requirement.field.name):
                return diagnose_unresolved(directed)
        return None

    def _evaluate_network(self, requirement: Requirement) -> Finding:
        if requirement.is_on_planned_links:
            return evaluate_planned_links(requirement, self.envelope.kinds, self)
        if requirement.field in subjects.ENVELOPE_SUBJECTS:
            return self._evaluate_envelope(requirement)
        if requirement.field in subjects.PAIR_SUBJECTS:
            return self._evaluate_pair(requirement)
        if requirement.field in subjects.SUN_SUBJECTS:
            outages = self.sun_outages
            return Finding(getattr(outages, subjects.SUN_RESULT_NAMES[requirement.field]), outages.diagnostics)
        if requirement.field in subjects.TRAFFIC_SUBJECTS:
            return self._evaluate_traffic(requirement)
        return Finding(float(self.routes.latency_s.max()), self.routes.diagnostics)

    def _evaluate_link(self, requirement: Requirement) -> Finding:
        links, nominal_links = (
            get_evaluated_links(self.get_link(requirement.range_m)),
            get_evaluated_links(self.get_link()),
        )
        one_way_requirement = requirement.one_way_requirement
        findings = {
            direction: _evaluate_one_direction(one_way_requirement, link, nominal_links[direction])
            for direction, link in links.items()
            if direction in requirement.directions
        }
        if len(findings) < len(links):
            ((direction, finding),) = findings.items()
            return replace(finding, direction=direction, values_by_direction={direction: finding.value})
        return select_worse_finding(findings, requirement.relation)

    def _evaluate_envelope(self, requirement: Requirement) -> Finding:
        envelope = self.envelope
        if requirement.field.name == "envelope.sun_share":
            by_kind = [accumulator.link_fractions[:, Cause.SUN] for accumulator in envelope.accumulators.values()]
            fractions = [float(fraction) for kind_fractions in by_kind for fraction in kind_fractions]
            worst = max(fractions) if requirement.relation == AT_MOST else min(fractions)
            return Finding(worst, envelope.diagnostics)
        kinds_by_direction = {entry.link_direction.direction: [entry.kind] for entry in envelope.by_direction}
        if not kinds_by_direction or requirement.field is subjects.VISIBLE_FRACTION or self.never_up_kinds:
            kinds_by_direction = {"out": envelope.kinds}
        findings = {
            direction: evaluate_envelope_result(requirement, kinds, self, direction)
            for direction, kinds in kinds_by_direction.items()
        }
        return replace(select_worse_finding(findings, requirement.relation), diagnostics=envelope.diagnostics)

    def _evaluate_traffic(self, requirement: Requirement) -> Finding:
        if not has_traffic_links(self.scenario):
            return Finding(None, missing_reason=RequiresPlannedLinks())
        flow = self.get_flow(requirement.field)
        return Finding(flow.bounds.lower, flow.diagnostics)

    def _evaluate_pair(self, requirement: Requirement) -> Finding:
        if requirement.field is subjects.TWO_WAY_AVAILABILITY:
            return Finding(self.contacts.two_way_availability, self._pair_diagnostics)
        is_availability = requirement.field is subjects.PAIR_AVAILABILITY
        findings = {
            direction: Finding(
                totals.availability if is_availability else totals.usable_data_bits, self._pair_diagnostics
            )
            for direction, totals in self.pair_totals.items()
        }
        return select_worse_finding(findings, requirement.relation)

    @cached_property
    def _pair_diagnostics(self) -> tuple[Diagnostic, ...]:
        return *self.pair.input_diagnostics, *self.contacts.diagnostics


def get_evaluated_links(link: Link) -> dict[Direction, Link]:
    """Return `link` by direction, `out` first. Without a partner there is only `out`."""
    return get_links_by_direction(link) if link.design.has_partner else {"out": link}


def _evaluate_one_direction(requirement: Requirement, link: Link, nominal_link: Link) -> Finding:
    """Return the finding for one direction. `nominal_link` is that direction at `link.range`, and may be `link`."""
    field = requirement.field
    value = get_resolved_result(requirement.apply_overrides(link), field.name)
    diagnostics = [*link.diagnostics, *(collect_scan_diagnostics(link) if field.depends_on_acquisition else ())]
    if link is not nominal_link:
        prefix, range_m = f"At {link.scenario.format_value('link.range', 6)}: ", link.scenario["link.range"]
        diagnostics = [
            diagnostic if diagnostic in nominal_link.diagnostics else diagnostic.with_prefix(prefix, range_m=range_m)
            for diagnostic in diagnostics
        ]
        diagnostics += diagnose_constant_offset(link.scenario, ["link.range"])
    if value is None:
        return Finding(None, diagnostics, link, MissingPrerequisite(prerequisite=field.prerequisite))
    if is_unresolved(link.design, field.name):
        return Finding(None, diagnostics, link, diagnose_unresolved(link.design))
    if field.name in FADE_RESULTS and link.outage > MAX_CLOSING_OUTAGE:
        return Finding(None, diagnostics, link, LinkNeverCloses())
    if isinstance(value, BelowResolution) and requirement.relation == AT_MOST and requirement.bound < value.bound:
        return Finding(None, diagnostics, link, BoundBelowResolution())
    if field.name in SAMPLED_RESULTS and abs(value - requirement.bound) < SAMPLED_ACCURACY:
        diagnostics.append(
            WithinSamplingError(
                result_label=field.label, probability=value, bound=requirement.bound, max_error=SAMPLED_ACCURACY
            )
        )
    return Finding(value, diagnostics, link, is_unlocked=not link.is_locked)
