"""The diagnostics of a pair's contact windows. None depends on the time step."""

import math
from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.network import AcquisitionLoss, EphemerisGaps, LowAvailabilityInView, SatelliteDecayed
from oisl_core.orbits.visibility import Cause
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_point_ahead
from oisl_core.studies.link.analysis import Links
from oisl_core.studies.link.rules.partner import PARTNER_RULES
from oisl_core.studies.network.conjunctions import ConjunctionMonitor
from oisl_core.studies.network.constellation import Constellation
from oisl_core.studies.network.directions import LinkDirection
from oisl_core.studies.network.hops import (
    HOP_RULES,
    HopGeometry,
    build_hop_scenario,
    diagnose_jitter_growth,
    evaluate_hops,
)
from oisl_core.studies.network.results import PairTotals, Window
from oisl_core.studies.network.satellite_pair.timeline import (
    Period,
    compute_covered_s,
    compute_range_quantiles_m,
    select_even_times_s,
)
from oisl_core.studies.network.satellite_pair.windows import HopFunction
from oisl_core.studies.progress import Progress
from oisl_core.studies.terminal.scan import build_scan
from oisl_core.studies.terminal.terminals import Terminals

_RANGE_RULES = [rule for rule in HOP_RULES if rule not in PARTNER_RULES]
# This resolves the whole percentages that a diagnostic states.
_QUANTILE_COUNT = 300


def diagnose_orbits(constellation: Constellation, periods: list[Period]) -> list[Diagnostic]:
    """Return diagnostics of a conjunction, a decay and gaps in an ephemeris. `periods` cover the whole duration."""
    seconds = np.concatenate([period.seconds for period in periods])
    ranges_m = np.concatenate([period.ranges_m for period in periods])
    monitor = ConjunctionMonitor(constellation, np.array([constellation.satellite_ends]))
    monitor.add_samples(np.zeros(seconds.size, np.intp), seconds, ranges_m)
    diagnostics = monitor.collect_diagnostics()
    decay_s = next((float(period.seconds[0]) for period in periods if period.cause == Cause.DECAY), None)
    if decay_s is not None:
        diagnostics.append(SatelliteDecayed(time=constellation.time + timedelta(seconds=decay_s)))
    if any(period.cause == Cause.NO_EPHEMERIS for period in periods[:-1]):
        diagnostics.append(EphemerisGaps(covered_s=compute_covered_s(periods), duration_s=float(seconds[-1])))
    return diagnostics


def diagnose_link_in_view(
    direction: LinkDirection, periods: list[Period], compute_hops: HopFunction, progress: Progress
) -> list[Diagnostic]:
    """Return the link's diagnostics in the windows `periods`, each with the fraction of the time it applies."""
    if not periods:
        return []
    ranges_m = compute_range_quantiles_m(periods, _QUANTILE_COUNT)
    hops = HopGeometry(ranges_m)
    if uses_point_ahead(direction.design):
        hops = compute_hops(select_even_times_s(periods, _QUANTILE_COUNT))
        hops = hops[np.argsort(hops.range_m)]
        ranges_m = np.asarray(hops.range_m)
    sweep = evaluate_hops(direction.design, hops, (), progress, _RANGE_RULES)
    sigma_m = Links(build_hop_scenario(direction.scenario, hops[-1:])).sigma_m
    return [
        *diagnose_jitter_growth(direction.scenario, float(ranges_m[-1]), float(sigma_m[0])),
        *sweep.summarize_fractions("for {} of the time in view"),
    ]


def diagnose_contacts(scenario: Scenario, totals: PairTotals, closed_s: float, duration_s: float) -> list[Diagnostic]:
    """Return diagnostics of a link that is in view but down, and of windows that acquisition uses up.

    `closed_s` is the time in view less outages, with no time taken off for acquisition.
    """
    # An unstable loop is down at any range, and has a diagnostic of its own.
    if not duration_s or Terminals(scenario).pointing.is_unstable.any():
        return []
    diagnostics: list[Diagnostic] = []
    closed_fraction = closed_s / duration_s
    if closed_fraction < totals.visible_share / 2:
        diagnostics.append(
            LowAvailabilityInView(visible_fraction=totals.visible_share, closed_fraction=closed_fraction)
        )
    sensitivity_w = scenario["acquisition.sensitivity"]
    is_assumed = sensitivity_w == get_number_parameter("acquisition.sensitivity").default
    loss = AcquisitionLoss(
        data_bits=totals.data_bits,
        usable_data_bits=totals.usable_data_bits,
        window_count=len(totals.windows),
        undetected_count=_count_undetected_windows(scenario, totals.windows),
        short_count=sum(window.stop_s - window.start_s < window.acquisition_s < math.inf for window in totals.windows),
        assumed_sensitivity_w=sensitivity_w if is_assumed else None,
        sensitivity_unit=scenario.get_unit("acquisition.sensitivity"),
    )
    if loss.undetected_count or loss.is_mostly_lost:
        diagnostics.append(loss)
    return diagnostics


def _count_undetected_windows(scenario: Scenario, windows: Sequence[Window]) -> int:
    """Count the windows in which this direction's scan can never acquire."""
    ranges_m = np.array([window.least_range_m for window in windows if math.isinf(window.acquisition_s)])
    if not ranges_m.size:
        return 0
    return int(np.isinf(build_scan(build_hop_scenario(scenario, HopGeometry(ranges_m))).mean_time_s).sum())
