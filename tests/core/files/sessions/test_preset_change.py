import random

import pytest

from oisl_core import Scenario, analyze_link
from oisl_core.files.sessions.preset_change import compute_preset_change
from oisl_core.files.sessions.presets import apply_preset, find_preset, list_presets
from oisl_core.scenario.parameters import GROUPS
from oisl_core.scenario.roles import TERMINAL_LIMIT_KEYS
from oisl_core.views.documents.inputs import Origin, collect_inputs
from oisl_core.views.session import Session

SPECTRUM = [{"frequency": 1.0, "psd": 1e-13}, {"frequency": 101.0, "psd": 1e-13}]
USER_VALUES = {"link.range": "2500 km", "link.outage_target": 1e-5, "link.required_margin": 6.0}


@pytest.fixture
def sda_preset(config):
    return find_preset(config, "sda-oct-class").load()


def apply_changes(session, changes):
    return session.with_scenario(session.scenario.replace(changes))


def test_user_values_persist_through_any_preset_sequence(config):
    generator, presets = random.Random(3), [entry.load() for entry in list_presets(config)]
    for _ in range(10):
        user_values = {key: USER_VALUES[key] for key in generator.sample(sorted(USER_VALUES), generator.randint(0, 3))}
        session = apply_changes(Session(), user_values | {"tx.power": 7.0})
        for preset in generator.sample(presets, 3):
            session = compute_preset_change(session, preset).session
            assert not session.scenario.find_differing_keys(
                apply_preset(Session(), preset).scenario.replace(user_values)
            )
            assert {
                design_input.parameter.key
                for design_input in collect_inputs(session, GROUPS)
                if design_input.origin == Origin.USER
            } == set(user_values)


def test_kept_value_resets_to_preset_value_and_source(sda_preset):
    session = compute_preset_change(apply_changes(Session(), USER_VALUES), sda_preset).session
    assert "link.range" not in session.sources
    reset = session.with_reset("link.range")
    assert (reset.scenario["link.range"], reset.sources["link.range"]) == (5.5e6, sda_preset.sources["link.range"])


def test_summary_lists_kept_and_replaced_values(sda_preset):
    before = apply_changes(Session(), {"link.range": "2500 km", "tx.power": 7.0})
    change = compute_preset_change(before, sda_preset)
    assert (change.kept_keys, change.replaced_keys) == (["link.range"], ["tx.power"])
    assert "range (2500 km)" in change.summary
    assert "your power (7 W → 2.5 W)" in change.summary
    full_change = compute_preset_change(before, sda_preset, keep_user_values=False)
    assert full_change.session == apply_preset(before, sda_preset)
    assert "your range (2500 km → 5500 km)" in full_change.summary


def test_residual_spectrum_stays_active_with_tracking_off(sda_preset):
    changes = {"pointing.law": "spectrum", "platform.spectrum": SPECTRUM, "tracking.loop": "off"}
    session = compute_preset_change(apply_changes(Session(), changes), sda_preset).session
    # A flat density over 100 Hz.
    equivalent = session.scenario.replace({"pointing.law": "angle", "pointing.jitter": (1e-13 * 100) ** 0.5})
    assert analyze_link(session.scenario).margin_db == pytest.approx(analyze_link(equivalent).margin_db, abs=1e-6)
    assert all(map(session.is_user_modified, changes))


def test_summary_reports_retained_but_unused_data(sda_preset):
    change = compute_preset_change(apply_changes(Session(), {"platform.spectrum": SPECTRUM}), sda_preset)
    assert len(change.session.scenario["platform.spectrum"]) == 2
    assert "spectrum is not in use" in change.summary
    record = {"pointing.record": [[1e-6 * index, -1e-6] for index in range(20)], "pointing.law": "record"}
    assert (
        "record stays loaded, but is not in use"
        in compute_preset_change(apply_changes(Session(), record), sda_preset).summary
    )


def test_pin_restores_its_limits_and_keeps_orbits_and_requirements():
    limits = dict(zip(TERMINAL_LIMIT_KEYS, ("-20 deg", "30 deg", "2 deg/s", "4000 km", "5 deg"), strict=True))
    pinned = Session(Scenario().replace(limits)).with_pin("A")
    mission = {"orbit.planes": 6, "review.requirements": [{"requirement": "margin >= 5 dB"}]}
    later = apply_changes(pinned, mission | {"orbit.max_range": "9000 km", "orbit.min_look": None, "tx.power": 3.0})
    assert later.with_pinned_design("A").scenario == pinned.scenario.replace(mission)


def test_preset_replaces_local_tolerances_and_keeps_partner_tolerances(config):
    preset, paper = (find_preset(config, name).load() for name in ("edrs-class", "paper"))
    local_tolerance, partner_tolerance = (
        {"parameter": key, "high": "+1 dB"} for key in ("tx.power", "partner.tx.power")
    )
    before = apply_changes(
        Session(), {"partner.tx.power": 2.0, "link.tolerances": [local_tolerance, partner_tolerance]}
    )
    _, partner_row = before.scenario["link.tolerances"]
    change = compute_preset_change(before, preset)
    assert list(change.session.scenario["link.tolerances"]) == [*preset.scenario["link.tolerances"], partner_row]
    assert change.replaced_keys == ["link.tolerances"]
    assert "It brings 10 tolerances, in place of your tolerance. The partner's tolerances stay." in change.summary
    reverted = compute_preset_change(change.session, paper)
    assert (list(reverted.session.scenario["link.tolerances"]), reverted.replaced_keys) == ([partner_row], [])
    assert "removes the present 10 tolerances" in reverted.summary
    assert "tolerance" not in compute_preset_change(change.session, preset).summary
