import re

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from oisl_core import analyze_link
from oisl_core.files.sessions.presets import find_preset
from tests.helpers import sample_heavy_tailed_angles


def get_visible_keys(user):
    return {key for key, row in user.window.panel.rows.items() if row.isVisible()}


def test_only_applicable_parameters_and_derived_values_are_shown(user):
    assert {"tx.waist", "rx.threshold"} <= get_visible_keys(user)
    assert not {"tx.divergence", "rx.bit_rate", "tx.m_squared"} & get_visible_keys(user)
    user.select_option("tx.beam", "divergence")
    user.set_parameter("tx.divergence_fwhm", "15")
    user.wait_until_idle()
    assert "tx.waist" not in get_visible_keys(user)
    assert re.search(r"12\.74 µrad.*FWHM 15 µrad.*37\.5 mm", user.window.panel.derived_labels["tx"].plain_text)


def test_tab_key_reaches_newly_built_row_in_order(user):
    user.select_option("tx.beam", "telescope")
    user.get_editor("tx.beam").setFocus()
    user.qtbot.waitUntil(user.get_editor("tx.beam").menu.hasFocus)
    user.press_key(Qt.Key.Key_Tab)
    assert QApplication.focusWidget() is user.window.panel.rows["tx.aperture"].editor.entry


def test_budget_buttons_apply_computed_values(user):
    tab = user.open_tab("budget")
    for label in ("Use the best divergence", "Use the required power"):
        user.trigger_action(label)
    assert user.window.summary_bar.values["margin_db"].plain_text == "3.00 dB"
    assert user.scenario.get_unit("tx.power").symbol == "W"
    # The link's margin, and the best that any divergence gives.
    assert tab.page.summary_text.count("3.00 dB") >= 2


def test_ber_tab_shows_explanation_until_receiver_has_ber(user):
    tab = user.open_tab("ber")
    assert "no bit error ratio" in tab.page.summary_text
    user.trigger_action("Use Preamplified DPSK")
    assert "31.7 photons" in tab.page.summary_text


def test_record_without_unit_prompts_and_works_as_record_or_fit(user, tmp_path):
    np.savetxt(tmp_path / "log.csv", sample_heavy_tailed_angles(5000) * 1e6, delimiter=",", header="az,el", comments="")

    def select_unit(dialog):
        user.select_item(dialog.unit_menus[0], "µrad")
        user.wait_until_idle()
        user.press_button(dialog, "Load")

    with user.answer_dialogs(tmp_path / "log.csv", select_unit):
        user.select_option("pointing.law", "record")
    user.wait_until_idle()
    assert "5000" in user.window.tabs["jitter"].page.summary_text
    assert user.scenario["pointing.law"] == "record"
    user.trigger_action("Use the fit")
    assert user.scenario["pointing.jitter"] == pytest.approx(2.59e-6, rel=0.05)
    user.trigger_action("Use the record")
    assert user.window.panel.rows["pointing.record"].editor.button.text() == "log.csv"


def test_invalid_record_reports_line_number(user, tmp_path):
    (tmp_path / "log.csv").write_text("x [urad],y [urad]\n1,2\n3,oops\n")

    def check_dialog(dialog):
        assert "line 3" in dialog.error_label.plain_text
        user.press_button(dialog, "Cancel")

    with user.answer_dialogs(tmp_path / "log.csv", check_dialog):
        user.click_menu("File", "Load a jitter")


def test_presets_show_sources_and_user_presets_are_saved(user, config):
    def apply_preset(name):
        def select_preset(dialog):
            dialog.names.setCurrentItem(dialog.names.findItems(name, Qt.MatchFlag.MatchExactly)[0])
            user.press_button(dialog, "Use it")

        with user.answer_dialogs(select_preset):
            user.click(user.window.panel.preset_button)

    def save_preset(dialog):
        user.press_button(dialog, "Save mine as a preset")
        user.press_button(dialog, "Cancel")

    apply_preset("SDA OCT class, 2.5 Gbaud OOK")
    assert user.window.document.session.sources["tx.power"].startswith("Reported")
    user.set_parameter("tx.power", "4")
    assert "tx.power" not in user.window.document.session.sources
    expected_margin_db = analyze_link(user.scenario).margin_db
    with user.answer_dialogs(save_preset, user.make_name_answer("Mine/2")):
        user.click(user.window.panel.preset_button)
    apply_preset(find_preset(config, "paper").title)
    apply_preset("Mine/2")
    assert analyze_link(user.scenario).margin_db == expected_margin_db
