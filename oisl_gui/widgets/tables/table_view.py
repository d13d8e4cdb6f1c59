"""Shows a Table, of any length."""

from collections.abc import Collection
from dataclasses import replace

from PySide6.QtCore import QModelIndex, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QFontMetrics, QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QTableView

from oisl_core.errors import InputError
from oisl_core.text_formatting import elide_middle
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.page import Action, Table
from oisl_gui.widgets.dialogs import show_warning
from oisl_gui.widgets.rich_text import fit_lines
from oisl_gui.widgets.tables.column_widths import (
    MAX_CELL_CHARACTERS,
    PADDING,
    ColumnWidth,
    distribute_widths,
    measure_column,
)
from oisl_gui.widgets.tables.table_model import STATUS_ICON_SIZE, TableModel

# Rows past these are measured, and wrapped, only once they come into view.
_MEASURED_ROW_COUNT = 40
_WRAPPED_ROW_COUNT = 200
_MAX_HEADING_LENGTH = 2 * MAX_CELL_CHARACTERS  # characters


class TableView(QTableView):
    """A table whose text is wrapped to fit its columns. With `fit_height`, it is never taller than its rows.

    `action_triggered` carries the Action of a selected row or an edited cell. With `fit_height`, `height_changed` is
    emitted when `natural_height` changes.
    """

    action_triggered = Signal(object)
    height_changed = Signal()

    def __init__(self, *, fit_height: bool = False) -> None:
        super().__init__()
        self._fit_height = fit_height
        self._widths: list[ColumnWidth] = []
        self._model = TableModel(self)
        self._model.cell_edited.connect(self._on_cell_edited)
        self.setModel(self._model)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setIconSize(QSize(STATUS_ICON_SIZE, STATUS_ICON_SIZE))
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(0)
        self._row_height = self.fontMetrics().height() + 5
        self.verticalHeader().setDefaultSectionSize(self._row_height)
        # A row may be taller than the view.
        self.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.verticalScrollBar().valueChanged.connect(self._fit_visible_rows)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setStretchLastSection(True)
        self.clicked.connect(self._select_row)

    @property
    def table(self) -> Table:
        """The table that is shown."""
        return self._model.table

    def show_table(self, table: Table) -> None:
        """Show this table, with its columns fitted."""
        # A reset can move a scroll bar, and so resize the view, before the header knows the new columns.
        self._widths = []
        self._model.show_table(table)
        self.setAccessibleName(table.title)
        self._widths = self._measure_columns(self._get_first_and_visible_rows(_MEASURED_ROW_COUNT))
        self._fit_columns()

    @property
    def min_width(self) -> int:
        """The width in pixels that the table needs with its text wrapped as far as is readable."""
        return self._decoration_width + sum(column.minimum for column in self._widths)

    @property
    def natural_width(self) -> int:
        """The width in pixels that the table needs with only long sentences wrapped."""
        return self._decoration_width + sum(column.natural for column in self._widths)

    @property
    def natural_height(self) -> int:
        """The height in pixels that the table needs to have every row in view."""
        height = self.horizontalHeader().sizeHint().height() + self.verticalHeader().length()
        if self.min_width > self.width():
            height += self.horizontalScrollBar().sizeHint().height()
        return height + 2 * self.frameWidth() + 2

    @property
    def _decoration_width(self) -> int:
        """The width of the scroll bar and the frame, which the columns cannot use."""
        return self.verticalScrollBar().sizeHint().width() + 8

    @property
    def _visible_rows(self) -> range:
        top = max(self.rowAt(0), 0)
        return range(top, min(top + self.height() // self._row_height + 2, self._model.rowCount()))

    def _get_first_and_visible_rows(self, count: int) -> set[int]:
        return {*range(min(self._model.rowCount(), count)), *self._visible_rows}

    def _measure_columns(self, rows: Collection[int]) -> list[ColumnWidth]:
        metrics = self.fontMetrics()
        return [measure_column(self._model, column, rows, metrics) for column in range(self._model.columnCount())]

    def _fit_visible_rows(self) -> None:
        """Fit the rows that have come into view. Columns only grow, so that they do not jump about."""
        if self._widths and self._visible_rows.stop > _MEASURED_ROW_COUNT:
            visible_widths = self._measure_columns(self._visible_rows)
            self._widths = [old.expand_to(new) for old, new in zip(self._widths, visible_widths, strict=True)]
            self._fit_columns()

    def _fit_columns(self) -> None:
        """Set the columns' widths, and wrap the headings and the cells to them."""
        if self.min_width <= self.width():
            widths = distribute_widths(self._widths, available_width=self.width() - self._decoration_width)
        else:
            # A table that has to scroll horizontally anyway is not compressed.
            widths = [column.natural for column in self._widths]
        self._model.show_headings([self._wrap_heading(column, width) for column, width in enumerate(widths)])
        for column, width in enumerate(widths):
            self.setColumnWidth(column, width)
        self._fit_rows(widths)
        if self._fit_height and self.maximumHeight() != self.natural_height:
            self.setMaximumHeight(self.natural_height)
            self.height_changed.emit()

    def _fit_rows(self, widths: list[int]) -> None:
        """Wrap the text that is wider than its column, and make each row as tall as its lines."""
        line_counts = {row: self._wrap_row(row, widths) for row in self._get_first_and_visible_rows(_WRAPPED_ROW_COUNT)}
        for row, count in line_counts.items():
            height = self._row_height + (count - 1) * (self.fontMetrics().lineSpacing() + 1)
            if height != self.rowHeight(row):
                self.setRowHeight(row, height)
        self.viewport().update()

    def _wrap_row(self, row: int, widths: list[int]) -> int:
        """Wrap the text cells of `row` to `widths`, and return their maximum line count."""
        metrics = QFontMetrics(self._model.bold_font) if row in self.table.bold_rows else self.fontMetrics()
        max_line_count = 1
        for index, column in enumerate(self.table.columns):
            if isinstance(column.values[row], str):
                text_width = widths[index] - PADDING - self._model.get_icon_width(index)
                lines = fit_lines(self._model.text(row, index), text_width, metrics.horizontalAdvance)
                self._model.wrapped_cells[row, index] = "\n".join(lines)
                max_line_count = max(max_line_count, len(lines))
        return max_line_count

    def _wrap_heading(self, column: int, width: int) -> str:
        """Return a column's heading with line breaks put in, since Qt's header does not wrap."""
        label, *unit = self._model.get_heading_lines(column)
        lines = fit_lines(
            elide_middle(label, _MAX_HEADING_LENGTH), width - PADDING, self.fontMetrics().horizontalAdvance
        )
        return "\n".join([*lines, *unit])

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self._widths and event.size().width() != event.oldSize().width():
            self._fit_columns()
        if event.size().height() > event.oldSize().height():
            self._fit_visible_rows()

    def get_selected_table(self) -> Table:
        """Return a Table of the selected rows if there are several, and otherwise the whole table."""
        selection = self.selectionModel().selection()
        ranges = (selection.at(index) for index in range(selection.count()))
        rows = sorted(
            row for selected_range in ranges for row in range(selected_range.top(), selected_range.bottom() + 1)
        )
        if len(rows) < 2:
            return self.table
        table = self.table.export_table or self.table
        columns = [replace(column, values=[column.values[row] for row in rows]) for column in table.columns]
        statuses = [table.row_statuses[row] for row in rows] if table.row_statuses else ()
        return replace(table, columns=columns, row_statuses=statuses)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.table.row_option and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Space):
            self._select_row(self.currentIndex())
        else:
            super().keyPressEvent(event)

    def _select_row(self, index: QModelIndex) -> None:
        if self.table.row_option and index.isValid():
            self.action_triggered.emit(Action("Choice of row", options={self.table.row_option: index.row() + 1}))

    def _on_cell_edited(self, row: int, column: int, text: str) -> None:
        assert self.table.edit
        try:
            self.action_triggered.emit(self.table.edit(row, column, text))
        except InputError as error:
            # Warn only after the cell's editor has closed: losing the focus to a dialog would commit it again.
            message = render_for_window(error)
            QTimer.singleShot(0, self, lambda: show_warning(self, message))
