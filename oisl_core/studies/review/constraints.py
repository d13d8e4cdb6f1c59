"""A requirement as constraints on single links, which can be evaluated for many designs at once.

No link parameter changes an orbit. So an envelope's hops are fixed, and its critical ones bound all its links.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from oisl_core.scenario.partner import DIRECTIONS, Direction, remove_partner, resolve_one_way, split_directions
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.link.modes import has_mode_transitions
from oisl_core.studies.link.sweep import SAMPLED_RESULTS
from oisl_core.studies.network.hops import build_hop_changes
from oisl_core.studies.review import subjects
from oisl_core.studies.review.requirement import AT_LEAST, AT_MOST, Requirement, has_planned_links
from oisl_core.studies.review.study_cache import StudyCache

# The envelope requirements that bound a result of every link, and that result.
_LINK_RESULT_NAMES = {
    ("envelope.min_margin", AT_LEAST): "margin_db",
    ("envelope.slowest_margin", AT_LEAST): "margin_db",
    ("envelope.min_tracking_margin", AT_LEAST): "tracking_margin_db",
    ("envelope.min_rate", AT_LEAST): "average_rate_bps",
    ("envelope.slowest_rate", AT_LEAST): "average_rate_bps",
    ("envelope.max_rate", AT_MOST): "average_rate_bps",
    ("envelope.min_received_power", AT_LEAST): "peak_received_power_dbm",
    ("envelope.max_received_power", AT_MOST): "peak_received_power_dbm",
}


@dataclass(frozen=True)
class LinkConstraint:
    """A `requirement` on the link that results from applying `changes` to a design, in each of the `directions`.

    A planned link has the local terminal at both ends, and so no direction.
    """

    requirement: Requirement
    changes: Mapping[str, Any]
    is_planned: bool = False
    directions: tuple[Direction, ...] = DIRECTIONS

    @property
    def is_costly(self) -> bool:
        """Whether each evaluation needs thousands of Monte Carlo trials of the tolerances."""
        return self.requirement.field.name in SAMPLED_RESULTS

    def build_designs(self, design: Scenario) -> list[Scenario]:
        """Return the designs whose links must all meet the requirement: one for each constrained direction."""
        changed = design.replace_unchecked({**self.changes, **self.requirement.overrides})
        if self.is_planned or not design.has_partner:
            return [remove_partner(changed)]
        return [directed for directed in split_directions(changed) if directed["link.direction"] in self.directions]

    def offset_to_bound(self, values: Any, design: Scenario) -> Any:
        """Return `values`, offset so that the requirement's bound applies where `design` varies the actual bound."""
        requirement = self.requirement
        if requirement.is_required_margin:
            return values + (requirement.bound - design["link.required_margin"])
        if requirement.rule is None:
            return values
        bound = requirement.rule.get_bound(design)
        return values if bound is None else values + (requirement.bound - np.asarray(bound))


def is_missed_at_mode_steps(requirement: Requirement, design: Scenario) -> bool:
    """Return whether the bound exceeds the margin that the selected direction keeps on switching to a faster mode."""
    is_margin = requirement.one_way_requirement.field in (subjects.WORST_MARGIN, LINK_FIELDS["margin_db"])
    exceeds_required_margin = requirement.relation == AT_LEAST and requirement.bound > design["link.required_margin"]
    return is_margin and exceeds_required_margin and has_mode_transitions(resolve_one_way(design))


def build_constraints(requirement: Requirement, studies: StudyCache) -> list[LinkConstraint]:
    """Return the link constraints equivalent to `requirement`, or an empty list if there are none."""
    if requirement.is_link_requirement:
        changes = {"link.range": requirement.range_m} if requirement.range_m else {}
        return [LinkConstraint(requirement.one_way_requirement, changes, directions=requirement.directions)]
    result = _LINK_RESULT_NAMES.get((requirement.field.name, requirement.relation))
    if not (result or requirement.is_on_planned_links):
        return []
    design = studies.hop_design
    if any(is_missed_at_mode_steps(requirement, directed) for directed in split_directions(design)):
        return []
    if studies.never_up_kinds and studies.evaluate_requirement(requirement).is_never_up:
        return []
    link_requirement = replace(requirement, field=LINK_FIELDS[result]) if result else requirement
    is_planned = has_planned_links(studies.scenario)
    return [
        LinkConstraint(link_requirement, build_hop_changes(design, hop), is_planned)
        for hop in studies.list_critical_hops(studies.envelope.kinds)
    ]
