"""The points at which every trial closes, or none does, found from a few trials."""

import numpy as np

from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings
from oisl_core.studies.tolerances.response_surface import build_uniform_nodes, evaluate_nodes
from oisl_core.studies.tolerances.trials import (
    MODE_CRITERION_COUNT,
    TolerancedPoints,
    combine_criteria,
    evaluate_trials,
)

_NODE_COUNT = 32
# A point is certain if its nearest trial is this many standard deviations from the required margin.
_CLEARANCE_SIGMAS = 2.5
# The same, if the trials include the favourable and the adverse corner.
_CORNER_CLEARANCE_SIGMAS = 0.5


@suppress_float_warnings
def screen_points(points: TolerancedPoints, *, is_exact: bool) -> Array:
    """Return the probabilities that are certainly 0 or 1, and NaN for the others, shaped (2, points).

    Unless `is_exact`, the trials have the closed-form fade depth, and its error at nominal adds to the clearance.
    """
    row_count = len(points.tolerances)
    excess_db = evaluate_nodes(points, build_uniform_nodes(row_count, _NODE_COUNT), is_exact=is_exact).excess_db
    # The corners of the margin, and then those of any tracking margin: a larger tap, for one, moves them oppositely.
    at_high_db, at_low_db = np.split(excess_db[1:, _NODE_COUNT:], 2, axis=1)
    favourable = np.where(at_high_db >= at_low_db, 1.0, -1.0).swapaxes(0, 1)
    corner_db = evaluate_nodes(points, np.concatenate([favourable, -favourable], axis=1), is_exact=is_exact).excess_db
    model_error_db = np.zeros((len(excess_db), points.size))
    nominal_trial = evaluate_trials(points, {}, (), is_exact=is_exact)
    model_error_db[:MODE_CRITERION_COUNT] = points.nominal_db - nominal_trial.nominal_mode_db
    spread_db = excess_db[:, :_NODE_COUNT].std(axis=1)
    is_always_met = np.zeros(spread_db.shape, bool)
    with_corners_db = np.concatenate([excess_db, corner_db], axis=1)
    is_never_met = np.isneginf(with_corners_db).all(axis=1)
    for trials_db, sigmas in ((excess_db, _CLEARANCE_SIGMAS), (with_corners_db, _CORNER_CLEARANCE_SIGMAS)):
        clearance_db = sigmas * spread_db + np.abs(model_error_db)
        is_always_met |= trials_db.min(axis=1) + model_error_db >= clearance_db
        is_never_met |= trials_db.max(axis=1) + model_error_db < -clearance_db
    return np.select([combine_criteria(is_always_met), ~combine_criteria(~is_never_met)], [1.0, 0.0], np.nan)
