"""Seeded simulations of the tracking loop and of the spiral scan, in SI. They use none of the analysis's formulas."""

from math import ceil, exp, pi, sqrt

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.signal import lfilter
from scipy.spatial import KDTree
from scipy.stats import chi

STEPS_PER_CYCLE = 32
POINTS_PER_HALF_ANGLE = 8
PARTNER_BATCH_SIZE = 2000


def simulate_tracking_loop(*, level, corner, loop, bandwidth, damping, delay, noise, max_frequency, seconds=60, seed=0):
    """Return the sample interval, and the residual pointing errors of a stable loop, shaped (samples, 2)."""
    rng = np.random.default_rng(seed)
    interval = 1 / (STEPS_PER_CYCLE * max(max_frequency, bandwidth))
    # The loop starts from rest, and the band limit rings at both ends of the record.
    padding = ceil((20 / max_frequency + (0 if loop == "off" else 20 / bandwidth)) / interval)
    sample_count = round(seconds / interval)
    shape = 2, next_fast_len(sample_count + 2 * padding, real=True)
    platform = apply_band_limit(generate_gauss_markov(level, corner, interval, shape, rng), interval, max_frequency)
    sensor = apply_band_limit(rng.normal(0, noise / sqrt(2 * interval), shape), interval, max_frequency)
    mirror = (
        0
        if loop == "off"
        else lfilter(*discretize_closed_loop(loop, bandwidth, damping, delay, interval), platform + sensor)
    )
    return interval, (platform - mirror)[:, padding : padding + sample_count].T


def generate_gauss_markov(level, corner, interval, shape, rng):
    correlation, sigma = exp(-2 * pi * corner * interval), sqrt(level * corner * pi / 2)
    innovations = rng.normal(0, sigma, shape)
    # The first sample has the whole variance, so the process is stationary from the start.
    innovations[:, 1:] *= sqrt(1 - correlation**2)
    return lfilter([1], [1, -correlation], innovations)


def apply_band_limit(signal, interval, max_frequency):
    samples = signal.shape[-1]
    return irfft(rfft(signal)[:, rfftfreq(samples, interval) <= max_frequency], samples)


def discretize_closed_loop(loop, bandwidth, damping, delay, interval):
    """Return lfilter's coefficients for the transfer function from the sensed platform angle to the mirror's."""
    # One integrator, by the trapezoid rule: out[n] − out[n−1] = ω·interval·(in[n] + in[n−1])/2.
    change, area = np.array([1, -1]), pi * bandwidth * interval * np.array([1, 1])
    numerator, denominator = {
        "first": (area, change),
        "second": (np.convolve(area, 2 * damping * change + area), np.convolve(change, change)),
    }[loop]
    delay_steps, delay_fraction = divmod(delay / interval, 1)
    delayed = np.convolve(numerator, [0] * int(delay_steps) + [1 - delay_fraction, delay_fraction])
    return delayed, delayed + np.pad(denominator, (0, len(delayed) - len(denominator)))


def count_fades(angles, interval, radius):
    """Return the fade rate, the mean fade duration (None without fades), and the fraction outside `radius`."""
    outside = np.hypot(*angles.T) > radius
    outage = float(outside.mean())
    rate = np.count_nonzero(outside[1:] & ~outside[:-1]) / (len(outside) * interval)
    return rate, outage / rate if rate else None, outage


def simulate_spiral_scan(
    *, detection_half_angle, uncertainty, coverage, overlap, speed, jitter, handover, trials=20_000, seed=0
):
    """Return the scan duration, the single-scan detection probability, and the acquisition times in the cone."""
    rng = np.random.default_rng(seed)
    cone = uncertainty * chi.ppf(coverage, 2)
    spiral = Spiral(2 * detection_half_angle * (1 - overlap), cone, detection_half_angle, speed)
    partners = rng.normal(0, uncertainty, trials) + 1j * rng.normal(0, uncertainty, trials)
    times = spiral.scan(partners, jitter, rng)
    detection_probability = float(np.isfinite(times).mean())
    inside = abs(partners) <= cone
    partners, times, scan_count = partners[inside], times[inside], 1
    while (missed := np.isinf(times)).any():
        rotated = partners[missed] * np.exp(2j * pi * rng.random(missed.sum()))
        times[missed] = scan_count * spiral.duration + spiral.scan(rotated, jitter, rng)
        scan_count += 1
    return spiral.duration, detection_probability, times + handover


class Spiral:
    """Points at equal steps of time along the track. A direction in the sky is a complex number."""

    def __init__(self, pitch, cone, detection_half_angle, speed):
        turns = np.linspace(0, cone / pitch, ceil(1000 * cone / pitch))
        arc_lengths = np.append(0, abs(np.diff(pitch * turns * np.exp(2j * pi * turns))).cumsum())
        lengths = np.linspace(
            0, arc_lengths[-1], ceil(POINTS_PER_HALF_ANGLE * arc_lengths[-1] / detection_half_angle) + 1
        )
        self.detection_half_angle, self.duration, self.times = (
            detection_half_angle,
            float(arc_lengths[-1] / speed),
            lengths / speed,
        )
        self.turns = np.interp(lengths, arc_lengths, turns)
        self.points = pitch * self.turns * np.exp(2j * pi * self.turns)
        heading = np.gradient(self.points)
        self.normals = 1j * heading / abs(heading)
        self.tree = build_tree(self.points)

    def scan(self, partners, jitter, rng):
        """Return the time of each partner's first detection, or infinity for a miss."""
        batches = np.array_split(partners, ceil(len(partners) / PARTNER_BATCH_SIZE))
        return np.concatenate([self.find_first_hits(batch, jitter, rng) for batch in batches])

    def find_first_hits(self, partners, jitter, rng):
        near = build_tree(partners).sparse_distance_matrix(
            self.tree, self.detection_half_angle + 5 * jitter, output_type="ndarray"
        )
        partner, point = near["i"], near["j"]
        # A pass is the turn centred on the partner's bearing, so its error never changes near the partner.
        passes = np.rint(self.turns[point] - (np.angle(partners) / (2 * pi))[partner]).astype(int)
        errors = rng.normal(0, jitter, (len(partners), ceil(self.turns[-1]) + 2))
        centres = self.points[point] + errors[partner, passes] * self.normals[point]
        hit = abs(centres - partners[partner]) <= self.detection_half_angle
        times = np.full(len(partners), np.inf)
        np.minimum.at(times, partner[hit], self.times[point[hit]])
        return times


def build_tree(directions):
    return KDTree(np.column_stack([directions.real, directions.imag]))
