"""The content of the summary bar above the tabs, for one direction or both."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from oisl_core.diagnostic import Diagnostic
from oisl_core.scenario import units as u
from oisl_core.scenario.partner import Direction
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.resolution import is_far_tail
from oisl_core.studies.link.rules.tracking import LOCK_LOST
from oisl_core.studies.link.two_way import (
    collect_two_way_diagnostics,
    find_slower_direction,
    find_weaker_direction,
    get_direction_label,
    get_links_by_direction,
)
from oisl_core.studies.progress import Progress
from oisl_core.studies.terminal.margin import meets_margin
from oisl_core.views.components.page import Metric, Status
from oisl_core.views.components.result_text import FAR_TAIL_NOTE, format_outage
from oisl_core.views.summary import (
    build_margin_metric,
    build_outage_metric,
    build_result_metric,
    format_derived_values,
    format_derived_values_by_terminal,
    format_margin,
    get_outage_status,
    get_short_mode_name,
    get_summary_status,
)


@dataclass(frozen=True)
class DirectionRow:
    """One direction's row in the summary bar, with a formatted value for each metric."""

    name: str
    values: list[str]
    # Beside each value, such as "weaker" or a mode's name; '' for none.
    remarks: list[str]
    # Empty, or one for each value.
    statuses: Sequence[Status | None] = ()


@dataclass(frozen=True)
class LinkSummary:
    """The summary bar's metrics and warnings, and one line of derived values per parameter group.

    With a partner, `metrics` is for the selected direction, while `directions` and `diagnostics` cover both.
    `derived` then describes the local terminal.
    """

    metrics: list[Metric]
    diagnostics: Sequence[Diagnostic]
    derived: dict[str, str]
    directions: dict[Direction, DirectionRow] = field(default_factory=dict)


def _format_mode_remark(link: Link) -> str:
    if link.terminals.rate_control.per_fade:
        return "adaptive rate per fade"
    name = get_short_mode_name(link)
    if name:
        return f"mode {name}"
    return ""


def generate_link_summary(scenario: Scenario, progress: Progress) -> Iterator[LinkSummary]:
    """Yield the static link's summary, once. This is a generator so that it can run as a background job."""
    link = Link(scenario)
    if scenario.has_partner:
        yield _build_two_way_summary(link)
        return
    comparison = "meets" if meets_margin(link.scenario, link.margin_db) else "below"
    if LOCK_LOST.applies(link):
        comparison = "needs"
    metrics = [
        build_margin_metric(link, comparison),
        build_outage_metric(link),
        build_result_metric(
            "average_rate_bps", u.DATA_RATE.format_value(link.average_rate_bps), _format_mode_remark(link)
        ),
    ]
    yield LinkSummary(metrics, link.diagnostics, format_derived_values(link))


def _build_two_way_summary(link: Link) -> LinkSummary:
    scenario = link.scenario
    rows = {
        direction: _build_direction_row(directed_link)
        for direction, directed_link in get_links_by_direction(link).items()
    }
    _, outage, rate = rows[link.design["link.direction"]].values
    metrics = [
        build_margin_metric(link),
        build_result_metric("outage", outage, f"target {u.format_number(scenario['link.outage_target'], 3)}"),
        build_result_metric("average_rate_bps", rate),
    ]
    diagnostics = collect_two_way_diagnostics(link)
    derived, _ = format_derived_values_by_terminal(link)
    return LinkSummary(metrics, diagnostics, derived, rows)


def _build_direction_row(link: Link) -> DirectionRow:
    is_below_required = not meets_margin(link.scenario, link.compliant_margin_db)
    # A direction with excess power switches to a faster mode, and may then have the lower margin.
    spends_margin_on_rate = find_slower_direction(link) is link.reverse_link and not is_below_required
    lower_margin_label = "lower, but faster" if spends_margin_on_rate else "weaker"
    is_weaker = find_weaker_direction(link) is link and not LOCK_LOST.applies(link)
    margin_remarks = {lower_margin_label: is_weaker, "non-compliant": is_below_required}
    return DirectionRow(
        get_direction_label(link.design),
        values=[format_margin(link), format_outage(link), u.DATA_RATE.format_value(link.average_rate_bps)],
        remarks=[
            ", ".join(remark for remark, applies in margin_remarks.items() if applies),
            FAR_TAIL_NOTE if is_far_tail(link) else "",
            _format_mode_remark(link),
        ],
        statuses=[get_summary_status(link), get_outage_status(link), None],
    )
