"""An editor for each kind of parameter."""

from typing import Any

from PySide6.QtCore import QStringListModel, Qt, Slot
from PySide6.QtWidgets import QCheckBox, QCompleter, QPushButton, QToolButton

from oisl_core.errors import InputError
from oisl_core.orbits.catalogue import Catalogue
from oisl_core.orbits.ground_stations import GroundStation
from oisl_core.scenario.data_parameters import EphemeridesParameter, SatelliteParameter, TextParameter
from oisl_core.scenario.definitions.review import REQUIREMENTS
from oisl_core.scenario.parameter_types import Choice, Number, Parameter, Switch
from oisl_core.scenario.table_parameter import Rows, TableParameter
from oisl_core.scenario.tolerance_table import ToleranceTable
from oisl_core.scenario.units import Unit
from oisl_core.studies.network.constellation import build_catalogue, find_end
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.options import ResultOption
from oisl_gui.panels.editor import ApplyCallback, Editor
from oisl_gui.panels.number_editor import NumberEditor
from oisl_gui.panels.search.entries import build_endpoint_entries, build_result_entries
from oisl_gui.panels.search.menu import SearchMenu, SearchPopup
from oisl_gui.widgets import dialogs
from oisl_gui.widgets.basic import ComboBox, build_hbox, escape_mnemonics
from oisl_gui.widgets.entry import Entry
from oisl_gui.widgets.rich_text import to_html
from oisl_gui.widgets.sizing import measure_text_width

_MAX_FILE_NAME_LENGTH = 23  # characters


class SwitchEditor(Editor):
    """A check box."""

    def __init__(self, parameter: Switch, apply: ApplyCallback) -> None:
        super().__init__(parameter, apply)
        self.box = QCheckBox(parameter.label)
        self.box.clicked.connect(self._on_clicked)
        self.setFocusProxy(self.box)
        self.setLayout(build_hbox(self.box))

    def show_value(self, value: bool, unit: Unit | None = None) -> None:
        self.box.setChecked(value)

    @Slot(bool)
    def _on_clicked(self, is_checked: bool) -> None:
        self._apply(is_checked, None)


class ChoiceEditor(Editor):
    """A menu of the options. It reverts to the current option if the selected one is rejected."""

    def __init__(self, parameter: Choice, apply: ApplyCallback) -> None:
        super().__init__(parameter, apply)
        self._value = parameter.default
        self.menu: ComboBox
        if isinstance(parameter, ResultOption):
            self.menu = SearchMenu(parameter.label, build_result_entries(parameter.options))
        else:
            self.menu = ComboBox(parameter.label)
            self.menu.add_items(parameter.options)
        self.menu.activated.connect(self._on_option_selected)
        self.setFocusProxy(self.menu)
        self.setLayout(build_hbox(self.menu))

    def show_value(self, value: str, unit: Unit | None = None) -> None:
        if value != self._value:
            self.error_changed.emit("")
        self._value = value
        self.menu.select(value)

    @Slot()
    def _on_option_selected(self) -> None:
        try:
            self._apply(self.menu.currentData(), None)
            self.error_changed.emit("")
        except InputError as error:
            self.error_changed.emit(render_for_window(error))
        self.menu.select(self._value)


class TextEditor(Editor):
    """A single-line text field."""

    def __init__(self, parameter: Parameter, apply: ApplyCallback) -> None:
        super().__init__(parameter, apply)
        self.entry = Entry(parameter.label, self._apply_text)
        self.entry.setPlaceholderText(parameter.format_value(""))
        self.entry.error_changed.connect(self.error_changed)
        self.setFocusProxy(self.entry)
        self.setLayout(build_hbox(self.entry))

    def show_value(self, value: str, unit: Unit | None = None) -> None:
        self.entry.show_value(value)

    def _apply_text(self, text: str) -> None:
        self._apply(self.parameter.parse(text), None)


