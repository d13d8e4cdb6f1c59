"""The Budget tab: the dB table, its waterfall, and the best divergence."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oisl_core.physics.optics.beam import FWHM_PER_DIVERGENCE
from oisl_core.scenario import units as u
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.budget import (
    BestDivergence,
    find_best_divergence,
)
from oisl_core.studies.link.rules.pointing import UNSTABLE_LOOP
from oisl_core.studies.link.rules.tracking import LOCK_LOST
from oisl_core.studies.link.two_way import get_direction_label, restrict_changes_to_direction
from oisl_core.studies.progress import Progress
from oisl_core.studies.review.requirement import parse_table_requirements
from oisl_core.studies.review.study_cache import StudyCache
from oisl_core.studies.review.verdict import RequirementResult
from oisl_core.studies.terminal.margin import meets_margin
from oisl_core.text_formatting import format_list, lowercase_label
from oisl_core.views.components.direction import add_direction_to_chart, add_direction_to_metrics
from oisl_core.views.components.page import (
    Action,
    Axis,
    Chart,
    Metric,
    Page,
)
from oisl_core.views.components.result_text import with_failure_headline
from oisl_core.views.components.view import OPEN_TRACKING, InputScope, Settings, View, build_unstable_loop_page
from oisl_core.views.link.balance import (
    build_balance_advice,
    format_compliance_headline,
    format_margin_comparison,
    get_transmitter_possessive,
)
from oisl_core.views.link.beam_advice import format_beam_advice, format_beam_source
from oisl_core.views.link.budget_charts import build_divergence_chart, build_waterfall_chart
from oisl_core.views.link.budget_corners import build_budget_notes, select_display_columns
from oisl_core.views.link.planned_link import generate_pages_with_planned_link
from oisl_core.views.link.two_way_table import build_full_budget_table
from oisl_core.views.summary import (
    PENDING_VALUE,
    build_link_metric,
    build_result_metric,
    format_decibels,
    get_margin_status,
    get_mode_name,
    get_short_mode_name,
)


def format_margin_summary(link: Link) -> str:
    """Format the margin relative to the required margin, and the required power."""
    if link.terminals.pointing.is_unstable:
        return "The link has no margin at any power, since its tracking loop is unstable."
    if LOCK_LOST.applies(link):
        return (
            f"The link has no usable margin, since tracking lock is lost: the tracking margin is "
            f"{link.tracking_margin_db:.2f} dB. The required power is {_format_required_power(link)}."
        )
    scenario = link.scenario
    excess_db = link.margin_db - scenario["link.required_margin"]
    target = u.format_number(scenario["link.outage_target"], 3)
    mode = get_mode_name(link)
    in_mode = f" in the mode “{mode}”" if mode else ""
    comparison = "above" if meets_margin(scenario, link.margin_db) else "below"
    return (
        f"The margin{in_mode} at outage {target} is {link.margin_db:.2f} dB, "
        f"{abs(excess_db):.2f} dB {comparison} the required "
        f"{scenario.format_value('link.required_margin')}. The required power is {_format_required_power(link)}."
    )


def _format_required_power(link: Link) -> str:
    if link.required_power_dbm == np.inf:
        return "unattainable"
    power = format_decibels(link.required_power_dbm, u.POWER_LEVEL)
    if abs(link.required_power_dbm) < 100:
        power += f" ({u.POWER.format_value(10 ** (link.required_power_dbm / 10 - 3), 3)})"
    return power


def build_required_power_metric(link: Link) -> Metric:
    """Return the transmit power that gives `link` the required margin, in its current mode."""
    return build_result_metric("required_power_dbm", _format_required_power(link), get_short_mode_name(link))


def build_excess_margin_metric(link: Link) -> Metric:
    """Return the margin of `link` minus the required margin."""
    excess_db = link.compliant_margin_db - link.scenario["link.required_margin"]
    return Metric(
        "excess_margin_db",
        f"Excess over {link.scenario.format_value('link.required_margin')}",
        format_decibels(excess_db) if np.isfinite(excess_db) else "–",
        "The margin minus the required margin.",
        status=get_margin_status(link),
    )


def _build_divergence_metrics(link: Link, best: BestDivergence | None) -> list[Metric]:
    """Return the best divergence and its margin. `best` is None while it is being computed."""
    angle = margin = PENDING_VALUE
    if best and best.is_optimum:
        angle = link.scenario.get_unit("tx.divergence").format_value(best.divergence_rad, 3)
        margin = format_decibels(best.margin_db)
    elif best:
        angle, margin = "no optimum", "–"
    return [
        Metric("best_divergence_rad", "Best divergence", angle, "The 1/e² half-angle that maximizes the margin."),
        Metric("best_margin_db", "Best margin", margin, "At the best divergence, with the same power and mode."),
    ]


def _build_details(link: Link, best: BestDivergence | None) -> list[Metric]:
    """Return the metrics of the selected direction, of which the last is the least important."""
    if UNSTABLE_LOOP.applies(link):
        return []
    return [
        build_link_metric(link, "three_sigma_margin_db") if link.control_table else build_excess_margin_metric(link),
        build_required_power_metric(link),
        build_link_metric(link, "pointing_penalty_db"),
        *_build_divergence_metrics(link, best),
        build_link_metric(link, "mean_irradiance_w_m2"),
    ]


def format_best_divergence(scenario: Scenario, best: BestDivergence) -> str:
    """Format the best divergence and the optics that produce it, or state that there is no optimum."""
    if best.margin_db == -np.inf:
        return "No divergence gives the link a margin."
    if best.at_edge:
        return (
            "No divergence is best here: the margin keeps rising to the end of the allowed range, "
            f"{format_beam_advice(scenario, best.divergence_rad)}."
        )
    angle = scenario.get_unit("tx.divergence").format_value(best.divergence_rad, 3)
    fwhm = scenario.get_unit("tx.divergence_fwhm").format_value(best.divergence_rad * FWHM_PER_DIVERGENCE, 3)
    source = format_beam_source(scenario, best.divergence_rad)
    source_clause = f", from {source}," if source else ""
    text = (
        f"A 1/e² half-angle of {angle} (FWHM {fwhm}){source_clause} "
        f"would give the maximum margin, {best.margin_db:.2f} dB"
    )
    violated = _list_violated_requirements(scenario, best.divergence_rad)
    return f"{text}, but violate the required {format_list(violated, 'and')}." if violated else f"{text}."


def _list_violated_requirements(design: Scenario, divergence_rad: float) -> list[str]:
    """Return the requirements on nominal link results that are met now but would fail at `divergence_rad`."""
    changes = Link(design).terminals.tx.compute_divergence_changes(divergence_rad)
    before, after = (
        StudyCache(design),
        StudyCache(design.replace_unchecked(restrict_changes_to_direction(design, changes))),
    )
    return [
        f"{lowercase_label(requirement.field.label)} {requirement.bound_text}"
        for requirement in parse_table_requirements(design)
        if requirement.is_link_requirement
        and not requirement.field.requires_tolerances
        and RequirementResult(requirement, before.evaluate_requirement(requirement)).is_met
        and not RequirementResult(requirement, after.evaluate_requirement(requirement)).is_met
    ]


def format_direction_advice(link: Link, best: BestDivergence) -> str:
    """Format the required power and the best divergence for the selected direction of a link with a partner."""
    prefix = f"{get_direction_label(link.design)}, from {get_transmitter_possessive(link)} transmitter:"
    if link.terminals.pointing.is_unstable:
        return f"{prefix} no power or divergence gives a margin."
    return (
        f"{prefix} the required power is {_format_required_power(link)}, and the pointing penalty is "
        f"{link.pointing_penalty_db:.2f} dB. {format_best_divergence(link.design, best)}"
    )


def _generate_pages(design: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    link = Link(design)
    if link.control_table and not UNSTABLE_LOOP.applies(link):
        yield _build_preview_page(link)
    yield from generate_pages_with_planned_link(build_budget_page(link), design, progress)


def build_budget_page(link: Link) -> Page:
    """Return the complete Budget page of `link`, without any reference to the design's planned links."""
    if UNSTABLE_LOOP.applies(link) and not link.design.has_partner:
        return build_unstable_loop_page(BUDGET.title, link)
    best = find_best_divergence(link.scenario)
    build_page = _build_two_way_page if link.design.has_partner else _build_one_way_page
    return _complete_page(build_page(link, best), link, best)


