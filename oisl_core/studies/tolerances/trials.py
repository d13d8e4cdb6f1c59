"""The quasi-random trials of the tolerances, and their margins with the full model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from oisl_core.physics.constants import DB_PER_NEPER
from oisl_core.physics.fading.saddlepoint import approximate_fade_depth
from oisl_core.physics.jitter.distributions import Beckmann, Rayleigh
from oisl_core.physics.numerics.arrays import Array, Indices, Mask, suppress_float_warnings
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tolerance import Tolerance
from oisl_core.studies.terminal.margin import MARGIN_ROUNDING_DB
from oisl_core.studies.terminal.modes import ModeIndex
from oisl_core.studies.terminal.terminals import Terminals
from oisl_core.studies.tolerances.control_table import ControlTable
from oisl_core.studies.tolerances.distributions import TOLERANCE_DISTRIBUTIONS
from oisl_core.studies.tolerances.perturbation import get_nominal_value, perturb_link, split_by_cost

SET_COUNT = 8
# The number of criteria on the data path's margin: in the best mode, and in the nominal one.
MODE_CRITERION_COUNT = 2
# The trials of the rows that change only the power level, for each trial of the costly rows.
CHEAP_TRIALS_PER_COSTLY = 16
# The fractional parts of multiples of the roots of primes fill a cube evenly (Richtmyer). Each row uses one prime.
_RICHTMYER_STEPS = np.sqrt([n for n in range(2, 300) if all(n % factor for factor in range(2, n))])


@dataclass(frozen=True)
class TolerancedPoints:
    """The points of a one-way scenario, along one axis.

    `tolerances` are the active rows, with the `costly_count` costly ones first. `lows` and `highs` are their limits,
    shaped (tolerances, points or 1). `mode` and `nominal_db` are each point's nominal mode and margin.
    """

    scenario: Scenario
    tolerances: Sequence[Tolerance]
    costly_count: int
    lows: Array
    highs: Array
    mode: ModeIndex | None
    nominal_db: Array

    @classmethod
    def from_table(cls, table: ControlTable) -> TolerancedPoints:
        """Return the points of the table's scenario, flattened."""
        shape = table.scenario.shape
        nominal_db = np.broadcast_to(table.nominal.margin_db, shape).ravel()
        scenario = table.scenario.select_points(np.arange(nominal_db.size))
        costly, cheap = split_by_cost(scenario, table.active_tolerances)
        tolerances = [*costly, *cheap]
        limits = np.empty((2, len(tolerances), nominal_db.size))
        for index, tolerance in enumerate(tolerances):
            nominal = get_nominal_value(scenario, tolerance)
            assert nominal is not None
            limits[0, index], limits[1, index] = tolerance.compute_limits(nominal)
        if (limits == limits[..., :1]).all():
            # Shared limits keep a trial's arrays from growing to the number of points.
            limits = limits[..., :1]
        mode = None if table.mode is None else np.broadcast_to(table.mode, shape).ravel()
        return cls(scenario, tolerances, len(costly), limits[0], limits[1], mode, nominal_db)

    @property
    def size(self) -> int:
        """The number of points."""
        return self.nominal_db.size

    def select(self, indices: Indices) -> TolerancedPoints:
        """Return the points at `indices`."""
        lows, highs = (limits if limits.shape[1] == 1 else limits[:, indices] for limits in (self.lows, self.highs))
        mode = None if self.mode is None else self.mode[indices]
        scenario = self.scenario.select_points(indices)
        return TolerancedPoints(
            scenario, self.tolerances, self.costly_count, lows, highs, mode, self.nominal_db[indices]
        )


@dataclass(frozen=True)
class Trials:
    """The margins of some trials: in the nominal design's mode, in the most sensitive mode, and the required one.

    All have one shape, with the points on the last axis. `tracking_margin_db` is None without a quadrant detector.
    """

    nominal_mode_db: Array
    best_mode_db: Array
    required_db: Array
    tracking_margin_db: Array | None = None

    @property
    def excess_db(self) -> Array:
        """Each trial's excess over each of its criteria, which are along a new first axis.

        They are the required margin in the best mode and in the nominal one, and then any tracking margin. Each is
        continuous where lock is lost, so that a polynomial can approximate it.
        """
        excess_db = np.stack([self.best_mode_db, self.nominal_mode_db]) - self.required_db + MARGIN_ROUNDING_DB
        if self.tracking_margin_db is None:
            return excess_db
        return np.concatenate([excess_db, self.tracking_margin_db[None] + MARGIN_ROUNDING_DB])


