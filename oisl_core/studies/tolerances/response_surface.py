"""A polynomial in the tolerances that stands in for the full model's margins, with an estimate of its error.

It is fitted to margins with a closed-form fade depth, and then corrected on a few trials of the full model. Each
tolerance has a coordinate that is −1 at its low limit and 1 at its high one. No point's surface depends on another's.
"""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Indices, suppress_float_warnings
from oisl_core.scenario.tolerance import Tolerance
from oisl_core.studies.tolerances.distributions import TOLERANCE_DISTRIBUTIONS
from oisl_core.studies.tolerances.trials import (
    SET_COUNT,
    TolerancedPoints,
    Trials,
    evaluate_trials,
    sample_probabilities,
)

# The degrees of the successive corrections, in the costly tolerances.
CORRECTION_DEGREES = (0, 1, 2)
# The trials per set in one block of the surface's trials.
BLOCK_TRIAL_COUNT = 512
_SINGLE_ROW_DEGREE = 4
# Products of three costly tolerances are terms only with at most this many of them. Products of two always are.
_MAX_ROWS_FOR_CUBIC_TERMS = 6
_NODES_PER_TERM = 2.5
_MIN_NODE_COUNT = 32
# The number of nodes of a correction is this, plus twice its number of non-constant terms.
_BASE_CORRECTION_NODES = 8

# A product of coordinates, as their indices.
type _Term = tuple[int, ...]


class _Marginal(NamedTuple):
    """The distribution of one coordinate. `peak` is the mode of a triangular one, and 0 for any other `shape`."""

    shape: str
    peak: float = 0.0

    def compute_quantile(self, probability: Array) -> Array:
        """Return the coordinate at the cumulative `probability`."""
        quantile = TOLERANCE_DISTRIBUTIONS[self.shape].quantile
        return self.peak + quantile(np.asarray(-1 - self.peak), np.asarray(1 - self.peak), probability)


class _Layout(NamedTuple):
    """The distributions of the active tolerances, and how many of those are costly. The costly ones come first."""

    marginals: tuple[_Marginal, ...]
    costly_count: int


class _Regression(NamedTuple):
    """A least-squares fit at `nodes`, shaped (tolerances, nodes).

    Its matrices map the values at the nodes to the coefficients, and to residuals that estimate the prediction error.
    """

    nodes: Array
    to_coefficients: Array
    to_residuals: Array


@suppress_float_warnings
def _compute_peaks(tolerances: Sequence[Tolerance], lows: Array, highs: Array) -> Array:
    """Return each `_Marginal.peak` for limits whose last axis is that of the `tolerances`."""
    is_triangular = np.array([tolerance.shape == "triangular" for tolerance in tolerances], bool)
    return np.where(is_triangular & (lows < highs), (lows + highs) / (lows - highs), 0.0)


def _build_layout(points: TolerancedPoints, peaks: Iterable[float] | None = None) -> _Layout:
    """Return the layout with these `peaks`, or else with those of the limits before any clipping to bounds."""
    tolerances = points.tolerances
    if peaks is None:
        lows, highs = np.reshape([(tolerance.low, tolerance.high) for tolerance in tolerances], (-1, 2)).T
        peaks = _compute_peaks(tolerances, lows, highs).tolist()
    marginals = tuple(_Marginal(tolerance.shape, peak) for tolerance, peak in zip(tolerances, peaks, strict=True))
    return _Layout(marginals, points.costly_count)


def _list_costly_terms(costly_count: int, max_degree: int) -> list[_Term]:
    return [
        term
        for degree in range(max_degree + 1)
        for term in itertools.combinations_with_replacement(range(costly_count), degree)
    ]


