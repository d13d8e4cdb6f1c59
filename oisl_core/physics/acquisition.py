"""Acquisition time when one terminal scans an outward spiral while the other stares. The model is original.

The partner's direction is normal on each axis, and the scan covers solid angle at a constant rate.
"""

from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter

import numpy as np

from oisl_core.physics.numerics.arrays import (
    Array,
    Indices,
    apply_in_blocks,
    get_gauss_legendre_rule,
    map_arrays,
    suppress_float_warnings,
)
from oisl_core.physics.numerics.quadrature import integrate

# A track more than this many σ of jitter from the detection boundary is treated as a certain hit or miss.
_CUTOFF_SIGMAS = 7.0


@dataclass(frozen=True, eq=False)
class Scan:
    """A spiral scan. All times are infinite where `detection_half_angle_rad` is 0.

    detection_half_angle_rad  φ, the largest off-axis angle at which the partner detects the beam
    uncertainty_rad           σ_u, the standard deviation of the partner's direction on each axis
    coverage                  c, the probability that the partner lies in the scanned cone
    overlap                   the fraction of the beam width 2φ by which adjacent tracks overlap
    speed_rad_s               v, the angular speed along the track
    jitter_rad                the standard deviation of each track's error
    handover_s                the time from the first detection to an established link
    """

    detection_half_angle_rad: Array
    uncertainty_rad: Array
    coverage: Array
    overlap: Array
    speed_rad_s: Array
    jitter_rad: Array
    handover_s: Array

    @property
    def pitch_rad(self) -> Array:
        """d = 2φ·(1 − overlap), the angle between neighbouring tracks."""
        return 2 * self.detection_half_angle_rad * (1 - self.overlap)

    @property
    def depth(self) -> Array:
        """U = −ln(1 − c), the length of one scan in time constants."""
        return -np.log1p(-self.coverage)

    @property
    def cone_half_angle_rad(self) -> Array:
        """σ_u·√(2U), the half-angle that is scanned."""
        return self.uncertainty_rad * np.sqrt(2 * self.depth)

    @property
    @suppress_float_warnings
    def time_constant_s(self) -> Array:
        """T = 2π·σ_u²/(d·v), the time in which the probability not yet covered falls by a factor e."""
        return 2 * np.pi * self.uncertainty_rad**2 / (self.pitch_rad * self.speed_rad_s)

    @property
    def duration_s(self) -> Array:
        """U·T, the time of one scan."""
        return self.depth * self.time_constant_s

    @cached_property
    @suppress_float_warnings
    def miss_probability(self) -> Array:
        """m: the probability that every track misses a partner inside the cone."""
        is_detectable = self.detection_half_angle_rad > 0
        jitter = np.where(is_detectable, self.jitter_rad / self.detection_half_angle_rad, 0)
        return np.where(
            is_detectable, apply_in_blocks(_compute_miss_probability, self.overlap, jitter, block_size=2048), 1.0
        )

    @property
    @suppress_float_warnings
    def mean_time_s(self) -> Array:
        """The mean time to an established link, for a partner inside the cone, including repeated scans.

        T·(c − U·(1 − c))/c + U·T·m/(1 − m) + handover
        """
        single_scan_mean = (self.coverage - self.depth * (1 - self.coverage)) / self.coverage
        return (
            self.time_constant_s * (single_scan_mean + self.depth * self.miss_probability / (1 - self.miss_probability))
            + self.handover_s
        )

    def cdf(self, time_s: Array) -> Array:
        """Return the probability of an established link by `time_s`. A partner outside the cone is never acquired."""
        return self.coverage * _compute_detection_cdf(
            self.duration_s, self.depth, self.miss_probability, time_s - self.handover_s
        )


