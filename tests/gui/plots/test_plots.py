import itertools

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor

from oisl_core.files.sessions.session_format import load_session
from oisl_core.views.components.page import Axis, Marker
from oisl_gui.plots.scales import compute_ticks
from oisl_gui.widgets import theme
from oisl_gui.widgets.sizing import AutoScrollArea
from tests.edge_cases import EDGE_CASES


def get_point_pixel(view, series, index):
    pixel_series = view.item.area.map_series(series)
    return QPoint(round(pixel_series.x[index]), round(pixel_series.y[index]))


@pytest.mark.parametrize("name", EDGE_CASES)
def test_every_tab_paints_and_fits_small_screen(user, name):
    user.window.document.edit_scenario(EDGE_CASES[name].replace({"monte_carlo.samples": 500}), name)
    user.window.resize(1340, 700)
    for key in user.window.tabs:
        assert user.open_tab(key).page, user.window.current_tab.page_view.overlay.message.plain_text
        assert not user.window.grab().isNull()
        assert user.window.width() <= 1366
        assert user.window.height() <= 720
        scroller = user.window.current_tab.findChild(AutoScrollArea)
        user.qtbot.waitUntil(lambda scroller=scroller: scroller.widget().size() == scroller.size())
        # A batch has a column for every result.
        if key == "batch":
            continue
        for table in user.window.current_tab.page_view.tables:
            user.qtbot.waitUntil(lambda table=table: not table.horizontalScrollBar().isVisible())


@pytest.mark.parametrize(("choice", "colors"), [("Light", theme.LIGHT), ("Dark", theme.DARK)])
def test_curve_is_painted_at_axis_coordinates_in_both_themes(user, choice, colors):
    user.click_menu("View", "Theme", choice)
    view = user.open_tab("outage").page_view.charts[1]
    curve = view.item.chart.series[0]
    expected_position = view.item.view.mapViewToScene(QPointF(2.0 + 2.30103 * 50 / 240, curve.y[50]))
    assert (expected_position.toPoint() - get_point_pixel(view, curve, 50)).manhattanLength() <= 1
    image = view.grab().toImage()
    # The four pixels that meet at the rounded point.
    neighbours = [get_point_pixel(view, curve, 50) - QPoint(left, up) for left in (0, 1) for up in (0, 1)]
    assert QColor(colors.series[0]) in [image.pixelColor(pixel) for pixel in neighbours]
    assert image.pixelColor(2, 2) == QColor(colors.paper)


def test_hover_and_arrow_keys_show_readout(user):
    view = user.open_tab("rate").page_view.charts[0]
    optimum = next(series for series in view.item.chart.series if series.mark is Marker.OPTIMUM)
    for offset in (QPoint(3, 3), QPoint()):
        user.qtbot.mouseMove(view.viewport(), get_point_pixel(view, optimum, 0) + offset)
    user.qtbot.waitUntil(view.readout.isVisible)
    assert f"{view.item.chart.y.label}: 265.78 Gbit/s" in view.readout.plain_text
    user.qtbot.keyClick(view, Qt.Key.Key_Down)
    names = [series.name for series in view.item.chart.series]
    next_name = names[names.index(optimum.name) + 1]
    assert "σ = 4 m" in next_name
    assert view.readout.plain_text.splitlines()[0] == next_name


def test_zoom_persists_across_edit_until_reset(user):
    view = user.open_tab("rate").page_view.charts[0]
    user.zoom_in(view)
    user.set_parameter("tx.power", "0.6")
    user.wait_until_idle()
    assert view.item.view.viewRange()[0][0] > 60
    assert view.item.area.rect.contains(view.reset_button.geometry().toRectF())
    user.click(view.reset_button)
    assert view.item.view.viewRange()[0] == [50, 500]


def test_zoom_is_stored_per_session_and_is_not_an_edit(open_window):
    user = open_window()
    view = user.open_tab("rate").page_view.charts[0]
    user.set_parameter("tx.power", "0.6")
    unzoomed_path = user.save_as("Plain")
    user.wait_until_idle()
    user.zoom_in(view)
    zoom = view.item.zoom
    assert (zoom[0][0] > 60, user.window.session_manager.is_modified) == (True, False)
    user.click_menu("Edit", "Undo")
    user.click_menu("Edit", "Redo")
    user.wait_until_idle()
    zoomed_path = user.save_as("Zoomed")
    for path, expected in ((unzoomed_path, None), (zoomed_path, zoom), (unzoomed_path, None)):
        user.window.session_manager.open(path)
        user.wait_until_idle()
        assert view.item.zoom == expected
    user.zoom_in(view)
    assert user.window.close()
    assert open_window().window.current_tab.page_view.charts[0].item.zoom == zoom


def test_session_loads_after_extreme_zoom(user):
    view = user.open_tab("rate").page_view.charts[0]
    for _ in range(80):
        user.zoom_in(view)
    assert not view.grab().isNull()
    assert load_session(user.save_as("Deep")).viewports["rate/average_rate_bps"].zoom == view.item.zoom


def test_short_axis_has_at_least_two_labels():
    assert [tick.label for tick in compute_ticks(Axis(""), 10.03, 10.95, 2).major] == ["10.2", "10.4", "10.6", "10.8"]


def test_ticks_are_accurate_distinct_and_present():
    superscripts = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-")
    for log, low, width in itertools.product((False, True), (-9.3, 0, 4.1), (1e-6, 0.2, 0.95, 1.6, 7, 120)):
        major = compute_ticks(Axis("", log=log), low, low + width, 6).major
        assert 2 <= len(major) == len({label for _, label in major}) <= 8
        for position, label in major:
            if label.startswith("10") and label != label.translate(superscripts):
                label = f"1×{label}"
            value = float(label.replace("×10", "e").translate(superscripts))
            assert value == pytest.approx(10**position if log else position, rel=1e-11, abs=0)
