"""Which link a tab about a single link evaluates, and the labels that say so."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from oisl_core.messages import Message
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import LINK_FIELDS, Link
from oisl_core.studies.link.two_way import get_direction_label
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.studies.review.deciding_link import DecidingLink, find_deciding_link
from oisl_core.studies.review.requirement import build_margin_requirement, has_planned_links
from oisl_core.studies.sizing.network_sweep import HOP_KEYS
from oisl_core.text_formatting import lowercase_label
from oisl_core.views.components.direction import add_direction_to_page
from oisl_core.views.components.page import Metric, Page
from oisl_core.views.link_summary import generate_link_summary
from oisl_core.views.review.tolerance_text import MIN_SPREAD_DB
from oisl_core.views.summary import format_decibels

PLANNED_LINK_LABEL = "Worst planned link"


@dataclass(frozen=True)
class LinkSelection:
    """The `design` of the link that a tab evaluates. It is the worst planned link if `is_planned`."""

    deciding: DecidingLink
    design: Scenario
    is_planned: bool

    @property
    def entered_design(self) -> Scenario:
        """The design as the user entered it."""
        return self.deciding.studies.scenario

    def is_set_by_orbits(self, key: str) -> bool:
        """Return whether the orbits determine the parameter `key` of this link, so that an edit has no effect on it."""
        return self.is_planned and key in HOP_KEYS

    def select_entered_link(self) -> LinkSelection:
        """Return the selection of the link as entered."""
        return LinkSelection(self.deciding, self.entered_design, is_planned=False)


def select_link(
    design: Scenario, progress: Progress, result: str = "margin_db", varied_keys: Collection[str] = ()
) -> LinkSelection:
    """Return the deciding link of `design`, or the link as entered if the study is about the partner.

    Planned links have no partner. A study is about it if the return link is selected, if `result` is two-way, or if
    one of `varied_keys` is the partner's.
    """
    deciding = find_deciding_link(design, progress)
    varies_partner = any(PARAMETERS[key].local_key for key in varied_keys)
    reads_partner = design.has_partner and (LINK_FIELDS[result].is_two_way or design["link.direction"] == "back")
    if not deciding.is_planned or varies_partner or reads_partner:
        return LinkSelection(deciding, design, is_planned=False)
    if "pointing.point_ahead_error" in varied_keys:
        return LinkSelection(deciding, deciding.build_design_with_speed(), is_planned=True)
    return LinkSelection(deciding, deciding.design, is_planned=True)


def format_link_range(design: Scenario) -> str:
    """Return `link.range` of `design`, with the digits that the summary bar shows."""
    return design.format_value("link.range", 5)


def build_planned_link_metrics(link: Link) -> list[Metric]:
    """Return the summary bar's metrics for the worst planned `link`."""
    # With a topology, the summary would describe the link as the entered one, and withhold its status.
    single_link_design = link.design.replace_unchecked({"orbit.topology": "any"})
    first, *others = next(generate_link_summary(single_link_design, ignore_progress)).metrics
    return [replace(first, caption=f"{PLANNED_LINK_LABEL}: {lowercase_label(first.caption)}"), *others]


def build_entered_range_metric(design: Scenario) -> Metric:
    """Return the metric that labels the range of a link that is not one of the planned links of `design`."""
    help_text = "The planned links have their own ranges. The Requirements tab evaluates them."
    return Metric("entered_range", "Range (not a planned link)", format_link_range(design), help_text)


def add_link_to_page(page: Page, selection: LinkSelection) -> Page:
    """Return `page` labelled with the selected link. Without planned links, it is unchanged."""
    if not has_planned_links(selection.entered_design):
        return page
    if not selection.is_planned:
        return replace(
            page,
            notes=[_format_entered_link_note(selection), *page.notes],
            details=[*page.details, build_entered_range_metric(selection.design)],
        )
    label = f"{PLANNED_LINK_LABEL}, {format_link_range(selection.design)}"
    return replace(
        page,
        summary=t"{label}. {page.summary}",
        charts=[replace(chart, title=f"{label}: {lowercase_label(chart.title)}") for chart in page.charts],
        notes=[*_format_planned_link_notes(selection), *page.notes],
        metrics=page.metrics or build_planned_link_metrics(selection.deciding.link),
        design=selection.design,
    )


def add_result_direction_to_page(page: Page, design: Scenario, result: str) -> Page:
    """Return `page` labelled with the direction of `result`, if `design` has a partner."""
    if not design.has_partner:
        return page
    is_two_way = result in LINK_FIELDS and LINK_FIELDS[result].is_two_way
    return add_direction_to_page(page, "Both directions" if is_two_way else get_direction_label(design))


def _format_entered_link_note(selection: LinkSelection) -> Message:
    deciding = selection.deciding
    opening = f"This is the link at the entered range, {format_link_range(selection.design)}"
    if deciding.orbit_error:
        return t"{opening}, since the planned links cannot be evaluated. {deciding.orbit_error}"
    if not deciding.is_planned:
        return f"{opening}, since no planned link is ever up."
    return (
        f"{opening}. Planned links have the local terminal at both ends: the worst has a margin of "
        f"{format_decibels(deciding.link.margin_db)}, at {format_link_range(deciding.design)}."
    )


def _format_planned_link_notes(selection: LinkSelection) -> list[str]:
    notes = [
        "The worst planned link has the lowest rate, and then the lowest margin, of the links that are ever up. "
        f"The entered range, {format_link_range(selection.entered_design)}, is not used."
    ]
    studies = selection.deciding.studies
    minimum = studies.evaluate_requirement(build_margin_requirement(studies.scenario))
    if minimum.link and minimum.link.margin_db < selection.deciding.link.margin_db - MIN_SPREAD_DB:
        notes.append(
            f"The Requirements tab has the minimum margin at any rate: {format_decibels(minimum.link.margin_db)}, "
            f"on a faster link at {format_link_range(minimum.link.design)}."
        )
    if selection.entered_design.has_partner:
        notes.append("Planned links have no partner. For the partner, choose the return link or a two-way result.")
    if studies.never_up_kinds:
        notes.append("Some planned links are never up, so the design misses its required margin.")
    return notes
