"""Dialog that selects the design to take the partner from, and saves the current partner as a preset."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QDialog, QPushButton, QWidget

from oisl_core.errors import InputError
from oisl_core.files.sessions.library import get_session_library, get_session_name
from oisl_core.files.sessions.partners import PartnerDesign, list_omitted_loss_warnings, load_partner
from oisl_core.files.sessions.presets import Preset, list_presets
from oisl_core.files.sessions.session_format import SESSION_SUFFIX
from oisl_core.scenario.parameters import PARAMETERS, PARTNER_KEYS
from oisl_core.scenario.partner import extract_partner_terminal, with_partner
from oisl_core.views.components.page import Column, Table
from oisl_core.views.session import Session
from oisl_core.views.summary import is_relevant_input
from oisl_gui.partner.formatting import terminals_differ
from oisl_gui.partner.selector import get_local_key
from oisl_gui.state.preferences import Preferences
from oisl_gui.widgets import dialogs, theme
from oisl_gui.widgets.basic import Label, MessageLabel, build_hbox, build_vbox
from oisl_gui.widgets.design_list import DesignList
from oisl_gui.widgets.preset_saving import ask_to_save_preset
from oisl_gui.widgets.sizing import resize_window

_DIGITS = 6
_HINT = "Only the terminal is taken: the local terminal and the link stay. Values that differ are in bold."


@dataclass(frozen=True)
class _Candidate:
    """An entry of the design list. `load` may raise InputError."""

    text: str
    load: Callable[[], PartnerDesign]
    # Whether the design's link is the current one, so that none of its link parameters is discarded.
    shares_link: bool = False


def _load_from_preset(preset: Preset) -> PartnerDesign:
    return PartnerDesign(preset.load(), preset.title)


def _load_from_library(path: Path) -> PartnerDesign:
    return PartnerDesign(load_partner(path).session, get_session_name(path))


def _copy_local_terminal(session: Session) -> PartnerDesign:
    title = f"Copy of {session.preset.title}" if session.preset else "Copy of the local terminal"
    return PartnerDesign(Session(session.scenario, sources=session.local_sources), title)


def _build_comparison_table(local: Session, other: Session) -> Table:
    """Return a table of the terminal values of `other`, with their sources, beside those of `local`."""
    scenario = with_partner(local.scenario, other.scenario)
    source_keys = {PARAMETERS[key].stored_key: key for key in other.local_sources}
    # A value that can be stated in two ways is listed once, as its source states it.
    keys = [
        key for key in PARTNER_KEYS if key == source_keys.get(PARAMETERS[key].stored_key, PARAMETERS[key].stored_key)
    ]
    keys = [key for key in keys if is_relevant_input(other.scenario, key)]
    columns = [
        Column("Parameter", [PARAMETERS[key].label for key in keys]),
        Column("Partner terminal", [scenario.format_value(PARTNER_KEYS[key], _DIGITS) for key in keys]),
        Column(
            "Local terminal",
            [scenario.format_value(key, _DIGITS) if scenario.is_applicable(key) else "not in use" for key in keys],
        ),
        Column("Source of the partner's", [other.sources.get(key, "") for key in keys]),
    ]
    return Table(
        "partner", "", columns, bold_rows=[index for index, key in enumerate(keys) if terminals_differ(scenario, key)]
    )


class PartnerDialog(QDialog):
    """Lists a copy of the local terminal, the presets and the saved sessions. A file can be added to the list.

    Once the dialog is accepted, `selected_design` is the design to use, and `warning` lists what is not copied.
    """

    def __init__(self, parent: QWidget, session: Session, config_directory: Path, preferences: Preferences) -> None:
        super().__init__(parent)
        has_partner = session.scenario.has_partner
        self.setWindowTitle("Replace the partner" if has_partner else "Add a partner: the terminal at the far end")
        self._session = session
        self._config_directory = config_directory
        self._preferences = preferences
        self._candidates: list[_Candidate] = []
        self.selected_design: PartnerDesign | None = None
        self.warning = MessageLabel(role=theme.WARNING)
        self._list = DesignList("Designs", self.warning, Label(_HINT, theme.MUTED))
        self.names, self.notes, self.values = self._list.names, self._list.notes, self._list.values
        self.names.currentRowChanged.connect(self._show_candidate)
        self.names.itemDoubleClicked.connect(self._accept_candidate)
        self._use_button = QPushButton("Make it the partner")
        self._use_button.clicked.connect(self._accept_candidate)
        file_button = QPushButton("From a &file…")
        file_button.clicked.connect(self._add_file)
        save_button = QPushButton("Save the present partner as a preset…")
        save_button.clicked.connect(self._save_preset)
        cancel_button = QPushButton("Cancel")
        cancel_button.clicked.connect(self.reject)
        buttons = build_hbox(file_button, save_button, None, self._use_button, cancel_button)
        self.setLayout(build_vbox(self._list, buttons, margin=12))
        save_button.setVisible(has_partner)
        self._use_button.setDefault(True)
        resize_window(self, 1120, 600)
        self._populate_candidates()

    def _populate_candidates(self) -> None:
        self._candidates = [
            _Candidate("A copy of the local terminal", partial(_copy_local_terminal, self._session), shares_link=True)
        ]
        self._candidates += [
            _Candidate(preset.title, partial(_load_from_preset, preset))
            for preset in list_presets(self._config_directory)
        ]
        for path in get_session_library(self._config_directory).list_paths():
            self._candidates.append(_Candidate(f"Saved: {get_session_name(path)}", partial(_load_from_library, path)))
        self._list.show_names([candidate.text for candidate in self._candidates])
        self.names.setCurrentRow(0)

    @Slot(int)
    def _show_candidate(self, index: int) -> None:
        # Qt gives -1 while the list is empty.
        if index < 0:
            return
        candidate = self._candidates[index]
        self._list.title.set_text(candidate.text)
        try:
            self.selected_design = candidate.load()
            other = self.selected_design.session
            self.values.show_table(_build_comparison_table(self._session, other))
        except InputError as error:
            self.selected_design = None
            self.notes.set_text("")
            self.warning.set_text(error)
        else:
            self.notes.set_text(other.notes)
            self.warning.set_text("" if candidate.shares_link else " ".join(list_omitted_loss_warnings(other.scenario)))
        self.notes.setVisible(bool(self.notes.plain_text))
        self.values.setVisible(self.selected_design is not None)
        self._use_button.setEnabled(self.selected_design is not None)

    @Slot()
    def _accept_candidate(self) -> None:
        if self.selected_design:
            self.accept()

    @Slot()
    def _add_file(self) -> None:
        title = "Take the partner from a session"
        path = dialogs.ask_open_path(self, title, self._preferences.last_directory, f"Sessions (*{SESSION_SUFFIX})")
        if path:
            self._preferences.set_last_directory(path.parent)
            with dialogs.show_input_errors(self):
                partner_design = load_partner(path)
                self._candidates.append(_Candidate(f"File: {path.name}", lambda: partner_design))
                self.names.addItem(self._candidates[-1].text)
                self.names.setCurrentRow(len(self._candidates) - 1)
                self._use_button.setFocus()

    @Slot()
    def _save_preset(self) -> None:
        sources = {get_local_key(key): text for key, text in self._session.partner_sources.items()}
        partner = Session(extract_partner_terminal(self._session.scenario), sources=sources)
        if ask_to_save_preset(self, "Save the partner as a preset", self._config_directory, partner):
            self._populate_candidates()
