"""The examples' notes agree with their computed results."""

import pytest

from oisl_core import analyze_link, check_design
from oisl_core.files.sessions.examples import load_example
from oisl_core.studies.link.budget import find_best_divergence
from oisl_core.studies.pointing.tracking import find_lock_range_m


def test_two_terminal_example_closes_forward_and_return_links():
    example = load_example("two-terminals")
    forward_link = analyze_link(example.scenario)
    return_link = forward_link.reverse_link
    assert f"{forward_link.margin_db:.1f} dB from the CubeSat and {return_link.margin_db:.1f} dB to it" in example.notes
    assert forward_link.margin_db < return_link.margin_db
    assert forward_link.mode_rate_bps == return_link.mode_rate_bps == 20e6
    assert check_design(example.scenario).verdict == "met"


def test_tracking_example_loses_lock_before_data_margin():
    example = load_example("tracking-limited")
    lock_range_m = find_lock_range_m(example.scenario)
    margin_db = analyze_link(example.scenario.replace({"link.range": lock_range_m})).margin_db
    assert margin_db > example.scenario["link.required_margin"]
    assert f"at {lock_range_m / 1e3:.0f} km" in example.notes
    assert f"margin of {margin_db:.1f} dB" in example.notes


def test_point_ahead_example_equals_bias_of_point_ahead_angle():
    example = load_example("no-point-ahead")
    angle_rad = 2 * 7e3 / 299_792_458
    corrected = example.scenario.replace({"pointing.point_ahead_error": 0})
    margin_db = analyze_link(example.scenario).margin_db
    assert margin_db == pytest.approx(analyze_link(corrected.replace({"pointing.bias_x": angle_rad})).margin_db)
    assert f"{angle_rad * 1e6:.1f} µrad" in example.notes
    for value_db in (margin_db, analyze_link(corrected).margin_db, find_best_divergence(example.scenario).margin_db):
        assert f" {value_db:.1f} dB" in example.notes
