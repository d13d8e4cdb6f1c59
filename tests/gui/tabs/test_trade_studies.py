import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QApplication

from oisl_core import analyze_link, read_jitter
from oisl_core.files.sessions.presets import apply_preset, find_preset
from oisl_core.files.sessions.session_format import load_session
from oisl_core.views.components.page import Marker
from tests.helpers import ROOT, approx_relative, build_scenario


def to_pixel(view, x, y):
    return QPoint(round(float(view.item.area.map_x_values(x))), round(float(view.item.area.map_y_values(y))))


def test_contour_shows_readout_and_click_applies_design(user):
    # In a small window, half a pixel of the power's axis is more than the 3% that is allowed below.
    user.window.resize(1340, 900)
    tab = user.open_tab("map")
    view = tab.page_view.charts[0]
    for position in (to_pixel(view, 3e6, 2), to_pixel(view, 4e6, 5)):
        user.qtbot.mouseMove(view.viewport(), position)
    user.qtbot.waitUntil(view.readout.isVisible)
    assert float(view.readout.plain_text.split()[1]) == pytest.approx(
        analyze_link(build_scenario(link_range=4e6, tx_power=5)).margin_db, abs=0.3
    )
    user.click(view.viewport(), to_pixel(view, 4e6, 5))
    assert (user.scenario["link.range"], user.scenario["tx.power"]) == approx_relative((4e6, 5), 0.03)


def test_contour_optimum_meets_all_requirements(user):
    tab = user.open_tab("map")

    def require_rate(dialog):
        user.press_button(dialog, "Add a requirement")
        user.type_into(dialog.rows[0].bound, "305")

    with user.answer_dialogs(require_rate):
        user.trigger_action("Edit the requirements")
    user.trigger_action("Use the best point")
    assert "≥ 305 Gbit/s" in tab.page.summary_text
    link = analyze_link(user.scenario)
    assert link.average_rate_bps >= 305e9
    assert link.margin_db >= 3


def test_solution_is_applied_with_one_click_and_undone(user):
    tab = user.open_tab("solve")
    goal = tab.controls.editors["goal"]
    user.select_item(goal.result, "outage")
    user.type_into(goal.value, "1e-6")
    user.wait_until_idle()
    assert len(tab.page.actions) == 2
    user.trigger_action(tab.page.actions[1].label)
    assert analyze_link(user.scenario).outage == approx_relative(1e-6, 1e-6)
    user.click_menu("Edit", "Undo")
    assert user.scenario["link.range"] == 1e6


def test_sensitivity_span_can_be_edited(user):
    tab = user.open_tab("sensitivity")
    table = tab.page_view.tables[0]
    table.setFocus()
    table.setCurrentIndex(table.model().index(list(table.table.columns[0].values).index("Power"), 3))
    user.press_key(Qt.Key.Key_F2)
    user.type_into(QApplication.focusWidget(), "50 W")
    user.qtbot.waitUntil(lambda: bool(tab.settings["ends"]))
    user.wait_until_idle()
    name, _, low, high, at_low, at_high = (column.values[0] for column in tab.page.tables[0].columns)
    assert (name, low, high, at_high - at_low) == ("Power", 0.45, 50, pytest.approx(10 * np.log10(50 / 0.45)))
    assert tab.page.charts[0].y.names[0] == "Power"


def test_pins_overlay_curves_and_are_saved(user):
    user.pin_design("=A<b>")
    user.set_parameter("tx.power", "2")
    (pinned,) = (series for series in user.open_tab("outage").page.charts[0].series if series.mark is Marker.PINNED)
    assert (pinned.name, pinned.y[90]) == (
        "=A<b>",
        approx_relative(analyze_link(build_scenario(link_range=pinned.x[90])).outage, 1e-12),
    )
    tab = user.open_tab("compare")
    rows = list(tab.page.tables[0].columns[0].values)
    assert (rows[0], rows[2], rows[-1]) == ("Compliance", "Margin", "Power")
    assert not {"Range", "Beam radius"} & set(rows)
    assert load_session(user.save_as("A")).pins == user.window.document.session.pins
    user.trigger_action("Go back to", "=A<b>")
    assert user.scenario["tx.power"] == 0.5
    user.trigger_action("Unpin", "=A<b>")
    assert not user.window.document.session.pins


