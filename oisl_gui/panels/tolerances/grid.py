"""The tolerance grid: rows by label, beside the resulting values."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QWidget

from oisl_core.errors import InputError
from oisl_core.scenario.parameters import TOLERANCES
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import InvalidCellError, Rows, TableParameter
from oisl_core.scenario.tolerance import parse_symmetric_tolerance, strip_formula_escapes
from oisl_core.scenario.tolerance_table import DISTRIBUTION_LABELS
from oisl_core.views.components.labels import render_for_window
from oisl_gui.panels.grid_dialog import GridDialog
from oisl_gui.panels.grid_model import ROOT_INDEX, Cell, Cells, GridModel, ModelIndex
from oisl_gui.panels.menu_delegate import MenuDelegate
from oisl_gui.panels.tolerances.formatting import (
    ToleranceValues,
    find_warnings_by_name,
    format_tolerance_values,
    get_tolerance_label,
    list_tolerance_labels,
)
from oisl_gui.widgets import theme
from oisl_gui.widgets.rich_text import to_html
from oisl_gui.widgets.sizing import measure_text_width, resize_window

_Role = Qt.ItemDataRole
_PARAMETER, _LOW, _HIGH, _SHAPE = range(4)
# Heading and help of the computed columns after the table's own, in the order of ToleranceValues.
_VALUE_COLUMNS = (
    ("Nominal", "The design's own value."),
    ("Low value", "The resulting value at the low end."),
    ("High value", "The resulting value at the high end."),
)
_NAME_WIDTH_CHARS = 38


class ToleranceModel(GridModel):
    """Stores keys and displays labels. Empty rows are dropped, so that row numbers in messages match the display."""

    def __init__(self, parameter: TableParameter, scenario: Scenario, parent: QObject) -> None:
        super().__init__(parameter, scenario, parent)
        self._scenario = scenario
        self._values_cache: dict[tuple[Cell, ...], ToleranceValues] = {}

    def parse_rows(self) -> Rows | None:
        rows = super().parse_rows()
        TOLERANCES.validate_names(rows, self._scenario["link.losses"])
        return rows

    def collect_warnings(self) -> list[str]:
        """Return a message for each row that has no effect or exceeds a bound, and each invalid row after the first."""
        valid_rows: Cells = []
        errors = {}
        for row, cells in enumerate(self.cells[: TOLERANCES.max_rows]):
            try:
                self._build_scenario([cells])
            except InvalidCellError as error:
                errors[row] = render_for_window(error.cause)
            else:
                valid_rows.append(cells)
        warnings: dict[str, str] = {}
        # `parse_rows` rejects a duplicate row.
        with suppress(InputError):
            warnings = find_warnings_by_name(self._build_scenario(valid_rows))
        if self.invalid_cell:
            errors.pop(self.invalid_cell.row, None)
        messages = {
            row: errors.get(row) or warnings.get(str(cells[_PARAMETER])) for row, cells in enumerate(self.cells)
        }
        return [f"Row {row + 1}: {message}" for row, message in messages.items() if message]

    def _build_scenario(self, cells: Cells) -> Scenario:
        rows = self._parse_cells(cells)
        TOLERANCES.validate_names(rows, self._scenario["link.losses"])
        return self._scenario.replace_unchecked({TOLERANCES.key: rows})

    def edit_cells(self, cells: Cells) -> None:
        super().edit_cells([row for row in cells if row != self.empty_row])

    def _merge_row(self, cells: Sequence[Cell], texts: Mapping[int, str]) -> tuple[Cell, ...]:
        """Convert a label to its key, and expand '±' to both limits unless `texts` also sets the other limit."""
        normalized = dict(texts)
        if _PARAMETER in texts:
            normalized[_PARAMETER] = TOLERANCES.find_key(texts[_PARAMETER]) or texts[_PARAMETER]
        ends = {end: strip_formula_escapes(texts[end]) for end in (_LOW, _HIGH) if end in texts}
        normalized |= ends
        magnitudes = {parse_symmetric_tolerance(text) for text in ends.values() if text}
        if len(magnitudes) == 1 and all(magnitudes):
            magnitude = magnitudes.pop()
            normalized |= {_LOW: f"-{magnitude}", _HIGH: f"+{magnitude}"}
        return super()._merge_row(cells, normalized)

    def get_text(self, row: int, column: int, digits: int = 0) -> str:
        text = super().get_text(row, column)
        if column == _SHAPE:
            return DISTRIBUTION_LABELS.get(text.lower(), text)
        return get_tolerance_label(text) if column == _PARAMETER else text

    def get_inherited_text(self, row: int, column: int) -> str:
        is_empty_shape = column == _SHAPE and row < len(self.cells) and not self.cells[row][column]
        return DISTRIBUTION_LABELS["uniform"] if is_empty_shape else ""

    def _get_row_values(self, row: int) -> ToleranceValues:
        """Return the resulting values of `row`. If its limits are invalid, only the nominal value is set."""
        if row >= len(self.cells):
            return ToleranceValues()
        cells = self.cells[row]
        if cells not in self._values_cache:
            name_only_cells = (cells[_PARAMETER], *self.empty_row[1:])
            self._values_cache[cells] = self._try_compute_values(cells) or ToleranceValues(
                (self._try_compute_values(name_only_cells) or ToleranceValues()).nominal
            )
        return self._values_cache[cells]

    def _try_compute_values(self, cells: tuple[Cell, ...]) -> ToleranceValues | None:
        with suppress(InputError):
            scenario = self._build_scenario([cells])
            for tolerance in TOLERANCES.parse_tolerances(scenario[TOLERANCES.key]):
                return format_tolerance_values(scenario, tolerance)
        return None

    def columnCount(self, parent: ModelIndex = ROOT_INDEX) -> int:
        return len(self.column_keys) + len(_VALUE_COLUMNS)

    def flags(self, index: ModelIndex) -> Qt.ItemFlag:
        # The Tab key skips disabled cells and moves to the next row.
        return super().flags(index) if index.column() < len(self.column_keys) else Qt.ItemFlag.NoItemFlags

    def data(self, index: ModelIndex, role: int = _Role.DisplayRole) -> Any:
        value_index = index.column() - len(self.column_keys)
        if value_index < 0:
            is_default = role == _Role.ToolTipRole and self.get_inherited_text(index.row(), index.column())
            return None if is_default else super().data(index, role)
        if role == _Role.DisplayRole:
            return self._get_row_values(index.row())[value_index]
        if role == _Role.ForegroundRole:
            return QColor(theme.get_current_theme().muted)
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        value_index = section - len(self.column_keys)
        if orientation == Qt.Orientation.Vertical or value_index < 0:
            return super().headerData(section, orientation, role)
        heading, explanation = _VALUE_COLUMNS[value_index]
        if role == _Role.ToolTipRole:
            return to_html(explanation)
        return heading if role == _Role.DisplayRole else None


class ToleranceDialog(GridDialog):
    """Edits the tolerances. It offers the parameters in use, and reports rows that have no effect."""

    model: ToleranceModel
    model_class = ToleranceModel
    hint = (
        "Pick or type a parameter, then its changes, as in -1 dB, +25% or +0.5 µrad. ±10%, or +-10%, fills both ends. "
        "Or paste from a spreadsheet, with or without its header."
    )

    def __init__(self, parent: QWidget, scenario: Scenario, apply: Callable[[Rows | None], None]) -> None:
        super().__init__(parent, TOLERANCES, scenario, apply)
        self.grid.setItemDelegateForColumn(
            _PARAMETER, MenuDelegate(list_tolerance_labels(scenario), self, is_editable=True)
        )
        self.grid.setItemDelegateForColumn(
            _SHAPE, MenuDelegate(list(DISTRIBUTION_LABELS.values()), self, is_editable=False)
        )
        self.grid.horizontalHeader().setSectionResizeMode(_PARAMETER, QHeaderView.ResizeMode.Interactive)
        self.grid.setColumnWidth(_PARAMETER, measure_text_width(self, _NAME_WIDTH_CHARS))
        resize_window(self, 940, 500)
        self._validate_cells()

    def _collect_notes(self, rows: Rows | None) -> list[str]:
        return [*super()._collect_notes(rows), *self.model.collect_warnings()]
