"""Roots and maxima of many sampled functions of time, refined together.

The samples of all the functions are in flat arrays, sorted by function and then by time. They must resolve each
function: it has at most one extremum in two adjacent intervals, and no inflection between that and their ends.
"""

import math
from collections.abc import Callable

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Indices, Mask, suppress_float_warnings

# Takes sample indices and times, and evaluates the function to which each sample belongs at the matching time.
Evaluator = Callable[[Indices, Array], Array]

ROOT_TOLERANCE_S = 1e-5
_MIN_BRACKET_S = 1e-7
_MAX_ITERATIONS = 100
# Every so many iterations a root's bracket is bisected, which bounds the cost where secants converge slowly.
_BISECTION_PERIOD = 4
# The trial points around a parabola's vertex, as fractions of the bracket.
_TRIAL_OFFSETS = np.array([[-1 / 24], [0.0], [1 / 24]])
_NEIGHBOUR_OFFSETS = np.array([[-1], [0], [1]])
_RELATIVE_TOLERANCE = 1e-7
# In a search for the global maximum, a peak is dropped if it cannot exceed the highest by this fraction.
_GLOBAL_TOLERANCE = 2e-4


def find_peaks(values: Array, is_continued: Mask) -> Indices:
    """Return the interior local maxima's indices. `is_continued[i]` means samples i and i + 1 share a function."""
    middle = values[1:-1]
    is_peak = (middle > values[:-2]) & (middle >= values[2:])
    is_interior = is_continued[:-1] & is_continued[1:]
    return 1 + np.flatnonzero(is_peak & is_interior)


@suppress_float_warnings
def refine_peaks(
    evaluate: Evaluator,
    seconds: Array,
    values: Array,
    peaks: Indices,
    *,
    floor: float = -math.inf,
    ceiling: float = math.inf,
    tolerance: float = 0.0,
    is_global: bool = False,
) -> tuple[Array, Array]:
    """Return the time and the value of the maximum next to each of the sample indices `peaks`.

    A peak's refinement stops once it cannot reach `floor`, exceeds `ceiling`, or cannot gain more than `tolerance`.
    With `is_global`, only the highest peak is refined fully.
    """
    bracket_indices = peaks + _NEIGHBOUR_OFFSETS
    times = seconds[bracket_indices]
    heights = values[bracket_indices]
    active = np.arange(peaks.size)
    for _ in range(_MAX_ITERATIONS):
        if not active.size:
            break
        left_s, middle_s, right_s = times[:, active]
        left, middle, right = heights[:, active]
        rise = (middle - left) / (middle_s - left_s)
        fall = (middle - right) / (right_s - middle_s)
        # A concave function lies below the extension of each secant.
        max_gain = np.fmax(rise * (right_s - middle_s), fall * (middle_s - left_s))
        width_s = right_s - left_s
        is_open = max_gain > tolerance + _RELATIVE_TOLERANCE * np.abs(middle)
        is_open &= (middle + max_gain >= floor) & (middle <= ceiling) & (width_s > _MIN_BRACKET_S)
        if is_global:
            highest = max(float(heights[1].max()), floor)
            is_open &= (middle == highest) | (middle + max_gain > highest + _GLOBAL_TOLERANCE * abs(highest))
        vertex_s = (left_s + middle_s + width_s * rise / (rise + fall)) / 2
        active = active[is_open]
        if active.size:
            trials_s = vertex_s[is_open] + width_s[is_open] * _TRIAL_OFFSETS
            trials_s = np.clip(trials_s, left_s[is_open], right_s[is_open])
            trial_indices = np.tile(peaks[active], len(_TRIAL_OFFSETS))
            trials = evaluate(trial_indices, trials_s.ravel()).reshape(trials_s.shape)
            times[:, active], heights[:, active] = _narrow_brackets(
                times[:, active], heights[:, active], trials_s, trials
            )
    return times[1], heights[1]


