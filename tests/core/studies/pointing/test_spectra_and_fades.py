import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.signal import lfilter

from oisl_core import InputError, analyze_link, plan_relays
from oisl_core.files.sessions.session_format import encode_session, parse_session
from oisl_core.physics.jitter.record import JitterRecord
from oisl_core.studies.link.rules.pointing import (
    BAND_LIMIT_NEAR_CROSSOVER,
    LOW_PHASE_MARGIN,
    SPECTRUM_TRUNCATED,
    UNSTABLE_LOOP,
)
from oisl_core.studies.pointing.fades import count_fades
from oisl_core.views.catalog import VIEWS
from oisl_core.views.session import Session
from tests.core.studies.link.diagnostic_helpers import find_diagnostic
from tests.helpers import REAL_TERMINAL_SETTINGS, approx_relative, build_scenario, sample_log_uniform
from tests.validation.test_pointing_dynamics import build_link_with_threshold


def build_spectrum_scenario(**changes):
    return build_scenario(**changes | {"pointing_law": "spectrum"})


def build_spectrum_rows(frequencies, densities):
    return [{"frequency": f, "psd": s} for f, s in zip(frequencies, densities, strict=True)]


def render_page(key, case):
    return VIEWS[key].compute_final_page(case, VIEWS[key].defaults)


def generate_correlated_normal(seed, size=20_000, correlation=0.99):
    return lfilter([1e-7], [1, -correlation], np.random.default_rng(seed).standard_normal((size + 2000, 2)), axis=0)[
        2000:
    ]


@pytest.mark.parametrize("seed", range(8))
def test_stable_loop_residual_matches_complex_transfer_function(seed):
    generator = np.random.default_rng(seed)
    bandwidth, damping, corner = (sample_log_uniform(generator, *limits) for limits in ((3, 300), (0.2, 2), (0.1, 30)))
    delay, omega = generator.uniform(0, 0.03) / bandwidth, 2 * math.pi * bandwidth

    def evaluate_residual_integrand(f, power):
        s = 2j * math.pi * f
        error_gain = 1 / (1 + (2 * damping * omega * s + omega**2) / s**2 * np.exp(-s * delay))
        return f**power * (abs(error_gain) ** 2 * 160e-12 / (1 + (f / corner) ** 2) + abs(1 - error_gain) ** 2 * 1e-16)

    edges = np.geomspace(1e-4, 1e3, 50)
    variance, second_moment = (
        sum(quad(evaluate_residual_integrand, *limits, (k,), epsabs=0)[0] for limits in pairwise(edges)) for k in (0, 2)
    )
    loop = {"tracking_bandwidth": bandwidth, "tracking_damping": damping, "tracking_delay": delay}
    link = analyze_link(build_spectrum_scenario(platform_corner=corner, platform_max_frequency=1e3, **loop))
    assert (link.jitter_rad, link.rms_frequency_hz) == approx_relative(
        (variance**0.5, (second_moment / variance) ** 0.5), 1e-6
    )


def test_narrow_peak_keeps_its_variance():
    low, high, width = 1e-18, 1e-6, 1e-4
    table = build_spectrum_rows([0, 77 - width, 77, 77 + width, 500], [low, low, high, low, low])
    link = analyze_link(build_spectrum_scenario(platform_spectrum=table, tracking_loop="off"))
    assert link.jitter_rad**2 == approx_relative(500 * low + 2 * width * (high - low) / math.log(high / low), 1e-6)
    assert link.rms_frequency_hz == approx_relative(77, 1e-3)


def test_analyser_csv_loads_and_round_trips_through_session(tmp_path):
    frequency = np.arange(100_000) * 0.01
    amplitude = np.sqrt(160 / (1 + frequency**2))
    header = "Frequency (Hz),ASD (urad/sqrt(Hz))"
    np.savetxt(tmp_path / "a.csv", np.column_stack([frequency, amplitude]), delimiter=",", header=header, comments="")
    case = build_spectrum_scenario(platform_spectrum=tmp_path / "a.csv")
    case = case.replace({"platform.max_frequency": 1e3})
    assert analyze_link(case).jitter_rad == approx_relative(
        analyze_link(build_spectrum_scenario(platform_max_frequency=1e3)).jitter_rad, 1e-5
    )
    assert parse_session(encode_session(Session(case)).decode()).scenario == case


