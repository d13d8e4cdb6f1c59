"""The Envelope tab: the requirements that the constellation imposes on a terminal."""

import math
from collections.abc import Iterator
from dataclasses import replace

from oisl_core.diagnostic import Diagnostic
from oisl_core.scenario.partner import remove_partner
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.rules.pointing import UNSTABLE_LOOP
from oisl_core.studies.network.constellation import GroundStationError, build_constellation
from oisl_core.studies.network.directions import label_by_direction
from oisl_core.studies.network.envelope.accumulator import EnvelopeAccumulator
from oisl_core.studies.network.envelope.results import PAIR, KindEnvelope
from oisl_core.studies.network.envelope.study import (
    Envelope,
    build_envelope_plan,
    count_plan_samples,
    find_envelopes,
    find_worst_kind,
    has_two_terminals,
)
from oisl_core.studies.network.geometry_cache import GeometryCache
from oisl_core.studies.network.hops import build_hop_changes, build_hop_scenario
from oisl_core.studies.progress import Progress
from oisl_core.studies.review.requirement import parse_table_requirements
from oisl_core.studies.review.subjects import ENVELOPE_SUBJECTS
from oisl_core.views.components.page import Action, Page
from oisl_core.views.components.sections import NETWORK_SECTION
from oisl_core.views.components.view import InputScope, Settings, View, build_unstable_loop_page
from oisl_core.views.network.common import (
    DEFAULT_GRID_PREFIX,
    USE_GRID,
    build_error_page,
    get_keys_replaced_by_orbits,
    get_unused_partner_keys,
    map_actions_to_transmitter,
    report_unstable_directions,
    suggest_angular_jitter,
)
from oisl_core.views.network.envelope_chart import CHART_TITLE, build_look_angle_chart
from oisl_core.views.network.envelope_summary import (
    build_elevation_metrics,
    build_envelope_details,
    build_envelope_notes,
    build_worst_case_metrics,
    find_direction,
    format_envelope_headline,
    format_envelope_summary,
)
from oisl_core.views.network.envelope_table import build_envelope_table

# An envelope with more than _MIN_PREVIEWED_SAMPLES base samples first yields a preview of about _PREVIEW_SAMPLES.
_MIN_PREVIEWED_SAMPLES = 100_000
_PREVIEW_SAMPLES = 20_000

_accumulator_cache = GeometryCache[dict[str, EnvelopeAccumulator]]()


def _build_worst_case_advice(design: Scenario, envelope: Envelope) -> tuple[list[Diagnostic], list[Action]]:
    """Return diagnostics and actions for excessive jitter growth, and an action that opens the worst case."""
    worst = find_worst_kind(envelope.all_kinds)
    if not worst or worst.slowest_hop is None:
        return [], []
    changes = build_hop_changes(design, worst.slowest_hop)
    label = "Send the worst case to the link tabs"
    worst_direction = find_direction(envelope, worst)
    if worst_direction:
        changes["link.direction"] = worst_direction.direction
        diagnostics, actions = _suggest_angular_jitter_per_direction(envelope)
    else:
        diagnostics, actions = _suggest_angular_jitter(remove_partner(design), worst)
    if design.has_partner and not worst_direction:
        # The link tabs continue to show the partner, which these links do not have.
        label = "Send the worst case's range to the link tabs"
    return diagnostics, [*actions, Action(label, changes, command="show", subject="budget")]


def _suggest_angular_jitter(scenario: Scenario, kind: KindEnvelope) -> tuple[list[Diagnostic], list[Action]]:
    assert kind.slowest_range_m is not None
    assert kind.slowest_hop is not None
    sigma_m = float(Link(build_hop_scenario(scenario, kind.slowest_hop)).sigma_m)
    return suggest_angular_jitter(scenario, kind.slowest_range_m, sigma_m)


def _suggest_angular_jitter_per_direction(envelope: Envelope) -> tuple[list[Diagnostic], list[Action]]:
    diagnostics = []
    actions = []
    for directed in envelope.by_direction:
        own_diagnostics, suggested = _suggest_angular_jitter(directed.link_direction.scenario, directed.kind)
        diagnostics.append(own_diagnostics)
        actions += map_actions_to_transmitter(directed.link_direction, suggested)
    return label_by_direction([directed.link_direction for directed in envelope.by_direction], diagnostics), actions


