"""Terminals given by a divergence, with biased and unequal angular jitter, by nested SciPy quadrature.

The exact gain and the outage are both the probability of a bivariate normal inside or outside a circle. It is summed
in strips, each of which is an error function. Means are integrals over the plane of offsets, in polar coordinates. The
maximum offset and the fade at the outage target are found by Brent's method.
"""

from math import cos, erf, erfc, exp, expm1, hypot, log2, log10, pi, sin, sqrt, tan

from scipy.integrate import quad
from scipy.optimize import brentq

from tools.reference import pattern
from tools.reference.inputs import LIGHT_SPEED, LINK, merge_parameters, require_choices

DEFAULTS = LINK | {
    "link.range": 1000e3,
    "link.optics": "paper",
    "link.outage_target": 1e-3,
    "link.required_margin": 3.0,
    "tx.beam": "waist",
    "tx.divergence": 10e-6,
    "pointing.law": "offset",
    "pointing.jitter": 2e-6,
    "pointing.axis_ratio": 1.0,
    "pointing.bias_x": 0.0,
    "pointing.bias_y": 0.0,
    "rx.model": "paper",
    "rx.bit_rate": 10e9,
    "rx.sensitivity": 1e-3 * 10 ** (-35.5 / 10),
}
TOLERANCES = {"*": 1e-9}
QUICK_CASES = (0, 2)


def compute_expected(case):
    params = merge_parameters(case, DEFAULTS)
    require_choices(params, {"tx.beam": "divergence", "pointing.law": "angle"})
    radius, gain = build_beam(params)
    threshold, rate = build_receiver(params)
    x, y = build_offset_distributions(params, params["pointing.jitter"])

    limit = find_max_offset(params, threshold)
    end = min(limit, compute_offset_bound(x, y))
    margin = 10 * log10(find_faded_gain(params, x, y) / threshold)
    return {
        "beam_radius_m": radius,
        "peak_gain": gain(0),
        "threshold_gain": threshold,
        "max_offset_m": limit,
        "outage": compute_probability_outside(limit, x, y) if limit else 1.0,
        "mean_gain": integrate_over_disc(gain, end, x, y),
        "average_rate_bps": integrate_over_disc(lambda offset: rate(gain(offset)), end, x, y),
        "margin_db": margin,
        "required_power_dbm": 10 * log10(params["tx.power"] / 1e-3) + params["link.required_margin"] - margin,
    }


def build_beam(params):
    """Return the beam's radius, and the gain as a function of the offset."""
    distance, divergence, aperture = params["link.range"], params["tx.divergence"], params["rx.radius"]
    if params["tx.beam"] == "telescope":
        return build_telescope_beam(params)
    if params["link.optics"] == "exact":
        radius = hypot(LIGHT_SPEED / params["tx.frequency"] / (pi * divergence), divergence * distance)
        return radius, lambda offset: compute_collected_fraction(aperture, offset, radius)
    radius = distance * tan(divergence)
    steepness = {"paper": 2, "textbook": 8}[params["link.optics"]]
    return radius, lambda offset: 2 * (aperture / radius) ** 2 * exp(-steepness * (offset / radius) ** 2)


def build_telescope_beam(params):
    """Return the beam's radius and its gain with exact optics. The gain is 0 past the main lobe."""
    wavelength, aperture = LIGHT_SPEED / params["tx.frequency"], params["rx.radius"]
    telescope = params["tx.truncation"], params["tx.obscuration"]
    width = pattern.find_angle(exp(-2), *telescope)
    divergence = width * wavelength / (pi * params["tx.aperture"])
    radius = hypot(wavelength / (pi * divergence), divergence * params["link.range"])
    efficiency = 8 * (telescope[0] * pattern.compute_peak_amplitude(*telescope)) ** 2
    s = 2 * (aperture / radius) ** 2
    equivalent_radius = radius * sqrt(expm1(s) / s)

    def compute_gain(offset):
        u = offset / equivalent_radius
        if u * width > pattern.find_lobe_end(*telescope):
            return 0.0
        gaussian_gain = efficiency * width**2 / 8 * compute_collected_fraction(aperture, offset, radius)
        return gaussian_gain * pattern.compute_power(u * width, *telescope) / exp(-2 * u**2)

    return radius, compute_gain


