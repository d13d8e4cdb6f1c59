import math
from dataclasses import replace

import numpy as np
import pytest

from oisl_core import InputError, check_design, compute_capacity, size_constellation
from oisl_core.orbits.visibility import Cause
from oisl_core.studies.network.capacity.instants import build_traffic_model
from oisl_core.studies.review.requirement import Requirement
from oisl_core.studies.review.verdict import evaluate_compliance
from oisl_core.studies.sizing.coverage import CoverageMiss
from oisl_core.studies.sizing.search import SizeSearch
from tests.helpers import build_scenario

DATASHEET_STAR = build_scenario(
    tx_beam="telescope",
    tx_aperture="80 mm",
    tx_power="1 W",
    tx_wavelength="1550 nm",
    rx_diameter="80 mm",
    rx_model="datasheet",
    rx_bit_rate="2.5 Gbit/s",
    rx_sensitivity="-42 dBm",
    rx_overload="-20 dBm",
    pointing_law="angle",
    pointing_jitter="3 urad",
    tracking_sensor="quadrant",
    tracking_tap=0.05,
    orbit_sun_exclusion="3 deg",
    orbit_source="star",
    orbit_altitude="1000 km",
    orbit_inclination="90 deg",
)
THREE_CITIES = DATASHEET_STAR.replace(
    {
        "network.stations": [{"name": name} for name in ("London", "Tokyo", "Sydney")],
        "network.samples": 2,
        "orbit.duration": 300,
        "orbit.min_elevation": "15 deg",
        "rx.overload": None,
        "tracking.sensor": "ideal",
    }
)
SHELL = build_scenario(pointing_law="angle", pointing_jitter=1e-6, orbit_altitude=1.2e6, orbit_duration=1500)
LOST_LINK_CAUSES = {Cause.EARTH, Cause.RANGE, Cause.MIN_LOOK, Cause.MAX_LOOK, Cause.SLEW}


def add_requirements(scenario, *texts):
    return scenario.replace({"review.requirements": [{"requirement": text} for text in texts]})


def build_grid(scenario, planes, per_plane):
    phasing = scenario["orbit.phasing"] % planes
    changes = {"orbit.planes": planes, "orbit.per_plane": per_plane, "orbit.phasing": phasing}
    return scenario.replace(changes | {"orbit.topology": "grid", "orbit.failed": None})


def list_violations(scenario, planes, per_plane):
    """Return every missed requirement and every cause of a lost link, from a full compliance check of one grid."""
    verdict = evaluate_compliance(build_grid(scenario, planes, per_plane))
    causes = {cause for losses in verdict.studies.envelope.losses.values() for cause in losses}
    return [*(result.requirement for result in verdict.misses), *(causes & LOST_LINK_CAUSES)]


def assert_sizing_matches_check(scenario, planes, per_plane):
    """Compare each candidate's result with a full check, and return the results."""
    search = SizeSearch(scenario, planes, per_plane)
    results = list(search.screen_candidates())
    for sizing in search.check_candidates(results, is_exhaustive=True):
        results = sizing.results
    compliant = []
    for plane_count in range(planes[0], planes[1] + 1):
        for slot_count in range(per_plane[0], per_plane[1] + 1):
            (result,) = (
                row for row in results if (row.candidate.planes, row.candidate.per_plane) == (plane_count, slot_count)
            )
            violations = list_violations(scenario, plane_count, slot_count)
            assert result.is_compliant == (not violations), result
            assert result.is_compliant or result.violation in violations, result
            if not violations:
                compliant.append((plane_count * slot_count, plane_count, slot_count))
    smallest = size_constellation(scenario, planes, per_plane)
    assert (smallest.satellite_count, smallest.planes, smallest.per_plane) == min(compliant, default=(None,) * 3)
    return results


