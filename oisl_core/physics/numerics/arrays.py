"""Array types, and helpers that apply functions to arrays and to models in blocks."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import fields, is_dataclass
from functools import cache, wraps
from operator import itemgetter
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


_ARRAY_TYPES = (np.ndarray, np.floating)
_MANTISSA_SCALE = 2.0**44


def suppress_float_warnings[**P, R](function: Callable[P, R]) -> Callable[P, R]:
    """Suppress NumPy's warnings in a function that expects 0 and ∞ (zero jitter, a link below its threshold)."""

    @wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapper


@cache
def get_gauss_legendre_rule(node_count: int) -> tuple[Array, Array]:
    """Return Gauss–Legendre nodes and weights on [0, 1], shaped (node_count, 1) to broadcast against a row."""
    nodes, weights = np.polynomial.legendre.leggauss(node_count)
    return (nodes[:, None] + 1) / 2, weights[:, None] / 2


def evaluate_polynomial(coefficients: Sequence[Array | float], x: Array) -> Array:
    """Return the polynomial with two or more `coefficients`, from the highest power down, by Horner's rule.

    Unlike `np.polyval`, it works in place. Coefficients that are arrays must all have one shape.
    """
    value = x * coefficients[0]
    for coefficient in coefficients[1:-1]:
        value += coefficient
        value *= x
    value += coefficients[-1]
    return value


def round_mantissa(values: Array) -> Array:
    """Round `values` to 44 mantissa bits, so that most values that differ only by rounding error become equal."""
    mantissas, exponents = np.frexp(values)
    return np.asarray(np.ldexp(np.rint(mantissas * _MANTISSA_SCALE) / _MANTISSA_SCALE, exponents))


def _flatten_to(array: Any, shape: tuple[int, ...]) -> Array:
    """Return `array` broadcast to `shape`, as a read-only 1-D array."""
    array = np.asarray(array)
    # np.broadcast_to takes longer than most operations on a small array.
    flat = (array if array.size == math.prod(shape) else np.broadcast_to(array, shape)).reshape(-1)
    flat.flags.writeable = False
    return flat


def apply_in_blocks(function: Callable[..., Array], *arrays: Any, block_size: int) -> Array:
    """Apply a function of equal-length 1-D arrays to the broadcast `arrays`, `block_size` elements at a time.

    Its temporaries then stay in the processor's cache, however large the input.
    """
    shape = np.broadcast_shapes(*map(np.shape, arrays))
    flat_arrays = [_flatten_to(array, shape) for array in arrays]
    result = np.empty(flat_arrays[0].size)
    for start in range(0, result.size, block_size):
        result[start : start + block_size] = function(*(array[start : start + block_size] for array in flat_arrays))
    return result.reshape(shape)


@cache
def _get_field_names(model_type: type) -> tuple[str, ...]:
    """Return the names of a dataclass's fields, and none for any other type."""
    return tuple(field.name for field in fields(model_type)) if is_dataclass(model_type) else ()


def map_arrays[R](model: R, transform: Callable[[Any], Any]) -> R:
    """Return a copy of `model` (a dataclass of arrays and of other models) with `transform` applied to each array."""
    if isinstance(model, _ARRAY_TYPES):
        return transform(model)
    if isinstance(model, tuple) and isinstance(model[0], np.ndarray):
        return cast(R, tuple(map(transform, model)))
    model_type: type = type(model)
    names = _get_field_names(model_type)
    if not names:
        return model
    return model_type(**{name: map_arrays(getattr(model, name), transform) for name in names})


def collect_arrays(model: object) -> list[Array]:
    """Return all arrays of `model`, in the order in which `map_arrays` visits them."""
    arrays: list[Array] = []
    map_arrays(model, arrays.append)
    return arrays


