"""The paper's equations as printed, in mpmath, and what its text says of Figs. 3 to 5."""

import mpmath as mp
import numpy as np
import pytest

from oisl_core import analyze_link, plan_relays, simulate_link
from tests.helpers import PAPER, PAPER_SETTINGS, approx_relative, build_scenario, sample_links
from tests.validation.validation_log import assert_matches_reference

FREQUENCIES = np.linspace(50e12, 500e12, 91)


def compute_paper_symbols(case):
    value = {key: mp.mpf(stored) for key, stored in case.stored_values.items() if isinstance(stored, float)}
    w = value["link.range"] * mp.tan(299_792_458 / value["tx.frequency"] / (mp.pi * value["tx.waist"]))
    signal = value["link.transmission"] * value["rx.responsivity"] * value["tx.power"]
    a0, gamma = 2 * value["rx.radius"] ** 2 / w**2, w**2 / (4 * value["pointing.sigma"] ** 2)
    return w, a0, gamma, value["rx.threshold"] / signal, signal / value["rx.noise_variance"]


def generate_links_above_threshold(count):
    """Return `count` random links above threshold with γ < 300, beyond which mpmath's series is too slow."""
    cases = (sample_links(seed) for seed in range(10 * count))
    return [
        case
        for case in cases
        if compute_paper_symbols(case)[1] > compute_paper_symbols(case)[3] and compute_paper_symbols(case)[2] < 300
    ][:count]


@pytest.mark.parametrize("case", [PAPER, *generate_links_above_threshold(40)])
@mp.workdps(60)
def test_theorems_2_to_5_as_printed(case):
    w, a0, gamma, threshold, snr = compute_paper_symbols(case)

    def compute_upsilon(x):
        series = mp.hyp2f1(1, gamma + 1, gamma + 2, -snr * x)
        return x**gamma * mp.log(1 + snr * x) - x ** (gamma + 1) / (gamma + 1) * snr * series

    rate = case["rx.bandwidth"] * (compute_upsilon(a0) - compute_upsilon(threshold)) / (a0**gamma * mp.log(2))
    mean = gamma / (gamma + 1) * a0**-gamma * (a0 ** (gamma + 1) - threshold ** (gamma + 1))
    link, y = analyze_link(case), float(a0) * 0.8
    for quantity, expected, actual in (
        ("Density of the gain, Theorem 2", gamma * a0**-gamma * mp.mpf(y) ** (gamma - 1), link.pdf(y)),
        ("Mean gain, Theorem 3", mean, link.mean_gain),
        ("Distribution of the gain, Theorem 4", (y / a0) ** gamma, link.cdf(y)),
        ("Average rate in bit/s, Theorem 5", rate, link.average_rate_bps),
        ("Largest offset in m", mp.sqrt(w**2 / 2 * mp.log(a0 / threshold)), link.max_offset_m),
    ):
        assert_matches_reference(
            quantity, "Shang, Zhang and Wong's equations as printed, in mpmath", float(expected), actual, rtol=1e-11
        )


def test_fig_3_mean_gain_rises_with_frequency():
    assert (np.diff(analyze_link(build_scenario(**PAPER_SETTINGS, tx_frequency=FREQUENCIES)).mean_gain) > 0).all()


def test_fig_3_large_jitter_leaves_little_to_gain_from_frequency():
    gains = analyze_link(
        build_scenario(**PAPER_SETTINGS, tx_frequency=[200e12, 400e12], pointing_sigma=[[0.5], [10]])
    ).mean_gain
    low_jitter_ratio, high_jitter_ratio = gains[:, 1] / gains[:, 0]
    assert low_jitter_ratio > 3
    assert high_jitter_ratio < 1.1


@pytest.mark.parametrize("worse", [{"pointing_sigma": 4}, {"link_range": 2e6}])
def test_fig_3_mean_gain_falls_with_jitter_and_distance(worse):
    base, other = (
        analyze_link(build_scenario(**PAPER_SETTINGS, tx_frequency=FREQUENCIES, **changes)).mean_gain
        for changes in ({}, worse)
    )
    assert (other < base).all()


def test_fig_3_approximation_holds_for_a_small_threshold():
    link = analyze_link(build_scenario(**PAPER_SETTINGS, tx_frequency=FREQUENCIES, rx_threshold=1e-12))
    assert link.ungated_mean_gain == approx_relative(2 * 0.1**2 / (link.beam_radius_m**2 + 4 * 2**2), 1e-13)
    assert link.mean_gain == approx_relative(link.ungated_mean_gain, 1e-8)


def test_figs_3_and_4_monte_carlo_validates_the_analysis():
    case = build_scenario(**PAPER_SETTINGS, tx_frequency=FREQUENCIES[::15], pointing_sigma=[[2], [4]])
    link, simulation = analyze_link(case), simulate_link(case)
    assert simulation.mean_gain.value == approx_relative(link.mean_gain, 0.03)
    assert simulation.average_rate_bps.value == approx_relative(link.average_rate_bps, 0.02)


@pytest.mark.parametrize("distance", [1e6, 2e6])
@pytest.mark.parametrize("sigma", [2, 4])
def test_fig_4_rate_rises_to_one_optimum_and_falls(distance, sigma):
    case = build_scenario(**PAPER_SETTINGS, tx_frequency=FREQUENCIES, link_range=distance, pointing_sigma=sigma)
    rate = analyze_link(case).average_rate_bps
    peak = rate.argmax()
    assert 0 < peak < rate.size - 1
    assert (np.diff(rate[: peak + 1]) > 0).all()
    assert (np.diff(rate[peak:]) < 0).all()


def test_fig_5_latency_falls_then_rises_with_hop_count():
    plan = plan_relays(PAPER)
    for latencies in np.array([(row.latency_s, row.optimized_latency_s) for row in plan.rows]).T:
        assert latencies[1] < latencies[0] / 2
        assert (np.diff(latencies[1:]) > 0).all()


def test_fig_5_optimizing_the_frequency_cuts_latency():
    assert all(row.optimized_latency_s < 0.7 * row.latency_s for row in plan_relays(PAPER).rows)
