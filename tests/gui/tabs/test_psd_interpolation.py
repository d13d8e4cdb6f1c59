import pytest

from oisl_core import analyze_link
from tests.helpers import ROOT


def load_tone(user):
    tab = user.open_tab("spectrum")

    def confirm_import(dialog):
        user.wait_until_idle()
        user.press_button(dialog, "Load")

    with user.answer_dialogs(ROOT / "tests/inputs/spectrum-tone.csv", confirm_import, "After tracking"):
        user.trigger_action("Select a spectrum", "Custom table…")
    user.wait_until_idle()
    return tab


def test_fft_rows_load_as_bins_and_panel_switches_interpolation(user):
    tab = load_tone(user)
    assert analyze_link(user.scenario).jitter_rad == pytest.approx(2.503e-6, rel=2e-4)
    assert "2.5 µrad" in tab.page.summary_text
    assert "bins" in tab.page.note_texts[0]
    assert "bins" in user.window.panel.derived_labels["platform"].plain_text
    user.select_option("platform.join", "lines")
    user.wait_until_idle()
    assert "2.19 µrad" in tab.page.summary_text
    assert "lines" in tab.page.note_texts[0]
    assert "lines" in user.window.panel.derived_labels["platform"].plain_text
    user.trigger_action("Select a spectrum", "OLYMPUS")
    user.wait_until_idle()
    assert not user.window.panel.derived_labels["platform"].plain_text
    assert not user.scenario.is_visible("platform.join")
