"""Resolution limits of small probabilities."""

from typing import Any

from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.units import BelowResolution
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.rules.base import MIN_REPORTED_PROBABILITY
from oisl_core.studies.pointing.jitter import get_min_resolvable_outage


def apply_resolution_limit(scenario: Scenario, result: str, value: float, hop_count: int = 1) -> float:
    """Return the value of the result named `result`, for a table.

    A record's outage of 0 means only that no sample failed, and becomes a `BelowResolution` with the bound for a
    chain of `hop_count` hops. Any other `value` is returned unchanged.
    """
    if result != "outage" or value != 0:
        return value
    min_outage = get_min_resolvable_outage(scenario)
    if min_outage == 0:
        return value
    unresolved = BelowResolution()
    unresolved.bound = min(hop_count * min_outage, 1.0)
    return unresolved


def get_resolved_result(link: Link, name: str) -> Any:
    """Return the result `name` of `link`, or None. An outage below the record's resolution is `BelowResolution`."""
    return apply_resolution_limit(link.scenario, name, getattr(link, name))


def is_far_tail(link: Link) -> bool:
    """Return whether the outage extrapolates the Gaussian tail beyond any measurement."""
    return (
        link.outage < MIN_REPORTED_PROBABILITY
        and link.terminals.has_jitter
        and not get_min_resolvable_outage(link.scenario)
    )