def compute_fingerprint(model: object) -> Hashable:
    """Return a hashable value that is equal for two models only if their types and all their values are equal."""
    if isinstance(model, np.ndarray):
        return model.shape, model.tobytes()
    if isinstance(model, tuple):
        return tuple(map(compute_fingerprint, model))
    if is_dataclass(model):
        return type(model).__qualname__, *(compute_fingerprint(getattr(model, field.name)) for field in fields(model))
    return model


def recompute_where[R](mask: Mask, values: Array, function: Callable[[R], Array], model: R) -> Array:
    """Return `values`, replaced by `function(model)` where `mask` is true. Only those elements are computed."""
    if not mask.any():
        return values
    shape = np.broadcast_shapes(mask.shape, values.shape)
    selection = np.broadcast_to(mask, shape)
    result = np.array(np.broadcast_to(values, shape))
    result[selection] = function(map_arrays(model, lambda array: np.broadcast_to(array, shape)[selection]))
    return result


def replace_arrays[R](model: R, arrays: Iterable[Array]) -> R:
    """Return a copy of `model` that holds `arrays`, given in the order of `collect_arrays`."""
    remaining = iter(arrays)
    return map_arrays(model, lambda _: next(remaining))


def apply_to_model_blocks[R](function: Callable[[R], Array], model: R, block_size: int) -> Array:
    """Apply `function` to `model`, `block_size` points at a time. It receives copies with equal-length 1-D arrays."""

    def evaluate_block(*arrays: Array) -> Array:
        return function(replace_arrays(model, arrays))

    return apply_in_blocks(evaluate_block, *collect_arrays(model), block_size=block_size)


def find_unique_points[R](model: R) -> tuple[R, Indices]:
    """Return the distinct points of a model with 1-D arrays, and the index among them of each original point."""
    points = np.stack(collect_arrays(model), axis=1)
    # Comparing each row as one block of bytes is several times faster than `axis=0`.
    rows = points.view(f"V{points.itemsize * points.shape[1]}").ravel()
    _, first_indices, inverse = np.unique(rows, return_index=True, return_inverse=True)
    return map_arrays(model, itemgetter(first_indices)), inverse


def apply_to_unique[R](function: Callable[[R], Array], model: R, block_size: int) -> Array:
    """Apply an expensive `function` as `apply_to_model_blocks` does, but once per unique point of a block."""

    def evaluate_block(model_block: R) -> Array:
        unique_points, indices = find_unique_points(model_block)
        return function(unique_points)[indices]

    return apply_to_model_blocks(evaluate_block, model, block_size)


def get_model_shape(model: object) -> tuple[int, ...]:
    """Return the shape to which the arrays of `model` broadcast."""
    return np.broadcast_shapes(*{array.shape for array in collect_arrays(model)})


def select_points[R](model: R, shape: tuple[int, ...], indices: Indices | int) -> R:
    """Return `model` at the flat `indices` into `shape`. An array of one element becomes a scalar array."""

    def select(array: Array) -> Array:
        return np.asarray(array.flat[0] if array.size == 1 else np.broadcast_to(array, shape).flat[indices])

    return map_arrays(model, select)


def group_equal_points[R](model: R, shape: tuple[int, ...], min_count: int) -> list[tuple[R, Indices]]:
    """Return each point that `model` has `min_count` times or more in `shape`: as scalars, and its flat indices."""
    size = math.prod(shape)
    if size < min_count:
        return []
    varying = [array for array in collect_arrays(model) if array.size > 1 and (array != array.flat[0]).any()]
    if not varying:
        return [(select_points(model, shape, 0), np.arange(size))]
    columns = np.stack([np.broadcast_to(array, shape).ravel() for array in varying])
    order = np.lexsort(columns)
    columns = columns[:, order]
    bounds = np.flatnonzero(np.r_[True, (columns[:, 1:] != columns[:, :-1]).any(axis=0), True])
    groups = [order[bounds[index] : bounds[index + 1]] for index in np.flatnonzero(np.diff(bounds) >= min_count)]
    return [(select_points(model, shape, int(indices[0])), indices) for indices in groups]
