"""The verdict and the budget of its critical link, with which the report and the workbook both begin."""

from dataclasses import dataclass, replace

from oisl_core.errors import InputError
from oisl_core.scenario import units as u
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.progress import Progress
from oisl_core.studies.review.corrective_actions.recommendations import Recommendations, find_recommendations
from oisl_core.studies.review.requirement import AT_LEAST, Requirement, has_planned_links
from oisl_core.studies.review.subjects import WORST_MARGIN
from oisl_core.studies.review.verdict import Verdict, evaluate_compliance
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.page import Chart, Status, Table
from oisl_core.views.link.budget_charts import SHORTFALL_COLOR, build_waterfall_chart
from oisl_core.views.link.two_way_table import build_full_budget_table
from oisl_core.views.review.verdict import format_never_up_links

_MARGIN_RESULTS = ("margin_db", WORST_MARGIN.name)


@dataclass(frozen=True)
class Review:
    """A design review. `link_text` describes the budgeted `link`. If `verdict` is None, `problem` has the reason."""

    verdict: Verdict | None
    recommendations: Recommendations
    link: Link
    link_text: str
    problem: str = ""

    @property
    def planned_link(self) -> Link | None:
        """The worst planned link. None if no links are planned, none is ever up, or there is no verdict."""
        if self.verdict and has_planned_links(self.verdict.studies.scenario):
            return self.verdict.reference_link
        return None


def build_review(scenario: Scenario, progress: Progress) -> Review:
    """Evaluate the design's compliance. If the orbits cannot be propagated, the review has no verdict."""
    nominal_link_text = f"the link at {scenario.format_value('link.range', 6)}"
    try:
        verdict = evaluate_compliance(scenario, progress)
        recommendations = find_recommendations(verdict, progress)
    except InputError as error:
        return Review(None, {}, Link(scenario), nominal_link_text, render_for_window(error))
    link = verdict.critical_link
    if link is None:
        return Review(
            verdict, recommendations, Link(scenario), f"{nominal_link_text}, since no planned link is ever up"
        )
    return Review(verdict, recommendations, link, _describe_link(verdict, link))


def _find_missed_margin_requirement(review: Review) -> Requirement | None:
    """Return a user's lower bound on the margin that the budgeted link misses, if there is one."""
    for result in review.verdict.misses if review.verdict else ():
        requirement, link = result.requirement.one_way_requirement, result.finding.link
        is_lower_bound = requirement.field.name in _MARGIN_RESULTS and requirement.relation == AT_LEAST
        is_from_table = not (requirement.is_required_margin or requirement.rule)
        is_budgeted = link is not None and link.scenario["link.range"] == review.link.scenario["link.range"]
        if is_lower_bound and is_from_table and is_budgeted:
            return requirement
    return None


def build_review_budget_table(review: Review) -> Table:
    """Return the budget of the review's link. Its margin row fails if it misses any requirement on the margin."""
    table = build_full_budget_table(review.link)
    if _find_missed_margin_requirement(review):
        return replace(table, row_statuses=[*table.row_statuses[:-1], Status.FAIL])
    return table


def build_review_waterfall_chart(review: Review) -> Chart:
    """Return the waterfall of the review's link. Its margin bar is a shortfall if it misses any such requirement."""
    chart = build_waterfall_chart(review.link)
    *steps, margin_bar = chart.series
    requirement = _find_missed_margin_requirement(review)
    if requirement and margin_bar.color != SHORTFALL_COLOR:
        margin_bar = replace(margin_bar, color=SHORTFALL_COLOR, style=f"Misses {requirement.bound_text}")
    return replace(chart, series=[*steps, margin_bar])


def _describe_link(verdict: Verdict, link: Link) -> str:
    studies, range_m = verdict.studies, link.scenario["link.range"]
    is_reference = link is verdict.reference_link
    if is_reference and has_planned_links(studies.scenario):
        text = f"the worst of the planned links, at {u.LENGTH.format_value(range_m)}"
        never_up = format_never_up_links(verdict)
        return f"{text}, among those that are ever up ({never_up})" if never_up else text
    text = f"the link at {link.scenario.format_value('link.range', 6)}"
    return text if is_reference else f"{text}, where a requirement is not met"
