"""Converts user actions in a parameter row into edits of the document."""

from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from oisl_core.errors import InputError
from oisl_core.files.sessions.parameter_edit import apply_parameter_edit
from oisl_core.scenario.parameter_types import Parameter
from oisl_core.scenario.parameters import PARAMETERS, PARTNER_KEYS
from oisl_core.scenario.scenario import INHERIT, Scenario
from oisl_core.scenario.units import Unit
from oisl_core.studies.network.constellation import clear_unknown_ends
from oisl_core.text_formatting import format_list, lowercase_label
from oisl_gui.panels.editor import KEEP_VALUE
from oisl_gui.panels.search.hidden_matches import find_enabling_changes
from oisl_gui.panels.tolerances.losses import reconcile_loss_tolerances
from oisl_gui.panels.tolerances.single_parameter import SingleToleranceDialog
from oisl_gui.partner.selector import get_local_key
from oisl_gui.state.document import Document
from oisl_gui.widgets import dialogs
from oisl_gui.widgets.questions import ask_table_question

_LOSSES_KEY = "link.losses"


class EditController(QObject):
    """Each method makes one edit or raises InputError. `load_requested` carries a key whose file is needed first."""

    load_requested = Signal(str)

    def __init__(self, panel: QWidget, document: Document) -> None:
        super().__init__(panel)
        self._panel = panel
        self._document = document

    def apply(self, parameter: Parameter, value: Any, unit: Unit | None) -> None:
        """Apply an editor's `value` and display `unit` to the document."""
        file_parameter = self._find_missing_file_parameter(parameter, value)
        if file_parameter:
            self.load_requested.emit(file_parameter.key)
            return
        # The values that a drag passes through must not affect its result.
        session = self._document.committed_session
        previous = session.scenario
        edited = previous
        if value is not KEEP_VALUE:
            changes = {parameter.key: value}
            if value is not None and value is not INHERIT:
                changes |= previous.get_activating_choice(parameter.key)
            edited = self._prepare_scenario(parameter, value).replace(changes)
        scenario = ask_table_question(self._panel, edited, parameter, previous)
        if scenario is None:
            raise InputError("Nothing was changed.")
        if parameter.key == "orbit.source":
            scenario = clear_unknown_ends(scenario)
        if unit:
            scenario = scenario.with_units({parameter.key: unit})
        self._document.edit(apply_parameter_edit(session, scenario), lowercase_label(parameter.label))

    def enable(self, key: str) -> None:
        """Make the choices under which the hidden parameter `key` has an effect."""
        changes = find_enabling_changes(self._document.scenario, key)
        scenario = self._document.scenario.replace(changes)
        if "orbit.source" in changes:
            scenario = clear_unknown_ends(scenario)
        description = format_list([lowercase_label(PARAMETERS[choice].label) for choice in changes], "and")
        self._document.edit(apply_parameter_edit(self._document.session, scenario), description)

    def reset(self, parameter: Parameter) -> None:
        """Restore a parameter from its baseline."""
        session = self._document.session
        if parameter.key == _LOSSES_KEY:
            session = session.with_scenario(
                self._prepare_scenario(parameter, session.get_baseline(_LOSSES_KEY).scenario[_LOSSES_KEY])
            )
        reset_session = session.with_reset(parameter.key)
        if get_local_key(parameter.key) == "tx.aperture":
            reset_session = apply_parameter_edit(session, reset_session.scenario)
        self._document.edit(reset_session, f"reset of {lowercase_label(parameter.label)}")

    def edit_tolerance(self, parameter: Parameter) -> None:
        """Prompt for the tolerance on `parameter`, and apply it to the document."""
        dialog = SingleToleranceDialog(self._panel, self._document.scenario, parameter.key)
        if dialogs.run_dialog(dialog):
            self._document.edit_scenario(dialog.edited_scenario, f"tolerance on {lowercase_label(parameter.label)}")

    def _prepare_scenario(self, parameter: Parameter, value: Any) -> Scenario:
        """Return the scenario to apply `value` to. For new named losses, its tolerances are updated to match."""
        scenario = self._document.committed_session.scenario
        prepared = reconcile_loss_tolerances(self._panel, scenario, value) if parameter.key == _LOSSES_KEY else scenario
        if prepared is None:
            raise InputError("Nothing was changed.")
        return prepared

    def set_inherited(self, parameter: Parameter, is_inherited: bool) -> None:
        """Make the partner inherit `parameter` from the local terminal, or else keep its current value as its own."""
        partner_parameter = PARAMETERS[PARTNER_KEYS[get_local_key(parameter.key)]]
        scenario = self._document.scenario
        value = INHERIT if is_inherited else scenario[partner_parameter.stored_key]
        self._document.edit_scenario(
            scenario.replace({partner_parameter.stored_key: value}), lowercase_label(partner_parameter.label)
        )

    def _find_missing_file_parameter(self, choice: Parameter, option: object) -> Parameter | None:
        """Return the parameter whose file must be loaded before `choice` can be set to `option`, or None."""
        for parameter in PARAMETERS.values():
            is_missing = parameter.prompts_for_file and self._document.scenario[parameter.key] is None
            if is_missing and option in parameter.applies_when.get(choice.key, ()):
                return parameter
        return None
