"""Whether a terminal transmits and receives through one telescope. `prefix` is '' or 'partner.'."""

import numpy as np

from oisl_core.physics.numerics.arrays import Mask
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.scenario import Scenario


def compare_apertures(design: Scenario, prefix: str = "") -> Mask:
    """Return where the terminal's transmit and receive diameters are equal."""
    transmit_m, receive_m = design.get_array(f"{prefix}tx.aperture"), design.get_array(f"{prefix}rx.diameter")
    return np.isclose(transmit_m, receive_m, rtol=1e-9, atol=0.0)


def is_telescope_shared(design: Scenario, prefix: str = "") -> bool:
    """Return whether the terminal's beam is given by a telescope whose diameter is that of its receive aperture."""
    return design[f"{prefix}tx.beam"] == "telescope" and bool(np.all(compare_apertures(design, prefix)))


def has_default_receive_aperture(design: Scenario, prefix: str = "") -> bool:
    """Return whether the terminal's receive aperture is a single value, and the default."""
    radius_m = design[f"{prefix}rx.radius"]
    return np.ndim(radius_m) == 0 and bool(radius_m == PARAMETERS["rx.radius"].default)
