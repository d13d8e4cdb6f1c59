"""The controls above a tab's plots, made from its view's declaration."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QEvent, Signal
from PySide6.QtWidgets import QWidget

from oisl_core.errors import InputError
from oisl_core.messages import Message
from oisl_core.scenario.parameter_types import Parameter, Switch
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.parsing import split_list
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.units import Unit
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.link.sweep import Span
from oisl_core.views.components.curves.tolerance_band import SHADING
from oisl_core.views.components.options import ResultOption, SpanOption, TimeOption
from oisl_core.views.components.swept_parameters import (
    list_selectable_results,
    map_settings_to_active_terminal,
)
from oisl_core.views.components.view import MAX_FAMILIES, Curves, Family, Settings, View, get_default_family
from oisl_gui.panels.editor import KEEP_VALUE, Editor
from oisl_gui.panels.editors import ChoiceEditor
from oisl_gui.panels.number_editor import NumberEditor, format_display_number
from oisl_gui.tabs.flow_row import FlowRow
from oisl_gui.tabs.option_editors import (
    MAX_SIGNIFICANT_DIGITS,
    GoalEditor,
    ParameterMenu,
    SpanEditor,
    filter_result_menu,
    make_option_editor,
)
from oisl_gui.widgets import theme
from oisl_gui.widgets.basic import Label, build_hbox, wrap_in_widget
from oisl_gui.widgets.entry import Entry
from oisl_gui.widgets.sizing import measure_digits_width


class FamilyEditor(QWidget):
    """A parameter and its values, one for each curve. `index` is the family's zero-based index in the tab.

    `on_key_selected` is called with the selected key, or '' for none, and `on_values_entered` with the values' text.
    """

    def __init__(
        self, index: int, *, on_key_selected: Callable[[str], None], on_values_entered: Callable[[str], None]
    ) -> None:
        super().__init__()
        self.menu = ParameterMenu(f"Parameter of family {index + 1}", empty_label="nothing")
        self.menu.activated.connect(lambda: on_key_selected(self.menu.currentData()))
        self.entry = Entry(f"Values of family {index + 1}", on_values_entered)
        self.entry.setToolTip("One curve for each value. Put semicolons between them.")
        self.entry.setFixedWidth(measure_digits_width(self, 17))
        self._unit_label = Label(wrap=False)
        caption = Label("and" if index else "Curves for", wrap=False)
        self.setLayout(build_hbox(caption, self.menu, self.entry, self._unit_label, spacing=4))

    def show_family(self, scenario: Scenario, family: Family | None) -> None:
        """Show the family's parameter and values. With None, only the menu shows."""
        self.menu.show_key(scenario, family.key if family else "")
        self.entry.setVisible(bool(family))
        self._unit_label.setVisible(bool(family))
        if family:
            unit = scenario.get_unit(family.key)
            self.entry.show_value(
                "; ".join(format_display_number(value, unit, MAX_SIGNIFICANT_DIGITS) for value in family.values)
            )
            self._unit_label.set_text(unit.symbol)


