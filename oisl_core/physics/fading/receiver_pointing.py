"""The receiver's pointing error, and the statistics of the fraction of the light that it couples."""

from dataclasses import dataclass

import numpy as np

from oisl_core.physics.fading.channel import Channel, build_channel
from oisl_core.physics.jitter.distributions import NEGLIGIBLE_SIGMA_PER_BIAS, RadialDistribution, Rayleigh, Rice
from oisl_core.physics.numerics.arrays import Array
from oisl_core.physics.optics.aperture import compute_log_rice_cdf
from oisl_core.physics.optics.beam import PointDetector
from oisl_core.physics.optics.lobe_profiles import LobeDetector
from oisl_core.physics.optics.lobes import GaussianLobe, Lobe

# Errors, in σ from the static error, between which the statistics of the loss are smooth.
_BREAKPOINT_SIGMAS = np.array([[-6.0], [-2.0], [0.0], [2.0], [4.0], [8.0]])


@dataclass(frozen=True, eq=False)
class ReceiverPointing:
    """The receiver's pointing error u, in 1/e² half-angles of its coupling `lobe`.

    It is normal on each axis with the standard deviation `sigma`, and centred on `static_error`.
    """

    sigma: Array
    static_error: Array
    lobe: Lobe

    @property
    def distribution(self) -> RadialDistribution:
        """The distribution of u: Rice's, or with no static error Rayleigh's."""
        if not self.static_error.any():
            return Rayleigh(self.sigma)
        return Rice(self.sigma, self.sigma, bias_x_m=self.static_error, bias_y_m=np.zeros(self.static_error.shape))

    @property
    def has_closed_forms(self) -> bool:
        """Whether the coupled fraction has the paper's distribution: a Gaussian lobe, with no static error."""
        return isinstance(self.lobe, GaussianLobe) and not self.static_error.any()

    @property
    def static_depth(self) -> Array:
        """The loss in nepers at the static error."""
        return self.compute_depth(self.static_error)

    @property
    def breakpoint_depths(self) -> Array:
        """The losses between which the statistics are smooth, shaped (breakpoints, points), for arrays of at most 1-D.

        The first is 0.
        """
        sigmas = _BREAKPOINT_SIGMAS if self.static_error.any() else _BREAKPOINT_SIGMAS[_BREAKPOINT_SIGMAS[:, 0] > 0]
        errors = np.maximum(self.static_error + self.sigma * sigmas, 0.0)
        zeros = 0 * errors[0]
        squared_errors = np.vstack([zeros, errors**2, *(zeros + point for point in self.lobe.breakpoints)])
        return self.lobe.compute_depth(squared_errors)

    def compute_depth(self, error: Array) -> Array:
        """Return the loss in nepers at `error`."""
        return self.lobe.compute_depth(error**2)

    def compute_depth_slope(self, error: Array) -> Array:
        """Return d(depth)/du at `error`."""
        return 2 * error * self.lobe.compute_slope(error**2)

    def find_error(self, depth: Array) -> Array:
        """Return the error at which the loss is `depth` nepers. It is always positive, so it is safe as a divisor."""
        return np.sqrt(self.lobe.find_squared_angle(np.maximum(depth, 1e-200)))

    def build_channel(self, peak: Array) -> Channel:
        """Return the statistics of `peak` times the coupled fraction."""
        unit_radius = np.asarray(1.0)
        if isinstance(self.lobe, GaussianLobe):
            return build_channel(PointDetector(peak, unit_radius), self.distribution)
        return build_channel(LobeDetector(peak, unit_radius, self.lobe), self.distribution)

    def cdf(self, depth: Array) -> Array:
        """Return P(loss ≤ depth), computed directly so that a small probability keeps its precision."""
        error = self.find_error(depth)
        if not self.static_error.any():
            return np.where(depth > 0, -np.expm1(-((error / self.sigma) ** 2) / 2), 0.0)
        is_static = self.sigma <= NEGLIGIBLE_SIGMA_PER_BIAS * self.static_error
        log_probability = compute_log_rice_cdf(
            error, bias=self.static_error, sigma=np.where(is_static, 1.0, self.sigma)
        )
        return np.where(is_static, self.static_error <= error, np.exp(log_probability))

    def sf(self, depth: Array) -> Array:
        """Return P(loss > depth)."""
        return self.distribution.sf(np.sqrt(self.lobe.find_squared_angle(depth)))

    def pdf(self, depth: Array) -> Array:
        """Return the probability density of the loss at `depth`, per neper."""
        error = self.find_error(depth)
        return self.distribution.pdf(error) / self.compute_depth_slope(error)
