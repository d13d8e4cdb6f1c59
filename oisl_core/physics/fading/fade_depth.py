"""The fade depth in nepers that is exceeded with a given probability, with jitter at both ends. Original."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from operator import itemgetter
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from oisl_core.physics.fading.receiver_pointing import ReceiverPointing
from oisl_core.physics.fading.saddlepoint import approximate_fade_depth
from oisl_core.physics.jitter.distributions import Beckmann, RadialDistribution, Rayleigh
from oisl_core.physics.jitter.record import Empirical
from oisl_core.physics.numerics.arrays import (
    Array,
    Indices,
    apply_to_model_blocks,
    apply_to_unique,
    collect_arrays,
    compute_fingerprint,
    find_unique_points,
    group_equal_points,
    map_arrays,
    recompute_where,
    round_mantissa,
    suppress_float_warnings,
)
from oisl_core.physics.numerics.interpolation import get_table
from oisl_core.physics.numerics.roots import RESIDUAL_TOLERANCE, find_root
from oisl_core.physics.optics.beam import Profile

_BLOCK_SIZE = 8192
# The results of searches with at most this many distinct points are cached.
_MAX_CACHED_POINTS = 128
# Up to this many grid nodes are solved even if there are fewer points, so that other ranges find them in the cache.
_MAX_SHARED_NODES = 16
# The error in nepers up to which the far-field approximation of the profile is used.
_FAR_FIELD_TOLERANCE = 1e-7
# The grid step in ln(jitter/beam radius). Linear interpolation on it has a relative error below 3e-11.
_LOG_SCALE_STEP = 2.0**-17
# The initial panel edges of a table in ln(jitter/beam radius), and the points in a panel that justify fitting it.
_LOG_SCALE_EDGES = np.arange(-8.0, 4.0)
_MIN_POINTS_PER_PANEL = 10
# A search starts at the saddlepoint's estimate within these limits on P, the depth d in nepers, and |d ln P/d ln d|.
_MAX_SADDLEPOINT_PROBABILITY = 0.15
_SADDLEPOINT_DEPTHS = (1e-4, 10.0)
_MAX_SADDLEPOINT_STEEPNESS = 60.0
# A search of this many points first solves a sample of them, to fit a polynomial correction of the estimate.
_MIN_CALIBRATED_POINTS = 384
_SAMPLE_FRACTIONS = (np.polynomial.chebyshev.chebpts2(32) + 1) / 2
_CORRECTION_DEGREE = 14
# The maximum residual in ln(depth) of a correction that is used.
_MAX_CORRECTION_ERROR = 1e-4


class JointChannel(Protocol):
    """The interface that the search needs of a channel with jitter at both ends. It must be a dataclass."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    @property
    def profile(self) -> Profile:
        """The transmitter's gain against offset."""

    @property
    def distribution(self) -> RadialDistribution:
        """The distribution of the transmitter's offset."""

    @property
    def rx_pointing(self) -> ReceiverPointing:
        """The receiver's pointing error."""

    def compute_exceedance(self, depth: Array) -> Array:
        """Return the probability of a fade deeper than `depth` nepers."""


@dataclass(frozen=True, eq=False)
class _Search:
    """A search for the depth that is exceeded with `probability`. Equal searches have equal hashes."""

    channel: JointChannel
    probability: Array

    def map_lengths(self, transform: Callable[[Array], Array]) -> _Search:
        """Return the search with `transform` applied to each σ and bias of the transmitter's distribution."""
        distribution = map_arrays(self.channel.distribution, transform)
        return _Search(replace(self.channel, distribution=distribution), self.probability)

    def __hash__(self) -> int:
        return hash(compute_fingerprint(self))

    def __eq__(self, other: object) -> bool:
        return compute_fingerprint(self) == compute_fingerprint(other)


@suppress_float_warnings
def find_fade_depth(channel: JointChannel, probability: Array) -> Array:
    """Return the depth in nepers that `channel` exceeds with `probability`."""
    search = _Search(channel, probability)
    if isinstance(channel.distribution, Empirical):
        return apply_to_unique(_solve_depth, search, _BLOCK_SIZE)
    unit_profile, radius_m, curvature = channel.profile.approximate_far_field()
    distribution = map_arrays(channel.distribution, lambda length_m: length_m / radius_m)
    far_field = _Search(replace(channel, profile=unit_profile, distribution=distribution), probability)
    depth = apply_to_model_blocks(_interpolate_depth, far_field, _BLOCK_SIZE)
    is_near_field = curvature * (1 + depth**2) > _FAR_FIELD_TOLERANCE
    return recompute_where(
        is_near_field, depth, lambda near_field: apply_to_unique(_solve_cached, near_field, _BLOCK_SIZE), search
    )


