import numpy as np
from PySide6.QtCore import QPoint, Qt

from oisl_core import analyze_link
from oisl_gui.plots.marks import _decimate
from tests.helpers import approx_relative


def test_click_sends_instant_to_link_tabs_and_preserves_orbit(user):
    user.set_parameter("orbit.to", "2")
    tab = user.open_tab("orbit")
    view, before = tab.page_view.charts[1], tab.page.summary_text
    rate = view.item.chart.series[0]
    user.click(view.viewport(), QPoint(round(float(view.item.area.map_x_values(rate.x[300]))), view.height() // 3))
    assert user.window.tabs["budget"].isVisible()
    # A pixel is wider than a time step.
    assert approx_relative(analyze_link(user.scenario).average_rate_bps, 1e-9) in list(rate.y[299:302])
    assert user.open_tab("orbit").page.summary_text == before


def test_unknown_satellite_is_marked_where_it_was_typed(user):
    user.set_parameter("orbit.to", "P99")
    problem = user.window.panel.rows["orbit.to"].error_label.plain_text
    assert "'P99'" in problem
    assert user.scenario.format_value("orbit.to") == "automatic"
    assert "automatic" in problem
    user.set_parameter("orbit.to", "p3-s12")
    assert user.scenario["orbit.to"] == "P3-S12 (56)"


def test_drag_rotates_globe_and_slider_sets_time(user):
    tab = user.open_tab("route")
    view = tab.page_view.charts[0]

    def get_source_x():
        return next(series for series in view.item.chart.series if series.name == "Source").x[0]

    before, centre = get_source_x(), view.rect().center()
    user.qtbot.mousePress(view.viewport(), Qt.MouseButton.LeftButton, pos=centre)
    user.qtbot.mouseMove(view.viewport(), centre + QPoint(30, 0))
    user.qtbot.mouseRelease(view.viewport(), Qt.MouseButton.LeftButton, pos=centre + QPoint(30, 0))
    assert get_source_x() > before + 5e5
    user.click(view.reset_button)
    assert get_source_x() == before
    user.qtbot.keyClick(tab.controls.editors["after"].slider, Qt.Key.Key_End)
    user.wait_until_idle()
    assert "2026-01-01 01:40:00 UTC" in tab.page.summary_text


def test_decimation_preserves_spikes_and_gaps():
    x, y = np.linspace(0, 500, 86_400), np.zeros(86_400)
    y[12_345], y[50_000:50_003] = 9, np.nan
    _, decimated = _decimate(x, y)
    assert (decimated.size < 5000, np.nanmax(decimated), np.isnan(decimated).any()) == (True, 9, True)


def test_panel_shows_parameters_of_open_tab(user):
    rows = user.window.panel.rows
    for tab, visible_key, hidden_key in (
        ("route", "orbit.duration", "link.range"),
        ("budget", "link.range", "orbit.duration"),
    ):
        user.open_tab(tab)
        user.qtbot.waitUntil(lambda visible_key=visible_key: not rows[visible_key].visibleRegion().isEmpty())
        assert rows[hidden_key].visibleRegion().isEmpty()


def test_shortcuts_move_focus_between_parameters_and_tabs(user):
    user.open_tab("route")
    user.press_key(Qt.Key.Key_L, Qt.KeyboardModifier.ControlModifier)
    assert user.window.panel.rows["orbit.source"].editor.menu.hasFocus()
    user.press_key(Qt.Key.Key_F6)
    assert user.window.tab_widget.tabBar().hasFocus()
