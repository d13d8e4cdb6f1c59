"""The beam that leaves the transmitter, and the gain that it gives at each offset."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from oisl_core.physics.numerics.arrays import Array
from oisl_core.physics.optics import beam, telescope
from oisl_core.physics.optics.aperture import Aperture
from oisl_core.physics.optics.lobe_profiles import LobeAperture, LobeDetector
from oisl_core.physics.optics.lobes import GaussianLobe, MainLobe
from oisl_core.scenario.choice_map import ChoiceMap
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario

# A Gaussian beam's gain on its axis is this over θ².
GAUSSIAN_GAIN_FACTOR = 8
# A size that exceeds its bound by less than this relative tolerance has done so by rounding error.
_RELATIVE_TOLERANCE = 1e-12


class Optics(NamedTuple):
    """The model of the beam and of the receiving aperture. With neither flag, it is the paper's.

    Exact optics integrate the beam over the aperture. Textbook optics make every pointing loss, in dB, four times a
    Gaussian beam's.
    """

    is_exact: bool = False
    is_textbook: bool = False


class _BeamDefinition(NamedTuple):
    """One way to specify the beam: the key of its size, and the function from that size to the divergence."""

    key: str
    divergence_rad: Callable[[Transmitter, Array], Array]


OPTICS = ChoiceMap(
    "link.optics", {"paper": Optics(), "exact": Optics(is_exact=True), "textbook": Optics(is_textbook=True)}
)


class Transmitter:
    """The sending end of a link.

    Each attribute is computed when first read, and keeps the shape of the parameters that it depends on.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._si = scenario.get_array
        self.optics = OPTICS.select(scenario)
        self._definition: _BeamDefinition = BEAM_DEFINITIONS.select(scenario)

    @cached_property
    def beam_product(self) -> Array:
        """The divergence times the waist radius, θ·w0, in rad·m."""
        m_squared = self._si("tx.m_squared") if self._scenario.is_applicable("tx.m_squared") else np.asarray(1.0)
        return beam.compute_beam_product(self._si("tx.wavelength"), m_squared)

    @cached_property
    def lobe_width(self) -> Array:
        """πDθ/λ, for a telescope of diameter D whose main lobe has the 1/e² half-angle θ."""
        if self.optics.is_textbook:
            # The width at which a Gaussian beam's gain, 8/θ², is the textbook's (πD/λ)².
            return np.sqrt(np.asarray(GAUSSIAN_GAIN_FACTOR, dtype=float))
        return telescope.compute_lobe_width(self._si("tx.truncation"), self._si("tx.obscuration"))

    @cached_property
    def divergence_rad(self) -> Array:
        """The half-angle to 1/e², however the beam is given."""
        return self._definition.divergence_rad(self, self._si(self._definition.key))

    @cached_property
    def waist_m(self) -> Array:
        """The radius to 1/e² at the transmitter."""
        if self._definition.key == "tx.waist":
            return self._si("tx.waist")
        return self.beam_product / self.divergence_rad

    def compute_divergence_changes(self, divergence_rad: float | Array) -> dict[str, Any]:
        """Return the scenario change that gives `divergence_rad`: of the waist, the angle or the telescope."""
        key = self._definition.key
        if key == "tx.divergence":
            return {key: divergence_rad}
        size = self._si(key) * self.divergence_rad / divergence_rad
        # Rounding error must not map a divergence at one of its bounds to a size that is out of range.
        clamped_size = np.clip(size, *get_number_parameter(key).bounds)
        is_rounding = np.abs(clamped_size - size) < _RELATIVE_TOLERANCE * size
        # Indexing with () turns an array of no dimensions into a number.
        return {key: np.where(is_rounding, clamped_size, size)[()]}

    def compute_divergence_bounds(self) -> tuple[Array, Array]:
        """Return the minimum and maximum divergence that the given waist, angle or telescope reaches within its bounds.

        Both are clamped to the bounds of `tx.divergence`, and depend on the wavelength unless the angle is given.
        """
        size_bounds = get_number_parameter(self._definition.key).bounds
        limits_rad = [self._definition.divergence_rad(self, np.asarray(size)) for size in size_bounds]
        allowed_bounds = get_number_parameter("tx.divergence").bounds
        return np.clip(np.minimum(*limits_rad), *allowed_bounds), np.clip(np.maximum(*limits_rad), *allowed_bounds)

    def find_smaller_waist_divergence(self, divergence_rad: Array, max_divergence_rad: float) -> Array:
        """Return the divergence of the smallest waist that gives the same spot at the receiver as `divergence_rad`.

        With exact optics, two beams give each spot size: a large waist with low divergence, and a small one with high
        divergence. `divergence_rad` is kept if the other exceeds `max_divergence_rad`, and with any other optics.
        """
        if not self.optics.is_exact:
            return divergence_rad
        conjugate_rad = self.beam_product / self._si("link.range") / divergence_rad
        return np.where(conjugate_rad <= max_divergence_rad, np.maximum(conjugate_rad, divergence_rad), divergence_rad)

    @cached_property
    def lobe_power_fraction(self) -> Array:
        """The power fraction in the Gaussian beam that has the telescope's gain and width; 1 with no telescope."""
        if not self._scenario.is_applicable("tx.truncation"):
            return np.asarray(1.0)
        efficiency = telescope.compute_gain_efficiency(self._si("tx.truncation"), self._si("tx.obscuration"))
        return efficiency * self.lobe_width**2 / GAUSSIAN_GAIN_FACTOR

    @cached_property
    def main_lobe(self) -> MainLobe | None:
        """The telescope's far-field pattern, or None for a Gaussian beam."""
        if not self._scenario.is_applicable("tx.truncation"):
            return None
        return telescope.fit_main_lobe(self._si("tx.truncation"), self._si("tx.obscuration"))

    @property
    def fwhm_per_divergence(self) -> Array:
        """The full angle at half the peak intensity, over the half-angle to 1/e²."""
        lobe = self.main_lobe or GaussianLobe()
        return 2 * np.sqrt(lobe.find_squared_angle(np.log(np.asarray(2.0))))

    @cached_property
    def beam_radius_m(self) -> Array:
        """The beam's radius to 1/e² at the receiver, under the chosen optics."""
        if self.optics.is_exact:
            return self.exact_radius_m
        return beam.compute_far_field_radius(self._si("link.range"), self.divergence_rad)

    @cached_property
    def profile(self) -> beam.Profile:
        """The gain against offset, under the chosen optics."""
        return self.exact_profile if self.optics.is_exact else self.point_profile

    @cached_property
    def exact_radius_m(self) -> Array:
        """The Gaussian beam's radius to 1/e² at the receiver, whichever optics are chosen."""
        return beam.compute_gaussian_radius(self._si("link.range"), self.divergence_rad, self.waist_m)

    @cached_property
    def exact_profile(self) -> beam.Profile:
        """The gain from the aperture integral, whichever optics are chosen."""
        aperture = Aperture(self.exact_radius_m, self._si("rx.radius"), self.lobe_power_fraction)
        return LobeAperture(aperture, self.main_lobe) if self.main_lobe else aperture

    @cached_property
    def point_profile(self) -> beam.Profile:
        """The gain of a point detector with the receiver's area."""
        return self.build_point_detector(np.pi * self._si("rx.radius") ** 2)

    def build_point_detector(self, area_m2: Array) -> beam.Profile:
        """Return the gain of a point detector with this area."""
        peak = beam.compute_peak_intensity(self.beam_radius_m) * (area_m2 * self.lobe_power_fraction)
        if self.optics.is_textbook:
            # Half the radius makes every pointing loss four times as many dB.
            return beam.PointDetector(peak, self.beam_radius_m / 2)
        if self.main_lobe:
            return LobeDetector(peak, self.beam_radius_m, self.main_lobe)
        return beam.PointDetector(peak, self.beam_radius_m)


BEAM_DEFINITIONS = ChoiceMap(
    "tx.beam",
    {
        "waist": _BeamDefinition("tx.waist", lambda tx, waist: tx.beam_product / waist),
        "divergence": _BeamDefinition("tx.divergence", lambda _, divergence: divergence),
        "telescope": _BeamDefinition("tx.aperture", lambda tx, diameter: tx.beam_product * tx.lobe_width / diameter),
    },
)
