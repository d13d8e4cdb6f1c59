"""Edits a table parameter as a grid, with paste and undo."""

import csv
import io
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Qt, Slot
from PySide6.QtGui import QGuiApplication, QKeySequence, QShortcut
from PySide6.QtWidgets import QBoxLayout, QDialog, QDialogButtonBox, QHeaderView, QPushButton, QTableView, QWidget

from oisl_core.errors import InputError
from oisl_core.files.exports.csv_writer import escape_formula
from oisl_core.files.parameter_tables.column_matching import MATRIX_ERROR, is_matrix
from oisl_core.files.parameter_tables.rows_file import build_rows_reader, has_required_header
from oisl_core.files.tables.ambiguity import AmbiguousTableError
from oisl_core.files.tables.import_options import DEFAULT_IMPORT_OPTIONS
from oisl_core.files.tables.source import TextSource
from oisl_core.scenario.data_parameters import BooleanColumn
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import InvalidCellError, Rows, TableParameter, build_rows
from oisl_core.scenario.tables.numbering import RENUMBER_LABEL, convert_to_one_based, is_zero_based
from oisl_core.studies.network.table_names import find_name_errors
from oisl_core.studies.progress import ignore_progress
from oisl_core.text_formatting import lowercase_label
from oisl_core.views.components.labels import render_for_window
from oisl_gui.panels.grid_model import Cell, CellAddress, GridModel, convert_rows_to_cells
from oisl_gui.widgets import dialogs, theme
from oisl_gui.widgets.basic import ComboBox, Label, MessageLabel, build_hbox, build_vbox
from oisl_gui.widgets.sizing import resize_window

# A longer table is validated only on OK.
_MAX_LIVE_VALIDATION_ROWS = 2000
_MAX_NOTES = 6
_COPIED_DIGITS = 15
_Button = QDialogButtonBox.StandardButton
_Key = QKeySequence.StandardKey


class _SelectedBlock(NamedTuple):
    """A rectangle of selected cells."""

    rows: range
    columns: range


def _format_choice_changes(scenario: Scenario, parameter: TableParameter) -> list[str]:
    """Return a message for each choice that OK changes so that the table takes effect."""
    choices = scenario.get_activating_choice(parameter.key)
    updated = scenario.replace_unchecked(choices)
    return [f"To use them, OK sets “{PARAMETERS[key].label}” to “{updated.format_value(key)}”." for key in choices]


def _format_checkbox_help(parameter: TableParameter) -> list[str]:
    """Return the help of each check box column, since its heading could be mistaken for that of a number."""
    return [
        f"{column_spec.label}: {lowercase_label(column_spec.help)}"
        for column_spec in parameter.columns
        if isinstance(column_spec, BooleanColumn)
    ]


def _escape_for_spreadsheet(text: str) -> str:
    """Return `text` escaped so that a spreadsheet does not interpret it as a formula."""
    is_number = text.lstrip("-")[:1].isdigit()
    return text if is_number else escape_formula(text)


def _create_button(label: str, callback: Callable[[], None]) -> QPushButton:
    button = QPushButton(label, autoDefault=False)
    button.clicked.connect(lambda: callback())
    return button


