"""Monte Carlo over the tolerances, and the probability that the link closes.

The trials are quasi-random, in several sets that each have a random shift. The spread between the sets estimates the
error, and each point of a scenario is sampled until that error is small. A trial's margin comes from a response
surface where that is accurate enough, and otherwise from the full model.
"""

import itertools
import math
from functools import partial
from typing import NamedTuple

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Indices, Mask
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.studies.terminal.margin import get_min_compliant_margin_db
from oisl_core.studies.terminal.terminals import Terminals
from oisl_core.studies.tolerances.control_table import ControlTable
from oisl_core.studies.tolerances.response_surface import (
    CORRECTION_DEGREES,
    ResponseSurface,
    fit_response_surface,
)
from oisl_core.studies.tolerances.screening import screen_points
from oisl_core.studies.tolerances.trials import (
    CHEAP_TRIALS_PER_COSTLY,
    MODE_CRITERION_COUNT,
    SET_COUNT,
    TolerancedPoints,
    combine_criteria,
    run_trials,
)

_MAX_STANDARD_ERROR = 0.002
# With the full model: the trials of the costly rows per set after each stage.
_STAGE_TRIAL_COUNTS = (64, 128, 256, 512, 1024, 2048)
_MAX_SURFACE_BLOCKS = 8
# A surface has its own error too, so it is sampled further than the full model.
_MAX_SURFACE_STANDARD_ERROR = 0.0015
# A surface is accepted if at most this fraction of the trials lie within k RMS errors of the required margin, per k.
# A bias of one RMS error then changes the probability by about half this fraction.
_MAX_AMBIGUOUS_FRACTION = 0.008
# The values of k. The larger one finds trials that crowd at a peak of the margin, where a polynomial is worst.
_ERROR_MULTIPLES = (2, 5)
# For a smooth histogram: the trials of the costly rows per set with the full model, or the blocks of a surface.
_HISTOGRAM_TRIAL_COUNT = 128
_HISTOGRAM_BLOCK_COUNT = 4
# The largest RMS error of a surface for a histogram, as a fraction of the margins' standard deviation.
_MAX_HISTOGRAM_ERROR = 0.03
_SCREENING_CHUNK_POINTS = 256
_SURFACE_CHUNK_POINTS = 64
_MAX_MARGINS_PER_CHUNK = 2**18
_MAX_COSTLY_TRIALS_PER_CHUNK = 2**11


class ClosingProbabilities(NamedTuple):
    """The probability of having the required margin and lock: in any mode, and in the nominal design's."""

    closing: Array
    mode_kept: Array


def estimate_closing_probabilities(scenario: Scenario, progress: Progress = ignore_progress) -> ClosingProbabilities:
    """Return the probabilities at each point of a one-way scenario, accurate to 0.01."""
    points = TolerancedPoints.from_table(ControlTable(scenario, Terminals(scenario)))
    # NaN marks the points that the next, more costly method must estimate.
    probabilities = np.full((2, points.size), np.nan)
    for estimate, chunk_size in (
        (partial(screen_points, is_exact=False), _SCREENING_CHUNK_POINTS),
        (_estimate_on_surface, _SURFACE_CHUNK_POINTS),
        (partial(screen_points, is_exact=True), _SURFACE_CHUNK_POINTS),
    ):
        for indices in _split_into_chunks(np.flatnonzero(np.isnan(probabilities).any(axis=0)), chunk_size):
            progress(0.0)
            probabilities[:, indices] = estimate(points.select(indices))
    if (pending := np.flatnonzero(np.isnan(probabilities).any(axis=0))).size:
        probabilities[:, pending] = _estimate_with_full_model(points.select(pending), progress)
    progress(1.0)
    closing, mode_kept = probabilities.reshape(2, *scenario.shape)
    return ClosingProbabilities(np.asarray(closing), np.asarray(mode_kept))


def estimate_probabilities_and_margins(
    table: ControlTable, progress: Progress = ignore_progress
) -> tuple[ClosingProbabilities, Array]:
    """Return a single link's probabilities, and enough sampled margins for a histogram: in dB, in the nominal mode.

    The margin of a trial that loses lock is −∞.
    """
    probabilities = estimate_closing_probabilities(table.scenario, progress)
    return probabilities, _sample_margins_db(TolerancedPoints.from_table(table))


def _sample_margins_db(point: TolerancedPoints) -> Array:
    surface = fit_response_surface(point)
    # A surface gives the excess over the required margin, which determines the margin only if that is constant.
    has_fixed_requirement = all(tolerance.name != "link.required_margin" for tolerance in point.tolerances)
    for degree in CORRECTION_DEGREES if has_fixed_requirement and np.isfinite(surface.error_db).all() else ():
        corrected = surface.correct(degree)
        blocks = [corrected.compute_excess_db(np.arange(1), block)[1:] for block in range(_HISTOGRAM_BLOCK_COUNT)]
        excess_db = np.concatenate(blocks, axis=1).reshape(len(blocks[0]), -1)
        # A tracking margin that is far from 0 dB needs no accuracy.
        tracking_db = excess_db[1:, None, None]
        is_lock_accurate = not tracking_db.size or _is_unambiguous(tracking_db, corrected.error_db[2:]).all()
        if is_lock_accurate and corrected.error_db[1, 0] <= _MAX_HISTOGRAM_ERROR * excess_db[0].std():
            return _mask_unlocked(excess_db[0] + get_min_compliant_margin_db(point.scenario), excess_db[1:])
    trials = run_trials(point, 0, _HISTOGRAM_TRIAL_COUNT)
    return _mask_unlocked(trials.nominal_mode_db, trials.excess_db[MODE_CRITERION_COUNT:]).ravel()


