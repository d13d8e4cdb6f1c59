"""The menus."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import groupby

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu, QTableView, QWidget

from oisl_core.about import NAME
from oisl_core.files.sessions.backups import SessionBackup
from oisl_core.files.sessions.library import get_session_name
from oisl_core.scenario.scenario import Scenario
from oisl_core.text_formatting import elide_middle
from oisl_gui.help.desktop_entry import install_desktop_entry
from oisl_gui.help.manual import TUTORIAL_PAGE, show_manual
from oisl_gui.sessions.library_dialog import LibraryDialog
from oisl_gui.sessions.manager import ReplacementKind
from oisl_gui.shell.example_catalog import list_examples
from oisl_gui.shell.shortcuts import NEXT_TAB_KEYS, PREVIOUS_TAB_KEYS, REDO_KEYS, UNDO_KEYS
from oisl_gui.shell.workspace import Workspace
from oisl_gui.widgets import dialogs, theme
from oisl_gui.widgets.basic import add_action, escape_mnemonics

StandardKey = QKeySequence.StandardKey
_BACKUPS_PER_MENU = 25
_MAX_CAUSE_LENGTH = 60


def build_menus(window: Workspace) -> list[QMenu]:
    """Fill the window's menu bar, and return its menus. The toolbar finds their actions by object name."""
    populators = {
        "&File": _populate_file_menu,
        "&Edit": _populate_edit_menu,
        "&View": _populate_view_menu,
        "E&xamples": _populate_examples_menu,
        "Ex&port": _populate_export_menu,
        "&Help": _populate_help_menu,
    }
    menus = []
    for title, populate in populators.items():
        menu = QMenu(title, window)
        window.menuBar().addMenu(menu)
        populate(menu, window)
        menus.append(menu)
    return menus


def _add_submenu(menu: QMenu, title: str) -> QMenu:
    submenu = QMenu(title, menu)
    menu.addMenu(submenu)
    return submenu


def _populate_file_menu(menu: QMenu, window: Workspace) -> None:
    session_manager = window.session_manager
    add_action(menu, "&New", session_manager.new_session, StandardKey.New)
    add_action(menu, "Start pa&ge", window.show_start_page, name="home")
    add_action(
        menu,
        "&Open, rename or delete…",
        lambda: dialogs.run_dialog(LibraryDialog(window, session_manager)),
        StandardKey.Open,
        name="open",
    )
    add_action(menu, "Open a &file…", session_manager.open, "Ctrl+Shift+O")
    recent_menu = _add_submenu(menu, "&Recent")
    recent_menu.aboutToShow.connect(lambda: _populate_recent_menu(recent_menu, window))
    backups_menu = _add_submenu(menu, "Replaced &designs")
    backups_menu.aboutToShow.connect(lambda: _populate_backups_menu(backups_menu, window))
    menu.addSeparator()
    add_action(menu, "&Save", session_manager.save, StandardKey.Save, name="save")
    add_action(menu, "Save &as…", session_manager.save_as, "Ctrl+Shift+S")
    add_action(menu, "Save &to a file…", session_manager.save_to_file)
    menu.addSection("Terminal data")
    add_action(menu, "&Presets…", window.choose_preset)
    add_action(menu, "Load a &jitter record…", partial(window.load_terminal_data, "pointing.record"))
    add_action(menu, "Load a &vibration spectrum…", partial(window.load_terminal_data, "platform.spectrum"))
    menu.addSection("Orbits and cases")
    add_action(menu, "Load a &catalogue of satellites…", partial(window.load_data, "orbit.catalogue"))
    add_action(menu, "Load &ephemerides…", partial(window.load_data, "orbit.ephemerides"))
    add_action(menu, "Load a &batch of cases…", partial(window.load_data, "cases"))
    menu.addSeparator()
    add_action(menu, "&Quit", window.close, "Ctrl+Q")


def _populate_recent_menu(menu: QMenu, window: Workspace) -> None:
    menu.clear()
    for path in window.preferences.recent_paths:
        if path.is_file():
            text = get_session_name(path)
            if path.parent != window.session_manager.library.directory:
                text += f"  ({path.parent})"
            add_action(menu, escape_mnemonics(text), partial(window.session_manager.open, path))
    if menu.isEmpty():
        menu.addAction("None yet").setEnabled(False)


def _populate_backups_menu(menu: QMenu, window: Workspace) -> None:
    # File versions go last, since a script can make any number of them.
    backups = sorted(window.session_manager.backups.store.list_backups(), key=lambda backup: backup.is_file_version)
    _add_backup_actions(menu, window, backups)
    if menu.isEmpty():
        menu.addAction("None yet").setEnabled(False)


