"""The design control table: the effect of each tolerance on the margin, and their sums and corner cases."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Mask, suppress_float_warnings
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tolerance import Tolerance
from oisl_core.studies.terminal.modes import ModeIndex
from oisl_core.studies.terminal.terminals import Terminals
from oisl_core.studies.tolerances.distributions import TOLERANCE_DISTRIBUTIONS
from oisl_core.studies.tolerances.perturbation import (
    get_nominal_value,
    get_tolerances,
    is_tolerance_active,
    perturb_link,
    split_by_cost,
)

# A margin change below this is rounding error.
_MIN_EFFECT_DB = 1e-9


@dataclass(frozen=True)
class ToleranceEffect:
    """The effect of one tolerance: its two limits, in its own terms, and the margin change in dB at each.

    The first axis of `is_locked_at_limits` has the low limit, and then the high one.
    """

    tolerance: Tolerance
    low: Array
    high: Array
    at_low_db: Array
    at_high_db: Array
    is_locked_at_limits: Mask

    @property
    def favourable_db(self) -> Array:
        """The largest increase of the margin: at least 0."""
        return np.maximum(np.maximum(self.at_low_db, self.at_high_db), 0.0)

    @property
    def adverse_db(self) -> Array:
        """The largest decrease of the margin: at most 0."""
        return np.minimum(np.minimum(self.at_low_db, self.at_high_db), 0.0)

    @property
    def favourable_change(self) -> Array:
        """The limit that gives `favourable_db`, or 0 if neither limit increases the margin."""
        return self._select_limit(self.favourable_db)

    @property
    def adverse_change(self) -> Array:
        """The limit that gives `adverse_db`, or 0 if neither limit decreases the margin."""
        return self._select_limit(self.adverse_db)

    @property
    def mean_db(self) -> Array:
        """The mean of the margin change, assumed linear in dB."""
        return TOLERANCE_DISTRIBUTIONS[self.tolerance.shape].mean(self.adverse_db, self.favourable_db)

    @property
    @suppress_float_warnings
    def variance_db2(self) -> Array:
        """The variance of the margin change, assumed linear in dB. Infinite if the margin is −∞ at a limit."""
        variance = TOLERANCE_DISTRIBUTIONS[self.tolerance.shape].variance(self.adverse_db, self.favourable_db)
        return np.where(np.isinf(self.adverse_db), np.inf, variance)

    def _select_limit(self, effect_db: Array) -> Array:
        limit = np.where(effect_db == self.at_low_db, self.low, self.high)
        return np.where(effect_db == 0, 0.0, limit)


class ControlTable:
    """The tolerances of a one-way scenario, which may hold arrays. `nominal` are its terminals.

    The mode is fixed at that of the nominal design.
    """

    def __init__(self, scenario: Scenario, nominal: Terminals) -> None:
        self.scenario = scenario
        self.nominal = nominal
        self.active_tolerances = [
            tolerance for tolerance in get_tolerances(scenario) if is_tolerance_active(scenario, tolerance)
        ]

    @cached_property
    def mode(self) -> ModeIndex | None:
        """The fixed mode, or None if the receiver has no modes."""
        return self.nominal.mode_index if self.nominal.rate_control.has_modes else None

    @cached_property
    def effects(self) -> list[ToleranceEffect]:
        """The effect of each tolerance that is in use, in the table's order."""
        costly, cheap = split_by_cost(self.scenario, self.active_tolerances)
        effects_by_tolerance = {
            effect.tolerance: effect for group in (cheap, costly) if group for effect in self._compute_effects(group)
        }
        return [effects_by_tolerance[tolerance] for tolerance in self.active_tolerances]

    @cached_property
    @suppress_float_warnings
    def three_sigma_margin_db(self) -> Array:
        """The nominal margin, plus the rows' means, minus three times the root of their total variance."""
        mean_db = sum(effect.mean_db for effect in self.effects)
        return np.asarray(self.nominal.margin_db + mean_db - 3 * np.sqrt(self.variance_db2))

    @cached_property
    def variance_db2(self) -> Array:
        """The sum of the rows' variances."""
        return np.asarray(sum(effect.variance_db2 for effect in self.effects), float)

    @cached_property
    def rss_margin_db(self) -> Array:
        """The nominal margin minus the root sum of squares of the adverse effects."""
        sum_of_squares = sum(effect.adverse_db**2 for effect in self.effects)
        return np.asarray(self.nominal.margin_db - np.sqrt(sum_of_squares))

    @cached_property
    def favourable(self) -> Scenario:
        """The scenario without tolerances that has each row at its favourable limit."""
        return perturb_link(
            self.scenario, {effect.tolerance: effect.favourable_change for effect in self.effects}, self.mode
        ).scenario

    @cached_property
    def adverse(self) -> Scenario:
        """The scenario without tolerances that has each row at its adverse limit."""
        return perturb_link(
            self.scenario, {effect.tolerance: effect.adverse_change for effect in self.effects}, self.mode
        ).scenario

    @cached_property
    def adverse_terminals(self) -> Terminals:
        """The terminals of the `adverse` scenario."""
        return Terminals(self.adverse)

    @suppress_float_warnings
    def _compute_effects(self, tolerances: list[Tolerance]) -> list[ToleranceEffect]:
        """Evaluate all `tolerances` at once, along a new first axis with the low and the high limit of each in turn."""
        shape = self.scenario.shape
        cases = np.arange(2 * len(tolerances)).reshape((-1,) + (1,) * len(shape))
        limits, changes = {}, {}
        for index, tolerance in enumerate(tolerances):
            nominal = get_nominal_value(self.scenario, tolerance)
            assert nominal is not None
            low, high = limits[tolerance] = tolerance.compute_limits(nominal)
            changes[tolerance] = np.select([cases == 2 * index, cases == 2 * index + 1], [low, high], 0.0)
        terminals = Terminals(perturb_link(self.scenario, changes, self.mode).scenario)
        is_locked = np.broadcast_to(terminals.is_locked, (cases.size, *shape))
        nominal_db = self.nominal.margin_db
        deltas_db = terminals.margin_db - nominal_db
        # A nominal margin that is not finite, as with an unstable loop, does not change.
        deltas_db = np.where(np.isfinite(nominal_db) & (np.abs(deltas_db) > _MIN_EFFECT_DB), deltas_db, 0.0)
        deltas_db = np.broadcast_to(deltas_db, (cases.size, *shape))
        return [
            ToleranceEffect(
                tolerance,
                *limits[tolerance],
                at_low_db=deltas_db[2 * index],
                at_high_db=deltas_db[2 * index + 1],
                is_locked_at_limits=is_locked[2 * index : 2 * index + 2],
            )
            for index, tolerance in enumerate(tolerances)
        ]
