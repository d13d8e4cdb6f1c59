"""The Relay tab: the paper's Figs. 2 and 5, and the hop table."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from oisl_core.physics import relay_chain
from oisl_core.physics.constants import EARTH_RADIUS_M
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario import units as u
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.partner import remove_partner
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.hops import compute_delays_s
from oisl_core.studies.network.relay.plan import (
    Chain,
    RelayAnswer,
    RelayPlan,
    extract_fixed_chains,
    extract_optimized_chains,
    find_min_compliant_hops,
)
from oisl_core.studies.network.relay.results import RelayRow
from oisl_core.studies.network.relay.study import build_relay_plan, estimate_relay_plan
from oisl_core.studies.progress import Progress
from oisl_core.studies.terminal.terminals import Terminals
from oisl_core.text_formatting import format_list
from oisl_core.views.components.page import (
    NEUTRAL,
    Axis,
    Band,
    Chart,
    Marker,
    Page,
    ReferenceLine,
    Series,
    build_point_series,
)
from oisl_core.views.components.sections import NETWORK_SECTION
from oisl_core.views.components.view import InputScope, Settings, View, build_log_y_option
from oisl_core.views.network.common import get_unused_partner_keys
from oisl_core.views.network.relay_metrics import build_relay_details, build_relay_headline, build_relay_metrics
from oisl_core.views.network.relay_summary import format_chain_name, format_fixed_setting, format_plan_summary
from oisl_core.views.network.relay_table import build_hop_table
from oisl_core.views.review.requirement_actions import build_deadline_actions

_KM = u.LENGTH.get_unit("km")
# The latency axis extends at most this ratio above the minimum latency or the deadline, so that one outlier does
# not flatten the other values.
_LOG_AXIS_RATIO = 1e4
_LINEAR_AXIS_RATIO = 100.0
# A deadline this many times below the minimum latency is excluded from a log axis, which then starts below the data.
_DEADLINE_EXCLUSION_RATIO = 30
_LOWER_PADDING_RATIO = 1.3
# The padding around the chain, as a fraction of half its width.
_PADDING_FRACTION = 0.08
_EARTH_COLOR = 2
_LOW_MARGIN_COLOR = 3


class _Highlight(NamedTuple):
    """A chain that the summary names and the latency chart marks. `hops` is None if there is no such chain."""

    legend: str
    mark: Marker
    hops: int | None


def _generate_pages(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    if not Terminals(scenario).has_closed_forms:
        preview = _build_page(scenario, settings, estimate_relay_plan(scenario))
        yield replace(preview, notes=["The best settings are approximate, and are being refined."], pending="Refining")
    yield _build_page(scenario, settings, build_relay_plan(scenario, progress))


def _build_page(scenario: Scenario, settings: Settings, plan: RelayPlan) -> Page:
    has_bit_rate = scenario.is_applicable("rx.bit_rate")
    selected_row = plan.rows[_select_hop_count(settings, plan, has_bit_rate) - 1]
    headline, status = build_relay_headline(scenario, plan)
    page = Page(
        format_plan_summary(scenario, plan),
        [_build_chain_chart(scenario, selected_row), _build_latency_chart(scenario, plan, settings["log_y"])],
        [build_hop_table(scenario, plan)],
        diagnostics=plan.diagnostics,
        metrics=build_relay_metrics(scenario, plan),
        headline=headline,
        status=status,
        details=build_relay_details(scenario, plan),
        main_chart_index=0 if settings["hops"] else 1,
    )
    if plan.real_roots or not has_bit_rate:
        page = replace(page, notes=[format_roots_note(scenario, plan)])
    # The paper's own tab has no buttons.
    if has_bit_rate:
        page = replace(page, actions=build_deadline_actions(scenario))
    return page


def _select_hop_count(settings: Settings, plan: RelayPlan, has_bit_rate: bool) -> int:
    """Return the hop count of the chain to draw: the user's selection, or else the plan's first solution."""
    preferences = [
        settings["hops"],
        plan.fixed.get_requested_hops(has_bit_rate),
        plan.optimized.get_requested_hops(has_bit_rate),
        plan.fixed.best_hops,
        plan.optimized.best_hops,
    ]
    hops = next((candidate for candidate in preferences if candidate), 1)
    return min(hops, len(plan.rows))


def format_roots_note(scenario: Scenario, plan: RelayPlan) -> str:
    """Return a note on the real-valued hop counts at which the latency equals the deadline."""
    scenario = remove_partner(scenario)
    # Every kind of delay is nonzero in a chain with one relay and a nonzero length.
    has_delays = compute_delays_s(scenario, hops=2, path_m=1.0, acquisition_s=plan.rows[0].acquisition_s) != 0
    equation = "transfer time = deadline"
    if scenario["relay.forwarding"] == "store" and not has_delays:
        equation = "the paper's N·D = T_th·R"
    subject = f"{format_fixed_setting(scenario)} {equation}, which ignores the Earth,"
    if not plan.real_roots:
        return f"{subject} has no real root from N = 1 to {len(plan.rows)}."
    return f"{subject} holds at N = {format_list((f'{root:.3f}' for root in plan.real_roots), 'and')}."


def _compute_arc(radius_m: float, angles_rad: Array) -> tuple[Array, Array]:
    """Return the x and y of points on a circle around the Earth's centre, at `angles_rad` from the y axis."""
    return radius_m * np.sin(angles_rad), radius_m * np.cos(angles_rad)


