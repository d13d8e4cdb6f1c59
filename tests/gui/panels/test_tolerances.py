import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QContextMenuEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication

TOLERANCES_KEY = "link.tolerances"
CTRL = Qt.KeyboardModifier.ControlModifier
LOSSES = [{"name": "Dust", "loss": 1.0}, {"name": "Fibre", "loss": 2.0}]
TOLERANCE_ROWS = [{"parameter": "Dust", "high": "+0.5 dB"}, {"parameter": "tx.power", "low": "-1 dB"}]


def apply_changes(user, changes):
    user.window.document.edit_scenario(user.scenario.replace(changes), "test")


def get_tolerance_rows(user):
    return list(user.scenario[TOLERANCES_KEY] or ())


def edit_in_grid(user, key, *answers):
    with user.answer_dialogs(*answers):
        user.click(user.get_editor(key).button)


def paste_at(user, dialog, text, row=0, column=0):
    QApplication.clipboard().setText(text)
    user.qtbot.waitUntil(dialog.grid.hasFocus)
    user.click(dialog.grid.viewport(), dialog.grid.visualRect(dialog.model.index(row, column)).center())
    user.press_key(Qt.Key.Key_V, CTRL)
    QApplication.clipboard().clear()


def type_keys(user, text):
    for character in text:
        user.qtbot.keyClicks(QApplication.activePopupWidget() or QApplication.focusWidget(), character)


def get_row_texts(dialog, row):
    return [dialog.model.index(row, column).data() for column in range(dialog.model.columnCount())]


def test_row_is_selected_by_label_and_shows_resulting_values(user):
    def fill_dialog(dialog):
        user.qtbot.waitUntil(dialog.grid.hasFocus)
        type_keys(user, "pow")
        popup = QApplication.activePopupWidget()
        user.qtbot.keyClick(popup, Qt.Key.Key_Down)
        user.qtbot.keyClick(popup, Qt.Key.Key_Return)
        user.press_key(Qt.Key.Key_Tab)
        type_keys(user, "+-10%")
        user.press_key(Qt.Key.Key_Tab)
        user.press_key(Qt.Key.Key_Tab)
        type_keys(user, "n")
        user.press_key(Qt.Key.Key_Tab)
        assert get_row_texts(dialog, 0) == ["Power", "-10%", "+10%", "Normal", "500 mW", "450 mW", "550 mW"]
        assert (dialog.grid.currentIndex().row(), dialog.grid.currentIndex().column()) == (1, 0)
        user.press_button(dialog, "OK")

    user.set_parameter("tx.power", "500 mW")
    edit_in_grid(user, TOLERANCES_KEY, fill_dialog)
    assert get_tolerance_rows(user) == [{"parameter": "tx.power", "low": "-10%", "high": "+10%", "shape": "normal"}]


def test_every_invalid_row_is_reported_and_input_is_kept(user):
    def fill_dialog(dialog):
        paste_at(user, dialog, "Angular jitter\t±5%\n\nDsut\t\t'+1 dB\nRange\t+1 km\nPower\t=-1 dB\n")
        assert dialog.model.invalid_cell == (2, 1)
        assert all(
            fragment in dialog.notes.plain_text
            for fragment in ("Row 1: “Angular jitter” has no effect", "Row 2: 'Dsut'")
        )
        paste_at(user, dialog, "-1 km", 2, 1)
        user.press_button(dialog, "OK")
        assert (dialog.isVisible(), dialog.model.invalid_cell) == (True, (1, 0))
        paste_at(user, dialog, "power", 1)
        assert "already, in row 2" in dialog.error_label.plain_text
        paste_at(user, dialog, "dust", 1)
        assert get_row_texts(dialog, 1)[4:] == ["1 dB", "1 dB", "2 dB"]
        user.press_button(dialog, "OK")

    apply_changes(user, {"link.losses": LOSSES})
    edit_in_grid(user, TOLERANCES_KEY, fill_dialog)
    assert [row["parameter"] for row in get_tolerance_rows(user)] == [
        "pointing.jitter",
        "dust",
        "link.range",
        "tx.power",
    ]


def test_grid_accepts_its_own_copy_and_paste_with_header(user):
    def fill_dialog(dialog):
        user.qtbot.waitUntil(dialog.grid.hasFocus)
        user.press_key(Qt.Key.Key_A, CTRL)
        user.press_key(Qt.Key.Key_C, CTRL)
        copied = QApplication.clipboard().text()
        paste_at(user, dialog, "Parameter\tTolerance [%]\nRange\t10\n")
        assert get_row_texts(dialog, 0)[4:] == ["1000 km", "900 km", "1100 km"]
        paste_at(user, dialog, copied)
        user.press_button(dialog, "OK")

    apply_changes(user, {"link.losses": LOSSES, TOLERANCES_KEY: TOLERANCE_ROWS})
    edit_in_grid(user, TOLERANCES_KEY, fill_dialog)
    assert get_tolerance_rows(user) == TOLERANCE_ROWS


def test_ageing_column_is_checkable(user):
    def toggle_ageing(dialog):
        assert "beginning of life" in dialog.description_label.plain_text
        paste_at(user, dialog, "TRUE", 0, 2)
        user.press_key(Qt.Key.Key_Down)
        assert [get_row_texts(dialog, row)[2] for row in (0, 1)] == ["Yes", "No"]
        user.press_key(Qt.Key.Key_Space)
        user.press_key(Qt.Key.Key_Up)
        user.press_key(Qt.Key.Key_Space)
        user.press_button(dialog, "OK")

    apply_changes(user, {"link.losses": LOSSES})
    edit_in_grid(user, "link.losses", toggle_ageing)
    assert user.scenario["link.losses"].columns["ageing"] == ("", "yes")


