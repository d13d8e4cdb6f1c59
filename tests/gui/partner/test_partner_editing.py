"""The parameter panel's rows with the partner terminal selected."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from oisl_core import load_preset
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.studies.link.analysis import Link
from oisl_core.views.components.page import Action
from oisl_core.views.summary import format_derived_values
from oisl_gui.panels.grid_model import GridModel
from oisl_gui.partner.comparison_button import DIFFERENT_SYMBOL, EQUAL_SYMBOL, INHERITED_SYMBOL
from tools.fuzz.samples import INPUTS

CTRL = Qt.KeyboardModifier.ControlModifier


def toggle_inheritance(user, key):
    user.get_editor(key)
    user.click(user.get_row(key).comparison_button)
    menu = QApplication.activePopupWidget()
    user.click(menu, menu.actionGeometry(menu.actions()[-1]).center())
    user.window.activateWindow()
    user.qtbot.waitUntil(user.window.isActiveWindow)


def test_value_is_edited_marked_and_reset_for_one_terminal_only(user_with_partner):
    panel, row, before = (
        user_with_partner.window.panel,
        user_with_partner.get_row("tx.power"),
        user_with_partner.window.document.session,
    )
    user_with_partner.set_parameter("partner.tx.power", "4 W")
    assert user_with_partner.scenario.find_differing_keys(before.scenario) == ["partner.tx.power"]
    assert (row.reset_button.isVisible(), "SDA OCT" in row.reset_button.toolTip()) == (True, True)
    user_with_partner.click(panel.partner_bar.local_button)
    assert (row.editor.entry.text(), row.reset_button.isVisible()) == ("0.2", False)
    user_with_partner.click(panel.partner_bar.partner_button)
    user_with_partner.click(row.reset_button)
    assert user_with_partner.scenario["partner.tx.power"] == 2.5
    assert before.sources["partner.tx.power"] in panel.help.plain_text


def test_undo_selects_changed_terminal(user_with_partner):
    user_with_partner.set_parameter("partner.tx.power", "4 W")
    user_with_partner.set_parameter("tx.power", "1 W")
    is_partner_selected = []
    for _ in range(2):
        user_with_partner.press_key(Qt.Key.Key_Z, CTRL)
        is_partner_selected.append(user_with_partner.window.panel.partner_bar.partner_button.isChecked())
    assert is_partner_selected == [False, True]


def test_pending_input_applies_to_its_own_terminal(user_with_partner):
    user_with_partner.set_parameter("tx.power", "2.5 W")
    entry = user_with_partner.get_editor("partner.tx.power").entry
    user_with_partner.type_into(entry, "-1")
    user_with_partner.press_key(Qt.Key.Key_T, CTRL)
    assert (entry.text(), user_with_partner.get_row("tx.power").error_label.plain_text) == ("2.5", "")
    entry.selectAll()
    user_with_partner.qtbot.keyClicks(entry, "3")
    user_with_partner.press_key(Qt.Key.Key_T, CTRL)
    assert (user_with_partner.scenario["tx.power"], user_with_partner.scenario["partner.tx.power"], entry.text()) == (
        3,
        2.5,
        "2.5",
    )


def test_inheritance_can_be_enabled_and_disabled(user_with_partner):
    button = user_with_partner.get_row("tx.power").comparison_button
    assert [
        user_with_partner.get_row(key).comparison_button.text() for key in ("tx.power", "pointing.law", "link.range")
    ] == [
        DIFFERENT_SYMBOL,
        EQUAL_SYMBOL,
        "",
    ]
    toggle_inheritance(user_with_partner, "partner.tx.power")
    user_with_partner.set_parameter("tx.power", "1 W")
    assert (user_with_partner.scenario["partner.tx.power"], button.text()) == (1, INHERITED_SYMBOL)
    toggle_inheritance(user_with_partner, "partner.tx.power")
    user_with_partner.set_parameter("tx.power", "2 W")
    assert (user_with_partner.scenario["partner.tx.power"], button.text()) == (1, DIFFERENT_SYMBOL)
    user_with_partner.set_parameter("partner.tx.wavelength", "same")
    assert user_with_partner.scenario.is_inherited("partner.tx.frequency")


def test_rows_and_search_use_selected_terminal_choices(user_with_partner):
    panel = user_with_partner.window.panel
    user_with_partner.type_into(panel.search, "noise figure")
    assert user_with_partner.get_row("rx.noise_figure").isVisible()
    user_with_partner.click(panel.partner_bar.local_button)
    assert (
        user_with_partner.get_row("rx.noise_figure").isVisible(),
        user_with_partner.get_row("rx.model").isVisible(),
    ) == (
        False,
        True,
    )
    user_with_partner.select_option("partner.rx.model", "paper")
    assert (user_with_partner.scenario["rx.model"], user_with_partner.scenario["partner.rx.model"]) == (
        "datasheet",
        "paper",
    )


def test_derived_values_describe_selected_terminal_in_both_directions(user_with_partner):
    panel = user_with_partner.window.panel
    terminals = {panel.partner_bar.local_button: "click-bc-class", panel.partner_bar.partner_button: "sda-oct-class"}
    for direction in ("out", "back"):
        user_with_partner.select_option("link.direction", direction)
        user_with_partner.wait_until_idle()
        for button, name in terminals.items():
            user_with_partner.click(button)
            preset_scenario = load_preset(name)
            assert panel.derived_labels["tx"].plain_text == format_derived_values(Link(preset_scenario))["tx"]
            assert any(
                f"“{mode}”" in panel.derived_labels["rx"].plain_text
                for mode in preset_scenario["rx.modes"].columns["name"]
            )


def test_parameter_active_only_in_opposite_direction_has_tooltip(user_with_partner):
    def get_inactive_keys():
        tooltips = {
            key: user_with_partner.get_row(key).label.toolTip() for key in ("tx.power", "rx.model", "link.range")
        }
        return [key for key, tooltip in tooltips.items() if "opposite direction" in tooltip]

    assert get_inactive_keys() == ["tx.power"]
    user_with_partner.select_option("link.direction", "back")
    assert get_inactive_keys() == ["rx.model"]
    user_with_partner.click(user_with_partner.window.panel.partner_bar.local_button)
    assert get_inactive_keys() == ["tx.power"]


def test_search_finds_direction_on_tab_that_ignores_it(user_with_partner):
    user_with_partner.open_tab("relay")
    assert not user_with_partner.get_row("link.direction").isVisible()
    user_with_partner.qtbot.keyClicks(user_with_partner.window.panel.search, "direction")
    assert user_with_partner.get_row("link.direction").isVisible()


def test_partner_table_inherits_from_partner_receiver(user_with_partner):
    def remove_first_row(dialog):
        assert dialog.model.cells == reference_model.cells
        first_rows = [
            [model.index(0, column).data() for column in range(model.columnCount())]
            for model in (dialog.model, reference_model)
        ]
        assert first_rows[0] == first_rows[1]
        dialog.grid.selectRow(0)
        user_with_partner.press_button(dialog, "Remove rows")
        user_with_partner.press_button(dialog, "OK")

    large = load_preset("sda-oct-class").replace({"tx.frequency": user_with_partner.scenario["tx.frequency"]})
    reference_model = GridModel(PARAMETERS["rx.modes"], large, user_with_partner.window)
    with user_with_partner.answer_dialogs(remove_first_row):
        user_with_partner.click(user_with_partner.get_editor("partner.rx.modes").button)
    assert (len(user_with_partner.scenario["rx.modes"]), len(user_with_partner.scenario["partner.rx.modes"])) == (6, 4)


def test_imported_files_go_to_selected_terminal(user_with_partner, tmp_path):
    (spectrum := tmp_path / "bench.csv").write_text("frequency [Hz],psd [urad^2/Hz]\n1,1\n10,0.1\n100,0.001\n")
    before = user_with_partner.scenario
    with user_with_partner.answer_dialogs(spectrum, "Load", "After tracking") as texts:
        user_with_partner.click_menu("File", "Load a vibration")
    assert all(
        "for the partner" in text for text in (*texts[:2], user_with_partner.window.message_pane.get_text("notice"))
    )
    assert (
        user_with_partner.scenario["partner.pointing.law"],
        user_with_partner.scenario["partner.tracking.loop"],
    ) == ("spectrum", "off")
    with user_with_partner.answer_dialogs(INPUTS / "jitter-pitch-yaw.csv", "Load"):
        user_with_partner.select_option("partner.pointing.law", "record")
    assert user_with_partner.scenario["partner.pointing.law"] == "record"
    assert all(key.startswith("partner.") for key in user_with_partner.scenario.find_differing_keys(before))


def test_page_action_applies_to_partner(user_with_partner):
    panel = user_with_partner.window.panel
    user_with_partner.click(panel.partner_bar.local_button)
    before = user_with_partner.scenario
    user_with_partner.window.page_actions.dispatch_action("budget", Action("Use it", {"partner.tx.power": "1 W"}))
    assert (user_with_partner.scenario.find_differing_keys(before), panel.terminal_selector.is_partner) == (
        ["partner.tx.power"],
        True,
    )
    user_with_partner.click(panel.partner_bar.local_button)
    user_with_partner.window.page_actions.dispatch_action(
        "budget", Action("Show", command="reveal", subject="partner.tx.efficiency")
    )
    assert user_with_partner.get_row("tx.efficiency").editor.entry.hasFocus()
    assert user_with_partner.get_row("tx.efficiency").parameter.key == "partner.tx.efficiency"
