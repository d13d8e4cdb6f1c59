"""A verdict as text and as a table, for the tab, the report, the workbook and `oisl check`."""

import math

from oisl_core.messages import Message
from oisl_core.scenario import units as u
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.modes import has_mode_transitions
from oisl_core.studies.link.rules.base import MIN_REPORTED_PROBABILITY
from oisl_core.studies.network.envelope.results import PAIR
from oisl_core.studies.network.stations import resolve_stations
from oisl_core.studies.results import Field
from oisl_core.studies.review import subjects
from oisl_core.studies.review.corrective_actions.action import Recommendation
from oisl_core.studies.review.corrective_actions.recommendations import Recommendations
from oisl_core.studies.review.finding import Finding, get_direction_label
from oisl_core.studies.review.requirement import Requirement, has_planned_links
from oisl_core.studies.review.requirement_presets import REQUIREMENT_PRESETS
from oisl_core.studies.review.study_cache import get_evaluated_links
from oisl_core.studies.review.verdict import ComplianceStatus, RequirementResult, Verdict
from oisl_core.text_formatting import format_count, format_list, lowercase_label
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.page import Column, Status, Table
from oisl_core.views.components.result_text import format_result_value
from oisl_core.views.envelope_notes import format_coverage_notes
from oisl_core.views.link.margin_notes import format_ageing_note, format_per_direction
from oisl_core.views.review.corrective_actions import format_recommendation
from oisl_core.views.summary import get_mode_name

COMPLIANT, NON_COMPLIANT, NOT_EVALUATED = "Compliant", "Non-compliant", "Not evaluated"
_DISCLAIMER = "A standard's values are as reported by secondary sources. Meeting them is no claim of compliance."
_DEFAULT_DIGITS, _MAX_DIGITS = 4, 12
_DECIBEL_DECIMALS = 2
# Far out in the tail, the values of these results are not reliable.
_TAIL_RESULTS = ("outage", "average_ber", "fade_rate_hz", "adverse_outage")
_MODE_DEPENDENT_RESULTS = (
    *("margin_db", "outage", "required_power_dbm", subjects.WORST_MARGIN.name, subjects.WORST_RATE.name),
    *("three_sigma_margin_db", "rss_margin_db", "favourable_margin_db", "adverse_margin_db", "adverse_outage"),
    *("start_of_life_margin_db", "mode_kept_probability"),
)


def format_verdict_heading(verdict: Verdict) -> str:
    """Return the verdict in one line, without a full stop."""
    count = len(verdict.results)
    all_text = "its requirements" if count > 1 else "its required margin"
    if verdict.status is ComplianceStatus.MISSED:
        missed = f"{len(verdict.misses)} of its {count} requirements" if count > 1 else all_text
        return f"The design does not meet {missed}"
    if verdict.status is ComplianceStatus.MET_WITH_CAVEATS:
        return f"The design meets {all_text}, with {format_count(len(verdict.caveats), 'caveat')}"
    return f"The design meets {all_text}"


def format_short_verdict(verdict: Verdict) -> str:
    """Return the verdict in a few words, for a table cell or the summary bar."""
    if verdict.status is ComplianceStatus.MISSED:
        return f"{NON_COMPLIANT}: {len(verdict.misses)} of {len(verdict.results)}"
    return f"{COMPLIANT} with caveats" if verdict.caveats else COMPLIANT


def get_verdict_status(verdict: Verdict) -> Status:
    """Return the status of the whole design: MARGINAL if it complies with caveats."""
    if verdict.misses:
        return Status.FAIL
    return Status.MARGINAL if verdict.caveats else Status.PASS


def get_result_status(result: RequirementResult) -> Status:
    """Return the status of one requirement: MARGINAL if it is not evaluated."""
    return {COMPLIANT: Status.PASS, NON_COMPLIANT: Status.FAIL}.get(format_result_status(result), Status.MARGINAL)


