"""Planned links, routes over time and envelopes, against Hypatia and the reference cases."""

import numpy as np
import pytest

from oisl_core import Scenario, find_envelope, follow_route
from tests.helpers import build_scenario, get_orbit_data_path, load_reference
from tests.validation.test_reference_cases import AUTHORITY
from tests.validation.validation_log import assert_matches_reference


@pytest.mark.parametrize("case", load_reference("network"))
def test_grids(case):
    design = Scenario().replace({"orbit.sun_exclusion": None} | case["set"])
    expected_latencies, actual_latencies = (
        case["expect"]["latency_s"],
        [sample.latency_s for sample in follow_route(design).samples],
    )
    assert_matches_reference(
        "A grid's route over time: `latency_s`",
        AUTHORITY,
        *(np.array(values, float) for values in (expected_latencies, actual_latencies)),
        rtol=1e-4,
    )
    kinds = find_envelope(design).kinds
    assert [envelope.kind for envelope in kinds] == list(case["expect"]["kinds"])
    for kind in kinds:
        for name, expected in case["expect"]["kinds"][kind.kind].items():
            if (kind.kind, name) == ("in-plane", "max_slew_rad_s"):
                assert_matches_reference(f"An envelope, in-plane: `{name}`", AUTHORITY, expected, kind[name], atol=5e-6)
            else:
                assert_matches_reference(f"An envelope: `{name}`", AUTHORITY, expected, kind[name], rtol=1e-3)


def test_real_catalogue_of_hypatia_from_manila_to_dalian():
    case = build_scenario(
        orbit_source="catalogue",
        orbit_catalogue=get_orbit_data_path("hypatia/kuiper.tle"),
        orbit_topology="list",
        orbit_links=get_orbit_data_path("hypatia/links.csv"),
        orbit_from="14.6042N 120.9822E",
        orbit_to="38.913811N 121.602322E",
        orbit_start="2000-01-01",
        orbit_duration=199.9,
        orbit_step=0.1,
        orbit_min_elevation=None,
        orbit_max_ground_range="1260 km",
        pointing_law="angle",
        relay_data_size=1,
        relay_propagation=True,
    )
    expected_latencies = np.loadtxt(get_orbit_data_path("hypatia/manila-dalian-rtt.txt"), delimiter=",")[:, 1] / 1e6
    actual_latencies = 2e3 * np.array(follow_route(case).table["latency_s"])
    assert_matches_reference(
        "Round trips from Manila to Dalian, in ms",
        "Hypatia, on its Kuiper shell",
        expected_latencies,
        actual_latencies,
        atol=0.005,
    )