class GridDialog(QDialog):
    """Edits a table parameter. OK passes the rows to `apply`, and the dialog stays open if that raises InputError.

    `file_requested` is true once the user has closed the dialog with "Load a file".
    """

    model_class = GridModel
    hint = "Type or paste from a spreadsheet, with or without its header. A cell may carry its own unit."

    def __init__(
        self, parent: QWidget, parameter: TableParameter, scenario: Scenario, apply: Callable[[Rows | None], None]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(parameter.label)
        self._parameter = parameter
        self._scenario = scenario
        self._apply = apply
        self.file_requested = False
        self.model = self.model_class(parameter, scenario, self)
        self.model.edited.connect(self._validate_cells)
        self.grid = self._build_grid()
        self.description_label = Label(
            " ".join([parameter.help, *_format_checkbox_help(parameter), *_format_choice_changes(scenario, parameter)])
        )
        self.error_label = MessageLabel(role=theme.ERROR)
        self.notes = MessageLabel(role=theme.WARNING)
        self.renumber_button = _create_button(RENUMBER_LABEL, self._renumber_from_one)
        self.unit_menus = {
            column_spec.key: self._build_unit_menu(column_spec)
            for column_spec in parameter.columns
            if isinstance(column_spec, Number) and len(column_spec.units) > 1
        }
        hint = Label(self.hint, theme.MUTED)
        items = (
            self.description_label,
            self._build_unit_row(),
            self.grid,
            hint,
            self.notes,
            self.error_label,
            self._build_button_row(),
        )
        self.setLayout(build_vbox(*items, margin=12, spacing=8))
        self._show_notes(scenario[parameter.key])
        resize_window(self, max(680, 150 * len(parameter.columns)), 460)
        self.grid.setFocus()

    def _build_grid(self) -> QTableView:
        grid = QTableView()
        grid.setAccessibleName(self._parameter.label)
        grid.setModel(self.model)
        grid.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        grid.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        grid.setCurrentIndex(self.model.index(0, 0))
        for keys, callback in (
            (_Key.Paste, self.paste),
            (_Key.Copy, self._copy_selection),
            (_Key.Delete, self._clear_selection),
            (_Key.Undo, self.model.undo_stack.undo),
            (_Key.Redo, self.model.undo_stack.redo),
        ):
            QShortcut(keys, grid, callback, context=Qt.ShortcutContext.WidgetShortcut)
        return grid

    def _build_unit_row(self) -> QBoxLayout:
        items: list[QWidget] = []
        for menu in self.unit_menus.values():
            items += [Label(menu.accessibleName(), wrap=False), menu]
        return build_hbox(*items, None)

    def _build_button_row(self) -> QBoxLayout:
        tool_buttons = [
            _create_button("Paste", self.paste),
            _create_button("Remove rows", self._remove_rows),
            _create_button("Undo", self.model.undo_stack.undo),
            _create_button("Load a file…", self._request_file),
        ]
        tool_buttons += [
            _create_button(label, partial(self._add_row, cells))
            for label, cells in self._parameter.row_templates.items()
        ]
        buttons = QDialogButtonBox(_Button.Ok | _Button.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        return build_hbox(*tool_buttons, self.renumber_button, None, buttons)

    def _build_unit_menu(self, parameter: Number) -> ComboBox:
        def on_unit_selected() -> None:
            # Numbers typed without a unit take the new unit; the others are converted.
            self.model.units[parameter.key] = parameter.quantity.get_unit(menu.currentData())
            self._validate_cells()

        menu = ComboBox(f"{parameter.label} in")
        for symbol in parameter.units:
            menu.addItem(symbol or "ratio", symbol)
        menu.select(self.model.units[parameter.key].symbol)
        menu.activated.connect(on_unit_selected)
        return menu

    def paste(self) -> None:
        """Paste the clipboard's cells from the current cell on. Cells under a header replace the whole table."""
        text = QGuiApplication.clipboard().text().replace("\0", "").replace("\r\n", "\n")
        if not text:
            self.error_label.set_text("Nothing was pasted: the clipboard has no text. Copy the cells again.")
            return
        try:
            if has_required_header(self._parameter, text):
                self._paste_table(text)
            else:
                self._paste_block(list(csv.reader(io.StringIO(text, newline=None), delimiter="\t")))
        except AmbiguousTableError as error:
            remedy = "Copy the table without that line" if error.line else "Rename or remove the column"
            self.error_label.set_text(
                t"Nothing was pasted: {error.cause}. {remedy}, or load the table as a file to map it."
            )
        except (InputError, csv.Error) as error:
            self.error_label.set_text(t"Nothing was pasted: {error}")

    def _paste_table(self, text: str) -> None:
        """Replace the table with `text`, parsed as a file would be."""
        self.set_rows(
            build_rows_reader(self._parameter).parse(
                TextSource("The clipboard", text), DEFAULT_IMPORT_OPTIONS, ignore_progress
            )
        )

    def set_rows(self, rows: Rows) -> None:
        """Replace the table with `rows`, and show their notes."""
        self.model.edit_cells(convert_rows_to_cells(rows))
        self._show_notes(rows)

    def _paste_block(self, block: list[list[str]]) -> None:
        if self._parameter.conversion.is_edge_list and is_matrix(block):
            raise InputError(f"{MATRIX_ERROR}.")
        self._parameter.validate_row_count(sum(any(cells) for cells in block))
        # With no current cell, Qt gives -1 for its row and column.
        top = max(self.grid.currentIndex().row(), 0)
        left = max(self.grid.currentIndex().column(), 0)
        width = max(map(len, block), default=0)
        if left + width > len(self.model.column_keys):
            raise InputError(f"The clipboard has {width} columns, which do not fit from the chosen cell on.")
        is_unedited = self._scenario[self._parameter.key] is None and not self.model.undo_stack.canUndo()
        if self._parameter.fallback_rows and is_unedited and top == left == 0 and len(block) > 1:
            # A pasted list replaces the default rows, so that none of them remains under it.
            self.model.edit_cells([])
        self.model.write_block(top, left, block)
        self._convert_pasted_rows()

    def _convert_pasted_rows(self) -> None:
        """Drop the rows that the file reader would drop, such as a total. Undo restores them."""
        parameter = self._parameter
        try:
            rows = self._parse_live_rows()
            if rows:
                converted = parameter.conversion.convert(
                    parameter, build_rows(parameter.file_columns, rows.columns), ()
                )
                if len(converted) < len(rows):
                    self.set_rows(build_rows(parameter.columns, converted.columns, converted.notes))
        except InputError as error:
            self._show_error(error)

    def _renumber_from_one(self) -> None:
        try:
            rows = self.model.parse_rows()
        except InputError as error:
            self._show_error(error)
            return
        if rows:
            self.set_rows(convert_to_one_based(self._parameter, Rows(rows.columns)))

    def _get_selected_blocks(self) -> list[_SelectedBlock]:
        """Return the selection, without the empty row at the end."""
        selection = self.grid.selectionModel().selection()
        blocks = []
        for index in range(selection.count()):
            selection_range = selection.at(index)
            rows = range(selection_range.top(), min(selection_range.bottom() + 1, len(self.model.cells)))
            columns = range(selection_range.left(), min(selection_range.right() + 1, len(self.model.column_keys)))
            blocks.append(_SelectedBlock(rows, columns))
        return blocks

    def _copy_selection(self) -> None:
        """Copy the first rectangle of the selection."""
        blocks = self._get_selected_blocks()
        if not blocks:
            return
        lines = []
        for row_index in blocks[0].rows:
            texts = [self.model.get_text(row_index, index, _COPIED_DIGITS) for index in blocks[0].columns]
            lines.append("\t".join(map(_escape_for_spreadsheet, texts)))
        QGuiApplication.clipboard().setText("\n".join(lines))

    def _clear_selection(self) -> None:
        cells = list(self.model.cells)
        for block in self._get_selected_blocks():
            for row_index in block.rows:
                cleared = list(cells[row_index])
                for index in block.columns:
                    cleared[index] = ""
                cells[row_index] = tuple(cleared)
        self.model.edit_cells(cells)

    def _remove_rows(self) -> None:
        selected = {index for block in self._get_selected_blocks() for index in block.rows}
        self.model.edit_cells([cells for index, cells in enumerate(self.model.cells) if index not in selected])

    def _add_row(self, cells: Mapping[str, Cell]) -> None:
        self.model.edit_cells([*self.model.cells, tuple(cells.get(key, "") for key in self.model.column_keys)])

    def _request_file(self) -> None:
        self.reject()
        # The user may have cancelled closing to keep the changes.
        self.file_requested = not self.isVisible()

    def _parse_live_rows(self) -> Rows | None:
        """Return the parsed table, or None if it is empty or too long for live validation. May raise InputError."""
        return self.model.parse_rows() if len(self.model.cells) <= _MAX_LIVE_VALIDATION_ROWS else None

    @Slot()
    def _validate_cells(self) -> None:
        rows = None
        try:
            rows = self._parse_live_rows()
        except InputError as error:
            self._show_error(error)
        else:
            self._show_error(None)
        self._show_notes(rows)

    def _show_notes(self, rows: Rows | None) -> None:
        """Show the assumptions and warnings for `rows`. None clears them."""
        notes = self._collect_notes(rows)
        lines = [f"⚠ {note}" for note in notes[:_MAX_NOTES]]
        if len(notes) > _MAX_NOTES:
            lines.append(f"And {len(notes) - _MAX_NOTES} more.")
        self.notes.set_text("\n".join(lines))
        self.renumber_button.setVisible(rows is not None and is_zero_based(self._parameter, rows))

    def _collect_notes(self, rows: Rows | None) -> list[str]:
        if not rows:
            return []
        return [*map(render_for_window, find_name_errors(self._parameter.key, self._scenario, rows)), *rows.notes]

    def _show_error(self, error: InputError | None) -> None:
        """Show `error`, and highlight its cell if it has one. None clears both."""
        self.model.invalid_cell = None
        if isinstance(error, InvalidCellError):
            self.model.invalid_cell = CellAddress(error.row, self.model.column_keys.index(error.column))
        self.error_label.set_text(error or "")
        self.model.refresh()

    def accept(self) -> None:
        # Moving focus out of a cell editor commits its text.
        self.grid.setFocus()
        try:
            rows = self.model.parse_rows()
            # The rows that an empty table shows are not an edit.
            self._apply(None if rows == self._parameter.resolve_rows(None) else rows)
        except InputError as error:
            self._show_error(error)
            if self.model.invalid_cell:
                self.grid.setCurrentIndex(self.model.index(*self.model.invalid_cell))
        else:
            self._show_error(None)
            super().accept()

    def reject(self) -> None:
        has_changes = not self.model.undo_stack.isClean()
        if has_changes and dialogs.ask_question(self, "The table has changes.", "Discard them") == dialogs.CANCEL:
            return
        super().reject()
