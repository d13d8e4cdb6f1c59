"""Import of the less common orbit file formats through the window."""

import shutil

import pytest

from oisl_core import follow_pair
from tests.gui.tabs.test_network_tabs import make_files_answer
from tools.fuzz.samples import INPUTS


def compute_range_at(user, time):
    user.open_tab("orbit")
    user.set_parameter("orbit.start", time)
    user.wait_until_idle()
    return follow_pair(user.scenario).samples[0].range_m


@pytest.mark.parametrize(
    ("names", "time", "range_m"),
    [
        (("other.tle", "true-of-date.oem"), "2026-03-09 06:04:30", 1_908_036),
        (("other.tle", "tdb.oem"), "2026-03-09 06:04:30", 1_908_036),
        (("MEME_heron.txt", "kite.oem"), "2026-03-09 06:04", 1_875_839),
    ],
)
def test_ephemerides_give_reference_range(user, tmp_path, names, time, range_m):
    # The dialog's first filter does not show .tle.
    paths = [shutil.copy(INPUTS / name, tmp_path / name.replace(".tle", ".txt")) for name in names]
    with user.answer_dialogs(make_files_answer(*paths)):
        user.click_menu("File", "Load ephemerides")
    user.wait_until_idle()
    assert compute_range_at(user, time) == pytest.approx(range_m, abs=0.5)


def test_tle_table_gives_reference_range(user):
    def check_roles_and_load(dialog):
        assert [role.key for role in dialog.preview.roles] == ["OBJECT_NAME", "", "TLE_LINE1", "TLE_LINE2"]
        user.press_button(dialog, "Load")

    with user.answer_dialogs(INPUTS / "tle-in-table.csv", check_roles_and_load):
        user.click_menu("File", "Load a catalogue")
    user.wait_until_idle()
    assert compute_range_at(user, "2026-03-09 07:00") == pytest.approx(1_528_553, abs=0.5)


def test_state_table_error_lists_supported_formats(user):
    with user.answer_dialogs(make_files_answer(INPUTS / "states-report.csv"), "OK") as texts:
        user.click_menu("File", "Load ephemerides")
    assert all(name in texts[-1] for name in ("states-report.csv", "CCSDS OEM", "STK"))
