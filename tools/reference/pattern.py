"""The far-field pattern of a truncated, obscured Gaussian beam, by direct quadrature. x is πDθ/λ."""

from functools import cache
from math import exp, sqrt

import numpy as np
from scipy.integrate import fixed_quad
from scipy.optimize import brentq
from scipy.special import j0, j1

FIBRE = (1.12, 0.0)


def compute_amplitude(x, truncation, obscuration):
    def evaluate_integrand(rho):
        return np.exp(-((truncation * rho) ** 2)) * j0(x * rho) * rho

    return float(fixed_quad(evaluate_integrand, obscuration, 1, n=48)[0])


@cache
def compute_peak_amplitude(truncation, obscuration):
    return compute_amplitude(0, truncation, obscuration)


def compute_power(x, truncation, obscuration):
    return (compute_amplitude(x, truncation, obscuration) / compute_peak_amplitude(truncation, obscuration)) ** 2


def compute_slope(x, truncation, obscuration):
    """Return −d(ln power)/dx."""

    def evaluate_integrand(rho):
        return np.exp(-((truncation * rho) ** 2)) * j1(x * rho) * rho**2

    return (
        2
        * float(fixed_quad(evaluate_integrand, obscuration, 1, n=48)[0])
        / compute_amplitude(x, truncation, obscuration)
    )


@cache
def find_lobe_end(truncation, obscuration):
    """Return the first multiple of 0.01 at which the power is below −60 dB."""
    limit = 1e-3 * compute_peak_amplitude(truncation, obscuration)
    return next(x for x in np.arange(3000) / 100 if compute_amplitude(x, truncation, obscuration) < limit)


def find_angle(power, truncation, obscuration):
    """Return the x at which the main lobe falls to `power`. Below −60 dB it follows a Gaussian of equal width."""
    if power >= 1:
        return 0.0
    if power < 1e-6:
        cutoff, width = (find_angle(level, truncation, obscuration) for level in (1e-6, exp(-2)))
        return sqrt(cutoff**2 + width**2 * np.log(1e-6 / power) / 2)
    target = sqrt(power) * compute_peak_amplitude(truncation, obscuration)
    end = find_lobe_end(truncation, obscuration)
    return brentq(lambda x: compute_amplitude(x, truncation, obscuration) - target, 0, end, xtol=1e-15)
