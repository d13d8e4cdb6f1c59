"""A session of formats 1 to 3 keeps the defaults that format 4 changed."""

import json

import pytest

from oisl_core import Scenario, load_preset
from oisl_core.files.sessions.presets import get_user_presets
from oisl_core.files.sessions.session_format import load_session, parse_session
from oisl_core.scenario.roles import apply_mission
from tests.helpers import FORMAT_3_DEFAULTS, PAPER, SAMPLE_TERMINALS, load_examples

SAMPLES = SAMPLE_TERMINALS.parent


def parse_content(version, **content):
    return parse_session(json.dumps({"format_version": version, "parameters": {}, **content}))


def get_changed_settings(scenario):
    return {key: scenario[key] for key in FORMAT_3_DEFAULTS}


@pytest.mark.parametrize("version", [1, 2, 3])
def test_omitted_key_gets_old_default(version):
    assert get_changed_settings(parse_content(version).scenario) == FORMAT_3_DEFAULTS


def test_format_4_gets_new_defaults():
    assert parse_content(4).scenario == Scenario()
    assert set(Scenario().find_differing_keys(parse_content(3).scenario)) == set(FORMAT_3_DEFAULTS)


def test_stated_key_is_kept_in_any_letter_case():
    scenario = parse_content(3, parameters={" Link.Optics": "exact", "relay.propagation": True}).scenario
    assert (scenario["link.optics"], scenario["relay.propagation"]) == ("exact", True)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_each_sample_keeps_its_stored_settings(version):
    path = SAMPLES / f"format-{version}.oisl"
    stored = json.loads(path.read_text())["parameters"]
    expected = {key: stored.get(key, default) for key, default in FORMAT_3_DEFAULTS.items()}
    assert get_changed_settings(load_session(path).scenario) == expected


def test_embedded_design_gets_only_old_optics_and_frequency_limit():
    design = {"parameters": {}}
    session = parse_content(3, pins={"A": design}, preset=design, partner=design)
    for scenario in (session.pins["A"], session.preset.scenario, session.partner.scenario):
        assert set(scenario.find_differing_keys(Scenario())) == {"link.optics", "platform.max_frequency"}


@pytest.mark.parametrize("parameters", [{}, FORMAT_3_DEFAULTS], ids=["omitted", "stored"])
def test_default_limits_of_old_pin_never_override_mission(parameters):
    mission = Scenario().replace({"orbit.sun_exclusion": "5 deg", "relay.acquisition": "scan"})
    compared = apply_mission(mission, parse_content(3, pins={"A": {"parameters": parameters}}).pins["A"])
    assert (compared["orbit.sun_exclusion"], compared["relay.acquisition"]) == (mission["orbit.sun_exclusion"], "scan")


def test_old_user_preset_does_not_disable_propagation_delay(config):
    path = get_user_presets(config).prepare_path("Mine")
    path.write_text(json.dumps({"format_version": 3, "parameters": {"relay.propagation": False}}))
    assert set(load_preset("Mine").find_differing_keys(Scenario())) == {"link.optics", "platform.max_frequency"}


def test_only_paper_preset_and_figures_use_printed_formulas():
    assert load_preset("paper") == PAPER
    for name, example in load_examples().items():
        is_figure = name.startswith("fig")
        assert (example.scenario["link.optics"] == "paper") == is_figure
        assert example.scenario["relay.propagation"] != is_figure
