"""The bit error ratio (BER) against n, the mean number of received photons per bit, and its inverse.

These are the textbook results for each receiver. q is the quantum efficiency, and n_sp the amplifier's spontaneous
emission factor, which is half its linear noise figure.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings
from oisl_core.physics.numerics.interpolation import get_table
from oisl_core.physics.optics.aperture import compute_log_rice_cdf

# The solution for an array of at most this many BERs is cached. A study repeats the same few targets many times.
_MAX_CACHED_BERS = 64


class ErrorModel(Protocol):
    """A model of bit errors."""

    def compute_ber(self, photons: Array) -> Array:
        """Return the bit error ratio at `photons` per bit."""

    def compute_required_photons(self, ber: Array) -> Array:
        """Return the photons per bit that give the bit error ratio `ber`."""


@dataclass(frozen=True, eq=False)
class ExponentialErrorModel:
    """BER = ½·exp(−k·n): preamplified DPSK with k = 1/n_sp, and photon-counting PPM with k = q·log2 M."""

    per_photon: Array

    def compute_ber(self, photons: Array) -> Array:
        return np.exp(-self.per_photon * photons) / 2

    def compute_required_photons(self, ber: Array) -> Array:
        return -np.log(2 * ber) / self.per_photon


@dataclass(frozen=True, eq=False)
class CoherentErrorModel:
    """BER = ½·erfc(√(k·n)): homodyne BPSK with k = 2q, and QPSK with k = q."""

    per_photon: Array

    def compute_ber(self, photons: Array) -> Array:
        from scipy.special import erfc

        return erfc(np.sqrt(self.per_photon * photons)) / 2

    def compute_required_photons(self, ber: Array) -> Array:
        from scipy.special import erfcinv

        return erfcinv(2 * ber) ** 2 / self.per_photon


@dataclass(frozen=True, eq=False)
class AvalancheErrorModel:
    """On-off keying with Gaussian noise: BER = ½·erfc(Q/√2), Q = (I₁ − I₀)/(σ₁ + σ₀), where a one carries 2n photons.

    Charges are in electrons per bit, before the gain. A noise bandwidth of half the bit rate makes the
    shot noise of m electrons F·m. `idle_variance` is that of a zero: dark, background and amplifier noise.
    """

    quantum_efficiency: Array
    excess_noise: Array
    idle_variance: Array

    @suppress_float_warnings
    def compute_ber(self, photons: Array) -> Array:
        from scipy.special import ndtr

        mark_electrons = 2 * self.quantum_efficiency * photons
        noise = np.sqrt(self.idle_variance + self.excess_noise * mark_electrons) + np.sqrt(self.idle_variance)
        return ndtr(-np.where(mark_electrons > 0, mark_electrons / noise, 0.0))

    def compute_required_photons(self, ber: Array) -> Array:
        from scipy.special import ndtri

        q = -ndtri(ber)
        return (2 * q * np.sqrt(self.idle_variance) + q**2 * self.excess_noise) / (2 * self.quantum_efficiency)


def compute_hard_decision_capacity(ber: Array) -> Array:
    """Return 1 − H₂(`ber`), the binary symmetric channel's capacity: the maximum code rate with hard decisions."""
    return 1 + (ber * np.log(ber) + (1 - ber) * np.log1p(-ber)) / np.log(2)


def compute_excess_noise_factor(gain: Array, ionization_ratio: Array) -> Array:
    """Return McIntyre's excess noise factor F = kG + (1 − k)(2 − 1/G), for the gain G and ionization ratio k."""
    return ionization_ratio * gain + (1 - ionization_ratio) * (2 - 1 / gain)


@dataclass(frozen=True, eq=False)
class PreamplifiedOokErrorModel:
    """On-off keying behind an amplifier, with a matched filter, one polarisation and the best threshold b.

    The envelope of a one is Rician, and that of a zero Rayleigh. With E = 2n/n_sp and Marcum's Q₁,

        BER = ½·(1 − Q₁(√(2E), b) + exp(−b²/2)).
    """

    spontaneous_emission: Array

    @suppress_float_warnings
    def compute_ber(self, photons: Array) -> Array:
        # Past E = 3000 the BER underflows.
        root_energy = np.sqrt(np.clip(2 * photons / self.spontaneous_emission, 0.0, 4000.0))
        exponent = np.exp(get_table(_OokExponent()).interpolate(root_energy.ravel()))
        return np.minimum(np.exp(-exponent.reshape(root_energy.shape)), 0.5)

    def compute_required_photons(self, ber: Array) -> Array:
        ber = np.asarray(ber)
        if ber.size > _MAX_CACHED_BERS:
            energy = _solve_ook_energy(ber)
        else:
            energy = _solve_ook_energy_cached(tuple(ber.ravel().tolist())).reshape(ber.shape)
        return energy * self.spontaneous_emission / 2


@lru_cache(maxsize=128)
def _solve_ook_energy_cached(bers: tuple[float, ...]) -> Array:
    return _solve_ook_energy(np.array(bers))


@suppress_float_warnings
def _solve_ook_energy(ber: Array) -> Array:
    """Return the E at which preamplified OOK has `ber`, by the secant method: ln BER is nearly linear in E."""
    target = np.log(ber)
    previous_energy = -3 * np.log(2 * ber)
    previous_residual = _compute_ook_log_ber(previous_energy) - target
    energy = previous_energy * 1.2
    for _ in range(8):
        residual = _compute_ook_log_ber(energy) - target
        step = np.where(
            np.abs(residual) > 1e-13, residual * (energy - previous_energy) / (residual - previous_residual), 0.0
        )
        previous_energy, previous_residual = energy, residual
        energy = energy - step
    return energy


@dataclass(frozen=True)
class _OokExponent:
    """The `TabulatedFunction` −ln BER of preamplified OOK against √E, on panels that give double precision."""

    edges = np.r_[0.0:4.0:0.5, 2.0 ** np.linspace(2, 6, 9)]
    node_inset = 0.0

    def compute_values(self, x: Array) -> Array:
        return -_compute_ook_log_ber(np.maximum(x**2, 1e-30))


def _compute_ook_log_ber(energy: Array) -> Array:
    """Return ln BER of preamplified OOK, where `energy` is E, the energy of a one over the noise density.

    The best threshold b is where the two envelopes' densities cross, I₀(b·√(2E)) = e^E, found by Newton's method.
    """
    from scipy.special import i0e, i1e

    amplitude = np.sqrt(2 * energy)
    threshold = np.sqrt(2 + energy / 2)
    # Two steps reach double precision, since the BER is stationary at the optimal threshold.
    for _ in range(2):
        z = amplitude * threshold
        scaled_i0 = i0e(z)
        step = (np.log(scaled_i0) + z - energy) * scaled_i0 / (amplitude * i1e(z))
        # The initial estimate is exact for a weak signal, where this step would be only rounding error.
        threshold = threshold - np.where(energy > 1e-4, step, 0.0)
    log_miss_probability = compute_log_rice_cdf(threshold, bias=amplitude)
    return np.logaddexp(log_miss_probability, -(threshold**2) / 2) - np.log(2)
