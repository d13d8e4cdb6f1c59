import numpy as np
import pytest

from oisl_core import analyze_link, load_preset
from oisl_core.studies.network.hops import HopGeometry, build_hop_curve, build_hop_scenario
from oisl_core.studies.progress import ignore_progress
from tests.edge_cases import EDGE_CASES
from tests.helpers import REAL_TERMINAL_SETTINGS, build_scenario

CASES = {
    "has cutoff": build_scenario(**REAL_TERMINAL_SETTINGS),
    "low jitter": build_scenario(**REAL_TERMINAL_SETTINGS, pointing_jitter=1e-8),
} | {name: EDGE_CASES[name] for name in ("real", "both ends", "per fade", "bias only", "spectrum", "missed")}
CASES["modes and static error"] = load_preset("click-bc-class")


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("result", ["outage", "average_rate_bps"])
def test_surrogate_curve_matches_link_model(name, result):
    lengths = np.random.default_rng(0).uniform(0, 9e6, 400)
    exact = getattr(analyze_link(build_hop_scenario(CASES[name], HopGeometry(lengths))), result)
    np.testing.assert_allclose(build_hop_curve(CASES[name], result, 0, 9e6, ignore_progress)(lengths), exact, rtol=1e-7)
