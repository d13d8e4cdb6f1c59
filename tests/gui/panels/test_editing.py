import re

import pytest
from PySide6.QtCore import Qt

from oisl_core import Scenario, analyze_link
from oisl_core.scenario.units import DATA_RATE
from oisl_core.views.components.page import Marker
from tests.helpers import approx_relative, build_scenario, load_examples

CTRL = Qt.KeyboardModifier.ControlModifier


def get_displayed_rate(user):
    user.wait_until_idle()
    return user.window.summary_bar.values["average_rate_bps"].plain_text


def test_edit_updates_summary_bar_and_tab(user):
    assert get_displayed_rate(user) == "265.3 Gbit/s"
    user.set_parameter("link.range", "2000")
    assert get_displayed_rate(user) == DATA_RATE.format_value(
        analyze_link(build_scenario(link_range=2e6)).average_rate_bps
    )
    assert "2000 km" in user.window.current_tab.page.summary_text


def test_typed_unit_becomes_display_unit(user):
    user.set_parameter("tx.power", "27 dbm")
    editor = user.get_editor("tx.power")
    assert (editor.entry.text(), editor.unit_menu.currentText()) == ("27", "dBm")
    assert user.scenario["tx.power"] == approx_relative(0.501187233627, 1e-11)


def test_unit_menu_converts_and_keeps_exact_value(user):
    editor = user.get_editor("tx.power")
    user.select_item(editor.unit_menu, "dBm")
    user.qtbot.keyClick(editor.entry, Qt.Key.Key_Return)
    assert editor.entry.text() == "26.9897"
    assert user.scenario["tx.power"] == 0.5


def test_rejected_number_is_retried_in_newly_selected_unit(user):
    user.set_parameter("tx.waist", "40")
    user.select_item(user.get_editor("tx.waist").unit_menu, "mm")
    assert user.scenario["tx.waist"] == 0.04


def test_frequency_follows_wavelength(user):
    user.set_parameter("tx.wavelength", "1550")
    assert user.get_editor("tx.frequency").entry.text() == "193.414"


def test_arrow_keys_step_through_round_numbers(user):
    entry = user.get_editor("link.range").entry
    displayed_values = []
    for key in (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_Down, Qt.Key.Key_Up):
        user.press_key(key)
        displayed_values.append(entry.text())
    assert displayed_values == ["1100", "1000", "990", "1000"]


@pytest.mark.parametrize(
    ("key", "typed", "stepped"), [("tx.power", "27 dBm", "28"), ("link.required_margin", "3", "4")]
)
def test_arrow_keys_step_decibels_by_one(user, key, typed, stepped):
    user.set_parameter(key, typed)
    user.press_key(Qt.Key.Key_Up)
    assert user.get_editor(key).entry.text() == stepped


def test_invalid_entry_shows_error_and_keeps_last_valid_scenario(user):
    row = user.window.panel.rows["link.range"]
    user.set_parameter("link.range", "1,000 km")
    assert row.error_label.isVisible()
    assert "ambiguous" in row.error_label.plain_text
    assert user.scenario == Scenario()
    user.set_parameter("tx.power", "1")
    assert row.editor.entry.text() == "1,000 km"
    row.editor.setFocus()
    user.press_key(Qt.Key.Key_Escape)
    assert (row.editor.entry.text(), row.error_label.isVisible()) == ("1000", False)


def test_typed_markup_is_escaped(user):
    user.set_parameter("link.range", "<b>far</b>")
    assert "&lt;b&gt;far" in user.window.panel.rows["link.range"].error_label.text()


def test_undo_and_redo_work_while_entry_has_focus(user):
    user.set_parameter("link.range", "2000")
    user.set_parameter("pointing.sigma", "3")
    user.press_key(Qt.Key.Key_Z, CTRL)
    assert user.scenario == build_scenario(link_range=2e6)
    user.press_key(Qt.Key.Key_Z, CTRL)
    assert get_displayed_rate(user) == "265.3 Gbit/s"
    user.press_key(Qt.Key.Key_Y, CTRL)
    assert user.get_editor("link.range").entry.text() == "2000"


def test_axis_and_curve_family_are_configurable(user):
    tab = user.open_tab("rate")
    controls = tab.controls
    user.select_item(controls.x_axis.menu, "link.range")
    user.type_into(controls.x_axis.start, "500")
    user.type_into(controls.x_axis.stop, "3e6 m")
    user.click_checkbox(controls.x_axis.log)
    user.type_into(controls.families[0].entry, "1; 2; 300 cm")
    user.type_into(controls.families[0].entry, "1; 2; 3")
    user.wait_until_idle()
    chart = tab.page.charts[0]
    assert (chart.x.title, chart.x.log, chart.x.limits) == ("Range z [km]", False, (5e5, 3e6))
    first, second, third = (series.name for series in chart.series[:3])
    assert (first, third) == ("σ = 1 m", "σ = 3 m")
    # The scenario's own value is marked.
    assert second.startswith("σ = 2 m (")
    assert sum(series.mark is Marker.POINTS for series in chart.series) == 3


def test_reversed_axis_is_rejected_until_other_limit_changes(user):
    controls = user.open_tab("rate").controls
    before = user.window.current_tab.settings.curves.x
    user.type_into(controls.x_axis.start, "600")
    assert "Frequency" in controls.error_label.plain_text
    assert user.window.current_tab.settings.curves.x == before
    user.type_into(controls.x_axis.stop, "900")
    span = user.window.current_tab.settings.curves.x
    assert (span.start, span.stop, controls.error_label.plain_text) == (600e12, 900e12, "")


def test_undoing_tab_setting_shows_that_tab(user):
    tab = user.open_tab("pdf")
    user.click_checkbox(tab.controls.editors["log_x"].box)
    user.open_tab("beam")
    user.click_menu("Edit", "Undo")
    assert tab.isVisible()
    assert not tab.controls.editors["log_x"].box.isChecked()


@pytest.mark.parametrize("example", load_examples().values(), ids=lambda example: example.title[:6])
def test_example_configures_its_figure_and_can_be_undone(user, example):
    user.set_parameter("tx.power", "3")
    user.click_menu("Examples", example.title)
    user.wait_until_idle()
    assert user.scenario == example.scenario
    assert user.window.tabs[example.current_view].page
    assert example.notes in user.window.message_pane.get_text("example")
    user.click_menu("Edit", "Undo")
    assert user.scenario["tx.power"] == 3


def test_clicking_row_plots_that_relay_chain(user):
    tab = user.open_tab("relay")
    table = tab.page_view.tables[0]
    user.click(table.viewport(), table.visualRect(table.model().index(2, 0)).center())
    user.wait_until_idle()
    assert tab.settings[table.table.row_option] == 3
    assert re.findall(r"\d+", tab.page.charts[0].title)[:2] == ["3", "2"]
