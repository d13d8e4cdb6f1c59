"""The paper's relay problem: how many evenly spaced hops deliver the data in time?"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from oisl_core.physics import relay_chain
from oisl_core.physics.constants import EARTH_RADIUS_M
from oisl_core.physics.numerics.arrays import Array, Mask, suppress_float_warnings
from oisl_core.scenario.partner import remove_partner
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_tracking_sensor
from oisl_core.studies.link.analysis import Links
from oisl_core.studies.link.modes import has_mode_transitions
from oisl_core.studies.network.directions import diagnose_unused_partner
from oisl_core.studies.network.hops import (
    IS_PIPELINED,
    build_hop_scenario,
    compute_chain_acquisition_s,
    compute_chain_hops,
    compute_delays_s,
)
from oisl_core.studies.network.relay.diagnosis import ChainSet, collect_relay_diagnostics
from oisl_core.studies.network.relay.fastest_setting import find_fastest_settings
from oisl_core.studies.network.relay.plan import (
    LATENCY_TIE,
    RelayPlan,
    extract_fixed_chains,
    extract_optimized_chains,
    select_relay_answer,
)
from oisl_core.studies.network.relay.results import RelayRow
from oisl_core.studies.network.relay.tuning import (
    build_tuned_links,
    estimate_settings,
    find_max_rate_settings,
    get_tuning_range,
)
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.studies.search import find_roots
from oisl_core.studies.terminal.margin import meets_margin
from oisl_core.studies.terminal.terminals import Terminals

# A tie in latency can draw a best setting this far in from the edge of its range.
_EDGE_TOLERANCE = 1e-4
_ROOT_GRID_POINTS = 200
# At a true root, the latency is within this fraction of the deadline.
_ROOT_TOLERANCE = 1e-6

# Gives each chain's best frequency or divergence, from the chains' numbers of hops and their hop lengths in metres.
_SettingSearch = Callable[[Array, Array], Array]


def build_relay_plan(scenario: Scenario, progress: Progress = ignore_progress) -> RelayPlan:
    """Return the hop table and its answers, as set and with each chain's best frequency or divergence.

    Every satellite carries the local terminal.
    """
    scenario.require_scalar("A relay plan")
    partner_diagnostics = diagnose_unused_partner(scenario)
    scenario = remove_partner(scenario)

    def find_best_settings(hops: Array, lengths_m: Array) -> Array:
        if scenario.is_applicable("rx.bit_rate"):
            return find_fastest_settings(scenario, hops, lengths_m, compute_chain_latency_s, progress)
        return find_max_rate_settings(scenario, lengths_m, progress)

    plan = _build_plan(scenario, find_best_settings, is_final=True)
    return replace(plan, diagnostics=[*partner_diagnostics, *plan.diagnostics])


def estimate_relay_plan(scenario: Scenario) -> RelayPlan:
    """Return a fast estimate, to show during the search. It has no roots or diagnostics.

    The chains as set are final, but the optimized ones are only near their best setting.
    """
    scenario = remove_partner(scenario)
    return _build_plan(scenario, lambda _, lengths_m: estimate_settings(scenario, lengths_m), is_final=False)


def _build_plan(scenario: Scenario, search: _SettingSearch, *, is_final: bool) -> RelayPlan:
    hops = np.arange(1.0, scenario["relay.max_hops"] + 1)
    links = Links(build_chain_hop_scenario(scenario, hops))
    settings = search(hops, links.scenario.get_array("link.range"))
    if scenario["relay.optimize"] == "divergence":
        _, max_divergence_rad = get_tuning_range(scenario)
        settings = links.terminals.tx.find_smaller_waist_divergence(settings, max_divergence_rad)
    tuned_links = build_tuned_links(links.scenario, settings)
    rows = _build_rows(scenario, hops, links, tuned_links, settings)

    tie = LATENCY_TIE if links.terminals.rx.has_bit_rate else 0.0
    fixed = select_relay_answer(extract_fixed_chains(rows), scenario["relay.deadline"], tie)
    optimized = select_relay_answer(extract_optimized_chains(rows), scenario["relay.deadline"], tie)
    if not is_final:
        return RelayPlan(rows, fixed, optimized, real_roots=(), diagnostics=[])
    diagnostics = collect_relay_diagnostics(scenario, rows, ChainSet(fixed, links), ChainSet(optimized, tuned_links))
    return RelayPlan(rows, fixed, optimized, real_roots=_find_real_roots(scenario), diagnostics=diagnostics)


def build_chain_hop_scenario(scenario: Scenario, hops: Array) -> Scenario:
    """Return one hop of each chain, as a link of its own."""
    range_m = relay_chain.compute_hop_range(
        scenario.get_array("relay.distance"), scenario.get_array("relay.orbit_radius"), hops
    )
    return build_hop_scenario(scenario, compute_chain_hops(scenario, range_m))


def is_blocked(scenario: Scenario, hops: Array) -> Mask:
    """Return, for each number of hops, whether that chain passes below the grazing height."""
    min_radius_m = relay_chain.compute_closest_approach(
        scenario.get_array("relay.distance"), scenario.get_array("relay.orbit_radius"), hops
    )
    return min_radius_m < EARTH_RADIUS_M + scenario["relay.grazing_height"]


@suppress_float_warnings
def compute_chain_latency_s(hop: Scenario, hops: Array, rate_bps: Array) -> Array:
    """Return each chain's latency in seconds: the paper's N·D/R, or D/R if pipelined, plus the delays.

    `hop` holds one hop of each chain, `hops` is N, and `rate_bps` is a hop's rate R.
    """
    transfers = 1 if IS_PIPELINED.select(hop) else hops
    delays_s = compute_delays_s(hop, hops, hops * hop.get_array("link.range"), compute_chain_acquisition_s(hop, hops))
    return transfers * hop["relay.data_size"] / rate_bps + delays_s


@dataclass(frozen=True, eq=False)
class _Performance:
    """The chains' performance at one setting each, with an element for each chain. The rate and outage are a hop's."""

    rate_bps: Array
    latency_s: Array
    acquisition_s: Array
    outage: Array
    closes: Mask
    modes: list[str | None]


def _compute_performance(scenario: Scenario, hops: Array, links: Links, blocked: Mask) -> _Performance:
    rate_bps = np.where(blocked, 0.0, links.average_rate_bps)
    return _Performance(
        rate_bps=rate_bps,
        latency_s=compute_chain_latency_s(links.scenario, hops, rate_bps),
        acquisition_s=compute_chain_acquisition_s(links.scenario, hops),
        outage=np.where(blocked, 1.0, links.outage),
        closes=~blocked & meets_margin(scenario, links.compliant_margin_db),
        modes=_get_mode_names(scenario, links),
    )


@suppress_float_warnings
def _build_rows(
    scenario: Scenario, hops: Array, links: Links, tuned_links: Links, settings: Array
) -> tuple[RelayRow, ...]:
    blocked = is_blocked(scenario, hops)
    fixed = _compute_performance(scenario, hops, links, blocked)
    best = _compute_performance(scenario, hops, tuned_links, blocked)
    has_best = tuned_links.average_rate_bps > 0
    best_frequency_hz = np.broadcast_to(tuned_links.scenario.get_array("tx.frequency"), hops.shape)
    at_edge = has_best & _is_at_edge(scenario, settings)
    # 1 − (1 − outage)^N. Adding 0 turns −0 into 0.
    end_to_end_outage = -np.expm1(hops * np.log1p(-fixed.outage)) + 0.0
    return tuple(
        RelayRow(
            hops=index + 1,
            relays=index,
            hop_range_m=float(links.scenario.get_array("link.range")[index]),
            sigma_m=float(links.sigma_m[index]),
            blocked=bool(blocked[index]),
            outage=float(fixed.outage[index]),
            end_to_end_outage=float(end_to_end_outage[index]),
            average_rate_bps=float(fixed.rate_bps[index]),
            latency_s=float(fixed.latency_s[index]),
            acquisition_s=float(fixed.acquisition_s[index]),
            margin_db=float(links.margin_db[index]),
            closes=bool(fixed.closes[index]),
            mode=fixed.modes[index],
            mode_rate_bps=None if links.mode_rate_bps is None else float(links.mode_rate_bps[index]),
            optimized_frequency_hz=float(best_frequency_hz[index]) if has_best[index] else None,
            optimized_divergence_rad=float(tuned_links.divergence_rad[index]) if has_best[index] else None,
            optimized_at_edge=bool(at_edge[index]),
            optimized_outage=float(best.outage[index]),
            optimized_rate_bps=float(best.rate_bps[index]),
            optimized_latency_s=float(best.latency_s[index]),
            optimized_acquisition_s=float(best.acquisition_s[index]),
            optimized_margin_db=float(tuned_links.margin_db[index]),
            optimized_closes=bool(best.closes[index]),
            optimized_mode=best.modes[index],
        )
        for index in range(hops.size)
    )


def _is_at_edge(scenario: Scenario, settings: Array) -> Mask:
    """Return whether each setting lies at an end of the range that is searched."""
    tolerance = _EDGE_TOLERANCE if scenario.is_applicable("rx.bit_rate") else 0.0
    low, high = get_tuning_range(scenario)
    return np.isclose(settings, low, rtol=tolerance, atol=0) | np.isclose(settings, high, rtol=tolerance, atol=0)


def _get_mode_names(scenario: Scenario, links: Links) -> list[str | None]:
    if not links.terminals.rate_control.has_modes:
        return [None] * links.shape[0]
    names = Terminals(scenario).mode_table.names
    return [names[mode] for mode in np.broadcast_to(links.terminals.mode_index, links.shape)]


def _find_real_roots(scenario: Scenario) -> tuple[float, ...]:
    """Return the real hop counts at which the latency as set equals the deadline, ignoring Earth occultation."""

    def compute_slack(hops: Array) -> Array:
        hop = build_chain_hop_scenario(scenario, hops)
        return scenario["relay.deadline"] / compute_chain_latency_s(hop, hops, Links(hop).average_rate_bps) - 1

    roots = find_roots(compute_slack, np.geomspace(1, scenario["relay.max_hops"], _ROOT_GRID_POINTS))
    if roots.size and (has_mode_transitions(scenario) or uses_tracking_sensor(scenario)):
        # Where the mode changes or lock is lost, the latency jumps past the deadline without meeting it.
        roots = roots[np.abs(compute_slack(roots)) < _ROOT_TOLERANCE]
    return tuple(roots.tolist())
