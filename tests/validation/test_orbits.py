"""Orbits against reference cases, Hypatia, the almanac and SGP4's own verification output."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sgp4

from oisl_core import Scenario
from oisl_core.files.catalogue_file import parse_catalogue, read_catalogue
from oisl_core.files.tables.source import TextSource
from oisl_core.orbits.catalogue import EPOCH
from oisl_core.orbits.propagation import compute_sun_direction, propagate
from oisl_core.orbits.times import from_days, parse_time, to_days
from oisl_core.orbits.visibility import Cause, VisibilityConstraints
from oisl_core.studies.network.route.study import find_routes
from oisl_core.studies.network.satellite_pair.study import Pair
from tests.helpers import get_orbit_data_path, load_reference
from tests.validation.test_reference_cases import AUTHORITY
from tests.validation.validation_log import assert_matches_reference

read_cached_catalogue = cache(read_catalogue)


@pytest.mark.parametrize("case", load_reference("orbit"), ids=lambda case: str(case["from"]))
def test_real_catalogue_cases(case):
    ends = {"orbit.from": case["from"], "orbit.to": case["to"], "orbit.start": case["at"]}
    scenario = Scenario().replace(
        {
            "orbit.source": "catalogue",
            "orbit.catalogue": read_cached_catalogue(get_orbit_data_path(case["file"])),
            **ends,
            **case["set"],
        }
    )
    sample, expected = Pair(scenario).compute_samples(np.zeros(1), ()), case["expect"]
    for name in ("range_m", "range_rate_m_s", "doppler_hz", "point_ahead_rad"):
        assert_matches_reference(
            f"A pair: `{name}`", AUTHORITY, expected["link"][name], sample.geometry[name][0], rtol=1e-5
        )
    assert (sample.causes[0] == Cause.NONE) == expected["link"]["visible"]
    route = find_routes(scenario).fastest
    assert route.hops == expected["fastest"]["hops"]
    assert_matches_reference(
        "The fastest route: `latency_s`", AUTHORITY, expected["fastest"]["latency_s"], route.latency_s, rtol=1e-4
    )


def test_real_catalogue_as_tle_and_as_json():
    time = parse_time("2026-04-27 12:00")
    as_tle, as_json = (
        read_cached_catalogue(get_orbit_data_path(f"iridium-NEXT_2026-04-27.{kind}")) for kind in ("tle", "json")
    )
    assert list(as_tle.numbers) == list(as_json.numbers)
    first, second = (propagate(catalogue.elements, time, np.zeros(1))[0][:, 0] for catalogue in (as_tle, as_json))
    distances_m = np.linalg.norm(first - second, axis=1).round(2)
    assert_matches_reference(
        "Metres between a satellite read as TLE and as JSON",
        "The same elements",
        0 * distances_m,
        distances_m,
        atol=5,
    )


def test_max_link_range_matches_hypatia():
    radius, constraints = 6_378_135.0 + 550e3, VisibilityConstraints(6_378_135.0 + 80e3)
    assert_matches_reference(
        "Longest link at 550 km, in m",
        "Hypatia, with its Earth radius",
        5_016_591.233,
        constraints.compute_max_range_m(radius),
        atol=0.001,
    )
    for excess_m, cause in ((-0.5, Cause.NONE), (0.5, Cause.EARTH)):
        half = (5_016_591.233 + excess_m) / 2
        first, second = (np.array([side * half, np.sqrt(radius**2 - half**2), 0]) for side in (-1, 1))
        assert constraints.compute_causes(first, second, first) == cause


def test_propagation_matches_sgp4_verification_output():
    directory = Path(sgp4.__file__).parent
    lines = [line for line in (directory / "SGP4-VER.TLE").read_text().splitlines() if line[2:7] == "00005"]
    elements = parse_catalogue(TextSource("", "\n".join(lines))).elements
    expected = np.array([line.split()[:4] for line in (directory / "tcppver.out").read_text().splitlines()[1:6]], float)
    actual = propagate(elements, from_days(elements[0, EPOCH]), expected[:, 0] * 60)[0][0]
    assert_matches_reference(
        "Position of satellite 5, in km",
        "Vallado's SGP4 verification output",
        expected[:, 1:],
        actual / 1e3,
        atol=2e-5,
    )


def test_sun_direction_at_equinox_and_solstice():
    equinox, solstice = (
        compute_sun_direction(to_days(parse_time(text))) for text in ("2000-03-20 07:35", "2000-06-21 01:48")
    )
    assert equinox == pytest.approx([1, 0, 0], abs=3e-4)
    assert solstice[0] == pytest.approx(0, abs=3e-4)
    assert_matches_reference(
        "The Sun's declination at midsummer, in degrees",
        "The Earth's axial tilt",
        23.44,
        np.degrees(np.arcsin(solstice[2])),
        atol=0.01,
    )
