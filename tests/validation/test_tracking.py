"""Tracking noise, loss of lock and point-ahead error, against reference cases and a published formula."""

import math

import pytest
from scipy.constants import h as planck_j_s

from oisl_core import Scenario, analyze_link
from tests.helpers import build_scenario, load_reference
from tests.validation.test_reference_cases import AUTHORITY
from tests.validation.validation_log import assert_matches_reference

TOLERANCES = {
    "margin_db": {"atol": 0.02},
    "tracking_margin_db": {"atol": 0.02},
    "tracking_noise_rad": {"rtol": 0.003},
    "outage": {"rtol": 0.05},
}


@pytest.mark.parametrize("case", load_reference("tracking"))
def test_coupled_trackers_match_reference(case):
    link = analyze_link(Scenario().replace(case["set"]))
    for name, expected in case["expect"].items():
        assert_matches_reference(f"Tracking: `{name}`", AUTHORITY, expected, getattr(link, name), **TOLERANCES[name])


def test_quadrant_detector_matches_tyler_and_fried():
    tap, nep, quantum_efficiency, bandwidth_hz = 0.1, 2e-13, 0.7, 200.0
    scenario = build_scenario(
        pointing_law="angle",
        pointing_jitter=1e-6,
        tracking_sensor="quadrant",
        tracking_loop="first",
        tracking_bandwidth=bandwidth_hz,
        tracking_tap=tap,
        tracking_nep=nep,
        tracking_quantum_efficiency=quantum_efficiency,
    )
    link = analyze_link(scenario)
    power_w = tap * link.mean_irradiance_w_m2 * math.pi * scenario["rx.radius"] ** 2
    # The noise bandwidth of a first-order loop is π/2 times its bandwidth.
    noise_density = 2 * planck_j_s * scenario["tx.frequency"] * power_w / quantum_efficiency + 4 * nep**2
    snr = power_w / math.sqrt(noise_density * math.pi / 2 * bandwidth_hz)
    diffraction_rad = scenario["tx.wavelength"] / scenario["rx.diameter"]
    assert_matches_reference(
        "A quadrant detector's noise × SNR, in λ/D: 3π/16",
        "Tyler and Fried, JOSA 72, 804 (1982)",
        3 * math.pi / 16,
        link.tracking_noise_rad * snr / diffraction_rad,
        rtol=1e-3,
    )
