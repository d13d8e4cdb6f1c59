"""Rice's density and tail, against mpmath on both sides of the limits of their power series."""

import mpmath as mp
import numpy as np

from oisl_core.physics.jitter.rice import compute_rice_pdf, compute_rice_sf
from tests.helpers import approx_relative

BIASES, RADII = np.array(
    [(0, 3), (1e-9, 1e-9), (0.01, 37), (1.05, 38), (1.1, 38), (2, 0.1), (5.99, 0.5), (5.99, 6.6), (6.01, 6.6), (20, 31)]
).T


def compute_reference_sf(radius, bias):
    """Return Marcum's Q as a Poisson mixture of gamma tails."""
    x, y = mp.mpf(bias) ** 2 / 2, mp.mpf(radius) ** 2 / 2
    weight, term, tail, total = mp.exp(-x), mp.exp(-y), 0, 0
    for k in range(1, 700):
        tail += term
        total += weight * tail
        weight, term = weight * x / k, term * y / k
    return float(total)


@mp.workdps(30)
def test_sf_matches_poisson_mixture_in_batch_and_per_point():
    expected = list(map(compute_reference_sf, RADII, BIASES, strict=True))
    assert compute_rice_sf(RADII, BIASES) == approx_relative(expected, 1e-11)
    assert np.array(list(map(compute_rice_sf, RADII, BIASES, strict=True))) == approx_relative(expected, 1e-11)


@mp.workdps(30)
def test_pdf_matches_bessel_form():
    expected = [
        float(radius * mp.exp(-(radius**2 + bias**2) / 2) * mp.besseli(0, radius * bias))
        for radius, bias in zip(map(mp.mpf, RADII), map(mp.mpf, BIASES), strict=True)
    ]
    assert compute_rice_pdf(RADII, BIASES) == approx_relative(expected, 1e-12)
