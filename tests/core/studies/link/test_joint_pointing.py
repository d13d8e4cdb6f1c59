import numpy as np
import pytest
from scipy.stats import ncx2

from oisl_core import analyze_link, simulate_link
from oisl_core.physics.jitter.distributions import Rice
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.link.budget import compute_link_budget
from oisl_core.studies.link.simulation.monte_carlo import simulate_result
from oisl_core.studies.progress import ignore_progress
from tests.helpers import REAL_TERMINAL_SETTINGS, approx_relative, build_scenario, sample_heavy_tailed_angles
from tests.validation.validation_log import assert_matches_reference

POINTING_CASES = {
    "Rayleigh": {},
    "Beckmann": REAL_TERMINAL_SETTINGS | {"rx_radius": 0.1},
    "record": {"pointing_law": "record", "pointing_record": sample_heavy_tailed_angles(3000)},
    "telescope": {"tx_beam": "telescope", "tx_aperture": 0.25, "tx_obscuration": 0.2},
    "textbook": {"link_optics": "textbook", "pointing_sigma": 1.0},
}


def is_within_interval(estimate, value):
    """Return whether `value` is within twice the 95% interval of `estimate`."""
    return abs(value - estimate.value) <= estimate.high - estimate.low + 1e-12 * abs(value)


def test_two_rayleigh_ends_match_closed_form_with_textbook_optics():
    link, gain_fractions = (
        analyze_link(build_scenario(link_optics="textbook", rx_jitter=2e-6)),
        np.geomspace(0.9, 1e-12, 12),
    )
    tx_gamma = (link.beam_radius_m / 8) ** 2
    rx_gamma = 0.5 / (2 * np.pi * 0.1 * 2e-6 / link.scenario["tx.wavelength"]) ** 2
    expected = (rx_gamma * gain_fractions**tx_gamma - tx_gamma * gain_fractions**rx_gamma) / (rx_gamma - tx_gamma)
    assert_matches_reference(
        "Both ends under Rayleigh's law, textbook optics: the CDF",
        "Closed form",
        expected,
        link.cdf(gain_fractions * link.peak_gain),
        rtol=1e-9,
    )


def test_ber_with_jitter_at_both_ends_counts_deepest_fades():
    link = analyze_link(build_scenario(rx_model="preamp-dpsk", pointing_sigma=150.0, rx_jitter=1e-6))
    # Beyond 6 beam radii no light arrives, and half the bits are wrong.
    dark_probability = np.exp(-((6 * link.beam_radius_m / 150.0) ** 2) / 2)
    assert 0.3 < dark_probability / 2 < link.average_ber < 0.5


@pytest.mark.parametrize("range_m", [2e4, 6e4, 2e5])
def test_zero_margin_gives_target_outage_at_short_range(range_m):
    scenario = build_scenario(
        link_range=range_m, pointing_law="angle", rx_jitter=1e-6, rx_model="datasheet", link_required_margin=0
    )
    sensitivity_w = scenario["rx.sensitivity"] * 10 ** (analyze_link(scenario).margin_db / 10)
    outage = analyze_link(scenario.replace_unchecked({"rx.sensitivity": sensitivity_w})).outage
    assert outage == approx_relative(scenario["link.outage_target"], 1e-4)


def test_rice_sf_keeps_relative_precision():
    bias, offset = np.meshgrid([0.01, 1, 5, 30], [0.1, 2, 9, 25, 40.0])
    actual = Rice(*map(np.asarray, (1.0, 1.0, bias, 0.0))).sf(offset)
    expected = ncx2.sf(offset**2, 2, bias**2)
    assert actual[expected > 1e-200] == approx_relative(expected[expected > 1e-200], 1e-9)


@pytest.mark.parametrize("static", [0, 1.5e-6])
@pytest.mark.parametrize("law", POINTING_CASES)
def test_analysis_matches_monte_carlo_with_jitter_at_both_ends(law, static):
    case = build_scenario(**POINTING_CASES[law], rx_jitter=1.2e-6, rx_pointing_error=static)
    link, simulated = analyze_link(case), simulate_link(case)
    for name in ("outage", "mean_gain", "average_rate_bps"):
        assert is_within_interval(getattr(simulated, name), getattr(link, name)), name
    faded_gain = link.peak_gain * 10 ** (-link.pointing_penalty_db / 10)
    assert link.cdf(faded_gain) == approx_relative(1e-3, 1e-5)
    gains = np.linspace(0.1, 0.3, 401) * link.peak_gain
    assert np.trapezoid(link.pdf(gains), gains) == approx_relative(np.ptp(link.cdf(gains[[0, -1]])), 3e-3)


@pytest.mark.parametrize("model", ["paper", "preamp-dpsk"])
@pytest.mark.parametrize("law", POINTING_CASES)
def test_results_are_continuous_as_rx_jitter_approaches_zero(law, model):
    zero_jitter, tiny_jitter = (
        analyze_link(
            build_scenario(**POINTING_CASES[law], rx_model=model, rx_pointing_error=2e-6, rx_jitter=jitter_rad)
        )
        for jitter_rad in (0, 1e-13)
    )
    for name in LINK_FIELDS:
        value = getattr(zero_jitter, name)
        assert getattr(tiny_jitter, name) == (None if value is None else approx_relative(value, 1e-4)), name


