"""Diagnostics of a relay plan."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from oisl_core.diagnostic import Diagnostic
from oisl_core.messages import Message
from oisl_core.scenario import units as u
from oisl_core.scenario.units import Unit


def format_hop_counts(hop_counts: Sequence[int]) -> str:
    """Format the ascending `hop_counts`, as in 'N = 1, 4–20'."""
    spans = []
    for _, run in groupby(enumerate(hop_counts), lambda item: item[1] - item[0]):
        first, *rest = (hop_count for _, hop_count in run)
        spans.append(f"{first}–{rest[-1]}" if rest else str(first))
    return f"N = {', '.join(spans)}"


def format_chain_scope(fixed_hop_counts: Sequence[int], optimized_hop_counts: Sequence[int]) -> str:
    """Format the chains to which a link rule applies, as in 'for N = 1–3 as set and N = 1 optimized'."""
    if fixed_hop_counts == optimized_hop_counts:
        return f"for {format_hop_counts(fixed_hop_counts)}"
    groups = {"as set": fixed_hop_counts, "optimized": optimized_hop_counts}
    return "for " + " and ".join(f"{format_hop_counts(counts)} {name}" for name, counts in groups.items() if counts)


class ChainOutage(NamedTuple):
    """The outage of one hop in the chain of `hop_count` hops."""

    hop_count: int
    outage: float


class HopOutageAboveTarget(Diagnostic):
    """The hop outage of a selected chain exceeds `target`. A chain that is within the target is None."""

    code = "hop_outage_above_target"
    related_keys = ("link.outage_target",)
    fixed: ChainOutage | None
    optimized: ChainOutage | None
    target: float

    def describe(self) -> Message:
        outages = " ".join(
            f"{name}, N = {chain.hop_count} has a hop outage of {u.format_number(chain.outage, 3)}."
            for name, chain in (("As set", self.fixed), ("Optimized", self.optimized))
            if chain
        )
        return f"{outages} The transfer time includes that, but the target is {u.format_number(self.target, 3)}."


class HopLimitReached(Diagnostic):
    """The fastest chain has the maximum number of hops."""

    code = "hop_limit_reached"
    related_keys = ("relay.max_hops",)

    def describe(self) -> Message:
        return "The fastest chain is the longest in the table: one with more hops may be faster."


class SearchBoundReached(Diagnostic):
    """The search for the best frequency or divergence is limited by the parameter's `bound`."""

    code = "search_bound_reached"
    related_keys = ("relay.optimize",)
    bound: float
    unit: Unit

    def describe(self) -> Message:
        return f"The search stops at {self.unit.format_value(self.bound, 3)}, the bound of the parameter."


class SettingOutsideSearch(Diagnostic):
    """The design's own frequency or divergence is outside the search range, and is faster for `hop_counts`."""

    code = "setting_outside_search"
    related_keys = ("relay.optimize",)
    quantity_name: str
    hop_counts: Sequence[int]

    def describe(self) -> Message:
        return (
            f"The {self.quantity_name} as set lies outside the range that is searched, "
            f"and is faster for {format_hop_counts(self.hop_counts)}."
        )


class OptimumAcquiresSlowly(Diagnostic):
    """The setting of the maximum rate is slower than the design's own for `hop_counts`, because of acquisition."""

    code = "optimum_acquires_slowly"
    related_keys = ("relay.optimize",)
    quantity_name: str
    hop_counts: Sequence[int]

    def describe(self) -> Message:
        return (
            f"The best {self.quantity_name} has the maximum rate, but acquires more slowly: "
            f"as set is faster for {format_hop_counts(self.hop_counts)}."
        )