def sample_design(seed):
    generator = np.random.default_rng(seed)
    optional_changes = {
        "orbit.max_range": generator.uniform(5e6, 8e6),
        "orbit.max_slew": math.radians(generator.uniform(0.03, 0.2)),
        "orbit.min_look": math.radians(generator.uniform(-35, -22)),
        "orbit.max_latitude": math.radians(generator.uniform(30, 75)),
        "orbit.sun_exclusion": math.radians(generator.uniform(5, 40)),
        "orbit.grid_shift": -1,
        "rx.overload": 10 ** generator.uniform(-4, -2.5),
        "pointing.point_ahead_error": 0.02,
    }
    requirements = (
        f"envelope.max_range <= {generator.uniform(5000, 8000)} km",
        f"envelope.min_range >= {generator.uniform(500, 4000)} km",
        f"envelope.max_doppler <= {generator.uniform(1, 4)} GHz",
        f"envelope.max_point_ahead <= {generator.uniform(40, 60)} urad",
        f"envelope.visible_share >= {generator.uniform(60, 100)}%",
    )
    scenario = SHELL.replace(
        {
            "orbit.source": str(generator.choice(["delta", "star"])),
            "orbit.altitude": generator.uniform(1.2e6, 2.5e6),
            "orbit.inclination": math.radians(generator.uniform(30, 100)),
            "orbit.phasing": int(generator.integers(10)),
            "orbit.duration": float(generator.choice([200, 2000, 9000])),
            "link.required_margin": generator.uniform(0, 8),
            "tx.power": 1.5,
            **{key: value for key, value in optional_changes.items() if generator.random() < 0.3},
        }
    )
    return add_requirements(scenario, *(text for text in requirements if generator.random() < 0.25))


@pytest.mark.parametrize("seed", [6, 9])
def test_random_design_matches_check_on_every_candidate(seed):
    assert_sizing_matches_check(sample_design(seed), (7, 8), (7, 8))


def test_datasheet_terminal_matches_check_on_every_candidate():
    results = assert_sizing_matches_check(DATASHEET_STAR.replace({"orbit.duration": 800}), (5, 6), (8, 9))
    names = {row.violation.name for row in results if isinstance(row.violation, Requirement)}
    assert names == {"Required margin", "Receiver overload"}
    assert any(row.is_compliant for row in results)


@pytest.mark.parametrize("text", ["network.capacity >= 25 Gbit/s", "network.carried >= 25 Gbit/s"])
def test_traffic_requirement_matches_check_on_every_candidate(text):
    results = assert_sizing_matches_check(add_requirements(THREE_CITIES, text), (5, 5), (9, 11))
    assert {row.is_compliant for row in results} == {True, False}


def test_exclude_gaps_rejects_grid_that_check_passes():
    scenario = add_requirements(THREE_CITIES, "network.capacity >= 1 Gbit/s")
    results = SizeSearch(scenario, (5, 5), (10, 10), exclude_gaps=True).find_smallest().results
    rejected = next(row for row in results if isinstance(row.violation, CoverageMiss))
    grid = build_grid(scenario, rejected.candidate.planes, rejected.candidate.per_plane)
    assert check_design(grid).met
    # The second of two instants is at half the duration.
    assert compute_capacity(grid.replace({"orbit.duration": 2 * rejected.violation.offset_s})).capacity_bps == 0


def test_batched_coverage_matches_visibility_at_each_instant():
    changes = {"network.samples": 40, "orbit.duration": "1 d", "orbit.max_ground_range": "2000 km"}
    model = build_traffic_model(build_grid(THREE_CITIES, 5, 9).replace(changes))
    constellation, stations = model.constellation, model.stations.positions
    mask = replace(constellation.elevation_mask, failed=(0, 7, 8, 20))
    positions = constellation.compute_states(model.offsets_s).positions
    angles_rad = np.linspace(0, 7, 40)
    expected = [
        [mask.find_visible(station, angle_rad, positions[:, index])[0].size > 0 for station in stations]
        for index, angle_rad in enumerate(angles_rad)
    ]
    assert 0 < np.mean(expected) < 1
    assert mask.compute_coverage(stations, angles_rad, positions).tolist() == expected


def test_coverage_gap_after_duration_is_reported():
    scenario = add_requirements(THREE_CITIES, "network.capacity >= 1 Gbit/s")
    result = size_constellation(scenario, 5, 11)
    (gap,) = (diagnostic for diagnostic in result.diagnostics if diagnostic.code == "coverage_gap")
    assert gap.offset_s > scenario["orbit.duration"]
    grid = build_grid(scenario, result.planes, result.per_plane)
    assert compute_capacity(grid.replace({"orbit.duration": 2 * gap.offset_s})).capacity_bps == 0


