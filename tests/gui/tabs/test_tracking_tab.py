from oisl_core import analyze_link
from oisl_core.scenario.tracking import has_quadrant_sensor, uses_tracking_sensor
from oisl_core.views.summary import format_decibels


def test_quadrant_action_with_partner_then_loss_of_lock(user):
    user.window.resize(1366, 740)
    user.add_partner()
    tab = user.open_tab("tracking")
    assert not uses_tracking_sensor(user.scenario)
    user.trigger_action("Use a quadrant detector")
    assert has_quadrant_sensor(user.scenario)
    assert has_quadrant_sensor(user.scenario, partner=True)
    tracking_margin_db = analyze_link(user.scenario).tracking_margin_db
    assert user.window.summary_bar.values["tracking_margin_db"].plain_text == format_decibels(tracking_margin_db)
    assert (user.window.width(), user.window.height()) == (1366, 740)
    assert [chart.isVisible() for chart in tab.page_view.charts] == [True] * 3
    assert tab.page_view.tables[0].verticalScrollBar().maximum() == 0

    user.set_parameter("tracking.nep", "1000000 pW/√Hz")
    user.open_tab("budget")
    assert analyze_link(user.scenario).tracking_margin_db < 0
    assert "dB" not in user.window.summary_bar.values["margin_db"].plain_text
    user.trigger_action("Open the Tracking tab")
    user.trigger_action("Use the best tap")
    assert analyze_link(user.scenario).tracking_margin_db >= 0
