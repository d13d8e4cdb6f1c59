"""The worst planned link, beside the link at the entered range that the Budget and Margin tabs show."""

import math
from collections.abc import Iterator
from dataclasses import replace

from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.progress import Progress
from oisl_core.studies.review.deciding_link import find_deciding_link
from oisl_core.studies.review.requirement import has_planned_links
from oisl_core.views.components.page import Action, Chart, Marker, Metric, Page, build_point_series
from oisl_core.views.summary import PENDING_VALUE, format_margin, get_margin_status

_LABEL = "Worst planned link"
_HELP = "The margin of the planned link that decides compliance. The rest of this tab is at the entered range."
# The keys by which a hop's scenario differs from the design.
_HOP_KEYS = ("link.range", "link.transverse_speed", "pointing.grows")
# The metrics that fit in the row beside the planned link's.
_MAX_OTHER_METRICS = 5


def generate_pages_with_planned_link(
    page: Page, design: Scenario, progress: Progress, range_chart_name: str = ""
) -> Iterator[Page]:
    """Yield `page` at once and then, if `design` has planned links, again with the worst one's margin.

    The chart named `range_chart_name`, of margin vs. range, gains a point for that link.
    """
    if not has_planned_links(design):
        yield page
        return
    pending_metric = Metric("planned_margin_db", _LABEL, PENDING_VALUE, _HELP)
    yield replace(_add_metric(page, pending_metric), pending="Evaluating the planned links")
    deciding = find_deciding_link(design, progress)
    link = deciding.planned_link
    if link is None:
        yield _add_metric(page, replace(pending_metric, value="invalid orbits" if deciding.orbit_error else "never up"))
        return
    metric = replace(
        pending_metric,
        caption=f"{_LABEL} ({link.scenario.format_value('link.range', 4)})",
        value=format_margin(link),
        label=_LABEL,
        status=get_margin_status(link),
    )
    yield replace(
        _add_metric(page, metric),
        charts=[_add_point(chart, link) if chart.name == range_chart_name else chart for chart in page.charts],
        actions=[*page.actions, *_build_actions(design, link)],
    )


def _add_metric(page: Page, metric: Metric) -> Page:
    return replace(page, details=[metric, *page.details[:_MAX_OTHER_METRICS]])


def _add_point(chart: Chart, link: Link) -> Chart:
    if not math.isfinite(link.compliant_margin_db):
        return chart
    point = build_point_series(_LABEL, link.scenario["link.range"], link.margin_db, Marker.DIAMOND)
    return replace(chart, series=[*chart.series, point])


def _build_actions(design: Scenario, link: Link) -> list[Action]:
    """Return the action that gives `design` the geometry of the planned `link`, unless it already has it."""
    changes = {
        key: link.design[key] for key in _HOP_KEYS if design.is_applicable(key) and design[key] != link.design[key]
    }
    return [Action("Use the worst planned link", changes)] if changes else []
