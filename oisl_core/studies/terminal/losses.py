"""The fixed losses between the laser and the detector. Each is a line of the budget."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from oisl_core.physics.constants import DB_PER_NEPER
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.scenario import Scenario


class LossLocation(Enum):
    """The position of a loss in the budget. Only losses before RECEIVER lower the irradiance."""

    TRANSMITTER = auto()
    PATH = auto()
    RECEIVER = auto()


class Loss(NamedTuple):
    """One fixed loss. `log_transmittance` is ln of the transmitted fraction of the power.

    It is a logarithm because the product of all transmittances can underflow.
    """

    label: str
    location: LossLocation
    log_transmittance: Array


_LOCATIONS = {"transmitter": LossLocation.TRANSMITTER, "path": LossLocation.PATH, "receiver": LossLocation.RECEIVER}


def build_fixed_losses(scenario: Scenario) -> list[Loss]:
    """Return the loss of each parameter, and then each row of the user's table of losses: the order of the budget."""
    si = scenario.get_array
    losses_by_key = {
        "tx.efficiency": (LossLocation.TRANSMITTER, np.log(si("tx.efficiency"))),
        "tx.wavefront_error": (LossLocation.TRANSMITTER, -((2 * np.pi * si("tx.wavefront_error")) ** 2)),
        "link.transmission": (LossLocation.PATH, np.log(si("link.transmission"))),
        "link.other_losses": (LossLocation.PATH, -si("link.other_losses") / DB_PER_NEPER),
        "rx.efficiency": (LossLocation.RECEIVER, np.log(si("rx.efficiency"))),
    }
    losses = [
        Loss(PARAMETERS[key].label, location, log_transmittance)
        for key, (location, log_transmittance) in losses_by_key.items()
    ]
    for row_number, row in enumerate(scenario["link.losses"] or (), start=1):
        label = row.get("name") or f"Loss {row_number}"
        losses.append(Loss(label, _LOCATIONS[row.get("location", "path")], np.asarray(-row["loss"] / DB_PER_NEPER)))
    return losses


def build_tap_loss(scenario: Scenario) -> Loss:
    """Return the data path's loss to the receiving terminal's tracking sensor, for a one-way `scenario`."""
    log_transmittance = np.log1p(-scenario.get_array("partner.tracking.tap"))
    return Loss(PARAMETERS["tracking.tap"].label, LossLocation.RECEIVER, log_transmittance)


def compute_log_incident_fraction(losses: list[Loss]) -> Array:
    """Return ln of the fraction of the laser's power that `losses` pass to the receiver's plane."""
    return np.asarray(sum(loss.log_transmittance for loss in losses if loss.location is not LossLocation.RECEIVER))