def format_requirement_title(requirement: Requirement) -> str:
    """Return a title such as 'Mean irradiance ≥ 25 µW/m² at 5500 km'."""
    range_text = f" at {u.LENGTH.format_value(requirement.range_m, 6)}" if requirement.range_m else ""
    return f"{requirement.field.label} {requirement.bound_text}{range_text}"


def format_result_subject(result: RequirementResult) -> str:
    """Return the label of the evaluated result and, for a single link, its range."""
    requirement, link = result.requirement, result.finding.link
    if requirement.is_link_requirement and link:
        return f"{requirement.field.label} at {link.scenario.format_value('link.range', 6)}"
    return requirement.field.label


def format_requirement_label(result: RequirementResult) -> str:
    """Return `format_result_subject`, prefixed with the user's name for the requirement."""
    requirement = result.requirement
    if requirement.name and not requirement.is_required_margin:
        return f"{requirement.name}: {format_result_subject(result)}"
    return format_result_subject(result)


def format_never_up_links(verdict: Verdict) -> str:
    """Return the planned links that are never up, as in '3 of 4 listed links never up', or '' if there are none."""
    counts = [
        kind.kind if kind.never_up_links == kind.links else f"{kind.never_up_links} of {kind.links} {kind.kind}"
        for kind in verdict.studies.never_up_kinds
        if kind.kind != PAIR
    ]
    return f"{format_list(counts, 'and')} links never up" if counts else ""


def format_requirement_value(result: RequirementResult, verdict: Verdict) -> str:
    """Return the value of `result`, with enough digits that rounding does not change whether it meets the bound."""
    requirement, value, link = result.requirement, result.finding.value, result.finding.link
    if value is None:
        return "never closes" if result.finding.never_closes else "–"
    if result.finding.is_never_up:
        return format_never_up_links(verdict) or "never up"
    if requirement.field is subjects.ROUTE_LATENCY and math.isinf(value):
        return f"no route for {max(1 - verdict.studies.routes.route_share, 0.01):.0%} of the time"
    if requirement.field is subjects.CAPACITY and math.isinf(value):
        return "unlimited"
    if link and requirement.field.name in _TAIL_RESULTS and value < MIN_REPORTED_PROBABILITY <= requirement.bound:
        return format_result_value(link.scenario, requirement.field.name, value)
    unit = requirement.field.quantity.select_unit(value or requirement.bound)
    is_fixed_point = requirement.field.is_in_db and math.isfinite(value)
    for digits in range(_DECIBEL_DECIMALS if is_fixed_point else _DEFAULT_DIGITS, _MAX_DIGITS):
        number_text = f"{unit.from_si(value):z.{digits}{'f' if is_fixed_point else 'g'}}"
        if bool(requirement.is_met_by(unit.to_si(float(number_text)))) == bool(requirement.is_met_by(value)):
            break
    text = f"{number_text} {unit.symbol}" if is_fixed_point else unit.format_value(value, digits)
    return text + (" without tracking lock" if result.lacks_lock else "")


def _has_worst_instant(result: RequirementResult, verdict: Verdict) -> bool:
    """Return whether `result` is on traffic, and the network limits its value."""
    field, value = result.requirement.field, result.finding.value
    if field not in subjects.TRAFFIC_SUBJECTS or value is None:
        return False
    return bool(value < (verdict.studies.scenario["network.traffic"] if field is subjects.CARRIED else math.inf))


def format_result_details(result: RequirementResult, verdict: Verdict) -> str:
    """Return `format_requirement_value` with the link's mode and, for a network, the range at which it occurs."""
    requirement, link = result.requirement, result.finding.link
    text = format_requirement_value(result, verdict)
    if link and result.finding.value is not None:
        if not requirement.is_link_requirement:
            text += f" at {u.LENGTH.format_value(link.scenario['link.range'])}"
        describes_rate = requirement.field is subjects.WORST_RATE and link.terminals.rate_control.per_fade
        mode = get_mode_name(requirement.apply_overrides(link))
        if requirement.one_way_requirement.field.name in _MODE_DEPENDENT_RESULTS and mode and not describes_rate:
            text += f", in the mode “{mode}”"
    elif _has_worst_instant(result, verdict):
        offset_s = verdict.studies.get_flow(requirement.field).instant.offset_s
        text += f", {u.TIME.format_value(offset_s)} after the start" if offset_s else ", at the start"
    elif requirement.field is subjects.SUN_OUTAGE and result.finding.value:
        text += f" on {verdict.studies.sun_outages.worst_date}"
    elif result.finding.kind not in ("", PAIR) and len(verdict.studies.envelope.kinds) > 1:
        text += f", {result.finding.kind}"
    return text