class Controls(FlowRow):
    """The editors of a tab's settings. `edited` carries the new Settings after each edit.

    They share one line where they fit. `error_label` is drawn over the widget below, so that an error moves nothing.
    """

    edited = Signal(object)

    def __init__(self, view: View) -> None:
        super().__init__()
        self._scenario = Scenario()
        self._defaults = view.defaults
        self._settings = view.defaults
        # The settings that the study receives. They differ where a default key is mapped to the active terminal.
        self._effective_settings = view.defaults
        self.error_label = Label(role=theme.ERROR)
        self.error_label.setParent(self)
        self.error_label.setAutoFillBackground(True)
        self.error_label.setMargin(4)
        self.error_label.hide()
        self.editors: dict[str, Editor] = {}
        self.families: list[FamilyEditor] = []
        if view.curves:
            self._add_curves(view.curves)
        for option in view.options:
            if option.has_editor:
                self._add_option(option)

    def _add_curves(self, curves: Curves) -> None:
        """Add the editors of the x axis and of the families of curves."""
        axis = SpanOption(key="x", label="vs.", default=curves.x, help="The x axis.")
        self.x_axis = SpanEditor(axis, self._set_x_axis)
        self._add_editor(self.x_axis)
        for index in range(MAX_FAMILIES):
            family = FamilyEditor(
                index,
                on_key_selected=partial(self._select_family, index),
                on_values_entered=partial(self._on_values_entered, index),
            )
            family.entry.error_changed.connect(self._show_error)
            self.families.append(family)
            self.add_item(family)

    def _add_option(self, option: Parameter) -> None:
        editor = make_option_editor(option, partial(self._set_option, option.key))
        self.editors[option.key] = editor
        if isinstance(editor, NumberEditor) and not isinstance(option, TimeOption):
            editor.entry.setFixedWidth(measure_digits_width(self, 8))
            editor.unit_widget.setVisible(any(editor.parameter.units))
        self._add_editor(editor)

    def _add_editor(self, editor: Editor) -> None:
        """Append `editor`, after its label unless it is a check box. A time's slider takes the rest of its line."""
        editor.error_changed.connect(self._show_error)
        option = editor.parameter
        item: QWidget = editor
        if not isinstance(option, Switch):
            layout = build_hbox(Label(option.label, wrap=False), editor, spacing=4)
            layout.setStretchFactor(editor, 1)
            item = wrap_in_widget(layout)
        self.add_item(item, is_stretching=isinstance(option, TimeOption))

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Move, QEvent.Type.Resize, QEvent.Type.Show, QEvent.Type.Hide):
            self._place_error_label()
        return super().event(event)

    def _show_error(self, message: Message) -> None:
        self.error_label.set_text(message)
        self._place_error_label()

    def _place_error_label(self) -> None:
        """Show the error, if there is one, directly below the controls and above their siblings."""
        label, parent = self.error_label, self.parentWidget()
        if not (label.plain_text and parent and self.isVisible()):
            label.hide()
            return
        label.setParent(parent)
        label.setGeometry(self.x(), self.geometry().bottom() + 1, self.width(), label.heightForWidth(self.width()))
        label.show()
        label.raise_()

    def show_settings(self, scenario: Scenario, settings: Settings) -> None:
        """Show `settings` without emitting `edited`."""
        self._scenario = scenario
        self._settings = settings
        self._effective_settings = map_settings_to_active_terminal(scenario, settings, self._defaults)
        for key, editor in self.editors.items():
            editor.scenario = scenario
            editor.show_value(self._effective_settings[key])
            if editor.parameter is SHADING:
                editor.setVisible(bool(scenario["link.tolerances"]))
            elif isinstance(editor, GoalEditor):
                filter_result_menu(editor.result, list_selectable_results(scenario, settings))
            elif isinstance(editor, ChoiceEditor) and isinstance(editor.parameter, ResultOption):
                network_results = editor.parameter.options.keys() - LINK_FIELDS.keys()
                filter_result_menu(editor.menu, {*list_selectable_results(scenario, settings), *network_results})
        if settings.curves:
            self.x_axis.scenario = scenario
            self.x_axis.show_value(self._curves.x)
            for index, family_editor in enumerate(self.families):
                # One editor more than there are families is shown, to add the next family with.
                family_editor.setVisible(index <= len(settings.curves.families))
                family_editor.show_family(scenario, self._get_family(index))

    @property
    def _curves(self) -> Curves:
        assert self._effective_settings.curves
        return self._effective_settings.curves

    def _get_family(self, index: int) -> Family | None:
        families = self._curves.families
        return families[index] if index < len(families) else None

    def _set_option(self, key: str, value: object, _: Unit | None) -> None:
        if value is not KEEP_VALUE:
            self.edited.emit(self._settings.with_option(key, value))

    def _set_x_axis(self, span: Span, _: Unit | None) -> None:
        """Put the span on the x axis, and drop any family of the same parameter."""
        stored_key = get_number_parameter(span.key).stored_key
        other_families = tuple(
            family for family in self._curves.families if get_number_parameter(family.key).stored_key != stored_key
        )
        self.edited.emit(replace(self._settings, curves=Curves(span, other_families)))

    def _set_family(self, index: int, family: Family | None) -> None:
        """Replace or add the family at this index. None removes it."""
        families = list(self._curves.families)
        if index < len(families):
            del families[index]
        if family:
            families.insert(index, family)
        self.edited.emit(replace(self._settings, curves=Curves(self._curves.x, tuple(families))))

    def _select_family(self, index: int, key: str) -> None:
        current_family = self._get_family(index)
        try:
            if not key:
                self._set_family(index, None)
            elif current_family is None or key != current_family.key:
                self._set_family(index, get_default_family(self._scenario, key))
            self._show_error("")
        except InputError as error:
            self._show_error(error)
            self.show_settings(self._scenario, self._settings)

    def _on_values_entered(self, index: int, text: str) -> None:
        key = self._curves.families[index].key
        values = []
        for item in split_list(text):
            value, _ = get_number_parameter(key).parse_text(item, self._scenario.get_unit(key))
            values.append(float(value))
        self._set_family(index, Family(key, tuple(dict.fromkeys(values))))
