"""Model of a table parameter during editing. Cells are kept as text, so that invalid input is never lost."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QFont, QUndoCommand, QUndoStack

from oisl_core.errors import InputError
from oisl_core.scenario.data_parameters import BooleanColumn
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.partner import resolve_one_way, select_direction
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import Rows, TableParameter
from oisl_core.scenario.units import Unit, format_number
from oisl_core.views.components.inherited_cells import get_inherited_cells
from oisl_gui.partner.selector import get_local_key
from oisl_gui.widgets import theme
from oisl_gui.widgets.rich_text import to_html

ModelIndex = QModelIndex | QPersistentModelIndex
ROOT_INDEX = QModelIndex()
_Role = Qt.ItemDataRole
_DISPLAY_DIGITS = 7
_INVALID_CELL_ALPHA = 70
# Text as typed, or an unedited number in SI, which keeps its full precision. An empty cell is ''.
Cell = str | float
# A tuple for each row.
Cells = list[tuple[Cell, ...]]


class CellAddress(NamedTuple):
    """A cell's zero-based row and column."""

    row: int
    column: int


def convert_rows_to_cells(rows: Rows | None) -> Cells:
    """Return the value of a table parameter as grid cells."""
    if not rows:
        return []
    columns = []
    for values in rows.columns.values():
        if isinstance(values, np.ndarray):
            columns.append(["" if math.isnan(number) else number for number in values.tolist()])
        else:
            columns.append(list(values))
    return list(zip(*columns, strict=True))


