"""The Qt model that presents a Table to a table view."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QApplication, QTableView

from oisl_core.scenario.units import format_number
from oisl_core.text_formatting import elide_middle, normalize_minus_signs
from oisl_core.views.components.page import Status, Table
from oisl_core.views.components.tabulate import format_cell, is_text_column
from oisl_gui.widgets.icons import STATUS_STYLES, get_icon
from oisl_gui.widgets.rich_text import to_html

_Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_Role = Qt.ItemDataRole
_Align = Qt.AlignmentFlag

_MAX_CELL_LENGTH = 2000  # characters
_EDITED_DIGITS = 10
# Made once, since Qt asks for every cell in every role at each repaint.
_LEFT = _Align.AlignVCenter | _Align.AlignLeft
_RIGHT = _Align.AlignVCenter | _Align.AlignRight
_READ_ONLY = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_EDITABLE = _READ_ONLY | Qt.ItemFlag.ItemIsEditable
_SUPPORTED_ROLES = {_Role.DisplayRole, _Role.TextAlignmentRole, _Role.FontRole, _Role.EditRole, _Role.ToolTipRole}
_STATUS_ROLES = {_Role.DecorationRole, _Role.ForegroundRole, _Role.AccessibleDescriptionRole}
# In pixels: the size of a status icon, and the width that it takes in the first column with its margins.
STATUS_ICON_SIZE = 14
_STATUS_ICON_WIDTH = STATUS_ICON_SIZE + 8


class TableModel(QAbstractTableModel):
    """The model of one Table. `cell_edited` carries the row, the column and the text of an edited cell."""

    cell_edited = Signal(int, int, str)

    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.table = Table("", "", [])
        self._is_text: list[bool] = []
        self._headings: list[str] = []
        self._texts: dict[tuple[int, int], str] = {}
        # The cells that the view has broken into lines, by row and column.
        self.wrapped_cells: dict[tuple[int, int], str] = {}
        self.bold_font = QFont(parent.font())
        self.bold_font.setBold(True)

    def show_table(self, table: Table) -> None:
        """Set `table`. If its shape is unchanged, the selection is preserved."""
        same_shape = (len(table.columns), len(table.columns[0].values)) == (self.columnCount(), self.rowCount())
        # Without a reset, the selection and the scroll position stay.
        if not same_shape:
            self.beginResetModel()
        self.table = table
        self._is_text = [is_text_column(column) for column in table.columns]
        self._texts.clear()
        self.wrapped_cells.clear()
        if not same_shape:
            self._headings = [""] * self.columnCount()
            self.endResetModel()
        elif self.rowCount():
            self.dataChanged.emit(self.index(0, 0), self.index(self.rowCount() - 1, self.columnCount() - 1))

    def get_heading_lines(self, column: int) -> list[str]:
        """Return the lines of a column's heading, before any wrapping: its label and, if it has one, its unit."""
        table_column = self.table.columns[column]
        lines = [self._pad_text(column, table_column.label)]
        if table_column.unit.symbol:
            lines.append(f"[{table_column.unit.symbol}]")
        return lines

    def show_headings(self, headings: list[str]) -> None:
        """Show one heading for each column, as the view has wrapped it to fit."""
        if headings != self._headings:
            self._headings = headings
            self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, self.columnCount() - 1)

    def text(self, row: int, column: int) -> str:
        """Return a cell as it is shown, before any wrapping."""
        if (row, column) not in self._texts:
            text = elide_middle(format_cell(self.table.columns[column], row), _MAX_CELL_LENGTH)
            self._texts[row, column] = self._pad_text(column, normalize_minus_signs(text))
        return self._texts[row, column]

    def _pad_text(self, column: int, text: str) -> str:
        """Indent `text` if it is left-aligned and would otherwise touch a right-aligned number before it."""
        follows_number = column > 0 and not self._is_text[column - 1]
        if self._is_text[column] and follows_number:
            return f"   {text}"
        return text

    def get_icon_width(self, column: int) -> int:
        """Return the width in pixels that `column` reserves for the rows' status icons."""
        return _STATUS_ICON_WIDTH if column == 0 and self.table.row_statuses else 0

    def _get_status_data(self, row: int, column: int, role: int) -> Any:
        """Return a cell's data for one of `_STATUS_ROLES`. The first column has the icon.

        A row that passes keeps the normal text colour, so that the other rows stand out.
        """
        status = self.table.row_statuses[row]
        if status is None:
            return None
        style = STATUS_STYLES[status]
        if role == _Role.ForegroundRole:
            is_colored = status is not Status.PASS and not self.table.columns[column].is_prose
            return QApplication.palette().brush(style.role) if is_colored else None
        if column > 0:
            return None
        return get_icon(style) if role == _Role.DecorationRole else status.value

    def _get_alignment(self, column: int) -> Qt.AlignmentFlag:
        return _LEFT if self._is_text[column] else _RIGHT

    def rowCount(self, parent: _Index = _ROOT) -> int:
        if not self.table.columns:
            return 0
        return len(self.table.columns[0].values)

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return len(self.table.columns)

    def flags(self, index: _Index) -> Qt.ItemFlag:
        return _EDITABLE if self.table.columns[index.column()].editable else _READ_ONLY

    def data(self, index: _Index, role: int = _Role.DisplayRole) -> Any:
        if role not in _SUPPORTED_ROLES:
            if self.table.row_statuses and role in _STATUS_ROLES:
                return self._get_status_data(index.row(), index.column(), role)
            return None
        row, column = index.row(), index.column()
        if role == _Role.DisplayRole:
            return self.wrapped_cells.get((row, column)) or self.text(row, column)
        if role == _Role.TextAlignmentRole:
            return self._get_alignment(column)
        if role == _Role.FontRole:
            return self.bold_font if row in self.table.bold_rows else None
        value = self.table.columns[column].values[row]
        if role == _Role.EditRole:
            return format_number(value, _EDITED_DIGITS)
        if role == _Role.ToolTipRole and isinstance(value, str) and value:
            return to_html(value)
        return None

    def setData(self, index: _Index, value: Any, role: int = _Role.EditRole) -> bool:
        if value != self.data(index, _Role.EditRole):
            self.cell_edited.emit(index.row(), index.column(), value)
        return True

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        # During a reset the header may ask for a column that is gone, and an exception here would crash Qt.
        if orientation != Qt.Orientation.Horizontal or section >= self.columnCount():
            return None
        if role == _Role.DisplayRole:
            return self._headings[section]
        if role == _Role.ToolTipRole:
            return to_html(self.table.columns[section].title)
        if role == _Role.TextAlignmentRole:
            return self._get_alignment(section)
        return None