def _list_terms(layout: _Layout) -> list[_Term]:
    """Return the surface's terms. Those of each correction are a prefix, and each term follows its own prefix."""
    products = _list_costly_terms(layout.costly_count, 3 if layout.costly_count <= _MAX_ROWS_FOR_CUBIC_TERMS else 2)
    rows = range(len(layout.marginals))
    powers = [(row,) * degree for row in rows for degree in range(1, _SINGLE_ROW_DEGREE + 1)]
    return list(dict.fromkeys([*products, *powers]))


def _evaluate_terms(terms: list[_Term], coordinates: Array) -> Array:
    """Return the terms' values, shaped (terms, trials), at `coordinates` shaped (tolerances, trials)."""
    values = np.ones((len(terms), coordinates.shape[1]))
    indices = {term: index for index, term in enumerate(terms)}
    for index, term in enumerate(terms[1:], start=1):
        np.multiply(values[indices[term[:-1]]], coordinates[term[-1]], out=values[index])
    return values


@lru_cache(maxsize=32)
def _build_latin_hypercube(marginals: tuple[_Marginal, ...], node_count: int) -> Array:
    probabilities = (np.arange(node_count) + 0.5) / node_count
    levels = np.reshape([marginal.compute_quantile(probabilities) for marginal in marginals], (-1, node_count))
    return np.random.default_rng(node_count).permuted(levels, axis=1)


def _add_limit_nodes(nodes: Array) -> Array:
    """Append each tolerance alone at each limit, where a discontinuity that few trials reach would show."""
    identity = np.eye(len(nodes))
    return np.hstack([nodes, identity, -identity])


@lru_cache(maxsize=16)
def _build_surface_regression(layout: _Layout) -> _Regression:
    terms = _list_terms(layout)
    node_count = max(int(_NODES_PER_TERM * len(terms)), _MIN_NODE_COUNT)
    return _build_regression(terms, _add_limit_nodes(_build_latin_hypercube(layout.marginals, node_count)))


@lru_cache(maxsize=32)
def _build_correction_regression(layout: _Layout, degree: int) -> _Regression:
    terms = _list_costly_terms(layout.costly_count, degree)
    node_count = _BASE_CORRECTION_NODES + 2 * (len(terms) - 1)
    return _build_regression(terms, _build_latin_hypercube(layout.marginals, node_count))


def _build_regression(terms: list[_Term], nodes: Array) -> _Regression:
    basis = _evaluate_terms(terms, nodes)
    to_coefficients = np.linalg.solve(basis @ basis.T, basis)
    to_residuals = np.eye(nodes.shape[1]) - basis.T @ to_coefficients
    # This scaling gives the residual that each node would have if it were left out of the fit.
    return _Regression(nodes, to_coefficients, to_residuals / to_residuals.diagonal()[:, None])


def build_uniform_nodes(row_count: int, node_count: int) -> Array:
    """Return `node_count` nodes that fill the cube, then each tolerance alone at its high limit, then at its low."""
    return _add_limit_nodes(_build_latin_hypercube((_Marginal("uniform"),) * row_count, node_count))


def evaluate_nodes(points: TolerancedPoints, nodes: Array, *, is_exact: bool) -> Trials:
    """Return the trials, shaped (nodes, points), at coordinates shaped (tolerances, nodes), or that and points."""
    fractions = (np.atleast_3d(nodes) + 1) / 2
    changes = points.lows[:, None] + fractions * (points.highs - points.lows)[:, None]
    changes_by_tolerance = dict(zip(points.tolerances, changes, strict=True))
    return evaluate_trials(points, changes_by_tolerance, nodes.shape[1:2], is_exact=is_exact)


