"""The results of the capacity study."""

from dataclasses import dataclass
from typing import NamedTuple

from oisl_core.diagnostic import Diagnostic
from oisl_core.physics.numerics.arrays import Array, Indices
from oisl_core.studies.network.capacity.instants import CapacityInstant, TrafficModel
from oisl_core.studies.network.capacity.network import Paths
from oisl_core.studies.network.constellation import Constellation
from oisl_core.studies.network.stations import Demands, Stations


class Bounds(NamedTuple):
    """In bit/s, a total that a feasible flow attains, and one that no flow exceeds."""

    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class LeastFlow:
    """The least over the instants of the capacity or of the carried traffic, and the `instant` that has it.

    `bottleneck_links` are rows of the instant's `snapshot.pairs`, and `bottleneck_legs` of its `legs`: they are
    full, and have a positive dual price. `unreachable_demands` are the rows of demands with no path at some instant.
    """

    bounds: Bounds
    instant: CapacityInstant
    bottleneck_links: Indices
    bottleneck_legs: Indices
    unreachable_demands: Indices
    diagnostics: list[Diagnostic]


@dataclass(frozen=True, eq=False)
class FlowLoads:
    """The flow of the carried traffic that has the least total propagation delay.

    `link_loads_bps`, shaped (links, 2), is from each link's first satellite and from its second. `link_utilization` is
    the greater of the two over the link's rate, and 0 if it is down. `leg_loads_bps`, shaped (legs, 2), is up and down.
    `mean_delay_s` is weighted by traffic, includes the ground legs, and is None if nothing is carried.
    """

    link_loads_bps: Array
    link_utilization: Array
    leg_loads_bps: Array
    demand_carried_bps: Array
    mean_delay_s: float | None


@dataclass(frozen=True, eq=False)
class FailureStatistics:
    """The carried traffic in seeded trials, in which each terminal fails with `probability`."""

    probability: float
    mean_bps: float
    percentile_5_bps: float
    trials_bps: Array


@dataclass(frozen=True, eq=False)
class Capacity:
    """The capacity and the carried traffic, each the least over the instants.

    `worst` is the instant of least carried traffic or, if that is all the offered traffic, of least capacity. `loads`,
    `failures` and `laser_free_bps`, which is the traffic carried with every laser link down, describe `worst`. The
    bottlenecks describe `capacity_instant`, as in LeastFlow. Before `is_final`, `loads` and `failures` may be None;
    `failures` stays None for a failure probability of 0.
    """

    model: TrafficModel
    capacity: Bounds
    carried: Bounds
    worst: CapacityInstant
    capacity_instant: CapacityInstant
    bottleneck_links: Indices
    bottleneck_legs: Indices
    unreachable_demands: Indices
    laser_free_bps: float
    diagnostics: list[Diagnostic]
    loads: FlowLoads | None = None
    # The paths of a flow that attains the carried traffic, from which the curves start.
    carried_paths: Paths | None = None
    failures: FailureStatistics | None = None
    is_final: bool = False

    @property
    def capacity_bps(self) -> float:
        """The greatest total found at which every demand is carried in its proportion; possibly 0 or infinite."""
        return self.capacity.lower

    @property
    def carried_bps(self) -> float:
        """The most of the offered traffic found to be carried."""
        return self.carried.lower

    @property
    def offered_bps(self) -> float:
        """The total offered traffic."""
        return self.model.offered_bps

    @property
    def constellation(self) -> Constellation:
        """The satellites, at the start."""
        return self.model.constellation

    @property
    def stations(self) -> Stations:
        """The ground stations."""
        return self.model.stations

    @property
    def demands(self) -> Demands:
        """The demands between the stations."""
        return self.model.demands
