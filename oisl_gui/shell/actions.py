"""Dispatches the actions of a page's buttons, clicks and cells."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from oisl_core.errors import InputError
from oisl_core.files.exports.csv_writer import write_csv
from oisl_core.files.sessions.presets import attach_matching_preset
from oisl_core.scenario.definitions.review import REQUIREMENTS
from oisl_core.scenario.parameters import PARAMETERS, PARTNER_KEYS, TOLERANCES
from oisl_core.scenario.partner import extract_partner_terminal
from oisl_core.scenario.roles import copy_parameter_values
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import Rows, TableParameter
from oisl_core.text_formatting import lowercase_label
from oisl_core.views.components.page import Action
from oisl_core.views.session import Baseline
from oisl_core.views.trade.batch import build_batch_template
from oisl_gui.sessions.manager import ReplacementKind, SessionManager
from oisl_gui.state.document import Document
from oisl_gui.state.preferences import Preferences
from oisl_gui.widgets import dialogs
from oisl_gui.widgets.entry import commit_pending_edit
from oisl_gui.widgets.name_dialog import ask_name


def _extract_partner(design: Scenario) -> Scenario:
    return copy_parameter_values(extract_partner_terminal(design), PARTNER_KEYS, Scenario())


class ActionDispatcher(QObject):
    """The dispatcher of the pages' Actions. `status_message` carries a message for the status bar.

    Given a parameter's key, `load_data` asks for its file, and `reveal` shows its row in the panel.
    """

    status_message = Signal(str)

    def __init__(
        self,
        window: QWidget,
        document: Document,
        session_manager: SessionManager,
        preferences: Preferences,
        config_directory: Path,
        *,
        load_data: Callable[[str], None],
        reveal: Callable[[str], None],
    ) -> None:
        super().__init__(window)
        self._window = window
        self._document = document
        self._preferences = preferences
        self._session_manager = session_manager
        self._config_directory = config_directory
        self._commands: dict[str, Callable[[str], None]] = {
            "load": load_data,
            "reveal": reveal,
            "show": self._document.select_view,
            "pin": lambda _: self.pin_design(),
            "unpin": self._remove_pin,
            "recall": self._restore_pin,
            "requirements": lambda _: self._edit_requirements(),
            "tolerances": lambda _: self._edit_table(TOLERANCES.key),
            "edit": self._edit_table,
            "template": self._save_template,
        }

    def dispatch_action(self, view_key: str, action: Action) -> None:
        """Apply `action` from the tab `view_key`, as one edit. An InputError is shown, except in a gesture."""
        # A dialog would take the mouse from a drag. The design keeps the drag's last valid value instead.
        is_gesture_update = self._document.is_gesture_active
        with suppress(InputError) if is_gesture_update else dialogs.show_input_errors(self._window):
            session = self._document.session
            if action.command == "show":
                # The action's options are for the tab that it opens.
                view_key = action.subject
            # Preserve the user's display units.
            scenario = session.scenario.replace(action.changes).with_units(session.scenario.units)
            settings = session.views[view_key]
            settings = replace(settings, options={**settings.options, **action.options})
            session = session.with_scenario(scenario).with_settings(view_key, settings)
            session = replace(session, sources={**session.sources, **action.sources})
            self._document.edit(session, lowercase_label(action.label))
            if action.changes and not is_gesture_update:
                self.status_message.emit(f"{action.label.rstrip('…')}: done. Edit ▸ Undo takes it back.")
            if action.command:
                self._commands[action.command](action.subject)

    def pin_design(self) -> None:
        """Ask for a name, and pin the current design under it."""
        commit_pending_edit()
        pins = self._document.session.pins
        name = ask_name(self._window, "Pin this design as", self._document.session.next_pin_name)
        if not name:
            return
        if (
            name in pins
            and dialogs.ask_question(self._window, f"“{name}” is pinned already.", "Replace it") == dialogs.CANCEL
        ):
            return
        with dialogs.show_input_errors(self._window):
            session = self._document.session.with_pin(name)
            if name not in pins or self._session_manager.back_up_session(f"pinning another “{name}”"):
                self._document.edit(session, "pin")
                self._session_manager.backups.post_notice()
                self.status_message.emit(f"Pinned “{name}”. It shows on the curve tabs, and under Trade ▸ Compare.")

    def _remove_pin(self, name: str) -> None:
        session = self._document.session
        if self._session_manager.back_up_session(f"unpinning “{name}”"):
            remaining_pins = {pin_name: pinned for pin_name, pinned in session.pins.items() if pin_name != name}
            self._document.edit(replace(session, pins=remaining_pins), "unpin")
            self._session_manager.backups.post_notice(f"Unpinned “{name}”.")

    def _restore_pin(self, name: str) -> None:
        # A pin stores only values, and must not be restored under the name of a preset that was selected later.
        session = attach_matching_preset(self._config_directory, self._document.session.with_pinned_design(name))
        message = f"Back at “{name}”, with the present orbits and requirements."
        current, pinned = self._document.scenario, session.scenario
        if current.has_partner and not pinned.has_partner:
            message += " That design has no partner."
        elif any(PARAMETERS[key].local_key for key in pinned.find_differing_keys(current)):
            # The pin's partner may come from a different design than the current partner.
            session = replace(session, partner=Baseline(f"Partner in “{name}”", _extract_partner(pinned), {}))
        self._session_manager.replace_design(session, ReplacementKind.PIN, f"going back to “{name}”", message)

    def _edit_requirements(self) -> None:
        def apply_rows(rows: Rows | None) -> None:
            self._document.edit_scenario(self._document.scenario.replace({REQUIREMENTS.key: rows}), "requirements")

        from oisl_gui.panels.requirements_dialog import RequirementsDialog

        dialog = RequirementsDialog(self._window, self._document.scenario, apply_rows)
        dialogs.run_dialog(dialog)
        if dialog.file_requested:
            self._commands["load"](REQUIREMENTS.key)

    def _edit_table(self, key: str) -> None:
        """Open the rows of the table parameter `key` in a grid."""
        parameter = PARAMETERS[key]
        assert isinstance(parameter, TableParameter)

        def apply_rows(rows: Rows | None) -> None:
            self._document.edit_scenario(self._document.scenario.replace({key: rows}), lowercase_label(parameter.label))

        from oisl_gui.panels.grid_dialog import GridDialog

        dialog = GridDialog(self._window, parameter, self._document.scenario, apply_rows)
        dialogs.run_dialog(dialog)
        if dialog.file_requested:
            self._commands["load"](key)

    def _save_template(self, _: str) -> None:
        preferences = self._preferences
        path = dialogs.ask_save_path(self._window, "Save a template", preferences.last_directory / "cases.csv")
        if path:
            preferences.set_last_directory(path.parent)
            write_csv(path, build_batch_template(self._document.scenario), preferences.csv_style)
            self.status_message.emit(f"Saved {path}. Fill it in, and load it.")