def test_jitter_can_cancel_static_error_but_gain_never_exceeds_peak():
    link = analyze_link(build_scenario(pointing_sigma=0.1, rx_pointing_error=4e-6, rx_jitter=2e-6))
    zero_jitter = analyze_link(link.scenario.replace({"rx.jitter": 0}))
    assert 0.1 < 1 - link.cdf(zero_jitter.gain(0)) < 0.5
    assert link.cdf(link.peak_gain) == 1
    assert (link.peak_gain, link.threshold_gain, link.max_offset_m) == (
        zero_jitter.peak_gain,
        zero_jitter.threshold_gain,
        zero_jitter.max_offset_m,
    )


def test_budget_lists_jitter_loss_per_end_and_named_losses():
    losses = [{"name": "Dust, ageing", "loss": 1.5}, {"Loss": "0.25 dB"}]
    link = analyze_link(build_scenario(rx_jitter=2e-6, link_losses=losses))
    lines = {line.label: line.value_db for line in compute_link_budget(link)}
    assert [lines["Dust, ageing"], lines["Loss 2"], sum(lines.values())] == approx_relative(
        [-1.5, -0.25, link.margin_db], 1e-12
    )
    assert link.margin_db == approx_relative(
        analyze_link(build_scenario(rx_jitter=2e-6, link_other_losses=1.75)).margin_db, 1e-9
    )
    assert -lines["Transmitter jitter, at outage 0.001"] == approx_relative(
        analyze_link(build_scenario()).pointing_penalty_db, 1e-9
    )
    assert lines["Receiver jitter, at outage 0.001"] < 0


RARE_OUTAGE_CASES = {
    "Rayleigh": {},
    "Hoyt": {"pointing_axis_ratio": 0.2},
    "Rice": {"pointing_bias_x": 3e-6, "pointing_sigma": 0.5},
    "both ends": REAL_TERMINAL_SETTINGS | {"rx_jitter": 4e-6, "rx_pointing_error": 2e-6},
    "telescope": {"tx_beam": "telescope", "pointing_sigma": 2.0, "rx_jitter": 8e-7},
    "near field": {"link_optics": "exact", "link_range": 2e3, "rx_radius": 0.2, "pointing_sigma": 0.05},
}


def build_scenario_at_outage(changes, outage):
    case = build_scenario(**changes, link_outage_target=outage)
    return case.replace_unchecked({"tx.power": case["tx.power"] * 10 ** (-analyze_link(case).margin_db / 10)})


@pytest.mark.parametrize("outage", [0.1, 1e-6, 1e-30])
@pytest.mark.parametrize("kind", RARE_OUTAGE_CASES)
def test_importance_sampling_estimates_outage_within_20_percent(kind, outage):
    estimate = simulate_link(build_scenario_at_outage(RARE_OUTAGE_CASES[kind], outage)).rare_outage
    assert 0.8 * estimate.value < estimate.low < estimate.high < 1.2 * estimate.value
    assert is_within_interval(estimate, outage)


@pytest.mark.parametrize("kind", ["Hoyt", "both ends"])
def test_importance_sampling_interval_has_95_percent_coverage(kind):
    case = build_scenario_at_outage(RARE_OUTAGE_CASES[kind], 1e-20)
    # Each point of an array has its own random stream.
    estimate = simulate_link(
        case.replace({"monte_carlo.samples": 10_000, "link.other_losses": np.zeros(300)})
    ).rare_outage
    assert_matches_reference(
        f"Coverage of a rare outage's interval, {kind}",
        "95%",
        0.95,
        np.mean((estimate.low < 1e-20) & (estimate.high > 1e-20)),
        atol=0.04,
    )


def test_record_has_no_rare_outage_estimate():
    assert simulate_link(build_scenario(**POINTING_CASES["record"])).rare_outage is None


@pytest.mark.parametrize("jitter", [0, 2e-6])
def test_importance_sampling_matches_low_average_ber(jitter):
    case = build_scenario(**REAL_TERMINAL_SETTINGS, rx_model="preamp-dpsk", rx_jitter=jitter, tx_power=5)
    simulated, ber = simulate_result(case, "average_ber", ignore_progress), analyze_link(case).average_ber
    assert ber < 1e-15
    assert is_within_interval(simulated, ber)
    assert simulated.high < 1.2 * simulated.low


@pytest.mark.parametrize("law", POINTING_CASES)
def test_grid_with_repeated_channels_matches_single_links(law):
    case = build_scenario(**POINTING_CASES[law], rx_jitter=1.2e-6, rx_pointing_error=5e-7)
    jitters, powers = [3e-6, 1e-6, 3e-6, 2e-6], [0.5, 2.0]
    grid = analyze_link(case.replace({"rx.jitter": np.c_[jitters], "tx.power": powers})).margin_db
    expected = [
        [analyze_link(case.replace({"rx.jitter": jitter, "tx.power": power})).margin_db for power in powers]
        for jitter in jitters
    ]
    assert grid == pytest.approx(np.array(expected), abs=1e-6)