class GridModel(QAbstractTableModel):
    """The cells of a table that is being edited, followed by one empty row for new input.

    Every change goes through `undo_stack` and emits `edited`. `units` has the display unit of each numeric column, by
    column key. `invalid_cell` is the cell to highlight as invalid.
    """

    edited = Signal()

    def __init__(self, parameter: TableParameter, scenario: Scenario, parent: QObject) -> None:
        super().__init__(parent)
        self.parameter = parameter
        self.undo_stack = QUndoStack(self)
        self.column_keys = [column.key for column in parameter.columns]
        # Empty cells inherit from the receiver, in the link direction in which it receives.
        self._receiver_scenario = resolve_one_way(select_direction(scenario, "out" if parameter.local_key else "back"))
        # The inherited values of empty cells, by row and column key. A row is computed when it is first shown.
        self._inherited_cache: dict[int, dict[str, float]] = {}
        rows = parameter.resolve_rows(scenario[parameter.key])
        self.units: dict[str, Unit] = {
            column.key: parameter.select_display_unit(column, rows)
            for column in parameter.columns
            if isinstance(column, Number)
        }
        self.cells = convert_rows_to_cells(rows)
        self.empty_row = ("",) * len(parameter.columns)
        self.invalid_cell: CellAddress | None = None

    def parse_rows(self) -> Rows | None:
        """Parse the cells. Raise InputError, or its subclass InvalidCellError if one cell is invalid."""
        self.parameter.validate_row_count(len(self.cells) - self.cells.count(self.empty_row))
        return self._parse_cells(self.cells)

    def _parse_cells(self, cells: Cells) -> Rows | None:
        return self.parameter.from_cells([dict(zip(self.column_keys, row, strict=True)) for row in cells], self.units)

    def edit_cells(self, cells: Cells) -> None:
        """Replace all cells as one undoable step."""
        while cells and cells[-1] == self.empty_row:
            cells = cells[:-1]
        if cells != self.cells:
            self.undo_stack.push(_EditCellsCommand(self, cells))

    def write_block(self, top: int, left: int, block: list[list[str]]) -> None:
        """Write a block of texts from row `top` and column `left` on. Rows are added as needed, but never columns."""
        missing_row_count = top + len(block) - len(self.cells)
        cells = self.cells + [self.empty_row] * missing_row_count
        for row, texts in enumerate(block, top):
            texts_by_column = dict(zip(range(left, len(self.column_keys)), map(str.strip, texts), strict=False))
            cells[row] = self._merge_row(cells[row], texts_by_column)
        self.edit_cells(cells)

    def _merge_row(self, cells: Sequence[Cell], texts: Mapping[int, str]) -> tuple[Cell, ...]:
        """Return the row `cells` with `texts` written into it by column index."""
        return tuple(texts.get(column, cell) for column, cell in enumerate(cells))

    def _get_check_state(self, row: int, column: int) -> bool | None:
        """Return whether a cell is checked, or None unless it holds a valid Boolean in an existing row."""
        column_spec = self.parameter.columns[column]
        if not isinstance(column_spec, BooleanColumn) or row >= len(self.cells):
            return None
        try:
            return bool(self.parameter.parse_cell(row, column_spec, self.cells[row][column]))
        except InputError:
            return None

    def set_cells(self, cells: Cells) -> None:
        """Replace all cells without an undo step. The selection is preserved."""
        old_count = self.rowCount()
        new_count = len(cells) + 1
        if new_count > old_count:
            self.beginInsertRows(ROOT_INDEX, old_count, new_count - 1)
            self.cells = cells
            self.endInsertRows()
        elif new_count < old_count:
            self.beginRemoveRows(ROOT_INDEX, new_count, old_count - 1)
            self.cells = cells
            self.endRemoveRows()
        else:
            self.cells = cells
        self.refresh()
        self.edited.emit()

    def refresh(self) -> None:
        """Make the view request every cell and heading again."""
        self._inherited_cache.clear()
        self.dataChanged.emit(self.index(0, 0), self.index(self.rowCount() - 1, self.columnCount() - 1))
        self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, self.columnCount() - 1)

    def get_text(self, row: int, column: int, digits: int = _DISPLAY_DIGITS) -> str:
        """Return a cell's own text: what was typed, or its number in the column's display unit."""
        if row >= len(self.cells):
            return ""
        cell = self.cells[row][column]
        if isinstance(cell, str):
            return cell
        return format_number(self._convert_to_display_unit(cell, column), digits)

    def get_inherited_text(self, row: int, column: int) -> str:
        """Return the inherited value of an empty cell, or '' if there is none or the rest of its row is invalid."""
        if row >= len(self.cells) or self.cells[row][column] != "":
            return ""
        if row not in self._inherited_cache:
            self._inherited_cache[row] = self._compute_inherited_values(row)
        value = self._inherited_cache[row].get(self.column_keys[column])
        if value is None:
            return ""
        return format_number(self._convert_to_display_unit(value, column))

    def _compute_inherited_values(self, row: int) -> dict[str, float]:
        try:
            parsed_rows = self._parse_cells([self.cells[row]])
            if not parsed_rows:
                return {}
            local_parameter = replace(self.parameter, key=get_local_key(self.parameter.key), local_key="")
            return {
                **self.parameter.get_implied_cells(parsed_rows[0]),
                **get_inherited_cells(self._receiver_scenario, local_parameter, parsed_rows[0]),
            }
        except InputError:
            return {}

    def _convert_to_display_unit(self, value: float, column: int) -> float:
        return float(self.units[self.column_keys[column]].from_si(value))

    def rowCount(self, parent: ModelIndex = ROOT_INDEX) -> int:
        return len(self.cells) + 1

    def columnCount(self, parent: ModelIndex = ROOT_INDEX) -> int:
        return len(self.parameter.columns)

    def flags(self, index: ModelIndex) -> Qt.ItemFlag:
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        if index.isValid() and self._get_check_state(index.row(), index.column()) is not None:
            return flags | Qt.ItemFlag.ItemIsUserCheckable
        return flags | Qt.ItemFlag.ItemIsEditable

    def data(self, index: ModelIndex, role: int = _Role.DisplayRole) -> Any:
        cell = CellAddress(index.row(), index.column())
        is_checked = self._get_check_state(*cell)
        if is_checked is not None and role == _Role.CheckStateRole:
            return Qt.CheckState.Checked if is_checked else Qt.CheckState.Unchecked
        if is_checked is not None and role in (_Role.DisplayRole, _Role.ToolTipRole):
            return "Yes" if is_checked else "No"
        if role == _Role.DisplayRole:
            return self.get_text(*cell) or self.get_inherited_text(*cell)
        if role == _Role.EditRole:
            return self.get_text(*cell)
        if role == _Role.ForegroundRole and self.get_inherited_text(*cell):
            return QColor(theme.get_current_theme().muted)
        if role == _Role.FontRole and self.get_inherited_text(*cell):
            font = QFont()
            font.setItalic(True)
            return font
        if role == _Role.ToolTipRole and self.data(index):
            origin = "follows from the receiver" if self.parameter.group == "rx" else "applies while the cell is empty"
            return to_html(self.get_text(*cell) or f"This {origin}. Type a value to set your own.")
        if role == _Role.BackgroundRole and cell == self.invalid_cell:
            color = QColor(theme.get_current_theme().error)
            color.setAlpha(_INVALID_CELL_ALPHA)
            return color
        return None

    def setData(self, index: ModelIndex, value: Any, role: int = _Role.EditRole) -> bool:
        if role == _Role.CheckStateRole:
            value = "yes" if Qt.CheckState(value) == Qt.CheckState.Checked else ""
        if value != self.data(index, _Role.EditRole):
            self.write_block(index.row(), index.column(), [[value]])
        return True

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Vertical:
            return section + 1 if role == _Role.DisplayRole else None
        column = self.parameter.columns[section]
        if role == _Role.DisplayRole:
            unit = self.units.get(column.key)
            if unit and unit.symbol:
                return f"{column.label} [{unit.symbol}]"
            return column.label
        if role == _Role.ToolTipRole:
            return to_html(column.help)
        return None


class _EditCellsCommand(QUndoCommand):
    """One undoable edit of a grid."""

    def __init__(self, model: GridModel, after: Cells) -> None:
        super().__init__()
        self._model = model
        self._before = model.cells
        self._after = after

    def redo(self) -> None:
        self._model.set_cells(self._after)

    def undo(self) -> None:
        self._model.set_cells(self._before)
