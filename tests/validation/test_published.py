"""Published values, each checked to its last printed digit unless the test states otherwise."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from oisl_core import analyze_link
from oisl_core.files.sessions.session_format import load_session
from oisl_core.physics.optics.telescope import compute_gain_efficiency
from oisl_core.studies.link.budget import find_best_divergence
from tests.helpers import PAPER, build_scenario, get_terminal_path
from tests.validation.validation_log import assert_matches_reference

LIANG = {
    "link_optics": "textbook",
    "tx_wavelength": "1550 nm",
    "link_transmission": 1,
    "tx_efficiency": 0.8,
    "rx_efficiency": 0.8,
    "pointing_sigma": 0,
    "pointing_bias_x": "1 urad",
    "rx_pointing_error": "1 urad",
    "rx_model": "datasheet",
    "rx_sensitivity": "-35.5 dBm",
}


def compute_photons_per_bit(model, **changes):
    ideal = build_scenario(rx_model=model, rx_quantum_efficiency=1, rx_noise_figure=10 * np.log10(2), **changes)
    return analyze_link(ideal).photons_per_bit


def test_liang_2022_table_2():
    # Their gain is 16/Θ² with Θ = 15 µrad, and ours 8/θ².
    half_angle = 15e-6 / np.sqrt(2)
    case = build_scenario(
        **LIANG, tx_beam="divergence", tx_divergence=half_angle, rx_diameter="80 mm", link_range=[1e6, 1e7]
    )
    source = "Liang, Chaudhry, Erdogan and Yanikomeroglu 2022 (arXiv 2204.13177), Table 2"
    assert_matches_reference(
        "Required power in dBm", source, [15.32, 35.32], analyze_link(case).required_power_dbm, atol=0.005
    )
    halved = case.replace({"tx.divergence": "7.5 urad", "link.range": 1e6})
    assert analyze_link(halved).required_power_dbm == pytest.approx(12.62, abs=0.005)


def test_edrs_terminal_distinguishes_channel_and_user_rates():
    preset = load_session(get_terminal_path("edrs"))
    link, uncoded = analyze_link(preset.scenario), analyze_link(preset.scenario.replace({"rx.bit_rate": 1.8e9}))
    assert link.average_rate_bps == pytest.approx(1.8e9 * (1 - link.outage))
    assert uncoded.margin_db - link.margin_db == pytest.approx(10 * np.log10(2.8125 / 1.8))
    reported = {key for key, source in preset.sources.items() if source.startswith("Reported")}
    assert reported == {"link.range", "tx.wavelength", "rx.model", "rx.bit_rate", "rx.code_rate"}


def test_mathworks_link_budget_example():
    case = build_scenario(**LIANG, tx_beam="telescope", tx_aperture="70 mm", rx_diameter="60 mm", tx_power="17.5 dBm")
    source = "MathWorks' link budget example, as computed by ogs-linkbudget-live 3.2.0"
    assert_matches_reference("Margin in dB", source, -2.5297, analyze_link(case).margin_db, atol=0.00005)


def test_mit_olbtools_path_loss():
    link = analyze_link(PAPER)
    actual = 10 * np.log10([link.gain(2), link.exact_gain(2)])
    assert_matches_reference(
        "Gain in dB at 2 m, paper and exact optics", "MIT STAR Lab OLBtools 0.1.0", [-32.0899] * 2, actual, atol=0.002
    )


def test_paper_channel_matches_independent_implementation():
    case = build_scenario(
        link_optics="paper",
        tx_wavelength="1530 nm",
        tx_power="0.3 W",
        pointing_grows=True,
        rx_radius="0.07 m",
        rx_model="datasheet",
        rx_sensitivity="-28.6 dBm",
    )
    link, source = analyze_link(case), "Gmj080305/OISL, another implementation of the paper"
    assert_matches_reference("Peak gain", source, 4.132e-4, link.peak_gain, atol=0.0005e-4)
    assert_matches_reference("Mean gain with no threshold", source, 6.904e-5, link.ungated_mean_gain, atol=0.0005e-5)
    assert_matches_reference("Outage", source, 0.41, link.outage, atol=0.005)


def test_fso_phy_irradiance():
    case = build_scenario(
        tx_power="2.5 W",
        tx_beam="divergence",
        tx_divergence_fwhm="15 urad",
        tx_efficiency="-1.5 dB",
        link_transmission=1,
        link_range="5500 km",
        pointing_sigma=0,
    )
    assert_matches_reference(
        "Irradiance in µW/m²", "fso-phy", 229.49, analyze_link(case).mean_irradiance_w_m2 * 1e6, atol=0.005
    )


def test_klein_and_degnan_1974():
    best = minimize_scalar(lambda alpha: -compute_gain_efficiency(alpha, 0.0), bounds=(0.5, 2))
    link = analyze_link(build_scenario(link_optics="paper", tx_beam="telescope", tx_wavelength=1e-6, tx_aperture=0.1))
    source, efficiency = "Klein and Degnan 1974", link.peak_gain / (np.pi * 0.1 * 0.1 / 2 / 1e-6 / 1e6) ** 2
    assert_matches_reference("Best truncation of a telescope", source, 1.12, best.x, atol=0.005)
    assert_matches_reference("Its gain efficiency", source, 0.8145, efficiency, atol=0.00005)
    assert_matches_reference("Its 1/e² half-angle in λ/D", source, 0.94, link.divergence_rad / 1e-5, atol=0.005)


@pytest.mark.parametrize(
    ("obscuration", "truncation", "efficiency", "fwhm", "first_null"),
    # The first FWHM is reported as 1.1616. The same integral in mpmath gives 1.16143.
    [(0, 1.1209, 0.8145, 1.1614, 1.4948), (0.3, 1.0279, 0.5971, 1.0558, 1.2222)],
)
def test_optimal_telescope_pattern(obscuration, truncation, efficiency, fwhm, first_null):
    source = "A radial integral that matches prysm 0.21.1, HCIPy 0.7.1 and POPPY 1.2.1"
    best = minimize_scalar(
        lambda alpha: -compute_gain_efficiency(alpha, obscuration), bounds=(0.5, 2), options={"xatol": 1e-9}
    )
    # At this range λ/D is an offset of 10 m.
    optics = {"link_optics": "paper", "tx_beam": "telescope", "tx_wavelength": 1e-6, "tx_aperture": 0.1}
    link = analyze_link(build_scenario(**optics, tx_truncation=best.x, tx_obscuration=obscuration))
    half_power, inner, outer = (
        brentq(lambda angle, level=level: link.gain(10 * angle) / link.peak_gain - level, 0, 2)
        for level in (0.5, 0.003**2, 0.0015**2)
    )
    label = f"Obscuration {obscuration}"
    assert_matches_reference(f"{label}: best truncation", source, truncation, best.x, atol=0.00005)
    assert_matches_reference(f"{label}: gain efficiency", source, efficiency, -best.fun, atol=0.00005)
    widths = [2 * half_power, link.divergence_fwhm_rad / 1e-5]
    assert_matches_reference(f"{label}: FWHM in λ/D", source, [fwhm] * 2, widths, atol=0.00005)
    # The model stops at −60 dB, so the null is extrapolated from two amplitudes just inside it.
    assert_matches_reference(f"{label}: first null in λ/D", source, first_null, 2 * outer - inner, atol=0.0002)


def test_single_mode_fibre_coupling():
    tilts_rad = np.array([0.2, 0.6, 1.0, 1.2]) * 1e-6 / 0.1
    link = analyze_link(
        build_scenario(tx_wavelength=1e-6, rx_diameter=0.1, pointing_sigma=0, rx_pointing_error=tilts_rad)
    )
    source = "A radial integral that matches prysm 0.21.1, HCIPy 0.7.1 and POPPY 1.2.1"
    expected_db = [-0.343, -3.224, -10.022, -16.162]
    assert_matches_reference(
        "Coupling in dB at tilts of 0.2 to 1.2 λ/D", source, expected_db, -link.pointing_penalty_db, atol=0.02
    )


def test_tbird_pointing_in_flight():
    link = analyze_link(build_scenario(pointing_law="angle", pointing_jitter=35e-6, pointing_axis_ratio=20 / 35))
    radii_urad = link.terminals.pointing.distribution.isf(np.array([0.5, 0.1])) / link.scenario["link.range"] * 1e6
    source = "TBIRD, measured in flight (Riesing et al., SPIE 12413, 1241305)"
    assert_matches_reference(
        "Radial error in µrad that is exceeded 50% and 10% of the time", source, [30, 60], radii_urad, rtol=0.1
    )


def test_winzer_2001_preamplified_ook():
    assert_matches_reference(
        "Photons per bit, preamplified OOK",
        "Winzer 2001 (doi 10.1049/el.20010379)",
        38.4,
        compute_photons_per_bit("preamp-ook"),
        atol=0.1,
    )


def test_standard_quantum_limits():
    for model, limit in (("homodyne-bpsk", 9), ("coherent-qpsk", 18), ("preamp-dpsk", 20)):
        assert_matches_reference(
            f"Photons per bit, `{model}`",
            "The standard quantum limit",
            limit,
            compute_photons_per_bit(model),
            atol=0.05,
        )
    assert compute_photons_per_bit("counting-ppm", rx_ppm_order=16) == pytest.approx(20.03 / 4, abs=0.002)


@pytest.mark.parametrize("optics", ["paper", "exact"])
@pytest.mark.parametrize("beam", ["waist", "divergence"])
def test_best_divergence_matches_closed_form(optics, beam):
    case = build_scenario(
        link_optics=optics, tx_beam=beam, pointing_law="angle", link_outage_target=1e-4, link_range=5e6
    )
    expected, actual = 2 * 2e-6 * np.sqrt(-np.log(1e-4)), find_best_divergence(case).divergence_rad
    assert_matches_reference("Best divergence in rad", "The closed form 2·jitter·√(−ln p)", expected, actual, rtol=1e-5)
