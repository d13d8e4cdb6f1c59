import math
import re

import erfa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oisl_core import InputError
from oisl_core.orbits.ground_stations import GroundStation, parse_ground_station


@pytest.mark.parametrize(
    "text",
    [
        "33.8675S 70.5E",
        "33.8675 s, 70.5 e",
        "33.8675° S 70.5° E",
        "S33.8675 E70.5",
        "70.5E 33.8675S",
        "-33.8675, 70.5",
        "-33.8675,70.5",
        "−33.8675 +70.5",
        "(-33.8675; 70.5)",
        "-33,8675 70,5",
        "33,8675S 70,5E",
        "33°52'03\"S 70°30'E",
        "33° 52′ 3″ S, 70° 30′ 0″ E",
        "33 52 03 S 70 30 00 E",
        "33:52:03S 70:30:00E",
        "-33°52'3'' 70°30'",
        "S 33° 52.05' E 070° 30.0'",
        "33.8675 south 70.5 east",
        "lat -33.8675 lon 70.5",
        "Longitude: 70.5, Latitude: -33.8675",
        "33.8675S 289.5W",
        "Les Sables 33.8675S 70.5E",
        "Les Sables (33.8675S 70.5E)",
    ],
)
def test_common_coordinate_formats_are_parsed(text):
    station = parse_ground_station(text)
    assert np.degrees([station.latitude_rad, station.longitude_rad]) == pytest.approx([-33.8675, 70.5], abs=1e-9)
    assert station.name == ("Les Sables" if "Sables" in text else "")


@pytest.mark.parametrize(
    "text", ["", "25544", "P3-S12", "STARLINK-1007", "14.6", "14,6", "14.6N", "1 2 3", "IRIDIUM 106"]
)
def test_non_coordinate_text_returns_none(text):
    assert parse_ground_station(text) is None


@pytest.mark.parametrize("text", ["121.0, 14.6", "14N 20S", "-14S 20E", "14°75'N 20°E", "10N 400E"])
def test_invalid_coordinates_are_rejected(text):
    with pytest.raises(InputError, match=re.escape(text)):
        parse_ground_station(text)


@given(st.integers(-900_000, 900_000), st.integers(-1_799_999, 1_800_000))
def test_label_round_trips_and_position_is_on_ellipsoid(north, east):
    station = parse_ground_station(GroundStation(math.radians(north / 1e4), math.radians(east / 1e4), "Site B").label)
    assert station.name == "Site B"
    assert station.compute_position_and_zenith(0.0)[0] == pytest.approx(
        erfa.gd2gc(1, math.radians(east / 1e4), math.radians(north / 1e4), 0), abs=1e-3
    )
