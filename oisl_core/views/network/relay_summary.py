"""The summary text of a relay plan, with the reason for a missed deadline."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from oisl_core.scenario import units as u
from oisl_core.scenario.partner import remove_partner
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.hops import IS_PIPELINED, compute_delays_s
from oisl_core.studies.network.relay.plan import (
    SIMILAR_LATENCY_RATIO,
    Chain,
    RelayAnswer,
    RelayPlan,
    extract_fixed_chains,
    extract_optimized_chains,
    find_min_compliant_hops,
)
from oisl_core.studies.network.relay.results import RelayRow
from oisl_core.studies.network.relay.tuning import TUNINGS
from oisl_core.studies.terminal.terminals import Terminals
from oisl_core.text_formatting import format_count, format_list
from oisl_core.views.link.beam_advice import format_beam_advice

_LOW_POWER_HINT = "It needs more power, less jitter or more hops."
_ACQUISITION_HINT = "The Acquisition tab says why."

# Formats the latency of the chain with a given number of hops.
_LatencyFormatter = Callable[[int], str]


def format_fixed_setting(scenario: Scenario) -> str:
    """Return the opening of a message on the chain that is not optimized: 'At 200 THz'."""
    if scenario["relay.optimize"] == "frequency":
        return f"At {scenario.format_value('tx.frequency')}"
    divergence_rad = float(Terminals(scenario).tx.divergence_rad)
    return f"At θ = {scenario.get_unit('tx.divergence').format_value(divergence_rad, 3)}"


def format_chain_name(hops: int) -> str:
    """Format a chain's name for a message: '2 hops, 1 relay'."""
    relays = format_count(hops - 1, "relay") if hops > 1 else "no relay"
    return f"{format_count(hops, 'hop')}, {relays}"


def format_plan_summary(design: Scenario, plan: RelayPlan) -> str:
    """Return the plan's answer: a line as set, a line optimized and, if both miss the deadline, a line on why."""
    scenario = remove_partner(design)
    rows, fixed, optimized = plan.rows, plan.fixed, plan.optimized
    if all(row.blocked for row in rows):
        return _format_no_chain(scenario, max_hops=len(rows))

    def format_fixed_latency(hops: int) -> str:
        return u.TIME.format_value(rows[hops - 1].latency_s, 3)

    def format_optimized_latency(hops: int) -> str:
        row = rows[hops - 1]
        return f"{u.TIME.format_value(row.optimized_latency_s, 3)} (at {format_best_setting(scenario, row)})"

    fixed_text = _format_result(scenario, rows, extract_fixed_chains(rows), fixed, format_fixed_latency)
    optimized_text = _format_result(scenario, rows, extract_optimized_chains(rows), optimized, format_optimized_latency)
    lines = [
        " ".join(
            [
                f"{format_fixed_setting(scenario)}, {fixed_text}",
                *_format_shorter_alternative(scenario, extract_fixed_chains(rows), fixed),
            ]
        ),
        f"With the best {scenario['relay.optimize']}, {optimized_text}",
        *_format_lateness(scenario, rows, fixed, optimized),
    ]
    return "\n".join(lines)


def format_best_setting(scenario: Scenario, row: RelayRow) -> str:
    """Format the optimal frequency or divergence of `row`, and say if it is at a limit of the search."""
    setting = getattr(row, TUNINGS.select(scenario).result)
    if scenario["relay.optimize"] == "frequency":
        text, range_name = scenario.get_unit("tx.frequency").format_value(setting, 3), "band"
    else:
        text, range_name = format_beam_advice(scenario, setting), "range"
    return f"{text}, the edge of the {range_name}" if row.optimized_at_edge else text


def _format_no_chain(scenario: Scenario, max_hops: int) -> str:
    if scenario["relay.altitude"] <= scenario["relay.grazing_height"]:
        return "No chain exists: the orbit is not above the grazing height. Raise the orbit."
    return (
        f"No chain exists: the Earth blocks every one of up to {format_count(max_hops, 'hop')}. "
        "Allow more hops, or raise the orbit."
    )


def _format_result(
    scenario: Scenario,
    rows: Sequence[RelayRow],
    chains: Sequence[Chain],
    answer: RelayAnswer,
    format_latency: _LatencyFormatter,
) -> str:
    """Return the answer among these chains, to follow an opening such as 'At 200 THz, '."""
    if answer.best_hops is None:
        unblocked = [chain for chain, row in zip(chains, rows, strict=True) if not row.blocked]
        if all(math.isinf(chain.acquisition_s) for chain in unblocked):
            return f"no chain ever acquires. {_ACQUISITION_HINT}"
        return f"no chain carries data. {_LOW_POWER_HINT}"
    if not scenario.is_applicable("rx.bit_rate"):
        return _format_deadline_result(scenario, answer.min_hops, answer.best_hops, format_latency)
    fastest = chains[answer.best_hops - 1]
    if answer.closing_hops is None:
        return _format_no_margin_result(scenario, chains, fastest, format_latency)
    return _format_margin_result(scenario, chains, chains[answer.closing_hops - 1], fastest, format_latency)


