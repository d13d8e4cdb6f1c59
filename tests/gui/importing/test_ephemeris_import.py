import pytest

from oisl_core import follow_pair
from tests.gui.tabs.test_network_tabs import make_files_answer
from tools.fuzz.samples import INPUTS


def load_ephemerides(user, *names):
    with user.answer_dialogs(make_files_answer(*(INPUTS / name for name in names))):
        user.click_menu("File", "Load ephemerides")
    user.wait_until_idle()


@pytest.mark.parametrize(
    ("names", "satellites", "duration_s", "elapsed_s", "field", "expected", "tolerance"),
    [
        (["burn.oem"], ["HERON"], 1260, 573, "range_rate_m_s", -90.0, 0.05),
        (["uneven-steps.oem"], ["HERON"], 1260, 1055, "range_m", 1_848_934, 0.5),
        (["two-objects.oem"], ["HERON", "EGRET"], 600, 240, "range_m", 1_875_839, 0.5),
        (["heron-1.oem", "heron-2.oem"], ["HERON"], 1260, 240, "range_m", 1_875_839, 0.5),
    ],
)
def test_loaded_files_match_reference_motion(
    user, names, satellites, duration_s, elapsed_s, field, expected, tolerance
):
    load_ephemerides(user, *names, "kite.oem")
    user.set_parameter("orbit.from", "HERON")
    user.set_parameter("orbit.to", "KITE")
    user.wait_until_idle()
    assert user.scenario["orbit.ephemerides"].names == [*satellites, "KITE"]
    assert user.scenario["orbit.duration"] == duration_s
    assert "HERON (1) and KITE" in user.window.tabs["orbit"].page.summary_text
    table = follow_pair(user.scenario.replace({"orbit.step": 1.0})).table
    assert table[field][elapsed_s] == pytest.approx(expected, abs=tolerance)


def test_sequentially_loaded_files_of_one_satellite_are_merged(user):
    for name in ("heron-1.oem", "heron-2.oem", "kite.oem"):
        load_ephemerides(user, name)
    assert (user.scenario["orbit.ephemerides"].names, user.scenario["orbit.duration"]) == (["HERON", "KITE"], 1260)
