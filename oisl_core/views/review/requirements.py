"""The Requirements tab."""

from collections.abc import Iterator
from dataclasses import replace

from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.progress import Progress
from oisl_core.studies.review.corrective_actions.recommendations import Recommendations, find_recommendations
from oisl_core.studies.review.requirement import append_requirements, has_planned_links
from oisl_core.studies.review.requirement_presets import AS_REPORTED, REQUIREMENT_PRESETS
from oisl_core.studies.review.verdict import Verdict, evaluate_compliance
from oisl_core.views.components.page import Action, Column, Metric, Page, Status, Table
from oisl_core.views.components.sections import REVIEW_SECTION
from oisl_core.views.components.view import InputScope, Settings, View
from oisl_core.views.link.margin_notes import format_per_direction
from oisl_core.views.review.corrective_actions import format_action
from oisl_core.views.review.link_selection import PLANNED_LINK_LABEL, format_link_range
from oisl_core.views.review.verdict import (
    build_verdict_table,
    format_caveats,
    format_mode_fallback,
    format_recommendations,
    format_requirement_value,
    format_result_details,
    format_result_subject,
    format_scope_notes,
    format_short_verdict,
    format_verdict_heading,
    format_worse_direction,
    get_result_status,
    get_verdict_status,
)
from oisl_core.views.summary import format_decibels

EDIT_REQUIREMENTS = Action("Edit the requirements…", command="requirements")


def _build_metrics(verdict: Verdict) -> list[Metric]:
    first = next(iter(verdict.misses), verdict.results[0])
    caption = f"{format_result_subject(first)} ({first.requirement.bound_text})"
    if first.finding.direction:
        caption += f", {format_worse_direction(first)}"
    return [
        Metric("verdict", "Compliance", format_short_verdict(verdict), status=get_verdict_status(verdict)),
        Metric(
            "deciding",
            caption,
            format_requirement_value(first, verdict),
            format_result_details(first, verdict),
            status=get_result_status(first),
        ),
        Metric("caveats", "Caveats", str(len(verdict.caveats) or "none")),
    ]


def _build_fallback_metric(verdict: Verdict, fallback: str) -> Metric:
    """Return the metric for the sentence `fallback`, on a nominal mode that the tolerances can force out."""
    link = verdict.reference_link
    assert link is not None
    caption = f"3σ margin (nominal mode, at {link.scenario.format_value('link.range', 5)})"
    value = format_per_direction(link, "three_sigma_margin_db")
    return Metric("nominal_three_sigma", caption, value, fallback, status=Status.MARGINAL)


def _build_planned_link_details(verdict: Verdict) -> list[Metric]:
    """Return the worst planned link's margin, as on the Trade tabs, and the entered range if a requirement uses it."""
    scenario, link = verdict.studies.scenario, verdict.reference_link
    if not has_planned_links(scenario) or link is None:
        return []
    caption = f"{PLANNED_LINK_LABEL}: margin (at {format_link_range(link.scenario)})"
    help_text = "The link with the lowest rate, and then the lowest margin. A faster link may have a lower margin."
    details = [Metric("planned_margin", caption, format_decibels(link.margin_db), help_text)]
    if any(row.requirement.is_link_requirement and not row.requirement.range_m for row in verdict.results):
        caption = "Range of single-link requirements (not a planned link)"
        help_text = "To bound every planned link, use a network result, or give the requirement its own range."
        details.append(Metric("entered_range", caption, format_link_range(scenario), help_text))
    return details


def _build_actions(scenario: Scenario, recommendations: Recommendations) -> list[Action]:
    preset_actions = [
        Action(f"{preset.title}, {AS_REPORTED}", append_requirements(scenario, preset.requirements))
        for preset in REQUIREMENT_PRESETS
    ]
    actions = [EDIT_REQUIREMENTS, Action("Add a reported set", menu=preset_actions)]
    changes_by_text = {
        format_action(scenario, action): action.changes
        for recommendation in recommendations.values()
        for action in recommendation.actions
    }
    if changes_by_text:
        menu = [Action(f"Use {text}", changes) for text, changes in changes_by_text.items()]
        actions.append(Action("Corrective actions", menu=menu))
    return actions


def _build_page(verdict: Verdict, recommendations: Recommendations) -> Page:
    scenario = verdict.studies.scenario
    tables = [build_verdict_table(verdict)]
    if recommendations:
        tables.append(
            Table(
                "corrective_actions",
                "Corrective actions",
                [Column("Corrective actions", format_recommendations(verdict, recommendations))],
            )
        )
    if verdict.caveats:
        tables.append(Table("caveats", "Caveats", [Column("Caveats", format_caveats(verdict))]))
    has_user_requirements = bool(scenario["review.requirements"])
    fallback = format_mode_fallback(verdict)
    return Page(
        f"{format_verdict_heading(verdict)}.\n{fallback}".rstrip(),
        [],
        tables,
        [note for note in format_scope_notes(verdict) if note != fallback],
        actions=_build_actions(scenario, recommendations),
        uses_controls=False,
        hint=""
        if has_user_requirements
        else "Add your own requirements here. The report, Contour and Compare all use them.",
        metrics=_build_metrics(verdict),
        headline=format_verdict_heading(verdict),
        status=get_verdict_status(verdict),
        details=[
            *_build_planned_link_details(verdict),
            *([_build_fallback_metric(verdict, fallback)] if fallback else []),
        ],
    )


def _run_study(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    verdict = evaluate_compliance(scenario, progress)
    if verdict.misses:
        yield replace(_build_page(verdict, {}), pending="Searching for corrective actions")
    yield _build_page(verdict, find_recommendations(verdict, progress))


REQUIREMENTS_TAB = View(
    "requirements",
    "Requirements",
    _run_study,
    primary_groups=("review",),
    section=REVIEW_SECTION,
    supports_unstable_loop=True,
    input_scope=InputScope.BOTH_TERMINALS,
)
