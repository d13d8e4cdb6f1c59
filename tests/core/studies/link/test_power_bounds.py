"""Results under the default optics are physically bounded, and apply each loss at its location."""

import numpy as np
import pytest

from oisl_core import Scenario, analyze_link, load_preset, load_session, with_partner
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.budget import compute_link_budget
from tests.helpers import ROOT, approx_relative, build_scenario, sample_log_uniform

SDA = load_preset("sda-oct-class")


def test_default_optics_are_valid_at_short_range():
    link = analyze_link(build_scenario(link_range="10 km", pointing_sigma=0.05))
    beam_radius_m = np.hypot(0.1, 299_792_458 / 200e12 / (np.pi * 0.1) * 1e4)
    assert link.peak_gain == approx_relative(-np.expm1(-2 * (0.1 / beam_radius_m) ** 2), 1e-12)
    assert link.margin_db == pytest.approx(39.5, abs=0.05)


@pytest.mark.parametrize("rx_jitter", [0, 1])
@pytest.mark.parametrize("beam", ["waist", "divergence", "telescope"])
def test_received_power_never_exceeds_transmitted_power(beam, rx_jitter):
    generator = np.random.default_rng([len(beam), rx_jitter])
    bounds = {
        "link.range": (1, 1e8),
        "tx.waist": (1e-3, 0.5),
        "tx.divergence": (1e-6, 1e-2),
        "tx.aperture": (5e-3, 2),
        "tx.truncation": (0.1, 5),
        "rx.radius": (5e-3, 2),
        "pointing.jitter": (1e-8, 1e-4),
        "rx.pointing_error": (1e-9, 1e-4),
    }
    values = {key: sample_log_uniform(generator, *limits, 60) for key, limits in bounds.items()}
    values["rx.jitter"] = rx_jitter * sample_log_uniform(generator, 1e-8, 1e-4, 60)
    link = analyze_link(
        Scenario().replace({**values, "tx.beam": beam, "pointing.law": "angle", "link.transmission": 1})
    )
    assert (link.peak_received_power_dbm <= 10 * np.log10(500) + 1e-9).all()
    assert (link.mean_gain <= link.ungated_mean_gain * (1 + 1e-5)).all()
    assert (link.ungated_mean_gain <= link.peak_gain * (1 + 1e-9)).all()
    assert np.isfinite(link.margin_db).all()


def test_large_rx_pointing_error_gives_mean_gain_below_peak():
    link = analyze_link(SDA.replace({"rx.pointing_error": "100 urad", "rx.jitter": "20 urad"}))
    # The main lobe ends at 29 µrad, which is over 3.5 σ from the static error.
    assert 0 < link.mean_gain <= link.ungated_mean_gain < link.peak_gain * np.exp(-(3.5**2) / 2)
    assert link.mean_pointing_loss_db > 26


def test_link_without_rx_jitter_fails_at_max_offset():
    link = analyze_link(build_scenario(rx_pointing_error=3e-6))
    assert link.gain(link.max_offset_m) == approx_relative(link.threshold_gain, 1e-9)
    assert link.outage == approx_relative(np.exp(-((link.max_offset_m / 2) ** 2) / 2), 1e-9)
    assert link.threshold_gain == analyze_link(Scenario()).threshold_gain


@pytest.mark.parametrize(
    ("changes", "irradiance_loss_db"),
    [
        ({"link.other_losses": 3}, 3),
        ({"link.losses": [{"loss": 3}]}, 3),
        ({"link.losses": [{"loss": 3, "location": "Tx"}]}, 3),
        ({"link.losses": [{"loss": 1, "location": "path"}, {"loss": 2, "location": "receiver"}]}, 1),
    ],
)
def test_only_receiver_losses_leave_irradiance_unchanged(changes, irradiance_loss_db):
    design = SDA.replace({"rx.rate_control": "fixed"})
    lossless, lossy = analyze_link(design), analyze_link(design.replace(changes))
    assert lossy.mean_irradiance_w_m2 == approx_relative(
        lossless.mean_irradiance_w_m2 * 10 ** (-irradiance_loss_db / 10), 1e-12
    )
    assert lossy.margin_db == pytest.approx(lossless.margin_db - 3, abs=1e-9)


def test_tx_jitter_budget_line_is_independent_of_receiver():
    design = load_session(ROOT / "resources/examples/two-terminals.oisl")
    label = "Transmitter jitter, at outage 0.001"
    tx_jitter_only = Link(design.replace({"partner.rx.jitter": 0, "partner.rx.pointing_error": 0}))
    for jitter_rad in (1e-6, 8e-6):
        lines = compute_link_budget(Link(design.replace({"partner.rx.jitter": jitter_rad})))
        assert {line.label: line.value_db for line in lines}[label] == approx_relative(
            -tx_jitter_only.pointing_penalty_db, 1e-9
        )


@pytest.mark.parametrize("direction", ["out", "back"])
def test_tx_jitter_tolerance_corners_are_ordered_with_partner(direction):
    table = Link(with_partner(SDA, load_preset("click-bc-class")).replace({"link.direction": direction})).control_table
    favourable_db, adverse_db = (
        next(line.value_db for line in compute_link_budget(Link(corner)) if line.bar == "Transmitter jitter")
        for corner in (table.favourable, table.adverse)
    )
    assert adverse_db < favourable_db


def test_range_array_margins_match_single_links_in_near_and_far_field():
    ranges_m = np.geomspace(1e3, 1e7, 25)
    design = SDA.replace({"rx.rate_control": "fixed"})
    link = analyze_link(design.replace({"link.range": ranges_m}))
    assert link.cdf(link.peak_gain * 10 ** (-link.pointing_penalty_db / 10)) == approx_relative([1e-3] * 25, 1e-5)
    single_db = [analyze_link(design.replace({"link.range": range_m})).margin_db for range_m in ranges_m]
    assert link.margin_db == pytest.approx(single_db, abs=1e-7)