def format_worse_direction(result: RequirementResult) -> str:
    """Return the worse direction, such as 'return link', or 'both directions'; '' if `result` has no direction."""
    finding = result.finding
    if finding.direction:
        return lowercase_label(get_direction_label(finding.direction))
    return "both directions" if finding.values_by_direction else ""


def _format_other_direction(result: RequirementResult, verdict: Verdict) -> str:
    """Return the better direction's value, or '' if neither direction is better."""
    finding = result.finding
    if not finding.direction or len(finding.values_by_direction) < 2:
        return ""
    (value,) = (
        other_value for direction, other_value in finding.values_by_direction.items() if direction != finding.direction
    )
    link = finding.link.reverse_link if finding.link and result.requirement.is_link_requirement else None
    return format_result_details(
        RequirementResult(result.requirement, Finding(value, link=link, is_unlocked=finding.is_unlocked)), verdict
    )


def format_result_status(result: RequirementResult) -> str:
    """Return COMPLIANT, NON_COMPLIANT or NOT_EVALUATED."""
    if result.finding.value is None and not result.finding.never_closes:
        return NOT_EVALUATED
    return COMPLIANT if result.is_met else NON_COMPLIANT


def build_verdict_table(verdict: Verdict) -> Table:
    """Return a table with a row for each requirement, and its status. Missed requirements are bold."""
    results = verdict.results
    columns = [
        Column("Requirement", [format_requirement_label(result) for result in results]),
        Column("Required", [result.requirement.bound_text for result in results]),
        Column("This design", [format_result_details(result, verdict) for result in results]),
        Column("Compliance", [format_result_status(result) for result in results]),
    ]
    if any(result.finding.values_by_direction for result in results):
        columns.insert(
            3, Column("Worse direction", [format_worse_direction(result).capitalize() for result in results])
        )
        columns.append(Column("Opposite direction", [_format_other_direction(result, verdict) for result in results]))
    missed = [row for row, result in enumerate(results) if not result.is_met]
    return Table(
        "verdict", "Requirements", columns, missed, row_statuses=[get_result_status(result) for result in results]
    )


def format_recommendations(verdict: Verdict, recommendations: Recommendations) -> list[str]:
    """Return a line with the recommendation for each missed requirement."""
    titles = [lowercase_label(format_requirement_title(result.requirement)) for result in verdict.results]
    return [
        f"{NON_COMPLIANT}: {titles[index]}. {_format_for_window(verdict.studies.scenario, recommendation)}"
        for index, recommendation in recommendations.items()
    ]


def _format_for_window(design: Scenario, recommendation: Recommendation) -> str:
    text = render_for_window(format_recommendation(design, recommendation))
    # A standard specifies the beam by its FWHM, which may appear in the table just above.
    if any(action.variable == "tx.divergence" for action in recommendation.actions):
        text += " The divergence is the 1/e² half-angle, not the FWHM."
    return text


def format_caveats(verdict: Verdict) -> list[str]:
    """Return the caveats with labels in place of keys, like a page's warnings."""
    return [render_for_window(caveat) for caveat in verdict.caveats]


def format_mode_fallback(verdict: Verdict) -> str:
    """Return a sentence if the tolerances can force the link out of its nominal mode, and otherwise ''.

    The implicit requirement covers only the most sensitive mode. A user's row on the tolerances makes this redundant.
    """
    rows = [result.requirement for result in verdict.results if not result.requirement.rule]
    if not verdict.studies.scenario["link.tolerances"] or any(row.field.requires_tolerances for row in rows):
        return ""
    link = verdict.reference_link
    if link is None or verdict.results[0].finding.is_unresolved:
        return ""
    if not any(map(_can_fall_back, get_evaluated_links(link).values())):
        return ""
    return (
        f"In the nominal mode at {u.LENGTH.format_value(link.scenario['link.range'])}, the 3σ margin is "
        f"{format_per_direction(link, 'three_sigma_margin_db')}. Below 0 dB, that mode does not close."
    )


