"""Adds, replaces, swaps and removes the partner. Each is one edit, which can be undone."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from oisl_core.files.sessions.partners import PartnerDesign, list_omitted_loss_warnings, load_partner
from oisl_gui.partner.dialog import PartnerDialog
from oisl_gui.partner.formatting import format_local_name, format_partner_name
from oisl_gui.sessions.manager import ReplacementKind, SessionManager
from oisl_gui.state.document import Document
from oisl_gui.state.preferences import Preferences
from oisl_gui.widgets import dialogs
from oisl_gui.widgets.entry import commit_pending_edit

_AS_PARTNER = "Make it the partner"


class PartnerCommands:
    """The commands on the partner terminal as a whole. An InputError is shown, and changes nothing."""

    def __init__(
        self,
        window: QWidget,
        document: Document,
        session_manager: SessionManager,
        preferences: Preferences,
        config_directory: Path,
    ) -> None:
        self._window = window
        self._document = document
        self._session_manager = session_manager
        self._preferences = preferences
        self._config_directory = config_directory

    def select_partner(self) -> None:
        """Ask for a design, and make its terminal the partner."""
        commit_pending_edit()
        dialog = PartnerDialog(self._window, self._document.session, self._config_directory, self._preferences)
        if dialogs.run_dialog(dialog) and dialog.selected_design:
            with dialogs.show_input_errors(self._window):
                self._set_partner(dialog.selected_design, dialog.warning.plain_text)

    def handle_dropped_file(self, path: Path) -> None:
        """Ask whether to use the session file `path` as the partner or to open it, and apply the answer."""
        commit_pending_edit()
        with dialogs.show_input_errors(self._window):
            design = load_partner(path)
            question = f"The panel shows the partner. Take the partner from “{path.name}”, or open it as a session?"
            answer = dialogs.ask_question(self._window, question, _AS_PARTNER, "Open it")
            if answer == _AS_PARTNER:
                self._set_partner(design, " ".join(list_omitted_loss_warnings(design.session.scenario)))
            elif answer != dialogs.CANCEL:
                self._session_manager.open(path)

    def swap(self) -> None:
        """Exchange the two terminals."""
        commit_pending_edit()
        with dialogs.show_input_errors(self._window):
            session = self._document.session.with_terminals_swapped()
            self._document.edit(session, "swap of the terminals")
            self._session_manager.backups.post_notice(
                f"Swapped. The local terminal is now “{format_local_name(session)}”, "
                f"and the partner “{format_partner_name(session)}”."
            )

    def remove(self) -> None:
        """Use the local terminal at both ends again."""
        commit_pending_edit()
        session = self._document.session.with_partner_removed()
        message = "The partner is removed: the far end is a copy of the local terminal."
        self._session_manager.replace_design(session, ReplacementKind.NO_PARTNER, "removing the partner", message)

    def _set_partner(self, design: PartnerDesign, warning: str) -> None:
        session = self._document.session.with_partner_from(design.session, design.title)
        message = f"The partner is now “{design.title}”. {warning}".strip()
        if self._document.scenario.has_partner:
            self._session_manager.replace_design(
                session, ReplacementKind.PARTNER, f"the partner “{design.title}”", message
            )
        else:
            self._document.edit(session, "adding a partner")
            self._session_manager.backups.post_notice(message)