def _build_chain_chart(scenario: Scenario, row: RelayRow) -> Chart:
    orbit_m = scenario["relay.orbit_radius"]
    half_rad = float(
        relay_chain.compute_hop_half_angle(scenario.get_array("relay.distance"), np.asarray(orbit_m), np.asarray(1.0))
    )
    x, y = _compute_arc(orbit_m, np.linspace(-half_rad, half_rad, row.hops + 1))
    # Fine steps under the chain, and coarse ones round the rest of the globe.
    angles_rad = np.union1d(np.linspace(-np.pi, np.pi, 181), np.linspace(-2, 2, 81) * min(half_rad, np.pi / 2))
    grazing_m = EARTH_RADIUS_M + scenario["relay.grazing_height"]
    padding_m = _PADDING_FRACTION * x[-1]
    if row.blocked:
        description = "blocked by the Earth"
        hops = Series("Blocked hops", x, y, Marker.LINE_POINTS, color=1)
    else:
        description = f"δ = {u.LENGTH.format_value(row.hop_range_m)}, σ = {u.LENGTH.format_value(row.sigma_m, 3)}"
        hops = Series("Hops", x, y, Marker.LINE_POINTS, color=0)
    return Chart(
        "chain",
        f"{format_chain_name(row.hops)}: {description}",
        Axis("Along the chord", _KM, limits=(x[0] - padding_m, x[-1] + padding_m)),
        Axis("From the Earth's centre", _KM, limits=(min(y.min(), EARTH_RADIUS_M) - padding_m, orbit_m + padding_m)),
        [
            Series("Earth", *_compute_arc(EARTH_RADIUS_M, angles_rad), Marker.SHAPE, _EARTH_COLOR),
            Series("Grazing height", *_compute_arc(grazing_m, angles_rad), Marker.DASHED, _EARTH_COLOR),
            Series("Orbit", *_compute_arc(orbit_m, angles_rad), Marker.DOTTED, NEUTRAL),
            hops,
            build_point_series("Source and destination", x[[0, -1]], y[[0, -1]], Marker.OPERATING),
        ],
        equal_aspect=True,
    )


def _build_latency_chart(scenario: Scenario, plan: RelayPlan, log: bool) -> Chart:
    fixed = extract_fixed_chains(plan.rows)
    optimized = extract_optimized_chains(plan.rows)
    finite_s = [candidate.latency_s for candidate in (*fixed, *optimized) if math.isfinite(candidate.latency_s)]
    deadline_s = scenario["relay.deadline"]
    optimized_name = f"Best {scenario['relay.optimize']}"
    return Chart(
        "latency",
        "Transfer time vs. hops",
        Axis("Hops N", limits=(0.5, len(plan.rows) + 0.5), integer_ticks=True),
        Axis(
            "Transfer time",
            scenario.get_unit("relay.deadline"),
            log=log,
            limits=_compute_latency_limits(finite_s, deadline_s, log),
        ),
        series=[
            *_build_latency_series(
                scenario, fixed, plan.fixed, name=format_fixed_setting(scenario), mark=Marker.LINE_POINTS, color=0
            ),
            *_build_latency_series(
                scenario, optimized, plan.optimized, name=optimized_name, mark=Marker.DASHED_POINTS, color=1
            ),
        ],
        reference_lines=[
            ReferenceLine(f"Deadline, {scenario.format_value('relay.deadline')}", deadline_s, vertical=False)
        ],
        bands=_build_bands(scenario, plan.rows),
        notice="" if finite_s else "No chain delivers any data, so there is no transfer time to plot.",
    )


