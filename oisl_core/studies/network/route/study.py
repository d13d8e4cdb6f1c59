"""The relay problem on real satellites, at one instant."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.route import SatellitesExcluded
from oisl_core.orbits.ground_stations import GroundStation
from oisl_core.orbits.propagation import compute_greenwich_angle
from oisl_core.orbits.visibility import Cause, States
from oisl_core.physics.constants import LIGHT_SPEED_M_S
from oisl_core.physics.numerics.arrays import Array, Indices, suppress_float_warnings
from oisl_core.scenario.partner import remove_partner
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_point_ahead
from oisl_core.studies.link.analysis import Links
from oisl_core.studies.network.constellation import (
    ZERO_OFFSET_S,
    Constellation,
    LinkEnd,
    build_constellation,
    build_link_plan,
    validate_end_positions,
)
from oisl_core.studies.network.hops import (
    HOP_RULES,
    IS_PIPELINED,
    HopGeometry,
    build_hop_scenario,
    compute_delays_s,
    compute_routes_acquisition_s,
    diagnose_jitter_growth,
    find_hop_modes,
    measure_hops,
    requires_margin,
)
from oisl_core.studies.network.relay.study import build_chain_hop_scenario, compute_chain_latency_s, is_blocked
from oisl_core.studies.network.results import IdealChain, Leg, RouteTotals
from oisl_core.studies.network.route.diagnosis import (
    diagnose_hop_margin,
    diagnose_missing_route,
    diagnose_route_inputs,
    diagnose_search_speed,
)
from oisl_core.studies.network.route.graph import NetworkGraph, compute_max_relative_speed_m_s
from oisl_core.studies.network.route.search import RouteSearch
from oisl_core.studies.network.snapshot import NetworkSnapshot, take_snapshot
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.studies.terminal.margin import meets_margin


@dataclass(frozen=True)
class GroundLegs:
    """The lengths of a route's legs up from the source and down to the destination; None at a satellite."""

    uplink_m: float | None
    downlink_m: float | None

    @property
    def lengths_m(self) -> list[float]:
        """The lengths of the legs that the route has: none, one or two."""
        return [length_m for length_m in (self.uplink_m, self.downlink_m) if length_m is not None]


@dataclass(frozen=True)
class Route(RouteTotals):
    """`satellites` are indices in the constellation's catalogue. `delays_s` is all of the latency but the transfer."""

    satellites: list[int]
    legs: list[Leg]
    ground: GroundLegs
    transfer_s: float
    delays_s: float
    diagnostics: list[Diagnostic]

    @property
    def length_m(self) -> float:
        """The length of the laser hops and of the legs to the ground."""
        return sum(leg.range_m for leg in self.legs) + sum(self.ground.lengths_m)


class BestRoutes(NamedTuple):
    """`fewest` has the fewest hops of the routes that meet the deadline. `reason` says why there is no route at all."""

    fastest: Route | None
    fewest: Route | None
    reason: Diagnostic | None = None


@dataclass(frozen=True, eq=False)
class Routes:
    """The best routes of one instant, among their satellites. `reason` says why there is no route.

    `snapshot` has every satellite's state, and the planned links, of which there may be none.
    """

    constellation: Constellation
    snapshot: NetworkSnapshot
    fastest: Route | None
    fewest: Route | None
    ideal: IdealChain | None
    reason: Diagnostic | None
    diagnostics: list[Diagnostic]

    @property
    def positions(self) -> Array:
        """The positions in metres, shaped (satellites, 3); NaN for satellites that are excluded."""
        return self.snapshot.states.positions

    @cached_property
    def planned(self) -> dict[Cause, Indices]:
        """The planned links by the cause of their loss, as pairs of satellites shaped (links, 2)."""
        return self.snapshot.group_pairs_by_cause()

    @property
    def planned_links(self) -> int:
        """The number of planned links, up or lost."""
        return len(self.snapshot.pairs)

    @property
    def distinct_routes(self) -> dict[str, Route]:
        """The fastest route, and the one of fewest hops if that is another, by the names that they are shown with."""
        routes = {}
        if self.fastest:
            routes["Fastest"] = self.fastest
        if self.fewest and self.fewest != self.fastest:
            routes["Fewest"] = self.fewest
        return routes