def _interpolate_depth(search: _Search) -> Array:
    """Return the depths of a far-field search with 1-D arrays, from as few solutions as possible.

    The points of a study over divergence or jitter differ only in the scale of the jitter over the beam's radius.
    They share a table in that scale, unless the profile has breakpoints, near which a table converges slowly.
    """
    if search.channel.profile.breakpoints_m:
        return _interpolate_on_grid(search)
    scale, unit_search = _normalize_search(search)
    log_scale = np.log(scale)
    depth = np.full(scale.shape, np.nan)
    for shared, indices in group_equal_points(unit_search, scale.shape, _MIN_POINTS_PER_PANEL):
        if np.ptp(log_scale[indices]) > _LOG_SCALE_STEP:
            table = get_table(_DepthByScale(shared))
            depth[indices] = np.exp(table.interpolate(log_scale[indices], _MIN_POINTS_PER_PANEL)[0])
    return recompute_where(np.isnan(depth), depth, _interpolate_on_grid, search)


def _normalize_search(search: _Search) -> tuple[Array, _Search]:
    """Return the largest σ or bias of each point of `search`, and the search with its lengths divided by that."""
    distribution = search.channel.distribution
    scale = np.maximum(np.abs(collect_arrays(distribution)).max(axis=0), 1e-150)
    return scale, search.map_lengths(lambda length: round_mantissa(length / scale))


@dataclass(frozen=True, eq=False)
class _DepthByScale:
    """The `TabulatedFunction` of the depth against ln(scale), for a normalized search with scalar arrays."""

    unit_search: _Search
    edges = _LOG_SCALE_EDGES
    node_inset = 0.0

    def compute_values(self, x: Array) -> Array:
        scaled = self.unit_search.map_lengths(lambda length: length * np.exp(x))
        return apply_to_model_blocks(_solve_depth, scaled, _BLOCK_SIZE)


def _interpolate_on_grid(search: _Search) -> Array:
    """Return the depths of a far-field search with 1-D arrays, from a fixed grid in the scale if that saves solutions.

    With jitter given as an angle, the points of a study over range differ only in the last digits of the scale.
    They share the two nearest nodes.
    """
    scale, unit_search = _normalize_search(search)
    node, fraction = np.divmod(np.log(scale) / _LOG_SCALE_STEP, 1)
    node_scales = np.exp(np.append(node, node + 1) * _LOG_SCALE_STEP)
    doubled = map_arrays(unit_search, lambda array: np.tile(array, 2))
    nodes, node_indices = find_unique_points(doubled.map_lengths(lambda length: length * node_scales))
    if nodes.probability.size > _MAX_SHARED_NODES:
        points, point_indices = find_unique_points(search)
        if points.probability.size < nodes.probability.size:
            return _solve_cached(points)[point_indices]
    below, above = _solve_cached(nodes)[node_indices].reshape(2, -1)
    return below + fraction * (above - below)


def _solve_cached(search: _Search) -> Array:
    """Solve a search with 1-D arrays. A study over range or power repeats one small search many times."""
    return _solve_small_search(search) if search.probability.size <= _MAX_CACHED_POINTS else _solve_depth(search)


@lru_cache(maxsize=512)
def _solve_small_search(search: _Search) -> Array:
    return _solve_depth(search)


def _solve_depth(search: _Search) -> Array:
    """Solve a search with 1-D arrays: from the saddlepoint's estimate where that is close, and else from bounds."""
    channel = search.channel
    if not isinstance(channel.distribution, Beckmann | Rayleigh):
        return _solve_from_end_depths(search)
    guess, slope = approximate_fade_depth(
        channel.profile, channel.distribution, channel.rx_pointing, search.probability
    )
    is_close = (
        (channel.rx_pointing.sigma > 0)
        & (search.probability < _MAX_SADDLEPOINT_PROBABILITY)
        & (guess > _SADDLEPOINT_DEPTHS[0])
        & (guess < _SADDLEPOINT_DEPTHS[1])
        & (slope * guess < _MAX_SADDLEPOINT_STEEPNESS)
    )
    indices = np.flatnonzero(is_close)
    if indices.size >= _MIN_CALIBRATED_POINTS:
        guess, indices = _calibrate_guess(search, guess, slope, indices)
    depth = _refine_depth(search, guess, slope, np.zeros(guess.shape), indices)
    return recompute_where(~is_close, depth, _solve_from_end_depths, search)


