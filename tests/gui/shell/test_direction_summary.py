"""The summary bar and the Budget tab's buttons, for a design with a partner."""

from oisl_core import load_preset


def test_summary_bar_shows_both_directions_and_selects_one(user):
    document, summary_bar = user.window.document, user.window.summary_bar
    session_without_partner = document.session.with_scenario(load_preset("sda-oct-class"))
    document.edit(
        session_without_partner.with_scenario(
            session_without_partner.scenario.replace({"partner.rx.diameter": "30 mm"})
        ),
        "partner",
    )
    user.open_tab("budget")
    directions = summary_bar.direction_summary
    assert (
        "weaker" in directions.remarks["out"][0].plain_text and "weaker" not in directions.remarks["back"][0].plain_text
    )
    assert directions.buttons["out"].isChecked()
    assert directions.status_labels["back"][0].icon.isVisible()

    user.click_checkbox(directions.buttons["back"])
    user.wait_until_idle()
    assert user.scenario["link.direction"] == "back"
    assert summary_bar.values["margin_db"] is directions.values["back"][0]

    actions = user.window.current_tab.page.actions
    user.trigger_action("Balance", actions[0].menu[0].label)
    user.wait_until_idle()
    assert user.scenario["partner.tx.power"] == session_without_partner.scenario["tx.power"] < user.scenario["tx.power"]
    assert directions.values["out"][0].plain_text == directions.values["back"][0].plain_text

    document.edit(session_without_partner, "no partner")
    user.wait_until_idle()
    assert not directions.isVisible() and summary_bar.values["margin_db"].isVisible()


def test_section_buttons_do_not_move_with_partner(user):
    user.window.document.edit_scenario(load_preset("sda-oct-class").replace({"partner.tx.power": 2.0}), "")
    user.window.resize(1340, 700)
    y_positions = set()
    for key in ("budget", "jitter", "requirements", "rate"):
        user.open_tab(key)
        user.qtbot.wait(20)
        y_positions.add(user.window.tab_widget.y())
    assert len(y_positions) == 1
