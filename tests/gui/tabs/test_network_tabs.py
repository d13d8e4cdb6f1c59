import math
import re

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtWidgets import QApplication, QLineEdit

from oisl_core import analyze_link
from oisl_core.orbits.ground_stations import parse_ground_station
from tests.core.cli.test_network_commands import write_pair_ephemerides
from tests.gui.tabs.test_trade_studies import to_pixel


def click_in_plot(user, view, fraction=0.5):
    box = view.item.area.rect
    user.click(view.viewport(), QPoint(int(box.left() + fraction * box.width()), int(box.center().y())))


def make_files_answer(*paths):
    def answer(dialog):
        dialog.setDirectory(str(paths[0].parent))
        dialog.findChild(QLineEdit, "fileNameEdit").setText(" ".join(f'"{path.name}"' for path in paths))
        dialog.accept()

    return answer


def get_envelope_row(tab, label):
    labels, *columns = tab.page.tables[0].columns
    row = next(index for index, row_label in enumerate(labels.values) if row_label.startswith(label))
    return [column.values[row] for column in columns]


@pytest.fixture
def route(user):
    tab = user.open_tab("route")
    user.select_option("orbit.topology", "grid")
    user.set_parameter("orbit.duration", "10")
    user.wait_until_idle()
    return tab


def test_globe_click_offers_ground_station(user, route):
    user.window.resize(1340, 700)
    user.set_parameter("orbit.from", "20°N 30°E")
    user.set_parameter("orbit.to", "20n 50e")
    user.wait_until_idle()
    assert user.scenario["orbit.from"] == "20N 30E"
    assert user.scenario["relay.propagation"]
    click_in_plot(user, route.page_view.charts[0])
    menu = QApplication.activePopupWidget()
    user.click(menu, menu.actionGeometry(menu.actions()[1]).center())
    station = parse_ground_station(user.scenario["orbit.to"])
    assert (math.degrees(station.latitude_rad), math.degrees(station.longitude_rad)) == pytest.approx((20.2, 40), abs=1)


def test_plot_click_sets_time_and_playback_runs_to_end(user, route):
    assert "100.0%" in route.page.summary_text
    click_in_plot(user, route.page_view.charts[1], 0.9)
    user.wait_until_idle()
    assert 540 <= route.settings["after"] < 560
    assert "00:09:" in route.page.charts[0].title
    edit_count, play_button = user.window.document.history.count(), route.controls.editors["after"].play_button
    user.click(play_button)
    user.qtbot.waitUntil(lambda: not play_button.isChecked(), timeout=30_000)
    assert (route.settings["after"], user.window.document.history.count()) == (600, edit_count)


def test_unavailable_link_names_cause_and_worst_case_opens_in_budget(user, route):
    user.set_parameter("orbit.max_slew", "0.03")
    user.wait_until_idle()
    assert "slew limit" in user.message_text
    tab = user.open_tab("envelope")
    worst = min(get_envelope_row(tab, "Worst margin"))
    user.trigger_action("Send the worst case")
    assert user.window.current_tab.view.key == "budget"
    assert analyze_link(user.scenario).margin_db == pytest.approx(worst)


def test_envelope_opens_on_grid_until_links_or_pair_are_chosen(user):
    tab = user.open_tab("envelope")
    assert get_envelope_row(tab, "Links") == [528, 528]
    assert "four-terminal grid" in tab.page.summary_text
    fallback_summary = tab.page.summary_text
    assert user.scenario["orbit.topology"] == "any"
    user.set_parameter("orbit.to", "P2-S1")
    user.wait_until_idle()
    assert [column.label for column in tab.page.tables[0].columns[1:]] == ["P1-S1 (1)", "P2-S1 (23)"]
    user.trigger_action("Use a four-terminal grid")
    assert get_envelope_row(tab, "Links") == [528, 528]
    # Only the opening sentence, about the fallback grid, is removed.
    assert tab.page.summary_text != fallback_summary
    assert fallback_summary.endswith(tab.page.summary_text)