def _format_deadline_result(
    scenario: Scenario, fewest: int | None, fastest: int, format_latency: _LatencyFormatter
) -> str:
    """Return the paper's answer: the fewest hops that meet the deadline."""
    deadline = scenario.format_value("relay.deadline")
    if fewest is None:
        closest = f"{format_chain_name(fastest)}, in {format_latency(fastest)}"
        return f"no chain meets the {deadline} deadline. The closest is {closest}."
    verb = "meets" if fewest == 1 else "meet"
    text = f"{format_chain_name(fewest)}, {verb} the {deadline} deadline in {format_latency(fewest)}"
    if fastest == fewest:
        return f"{text}."
    return f"{text}; {fastest} hops are fastest, in {format_latency(fastest)}."


def _format_no_margin_result(
    scenario: Scenario, chains: Sequence[Chain], fastest: Chain, format_latency: _LatencyFormatter
) -> str:
    """Return the answer at a bit rate when no chain with the required margin delivers the data."""
    margin = f"the {scenario.format_value('link.required_margin')} margin"
    without_margin = (
        f"The fastest without it is {format_chain_name(fastest.hops)}, in {format_latency(fastest.hops)}, "
        f"with {_format_shortfall(scenario, fastest)}."
    )
    if any(chain.closes for chain in chains):
        return f"no chain with {margin} ever acquires. {without_margin} {_ACQUISITION_HINT}"
    return f"no chain has {margin}. {without_margin} {_LOW_POWER_HINT}"


def _format_margin_result(
    scenario: Scenario, chains: Sequence[Chain], selected: Chain, fastest: Chain, format_latency: _LatencyFormatter
) -> str:
    """Format the result at a bit rate. `selected` is the fastest chain with the margin; `fastest` is that of all."""
    margin = f"the {scenario.format_value('link.required_margin')} margin"
    deadline_s = scenario["relay.deadline"]
    verb = "meets" if selected.latency_s <= deadline_s else "misses"
    text = (
        f"the fastest chain with {margin} is {format_chain_name(selected.hops)}, in {format_latency(selected.hops)}. "
        f"It has {_format_margin(scenario, selected)}, "
        f"and {verb} the {scenario.format_value('relay.deadline')} deadline."
    )
    fewest = find_min_compliant_hops(chains, deadline_s)
    if fewest and fewest < selected.hops:
        shortest = f"{format_chain_name(fewest)}, in {format_latency(fewest)}"
        text += f" The shortest that is in time with the margin is {shortest}."
    if not fastest.closes:
        text += (
            f" {format_count(fastest.hops, 'hop')} would take {u.TIME.format_value(fastest.latency_s, 3)}, "
            f"but with {_format_shortfall(scenario, fastest)}."
        )
    return text


def _format_shortfall(scenario: Scenario, chain: Chain) -> str:
    return f"a margin of {_format_margin(scenario, chain)} and a hop outage of {u.format_number(chain.outage, 2)}"


def round_margin_db(scenario: Scenario, chain: Chain) -> float:
    """Return the margin of `chain` to 0.1 dB. A short margin is never rounded up to the required one."""
    rounded_db = round(chain.margin_db, 1)
    if not chain.closes and rounded_db >= scenario["link.required_margin"]:
        return rounded_db - 0.1
    return rounded_db


def _format_margin(scenario: Scenario, chain: Chain) -> str:
    """Format as '3.2 dB' or '3.2 dB in mode PPM-16'."""
    margin = f"{round_margin_db(scenario, chain):z.1f} dB".replace("-", "−").replace("inf", "∞")
    return f"{margin} in mode {chain.mode}" if chain.mode else margin


def _filter_usable(scenario: Scenario, chains: Sequence[Chain]) -> list[Chain]:
    """Return the `chains` that have the required margin or, for the paper's receiver, all of them."""
    needs_margin = scenario.is_applicable("rx.bit_rate")
    return [chain for chain in chains if chain.closes or not needs_margin]