def combine_criteria(is_met: Mask) -> Mask:
    """Return where the best and the nominal mode close, from where each criterion of `Trials.excess_db` `is_met`."""
    return is_met if len(is_met) == MODE_CRITERION_COUNT else is_met[:MODE_CRITERION_COUNT] & is_met[-1]


@suppress_float_warnings
def evaluate_trials(
    points: TolerancedPoints, changes: Mapping[Tolerance, Array], shape: tuple[int, ...], *, is_exact: bool = True
) -> Trials:
    """Return the trials with these `changes`, which broadcast to (*shape, points).

    Unless `is_exact`, the fade depth is a closed-form approximation.
    """
    perturbed = perturb_link(points.scenario, changes, points.mode)
    terminals = Terminals(perturbed.scenario)
    outage_target = perturbed.scenario.get_array("link.outage_target")
    held_db = terminals.margin_db if is_exact else _approximate_margin_db(terminals, outage_target)
    margins_db = [held_db, held_db + perturbed.other_modes_db, perturbed.scenario.get_array("link.required_margin")]
    if terminals.tracking_margin_db is not None:
        margins_db.append(terminals.tracking_margin_db)
    return Trials(*(np.broadcast_to(margin_db, (*shape, points.size)) for margin_db in margins_db))


def _approximate_margin_db(terminals: Terminals, outage_target: Array) -> Array:
    distribution, profile = terminals.pointing.distribution, terminals.tx.profile
    if not isinstance(distribution, Beckmann | Rayleigh):
        return terminals.margin_db
    depth, _ = approximate_fade_depth(profile, distribution, terminals.rx_pointing, outage_target)
    margin_db = DB_PER_NEPER * (np.log(profile.peak) - depth - terminals.log_threshold_gain)
    return np.where(terminals.pointing.is_unstable, -np.inf, margin_db)


def sample_probabilities(seed: int, row: int, trial_indices: Indices) -> Array:
    """Return the cumulative probability of the tolerance at index `row` in each trial, with the sets as first axis."""
    shifts = np.random.default_rng(seed).random((row + 1, SET_COUNT))[row]
    phases = np.add.outer(shifts, trial_indices * _RICHTMYER_STEPS[row])
    # The tent transform makes the integrand periodic, which improves the convergence of this sequence.
    return np.asarray(np.abs(2 * (phases - np.floor(phases)) - 1))


@suppress_float_warnings
def sample_changes(points: TolerancedPoints, start: int, stop: int) -> dict[Tolerance, Array]:
    """Return each row's change in the costly trials `start` to `stop`, shaped (sets, costly, cheap, points)."""
    costly_indices = np.arange(start, stop)[:, None]
    cheap_indices = costly_indices * CHEAP_TRIALS_PER_COSTLY + np.arange(CHEAP_TRIALS_PER_COSTLY)
    changes = {}
    for row, tolerance in enumerate(points.tolerances):
        trial_indices = costly_indices if row < points.costly_count else cheap_indices
        probability = sample_probabilities(points.scenario["monte_carlo.seed"], row, trial_indices)
        quantile = TOLERANCE_DISTRIBUTIONS[tolerance.shape].quantile
        changes[tolerance] = quantile(points.lows[row], points.highs[row], probability[..., None])
    return changes


def run_trials(points: TolerancedPoints, start: int, stop: int) -> Trials:
    """Return the costly trials `start` to `stop` of each set with the full model, shaped as in `sample_changes`."""
    shape = (SET_COUNT, stop - start, CHEAP_TRIALS_PER_COSTLY)
    return evaluate_trials(points, sample_changes(points, start, stop), shape)