def _compute_latency_limits(
    latencies_s: Sequence[float], deadline_s: float, log: bool
) -> tuple[float | None, float | None]:
    """Return the lower and upper limits of the latency axis. None fits that limit to the data."""
    min_latency_s = min(latencies_s, default=math.inf)
    bottom_s = None
    if not log:
        bottom_s = 0.0
    elif latencies_s and min_latency_s > _DEADLINE_EXCLUSION_RATIO * deadline_s:
        bottom_s = min_latency_s / _LOWER_PADDING_RATIO
    top_s = max(min_latency_s, deadline_s) * (_LOG_AXIS_RATIO if log else _LINEAR_AXIS_RATIO)
    if any(latency_s > top_s for latency_s in latencies_s):
        return bottom_s, top_s
    return bottom_s, None


def _build_latency_series(
    scenario: Scenario, chains: Sequence[Chain], selection: RelayAnswer, *, name: str, mark: Marker, color: int
) -> list[Series]:
    """Return the curve of latency versus hops, and a marker on each chain that the summary names."""
    hops = np.array([candidate.hops for candidate in chains], float)
    latencies_s = np.array([candidate.latency_s for candidate in chains])
    series = [Series(name, hops, latencies_s, mark, color)]
    for highlight in _list_highlights(scenario, chains, selection):
        if highlight.hops:
            latency_s = latencies_s[highlight.hops - 1]
            series.append(
                build_point_series(
                    f"{name}: {highlight.legend}",
                    highlight.hops,
                    latency_s,
                    highlight.mark,
                    color,
                    style=highlight.legend,
                )
            )
    return series


def _list_highlights(scenario: Scenario, chains: Sequence[Chain], selection: RelayAnswer) -> list[_Highlight]:
    if not scenario.is_applicable("rx.bit_rate"):
        return [
            _Highlight("Fastest", Marker.OPTIMUM, selection.best_hops),
            _Highlight("Fewest that meet the deadline", Marker.OPERATING, selection.min_hops),
        ]
    if not selection.closing_hops:
        return [_Highlight("Fastest, short of the margin", Marker.EDGE, selection.best_hops)]
    min_hops = find_min_compliant_hops(chains, scenario["relay.deadline"])
    return [
        _Highlight("Fastest with the margin", Marker.OPTIMUM, selection.closing_hops),
        _Highlight("Fewest in time, with the margin", Marker.OPERATING, min_hops),
    ]


def _build_bands(scenario: Scenario, rows: Sequence[RelayRow]) -> list[Band]:
    """Return bands over the blocked chains and, at a fixed bit rate, over those whose margin is never met."""
    bands = []
    # The blocked chains are the first ones, since they have the longest hops.
    blocked = sum(row.blocked for row in rows)
    if blocked:
        bands.append(Band("Earth occultation", [(0.5, blocked + 0.5)]))
    if not scenario.is_applicable("rx.bit_rate"):
        return bands
    runs = groupby(rows, lambda row: not (row.blocked or row.closes or row.optimized_closes))
    low_margin_runs = [list(run) for has_low_margin, run in runs if has_low_margin]
    if low_margin_runs:
        intervals = [(run[0].hops - 0.5, run[-1].hops + 0.5) for run in low_margin_runs]
        bands.append(Band("Short of the margin", intervals, _LOW_MARGIN_COLOR))
    return bands


_HOPS = Number(
    key="hops",
    label="Hops drawn (0 for the answer)",
    default=0,
    bounds=(0, get_number_parameter("relay.max_hops").bounds[1]),
    is_integer=True,
    help="The chain to draw over the Earth. Clicking a row of the table chooses it too.",
)

RELAY = View(
    "relay",
    "Relay",
    _generate_pages,
    (_HOPS, build_log_y_option(True)),
    primary_groups=("relay",),
    section=NETWORK_SECTION,
    get_ignored_keys=get_unused_partner_keys,
    input_scope=InputScope.LOCAL_TERMINAL,
)
