"""For a receiver with a bit rate: the frequency or divergence at which each chain is fastest and has its margin.

The latency jumps where the mode changes, and the settings that have the margin may all lie between two points of a
grid. So the search first finds the setting of maximum margin and the steps between modes, and adds them to its grid.
Most chains need less: their optimum is a smooth peak inside one mode, which a local search finds.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Mask, suppress_float_warnings
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_tracking_sensor
from oisl_core.studies.link.analysis import Links
from oisl_core.studies.network.relay.plan import LATENCY_TIE
from oisl_core.studies.network.relay.smooth_peak import count_peaks, find_local_maxima
from oisl_core.studies.network.relay.tuning import (
    CHAIN_BATCH_SIZE,
    TUNINGS,
    build_chain_links,
    build_tuning_grid,
    compute_margin_bounds,
    compute_max_margin_db,
    get_tuning_range,
    substitute_power_shortfall,
)
from oisl_core.studies.progress import Progress
from oisl_core.studies.search import estimate_peak_positions, find_transitions, maximize, maximize_smooth
from oisl_core.studies.terminal.margin import get_min_compliant_margin_db, meets_margin
from oisl_core.studies.terminal.terminals import Terminals

# The latency of chains, from one hop of each, their numbers of hops and a hop's rate.
LatencyFunction = Callable[[Scenario, Array, Array], Array]
# The margin has no narrow peak, so a coarse grid finds its highest.
_MARGIN_GRID_POINTS = 25
# The number of bracket refinements: around a step between modes, and around the end of a tie in latency.
_STEP_ITERATIONS = 2
_TIE_ITERATIONS = 6
# Fewer suffice after a local search, which ends close to the setting of maximum margin.
_LOCAL_TIE_ITERATIONS = 4
# A little inside LATENCY_TIE, so that a setting found at the very end of a tie still ties after rounding.
_SAFE_TIE = 0.999 * LATENCY_TIE
# The search keeps this far above the required margin, so that rounding cannot cost its answer the margin or the mode.
_GUARD_DB = 1e-8
# Between two points of the coarse grid, a peak of the margin rises far less than this above them.
_MAX_PEAK_RISE_DB = 3.0


@dataclass(frozen=True, eq=False)
class _Chains:
    """Chains that are searched together. Settings are shaped (1 or chains, points), and results (chains, points)."""

    scenario: Scenario
    hops: Array
    lengths_m: Array
    latency: LatencyFunction
    progress: Progress
    completed_fraction: float

    def select_rows(self, rows: np.ndarray) -> _Chains:
        """Return the chains at these indices."""
        return replace(self, hops=self.hops[rows], lengths_m=self.lengths_m[rows])

    def build_links(self, settings: Array) -> Links:
        """Return one hop of each chain, at each setting."""
        self.progress(self.completed_fraction)
        return build_chain_links(self.scenario, self.lengths_m[:, None], settings)

    def compute_max_margin_db(self, settings: Array) -> Array:
        """Return each chain's margin at each setting, in the most sensitive mode."""
        return compute_max_margin_db(self.build_links(settings))

    def scan_margins_db(self, grid: Array, *, max_drop_db: float = np.inf, floor_db: float = -np.inf) -> Array:
        """Return each chain's margin on `grid`, or an upper bound where that is below a cutoff.

        The cutoff is `floor_db`, or `max_drop_db` below the chain's maximum. Deep fades take the longest to solve.
        """
        links = self.build_links(grid[None, :])
        bounds = compute_margin_bounds(links)
        if bounds is None:
            return compute_max_margin_db(links)
        cutoff_db = np.maximum(bounds.lower_db.max(axis=1, keepdims=True) - max_drop_db, floor_db)
        margins_db = bounds.upper_db.copy()
        rows, columns = np.nonzero(~(margins_db < cutoff_db))
        if rows.size:
            margins_db[rows, columns] = self.select_rows(rows).compute_max_margin_db(grid[columns, None])[:, 0]
        return margins_db

    def compute_latency_s(self, settings: Array, rates_bps: Array) -> Array:
        """Return each chain's latency at each setting, if its hops have these rates."""
        shaped = np.broadcast_arrays(self.lengths_m[:, None], self.hops[:, None], settings, rates_bps)
        lengths_m, hops, settings, rates_bps = shaped
        hop = build_chain_links(self.scenario, lengths_m.ravel(), settings.ravel()).scenario
        return self.latency(hop, hops.ravel(), rates_bps.ravel()).reshape(hops.shape)

    @suppress_float_warnings
    def compute_merit(self, settings: Array, min_margin_db: Array) -> Array:
        """Return 1/latency, and −∞ for a setting whose margin is below its chain's `min_margin_db`."""
        link = self.build_links(settings)
        merit = substitute_power_shortfall(link, 1 / self.compute_latency_s(settings, link.average_rate_bps))
        return np.where(link.compliant_margin_db < min_margin_db[:, None], -np.inf, merit)


