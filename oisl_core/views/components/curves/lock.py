"""Shading of the part of a chart in which tracking lock is lost."""

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.views.components.page import Band


def build_lock_bands(x: Array, is_locked: Mask) -> list[Band]:
    """Return one band over each run of `x` that is not locked, up to its locked neighbours; none if all are locked."""
    steps = np.diff(np.pad(~is_locked, 1).astype(int))
    starts = x[np.maximum(np.flatnonzero(steps > 0) - 1, 0)]
    stops = x[np.minimum(np.flatnonzero(steps < 0), x.size - 1)]
    return [Band("Lock lost", list(zip(starts.tolist(), stops.tolist(), strict=True)))] if starts.size else []