def test_restoring_pin_preserves_satellites(user):
    user.pin_design("A")
    user.set_parameter("tx.power", "2")
    user.set_parameter("orbit.planes", "6")
    user.open_tab("compare")
    user.trigger_action("Go back to", "A")
    assert (user.scenario["tx.power"], user.scenario["orbit.planes"]) == (0.5, 6)


@pytest.mark.parametrize("count", [3, 7])
def test_long_design_names_need_no_horizontal_scrolling(user, count):
    user.window.resize(1340, 700)
    record = read_jitter(ROOT / "tests/manual/files/jitter.csv")
    for index in range(count):
        changes = {"tx.power": index + 1.0, "pointing.record": record, "pointing.law": ("record", "angle")[index % 2]}
        user.window.document.edit_scenario(user.scenario.replace(changes), "")
        user.pin_design(f"The baseline of the design review, {index + 1} W")
    (table,) = user.open_tab("compare").page_view.tables
    user.qtbot.waitUntil(lambda: not table.horizontalScrollBar().isVisible())
    assert table.horizontalHeader().length() <= table.viewport().width()


def test_batch_runs_from_template_and_is_kept_in_session(user, tmp_path):
    tab = user.open_tab("batch")
    with user.answer_dialogs(tmp_path / "cases.csv"):
        user.trigger_action("Save a template")
    with (tmp_path / "cases.csv").open("a") as file:
        file.write("=bad,-5\n")
    with user.answer_dialogs(tmp_path / "cases.csv", "Load"):
        user.click(next(button for button in tab.buttons if button.text().startswith("Load cases")))
    user.wait_until_idle()
    assert "2 of 3" in tab.page.summary_text
    tab.page_view.tables[0].setFocus()
    with user.answer_dialogs(tmp_path / "out.csv"):
        user.click_menu("Export", "Export data")
    results = pd.read_csv(tmp_path / "out.csv")
    assert results["outage"][1] == approx_relative(analyze_link(build_scenario(link_range=5e5)).outage, 1e-12)
    assert (results["name"][2], "too small" in results["error"][2]) == ("'=bad", True)
    assert load_session(user.save_as("A")) == user.window.document.session


def test_preset_is_pinned_under_its_own_name_until_it_is_changed(user, config):
    def pin_with_default_name():
        with user.answer_dialogs(lambda dialog: user.qtbot.keyClick(dialog.entry, Qt.Key.Key_Return)):
            user.trigger_action("Pin this design")

    preset = find_preset(config, "scot80-class").load()
    user.window.document.edit(apply_preset(user.window.document.session, preset), "preset")
    user.open_tab("compare")
    user.set_parameter("tx.power", "1")
    pin_with_default_name()
    assert list(user.window.document.session.pins) == ["Design 1"]
    user.click_menu("Edit", "Undo")
    user.click_menu("Edit", "Undo")
    user.set_parameter("link.range", "2000")
    pin_with_default_name()
    pin_with_default_name()
    assert list(user.window.document.session.pins) == ["Tesat SCOT80 class", "Design 1"]


def test_restoring_pinned_preset_restores_name_and_sources(user, config):
    document = user.window.document
    first, second = (find_preset(config, name).load() for name in ("condor-mk3-class", "scot80-class"))
    document.edit(apply_preset(document.session, first), "preset")
    user.set_parameter("link.range", "2000")
    user.pin_design("A")
    pinned = document.session
    document.edit(apply_preset(document.session, second), "preset")
    user.open_tab("compare")
    user.trigger_action("Go back to", "A")
    assert (user.scenario, document.session.sources) == (pinned.scenario, pinned.sources)
    assert document.session.preset.title == first.title


def test_range_is_solved_for_tracking_margin(user):
    for key, option in {"pointing.law": "spectrum", "tracking.loop": "first", "tracking.sensor": "quadrant"}.items():
        user.select_option(key, option)
    tab = user.open_tab("solve")
    user.select_item(tab.controls.editors["goal"].result, "tracking_margin_db")
    user.wait_until_idle()
    user.trigger_action(tab.page.actions[-1].label)
    assert analyze_link(user.scenario).tracking_margin_db == pytest.approx(3.0, abs=1e-4)
