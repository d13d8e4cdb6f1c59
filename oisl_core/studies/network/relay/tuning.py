"""The tuned quantity of each hop, its range, and the best setting for the paper's receiver."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from oisl_core.physics.constants import DB_PER_NEPER
from oisl_core.physics.fading.fade_depth import compute_end_depths
from oisl_core.physics.fading.joint_channel import JointPointingChannel
from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings
from oisl_core.scenario.choice_map import ChoiceMap
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Links
from oisl_core.studies.network.hops import build_hop_scenario, compute_chain_hops
from oisl_core.studies.progress import Progress
from oisl_core.studies.search import estimate_peak_positions, maximize
from oisl_core.studies.terminal.lock_score import compute_lock_score
from oisl_core.studies.terminal.transmitter import Transmitter

_GRID_POINTS = 97
_COARSE_GRID_POINTS = 9
# Chains are searched in groups of this many, which bounds the memory and lets the progress be reported.
CHAIN_BATCH_SIZE = 20


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """A quantity that the relay optimizer can tune. A "setting" is one value of that quantity, in SI."""

    # The result of a RelayRow that holds the best setting.
    result: str
    # The parameter whose unit displays a setting.
    key: str
    # The minimum and the maximum setting that the user allows.
    get_requested_range: Callable[[Scenario], tuple[float, float]]
    # The minimum and the maximum setting that the parameter behind it can give.
    bounds: Callable[[Scenario], tuple[Array, Array] | tuple[float, float]]
    # The setting of the design as the user typed it.
    get_design_setting: Callable[[Scenario], Array]
    # The changes to a scenario that give these settings.
    changes: Callable[[Scenario, Array], dict[str, Array]]


TUNINGS = ChoiceMap(
    "relay.optimize",
    {
        "frequency": Tuning(
            result="optimized_frequency_hz",
            key="tx.frequency",
            get_requested_range=lambda hop: (hop["relay.frequency_min"], hop["relay.frequency_max"]),
            get_design_setting=lambda hop: hop.get_array("tx.frequency"),
            bounds=lambda _: get_number_parameter("tx.frequency").bounds,
            changes=lambda _, frequency: {"tx.frequency": frequency},
        ),
        "divergence": Tuning(
            result="optimized_divergence_rad",
            key="tx.divergence",
            get_requested_range=lambda hop: (hop["relay.divergence_min"], hop["relay.divergence_max"]),
            get_design_setting=lambda hop: Transmitter(hop).divergence_rad,
            bounds=lambda hop: Transmitter(hop).compute_divergence_bounds(),
            changes=lambda hop, divergence: Transmitter(hop).compute_divergence_changes(divergence),
        ),
    },
)


def get_tuning_range(scenario: Scenario) -> tuple[float, float]:
    """Return the minimum and maximum setting to search: the requested range, clipped to the parameter's bounds."""
    tuning = TUNINGS.select(scenario)
    low, high = np.clip(tuning.get_requested_range(scenario), *tuning.bounds(scenario))
    return float(low), float(high)


def build_tuning_grid(scenario: Scenario, points: int = _GRID_POINTS) -> Array:
    """Return `points` geometrically spaced settings over the whole range."""
    low, high = get_tuning_range(scenario)
    return np.clip(np.geomspace(low, high, points), low, high)


def build_tuned_links(hop: Scenario, setting: Array) -> Links:
    """Return the hop's link at this frequency or divergence."""
    return Links(hop.replace_unchecked(TUNINGS.select(hop).changes(hop, setting)))


def build_chain_links(scenario: Scenario, lengths_m: Array, settings: Array) -> Links:
    """Return the links of hops of `lengths_m` at `settings`. The two arrays broadcast."""
    return build_tuned_links(build_hop_scenario(scenario, compute_chain_hops(scenario, lengths_m)), settings)


def find_max_rate_settings(scenario: Scenario, lengths_m: Array, progress: Progress) -> Array:
    """Return, for hops of each length with the paper's receiver, the setting of the highest rate."""

    def compute_merit(hops: Scenario, completed_fraction: float, settings: Array) -> Array:
        progress(completed_fraction)
        return _compute_rate_merit(build_tuned_links(hops, settings))

    best = []
    for start in range(0, lengths_m.size, CHAIN_BATCH_SIZE):
        batch = compute_chain_hops(scenario, lengths_m[start : start + CHAIN_BATCH_SIZE, None])
        hops = build_hop_scenario(scenario, batch)
        settings, _ = maximize(partial(compute_merit, hops, start / lengths_m.size), build_tuning_grid(scenario))
        best.append(settings)
    progress(1.0)
    return np.concatenate(best)


def estimate_settings(scenario: Scenario, lengths_m: Array) -> Array:
    """Return a setting near the best for each of `lengths_m`, from a coarse grid.

    It is near the maximum rate for the paper's receiver, and near the maximum margin for a receiver with a bit rate.
    """
    grid = build_tuning_grid(scenario, _COARSE_GRID_POINTS)
    links = build_chain_links(scenario, lengths_m[:, None], grid[None, :])
    if not scenario.is_applicable("rx.bit_rate"):
        return estimate_peak_positions(grid, _compute_rate_merit(links))
    bounds = compute_margin_bounds(links)
    return estimate_peak_positions(grid, bounds.upper_db if bounds else compute_max_margin_db(links))


class MarginBounds(NamedTuple):
    """Bounds on `compute_max_margin_db`."""

    lower_db: Array
    upper_db: Array


@suppress_float_warnings
def compute_margin_bounds(link: Links) -> MarginBounds | None:
    """Return bounds that need no search for the fade depth, or None unless both ends jitter with ideal tracking.

    The depth exceeded with the probability p is at least the transmitter's at p, and at most the sum of both ends'
    depths at p/2.
    """
    terminals, channel = link.terminals, link.terminals.channel
    if not isinstance(channel, JointPointingChannel) or terminals.tracking or terminals.pointing.is_unstable.any():
        return None
    has_modes = terminals.rate_control.has_modes
    sensitivity_w = terminals.mode_table.sensitivities_w.min(axis=0) if has_modes else terminals.rx.sensitivity_w
    peak_nepers = np.log(channel.profile.peak) + terminals.log_power_per_gain - np.log(sensitivity_w)
    probability = link.scenario.get_array("link.outage_target")
    depths = compute_end_depths(channel, probability / 2).total, compute_end_depths(channel, probability).transmitter
    return MarginBounds(*(np.broadcast_to(DB_PER_NEPER * (peak_nepers - depth), link.shape) for depth in depths))


def compute_max_margin_db(link: Links) -> Array:
    """Return the margin of the most sensitive mode. Unlike the link's margin, it does not jump between modes.

    Without lock it is far below any required margin, and rises with the tracking margin to give a search a gradient.
    """
    margin_db = link.margin_db
    if link.terminals.rate_control.has_modes:
        margin_db = np.broadcast_to(link.terminals.mode_margins_db.max(axis=0), link.shape)
    return compute_lock_score(link.terminals, margin_db)


def substitute_power_shortfall(link: Links, merit: Array) -> Array:
    """Return `merit` or, where the peak power is below the sensitivity, their difference in dB, at most 0.

    Such a link has a rate of 0, which gives a search no gradient. So has one without lock, which ranks lower still.
    """
    shortfall = np.minimum(link.peak_received_power_dbm - link.sensitivity_dbm, 0.0)
    return compute_lock_score(link.terminals, np.where(link.terminals.is_below_threshold, shortfall, merit))


def _compute_rate_merit(link: Links) -> Array:
    return substitute_power_shortfall(link, link.average_rate_bps)
