"""The import preview: how a file would be read, with a menu for each choice."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QTableWidget, QTableWidgetItem, QWidget

from oisl_core.files.tables.import_options import ImportOptions
from oisl_core.files.tables.preview import ImportPreview
from oisl_core.messages import join_messages
from oisl_core.scenario.tables.numbering import RENUMBER_LABEL
from oisl_core.views.components.labels import get_key_label
from oisl_gui.importing.file_types import ImportSummary
from oisl_gui.widgets import theme
from oisl_gui.widgets.basic import ComboBox, Label, MessageLabel, build_hbox, build_vbox

_MAX_COLUMNS = 200
_MAX_WARNINGS = 6
_MAX_CELL_LENGTH = 80  # characters
_MAX_ROLE_MENU_WIDTH = 17  # characters
# Preview limits for a file that is not a table.
_MAX_PREVIEW_LINES = 30
_MAX_PREVIEW_CHARACTERS = 10_000
# Grid rows that hold the role and unit menus.
_ROLE_ROW = 0
_UNIT_ROW = 1
_MENU_ROWS = ("Role", "Unit")
_ENCODINGS = {
    "utf-8": "Unicode (UTF-8)",
    "utf-16": "Unicode (UTF-16)",
    "cp1252": "Western European (cp1252)",
    "cp1250": "Central European (cp1250)",
    "cp1251": "Cyrillic (cp1251)",
    "cp1253": "Greek (cp1253)",
    "cp1254": "Turkish (cp1254)",
    "cp1255": "Hebrew (cp1255)",
    "cp1256": "Arabic (cp1256)",
    "cp1257": "Baltic (cp1257)",
    "cp1258": "Vietnamese (cp1258)",
    "cp874": "Thai (cp874)",
    "cp932": "Japanese (cp932)",
    "gb18030": "Chinese, simplified (GB 18030)",
    "cp950": "Chinese, traditional (cp950)",
    "cp949": "Korean (cp949)",
    "mac_roman": "Western, old Mac (Mac Roman)",
    "cp850": "Western, DOS (cp850)",
}


class ImportDialog(QDialog):
    """Shows the start of a file, with menus for its sheet or encoding and for each column's role and unit.

    The dialog parses nothing itself. `choices_changed` carries the choices to parse the file with, and its owner
    responds through `show_preview` or `show_failure`. `describe` summarizes a parse result.
    """

    choices_changed = Signal(object)

    def __init__(
        self, parent: QWidget, title: str, preview: ImportPreview, describe: Callable[[Any], ImportSummary]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.preview = preview
        self._describe = describe
        self.role_menus: list[ComboBox] = []
        self.unit_menus: list[ComboBox] = []
        self.grid = QTableWidget()
        self.grid.setAccessibleName("The top of the file")
        self.grid.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.grid.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        self.grid.setTabKeyNavigation(False)
        self.summary = MessageLabel()
        self.warnings = MessageLabel(role=theme.WARNING)
        self.error_label = MessageLabel(role=theme.ERROR)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.load_button = buttons.addButton("Load", QDialogButtonBox.ButtonRole.AcceptRole)
        self.renumber_button = buttons.addButton(RENUMBER_LABEL, QDialogButtonBox.ButtonRole.ActionRole)
        self.renumber_button.setAutoDefault(False)
        self.renumber_button.clicked.connect(self._toggle_zero_based)
        self.skip_button = buttons.addButton("Skip", QDialogButtonBox.ButtonRole.ActionRole)
        self.skip_button.setAutoDefault(False)
        self.skip_button.clicked.connect(lambda: self._request_parse(self.preview.skip_ambiguous()))
        self.keep_button = buttons.addButton("Keep", QDialogButtonBox.ButtonRole.ActionRole)
        self.keep_button.setAutoDefault(False)
        self.keep_button.clicked.connect(lambda: self._request_parse(self.preview.keep_ambiguous_line()))
        buttons.button(QDialogButtonBox.StandardButton.Cancel).setAutoDefault(False)
        self.load_button.setDefault(True)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.source_menu = self._build_source_menu()
        header_row = build_hbox(
            Label(preview.name, bold=True), Label(self.source_menu.accessibleName(), wrap=False), self.source_menu
        )
        header_row.setStretch(0, 1)
        self.setLayout(
            build_vbox(
                header_row, self.grid, self.summary, self.warnings, self.error_label, buttons, margin=12, spacing=8
            )
        )
        self.resize(940, 560)
        self.show_preview(preview)

    def _build_source_menu(self) -> ComboBox:
        """Return a menu of a workbook's sheets, or of a text file's encodings.

        Another sheet or encoding may have other columns, so selecting one resets the roles and units.
        """
        source = self.preview.source
        assert source
        if source.sheets:
            menu = ComboBox("Sheet")
            menu.add_items({sheet: sheet for sheet in source.sheets})
            menu.select(source.sheet)
            menu.activated.connect(lambda: self._request_parse(ImportOptions(sheet=menu.currentData())))
        else:
            detected_encoding = _ENCODINGS.get(
                "utf-8" if source.encoding in ("ascii", "utf-8-sig") else source.encoding, source.encoding
            )
            menu = ComboBox("Encoding")
            menu.add_items({"": f"As found: {detected_encoding}", **_ENCODINGS})
            menu.select("")
            menu.activated.connect(lambda: self._request_parse(ImportOptions(encoding=menu.currentData())))
        menu.setMinimumContentsLength(32)
        return menu

    def _toggle_zero_based(self) -> None:
        """Toggle whether the file's satellite numbers are read as zero-based."""
        choices = self.preview.options
        self._request_parse(replace(choices, counts_from_0=not choices.counts_from_0))

    def _request_parse(self, choices: ImportOptions) -> None:
        self.load_button.setEnabled(False)
        self.grid.setEnabled(False)
        self.summary.set_text("Reading…")
        self.choices_changed.emit(choices)

    def show_preview(self, preview: ImportPreview) -> None:
        """Show `preview`, and enable Load if it has a result."""
        has_same_cells = preview.header == self.preview.header and preview.rows == self.preview.rows
        self.preview = preview
        if not (self.role_menus and has_same_cells):
            self._populate_grid()
        for index in range(len(self.role_menus)):
            self._show_role(index)
        description = ImportSummary("", warnings=())
        if not preview.error_message:
            description = self._describe(preview.result)
        summary = description.summary
        if len(preview.header) > _MAX_COLUMNS:
            summary = t"{summary} Only the first {_MAX_COLUMNS} columns are shown here."
        self.summary.set_text(summary)
        self.warnings.set_text(
            join_messages((t"⚠ {warning}" for warning in description.warnings[:_MAX_WARNINGS]), "\n")
        )
        self.error_label.set_text(preview.error_message)
        self.renumber_button.setVisible(description.appears_zero_based or preview.options.counts_from_0)
        self.renumber_button.setText("Keep the file's numbers" if preview.options.counts_from_0 else RENUMBER_LABEL)
        self._show_ambiguities()
        self.load_button.setEnabled(not preview.error_message)
        self.grid.setEnabled(True)

    def _show_ambiguities(self) -> None:
        """Mark the ambiguous columns or line, and show the buttons that resolve them."""
        preview = self.preview
        line, column_count = preview.ambiguous_line, len(preview.ambiguous_columns)
        column_text = "Skip the marked column" if column_count == 1 else "Skip the marked columns"
        self.skip_button.setText(f"Skip line {line}" if line else column_text)
        self.skip_button.setVisible(bool(line or column_count))
        self.keep_button.setText(f"Keep line {line}")
        self.keep_button.setVisible(bool(line))
        if not preview.header:
            return
        self.grid.setHorizontalHeaderLabels(
            [
                f"{'⚠ ' if index in preview.ambiguous_columns else ''}{heading[:_MAX_CELL_LENGTH]}"
                for index, heading in enumerate(preview.header[:_MAX_COLUMNS])
            ]
        )
        line_labels = [f"⚠ {number}" if number == line else str(number) for number in preview.lines]
        self.grid.setVerticalHeaderLabels([*_MENU_ROWS, *line_labels])

    def show_failure(self, message: str) -> None:
        """Show `message` as the reason that the last parse failed."""
        self.show_preview(replace(self.preview, result=None, error_message=message))

    def _populate_grid(self) -> None:
        self.grid.setRowCount(0)
        self.role_menus = []
        self.unit_menus = []
        if self.preview.header:
            self._show_table()
        else:
            self._show_first_lines()

    def _show_first_lines(self) -> None:
        source = self.preview.source
        lines = source.text[:_MAX_PREVIEW_CHARACTERS].split("\n")[:_MAX_PREVIEW_LINES] if source else []
        self._show_cells(["The first lines"], [[line] for line in lines], menu_rows=[])
        self.grid.horizontalHeader().setStretchLastSection(True)
        self.grid.resizeColumnsToContents()

    def _show_table(self) -> None:
        """Show a row of role menus and a row of unit menus, above the table's first rows."""
        header = self.preview.header[:_MAX_COLUMNS]
        rows = self.preview.rows
        self._show_cells(header, rows, menu_rows=[*_MENU_ROWS])
        self.role_menus = [self._build_role_menu(index, heading) for index, heading in enumerate(header)]
        self.unit_menus = [self._build_unit_menu(index, heading) for index, heading in enumerate(header)]
        self.grid.horizontalHeader().setStretchLastSection(False)
        self.grid.resizeColumnsToContents()
        for index, heading in enumerate(header):
            has_cells = any(cells[index] for cells in rows if index < len(cells))
            self.grid.setColumnHidden(index, not (heading or has_cells))

    def _show_cells(self, header: Sequence[str], rows: Sequence[list[str]], *, menu_rows: list[str]) -> None:
        """Show the rows under the header, after an empty row for each label in `menu_rows`."""
        self.grid.setColumnCount(len(header))
        self.grid.setRowCount(len(menu_rows) + len(rows))
        self.grid.setHorizontalHeaderLabels([heading[:_MAX_CELL_LENGTH] for heading in header])
        self.grid.setVerticalHeaderLabels(menu_rows + [""] * len(rows))
        for grid_row, cells in enumerate(rows, len(menu_rows)):
            for index, cell in enumerate(cells[: len(header)]):
                self.grid.setItem(grid_row, index, QTableWidgetItem(cell.strip()[:_MAX_CELL_LENGTH]))

    def _build_role_menu(self, index: int, heading: str) -> ComboBox:
        reader = self.preview.reader
        role_names = {key: name for key, (name, _) in reader.roles.items()}
        menu = ComboBox(f"Role of {heading}")
        menu.setPlaceholderText("Choose a role…")
        menu.add_items({"": reader.unused_label, **role_names})
        menu.setMinimumContentsLength(min(max(map(len, role_names.values())), _MAX_ROLE_MENU_WIDTH))
        menu.activated.connect(partial(self._on_role_selected, index))
        self.grid.setCellWidget(_ROLE_ROW, index, menu)
        return menu

    def _build_unit_menu(self, index: int, heading: str) -> ComboBox:
        menu = ComboBox(f"Unit of {heading}")
        menu.activated.connect(partial(self._on_unit_selected, index))
        self.grid.setCellWidget(_UNIT_ROW, index, menu)
        return menu

    def _show_role(self, index: int) -> None:
        """Select the role of column `index`, and list the units for that role with the current unit first."""
        role = self.preview.roles[index]
        role_menu = self.role_menus[index]
        if role_menu.findData(role.key) < 0:
            role_menu.addItem(get_key_label(role.key), role.key)
        if index in self.preview.ambiguous_columns:
            role_menu.setCurrentIndex(-1)
        else:
            role_menu.select(role.key)
        unit_options = []
        if role.key in self.preview.reader.roles:
            _, units = self.preview.reader.roles[role.key]
            unit_options = [unit or "ratio" for unit in units]
        unit_menu = self.unit_menus[index]
        unit_menu.clear()
        unit_menu.setEnabled(bool(unit_options))
        if unit_options:
            for unit in dict.fromkeys([role.unit, *unit_options]):
                unit_menu.addItem(unit or "Not stated", unit)

    def _on_role_selected(self, index: int, _: int) -> None:
        self._request_parse(self.preview.with_role(index, self.role_menus[index].currentData()))

    def _on_unit_selected(self, index: int, _: int) -> None:
        self._request_parse(self.preview.with_unit(index, self.unit_menus[index].currentData()))
