import itertools

import numpy as np
import pytest
from scipy.constants import e, h
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from scipy.special import erfc, j0
from scipy.stats import ncx2

from oisl_core import InputError, Scenario, analyze_link, plan_relays, simulate_link
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.link.budget import compute_link_budget
from oisl_core.studies.link.rules import registry
from oisl_core.views.components.options import list_sweepable_parameters
from tests.core.studies.link.diagnostic_helpers import find_diagnostic
from tests.helpers import (
    PAPER,
    REAL_TERMINAL_SETTINGS,
    approx_relative,
    build_scenario,
    sample_heavy_tailed_angles,
    sample_log_uniform,
)
from tools.reference import pattern

OPTICS, BEAMS, MODELS = (list(PARAMETERS[key].options) for key in ("link.optics", "tx.beam", "rx.model"))
POINTING_CASES = {
    "rayleigh": {},
    "rice": {"pointing_law": "angle", "pointing_bias_x": 3e-6},
    "hoyt": {"pointing_sigma": 1, "pointing_axis_ratio": 1.8},
    "beckmann": {"pointing_law": "angle", "pointing_axis_ratio": 0.3, "pointing_bias_y": 2e-6},
    "record": {"pointing_law": "record", "pointing_record": sample_heavy_tailed_angles(5000)},
}
LOSSY = {
    "tx_efficiency": "-1.5 dB",
    "rx_efficiency": "70%",
    "tx_wavefront_error": 0.05,
    "link_other_losses": 2,
    "rx_pointing_error": 1e-6,
}


def assert_finite_and_bounded(link):
    for name in LINK_FIELDS:
        values = getattr(link, name)
        if name in ("scan_time_s", "mean_acquisition_s"):
            assert (np.isfinite(values) == (link.acquisition_reach_rad > 0)).all(), name
        elif name == "mean_pointing_loss_db":
            assert (np.isfinite(values) == (link.ungated_mean_gain > 0)).all(), name
        else:
            assert values is None or np.isfinite(values).all(), name
    assert ((link.outage >= 0) & (link.outage <= 1) & (link.average_rate_bps >= 0)).all()
    assert (link.mean_gain <= link.peak_gain * (1 + 1e-7)).all()
    assert link.scenario["link.optics"] != "exact" or (link.peak_gain <= 1).all()


@pytest.mark.parametrize(("optics", "model"), list(itertools.product(OPTICS, ("paper", "datasheet"))))
def test_results_are_finite_bounded_and_monotone_in_power(optics, model):
    generator = np.random.default_rng(len(optics + model))
    ranges = {
        "link_range": (1e3, 4e8),
        "tx_waist": (2e-3, 0.3),
        "pointing_jitter": (1e-9, 1e-3),
        "pointing_axis_ratio": (0.05, 20),
        "pointing_bias_x": (1e-9, 1e-4),
        "pointing_bias_y": (1e-9, 1e-4),
        "rx_radius": (5e-3, 0.5),
        "rx_threshold": (1e-13, 1e-4),
        "rx_sensitivity": (1e-13, 1e-4),
    }
    values = {key: sample_log_uniform(generator, *limits, 200) for key, limits in ranges.items()}
    link = analyze_link(
        build_scenario(link_optics=optics, rx_model=model, pointing_law="angle", tx_power=[[0.5], [0.6]], **values)
    )
    assert_finite_and_bounded(link)
    assert (link.outage[1] <= link.outage[0]).all()
    assert (link.average_rate_bps[1] >= link.average_rate_bps[0] * (1 - 1e-9)).all()
    assert link.margin_db[1] - link.margin_db[0] == pytest.approx(10 * np.log10(1.2), abs=1e-3)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("optics", OPTICS)
def test_parameter_bound_corners_give_finite_results(optics, model):
    generator = np.random.default_rng(MODELS.index(model))
    stored = [parameter for parameter in list_sweepable_parameters() if not parameter.alias]
    values = {
        parameter.key: generator.choice(
            [*parameter.bounds, *[parameter.bounds[0] if parameter.default is None else parameter.default] * 2], 40
        )
        for parameter in stored
    }
    values["tx.m_squared"] = values["partner.tx.m_squared"] = 1
    choices = {"link.optics": optics, "rx.model": model, "tx.beam": BEAMS[MODELS.index(model) % 3]}
    assert_finite_and_bounded(
        analyze_link(Scenario().replace(values | choices | {"pointing.law": ("offset", "angle")[len(model) % 2]}))
    )


@pytest.mark.parametrize("law", POINTING_CASES)
@pytest.mark.parametrize(("optics", "beam", "model"), list(zip(OPTICS, BEAMS[::-1], MODELS, strict=False)))
def test_monte_carlo_matches_analysis_for_every_model(law, optics, beam, model):
    case = build_scenario(
        **POINTING_CASES[law], **LOSSY, link_optics=optics, tx_beam=beam, rx_model=model, link_outage_target=0.05
    )
    case = case.replace({"tx.power": f"{analyze_link(case).required_power_dbm - 3} dBm"})
    link, simulation = analyze_link(case), simulate_link(case)
    assert link.outage == approx_relative(0.05, 0.005 if law == "record" else 1e-7)
    for name in ("outage", "mean_gain", "average_rate_bps"):
        estimate = getattr(simulation, name)
        assert getattr(link, name) == pytest.approx(estimate.value, abs=estimate.high - estimate.low), name