def test_summary_bar_includes_links_that_are_never_available(user, route):
    user.open_tab("envelope")
    user.set_parameter("orbit.min_look", "-7")
    user.wait_until_idle()
    observed = {key: label.plain_text for key, label in user.window.summary_bar.values.items()}
    assert observed == {"min_rate_bps": "0 bit/s", "margin_db": "no link", "elevation": "−8.2° to −4.8°"}


def test_manual_orbit_source_requires_satellites(user):
    tab = user.open_tab("orbit")
    user.select_option("orbit.source", "typed")
    user.wait_until_idle()
    assert "no satellites" in tab.page_view.overlay.message.plain_text

    def fill_dialog(dialog):
        for button_text in ("Add a low orbit", "Add a geostationary one", "OK"):
            user.press_button(dialog, button_text)

    with user.answer_dialogs(fill_dialog):
        user.click(user.get_editor("orbit.satellites").button)
    user.wait_until_idle()
    assert "LEO (1)" in tab.page.summary_text
    assert "GEO (2)" in tab.page.summary_text


def test_ephemerides_are_loaded_together_or_one_after_other(user, tmp_path):
    paths = write_pair_ephemerides(tmp_path)
    for selected_paths in (paths, paths[:1], paths[1:]):
        with user.answer_dialogs(make_files_answer(*selected_paths)):
            user.click_menu("File", "Load ephemerides")
        user.wait_until_idle()
        assert len(user.scenario["orbit.ephemerides"]) == (1 if selected_paths == paths[:1] else 2)
    assert user.scenario["orbit.duration"] == pytest.approx(7200)
    summary = user.window.tabs["orbit"].page.summary_text
    assert re.search(r"Alpha \(1\).*Beta \(2\)\D*100\.0%", summary)


def test_plots_do_not_move_while_route_is_recomputed(user, route):
    def record_position():
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        observed.append((bool(route.page.pending), route.page_view.y()))

    observed, top = [], route.page_view.y()
    route.page_shown.connect(record_position)
    user.set_parameter("orbit.duration", "11")
    user.wait_until_idle()
    assert observed == [(True, top), (False, top)]


@pytest.mark.parametrize("is_cancelled", [False, True])
def test_globe_follows_slider_during_drag_in_one_undo_step(user, route, is_cancelled):
    slider, history = route.controls.editors["after"].slider, user.window.document.history
    globe, edit_count = route.page_view.charts[0], history.count()
    position = QPoint(6, slider.height() // 2)
    titles = {globe.item.chart.title}
    user.qtbot.mousePress(slider, Qt.MouseButton.LeftButton, pos=position)
    for _ in range(2):
        position += QPoint(slider.width() // 4, 0)
        user.qtbot.mouseMove(slider, position)
        user.wait_until_idle()
        titles.add(globe.item.chart.title)
    assert len(titles) == 3
    if is_cancelled:
        user.qtbot.keyClick(slider, Qt.Key.Key_Escape)
        user.qtbot.mouseMove(slider, position + QPoint(10, 0))
    user.qtbot.mouseRelease(slider, Qt.MouseButton.LeftButton, pos=position)
    assert history.count() == edit_count + (not is_cancelled)
    if not is_cancelled:
        assert route.settings["after"] > 0
        user.click_menu("Edit", "Undo")
    assert (route.settings["after"], slider.value()) == (0, 0)


def test_pointer_names_satellite_and_link_on_globe(user, route):
    view = route.page_view.charts[0]
    for series_name, expected in (("Source", r"P1-S1 \(1\)"), ("Planned links", r"(?s)P.* – P.*Range.*Margin: .*dB")):
        series = next(series for series in view.item.chart.series if series.name == series_name)
        # A link has four points and a gap, and its second point is clear of both satellites.
        index = 0 if series.x.size == 1 else 1 + 5 * np.hypot(series.x, series.y - 3e6)[1::5].argmin()
        user.qtbot.mouseMove(view.viewport(), to_pixel(view, series.x[index], series.y[index]))
        user.qtbot.waitUntil(lambda expected=expected: bool(re.search(expected, view.readout.plain_text)))
