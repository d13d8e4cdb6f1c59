from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt

from oisl_core.scenario import units as u
from oisl_core.views.components.page import Action, Axis, Chart, Marker, Page, Series, build_point_series
from oisl_core.views.components.viewport import Viewport
from oisl_gui.tabs.page_view import PageView
from tests.gui.user import User

LEFT = Qt.MouseButton.LeftButton
TIMES_S = np.arange(101.0)
TIME_AXIS = Axis("Time", u.TIME.get_unit("s"), limits=(0.0, 100.0))
STACKED_PAGE = Page(
    "",
    [
        Chart("square", "", TIME_AXIS, Axis("Square"), [Series("Square", TIMES_S, 10 * TIMES_S**2)]),
        Chart("line", "", TIME_AXIS, Axis("Line"), [Series("Line", TIMES_S, TIMES_S / 100)], height_weight=2.0),
        Chart(
            "timeline",
            "",
            TIME_AXIS,
            Axis("", names=("Contact", "Occultation by the Earth")),
            [
                Series("Contact", np.array([0.0, 20, 35, 45, 90, 100]), np.zeros(6), Marker.SPAN),
                Series("Occultation by the Earth", np.array([20.0, 35, 45, 90]), np.ones(4), Marker.SPAN),
            ],
        ),
    ],
    stacked=True,
)


def build_draggable_page(x, y, max_y=10.0, unit="m"):
    point = replace(
        build_point_series("Operating point", x, y, Marker.OPERATING), drag=lambda x, y: Action("", {"x": x, "y": y})
    )
    curve = Series("Curve", np.array([1.0, 1000.0]), np.array([0.0, max_y]))
    axes = Axis("x", log=True, limits=(1.0, 1000.0)), Axis("y", u.LENGTH.get_unit(unit))
    return Page("", [Chart("chart", "", *axes, [curve, point])])


def show_page(page_view, page):
    page_view.show_page(page, lambda _: Viewport())


@pytest.fixture
def page_view(qtbot):
    view = PageView()
    qtbot.addWidget(view)
    view.resize(700, 600)
    view.show()
    qtbot.waitExposed(view)
    return view


def record_drag_signals(page_view):
    events = []
    page_view.drag_started.connect(lambda: events.append("started"))
    page_view.drag_moved.connect(lambda action: events.append(action.changes))
    page_view.drag_finished.connect(lambda: events.append("finished"))
    page_view.drag_cancelled.connect(lambda: events.append("cancelled"))
    return events


def get_pixel(view, x, y):
    area = view.item.area
    return QPoint(round(float(area.map_x_values(x))), round(float(area.map_y_values(y))))


def start_drag(qtbot, page_view):
    """Show a page whose point is at (10, 2), and drag that point to (100, 6). Return the chart view."""
    show_page(page_view, build_draggable_page(10.0, 2.0))
    view = page_view.charts[0]
    qtbot.waitUntil(lambda: view.width() == page_view.width())
    qtbot.mousePress(view.viewport(), LEFT, pos=get_pixel(view, 10, 2) + QPoint(5, 5))
    qtbot.mouseMove(view.viewport(), get_pixel(view, 100, 6) + QPoint(5, 5))
    return view


def test_drag_emits_si_values_and_freezes_axes_until_release(qtbot, page_view):
    events = record_drag_signals(page_view)
    view = start_drag(qtbot, page_view)
    assert events == ["started", pytest.approx({"x": 100, "y": 6}, rel=0.02)]
    pixel = get_pixel(view, 100, 6)
    show_page(page_view, build_draggable_page(100.0, 6.0, max_y=5000.0, unit="km"))
    assert get_pixel(view, 100, 6) == pixel
    assert view.item.chart.series[1].x == [100]
    qtbot.mouseMove(view.viewport(), QPoint(view.width() + 50, pixel.y() + 5))
    assert events[-1] == pytest.approx({"x": 1000, "y": 6}, rel=0.02)
    qtbot.mouseRelease(view.viewport(), LEFT, pos=pixel)
    assert events[-1] == "finished"
    assert view.item.zoom is None
    assert view.item.view.viewRange()[1][1] == pytest.approx(5.2)


def test_escape_cancels_drag(qtbot, page_view):
    events = record_drag_signals(page_view)
    view = start_drag(qtbot, page_view)
    qtbot.keyClick(view, Qt.Key.Key_Escape)
    for x in (30, 20):
        qtbot.mouseMove(view.viewport(), get_pixel(view, x, 3))
    qtbot.mouseRelease(view.viewport(), LEFT, pos=get_pixel(view, 20, 3))
    assert (events[2:], view.item.zoom) == (["cancelled"], None)


