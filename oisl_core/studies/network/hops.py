"""A link as one hop of a chain, of a route or between an orbiting pair."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.network import JitterGrowth
from oisl_core.orbits.catalogue import WGS72_MU_M3_S2
from oisl_core.orbits.link_geometry import LinkGeometry
from oisl_core.orbits.visibility import EndIndices, States, compute_relative_motion
from oisl_core.physics.acquisition import compute_mean_time_to_acquire_all
from oisl_core.physics.constants import LIGHT_SPEED_M_S
from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario.choice_map import ChoiceMap
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_point_ahead, uses_tracking_sensor
from oisl_core.studies.link.modes import insert_mode_transitions
from oisl_core.studies.link.rules.base import DiagnosticRule
from oisl_core.studies.link.rules.registry import DIAGNOSTIC_RULES
from oisl_core.studies.link.rules.tolerances import TOLERANCE_RULES
from oisl_core.studies.link.sweep import Sweep, evaluate_link_points
from oisl_core.studies.progress import Progress
from oisl_core.studies.search import find_transitions
from oisl_core.studies.surrogate import build_surrogate
from oisl_core.studies.terminal.margin import meets_margin
from oisl_core.studies.terminal.modes import get_rate_control
from oisl_core.studies.terminal.scan import build_scan
from oisl_core.studies.terminal.terminals import Terminals

IS_PIPELINED = ChoiceMap("relay.forwarding", {"store": False, "pipelined": True})

# The surrogate's panels: even ones over all lengths and, within the first, panels of about an octave each.
_EVEN_PANELS = 8
_SHORT_PANEL_RATIO = 2.05
_MIN_PANEL_FRACTION = 1e-4
# More edges where the rate curves, as fractions of the cutoff range. They replace any edge past 0.99.
_CUTOFF_EDGES = np.array([0.85, 0.93, 0.97, 1 - 1e-4])
_LAST_REGULAR_EDGE = 0.99
# The number of bracket refinements: around the cutoff range, and around a change of mode or of lock.
_CUTOFF_ITERATIONS = 11
_MODE_ITERATIONS = 7
# The work of acquiring a route grows with the square of its hops. This is the work per batch.
_ACQUISITION_BATCH_WORK = 20_000
_HOP_BATCH_SIZE = 20_000
# A hop's angular jitter is excessive above this multiple of the static link's.
_MAX_JITTER_GROWTH = 2.0

# The rules for the hops of a pair, a route or a chain, whose results use no tolerances.
HOP_RULES = tuple(rule for rule in DIAGNOSTIC_RULES if rule not in TOLERANCE_RULES)


@dataclass(frozen=True, eq=False)
class HopGeometry:
    """The range of one or more hops, and the relative speed of their ends across the line of sight.

    The speed broadcasts to the shape of the range. It is None in a table over range alone, whose hops all have the
    scenario's own link.transverse_speed.
    """

    range_m: float | Array
    transverse_speed_m_s: float | Array | None = None

    @classmethod
    def from_point_ahead(cls, range_m: float | Array, point_ahead_rad: float | Array | None) -> HopGeometry:
        """Return the hops whose point-ahead angle, 2·v⊥/c, is `point_ahead_rad`."""
        return cls(range_m, None if point_ahead_rad is None else point_ahead_rad * LIGHT_SPEED_M_S / 2)

    @classmethod
    def from_link_geometry(cls, geometry: LinkGeometry) -> HopGeometry:
        """Return a hop for each sample of `geometry`."""
        return cls.from_point_ahead(geometry.range_m, geometry.motion.point_ahead_rad)

    @classmethod
    def concatenate(cls, parts: Sequence[HopGeometry]) -> HopGeometry:
        """Join the 1-D `parts`, each of which has a transverse speed for every hop."""
        speeds_m_s = [np.asarray(part.transverse_speed_m_s) for part in parts]
        return cls(np.concatenate([part.range_m for part in parts]), np.concatenate(speeds_m_s))

    def __getitem__(self, selection: Any) -> HopGeometry:
        range_m = np.asarray(self.range_m)
        if self.transverse_speed_m_s is None:
            return HopGeometry(range_m[selection])
        return HopGeometry(range_m[selection], np.broadcast_to(self.transverse_speed_m_s, range_m.shape)[selection])


def measure_hops(states: States, first: EndIndices, second: EndIndices) -> HopGeometry:
    """Return the hops from the satellites `first` to the satellites `second` of `states`."""
    line_m = states.positions[second] - states.positions[first]
    motion = compute_relative_motion(line_m, states.velocities[second] - states.velocities[first])
    return HopGeometry.from_point_ahead(np.linalg.norm(line_m, axis=-1), motion.point_ahead_rad)


def compute_chain_hops(scenario: Scenario, range_m: Array) -> HopGeometry:
    """Return hops of `range_m` = δ on the relay chain's circular orbit of radius L_S, where v⊥ = (δ/L_S)·√(μ/L_S)."""
    radius_m = scenario.get_array("relay.orbit_radius")
    return HopGeometry(range_m, range_m / radius_m * np.sqrt(WGS72_MU_M3_S2 / radius_m))


