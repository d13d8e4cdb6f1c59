"""The angle noise of a quadrant detector (Tyler and Fried, 1982), and its coupling between two terminals."""

import math
from dataclasses import dataclass

import numpy as np

from oisl_core.physics.fading.mean_gain import compute_mean_gain
from oisl_core.physics.jitter.distributions import Beckmann
from oisl_core.physics.numerics.arrays import Array, get_model_shape, select_points, suppress_float_warnings
from oisl_core.physics.optics.beam import Profile

# The noise-equivalent angle of an Airy spot at a signal-to-noise ratio of 1, in units of λ/D.
_ANGLE_PER_SNR = 3 * math.pi / 16
# The relative change of both noises below which the fixed-point iteration ends.
_RELATIVE_TOLERANCE = 1e-10
# Convergence is slow only within about 0.001 dB of a power at which the noise diverges to its cap.
_MAX_ITERATIONS = 200


@dataclass(frozen=True, eq=False)
class QuadrantSensor:
    """A quadrant detector in a tracking loop. `noise_bandwidth_hz` is B_n, and is infinite for an unstable loop.

    `diffraction_angle_rad` is λ/D, `energy_per_electron_j` is hν/q, and `nep` is one quadrant's, in W/√Hz.
    `lock_threshold` is in units of λ/D.
    """

    diffraction_angle_rad: Array
    energy_per_electron_j: Array
    nep: Array
    noise_bandwidth_hz: Array
    lock_threshold: Array

    @suppress_float_warnings
    def compute_noise_rad(self, power_w: Array) -> Array:
        """Return σ_n = (3π/16)·(λ/D)·√(B_n·(2hνP/q + 4·NEP²))/P per axis, capped at the lock threshold."""
        noise_power_w = np.sqrt(self.noise_bandwidth_hz * (2 * self.energy_per_electron_j * power_w + 4 * self.nep**2))
        # With no light and no NEP the ratio is NaN, for which fmin gives the cap.
        return self.diffraction_angle_rad * np.fmin(_ANGLE_PER_SNR * noise_power_w / power_w, self.lock_threshold)

    @property
    @suppress_float_warnings
    def lock_power_w(self) -> Array:
        """The power at which σ_n reaches the lock threshold: the positive root of a quadratic."""
        scale_hz = self.noise_bandwidth_hz * (_ANGLE_PER_SNR / self.lock_threshold) ** 2
        energy_j = self.energy_per_electron_j
        return scale_hz * (energy_j + np.sqrt(energy_j**2 + 4 * self.nep**2 / scale_hz))


@dataclass(frozen=True, eq=False)
class SensorPath:
    """The path from one terminal's laser to the other's `sensor`.

    `distribution` is the beam's offset without sensor noise. `power_per_gain_w` is the sensor's power at a gain of 1.
    """

    profile: Profile
    distribution: Beckmann
    range_m: Array
    axis_ratio: Array
    power_per_gain_w: Array
    sensor: QuadrantSensor

    def compute_power_w(self, sender_noise_rad: Array) -> Array:
        """Return the sensor's mean power, with `sender_noise_rad` added in quadrature to the sender's jitter."""
        sigma_m = np.hypot(self.distribution.sigma_x_m, self.range_m * sender_noise_rad)
        distribution = Beckmann(
            sigma_m, sigma_m * self.axis_ratio, self.distribution.bias_x_m, self.distribution.bias_y_m
        )
        return self.power_per_gain_w * compute_mean_gain(self.profile, distribution)


def solve_sensor_powers(paths: list[SensorPath]) -> list[Array]:
    """Return the power on the sensor of each of two opposite `paths`, at the fixed point reached from zero noise.

    A single path stands for two identical ones. The result does not depend on the order of `paths`.
    """
    shape = np.broadcast_shapes(*map(get_model_shape, paths))
    powers_w = np.empty((len(paths), math.prod(shape)))
    noises_rad = np.zeros(powers_w.shape)
    indices = np.arange(powers_w.shape[1])
    active_paths: list[SensorPath] = []
    for _ in range(_MAX_ITERATIONS):
        active_paths = active_paths or [select_points(path, shape, indices) for path in paths]
        previous_rad = noises_rad[:, indices]
        for row, path in enumerate(active_paths):
            # The sender of one path is the terminal whose sensor ends the other.
            powers_w[row, indices] = power_w = path.compute_power_w(previous_rad[-1 - row])
            noises_rad[row, indices] = path.sensor.compute_noise_rad(power_w)
        is_changing = (noises_rad[:, indices] > previous_rad * (1 + _RELATIVE_TOLERANCE)).any(axis=0)
        if not is_changing.any():
            break
        if not is_changing.all():
            indices, active_paths = indices[is_changing], []
    return [power_w.reshape(shape) for power_w in powers_w]
