"""The worst cases of a link budget among the hops of an envelope."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.envelope.results import KindEnvelope
from oisl_core.studies.network.hops import HopGeometry, evaluate_hops, find_hop_modes
from oisl_core.studies.progress import ignore_progress

# Rates that differ by less than this fraction are equal, and the margin decides between them.
_RATE_TIE = 1e-9


def find_worst_kind(kinds: Sequence[KindEnvelope]) -> KindEnvelope | None:
    """Return the kind with the lowest rate and then the minimum margin, of those that are ever up; or None."""
    available_kinds = [kind for kind in kinds if kind.slowest_margin_db is not None]
    if not available_kinds:
        return None
    rates_bps = np.array([kind.slowest_rate_bps for kind in available_kinds])
    margins_db = np.array([kind.slowest_margin_db for kind in available_kinds])
    return available_kinds[_find_worst_index(rates_bps, margins_db)]


def _find_worst_index(rates_bps: Array, margins_db: Array) -> int:
    """Return the index of the lowest rate. Of rates that tie, that of the minimum margin."""
    min_rate_indices = np.flatnonzero(rates_bps <= rates_bps.min() * (1 + _RATE_TIE))
    return int(min_rate_indices[margins_db[min_rate_indices].argmin()])


def add_worst_cases(scenario: Scenario, kind: KindEnvelope, hops: HopGeometry | None) -> KindEnvelope:
    """Return the kind's results, with the extremes of a link's budget over `hops`."""
    if hops is None:
        return kind
    ranges_m = np.asarray(hops.range_m)
    names = ["margin_db", "tracking_margin_db", "average_rate_bps", "peak_received_power_dbm"]
    results = evaluate_hops(scenario, hops, names, ignore_progress, rules=()).results
    margins = results["margin_db"]
    rates = results["average_rate_bps"]
    min_margin_index = int(margins.argmin())
    min_rate_index = _find_worst_index(rates, margins)
    min_margin_mode, slowest_mode = find_hop_modes(scenario, hops[[min_margin_index, min_rate_index]])
    if "tracking_margin_db" in results:
        min_tracking_index = int(results["tracking_margin_db"].argmin())
        kind = replace(
            kind,
            min_tracking_margin_db=float(results["tracking_margin_db"][min_tracking_index]),
            worst_tracking_range_m=float(ranges_m[min_tracking_index]),
            worst_tracking_speed_m_s=_get_speed_m_s(hops, min_tracking_index),
        )
    return replace(
        kind,
        min_margin_db=float(margins[min_margin_index]),
        worst_range_m=float(ranges_m[min_margin_index]),
        min_margin_mode=min_margin_mode,
        min_rate_bps=0.0 if kind.never_up_links else float(rates.min()),
        max_received_power_dbm=float(results["peak_received_power_dbm"].max()),
        slowest_rate_bps=float(rates.min()),
        slowest_margin_db=float(margins[min_rate_index]),
        slowest_range_m=float(ranges_m[min_rate_index]),
        slowest_mode=slowest_mode,
        worst_speed_m_s=_get_speed_m_s(hops, min_margin_index),
        slowest_speed_m_s=_get_speed_m_s(hops, min_rate_index),
    )


def _get_speed_m_s(hops: HopGeometry, index: int) -> float | None:
    speed_m_s = hops[index].transverse_speed_m_s
    return None if speed_m_s is None else float(speed_m_s)