def test_general_channel_reduces_to_paper_closed_forms():
    general, paper = analyze_link(PAPER.replace({"pointing.axis_ratio": 1 + 1e-13})), analyze_link(PAPER)
    for name in ("outage", "mean_gain", "ungated_mean_gain", "average_rate_bps", "margin_db", "mean_irradiance_w_m2"):
        assert getattr(general, name) == approx_relative(getattr(paper, name), 1e-9), name


def test_each_loss_matches_its_formula():
    normalized_error = 2 * np.pi * 0.1 * 1e-6 / Scenario()["tx.wavelength"]
    transmittance = 10**-0.15 * 0.7 * np.exp(-((2 * np.pi * 0.05) ** 2)) * 10**-0.2
    lossless, lossy = analyze_link(Scenario()), analyze_link(build_scenario(**LOSSY))
    assert lossy.threshold_gain == approx_relative(lossless.threshold_gain / transmittance, 1e-12)
    assert lossy.ungated_mean_gain == approx_relative(
        lossless.ungated_mean_gain * pattern.compute_power(normalized_error, 1.12, 0), 1e-12
    )
    assert lossy.mean_irradiance_w_m2 == approx_relative(
        lossless.mean_irradiance_w_m2 * 10**-0.35 * np.exp(-((0.1 * np.pi) ** 2)), 1e-12
    )
    assert lossless.mean_irradiance_w_m2 == approx_relative(
        0.45 * 2 / (np.pi * (lossless.beam_radius_m**2 + 16)), 1e-12
    )


def test_beam_quality_scales_divergence_or_waist():
    by_waist, by_angle = (analyze_link(build_scenario(tx_beam=beam, tx_m_squared=[1, 2])) for beam in BEAMS[:2])
    assert by_waist.divergence_rad[1] == approx_relative(2 * by_waist.divergence_rad[0], 1e-14)
    assert by_angle.waist_m[1] == approx_relative(2 * by_angle.waist_m[0], 1e-14)
    with pytest.raises(InputError, match=r"tx\.m_squared.* 1\.91 rad"):
        build_scenario(tx_waist="0.1 mm", tx_frequency="1 THz", tx_m_squared=2)


@pytest.mark.parametrize(("alpha", "epsilon"), [(0.1, 0), (1.07, 0.2), (2, 0.9), (5, 0)])
def test_telescope_width_and_gain_match_diffraction_integral(alpha, epsilon):
    link = analyze_link(
        PAPER.replace(
            {"tx.beam": "telescope", "tx.truncation": alpha, "tx.obscuration": epsilon, "tx.wavelength": 1e-6}
        )
    )

    def compute_amplitude(angle):
        return quad(lambda u: j0(np.pi * 0.08 / 1e-6 * angle * np.sqrt(u)) * np.exp(-(alpha**2) * u), epsilon**2, 1)[0]

    assert compute_amplitude(link.divergence_rad) / compute_amplitude(0) == approx_relative(1 / np.e, 1e-8)
    gain = (np.pi * 0.08 / 1e-6) ** 2 * 2 * alpha**2 * compute_amplitude(0) ** 2
    assert link.peak_gain == approx_relative(gain * np.pi * 0.1**2 / (4 * np.pi * 1e12), 1e-8)


def compute_apd_ber(power):
    responsivity, gain, bandwidth_hz = 0.8 * e / (h * 200e12), 10, 5e9
    excess = 0.45 * gain + 0.55 * (2 - 1 / gain)
    sigma_zero, sigma_one = (
        np.sqrt((2 * e * gain**2 * excess * (responsivity * (p + 1e-7) + 1e-8) + 1e-22) * bandwidth_hz)
        for p in (0, 2 * power)
    )
    return erfc(gain * responsivity * 2 * power / (sigma_zero + sigma_one) / np.sqrt(2)) / 2


def compute_ook_ber(power):
    energy = 2 * power / (h * 200e12 * 1e10) / (10**0.5 / 2)

    def compute_log_ber(threshold):
        return np.log((np.exp(-threshold / 2) + ncx2.cdf(threshold, 2, 2 * energy)) / 2 + 1e-300)

    return np.exp(minimize_scalar(compute_log_ber, bounds=(energy / 2, energy / 2 + 12), options={"xatol": 1e-7}).fun)


BER_AT_POWER = {
    "apd-ook": compute_apd_ber,
    "preamp-ook": compute_ook_ber,
    "preamp-dpsk": lambda power: np.exp(-power / (h * 2e24) / (10**0.5 / 2)) / 2,
    "homodyne-bpsk": lambda power: erfc(np.sqrt(1.6 * power / (h * 2e24))) / 2,
    "coherent-qpsk": lambda power: erfc(np.sqrt(0.8 * power / (h * 2e24))) / 2,
    "counting-ppm": lambda power: np.exp(-0.8 * 4 * power / (h * 2e24)) / 2,
}


