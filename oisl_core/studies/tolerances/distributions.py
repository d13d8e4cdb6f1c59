"""The distributions of a value between a tolerance's limits, `low` ≤ 0 ≤ `high`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from oisl_core.physics.numerics.arrays import Array

# A normal distribution is truncated at the tolerance's limits, this many standard deviations from their midpoint.
_NORMAL_LIMIT_SIGMAS = 3


class ToleranceDistribution(NamedTuple):
    """A distribution's `mean` and `variance` as functions of the limits, and its `quantile` at a probability."""

    mean: Callable[[Array, Array], Array]
    variance: Callable[[Array, Array], Array]
    quantile: Callable[[Array, Array, Array], Array]


def _compute_triangular_quantile(low: Array, high: Array, probability: Array) -> Array:
    width = high - low
    rising = low + np.sqrt(probability * width * -low)
    falling = high - np.sqrt((1 - probability) * width * high)
    return np.where(probability * width < -low, rising, falling)


def _compute_normal_quantile(low: Array, high: Array, probability: Array) -> Array:
    from scipy.special import ndtr, ndtri

    tail_probability = ndtr(-_NORMAL_LIMIT_SIGMAS)
    sigmas = ndtri(tail_probability + probability * (1 - 2 * tail_probability))
    return np.asarray((low + high) / 2 + sigmas * (high - low) / (2 * _NORMAL_LIMIT_SIGMAS))


TOLERANCE_DISTRIBUTIONS = {
    "uniform": ToleranceDistribution(
        mean=lambda low, high: (low + high) / 2,
        variance=lambda low, high: (high - low) ** 2 / 12,
        quantile=lambda low, high, probability: low + probability * (high - low),
    ),
    "triangular": ToleranceDistribution(
        mean=lambda low, high: (low + high) / 3,
        variance=lambda low, high: (low**2 + high**2 - low * high) / 18,
        quantile=_compute_triangular_quantile,
    ),
    "normal": ToleranceDistribution(
        mean=lambda low, high: (low + high) / 2,
        variance=lambda low, high: (high - low) ** 2 / (2 * _NORMAL_LIMIT_SIGMAS) ** 2,
        quantile=_compute_normal_quantile,
    ),
}