def _complete_page(page: Page, link: Link, best: BestDivergence | None) -> Page:
    """Return `page` with the table, the notes, the metrics and any headline. `best` is None for a preview."""
    table = build_full_budget_table(link)
    if link.control_table and link.design.has_partner:
        table = select_display_columns(table, link)
        if not UNSTABLE_LOOP.applies(link):
            # Only one chart fits beside the table, and the waterfall duplicates the table.
            page = replace(page, visible_chart_names=("divergence",))
    page = replace(
        page, tables=[table], table_first=True, notes=build_budget_notes(link), details=_build_details(link, best)
    )
    if not link.design.has_partner:
        return with_failure_headline(page, link)
    return replace(
        page,
        headline=format_compliance_headline(link),
        status=get_margin_status(link, link.reverse_link),
        details=add_direction_to_metrics(page.details, get_direction_label(link.design)),
    )


def _build_preview_page(link: Link) -> Page:
    """Return the preview page of a link with tolerances, shown while the divergence is being optimized."""
    placeholder = Chart("divergence", "Margin vs. divergence", Axis(""), Axis(""), [], notice="Computing…")
    charts = [build_waterfall_chart(link), placeholder]
    if link.design.has_partner:
        charts = [add_direction_to_chart(chart, get_direction_label(link.design)) for chart in charts]
    summary = format_margin_comparison(link) if link.design.has_partner else format_margin_summary(link)
    return _complete_page(Page(summary, charts, pending="Optimizing the divergence"), link, best=None)


