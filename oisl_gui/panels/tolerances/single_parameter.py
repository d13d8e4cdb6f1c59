"""The tolerance of one parameter: its button in the parameter row, and the dialog that edits it."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt, Slot
from PySide6.QtGui import QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLineEdit,
    QStyle,
    QStyleOptionToolButton,
    QToolButton,
    QWidget,
)

from oisl_core.errors import InputError
from oisl_core.scenario.parameters import PARAMETERS, TOLERANCES
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import InvalidCellError
from oisl_core.scenario.tolerance import parse_symmetric_tolerance
from oisl_core.scenario.tolerance_table import DISTRIBUTION_LABELS
from oisl_core.scenario.units import FRACTION, POWER
from oisl_core.studies.tolerances.perturbation import get_tolerances
from oisl_core.views.components.labels import render_for_window
from oisl_gui.panels.tolerances.formatting import find_warnings_by_name, format_tolerance_values, get_tolerance_label
from oisl_gui.widgets import theme
from oisl_gui.widgets.basic import ComboBox, Label, MessageLabel, build_vbox, escape_mnemonics
from oisl_gui.widgets.rich_text import to_html
from oisl_gui.widgets.sizing import resize_window

_Row = Mapping[str, str]
_Button = QDialogButtonBox.StandardButton


def find_tolerance_row(scenario: Scenario, key: str) -> _Row | None:
    """Return the tolerance row for `key` or its alias, or None."""
    stored_key = PARAMETERS[key].stored_key
    for row in scenario[TOLERANCES.key] or ():
        parameter = TOLERANCES.numbers.get(row["parameter"])
        if parameter and parameter.stored_key == stored_key:
            return dict(row)
    return None


def _find_inherited_row(scenario: Scenario, key: str) -> _Row | None:
    """Return the local tolerance row that applies to the partner's `key` because its value is inherited, or None."""
    local_key = PARAMETERS[key].local_key
    return find_tolerance_row(scenario, local_key) if local_key and scenario.is_inherited(key) else None


def _format_limits(row: _Row) -> str:
    low, high = row.get("low", ""), row.get("high", "")
    if low and low[1:] == high.removeprefix("+"):
        return f"±{low[1:]}"
    if high[:1].isdigit():
        high = f"+{high}"
    return f"{low or 0} to {high or 0}".replace("-", "−") if low or high else "none"


def format_tolerance_summary(scenario: Scenario, key: str) -> str:
    """Return the tolerance text for the row of `key`, or '' if no tolerance applies."""
    own_row = find_tolerance_row(scenario, key)
    row = own_row or _find_inherited_row(scenario, key)
    if not row:
        return ""
    row_parameter = PARAMETERS[row["parameter"]]
    local_parameter = PARAMETERS[row_parameter.local_key or row_parameter.key]
    text = _format_limits(row)
    if local_parameter.key != (PARAMETERS[key].local_key or key):
        text += f" on {local_parameter.label}"
    return f"Tolerance: {text}" if own_row else f"Same as local: {text}"


class ToleranceButton(QToolButton):
    """A flat button with muted text under a parameter's value. Long text is elided and never widens the panel."""

    def __init__(self) -> None:
        super().__init__(autoRaise=True)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        font = self.font()
        font.setPointSizeF(font.pointSizeF() * 0.92)
        self.setFont(font)
        self.setFixedHeight(self.fontMetrics().height() + 4)
        self.full_text = ""

    def set_text(self, text: str, width: int) -> None:
        """Show `text`, elided to `width` pixels. Empty text hides the button."""
        self.full_text = text
        self.setText(escape_mnemonics(self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, width)))
        self.setAccessibleName(text)
        self.setToolTip(to_html(f"{text}. Press to edit it."))
        self.setVisible(bool(text))

    def paintEvent(self, event: QPaintEvent) -> None:
        option = QStyleOptionToolButton()
        self.initStyleOption(option)
        option.palette.setColor(QPalette.ColorRole.ButtonText, self.palette().color(theme.MUTED))
        with QPainter(self) as painter:
            self.style().drawComplexControl(QStyle.ComplexControl.CC_ToolButton, option, painter, self)


