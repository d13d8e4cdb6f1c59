"""A route history's pruned searches, against a search of all satellites at each instant."""

import numpy as np
import pytest

from oisl_core.studies.network.route.history import follow_routes
from oisl_core.studies.network.route.study import find_routes
from tests.helpers import build_scenario


@pytest.mark.parametrize("seed", range(4))
def test_history_latency_equals_that_of_unpruned_search(seed):
    generator = np.random.default_rng(seed)
    scenario = build_scenario(
        orbit_planes=12,
        orbit_per_plane=14,
        orbit_altitude=generator.uniform(6e5, 1.5e6),
        orbit_from=1,
        orbit_to=int(generator.integers(20, 160)),
        relay_propagation=bool(seed % 2),
        relay_data_size=10 ** generator.uniform(8, 11),
        pointing_law="angle",
    )
    seconds = np.cumsum([0, 10, 10, 600, 10, 900.0])
    expected = [find_routes(scenario, time_s).fastest.latency_s for time_s in seconds]
    np.testing.assert_allclose(follow_routes(scenario, seconds).latency_s, expected, rtol=1e-5)
