"""The Tolerances tab."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.review import (
    DefaultTolerances,
    ToleranceLosesLock,
    UnboundedAdverseCorner,
    UnboundedTolerance,
)
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.parameters import TOLERANCES
from oisl_core.scenario.partner import reverse_direction
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.rules.pointing import UNSTABLE_LOOP
from oisl_core.studies.link.rules.registry import BELOW_THRESHOLD
from oisl_core.studies.link.rules.tolerances import TOLERANCE_RULES
from oisl_core.studies.link.rules.tracking import LOCK_LOST
from oisl_core.studies.link.two_way import collect_two_way_diagnostics, get_direction_label
from oisl_core.studies.progress import Progress
from oisl_core.studies.terminal.terminals import Terminals
from oisl_core.studies.tolerances.defaults import DEFAULT_TOLERANCES_SOURCE, build_default_tolerances, find_default_rows
from oisl_core.studies.tolerances.monte_carlo import ClosingProbabilities, estimate_probabilities_and_margins
from oisl_core.studies.tolerances.perturbation import get_tolerances, perturb_link
from oisl_core.studies.tolerances.tightening import Tightening, find_best_tightening
from oisl_core.text_formatting import format_count, lowercase_label
from oisl_core.views.components.direction import add_direction_to_page
from oisl_core.views.components.page import Action, Metric, Page
from oisl_core.views.components.sections import REVIEW_SECTION
from oisl_core.views.components.view import InputScope, Settings, View, build_unstable_loop_page
from oisl_core.views.link.margin_notes import format_ageing_note
from oisl_core.views.review import tolerance_text
from oisl_core.views.review.control_table import (
    ControlRow,
    build_control_rows,
    build_control_table,
    build_entered_tolerances_table,
)
from oisl_core.views.review.link_selection import add_link_to_page, select_link
from oisl_core.views.review.tolerance_charts import build_empty_margins_chart, build_margins_chart, build_variance_chart
from oisl_core.views.review.tolerance_metrics import build_details, build_nominal_metric, build_summary_metrics

EDIT_TOLERANCES = Action("Edit the tolerances…", command="tolerances")
_INTRODUCTION = (
    "This design has no tolerances yet. A tolerance says how far a number may be from its nominal value, "
    "as in ±20% on the jitter. With some, this tab gives the design control table, the probability that the link "
    "closes, and which tolerance to tighten first, and the Budget gains favourable and adverse columns.\n"
    "Enter your own, or begin with the set below. Its values are assumed: they come from no datasheet."
)
_METHOD = (
    "The 3σ margin (μ − 3σ) and RSS add the table's decibels. The adverse and favourable margins use the whole model, "
    "as do the Monte Carlo trials, which sample the rows independently."
)
# The diagnostics that explain this tab's results. The Link section shows the rest.
_RELEVANT_CODES = {rule.code for rule in (BELOW_THRESHOLD, UNSTABLE_LOOP, LOCK_LOST, *TOLERANCE_RULES)}


@dataclass(frozen=True)
class _MonteCarloResult:
    """The results of the slow part of the study: the sampled margins, the probabilities, and what to tighten."""

    margins_db: Array
    probabilities: ClosingProbabilities
    tightening: Tightening | None


def _run_study(design: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    selection = select_link(design, progress)
    link = Link(selection.design)
    if selection.is_planned and design[TOLERANCES.key] and not link.control_table:
        # Every tolerance is on the partner, which a planned link does not have.
        selection, link = selection.select_entered_link(), Link(design)
    for link_page in _build_pages(design, link, progress):
        page = add_link_to_page(link_page, selection)
        if design.has_partner and design[TOLERANCES.key]:
            reversed_design = reverse_direction(design)
            label = f"Show the {lowercase_label(get_direction_label(reversed_design))}"
            reverse_action = Action(label, {"link.direction": reversed_design["link.direction"]})
            page = replace(page, actions=[*page.actions, reverse_action])
            if not selection.is_planned:
                page = add_direction_to_page(page, get_direction_label(design))
        yield page


def _build_pages(design: Scenario, link: Link, progress: Progress) -> Iterator[Page]:
    if not link.control_table:
        yield _build_introduction_page(design, link)
    elif UNSTABLE_LOOP.applies(link):
        page = build_unstable_loop_page("Tolerances", link)
        summary = t"{page.summary} With no margin at nominal, there is none for the tolerances to move."
        yield replace(
            page, summary=summary, actions=[*page.actions, EDIT_TOLERANCES], metrics=[build_nominal_metric(link)]
        )
    else:
        rows = build_control_rows(link)
        preview = _build_preview_page(link, rows)
        yield preview
        yield _add_monte_carlo(preview, link, rows, _run_monte_carlo(link, progress))


def _build_introduction_page(design: Scenario, link: Link) -> Page:
    rows = TOLERANCES.parse(build_default_tolerances(design))
    defaults_table = build_entered_tolerances_table(rows, "Assumed starting set, not in use")
    add_action = Action(
        "Add the assumed starting set", {TOLERANCES.key: rows}, sources={TOLERANCES.key: DEFAULT_TOLERANCES_SOURCE}
    )
    nominal = build_nominal_metric(link)
    if link.design.has_partner:
        nominal = replace(nominal, caption=f"{get_direction_label(link.design)}: {lowercase_label(nominal.caption)}")
    return Page(
        _INTRODUCTION,
        [],
        [replace(defaults_table, name="starting_set", title="Assumed starting set")],
        actions=[EDIT_TOLERANCES, add_action],
        uses_controls=False,
        metrics=[nominal, Metric("tolerances", "Tolerances", "none")],
        headline="No tolerances yet. Enter your own, or add this set, whose values come from no datasheet",
    )


def _build_preview_page(link: Link, rows: list[ControlRow]) -> Page:
    """Return the page that is shown before the Monte Carlo run finishes."""
    link_diagnostics = collect_two_way_diagnostics(link)
    relevant_diagnostics = [diagnostic for diagnostic in link_diagnostics if diagnostic.code in _RELEVANT_CODES]
    other_count = len(link_diagnostics) - len(relevant_diagnostics)
    return Page(
        f"{tolerance_text.format_margins(link)}\n{tolerance_text.format_variance_contributors(rows)}".rstrip(),
        [build_empty_margins_chart("Sampling…"), build_variance_chart(rows)],
        [build_control_table(link)],
        notes=[*tolerance_text.format_row_notes(link, rows), _METHOD, format_ageing_note(link)],
        diagnostics=[
            *_diagnose_unbounded(link, rows),
            *_diagnose_lock_loss(link, rows),
            *_diagnose_default_tolerances(link),
            *relevant_diagnostics,
        ],
        pending="Running Monte Carlo trials",
        actions=[EDIT_TOLERANCES],
        table_first=True,
        uses_controls=False,
        hint=f"The Link section has {format_count(other_count, 'warning')} on this link." if other_count else "",
        metrics=build_summary_metrics(link, None),
        headline="Running Monte Carlo trials",
        details=build_details(link, rows),
    )


def _diagnose_unbounded(link: Link, rows: list[ControlRow]) -> list[Diagnostic]:
    """Return a diagnostic for each row with a margin of −∞ at a limit, or one if only the adverse corner has that."""
    diagnostics = [_diagnose_unbounded_row(link, row) for row in rows if row.is_unbounded]
    if not diagnostics and link.adverse_margin_db == -np.inf:
        return [UnboundedAdverseCorner()]
    return diagnostics


def _diagnose_unbounded_row(link: Link, row: ControlRow) -> Diagnostic:
    effect = row.effect
    limit = effect.tolerance.apply_deviation(np.asarray(row.nominal), effect.adverse_change)
    terminals = Terminals(perturb_link(link.scenario, {effect.tolerance: effect.adverse_change}, None).scenario)
    is_unstable = bool(terminals.pointing.is_unstable)
    return UnboundedTolerance(label=row.label, limit=float(limit), unit=row.unit, is_loop_unstable=is_unstable)


def _diagnose_lock_loss(link: Link, rows: list[ControlRow]) -> list[Diagnostic]:
    """Return a diagnostic for each row with a limit at which a link that has lock at nominal loses it."""
    if not link.terminals.is_locked:
        return []
    return [
        ToleranceLosesLock(label=row.label, limit=limit, unit=row.unit)
        for row in rows
        for limit, is_locked in zip(row.limit_values, row.effect.is_locked_at_limits, strict=True)
        if not (is_locked or row.is_unbounded)
    ]


def _diagnose_default_tolerances(link: Link) -> list[Diagnostic]:
    """Return a diagnostic if most of the tolerances still have their default values."""
    default_count, total_count = len(find_default_rows(link.design)), len(get_tolerances(link.design))
    return [DefaultTolerances(default_count=default_count, total_count=total_count)] if default_count else []


def _run_monte_carlo(link: Link, progress: Progress) -> _MonteCarloResult:
    table = link.control_table
    assert table is not None
    probabilities, margins_db = estimate_probabilities_and_margins(table, progress)
    tightening = find_best_tightening(link.design, table, link.terminals)
    return _MonteCarloResult(margins_db, probabilities, tightening)


def _add_monte_carlo(preview: Page, link: Link, rows: list[ControlRow], monte_carlo: _MonteCarloResult) -> Page:
    probability_text = tolerance_text.format_closing_probability(link, monte_carlo.probabilities)
    margins_text = tolerance_text.format_margins(link, monte_carlo.margins_db)
    tightening_text = tolerance_text.format_tightening(link, rows, monte_carlo.tightening)
    advice = f"{tolerance_text.format_variance_contributors(rows)} {tightening_text}".strip()
    metrics = build_summary_metrics(link, monte_carlo.probabilities)
    return replace(
        preview,
        summary=f"{probability_text} {margins_text}\n{advice}",
        charts=[build_margins_chart(link, monte_carlo.margins_db), *preview.charts[1:]],
        notes=[*tolerance_text.format_failed_trial_notes(link, monte_carlo.margins_db), *preview.notes],
        pending="",
        metrics=metrics,
        headline=tolerance_text.format_headline(link, monte_carlo.probabilities),
        status=metrics[0].status,
        details=build_details(link, rows, monte_carlo.margins_db, monte_carlo.probabilities, monte_carlo.tightening),
    )


TOLERANCES_TAB = View(
    "tolerances",
    "Tolerances",
    _run_study,
    section=REVIEW_SECTION,
    supports_unstable_loop=True,
    input_scope=InputScope.BOTH_TERMINALS,
    labels_directions=True,
)
