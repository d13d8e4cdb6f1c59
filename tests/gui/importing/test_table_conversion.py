from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from tests.gui.panels.test_grid import CTRL, paste_text

INPUTS = Path(__file__).parents[2] / "inputs"


@pytest.fixture
def table_editor(user):
    def edit_table(key, *answers):
        with user.answer_dialogs(*answers):
            user.click(user.get_editor(key).button)
        user.wait_until_idle()
        return user.scenario[key]

    yield edit_table
    QApplication.clipboard().clear()


@pytest.mark.parametrize("header", ["", "name\tloss [dB]\n"])
def test_pasted_total_row_is_dropped(user, table_editor, header):
    def fill_grid(dialog):
        paste_text(user, dialog, header + "fibre\t1.5\nageing\t1\nTotal\t2.5\n")
        assert "'Total'" in dialog.notes.plain_text
        user.press_button(dialog, "OK")

    assert table_editor("link.losses", fill_grid).columns["loss"].tolist() == [1.5, 1]


@pytest.mark.parametrize("header", ["", "name\tperigee\tapogee\n"])
def test_pasted_total_row_is_not_read_as_satellite(user, table_editor, header):
    def fill_grid(dialog):
        paste_text(user, dialog, header + "A\t550 km\t560 km\nB\t600 km\t610 km\nTotal\t1150 km\t1170 km\n")
        assert "row 3 is left out" in dialog.notes.plain_text
        user.press_button(dialog, "OK")

    user.select_option("orbit.source", "typed")
    assert table_editor("orbit.satellites", fill_grid).columns["name"] == ("A", "B")


def test_undo_restores_total_row_and_wrong_total_is_highlighted(user, table_editor):
    def fill_grid(dialog):
        paste_text(user, dialog, "fibre\t1.5\nageing\t1\nTotal\t2.5\n")
        user.press_key(Qt.Key.Key_Z, CTRL)
        assert len(dialog.model.cells) == 3
        assert "twice" in dialog.notes.plain_text
        paste_text(user, dialog, "fibre\t3")
        assert dialog.model.invalid_cell == (2, 1)
        dialog.done(0)

    assert table_editor("link.losses", fill_grid) is None


@pytest.mark.parametrize("name", ["orbits-a-e.csv", "orbits-true-anomaly.csv"])
def test_alternative_element_sets_are_loaded_and_pasted(user, table_editor, name):
    def check_roles_and_load(dialog):
        assert all(menu.currentData() for menu in dialog.role_menus)
        assert not dialog.renumber_button.isVisible()
        user.press_button(dialog, "Load")

    def fill_grid(dialog):
        paste_text(user, dialog, (INPUTS / name).read_text().replace(",", "\t").replace("B", "C"))
        user.press_button(dialog, "OK")

    user.select_option("orbit.source", "typed")
    for answers, names in (
        (("Load a file", INPUTS / name, check_roles_and_load), ("A", "B")),
        ((fill_grid,), ("A", "C")),
    ):
        cells = table_editor("orbit.satellites", *answers).columns
        assert cells["name"] == names
        assert cells["perigee"].tolist() == [8e5, 8e5]
        assert np.degrees(cells["anomaly"]) == pytest.approx([0, 20])


@pytest.mark.parametrize(("name", "variance"), [("commented", 20), ("stars", 20), ("db", 16), ("rad-s", 16)])
def test_spectrum_is_loaded_in_any_unit(user, table_editor, name, variance):
    user.select_option("pointing.law", "spectrum")
    cells = table_editor(
        "platform.spectrum", "Load a file", INPUTS / f"spectrum-{name}.csv", "Load", "After tracking"
    ).columns
    assert np.trapezoid(cells["psd"], cells["frequency"]) * 1e12 == pytest.approx(variance)


@pytest.mark.parametrize("in_preview", [True, False])
def test_renumber_button_converts_zero_based_list(user, table_editor, in_preview):
    def renumber(close_label, dialog):
        assert dialog.renumber_button.isVisible()
        user.click(dialog.renumber_button)
        user.wait_until_idle()
        user.press_button(dialog, close_label)

    user.select_option("orbit.topology", "list")
    load_answers = ("Load a file", INPUTS / "links-from-0.txt")
    if in_preview:
        rows = table_editor("orbit.links", *load_answers, lambda dialog: renumber("Load", dialog))
    else:
        table_editor("orbit.links", *load_answers, "Load")
        rows = table_editor("orbit.links", lambda dialog: renumber("OK", dialog))
    assert (rows.columns["from"], rows.columns["to"]) == (("1", "2", "3"), ("2", "3", "4"))
