"""A scenario's traffic model, and its links and ground legs at each sampled instant."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.capacity import GridAssumed
from oisl_core.errors import InputError
from oisl_core.messages import Key
from oisl_core.orbits.propagation import compute_greenwich_angle
from oisl_core.physics.constants import LIGHT_SPEED_M_S
from oisl_core.physics.numerics.arrays import Array, Indices
from oisl_core.scenario.partner import remove_partner
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.capacity.network import Commodities, FlowNetwork, build_commodities, build_flow_network
from oisl_core.studies.network.constellation import Constellation, build_constellation, build_link_plan
from oisl_core.studies.network.directions import diagnose_unused_partner
from oisl_core.studies.network.snapshot import NetworkSnapshot, take_snapshot
from oisl_core.studies.network.stations import Demands, Stations, resolve_demands, resolve_stations

# A link with a lower rate counts as down, since the solver divides by rates.
_MIN_RATE_BPS = 1e-100


@dataclass(frozen=True, eq=False)
class CapacityInstant:
    """The network at `offset_s` after the start.

    `rates_bps` has a value for each link of `snapshot`. `station_positions_m`, shaped (stations, 3), is in TEME.
    `legs`, shaped (legs, 2), has a station's index and that of a satellite that it can use.
    """

    offset_s: float
    snapshot: NetworkSnapshot
    rates_bps: Array
    station_positions_m: Array
    legs: Indices
    network: FlowNetwork


@dataclass(frozen=True, eq=False)
class TrafficModel:
    """The inputs that all instants share. `links` has the planned pairs, and `ground_rate_bps` is infinite if off."""

    scenario: Scenario
    constellation: Constellation
    links: Indices
    stations: Stations
    demands: Demands
    commodities: Commodities
    offered_bps: float
    ground_rate_bps: float
    offsets_s: Array
    diagnostics: list[Diagnostic]

    def build_instant(self, offset_s: float, check_cancelled: Callable[[], None]) -> CapacityInstant:
        """Return the network at `offset_s` after the start."""
        check_cancelled()
        constellation = self.constellation
        states = constellation.compute_states(np.array([offset_s]))[:, 0]
        days = constellation.compute_day_number(offset_s)
        snapshot = take_snapshot(constellation, self.links, states, days)
        rates_bps = snapshot.compute_rates_bps(self.scenario, lambda _: check_cancelled())
        rates_bps = np.where(rates_bps >= _MIN_RATE_BPS, rates_bps, 0.0)

        greenwich_rad = compute_greenwich_angle(days)
        stations = self.stations.positions
        visible = [
            constellation.elevation_mask.find_visible(site, greenwich_rad, states.positions) for site in stations
        ]
        satellites, leg_ranges_m = zip(*visible, strict=True)
        leg_stations = np.repeat(np.arange(len(stations)), [len(indices) for indices in satellites])
        legs = np.column_stack([leg_stations, np.concatenate(satellites)])
        station_positions_m = np.array([site.compute_position_and_zenith(greenwich_rad)[0] for site in stations])

        edge_rates_bps = np.concatenate([rates_bps, np.full(len(legs), self.ground_rate_bps)])
        delays_s = np.concatenate([np.nan_to_num(snapshot.range_m), *leg_ranges_m]) / LIGHT_SPEED_M_S
        network = build_flow_network(self.commodities, self.links, legs, edge_rates_bps, delays_s)
        return CapacityInstant(offset_s, snapshot, rates_bps, station_positions_m, legs, network)


def build_traffic_model(design: Scenario) -> TrafficModel:
    """Return the model of `design`. Raise InputError for a constellation that is no Walker and has no list of links."""
    # The ends of a route take no part, so they must not cause an error.
    scenario = remove_partner(design).replace_unchecked({"orbit.from": "", "orbit.to": ""})
    constellation = build_constellation(scenario)
    diagnostics = [*constellation.import_notices, *diagnose_unused_partner(design)]
    if scenario["orbit.topology"] == "any":
        if not scenario.is_applicable("orbit.planes"):
            raise InputError(
                t"The capacity needs planned links, and only a Walker has a grid. Set {Key('orbit.topology')} to a "
                t"list, and give the links under {Key('orbit.links', 'Planned links')}.",
                "no_link_plan",
            )
        scenario = scenario.replace({"orbit.topology": "grid"})
        diagnostics.append(GridAssumed())
    links = np.concatenate(list(build_link_plan(scenario, constellation).values()))
    instant_count = scenario["network.samples"]
    offsets_s = np.arange(instant_count) * scenario["orbit.duration"] / instant_count
    diagnostics += constellation.diagnose_staleness(np.unique(links).tolist(), float(offsets_s[-1]))
    demands = resolve_demands(scenario)
    return TrafficModel(
        scenario=scenario,
        constellation=constellation,
        links=links,
        stations=resolve_stations(scenario),
        demands=demands,
        commodities=build_commodities(demands.pairs, demands.weights),
        offered_bps=scenario["network.traffic"],
        ground_rate_bps=scenario["network.ground_rate"] or np.inf,
        offsets_s=offsets_s,
        diagnostics=diagnostics,
    )