def _build_page(scenario: Scenario, envelope: Envelope, pending: str) -> Page:
    notes = build_envelope_notes(scenario, envelope)
    diagnostics, actions = _build_worst_case_advice(scenario, envelope)
    _, loop_actions = report_unstable_directions([directed.link_direction for directed in envelope.by_direction])
    actions += loop_actions
    if envelope.kinds[0].kind == PAIR:
        notes.insert(0, "No links are planned, so this is the chosen pair.")
        actions += _build_grid_actions(scenario)
    return Page(
        format_envelope_summary(scenario, envelope),
        [build_look_angle_chart(scenario, envelope)],
        [build_envelope_table(scenario, envelope)],
        notes=notes,
        diagnostics=[*diagnostics, *envelope.diagnostics],
        pending=pending,
        actions=actions,
        table_first=True,
        headline=format_envelope_headline(scenario, envelope),
        details=build_envelope_details(scenario, envelope),
        metrics=[*build_worst_case_metrics(scenario, envelope), *build_elevation_metrics(envelope)],
    )


def _build_grid_actions(scenario: Scenario) -> list[Action]:
    return [USE_GRID] if scenario.is_applicable("orbit.planes") else []


def _generate_envelope_pages(scenario: Scenario, progress: Progress) -> Iterator[Page]:
    """Yield a preview of the start of the duration if the envelope is expensive, then the complete page."""
    local_link = Link(remove_partner(scenario))
    if not has_two_terminals(scenario) and UNSTABLE_LOOP.applies(local_link):
        yield build_unstable_loop_page(ENVELOPE.title, local_link)
        return
    satellites = build_constellation(scenario)
    try:
        plan = build_envelope_plan(scenario, satellites)
    except GroundStationError as error:
        yield build_error_page(CHART_TITLE, error, _build_grid_actions(scenario))
        return
    duration_s = scenario["orbit.duration"]
    sample_count = count_plan_samples(satellites, plan, duration_s)
    accumulators = _accumulator_cache.get(scenario)
    if accumulators is None and duration_s and sample_count > _MIN_PREVIEWED_SAMPLES:
        preview_minutes = math.floor(duration_s * _PREVIEW_SAMPLES / sample_count / 60)
        preview = scenario.replace({"orbit.duration": 60.0 * preview_minutes})
        yield _build_page(preview, find_envelopes(preview, progress), pending="The whole duration")
    envelope = find_envelopes(scenario, progress, accumulators)
    _accumulator_cache.store(scenario, envelope.accumulators)
    yield _build_page(scenario, envelope, pending="")


def _uses_default_grid(scenario: Scenario) -> bool:
    """Return whether the tab falls back to a grid, because no links or pair of a Walker are selected."""
    has_selection = scenario["orbit.topology"] != "any" or scenario["orbit.from"] or scenario["orbit.to"]
    has_requirements = any(requirement.field in ENVELOPE_SUBJECTS for requirement in parse_table_requirements(scenario))
    return not (has_selection or has_requirements) and scenario.is_applicable("orbit.planes")


def _get_ignored_keys(design: Scenario) -> list[str]:
    if has_two_terminals(design) and not _uses_default_grid(design):
        return [*get_keys_replaced_by_orbits(design), "orbit.step"]
    return [*get_keys_replaced_by_orbits(design), "orbit.step", *get_unused_partner_keys(design)]


def _generate_pages(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    if not _uses_default_grid(scenario):
        yield from _generate_envelope_pages(scenario, progress)
        return
    # The default pair is not representative of a Walker constellation, and may never be in view.
    prefix = "You have chosen no links and no pair, so this shows a four-terminal grid."
    for page in _generate_envelope_pages(scenario.replace(USE_GRID.changes), progress):
        if page.uses_controls:
            yield replace(
                page,
                summary=t"{prefix} {page.summary}",
                headline=t"{DEFAULT_GRID_PREFIX}{page.headline}",
                actions=[*page.actions, USE_GRID],
            )
        else:
            yield page


ENVELOPE = View(
    "envelope",
    "Envelope",
    _generate_pages,
    primary_groups=("orbit",),
    section=NETWORK_SECTION,
    get_ignored_keys=_get_ignored_keys,
    supports_unstable_loop=True,
    input_scope=InputScope.BOTH_TERMINALS,
)
