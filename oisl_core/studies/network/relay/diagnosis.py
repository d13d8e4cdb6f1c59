"""The diagnostics of a relay plan, each with the chains that it concerns."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.relay import (
    ChainOutage,
    HopLimitReached,
    HopOutageAboveTarget,
    OptimumAcquiresSlowly,
    SearchBoundReached,
    SettingOutsideSearch,
    format_chain_scope,
)
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Links
from oisl_core.studies.network.hops import HOP_RULES
from oisl_core.studies.network.relay.plan import SIMILAR_LATENCY_RATIO, RelayAnswer
from oisl_core.studies.network.relay.results import RelayRow
from oisl_core.studies.network.relay.tuning import TUNINGS, get_tuning_range

# A best setting within this fraction of a bound was limited by that bound.
_BOUND_TOLERANCE = 1e-3


class ChainSet(NamedTuple):
    """The chains as set, or at their best settings: the answer among them, and one hop of each."""

    answer: RelayAnswer
    links: Links


def collect_relay_diagnostics(
    scenario: Scenario, rows: Sequence[RelayRow], fixed: ChainSet, optimized: ChainSet
) -> list[Diagnostic]:
    """Return every diagnostic on the chains as set (`fixed`), on the optimized chains, and on the search for them."""
    diagnostics = [
        *_diagnose_outage(scenario, fixed, optimized),
        *_diagnose_links(rows, fixed.links, optimized.links),
        *_diagnose_hop_limit(scenario, len(rows), [fixed.answer, optimized.answer]),
        *_diagnose_bound(scenario, rows),
        *_diagnose_slower_optimum(scenario, rows),
    ]
    return list(dict.fromkeys(diagnostics))


def _diagnose_outage(scenario: Scenario, fixed: ChainSet, optimized: ChainSet) -> Iterator[Diagnostic]:
    """Yield a diagnostic if a selected chain's hop outage exceeds the target."""
    target = scenario["link.outage_target"]

    def find_excess_outage(chain_set: ChainSet) -> ChainOutage | None:
        hops = chain_set.answer.min_hops
        if scenario.is_applicable("rx.bit_rate"):
            hops = chain_set.answer.get_headline_hops(has_bit_rate=True)
        if hops is None:
            return None
        outage = float(chain_set.links.outage[hops - 1])
        return ChainOutage(hops, outage) if outage > target else None

    fixed_outage, optimized_outage = find_excess_outage(fixed), find_excess_outage(optimized)
    if fixed_outage or optimized_outage:
        yield HopOutageAboveTarget(fixed=fixed_outage, optimized=optimized_outage, target=target)


def _diagnose_links(rows: Sequence[RelayRow], links: Links, tuned_links: Links) -> Iterator[Diagnostic]:
    """Yield each of a link's diagnostics that applies to a chain that is not blocked."""
    is_clear = np.array([not row.blocked for row in rows])
    for rule in HOP_RULES:
        fixed = _list_hop_counts(is_clear & rule.applies(links))
        optimized = _list_hop_counts(is_clear & rule.applies(tuned_links))
        if fixed or optimized:
            scope = format_chain_scope(fixed, optimized)
            yield rule.summarize(scope, fixed_hop_counts=fixed, optimized_hop_counts=optimized)


def _diagnose_hop_limit(scenario: Scenario, max_hops: int, answers: Sequence[RelayAnswer]) -> Iterator[Diagnostic]:
    has_bit_rate = scenario.is_applicable("rx.bit_rate")
    fastest = [answer.get_fastest_usable_hops(has_bit_rate) or answer.best_hops for answer in answers]
    if max_hops > 1 and max_hops in fastest:
        yield HopLimitReached()


def _diagnose_bound(scenario: Scenario, rows: Sequence[RelayRow]) -> Iterator[Diagnostic]:
    """Yield a diagnostic where the parameter's bounds, and not the requested range, limited the search."""
    tuning = TUNINGS.select(scenario)
    low, high = get_tuning_range(scenario)
    best_settings = [getattr(row, tuning.result) or 0.0 for row in rows]
    for requested_limit, searched_limit in zip(tuning.get_requested_range(scenario), (low, high), strict=True):
        is_reached = low == high or any(
            math.isclose(setting, searched_limit, rel_tol=_BOUND_TOLERANCE) for setting in best_settings
        )
        if requested_limit != searched_limit and is_reached:
            yield SearchBoundReached(bound=searched_limit, unit=scenario.get_unit(tuning.key))


def _diagnose_slower_optimum(scenario: Scenario, rows: Sequence[RelayRow]) -> Iterator[Diagnostic]:
    """Yield the reason why a chain at its best setting is slower than the chain as set."""
    has_bit_rate = scenario.is_applicable("rx.bit_rate")
    # A design that lacks its margin may well be faster than one that has it.
    slower = _list_hop_counts(
        row.optimized_latency_s > SIMILAR_LATENCY_RATIO * row.latency_s and (row.closes or not has_bit_rate)
        for row in rows
    )
    if not slower:
        return
    quantity_name = scenario["relay.optimize"]
    low, high = get_tuning_range(scenario)
    if not low <= TUNINGS.select(scenario).get_design_setting(scenario) <= high:
        yield SettingOutsideSearch(quantity_name=quantity_name, hop_counts=slower)
    elif not has_bit_rate:
        yield OptimumAcquiresSlowly(quantity_name=quantity_name, hop_counts=slower)


def _list_hop_counts(flags: Iterable[bool]) -> list[int]:
    """Return the hop count of each flagged chain. `flags` starts with the one-hop chain."""
    return [hop_count for hop_count, is_flagged in enumerate(flags, 1) if is_flagged]