def _format_shorter_alternative(scenario: Scenario, chains: Sequence[Chain], answer: RelayAnswer) -> list[str]:
    """Return a message on a shorter chain that is almost as fast as the fastest, unless it is already named."""
    has_bit_rate = scenario.is_applicable("rx.bit_rate")
    fastest = answer.get_fastest_usable_hops(has_bit_rate)
    if fastest is None:
        return []
    limit_s = SIMILAR_LATENCY_RATIO * chains[fastest - 1].latency_s
    shortest = next(chain.hops for chain in _filter_usable(scenario, chains) if chain.latency_s <= limit_s)
    is_named = has_bit_rate and shortest == find_min_compliant_hops(chains, scenario["relay.deadline"])
    if shortest == fastest or is_named:
        return []
    return [f"With {format_chain_name(shortest)}, it is within 0.1% of the fastest."]


def _format_lateness(
    scenario: Scenario, rows: Sequence[RelayRow], fixed: RelayAnswer, optimized: RelayAnswer
) -> list[str]:
    """Return why the faster answer misses the deadline; empty if it does not, or if no chain has its margin."""

    def compute_chain_delays_s(chain: Chain) -> float:
        path_m = chain.hops * rows[chain.hops - 1].hop_range_m
        return float(compute_delays_s(scenario, chain.hops, path_m, chain.acquisition_s))

    fastest_chains = []
    pipelined_latencies_s = []
    for chains, answer in ((extract_optimized_chains(rows), optimized), (extract_fixed_chains(rows), fixed)):
        hops = answer.get_fastest_usable_hops(scenario.is_applicable("rx.bit_rate"))
        if hops:
            fastest_chains.append(chains[hops - 1])
        for chain in _filter_usable(scenario, chains):
            if chain.rate_bps > 0:
                pipelined_latencies_s.append(
                    scenario["relay.data_size"] / chain.rate_bps + compute_chain_delays_s(chain)
                )
    best = min(fastest_chains, key=lambda chain: chain.latency_s, default=None)
    if best is None or best.latency_s <= scenario["relay.deadline"]:
        return []
    return [
        format_deadline_miss(
            scenario, best.latency_s, compute_chain_delays_s(best), min(pipelined_latencies_s), best.hops
        )
    ]


def format_deadline_miss(scenario: Scenario, latency_s: float, delays_s: float, pipelined_s: float, hops: int) -> str:
    """Return the reason why the fastest chain or route misses the deadline, and the corrective actions.

    `delays_s` is the part of its latency that is no transfer. `pipelined_s` is the latency with pipelining.
    """
    if math.isinf(delays_s):
        return f"A hop never acquires. {_ACQUISITION_HINT}"
    deadline_s = scenario["relay.deadline"]
    deadline_action = f"a deadline of {u.TIME.format_value(_round_significant(latency_s, math.ceil), 3)}"
    if delays_s >= deadline_s:
        delays_text = u.TIME.format_value(delays_s, 3)
        return f"Acquisition, processing and propagation alone take {delays_text}: it needs {deadline_action}."

    data_bits = scenario["relay.data_size"]
    time_to_send_s = deadline_s - delays_s
    max_data_bits = _round_significant(data_bits * time_to_send_s / (latency_s - delays_s), math.floor)
    actions = [deadline_action, f"at most {u.DATA.format_value(max_data_bits, 3)} of data"]
    terminals = Terminals(scenario)
    max_rate_bps = float(
        np.max(terminals.mode_table.rates_bps if terminals.rate_control.has_modes else terminals.rx.data_rate_bps)
    )
    if terminals.rx.has_bit_rate and data_bits / max_rate_bps + delays_s > deadline_s:
        limit = (
            f"At {u.DATA_RATE.format_value(max_rate_bps, 3)} the data alone takes "
            f"{u.TIME.format_value(data_bits / max_rate_bps, 3)}"
        )
        transfers = 1 if IS_PIPELINED.select(scenario) else hops
        required_bps = _round_significant(transfers * data_bits / time_to_send_s, math.ceil)
        actions.append(f"a terminal of at least {u.DATA_RATE.format_value(required_bps, 3)}")
    elif pipelined_s <= deadline_s:
        limit = "Each relay waits for all the data before it sends any"
        actions.insert(0, "pipelined forwarding")
    else:
        limit = "The hops are too slow at their received power"
        actions += ["more power", "less jitter"]
    return f"{limit}: it needs {format_list(actions)}."


def _round_significant(value: float, round_function: Callable[[float], int]) -> float:
    """Round `value` to three significant digits with `round_function`, which is math.floor or math.ceil."""
    step = 10.0 ** (math.floor(math.log10(max(value, 1e-300))) - 2)
    return round_function(round(value / step, 6)) * step
