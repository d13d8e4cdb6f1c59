"""Plausibility checks of states, and measurement of their interpolation error."""

from typing import NamedTuple

import numpy as np

from oisl_core.errors import InputError
from oisl_core.files.ephemerides.accuracy import estimate_interpolation_errors_m, stabilize_interpolation
from oisl_core.files.ephemerides.raw_segments import DiagnosticCollector, format_approximate_length
from oisl_core.files.ephemerides.two_body import (
    RESIDUAL_TOLERANCE_M,
    SHORT_STEP_RAD,
    compute_max_perturbation_m_s2,
    compute_step_angles_rad,
    convert_to_inertial,
    propagate_two_body,
)
from oisl_core.orbits.ephemeris import Indices, InterpolationMethod, Segment
from oisl_core.orbits.frames import Frame
from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.studies.progress import Progress

# From a little under the poles to beyond the Lagrange points. A low orbit that is 1000 times too large is past it.
_MIN_RADIUS_M, _MAX_RADIUS_M = 6.3e6, 3e9
_MAX_SPEED_M_S = 20e3
_TOLERATED_ERROR_M = 10.0
_SAMPLED_STEP_BUDGET = 20_000
_MIN_SAMPLED_STEPS = 8
_MAX_REPORTED_JUMPS = 10


class ParsedSegment(NamedTuple):
    """A segment, and the line number of each of its states.

    One that `holds_burn` is the single step between the last state before a burn and the first after it.
    """

    segment: Segment
    lines: Array
    holds_burn: bool = False


class _StepError(NamedTuple):
    """The interpolation error in one step. Instances sort by `error_m`."""

    error_m: float = 0.0
    step_s: float = 0.0
    line: int = 0
    interpolation: str = ""


def validate_radii(states: Array, lines: Array) -> None:
    """Raise InputError, with the line number, for a position inside the Earth or beyond `_MAX_RADIUS_M`."""
    radii = np.linalg.norm(states[:, :3], axis=1)
    is_plausible = (radii >= _MIN_RADIUS_M) & (radii <= _MAX_RADIUS_M)
    invalid = np.flatnonzero(~is_plausible)
    if invalid.size:
        raise InputError(
            f"line {lines[invalid[0]]:.0f}: the position is {radii[invalid[0]] / 1e3:.4g} km from the Earth's centre, "
            "where no satellite of the Earth is; check the unit of distance"
        )


def validate_speeds(states: Array, frame: Frame, lines: Array) -> None:
    """Raise InputError, with the line number, for a speed far above the escape speed."""
    speeds = np.linalg.norm(convert_to_inertial(states, np.zeros(len(states)), frame)[:, 3:], axis=1)
    is_plausible = speeds <= _MAX_SPEED_M_S
    invalid = np.flatnonzero(~is_plausible)
    if invalid.size:
        raise InputError(
            f"line {lines[invalid[0]]:.0f}: the speed is {speeds[invalid[0]] / 1e3:.4g} km/s, "
            "which no satellite of the Earth has; check the units"
        )


def validate_segments(
    segments: list[ParsedSegment], diagnostics: DiagnosticCollector, progress: Progress
) -> list[Segment]:
    """Return `segments` with ill-conditioned degrees lowered. Report those, coarse steps and outlying states.

    Raise InputError if a segment's velocities are inconsistent with its positions.
    """
    worst = _StepError()
    stable_segments = []
    for index, (segment, lines, holds_burn) in enumerate(segments):
        progress(index / len(segments))
        if holds_burn:
            stable_segments.append(segment)
            continue
        residuals_m = _check_motion(segment, lines, diagnostics)
        steps = _sample_steps(segment, residuals_m, len(segments))
        stable = stabilize_interpolation(segment, steps)
        if stable is not segment:
            diagnostics.add(
                f"asks for {_describe_interpolation(segment)}, which on its steps would magnify its rounding into "
                f"large errors, so {_describe_interpolation(stable)} is used",
                int(lines[0]),
            )
        stable_segments.append(stable)
        step_errors_m = estimate_interpolation_errors_m(stable, steps)
        step = steps[step_errors_m.argmax()]
        step_s = float(segment.times_s[step + 1] - segment.times_s[step])
        worst = max(
            worst, _StepError(float(step_errors_m.max()), step_s, int(lines[step]), _describe_interpolation(stable))
        )
    if worst.error_m > _TOLERATED_ERROR_M:
        diagnostics.add(
            f"has steps too coarse for {worst.interpolation}: positions between its states may be wrong by about "
            f"{format_approximate_length(worst.error_m)}, in the step of {worst.step_s:.6g} s after line {worst.line}"
        )
    return stable_segments