def _can_fall_back(link: Link) -> bool:
    """Return whether the link has a more sensitive mode, and a negative 3σ margin in its nominal mode."""
    terminals = link.terminals
    if not has_mode_transitions(link.design) or terminals.mode_index == terminals.mode_table.find_most_sensitive():
        return False
    return (link.three_sigma_margin_db or 0.0) < 0


def format_scope_notes(verdict: Verdict) -> list[Message]:
    """Return notes on the limits of the verdict. The first is `format_mode_fallback`, unless that is empty."""
    scenario = verdict.studies.scenario
    notes: list[Message] = [
        *filter(None, [format_mode_fallback(verdict)]),
        format_ageing_note(verdict.studies.get_link()),
    ]
    requirements = [result.requirement for result in verdict.results]
    if has_planned_links(scenario) and any(
        requirement.is_link_requirement and not requirement.range_m for requirement in requirements
    ):
        notes.append(
            f"A link's result with no range of its own is taken at {scenario.format_value('link.range', 6)}, "
            "and not over the planned links."
        )
    if any(result.finding.values_by_direction for result in verdict.results):
        notes.append("A requirement must hold in both directions, so the worse one is evaluated.")
    pair_subjects: tuple[Field, ...] = subjects.PAIR_SUBJECTS
    if not has_planned_links(scenario):
        pair_subjects += (*subjects.ENVELOPE_SUBJECTS, *subjects.SUN_SUBJECTS)
    if any(
        result.requirement.field in pair_subjects and result.finding.value is not None for result in verdict.results
    ):
        notes.append(f"The pair is {format_list(verdict.studies.pair.labels, 'and')}.")
    if any(requirement.field is subjects.ROUTE_LATENCY for requirement in requirements):
        source, target = map(
            verdict.studies.routes.constellation.format_label, verdict.studies.routes.constellation.ends
        )
        notes.append(f"The route carries {scenario.format_value('relay.data_size')} from {source} to {target}.")
        if not scenario["relay.propagation"]:
            notes.append("A required transfer time always includes the propagation delay.")
    notes += _format_constellation_notes(verdict)
    if has_planned_links(scenario):
        notes += format_coverage_notes(scenario, verdict.studies.envelope)
    elif any(not (row.is_link_requirement or row.field in subjects.SUN_SUBJECTS) for row in requirements):
        notes.append(f"The orbits are propagated for {scenario.format_value('orbit.duration')}.")
    if any(requirement in requirements for preset in REQUIREMENT_PRESETS for requirement in preset.requirements):
        notes.append(_DISCLAIMER)
    return notes


def _format_constellation_notes(verdict: Verdict) -> list[str]:
    """Return notes on the scope of the results on traffic and on Sun outages, and on failed satellites."""
    scenario, notes = verdict.studies.scenario, []
    evaluated = [result.requirement for result in verdict.results if result.finding.value is not None]
    if any(requirement.field in subjects.TRAFFIC_SUBJECTS for requirement in evaluated):
        stations = format_count(len(resolve_stations(scenario)), "ground station")
        instants = format_count(scenario["network.samples"], "instant")
        notes.append(f"Traffic is between {stations}, at the worst of {instants}, with no random terminal failures.")
    if any(requirement.field in subjects.SUN_SUBJECTS for requirement in evaluated):
        dates = verdict.studies.sun_outages.dates
        notes.append(f"Sun outages cover {dates[0]} to {dates[-1]}.")
    if scenario["orbit.failed"] and has_planned_links(scenario):
        satellites = format_count(len(verdict.studies.envelope.constellation.failed), "failed satellite")
        notes.append(f"The links of {satellites} are not evaluated.")
    return notes
