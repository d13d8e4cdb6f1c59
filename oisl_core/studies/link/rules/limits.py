"""Diagnostic rules for designs that exceed the channel capacity or the diffraction limit."""

import numpy as np

from oisl_core.diagnostics.link import (
    BeaconBelowDiffractionLimit,
    BeamBelowDiffractionLimit,
    CodeRateAboveCapacity,
    DiffractionLimit,
)
from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.physics.optics import telescope
from oisl_core.physics.receivers import compute_hard_decision_capacity
from oisl_core.studies.link.beam_advice import get_sender_aperture_key
from oisl_core.studies.link.rules.base import AnyLink, Condition, DiagnosticRule, SingleLink

# With a capacity above this, at a BER under 6.5e-5, a link can be meant to run with no code at all.
_UNCODED_CAPACITY = 0.999


def _exceeds_capacity(code_rate: Array, ber: Array) -> Mask:
    capacity = compute_hard_decision_capacity(ber)
    return (code_rate > capacity) & (capacity < _UNCODED_CAPACITY)


def _has_impossible_code(link: AnyLink) -> Condition:
    scenario = link.scenario
    if not scenario.is_applicable("rx.target_ber"):
        return False
    if link.terminals.rate_control.has_modes:
        mode_table = link.terminals.mode_table
        return _exceeds_capacity(mode_table.code_rates, mode_table.target_bers).any(axis=0)
    return _exceeds_capacity(scenario.get_array("rx.code_rate"), scenario.get_array("rx.target_ber"))


def _diagnose_impossible_code(link: SingleLink) -> CodeRateAboveCapacity:
    rx, mode, other_count = link.terminals.rx, None, 0
    if link.terminals.rate_control.has_modes:
        mode_table = link.terminals.mode_table
        indices = np.flatnonzero(_exceeds_capacity(mode_table.code_rates, mode_table.target_bers))
        rx = mode_table.build_receiver(np.asarray(indices[0]))
        mode, other_count = mode_table.names[indices[0]], indices.size - 1
    return CodeRateAboveCapacity(
        mode=mode,
        code_rate=float(rx.code_rate),
        target_ber=float(rx.target_ber),
        capacity=float(compute_hard_decision_capacity(rx.target_ber)),
        other_count=other_count,
    )


def _is_too_narrow(link: AnyLink, key: str) -> Condition:
    """Return where the divergence in `key` needs a telescope that is wider than the sender's own receiving aperture."""
    scenario = link.scenario
    if not scenario.is_applicable(key) or scenario[key] is None:
        return False
    min_diameter_m = telescope.compute_min_diameter(scenario.get_array("tx.wavelength"), scenario.get_array(key))
    return min_diameter_m > link.design.get_array(get_sender_aperture_key(link.design))


def _build_diffraction_rule(diagnostic_type: type[DiffractionLimit], key: str) -> DiagnosticRule:
    """Return the rule for the divergence in `key`."""

    def build_diagnostic(link: SingleLink) -> DiffractionLimit:
        scenario, aperture_key = link.scenario, get_sender_aperture_key(link.design)
        wavelength_m = scenario.get_array("tx.wavelength")
        min_diameter_m = float(telescope.compute_min_diameter(wavelength_m, scenario.get_array(key)))
        return diagnostic_type(
            min_diameter_m=min_diameter_m,
            aperture_m=link.design[aperture_key],
            min_divergence_rad=scenario[key] * min_diameter_m / link.design[aperture_key],
            diameter_unit=scenario.get_unit("rx.diameter"),
            aperture_unit=link.design.get_unit(aperture_key),
            divergence_unit=scenario.get_unit(key),
        )

    return DiagnosticRule(diagnostic_type, lambda link: _is_too_narrow(link, key), build_diagnostic)


IMPOSSIBLE_CODE = DiagnosticRule(CodeRateAboveCapacity, _has_impossible_code, _diagnose_impossible_code)
NARROW_BEAM = _build_diffraction_rule(BeamBelowDiffractionLimit, "tx.divergence")
NARROW_BEACON = _build_diffraction_rule(BeaconBelowDiffractionLimit, "acquisition.divergence")
LIMIT_RULES = (IMPOSSIBLE_CODE, NARROW_BEAM, NARROW_BEACON)
