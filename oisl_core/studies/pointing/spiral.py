"""A seeded simulation of the scan, which follows the spiral's turns and not the area that they cover."""

import numpy as np

from oisl_core.physics.acquisition import Scan
from oisl_core.physics.numerics.arrays import Array

# The simulation is skipped if more tracks than this, on each side of a partner, could illuminate it.
_MAX_TRACKS = 60
# A partner that this many scans have missed counts as never acquired.
_MAX_SCANS = 40
# Jitter is taken never to move the beam by more standard deviations than this.
_JITTER_SIGMAS = 5
# Makes these draws independent of other simulations with the same seed.
_RANDOM_STREAM = 3


def compute_spiral_length(scan: Scan, turns: Array) -> Array:
    """Return the length in radians of the spiral's track, from its centre through `turns` turns."""
    angle = 2 * np.pi * turns
    return scan.pitch_rad / (4 * np.pi) * (angle * np.hypot(1, angle) + np.arcsinh(angle))


def simulate_acquisition_times(scan: Scan, seed: int, trial_count: int = 4000) -> Array | None:
    """Return the acquisition time in s for each of `trial_count` random partners; ∞ for one that is never acquired.

    `scan` is a single scan whose sensor can detect the beam. Returns None if more than _MAX_TRACKS are needed.
    """
    pitch_rad = float(scan.pitch_rad)
    tracks_each_side = (
        int((float(scan.detection_half_angle_rad) + _JITTER_SIGMAS * float(scan.jitter_rad)) / pitch_rad) + 1
    )
    if tracks_each_side > _MAX_TRACKS:
        return None
    generator = np.random.default_rng([seed, _RANDOM_STREAM])
    # Radii are in pitches, so the track reaches a radius after as many turns.
    last_turn = float(scan.cone_half_angle_rad) / pitch_rad
    radii = np.hypot(*generator.standard_normal((2, trial_count))) * scan.uncertainty_rad / pitch_rad
    whole_scan_rad = compute_spiral_length(scan, np.asarray(last_turn))
    times_s = np.full(trial_count, np.inf)
    pending_indices = np.flatnonzero(radii <= last_turn)
    for completed_scans in range(_MAX_SCANS):
        first_detections = _simulate_first_detections(scan, radii[pending_indices], tracks_each_side, generator)
        times_s[pending_indices] = (
            completed_scans * whole_scan_rad + compute_spiral_length(scan, first_detections)
        ) / scan.speed_rad_s
        pending_indices = pending_indices[np.isinf(first_detections)]
        if not pending_indices.size:
            break
    return times_s + scan.handover_s


def _simulate_first_detections(
    scan: Scan, radii: Array, tracks_each_side: int, generator: np.random.Generator
) -> Array:
    """Return the turns of one scan until the partner at each of `radii`, in pitches, detects the beam; ∞ for a miss."""
    pitch_rad = float(scan.pitch_rad)
    # In turns. Each scan meets a partner at a new bearing.
    bearings = generator.random(radii.size)
    nearest_pass = np.round(radii - bearings) + bearings
    # A row for each track near the partner: the turns done when the beam passes the partner's bearing.
    passes = nearest_pass + np.arange(-tracks_each_side, tracks_each_side + 1)[:, None]
    offsets_rad = (passes - radii) * pitch_rad + float(scan.jitter_rad) * generator.standard_normal(passes.shape)
    is_detected = (np.abs(offsets_rad) <= float(scan.detection_half_angle_rad)) & (
        passes <= float(scan.cone_half_angle_rad) / pitch_rad
    )
    return np.where(is_detected, np.maximum(passes, 0.0), np.inf).min(axis=0)
