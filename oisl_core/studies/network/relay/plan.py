"""A relay plan: a row for each chain, and the chains that are selected."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from oisl_core.diagnostic import Diagnostic
from oisl_core.studies.network.relay.results import RelayRow

# At a bit rate, settings or chains whose latencies differ by less than this fraction are equally fast.
LATENCY_TIE = 1e-9
# Latencies within this ratio, 0.1%, are reported as equal.
SIMILAR_LATENCY_RATIO = 1.001


@dataclass(frozen=True)
class Chain:
    """One half of a RelayRow: the chain as set, or the chain at its best setting. The rate and outage are a hop's."""

    hops: int
    rate_bps: float
    latency_s: float
    acquisition_s: float
    outage: float
    margin_db: float
    mode: str | None
    closes: bool


def extract_fixed_chains(rows: Sequence[RelayRow]) -> list[Chain]:
    """Return each row's chain with the terminals as set."""
    return [
        Chain(
            hops=row.hops,
            rate_bps=row.average_rate_bps,
            latency_s=row.latency_s,
            acquisition_s=row.acquisition_s,
            outage=row.outage,
            margin_db=row.margin_db,
            mode=row.mode,
            closes=row.closes,
        )
        for row in rows
    ]


def extract_optimized_chains(rows: Sequence[RelayRow]) -> list[Chain]:
    """Return each row's chain at its best setting."""
    return [
        Chain(
            hops=row.hops,
            rate_bps=row.optimized_rate_bps,
            latency_s=row.optimized_latency_s,
            acquisition_s=row.optimized_acquisition_s,
            outage=row.optimized_outage,
            margin_db=row.optimized_margin_db,
            mode=row.optimized_mode,
            closes=row.optimized_closes,
        )
        for row in rows
    ]


@dataclass(frozen=True)
class RelayAnswer:
    """Numbers of hops, each None if there is no such chain.

    `min_hops` are the fewest that meet the deadline and `best_hops` the fastest, whatever their margin.
    `closing_hops` are the fastest that have the required margin.
    """

    min_hops: int | None
    best_hops: int | None
    closing_hops: int | None = None

    def get_requested_hops(self, has_bit_rate: bool) -> int | None:
        """Return `closing_hops` for a receiver with a bit rate, and `min_hops` for the paper's receiver."""
        return self.closing_hops if has_bit_rate else self.min_hops

    def get_fastest_usable_hops(self, has_bit_rate: bool) -> int | None:
        """Return the fastest chain. At a bit rate it must have the required margin; the paper asks for no margin."""
        return self.closing_hops if has_bit_rate else self.best_hops

    def get_headline_hops(self, has_bit_rate: bool) -> int | None:
        """Return the chain that is shown first: the one that is requested or, failing that, the fastest."""
        return self.get_requested_hops(has_bit_rate) or self.best_hops


def select_relay_answer(chains: Sequence[Chain], deadline_s: float, tolerance: float) -> RelayAnswer:
    """Select among `chains`, in order of hops. Latencies within the relative `tolerance` favour fewer hops."""
    timely_hops = [chain.hops for chain in chains if chain.latency_s <= deadline_s]
    return RelayAnswer(
        min_hops=min(timely_hops, default=None),
        best_hops=_find_fastest_hops(chains, tolerance),
        closing_hops=_find_fastest_hops([chain for chain in chains if chain.closes], tolerance),
    )


def _find_fastest_hops(chains: Sequence[Chain], tolerance: float) -> int | None:
    min_latency_s = min((chain.latency_s for chain in chains), default=math.inf)
    if math.isinf(min_latency_s):
        return None
    return next(chain.hops for chain in chains if chain.latency_s <= min_latency_s * (1 + tolerance))


def find_min_compliant_hops(chains: Sequence[Chain], deadline_s: float) -> int | None:
    """Return the fewest hops that have the required margin and meet the deadline."""
    return next((chain.hops for chain in chains if chain.closes and chain.latency_s <= deadline_s), None)


@dataclass(frozen=True)
class RelayPlan:
    """A row for each number of hops, with the answer as set (`fixed`) and at the best settings (`optimized`).

    `real_roots` are the real N from 1 to relay.max_hops at which the latency equals the deadline.
    """

    rows: tuple[RelayRow, ...]
    fixed: RelayAnswer
    optimized: RelayAnswer
    real_roots: tuple[float, ...]
    diagnostics: list[Diagnostic]
