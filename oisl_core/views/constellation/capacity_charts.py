"""The Capacity tab's charts: the globe, and the carried traffic vs. the offered traffic and the failure probability."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oisl_core.orbits.times import format_display_time
from oisl_core.physics.constants import EARTH_RADIUS_M
from oisl_core.physics.numerics.arrays import Array, Indices
from oisl_core.scenario import units as u
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.capacity.results import Capacity, FailureStatistics
from oisl_core.studies.network.failures import toggle_failed_satellite
from oisl_core.views.components.globe import Layer, build_globe_chart, build_link_layer
from oisl_core.views.components.page import (
    MUTED,
    NEUTRAL,
    Action,
    Axis,
    Chart,
    Marker,
    ReferenceLine,
    Series,
    build_point_series,
)
from oisl_core.views.constellation.capacity_summary import PERCENT, format_instant, get_instant_time
from oisl_core.views.network.route.globe import build_failed_layer

OFFERED_CHART = "offered"
FAILURE_CHART = "failures"
# Above this count, unloaded links are omitted: they would hide the Earth and slow its rotation.
_MAX_UNLOADED_LINKS = 12_000
_BOTTLENECK_COLOR = 1


def build_capacity_globe(scenario: Scenario, result: Capacity) -> Chart:
    """Return the globe at the worst instant. A click on a satellite fails or restores it."""
    instant = result.worst
    positions = instant.snapshot.states.positions
    bottleneck = _build_bottleneck_layer(result)
    stations = Layer("Stations", instant.station_positions_m, Marker.EDGE, NEUTRAL, point_names=result.stations.names)
    layers = [*_build_link_layers(result), bottleneck, *_build_satellite_layers(scenario, result), stations]
    radii_m = np.linalg.norm(positions[~np.isnan(positions[:, 0])], axis=1)
    return build_globe_chart(
        f"Link loads at {format_display_time(get_instant_time(result, instant))} UTC",
        layers,
        facing=_compute_view_direction(bottleneck.points, instant.station_positions_m),
        # A few high satellites must not shrink the Earth.
        radius_m=float(np.percentile(radii_m, 90)) if radii_m.size else EARTH_RADIUS_M,
        days=result.constellation.compute_day_number(instant.offset_s),
        color_scale=Axis("Load", PERCENT, limits=(0.0, 1.0)),
    )


def _build_link_layers(result: Capacity) -> list[Layer]:
    snapshot = result.worst.snapshot
    positions = snapshot.states.positions
    utilization = result.loads.link_utilization if result.loads else np.zeros(len(snapshot.pairs))
    is_loaded = utilization > 0
    format_label = result.constellation.format_label
    layers = []
    unloaded_pairs = snapshot.pairs[(result.worst.rates_bps > 0) & ~is_loaded]
    if len(unloaded_pairs) <= _MAX_UNLOADED_LINKS:
        name = "Unloaded links" if result.loads else "Links"
        layers.append(build_link_layer(name, positions, unloaded_pairs, format_label, mark=Marker.FAINT, color=MUTED))
    pairs, values = snapshot.pairs[is_loaded], utilization[is_loaded]
    layers.append(build_link_layer("Loaded links", positions, pairs, format_label, mark=Marker.LINE, values=values))
    return layers


def _build_bottleneck_layer(result: Capacity) -> Layer:
    """Return the midpoints of the limiting links and the stations of the limiting legs, at the worst instant."""
    instant = result.capacity_instant
    positions = result.worst.snapshot.states.positions
    midpoints = positions[instant.snapshot.pairs[result.bottleneck_links]].mean(axis=1)
    stations = result.worst.station_positions_m[np.unique(instant.legs[result.bottleneck_legs, 0])]
    points = np.vstack([midpoints, stations])
    is_same_instant = instant.offset_s == result.worst.offset_s
    name = "Bottleneck" if is_same_instant else f"Bottleneck at {format_instant(result, instant)}"
    return Layer(name, points[~np.isnan(points[:, 0])], Marker.POINTS, _BOTTLENECK_COLOR)


def _build_satellite_layers(scenario: Scenario, result: Capacity) -> list[Layer]:
    constellation = result.constellation
    positions = result.worst.snapshot.states.positions

    def add_click(layer: Layer, satellites: Indices, verb: str) -> Layer:
        labels = [constellation.format_label(satellite) for satellite in satellites.tolist()]

        def build_action(index: int) -> Action:
            rows = toggle_failed_satellite(scenario, constellation.catalogue, int(satellites[index]))
            return Action(f"{verb} satellite {labels[index]}", {"orbit.failed": rows})

        return replace(layer, point_names=[f"Satellite {label}" for label in labels], click=build_action)

    failed = np.array(constellation.failed, np.intp)
    working = np.setdiff1d(np.arange(len(positions)), failed)
    return [
        add_click(Layer("Satellites", positions[working], Marker.CLOUD, MUTED), working, "Fail"),
        add_click(build_failed_layer(constellation, positions), failed, "Restore"),
    ]


def _compute_view_direction(bottleneck_points: Array, station_positions_m: Array) -> Array:
    """Return the position of the station that has the most of the bottleneck, or else of the stations, in view."""
    targets = bottleneck_points if bottleneck_points.size else station_positions_m
    scores = np.maximum(station_positions_m @ targets.T, 0.0).sum(axis=1)
    direction: Array = station_positions_m[scores.argmax()]
    return direction


def build_offered_chart(result: Capacity, points: Sequence[tuple[float, float]]) -> Chart:
    """Return the chart of `points`, each the offered and the carried traffic in bit/s at the worst instant."""
    has_capacity = 0 < result.capacity_bps < math.inf
    unit = u.DATA_RATE.select_unit(max(result.offered_bps, result.capacity_bps if has_capacity else 0.0))
    series = [build_point_series("This design", result.offered_bps, result.carried_bps, Marker.OPERATING)]
    if points:
        offered_bps, carried_bps = np.array(points).T
        series.insert(0, Series("Carried", offered_bps, carried_bps, Marker.LINE_POINTS))
    return Chart(
        OFFERED_CHART,
        f"Carried vs. offered traffic at {format_instant(result, result.worst)}",
        Axis("Offered", unit, limits=(0.0, None)),
        Axis("Carried", unit, limits=(0.0, None)),
        series,
        [ReferenceLine(f"Capacity at {format_instant(result, result.capacity_instant)}", result.capacity_bps)]
        if has_capacity
        else [],
    )


def build_failure_chart(result: Capacity, points: Sequence[FailureStatistics]) -> Chart:
    """Return the chart of the mean and the 5th percentile of the carried traffic at the worst instant."""
    series = []
    if points:
        probability, mean_bps, percentile_bps = np.array(
            [(point.probability, point.mean_bps, point.percentile_5_bps) for point in points]
        ).T
        series.append(Series("Mean", probability, mean_bps, Marker.LINE_POINTS))
        series.append(Series("5th percentile", probability, percentile_bps, Marker.DASHED_POINTS, color=1))
    if failures := result.failures:
        series.append(build_point_series("This design", failures.probability, failures.mean_bps, Marker.OPERATING))
    return Chart(
        FAILURE_CHART,
        f"Carried traffic vs. failures at {format_instant(result, result.worst)}",
        Axis("Terminal failure probability", PERCENT, limits=(0.0, None)),
        Axis("Carried", u.DATA_RATE.select_unit(result.carried_bps or result.offered_bps), limits=(0.0, None)),
        series,
    )