def _build_one_way_page(link: Link, best: BestDivergence) -> Page:
    summary = (
        f"{format_margin_summary(link)}\nThe pointing penalty is {link.pointing_penalty_db:.2f} dB. "
        f"{format_best_divergence(link.scenario, best)} "
        f"The mean irradiance is {u.IRRADIANCE.format_value(link.mean_irradiance_w_m2)}."
    )
    return Page(
        summary,
        [build_waterfall_chart(link), build_divergence_chart(link, best)],
        actions=[*_build_transmitter_actions(link, best), *_build_tracking_actions(link)],
    )


def _build_two_way_page(link: Link, best: BestDivergence) -> Page:
    """Return a page with both budgets, the balancing advice, and the selected direction's charts and advice."""
    balance = build_balance_advice(link)
    direction = get_direction_label(link.design)
    if UNSTABLE_LOOP.applies(link):
        page = build_unstable_loop_page(BUDGET.title, link)
        charts, actions = page.charts, list(page.actions)
    else:
        charts = [build_waterfall_chart(link), build_divergence_chart(link, best)]
        menu = _build_transmitter_actions(link, best)
        actions = [Action(f"Change {get_transmitter_possessive(link)} transmitter", menu=menu)] if menu else []
        actions += _build_tracking_actions(link)
    if balance.actions:
        actions.insert(0, Action("Balance the directions", menu=balance.actions))
    return Page(
        " ".join([format_margin_comparison(link), *balance.messages]) + f"\n{format_direction_advice(link, best)}",
        [add_direction_to_chart(chart, direction) for chart in charts],
        actions=actions,
    )


def _build_tracking_actions(link: Link) -> list[Action]:
    return [OPEN_TRACKING] if LOCK_LOST.applies(link) else []


def _build_transmitter_actions(link: Link, best: BestDivergence) -> list[Action]:
    """Return the actions that set the power and the divergence of the selected direction's transmitter only."""
    actions = []
    if link.required_power_dbm < np.inf:
        power = {"tx.power": f"{link.required_power_dbm:.15g} dBm"}
        actions.append(Action("Use the required power", restrict_changes_to_direction(link.design, power)))
    if best.is_optimum:
        source = format_beam_source(link.design, best.divergence_rad)
        label = f"Use the best divergence: {source}" if source else "Use the best divergence"
        changes = link.terminals.tx.compute_divergence_changes(best.divergence_rad)
        actions.append(Action(label, restrict_changes_to_direction(link.design, changes)))
    return actions


BUDGET = View(
    "budget",
    "Budget",
    _generate_pages,
    supports_unstable_loop=True,
    input_scope=InputScope.BOTH_TERMINALS,
    labels_directions=True,
)