class SatelliteEditor(TextEditor):
    """A field for a satellite or ground station, with completion and a grouped `popup` of all satellites and cities."""

    def __init__(self, parameter: Parameter, apply: ApplyCallback) -> None:
        super().__init__(parameter, apply)
        self.entry.setPlaceholderText("automatic")
        self._completer_catalogue: Catalogue | None = None
        self.popup: SearchPopup | None = None
        self._labels = QStringListModel(self)
        self.completer = QCompleter(self._labels, self)
        self.completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        self.completer.setFilterMode(Qt.MatchFlag.MatchContains)
        self.entry.textEdited.connect(self._update_completions)
        self.entry.setCompleter(self.completer)
        self.completer.activated.connect(lambda: self.entry.commit())
        self.dropdown_button = QToolButton(arrowType=Qt.ArrowType.DownArrow)
        self.dropdown_button.setAccessibleName(f"List the satellites for {parameter.label}")
        self.dropdown_button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.dropdown_button.clicked.connect(self._show_popup)
        self.entry.stepped.connect(self._show_popup)
        layout = self.layout()
        assert layout
        layout.setSpacing(0)
        layout.addWidget(self.dropdown_button)

    @Slot()
    def _show_popup(self) -> None:
        self.entry.setFocus()
        try:
            entries = build_endpoint_entries(self.scenario)
        except InputError as error:
            self.error_changed.emit(render_for_window(error))
            return
        if not self.popup:
            self.popup = SearchPopup(self)
            self.popup.selected.connect(self._apply_label)
        self.popup.show_entries(entries, self.entry.text())

    @Slot(str)
    def _apply_label(self, label: str) -> None:
        self.entry.setText(label)
        self.entry.commit()

    @Slot()
    def _update_completions(self) -> None:
        try:
            catalogue = build_catalogue(self.scenario)
        except InputError:
            return
        if catalogue != self._completer_catalogue:
            self._completer_catalogue = catalogue
            self._labels.setStringList([entry.label for entry in build_endpoint_entries(self.scenario)])

    def _apply_text(self, text: str) -> None:
        name = self.parameter.parse(text)
        if name:
            name = self._resolve_label(name)
        self._apply(name, None)

    def _resolve_label(self, name: str) -> str:
        """Return the label of the satellite or ground station that `name` matches. Raise InputError if none does."""
        catalogue = build_catalogue(self.scenario).select_nearest_epochs(0.0)
        endpoint = find_end(catalogue, name)
        if isinstance(endpoint, GroundStation):
            return endpoint.label
        return catalogue.format_label(endpoint)


class FileEditor(Editor):
    """A button that shows the name of the source file, and loads another file when clicked."""

    def __init__(self, parameter: Parameter, apply: ApplyCallback) -> None:
        super().__init__(parameter, apply)
        self.button = QPushButton()
        self.button.clicked.connect(lambda: self._on_clicked())
        self.setFocusProxy(self.button)
        self.setLayout(build_hbox(self.button))

    def _get_file_name(self, value: Any) -> str:
        if not value:
            return ""
        if isinstance(self.parameter, EphemeridesParameter):
            return self.parameter.format_value(value)
        return str(value.name)

    def _on_clicked(self) -> None:
        self.load_requested.emit(self.parameter.key)

    def show_value(self, value: Any, unit: Unit | None = None) -> None:
        # A long file name must not widen the panel.
        available_width = measure_text_width(self, _MAX_FILE_NAME_LENGTH)
        name = self.fontMetrics().elidedText(self._get_file_name(value), Qt.TextElideMode.ElideMiddle, available_width)
        self.button.setText(escape_mnemonics(name) or "Load…")
        self.button.setToolTip(to_html(f"{self.parameter.format_value(value)}. Press to load another."))


class TableEditor(FileEditor):
    """A button that shows the row count, and opens the rows in a grid."""

    parameter: TableParameter

    def show_value(self, value: Rows | None, unit: Unit | None = None) -> None:
        row_count = self.parameter.format_value(value).capitalize()
        if self.scenario.is_applicable(self.parameter.key):
            self.button.setText(f"{row_count}…")
        elif value:
            self.button.setText(f"{row_count}, not in use…")
        else:
            self.button.setText(f"Add {self.parameter.noun}s…")

    def _on_clicked(self) -> None:
        from oisl_gui.panels.grid_dialog import GridDialog
        from oisl_gui.panels.requirements_dialog import RequirementsDialog
        from oisl_gui.panels.tolerances.grid import ToleranceDialog

        def apply(rows: Rows | None) -> None:
            self._apply(rows, None)

        dialog: GridDialog | RequirementsDialog
        if self.parameter is REQUIREMENTS:
            dialog = RequirementsDialog(self, self.scenario, apply)
        elif isinstance(self.parameter, ToleranceTable):
            dialog = ToleranceDialog(self, self.scenario, apply)
        else:
            dialog = GridDialog(self, self.parameter, self.scenario, apply)
        dialogs.run_dialog(dialog)
        if dialog.file_requested:
            self.load_requested.emit(self.parameter.key)


def create_editor(parameter: Parameter, apply: ApplyCallback) -> Editor:
    """Return an editor for the type of `parameter`."""
    if isinstance(parameter, Number):
        return NumberEditor(parameter, apply)
    if isinstance(parameter, TableParameter):
        return TableEditor(parameter, apply)
    if isinstance(parameter, Choice):
        return ChoiceEditor(parameter, apply)
    if isinstance(parameter, SatelliteParameter):
        return SatelliteEditor(parameter, apply)
    if isinstance(parameter, TextParameter):
        return TextEditor(parameter, apply)
    if isinstance(parameter, Switch):
        return SwitchEditor(parameter, apply)
    return FileEditor(parameter, apply)