def _check_motion(segment: Segment, lines: Array, diagnostics: DiagnosticCollector) -> Array:
    """Report states inconsistent with their predecessor, and return each step's two-body residual in metres."""
    states = convert_to_inertial(segment.states, segment.times_s, segment.frame)
    steps_s = np.diff(segment.times_s)
    is_short = compute_step_angles_rad(states, steps_s) < SHORT_STEP_RAD
    _validate_velocities(states, steps_s, is_short, lines)
    residuals_m: Array = np.linalg.norm(propagate_two_body(states[:-1], steps_s)[:, :3] - states[1:, :3], axis=1)
    allowed_m = RESIDUAL_TOLERANCE_M + compute_max_perturbation_m_s2(states) * steps_s**2
    for step in np.flatnonzero(is_short & (residuals_m > allowed_m))[:_MAX_REPORTED_JUMPS]:
        diagnostics.add(
            "has states far from where the one before leads, as after a burn, a slip or a wrong frame",
            int(lines[step + 1]),
            f"by {format_approximate_length(residuals_m[step])}",
        )
    return residuals_m


def _validate_velocities(states: Array, steps_s: Array, is_short: Mask, lines: Array) -> None:
    """Raise InputError if, in most short steps, the mean velocity differs from Δr/Δt by more than 50%."""
    chord_m_s = np.diff(states[:, :3], axis=0) / steps_s[:, None]
    mean_m_s = (states[1:, 3:] + states[:-1, 3:]) / 2
    is_mismatch = is_short & (np.linalg.norm(chord_m_s - mean_m_s, axis=1) > 0.5 * np.linalg.norm(chord_m_s, axis=1))
    # One bad position affects two steps, and does not indicate a unit error.
    if is_mismatch.sum() > is_short.sum() / 2 and (is_mismatch.sum() > 2 or is_mismatch.all()):
        step = np.argmax(is_mismatch)
        raise InputError(
            f"line {lines[step]:.0f}: its velocities do not match its positions, which change by "
            f"{np.linalg.norm(chord_m_s[step]) / 1e3:.4g} km/s "
            f"where it gives {np.linalg.norm(mean_m_s[step]) / 1e3:.4g}; "
            "check the units and the order of the columns"
        )


def _sample_steps(segment: Segment, residuals_m: Array, segment_count: int) -> Indices:
    """Return the indices of the usable steps, subsampled to the segment's part of `_SAMPLED_STEP_BUDGET`."""
    max_count = max(_SAMPLED_STEP_BUDGET // segment_count // segment.node_count, _MIN_SAMPLED_STEPS)
    steps = np.flatnonzero((segment.times_s[1:] > segment.start_s) & (segment.times_s[:-1] < segment.stop_s))
    if len(steps) <= max_count:
        return steps
    steps_s = np.diff(segment.times_s)
    angles_rad = compute_step_angles_rad(segment.states, steps_s)
    unevenness = np.abs(np.gradient(np.log(steps_s)))
    roughness = np.abs(np.gradient(np.nan_to_num(residuals_m)))
    high_risk_steps = [
        steps[np.argsort(score[steps])[-max_count // 4 :]] for score in (angles_rad, unevenness, roughness)
    ]
    # At the ends the interpolation window is asymmetric.
    ends = steps[[0, -1]]
    uniform_steps = steps[:: 4 * len(steps) // max_count]
    return np.unique(np.concatenate([ends, *high_risk_steps, uniform_steps]))


def _describe_interpolation(segment: Segment) -> str:
    if segment.method is InterpolationMethod.HERMITE:
        return f"Hermite interpolation of degree {2 * segment.node_count - 1}"
    if segment.node_count == 2:
        return "linear interpolation"
    return f"Lagrange interpolation of degree {segment.node_count - 1}"
