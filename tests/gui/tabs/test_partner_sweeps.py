"""The tabs' lists and buttons, with a partner and with tolerances."""

import numpy as np

from oisl_core import analyze_link
from oisl_core.views.components.page import Marker
from tests.helpers import approx_relative


def apply_changes(user, changes):
    document = user.window.document
    document.edit(document.session.with_scenario(document.scenario.replace(changes)), "test")
    user.wait_until_idle()


def is_offered(menu, data):
    return not menu.view().isRowHidden(menu.findData(data))


def test_lists_follow_partner_and_tolerances(user):
    tab = user.open_tab("solve")
    keys, results = tab.controls.editors["span"].menu, tab.controls.editors["goal"].result

    def get_offered_flags():
        names = ("two_way_margin_db", "closing_probability")
        return [is_offered(keys, "partner.tx.power"), *(is_offered(results, name) for name in names)]

    assert get_offered_flags() == [False, False, False]
    apply_changes(user, {"partner.rx.radius": 0.2, "tx.power": 5})
    assert get_offered_flags() == [True, True, False]
    user.select_item(keys, "partner.tx.power")
    user.select_item(results, "two_way_margin_db")
    user.trigger_action("Use")
    assert analyze_link(user.scenario).two_way_margin_db == approx_relative(3, 1e-6)
    apply_changes(user, {"partner.rx.radius": "same", "partner.tx.power": "same"})
    assert get_offered_flags() == [True, True, False]
    assert not is_offered(keys, "partner.rx.radius")
    assert "no partner" in user.message_text
    apply_changes(user, {"link.tolerances": [{"parameter": "tx.power", "low": "-1 dB", "high": "+1 dB"}]})
    assert is_offered(results, "closing_probability")


def test_default_axis_follows_direction_and_custom_axis_offers_switch(user):
    tab = user.open_tab("rate")
    assert not tab.controls.editors["shading"].isVisible()
    apply_changes(user, {"partner.tx.frequency": 190e12, "link.direction": "back"})
    assert tab.controls.x_axis.menu.currentData() == "partner.tx.frequency"
    user.click_checkbox(tab.controls.editors["log_y"].box)
    apply_changes(user, {"link.direction": "out"})
    assert tab.controls.x_axis.menu.currentData() == "tx.frequency"
    user.select_item(tab.controls.x_axis.menu, "partner.tx.power")
    user.trigger_action("Vary the local power instead")
    assert tab.settings.curves.x.key == "tx.power"
    assert np.ptp(next(series.y for series in tab.page.charts[0].series if series.mark is Marker.BOLD)) > 0