def build_hop_changes(design: Scenario, hops: HopGeometry) -> dict[str, Any]:
    """Return the changes that make `design` the link over `hops`, in both directions, so that either jitter grows.

    This is the only mapping from a hop's geometry to parameters. The transverse speed is set only with a point-ahead
    error, without which it has no effect. Docked satellites get the minimum allowed range.
    """
    min_range_m, _ = get_number_parameter("link.range").bounds
    changes = {"link.range": np.maximum(hops.range_m, min_range_m), "pointing.grows": True}
    if not design.is_inherited("partner.pointing.grows"):
        changes["partner.pointing.grows"] = True
    if hops.transverse_speed_m_s is not None and uses_point_ahead(design):
        changes["link.transverse_speed"] = hops.transverse_speed_m_s + np.zeros(np.shape(hops.range_m))
    return changes


def build_hop_scenario(scenario: Scenario, hops: HopGeometry) -> Scenario:
    """Return the scenario of the link over `hops`."""
    return scenario.replace_unchecked(build_hop_changes(scenario, hops))


def evaluate_hops(
    scenario: Scenario,
    hops: HopGeometry,
    fields: Iterable[str],
    progress: Progress,
    rules: Sequence[DiagnosticRule] = DIAGNOSTIC_RULES,
) -> Sweep:
    """Return the link results named in `fields`, for each of the 1-D `hops`."""
    changes = build_hop_changes(scenario, hops)
    inputs = {key: values for key, values in changes.items() if isinstance(values, np.ndarray)}
    return evaluate_link_points(scenario.replace_unchecked(changes), inputs, fields, progress, rules)


def compute_usable_rates_bps(scenario: Scenario, hops: HopGeometry, progress: Progress) -> Array:
    """Return the average rate of each of the 1-D `hops`; 0 without lock or, at a bit rate, the required margin."""
    # A hop without lock has an average rate of 0 already.
    results = evaluate_hops(scenario, hops, ["average_rate_bps", "margin_db"], progress, rules=()).results
    is_usable = meets_margin(scenario, results["margin_db"]) if requires_margin(scenario) else True
    return np.where(is_usable, results["average_rate_bps"], 0.0)


def requires_margin(scenario: Scenario) -> bool:
    """Return whether a network may use only hops with the required margin, as for a receiver with a bit rate."""
    return scenario.is_applicable("rx.bit_rate")


def find_hop_modes(scenario: Scenario, hops: HopGeometry) -> list[str | None]:
    """Return the name of the mode that the margin of each of the 1-D `hops` describes; None without modes."""
    hop_count = np.size(hops.range_m)
    if not get_rate_control(scenario).has_modes:
        return [None] * hop_count
    names: list[str | None] = []
    for first in range(0, hop_count, _HOP_BATCH_SIZE):
        batch = hops[first : first + _HOP_BATCH_SIZE]
        terminals = Terminals(build_hop_scenario(scenario, batch))
        mode_names = list(terminals.mode_table.names)
        names += [mode_names[mode] for mode in np.broadcast_to(terminals.mode_index, np.shape(batch.range_m)).flat]
    return names


def compute_link_jitter_rad(scenario: Scenario) -> float:
    """Return the paper's jitter at the static link's range as an angle, capped at pointing.jitter's maximum."""
    _, max_jitter_rad = get_number_parameter("pointing.jitter").bounds
    return min(scenario["pointing.sigma"] / scenario["link.range"], max_jitter_rad)


def diagnose_jitter_growth(scenario: Scenario, range_m: float, sigma_m: float) -> list[Diagnostic]:
    """Return a diagnostic if the paper's jitter growth gives an excessive `sigma_m` at `range_m`."""
    if scenario["pointing.law"] != "offset":
        return []
    if sigma_m <= _MAX_JITTER_GROWTH * compute_link_jitter_rad(scenario) * range_m:
        return []
    return [JitterGrowth(range_m=range_m, sigma_m=sigma_m)]


def build_hop_curve(
    scenario: Scenario, name: str, low_m: float, high_m: float, progress: Progress
) -> Callable[[Array], Array]:
    """Return a function from hop lengths to the result `name`, which is the outage or the average rate.

    It holds from `low_m` to `high_m`, is fast for many lengths, and is accurate to about 1e-8.
    """

    def compute_exact(lengths_m: Array) -> Array:
        return evaluate_hops(scenario, HopGeometry(lengths_m), [name], progress, ()).results[name]

    terminals = Terminals(scenario)
    if terminals.has_closed_forms or terminals.pointing.record or high_m <= low_m:
        return compute_exact
    edges_m = _build_panel_edges(low_m, high_m)
    if uses_tracking_sensor(scenario):
        edges_m = insert_hop_transitions(scenario, edges_m)
    if name == "outage":
        return build_surrogate(compute_exact, edges_m)
    cutoff_m = _find_cutoff_range(scenario, edges_m)
    if cutoff_m is None:
        return build_surrogate(compute_exact, edges_m)
    jittering_ends = 2 if scenario["rx.jitter"] else 1
    return _build_cutoff_rate_curve(compute_exact, edges_m, low_m=low_m, cutoff_m=cutoff_m, power=jittering_ends)


