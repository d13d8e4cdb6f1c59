"""Refinement of a sampled curve's minimum, for the tabs that suggest an optimal setting."""

from collections.abc import Callable

import numpy as np

from oisl_core.physics.numerics.arrays import Array
from oisl_core.studies.search import refine_maximum

# Sufficient for the three significant digits of a suggested value.
_ITERATION_COUNT = 2


def refine_minimum(function: Callable[[Array], Array], x: Array, index: int) -> tuple[float, float]:
    """Return the x and y of the minimum of `function` between the neighbours of the sample x[index]."""
    low = np.array([[x[max(index - 1, 0)]]])
    high = np.array([[x[min(index + 1, x.size - 1)]]])
    best_x, negated = refine_maximum(lambda values: -function(values), low, high, iteration_count=_ITERATION_COUNT)
    return best_x.item(), -negated.item()
