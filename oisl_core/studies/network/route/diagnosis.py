"""The diagnostics of a route, at one instant or over time, and the reason when there is no route."""

from collections.abc import Sequence

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics import route
from oisl_core.orbits.ground_stations import GroundStation
from oisl_core.orbits.propagation import compute_greenwich_angle
from oisl_core.orbits.visibility import States
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link, Links
from oisl_core.studies.link.rules.pointing import UNSTABLE_LOOP
from oisl_core.studies.network.constellation import Constellation
from oisl_core.studies.network.directions import diagnose_unused_partner
from oisl_core.studies.network.hops import build_hop_scenario, requires_margin
from oisl_core.studies.network.route.graph import NetworkGraph
from oisl_core.studies.network.snapshot import take_snapshot
from oisl_core.studies.terminal.margin import meets_margin


def merge_route_diagnostics(instant: Sequence[Diagnostic], over_time: Sequence[Diagnostic]) -> list[Diagnostic]:
    """Return the diagnostics of one instant, and then those over time whose code the instant does not have."""
    reported_codes = {diagnostic.code for diagnostic in instant}
    return [*instant, *(diagnostic for diagnostic in over_time if diagnostic.code not in reported_codes)]


def ignores_ground_legs(scenario: Scenario, constellation: Constellation) -> bool:
    """Return whether a ground leg has no cost because the propagation delay is not included."""
    return len(constellation.satellite_ends) < 2 and not scenario["relay.propagation"]


def diagnose_route_inputs(design: Scenario, constellation: Constellation) -> list[Diagnostic]:
    """Return the diagnostics that apply to any route: of the partner, the ground legs and the satellites' files."""
    diagnostics = diagnose_unused_partner(design)
    if ignores_ground_legs(design, constellation):
        diagnostics.append(route.PropagationDelayExcluded())
    return diagnostics + constellation.import_notices


def diagnose_search_speed(speed_m_s: float | None) -> list[Diagnostic]:
    """Return a diagnostic if the search gave every hop the transverse speed `speed_m_s`."""
    return [] if speed_m_s is None else [route.SearchSpeedAssumed(speed_m_s=speed_m_s)]


def diagnose_hop_margin(scenario: Scenario, min_margin_db: float, *, over_time: bool) -> list[Diagnostic]:
    """Return a diagnostic if `min_margin_db` is below the required margin."""
    if meets_margin(scenario, min_margin_db):
        return []
    required_db = scenario["link.required_margin"]
    return [route.LowHopMargin(margin_db=min_margin_db, required_margin_db=required_db, over_time=over_time)]


def diagnose_missing_route(scenario: Scenario, graph: NetworkGraph, states: States) -> Diagnostic:
    """Return the first cause that is found: in the terminals, then at either end, and failing that between the ends."""
    link = Link(scenario)
    if UNSTABLE_LOOP.applies(link):
        return UNSTABLE_LOOP.diagnose(link)
    if graph.acquisition_times.max_length_m < 0:
        return route.BeamNeverDetected()
    for end in graph.constellation.ends:
        if isinstance(end, GroundStation):
            reason = _diagnose_station(scenario, graph.constellation, states.positions, end)
        else:
            reason = _diagnose_satellite(scenario, graph, states, end)
        if reason:
            return reason
    return route.EndsDisconnected(
        is_planned=graph.planned_pairs is not None,
        limit_keys=_list_active_limits(scenario),
        detection_range_m=_find_limiting_detection_range_m(graph, states.positions),
        margin_limits=graph.margin_limits,
    )


def _diagnose_station(
    scenario: Scenario, constellation: Constellation, positions: Array, station: GroundStation
) -> Diagnostic | None:
    """Return the reason why `station` has no link; None if a satellite is in view."""
    visible, _ = constellation.elevation_mask.find_visible(
        station, compute_greenwich_angle(constellation.compute_day_number(0)), positions
    )
    if visible.size:
        return None
    return route.StationIsolated(
        station=station.label,
        min_elevation_rad=constellation.elevation_mask.min_elevation_rad,
        max_range_m=scenario["orbit.max_ground_range"],
        range_unit=scenario.get_unit("orbit.max_ground_range"),
    )


def _diagnose_satellite(scenario: Scenario, graph: NetworkGraph, states: States, end: int) -> Diagnostic | None:
    """Return the reason why the satellite `end` has no link; None if it has a working hop."""
    constellation = graph.constellation
    name = constellation.format_label(end)
    if end in constellation.failed:
        return route.EndFailed(satellite=name)
    if np.linalg.norm(states.positions[end]) <= constellation.visibility.clear_radius_m:
        return route.BelowGrazingHeight(satellite=name)
    if graph.planned_pairs is None:
        neighbours = np.delete(np.arange(len(states.positions)), end)
    else:
        own_pairs = graph.planned_pairs[(graph.planned_pairs == end).any(axis=1)]
        neighbours = own_pairs[own_pairs != end]
        if not neighbours.size:
            return route.NoPlannedLink(satellite=name, has_failures=bool(constellation.failed))
    pairs = np.column_stack([np.full_like(neighbours, end), neighbours])
    snapshot = take_snapshot(constellation, pairs, states, constellation.compute_day_number(0))
    if not snapshot.is_up.any():
        return route.NoSatelliteInView(
            satellite=name, is_planned=graph.planned_pairs is not None, limit_keys=_list_active_limits(scenario)
        )
    hops = snapshot.hops[snapshot.is_up]
    links = Links(build_hop_scenario(scenario, hops))
    if links.tracking_margin_db is not None and not links.terminals.is_locked.any():
        return route.NoHopWithLock(satellite=name, max_tracking_margin_db=float(links.tracking_margin_db.max()))
    if not links.average_rate_bps.any():
        return route.BeyondLinkRange(satellite=name)
    if requires_margin(scenario) and not meets_margin(scenario, links.compliant_margin_db).any():
        return route.NoHopWithMargin(
            satellite=name,
            max_margin_db=float(links.compliant_margin_db.max()),
            required_margin_db=scenario["link.required_margin"],
        )
    if np.min(hops.range_m) > graph.acquisition_times.max_length_m:
        detection_range_m = _find_limiting_detection_range_m(graph, states.positions)
        return route.BeyondDetectionRange(satellite=name, detection_range_m=detection_range_m)
    return None


def _find_limiting_detection_range_m(graph: NetworkGraph, positions: Array) -> float | None:
    """Return the acquisition sensor's range if it is less than the visibility range, and otherwise None."""
    max_radius_m = float(np.nanmax(np.linalg.norm(positions, axis=1), initial=0.0))
    range_m = graph.acquisition_times.max_length_m
    return range_m if range_m < graph.constellation.visibility.compute_max_range_m(max_radius_m) else None


def _list_active_limits(scenario: Scenario) -> list[str]:
    return [key for key in route.LIMIT_NAMES if scenario[key] is not None]
