"""The Relay tab's headline and metrics."""

from oisl_core.diagnostics.network import format_margin_with_mode
from oisl_core.scenario import units as u
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.relay.plan import Chain, RelayPlan, extract_fixed_chains, extract_optimized_chains
from oisl_core.text_formatting import format_count
from oisl_core.views.components.page import Metric, Status
from oisl_core.views.network.common import build_chain_metrics, format_mode_suffix, get_status
from oisl_core.views.network.relay_summary import (
    format_best_setting,
    format_chain_name,
    format_fixed_setting,
    round_margin_db,
)


def _is_compliant(scenario: Scenario, chain: Chain) -> bool:
    """Return whether `chain` meets the deadline and, at a bit rate, has the required margin."""
    has_margin = chain.closes or not scenario.is_applicable("rx.bit_rate")
    return has_margin and chain.latency_s <= scenario["relay.deadline"]


def build_relay_headline(scenario: Scenario, plan: RelayPlan) -> tuple[str, Status]:
    """Return the result of the chain as set in one line, and its status."""
    if all(row.blocked for row in plan.rows):
        return f"The Earth blocks every chain of up to {format_count(len(plan.rows), 'hop')}", Status.FAIL
    has_bit_rate = scenario.is_applicable("rx.bit_rate")
    prefix = format_fixed_setting(scenario)
    hops = plan.fixed.get_headline_hops(has_bit_rate)
    if hops is None:
        return f"{prefix}, no chain delivers the data", Status.FAIL
    chain = extract_fixed_chains(plan.rows)[hops - 1]
    margin = f"the {scenario.format_value('link.required_margin')} margin"
    if has_bit_rate and not chain.closes:
        return f"{prefix}, no chain delivers the data with {margin}", Status.FAIL
    is_compliant = _is_compliant(scenario, chain)
    subject = f"the chain of {format_chain_name(hops)}," if is_compliant else "no chain"
    goal = f"{scenario.format_value('relay.data_size')} within {scenario.format_value('relay.deadline')}"
    return f"{prefix}, {subject} delivers {goal}{f' with {margin}' if has_bit_rate else ''}", get_status(is_compliant)


def build_relay_metrics(scenario: Scenario, plan: RelayPlan) -> list[Metric]:
    """Return the summary bar's metrics, of the chain as set."""
    has_bit_rate = scenario.is_applicable("rx.bit_rate")
    hops = plan.fixed.get_headline_hops(has_bit_rate)
    if hops is None:
        return [Metric("hops", "Chain, as set", "None carries data", status=Status.FAIL)]
    row = plan.rows[hops - 1]
    if has_bit_rate and row.closes:
        criterion = "Fastest with margin"
    elif has_bit_rate:
        criterion = "Fastest, short of margin"
    elif plan.fixed.min_hops:
        criterion = "Fewest hops in time"
    else:
        criterion = "Fastest chain"
    return build_chain_metrics(scenario, f"{criterion}, as set", hops, row.latency_s, row.end_to_end_outage)


def build_relay_details(scenario: Scenario, plan: RelayPlan) -> list[Metric]:
    """Return the results that the summary bar omits: the margin or the fastest chain as set, and the optimum."""
    has_bit_rate = scenario.is_applicable("rx.bit_rate")
    fixed_chains = extract_fixed_chains(plan.rows)
    hops = plan.fixed.get_headline_hops(has_bit_rate)
    details = []
    if hops and has_bit_rate:
        chain = fixed_chains[hops - 1]
        hop_range = u.LENGTH.format_value(plan.rows[hops - 1].hop_range_m)
        caption = f"Hop margin at {hop_range}{format_mode_suffix(chain.mode)}"
        margin = format_margin_with_mode(round_margin_db(scenario, chain), mode=None)
        details.append(Metric("margin_db", caption, margin, status=get_status(chain.closes)))
    elif plan.fixed.best_hops and plan.fixed.best_hops != hops:
        fastest = fixed_chains[plan.fixed.best_hops - 1]
        details.append(_build_chain_metric(scenario, "fastest", "Fastest, as set", fastest))
    if optimized_hops := plan.optimized.get_headline_hops(has_bit_rate):
        chain = extract_optimized_chains(plan.rows)[optimized_hops - 1]
        name = scenario["relay.optimize"]
        remark = ", short of margin" if has_bit_rate and not chain.closes else ""
        details += [
            _build_chain_metric(scenario, "optimized", f"With the best {name}{remark}", chain),
            Metric("best_setting", f"Best {name}", format_best_setting(scenario, plan.rows[optimized_hops - 1])),
        ]
    return details


def _build_chain_metric(scenario: Scenario, key: str, caption: str, chain: Chain) -> Metric:
    value = f"{format_count(chain.hops, 'hop')}, {u.TIME.format_value(chain.latency_s, 3)}"
    return Metric(key, caption, value, status=get_status(_is_compliant(scenario, chain)))
