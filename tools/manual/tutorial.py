"""Runs docs/tutorial.md by clicks and keys, with the inputs in its tables. Its test and screenshots use this."""

import re

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from oisl_core.scenario.parameter_types import Choice
from oisl_core.scenario.parameters import GROUPS, LOCAL_PARAMETERS
from oisl_gui.widgets.collapsible_section import CollapsibleSection
from tools.manual.expectations import parse_table_rows, read_sections

STEPS = read_sections("tutorial.md")


def run_tutorial(user, report, capture):
    """Run the tutorial from the start page, and write its report to `report`.

    At each screenshot this calls `capture(name, *widgets, highlight=widget)`.
    """
    open_start_page(user, capture)
    enter_datasheet(user, capture)
    add_partner(user, capture)
    enter_tolerances(user, capture)
    enter_requirements(user, capture)
    apply_corrective_action(user, capture)
    write_report(user, report)


def find_parameter(section, label):
    """Return the parameter that the page names by `section` and `label`, which may omit its symbol."""
    group, _, subsection = section.removeprefix("Local ").partition(" ▸ ")
    (parameter,) = (
        candidate
        for candidate in LOCAL_PARAMETERS.values()
        if GROUPS[candidate.group].lower() == group.lower() and re.fullmatch(rf"{label}( \w(_\w+)?)?", candidate.label)
    )
    assert parameter.advanced == (subsection == "More"), label
    return parameter


def enter_parameters(user, rows):
    """Set each parameter of a table whose rows are a group, a label and a value."""
    for section, label, value in rows:
        parameter = find_parameter(section, label)
        if isinstance(parameter, Choice):
            menu = user.get_editor(parameter.key).menu
            assert menu.findText(value) >= 0, value
            user.select_item(menu, menu.itemData(menu.findText(value)))
        else:
            user.set_parameter(parameter.key, value)
    user.wait_until_idle()


def open_start_page(user, capture):
    page = user.window.start_page
    link = page.buttons["The paper's link"]
    capture("start-page", page, highlight=link)
    user.click(link)
    user.open_tab("budget")
    capture("tutorial-start", user.window.summary_bar, highlight=user.window.summary_bar.values["margin_db"])


def enter_datasheet(user, capture):
    enter_parameters(user, parse_table_rows(STEPS["2. Type the datasheet"]))
    # The text cursor would hide a minus sign.
    user.press_key(Qt.Key.Key_F6)
    window = user.window
    more = user.get_row("rx.efficiency").parentWidget()
    while not isinstance(more, CollapsibleSection):
        more = more.parentWidget()
    capture(
        "tutorial-panel", window.panel.sections["rx"].heading, user.get_row("rx.efficiency"), highlight=more.heading
    )
    tab = window.current_tab
    capture(
        "tutorial-budget",
        window.summary_bar,
        tab.details,
        tab.page_view,
        highlight=window.summary_bar.values["margin_db"],
    )


def add_partner(user, capture):
    user.add_partner("SDA OCT class")
    user.wait_until_idle()
    capture("tutorial-partner", user.window.summary_bar)


def enter_tolerances(user, capture):
    bar = user.window.panel.partner_bar
    user.click(bar.local_button)
    capture("tutorial-terminal-selector", bar)
    for section, label, tolerance in parse_table_rows(STEPS["4. Give the tolerances"]):

        def fill_dialog(dialog, label=label, tolerance=tolerance):
            user.qtbot.keyClicks(dialog.low, tolerance)
            if label == "Power":
                capture("tutorial-one-tolerance", dialog)
            user.press_button(dialog, "OK")

        user.click(user.get_editor(find_parameter(section, label).key).entry)
        with user.answer_dialogs(fill_dialog):
            user.press_key(Qt.Key.Key_T, Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.ShiftModifier)
    tab = user.open_tab("tolerances")
    capture("tutorial-tolerances", user.window.summary_bar, tab.headline, tab.details, *tab.page_view.charts)


def enter_requirements(user, capture):
    def fill_dialog(dialog):
        for result, bound in parse_table_rows(STEPS["5. State the requirements"]):
            user.press_button(dialog, "Add a requirement")
            line = dialog.rows[-1]
            user.select_item(line.result, line.result.itemData(line.result.findText(result)))
            line.bound.selectAll()
            user.qtbot.keyClicks(line.bound, bound)
        capture("tutorial-requirements", *dialog.rows)
        user.press_button(dialog, "OK")

    tab = user.open_tab("requirements")
    with user.answer_dialogs(fill_dialog):
        user.trigger_action("Edit the requirements")
    user.wait_until_idle()
    capture("tutorial-non-compliant", user.window.summary_bar, *tab.page_view.tables)


def apply_corrective_action(user, capture):
    user.trigger_action("Corrective actions")
    menu = QApplication.activePopupWidget()
    capture("tutorial-corrective-actions", menu)
    (power,) = (action for action in menu.actions() if "power" in action.text())
    user.click(menu, menu.actionGeometry(power).center())
    user.wait_until_idle()
    capture("tutorial-compliant", user.window.summary_bar, *user.window.current_tab.page_view.tables)


def write_report(user, report):
    def fill_dialog(dialog):
        (title,) = re.findall("`(.*?)`", STEPS["7. Write the report"])
        user.qtbot.keyClicks(dialog.title, title)
        user.press_button(dialog, "Save")

    with user.answer_dialogs(fill_dialog, report):
        user.click(user.window.toolbar.buttons["Report"])
    user.wait_until_idle()
