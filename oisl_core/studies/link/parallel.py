"""Multithreaded evaluation of a result over many points, in chunks that fit the processor's cache."""

import math
import os
from collections.abc import Callable

import numpy as np

from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.scenario import Scenario

_CHUNK_POINTS = 2**17
_MIN_POINTS = 2 * _CHUNK_POINTS
_MAX_THREADS = 8


def compute_in_parallel(compute: Callable[[Scenario], Array], scenario: Scenario) -> Array | None:
    """Return `compute(scenario)`, evaluated in chunks on threads. None if the arrays are small or differ in shape.

    A grid is not split, since its axes are computed once each. The chunks do not depend on the number of cores.
    """
    shape = scenario.shape
    size = math.prod(shape)
    if size < _MIN_POINTS:
        return None
    arrays = {key: value for key, value in scenario.stored_values.items() if isinstance(value, np.ndarray)}
    if any(array.shape != shape for array in arrays.values()):
        return None
    flat_arrays = {key: array.ravel() for key, array in arrays.items()}
    result = np.empty(size)

    def compute_chunk(start: int) -> None:
        chunk = slice(start, start + _CHUNK_POINTS)
        result[chunk] = compute(scenario.replace_unchecked({key: array[chunk] for key, array in flat_arrays.items()}))

    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MAX_THREADS)) as pool:
        # Consuming the results re-raises any exception from a worker thread.
        list(pool.map(compute_chunk, range(0, size, _CHUNK_POINTS)))
    return result.reshape(shape)