@dataclass(frozen=True, eq=False)
class _MarginOptimum:
    """Each chain's setting of maximum margin, and that margin."""

    setting: Array
    margin_db: Array

    def select_rows(self, rows: np.ndarray) -> _MarginOptimum:
        """Return the entries of the chains at these indices."""
        return _MarginOptimum(self.setting[rows], self.margin_db[rows])


def find_fastest_settings(
    scenario: Scenario, hops: Array, lengths_m: Array, latency: LatencyFunction, progress: Progress
) -> Array:
    """Return each chain's fastest setting among those with the required margin, or among all if none has it.

    The design's own setting is a candidate if it lies in the range. Ties in latency favour the larger margin.
    """
    best = []
    for start in range(0, hops.size, CHAIN_BATCH_SIZE):
        rows = slice(start, start + CHAIN_BATCH_SIZE)
        chains = _Chains(scenario, hops[rows], lengths_m[rows], latency, progress, completed_fraction=start / hops.size)
        best.append(_optimize_chains(chains))
    progress(1.0)
    return np.concatenate(best)


def _optimize_chains(chains: _Chains) -> Array:
    optimum = _find_margin_optimum(chains)
    best = optimum.setting.copy()
    rows = np.flatnonzero(~_is_margin_optimum_fastest(chains, optimum.setting))
    if rows.size and chains.scenario.is_applicable("relay.acquisition_time"):
        best[rows], is_fastest = _search_within_mode(chains.select_rows(rows), optimum.select_rows(rows))
        rows = rows[~is_fastest]
    if rows.size:
        best[rows] = _search_settings(chains.select_rows(rows), optimum.select_rows(rows))
    return best


def _find_margin_optimum(chains: _Chains) -> _MarginOptimum:
    grid = build_tuning_grid(chains.scenario, _MARGIN_GRID_POINTS)
    on_grid_db = chains.scan_margins_db(grid, max_drop_db=_MAX_PEAK_RISE_DB)
    setting, is_converged = find_local_maxima(
        lambda rows, settings: chains.select_rows(rows).compute_max_margin_db(settings),
        estimate_peak_positions(grid, on_grid_db),
        get_tuning_range(chains.scenario),
    )
    margin_db = chains.compute_max_margin_db(setting[:, None])[:, 0].copy()
    is_only_peak = count_peaks(on_grid_db, _MAX_PEAK_RISE_DB) == 1
    rows = np.flatnonzero(~(is_converged & is_only_peak & (margin_db >= on_grid_db.max(axis=1))))
    if rows.size:
        # With a tracking sensor the maximum may lie where lock is lost, and is then no smooth peak.
        search = maximize if uses_tracking_sensor(chains.scenario) else maximize_smooth
        setting[rows], margin_db[rows] = search(chains.select_rows(rows).compute_max_margin_db, grid)
    design_setting = _get_design_setting(chains.scenario)
    if design_setting is not None:
        design_margin_db = chains.compute_max_margin_db(np.array([[design_setting]]))[:, 0]
        setting = np.where(design_margin_db > margin_db, design_setting, setting)
        margin_db = np.maximum(design_margin_db, margin_db)
    return _MarginOptimum(setting, margin_db)


def _get_design_setting(scenario: Scenario) -> float | None:
    """Return the design's own setting, or None if that lies outside the range that is searched."""
    design_setting = float(TUNINGS.select(scenario).get_design_setting(scenario))
    low, high = get_tuning_range(scenario)
    return design_setting if low <= design_setting <= high else None


