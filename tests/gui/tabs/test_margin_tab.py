import pytest
from PySide6.QtCore import QPoint, Qt

from oisl_core import analyze_link
from oisl_core.views.summary import format_decibels

LEFT = Qt.MouseButton.LeftButton


def test_dragging_operating_point_sets_range_in_one_undo_step(user, qtbot):
    tab = user.open_tab("margin")
    initial = user.scenario
    view = tab.page_view.charts[0]
    area = view.item.area
    y = round(float(area.map_y_values(analyze_link(initial).margin_db)))
    start, *stops = (QPoint(round(float(area.map_x_values(range_m))), y) for range_m in (1e6, 2e6, 3e6))
    qtbot.mousePress(view.viewport(), LEFT, pos=start)
    for stop in stops:
        qtbot.mouseMove(view.viewport(), stop)
    qtbot.mouseRelease(view.viewport(), LEFT, pos=stops[-1])
    assert user.scenario["link.range"] == pytest.approx(3e6, rel=0.02)
    expected = format_decibels(analyze_link(user.scenario).margin_db - 3)
    qtbot.waitUntil(lambda: tab.details.values["excess_margin_db"].plain_text == expected)
    user.click_menu("Edit", "Undo")
    assert user.scenario == initial