def _narrow_brackets(times: Array, heights: Array, trials_s: Array, trials: Array) -> tuple[Array, Array]:
    """Return the highest point of each bracket and its trials, with its neighbours. All are shaped (3, brackets)."""
    left_s, middle_s, right_s = times
    left, middle, right = heights
    for trial_s, trial in zip(trials_s, trials, strict=True):
        is_before = (left_s < trial_s) & (trial_s < middle_s)
        is_after = (middle_s < trial_s) & (trial_s < right_s)
        is_higher = (trial > middle) & (is_before | is_after)
        # The lower of the trial and the middle becomes an end of the bracket.
        lower_s = np.where(is_higher, middle_s, trial_s)
        lower = np.where(is_higher, middle, trial)
        moves_left = np.where(is_higher, is_after, is_before)
        moves_right = np.where(is_higher, is_before, is_after)
        left_s = np.where(moves_left, lower_s, left_s)
        left = np.where(moves_left, lower, left)
        right_s = np.where(moves_right, lower_s, right_s)
        right = np.where(moves_right, lower, right)
        middle_s = np.where(is_higher, trial_s, middle_s)
        middle = np.where(is_higher, trial, middle)
    return np.stack([left_s, middle_s, right_s]), np.stack([left, middle, right])


def find_sign_changes(evaluate: Evaluator, seconds: Array, values: Array, is_continued: Mask) -> tuple[Indices, Array]:
    """Find every sign change of each function, including pairs of them between two samples.

    Returns a sample index of the function for each, and the times on its two sides, shaped (2, sign changes) and at
    most ROOT_TOLERANCE_S apart. An interval with a NaN at either end has none.
    """
    is_negative = values < 0
    is_positive = values >= 0
    is_crossed = (is_negative[:-1] & is_positive[1:]) | (is_positive[:-1] & is_negative[1:])
    crossings = np.flatnonzero(is_crossed & is_continued)
    indices = [crossings]
    brackets = [np.stack([seconds[crossings], seconds[crossings + 1], values[crossings], values[crossings + 1]])]
    for sign, is_candidate in ((1.0, is_negative), (-1.0, is_positive)):
        signed_values = sign * values
        peaks = find_peaks(signed_values, is_continued)
        peaks = peaks[is_candidate[peaks]]
        evaluate_signed = scale_evaluator(evaluate, sign)
        peak_s, heights = refine_peaks(evaluate_signed, seconds, signed_values, peaks, floor=0.0, ceiling=0.0)
        crosses = heights > 0
        peaks = peaks[crosses]
        peak_s = peak_s[crosses]
        peak_values = sign * heights[crosses]
        indices += [peaks, peaks]
        brackets.append(np.stack([seconds[peaks - 1], peak_s, values[peaks - 1], peak_values]))
        brackets.append(np.stack([peak_s, seconds[peaks + 1], peak_values, values[peaks + 1]]))
    all_indices = np.concatenate(indices)
    return all_indices, _refine_roots(evaluate, all_indices, np.concatenate(brackets, axis=1))


def scale_evaluator(evaluate: Evaluator, factor: float) -> Evaluator:
    """Return the evaluator of the same functions times `factor`. With −1, a search for maxima finds minima."""
    return lambda indices, seconds: factor * evaluate(indices, seconds)


def _refine_roots(evaluate: Evaluator, indices: Indices, brackets: Array) -> Array:
    """Narrow `brackets`, whose rows are the low times, the high times and their values, by the Illinois method."""
    times = brackets[:2].copy()
    values = brackets[2:].copy()
    is_negative_first = values[0] < 0
    previous_sides = np.full(indices.size, -1)
    for iteration in range(1, _MAX_ITERATIONS):
        active = np.flatnonzero(times[1] - times[0] > ROOT_TOLERANCE_S)
        if not active.size:
            break
        low_s, high_s = times[:, active]
        low, high = values[:, active]
        fraction = low / (low - high) if iteration % _BISECTION_PERIOD else 0.5
        # The minimum step closes the bracket from the far side once one end has converged.
        min_step_s = ROOT_TOLERANCE_S / 2
        trial_s = np.fmax(low_s + fraction * (high_s - low_s), low_s + min_step_s)
        trial_s = np.fmin(trial_s, high_s - min_step_s)
        trial = evaluate(indices[active], trial_s)
        sides = ((trial < 0) != is_negative_first[active]).astype(np.intp)
        times[sides, active] = trial_s
        values[sides, active] = trial
        is_repeated = sides == previous_sides[active]
        values[1 - sides, active] *= np.where(is_repeated, 0.5, 1.0)
        previous_sides[active] = sides
    return times
