"""Orthographic projection of points and lines around the Earth, as a chart that can be rotated."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import overload

import numpy as np
from numpy.typing import NDArray

from oisl_core.orbits.ground_stations import GroundStation
from oisl_core.orbits.propagation import compute_greenwich_angle, compute_sun_direction
from oisl_core.physics.constants import EARTH_RADIUS_M
from oisl_core.physics.numerics.arrays import Array
from oisl_core.resources import get_bundled_path
from oisl_core.scenario.units import LENGTH
from oisl_core.views.components.page import NEUTRAL, Action, Axis, Chart, Marker, Series, compute_circle

_KM = LENGTH.get_unit("km")
_STEPS_PER_HOP = 12
# From this link count on, links are drawn from their endpoints and midpoint only, to keep rotation fast.
_MAX_SUBDIVIDED_LINKS = 2000
_LAND_COLOR = 2
_SEA_COLOR = 5
_POINT_MARKS = (Marker.CLOUD, Marker.POINTS, Marker.OPERATING, Marker.EDGE, Marker.OPTIMUM, Marker.CROSS)


class LazyNames(Sequence[str]):
    """The names `format_name(key)` of the integer `keys`, formatted on demand since a frame shows at most one."""

    def __init__(self, format_name: Callable[[int], str], keys: NDArray[np.integer]) -> None:
        self._format_name = format_name
        self._keys = keys

    def __len__(self) -> int:
        return len(self._keys)

    @overload
    def __getitem__(self, index: int) -> str: ...

    @overload
    def __getitem__(self, index: slice) -> Sequence[str]: ...

    def __getitem__(self, index: int | slice) -> str | Sequence[str]:
        if isinstance(index, slice):
            return LazyNames(self._format_name, self._keys[index])
        return self._format_name(int(self._keys[index]))


@dataclass(frozen=True, eq=False)
class Layer:
    """Points or a polyline around the Earth. `points` is shaped (count, 3), in metres; a NaN breaks the line.

    `color_values`, `point_names` and `click` are as in a Series, and are indexed like `points`.
    """

    name: str
    points: Array
    mark: Marker
    color: int
    style: str = ""
    color_values: Array | None = None
    point_names: Sequence[str] = ()
    click: Callable[[int], Action] | None = None


def compute_unit_vectors(longitude: Array, latitude: Array) -> Array:
    """Return unit vectors, shaped (..., 3), for longitudes and latitudes in radians."""
    components = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)
    return np.stack(np.broadcast_arrays(*components), axis=-1)


@cache
def _load_coastlines() -> Array:
    """Return the coastlines as rows of longitude and latitude in degrees, with a NaN row between polylines."""
    lines = get_bundled_path("resources/maps/coastlines.txt").read_text(encoding="ascii").splitlines()
    text = " nan nan ".join(line for line in lines if not line.startswith("#"))
    # The file holds tenths of a degree.
    return np.array(text.split(), float).reshape(-1, 2) / 10


def _build_ground_layers(days: float) -> list[Layer]:
    """Return the graticule and the coastlines, for the Earth's orientation at the time `days`."""
    greenwich = compute_greenwich_angle(days)
    ring = np.append(np.linspace(0, 2 * np.pi, 91), np.nan)
    meridians = [
        compute_unit_vectors(np.asarray(greenwich + np.radians(degrees)), ring) for degrees in range(0, 180, 30)
    ]
    parallels = [compute_unit_vectors(ring, np.full(ring.shape, np.radians(degrees))) for degrees in range(-60, 61, 30)]
    longitude, latitude = np.radians(_load_coastlines().T)
    coasts = compute_unit_vectors(longitude + greenwich, latitude)
    return [
        Layer("30° grid", EARTH_RADIUS_M * np.concatenate(meridians + parallels), Marker.FAINT, _LAND_COLOR),
        Layer("Coasts (Natural Earth)", EARTH_RADIUS_M * coasts, Marker.THIN, _LAND_COLOR),
    ]


def _build_night_series(sun: Array) -> Series:
    """Return the night side of the Earth's disc. `sun` is the Sun's direction as (right, up, towards viewer)."""
    angles = np.linspace(0, np.pi, 61)
    # Points are x + iy, computed with the Sun to the right and then rotated to the Sun's direction.
    terminator = -sun[2] * np.sin(angles) + 1j * np.cos(angles)
    limb = -np.sin(angles) - 1j * np.cos(angles)
    outline = np.append(terminator, limb)
    outline *= EARTH_RADIUS_M * np.exp(1j * np.arctan2(sun[1], sun[0]))
    return Series("Night", outline.real, outline.imag, Marker.NIGHT)


def subdivide_polyline(points: Array) -> Array:
    """Return `points`, shaped (count, 3), with each hop subdivided so that the Earth can occlude part of it."""
    steps = np.linspace(0, len(points) - 1, (len(points) - 1) * _STEPS_PER_HOP + 1)
    return np.column_stack([np.interp(steps, np.arange(len(points)), coordinate) for coordinate in points.T])


