"""The paper's link as one hop of a chain or a route, whose jitter grows with its length."""

import numpy as np
from scipy.integrate import quad_vec

from tools.reference.inputs import LIGHT_SPEED


def compute_hop_rate(params, length, frequency):
    """Return the average rate, by quadrature over the Rayleigh offset. `length` or `frequency` may be an array."""
    radius = length * np.tan(LIGHT_SPEED / frequency / (np.pi * params["tx.waist"]))
    sigma = params["pointing.sigma"] * np.exp(params["relay.jitter_growth"] * length / params["relay.growth_distance"])
    peak_gain = 2 * (params["rx.radius"] / radius) ** 2
    peak_signal = params["link.transmission"] * params["rx.responsivity"] * params["tx.power"] * peak_gain
    limit = radius * np.sqrt(np.log(np.maximum(peak_signal / params["rx.threshold"], 1)) / 2)
    end = np.minimum(limit, 10 * sigma)

    def evaluate_integrand(fraction):
        offset = fraction * end
        snr = peak_signal * np.exp(-2 * (offset / radius) ** 2) / params["rx.noise_variance"]
        return np.log2(1 + snr) * fraction * np.exp(-((offset / sigma) ** 2) / 2)

    # The tolerance is relative to the largest element, so the factor that spans many decades is outside the integral.
    return params["rx.bandwidth"] * (end / sigma) ** 2 * quad_vec(evaluate_integrand, 0, 1, epsrel=1e-11, norm="max")[0]
