"""A telescope's pattern and a single-mode receiver's coupling, with jitter at both ends, by nested quadrature."""

from math import log10

from tools.reference import both_ends, real_link
from tools.reference.inputs import merge_parameters, require_choices

DEFAULTS = both_ends.DEFAULTS | {
    "tx.aperture": 0.08,
    "tx.truncation": 1.12,
    "tx.obscuration": 0.0,
    "acquisition.sensitivity": 1e-9,
}
# The stored values take the pattern in the far field, where the model keeps the Gaussian beam's near field.
TOLERANCES = {"*": 2e-4, "margin_db": 1e-4}
QUICK_CASES = (0,)


def compute_expected(case):
    params = merge_parameters(case, DEFAULTS)
    require_choices(
        params, {"tx.beam": "telescope", "link.optics": "exact", "pointing.law": "angle", "rx.model": "datasheet"}
    )
    x, y = real_link.build_offset_distributions(params, params["pointing.jitter"])
    threshold, _ = real_link.build_receiver(params)
    if params["rx.jitter"]:
        faded_gain = both_ends.find_joint_faded_gain(params, x, y)
        outage = both_ends.compute_gain_cdf(params, threshold, x, y)
    else:
        coupling = both_ends.compute_coupling(params, params["rx.pointing_error"])
        faded_gain = coupling * real_link.find_faded_gain(params, x, y)
        outage = real_link.compute_probability_outside(real_link.find_max_offset(params, threshold / coupling), x, y)
    sensor_threshold = params["acquisition.sensitivity"] / (params["link.transmission"] * params["tx.power"])
    return {
        "margin_db": 10 * log10(faded_gain / threshold),
        "outage": outage,
        "acquisition_reach_rad": real_link.find_max_offset(params, sensor_threshold) / params["link.range"],
    }
