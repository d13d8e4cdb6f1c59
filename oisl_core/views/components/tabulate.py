"""Conversion of charts to tables, and of tables to text."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import Rows, TableParameter
from oisl_core.scenario.units import BelowResolution, format_number
from oisl_core.text_formatting import lowercase_label
from oisl_core.views.components.inherited_cells import get_inherited_cells
from oisl_core.views.components.page import Chart, Column, Series, Surface, Table

# A column's type is inferred from this many cells, so that the cost does not grow with the row count.
_TYPE_SAMPLE_SIZE = 100


class _ChartRow(NamedTuple):
    """One point of a chart, with the ends of its interval. None is an empty cell."""

    name: str
    x: float | None = None
    y: float | None = None
    low: float | None = None
    high: float | None = None


def chart_to_table(chart: Chart) -> Table:
    """Return a chart's data: a row for each series point, each reference line and each end of a band.

    A chart with a surface has a row for each point of the grid instead.
    """
    table = _surface_to_table(chart, chart.surface) if chart.surface else _series_to_table(chart)
    return with_direction_column(table, chart.direction) if chart.direction else table


def with_direction_column(table: Table, direction: str) -> Table:
    """Return `table` with a final column that holds `direction` in every row."""
    column = Column("Direction shown", [direction] * len(table.columns[0].values))
    return replace(table, columns=[*table.columns, column])


def _series_to_table(chart: Chart) -> Table:
    rows = list(_iterate_chart_rows(chart))
    columns = [
        Column("Series", [row.name for row in rows]),
        Column(chart.x.label, [row.x for row in rows], chart.x.unit),
    ]
    if not chart.y.names:
        columns.append(Column(chart.y.label, [row.y for row in rows], chart.y.unit))
    if any(series.interval for series in chart.series):
        columns.append(Column("95% interval from", [row.low for row in rows], chart.y.unit))
        columns.append(Column("95% interval to", [row.high for row in rows], chart.y.unit))
    if chart.color_scale:
        values = _join_point_values(chart, lambda series: series.color_values, len(rows))
        columns.append(Column(chart.color_scale.label, values, chart.color_scale.unit))
    if any(series.point_names for series in chart.series):
        names = _join_point_values(chart, lambda series: series.point_names or None, len(rows))
        columns.append(Column("Point", [(name or "").replace("\n", "; ") for name in names]))
    return Table(chart.name, chart.title, columns)


def _join_point_values(chart: Chart, get_values: Callable[[Series], Iterable[Any] | None], row_count: int) -> list[Any]:
    """Concatenate `get_values` of each series to `row_count` cells, with None for each row that has no value."""
    cells: list[Any] = []
    for series in chart.series:
        values = get_values(series)
        cells.extend([None] * series.x.size if values is None else values)
    return cells + [None] * (row_count - len(cells))


def _iterate_chart_rows(chart: Chart) -> Iterator[_ChartRow]:
    for series in chart.series:
        for values in zip(series.x, series.y, *(series.interval or ()), strict=True):
            yield _ChartRow(series.name, *values)
    for line in chart.reference_lines:
        if line.vertical:
            yield _ChartRow(line.label, x=line.value)
        else:
            yield _ChartRow(line.label, y=line.value)
    for band in chart.bands:
        for start, stop in band.intervals:
            yield _ChartRow(f"{band.label}: from", x=start)
            yield _ChartRow(f"{band.label}: to", x=stop)


def _surface_to_table(chart: Chart, surface: Surface) -> Table:
    x, y = np.meshgrid(surface.x, surface.y, indexing="ij")
    columns = [
        Column(chart.x.label, x.ravel(), chart.x.unit),
        Column(chart.y.label, y.ravel(), chart.y.unit),
        Column(surface.axis.label, surface.z.ravel(), surface.axis.unit),
    ]
    if surface.slack is not None:
        columns.append(Column("Meets the requirements", (surface.slack.ravel() >= 0).tolist()))
    return Table(chart.name, chart.title, columns)


def format_cell(column: Column, row: int) -> str:
    """Format a cell for display: in its column's unit, or as a dash for None and NaN."""
    value = column.values[row]
    if value is None or value != value:
        return "–"
    if isinstance(value, str | int):
        return str(value)
    if isinstance(value, BelowResolution):
        return column.unit.format_value(value)
    display_value = float(column.unit.from_si(value))
    if column.decimals is not None and abs(display_value) < 1e6:
        return f"{display_value:z.{column.decimals}f}"
    # Trailing zeros stay, so that a column's digits line up.
    if not column.strip_zeros and 1e-3 <= abs(display_value) < 10 ** (column.digits - 1):
        return f"{display_value:#.{column.digits}g}".rstrip(".")
    return format_number(display_value, column.digits)


def is_text_column(column: Column) -> bool:
    """Return whether a column's first cells are strings, apart from some None. A mixed column is not text."""
    cells = column.values[:_TYPE_SAMPLE_SIZE]
    values = [value for value in cells if value is not None] or cells
    return all(isinstance(value, str) for value in values)


def format_table(table: Table) -> str:
    """Format `table` as aligned plain-text columns, with the units on a separate line."""
    has_units = any(column.unit.symbol for column in table.columns)
    padded = []
    for column in table.columns:
        cells = [column.label]
        if has_units:
            cells.append(column.unit.symbol)
        cells += [format_cell(column, row) for row in range(len(column.values))]
        width = max(map(len, cells))
        pad = str.ljust if is_text_column(column) else str.rjust
        padded.append([pad(cell, width) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*padded, strict=True))


def build_parameter_table(parameter: TableParameter, rows: Rows, scenario: Scenario | None = None) -> Table:
    """Return the `rows` of a table parameter as a Table, omitting empty columns.

    With a scenario, empty cells show the values that they inherit, and a last column names the inherited cells.
    """
    inherited = [get_inherited_cells(scenario, parameter, row) for row in rows] if scenario else []
    columns = []
    for column in parameter.columns:
        cells = rows.columns[column.key]
        if any(column.key in row for row in inherited):
            cells = np.array([row.get(column.key, cell) for row, cell in zip(inherited, cells, strict=True)])
        if isinstance(column, Number) and not np.isnan(cells).all():
            values = _to_integers(cells) if column.is_integer else cells
            columns.append(
                Column(column.label, values, parameter.select_display_unit(column, rows), digits=6, strip_zeros=True)
            )
        elif not isinstance(column, Number) and any(cells):
            columns.append(Column(column.label, cells))
    if any(inherited):
        labels = [[column.label for column in parameter.columns if column.key in row] for row in inherited]
        columns.append(Column("From the receiver", [", ".join(row_labels) for row_labels in labels]))
    return Table(parameter.key, parameter.label, columns)


def _to_integers(cells: Array) -> list[int | None]:
    return [None if math.isnan(cell) else int(cell) for cell in cells]


def format_parameter_row(parameter: TableParameter, rows: Rows, row: int) -> str:
    """Format the non-empty cells of one row as a line. A dimensionless number is prefixed by its column's label."""
    cells = rows[row]
    parts = []
    for column in parameter.columns:
        if column.key not in cells:
            continue
        if isinstance(column, Number):
            unit = parameter.select_display_unit(column, rows)
            text = unit.format_value(cells[column.key], 6)
            parts.append(text if unit.symbol else f"{lowercase_label(column.label)} {text}")
        else:
            parts.append(cells[column.key])
    return ", ".join(parts)
