"""Formatting of a divergence together with the optics that it requires."""

from oisl_core.scenario.partner import resolve_one_way
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.beam_advice import compute_required_aperture_m
from oisl_core.studies.terminal.transmitter import Transmitter

# The label of each size parameter that can define the beam, by key.
_SIZE_LABELS = {"tx.waist": "a waist radius", "tx.aperture": "a telescope"}


def format_beam_advice(scenario: Scenario, divergence_rad: float) -> str:
    """Format a 1/e² half-angle and its optics in display units: '10.5 µrad, from a telescope of 139 mm'."""
    angle = scenario.get_unit("tx.divergence").format_value(divergence_rad, 3)
    source = format_beam_source(scenario, divergence_rad)
    return f"{angle}, from {source}" if source else angle


def format_beam_source(design: Scenario, divergence_rad: float) -> str:
    """Format the optics that produce `divergence_rad`: 'a telescope of 139 mm'.

    Where the scenario gives the beam as an angle, the text is empty, unless a telescope as wide as the sender's own
    receiving aperture could not make that angle.
    """
    scenario = resolve_one_way(design)
    for key, size_m in Transmitter(scenario).compute_divergence_changes(divergence_rad).items():
        if key in _SIZE_LABELS:
            return f"{_SIZE_LABELS[key]} of {scenario.get_unit(key).format_value(size_m, 3)}"
    diameter_m = compute_required_aperture_m(design, divergence_rad)
    return format_min_aperture(scenario, diameter_m) if diameter_m else ""


def format_min_aperture(scenario: Scenario, diameter_m: float) -> str:
    """Return 'an aperture of at least 177 mm', in the scenario's unit for `tx.aperture`."""
    return f"an aperture of at least {scenario.get_unit('tx.aperture').format_value(diameter_m)}"