def build_link_layer(
    name: str,
    positions: Array,
    pairs: NDArray[np.integer],
    format_label: Callable[[int], str],
    *,
    mark: Marker,
    color: int = NEUTRAL,
    values: Array | None = None,
    is_down: bool = False,
) -> Layer:
    """Return a named line for each row of `pairs`, which is two indices into `positions`.

    `format_label` names a satellite by its index. `values`, one for each link, colour the lines.
    With `is_down`, `name` is the reason, and is part of each link's name.
    """
    points_per_link = 4 if len(pairs) < _MAX_SUBDIVIDED_LINKS else 3
    fractions = np.append(np.linspace(0, 1, points_per_link), np.nan)[:, None]
    start_indices, end_indices = pairs[:, :1], pairs[:, 1:]
    starts, ends = positions[start_indices], positions[end_indices]
    link_indices = np.arange(len(pairs)).repeat(len(fractions))
    state = f"{name}\n" if is_down else ""

    def format_link(link_index: int) -> str:
        first, second = pairs[link_index].tolist()
        range_text = _KM.format_value(float(np.linalg.norm(positions[first] - positions[second])), 4)
        return f"{format_label(first)} – {format_label(second)}\n{state}Range: {range_text}"

    return Layer(
        name,
        (starts * (1 - fractions) + ends * fractions).reshape(-1, 3),
        mark,
        color,
        color_values=None if values is None else values[link_indices],
        point_names=LazyNames(format_link, link_indices),
    )


def build_globe_chart(
    title: str,
    layers: Sequence[Layer],
    facing: Array,
    radius_m: float,
    days: float,
    click: Callable[[GroundStation], Action] | None = None,
    color_scale: Axis | None = None,
) -> Chart:
    """Return a chart of `layers` around the Earth at the time `days`, seen from above `facing`, north up.

    The chart extends `radius_m` from the Earth's centre. `click` returns the action for a clicked ground location.
    """
    all_layers = [*_build_ground_layers(days), *layers]
    scene = _Scene(title, all_layers, facing, radius_m=radius_m, days=days, click=click, color_scale=color_scale)
    return scene.build_chart(east=0.0, north=0.0)


@dataclass(frozen=True, eq=False)
class _Scene:
    """The parts of a globe that do not depend on its rotation."""

    title: str
    layers: Sequence[Layer]
    facing: Array
    radius_m: float
    days: float
    click: Callable[[GroundStation], Action] | None
    color_scale: Axis | None

    def build_chart(self, east: float, north: float) -> Chart:
        """Return the chart after a rotation by `east` and `north`, in radians."""
        view = self._compute_view_matrix(east, north)
        earth = Series("Earth", *compute_circle(EARTH_RADIUS_M), Marker.SHAPE, _SEA_COLOR)
        series = [earth, _build_night_series(view @ compute_sun_direction(self.days))]
        for layer in self.layers:
            series += _project_layer(layer, view)
        limits = (-1.03 * self.radius_m, 1.03 * self.radius_m)
        return Chart(
            "globe",
            self.title,
            Axis("East", _KM, limits=limits),
            Axis("North", _KM, limits=limits),
            series,
            equal_aspect=True,
            click=partial(self._handle_click, view) if self.click else None,
            rotate=self.build_chart,
            color_scale=self.color_scale,
        )

    def _compute_view_matrix(self, east: float, north: float) -> Array:
        """Return the matrix that transforms a position to (right, up, towards the viewer)."""
        x, y, z = self.facing
        longitude = np.arctan2(y, x) + east
        latitude = np.arctan2(z, np.hypot(x, y)) + north
        right = compute_unit_vectors(longitude + np.pi / 2, np.asarray(0.0))
        up = compute_unit_vectors(longitude, latitude + np.pi / 2)
        towards_viewer = compute_unit_vectors(longitude, latitude)
        return np.array([right, up, towards_viewer])

    def _handle_click(self, view: Array, x: float, y: float) -> Action:
        """Return the action for the clicked location, rounded to 0.1°. A click outside the Earth changes nothing."""
        assert self.click
        depth_squared = EARTH_RADIUS_M**2 - x * x - y * y
        if depth_squared < 0:
            return Action("A click beside the Earth")
        unit_vector = np.array([x, y, math.sqrt(depth_squared)]) @ view / EARTH_RADIUS_M
        latitude = math.asin(unit_vector[2])
        longitude = math.remainder(
            math.atan2(unit_vector[1], unit_vector[0]) - compute_greenwich_angle(self.days), 2 * math.pi
        )
        return self.click(GroundStation(_round_to_tenth_degree(latitude), _round_to_tenth_degree(longitude)))


def _round_to_tenth_degree(angle_rad: float) -> float:
    return math.radians(round(math.degrees(angle_rad), 1))


def _project_layer(layer: Layer, view: Array) -> list[Series]:
    """Return the unoccluded part of `layer`: one series, or none if the Earth occludes all of it."""
    x, y, depth = view @ layer.points.T
    is_visible = (depth > 0) | (np.hypot(x, y) > EARTH_RADIUS_M * (1 + 1e-9))
    if not is_visible.any():
        return []
    if layer.mark in _POINT_MARKS:
        indices = np.flatnonzero(is_visible)
    else:
        # A line keeps its occluded points, as gaps.
        indices = np.arange(x.size)
        x, y = np.nan_to_num(x), np.where(is_visible, y, np.inf)
    click = layer.click
    series = Series(
        layer.name,
        x[indices],
        y[indices],
        layer.mark,
        layer.color,
        style=layer.style,
        color_values=None if layer.color_values is None else layer.color_values[indices],
        point_names=LazyNames(layer.point_names.__getitem__, indices) if layer.point_names else (),
        click=(lambda index: click(int(indices[index]))) if click else None,
    )
    return [series]
