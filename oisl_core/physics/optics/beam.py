"""Gaussian beam geometry, and the fraction of the power that a detector collects at a given offset."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self

import numpy as np

from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings

# A Gaussian's full width at half maximum, over its 1/e² half-angle.
FWHM_PER_DIVERGENCE = math.sqrt(2 * math.log(2))
# In nepers. No link closes at this loss, and a larger one could underflow a gain.
MAX_ATTENUATION_DEPTH = 250.0


def compute_beam_product(wavelength_m: Array, m_squared: Array) -> Array:
    """Return the beam parameter product θ·w0 = M²·λ/π in m·rad, for the 1/e² half-angle θ and waist radius w0."""
    return m_squared * wavelength_m / np.pi


def compute_far_field_radius(range_m: Array, divergence_rad: Array) -> Array:
    """Return the paper's 1/e² radius in m, w = z·tan θ, which neglects the waist."""
    # Below 100 µrad, two terms of the series are exact to double precision and much faster than np.tan.
    tangent = divergence_rad * (1 + divergence_rad**2 / 3)
    is_wide = divergence_rad > 1e-4
    if is_wide.any():
        tangent = np.where(is_wide, np.tan(divergence_rad), tangent)
    return range_m * tangent


def compute_gaussian_radius(range_m: Array, divergence_rad: Array, waist_m: Array) -> Array:
    """Return a Gaussian beam's 1/e² radius in m at any distance: w = √(w0² + (θz)²)."""
    return np.sqrt(waist_m**2 + (divergence_rad * range_m) ** 2)


def compute_peak_intensity(radius_m: Array) -> Array:
    """Return the fraction of the power per m² on the axis of a Gaussian beam I(r) = 2/(πw²)·exp(−2r²/w²)."""
    return 2 / np.pi / radius_m**2


class FarField(NamedTuple):
    """A point detector that approximates a profile: `unit_profile` has a peak of 1, and offsets in units of `radius_m`.

    Where it loses d nepers, the approximated profile loses about `curvature`·d² more.
    """

    unit_profile: Profile
    radius_m: Array
    curvature: Array


class Profile(Protocol):
    """The gain h(r): any decreasing function of the offset between beam centre and detector."""

    @property
    def peak(self) -> Array:
        """A0 = h(0)."""

    @property
    def breakpoints_m(self) -> tuple[Array, ...]:
        """Offsets on either side of any sharp step in h."""

    def compute_log_gain(self, offset_m: Array) -> Array:
        """Return ln h(r), finite even where h underflows."""

    def compute_log_slope(self, offset_m: Array) -> Array:
        """Return −d(ln h)/dr, per metre."""

    def find_offset(self, gain: Array) -> Array:
        """Return the offset in m at which h(r) = gain; 0 for a gain at or above the peak."""

    def attenuate(self, factor: Array) -> Self:
        """Return the profile of `factor`·h(r)."""

    def approximate_far_field(self) -> FarField:
        """Return the point detector that matches h(r)/A0 near the axis."""


def attenuate_by_depth(profile: Profile, depth: Array) -> Profile:
    """Return `profile` after a loss of `depth` nepers, of which at most MAX_ATTENUATION_DEPTH are applied."""
    if not depth.any():
        return profile
    return profile.attenuate(np.exp(-np.minimum(depth, MAX_ATTENUATION_DEPTH)))


@dataclass(frozen=True, eq=False)
class PointDetector:
    """The `Profile` of Proposition 1, for a detector much smaller than the beam: h(r) = A0·exp(−2r²/w²).

    `peak` is A0, and `radius_m` the beam's 1/e² radius w.
    """

    peak: Array
    radius_m: Array

    @property
    def breakpoints_m(self) -> tuple[Array, ...]:
        return ()

    def compute_log_gain(self, offset_m: Array) -> Array:
        return np.log(self.peak) - 2 * (offset_m / self.radius_m) ** 2

    def compute_log_slope(self, offset_m: Array) -> Array:
        return 4 * offset_m / self.radius_m**2

    def find_offset(self, gain: Array) -> Array:
        return self.radius_m * np.sqrt(self.compute_depth(gain) / 2)

    def attenuate(self, factor: Array) -> Self:
        return replace(self, peak=self.peak * factor)

    def approximate_far_field(self) -> FarField:
        return FarField(PointDetector(np.asarray(1.0), np.asarray(1.0)), self.radius_m, curvature=np.asarray(0.0))

    @suppress_float_warnings
    def compute_depth(self, gain: Array) -> Array:
        """Return ln(A0/gain) in nepers; 0 for a gain at or above the peak."""
        return np.maximum(np.log(self.peak / gain), 0.0)
