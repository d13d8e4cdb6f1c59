"""Rice's formula and the scan area model, compared with independent simulations."""

import math

import pytest

from oisl_core import analyze_link
from tests.helpers import build_scenario
from tests.validation.simulations import count_fades, simulate_spiral_scan, simulate_tracking_loop
from tests.validation.validation_log import assert_matches_reference

LOOP_SOURCE, SPIRAL_SOURCE = "A time series through a stepped loop", "A spiral flown point by point"


def build_link_with_threshold(case, sigmas):
    """Return the link whose threshold lies `sigmas` standard deviations off axis."""
    link = analyze_link(case)
    threshold = case["rx.threshold"] * link.gain(sigmas * link.sigma_m) / link.threshold_gain
    return analyze_link(case.replace({"rx.threshold": threshold}))


def test_olympus_spectrum_matches_closed_forms():
    open_loop = build_scenario(pointing_law="spectrum", tracking_loop="off")
    assert_matches_reference(
        "OLYMPUS, no loop: σ [rad]", "√(π/2 × level × corner)", 15.853e-6, analyze_link(open_loop).jitter_rad, rtol=1e-4
    )
    first_order = build_scenario(pointing_law="spectrum", tracking_loop="first", tracking_noise=0)
    link = build_link_with_threshold(first_order.replace({"platform.max_frequency": 1e3}), 3)
    variance = 160e-12 / (100**2 - 1) * (100 * math.atan(10) - math.atan(1000))
    assert_matches_reference(
        "OLYMPUS, first-order loop: σ [rad]", "Partial fractions", math.sqrt(variance), link.jitter_rad, rtol=1e-9
    )
    assert (link.rms_frequency_hz, link.fade_rate_hz, link.mean_fade_s) == pytest.approx((242, 20.2, 0.549e-3), 3e-3)


@pytest.mark.parametrize(("loop", "bandwidth", "delay"), [("first", 100, 0), ("second", 60, 5e-4)])
def test_fade_statistics_match_loop_simulation(loop, bandwidth, delay):
    parameters = {"loop": loop, "bandwidth": bandwidth, "damping": 0.707, "delay": delay, "noise": 2e-8}
    interval, angles = simulate_tracking_loop(level=160e-12, corner=1, max_frequency=1000, **parameters)
    case = build_scenario(pointing_law="spectrum", **{f"tracking_{name}": value for name, value in parameters.items()})
    case = case.replace({"platform.max_frequency": 1000})
    assert_matches_reference(
        "Tracking loop: σ [rad]", LOOP_SOURCE, angles.std(), analyze_link(case).jitter_rad, rtol=0.01
    )
    for sigmas, rtol in ((2, 0.03), (3, 0.1)):
        link = build_link_with_threshold(case, sigmas)
        rate, mean, _ = count_fades(angles, interval, sigmas * link.jitter_rad)
        assert_matches_reference(f"Fades past {sigmas}σ: rate [1/s]", LOOP_SOURCE, rate, link.fade_rate_hz, rtol=rtol)
        assert_matches_reference(
            f"Fades past {sigmas}σ: mean length [s]", LOOP_SOURCE, mean, link.mean_fade_s, rtol=rtol
        )


@pytest.mark.parametrize(("overlap", "jitter"), [(0.3, 5e-6), (0.05, 12e-6)])
def test_acquisition_matches_spiral_simulation(overlap, jitter):
    parameters = {
        "uncertainty": 1e-3,
        "coverage": 0.99,
        "overlap": overlap,
        "speed": 0.05,
        "jitter": jitter,
        "handover": 0,
    }
    case = build_scenario(tx_beam="divergence", **{f"acquisition_{name}": value for name, value in parameters.items()})
    link = analyze_link(case)
    duration, probability, times = simulate_spiral_scan(detection_half_angle=link.acquisition_reach_rad, **parameters)
    assert_matches_reference("Acquisition: one scan [s]", SPIRAL_SOURCE, duration, link.scan_time_s, rtol=1e-3)
    assert_matches_reference(
        "Acquisition: probability in one scan", SPIRAL_SOURCE, probability, link.acquisition_probability, atol=0.008
    )
    assert_matches_reference(
        "Acquisition: mean time [s]", SPIRAL_SOURCE, times.mean(), link.mean_acquisition_s, rtol=0.05
    )
