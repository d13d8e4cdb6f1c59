import pytest

from oisl_core import compute_sun_outages
from tests.gui.tabs.test_trade_studies import to_pixel


def test_click_on_a_date_moves_the_start_in_one_undo_step(user):
    user.window.resize(1366, 740)
    user.set_parameter("orbit.to", "P1-S2")
    tab = user.open_tab("sun")
    before = user.scenario
    result = compute_sun_outages(before)
    assert user.window.summary_bar.values["worst_date"].plain_text == result.worst_date
    assert list(user.window.summary_bar.values) == [metric.key for metric in tab.page.metrics]
    assert (user.window.width(), user.window.height()) == (1366, 740)
    # Near the corner of the cell of a date with no outage.
    view = tab.page_view.charts[0]
    user.click(view.viewport(), to_pixel(view, 17.4, 2.3))
    assert (user.scenario["orbit.start"], user.scenario["orbit.from"]) == ("2026-03-17T00:00:00Z", "P1-S1 (1)")
    user.click_menu("Edit", "Undo")
    assert user.scenario == before
    user.trigger_action("Start on the worst date")
    assert user.scenario["orbit.start"] == f"{result.worst_date}T00:00:00Z"
    assert compute_sun_outages(user.scenario).days[0].outage_fraction == pytest.approx(result.worst_day_fraction, 1e-4)


def test_actions_turn_the_exclusion_on_and_start_a_long_search(user, monkeypatch):
    monkeypatch.setattr("oisl_core.views.constellation.sun._MAX_AUTOMATIC_COST", 0)
    user.set_parameter("orbit.to", "P1-S3")
    user.set_parameter("orbit.sun_exclusion", "off")
    tab = user.open_tab("sun")
    assert tab.page.charts[0].notice
    user.trigger_action("Use a Sun exclusion of 2 deg")
    assert tab.page.charts[0].notice
    user.trigger_action("Start the search")
    assert sum(series.x.size for series in tab.page.charts[0].series[:-1]) == 366
