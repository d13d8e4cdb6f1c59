from datetime import UTC, datetime

import numpy as np
import pytest

from oisl_core.orbits.propagation import compute_sun_direction
from oisl_core.orbits.times import to_days
from oisl_core.physics.constants import EARTH_RADIUS_M
from oisl_core.views.components.globe import Layer, build_globe_chart
from oisl_core.views.components.page import Action, Marker

# The subsolar point is at 0°N, about 2°E: the equation of time is −7.5 minutes.
NOON = to_days(datetime(2026, 3, 20, 12, tzinfo=UTC))


def get_series_points(name, east=0.0):
    chart = build_globe_chart("", [], compute_sun_direction(NOON), EARTH_RADIUS_M, NOON).rotate(east, 0.0)
    series = next(candidate for candidate in chart.series if candidate.name.startswith(name))
    return series.x / EARTH_RADIUS_M, series.y / EARTH_RADIUS_M


@pytest.mark.parametrize(
    ("north", "east"), [(-34.8, 20.0), (14.7, -17.5), (11.8, 51.3)], ids=["Agulhas", "Vert", "Guardafui"]
)
def test_african_capes_project_to_expected_positions_at_noon(north, east):
    x, y = get_series_points("Coasts")
    latitude, longitude = np.radians([north, east - 1.9])
    assert np.hypot(x - np.cos(latitude) * np.sin(longitude), y - np.sin(latitude)).min() < 0.01


@pytest.mark.parametrize("east", [0.0, 1.0, np.pi / 2, np.pi])
def test_night_area_matches_phase_angle(east):
    x, y = get_series_points("Night", east)
    area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    assert area / np.pi == pytest.approx((1 - np.cos(east)) / 2, abs=1e-3)
    assert east in (0, np.pi) or x.mean() > 0


@pytest.mark.parametrize(("east", "expected_index"), [(0.0, 0), (np.pi, 1)])
def test_occlusion_keeps_each_point_with_its_name_value_and_action(east, expected_index):
    layer = Layer(
        "Satellites",
        1.1 * EARTH_RADIUS_M * np.array([[1.0, 0.0, 0.0], [-1.0, 0.0, 0.0]]),
        Marker.CLOUD,
        color=0,
        color_values=np.array([0.0, 1.0]),
        point_names=["0", "1"],
        click=lambda index: Action(str(index)),
    )
    series = build_globe_chart("", [layer], layer.points[0], EARTH_RADIUS_M, NOON).rotate(east, 0.0).series[-1]
    assert series.color_values.tolist() == [expected_index]
    assert list(series.point_names) == [series.click(0).label] == [str(expected_index)]
