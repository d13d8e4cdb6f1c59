"""Editors for the settings that only tabs have: a parameter's range, and a goal for a result."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from PySide6.QtWidgets import QCheckBox

from oisl_core.errors import InputError
from oisl_core.scenario.parameter_types import Parameter
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.units import Unit
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.link.sweep import Span
from oisl_core.studies.trade.goals import Goal, get_default_target, parse_result_value
from oisl_core.studies.trade.solve import get_full_span
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.options import (
    GoalOption,
    SpanOption,
    TimeOption,
    list_sweepable_parameters,
    validate_axis_span,
)
from oisl_core.views.components.swept_parameters import (
    is_sweep_selectable,
)
from oisl_core.views.components.view import get_default_span
from oisl_gui.panels.editor import ApplyCallback, Editor
from oisl_gui.panels.editors import create_editor
from oisl_gui.panels.number_editor import format_display_number
from oisl_gui.panels.search.entries import build_parameter_entries, build_result_entries
from oisl_gui.panels.search.menu import MenuEntry, SearchMenu
from oisl_gui.tabs.time_editor import TimeEditor
from oisl_gui.widgets.basic import ComboBox, Label, build_hbox
from oisl_gui.widgets.entry import Entry
from oisl_gui.widgets.sizing import measure_digits_width

# The maximum number of significant digits in a tab's controls.
MAX_SIGNIFICANT_DIGITS = 7


class ParameterMenu(SearchMenu):
    """A menu of the numeric parameters that can be swept: those of a link, and then `extra_keys`.

    `empty_label` adds a first entry for no parameter.
    """

    def __init__(self, name: str, empty_label: str = "", extra_keys: Sequence[str] = ()) -> None:
        entries = build_parameter_entries([*list_sweepable_parameters(), *map(get_number_parameter, extra_keys)])
        super().__init__(name, [MenuEntry("", empty_label), *entries] if empty_label else entries)
        self.setMinimumContentsLength(4)

    def show_key(self, scenario: Scenario, selected_key: str) -> None:
        """Select `selected_key`, and hide the other parameters that have no effect in `scenario`."""
        self.select(selected_key)
        self.filter_items(lambda key: key in ("", selected_key) or is_sweep_selectable(scenario, key))


def filter_result_menu(menu: ComboBox, names: Collection[str]) -> None:
    """Hide the entries of `menu` that are neither in `names` nor selected."""
    menu.filter_items(lambda name: name in names or name == menu.currentData())


class SpanEditor(Editor):
    """A parameter, the two ends of its range, and whether the scale is logarithmic."""

    def __init__(self, option: SpanOption, apply: ApplyCallback) -> None:
        super().__init__(option, apply)
        self._span: Span = option.default
        self._is_search_range = option.is_search_range
        self._extra_keys = option.extra_keys
        self.menu = ParameterMenu(option.label, extra_keys=option.extra_keys)
        self.menu.activated.connect(lambda: self._try_change(self._build_span_for_key))
        self.start = Entry(f"{option.label}: from", self._on_start_entered)
        self.stop = Entry(f"{option.label}: to", self._on_stop_entered)
        for entry in (self.start, self.stop):
            entry.setFixedWidth(measure_digits_width(self, 9))
            entry.error_changed.connect(self.error_changed)
        self._unit_label = Label(wrap=False)
        self.log = QCheckBox("Log")
        self.log.clicked.connect(lambda: self._try_change(self._build_span_for_scale))
        to_label = Label("to", wrap=False)
        self.setLayout(build_hbox(self.menu, self.start, to_label, self.stop, self._unit_label, self.log, spacing=4))
        self.log.setVisible(not option.is_search_range)

    def show_value(self, value: Span, unit: Unit | None = None) -> None:
        self._span = value
        unit = self.scenario.get_unit(value.key)
        self.menu.show_key(self.scenario, value.key)
        self.start.show_value(format_display_number(value.start, unit, MAX_SIGNIFICANT_DIGITS))
        self.stop.show_value(format_display_number(value.stop, unit, MAX_SIGNIFICANT_DIGITS))
        self._unit_label.set_text(unit.symbol)
        self.log.setChecked(value.log)

    def _try_change(self, change: Callable[[], Span]) -> None:
        """Apply the span that `change` returns. On InputError, report it and show the current span again."""
        try:
            self._apply(change(), None)
            self.error_changed.emit("")
        except InputError as error:
            self.error_changed.emit(render_for_window(error))
        self.show_value(self._span)

    def _build_span_for_key(self) -> Span:
        key = self.menu.currentData()
        if key == self._span.key:
            return self._span
        if self._is_search_range:
            return get_full_span(key)
        return get_default_span(self.scenario, key)

    def _build_span_for_scale(self) -> Span:
        return replace(self._span, log=self.log.isChecked())

    def _on_start_entered(self, text: str) -> None:
        self._apply_entered_span(replace(self._span, start=self._parse_bound(text)), other_entry=self.stop)

    def _on_stop_entered(self, text: str) -> None:
        self._apply_entered_span(replace(self._span, stop=self._parse_bound(text)), other_entry=self.start)

    def _parse_bound(self, text: str) -> float:
        key = self._span.key
        value, _ = get_number_parameter(key).parse_text(text, self.scenario.get_unit(key))
        return float(value)

    def _apply_entered_span(self, span: Span, other_entry: Entry) -> None:
        self._apply(validate_axis_span(span, self._extra_keys), None)
        # The other bound may have been rejected only for lying on the wrong side of this one.
        if other_entry.error_message:
            other_entry.commit()


class GoalEditor(Editor):
    """A result, whether it is to equal a value or to be at its best, and that value."""

    def __init__(self, option: GoalOption, apply: ApplyCallback) -> None:
        super().__init__(option, apply)
        self._goal: Goal = option.default
        self.result = SearchMenu("Result", build_result_entries(LINK_FIELDS))
        self.relation = ComboBox("Relation")
        for relation, name in option.relations.items():
            self.relation.addItem(name, relation)
        self.value = Entry("Value", self._on_value_entered)
        self.value.setFixedWidth(measure_digits_width(self, 10))
        self.value.error_changed.connect(self.error_changed)
        self._unit_label = Label(wrap=False)
        self.result.activated.connect(self._on_result_selected)
        self.relation.activated.connect(self._on_relation_selected)
        self.setLayout(build_hbox(self.result, self.relation, self.value, self._unit_label, spacing=4))

    def show_value(self, value: Goal, unit: Unit | None = None) -> None:
        self._goal = value
        unit = value.field.quantity.select_unit(value.value)
        self.result.select(value.result)
        self.relation.select(value.relation)
        self.value.show_value(format_display_number(value.value, unit, MAX_SIGNIFICANT_DIGITS))
        self._unit_label.set_text(unit.symbol)
        for widget in (self.value, self._unit_label):
            widget.setVisible(value.relation == "=")

    def _on_result_selected(self) -> None:
        result = self.result.currentData()
        if result != self._goal.result:
            # The old value is meaningless for the new result, so start from a typical one.
            self._apply(Goal(result, self._goal.relation, get_default_target(self.scenario, result)), None)

    def _on_relation_selected(self) -> None:
        self._apply(replace(self._goal, relation=self.relation.currentData()), None)

    def _on_value_entered(self, text: str) -> None:
        field = self._goal.field
        value = parse_result_value(field, text, field.quantity.select_unit(self._goal.value))
        self._apply(replace(self._goal, value=value), None)


def make_option_editor(option: Parameter, apply: ApplyCallback) -> Editor:
    """Return the editor for the type of `option`."""
    if isinstance(option, TimeOption):
        return TimeEditor(option, apply)
    if isinstance(option, SpanOption):
        return SpanEditor(option, apply)
    if isinstance(option, GoalOption):
        return GoalEditor(option, apply)
    return create_editor(option, apply)
