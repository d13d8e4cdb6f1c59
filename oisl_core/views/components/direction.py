"""Labelling of a one-way page with its direction, and mapping of its actions to the correct terminal."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from oisl_core.scenario.partner import get_design_key
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.sweep import Span
from oisl_core.text_formatting import lowercase_label
from oisl_core.views.components.page import Action, Chart, Metric, Page, Series, Table
from oisl_core.views.components.tabulate import with_direction_column


def add_direction_to_page(page: Page, direction: str, *, label_details: bool = False) -> Page:
    """Return `page` with `direction` in its summary, charts, tables, first metric and, optionally, first detail."""
    return replace(
        page,
        summary=t"{direction}. {page.summary}",
        charts=[add_direction_to_chart(chart, direction) for chart in page.charts],
        tables=[add_direction_to_table(table, direction) for table in page.tables],
        metrics=add_direction_to_metrics(page.metrics, direction),
        details=add_direction_to_metrics(page.details, direction) if label_details else page.details,
    )


def add_direction_to_metrics(metrics: Sequence[Metric], direction: str) -> list[Metric]:
    """Return `metrics` with `direction` in the first caption."""
    if not metrics:
        return []
    first, *others = metrics
    return [replace(first, caption=f"{direction}: {lowercase_label(first.caption)}"), *others]


def add_direction_to_chart(chart: Chart, direction: str) -> Chart:
    """Return `chart` with `direction` in its title and in its exported data."""
    # The direction comes first, since a narrow image truncates the end of the title.
    return replace(chart, title=f"{direction}: {lowercase_label(chart.title)}", direction=direction)


def add_direction_to_table(table: Table, direction: str) -> Table:
    """Return `table` with `direction` in its title and in its exported data."""
    export_table = with_direction_column(table.export_table or table, direction)
    return replace(table, title=f"{direction}: {lowercase_label(table.title)}", export_table=export_table)


def map_page_to_design(design: Scenario, page: Page) -> Page:
    """Return the one-way `page` with its buttons and its draggable points mapped to the keys of `design`."""
    charts = [
        replace(chart, series=[_map_drag_to_design(design, series) for series in chart.series]) for chart in page.charts
    ]
    return replace(page, charts=charts, actions=map_actions_to_design(design, page.actions))


def _map_drag_to_design(design: Scenario, series: Series) -> Series:
    drag = series.drag
    if drag is None:
        return series
    return replace(series, drag=lambda x, y: map_actions_to_design(design, [drag(x, y)])[0])


def map_actions_to_design(design: Scenario, actions: Sequence[Action]) -> list[Action]:
    """Return the `actions` of a one-way page, each mapped to the terminal that its values came from."""
    return [
        replace(
            action,
            changes={get_design_key(design, key): value for key, value in action.changes.items()},
            options={name: _map_option_to_design(design, value) for name, value in action.options.items()},
            subject=get_design_key(design, action.subject),
            menu=map_actions_to_design(design, action.menu),
        )
        for action in actions
    ]


def _map_option_to_design(design: Scenario, value: Any) -> Any:
    if isinstance(value, Span):
        return replace(value, key=get_design_key(design, value.key))
    return value
