"""The Sizing tab: compliance over a Walker's planes and satellites per plane."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from oisl_core.diagnostics.sizing import OverloadAtPlaneCrossing
from oisl_core.errors import InputError
from oisl_core.orbits.visibility import Cause
from oisl_core.scenario.parameter_types import Number, Switch
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.progress import Progress
from oisl_core.studies.review.requirement import Requirement
from oisl_core.studies.review.subjects import TRAFFIC_SUBJECTS
from oisl_core.studies.sizing.candidates import (
    DEFAULT_PER_PLANE,
    DEFAULT_PLANES,
    MIN_PER_PLANE,
    MIN_PLANES,
    Candidate,
    CandidateResult,
)
from oisl_core.studies.sizing.coverage import CoverageMiss
from oisl_core.studies.sizing.search import SizeSearch, Sizing
from oisl_core.views.components.page import (
    MUTED,
    NEUTRAL,
    Action,
    Axis,
    Chart,
    Marker,
    Metric,
    Page,
    Series,
    Status,
    build_point_series,
)
from oisl_core.views.components.sections import NETWORK_SECTION
from oisl_core.views.components.view import InputScope, Settings, View
from oisl_core.views.constellation.sizing_text import (
    build_status_table,
    format_candidate,
    format_candidate_status,
    format_sizing_summary,
    group_by_status,
)
from oisl_core.views.network.common import build_error_page, get_status
from oisl_core.views.review.requirements import EDIT_REQUIREMENTS
from oisl_core.views.review.verdict import format_requirement_title, format_requirement_value, format_result_details

_CHART_TITLE = "Compliance over planes and satellites per plane"
_PAGE_INTERVAL_S = 0.5
_MAX_DETAIL_COUNT = 3
_USE_LATITUDE_LIMIT = Action("Try a latitude limit of 70 deg", {"orbit.max_latitude": math.radians(70)})
_COMPLIANT_COLOR = 2
# The markers and colours of the missed requirements, and of the causes of a lost link, in order.
_MISS_STYLES = ((Marker.CROSS, 1), (Marker.TRIANGLE, 3), (Marker.DIAMOND, 4), (Marker.CROSS, 6), (Marker.TRIANGLE, 8))
_LOSS_STYLES = ((Marker.PLUS, MUTED), (Marker.PLUS, 0), (Marker.DIAMOND, 5), (Marker.DIAMOND, 7), (Marker.CROSS, 0))
_IGNORED_KEYS = ("orbit.planes", "orbit.per_plane", "orbit.topology", "orbit.links", "orbit.failed")


def _generate_pages(design: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    planes = settings["min_planes"], settings["max_planes"]
    per_plane = settings["min_per_plane"], settings["max_per_plane"]
    try:
        search = SizeSearch(design, planes, per_plane, exclude_gaps=settings["exclude_gaps"])
    except InputError as error:
        is_walker = design.is_applicable("orbit.planes")
        actions = [] if is_walker else [Action("Use a Walker delta", {"orbit.source": "delta"})]
        yield replace(build_error_page("Sizing", error, actions), uses_controls=is_walker)
        return
    screened = list(search.screen_candidates(progress))
    sizing = search.build_sizing(screened)
    if any(result.is_undecided for result in screened):
        yield _build_page(design, sizing, "Checking candidates")
    page_time_s = time.monotonic()
    for sizing in search.check_candidates(screened, progress, is_exhaustive=settings["check_all"]):
        if time.monotonic() - page_time_s > _PAGE_INTERVAL_S:
            yield _build_page(design, sizing, "Checking candidates")
            page_time_s = time.monotonic()
    yield _build_page(design, sizing, "")


def _build_adopt_action(candidate: Candidate) -> Action:
    return Action(f"Use {format_candidate(candidate)}", candidate.changes)


def _build_actions(sizing: Sizing) -> list[Action]:
    actions = [_build_adopt_action(sizing.smallest)] if sizing.smallest else []
    if any(isinstance(diagnostic, OverloadAtPlaneCrossing) for diagnostic in sizing.diagnostics):
        actions.append(_USE_LATITUDE_LIMIT)
    if sizing.coverage_gap:
        actions.append(Action("Exclude coverage gaps", options={"exclude_gaps": True}))
    return [*actions, EDIT_REQUIREMENTS]


def _build_page(design: Scenario, sizing: Sizing, pending: str) -> Page:
    smallest = sizing.smallest
    notes = ["Each candidate is a four-terminal grid, with the phasing modulo its planes."]
    if design["orbit.failed"]:
        notes.append("Failed satellites are ignored, and adopting a design restores them.")
    return Page(
        format_sizing_summary(sizing),
        [_build_chart(design, sizing)],
        [build_status_table(sizing)],
        notes=notes,
        diagnostics=sizing.diagnostics,
        pending=pending,
        actions=_build_actions(sizing),
        hint="Click a point to adopt that design.",
        headline=_format_headline(design, sizing, pending),
        status=_get_status(sizing),
        details=_build_details(sizing),
        metrics=[
            Metric(name, caption, str(getattr(smallest, name)) if smallest else "–")
            for name, caption in (
                ("satellite_count", "Smallest compliant grid, satellites"),
                ("planes", "Planes"),
                ("per_plane", "Satellites per plane"),
            )
        ],
    )


def _format_headline(design: Scenario, sizing: Sizing, pending: str) -> str:
    orbit = f"{design.format_value('orbit.altitude')} and {design.format_value('orbit.inclination')}"
    subject = f"{design.format_value('orbit.source')} at {orbit}"
    if sizing.smallest:
        return f"{subject}: the smallest compliant grid is {format_candidate(sizing.smallest)}"
    return (
        format_sizing_summary(sizing).removesuffix(".")
        if pending
        else f"{subject}: no candidate complies, of {len(sizing.results)}"
    )


def _get_status(sizing: Sizing) -> Status | None:
    """Return the status of the search: MARGINAL for a result with diagnostics, and None while it is undecided."""
    if sizing.smallest:
        return Status.MARGINAL if sizing.diagnostics else Status.PASS
    return None if any(result.is_undecided for result in sizing.results) else Status.FAIL


def _build_details(sizing: Sizing) -> list[Metric]:
    """Return the first results of the smallest compliant grid: its margin, its traffic, and then the others."""
    verdict = sizing.verdict
    if not verdict:
        return []
    margin, *others = verdict.results
    others.sort(key=lambda result: result.requirement.field not in TRAFFIC_SUBJECTS)
    details = []
    for index, result in enumerate([margin, *others][:_MAX_DETAIL_COUNT]):
        value = format_requirement_value(result, verdict)
        full_text = format_result_details(result, verdict)
        # The remainder of the text is the range, the mode or the instant.
        caption = result.requirement.field.label + full_text.removeprefix(value)
        help_text = f"Of the smallest compliant grid. Required: {format_requirement_title(result.requirement)}."
        details.append(Metric(f"requirement_{index}", caption, value, help_text, status=get_status(result.is_met)))
    return details


def _select_style(result: CandidateResult, requirements: Sequence[Requirement]) -> tuple[Marker, int]:
    """Return the marker and the colour of a candidate. They do not change as the search proceeds."""
    violation = result.violation
    if isinstance(violation, Requirement):
        return _MISS_STYLES[requirements.index(violation) % len(_MISS_STYLES)]
    if isinstance(violation, Cause):
        return _LOSS_STYLES[(violation - Cause.EARTH) % len(_LOSS_STYLES)]
    if isinstance(violation, CoverageMiss):
        return Marker.TRIANGLE, 0
    if violation:
        return Marker.UPPER_BOUNDS, MUTED
    return (Marker.DISC if result.is_checked else Marker.POINTS), _COMPLIANT_COLOR


def _format_point_name(result: CandidateResult) -> str:
    candidate, violation = result.candidate, result.violation
    lines = [f"{format_candidate(candidate)}: {candidate.satellite_count} satellites", format_candidate_status(result)]
    if isinstance(violation, CoverageMiss):
        lines.append(f"{violation.station} sees no satellite {violation.offset_s:.0f} s after the start")
    return "\n".join(lines)


def _build_series(name: str, results: Sequence[CandidateResult], mark: Marker, color: int) -> Series:
    candidates = [result.candidate for result in results]
    return Series(
        name,
        np.array([candidate.planes for candidate in candidates], float),
        np.array([candidate.per_plane for candidate in candidates], float),
        mark,
        color,
        point_names=[*map(_format_point_name, results)],
        click=lambda index: _build_adopt_action(candidates[index]),
    )


def _build_count_axis(label: str, counts: Sequence[int]) -> Axis:
    return Axis(label, limits=(min(counts) - 0.8, max(counts) + 0.8), integer_ticks=True)


def _build_chart(design: Scenario, sizing: Sizing) -> Chart:
    series = [
        _build_series(status, results, *_select_style(results[0], sizing.requirements))
        for status, results in group_by_status(sizing).items()
    ]
    candidates = [result.candidate for result in sizing.results]
    planes, per_plane = design["orbit.planes"], design["orbit.per_plane"]
    if any((candidate.planes, candidate.per_plane) == (planes, per_plane) for candidate in candidates):
        series.append(build_point_series("This design", planes, per_plane, Marker.OPERATING))
    if sizing.smallest:
        smallest = CandidateResult(sizing.smallest, is_checked=True)
        series.append(_build_series("Smallest compliant grid", [smallest], Marker.OPTIMUM, NEUTRAL))
    x_axis = _build_count_axis("Planes", [candidate.planes for candidate in candidates])
    y_axis = _build_count_axis("Satellites per plane", [candidate.per_plane for candidate in candidates])
    return Chart("sizing", _CHART_TITLE, x_axis, y_axis, series)


def _define_range(name: str, label: str, default: tuple[int, int], min_count: int) -> tuple[Number, Number]:
    """Return the options for the first and the last value of the range of `orbit.<name>`."""
    parameter = get_number_parameter(f"orbit.{name}")
    bounds = min_count, parameter.bounds[1]
    noun = parameter.label.lower()
    first = Number(
        key=f"min_{name}", label=label, default=default[0], bounds=bounds, is_integer=True, help=f"The fewest {noun}."
    )
    return first, replace(first, key=f"max_{name}", label="to", default=default[1], help=f"The most {noun}.")


SIZING = View(
    "sizing",
    "Sizing",
    _generate_pages,
    (
        *_define_range("planes", "Planes", DEFAULT_PLANES, MIN_PLANES),
        *_define_range("per_plane", "Per plane", DEFAULT_PER_PLANE, MIN_PER_PLANE),
        Switch(
            key="exclude_gaps",
            label="Exclude coverage gaps",
            default=False,
            help="With a traffic requirement, reject a grid that leaves a station uncovered between the instants.",
        ),
        Switch(
            key="check_all",
            label="Check all",
            default=False,
            help="Check every candidate in full, and do not stop at the smallest compliant one.",
        ),
    ),
    primary_groups=("orbit", "network"),
    section=NETWORK_SECTION,
    get_ignored_keys=lambda _: _IGNORED_KEYS,
    supports_unstable_loop=True,
    input_scope=InputScope.BOTH_TERMINALS,
)