@dataclass(frozen=True)
class ResponseSurface:
    """The `Trials.excess_db` of `points` as polynomials. `coefficients` are shaped (criteria, points, terms).

    `error_db`, shaped (criteria, points), is the estimated RMS error. It is NaN where some margin is not finite.
    """

    points: TolerancedPoints
    coefficients: Array
    error_db: Array

    def select(self, indices: Indices) -> ResponseSurface:
        """Return the surface of the points at `indices`."""
        return ResponseSurface(self.points.select(indices), self.coefficients[:, indices], self.error_db[:, indices])

    @suppress_float_warnings
    def correct(self, degree: int) -> ResponseSurface:
        """Return this surface plus a polynomial of `degree`, fitted to the closed form's error on exact trials."""
        regression = _build_correction_regression(_build_layout(self.points), degree)
        exact, approximate = (evaluate_nodes(self.points, regression.nodes, is_exact=flag) for flag in (True, False))
        correction, error_db = _fit_values(regression, exact.excess_db - approximate.excess_db)
        coefficients = self.coefficients.copy()
        coefficients[..., : correction.shape[-1]] += correction
        return ResponseSurface(self.points, coefficients, np.hypot(self.error_db, error_db))

    @suppress_float_warnings
    def compute_excess_db(self, indices: Indices, block: int) -> Array:
        """Return the excess in the trials of `block` at `indices`, shaped (criteria, points, sets, trials)."""
        points = self.points
        # Limits that are clipped to a parameter's bounds give a point its own distribution of the coordinates.
        peaks = _compute_peaks(points.tolerances, points.lows.T, points.highs.T)
        peaks = np.broadcast_to(peaks, (points.size, len(points.tolerances)))
        positions_by_peaks: dict[tuple[float, ...], list[int]] = {}
        for position, point_peaks in enumerate(peaks[indices].tolist()):
            positions_by_peaks.setdefault(tuple(point_peaks), []).append(position)
        seed = points.scenario["monte_carlo.seed"]
        excess_db = np.empty((SET_COUNT, indices.size, len(self.coefficients), BLOCK_TRIAL_COUNT))
        for point_peaks, positions in positions_by_peaks.items():
            basis = _build_trial_basis(_build_layout(points, point_peaks), seed, block)
            # One small product for each set and point stays in the cache, and starts no threads in BLAS.
            excess_db[:, positions] = self.coefficients[:, indices[positions]].swapaxes(0, 1) @ basis[:, None]
        return excess_db.transpose(2, 1, 0, 3)


@suppress_float_warnings
def fit_response_surface(points: TolerancedPoints) -> ResponseSurface:
    """Return the surface of the margins with the closed-form fade depth. It needs `correct` before use."""
    regression = _build_surface_regression(_build_layout(points))
    excess_db = evaluate_nodes(points, regression.nodes, is_exact=False).excess_db
    return ResponseSurface(points, *_fit_values(regression, excess_db))


def _fit_values(regression: _Regression, values: Array) -> tuple[Array, Array]:
    """Return the coefficients and the RMS prediction error for `values` shaped (criteria, nodes, points)."""
    by_point = np.ascontiguousarray(values.transpose(2, 0, 1))
    coefficients = (by_point @ regression.to_coefficients.T).swapaxes(0, 1)
    error = np.sqrt(np.square(by_point @ regression.to_residuals.T).mean(axis=2)).T
    return coefficients, np.where(np.isfinite(error), error, np.nan)


@lru_cache(maxsize=12)
def _build_trial_basis(layout: _Layout, seed: int, block: int) -> Array:
    """Return the terms' values in one block, shaped (sets, terms, trials). Nominal values do not affect them."""
    trial_indices = np.arange(block * BLOCK_TRIAL_COUNT, (block + 1) * BLOCK_TRIAL_COUNT)
    coordinates = np.empty((len(layout.marginals), SET_COUNT * BLOCK_TRIAL_COUNT))
    for row, marginal in enumerate(layout.marginals):
        coordinates[row] = marginal.compute_quantile(sample_probabilities(seed, row, trial_indices).ravel())
    values = _evaluate_terms(_list_terms(layout), coordinates)
    return np.ascontiguousarray(values.reshape(-1, SET_COUNT, BLOCK_TRIAL_COUNT).swapaxes(0, 1))
