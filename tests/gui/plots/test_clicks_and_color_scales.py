from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor

from oisl_core.scenario import units as u
from oisl_core.views.components.page import Action, Axis, Chart, Marker, Series
from oisl_core.views.components.tabulate import chart_to_table
from oisl_core.views.components.viewport import Viewport
from oisl_gui.plots.chart_view import ChartView
from oisl_gui.plots.color_bar import build_series_color_bar
from oisl_gui.widgets import theme
from tests.gui.tabs.test_trade_studies import to_pixel

CELLS = Series(
    "Cells",
    np.array([1.0, 2.0, 3.0]),
    np.array([0.0, 1.0, 1.0]),
    Marker.CELLS,
    color_values=np.array([0.0, 0.5, 2.0]),
    point_names=["First", "Second\nrow 1", "Third"],
    click=lambda index: Action(f"cell {index}"),
)
CELL_CHART = Chart(
    "cells",
    "Cells",
    Axis("Column", limits=(0.5, 3.5)),
    Axis("", names=("Top", "Bottom")),
    [CELLS],
    color_scale=Axis("Load", u.FRACTION.get_unit("%"), limits=(0.0, 1.0)),
)


@pytest.fixture
def show_chart(qtbot):
    """Return a function that shows a chart, and returns its view and the labels of the triggered actions."""

    def show(chart):
        view = ChartView()
        qtbot.addWidget(view)
        view.resize(600, 400)
        view.show()
        view.show_chart(chart, Viewport())
        qtbot.waitExposed(view)
        labels = []
        view.action_triggered.connect(lambda action: labels.append(action.label))
        return view, labels

    return show


def click_pixel(qtbot, view, pixel, button=Qt.MouseButton.LeftButton):
    qtbot.mouseClick(view.viewport(), button, pos=pixel)


@pytest.mark.parametrize(
    ("x", "y", "expected"),
    [(1, 0, ["cell 0"]), (2.45, 0.55, ["cell 1"]), (2.55, 1.4, ["cell 2"]), (2, 0.45, []), (1.45, 1, [])],
)
def test_click_triggers_the_cell_that_contains_it(qtbot, show_chart, x, y, expected):
    view, labels = show_chart(CELL_CHART)
    click_pixel(qtbot, view, to_pixel(view, x, y))
    assert labels == expected


def test_point_click_has_priority_over_chart_click_within_its_radius(qtbot, show_chart):
    points = replace(CELLS, mark=Marker.DISC)
    view, labels = show_chart(replace(CELL_CHART, series=[points], click=lambda x, y: Action(f"{x:.0f}, row {y:.0f}")))
    for offset in (QPoint(5, 5), QPoint(12, 0)):
        click_pixel(qtbot, view, to_pixel(view, 2, 1) + offset)
    assert labels == ["cell 1", "2, row 1"]


def test_drag_and_middle_click_trigger_no_action(qtbot, show_chart):
    view, labels = show_chart(CELL_CHART)
    pixel = to_pixel(view, 2, 1)
    click_pixel(qtbot, view, pixel, Qt.MouseButton.MiddleButton)
    qtbot.mousePress(view.viewport(), Qt.MouseButton.LeftButton, pos=pixel)
    qtbot.mouseRelease(view.viewport(), Qt.MouseButton.LeftButton, pos=pixel + QPoint(20, 0))
    assert labels == []


def test_enter_triggers_the_point_that_the_readout_shows(qtbot, show_chart):
    view, labels = show_chart(CELL_CHART)
    qtbot.keyClick(view, Qt.Key.Key_Return)
    assert labels == []
    qtbot.keyClick(view, Qt.Key.Key_Right)
    assert view.readout.plain_text.splitlines() == ["Second", "row 1", "Load: 50 %"]
    qtbot.keyClick(view, Qt.Key.Key_Return)
    assert labels == ["cell 1"]


def test_cursor_is_a_hand_only_over_a_clickable_cell(qtbot, show_chart):
    view, _ = show_chart(CELL_CHART)
    for (x, y), expected in (((3, 1), Qt.CursorShape.PointingHandCursor), ((3, 0), Qt.CursorShape.ArrowCursor)):
        for offset in (QPoint(3, 3), QPoint()):
            qtbot.mouseMove(view.viewport(), to_pixel(view, x, y) + offset)
        qtbot.waitUntil(lambda expected=expected: view.viewport().cursor().shape() == expected)


def test_cells_are_painted_in_the_colors_of_the_scale(show_chart):
    view, _ = show_chart(CELL_CHART)
    image = view.grab().toImage()
    colors = build_series_color_bar(CELL_CHART, view.item.theme).colors
    # The third value is above the scale's upper limit.
    expected = [colors[0], colors[len(colors) // 2], colors[-1], QColor(view.item.theme.paper)]
    positions = [(1.3, 0.3), (2.3, 1.3), (3.3, 1.3), (1.3, 1.3)]
    assert [image.pixelColor(to_pixel(view, x, y)) for x, y in positions] == expected


@pytest.mark.parametrize("colors", [theme.LIGHT, theme.DARK], ids=["light", "dark"])
def test_contrast_with_the_background_rises_with_the_value(colors):
    scale = build_series_color_bar(CELL_CHART, colors).colors
    low, high = (abs(color.lightness() - QColor(colors.paper).lightness()) for color in (scale[0], scale[-1]))
    assert low < high


def test_exported_table_aligns_color_values_and_names_with_their_points():
    marker = Series("Best", np.array([2.0]), np.array([1.0]), Marker.OPTIMUM)
    table = chart_to_table(replace(CELL_CHART, series=[marker, CELLS]))
    columns = {column.label: list(column.values) for column in table.columns}
    assert columns["Load"] == [None, 0.0, 0.5, 2.0]
    assert columns["Point"] == ["", "First", "Second; row 1", "Third"]
