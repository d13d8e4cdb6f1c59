"""The value of a requirement on the worst link of an envelope."""

import math
from collections.abc import Iterable, Sequence
from typing import Protocol

from oisl_core.diagnostics.review import MissingPrerequisite, NoLinkUp
from oisl_core.scenario.partner import Direction
from oisl_core.studies.link.analysis import LINK_FIELDS, Link
from oisl_core.studies.network.envelope.results import KindEnvelope
from oisl_core.studies.network.hops import HopGeometry
from oisl_core.studies.review import subjects
from oisl_core.studies.review.finding import Finding
from oisl_core.studies.review.requirement import AT_LEAST, Requirement

_COUNTS = ("links", "never_up_links")
# The value of each of these results on a link that is never up.
_NEVER_UP_VALUES = {
    **dict.fromkeys(("min_margin_db", "slowest_margin_db", "min_tracking_margin_db"), -math.inf),
    "min_rate_bps": 0.0,
}
# For each of these results, the attribute that holds the hop at which it occurs.
_HOP_ATTRIBUTES = {
    "min_margin_db": "worst_hop",
    "slowest_margin_db": "slowest_hop",
    "min_rate_bps": "slowest_hop",
    "slowest_rate_bps": "slowest_hop",
    "min_tracking_margin_db": "worst_tracking_hop",
}
# What a link must have for each of these results not to be None.
_PREREQUISITES = {
    **dict.fromkeys(
        ("min_tracking_margin_db", "worst_tracking_range_m"), LINK_FIELDS["tracking_margin_db"].prerequisite
    ),
    **dict.fromkeys(("worst_speed_m_s", "slowest_speed_m_s"), "a point-ahead error"),
    "worst_tracking_speed_m_s": "a quadrant detector and a point-ahead error",
}
# The results that an envelope stores only for the terminals of a pair with a partner: the link result, and its extreme.
_LINK_EXTREMES = {
    "max_rate_bps": ("average_rate_bps", max),
    "min_received_power_dbm": ("peak_received_power_dbm", min),
}


class HopSource(Protocol):
    """The hops of a design's envelope, and their links."""

    def build_hop(self, hop: HopGeometry, direction: Direction = "out") -> Link:
        """Return the link over a single `hop`."""

    def list_critical_hops(self, kinds: Sequence[KindEnvelope]) -> list[HopGeometry]:
        """Return single hops of these `kinds` that include the extremes of the link's results."""


def deduplicate_hops(hops: Iterable[HopGeometry]) -> list[HopGeometry]:
    """Return the distinct single `hops`, in order of range."""
    distinct = {(hop.range_m, hop.transverse_speed_m_s): hop for hop in hops}
    return sorted(distinct.values(), key=lambda hop: float(hop.range_m))


def get_extreme_ranges_m(kinds: Sequence[KindEnvelope]) -> list[float]:
    """Return the shortest and the longest range of a link that is up, or an empty list if no link is ever up."""
    # A link that only the Sun keeps down has a margin, and its range is only in `worst_range_m`.
    candidates = (range_m for kind in kinds for range_m in (kind.min_range_m, kind.max_range_m, kind.worst_range_m))
    ranges_m = [range_m for range_m in candidates if range_m is not None]
    return sorted({min(ranges_m), max(ranges_m)}) if ranges_m else []


def evaluate_envelope_result(
    requirement: Requirement, kinds: Sequence[KindEnvelope], source: HopSource, direction: Direction
) -> Finding:
    """Return the finding of a requirement on `envelope.NAME`, for these kinds of link in one direction."""
    name = subjects.ENVELOPE_RESULT_NAMES[requirement.field]
    if name in _COUNTS:
        return Finding(float(sum(getattr(kind, name) for kind in kinds)))
    if name in _NEVER_UP_VALUES and any(kind.never_up_links for kind in kinds):
        return Finding(_NEVER_UP_VALUES[name], is_never_up=True)
    if name in _NEVER_UP_VALUES or name in _LINK_EXTREMES:
        kinds = [kind for kind in kinds if kind.min_margin_db is not None]
    values = [(value, kind) for kind in kinds if (value := _get_kind_value(kind, name, source, direction)) is not None]
    if not values and name in _PREREQUISITES and any(kind.min_margin_db is not None for kind in kinds):
        return Finding(None, missing_reason=MissingPrerequisite(prerequisite=_PREREQUISITES[name]))
    if not values:
        return Finding(None, missing_reason=NoLinkUp())
    is_minimum = requirement.relation == AT_LEAST or requirement.field in subjects.ENVELOPE_MINIMA
    value, kind = (min if is_minimum else max)(values, key=lambda pair: pair[0])
    hop = _get_result_hop(kind, name, source)
    is_unlocked = any(other.min_compliant_margin_db != other.min_margin_db for other in kinds)
    link = None if hop is None else source.build_hop(hop, direction)
    return Finding(value, link=link, kind=kind.kind, is_unlocked=is_unlocked)


def _get_result_hop(kind: KindEnvelope, name: str, source: HopSource) -> HopGeometry | None:
    """Return the hop at which the result `name` occurs, or None if it is not the result of one hop."""
    if name == "max_received_power_dbm":
        return next(iter(source.list_critical_hops([kind])), None)
    return getattr(kind, _HOP_ATTRIBUTES[name]) if name in _HOP_ATTRIBUTES else None


def _get_kind_value(kind: KindEnvelope, name: str, source: HopSource, direction: Direction) -> float | None:
    if name in _LINK_EXTREMES:
        result, select_extreme = _LINK_EXTREMES[name]
        links = (source.build_hop(hop, direction) for hop in source.list_critical_hops([kind]))
        return float(select_extreme(getattr(link, result) for link in links))
    value: float | None = getattr(kind, name)
    return value


def evaluate_planned_links(requirement: Requirement, kinds: Sequence[KindEnvelope], source: HopSource) -> Finding:
    """Return the finding of an implicit requirement on the worst planned link, which is one of the critical hops."""
    is_lower_bound = requirement.relation == AT_LEAST
    if is_lower_bound and any(kind.never_up_links for kind in kinds):
        return Finding(-math.inf, is_never_up=True)
    links = [source.build_hop(hop) for hop in source.list_critical_hops(kinds)]
    if not links:
        return Finding(None, missing_reason=NoLinkUp()) if is_lower_bound else Finding(-math.inf, is_never_up=True)
    values = [(getattr(requirement.apply_overrides(link), requirement.field.name), link) for link in links]
    value, link = (min if is_lower_bound else max)(values, key=lambda pair: pair[0])
    return Finding(value, link=link)
