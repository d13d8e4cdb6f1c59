"""Adding, replacing, swapping and removing the partner, and its interaction with presets, pins and sessions."""

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent

from oisl_core import Scenario, load_preset
from oisl_core.files.sessions.presets import find_preset
from oisl_core.files.sessions.session_format import load_session, save_session
from oisl_core.scenario.parameters import PARTNER_KEYS
from oisl_core.views.components.page import Action
from oisl_core.views.session import Session
from oisl_gui.shell.window import MainWindow
from oisl_gui.startup import launch
from oisl_gui.startup.application import open_initial_session
from tests.gui.user import User


def get_tx_powers(user):
    return user.scenario["tx.power"], user.scenario["partner.tx.power"]


def get_terminal_names(user):
    bar = user.window.panel.partner_bar
    return bar.local_button.name, bar.partner_button.name


@pytest.fixture
def vendor_file(tmp_path):
    changes = {"tx.power": 7, "link.range": 5e6, "link.losses": [{"name": "Radome", "loss": "1 dB"}]}
    save_session(tmp_path / "vendor.oisl", Session(Scenario().replace(changes)))
    return tmp_path / "vendor.oisl"


def test_only_add_button_is_shown_without_partner(user):
    panel = user.window.panel
    assert (panel.partner_button.isVisible(), panel.partner_bar) == (True, None)
    assert not [row for row in panel.rows.values() if row.comparison_button]
    user.add_partner()
    assert (panel.partner_button.isVisible(), panel.partner_bar.isVisible()) == (False, True)
    user.set_parameter("tx.power", "3 W")
    assert get_tx_powers(user) == (3, Scenario()["tx.power"])
    user.click_menu("Edit", "Partner", "Remove")
    assert (panel.partner_button.isVisible(), panel.partner_bar.isVisible()) == (True, False)
    assert not [row for row in panel.rows.values() if row.comparison_button and row.comparison_button.isVisible()]


def test_preset_sets_all_partner_values_and_no_others(user_with_partner):
    small, large = load_preset("click-bc-class"), load_preset("sda-oct-class")
    assert all(user_with_partner.scenario[local_key] == small[local_key] for local_key in (*PARTNER_KEYS, "link.range"))
    assert all(user_with_partner.scenario[key] == large[local_key] for local_key, key in PARTNER_KEYS.items())
    assert [name[:5] for name in get_terminal_names(user_with_partner)] == ["CLICK", "SDA O"]


def test_swapping_replacing_and_removing_can_each_be_undone(user_with_partner):
    bar, before, original_names = (
        user_with_partner.window.panel.partner_bar,
        user_with_partner.window.document.session,
        get_terminal_names(user_with_partner),
    )
    user_with_partner.click(bar.swap_button)
    assert (get_tx_powers(user_with_partner), get_terminal_names(user_with_partner)) == (
        (2.5, 0.2),
        original_names[::-1],
    )
    user_with_partner.add_partner("EDRS")
    assert get_tx_powers(user_with_partner) == (2.5, load_preset("edrs-class")["tx.power"])
    user_with_partner.click(bar.remove_button)
    assert not user_with_partner.scenario.has_partner
    for _ in range(3):
        user_with_partner.click_menu("Edit", "Undo")
    assert (user_with_partner.window.document.session, get_terminal_names(user_with_partner)) == (
        before,
        original_names,
    )


def test_invalid_file_is_rejected_and_valid_file_lists_discarded_values(user_with_partner, tmp_path, vendor_file):
    (invalid_path := tmp_path / "broken.oisl").write_text("{")
    before = user_with_partner.window.document.session

    def select_files(dialog):
        user_with_partner.press_button(dialog, "From a file")
        assert user_with_partner.window.document.session == before
        user_with_partner.press_button(dialog, "From a file")
        assert "Radome" in dialog.warning.plain_text
        user_with_partner.press_button(dialog, "Make it the partner")

    with user_with_partner.answer_dialogs(select_files, invalid_path, "OK", vendor_file) as texts:
        user_with_partner.click_menu("Edit", "Partner", "Replace")
    assert "broken.oisl" in texts[2]
    assert (get_tx_powers(user_with_partner), user_with_partner.scenario["link.range"]) == (
        (0.2, 7),
        before.scenario["link.range"],
    )
    assert "Radome" in user_with_partner.window.message_pane.get_text("notice")


def test_saved_session_can_be_partner(user):
    user.set_parameter("tx.power", "6 W")
    user.save_as("Relay: 6 W")
    user.set_parameter("tx.power", "1 W")
    user.add_partner("Saved: Relay")
    assert (get_tx_powers(user), get_terminal_names(user)[1]) == ((1, 6), "Relay: 6 W")


def test_dropped_session_can_become_partner(user_with_partner, vendor_file):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(vendor_file))])
    buttons_and_modifiers = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    with user_with_partner.answer_dialogs("Make it the partner"):
        user_with_partner.window.dropEvent(
            QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, data, *buttons_and_modifiers)
        )
    assert (get_tx_powers(user_with_partner), get_terminal_names(user_with_partner)[1]) == ((0.2, 7), "vendor")


def test_presets_button_applies_to_selected_terminal(user_with_partner, config):
    def save_preset(dialog):
        user_with_partner.press_button(dialog, "Save the present partner as a preset")
        user_with_partner.press_button(dialog, "Cancel")

    user_with_partner.set_parameter("partner.tx.power", "4 W")
    with user_with_partner.answer_dialogs(save_preset, user_with_partner.make_name_answer("Theirs")):
        user_with_partner.click(user_with_partner.window.panel.preset_button)
    saved = find_preset(config, "Theirs").load().scenario
    assert (saved["tx.power"], saved.has_partner) == (4, False)
    with user_with_partner.answer_dialogs("Use it"):
        user_with_partner.click_menu("File", "Presets")
    assert get_tx_powers(user_with_partner) == (Scenario()["tx.power"], 4)
    assert user_with_partner.window.panel.partner_bar.local_button.isChecked()
    assert "partner stays" in user_with_partner.window.message_pane.get_text("notice")


def test_recalled_pin_restores_its_partner(user_with_partner):
    user_with_partner.pin_design("With the large one")
    user_with_partner.add_partner("EDRS")
    user_with_partner.window.page_actions.dispatch_action(
        "compare", Action("Go back", command="recall", subject="With the large one")
    )
    assert get_tx_powers(user_with_partner) == (0.2, 2.5)
    assert "With the large one" in get_terminal_names(user_with_partner)[1]


def test_partner_persists_after_close_and_save(user_with_partner, open_window):
    user_with_partner.set_parameter("partner.tx.power", "4 W")
    before, original_names = user_with_partner.scenario, get_terminal_names(user_with_partner)
    user_with_partner.window.close()
    reopened_user = open_window()
    assert (reopened_user.scenario, get_terminal_names(reopened_user)) == (before, original_names)
    assert load_session(reopened_user.save_as("Pair")).is_user_modified("partner.tx.power")


def test_command_line_sets_partner(qtbot, config):
    window = MainWindow(config)
    qtbot.addWidget(window)
    open_initial_session(window, launch._parse_arguments(["--preset", "click-bc-class", "--partner", "sda-oct-class"]))
    user = User(qtbot, window)
    assert (get_tx_powers(user), get_terminal_names(user)[1]) == (
        (0.2, 2.5),
        find_preset(config, "sda-oct-class").title,
    )
