"""Construction of the acquisition scan from a scenario."""

import numpy as np

from oisl_core.physics.acquisition import Scan
from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.terminal.losses import build_fixed_losses
from oisl_core.studies.terminal.pointing import Pointing
from oisl_core.studies.terminal.transmitter import Transmitter


@suppress_float_warnings
def compute_sensor_threshold(scenario: Scenario) -> Array:
    """Return the gain that the acquisition sensor needs. Its field is wide, so it has no pointing loss."""
    log_transmittance = sum(loss.log_transmittance for loss in build_fixed_losses(scenario))
    return scenario.get_array("acquisition.sensitivity") / scenario.get_array("tx.power") * np.exp(-log_transmittance)


def build_beacon(scenario: Scenario) -> Transmitter:
    """Return the beam that scans: the beacon if there is one, and otherwise the data beam."""
    divergence_rad = scenario["acquisition.divergence"]
    if divergence_rad is None:
        return Transmitter(scenario)
    # In a batch, a beacon that is off is infinite. The cap keeps the beam of such a row finite.
    _, max_divergence_rad = get_number_parameter("acquisition.divergence").bounds
    capped_rad = np.minimum(divergence_rad, max_divergence_rad)
    return Transmitter(scenario.replace_unchecked({"tx.beam": "divergence", "tx.divergence": capped_rad}))


def _compute_detection_half_angle_rad(scenario: Scenario) -> Array:
    """Return the largest angle off the scanning beam's axis at which the sensor detects it."""
    threshold = compute_sensor_threshold(scenario)
    offset_m = build_beacon(scenario).profile.find_offset(threshold)
    divergence_rad = scenario["acquisition.divergence"]
    if divergence_rad is not None and np.isinf(divergence_rad).any():
        # These rows of a batch have the beacon off, and scan with the data beam.
        offset_m = np.where(np.isinf(divergence_rad), Transmitter(scenario).profile.find_offset(threshold), offset_m)
    return np.asarray(offset_m / scenario.get_array("link.range"))


def build_scan(scenario: Scenario) -> Scan:
    """Return the scan at the link's range. An unstable tracking loop never takes over, so its handover is infinite."""
    return Scan(
        detection_half_angle_rad=_compute_detection_half_angle_rad(scenario),
        uncertainty_rad=scenario.get_array("acquisition.uncertainty"),
        coverage=scenario.get_array("acquisition.coverage"),
        overlap=scenario.get_array("acquisition.overlap"),
        speed_rad_s=scenario.get_array("acquisition.speed"),
        jitter_rad=scenario.get_array("acquisition.jitter"),
        handover_s=np.where(Pointing(scenario).is_unstable, np.inf, scenario.get_array("acquisition.handover")),
    )
