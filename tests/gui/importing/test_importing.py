"""Import of typical files through the preview."""

import re

import pytest

from oisl_core.files.sessions.session_format import load_session
from oisl_core.orbits.catalogue import EPOCH
from oisl_core.orbits.times import from_days
from tools.fuzz.samples import INPUTS


def load_file(user, file_type, name, *answers):
    with user.answer_dialogs(INPUTS / name, *answers) as texts:
        user.click_menu("File", f"Load a {file_type}")
    user.wait_until_idle()
    return texts


def make_import_handler(user, *choices):
    """Return a dialog handler. Each of `choices` is a function from the dialog to a menu, and the item to select."""

    def handle_dialog(dialog):
        for get_menu, data in choices:
            user.select_item(get_menu(dialog), data)
            user.wait_until_idle()
        user.press_button(dialog, "Load")

    return handle_dialog


def find_angle_unit_menu(dialog):
    return next(menu for menu in dialog.unit_menus if menu.findData("µrad") >= 0)


@pytest.mark.parametrize(
    ("name", "needs_unit"), [("wrong-columns", True), ("no-header", True), ("pitch-yaw", False), ("dropout", False)]
)
def test_all_record_layouts_give_same_fit(user, name, needs_unit):
    load_file(
        user,
        "jitter",
        f"jitter-{name}.csv",
        make_import_handler(user, *([(find_angle_unit_menu, "µrad")] if needs_unit else [])),
    )
    page = user.window.tabs["jitter"].page
    assert re.search(r"1\.28 µrad\D+1\.29 µrad", page.summary_text)
    assert any("x is" in message for message in [page.summary_text, *page.note_texts])
    assert any("skipped" in message for message in page.warnings) == (name == "dropout")


def test_selected_columns_are_stored_in_session(user):
    choices = (lambda dialog: dialog.role_menus[1], "x"), (lambda dialog: dialog.role_menus[2], "y")
    load_file(user, "jitter", "jitter-wrong-columns.csv", make_import_handler(user, *choices))
    record = load_session(user.save_as("A")).scenario["pointing.record"]
    assert record.columns == ("mirror X (urad)", "mirror Y (urad)")


def test_unparsable_file_shows_error_and_disables_load(user):
    def check_dialog(dialog):
        assert "no unit" in dialog.error_label.plain_text
        assert "--unit" not in dialog.error_label.plain_text
        assert not dialog.load_button.isEnabled()
        user.press_button(dialog, "Cancel")

    load_file(user, "jitter", "jitter-no-header.csv", check_dialog)
    assert user.scenario["pointing.record"] is None


def get_cases(user):
    return user.window.document.session.views["batch"]["cases"]


def test_batch_files_are_imported(user):
    user.select_option("link.optics", "paper")
    load_file(
        user, "batch", "batch-cp1251.csv", make_import_handler(user, (lambda dialog: dialog.source_menu, "cp1251"))
    )
    assert get_cases(user).input_columns[0].values == ["Спутник"]
    load_file(user, "batch", "batch.xlsx", "Load")
    assert len(get_cases(user)) == 2
    load_file(user, "batch", "batch-some-labels.csv", "Load")
    (margin,) = (
        column for column in user.window.current_tab.page.tables[0].columns if "margin" in column.label.lower()
    )
    assert margin.values[0] == pytest.approx(-6.006, abs=5e-4)


def test_another_sheet_can_be_selected(user):
    def check_dialog(dialog):
        assert dialog.source_menu.currentText() == "Cases"
        user.select_item(dialog.source_menu, "Jitter")
        user.wait_until_idle()
        assert dialog.grid.horizontalHeaderItem(1).text() == "Pitch (µrad)"
        user.press_button(dialog, "Cancel")

    load_file(user, "batch", "study.ods", check_dialog)


def test_catalogue_files_are_imported(user):
    def load_catalogue(name, *answers):
        load_file(user, "catalogue", name, *answers)
        return user.scenario["orbit.catalogue"]

    assert from_days(load_catalogue("epoch-tle-style.csv", "Load").elements[0, EPOCH]).year == 2026
    select_serial_date = make_import_handler(user, (lambda dialog: dialog.unit_menus[2], "spreadsheet"))
    assert from_days(load_catalogue("epoch-tle-style.csv", select_serial_date).elements[0, EPOCH]).year == 1971
    assert len(load_catalogue("bstar-exponent.tle")) == 2
    assert len(load_catalogue("placeholder-numbers.tle").select_nearest_epochs(0)) == 3
    load_catalogue("no-bstar.csv", "Load")
    assert any("drag" in warning for warning in user.window.current_tab.page.warnings)
    assert "no states" in load_file(user, "catalogue", "ephemeris.xml", "OK")[1]
    load_catalogue("comes-back.tle")
    user.set_parameter("orbit.from", "FALLING")
    user.set_parameter("orbit.start", "2026-05-01T08:00Z")
    user.wait_until_idle()
    assert "decayed" in user.window.current_tab.page_view.overlay.message.plain_text