def test_route_requirement_matches_check_on_every_candidate():
    scenario = SHELL.replace({"orbit.from": "London", "orbit.to": "Tokyo", "orbit.step": 50, "orbit.source": "star"})
    scenario = scenario.replace({"orbit.inclination": "88 deg", "orbit.min_elevation": "15 deg"})
    results = assert_sizing_matches_check(add_requirements(scenario, "route.latency <= 100 s"), (5, 5), (9, 10))
    assert {row.is_compliant for row in results if row.is_checked} == {True, False}


def test_in_plane_links_clear_the_earth_from_the_closed_form_count():
    scenario = SHELL.replace({"orbit.altitude": "550 km", "orbit.inclination": "20 deg"})
    # A chord of a circle of radius r, across 2π/n, passes at r cos(π/n) from the centre.
    expected_count = math.ceil(math.pi / math.acos((6378 + 80) / (6378 + 550)))
    assert size_constellation(scenario, 16, (3, 20)).per_plane == expected_count


@pytest.mark.parametrize(("offset_db", "expected_count"), [(-1e-4, 45), (1e-4, None)])
def test_margin_within_screening_tolerance_is_decided_by_full_check(offset_db, expected_count):
    margin_db = check_design(build_grid(DATASHEET_STAR, 5, 9)).requirements[0].value
    scenario = DATASHEET_STAR.replace({"link.required_margin": margin_db + offset_db})
    assert size_constellation(scenario, 5, 9).satellite_count == expected_count


def test_fewer_planes_win_a_tie():
    scenario = SHELL.replace({"orbit.altitude": "2000 km", "tx.power": "5 W"})
    assert list_violations(scenario, 9, 8) == []
    result = size_constellation(scenario, (8, 9), (8, 9), require="envelope.links >= 144")
    assert (result.planes, result.per_plane) == (8, 9)


def test_failed_satellites_are_ignored_and_phasing_is_modulo_planes():
    scenario = DATASHEET_STAR.replace({"orbit.phasing": 6, "orbit.failed": [{"satellite": "P20-S20"}]})
    result = size_constellation(scenario, 5, (8, 10))
    assert (result.planes, result.per_plane, result.phasing) == (5, 9, 1)
    assert [diagnostic.code for diagnostic in result.diagnostics] == ["coverage_not_checked"]


def test_missed_link_requirement_rejects_every_candidate():
    result = size_constellation(SHELL, (1, 9), (1, 9), require="margin >= 90 dB")
    assert result.satellite_count is None
    assert [record.requirement for record in result.candidates] == ["margin >= 90 dB"] * (8 * 7)


def test_overload_without_latitude_limit_has_a_diagnostic():
    result = size_constellation(DATASHEET_STAR, (8, 9), (12, 13))
    assert result.satellite_count is None
    (diagnostic,) = (row for row in result.diagnostics if row.code == "overload_at_plane_crossing")
    assert diagnostic.candidate_count == 4
    assert size_constellation(DATASHEET_STAR.replace({"orbit.max_latitude": "60 deg"}), 8, 12).satellite_count == 96


def test_candidate_that_lacks_a_named_satellite_is_not_evaluated():
    result = size_constellation(DATASHEET_STAR.replace({"orbit.to": "P5-S10", "rx.overload": None}), 5, (9, 10))
    assert result.per_plane == 10
    assert "invalid_candidates" in [diagnostic.code for diagnostic in result.diagnostics]


@pytest.mark.parametrize(
    ("planes", "per_plane", "expected_code"),
    [
        ((9, 4), 8, "out_of_range"),
        (1, 8, "out_of_range"),
        (4, (1, 2), "out_of_range"),
        ((2, 150), (3, 150), "limit_exceeded"),
    ],
)
def test_invalid_range_is_rejected(planes, per_plane, expected_code):
    with pytest.raises(InputError) as error:
        size_constellation(SHELL, planes, per_plane)
    assert error.value.diagnostic.code == expected_code


def test_orbits_that_are_not_a_walker_are_rejected():
    orbits = [{"perigee": 5.5e5, "apogee": 5.6e5, "inclination": 0.9, "anomaly": anomaly} for anomaly in (0.0, 0.3)]
    with pytest.raises(InputError) as error:
        size_constellation(build_scenario(orbit_source="typed", orbit_satellites=orbits))
    assert error.value.diagnostic.code == "missing_prerequisite"
