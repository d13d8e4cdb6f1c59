"""A figure's data, together with the fixed parameters that produced it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from oisl_core.scenario.parameter_types import Choice, Number, Parameter, Switch
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.partner import remove_partner
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import TableParameter
from oisl_core.scenario.units import Unit
from oisl_core.studies.link.sweep import Span
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.page import Chart, Column, Page, Table
from oisl_core.views.components.swept_parameters import get_swept_keys
from oisl_core.views.components.tabulate import chart_to_table, format_parameter_row
from oisl_core.views.components.view import InputScope, Settings, View
from oisl_core.views.session import Session

# A longer table parameter, such as a jitter record, is summarized in one row.
_MAX_LISTED_ROWS = 64
_COLUMN_LABELS = ("Fixed parameter", "Parameter key", "Parameter value", "Parameter unit")


class _ParameterRow(NamedTuple):
    """One fixed value. A numeric `value` is in `unit`. A tab's option has no `key`."""

    label: str
    key: str
    value: Any
    unit: str = ""


def build_figure_data(session: Session, view_key: str, page: Page, chart: Chart) -> Table:
    """Return the data of `chart`, which is on `page` of the tab `view_key`, with four columns of fixed parameters.

    The parameters are independent of the data's rows. The shorter of the two is padded with empty cells.
    """
    table = chart_to_table(chart)
    rows = list(_iterate_fixed_parameters(session, VIEWS[view_key], page))
    columns = [*table.columns, *(Column(label, [row[i] for row in rows]) for i, label in enumerate(_COLUMN_LABELS))]
    row_count = max(len(column.values) for column in columns)
    return replace(table, columns=[_pad_column(column, row_count) for column in columns])


def _pad_column(column: Column, row_count: int) -> Column:
    missing_count = row_count - len(column.values)
    return replace(column, values=[*column.values, *[None] * missing_count]) if missing_count else column


def _iterate_fixed_parameters(session: Session, view: View, page: Page) -> Iterator[_ParameterRow]:
    """Yield the design's parameters that the tab does not sweep, the tab's options, and each pin's differences."""
    settings = session.get_settings(view.key)
    design = page.design or session.scenario
    if view.input_scope is InputScope.LOCAL_TERMINAL:
        design = remove_partner(design)
    for parameter in _list_fixed_parameters(design, view, settings):
        yield from _iterate_parameter_rows(design, parameter)
    for option in view.options:
        value = settings[option.key]
        label = f"Tab setting: {option.label}"
        if isinstance(option, Number) and value is not None:
            yield _build_number_row(label, "", value, option.default_unit)
        elif isinstance(option, Choice | Switch):
            yield _ParameterRow(label, "", option.format_value(value))
    for name, pin in settings.pins.items():
        differing_keys = pin.find_differing_keys(design)
        for parameter in _list_fixed_parameters(pin, view, settings):
            if parameter.stored_key in differing_keys or not design.is_applicable(parameter.key):
                for row in _iterate_parameter_rows(pin, parameter):
                    yield row._replace(label=f"Pin “{name}”: {row.label}")


def _list_fixed_parameters(design: Scenario, view: View, settings: Settings) -> list[Parameter]:
    swept_keys = [value.key for value in settings.options.values() if isinstance(value, Span)]
    if settings.curves:
        swept_keys += get_swept_keys(settings.curves)
    # A swept frequency also sweeps its alias, the wavelength.
    swept_stored_keys = {PARAMETERS[key].stored_key for key in swept_keys}
    ignored_keys = view.get_ignored_keys(design)
    groups = view.groups
    return [
        parameter
        for parameter in PARAMETERS.values()
        if parameter.group in groups
        and parameter.stored_key not in swept_stored_keys
        and parameter.key not in ignored_keys
        and (design.has_partner or not parameter.local_key)
        and design.is_applicable(parameter.key)
    ]


def _iterate_parameter_rows(design: Scenario, parameter: Parameter) -> Iterator[_ParameterRow]:
    key = parameter.key
    value = design[key]
    if isinstance(parameter, Number) and value is not None:
        yield _build_number_row(parameter.label, key, value, design.get_unit(key))
    elif isinstance(parameter, TableParameter) and value and len(value) <= _MAX_LISTED_ROWS:
        for index in range(len(value)):
            yield _ParameterRow(
                f"{parameter.label}, row {index + 1}", key, format_parameter_row(parameter, value, index)
            )
    else:
        yield _ParameterRow(parameter.label, key, parameter.format_value(value))


def _build_number_row(label: str, key: str, value: float, unit: Unit) -> _ParameterRow:
    # Fifteen digits remove the rounding error of the unit conversion.
    display_value = float(f"{float(unit.from_si(value)):.15g}")
    is_integer = display_value.is_integer() and abs(display_value) < 1e15
    return _ParameterRow(label, key, int(display_value) if is_integer else display_value, unit.symbol)