def test_click_on_draggable_point_emits_nothing(qtbot, page_view):
    events = record_drag_signals(page_view)
    show_page(page_view, build_draggable_page(10.0, 2.0))
    view = page_view.charts[0]
    qtbot.mouseClick(view.viewport(), LEFT, pos=get_pixel(view, 10, 2))
    assert events == []


def show_stack(qtbot, page_view):
    show_page(page_view, STACKED_PAGE)
    qtbot.waitUntil(lambda: page_view.charts[1].height() > 1.5 * page_view.charts[0].height())
    return page_view.charts


def test_stacked_plots_are_aligned_and_weighted(qtbot, page_view):
    views = show_stack(qtbot, page_view)
    for width in (700, 520):
        page_view.resize(width, 600)
        qtbot.waitUntil(lambda width=width: all(view.width() == width for view in views))
        rects = [view.item.area.rect for view in views]
        assert [(rect.left(), rect.right()) for rect in rects] == [
            pytest.approx((rects[2].left(), rects[2].right()))
        ] * 3
        assert [rect.height() / rects[0].height() for rect in rects] == pytest.approx([1, 2, 1], rel=0.05)
    show_page(page_view, replace(STACKED_PAGE, stacked=False))
    assert views[0].item.area.rect.left() < views[2].item.area.rect.left()


@pytest.mark.parametrize(("time_s", "expected_row"), [(40, "Contact"), (60, "Occultation by the Earth")])
def test_cursor_reads_every_stacked_chart(qtbot, page_view, time_s, expected_row):
    views = show_stack(qtbot, page_view)
    for offset in (QPoint(0, 3), QPoint()):
        qtbot.mouseMove(views[1].viewport(), get_pixel(views[1], time_s, 0.9) + offset)
    qtbot.waitUntil(views[0].readout.isVisible)
    expected = [f"Square: {10 * time_s**2}", f"Time: {time_s} s\nLine: {time_s / 100}", expected_row]
    assert [view.readout.plain_text for view in views] == expected
    assert len({view.overlay.cursor_line.x() for view in views}) == 1


def test_stacked_charts_share_x_zoom_and_reset(qtbot, page_view):
    views = show_stack(qtbot, page_view)
    y_ranges = [view.item.view.viewRange()[1] for view in views]
    for view in views[:2]:
        # pyqtgraph updates its transform when it paints.
        view.grab()
        User.zoom_in(None, view)
        x_range = view.item.view.viewRange()[0]
        assert 0 < x_range[0] < x_range[1] < 100
        assert [other.item.view.viewRange() for other in views] == [[x_range, y_range] for y_range in y_ranges]
    assert views[2].item.effective_zoom[0] == tuple(x_range)
    qtbot.mouseClick(views[0].reset_button, LEFT)
    assert [view.item.view.viewRange()[0] for view in views] == [[0, 100]] * 3


def test_drag_in_window_is_one_undo_step_and_escape_reverts(user):
    view = user.open_tab("margin").page_view.charts[0]
    history = user.window.document.history

    def drag_to(*ranges_m):
        (point,) = (series for series in view.item.chart.series if series.drag)
        user.qtbot.mousePress(view.viewport(), LEFT, pos=get_pixel(view, point.x[0], point.y[0]))
        for range_m in ranges_m:
            user.qtbot.mouseMove(view.viewport(), get_pixel(view, range_m, point.y[0]))
            user.wait_until_idle()
            assert user.scenario["link.range"] == pytest.approx(range_m, rel=0.02)
            assert [series.x[0] for series in view.item.chart.series if series.drag] == [user.scenario["link.range"]]

    initial_scenario, initial_count = user.scenario, history.count()
    drag_to(2e6, 3e6)
    user.qtbot.keyClick(view, Qt.Key.Key_Escape)
    user.qtbot.mouseRelease(view.viewport(), LEFT)
    user.wait_until_idle()
    assert (user.scenario, history.count()) == (initial_scenario, initial_count)
    drag_to(2e6, 3e6, 4e6)
    user.qtbot.mouseRelease(view.viewport(), LEFT)
    assert history.count() == initial_count + 1
    history.undo()
    assert user.scenario == initial_scenario