def _mask_unlocked(margins_db: Array, tracking_excess_db: Array) -> Array:
    """Return `margins_db` with −∞ where lock is lost. The first axis of `tracking_excess_db` has length 0 or 1."""
    return np.where((tracking_excess_db >= 0).all(axis=0), margins_db, -np.inf)


def _estimate_on_surface(points: TolerancedPoints) -> Array:
    """Return the probabilities, shaped (2, points). They are NaN where no surface is accurate enough."""
    probabilities = np.full((2, points.size), np.nan)
    surface = fit_response_surface(points)
    pending = np.flatnonzero(np.isfinite(surface.error_db).all(axis=0))
    for degree in CORRECTION_DEGREES:
        if pending.size:
            probabilities[:, pending] = _sample_surface(surface.select(pending).correct(degree))
            pending = pending[np.isnan(probabilities[0, pending])]
    return probabilities


def _sample_surface(surface: ResponseSurface) -> Array:
    """Return the probabilities, shaped (2, points). They are NaN where the surface's error could change them."""
    # For each of the two probabilities, each point and each set: the fraction of the trials so far that close.
    fractions = np.full((2, surface.points.size, SET_COUNT), np.nan)
    pending = np.flatnonzero(np.isfinite(surface.error_db).all(axis=0))
    for block in range(_MAX_SURFACE_BLOCKS):
        if not pending.size:
            break
        excess_db = surface.compute_excess_db(pending, block)
        new_fractions = combine_criteria(excess_db >= 0).mean(axis=3)
        if block:
            fractions[:, pending] = (fractions[:, pending] * block + new_fractions) / (block + 1)
        else:
            is_accurate = _is_unambiguous(excess_db, surface.error_db[:, pending])
            pending = pending[is_accurate]
            fractions[:, pending] = new_fractions[:, is_accurate]
        pending = pending[~_is_precise(fractions[:, pending], _MAX_SURFACE_STANDARD_ERROR)]
    return np.asarray(fractions.mean(axis=2))


def _is_unambiguous(excess_db: Array, error_db: Array) -> Mask:
    """Return the points at which few trials are so near the required margin that `error_db` could move them across."""
    distances_db = np.abs(excess_db)
    fractions = [(distances_db < k * error_db[..., None, None]).mean(axis=(2, 3)) / k for k in _ERROR_MULTIPLES]
    return np.asarray(np.max(fractions, axis=(0, 1)) <= _MAX_AMBIGUOUS_FRACTION)


def _estimate_with_full_model(points: TolerancedPoints, progress: Progress = ignore_progress) -> Array:
    """Return the probabilities, shaped (2, points), from trials of the full model alone."""
    fractions = np.zeros((2, points.size, SET_COUNT))
    pending = np.arange(points.size)
    for stage, (start, stop) in enumerate(itertools.pairwise((0, *_STAGE_TRIAL_COUNTS))):
        chunk_size = max(_MAX_MARGINS_PER_CHUNK // (SET_COUNT * (stop - start) * CHEAP_TRIALS_PER_COSTLY), 1)
        for indices in _split_into_chunks(pending, chunk_size):
            progress(stage / len(_STAGE_TRIAL_COUNTS))
            closing_sum = _sum_closing_fractions(points.select(indices), start, stop)
            fractions[:, indices] = (fractions[:, indices] * start + closing_sum) / stop
        pending = pending[~_is_precise(fractions[:, pending], _MAX_STANDARD_ERROR)]
    return np.asarray(fractions.mean(axis=2))


def _sum_closing_fractions(points: TolerancedPoints, start: int, stop: int) -> Array:
    """Return the sum, over the costly trials, of the fraction of cheap trials that close, shaped (2, points, sets)."""
    step = _MAX_COSTLY_TRIALS_PER_CHUNK // SET_COUNT
    counts = np.zeros((2, SET_COUNT, points.size))
    for first in range(start, stop, step):
        counts += combine_criteria(run_trials(points, first, min(first + step, stop)).excess_db >= 0).sum(axis=(2, 3))
    return counts.swapaxes(1, 2) / CHEAP_TRIALS_PER_COSTLY


def _split_into_chunks(indices: Indices, chunk_size: int) -> list[Indices]:
    return [indices[start : start + chunk_size] for start in range(0, indices.size, chunk_size)]


def _is_precise(fractions: Array, max_error: float) -> Mask:
    standard_error = fractions.std(axis=2, ddof=1) / math.sqrt(SET_COUNT)
    return np.asarray((standard_error <= max_error).all(axis=0))
