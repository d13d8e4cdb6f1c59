import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.studies.link.analysis import Link
from oisl_core.views.components.tabulate import build_parameter_table

CTRL = Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def table_editor(user):
    def edit_table(key, *answers):
        with user.answer_dialogs(*answers):
            user.click(user.get_editor(key).button)
        user.wait_until_idle()
        return list(user.scenario[key] or ())

    user.select_option("rx.model", "datasheet")
    user.select_option("rx.rate_control", "per-link")
    yield edit_table
    QApplication.clipboard().clear()


def paste_text(user, dialog, text):
    QApplication.clipboard().setText(text)
    user.qtbot.waitUntil(dialog.grid.hasFocus)
    user.press_key(Qt.Key.Key_V, CTRL)


def test_paste_type_and_undo(user, table_editor):
    def fill_grid(dialog):
        paste_text(user, dialog, "fast\t2,5\t\t-40\r\nslow\t500 Mbit/s\t1/2\t-48\r\n")
        paste_text(user, dialog, "oops")
        user.press_key(Qt.Key.Key_Z, CTRL)
        dialog.grid.setCurrentIndex(dialog.model.index(2, 1))
        user.press_key(Qt.Key.Key_1)
        user.press_button(dialog, "OK")

    rows = table_editor("rx.modes", fill_grid)
    assert [(row.get("name"), row["bit_rate"]) for row in rows] == [("fast", 2.5e9), ("slow", 5e8), (None, 1e9)]
    assert user.get_editor("rx.modes").button.text() == "3 modes…"
    assert user.open_tab("rate").page.tables[0].columns[0].values == ["fast", "slow", "1 Gbit/s"]
    assert table_editor("rx.modes", "OK") == rows
    user.click_menu("Edit", "Undo")
    assert user.scenario["rx.modes"] is None


def test_empty_paste_shows_error(user, table_editor):
    def fill_grid(dialog):
        paste_text(user, dialog, "")
        assert "clipboard has no text" in dialog.error_label.text()
        user.press_button(dialog, "Cancel")

    assert table_editor("rx.modes", fill_grid) == []


def test_invalid_cell_is_highlighted_and_input_is_kept(user, table_editor):
    def fill_grid(dialog):
        paste_text(user, dialog, "a\t1\nb\t<b>fast")
        user.press_button(dialog, "OK")
        assert (dialog.isVisible(), dialog.model.invalid_cell) == (True, (1, 1))
        assert all(fragment in dialog.error_label.plain_text for fragment in ("row 2", "Bit rate"))
        paste_text(user, dialog, "2")
        user.press_button(dialog, "OK")

    assert [row["bit_rate"] for row in table_editor("rx.modes", fill_grid)] == [1e9, 2e9]


def test_pasted_header_maps_columns(user, table_editor):
    def fill_grid(dialog):
        paste_text(user, dialog, "Sensitivity [nW]\tBit rate [Mbit/s]\n10\t300\n")
        user.press_button(dialog, "OK")

    assert table_editor("rx.modes", fill_grid) == [{"bit_rate": 3e8, "sensitivity": 1e-8}]


def test_losses_load_from_file_and_fibre_loss_is_added(user, table_editor, tmp_path):
    def add_fibre(dialog):
        user.press_button(dialog, "Add a single-mode fibre")
        user.press_button(dialog, "OK")

    (path := tmp_path / "losses.csv").write_text("name;loss\nDust;0,5\n")
    assert table_editor("link.losses", "Load a file", path, "Load") == [{"name": "Dust", "loss": 0.5}]
    table_editor("link.losses", add_fibre)
    names = user.open_tab("budget").page.charts[0].y.names
    assert {"Dust, −0.5 dB", "Single-mode fibre coupling, −0.9 dB"} <= set(names)


def test_entering_modes_sets_rate_control(user, table_editor):
    def fill_grid(dialog):
        control = PARAMETERS["rx.rate_control"]
        assert control.label in dialog.description_label.plain_text
        assert control.options["per-link"] in dialog.description_label.plain_text
        paste_text(user, dialog, "fast\t2")
        user.press_button(dialog, "OK")

    user.select_option("rx.rate_control", "fixed")
    assert user.window.panel.rows["rx.modes"].isVisible()
    assert (table_editor("rx.modes", "OK"), user.scenario["rx.rate_control"]) == ([], "fixed")
    assert (len(table_editor("rx.modes", fill_grid)), user.scenario["rx.rate_control"]) == (1, "per-link")
    user.click_menu("Edit", "Undo")
    assert (user.scenario["rx.modes"], user.scenario["rx.rate_control"]) == (None, "fixed")
    user.select_option("rx.model", "paper")
    assert not user.window.panel.rows["rx.modes"].isVisible()


def test_empty_cell_shows_inherited_value_and_stays_empty(user, table_editor):
    def fill_grid(dialog):
        paste_text(user, dialog, "slow\t1\nown\t5\t0.5\t-33")
        cells = [[dialog.model.index(row, column) for column in range(6)] for row in range(2)]
        # A tenth of the datasheet's bit rate needs 10 dB less. It has no use for a target BER or a PPM order.
        assert [index.data() for index in cells[0]] == ["slow", "1", "0.8", "-40", "", ""]
        is_inherited = [[bool(index.data(Qt.ItemDataRole.ForegroundRole)) for index in row[1:4]] for row in cells]
        assert is_inherited == [[False, True, True], [False, False, False]]
        user.press_button(dialog, "OK")

    user.set_parameter("rx.sensitivity", "-30 dBm")
    user.set_parameter("rx.code_rate", "0.8")
    assert table_editor("rx.modes", fill_grid)[0] == {"name": "slow", "bit_rate": 1e9}


def test_reported_mode_table_has_effective_values(user):
    fixed = user.scenario.replace({"rx.model": "counting-ppm", "rx.bit_rate": 1e8, "rx.code_rate": 0.5})
    with_modes = fixed.replace({"rx.bit_rate": 1e9, "rx.modes": [{"bit_rate": 1e8, "ppm_order": 16}]})
    table = build_parameter_table(PARAMETERS["rx.modes"], with_modes["rx.modes"], with_modes)
    cells = {column.label: column.values[0] for column in table.columns}
    assert cells["Sensitivity"] * 1e3 == pytest.approx(10 ** (Link(fixed).sensitivity_dbm / 10))
    assert (cells["Code rate"], cells["Target BER"], cells["PPM order"]) == (0.5, 1e-9, 16)
    assert cells["From the receiver"] == "Code rate, Sensitivity, Target BER"
