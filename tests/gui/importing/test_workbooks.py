"""Workbooks and attitude logs, through the import preview."""

import pytest

from tools.fuzz.samples import INPUTS


def load_file(user, file_type, name, *answers):
    with user.answer_dialogs(INPUTS / name, *answers) as texts:
        user.click_menu("File", f"Load a {file_type}")
    user.wait_until_idle()
    return texts


@pytest.mark.parametrize(
    ("name", "expected_cells", "margins_db"),
    [("merged", ["5000"] * 3, [11.15, 14.16, 17.17]), ("percent", ["80%", "70"], [0.91, 0.33])],
)
def test_batch_cells_match_spreadsheet_display(user, name, expected_cells, margins_db):
    def check_dialog(dialog):
        items = (dialog.grid.item(row, 1) for row in range(dialog.grid.rowCount()))
        assert [item.text() for item in items if item] == expected_cells
        user.press_button(dialog, "Load")

    user.select_option("link.optics", "paper")
    load_file(user, "batch", f"{name}.xlsx", check_dialog)
    (margin,) = (column for column in user.window.current_tab.page.tables[0].columns if column.label == "Margin")
    assert list(margin.values) == pytest.approx(margins_db, abs=0.005)


def test_record_starting_at_midnight_has_correct_sample_rate(user):
    load_file(user, "jitter", "midnight.xlsx", "Load")
    assert user.scenario["pointing.record"].sample_rate_hz == 100


def test_encrypted_workbook_reports_password(user):
    assert "password" in load_file(user, "batch", "locked.xlsx", "OK")[1]


def test_quaternions_cannot_be_loaded(user):
    def check_dialog(dialog):
        assert "a quaternion" in dialog.error_label.plain_text
        assert not dialog.load_button.isEnabled()
        user.press_button(dialog, "Cancel")

    load_file(user, "jitter", "quaternions.csv", check_dialog)
