"""Dialog that selects a preset, shows the source of each value, and saves user presets."""

from pathlib import Path

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QCheckBox, QDialog, QPushButton, QWidget

from oisl_core.errors import InputError
from oisl_core.files.sessions.preset_change import compute_preset_change
from oisl_core.files.sessions.presets import Preset, build_preset_table, get_user_presets, list_presets
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.session import Session
from oisl_gui.partner.formatting import format_preset_effect
from oisl_gui.widgets import dialogs
from oisl_gui.widgets.basic import Label, build_hbox, build_vbox
from oisl_gui.widgets.design_list import DesignList
from oisl_gui.widgets.file_backup import BACKUPS_MENU, back_up_file
from oisl_gui.widgets.preset_saving import ask_to_save_preset
from oisl_gui.widgets.sizing import resize_window


class PresetDialog(QDialog):
    """Lists the presets, and shows the selected one's values and what applying it would change.

    Once the dialog is accepted, `selected_preset` is the preset to apply, and `keep_own_checkbox` says whether the
    user's own range, targets and vibration spectrum are kept.
    """

    def __init__(self, parent: QWidget, session: Session, config_directory: Path) -> None:
        super().__init__(parent)
        self.setWindowTitle("Presets for the local terminal" if session.scenario.has_partner else "Terminal presets")
        self._session = session
        self._config_directory = config_directory
        self._presets: list[Preset] = []
        self.keep_own_checkbox = QCheckBox("&Keep my own range, targets and vibration spectrum")
        self.keep_own_checkbox.setChecked(True)
        self.effect_label = Label()
        self._list = DesignList("Presets", self.keep_own_checkbox, self.effect_label)
        self.names, self.notes, self.values = self._list.names, self._list.notes, self._list.values
        self.keep_own_checkbox.toggled.connect(lambda: self._show_preset(self.names.currentRow()))
        self.names.currentRowChanged.connect(self._show_preset)
        self.names.itemDoubleClicked.connect(self._accept_preset)
        self._use_button = QPushButton("Use it")
        self._use_button.clicked.connect(self._accept_preset)
        self._delete_button = QPushButton("Delete…")
        self._delete_button.clicked.connect(self._delete_preset)
        save_button = QPushButton("Save mine as a preset…")
        save_button.clicked.connect(self._save_preset)
        cancel_button = QPushButton("Cancel")
        cancel_button.clicked.connect(self.reject)
        self._use_button.setDefault(True)
        buttons = build_hbox(save_button, self._delete_button, None, self._use_button, cancel_button)
        self.setLayout(build_vbox(self._list, buttons, margin=12))
        resize_window(self, 1120, 600)
        self._populate_presets()

    @property
    def selected_preset(self) -> Preset:
        """The preset that is selected."""
        return self._presets[self.names.currentRow()]

    def _populate_presets(self, selected_path: Path | None = None) -> None:
        """Repopulate the list, and select the preset at `selected_path` or else the first."""
        self._presets = list_presets(self._config_directory)
        self._list.show_names([preset.title for preset in self._presets])
        paths = [preset.path for preset in self._presets]
        self.names.setCurrentRow(paths.index(selected_path) if selected_path in paths else 0)

    @Slot(int)
    def _show_preset(self, index: int) -> None:
        # Qt gives -1 while the list is empty.
        if index < 0:
            return
        try:
            preset = self.selected_preset.load()
            self.values.show_table(build_preset_table(self.selected_preset, preset))
            change = compute_preset_change(self._session, preset, keep_user_values=self.keep_own_checkbox.isChecked())
        except InputError as error:
            self._show_details(self.selected_preset.name, notes=render_for_window(error), effect="", is_readable=False)
        else:
            effect = f"{change.summary} {format_preset_effect(self._session.scenario)}".strip()
            self._show_details(preset.title, notes=preset.notes, effect=effect, is_readable=True)

    def _show_details(self, title: str, *, notes: str, effect: str, is_readable: bool) -> None:
        self._list.title.set_text(title)
        self.notes.set_text(notes)
        self.effect_label.set_text(effect)
        self.values.setVisible(is_readable)
        self._use_button.setEnabled(is_readable)
        self._delete_button.setEnabled(not self.selected_preset.is_built_in)

    @Slot()
    def _accept_preset(self) -> None:
        if self._use_button.isEnabled():
            self.accept()

    @Slot()
    def _save_preset(self) -> None:
        path = ask_to_save_preset(self, "Save the local terminal as a preset", self._config_directory, self._session)
        if path:
            self._populate_presets(selected_path=path)

    @Slot()
    def _delete_preset(self) -> None:
        question = f"Delete the preset “{self.selected_preset.name}”? A backup is kept under {BACKUPS_MENU}."
        if dialogs.ask_question(self, question, "Delete") == dialogs.CANCEL:
            return
        if back_up_file(self, self._config_directory, self.selected_preset.path, "deleting the preset"):
            with dialogs.show_input_errors(self):
                get_user_presets(self._config_directory).delete(self.selected_preset.path)
                self._populate_presets()
