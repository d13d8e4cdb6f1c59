"""The receiver's pointing error, in the units of its coupling pattern."""

import math

import numpy as np

from oisl_core.physics.fading.receiver_pointing import ReceiverPointing
from oisl_core.physics.numerics.arrays import Array
from oisl_core.physics.optics.lobes import GaussianLobe, Lobe
from oisl_core.physics.optics.telescope import get_fibre_coupling
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.terminal.transmitter import OPTICS

# The x at which the textbook's coupling, exp(−x²), has fallen to 1/e².
_TEXTBOOK_WIDTH = math.sqrt(2)


def build_receiver_pointing(scenario: Scenario, jitter_rad: Array) -> ReceiverPointing:
    """Return the receiver's jitter `jitter_rad`, and its static error.

    At x = 2π·w_d·error/λ the coupling is a single-mode fibre's, or exp(−x²) with textbook optics.
    """
    static_rad = scenario.get_array("rx.pointing_error")
    lobe: Lobe = GaussianLobe()
    # With no error at all, the arrays must not grow to the shape of the wavelength or the radius.
    if not jitter_rad.any() and not static_rad.any():
        return ReceiverPointing(np.asarray(0.0), np.asarray(0.0), lobe)
    width = _TEXTBOOK_WIDTH
    if not OPTICS.select(scenario).is_textbook:
        lobe, width = get_fibre_coupling()
    scale_per_rad = 2 * np.pi * scenario.get_array("rx.radius") / (width * scenario.get_array("tx.wavelength"))
    return ReceiverPointing(np.asarray(jitter_rad * scale_per_rad), np.asarray(static_rad * scale_per_rad), lobe)
