"""The manual's tasks, from an empty config directory, through the GUI. Each must show its printed answer."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from oisl_core import analyze_link, follow_pair
from oisl_core.files.exports import workbook_writer
from oisl_core.files.exports.workbook_writer import write_workbook
from oisl_core.files.sessions.session_format import load_session
from oisl_core.views.components.page import Column, Table
from tests.core.files.exports.test_workbook_writer import read_sheets
from tests.gui.tabs.test_network_tabs import make_files_answer
from tests.helpers import ROOT, approx_relative
from tools.fuzz.ephemeris_samples import build_oem_text
from tools.manual.expectations import (
    find_missing_phrases,
    get_visible_text,
    parse_expected_phrases,
    parse_table_rows,
    read_sections,
)
from tools.manual.tutorial import enter_parameters

FILES = ROOT / "tests/manual/files"
needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")
TASKS = read_sections("tasks.md")


def get_task_text(phrase):
    """Return the text of the only task whose heading contains `phrase`."""
    (text,) = (text for heading, text in TASKS.items() if phrase in heading)
    return text


def check_answer(user, phrase, earlier_text=""):
    """Assert that the window shows every value that the task prints in bold."""
    user.wait_until_idle()
    window_text = (
        f"{earlier_text} | {get_visible_text(user.window.summary_bar)} | {get_visible_text(user.window.current_tab)}"
    )
    assert find_missing_phrases(parse_expected_phrases(get_task_text(phrase)), window_text) == [], window_text


def test_every_task_answer_is_checked():
    checked = re.findall(r'check_answer\(user, "(.+?)"', Path(__file__).read_text(encoding="utf-8"))
    assert {get_task_text(phrase) for phrase in checked} == set(TASKS.values())
    assert all(parse_expected_phrases(text) for text in TASKS.values())


def run_poppler(*command):
    return " ".join(subprocess.run(command, capture_output=True, check=True).stdout.decode().split())


@needs_poppler
def test_figure_5_exports_at_single_column_width(user, tmp_path):
    def select_format(dialog):
        user.select_item(dialog.layout_menu, "Journal, one column of two")
        user.select_item(dialog.format_menu, "pdf")
        user.press_button(dialog, "Save")

    user.click_menu("Examples", "Fig. 5")
    check_answer(user, "Fig. 5")
    with user.answer_dialogs(select_format, tmp_path / "fig5.pdf"):
        user.click(user.window.toolbar.buttons["Figure"])
    assert "Transfer time (s)" in run_poppler("pdftotext", tmp_path / "fig5.pdf", "-")
    assert "Page size: 252 x 227 pts" in run_poppler("pdfinfo", tmp_path / "fig5.pdf")


def test_max_range_of_datasheet_terminal(user):
    enter_parameters(user, parse_table_rows(get_task_text("How far")))
    user.open_tab("solve")
    check_answer(user, "How far")
    user.trigger_action("Use ")
    theta = 15e-6 / np.sqrt(2 * np.log(2))
    expected = np.sqrt(2.5 * 2 * 0.04**2 * 1e-4 ** (4 * 2e-6**2 / theta**2) / (10**-6.8 * 10**0.3)) / theta
    # The exact beam is wider than θ·z by its waist, and the aperture widens it by w_d² in the exponent.
    waist_m = 1550e-9 / (np.pi * theta)
    exponent = 4 * 2e-6**2 / theta**2 * np.log(1e4)
    squared_radius_m2 = (theta * expected) ** 2
    correction = (exponent - 1) * (waist_m**2 + 0.04**2) / squared_radius_m2 / 2
    assert user.scenario["link.range"] == approx_relative(expected * (1 + correction), 1e-9)
    assert user.window.summary_bar.values["margin_db"].plain_text == "3.00 dB"


def test_optimal_divergence_for_constant_radial_error(user, tmp_path):
    rows = np.arange(2, 2002)
    columns = [Column("x [urad]", 5 * np.cos(rows)), Column("y [urad]", 5 * np.sin(rows))]
    write_workbook(tmp_path / "wobble.xlsx", [Table("", "Sheet1", columns)])
    user.open_tab("jitter")
    with user.answer_dialogs(tmp_path / "wobble.xlsx", "Load"):
        user.trigger_action("Load a record")
    user.wait_until_idle()
    user.open_tab("budget")
    check_answer(user, "measured jitter")
    user.trigger_action("Use the best divergence")
    # The best equivalent radius is √2 times the offset, and w_eq² = w² + w_d² for a small aperture.
    assert np.hypot(analyze_link(user.scenario).beam_radius_m, 0.1) == approx_relative(np.sqrt(2) * 5, 1e-6)


def test_optimal_divergence_for_german_locale_jitter_record(user):
    user.select_option("link.optics", "paper")
    user.open_tab("jitter")
    with user.answer_dialogs(FILES / "jitter.csv", "Load"):
        user.trigger_action("Load a record")
    user.wait_until_idle()
    user.open_tab("budget")
    user.trigger_action("Use the best divergence")
    second_largest_error = np.sort(np.hypot(*user.scenario["pointing.record"].angles_rad.T))[-2]
    assert analyze_link(user.scenario).divergence_rad == approx_relative(np.sqrt(2) * second_largest_error, 1e-6)


@needs_poppler
def test_report_compares_three_pinned_designs(user, tmp_path):
    def fill_dialog(dialog):
        user.qtbot.keyClicks(dialog.title, "PDR <i>& trade")
        dialog.notes.setPlainText("A long note. " * 2000 + "The end.")
        user.click_checkbox(dialog.view_checkboxes["route"])
        user.press_button(dialog, "Save")

    for name, power in (("Low", "0.5"), ("Mid", "1"), ("High", "2")):
        user.set_parameter("tx.power", power)
        user.pin_design(name)
    assert re.search(r"“High”[^“]*highest[^“]*7\.91 dB", user.open_tab("compare").page.summary_text)
    check_answer(user, "three designs")
    with user.answer_dialogs(fill_dialog, tmp_path / "report.pdf"):
        user.press_key(Qt.Key.Key_R, Qt.KeyboardModifier.ControlModifier)
    user.wait_until_idle()
    text = run_poppler("pdftotext", tmp_path / "report.pdf", "-")
    for phrase in (
        "PDR <i>& trade",
        "The end.",
        "7.91 dB",
        "Free-space loss",
        "per axis",
        "Mid",
        "Holevo",
        "Assumptions",
    ):
        assert phrase in text
    assert "fastest route" in text
    assert b"/Subtype /Image" not in (tmp_path / "report.pdf").read_bytes()


def test_route_through_sample_catalogue(user, tmp_path):
    (tmp_path / "ring.tle").write_text(get_task_text("catalogue").split("```")[1].lstrip(), encoding="utf-8")
    apply_preset(user, "SDA OCT class, 2.5")
    user.open_tab("route")
    with user.answer_dialogs(tmp_path / "ring.tle"):
        user.select_option("orbit.source", "catalogue")
    user.wait_until_idle()
    user.set_parameter("orbit.from", "90001")
    user.set_parameter("orbit.to", "ring-03")
    check_answer(user, "catalogue")


def test_catalogue_route_persists_after_restart(open_window, tmp_path):
    user = open_window()
    user.open_tab("route")
    with user.answer_dialogs(shutil.copy(FILES / "ring.tle", tmp_path / "mine.tle")):
        user.select_option("orbit.source", "catalogue")
    user.wait_until_idle()
    (tmp_path / "mine.tle").unlink()
    user.set_parameter("orbit.from", "90001")
    user.set_parameter("orbit.to", "ring-07")
    user.wait_until_idle()
    summary = user.window.current_tab.page.summary_text
    for expected_text in ("RING-07 (90007)", "2026-04-27 12:00:00 UTC", " 6 hops"):
        assert expected_text in summary
    globe = user.window.current_tab.page_view.charts[0]
    user.qtbot.keyClick(globe, Qt.Key.Key_Left)
    user.zoom_in(globe)
    assert load_session(user.save_as("Route")).viewports["route/globe"].turn == (-0.17, 0)
    assert user.window.close()
    reopened_window = open_window().window
    assert (reopened_window.document.session, reopened_window.current_tab.page.summary_text) == (
        user.window.document.session,
        summary,
    )
    reopened = reopened_window.current_tab.page_view.charts[0].item
    assert reopened.zoom == globe.item.zoom
    assert reopened.chart.series[-1].x.tolist() == globe.item.chart.series[-1].x.tolist()
    user.qtbot.waitUntil(lambda: not reopened_window.panel.rows["orbit.duration"].visibleRegion().isEmpty())


def apply_preset(user, title):
    def select_preset(dialog):
        dialog.names.setCurrentItem(dialog.names.findItems(title, Qt.MatchFlag.MatchStartsWith)[0])
        user.press_button(dialog, "Use it")

    with user.answer_dialogs(select_preset):
        user.click(user.window.panel.preset_button)


def test_design_against_sda_figures(user):
    apply_preset(user, "SDA OCT class, 2.5")
    user.open_tab("requirements")
    user.trigger_action("Add a reported set", "SDA OCT standard 3.2, as reported")
    check_answer(user, "SDA figures")


def test_budget_with_tolerances(user):
    apply_preset(user, "SDA OCT class, 2.5")
    tolerances = f"{get_visible_text(user.open_tab('tolerances'))} | {get_visible_text(user.window.summary_bar)}"
    assert re.search(r"Tighten first\W+Receive efficiency", tolerances)
    user.open_tab("budget")
    check_answer(user, "with tolerances", tolerances)


def test_loop_bandwidth_for_one_fade_hour(user, tmp_path):
    frequency, density = np.array(parse_table_rows(get_task_text("loop bandwidth")), float).T
    columns = [Column("Frequency [Hz]", frequency), Column("PSD [urad^2/Hz]", density)]
    write_workbook(tmp_path / "shaker.xlsx", [Table("", "Run 4", columns)])
    apply_preset(user, "SDA OCT class, 2.5")
    with user.answer_dialogs(tmp_path / "shaker.xlsx", "Load", "Before tracking"):
        user.click_menu("File", "Load a vibration spectrum")
    user.open_tab("fades")
    user.trigger_action("Solve for one fade an hour")
    check_answer(user, "loop bandwidth")
    user.trigger_action("Use 36.0437 Hz")
    assert analyze_link(user.scenario).fade_rate_hz == approx_relative(1 / 3600, 1e-6)
    rates = analyze_link(user.scenario.replace({"tracking.bandwidth": [16.1958, 36.0437]})).mode_rate_bps
    assert rates[0] < rates[1] == approx_relative(2.2213e9, 1e-4)


def test_relay_count_minimizes_terabit_transfer_time(user):
    def paste(dialog):
        rows = [["Bit rate [Gbit/s]", "Sensitivity [dBm]"], *parse_table_rows(get_task_text("How many relays"))]
        QApplication.clipboard().setText("\n".join(map("\t".join, rows)))
        user.qtbot.keyClick(dialog.grid, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
        user.press_button(dialog, "OK")

    apply_preset(user, "SDA OCT class, 2.5")
    user.select_option("rx.model", "datasheet")
    user.select_option("rx.rate_control", "per-link")
    with user.answer_dialogs(paste):
        user.click(user.get_editor("rx.modes").button)
    QApplication.clipboard().clear()
    user.open_tab("relay")
    user.set_parameter("relay.distance", "8000")
    user.set_parameter("relay.data_size", "1 Tbit")
    check_answer(user, "How many relays")
    # Every hop must carry 10 Gbit/s, so the fewest hops at which that mode has its margin are the fastest.
    lengths = 2 * 6.9e6 * np.sin(np.arcsin(8e6 / 13.8e6) / np.arange(1, 9))
    top_mode_changes = {"rx.rate_control": "fixed", "rx.sensitivity": "-30 dBm", "link.range": lengths}
    hops = 1 + int((analyze_link(user.scenario.replace(top_mode_changes)).margin_db >= 3).argmax())
    assert user.window.summary_bar.values["hops"].plain_text == f"{hops} hops, {hops - 1} relays"


def test_capacity_between_ten_cities(user):
    apply_preset(user, "SDA OCT class, 2.5")
    user.open_tab("capacity")
    user.set_parameter("network.traffic", "300 Gbit/s")
    check_answer(user, "Capacity")


def test_smallest_grid_is_adopted(user):
    apply_preset(user, "SDA OCT class, 2.5")
    user.open_tab("sizing")
    check_answer(user, "smallest grid")
    user.trigger_action("Use")
    assert (user.scenario["orbit.planes"], user.scenario["orbit.per_plane"]) == (10, 9)


def test_worst_sun_date_of_grid(user):
    apply_preset(user, "SDA OCT class, 2.5")
    user.open_tab("sun")
    user.set_parameter("orbit.planes", "10")
    user.set_parameter("orbit.per_plane", "9")
    user.select_option("orbit.topology", "grid")
    check_answer(user, "for the Sun")


def test_max_range_with_required_margin(user):
    apply_preset(user, "SDA OCT class, 2.5")
    user.open_tab("margin")
    check_answer(user, "Margin vs. range")
    (phrase,) = parse_expected_phrases(get_task_text("Margin vs. range"))
    link = analyze_link(
        user.scenario.replace({"rx.rate_control": "fixed", "link.range": phrase.removeprefix("up to ")})
    )
    assert link.margin_db == pytest.approx(3, abs=0.002)


@needs_poppler
def test_walker_terminal_report_and_workbook(user, tmp_path):
    apply_preset(user, "SDA OCT class, 2.5")
    user.open_tab("envelope")
    user.trigger_action("Use a four-terminal grid")
    check_answer(user, "Walker")
    with user.answer_dialogs("Save", tmp_path / "report.pdf"):
        user.click_menu("Export", "Write a report")
    user.wait_until_idle()
    first_page_text = run_poppler("pdftotext", "-l", "1", tmp_path / "report.pdf", "-")
    assert all(
        phrase in first_page_text
        for phrase in ("meets its requirements", "Minimum margin of the links", "Sun exclusion", "Free-space")
    )
    assert "Relay" not in run_poppler("pdftotext", tmp_path / "report.pdf", "-")
    with user.answer_dialogs(tmp_path / "design.xlsx"):
        user.click_menu("Export", "Export a workbook")
    user.qtbot.waitUntil((tmp_path / "design.xlsx").exists, timeout=60_000)
    workbook = read_sheets(tmp_path / "design.xlsx")
    assert [*workbook] == [
        "Compliance matrix",
        "Link",
        "Inputs",
        "Budget",
        "Tolerances as entered",
        "Modes",
        "Acquisition, series",
        "Envelope",
        "Envelope, series",
        "Design control table",
        "Tolerances, series",
        "Notes",
        "Charts",
    ]
    assert workbook["Envelope"][1] == ["Links", 528, 528]


def test_daily_data_volume_between_two_ephemerides(user, tmp_path):
    paths = [tmp_path / "leo.oem", tmp_path / "geo.oem"]
    for path, orbit in zip(paths, ((7e5, 0.3), (35_786e3, 0.0)), strict=True):
        path.write_text(build_oem_text(path.stem.upper(), *orbit, duration_s=86_400, step_s=60))
    apply_preset(user, "EDRS")
    with user.answer_dialogs(make_files_answer(*paths)):
        user.click_menu("File", "Load ephemerides")
    user.wait_until_idle()
    result = follow_pair(user.scenario)
    assert 0.5 * 86_400 * 1.8e9 < result.usable_data_bits < result.data_bits
    assert (
        f"after acquisition. That is {result.usable_data_bits / 1e12:.3g} Tbit a day"
        in user.window.current_tab.page.summary_text
    )


def test_best_tap_restores_lock(user):
    user.click_menu("Examples", "Tracking limits the range")
    user.wait_until_idle()
    initial_text = get_visible_text(user.window.summary_bar)
    user.set_parameter("link.range", "2000 km")
    assert analyze_link(user.scenario).outage == 1
    user.trigger_action("Use the best tap")
    check_answer(user, "tracking sensor get", initial_text)
    assert analyze_link(user.scenario).outage < user.scenario["link.outage_target"]


def test_daily_data_volume_of_example(user):
    user.click_menu("Examples", "From a low orbit to GEO")
    check_answer(user, "data a day")


def test_table_too_long_for_excel_is_offered_as_csv(user, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook_writer, "MAX_SHEET_ROWS", 200)
    user.open_tab("rate")
    with user.answer_dialogs(tmp_path / "design.xlsx", "Write them as CSV") as texts:
        user.click_menu("Export", "Export a workbook")
    user.qtbot.waitUntil((tmp_path / "design.xlsx").exists, timeout=60_000)
    assert re.search(r"\b200\b", texts[1])
    assert max(path.read_bytes().count(b"\n") for path in tmp_path.glob("design-*.csv")) > 200
