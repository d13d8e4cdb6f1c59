"""Published budgets of deep-space links, as reported: DSOC on Psyche, Valentini et al., and Voyager 2."""

import numpy as np
import pytest

from oisl_core import analyze_link
from oisl_core.studies.link.analysis import Link
from tests.helpers import build_scenario
from tests.validation.validation_log import assert_matches_reference

AU_M = 149_597_870_700.0
DSOC_SOURCE = "DSOC on Psyche (Biswas and Srinivasan 2026)"
DSOC = {
    "link_optics": "exact",
    "link_range": 2.29 * AU_M,
    "link_transmission": "-0.44 dB",
    "tx_power": "4 W",
    "tx_wavelength": "1550 nm",
    "tx_beam": "telescope",
    "tx_aperture": "220 mm",
    "tx_truncation": 1.23,
    "tx_efficiency": "-1.72 dB",
    "pointing_sigma": 0,
    "rx_diameter": "5 m",
    "rx_efficiency": "-5.28 dB",
    "rx_model": "datasheet",
    "rx_sensitivity": "-100 dBm",
}
DSOC_TRUNCATIONS = [1.18, 1.23, 1.51]
DSOC_RECEIVED_DBW = -118.29


def compute_dsoc_widths_urad(truncations):
    return 2e6 * analyze_link(build_scenario(**DSOC | {"tx_truncation": truncations})).divergence_rad


def compute_received_dbw(case):
    return analyze_link(case).peak_received_power_dbm - 30


def build_tolerance(parameter, low_db, high_db, shape="uniform"):
    return {"parameter": parameter, "low": f"{low_db:+.2f} dB", "high": f"{high_db:+.2f} dB", "shape": shape}


def test_dsoc_beam_widths():
    actual = compute_dsoc_widths_urad(DSOC_TRUNCATIONS)
    assert_matches_reference(
        "Full 1/e² width in µrad", f"{DSOC_SOURCE}, for three truncations", [13.5, 13.8, 15.1], actual, rtol=0.01
    )
    assert_matches_reference(
        "Full 1/e² width in µrad", "DSOC, measured in flight as 13 to 15", [14] * 3, actual, atol=1
    )


def test_dsoc_in_flight_width_admits_a_wide_range_of_truncations():
    widths = compute_dsoc_widths_urad(np.linspace(1.05, 1.5, 10))
    assert np.all((widths > 13) & (widths < 15))


def test_dsoc_table_3():
    actual = compute_received_dbw(build_scenario(**DSOC))
    assert_matches_reference("Received power in dBW", f"{DSOC_SOURCE}, Table III", DSOC_RECEIVED_DBW, actual, atol=0.2)


def test_dsoc_table_3_with_its_favourable_and_adverse_efficiencies():
    design, favourable, adverse = np.array([[-1.72, -5.28], [-1.42, -4.18], [-2.34, -5.96]])
    rows = map(build_tolerance, ("tx.efficiency", "rx.efficiency"), adverse - design, favourable - design, strict=True)
    table = Link(build_scenario(**DSOC, link_tolerances=list(rows))).control_table
    for name, efficiencies_db, corner in (
        ("Favourable", favourable, table.favourable),
        ("Adverse", adverse, table.adverse),
    ):
        assert 10 * np.log10([corner["tx.efficiency"], corner["rx.efficiency"]]) == pytest.approx(efficiencies_db)
        expected = DSOC_RECEIVED_DBW + efficiencies_db.sum() - design.sum()
        source = "That table's design value, moved by its two efficiencies"
        assert_matches_reference(
            f"{name} received power in dBW", source, expected, compute_received_dbw(corner), atol=0.2
        )


def test_valentini_2021_table_3():
    case = build_scenario(
        link_optics="textbook",
        link_range=2.68 * AU_M,
        link_transmission=1,
        link_other_losses="4 dB",
        tx_power="5 W",
        tx_wavelength="1064 nm",
        tx_beam="telescope",
        tx_aperture="954.535 mm",
        tx_efficiency="-5 dB",
        pointing_sigma=0,
        pointing_bias_x="0.35 urad",
        rx_diameter="954.535 mm",
        rx_efficiency="-5 dB",
        rx_pointing_error="0.35 urad",
        rx_model="datasheet",
        rx_sensitivity="-103.049 dBm",
    )
    source = "Valentini, Faedi, Paolini and Chiani (GLOBECOM 2021), Table III"
    assert_matches_reference("Margin in dB", source, 2.09, analyze_link(case).margin_db, atol=0.02)


# Each row of the radio link is mapped to a parameter that changes the margin dB for dB. More noise lowers the margin.
@pytest.mark.parametrize(
    ("row", "proxy_tolerance", "margin_per_db", "design_db", "mean_db", "variance_db2"),
    [
        ("power", build_tolerance("tx.power", -0.5, 0.5, "triangular"), 1, 40.90, 40.9, 0.04),
        ("system loss", build_tolerance("tx.efficiency", -0.36, 0.06, "triangular"), 1, -0.72, -0.8, 0.01),
        ("uplink gain", build_tolerance("rx.efficiency", -0.7, 0.3, "uniform"), 1, 62.10, 61.9, 0.08),
        ("noise density", build_tolerance("rx.sensitivity", -0.97, 0.80, "normal"), -1, -185.35, -185.4, 0.09),
    ],
)
def test_voyager_2_design_control_table(row, proxy_tolerance, margin_per_db, design_db, mean_db, variance_db2):
    (effect,) = Link(build_scenario(**DSOC, link_tolerances=[proxy_tolerance])).control_table.effects
    source = "Voyager 2's design control table (JPL DESCANSO article 4)"
    assert_matches_reference(
        f"Mean of its {row} in dB", source, mean_db, design_db + margin_per_db * effect.mean_db, atol=0.05
    )
    assert_matches_reference(f"Variance of its {row} in dB²", source, variance_db2, effect.variance_db2, atol=0.005)
