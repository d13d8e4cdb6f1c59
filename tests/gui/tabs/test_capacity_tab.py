import pytest
from PySide6.QtWidgets import QApplication

from tests.capacity_ring import RING_SETTINGS
from tests.gui.panels.test_grid import paste_text
from tests.gui.tabs.test_trade_studies import to_pixel


@pytest.fixture
def tab(user):
    user.window.resize(1366, 740)
    user.window.document.edit_scenario(user.scenario.replace(RING_SETTINGS), "ring")
    yield user.open_tab("capacity")
    QApplication.clipboard().clear()


def get_capacity_text(user):
    user.wait_until_idle()
    return user.window.summary_bar.values["capacity_bps"].plain_text


def click_last_point(user, view, series_name):
    """Click the rightmost point of a series, and return its name."""
    series = next(series for series in view.item.chart.series if series.name == series_name)
    index = series.x.argmax()
    user.click(view.viewport(), to_pixel(view, series.x[index], series.y[index]))
    return series.point_names[index]


def test_click_on_a_satellite_fails_and_restores_it(user, tab):
    assert get_capacity_text(user) == "40 Gbit/s"
    assert (user.window.width(), user.window.height()) == (1366, 740)
    assert list(user.window.summary_bar.values) == [metric.key for metric in tab.page.metrics]
    globe = tab.page_view.charts[0]
    # A satellite on the limb is midway between the stations, so its failure cuts one of the two paths.
    name = click_last_point(user, globe, "Satellites")
    assert get_capacity_text(user) == "20 Gbit/s"
    assert [f"Satellite {row['satellite']}" for row in user.scenario["orbit.failed"]] == [name]
    assert click_last_point(user, globe, "Failed") == name
    assert (get_capacity_text(user), user.scenario["orbit.failed"]) == ("40 Gbit/s", None)
    user.click_menu("Edit", "Undo")
    assert get_capacity_text(user) == "20 Gbit/s"
    user.trigger_action("Restore all satellites")
    assert (get_capacity_text(user), user.scenario["orbit.failed"]) == ("40 Gbit/s", None)


def test_demands_are_pasted_and_loaded_from_the_tab(user, tab, tmp_path):
    def paste_demand(dialog):
        paste_text(user, dialog, "East\tWest\n")
        user.press_button(dialog, "OK")

    with user.answer_dialogs(paste_demand):
        user.trigger_action("Demands", "Edit the demands…")
    assert get_capacity_text(user) == "20 Gbit/s"
    path = tmp_path / "demands.csv"
    path.write_text("from,to,weight\nEast,West,2\nWest,East,1\n")
    with user.answer_dialogs(path, "Load"):
        user.trigger_action("Demands", "Load demands…")
    assert get_capacity_text(user) == "30 Gbit/s"
