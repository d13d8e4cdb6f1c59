"""The aperture that a recommended divergence requires, and the rounding of recommended values."""

import math

import numpy as np

from oisl_core.physics.optics.telescope import compute_min_diameter
from oisl_core.scenario.partner import get_design_key, resolve_one_way, reverse_direction
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.units import Unit


def round_in_unit(value: float, unit: Unit, *, upwards: bool) -> float:
    """Return the SI `value`, rounded up or down to three significant digits in `unit`, or to 0.1 in a dB unit."""
    scaled = float(unit.from_si(value))
    step = 0.1 if unit.is_logarithmic else 10.0 ** (math.floor(math.log10(abs(scaled) or 1.0)) - 2)
    step_count = math.ceil(scaled / step) if upwards else math.floor(scaled / step)
    return float(unit.to_si(float(f"{step_count * step:.6g}")))


def get_sender_aperture_key(design: Scenario) -> str:
    """Return the key of the receiving aperture of the terminal that sends in the design's chosen direction."""
    return get_design_key(reverse_direction(design), "rx.diameter")


def compute_required_aperture_m(design: Scenario, divergence_rad: float) -> float | None:
    """Return the smallest diameter with the gain of this divergence, rounded up to three digits.

    Returns None if the sender's own receiving aperture is at least that large.
    """
    scenario = resolve_one_way(design)
    diameter_m = float(compute_min_diameter(scenario.get_array("tx.wavelength"), np.asarray(divergence_rad)))
    if diameter_m <= design[get_sender_aperture_key(design)]:
        return None
    return round_in_unit(diameter_m, scenario.get_unit("tx.aperture"), upwards=True)
