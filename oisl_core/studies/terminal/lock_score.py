"""An objective for maximizing the margin subject to tracking lock.

Unlike a margin of −∞, it has a slope where lock is lost, so a search finds a locked interval narrower than its grid.
"""

import numpy as np

from oisl_core.physics.numerics.arrays import Array
from oisl_core.studies.terminal.terminals import Terminals

# Scores below this have no lock.
_MIN_LOCKED_SCORE = -1e5


def compute_lock_score(terminals: Terminals, margin_db: Array) -> Array:
    """Return `margin_db` where `terminals` hold lock, and elsewhere a lower value that follows the tracking margin."""
    if terminals.tracking is None:
        return margin_db
    unlocked_score = _MIN_LOCKED_SCORE + terminals.tracking.margin_db
    return np.where(terminals.is_locked, np.maximum(margin_db, _MIN_LOCKED_SCORE), unlocked_score)


def convert_score_to_margin(terminals: Terminals, score: Array) -> Array:
    """Return the margin in dB that `score` stands for: −∞ without lock. `terminals` have the same sensors."""
    return score if terminals.tracking is None else np.where(score < _MIN_LOCKED_SCORE, -np.inf, score)
