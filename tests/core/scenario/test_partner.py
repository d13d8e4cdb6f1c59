import pickle

import numpy as np
import pytest

from oisl_core import InputError, Scenario, analyze_link, load_preset, simulate_link, with_partner
from oisl_core.files.sessions.presets import apply_preset, find_preset
from oisl_core.files.sessions.session_format import encode_session, parse_session
from oisl_core.scenario.parameters import PARTNER_KEYS
from oisl_core.scenario.partner import has_effect, resolve_one_way, reverse_direction, swap_terminals
from oisl_core.views.session import Session

SMALL, LARGE = load_preset("click-bc-class"), load_preset("sda-oct-class")
DESIGN = with_partner(SMALL, LARGE)


def load_preset_session(config, name):
    return find_preset(config, name).load()


@pytest.fixture
def session(config):
    return apply_preset(Session(), load_preset_session(config, "click-bc-class")).with_partner_from(
        load_preset_session(config, "sda-oct-class"), "SDA"
    )


@pytest.mark.parametrize(("direction", "sender", "receiver"), [("out", SMALL, LARGE), ("back", LARGE, SMALL)])
def test_one_way_values_come_from_sender_or_receiver(direction, sender, receiver):
    one_way_scenario = resolve_one_way(DESIGN.replace({"link.direction": direction}))
    assert not one_way_scenario.has_partner
    for key in PARTNER_KEYS:
        terminal = receiver if key.startswith("rx.") or key == "acquisition.sensitivity" else sender
        assert one_way_scenario[key] == terminal[key], key
    assert one_way_scenario["link.range"] == SMALL["link.range"]


def test_unset_partner_key_inherits_local_value_and_same_unsets_it():
    design = Scenario().replace({"partner.tx.power": "2 W", "tx.power": 3.0, "rx.diameter": 0.3})
    assert (design["partner.tx.power"], design["partner.rx.radius"]) == (2.0, 0.15)
    assert design.replace({"partner.tx.power": "Same"}) == Scenario().replace({"tx.power": 3.0, "rx.diameter": 0.3})


def test_off_is_a_value_for_the_partner():
    design = LARGE.replace({"rx.overload": 1e-4, "partner.rx.overload": "off"})
    assert design["partner.rx.overload"] is None


def test_swapping_terminals_equals_reversing_direction():
    assert resolve_one_way(swap_terminals(DESIGN)) == resolve_one_way(reverse_direction(DESIGN))
    assert swap_terminals(swap_terminals(DESIGN)) == DESIGN


def test_has_effect_matches_margin_sensitivity():
    design = Scenario().replace({"partner.tx.power": 2.0, "partner.rx.efficiency": 0.5})
    keys = ["tx.power", "tx.efficiency", "rx.efficiency", "rx.radius"]
    for directed in (design, reverse_direction(design)):
        for key in [*keys, *(PARTNER_KEYS[key] for key in keys)]:
            margin_changed = (
                analyze_link(directed.replace({key: directed[key] / 2})).margin_db != analyze_link(directed).margin_db
            )
            assert margin_changed == has_effect(directed, key), key


def test_arrays_at_either_end_broadcast_and_agree_with_single_links():
    powers, radii = np.array([[0.1], [1.0], [3.0]]), np.array([0.02, 0.05])
    links = analyze_link(DESIGN.replace({"partner.tx.power": powers, "partner.rx.radius": radii}))
    for name in ("margin_db", "outage", "two_way_margin_db", "two_way_rate_bps"):
        for row, column in np.ndindex(3, 2):
            single = DESIGN.replace({"partner.tx.power": powers[row, 0], "partner.rx.radius": radii[column]})
            assert getattr(links, name)[row, column] == pytest.approx(getattr(analyze_link(single), name), rel=1e-9)
    assert pickle.loads(pickle.dumps(links)).design == links.design


def test_very_long_array_of_the_other_direction_keeps_its_shape():
    powers = np.linspace(0.5, 2, 300_000)
    links = analyze_link(Scenario().replace({"partner.tx.power": powers}))
    assert (links.average_rate_bps == analyze_link(Scenario()).average_rate_bps).all()
    assert links.two_way_rate_bps[0] == pytest.approx(
        analyze_link(Scenario().replace({"tx.power": 0.5})).average_rate_bps, rel=1e-9
    )


