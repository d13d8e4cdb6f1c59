from PySide6.QtCore import Qt

from oisl_core import check_design, load_session
from oisl_core.studies.review.requirement import parse_table_requirements
from tests.helpers import load_terminal


def get_compliance_column(tab):
    return list(tab.page.tables[0].columns[-1].values)


def open_with_preset(user, name, **changes):
    user.window.document.edit_scenario(load_terminal(name).replace(changes), "")
    return user.open_tab("requirements")


def test_non_compliant_requirement_set_is_corrected_and_saved(user):
    tab = open_with_preset(user, "sda-oct", **{"tx.power": 0.2})
    user.trigger_action("Add a reported set", "SDA OCT standard 3.2, as reported")
    assert get_compliance_column(tab) == ["Compliant", "Non-compliant", "Compliant", "Compliant", "Compliant"]
    assert "compliance" in user.message_text
    user.trigger_action("Corrective actions", "Use a power of 0.3 W")
    assert (set(get_compliance_column(tab)), user.window.summary_bar.values["verdict"].plain_text) == (
        {"Compliant"},
        "Compliant with caveats",
    )
    assert check_design(load_session(user.save_as("A"))).met
    user.click_menu("Edit", "Undo")
    assert user.scenario["tx.power"] == 0.2


def test_requirement_is_built_from_menus_and_bad_value_is_kept(user):
    tab = open_with_preset(user, "sda-oct")

    def fill_dialog(dialog):
        for _ in range(3):
            user.press_button(dialog, "Add a requirement")
        first, second, third = dialog.rows
        user.click(second.remove_button)
        user.select_item(first.result, "mean_irradiance_w_m2")
        user.qtbot.keyClicks(first.name, "<b>=R1")
        user.qtbot.keyClicks(first.range, "20000")
        user.select_item(third.result, "route.latency")
        assert not third.range.isEnabled()
        user.click(third.remove_button)
        user.type_into(first.bound, "25 km")
        assert (dialog.isVisible(), first.bound.text(), "length" in dialog.error_label.plain_text) == (
            True,
            "25 km",
            True,
        )
        user.type_into(first.bound, "25")

    with user.answer_dialogs(fill_dialog):
        user.trigger_action("Edit the requirements")
    user.wait_until_idle()
    (requirement,) = parse_table_requirements(user.scenario)
    assert (requirement.name, requirement.field.name, requirement.bound, requirement.range_m) == (
        "<b>=R1",
        "mean_irradiance_w_m2",
        25e-6,
        2e7,
    )
    assert get_compliance_column(tab) == ["Compliant", "Non-compliant"]


def test_new_requirement_applies_to_all_planned_links(user):
    open_with_preset(user, "sda-oct", **{"orbit.topology": "grid"})

    def fill_dialog(dialog):
        user.press_button(dialog, "Add a requirement")
        user.type_into(dialog.rows[0].bound, "2 Gbit/s")

    with user.answer_dialogs(fill_dialog):
        user.trigger_action("Edit the requirements")
    (requirement,) = parse_table_requirements(user.scenario)
    assert (requirement.field.name, requirement.bound) == ("envelope.min_rate", 2e9)


def test_accepting_unedited_dialog_changes_nothing(user):
    rows = [{"requirement": "fade_rate <= 1/h", "range": 1234.5678e3}, {"requirement": "RATE>=2G"}]
    open_with_preset(user, "sda-oct", **{"review.requirements": rows})
    before = user.scenario
    with user.answer_dialogs("OK"):
        user.click(user.get_editor("review.requirements").button)
    with user.answer_dialogs(lambda dialog: user.qtbot.keyClick(dialog, Qt.Key.Key_Escape)):
        user.trigger_action("Edit the requirements")
    assert user.scenario is before


def test_list_is_loaded_from_spreadsheet(user, tmp_path):
    (tmp_path / "list.csv").write_text("Name;Requirement\nR-1;margin >= 20 dB\n")
    tab = open_with_preset(user, "sda-oct")
    with user.answer_dialogs("Load a file", tmp_path / "list.csv", "Load"):
        user.trigger_action("Edit the requirements")
    user.wait_until_idle()
    assert get_compliance_column(tab) == ["Compliant", "Non-compliant"]


def test_deadline_and_acquisition_limit_become_requirements_on_request(user):
    open_with_preset(user, "sda-oct", **{"orbit.duration": 0, "relay.deadline": "500 s"})
    for key, label in (("route", "Require 500 s"), ("acquisition", "Require 100 s")):
        user.open_tab(key)
        user.trigger_action(label)
        assert user.window.current_tab.view.key == "requirements"
    assert [(requirement.field.name, requirement.bound) for requirement in parse_table_requirements(user.scenario)] == [
        ("route.latency", 500),
        ("mean_acquisition_s", 100),
    ]
    assert not any(action.label.startswith("Require") for action in user.open_tab("relay").page.actions)


def test_corrective_actions_scroll_before_requirements(user):
    rows = [{"requirement": f"mean_irradiance >= {hundreds}00 uW/m2"} for hundreds in range(1, 8)]
    user.window.resize(1340, 900)
    page = open_with_preset(user, "sda-oct-class", **{"review.requirements": rows}).page_view
    requirements, corrective_actions = page.tables
    spare_height = page.height() - requirements.natural_height - corrective_actions.natural_height
    user.window.resize(1340, user.window.height() - spare_height - 2 * corrective_actions.rowHeight(0))
    user.qtbot.waitUntil(lambda: corrective_actions.verticalScrollBar().maximum() > 0)
    assert requirements.verticalScrollBar().maximum() == 0


def test_overloaded_grid_is_non_compliant_until_power_is_reduced(user):
    grid = {"orbit.topology": "grid", "orbit.planes": 12, "orbit.per_plane": 12, "orbit.duration": "30 min"}
    tab = open_with_preset(user, "sda-oct-class", **grid, **{"rx.overload": "-35 dBm"})
    assert get_compliance_column(tab) == ["Compliant", "Non-compliant", "Compliant"]
    action = check_design(user.scenario).requirements[1].corrective_actions[0]
    user.trigger_action("Corrective actions", f"Use {action.text}")
    assert get_compliance_column(tab) == ["Compliant", "Compliant", "Compliant"]
    assert user.scenario["tx.power"] == action.changes["tx.power"] < 2.5


def test_envelope_result_is_required_from_menu_and_limit_is_widened(user):
    grid = {"orbit.topology": "grid", "orbit.planes": 12, "orbit.per_plane": 12, "orbit.duration": "30 min"}
    tab = open_with_preset(user, "sda-oct", **grid, **{"orbit.max_range": "3000 km"})

    def fill_dialog(dialog):
        user.press_button(dialog, "Add a requirement")
        user.select_item(dialog.rows[0].result, "envelope.max_slew")
        user.type_into(dialog.rows[0].bound, "2 deg/s")

    with user.answer_dialogs(fill_dialog):
        user.trigger_action("Edit the requirements")
    user.wait_until_idle()
    assert get_compliance_column(tab) == ["Non-compliant", "Compliant"]
    # An in-plane link is a chord of 30° at a radius of 6928 km, which is 3586 km.
    user.trigger_action("Corrective actions", "Use a range limit of 3590 km")
    assert get_compliance_column(tab) == ["Compliant", "Compliant"]