def find_routes(design: Scenario, after_s: float = 0.0, progress: Progress = ignore_progress) -> Routes:
    """Return the fastest route and that of fewest hops, `after_s` after the start, with the local terminal."""
    scenario = remove_partner(design)
    constellation = build_constellation(scenario, after_s)
    validate_end_positions(constellation)
    states = constellation.compute_states(ZERO_OFFSET_S)[:, 0]
    best = find_best_routes(scenario, constellation, states, progress)
    routes = [route for route in (best.fastest, best.fewest) if route]
    used = [satellite for route in routes for satellite in route.satellites]
    diagnostics = [
        *diagnose_route_inputs(design, constellation),
        *_diagnose_exclusions(constellation, states.positions),
        *constellation.diagnose_staleness([*constellation.satellite_ends, *used]),
        *_diagnose_hops(scenario, routes),
    ]
    pairs = np.concatenate([np.empty((0, 2), np.intp), *build_link_plan(scenario, constellation).values()])
    if uses_point_ahead(scenario) and not pairs.size:
        diagnostics += diagnose_search_speed(compute_max_relative_speed_m_s(states))
    return Routes(
        constellation=constellation,
        snapshot=take_snapshot(constellation, pairs, states, constellation.compute_day_number(0)),
        fastest=best.fastest,
        fewest=best.fewest,
        ideal=_find_ideal_chain(scenario, states.positions[constellation.satellite_ends]),
        reason=best.reason,
        diagnostics=diagnostics,
    )


def find_best_routes(
    scenario: Scenario, constellation: Constellation, states: States, progress: Progress = ignore_progress
) -> BestRoutes:
    """Return the best routes between the constellation's ends, for satellites that have these states."""
    # A search cannot estimate its progress, and reports only so that it can be cancelled.
    graph = NetworkGraph(scenario, constellation, lambda: progress(0.5), over_time=False)
    router = graph.build_router(states, constellation.compute_day_number(0))
    if not router:
        return BestRoutes(None, None, diagnose_missing_route(scenario, graph, states))
    search = RouteSearch(scenario, graph, router, states.positions, balance_hops=True)
    fastest_candidate = search.find_fastest()
    if not fastest_candidate:
        return BestRoutes(None, None, diagnose_missing_route(scenario, graph, states))
    fastest = _build_route(scenario, constellation, states, fastest_candidate.path)
    if fastest.latency_s > scenario["relay.deadline"]:
        return BestRoutes(fastest, None)
    fewest_candidate = search.find_fewest_hops()
    if fewest_candidate.hops == fastest_candidate.hops:
        return BestRoutes(fastest, fastest)
    fewest = _build_route(scenario, constellation, states, fewest_candidate.path)
    # The search's table may have confused two routes that nearly tie.
    return BestRoutes(min(fewest, fastest, key=lambda route: route.latency_s), fewest)


def compute_ground_legs(constellation: Constellation, positions: Array, path: list[int], days: float) -> GroundLegs:
    """Return the legs between each ground station and the satellite at that end of `path`, at `days`."""

    def compute_length_m(end: LinkEnd, satellite: int) -> float | None:
        if not isinstance(end, GroundStation):
            return None
        station_position = end.compute_position_and_zenith(compute_greenwich_angle(days))[0]
        return float(np.linalg.norm(positions[satellite] - station_position))

    source, destination = constellation.ends
    return GroundLegs(uplink_m=compute_length_m(source, path[0]), downlink_m=compute_length_m(destination, path[-1]))


def _diagnose_exclusions(constellation: Constellation, positions: Array) -> list[Diagnostic]:
    catalogue = constellation.catalogue
    names = [catalogue.format_label(index) for index in np.flatnonzero(np.isnan(positions[:, 0])).tolist()]
    return [SatellitesExcluded(satellites=names, has_ephemerides=bool(catalogue.ephemerides))] if names else []


def _diagnose_hops(scenario: Scenario, routes: list[Route]) -> list[Diagnostic]:
    legs = [leg for route in routes for leg in route.legs]
    if not legs:
        return []
    longest = max(legs, key=lambda leg: leg.range_m)
    return [
        *diagnose_jitter_growth(scenario, longest.range_m, longest.sigma_m),
        *diagnose_hop_margin(scenario, min(leg.margin_db for leg in legs), over_time=False),
        *dict.fromkeys(diagnostic for route in routes for diagnostic in route.diagnostics),
    ]


