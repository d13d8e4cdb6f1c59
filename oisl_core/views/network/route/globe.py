"""A route on the globe, among the satellites and their planned links. Positions are in metres, shaped (count, 3)."""

from itertools import pairwise

import numpy as np

from oisl_core.orbits.ground_stations import GroundStation
from oisl_core.orbits.propagation import compute_greenwich_angle
from oisl_core.orbits.times import format_display_time
from oisl_core.orbits.visibility import Cause
from oisl_core.physics.constants import EARTH_RADIUS_M
from oisl_core.physics.numerics.arrays import Array, Indices
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.constellation import Constellation, LinkEnd
from oisl_core.studies.network.route.study import Route, Routes
from oisl_core.studies.progress import Progress
from oisl_core.views.components.globe import Layer, LazyNames, build_globe_chart, build_link_layer, subdivide_polyline
from oisl_core.views.components.page import MUTED, NEUTRAL, Action, Chart, Marker
from oisl_core.views.network.common import LOSS_STYLES, SHORT_OF_MARGIN, get_loss_label
from oisl_core.views.network.route.colors import LinkValues, build_color_scale, evaluate_up_links

_MAX_PLOTTED = 12_000
# More links than this are drawn thin, so that the Earth stays visible.
_MAX_FULL_WIDTH_LINKS = 400
_HIGH_ORBIT_M = 3 * EARTH_RADIUS_M
# Such a link would run through the Earth, or has an end that has failed or has no position.
_HIDDEN_CAUSES = (Cause.EARTH, Cause.DECAY, Cause.NO_EPHEMERIS, Cause.FAILED)


def build_route_globe(scenario: Scenario, routes: Routes, result: str, progress: Progress) -> Chart:
    """Return a globe with the satellites, planned links and routes. A click on the Earth selects an endpoint.

    The link result named `result` colours the planned links that are up or, with none planned, the routes' hops.
    """
    constellation = routes.constellation
    valid_indices = np.flatnonzero(~np.isnan(routes.positions[:, 0]))
    valid_positions = routes.positions[valid_indices]
    ends = np.array([_get_end_position(routes, end) for end in constellation.ends])
    layers = [
        _build_satellite_layer(routes, valid_indices),
        *_build_plan_layers(routes, evaluate_up_links(scenario, routes.snapshot, result, progress)),
        build_failed_layer(constellation, routes.positions),
    ]
    if routes.ideal and not routes.planned:
        chain_points = subdivide_polyline(_compute_ideal_chain_positions(ends, routes.ideal.hops))
        layers.append(Layer("Ideal chain", chain_points, Marker.DASHED, NEUTRAL))
    route_points = ends
    for color, (name, route) in enumerate(routes.distinct_routes.items()):
        relay_indices = _get_relay_indices(route)
        relays = routes.positions[relay_indices]
        points = np.vstack([ends[0], relays, ends[1]])
        if not routes.planned:
            layers.append(_build_hop_layer(routes, f"{name}: hops", route, result))
        # Over coloured hops the route is dotted, so that both its legend colour and the hops' colours are visible.
        layers.append(Layer(name, subdivide_polyline(points), Marker.BOLD if routes.planned else Marker.DOTTED, color))
        relay_names = [constellation.format_label(index) for index in relay_indices]
        layers.append(Layer(f"{name}: relays", relays, Marker.POINTS, color, style="Relays", point_names=relay_names))
        route_points = np.vstack([route_points, points])
    source_name, destination_name = map(constellation.format_label, constellation.ends)
    layers.append(Layer("Source", ends[:1], Marker.OPERATING, NEUTRAL, point_names=[source_name]))
    layers.append(Layer("Destination", ends[1:], Marker.EDGE, NEUTRAL, point_names=[destination_name]))
    radius_m = _compute_view_radius_m(route_points, valid_positions)
    # Between two ground stations, the view stays fixed as the time changes.
    focus_points = route_points if constellation.satellite_ends else ends
    return build_globe_chart(
        f"{len(valid_positions)} satellites at {format_display_time(constellation.time)} UTC",
        layers,
        facing=_compute_view_direction(focus_points, ends, radius_m),
        radius_m=radius_m,
        days=constellation.compute_day_number(0),
        click=_build_endpoint_menu,
        color_scale=build_color_scale(
            result, [layer.color_values for layer in layers if layer.color_values is not None]
        ),
    )


def _get_end_position(routes: Routes, end: LinkEnd) -> Array:
    if isinstance(end, GroundStation):
        return end.compute_position_and_zenith(compute_greenwich_angle(routes.constellation.compute_day_number(0)))[0]
    return routes.positions[end]


