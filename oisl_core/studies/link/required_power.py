"""The change of transmit power that gives a link its required margin, and lock."""

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Indices, suppress_float_warnings
from oisl_core.physics.numerics.roots import find_root
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.terminal.terminals import Terminals

# Power steps are searched between minus and plus this limit.
_MAX_STEP_DB = 600.0
# The excess at the solution, so that the solver's error cannot leave the link without lock.
_TARGET_EXCESS_DB = 1e-7


@suppress_float_warnings
def solve_power_step_db(scenario: Scenario, sensitivity_w: Array) -> Array:
    """Return the minimum change of `tx.power` that gives lock and the required margin over `sensitivity_w`.

    `scenario` is one-way, and has a quadrant detector, so its jitter depends on the power. The step is infinite if no
    power suffices, as when the sender's own sensor gets too little light from a partner whose power is fixed.
    """
    shape = np.broadcast_shapes(scenario.shape, np.shape(sensitivity_w))
    points = scenario.replace_unchecked({"tx.power": np.broadcast_to(scenario.get_array("tx.power"), shape)})
    sensitivities_w = np.broadcast_to(sensitivity_w, shape).ravel()

    def compute_shortfall_db(shifted_steps_db: Array, indices: Indices) -> Array:
        """Return the shortfall at each step. Steps are shifted by _MAX_STEP_DB: `find_root` needs them positive."""
        selected = points.select_points(indices)
        factors = 10 ** (np.minimum(shifted_steps_db - _MAX_STEP_DB, _MAX_STEP_DB) / 10)
        terminals = Terminals(selected.replace_unchecked({"tx.power": selected.get_array("tx.power") * factors}))
        margin_db = terminals.compute_margin_over_db(sensitivities_w[indices])
        excess_db = terminals.limit_by_lock(margin_db - selected.get_array("link.required_margin"))
        return np.minimum(_TARGET_EXCESS_DB - excess_db, _MAX_STEP_DB)

    size = sensitivities_w.size
    is_feasible = compute_shortfall_db(np.full(size, 2 * _MAX_STEP_DB), np.arange(size)) < 0
    shifted_steps_db = find_root(
        compute_shortfall_db,
        guess=np.full(size, _MAX_STEP_DB),
        slope=np.ones(size),
        lower_bound=np.zeros(size),
        indices=np.flatnonzero(is_feasible),
    )
    return np.where(is_feasible, shifted_steps_db - _MAX_STEP_DB, np.inf).reshape(shape)