def test_rows_are_sorted_and_invalid_rows_are_reported():
    sorted_case = build_spectrum_scenario(platform_spectrum=build_spectrum_rows([1, 10, 100], [1e-10, 1e-12, 1e-13]))
    unsorted_case = build_spectrum_scenario(
        platform_spectrum=build_spectrum_rows([100, 1, 10, 10], [1e-13, 1e-10, 1e-12, 1e-12])
    )
    assert analyze_link(unsorted_case).jitter_rad == analyze_link(sorted_case).jitter_rad
    assert "sorted" in unsorted_case["platform.spectrum"].notes[0]
    for table, pattern in (
        (build_spectrum_rows([1, 10, 1], [1e-10, 1e-12, 1e-11]), "Rows 1 and 3"),
        (build_spectrum_rows([1, 10], [1e-10, -1e-12]), "(?i)row 2"),
        (build_spectrum_rows([-1, 10], [1e-10, 1e-12]), "(?i)row 1"),
        (build_spectrum_rows([1], [1e-10]), "two rows"),
    ):
        with pytest.raises(InputError, match=pattern):
            build_spectrum_scenario(platform_spectrum=table)


def test_unstable_loop_has_total_outage_and_reports_stability_limits():
    # A first-order loop is stable while ωτ < π/2.
    link = analyze_link(build_spectrum_scenario(tracking_loop="first", tracking_delay=np.array([2.49e-3, 2.51e-3])))
    assert (np.isinf(link.jitter_rad).tolist(), link.outage[1], link.average_rate_bps[1]) == ([False, True], 1, 0)
    case = build_spectrum_scenario(tracking_loop="first", tracking_delay=5e-3)
    diagnostic = find_diagnostic(UNSTABLE_LOOP, analyze_link(case).diagnostics[:1])
    assert [diagnostic.max_bandwidth_hz, diagnostic.max_delay_s] == approx_relative([50, 2.5e-3], 1e-3)
    assert plan_relays(case).fixed.best_hops is None
    assert all(
        "unstable" in render_page(key, case).summary_text for key in ("budget", "spectrum", "fades", "relay", "route")
    )


def test_band_limit_and_low_phase_margin_warn_and_optimum_avoids_band_limit():
    assert find_diagnostic(
        BAND_LIMIT_NEAR_CROSSOVER,
        analyze_link(build_spectrum_scenario(tracking_bandwidth=220, platform_max_frequency=1e3)).diagnostics,
    )
    assert find_diagnostic(LOW_PHASE_MARGIN, analyze_link(build_spectrum_scenario(tracking_delay=8e-4)).diagnostics)
    assert "automatic" in render_page("spectrum", build_spectrum_scenario(platform_max_frequency=1e3)).summary_text
    (best,) = (
        action
        for action in render_page("spectrum", build_spectrum_scenario(tracking_delay=1e-3)).actions
        if "best" in action.label
    )
    bandwidths = best.changes["tracking.bandwidth"] * np.array([0.95, 1, 1.05])
    assert (
        analyze_link(build_spectrum_scenario(tracking_delay=1e-3, tracking_bandwidth=bandwidths)).jitter_rad.argmin()
        == 1
    )


def test_jitter_without_spectrum_has_no_fade_results():
    link = analyze_link(build_scenario(pointing_law="angle"))
    assert {link.jitter_rad, link.rms_frequency_hz, link.phase_margin_rad, link.fade_rate_hz, link.mean_fade_s} == {
        None
    }


@pytest.mark.parametrize("changes", [{}, REAL_TERMINAL_SETTINGS, {"rx_jitter": 1e-6, "rx_pointing_error": 1e-6}])
def test_simulated_fade_rate_matches_rice_formula(changes):
    case = build_spectrum_scenario(**changes)
    link = build_link_with_threshold(case, 2.5)
    depth = math.log(link.peak_gain / link.threshold_gain)
    fades = count_fades(link.scenario, np.array([depth]), depth, 2_000_000)
    assert fades.counts[0] / fades.duration_s == approx_relative(link.fade_rate_hz, 0.05)
    assert fades.fade_durations_s.mean() == approx_relative(link.mean_fade_s, 0.05)