def _build_panel_edges(low_m: float, high_m: float) -> Array:
    first_m = max(low_m, high_m * _MIN_PANEL_FRACTION)
    last_m = max(low_m, high_m / _EVEN_PANELS)
    short_panels = math.ceil(math.log(last_m / first_m, _SHORT_PANEL_RATIO))
    return np.union1d(np.linspace(low_m, high_m, _EVEN_PANELS + 1), np.geomspace(first_m, last_m, short_panels + 1))


def _find_cutoff_range(scenario: Scenario, edges_m: Array) -> float | None:
    """Return the longest hop whose peak power is above threshold; None unless `edges_m` cross it once, downwards."""

    def is_below_threshold(lengths_m: Array) -> Mask:
        terminals = Terminals(build_hop_scenario(scenario, HopGeometry(lengths_m)))
        return terminals.channel.profile.peak <= terminals.threshold_gain

    is_below = is_below_threshold(edges_m)
    if is_below[0] or np.count_nonzero(is_below[1:] != is_below[:-1]) != 1:
        return None
    cutoff_m, _ = find_transitions(
        is_below_threshold, edges_m[~is_below][-1:], edges_m[is_below][:1], _CUTOFF_ITERATIONS
    )
    return float(cutoff_m[0])


def _build_cutoff_rate_curve(
    compute_exact: Callable[[Array], Array], edges_m: Array, *, low_m: float, cutoff_m: float, power: int
) -> Callable[[Array], Array]:
    """Return a surrogate for a rate that falls to 0 at `cutoff_m`, as this `power` of the distance to it.

    The rate's logarithm is not smooth there, but that of the rate divided by that power of the distance is.
    """
    edges_m = np.union1d(edges_m[edges_m < _LAST_REGULAR_EDGE * cutoff_m], np.maximum(cutoff_m * _CUTOFF_EDGES, low_m))
    if edges_m.size < 2:
        return compute_exact
    factor = build_surrogate(lambda lengths_m: compute_exact(lengths_m) / (cutoff_m - lengths_m) ** power, edges_m)

    def compute_rate(lengths_m: Array) -> Array:
        is_in_range = lengths_m < cutoff_m
        rates_bps = np.zeros(lengths_m.size)
        rates_bps[is_in_range] = factor(lengths_m[is_in_range]) * (cutoff_m - lengths_m[is_in_range]) ** power
        return rates_bps

    return compute_rate


def _compute_typed_time(hops: Scenario, counts: Array) -> Array:
    _, cases = counts.shape
    return np.full(cases, hops["relay.acquisition_time"])


def _compute_scan_time(hops: Scenario, counts: Array) -> Array:
    return compute_mean_time_to_acquire_all(build_scan(hops), counts)


# Each gives the seconds until all hops of a case have acquired. The hops, and the count of each, are shaped
# (kinds of hop, cases).
ACQUISITION_MODELS = ChoiceMap[Callable[[Scenario, Array], Array]](
    "relay.acquisition", {"automatic": _compute_typed_time, "typed": _compute_typed_time, "scan": _compute_scan_time}
)


def compute_chain_acquisition_s(hop: Scenario, counts: Array) -> Array:
    """Return the time for each chain to acquire. `hop` holds one hop of each, and `counts` their numbers of hops."""
    return ACQUISITION_MODELS.select(hop)(hop, counts[None, :])


def compute_routes_acquisition_s(scenario: Scenario, hops: HopGeometry) -> Array:
    """Return, for each route, the time until all its hops have acquired. `hops` is shaped (hops, routes)."""
    hop_count, route_count = np.shape(hops.range_m)
    parts = np.array_split(np.arange(route_count), 1 + route_count * hop_count**2 // _ACQUISITION_BATCH_WORK)
    batches = [hops[:, part[0] : part[-1] + 1] for part in parts if part.size]
    acquire = ACQUISITION_MODELS.select(scenario)
    return np.concatenate(
        [acquire(build_hop_scenario(scenario, batch), np.ones(np.shape(batch.range_m))) for batch in batches]
    )


def compute_delays_s(scenario: Scenario, hops: Any, path_m: Any, acquisition_s: Any) -> Any:
    """Return a chain's latency less the transfer time, in seconds: propagation, processing and acquisition.

    The arguments are numbers or arrays. `path_m` is the length of all the hops together.
    """
    # A path that does not count is multiplied by 0, so that the result keeps the shape of `path_m`.
    propagation_weight = 1.0 if scenario["relay.propagation"] else 0.0
    propagation_s = path_m / LIGHT_SPEED_M_S * propagation_weight
    return propagation_s + (hops - 1) * scenario["relay.processing_delay"] + acquisition_s


def insert_hop_transitions(scenario: Scenario, lengths_m: Array) -> Array:
    """Return the sorted `lengths_m` plus both sides of each length between them at which the mode or lock changes."""
    return insert_mode_transitions(
        scenario,
        lambda lengths: build_hop_scenario(scenario, HopGeometry(lengths)),
        lengths_m,
        iteration_count=_MODE_ITERATIONS,
    )