def _add_backup_actions(menu: QMenu, window: Workspace, backups: list[SessionBackup]) -> None:
    """Fill `menu` with the first of `backups`, and a submenu for the others."""
    menu.clear()
    for submenu in menu.findChildren(QMenu, options=Qt.FindChildOption.FindDirectChildrenOnly):
        submenu.deleteLater()
    for index, backup in enumerate(backups[:_BACKUPS_PER_MENU]):
        if index and backup.is_file_version != backups[index - 1].is_file_version:
            menu.addSeparator()
        note = backup.metadata
        text = f"{backup.time:%d %b %H:%M}   {note.name}, before {elide_middle(note.cause, _MAX_CAUSE_LENGTH)}"
        add_action(menu, escape_mnemonics(text), partial(window.session_manager.restore_backup, backup))
    if remaining := backups[_BACKUPS_PER_MENU:]:
        overflow_menu = _add_submenu(menu, "&More")
        overflow_menu.aboutToShow.connect(lambda: _add_backup_actions(overflow_menu, window, remaining))


def _defer_until_result(window: Workspace, command: Callable[[], None]) -> Callable[[], None]:
    """Wrap `command` so that it waits while the open tab is computing its result."""

    def run_command() -> None:
        # A tab that the start page covers computes nothing.
        window.close_start_page()
        window.deferred_runner.run(window.current_tab, command)

    return run_command


def _populate_edit_menu(menu: QMenu, window: Workspace) -> None:
    document = window.document

    def reset_scenario() -> None:
        session = replace(document.session.with_scenario(Scenario()), preset=None)
        window.session_manager.replace_design(session, ReplacementKind.RESET, "the reset to the paper's values")

    undo = document.history.createUndoAction(menu, "&Undo")
    redo = document.history.createRedoAction(menu, "&Redo")
    undo.setObjectName("undo")
    redo.setObjectName("redo")
    undo.setShortcut(UNDO_KEYS)
    redo.setShortcuts([QKeySequence(keys) for keys in REDO_KEYS])
    menu.addActions([undo, redo])
    menu.addSeparator()
    add_action(
        menu, "&Copy the plot or table", _defer_until_result(window, lambda: window.exporter.copy()), StandardKey.Copy
    )
    add_action(menu, "P&in this design…", window.page_actions.pin_design, "Ctrl+D", name="pin")
    add_action(menu, "Reset to the &paper's values", reset_scenario)
    menu.addSeparator()
    _populate_partner_menu(_add_submenu(menu, "Part&ner"), window)


def _populate_partner_menu(menu: QMenu, window: Workspace) -> None:
    commands, terminal_selection = window.partner_commands, window.panel.terminal_selector
    select_action = add_action(menu, "", commands.select_partner)
    partner_actions = [
        add_action(
            menu,
            "Show the &other terminal",
            lambda: terminal_selection.select_terminal(partner=not terminal_selection.is_partner),
            "Ctrl+T",
        ),
        add_action(menu, "&Swap the two terminals", commands.swap),
        add_action(menu, "Re&move the partner", commands.remove),
    ]

    def update_actions() -> None:
        has_partner = window.document.scenario.has_partner
        select_action.setText("&Replace the partner…" if has_partner else "&Add a partner…")
        for action in partner_actions:
            action.setEnabled(has_partner)

    update_actions()
    window.document.changed.connect(update_actions)


def _add_tab_actions(menu: QMenu, window: Workspace) -> None:
    def step_through_tabs(step: int) -> None:
        keys = list(window.tabs)
        index = keys.index(window.document.session.current_view)
        window.document.select_view(keys[(index + step) % len(keys)])

    for index, (title, button) in enumerate(window.tab_widget.section_buttons.items(), 1):
        section = _add_submenu(menu, f"&{title}")
        add_action(section, "Go to this section", button.click, f"Ctrl+{index}")
        section.addSeparator()
        for key, tab in window.tabs.items():
            if tab.view.section.title == title:
                add_action(section, tab.view.title, partial(window.document.select_view, key))
    for text, step, shortcuts in (("Ne&xt tab", 1, NEXT_TAB_KEYS), ("Previ&ous tab", -1, PREVIOUS_TAB_KEYS)):
        action = add_action(menu, text, partial(step_through_tabs, step))
        action.setShortcuts([QKeySequence(keys) for keys in shortcuts])


