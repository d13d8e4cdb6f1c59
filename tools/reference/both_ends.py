"""Jitter at the transmitter and at the receiver, by nested SciPy quadrature.

Each beam offset determines a maximum receiver error. The outage is the probability of exceeding that error, averaged
over the plane of offsets. The fade at the outage target is found by Brent's method.
"""

from math import exp, log, log10, pi, sqrt

from scipy.optimize import brentq
from scipy.stats import ncx2

from tools.reference import pattern, real_link
from tools.reference.inputs import LIGHT_SPEED, merge_parameters, require_choices
from tools.reference.real_link import (
    build_beam,
    build_offset_distributions,
    compute_probability_outside,
    find_max_offset,
    integrate_over_disc,
)

DEFAULTS = real_link.DEFAULTS | {"rx.jitter": 0.0, "rx.pointing_error": 0.0}
# The stored margins are good to about 1e-9 dB.
TOLERANCES = {"*": 1e-9, "margin_db": 1e-8}
QUICK_CASES = (10,)


def compute_expected(case):
    params = merge_parameters(case, DEFAULTS)
    require_choices(params, {"tx.beam": "divergence", "pointing.law": "angle", "rx.model": "datasheet"})
    x, y = build_offset_distributions(params, params["pointing.jitter"])
    threshold, _ = real_link.build_receiver(params)
    outage = compute_gain_cdf(params, threshold, x, y)
    return {
        "outage": outage,
        "average_rate_bps": params["rx.bit_rate"] * (1 - outage),
        "margin_db": 10 * log10(find_joint_faded_gain(params, x, y) / threshold),
    }


def compute_coupling(params, error):
    """Return the receiver's coupling factor at a pointing `error` within its main lobe."""
    x = 2 * pi * params["rx.radius"] * params["tx.frequency"] / LIGHT_SPEED * error
    return exp(-(x**2)) if params["link.optics"] == "textbook" else pattern.compute_power(x, *pattern.FIBRE)


def compute_coupling_slope(params, error):
    """Return −d(ln coupling)/d(error)."""
    per_radian = 2 * pi * params["rx.radius"] * params["tx.frequency"] / LIGHT_SPEED
    x = per_radian * error
    return per_radian * (2 * x if params["link.optics"] == "textbook" else pattern.compute_slope(x, *pattern.FIBRE))


def find_max_error(params, gain, level):
    if gain <= level:
        return 0.0
    is_textbook = params["link.optics"] == "textbook"
    x = sqrt(log(gain / level)) if is_textbook else pattern.find_angle(level / gain, *pattern.FIBRE)
    return x * LIGHT_SPEED / (2 * pi * params["rx.radius"] * params["tx.frequency"])


def compute_gain_cdf(params, level, x, y):
    """Return the probability that the beam gain times the coupling, including static error, is below `level`."""
    _, gain = build_beam(params)
    jitter, limit = params["rx.jitter"], find_max_offset(params, level)

    def compute_receiver_outage(offset):
        error = find_max_error(params, gain(offset), level)
        return ncx2.sf((error / jitter) ** 2, 2, (params["rx.pointing_error"] / jitter) ** 2)

    return compute_probability_outside(limit, x, y) + integrate_over_disc(compute_receiver_outage, limit, x, y)


def find_joint_faded_gain(params, x, y):
    """Return the product of the beam gain and the coupling at the outage target's quantile."""
    # The receiver's error only deepens the transmitter's own fade.
    max_gain = real_link.find_faded_gain(params, x, y)

    def compute_log_excess(depth):
        return log(compute_gain_cdf(params, max_gain * exp(-depth), x, y) / params["link.outage_target"])

    max_depth = next(depth for depth in (2.0**power for power in range(10)) if compute_log_excess(depth) < 0)
    return max_gain * exp(-brentq(compute_log_excess, 0, max_depth, xtol=1e-11))
