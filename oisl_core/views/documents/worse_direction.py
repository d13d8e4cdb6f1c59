"""The link that a document shows for a study: the worst planned link or worse direction, as in the verdict."""

from dataclasses import replace

from oisl_core.errors import InputError
from oisl_core.scenario import units as u
from oisl_core.scenario.partner import select_direction
from oisl_core.studies.link.analysis import LINK_FIELDS, Link
from oisl_core.studies.review.requirement import has_planned_links
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.page import Page
from oisl_core.views.components.sections import LINK_SECTION, POINTING_SECTION
from oisl_core.views.documents.first_page import Review
from oisl_core.views.documents.inputs import get_geometry_keys
from oisl_core.views.review.control_table import build_control_rows
from oisl_core.views.review.tolerance_text import format_other_direction_notes
from oisl_core.views.session import Session

# The result that determines the worse direction, by view key.
_RANKING_RESULTS = {"tolerances": "three_sigma_margin_db", "acquisition": "mean_acquisition_s"}


def _is_single_link_view(key: str) -> bool:
    return VIEWS[key].section in (LINK_SECTION, POINTING_SECTION)


def _get_planned_link(session: Session, key: str, review: Review) -> Link | None:
    """Return the planned link that replaces the entered one in the view `key`, or None. It never has a partner."""
    return review.planned_link if _is_single_link_view(key) and not session.scenario.has_partner else None


def format_link_scope(session: Session, key: str, review: Review) -> str:
    """Return a sentence on which link the view `key` shows, or '' unless it shows one link of a design with a plan."""
    if link := _get_planned_link(session, key, review):
        return f"This study is of the worst planned link, at {u.LENGTH.format_value(link.scenario['link.range'])}."
    if _is_single_link_view(key) and has_planned_links(session.scenario):
        range_text = session.scenario.format_value("link.range", 6)
        return f"This study is of the single link, set to {range_text}, not of the planned links."
    return ""


def select_planned_page(session: Session, key: str, selected_page: Page, review: Review) -> Page:
    """Return the page of the view `key` for the worst planned link or, if that does not apply, `selected_page`."""
    link = _get_planned_link(session, key, review)
    if link is None:
        return selected_page
    geometry = {name: link.scenario[name] for name in get_geometry_keys(link.scenario)}
    try:
        return VIEWS[key].compute_final_page(session.scenario.replace_unchecked(geometry), session.get_settings(key))
    except InputError as error:
        return build_no_result_page(error)


def build_no_result_page(error: InputError) -> Page:
    """Return the page that stands for a tab that raised `error`, so that an export continues."""
    return Page(t"This tab has no result. {error}", [], diagnostics=[error.diagnostic])


def select_report_page(session: Session, key: str, selected_page: Page, review: Review) -> Page:
    """Return the report's page for the view `key`: that of `select_planned_page`, or of the worse direction."""
    if not session.scenario.has_partner or key not in _RANKING_RESULTS:
        return select_planned_page(session, key, selected_page, review)
    if key == "tolerances" and review.planned_link:
        # The verdict is on the planned link, which the tab shows for the forward direction.
        if session.scenario["link.direction"] == "out":
            return selected_page
        return VIEWS[key].compute_final_page(select_direction(session.scenario, "out"), session.get_settings(key))
    link, page = Link(session.scenario), selected_page
    if _is_worse(link.reverse_link, link, _RANKING_RESULTS[key]):
        link = link.reverse_link
        page = VIEWS[key].compute_final_page(link.design, session.get_settings(key))
    if key == "tolerances" and link.control_table:
        # The report has the tables of both directions.
        redundant_notes = format_other_direction_notes(link, build_control_rows(link))
        page = replace(page, notes=[note for note in page.notes if note not in redundant_notes])
    return page


def _is_worse(link: Link, other: Link, result: str) -> bool:
    value, other_value = getattr(link, result), getattr(other, result)
    if value is None or other_value is None:
        return False
    if LINK_FIELDS[result].lower_is_better:
        return bool(value > other_value)
    return bool(value < other_value)