def _get_relay_indices(route: Route) -> list[int]:
    """Return the indices of the route's satellites, excluding its endpoints."""
    relays = route.satellites
    if route.ground.uplink_m is None:
        relays = relays[1:]
    if route.ground.downlink_m is None:
        relays = relays[:-1]
    return relays


def _build_satellite_layer(routes: Routes, indices: Indices) -> Layer:
    stride = 1 + len(indices) // _MAX_PLOTTED
    name = "Satellites" if stride == 1 else f"One satellite in {stride}"
    point_names = LazyNames(routes.constellation.format_label, indices[::stride])
    return Layer(name, routes.positions[indices[::stride]], Marker.CLOUD, MUTED, point_names=point_names)


def build_failed_layer(constellation: Constellation, positions: Array) -> Layer:
    """Return the failed satellites, in the order of `constellation.failed`. `positions` are the whole catalogue's."""
    indices = np.array(constellation.failed, np.intp)
    point_names = LazyNames(constellation.format_label, indices)
    return Layer("Failed", positions[indices], Marker.CROSS, LOSS_STYLES[Cause.FAILED].color, point_names=point_names)


def _build_hop_layer(routes: Routes, name: str, route: Route, result: str) -> Layer:
    pairs = np.array(list(pairwise(route.satellites)), np.intp).reshape(-1, 2)
    values = np.array([getattr(leg, result) for leg in route.legs], float)
    return build_link_layer(
        name, routes.positions, pairs, routes.constellation.format_label, mark=Marker.BOLD, values=values
    )


def _build_plan_layers(routes: Routes, up_links: LinkValues) -> list[Layer]:
    """Return a coloured layer of the links that a route can use, and a layer for each reason that excludes others."""

    def build_layer(name: str, pairs: Indices, mark: Marker, color: int, values: Array | None = None) -> Layer:
        stride = 1 + len(pairs) // _MAX_PLOTTED
        return build_link_layer(
            f"{name}, one in {stride}" if stride > 1 else name,
            routes.positions,
            pairs[::stride],
            routes.constellation.format_label,
            mark=mark,
            color=color,
            values=None if values is None else values[::stride],
            is_down=values is None,
        )

    is_short = up_links.is_short
    mark = Marker.LINE if len(up_links.pairs) <= _MAX_FULL_WIDTH_LINKS else Marker.THIN
    return [
        build_layer("Planned links", up_links.pairs[~is_short], mark, MUTED, up_links.values[~is_short]),
        build_layer(SHORT_OF_MARGIN, up_links.pairs[is_short], Marker.FAINT, MUTED),
        *(
            build_layer(get_loss_label(cause), pairs, Marker.DOTTED, LOSS_STYLES[cause].color)
            for cause, pairs in routes.planned.items()
            if cause not in (Cause.NONE, *_HIDDEN_CAUSES)
        ),
    ]


def _compute_ideal_chain_positions(ends: Array, hops: int) -> Array:
    """Return the positions of an evenly spaced chain, on the great circle between the two `ends`."""
    radii = np.linalg.norm(ends, axis=1)
    first, second = ends / radii[:, None]
    perpendicular = second - first * (first @ second)
    sine = np.linalg.norm(perpendicular)
    # Ends that are collinear with the Earth's centre define no plane.
    if sine:
        perpendicular = perpendicular / sine
    angles = np.linspace(0, np.arctan2(sine, first @ second), hops + 1)[:, None]
    directions = first * np.cos(angles) + perpendicular * np.sin(angles)
    return directions * np.linspace(radii[0], radii[1], hops + 1)[:, None]


def _compute_view_radius_m(route_points: Array, valid_positions: Array) -> float:
    """Return a radius that covers the routes and half the satellites, so that outliers do not shrink the Earth."""
    radius_m = float(np.linalg.norm(route_points, axis=1).max())
    if not valid_positions.size:
        return radius_m
    return max(radius_m, float(np.median(np.linalg.norm(valid_positions, axis=1))))


def _compute_view_direction(focus_points: Array, ends: Array, radius_m: float) -> Array:
    """Return the view direction: above the centroid of `focus_points`, unless an orbit is high."""
    normal = np.cross(ends[0], ends[1])
    if radius_m <= _HIGH_ORBIT_M or not normal.any():
        return focus_points.mean(axis=0)
    # From above a high satellite its link would be a dot, so the ends' plane is seen from its northern side.
    return normal if normal[2] > 0 else -normal


def _build_endpoint_menu(station: GroundStation) -> Action:
    menu = [
        Action(f"From {station.label}", {"orbit.from": station.label}),
        Action(f"To {station.label}", {"orbit.to": station.label}),
    ]
    return Action("Choose an end", menu=menu)
