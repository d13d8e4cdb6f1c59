"""Chains of equal hops, with store-and-forward latency, at the given frequency and at the best one.

Each hop's rate is a quadrature over the offset. The best frequency is the best of 2001 across the band, and that scan
is repeated between the winner's neighbours. The least and the best number of hops are read off the table. A blocked
chain has no latency, but keeps the frequency that would be best without the Earth.
"""

import math

import numpy as np

from tools.reference.hops import compute_hop_rate
from tools.reference.inputs import EARTH_RADIUS, HOP, merge_parameters

DEFAULTS = HOP | {
    "relay.distance": 3000e3,
    "relay.orbit_radius": 6900e3,
    "relay.deadline": 2.0,
    "relay.max_hops": 20,
    "relay.frequency_min": 50e12,
    "relay.frequency_max": 400e12,
}
# A maximum is flat, so its location has only half the significant digits of its value.
TOLERANCES = {"*": 1e-9, "optimized_frequency_hz": 1e-6}
QUICK_CASES = (0, 5)


def compute_expected(case):
    params = merge_parameters(case, DEFAULTS)
    rows = [compute_chain(params, hops) for hops in range(1, params["relay.max_hops"] + 1)]
    return {
        "rows": rows,
        "fixed": select_hop_counts(rows, "latency_s", params["relay.deadline"]),
        "optimized": select_hop_counts(rows, "optimized_latency_s", params["relay.deadline"]),
    }


def compute_chain(params, hops):
    orbit = params["relay.orbit_radius"]
    half_angle = math.asin(params["relay.distance"] / (2 * orbit)) / hops
    length = 2 * orbit * math.sin(half_angle)
    is_clear = orbit * math.cos(half_angle) >= EARTH_RADIUS + params["relay.grazing_height"]

    def compute_latency(frequency):
        rate = float(compute_hop_rate(params, length, frequency))
        return hops * params["relay.data_size"] / rate if is_clear and rate else None

    best = find_best_frequency(params, length)
    return {
        "hops": hops,
        "hop_range_m": length,
        "latency_s": compute_latency(params["tx.frequency"]),
        "optimized_latency_s": compute_latency(best),
        "optimized_frequency_hz": best,
    }


def find_best_frequency(params, length):
    low, high = params["relay.frequency_min"], params["relay.frequency_max"]
    for _ in range(3):
        frequencies = np.linspace(low, high, 2001)
        best = frequencies[compute_hop_rate(params, length, frequencies).argmax()]
        step = frequencies[1] - frequencies[0]
        low, high = max(low, best - step), min(high, best + step)
    return float(best)


def select_hop_counts(rows, column, deadline):
    latencies = {row["hops"]: row[column] for row in rows if row[column] is not None}
    return {
        "min_hops": min((hops for hops, latency in latencies.items() if latency <= deadline), default=None),
        "best_hops": min(latencies, key=latencies.get, default=None),
    }
