"""A Gaussian beam truncated by a telescope's aperture and obscured by its secondary mirror (Klein and Degnan, 1974).

`truncation` is α, the aperture's radius over the beam's 1/e² radius, and `obscuration` is ε, the blocked fraction of
the diameter D. At X = πD·θ/λ the far field's amplitude is ∫ J₀(Xρ)·exp(−α²ρ²)·ρ dρ, from ρ = ε to 1.
"""

import math
from functools import cache, lru_cache

import numpy as np

from oisl_core.physics.numerics.arrays import Array, apply_in_blocks, get_gauss_legendre_rule
from oisl_core.physics.optics.lobes import CUTOFF_AMPLITUDE, MainLobe

# With no obscuration, this truncation gives the maximum gain, and the best coupling into a single-mode fibre.
OPTIMAL_TRUNCATION = 1.12
# The fraction of (πD/λ)² that it gives.
_MAX_GAIN_EFFICIENCY = 0.8145
# The search for the main lobe's cutoff, in 1/e² half-angles. No allowed telescope has one outside this grid.
_CUTOFF_STEP = 0.02
_CUTOFF_GRID = np.arange(1.3, 4.0, _CUTOFF_STEP)
_CUTOFF_BISECTIONS = 16
# The amplitude is interpolated at these values of t, to 1e-14 for a truncation up to 1.5 and to 2e-8 up to 5.
_FIT_NODES = (np.polynomial.chebyshev.chebpts1(12) + 1) / 2


def compute_min_diameter(wavelength_m: Array, divergence_rad: Array) -> Array:
    """Return the diameter in m of the smallest telescope with the gain 8/θ² of this divergence: 0.998·λ/θ."""
    return math.sqrt(8 / _MAX_GAIN_EFFICIENCY) * wavelength_m / (np.pi * divergence_rad)


def compute_gain_efficiency(truncation: Array, obscuration: Array) -> Array:
    """Return Klein and Degnan's on-axis gain, as a fraction of (πD/λ)²: (2/α²)·(e^(−α²) − e^(−α²ε²))²."""
    squared_truncation = truncation**2
    return (
        2
        / squared_truncation
        * (np.exp(-squared_truncation * obscuration**2) * np.expm1(-squared_truncation * (1 - obscuration**2))) ** 2
    )


def compute_lobe_width(truncation: Array, obscuration: Array) -> Array:
    """Return πD·θ/λ at the angle θ where the far-field intensity has fallen to 1/e²."""
    return apply_in_blocks(_solve_lobe_width, truncation, obscuration, block_size=2048)


def _solve_lobe_width(truncation: Array, obscuration: Array) -> Array:
    """Return the X at which the amplitude is 1/e, by Newton's method from an estimate based on its curvature."""
    from scipy.special import j0, j1

    rho, weights = _compute_illumination(truncation, obscuration)
    width = 1.85 / np.sqrt((weights * rho**2).sum(axis=0))
    for _ in range(5):
        width += ((weights * j0(width * rho)).sum(axis=0) - 1 / np.e) / (weights * rho * j1(width * rho)).sum(axis=0)
    return width


def _compute_illumination(truncation: Array, obscuration: Array) -> tuple[Array, Array]:
    """Return radii ρ across the aperture, and each one's fraction of the on-axis amplitude."""
    nodes, weights = get_gauss_legendre_rule(32)
    rho = obscuration + (1 - obscuration) * nodes
    weights = weights * rho * np.exp(-((truncation * rho) ** 2))
    return rho, weights / weights.sum(axis=0)


def fit_main_lobe(truncation: Array, obscuration: Array) -> MainLobe:
    """Return the main lobe of the far-field pattern."""
    if truncation.ndim == obscuration.ndim == 0:
        return _fit_single_lobe(float(truncation), float(obscuration))
    truncation, obscuration = np.broadcast_arrays(truncation, obscuration)
    squared_cutoff, *coefficients = _fit_lobes(truncation.ravel(), obscuration.ravel()).reshape(-1, *truncation.shape)
    return MainLobe(squared_cutoff, tuple(coefficients))


@cache
def get_fibre_coupling() -> tuple[MainLobe, float]:
    """Return the lobe of the coupling into a single-mode fibre, and the X at which it has fallen to 1/e²."""
    width = compute_lobe_width(np.asarray(OPTIMAL_TRUNCATION), np.asarray(0.0))
    return _fit_single_lobe(OPTIMAL_TRUNCATION, 0.0), float(width)


@lru_cache(maxsize=64)
def _fit_single_lobe(truncation: float, obscuration: float) -> MainLobe:
    """Return a lobe of plain floats, which cost nothing when a model's arrays are broadcast or indexed."""
    squared_cutoff, *coefficients = _fit_lobes(np.array([truncation]), np.array([obscuration]))[:, 0].tolist()
    return MainLobe(squared_cutoff, tuple(coefficients))


def _fit_lobes(truncation: Array, obscuration: Array) -> Array:
    """Return a column for each telescope of two 1-D arrays: its `MainLobe`'s squared cutoff, then its coefficients."""
    from scipy.special import j0

    rho, weights = _compute_illumination(truncation, obscuration)
    phases = _solve_lobe_width(truncation, obscuration) * rho
    cutoff = _find_cutoff(phases, weights)
    drops = [(weights * (1 - j0(math.sqrt(t) * cutoff * phases))).sum(axis=0) / t for t in _FIT_NODES.tolist()]
    coefficients = np.linalg.solve(np.vander(_FIT_NODES), np.array(drops))
    return np.vstack([cutoff**2, coefficients])


def _find_cutoff(phases: Array, weights: Array) -> Array:
    """Return the angle u at which the amplitude Σ weights·J₀(u·phases) first reaches −60 dB or a minimum."""
    from scipy.special import j0, j1

    def is_past_cutoff(angle: Array) -> Array:
        amplitude = (weights * j0(angle * phases)).sum(axis=0)
        fall_rate = (weights * phases * j1(angle * phases)).sum(axis=0)
        return (amplitude <= CUTOFF_AMPLITUDE) | (fall_rate <= 0)

    upper = np.full(phases.shape[1], np.inf)
    for angle in _CUTOFF_GRID:
        upper = np.where(is_past_cutoff(angle), np.minimum(upper, angle), upper)
        if np.isfinite(upper).all():
            break
    for halving in range(1, _CUTOFF_BISECTIONS + 1):
        middle = upper - _CUTOFF_STEP / 2**halving
        upper = np.where(is_past_cutoff(middle), middle, upper)
    return upper
