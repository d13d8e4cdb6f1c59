"""The tables of ground stations, demands and failed satellites in the window."""

import pytest
from PySide6.QtWidgets import QApplication

from tests.gui.panels.test_grid import paste_text


@pytest.fixture
def table_editor(user):
    def edit_table(key, *answers):
        button = user.get_editor(key).button
        user.qtbot.waitUntil(lambda: button.height() > 0)
        with user.answer_dialogs(*answers):
            user.click(button)
        user.wait_until_idle()
        return list(user.scenario[key] or ())

    yield edit_table
    QApplication.clipboard().clear()


def test_stations_and_demands_are_pasted_and_errors_keep_the_input(user, table_editor):
    def fill_stations(dialog):
        assert [dialog.model.index(0, column).data() for column in range(4)] == ["New York", "40.72", "-74", "1"]
        paste_text(user, dialog, "Paris\nMexico City\n")
        assert [cells[0] for cells in dialog.model.cells] == ["Paris", "Mexico City"]
        paste_text(user, dialog, "City\tWeight\nLondon\t2\nTokyo\t1\n")
        dialog.grid.setCurrentIndex(dialog.model.index(2, 0))
        paste_text(user, dialog, "Site")
        user.press_button(dialog, "OK")
        assert (dialog.isVisible(), dialog.model.invalid_cell, len(dialog.model.cells)) == (True, (2, 0), 3)
        dialog.grid.setCurrentIndex(dialog.model.index(2, 1))
        paste_text(user, dialog, "90S\t0")
        user.press_button(dialog, "OK")

    def fill_demands(dialog):
        paste_text(user, dialog, "\tLondon\tTokyo\nLondon\t0\t3\nTokyo\t2\t0\n")
        assert ("matrix" in dialog.error_label.plain_text, dialog.model.cells) == (True, [])
        paste_text(user, dialog, "London\tTokyo\t3\nSite\tParis\n")
        assert all(fragment in dialog.notes.plain_text for fragment in ("row 2", "Paris"))
        dialog.grid.setCurrentIndex(dialog.model.index(1, 1))
        paste_text(user, dialog, "London")
        assert not dialog.notes.plain_text
        user.press_button(dialog, "OK")

    assert table_editor("network.stations", "OK") == []
    stations = table_editor("network.stations", fill_stations)
    assert stations[0] == {"name": "London", "weight": 2}
    assert stations[2] == {"name": "Site", "latitude": pytest.approx(-1.5707963), "longitude": 0}
    expected = [{"from": "London", "to": "Tokyo", "weight": 3}, {"from": "Site", "to": "London"}]
    assert table_editor("network.demands", fill_demands) == expected


def test_failed_satellites_load_from_a_file(user, table_editor, tmp_path):
    def check_unknown_satellite(dialog):
        assert all(fragment in dialog.notes.plain_text for fragment in ("row 2", "9999"))
        user.press_button(dialog, "Cancel")

    (path := tmp_path / "failed.txt").write_text("P1-S2\n9999\n")
    expected = [{"satellite": "P1-S2"}, {"satellite": "9999"}]
    assert table_editor("orbit.failed", "Load a file", path, "Load") == expected
    assert table_editor("orbit.failed", check_unknown_satellite) == expected