def _calibrate_guess(search: _Search, guess: Array, slope: Array, indices: Indices) -> tuple[Array, Indices]:
    """Solve a sample of the points at `indices`. Return an improved `guess`, and the indices that remain unsolved.

    Along a sweep of one parameter, the estimate's error is usually a smooth function of the estimate itself.
    """
    indices = indices[np.argsort(guess[indices])]
    log_guess = np.log(guess[indices])
    positions = np.searchsorted(log_guess, log_guess[0] + np.ptp(log_guess) * _SAMPLE_FRACTIONS)
    positions = np.unique(np.minimum(positions, indices.size - 1))
    sample, remaining = indices[positions], np.delete(indices, positions)
    depth = _refine_depth(search, guess, slope, np.zeros(guess.shape), sample)
    log_ratios = np.log(depth[sample] / guess[sample])
    if positions.size > _CORRECTION_DEGREE + 4 and np.isfinite(log_ratios).all():
        correction, _ = np.polynomial.Chebyshev.fit(log_guess[positions], log_ratios, _CORRECTION_DEGREE, full=True)
        if np.abs(correction(log_guess[positions]) - log_ratios).max() < _MAX_CORRECTION_ERROR:
            depth[remaining] *= np.exp(correction(np.log(guess[remaining])))
    return depth, remaining


def _refine_depth(search: _Search, guess: Array, slope: Array, lower_bound: Array, indices: Indices) -> Array:
    def compute_residual(depth: Array, pending: Indices) -> Array:
        exceedance = map_arrays(search.channel, itemgetter(pending)).compute_exceedance(depth)
        return np.log(exceedance / search.probability[pending])

    return find_root(compute_residual, guess=guess, slope=slope, lower_bound=lower_bound, indices=indices)


def _solve_from_end_depths(search: _Search) -> Array:
    channel, probability = search.channel, search.probability
    depths_at_p = compute_end_depths(channel, probability)
    depths_at_sqrt_p = compute_end_depths(channel, np.sqrt(probability))
    guess, slope = estimate_fade_depth(depths_at_p, depths_at_sqrt_p, probability)
    lower_bound = np.maximum(np.maximum(depths_at_p.transmitter, depths_at_p.receiver), depths_at_sqrt_p.total)
    if isinstance(channel.distribution, Empirical):
        # A record's tail can equal this probability over an interval, and the search must find its start.
        probability = probability * (1 + 3 * RESIDUAL_TOLERANCE)
    guess = np.maximum(guess, lower_bound)
    is_static = ~np.isfinite(slope * guess) | (channel.rx_pointing.sigma == 0)
    guess[is_static] = depths_at_p.total[is_static]
    return _refine_depth(_Search(channel, probability), guess, slope, lower_bound, np.flatnonzero(~is_static))


class EndDepths(NamedTuple):
    """The depth in nepers that each end alone exceeds with some probability."""

    transmitter: Array
    receiver: Array

    @property
    def total(self) -> Array:
        """The sum of the two depths."""
        return self.transmitter + self.receiver


def compute_end_depths(channel: JointChannel, probability: Array) -> EndDepths:
    """Return the depth in nepers that each end alone exceeds with `probability`."""
    tx_depth = np.log(channel.profile.peak) - channel.profile.compute_log_gain(channel.distribution.isf(probability))
    rx_depth = channel.rx_pointing.compute_depth(channel.rx_pointing.distribution.isf(probability))
    return EndDepths(transmitter=np.maximum(tx_depth, 0.0), receiver=rx_depth)


def estimate_fade_depth(depths_at_p: EndDepths, depths_at_sqrt_p: EndDepths, probability: Array) -> tuple[Array, Array]:
    """Return the depth that both ends together exceed with probability p, and the slope of −ln P there, per neper.

    An exponential tail is fitted through `depths_at_p` and `depths_at_sqrt_p` for each end, which is exact for
    Rayleigh jitter. With x in units of the larger mean and k = larger mean/smaller mean − 1, the sum of two
    exponentials has the tail P = e⁻ˣ·(1 + (1 − e^(−kx))/k). Newton's method solves P = p.
    """
    neg_log_probability = -np.log(probability)
    tx_mean = np.maximum(2 * (depths_at_p.transmitter - depths_at_sqrt_p.transmitter) / neg_log_probability, 0.0)
    rx_mean = np.maximum(2 * (depths_at_p.receiver - depths_at_sqrt_p.receiver) / neg_log_probability, 0.0)
    shift = depths_at_p.total - (tx_mean + rx_mean) * neg_log_probability
    larger_mean = np.maximum(tx_mean, rx_mean)
    # Kept off 0 and 1, where k would be ∞ and 0.
    ratio = np.clip(np.nan_to_num(np.minimum(tx_mean, rx_mean) / larger_mean), 1e-12, 1 - 1e-9)
    k = 1 / ratio - 1
    x = neg_log_probability + 1.0
    for _ in range(5):
        excess = -np.expm1(-x * k) / k
        slope = 1 - np.exp(-x * k) / (1 + excess)
        x = x + (neg_log_probability - x + np.log1p(excess)) / slope
    return shift + larger_mean * x, slope / larger_mean
