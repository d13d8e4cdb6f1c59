"""Per-mode performance, and the parameter values at which a link changes mode."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.parameters import PARAMETERS, get_number_parameter
from oisl_core.scenario.partner import (
    get_design_key,
    resolve_one_way,
    split_directions,
)
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_tracking_sensor
from oisl_core.studies.link.analysis import LINK_FIELDS, Link
from oisl_core.studies.search import find_transitions
from oisl_core.studies.terminal.modes import get_rate_control
from oisl_core.studies.terminal.terminals import Terminals

# A mode's maximum range is bracketed on a grid, refined for a few iterations, and then interpolated.
_RANGE_GRID_POINTS = 97
_RANGE_ITERATIONS = 3
# A margin may be infinite, which interpolation cannot take.
_MAX_EXCESS_MARGIN_DB = 1e4
# The least relative distance between a change of mode and the values inserted beside it.
_TRANSITION_CLEARANCE = 2e-10


@dataclass(frozen=True)
class ModeRow:
    """The performance of one mode on a single link.

    `reach_m` is the maximum range with the required margin and lock, if any. `share` is the fraction of the time that
    the mode is in use. `beaten_by` names a mode that dominates this one.
    """

    name: str
    data_rate_bps: float
    sensitivity_dbm: float
    margin_db: float
    reach_m: float | None
    share: float
    beaten_by: str | None


def compute_mode_rows(link: Link) -> list[ModeRow]:
    """Return a row for each mode of a single link, in the table's order. Empty for a link without modes."""
    terminals = link.terminals
    if not terminals.rate_control.has_modes:
        return []
    mode_table = terminals.mode_table
    names = mode_table.names
    sensitivities_dbm = 10 * np.log10(mode_table.sensitivities_w) + 30
    max_ranges_m = _find_max_ranges_m(link.scenario)
    time_fractions = _compute_time_fractions(link)
    dominance = mode_table.compute_dominance()
    rows = []
    for mode, name in enumerate(names):
        dominant_modes = np.flatnonzero(dominance[:, mode])
        rows.append(
            ModeRow(
                name=name,
                data_rate_bps=float(mode_table.rates_bps[mode]),
                sensitivity_dbm=float(sensitivities_dbm[mode]),
                margin_db=float(terminals.mode_margins_db[mode]),
                reach_m=max_ranges_m[mode],
                share=float(time_fractions[mode]),
                beaten_by=names[dominant_modes[0]] if dominant_modes.size else None,
            )
        )
    return rows


def _compute_time_fractions(link: Link) -> Array:
    """Return the fraction of the time that each mode carries data."""
    terminals = link.terminals
    mode_table = terminals.mode_table
    time_fractions = np.zeros(mode_table.size)
    if not terminals.rate_control.per_fade:
        time_fractions[terminals.mode_index] = 1 - link.outage
        return time_fractions
    # In order of decreasing rate, each mode takes the fades in which it works and no faster mode does.
    order = np.lexsort((mode_table.sensitivities_w, -mode_table.rates_bps))
    outages = terminals.channel.cdf(mode_table.sensitivities_w[order] / terminals.power_per_gain_w)
    outage_after = np.minimum.accumulate(outages)
    outage_before = np.concatenate([[1.0], outage_after[:-1]])
    time_fractions[order] = outage_before - outage_after
    return terminals.require_lock(time_fractions, 0.0)


def _find_max_ranges_m(scenario: Scenario) -> list[float | None]:
    """Return each mode's maximum allowed range with the required margin and lock, or None if there is none."""

    def compute_excess_margins_db(log_ranges: Array) -> Array:
        """Return the margin beyond the required one, with a row for each mode and a column for each range."""
        terminals = Terminals(scenario.replace_unchecked({"link.range": np.exp(log_ranges)}))
        excess_db = terminals.limit_by_lock(terminals.mode_margins_db - scenario["link.required_margin"])
        return np.clip(excess_db, -_MAX_EXCESS_MARGIN_DB, _MAX_EXCESS_MARGIN_DB)

    log_grid = np.log(np.geomspace(*get_number_parameter("link.range").bounds, _RANGE_GRID_POINTS))
    closes = compute_excess_margins_db(log_grid) >= 0
    modes = np.arange(len(closes))

    def compute_per_mode_excess_db(log_ranges: Array) -> Array:
        """Return each mode's excess margin at its own ranges. `log_ranges` has an equal slice for each mode in turn."""
        by_mode_and_run = compute_excess_margins_db(log_ranges).reshape(modes.size, modes.size, -1)
        return by_mode_and_run[modes, modes].ravel()

    grid_end = log_grid.size - 1
    last_closing = grid_end - closes[:, ::-1].argmax(axis=1)
    first_failing = np.minimum(last_closing + 1, grid_end)
    near, far = find_transitions(
        lambda log_ranges: compute_per_mode_excess_db(log_ranges) >= 0,
        log_grid[last_closing],
        log_grid[first_failing],
        _RANGE_ITERATIONS,
    )
    near_db = compute_per_mode_excess_db(near)
    # The drop is 0 for a mode that closes up to the end of the grid.
    drop_db = np.maximum(near_db - compute_per_mode_excess_db(far), 1e-300)
    max_ranges_m = np.exp(near + (far - near) * np.clip(near_db / drop_db, 0, 1))
    return [float(max_ranges_m[mode]) if closes[mode].any() else None for mode in modes]


