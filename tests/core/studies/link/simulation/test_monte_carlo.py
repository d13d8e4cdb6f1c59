import tracemalloc

import numpy as np
import pytest
from scipy.stats import binomtest

from oisl_core import Scenario, analyze_link, load_preset, simulate_link
from oisl_core.physics.fading.channel import PaperChannel
from oisl_core.physics.jitter.distributions import Rayleigh
from oisl_core.studies.estimates import RunningMean, estimate_proportion
from tests.helpers import approx_relative, build_scenario, load_terminal


def test_seed_determines_samples():
    assert simulate_link(Scenario()) == simulate_link(Scenario()) != simulate_link(build_scenario(monte_carlo_seed=2))


@pytest.mark.parametrize("sigma", [1.2, 2, 5, 60])
@pytest.mark.parametrize("name", ["outage", "mean_gain", "average_rate_bps"])
def test_intervals_have_95_percent_coverage(sigma, name):
    case = build_scenario(pointing_sigma=np.full(200, sigma), monte_carlo_samples=4000)
    estimate, exact = getattr(simulate_link(case), name), getattr(analyze_link(case), name)
    assert np.mean((estimate.low <= exact) & (exact <= estimate.high)) > 0.9


def test_interval_width_matches_standard_error():
    gain = simulate_link(Scenario()).mean_gain
    gamma, peak = 4.77134515927315**2 / 16, 8.785132711945958e-4
    gain_std = peak * np.sqrt(gamma / (gamma + 2) - (gamma / (gamma + 1)) ** 2)
    assert gain.high - gain.low == approx_relative(2 * 1.96 * gain_std / np.sqrt(1e5), 0.02)


def test_zero_observed_outages_give_upper_bound():
    outage = simulate_link(build_scenario(pointing_sigma=0.5)).outage
    assert outage.is_upper_bound
    assert outage.low == 0
    assert outage.value == outage.high == approx_relative(3 / 1e5, 0.01)


def test_outage_interval_is_clopper_pearson():
    actual, expected = estimate_proportion(7, 1000), binomtest(7, 1000).proportion_ci(method="exact")
    assert (actual.low, actual.high) == approx_relative(tuple(expected), 1e-9)


def test_running_mean_combines_chunks():
    values = np.random.default_rng(0).normal(1e9, 1e3, 1000)
    running = RunningMean()
    for chunk in np.array_split(values, 7):
        running.add(chunk)
    running.add_zeros(3)
    assert running.mean == approx_relative(values.sum() / 1003, 1e-14)


def test_each_point_is_simulated_in_its_own_mode():
    ranges_m = np.geomspace(2e5, 1.2e6, 4)[:, None] * [1.0, 1.5]
    design = load_terminal("click-bc-modes").replace({"link.range": ranges_m, "monte_carlo.samples": 2000})
    link, estimate = analyze_link(design), simulate_link(design).average_rate_bps
    assert np.unique(link.mode_rate_bps).size > 3
    assert estimate.value == approx_relative(link.average_rate_bps, 0.03)


def test_simulation_is_independent_of_analytic_distributions(monkeypatch):
    for model_type in (PaperChannel, Rayleigh):
        monkeypatch.setattr(model_type, "__init__", None)
    actual = simulate_link(Scenario())
    assert (actual.outage.value, actual.rare_outage.value) == approx_relative((5.41e-4, 5.41e-4), 0.3)


def test_memory_is_independent_of_sample_count():
    simulate_link(Scenario())
    tracemalloc.start()
    simulate_link(build_scenario(monte_carlo_samples=5_000_000))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10e6


def test_progress_increases_to_one_and_can_cancel():
    fractions = []
    simulate_link(build_scenario(tx_power=[1, 2]), progress=fractions.append)
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)

    def cancel(fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate_link(build_scenario(monte_carlo_samples=10**10), progress=cancel)


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
def test_running_mean_interval_is_scale_invariant(scale):
    values = np.random.default_rng(1).exponential(size=1000)
    running = RunningMean()
    for chunk in np.split(values * scale, 4):
        running.add(chunk)
    running.add_zeros(100)
    all_values = np.concatenate([values, np.zeros(100)])
    expected = all_values.mean() + 1.959963984540054 * all_values.std(ddof=1) / np.sqrt(all_values.size)
    assert running.compute_normal_estimate(1.0).high / scale == approx_relative(expected, 1e-12)


def test_rx_jitter_with_large_static_error_is_simulated():
    large_errors = {"rx.pointing_error": "260 urad", "rx.jitter": "260 urad", "link.range": "10 km"}
    design = load_preset("sda-oct-class").replace(large_errors)
    gain = simulate_link(design).mean_gain
    assert gain.low < analyze_link(design).mean_gain < gain.high < np.inf