def _compute_miss_probability(overlap: Array, jitter: Array) -> Array:
    """Return m, the mean over the partner's position x of Π P(|x − k·d + jitter| > 1), over the tracks k.

    Angles are in detection half-angles. By symmetry, x need only cover the half of a gap that is nearer to track 0.
    """
    from scipy.special import ndtr

    pitch = 2 * (1 - overlap)
    miss_probability = np.zeros(overlap.shape)
    # A partner within `start` of a track is never missed.
    start = np.maximum(1 - _CUTOFF_SIGMAS * jitter, 0.0)
    can_miss = start < pitch / 2
    if not can_miss.any():
        return miss_probability
    pitch, start, jitter = pitch[can_miss], start[can_miss], np.minimum(jitter[can_miss], 1e6)
    # Tracks spaced far below the jitter act as a continuum, which is approximated by fewer, weighted tracks.
    spacing = np.maximum(pitch, jitter / 2)
    nodes, weights = get_gauss_legendre_rule(20)
    position = start + (pitch / 2 - start) * nodes
    log_miss_probability = np.zeros((nodes.size, pitch.size))
    track_count = int(np.ceil(((1 + _CUTOFF_SIGMAS * jitter) / spacing).max()))
    for track in range(-track_count, track_count + 2):
        nearby_indices = np.flatnonzero((abs(track) - 1) * spacing < 1 + _CUTOFF_SIGMAS * jitter)
        distance = np.abs(position[:, nearby_indices] - track * spacing[nearby_indices])
        log_miss_probability[:, nearby_indices] += np.log(
            ndtr((distance - 1) / jitter[nearby_indices]) + ndtr((-distance - 1) / jitter[nearby_indices])
        )
    miss_probability[can_miss] = (weights * np.exp(log_miss_probability * (spacing / pitch))).sum(axis=0) * (
        1 - 2 * start / pitch
    )
    return miss_probability


@suppress_float_warnings
def _compute_detection_cdf(duration_s: Array, depth: Array, miss_probability: Array, time_s: Array) -> Array:
    """Return the probability of a first detection by `time_s`, for a partner inside the cone.

    After n whole scans and a fraction s of the next, it is 1 − mⁿ·(1 − (1 − m)·(1 − e^(−Us))/(1 − e^(−U))).
    """
    scan_count, fraction = np.divmod(np.maximum(time_s, 0.0) / duration_s, 1)
    return 1 - miss_probability**scan_count * (
        1 - (1 - miss_probability) * np.expm1(-depth * fraction) / np.expm1(-depth)
    )


@dataclass(frozen=True, eq=False)
class _ScanParameters:
    duration_s: Array
    depth: Array
    miss_probability: Array


@suppress_float_warnings
def compute_mean_time_to_acquire_all(scan: Scan, counts: Array) -> Array:
    """Return the mean time in s until every link has acquired, each independently: ∫ (1 − Π Fᵢ(t)) dt + handover.

    Fᵢ is the probability of link i's first hit by t. The arrays broadcast to (kinds, cases), and a case has `counts`
    links of each kind.
    """
    duration_s, depth, miss_probability, counts = np.broadcast_arrays(
        scan.duration_s, scan.depth, scan.miss_probability, counts
    )
    is_undetectable = np.isinf(duration_s).any(axis=0)
    links = _ScanParameters(
        duration_s=np.where(is_undetectable, 1.0, duration_s),
        depth=depth,
        miss_probability=np.where(is_undetectable, 0.0, miss_probability),
    )

    def compute_pending_probability(time_s: Array, indices: Indices) -> Array:
        selected = map_arrays(links, itemgetter((slice(None), None, indices)))
        detection_cdf = _compute_detection_cdf(selected.duration_s, selected.depth, selected.miss_probability, time_s)
        return -np.expm1((counts[:, None, indices] * np.log(detection_cdf)).sum(axis=0))

    # With `scan_count` scans, the probability of missing in all of them is 1e-12.
    scan_count = int(np.ceil(np.log(1e-12) / np.log(np.clip(links.miss_probability.max(), 1e-12, 0.5))))
    breakpoints = (links.duration_s[:, None] * np.arange(scan_count + 1)[:, None]).reshape(-1, is_undetectable.size)
    return np.where(is_undetectable, np.inf, integrate(compute_pending_probability, breakpoints) + scan.handover_s)
