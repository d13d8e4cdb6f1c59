"""Every corrective action meets its requirement, and keeps each requirement that was met."""

import json
import re

import numpy as np
import pytest

from oisl_core import analyze_link, check_design, find_envelope, load_preset
from oisl_core.studies.review.corrective_actions.recommendations import find_recommendations
from oisl_core.studies.review.verdict import evaluate_compliance
from oisl_core.views.review.corrective_actions import format_action
from tests.core.studies.review.test_requirements import set_requirements
from tests.helpers import load_terminal, sample_log_uniform

SDA = load_preset("sda-oct-class")
GRID = {"orbit.topology": "grid", "orbit.planes": 12, "orbit.per_plane": 12, "orbit.duration": "15 min"}
PRESETS = ("sda-oct-class", "click-bc-class", "condor-mk3-class", "scot80-class")


def assert_actions_are_valid(design):
    """Apply each action, evaluate the changed design from scratch, and return the checked requirements."""
    rows = check_design(design).requirements
    for index, row in enumerate(rows):
        assert bool(row.mend) != row.met
        assert not (row.met and row.corrective_actions)
        for action in row.corrective_actions:
            is_met = [result.is_met for result in evaluate_compliance(design.replace(action.changes)).results]
            assert is_met[index], action
            assert all(after for before, after in zip(rows, is_met, strict=True) if before.met), action
    return rows


def test_actions_reach_margin_bound_above_required_margin(oisl):
    command = "check", "--preset", "sda-oct-class", "--set", "link.range=20000km", "--require", "margin >= 6 dB"
    row = json.loads(oisl(*command, "--json").out)["requirements"][1]
    assert not row["met"]
    assert row["corrective_actions"]
    for action in row["corrective_actions"]:
        assert set(action) == {"changes", "text"}
        assert analyze_link(SDA.replace({"link.range": 2e7}).replace(action["changes"])).margin_db >= 6


@pytest.mark.parametrize(
    ("text", "range_m", "result", "bound"),
    [("mean_irradiance >= 25 uW/m2", 5.5e6, "mean_irradiance_w_m2", 25e-6), ("margin >= 6 dB", 2e7, "margin_db", 6)],
)
def test_telescope_of_stated_aperture_meets_requirement(text, range_m, result, bound):
    design = SDA.replace({"link.range": 2e7})
    row = {"requirement": text, "range": 2e7}
    verdict = evaluate_compliance(set_requirements(design, row, **{"link.range": range_m}))
    (action,) = (action for action in find_recommendations(verdict)[1].actions if action.variable == "tx.divergence")
    diameter_m = action.parameter_changes[0].min_aperture_m
    stated_mm = float(re.search(r"([\d.]+) mm", format_action(design, action))[1])
    assert stated_mm == pytest.approx(1000 * diameter_m)
    telescopes = design.replace({"tx.beam": "telescope", "tx.aperture": np.array([0.98, 1]) * diameter_m})
    smaller, stated = getattr(analyze_link(telescopes.replace({"link.required_margin": 6})), result)
    assert smaller < bound <= stated


def test_actions_preserve_min_margin_of_grid_with_modes():
    modes = [{"bit_rate": 2e9, "sensitivity": "-30 dBm"}, {"bit_rate": 1e9, "sensitivity": "-40 dBm"}]
    design = SDA.replace({**GRID, "orbit.duration": 0, "link.tolerances": None, "rx.modes": modes})
    min_range_m = min(kind.min_range_m for kind in find_envelope(design).kinds)
    slow_margin_db = analyze_link(design.replace({"link.range": min_range_m, "link.required_margin": 99})).margin_db
    # The shortest link is 0.5 dB short of the fast mode, in which it would have little more than 3 dB.
    design = design.replace({"tx.power": design["tx.power"] * 10 ** ((12.5 - slow_margin_db) / 10)})
    irradiance = analyze_link(design).mean_irradiance_w_m2
    design = set_requirements(design, "envelope.min_margin >= 5 dB", f"mean_irradiance_w_m2 >= {1.3 * irradiance}")
    assert not evaluate_compliance(design.replace({"tx.power": 1.31 * design["tx.power"]})).results[1].is_met
    _, min_margin, missed = assert_actions_are_valid(design)
    assert min_margin.met
    assert missed.corrective_actions


def test_action_combines_wider_limits_with_power_for_longer_links():
    limits = {"orbit.max_range": "3000 km", "orbit.min_look": "-7 deg", "tx.power": "20 mW"}
    (row,) = assert_actions_are_valid(load_terminal("sda-oct").replace({**GRID, **limits}))
    assert set(row.corrective_actions[0].changes) == set(limits)


def test_route_latency_actions_are_pipelining_and_smaller_data_size():
    endpoints = {"orbit.from": 1, "orbit.to": 4, "orbit.step": 300, "relay.data_size": "10 Gbit"}
    row = assert_actions_are_valid(
        set_requirements(load_terminal("sda-oct"), "route.latency <= 6 s", **GRID, **endpoints)
    )[1]
    pipelined, smaller = (action.changes for action in row.corrective_actions)
    assert pipelined == {"relay.forwarding": "pipelined"}
    # Three hops at 2.125 Gbit/s, after 36 ms of propagation.
    assert smaller == {"relay.data_size": pytest.approx((6 - 0.036) * 2.125e9 / 3, abs=1e7)}


def test_usable_data_action_increases_bit_rate():
    pair = {"orbit.from": 1, "orbit.to": 2, "orbit.duration": "10 min"}
    row = assert_actions_are_valid(set_requirements(load_terminal("sda-oct"), "pair.usable_data >= 2 Tbit", **pair))[1]
    assert row.corrective_actions[0].changes == {"rx.bit_rate": pytest.approx(2e12 / 600 / 0.85, rel=0.005)}


def build_random_design(seed):
    """Return a preset, with its modes and tolerances, that misses at least its row on the irradiance."""
    generator = np.random.default_rng(seed)
    design = load_preset(PRESETS[seed % len(PRESETS)])
    if seed % 3 == 1:
        design = design.replace({"partner.tx.power": design["tx.power"] * 0.8})
    design = design.replace({"link.range": design["link.range"] * sample_log_uniform(generator, 0.5, 3)})
    link = analyze_link(design)
    rows = [f"mean_irradiance_w_m2 >= {link.mean_irradiance_w_m2 * generator.uniform(1.1, 3)}"]
    if seed % 3 == 2:
        design = design.replace({**GRID, "orbit.duration": "5 min"})
        min_margin_db = min(kind.min_margin_db for kind in find_envelope(design).kinds)
        rows.append(f"envelope.min_margin >= {min_margin_db + generator.uniform(-2, 2)} dB")
    elif seed % 2:
        design = design.replace({"rx.overload": f"{link.peak_received_power_dbm + generator.uniform(6, 12)} dBm"})
    else:
        rows.append(f"margin >= {link.margin_db + generator.uniform(-1, 3)} dB")
    return set_requirements(design, *rows)


@pytest.mark.parametrize("seed", range(9))
def test_actions_are_valid_on_random_designs(seed):
    rows = assert_actions_are_valid(build_random_design(seed))
    assert any(row.corrective_actions for row in rows)