def has_mode_transitions(scenario: Scenario) -> bool:
    """Return whether the selected direction's results can be discontinuous, because one mode is chosen per link."""
    control = get_rate_control(resolve_one_way(scenario))
    return control.has_modes and not control.per_fade


def hold_current_mode(design: Scenario) -> Scenario:
    """Return `design` with only the mode that its selected direction uses, or unchanged if it cannot switch modes."""
    if not has_mode_transitions(design):
        return design
    link = Link(design)
    index = int(link.terminals.mode_index)
    modes = link.scenario["rx.modes"]
    row = modes[index] if modes else {"bit_rate": float(link.terminals.mode_table.bit_rates_bps[index])}
    return design.replace_unchecked({get_design_key(design, "rx.modes"): PARAMETERS["rx.modes"].parse([row])})


def insert_mode_transitions(
    scenario: Scenario, build_scenario: Callable[[Array], Scenario], x: Array, iteration_count: int = 9
) -> Array:
    """Return the sorted values `x`, with a value added on each side of every change of mode or of lock.

    `build_scenario` returns the scenario for an array of such values. Each iteration narrows a transition's bracket.
    """
    has_modes = has_mode_transitions(scenario)
    if not (has_modes or uses_tracking_sensor(scenario)):
        return x

    def select_modes(values: Array) -> Array:
        """Return the mode's index at each of `values`, or −1 where lock is lost."""
        terminals = Terminals(build_scenario(values))
        mode_indices = np.asarray(terminals.mode_index if has_modes else 0, dtype=float)
        return np.broadcast_to(terminals.require_lock(mode_indices, -1.0), values.shape)

    modes = select_modes(x)
    transition_indices = np.flatnonzero(modes[:-1] != modes[1:])
    low = x[transition_indices]
    high = x[transition_indices + 1]
    mode_at_high = modes[transition_indices + 1]
    point_arrays = [x]
    # Two adjacent values may have several transitions between them. Each pass finds the first remaining one.
    for _ in range(Terminals(scenario).mode_table.size + 1 if has_modes else 1):
        if not low.size:
            break
        before, after = find_transitions(select_modes, low, high, iteration_count)
        # The fade depth's last digits depend on the array that it is computed in, and so does the exact transition.
        clearance = _TRANSITION_CLEARANCE * np.abs(after)
        after = np.minimum(after + clearance, high)
        point_arrays += [np.maximum(before - clearance, low), after]
        has_more = select_modes(after) != mode_at_high
        low = after[has_more]
        high = high[has_more]
        mode_at_high = mode_at_high[has_more]
    return np.unique(np.concatenate(point_arrays))


def insert_result_transitions(design: Scenario, key: str, result: str, x: Array, iteration_count: int = 9) -> Array:
    """Return the sorted values `x` of `key`, with a value added on each side of every discontinuity of `result`.

    A two-way result is discontinuous where either direction changes mode. An integer parameter gains no values.
    """
    if get_number_parameter(key).is_integer:
        return x
    # Setting the key comes first, since a key of the partner may be what makes the two directions differ.
    for direction in get_result_directions(design.replace_unchecked({key: x[0]}), result):
        x = insert_mode_transitions(direction, partial(_replace_value, direction, key), x, iteration_count)
    return x


def _replace_value(design: Scenario, key: str, values: Array) -> Scenario:
    return design.replace_unchecked({key: values})


def get_result_directions(design: Scenario, result: str) -> list[Scenario]:
    """Return the design in each direction that the named result describes."""
    return split_directions(design) if LINK_FIELDS[result].is_two_way else [design]