def _is_margin_optimum_fastest(chains: _Chains, max_margin_settings: Array) -> Mask:
    """Return whether each chain's maximum-margin setting is also its fastest, so that no search is needed.

    That holds where the setting loses nothing to outages, since no setting has a faster mode. It does not hold with
    acquisition by scan, which a wider beam may finish sooner.
    """
    if not chains.scenario.is_applicable("relay.acquisition_time"):
        return np.zeros(max_margin_settings.size, bool)
    settings = max_margin_settings[:, None]
    link = chains.build_links(settings)
    terminals = link.terminals
    max_rate_bps = (
        terminals.mode_table.rates_bps.max(axis=0) if terminals.rate_control.per_fade else terminals.rx.data_rate_bps
    )
    latency_s = chains.compute_latency_s(settings, link.average_rate_bps)[:, 0]
    without_outages_s = chains.compute_latency_s(settings, max_rate_bps)[:, 0]
    return latency_s * (1 - LATENCY_TIE) <= without_outages_s


def _compute_min_margin_db(scenario: Scenario, optimum: _MarginOptimum) -> Array:
    """Return the margin that each chain's setting must have: −∞ if no setting has the required margin."""
    has_margin = meets_margin(scenario, optimum.margin_db)
    return np.where(has_margin, get_min_compliant_margin_db(scenario), -np.inf)


@suppress_float_warnings
def _search_within_mode(chains: _Chains, optimum: _MarginOptimum) -> tuple[Array, Mask]:
    """Return each chain's setting from a local search, and whether it is the fastest. Acquisition must not scan.

    It is the fastest if it is a smooth peak in the mode of the maximum margin, which is the fastest mode that any
    setting has, and if its average rate exceeds the data rate of every slower mode.
    """
    terminals = Terminals(chains.scenario)
    if terminals.rate_control.per_fade or terminals.pointing.record:
        return optimum.setting, np.zeros(optimum.setting.size, bool)

    def compute_log_odds(rows: np.ndarray, settings: Array) -> Array:
        """Return ln(rate/outage). Within a mode it rises with the rate, and it is nearly quadratic at its peak."""
        link = chains.select_rows(rows).build_links(settings)
        return substitute_power_shortfall(link, np.log(link.average_rate_bps) - np.log(link.outage))

    min_margin_db = _compute_min_margin_db(chains.scenario, optimum)

    def compute_merit(settings: Array) -> Array:
        return chains.compute_merit(settings, min_margin_db + _GUARD_DB)

    fastest, is_fastest = find_local_maxima(compute_log_odds, optimum.setting, get_tuning_range(chains.scenario))
    max_merit = compute_merit(fastest[:, None])[:, 0]
    is_fastest &= max_merit > 0
    if terminals.rate_control.has_modes:
        link = chains.build_links(np.column_stack([fastest, optimum.setting]))
        mode_rates_bps = np.broadcast_to(link.terminals.rx.data_rate_bps, link.shape)
        table_rates_bps = terminals.mode_table.rates_bps
        slower_rate_bps = np.where(table_rates_bps < mode_rates_bps[:, :1], table_rates_bps, 0.0).max(axis=1)
        is_fastest &= (mode_rates_bps[:, 0] == mode_rates_bps[:, 1]) & (link.average_rate_bps[:, 0] >= slower_rate_bps)
    last_tie = _find_last_tie(
        compute_merit, max_merit, start=fastest, towards=optimum.setting, iteration_count=_LOCAL_TIE_ITERATIONS
    )
    return _select_best_candidate(chains, [optimum.setting, fastest, last_tie], min_margin_db), is_fastest


def _search_settings(chains: _Chains, optimum: _MarginOptimum) -> Array:
    """Return each chain's best setting. A chain that has the required margin at no setting is searched without it."""
    min_margin_db = _compute_min_margin_db(chains.scenario, optimum)

    def compute_merit(settings: Array) -> Array:
        return chains.compute_merit(settings, min_margin_db + _GUARD_DB)

    fastest, max_merit = maximize(compute_merit, _build_grids(chains, optimum))
    last_tie = _find_last_tie(
        compute_merit, max_merit, start=fastest, towards=optimum.setting, iteration_count=_TIE_ITERATIONS
    )
    return _select_best_candidate(chains, [optimum.setting, fastest, last_tie], min_margin_db)


