"""Results that depend on both terminals."""

import pytest

from oisl_core import analyze_link
from tests.helpers import approx_relative, load_terminal


@pytest.mark.parametrize(("direction", "sensor"), [("out", "-70 dBm"), ("back", "-50 dBm")])
def test_acquisition_uses_receiving_terminal_sensor(direction, sensor):
    local = load_terminal("sda-oct").replace({"acquisition.sensitivity": "-50 dBm"})
    link = analyze_link(local.replace({"partner.acquisition.sensitivity": "-70 dBm", "link.direction": direction}))
    expected_link = analyze_link(local.replace({"acquisition.sensitivity": sensor}))
    assert link.acquisition_reach_rad == expected_link.acquisition_reach_rad != link.reverse_link.acquisition_reach_rad


@pytest.mark.parametrize("direction", ["out", "back"])
def test_two_way_three_sigma_margin_follows_toleranced_direction(direction):
    local = load_terminal("sda-oct")
    rows = [{"parameter": "partner.tx.power", "low": "-1 dB", "high": "+1 dB", "shape": "normal"}]
    design = local.replace(
        {"partner.tx.power": local["tx.power"], "link.tolerances": rows, "link.direction": direction}
    )
    assert analyze_link(design).two_way_three_sigma_margin_db == approx_relative(
        analyze_link(local).margin_db - 1, 1e-9
    )
