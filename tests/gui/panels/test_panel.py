import pytest
from PySide6.QtCore import Qt

from oisl_core.files.sessions.presets import find_preset
from oisl_core.files.sessions.session_format import load_session
from oisl_core.scenario.parameters import PARAMETERS


def get_visible_keys(user):
    rows = user.window.panel.rows
    visible_keys = [key for key, row in rows.items() if row.isVisible()]
    return sorted(visible_keys, key=lambda key: rows[key].mapTo(user.window, rows[key].rect().topLeft()).y())


def test_panel_shows_groups_of_current_tab(user):
    assert "relay.deadline" not in get_visible_keys(user)
    user.open_tab("relay")
    user.qtbot.wait(20)
    assert (get_visible_keys(user)[0], "orbit.from" in get_visible_keys(user)) == ("relay.distance", False)
    user.click(user.window.panel.other_section.heading)
    assert "orbit.from" in get_visible_keys(user)


def test_route_tab_shows_relay_chain_parameters_only_in_search(user):
    user.open_tab("route")
    assert {"relay.distance", "relay.deadline"} <= set(get_visible_keys(user))
    user.set_parameter("orbit.to", "30")
    assert not {"relay.distance", "relay.altitude", "relay.optimize"} & set(get_visible_keys(user))
    user.type_into(user.window.panel.search, "relay altitude")
    assert get_visible_keys(user) == ["relay.altitude"]


@pytest.mark.parametrize("query", ["ageing", "aging", "end of life", "EOL"])
def test_search_for_ageing_finds_named_losses(user, query):
    user.type_into(user.window.panel.search, query)
    assert "link.losses" in get_visible_keys(user)


def test_search_finds_collapsed_parameters_and_explains_inactive_ones(user):
    panel, before = user.window.panel, set(get_visible_keys(user))
    user.press_key(Qt.Key.Key_F, Qt.KeyboardModifier.ControlModifier)
    user.qtbot.keyClicks(panel.search, "GRAZING")
    assert get_visible_keys(user) == ["relay.grazing_height"]
    user.type_into(panel.search, "noise figure")
    assert get_visible_keys(user) == ["rx.model"]
    match_row = panel.hidden_matches.rows[0]
    assert PARAMETERS["rx.noise_figure"].label in match_row.title.plain_text
    assert PARAMETERS["rx.model"].label in match_row.reason.plain_text
    user.type_into(panel.search, "zzz")
    assert get_visible_keys(user) == []
    assert (panel.status_label.isVisible(), match_row.isVisible()) == (True, False)
    panel.search.clear()
    assert set(get_visible_keys(user)) == before


def test_value_differing_from_preset_is_marked_and_can_be_reset(user, config):
    user.window.use_preset(find_preset(config, "sda-oct-class"))
    assert not [key for key, row in user.window.panel.rows.items() if row.reset_button.isVisible()]
    assert find_preset(config, "sda-oct-class").title in user.window.panel.status_label.plain_text
    user.set_parameter("tx.power", "4")
    assert load_session(user.save_as("A")).is_user_modified("tx.power")
    reset_button = user.window.panel.rows["tx.power"].reset_button
    assert "SDA OCT" in reset_button.toolTip()
    user.click(reset_button)
    assert (user.scenario["tx.power"], reset_button.isVisible()) == (2.5, False)
    assert user.window.document.session.sources["tx.power"].startswith("Reported")
