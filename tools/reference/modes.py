"""Receivers with several modes. Each mode is a link of its own, by the quadratures of real_link.

Per fade, the modes' maximum offsets divide the plane into rings. Each ring uses the fastest mode that closes in it.
"""

from collections import namedtuple
from itertools import pairwise
from math import exp, log10

from scipy.constants import Planck

from tools.reference import real_link
from tools.reference.inputs import merge_parameters, require_choices
from tools.reference.real_link import (
    build_offset_distributions,
    compute_probability_outside,
    find_crossing,
    find_faded_gain,
    find_max_offset,
)

DEFAULTS = real_link.DEFAULTS | {
    "link.losses": (),
    "rx.rate_control": "fixed",
    "rx.modes": (),
    "rx.code_rate": 1.0,
    "rx.target_ber": 1e-9,
    "rx.noise_figure": 5.0,
}
TOLERANCES = {"*": 1e-9}
QUICK_CASES = (0, 4)

Mode = namedtuple("Mode", "rate limit outage margin")


def compute_expected(case):
    params = merge_parameters(case, DEFAULTS)
    require_choices(params, {"tx.beam": "divergence", "pointing.law": "angle"})
    modes = list(generate_modes(params))
    most_sensitive = max(modes, key=lambda mode: (mode.margin, mode.rate))
    compliant = [mode for mode in modes if mode.margin >= params["link.required_margin"]]
    fastest = max(compliant, key=lambda mode: (mode.rate, mode.margin), default=most_sensitive)
    reported, average_rate = {
        "per-link": (fastest, fastest.rate * (1 - fastest.outage)),
        "per-fade": (most_sensitive, compute_per_fade_rate(modes)),
    }[params["rx.rate_control"]]
    return {
        "mode_rate_bps": reported.rate,
        "average_rate_bps": average_rate,
        "outage": reported.outage,
        "margin_db": reported.margin,
    }


def generate_modes(params):
    x, y = build_offset_distributions(params, params["pointing.jitter"])
    losses = sum(row["loss"] for row in params["link.losses"])
    power = params["tx.power"] * params["link.transmission"] * 10 ** (-losses / 10)
    faded = find_faded_gain(params, x, y)
    for row in params["rx.modes"] or [{"bit_rate": params["rx.bit_rate"] / 2**halvings} for halvings in range(6)]:
        threshold = (row.get("sensitivity") or compute_sensitivity(params, row)) / power
        limit = find_max_offset(params, threshold)
        rate = row["bit_rate"] * row.get("code_rate", params["rx.code_rate"])
        yield Mode(rate, limit, compute_probability_outside(limit, x, y), 10 * log10(faded / threshold))


def compute_sensitivity(params, row):
    if params["rx.model"] == "datasheet":
        return params["rx.sensitivity"] * row["bit_rate"] / params["rx.bit_rate"]
    require_choices(params, {"rx.model": "preamp-dpsk"})
    spontaneous = 10 ** (params["rx.noise_figure"] / 10) / 2
    target = row.get("target_ber", params["rx.target_ber"])
    photons = find_crossing(lambda photons: exp(-photons / spontaneous) / 2, target, 100 * spontaneous)
    return photons * Planck * params["tx.frequency"] * row["bit_rate"]


def compute_per_fade_rate(modes):
    edges = [Mode(rate=0, limit=0, outage=1, margin=None), *sorted(modes, key=lambda mode: mode.limit)]
    return sum(
        (inner.outage - outer.outage) * max(mode.rate for mode in modes if mode.limit >= outer.limit)
        for inner, outer in pairwise(edges)
    )