def test_monte_carlo_follows_the_direction():
    back = Scenario().replace({"partner.tx.power": 0.4, "partner.pointing.sigma": 3.0, "link.direction": "back"})
    one_way_scenario = Scenario().replace({"tx.power": 0.4, "pointing.sigma": 3.0})
    assert simulate_link(back) == simulate_link(one_way_scenario)


def test_mismatched_wavelengths_and_receivers_warn():
    def get_codes(design):
        return {diagnostic.code for diagnostic in analyze_link(design).diagnostics}

    assert "wavelength_mismatch" in get_codes(LARGE.replace({"partner.tx.wavelength": "1064 nm"}))
    assert "wavelength_mismatch" not in get_codes(Scenario().replace({"partner.tx.wavelength": "1540 nm"}))
    assert "receiver_mismatch" in get_codes(with_partner(LARGE, Scenario()))


@pytest.mark.parametrize(
    ("changes", "expected_message"),
    [
        ({"partner.link.range": 1e6}, "both terminals share link.range"),
        ({"partner.tx.pwer": 1.0}, "partner.tx.power"),
        ({"partner.tx.power": -1.0}, "partner.tx.power"),
        ({"partner.pointing.law": "record"}, "partner.pointing.record"),
    ],
)
def test_error_names_invalid_partner_key_or_value(changes, expected_message):
    with pytest.raises(InputError, match=expected_message):
        Scenario().replace(changes)


def test_session_keeps_its_partner_with_its_tables_and_sources(session):
    rows = [{"frequency": frequency, "psd": 1e-12} for frequency in range(1, 200)]
    session = session.with_scenario(session.scenario.replace({"partner.platform.spectrum": rows}))
    assert parse_session(encode_session(session).decode()) == session


def test_preset_does_not_change_partner(session, config):
    changed = apply_preset(session, load_preset_session(config, "edrs-class"))
    assert all(changed.scenario[key] == session.scenario[key] for key in PARTNER_KEYS.values())
    assert changed.partner_sources == session.partner_sources != {}


def test_value_of_the_partner_is_marked_and_reset(session):
    edited = session.with_scenario(session.scenario.replace({"partner.tx.power": 0.123}))
    assert [key for key in PARTNER_KEYS.values() if edited.is_user_modified(key)] == ["partner.tx.power"]
    assert edited.with_reset("partner.tx.power") == session


def test_swap_exchanges_sources_and_baselines(session):
    swapped_session = session.with_terminals_swapped()
    assert swapped_session.sources["tx.power"] == session.sources["partner.tx.power"]
    assert not any(map(swapped_session.is_user_modified, [*PARTNER_KEYS, *PARTNER_KEYS.values()]))
    assert swapped_session.with_terminals_swapped().sources == session.sources


def test_partner_option_comes_between_preset_and_set(oisl):
    report = oisl(
        "link", "--set", "partner.tx.power=1W", "--partner", "sda-oct-class", "--preset", "click-bc-class", "--json"
    ).json
    assert report["two_way_margin_db"] == analyze_link(DESIGN.replace({"partner.tx.power": 1.0})).two_way_margin_db
    assert ("unused_parameter", "partner.tx.power") in {
        (entry["code"], key) for entry in report["diagnostics"] for key in entry["keys"]
    }


def test_partner_from_session_warns_about_omitted_losses(oisl, tmp_path):
    path = tmp_path / "theirs.oisl"
    path.write_bytes(encode_session(Session(LARGE.replace({"link.losses": [{"name": "Radome", "loss": 1.0}]}))))
    report = oisl("link", "--preset", "click-bc-class", "--partner", path, "--json").json
    assert report["margin_db"] == analyze_link(DESIGN).margin_db
    assert any("Radome" in warning for warning in report["warnings"])


def test_unknown_partner_is_rejected_by_name(oisl):
    run = oisl("link", "--partner", "sda-otc")
    assert run.code == 2
    assert "sda-otc" in run.err
    assert "Did you mean sda-oct" in run.err
