"""The public capacity study: the traffic that a constellation carries between its ground stations."""

import math
from dataclasses import dataclass, fields

from oisl_core.api.record import Record, StudyResult
from oisl_core.api.unused_data import add_unused_data_diagnostics
from oisl_core.orbits.times import format_iso_time
from oisl_core.printing import rows_to_columns
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.capacity.results import Capacity
from oisl_core.studies.network.capacity.study import find_capacity
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.views.constellation.capacity_summary import format_capacity_summary, get_instant_time
from oisl_core.views.constellation.capacity_tables import (
    DemandFlow,
    LimitingLink,
    LinkLoad,
    list_demand_flows,
    list_limiting_links,
    list_link_loads,
)


@dataclass(frozen=True)
class LinkLoadRecord(LinkLoad, Record):
    """A planned link's rate and load at the worst instant."""


@dataclass(frozen=True)
class LimitingLinkRecord(LimitingLink, Record):
    """A laser link or a ground leg that limits the capacity."""


@dataclass(frozen=True)
class DemandRecord(DemandFlow, Record):
    """A demand's offered and carried traffic at the worst instant."""


@dataclass(frozen=True, repr=False)
class CapacityResult(StudyResult):
    """The capacity and the carried traffic, each the least over the instants. The table has a row for each link.

    An infinite `capacity_bps` is null in JSON, where `capacity_is_infinite` identifies it. `limiting_links` describe
    `capacity_time`; the loads, the delay and the failure trials describe `worst_time`. The failure statistics are None
    for a failure probability of 0.
    """

    capacity_bps: float
    capacity_upper_bound_bps: float
    capacity_is_infinite: bool
    capacity_time: str
    offered_bps: float
    carried_bps: float
    carried_upper_bound_bps: float
    worst_time: str
    laser_free_bps: float
    mean_delay_s: float | None
    failure_mean_bps: float | None
    failure_percentile_5_bps: float | None
    limiting_links: list[LimitingLinkRecord]
    unreachable_demands: list[DemandRecord]
    demands: list[DemandRecord]
    links: list[LinkLoadRecord]


def _build_result(capacity: Capacity) -> CapacityResult:
    """Convert the final `capacity` to the result for Python, JSON and CSV."""
    assert capacity.loads
    link_rows = [vars(link) for link in list_link_loads(capacity)]
    demands = [DemandRecord(**vars(flow)) for flow in list_demand_flows(capacity)]
    failures = capacity.failures
    return CapacityResult(
        summary=format_capacity_summary(capacity),
        diagnostics=capacity.diagnostics,
        table=rows_to_columns(link_rows, [member.name for member in fields(LinkLoad)]),
        capacity_bps=float(capacity.capacity_bps),
        capacity_upper_bound_bps=float(capacity.capacity.upper),
        capacity_is_infinite=math.isinf(capacity.capacity_bps),
        capacity_time=format_iso_time(get_instant_time(capacity, capacity.capacity_instant)),
        offered_bps=capacity.offered_bps,
        carried_bps=float(capacity.carried_bps),
        carried_upper_bound_bps=float(capacity.carried.upper),
        worst_time=format_iso_time(get_instant_time(capacity, capacity.worst)),
        laser_free_bps=capacity.laser_free_bps,
        mean_delay_s=capacity.loads.mean_delay_s,
        failure_mean_bps=failures.mean_bps if failures else None,
        failure_percentile_5_bps=failures.percentile_5_bps if failures else None,
        limiting_links=[LimitingLinkRecord(**vars(link)) for link in list_limiting_links(capacity)],
        unreachable_demands=[demand for demand in demands if not demand.has_path],
        demands=demands,
        links=[LinkLoadRecord(**row) for row in link_rows],
    )


def compute_capacity(scenario: Scenario, *, progress: Progress = ignore_progress) -> CapacityResult:
    """Return the capacity and the carried traffic between the stations, each the least over `network.samples`."""
    _, result = run_capacity_study(scenario, progress)
    return result


def run_capacity_study(scenario: Scenario, progress: Progress) -> tuple[Capacity, CapacityResult]:
    """Return the internal Capacity, which `oisl capacity` tabulates, and the result of `compute_capacity`."""
    capacity = find_capacity(scenario, progress)
    return capacity, add_unused_data_diagnostics(scenario, _build_result(capacity))
