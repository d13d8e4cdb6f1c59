"""A study's plotted series as one worksheet, with the cell ranges that its native charts draw."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from oisl_core.physics.numerics.arrays import Array
from oisl_core.views.components.page import MUTED, Axis, Chart, Column, Marker, Series, Table
from oisl_core.views.components.tabulate import chart_to_table

# A chart with more series has a row for each point instead of a column for each series, and no native chart.
_MAX_SERIES_COUNT = 100


@dataclass(frozen=True)
class SheetSeries:
    """A series, and the indices of the columns whose first rows have its x and its y values."""

    series: Series
    x_column_index: int
    y_column_index: int


@dataclass(frozen=True)
class SheetChart:
    """A native chart of columns of a SeriesSheet: a scatter chart or, with a `baseline` in SI, horizontal bars.

    The y column of a series of bars has the row names, and its x column has the ends of the bars.
    """

    title: str
    x: Axis
    y: Axis
    series: Sequence[SheetSeries]
    baseline: float | None = None


@dataclass(frozen=True)
class SeriesSheet(Table):
    """A table of series, whose shorter columns are padded with empty cells, and the `charts` that draw them."""

    charts: Sequence[SheetChart] = ()


def build_series_sheet(study_title: str, charts: Sequence[Chart]) -> SeriesSheet | None:
    """Return one sheet with the data of all `charts` except globes, or None if they have no data.

    Each series has a column of y values. Series with the same x values share one column of them.
    """
    builder = _ColumnBuilder()
    sheet_charts = []
    for chart in charts:
        if chart.rotate:
            continue
        plotted = [series for series in chart.series if series.x.size]
        title = chart.title if study_title.lower() in chart.title.lower() else f"{study_title}: {chart.title}"
        if (baseline := _find_bar_baseline(chart)) is not None:
            sheet_charts.append(SheetChart(title, chart.x, chart.y, builder.add_bars(chart), baseline))
        elif chart.surface:
            builder.add_surface(chart)
        elif chart.y.names or len(plotted) > _MAX_SERIES_COUNT:
            builder.add_points(chart, plotted)
        elif plotted:
            ranges = [builder.add_series(chart, series) for series in (*plotted, *_build_reference_series(chart))]
            builder.add_bands(chart)
            sheet_charts.append(SheetChart(title, chart.x, chart.y, ranges))
    columns = builder.columns
    if not columns:
        return None
    if directions := [*dict.fromkeys(chart.direction for chart in charts if chart.direction)]:
        columns.append(Column("Direction shown", directions))
    row_count = max(len(column.values) for column in columns)
    padded_columns = [_pad_column(column, row_count) for column in columns]
    return SeriesSheet("series", f"{study_title}, series", padded_columns, charts=sheet_charts)


class _ColumnBuilder:
    """Accumulates the `columns` of a sheet. They may differ in length."""

    def __init__(self) -> None:
        self.columns: list[Column] = []
        self._x_column_indices: dict[tuple[str, bytes], int] = {}
        self._x_titles: set[str] = set()

    def add_series(self, chart: Chart, series: Series) -> SheetSeries:
        """Append the columns of `series`, reusing an x column that has the same heading and values."""
        x_key = (chart.x.title, series.x.tobytes())
        if x_key not in self._x_column_indices:
            self._x_column_indices[x_key] = len(self.columns)
            self._add_column(series.name if chart.x.title in self._x_titles else "", chart.x, series.x)
            self._x_titles.add(chart.x.title)
        y_column_index = len(self.columns)
        self._add_column(series.name, chart.y, series.y)
        for end, values in zip(("from", "to"), series.interval or (), strict=False):
            self._add_column(f"{series.name}, 95% interval {end}", chart.y, values)
        if chart.color_scale and series.color_values is not None:
            self._add_column(series.name, chart.color_scale, series.color_values)
        if series.point_names:
            self.columns.append(Column(f"{series.name}: Point", _get_point_names(series)))
        return SheetSeries(series, self._x_column_indices[x_key], y_column_index)

    def add_bars(self, chart: Chart) -> list[SheetSeries]:
        """Append a column of the chart's row names, and a column of the bars' ends for each style."""
        names_column_index, row_count = len(self.columns), len(chart.y.names)
        self.columns.append(Column(chart.y.label or chart.title, [*chart.y.names]))
        ends_by_style: dict[str, Series] = {}
        for bar in chart.series:
            empty_series = Series(
                bar.style, np.full(row_count, np.nan), np.arange(row_count, dtype=float), color=bar.color
            )
            ends_by_style.setdefault(bar.style, empty_series).x[round(bar.y[0])] = bar.x[1]
        ranges = []
        for series in ends_by_style.values():
            ranges.append(SheetSeries(series, len(self.columns), names_column_index))
            self._add_column(series.name, chart.x, series.x)
        return ranges

    def add_bands(self, chart: Chart) -> None:
        """Append a column of starts and a column of ends for each band of `chart`, unless the sheet has them."""
        for band in chart.bands:
            labels = {column.label for column in self.columns}
            if len(band.intervals) and f"{band.label}, from: {chart.x.label}" not in labels:
                starts, stops = np.array(band.intervals, float).T
                self._add_column(f"{band.label}, from", chart.x, starts)
                self._add_column(f"{band.label}, to", chart.x, stops)

    def add_points(self, chart: Chart, plotted: Sequence[Series]) -> None:
        """Append columns with a row for each point of `plotted`. A categorical y value becomes its row's name."""
        if not plotted:
            return
        self.columns.append(Column(f"{chart.title}: Series", [series.name for series in plotted for _ in series.x]))
        y = np.concatenate([series.y for series in plotted])
        if names := chart.y.names:
            row_names = [names[round(index)] if 0 <= np.round(index) < len(names) else "" for index in y]
            self.columns.append(Column(chart.y.label or "Row", row_names))
        else:
            self._add_column("", chart.y, y)
        self._add_column("", chart.x, np.concatenate([series.x for series in plotted]))
        if chart.color_scale:
            color_values = [
                np.full(series.x.size, np.nan) if series.color_values is None else series.color_values
                for series in plotted
            ]
            self._add_column("", chart.color_scale, np.concatenate(color_values))

    def add_surface(self, chart: Chart) -> None:
        """Append columns with a row for each grid point of the chart's surface."""
        self.columns += chart_to_table(replace(chart, direction="")).columns

    def _add_column(self, series_name: str, axis: Axis, values: Array) -> None:
        label = ": ".join(dict.fromkeys(filter(None, [series_name, axis.label])))
        self.columns.append(Column(label, np.asarray(values, float), axis.unit))


