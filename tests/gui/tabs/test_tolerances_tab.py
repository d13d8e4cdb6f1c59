from oisl_core.files.sessions.session_format import load_session
from oisl_core.views.documents.inputs import Origin, collect_inputs


def test_starting_set_is_added_marked_as_assumed_saved_and_undone(user):
    offered_names = user.open_tab("tolerances").page.tables[0].columns[0].values
    user.trigger_action("Add the assumed starting set")
    tab = user.window.current_tab
    assert tab.page.tables[0].columns[0].values[:-1] == offered_names
    assert "assumed" in tab.page.warnings[0]
    assert "%" in user.window.summary_bar.values["closing_probability"].plain_text
    saved = load_session(user.save_as("A"))
    origins = {item.parameter.key: item.origin for item in collect_inputs(saved, ["link"])}
    assert (saved.current_view, origins["link.tolerances"]) == ("tolerances", Origin.ASSUMED)
    assert [column.label for column in user.open_tab("budget").page.tables[0].columns[2:]] == [
        "Favourable",
        "Nominal",
        "Adverse",
    ]
    user.click_menu("Edit", "Undo")
    assert (user.scenario["link.tolerances"], user.window.document.session.sources) == (None, {})


def test_tab_opens_tables_editor(user):
    user.open_tab("tolerances")
    user.trigger_action("Add the assumed starting set")
    row_count, observed = len(user.scenario["link.tolerances"]), []

    def record_dialog(dialog):
        observed.append((dialog.windowTitle(), dialog.model.rowCount() >= row_count))
        user.press_button(dialog, "OK")

    with user.answer_dialogs(record_dialog):
        user.trigger_action("Edit the tolerances")
    assert (observed, len(user.scenario["link.tolerances"])) == ([("Tolerances", True)], row_count)