def test_record_fade_rate_counts_threshold_crossings():
    angles = np.zeros((1000, 2))
    angles[100:104, 0] = angles[500:506, 1] = 1e-3
    link = analyze_link(build_scenario(pointing_law="record", pointing_record=JitterRecord(angles, sample_rate_hz=200)))
    assert (link.fade_rate_hz, link.mean_fade_s) == approx_relative((2 / 5, 0.025), 1e-12)


def test_record_spectrum_reproduces_record_jitter():
    record = JitterRecord(generate_correlated_normal(0, 200_000, 0.9), sample_rate_hz=2000)
    case = build_scenario(pointing_law="record", pointing_record=record)
    after = next(
        action for action in render_page("spectrum", case).actions[-1].menu if "measured after" in action.label
    )
    assert analyze_link(case.replace(after.changes)).jitter_rad == approx_relative(1e-7 / math.sqrt(1 - 0.9**2), 0.02)


def test_chain_acquisition_time_is_mean_of_slowest_hop():
    case = build_scenario(relay_acquisition="scan", relay_max_hops=5, acquisition_jitter=0)
    row, typed_row = (plan_relays(variant).rows[-1] for variant in (case, case.replace({"relay.acquisition": "typed"})))
    hop = analyze_link(case.replace({"link.range": row.hop_range_m}))
    covered = -np.log1p(-0.99 * np.random.default_rng(0).random((200_000, 5))) / math.log(100)
    assert row.latency_s - typed_row.latency_s - 10 == approx_relative(
        hop.scan_time_s * covered.max(axis=1).mean(), 5e-3
    )


def test_undetectable_beacon_reports_required_sensitivity():
    case = build_scenario(acquisition_sensitivity="0 dBm")
    link = analyze_link(case)
    assert (link.acquisition_reach_rad, link.acquisition_probability, link.mean_acquisition_s) == (0, 0, math.inf)
    diagnostic = render_page("acquisition", case).summary
    assert diagnostic.code == "beacon_undetectable"
    assert 10 * math.log10(diagnostic.max_sensitivity_w) + 30 == pytest.approx(link.peak_received_power_dbm, abs=0.05)


def test_best_overlap_and_beacon_are_local_minima():
    case = build_scenario(acquisition_jitter=20e-6)
    overlap, beacon, _ = render_page("acquisition", case).actions
    for action in (overlap, beacon):
        ((key, best),) = action.changes.items()
        assert analyze_link(case.replace({key: best * np.array([0.9, 1, 1.1])})).mean_acquisition_s.argmin() == 1


def test_truncated_table_and_zero_density_are_reported():
    high_frequency_case = build_spectrum_scenario(
        platform_spectrum=build_spectrum_rows([10, 2000, 3000], [1e-20, 1e-14, 1e-14]), platform_max_frequency=1e3
    )
    assert find_diagnostic(
        SPECTRUM_TRUNCATED, analyze_link(high_frequency_case).diagnostics
    ).max_frequency_hz == pytest.approx(3e3)
    assert not find_diagnostic(
        SPECTRUM_TRUNCATED, analyze_link(high_frequency_case.replace({"platform.max_frequency": 3e3})).diagnostics
    )
    with_zero = build_spectrum_scenario(platform_spectrum=build_spectrum_rows([1, 10, 100], [1e-10, 0, 1e-12]))
    assert "A density of 0" in with_zero["platform.spectrum"].notes[0]


def test_table_is_plotted_as_zero_outside_its_range():
    case = build_spectrum_scenario(platform_spectrum=build_spectrum_rows([1, 10], [1e-10, 1e-12]))
    platform = render_page("spectrum", case).charts[0].series[0]
    assert ((platform.y > 0) == ((platform.x > 1 - 1e-12) & (platform.x < 10 + 1e-11))).mean() > 0.99
