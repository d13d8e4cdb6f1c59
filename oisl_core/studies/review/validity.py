"""The conditions under which a computed result cannot meet a requirement, whatever its value."""

import numpy as np

from oisl_core.diagnostics.review import UnresolvedMargin
from oisl_core.physics.numerics.arrays import Mask
from oisl_core.scenario.partner import resolve_one_way
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.modes import has_mode_transitions
from oisl_core.studies.link.sweep import SAMPLED_RESULTS
from oisl_core.studies.pointing.jitter import get_min_resolvable_outage
from oisl_core.studies.review import subjects
from oisl_core.studies.terminal.receiver import Receiver
from oisl_core.studies.trade.goals import FADE_RESULTS

# Above this outage a link never closes.
MAX_CLOSING_OUTAGE = 1 - 1e-9

# The results that are computed from the gain's quantile at `link.outage_target`.
_QUANTILE_RESULTS = {
    *("margin_db", "two_way_margin_db", "start_of_life_margin_db", "pointing_penalty_db", "required_power_dbm"),
    *("three_sigma_margin_db", "two_way_three_sigma_margin_db", "rss_margin_db"),
    *("favourable_margin_db", "adverse_margin_db", "adverse_outage", *SAMPLED_RESULTS),
    *("envelope.min_margin", "envelope.slowest_margin", "envelope.worst_range"),
}
# The results that depend on the mode. With an adaptive rate, the margin selects it.
_MODE_RESULTS = {
    *("outage", "average_rate_bps", "two_way_rate_bps", "mode_rate_bps", "average_ber", *FADE_RESULTS),
    *("sensitivity_dbm", "photons_per_bit", "threshold_gain", "max_offset_m", "mean_gain"),
    *("envelope.min_rate", "envelope.max_rate", "envelope.slowest_rate", "envelope.slowest_range"),
    *(subject.name for subject in subjects.PAIR_SUBJECTS),
}


def _depends_on_margin(scenario: Scenario, result: str) -> bool:
    if result in (subjects.ROUTE_LATENCY.name, subjects.CAPACITY.name, subjects.CARRIED.name):
        # With a bit rate, a network uses only the hops that have the required margin.
        return Receiver(scenario).has_bit_rate
    return result in _QUANTILE_RESULTS or (result in _MODE_RESULTS and has_mode_transitions(scenario))


def is_unresolved(design: Scenario, result: str) -> Mask:
    """Return where `result` depends on a margin at an outage target below 1/length of the sender's jitter record."""
    scenario = resolve_one_way(design)
    min_outage = get_min_resolvable_outage(scenario)
    if not min_outage or not _depends_on_margin(scenario, result):
        return np.asarray(False)
    return np.asarray(scenario.get_array("link.outage_target") < min_outage)


def diagnose_unresolved(design: Scenario) -> UnresolvedMargin:
    """Return the reason why a result for which `is_unresolved` holds cannot be evaluated."""
    scenario = resolve_one_way(design)
    sample_count = round(1 / get_min_resolvable_outage(scenario))
    return UnresolvedMargin(sample_count=sample_count, outage_target=scenario["link.outage_target"])