def _populate_view_menu(menu: QMenu, window: Workspace) -> None:
    _add_tab_actions(menu, window)
    menu.addSection("Keyboard focus")
    add_action(menu, "Go to the p&arameters", window.panel.focus_first_parameter, "Ctrl+L")
    add_action(menu, "&Search the parameters", window.panel.focus_search, StandardKey.Find)
    add_action(menu, "Go to the &results", window.tab_widget.setFocus, "F6")
    add_action(menu, "&Find a command or tab", window.command_search_requested.emit, "Ctrl+K")
    menu.addSection("Display")
    menu.addAction(window.message_pane.toggle_action)
    add_action(
        menu, "Reset the &view of the plots", lambda: window.current_tab.reset_zoom(), "Ctrl+0", name="reset-view"
    )
    _populate_theme_menu(_add_submenu(menu, "T&heme"), window)


def _populate_theme_menu(menu: QMenu, window: Workspace) -> None:
    def choose_theme(choice: str) -> None:
        theme.set_theme(choice)
        window.preferences.put("theme", choice)

    group = QActionGroup(menu)
    for choice in theme.CHOICES:
        action = add_action(menu, f"&{choice.capitalize()}", partial(choose_theme, choice))
        action.setCheckable(True)
        action.setChecked(choice == theme.get_theme_manager().choice)
        group.addAction(action)


def _populate_examples_menu(menu: QMenu, window: Workspace) -> None:
    def add_examples() -> None:
        for group, examples in groupby(list_examples(), lambda example: example.group):
            menu.addSection(group.value)
            for example in examples:
                if example.path:
                    add_action(menu, escape_mnemonics(example.title), partial(window.open_example, example))

    # The titles are in the examples' files, which need not be read at startup.
    menu.aboutToShow.connect(add_examples, Qt.ConnectionType.SingleShotConnection)


def _add_plot_actions(menu: QMenu, window: Workspace, *, with_shortcuts: bool, for_table: bool) -> None:
    def add_deferred_action(text: str, command: Callable[[], None], shortcut: str = "", name: str = "") -> None:
        add_action(menu, text, _defer_until_result(window, command), shortcut if with_shortcuts else "", name=name)

    if not for_table:
        add_deferred_action("Export &figure…", lambda: window.exporter.export_figure(), "Ctrl+E", "figure")
    add_deferred_action("Export &data as CSV…", lambda: window.exporter.export_data(), "Ctrl+Shift+D", "data")
    if not for_table:
        add_deferred_action("&Copy figure", lambda: window.exporter.copy_figure(), "Ctrl+Shift+C")
    add_deferred_action("Cop&y data", lambda: window.exporter.copy_data())


def show_context_menu(window: Workspace, widget: QWidget, position: QPoint) -> None:
    """Show the export and copy menu for `widget`, a plot or a table, at the screen position `position`."""
    widget.setFocus()
    menu = QMenu(widget)
    _add_plot_actions(menu, window, with_shortcuts=False, for_table=isinstance(widget, QTableView))
    menu.exec(position)
    menu.deleteLater()


def _populate_export_menu(menu: QMenu, window: Workspace) -> None:
    menu.addSection("This tab")
    _add_plot_actions(menu, window, with_shortcuts=True, for_table=False)
    menu.addSection("The whole design")
    add_action(menu, "Write a &report…", lambda: window.exporter.write_report(), "Ctrl+R", name="report")
    add_action(menu, "Export a &workbook…", lambda: window.exporter.export_workbook(), name="workbook")
    add_action(menu, "Export &all…", lambda: window.exporter.export_all(), "Ctrl+Shift+E")
    menu.addSection("CSV format")
    decimal_comma_action = menu.addAction("Use &semicolons and decimal commas")
    decimal_comma_action.setCheckable(True)
    decimal_comma_action.setChecked(window.preferences.get("decimal_comma", False))
    decimal_comma_action.toggled.connect(partial(window.preferences.put, "decimal_comma"))


def _populate_help_menu(menu: QMenu, window: Workspace) -> None:
    def show_about() -> None:
        from oisl_gui.help.about import AboutDialog

        dialogs.run_dialog(AboutDialog(window))

    def add_to_desktop() -> None:
        with dialogs.show_input_errors(window):
            window.show_status(f"Added {install_desktop_entry()}")

    add_action(menu, "&Manual", partial(show_manual, window), "F1", name="help")
    add_action(menu, "&Tutorial", partial(show_manual, window, TUTORIAL_PAGE))
    if sys.platform == "linux":
        add_action(menu, "Add to the &desktop's applications", add_to_desktop)
    add_action(menu, f"&About {NAME}", show_about)