def _find_bar_baseline(chart: Chart) -> float | None:
    """Return the x at which every series of `chart` starts, if each is one bar in a named row; otherwise None."""
    if not chart.y.names or not all(series.mark is Marker.SPAN and series.x.size == 2 for series in chart.series):
        return None
    starts = {float(series.x[0]) for series in chart.series}
    has_unique_cells = len({(series.style, series.y[0]) for series in chart.series}) == len(chart.series)
    return starts.pop() if len(starts) == 1 and has_unique_cells and np.isfinite([*starts]).all() else None


def _get_point_names(series: Series) -> list[str]:
    return [name.replace("\n", "; ") for name in series.point_names]


def _build_reference_series(chart: Chart) -> list[Series]:
    """Return each reference line of `chart` as a series of two points that spans the chart's data."""
    reference_series = []
    for line in chart.reference_lines:
        axis = chart.y if line.vertical else chart.x
        values = np.concatenate([series.y if line.vertical else series.x for series in chart.series])
        values = values[np.isfinite(values) & ((values > 0) | (not axis.log))]
        if values.size:
            span, level = np.array([values.min(), values.max()]), np.full(2, line.value)
            x, y = (level, span) if line.vertical else (span, level)
            reference_series.append(Series(line.label, x, y, Marker.DASHED, MUTED))
    return reference_series


def _pad_column(column: Column, row_count: int) -> Column:
    values, padding_count = column.values, row_count - len(column.values)
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        return replace(column, values=np.pad(values, (0, padding_count), constant_values=np.nan))
    return replace(column, values=[*values, *[""] * padding_count])
