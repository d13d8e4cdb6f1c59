"""The import preview offers to map or skip ambiguous columns and lines, and a paste reports them."""

import pytest
from PySide6.QtWidgets import QApplication

from tests.gui.panels.test_grid import paste_text

LOSSES = "name,loss [dB],EOL [dB]\nWindow,1,0.5\nFilter,2,0\nTotal path,4,0\n"


def load_losses(user, tmp_path, answer):
    path = tmp_path / "losses.csv"
    path.write_text(LOSSES)
    with user.answer_dialogs("Load a file", path, answer):
        user.click(user.get_editor("link.losses").button)
    user.wait_until_idle()
    return user.scenario["link.losses"].columns["loss"].tolist()


@pytest.mark.parametrize(
    ("role", "line_button", "expected_db"),
    [("ageing_loss", "Skip line 4", [1, 0.5, 2]), ("", "Keep line 4", [1, 2, 4]), (None, "Skip line 4", [1, 2])],
)
def test_preview_resolves_ambiguous_column_and_line(user, tmp_path, role, line_button, expected_db):
    def resolve_ambiguities(dialog):
        assert "'EOL [dB]'" in dialog.error_label.plain_text
        assert dialog.role_menus[2].currentIndex() == -1
        assert not dialog.load_button.isEnabled()
        if role is None:
            user.press_button(dialog, "Skip the marked column")
        else:
            user.select_item(dialog.role_menus[2], role)
        user.wait_until_idle()
        assert "'Total path'" in dialog.error_label.plain_text
        assert not dialog.load_button.isEnabled()
        user.press_button(dialog, line_button)
        user.wait_until_idle()
        assert not dialog.skip_button.isVisible()
        user.press_button(dialog, "Load")

    assert load_losses(user, tmp_path, resolve_ambiguities) == expected_db


def test_paste_with_ambiguous_column_changes_nothing(user):
    def fill_grid(dialog):
        paste_text(user, dialog, LOSSES.replace(",", "\t"))
        assert "'EOL [dB]'" in dialog.error_label.plain_text
        assert dialog.model.cells == []
        paste_text(user, dialog, "name\tloss\tunit\nWindow\t1\tdB\n")
        user.press_button(dialog, "OK")

    with user.answer_dialogs(fill_grid):
        user.click(user.get_editor("link.losses").button)
    user.wait_until_idle()
    QApplication.clipboard().clear()
    assert list(user.scenario["link.losses"]) == [{"name": "Window", "loss": 1}]
