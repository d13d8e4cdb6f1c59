"""The paper's link, in 30 digits and with none of its theorems.

The largest offset is found by bisection on the gain. The outage, the mean gain and the average rate are mpmath
quadratures over the offset, weighted by its Rayleigh density.
"""

import mpmath as mp

from tools.reference.inputs import LIGHT_SPEED, PAPER_LINK, merge_parameters

DEFAULTS = PAPER_LINK | {"link.range": 1000e3}
TOLERANCES = {"*": 1e-11}
QUICK_CASES = (0, 2, 3)


@mp.workdps(30)
def compute_expected(case):
    params = {key: mp.mpf(value) for key, value in merge_parameters(case, DEFAULTS).items()}
    sigma = params["pointing.sigma"]
    radius = params["link.range"] * mp.tan(LIGHT_SPEED / params["tx.frequency"] / (mp.pi * params["tx.waist"]))
    signal = params["link.transmission"] * params["rx.responsivity"] * params["tx.power"]
    threshold = params["rx.threshold"] / signal

    def gain(offset):
        return 2 * (params["rx.radius"] / radius) ** 2 * mp.exp(-2 * (offset / radius) ** 2)

    def compute_rate(offset):
        return params["rx.bandwidth"] * mp.log(1 + signal / params["rx.noise_variance"] * gain(offset), 2)

    def compute_density(offset):
        return offset / sigma**2 * mp.exp(-((offset / sigma) ** 2) / 2)

    limit = bisect_predicate(lambda offset: gain(offset) > threshold, 100 * radius)

    def compute_mean(function):
        return mp.quad(
            lambda offset: function(offset) * compute_density(offset), mp.linspace(0, min(limit, 15 * sigma), 9)
        )

    # mpmath stops at an absolute error, so the tail is scaled to be near 1, in height and in width.
    width = sigma**2 / (limit + sigma)
    height = compute_density(limit + width)
    tail = mp.quad(lambda steps: compute_density(limit + steps * width) / height, [0, 1, 10, 100])
    results = {
        "beam_radius_m": radius,
        "peak_gain": gain(0),
        "threshold_gain": threshold,
        "max_offset_m": limit,
        "outage": tail * height * width,
        "mean_gain": compute_mean(gain),
        "average_rate_bps": compute_mean(compute_rate),
    }
    return {name: float(value) for name, value in results.items()}


def bisect_predicate(predicate, high):
    low = 0
    for _ in range(mp.mp.prec):
        middle = (low + high) / 2
        low, high = (middle, high) if predicate(middle) else (low, middle)
    return low