@pytest.mark.parametrize("model", BER_AT_POWER)
def test_sensitivity_and_average_ber_match_receiver_formula(model):
    case = build_scenario(
        link_optics="paper", rx_model=model, rx_implementation_loss=2, rx_background_power=1e-7, rx_code_rate=0.8
    )
    case = case.replace({"tx.power": f"{analyze_link(case).required_power_dbm - 15} dBm"})
    link, ber = analyze_link(case), BER_AT_POWER[model]
    sensitivity = 10 ** (link.sensitivity_dbm / 10 - 3)
    assert ber(sensitivity / 10**0.2) == approx_relative(1e-9, 1e-7)
    assert link.photons_per_bit == approx_relative(sensitivity / (h * 2e24), 1e-12)
    assert link.average_rate_bps == approx_relative(8e9 * (1 - link.outage), 1e-12)
    peak = 0.9 * case["tx.power"] * link.peak_gain / 10**0.2
    gamma = link.beam_radius_m**2 / 16
    expected = quad(lambda t: ber(peak * np.exp(-t / gamma)) * np.exp(-t), 0, 30, epsabs=0, epsrel=1e-7)[0]
    assert link.average_ber == approx_relative(expected, 1e-6)


def test_rate_keeps_precision_near_total_outage():
    link = analyze_link(build_scenario(rx_model="datasheet", pointing_sigma=1e7))
    assert link.average_rate_bps == approx_relative(1e10 * link.max_offset_m**2 / 2e14, 1e-9)


@pytest.mark.parametrize("optics", OPTICS)
@pytest.mark.parametrize("distance", [2e3, 2e6])
def test_budget_lines_sum_to_margin(optics, distance):
    link = analyze_link(build_scenario(**LOSSY, link_optics=optics, link_range=distance, tx_beam="telescope"))
    lines = compute_link_budget(link)
    assert sum(line.value_db for line in lines) == pytest.approx(link.margin_db, abs=1e-9)
    assert lines[-4].level_dbm == pytest.approx(link.peak_received_power_dbm, abs=1e-9)


@pytest.mark.parametrize(
    ("changes", "rule", "expected_values"),
    [
        ({"rx_overload": "-5 dBm"}, registry.OVERLOADED, {"peak_power_dbm": pytest.approx(-4.0, abs=0.05)}),
        ({"link_optics": "textbook"}, registry.TEXTBOOK_LOSS, {}),
        ({"tx_wavefront_error": 0.2}, registry.STREHL_LIMIT_EXCEEDED, {"max_waves": 0.15}),
        ({**POINTING_CASES["record"], "link_outage_target": 1e-5}, registry.SHORT_RECORD, {"min_outage": 2e-4}),
    ],
)
def test_model_limits_trigger_warnings(changes, rule, expected_values):
    diagnostic = find_diagnostic(rule, analyze_link(build_scenario(**changes)).diagnostics)
    assert {name: diagnostic.values[name] for name in expected_values} == expected_values
    assert diagnostic.code == rule.code
    assert not find_diagnostic(rule, analyze_link(Scenario()).diagnostics)


def test_relay_latency_includes_all_delays():
    case = build_scenario(
        **REAL_TERMINAL_SETTINGS, relay_propagation="on", relay_processing_delay="5 ms", relay_acquisition_time="10 s"
    )
    for forwarding, transfers in (("store", 4), ("pipelined", 1)):
        row = plan_relays(case.replace({"relay.forwarding": forwarding, "relay.max_hops": 4})).rows[3]
        hop = analyze_link(case.replace({"link.range": row.hop_range_m}))
        assert row.sigma_m == approx_relative(2e-6 * row.hop_range_m, 1e-14)
        assert row.latency_s == approx_relative(
            transfers * 1e11 / hop.average_rate_bps + 4 * row.hop_range_m / 299_792_458 + 10.015, 1e-12
        )
        assert row.end_to_end_outage == approx_relative(4 * hop.outage - 6 * hop.outage**2, 1e-9)


@pytest.mark.parametrize("model", ["paper", "datasheet"])
def test_optimized_divergence_matches_fine_grid_search(model):
    case = build_scenario(
        **REAL_TERMINAL_SETTINGS, rx_model=model, relay_optimize="divergence", relay_max_hops=2, tx_power=0.1
    )
    for row in plan_relays(case).rows:
        scan = analyze_link(
            case.replace({"link.range": row.hop_range_m, "tx.divergence": np.geomspace(1e-6, 2e-4, 900)})
        )
        assert row.optimized_rate_bps >= scan.average_rate_bps.max() * (1 - 1e-9)
        assert row.optimized_divergence_rad == approx_relative(
            scan.divergence_rad[scan.average_rate_bps.argmax()], 0.01
        )
        assert row.optimized_frequency_hz == 200e12