def find_max_offset(params, threshold):
    radius, gain = build_beam(params)
    return find_crossing(gain, threshold, params["rx.radius"] + 10 * radius) if gain(0) > threshold else 0.0


def find_faded_gain(params, x, y):
    """Return the gain at the outage target's quantile."""
    _, gain = build_beam(params)
    return gain(
        find_crossing(
            lambda offset: compute_probability_outside(offset, x, y),
            params["link.outage_target"],
            compute_offset_bound(x, y),
        )
    )


def build_offset_distributions(params, jitter):
    """Return the distributions of the beam's offset on x and on y."""
    distance = params["link.range"]
    return (
        Normal(distance * params["pointing.bias_x"], distance * jitter),
        Normal(distance * params["pointing.bias_y"], distance * jitter * params["pointing.axis_ratio"]),
    )


def compute_offset_bound(x, y):
    return hypot(x.mean, y.mean) + 15 * max(x.sigma, y.sigma)


def build_receiver(params):
    """Return the threshold gain, and the rate as a function of a gain above it."""
    power = params["link.transmission"] * params["tx.power"]
    signal = params["rx.responsivity"] * power
    return {
        "datasheet": (params["rx.sensitivity"] / power, lambda gain: params["rx.bit_rate"]),
        "paper": (
            params["rx.threshold"] / signal,
            lambda gain: params["rx.bandwidth"] * log2(1 + signal * gain / params["rx.noise_variance"]),
        ),
    }[params["rx.model"]]


class Normal:
    def __init__(self, mean, sigma):
        self.mean, self.sigma = mean, sigma

    def pdf(self, value):
        return exp(-(((value - self.mean) / self.sigma) ** 2) / 2) / (self.sigma * sqrt(2 * pi))

    def two_sided_sf(self, edge):
        """Return P(|value| > edge)."""
        return sum(erfc((edge + side * self.mean) / (self.sigma * sqrt(2))) for side in (-1, 1)) / 2


def compute_collected_fraction(aperture, offset, beam_radius):
    x = Normal(offset, beam_radius / 2)
    return integrate_over_strips(aperture, x, lambda half_chord: erf(sqrt(2) * half_chord / beam_radius))


def compute_probability_outside(radius, x, y):
    return x.two_sided_sf(radius) + integrate_over_strips(radius, x, y.two_sided_sf)


def integrate_over_strips(radius, x, fraction):
    """Return ∫ pdf(x)·fraction(half chord at x) dx across a circle. x = radius·cos(angle) smooths the ends."""

    def evaluate_integrand(angle):
        half_chord = radius * sin(angle)
        return x.pdf(radius * cos(angle)) * fraction(half_chord) * half_chord

    return integrate(evaluate_integrand, pi)


def integrate_over_disc(function, radius, x, y):
    return integrate(lambda offset: function(offset) * integrate_over_circle(offset, x, y), radius) if radius else 0.0


def integrate_over_circle(radius, x, y, weight=lambda angle: 1):
    """Return ∮ pdf·weight along a circle. With no `weight`, this is the density of the radius."""

    def evaluate_integrand(angle):
        return x.pdf(radius * cos(angle)) * y.pdf(radius * sin(angle)) * weight(angle)

    return radius * integrate(evaluate_integrand, 2 * pi)


def integrate(function, end):
    # Starting from several panels keeps a narrow peak from falling between the nodes.
    breakpoints = [end * step / 8 for step in range(1, 8)]
    return quad(function, 0, end, points=breakpoints, epsabs=1e-300, epsrel=1e-12, limit=500)[0]


def find_crossing(function, level, end):
    return brentq(lambda value: function(value) - level, 0, end, xtol=1e-15 * end, maxiter=500)