@pytest.mark.parametrize(
    ("pasted", "answers", "names"),
    [
        ("Dirt", [], ["Dirt", "tx.power"]),
        ("Dirt\t3", ["Move it to 'Dirt'"], ["Dirt", "tx.power"]),
        ("Dirt\t3", ["Remove the tolerance"], ["tx.power"]),
        ("Range", ["Remove the tolerance"], ["tx.power"]),
        ("\t", ["Remove the tolerance"], ["tx.power"]),
    ],
)
def test_tolerance_follows_renamed_loss_in_one_edit(user, pasted, answers, names):
    def edit_losses(dialog):
        paste_at(user, dialog, pasted)
        user.press_button(dialog, "OK")

    apply_changes(user, {"link.losses": LOSSES, TOLERANCES_KEY: TOLERANCE_ROWS})
    before = user.scenario
    edit_in_grid(user, "link.losses", edit_losses, *answers)
    assert [row["parameter"] for row in get_tolerance_rows(user)] == names
    user.click_menu("Edit", "Undo")
    assert user.scenario == before


def test_resetting_losses_prompts_about_their_tolerances(user):
    apply_changes(user, {"link.losses": LOSSES, TOLERANCES_KEY: TOLERANCE_ROWS})
    user.get_editor("link.losses")
    for answer, expected in (("Cancel", TOLERANCE_ROWS), ("Remove the tolerance", TOLERANCE_ROWS[1:])):
        with user.answer_dialogs(answer):
            user.click(user.window.panel.rows["link.losses"].reset_button)
        assert get_tolerance_rows(user) == expected
    assert user.scenario["link.losses"] is None


def test_dropped_table_with_unknown_row_is_corrected_in_grid(user, tmp_path):
    def correct_row(dialog):
        assert dialog.model.invalid_cell == (1, 0)
        paste_at(user, dialog, "Other losses", 1)
        user.press_button(dialog, "OK")

    (path := tmp_path / "board.csv").write_text("Parameter;Low [dB];High [dB]\nPower;-1,5;0\nOthers;;1\n")
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path)])
    event_arguments = Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    with user.answer_dialogs("Load", correct_row):
        for event_class in (QDragEnterEvent, QDropEvent):
            QApplication.sendEvent(
                user.window.windowHandle(), event_class(QPointF(user.window.width() - 200, 300), *event_arguments)
            )
    assert get_tolerance_rows(user) == [
        {"parameter": "tx.power", "low": "-1.5 dB", "high": "0 dB"},
        {"parameter": "link.other_losses", "high": "1 dB"},
    ]


def add_tolerance(user, key, text):
    user.get_editor(key)
    with user.answer_dialogs(lambda dialog: user.type_into(dialog.low, text)):
        user.press_key(Qt.Key.Key_T, CTRL | Qt.KeyboardModifier.ShiftModifier)


def test_tolerance_is_added_and_shown_in_parameter_row(user):
    def fill_dialog(dialog):
        user.type_into(dialog.low, "1 dB")
        assert dialog.isVisible()
        assert "reversed" in dialog.error_label.plain_text
        user.type_into(dialog.low, "±10%")
        assert dialog.values.plain_text == "From 0.45 W to 0.55 W."

    entry = user.get_editor("tx.power").entry
    row = user.window.panel.rows["tx.power"]
    assert row.tolerance_button is None
    position = entry.rect().center()
    QApplication.sendEvent(
        entry, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, position, entry.mapToGlobal(position))
    )
    menu = QApplication.activePopupWidget()
    with user.answer_dialogs(fill_dialog):
        user.click(menu, menu.actionGeometry(menu.actions()[-1]).center())
    assert row.tolerance_button.text() == "Tolerance: ±10%"
    with user.answer_dialogs("Remove"):
        user.click(row.tolerance_button)
    assert (get_tolerance_rows(user), row.tolerance_button.isVisible()) == ([], False)
    user.click_menu("Edit", "Undo")
    assert get_tolerance_rows(user) == [{"parameter": "tx.power", "low": "-10%", "high": "+10%"}]


def test_alias_shows_and_edits_same_tolerance(user):
    add_tolerance(user, "tx.wavelength", "±1 nm")
    add_tolerance(user, "tx.frequency", "±2 nm")
    assert get_tolerance_rows(user) == [{"parameter": "tx.wavelength", "low": "-2 nm", "high": "+2 nm"}]
    assert user.window.panel.rows["tx.frequency"].tolerance_button.full_text == "Tolerance: ±2 nm on Wavelength"


def test_partner_inherits_tolerance_until_it_has_its_own(user):
    apply_changes(user, {"partner.rx.efficiency": 0.5})
    add_tolerance(user, "tx.power", "-1 dB")
    user.get_editor("partner.tx.power")
    button = user.window.panel.rows["tx.power"].tolerance_button
    assert button.full_text == "Same as local: −1 dB to 0"
    add_tolerance(user, "partner.tx.power", "±5%")
    assert [row["parameter"] for row in get_tolerance_rows(user)] == ["tx.power", "partner.tx.power"]
    assert button.full_text == "Tolerance: ±5%"
