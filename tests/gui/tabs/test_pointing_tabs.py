import pytest

from oisl_core import analyze_link
from oisl_core.scenario.units import TIME


def test_fades_tab_offers_spectrum_then_reports_fade_duration(user):
    tab = user.open_tab("fades")
    assert "spectrum" in tab.page.summary_text
    assert "fade_rate_hz" not in user.window.summary_bar.values
    user.trigger_action("Use a vibration spectrum")
    spread = next(chart for chart in tab.page.charts if chart.name == "spread")
    assert TIME.format_value(spread.reference_lines[0].value, 2) in tab.page.summary_text
    assert "99%" in tab.page.summary_text
    assert "fade_rate_hz" in user.window.summary_bar.values


def test_spectrum_tab_offers_micius_and_best_bandwidth(user):
    tab = user.open_tab("spectrum")
    user.trigger_action("Select a spectrum", "Micius, after tracking")
    assert analyze_link(user.scenario).jitter_rad == pytest.approx(0.484e-6, rel=1e-3)
    user.trigger_action("Select a spectrum", "OLYMPUS")
    user.set_parameter("tracking.delay", "5 ms")
    user.wait_until_idle()
    assert "unstable" in tab.page.summary_text
    user.trigger_action("Use the best bandwidth")
    assert analyze_link(user.scenario).phase_margin_rad > 0


@pytest.mark.parametrize(("answer", "loop"), [("Before tracking", "second"), ("After tracking", "off")])
def test_spectrum_import_asks_whether_before_or_after_tracking(user, tmp_path, answer, loop):
    (tmp_path / "shaker.csv").write_text("f [Hz];PSD [µrad²/Hz]\n1;10,5\n100;0,01\n", encoding="cp1252")
    user.open_tab("spectrum")

    def confirm_import(dialog):
        user.wait_until_idle()
        user.press_button(dialog, "Load")

    with user.answer_dialogs(tmp_path / "shaker.csv", confirm_import, answer):
        user.trigger_action("Select a spectrum", "Custom table…")
    assert (user.scenario["pointing.law"], user.scenario["tracking.loop"]) == ("spectrum", loop)
    assert next(iter(user.scenario["platform.spectrum"]))["psd"] == pytest.approx(10.5e-12)


def test_best_beacon_shortens_scan(user):
    user.open_tab("acquisition")
    before = analyze_link(user.scenario).scan_time_s
    user.trigger_action("Use a beacon")
    assert analyze_link(user.scenario).scan_time_s < before / 2
