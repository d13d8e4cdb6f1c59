"""Jitter from a spectrum and a tracking loop, and the fades that it makes, by nested SciPy quadrature.

The residual spectrum is integrated piece by piece. Rice's rate is an integral round the circle of the largest offset
or, with jitter at the receiver, over the whole surface on which the product of both ends' factors meets the threshold.
"""

import cmath
from itertools import pairwise
from math import cos, hypot, log, log10, pi, sin, sqrt

import numpy as np
from scipy.integrate import quad

from tools.reference import both_ends, real_link
from tools.reference.inputs import merge_parameters, require_choices
from tools.reference.real_link import (
    Normal,
    build_beam,
    build_offset_distributions,
    compute_probability_outside,
    find_max_offset,
    integrate,
    integrate_over_circle,
)

DEFAULTS = real_link.DEFAULTS | {
    "rx.jitter": 0.0,
    "rx.pointing_error": 0.0,
    "platform.level": 160e-12,
    "platform.corner": 1.0,
    "platform.spectrum": (),
    "platform.max_frequency": 1e3,
    "tracking.loop": "second",
    "tracking.bandwidth": 100.0,
    "tracking.damping": 0.707,
    "tracking.delay": 0.0,
    "tracking.noise": 10e-9,
}
TOLERANCES = {"*": 1e-9}
QUICK_CASES = (0, 1, 28)


def compute_expected(case):
    params = merge_parameters(case, DEFAULTS)
    require_choices(params, {"tx.beam": "divergence", "pointing.law": "spectrum", "rx.model": "datasheet"})
    variance = compute_moment(params, 0)
    rms_frequency = sqrt(compute_moment(params, 2) / variance)
    x, y = build_offset_distributions(params, sqrt(variance))
    threshold, _ = real_link.build_receiver(params)
    outage, faded, flux = (solve_joint_jitter if params["rx.jitter"] else solve_transmitter_jitter)(
        params, threshold, x, y
    )
    fade_rate = sqrt(2 * pi) * rms_frequency * flux
    return {
        "jitter_rad": sqrt(variance),
        "rms_frequency_hz": rms_frequency,
        "outage": outage,
        "margin_db": 10 * log10(faded / threshold),
        "fade_rate_hz": fade_rate,
        "mean_fade_s": outage / fade_rate,
    }


def compute_moment(params, order):
    end = params["platform.max_frequency"]
    corners = [row["frequency"] for row in params["platform.spectrum"] if row["frequency"] < end]
    edges = sorted({0, *corners, *np.geomspace(end / 1e5, end, 21)})
    return sum(
        quad(
            lambda frequency: frequency**order * compute_residual_psd(params, frequency),
            *interval,
            epsabs=0,
            epsrel=1e-12,
        )[0]
        for interval in pairwise(edges)
    )


def compute_residual_psd(params, frequency):
    s, omega = 2j * pi * frequency, 2 * pi * params["tracking.bandwidth"]
    loop = {"off": 0, "first": omega / s, "second": (2 * params["tracking.damping"] * omega * s + omega**2) / s**2}
    error = 1 / (1 + loop[params["tracking.loop"]] * cmath.exp(-s * params["tracking.delay"]))
    return (
        abs(error) ** 2 * compute_vibration_psd(params, frequency) + abs(1 - error) ** 2 * params["tracking.noise"] ** 2
    )


def compute_vibration_psd(params, frequency):
    if not params["platform.spectrum"]:
        return params["platform.level"] / (1 + (frequency / params["platform.corner"]) ** 2)
    for low, high in pairwise(params["platform.spectrum"]):
        if low["frequency"] <= frequency <= high["frequency"]:
            fraction = log(frequency / low["frequency"]) / log(high["frequency"] / low["frequency"])
            return low["psd"] * (high["psd"] / low["psd"]) ** fraction
    return 0.0


def compute_radial_sigma(angle, x, y):
    return hypot(x.sigma * cos(angle), y.sigma * sin(angle))


def solve_transmitter_jitter(params, threshold, x, y):
    """Return the outage, the gain at the outage target, and Rice's rate divided by √(2π)·f_rms."""
    require_choices(params, {"rx.pointing_error": 0})
    limit = find_max_offset(params, threshold)
    flux = integrate_over_circle(limit, x, y, lambda angle: compute_radial_sigma(angle, x, y))
    return compute_probability_outside(limit, x, y), real_link.find_faded_gain(params, x, y), flux


def solve_joint_jitter(params, threshold, x, y):
    radius, gain = build_beam(params)
    jitter, step = params["rx.jitter"], 1e-4 * radius
    receiver_axes = Normal(params["rx.pointing_error"], jitter), Normal(0, jitter)

    def compute_flux(offset):
        """Return the flux at `offset`. The slopes are those of Q = −ln h along each end's radius."""
        error = both_ends.find_max_error(params, gain(offset), threshold)
        beam_slope = log(gain(offset - step) / gain(offset + step)) / (2 * step)
        receiver_slope = both_ends.compute_coupling_slope(params, error)
        weighted = integrate_over_circle(
            offset, x, y, lambda angle: hypot(beam_slope * compute_radial_sigma(angle, x, y), receiver_slope * jitter)
        )
        return weighted * integrate_over_circle(error, *receiver_axes) / receiver_slope

    flux = integrate(compute_flux, find_max_offset(params, threshold))
    return both_ends.compute_gain_cdf(params, threshold, x, y), both_ends.find_joint_faded_gain(params, x, y), flux