class SingleToleranceDialog(QDialog):
    """Edits the tolerance on one number. A tolerance that is specified on the number's alias stays on the alias.

    `edited_scenario` is the scenario with the change, once the dialog is accepted.
    """

    def __init__(self, parent: QWidget, scenario: Scenario, key: str) -> None:
        super().__init__(parent)
        self.edited_scenario = self._scenario = scenario
        self._existing_row = find_tolerance_row(scenario, key)
        self._inherited_row = _find_inherited_row(scenario, key)
        self._key = self._existing_row["parameter"] if self._existing_row else key
        self.setWindowTitle(f"Tolerance on {get_tolerance_label(self._key)}")
        row = self._existing_row or {}
        self.low, self.high = QLineEdit(row.get("low", "")), QLineEdit(row.get("high", ""))
        self.shape = ComboBox("Distribution")
        self.shape.add_items(DISTRIBUTION_LABELS)
        self.shape.select(row.get("shape", "uniform"))
        self.values = MessageLabel()
        self.note = MessageLabel(role=theme.WARNING)
        self.error_label = MessageLabel(role=theme.ERROR)
        self._build_layout()
        for line_edit in (self.low, self.high):
            line_edit.textEdited.connect(self._update_preview)
            line_edit.editingFinished.connect(self._normalize_limits)
        self._update_preview()
        self.low.selectAll()
        self.low.setFocus()

    def _build_layout(self) -> None:
        form = QFormLayout()
        form.addRow("&Low", self.low)
        form.addRow("&High", self.high)
        form.addRow("&Distribution", self.shape)
        buttons = QDialogButtonBox(_Button.Ok | _Button.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        if self._existing_row:
            remove_button = buttons.addButton("&Remove", QDialogButtonBox.ButtonRole.ResetRole)
            remove_button.setAutoDefault(False)
            remove_button.clicked.connect(lambda: self._try_accept(lambda: self._replace_row(None)))
        description_label = Label(self._format_description(), theme.MUTED)
        items = (description_label, form, self.values, self.note, self.error_label, None, buttons)
        self.setLayout(build_vbox(*items, margin=12, spacing=8))
        resize_window(self, 440, 260)

    def _format_description(self) -> str:
        parameter = TOLERANCES.numbers[self._key]
        if parameter.quantity.is_in_db:
            examples = "-0.5 dB or +1 dB. ±1 dB, or +-1 dB,"
        else:
            is_level = parameter.quantity in (POWER, FRACTION)
            amount = "+0.5 dB" if is_level else f"+0.5 {self._scenario.get_unit(self._key).symbol}".rstrip()
            examples = f"-10% or {amount}. ±10%, or +-10%,"
        text = (
            f"Changes from the nominal {self._scenario.format_value(self._key, 6)}, as in {examples} fills both ends."
        )
        if self._inherited_row:
            text += f" With no tolerance of its own, it follows the local one: {_format_limits(self._inherited_row)}."
        return text

    def _get_limits(self) -> dict[str, str]:
        """Return the low and high limits as typed. A '±' in either field sets both."""
        for line_edit in (self.low, self.high):
            magnitude = parse_symmetric_tolerance(line_edit.text())
            if magnitude:
                return {"low": f"-{magnitude}", "high": f"+{magnitude}"}
        return {"low": self.low.text().strip(), "high": self.high.text().strip()}

    @Slot()
    def _normalize_limits(self) -> None:
        limits = self._get_limits()
        self.low.setText(limits["low"])
        self.high.setText(limits["high"])

    def _build_scenario(self) -> Scenario:
        """Return the scenario with the entered tolerance (none if both limits are empty). May raise InputError."""
        limits = self._get_limits()
        if not any(limits.values()):
            was_empty = self._existing_row and self._existing_row.keys().isdisjoint(limits)
            return self._scenario if was_empty else self._replace_row(None)
        row = {"parameter": self._key, **limits}
        if self.shape.currentData() != "uniform" or "shape" in (self._existing_row or {}):
            row["shape"] = self.shape.currentData()
        return self._replace_row(row)

    def _replace_row(self, row: _Row | None) -> Scenario:
        rows = list(self._scenario[TOLERANCES.key] or ())
        index = rows.index(self._existing_row) if self._existing_row else len(rows)
        rows[index : index + 1] = [row] if row else []
        return self._scenario.replace({TOLERANCES.key: rows})

    @Slot()
    def _update_preview(self) -> None:
        """Show the resulting values. Incomplete input is not rejected until OK."""
        self.error_label.set_text("")
        self.values.set_text("")
        self.note.set_text("")
        try:
            scenario = self._build_scenario()
        except InputError:
            return
        for tolerance in get_tolerances(scenario):
            values = format_tolerance_values(scenario, tolerance)
            if tolerance.name == self._key and values.low:
                self.values.set_text(f"From {values.low} to {values.high}.")
        warning = find_warnings_by_name(scenario).get(self._key)
        self.note.set_text(f"⚠ {warning}" if warning else "")

    def _try_accept(self, build_scenario: Callable[[], Scenario]) -> None:
        try:
            self.edited_scenario = build_scenario()
        except InputError as error:
            cause = render_for_window(error.cause if isinstance(error, InvalidCellError) else error)
            self.error_label.set_text(cause[:1].upper() + cause[1:])
        else:
            super().accept()

    def accept(self) -> None:
        self._try_accept(self._build_scenario)