def _find_last_tie(
    merit: Callable[[Array], Array], max_merit: Array, *, start: Array, towards: Array, iteration_count: int
) -> Array:
    """Return each chain's setting furthest from `start`, towards `towards`, whose merit ties with `max_merit`."""
    threshold = max_merit[:, None] * (1 - _SAFE_TIE)

    def interpolate_settings(fractions: Array) -> Array:
        return start[:, None] + fractions.reshape(start.size, -1) * (towards - start)[:, None]

    def is_tied(fractions: Array) -> Mask:
        return merit(interpolate_settings(fractions)) >= threshold

    last_fraction, _ = find_transitions(is_tied, np.zeros(start.size), np.ones(start.size), iteration_count)
    return interpolate_settings(last_fraction)[:, 0]


def _select_best_candidate(chains: _Chains, settings: list[Array], min_margin_db: Array) -> Array:
    """Return each chain's fastest setting, of `settings` and the design's own. Ties favour the larger margin."""
    design_setting = _get_design_setting(chains.scenario)
    if design_setting is not None:
        settings = [*settings, np.full(chains.hops.size, design_setting)]
    candidates = np.column_stack(settings)
    merits = chains.compute_merit(candidates, min_margin_db)
    max_merits = merits.max(axis=1, keepdims=True)
    # Where nothing is delivered, every infinite latency ties.
    ties = (merits >= max_merits * (1 - LATENCY_TIE)) | (max_merits <= 0)
    best_indices = np.where(ties, chains.compute_max_margin_db(candidates), -np.inf).argmax(axis=1)
    return candidates[np.arange(best_indices.size), best_indices]


def _build_grids(chains: _Chains, optimum: _MarginOptimum) -> Array:
    """Return each chain's grid, plus its maximum-margin setting and both sides of each mode's margin boundary.

    If any of a chain's settings has the required margin, the grid points that lack it are omitted.
    """
    grid = build_tuning_grid(chains.scenario)
    thresholds_db = _compute_mode_thresholds_db(chains.scenario)
    on_grid_db = chains.scan_margins_db(grid, floor_db=thresholds_db.min())
    settings = np.column_stack([np.broadcast_to(grid, on_grid_db.shape), optimum.setting])
    margins_db = np.column_stack([on_grid_db, optimum.margin_db])
    order = settings.argsort(axis=1)
    settings = np.take_along_axis(settings, order, axis=1)
    margins_db = np.take_along_axis(margins_db, order, axis=1)

    # Shaped (modes, chains, points).
    mode_closes = margins_db >= thresholds_db[:, None, None]
    mode, row, left = np.nonzero(mode_closes[..., :-1] != mode_closes[..., 1:])

    def meets_threshold(trial_settings: Array) -> Mask:
        return (
            chains.select_rows(row).compute_max_margin_db(trial_settings.reshape(row.size, -1))
            >= thresholds_db[mode, None]
        )

    steps = np.column_stack(
        find_transitions(meets_threshold, settings[row, left], settings[row, left + 1], _STEP_ITERATIONS)
    )
    has_margin = mode_closes.any(axis=0)
    is_candidate = has_margin | ~has_margin.any(axis=1, keepdims=True)
    chain_grids = [
        np.union1d(chain_grid[is_candidate[index]], steps[row == index]) for index, chain_grid in enumerate(settings)
    ]
    return _pad_grids(chain_grids, low=grid[0], high=grid[1])


def _pad_grids(grids: list[Array], *, low: float, high: float) -> Array:
    """Return `grids` as sorted rows of one array, padded with new points between `low` and `high`.

    Repeating a point would hide one side of a peak.
    """
    size = max(chain_grid.size for chain_grid in grids)
    rows = []
    for grid in grids:
        new_points = np.linspace(low, high, size - grid.size + 2)[1:-1]
        rows.append(np.append(grid, new_points))
    return np.sort(rows, axis=1)


def _compute_mode_thresholds_db(scenario: Scenario) -> Array:
    """Return, for each usable mode, the value of `compute_max_margin_db` at which it has the required margin."""
    terminals = Terminals(scenario)
    required_db = scenario["link.required_margin"] + _GUARD_DB
    if terminals.rate_control.per_fade or not terminals.rate_control.has_modes:
        return np.array([required_db])
    sensitivities_w = terminals.mode_table.sensitivities_w
    return required_db + 10 * np.log10(sensitivities_w / sensitivities_w.min())
