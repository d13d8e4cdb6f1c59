"""The presets match their ratings, and a session does not depend on the preset that it was made from."""

import numpy as np
import pytest

from oisl_core import InputError, analyze_link, load_preset
from oisl_core.files.sessions.presets import find_preset, list_presets, save_preset
from oisl_core.files.sessions.session_format import load_session
from oisl_core.scenario.partner import resolve_one_way, with_partner
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.tolerances.inactive import find_inactive_tolerances
from oisl_core.studies.tolerances.perturbation import get_nominal_value, get_tolerances
from oisl_core.views.session import Session
from tests.helpers import SAMPLE_TERMINALS, get_terminal_path

# The reported range in km, and the data rate in Mbit/s of the mode that is rated for it.
RATINGS = {
    "click-bc-class": (520, 17.7),
    "coherent-100g-class": (5400, 99_532.8),
    "condor-mk3-class": (6500, 2500 * 0.85),
    "edrs-class": (45_000, 1800),
    "scot80-class": (8000, 10_000 * 0.85),
    "sda-oct-class": (5500, 2221.3),
}
REMOVED_PRESETS = sorted(path.stem for path in SAMPLE_TERMINALS.iterdir())
parametrize_presets = pytest.mark.parametrize("name", RATINGS)


def test_presets_are_listed_once_with_user_presets_last(config):
    save_preset(config, "Mine", Session())
    assert [preset.name for preset in list_presets(config)] == ["paper", *RATINGS, "Mine"]
    assert len({preset.title for preset in list_presets(config)}) == len(list_presets(config))


@pytest.mark.parametrize("name", REMOVED_PRESETS)
def test_session_from_removed_preset_keeps_values_and_sources(name, config):
    with pytest.raises(InputError, match="There is no preset"):
        find_preset(config, name)
    terminal = load_session(get_terminal_path(name))
    sessions = [load_session(path) for path in SAMPLE_TERMINALS.parent.glob("format-3-*-with-*.oisl")]
    baselines = {baseline.title: baseline for session in sessions for baseline in (session.preset, session.partner)}
    assert baselines[terminal.title].sources["tx.wavelength"] == terminal.sources["tx.wavelength"]
    assert baselines[terminal.title].scenario["tx.power"] == terminal.scenario["tx.power"]


@parametrize_presets
def test_rated_mode_closes_at_reported_range_but_not_25_percent_further(name, config):
    range_km, rate_mbps = RATINGS[name]
    preset = find_preset(config, name).load()
    assert preset.scenario["link.range"] == range_km * 1e3
    assert preset.sources["link.range"].startswith("Reported")
    rated, further = analyze_link(
        preset.scenario.replace({"link.range": [range_km * 1e3, range_km * 1250]})
    ).mode_rate_bps
    assert rated == pytest.approx(rate_mbps * 1e6)
    assert further < rated
    assert analyze_link(preset.scenario).margin_db > preset.scenario["link.required_margin"]
    assert "Chosen so that" in preset.sources["rx.efficiency"]


@parametrize_presets
def test_preset_has_no_warning_and_source_for_every_value(name, config):
    preset = find_preset(config, name).load()
    assert not analyze_link(preset.scenario).warnings
    assert not [key for key in preset.scenario.find_differing_keys(Session().scenario) if preset.is_user_modified(key)]
    assert all(source.startswith(("Reported", "Assumed")) for source in preset.sources.values())


@parametrize_presets
def test_preset_losses_belong_to_terminal_so_link_is_symmetric(name):
    terminal = load_preset(name)
    assert not terminal["link.losses"]
    assert (terminal["link.other_losses"], terminal["link.transmission"]) == (0, 1)
    errors = ("pointing.jitter", "pointing.bias_x", "rx.jitter", "rx.pointing_error", "tx.wavefront_error")
    assert all(terminal[key] > 0 for key in errors)
    assert max(terminal["tx.efficiency"], terminal["rx.efficiency"]) < 1
    assert len(terminal["rx.modes"]) > 1
    return_link = resolve_one_way(with_partner(terminal, terminal).replace({"link.direction": "back"}))
    assert analyze_link(return_link).adverse_margin_db == pytest.approx(analyze_link(terminal).adverse_margin_db)


@parametrize_presets
def test_every_tolerance_affects_margin_and_stays_within_bounds(name):
    terminal = load_preset(name)
    assert not find_inactive_tolerances(terminal)
    assert not any(
        tolerance.exceeds_bounds(get_nominal_value(terminal, tolerance)) for tolerance in get_tolerances(terminal)
    )
    link = Link(terminal)
    assert [bool(effect.adverse_db < -0.01) for effect in link.control_table.effects] == [True] * 10
    assert link.three_sigma_margin_db > 0


@parametrize_presets
def test_beam_gain_is_within_aperture_limit_at_favourable_limits(name):
    terminal = load_preset(name)
    for case in (terminal, Link(terminal).control_table.favourable):
        # Klein and Degnan's best telescope has 0.8145 of a uniform aperture's gain; a Gaussian beam's is 8/θ².
        uniform_gain = (np.pi * case["rx.diameter"] / case["tx.wavelength"]) ** 2
        if case["tx.beam"] == "telescope":
            assert case["tx.aperture"] == pytest.approx(case["rx.diameter"])
        else:
            assert 8 / case["tx.divergence"] ** 2 <= 0.8145 * uniform_gain


@parametrize_presets
def test_preset_uses_default_optics_and_propagation_delay(name):
    terminal = load_preset(name)
    assert (terminal["link.optics"], terminal["relay.propagation"]) == ("exact", True)


@pytest.mark.parametrize(
    ("name", "limit_s"), [(name, 60 if name == "coherent-100g-class" else 100) for name in RATINGS]
)
def test_acquisition_and_scan_times_meet_standard_limit(name, limit_s):
    terminal = load_preset(name)
    link = analyze_link(terminal)
    assert 20 < link.mean_acquisition_s < link.scan_time_s + terminal["acquisition.handover"] < limit_s
    assert link.acquisition_probability > 0.98


def test_coherent_class_meets_estol_acquisition_goal():
    assert analyze_link(load_preset("coherent-100g-class")).mean_acquisition_s < 30


def test_edrs_coding_gain_exceeds_overhead():
    coded = load_preset("edrs-class").replace({"rx.rate_control": "fixed"})
    uncoded = coded.replace({"rx.bit_rate": "1.8 Gbit/s", "rx.code_rate": 1, "rx.target_ber": 1e-9})
    # Homodyne BPSK needs Q² in photons: Q is 5.998 at a BER of 1e-9, and 3.090 at 1e-3.
    net_gain_db = 20 * np.log10(5.998 / 3.090) + 10 * np.log10(0.64)
    assert analyze_link(coded).margin_db - analyze_link(uncoded).margin_db == pytest.approx(net_gain_db, abs=0.01)


def test_click_rate_holds_at_max_range_and_exceeds_20_mbps_nearer():
    near, far = analyze_link(load_preset("click-bc-class").replace({"link.range": [400e3, 580e3]})).mode_rate_bps
    assert near > 20e6
    assert far == pytest.approx(17.7e6)


def test_sda_class_meets_standard_irradiance_at_adverse_limits():
    terminal = load_preset("sda-oct-class")
    for case in (terminal, Link(terminal).control_table.adverse):
        assert 25e-6 < analyze_link(case).mean_irradiance_w_m2 < 10e-3
        assert case["tx.divergence_fwhm"] >= 15e-6
