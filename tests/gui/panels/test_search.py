import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from oisl_core import Scenario
from oisl_core.scenario.definitions.synonyms import SYNONYMS
from oisl_core.scenario.parameters import LOCAL_PARAMETERS
from oisl_gui.panels.search.hidden_matches import find_enabling_changes
from oisl_gui.panels.search.parameters import search_parameters
from oisl_gui.partner.selector import TerminalSelector

EXPECTED_KEYS = {
    "aperture": {"tx.aperture", "rx.diameter"},
    "power": {"tx.power"},
    "wavelength": {"tx.wavelength"},
    "bit rate": {"rx.bit_rate"},
    "sensitivity": {"rx.sensitivity"},
    "jitter": {"pointing.jitter"},
    "overload": {"rx.overload"},
    "quadrant detector": {"tracking.sensor"},
    "tap": {"tracking.tap"},
    "Sun exclusion": {"orbit.sun_exclusion"},
    "polar": {"orbit.inclination"},
    "Walker star": {"orbit.source"},
    "altitude": {"orbit.altitude"},
    "capacity": {"network.stations", "review.requirements"},
    "elevation": {"orbit.min_look", "orbit.max_look"},
    "field of regard": {"orbit.min_look", "orbit.max_look"},
}


def list_found_keys(panel):
    hidden_keys = {row.key for row in panel.hidden_matches.rows if row.isVisible() and row.button.isVisible()}
    return hidden_keys | {key for key, row in panel.rows.items() if row.isVisible()}


@pytest.mark.parametrize("view_key", ["beam", "route"])
def test_datasheet_terms_are_found(user, view_key):
    user.click_tab(view_key)
    panel = user.window.panel
    for text, expected_keys in EXPECTED_KEYS.items():
        panel.search.setText(text)
        assert expected_keys <= list_found_keys(panel), text


def test_every_parameter_is_found_by_its_label(qapp):
    assert SYNONYMS.keys() <= LOCAL_PARAMETERS.keys()
    selector = TerminalSelector(Scenario(), None)
    for key, parameter in LOCAL_PARAMETERS.items():
        result = search_parameters(Scenario(), parameter.label, selector)
        assert key in {*result.keys, *result.hidden_keys}
        if changes := find_enabling_changes(Scenario(), key):
            assert Scenario().replace(changes).is_applicable(key)
    assert search_parameters(Scenario(), "(*", selector) == (set(), [])


def test_hidden_parameter_is_enabled_in_one_undo_step(user):
    panel = user.window.panel
    user.type_into(panel.search, "tracking tap")
    user.press_key(Qt.Key.Key_Return)
    assert (user.scenario["pointing.law"], user.scenario["tracking.sensor"]) == ("angle", "quadrant")
    assert QApplication.focusWidget() is panel.rows["tracking.tap"].editor.entry
    assert user.window.document.history.count() == 1


def test_parameter_menu_is_grouped_and_searchable(user):
    tab = user.open_tab("solve")
    menu = tab.controls.editors["span"].menu
    user.click(menu)
    entries = {entry.data: entry.group for entry in menu.popup.visible_entries}
    assert (entries["tx.power"], entries["rx.diameter"], "rx.bit_rate" in entries) == ("Transmitter", "Receiver", False)
    user.type_into(menu.popup.search, "zzz")
    assert (menu.popup.visible_entries, menu.popup.isVisible()) == ([], True)
    user.qtbot.keyClick(menu.popup.search, Qt.Key.Key_Escape)
    assert (menu.popup.isVisible(), user.window.document.history.count()) == (False, 0)
    user.qtbot.keyClicks(menu, "l")
    user.qtbot.keyClicks(menu.popup.search, "ambda")
    list_view = menu.popup.list_view
    user.click(list_view.viewport(), list_view.visualRect(list_view.model().index(0)).center())
    assert menu.popup.isVisible()
    user.click(list_view.viewport(), list_view.visualRect(list_view.model().index(1)).center())
    assert (tab.settings["span"].key, menu.popup.isVisible()) == ("tx.wavelength", False)


def test_menu_highlight_follows_pointer_movement_only(user):
    menu = user.open_tab("solve").controls.editors["span"].menu
    user.click(menu)
    list_view = menu.popup.list_view
    list_view.scrollToTop()
    user.qtbot.mouseMove(list_view.viewport(), list_view.visualRect(list_view.model().index(2)).center())
    user.qtbot.waitUntil(lambda: list_view.currentIndex().row() == 2)
    last_entry = menu.popup.visible_entries[-1]
    user.qtbot.keyClick(menu.popup.search, Qt.Key.Key_PageDown)
    menu.popup.highlight_entry(last_entry.data)
    user.qtbot.keyClick(menu.popup.search, Qt.Key.Key_Return)
    assert menu.currentData() == last_entry.data


def test_error_in_controls_does_not_move_plot(user):
    tab = user.open_tab("solve")
    user.qtbot.wait(10)
    geometry = tab.page_view.geometry()
    user.type_into(tab.controls.editors["span"].start, "far")
    user.qtbot.wait(10)
    assert (tab.controls.error_label.isVisible(), tab.page_view.geometry()) == (True, geometry)
    user.press_key(Qt.Key.Key_Escape)
    assert not tab.controls.error_label.isVisible()
