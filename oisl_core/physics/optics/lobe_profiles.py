"""The gain against offset for a beam whose far field is a `Lobe`, such as a telescope's."""

from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Self

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Indices, apply_to_model_blocks, map_arrays, suppress_float_warnings
from oisl_core.physics.numerics.roots import find_root
from oisl_core.physics.optics.aperture import Aperture
from oisl_core.physics.optics.beam import FarField
from oisl_core.physics.optics.lobes import Lobe

# The depth in nepers of the smallest float below a gain of 1.
_MAX_DEPTH = 745.0
# No lobe's loss is more than this many nepers below that of the Gaussian of the same width.
_MAX_GAUSSIAN_EXCESS = 4.0
# Up to this curvature, the far field's offset is a close enough first guess at any depth.
_MAX_FAR_FIELD_CURVATURE = 1e-8


@dataclass(frozen=True, eq=False)
class LobeDetector:
    """The `Profile` of a point detector: h(r) = `peak`·P(r/w), with P the `lobe` and w its 1/e² radius."""

    peak: Array
    radius_m: Array
    lobe: Lobe

    @property
    def breakpoints_m(self) -> tuple[Array, ...]:
        return tuple(self.radius_m * np.sqrt(squared_angle) for squared_angle in self.lobe.breakpoints)

    def compute_log_gain(self, offset_m: Array) -> Array:
        return np.log(self.peak) - self.lobe.compute_depth((offset_m / self.radius_m) ** 2)

    def compute_log_slope(self, offset_m: Array) -> Array:
        angle = offset_m / self.radius_m
        return self.lobe.compute_slope(angle**2) * 2 * angle / self.radius_m

    @suppress_float_warnings
    def find_offset(self, gain: Array) -> Array:
        depth = np.log(self.peak / gain)
        return self.radius_m * np.sqrt(self.lobe.find_squared_angle(np.maximum(depth, 0.0)))

    def attenuate(self, factor: Array) -> Self:
        return replace(self, peak=self.peak * factor)

    def approximate_far_field(self) -> FarField:
        unit_profile = LobeDetector(np.asarray(1.0), np.asarray(1.0), self.lobe)
        return FarField(unit_profile, self.radius_m, curvature=np.asarray(0.0))


@dataclass(frozen=True, eq=False)
class LobeAperture:
    """The `Profile` of an aperture of any size: its Gaussian gain times P(u)/exp(−2u²), with P the `lobe`.

    u is the offset over the aperture's equivalent radius. In the far field this is a `LobeDetector`. In the near field
    that radius grows without bound, which leaves the Gaussian beam's gain.
    """

    aperture: Aperture
    lobe: Lobe

    @property
    def peak(self) -> Array:
        return self.aperture.peak

    @property
    def breakpoints_m(self) -> tuple[Array, ...]:
        return *self.aperture.breakpoints_m, *self._detector.breakpoints_m

    @property
    def _detector(self) -> LobeDetector:
        return LobeDetector(self.peak, self.aperture.equivalent_radius_m, self.lobe)

    def compute_log_gain(self, offset_m: Array) -> Array:
        squared_angle = (offset_m / self.aperture.equivalent_radius_m) ** 2
        return self.aperture.compute_log_gain(offset_m) + (2 * squared_angle - self.lobe.compute_depth(squared_angle))

    def compute_log_slope(self, offset_m: Array) -> Array:
        detector = self._detector
        gaussian_slope = 4 * offset_m / detector.radius_m**2
        return self.aperture.compute_log_slope(offset_m) + (detector.compute_log_slope(offset_m) - gaussian_slope)

    def find_offset(self, gain: Array) -> Array:
        return apply_to_model_blocks(_find_offset, _OffsetSearch(self, np.asarray(gain)), block_size=4096)

    def attenuate(self, factor: Array) -> Self:
        return replace(self, aperture=self.aperture.attenuate(factor))

    def approximate_far_field(self) -> FarField:
        curvature = self.aperture.approximate_far_field().curvature
        return self._detector.approximate_far_field()._replace(curvature=curvature)


@dataclass(frozen=True, eq=False)
class _OffsetSearch:
    profile: LobeAperture
    gain: Array


@suppress_float_warnings
def _find_offset(search: _OffsetSearch) -> Array:
    """Return the offset in m at which a profile with 1-D arrays has the searched gain."""
    profile = search.profile
    log_peak = np.log(profile.peak)
    depth = np.clip(log_peak - np.log(search.gain), 0.0, _MAX_DEPTH)
    # Both are upper bounds. The first is close in the far field, and the second in the near field.
    guess_m = profile.aperture.equivalent_radius_m * np.sqrt(profile.lobe.find_squared_angle(depth))
    if (profile.aperture.approximate_far_field().curvature > _MAX_FAR_FIELD_CURVATURE).any():
        guess_m = np.minimum(guess_m, profile.aperture.find_offset(np.exp(log_peak - depth - _MAX_GAUSSIAN_EXCESS)))
    guess_m = np.where(depth > 0, guess_m, 0.0)

    def compute_residual(offset_m: Array, indices: Indices) -> Array:
        reached_depth = log_peak[indices] - map_arrays(profile, itemgetter(indices)).compute_log_gain(offset_m)
        return np.log(depth[indices] / np.maximum(reached_depth, 1e-300))

    slope = profile.compute_log_slope(guess_m) / (log_peak - profile.compute_log_gain(guess_m))
    return find_root(
        compute_residual, guess=guess_m, slope=slope, lower_bound=np.zeros(depth.shape), indices=np.flatnonzero(depth)
    )