@suppress_float_warnings
def _build_route(scenario: Scenario, constellation: Constellation, states: States, satellites: list[int]) -> Route:
    """Return the route through `satellites`, evaluated by the link model and not by the search's table."""
    path = np.array(satellites)
    hops = measure_hops(states, path[:-1], path[1:])
    lengths_m = np.asarray(hops.range_m)
    ground = compute_ground_legs(constellation, states.positions, satellites, constellation.compute_day_number(0))
    # Between two ground stations, a route through one satellite has no laser hop.
    acquisition_s = transfer_s = outage = 0.0
    legs: list[Leg] = []
    diagnostics: list[Diagnostic] = []
    if lengths_m.size:
        links = Links(build_hop_scenario(scenario, hops))
        acquisition_s = float(compute_routes_acquisition_s(scenario, hops[:, None])[0])
        transfers = scenario["relay.data_size"] / links.average_rate_bps
        transfer_s = float(transfers.max() if IS_PIPELINED.select(scenario) else transfers.sum())
        # 1 − ∏(1 − outage), in a form that keeps tiny outages. Adding 0 turns −0 into 0.
        outage = float(-np.expm1(np.log1p(-links.outage).sum())) + 0.0
        legs = _build_legs(scenario, hops, links)
        diagnostics = _diagnose_links(links, lengths_m.size)
    leg_count = lengths_m.size + len(ground.lengths_m)
    path_m = float(lengths_m.sum()) + sum(ground.lengths_m)
    delays_s = float(compute_delays_s(scenario, leg_count, path_m, acquisition_s))
    return Route(
        hops=len(legs),
        latency_s=transfer_s + delays_s,
        end_to_end_outage=outage,
        acquisition_s=acquisition_s,
        propagation_delay_s=path_m / LIGHT_SPEED_M_S,
        satellites=satellites,
        legs=legs,
        ground=ground,
        transfer_s=transfer_s,
        delays_s=delays_s,
        diagnostics=diagnostics,
    )


def _build_legs(scenario: Scenario, hops: HopGeometry, links: Links) -> list[Leg]:
    lengths_m = np.asarray(hops.range_m)
    return [
        Leg(
            range_m=float(lengths_m[hop]),
            sigma_m=float(links.sigma_m[hop]),
            margin_db=float(links.margin_db[hop]),
            outage=float(links.outage[hop]),
            average_rate_bps=float(links.average_rate_bps[hop]),
            mode=mode,
        )
        for hop, mode in enumerate(find_hop_modes(scenario, hops))
    ]


def _diagnose_links(links: Links, hop_count: int) -> list[Diagnostic]:
    counts = {rule: rule.count_matches(links) for rule in HOP_RULES}
    return [rule.summarize_count(count, hop_count, "hops") for rule, count in counts.items() if count]


def _find_ideal_chain(scenario: Scenario, end_positions: Array) -> IdealChain | None:
    """Return the paper's fastest chain between the ends; None for a ground station, or if no chain delivers.

    Its hops need the required margin wherever a route's do.
    """
    if len(end_positions) < 2:
        return None
    distance_m = float(np.linalg.norm(end_positions[1] - end_positions[0]))
    radius_m = float(np.linalg.norm(end_positions, axis=1).mean())
    chain = scenario.replace_unchecked(
        {"relay.distance": min(distance_m, 2 * radius_m), "relay.orbit_radius": radius_m}
    )
    hops = np.arange(1.0, scenario["relay.max_hops"] + 1)
    links = Links(build_chain_hop_scenario(chain, hops))
    is_excluded = is_blocked(chain, hops)
    if requires_margin(scenario):
        is_excluded = is_excluded | ~meets_margin(scenario, links.compliant_margin_db)
    latencies_s = np.where(is_excluded, np.inf, compute_chain_latency_s(links.scenario, hops, links.average_rate_bps))
    best = int(latencies_s.argmin())
    if not math.isfinite(latencies_s[best]):
        return None
    hop_range_m = float(links.scenario.get_array("link.range")[best])
    return IdealChain(
        hops=int(hops[best]),
        latency_s=float(latencies_s[best]),
        hop_range_m=hop_range_m,
        sigma_m=float(links.sigma_m[best]),
        propagation_delay_s=int(hops[best]) * hop_range_m / LIGHT_SPEED_M_S,
    )
