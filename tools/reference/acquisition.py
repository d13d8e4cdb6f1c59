"""A spiral scan. The detection half-angle is found by Brent's method on the gain of real_link.

The miss probability is a quadrature across one pitch. The time to reach a partner is a quadrature over the cone: the
area inside the partner's radius, divided by the area swept per second.
"""

from math import ceil, exp, pi, prod

from tools.reference import real_link
from tools.reference.inputs import merge_parameters, require_choices
from tools.reference.real_link import Normal, find_crossing, find_max_offset, integrate

DEFAULTS = real_link.DEFAULTS | {
    "acquisition.uncertainty": 500e-6,
    "acquisition.coverage": 0.99,
    "acquisition.divergence": None,
    "acquisition.sensitivity": 1e-3 * 10 ** (-65 / 10),
    "acquisition.overlap": 0.3,
    "acquisition.speed": 50e-3,
    "acquisition.jitter": 5e-6,
    "acquisition.handover": 10.0,
}
TOLERANCES = {"*": 1e-9}
QUICK_CASES = (0, 2)


def compute_expected(case):
    params = merge_parameters(case, DEFAULTS)
    require_choices(params, {"tx.beam": "divergence"})
    beacon = params | {"tx.divergence": params["acquisition.divergence"] or params["tx.divergence"]}
    threshold = params["acquisition.sensitivity"] / (params["tx.power"] * params["link.transmission"])
    reach = find_max_offset(beacon, threshold) / params["link.range"]
    pitch = 2 * reach * (1 - params["acquisition.overlap"])
    miss_probability = compute_miss_probability(reach, pitch, params["acquisition.jitter"])
    sigma, coverage = params["acquisition.uncertainty"], params["acquisition.coverage"]

    def compute_density(radius):
        return radius / sigma**2 * exp(-((radius / sigma) ** 2) / 2)

    def compute_scan_time(radius):
        return pi * radius**2 / (pitch * params["acquisition.speed"])

    cone = find_crossing(lambda radius: integrate(compute_density, radius), coverage, 10 * sigma)
    last_scan = integrate(lambda radius: compute_scan_time(radius) * compute_density(radius), cone) / coverage
    return {
        "acquisition_reach_rad": reach,
        "scan_time_s": compute_scan_time(cone),
        "acquisition_probability": coverage * (1 - miss_probability),
        "mean_acquisition_s": last_scan
        + compute_scan_time(cone) * miss_probability / (1 - miss_probability)
        + params["acquisition.handover"],
    }


def compute_miss_probability(reach, pitch, jitter):
    max_track = ceil((reach + 10 * jitter) / pitch)

    def compute_joint_miss_probability(position):
        return prod(
            Normal(position - track * pitch, jitter).two_sided_sf(reach) for track in range(-max_track, max_track + 2)
        )

    return integrate(compute_joint_miss_probability, pitch) / pitch
