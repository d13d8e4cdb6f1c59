"""The editor of a number with a unit."""

import math

from PySide6.QtCore import Slot

from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.scenario import INHERIT
from oisl_core.scenario.units import Unit, format_number
from oisl_gui.panels.editor import KEEP_VALUE, ApplyCallback, Editor
from oisl_gui.widgets.basic import ComboBox, Label, build_hbox
from oisl_gui.widgets.entry import Entry
from oisl_gui.widgets.sizing import measure_digits_width

_TYPED_DIGITS = 10
_DERIVED_DIGITS = 6
# Enough to drop the rounding error of a step, as in 0.30000000000000004.
_STEPPED_DIGITS = 12
# Every unit menu is at least as wide as this symbol needs, so that the panel's rows line up.
_WIDEST_SYMBOL = "pA/√Hz"
_ENTRY_DIGITS = 11


def format_display_number(value: float | None, unit: Unit, digits: int = _TYPED_DIGITS) -> str:
    """Format the SI `value` in `unit`, without the symbol. If it needs more than `digits` digits, round to six."""
    if value is None:
        return "off"
    if isinstance(value, int):
        return str(value)
    display_value = float(unit.from_si(value))
    # A typed value ends within these digits. A derived one, such as a frequency from a wavelength, does not.
    was_typed = math.isclose(float(f"{display_value:.{digits}g}"), display_value, rel_tol=1e-13)
    return format_number(display_value, digits if was_typed else _DERIVED_DIGITS)


def _compute_step_size(number: float, direction: int) -> float:
    """Return one unit of the second significant digit of `number`, for a step up (`direction` 1) or down (-1)."""
    # The factor moves a power of ten into the decade that the step enters: 1000 steps up to 1100, but down to 990.
    is_towards_zero = number * direction < 0
    magnitude = abs(number) * (0.9999 if is_towards_zero else 1.0001)
    if not 0 < magnitude < math.inf:
        return 0.1
    return 10.0 ** (math.floor(math.log10(magnitude)) - 1)


class NumberEditor(Editor):
    """A number field and a unit menu. `unit_widget` is that menu, or a label if there is only one unit."""

    parameter: Number

    def __init__(self, parameter: Number, apply: ApplyCallback) -> None:
        super().__init__(parameter, apply)
        self._value = parameter.default
        self._unit = parameter.default_unit
        self.entry = Entry(parameter.label, self._apply_text)
        self.entry.error_changed.connect(self.error_changed)
        self.entry.stepped.connect(self._step_value)
        self.setFocusProxy(self.entry)
        self.unit_menu = ComboBox(f"Unit of {parameter.label}")
        self.unit_menu.activated.connect(self._on_unit_selected)
        for symbol in parameter.units:
            self.unit_menu.addItem(symbol or "ratio", symbol)
        self.unit_widget: ComboBox | Label = self.unit_menu
        if len(parameter.quantity.units) == 1:
            self.unit_widget = Label(parameter.units[0], wrap=False)
        self._resize_unit_widget()
        self.setLayout(build_hbox(self.entry, self.unit_widget, spacing=4))
        self.entry.setMinimumWidth(measure_digits_width(self, _ENTRY_DIGITS))

    def _resize_unit_widget(self) -> None:
        symbols = [_WIDEST_SYMBOL, *map(self.unit_menu.itemText, range(self.unit_menu.count()))]
        widest = max(symbols, key=self.fontMetrics().horizontalAdvance)
        self.unit_widget.setFixedWidth(self.unit_menu.compute_text_width(widest))

    def show_value(self, value: float | None, unit: Unit | None = None) -> None:
        self._value = value
        if unit:
            self._unit = unit
        if self.unit_menu.findData(self._unit.symbol) < 0:
            self.unit_menu.addItem(self._unit.symbol, self._unit.symbol)
            self._resize_unit_widget()
        self.unit_menu.select(self._unit.symbol)
        self.entry.show_value(self.parameter.none_text if value is None else format_display_number(value, self._unit))

    def _apply_text(self, text: str) -> None:
        if self.parameter.local_key and text.strip().lower() == INHERIT:
            self._apply(INHERIT, None)
            return
        value, unit = self.parameter.parse_text(text, self._unit)
        self._apply(value, unit)

    @Slot()
    def _on_unit_selected(self) -> None:
        unit = self.parameter.quantity.get_unit(self.unit_menu.currentData())
        if self.entry.error_message and self.entry.is_edited:
            # The number was rejected, most likely because it was meant in the newly selected unit.
            self._unit = unit
            self.entry.commit()
        if self.entry.error_message or unit != self._unit:
            self._apply(KEEP_VALUE, unit)

    @Slot(int)
    def _step_value(self, direction: int) -> None:
        """Step to the next round number up (`direction` 1) or down (-1). Integers and decibels step by one."""
        if self._value is None:
            return
        display_value = float(self._unit.from_si(self._value))
        is_in_db = self._unit.is_logarithmic or self.parameter.quantity.is_in_db
        step = 1.0 if self.parameter.is_integer or is_in_db else _compute_step_size(display_value, direction)
        target = (round(display_value / step) + direction) * step
        self.entry.try_change(lambda: self._apply_text(format_number(target, _STEPPED_DIGITS)))
