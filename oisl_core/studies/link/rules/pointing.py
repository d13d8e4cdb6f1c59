"""Diagnostic rules for the tracking loop, fades and acquisition."""

import math

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics import pointing as diagnostics
from oisl_core.physics.acquisition import Scan
from oisl_core.physics.constants import DB_PER_NEPER
from oisl_core.physics.jitter.tracking import MIN_BAND_LIMIT_PER_CROSSOVER
from oisl_core.physics.numerics.arrays import Mask
from oisl_core.scenario.parameters import LOCAL_PARAMETERS
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.rules.base import AnyLink, Condition, DiagnosticRule, SingleLink
from oisl_core.studies.terminal.pointing import detect_interpolation, get_sample_rate_hz
from oisl_core.studies.terminal.scan import build_beacon, compute_sensor_threshold

_MIN_PHASE_MARGIN_RAD = math.radians(30)
# With a cone of 3.6 pitches the area model differs from a simulated spiral by 20%, and with 36 by about 2%.
_MIN_CONE_PITCHES = 10
# Warn if the variance above the band limit exceeds this fraction of the jitter's variance.
_MAX_OMITTED_VARIANCE_FRACTION = 0.1
# Warn if the jitter under one interpolation of a table exceeds this multiple of the jitter under the other.
_MAX_INTERPOLATION_RATIO = 1.05
# A record misses many fades once their mean length is fewer samples than this.
_MIN_FADE_SAMPLES = 2.5
_ACQUISITION_PARAMETERS = [parameter for parameter in LOCAL_PARAMETERS.values() if parameter.group == "acquisition"]


def _diagnose_unstable_loop(link: SingleLink) -> diagnostics.UnstableLoop:
    loop = link.terminals.pointing.loop
    assert loop
    delay_lag_rad = 2 * np.pi * loop.crossover_hz * loop.delay_s
    undelayed_margin_rad = loop.phase_margin_rad + delay_lag_rad
    # The lag is proportional to bandwidth × delay, so this fraction of either gives a phase margin of 0.
    stable_fraction = float(undelayed_margin_rad / delay_lag_rad)
    return diagnostics.UnstableLoop(
        max_bandwidth_hz=stable_fraction * link.scenario["tracking.bandwidth"],
        max_delay_s=stable_fraction * link.scenario["tracking.delay"],
    )


def _has_low_phase_margin(link: AnyLink) -> Condition:
    loop = link.terminals.pointing.loop
    if loop is None:
        return False
    return (loop.phase_margin_rad > 0) & (loop.phase_margin_rad < _MIN_PHASE_MARGIN_RAD)


def _diagnose_low_phase_margin(link: SingleLink) -> diagnostics.LowPhaseMargin:
    loop = link.terminals.pointing.loop
    assert loop
    return diagnostics.LowPhaseMargin(
        phase_margin_rad=float(loop.phase_margin_rad), min_phase_margin_rad=_MIN_PHASE_MARGIN_RAD
    )


def _is_band_limit_near_crossover(link: AnyLink) -> Condition:
    loop = link.terminals.pointing.loop
    if loop is None or not link.terminals.pointing.has_spectrum:
        return False
    return MIN_BAND_LIMIT_PER_CROSSOVER * loop.crossover_hz > link.terminals.pointing.residual.band_limit_hz


def _is_spectrum_truncated(link: AnyLink) -> Condition:
    pointing = link.terminals.pointing
    if pointing.table is None or link.scenario["platform.max_frequency"] is None:
        return False
    assert link.jitter_rad is not None
    omitted_variance_rad2 = pointing.table.compute_variance_above(link.scenario.get_array("platform.max_frequency"))
    return omitted_variance_rad2 > _MAX_OMITTED_VARIANCE_FRACTION * link.jitter_rad**2


def _diagnose_truncated_spectrum(link: SingleLink) -> diagnostics.SpectrumTruncated:
    table = link.terminals.pointing.table
    assert table
    return diagnostics.SpectrumTruncated(max_frequency_hz=float(table.knots_hz[-1]))


def _has_interpolation_mismatch(link: AnyLink) -> Condition:
    pointing = link.terminals.pointing
    rows = link.scenario["platform.spectrum"]
    if rows is None or not pointing.has_spectrum:
        return False
    # No warning is needed if the user explicitly selected the interpolation that the rows suggest.
    if link.scenario["platform.join"] == detect_interpolation(rows):
        return False
    selected_rad, alternative_rad = pointing.jitter_by_interpolation_rad.values()
    return np.maximum(selected_rad, alternative_rad) > _MAX_INTERPOLATION_RATIO * np.minimum(
        selected_rad, alternative_rad
    )


def _diagnose_interpolation_mismatch(link: SingleLink) -> diagnostics.InterpolationMismatch:
    pointing = link.terminals.pointing
    assert pointing.table
    jitters_rad = pointing.jitter_by_interpolation_rad
    selected = pointing.table.interpolation
    (alternative,) = jitters_rad.keys() - {selected}
    return diagnostics.InterpolationMismatch(
        selected=selected,
        selected_jitter_rad=float(jitters_rad[selected]),
        alternative=alternative,
        alternative_jitter_rad=float(jitters_rad[alternative]),
        unit=link.scenario.get_unit("pointing.jitter"),
    )


def _has_undersampled_fades(link: AnyLink) -> Condition:
    if not link.terminals.pointing.record or link.fade_rate_hz is None:
        return False
    samples_per_s = get_sample_rate_hz(link.scenario)
    assert link.mean_fade_s is not None and samples_per_s is not None
    return (link.fade_rate_hz > 0) & (link.mean_fade_s * samples_per_s < _MIN_FADE_SAMPLES)


def is_acquisition_requested(scenario: Scenario) -> bool:
    """Return whether the user has changed any parameter of acquisition, or has relays use the scan's time."""
    if scenario["relay.acquisition"] == "scan":
        return True
    return any(np.any(scenario[parameter.key] != parameter.default) for parameter in _ACQUISITION_PARAMETERS)


def _is_undetectable(scan: Scan) -> Mask:
    return scan.detection_half_angle_rad == 0


def _should_warn_undetectable(link: AnyLink) -> Condition:
    is_undetectable = _is_undetectable(link.terminals.scan)
    if is_acquisition_requested(link.scenario):
        return is_undetectable
    # A link below its threshold has its own warning, which suffices unless acquisition results are requested.
    return is_undetectable & ~link.terminals.is_below_threshold


def _diagnose_undetectable_beacon(link: SingleLink) -> diagnostics.BeaconUndetectable:
    scenario = link.scenario
    scanning_beam = build_beacon(scenario)
    # The power that the sensor needs, over the power that it gets on the beam's axis.
    shortfall = float(compute_sensor_threshold(scenario) / scanning_beam.profile.peak)
    return diagnostics.BeaconUndetectable(
        shortfall_db=DB_PER_NEPER * math.log(shortfall),
        max_sensitivity_w=scenario["acquisition.sensitivity"] / shortfall,
        max_divergence_rad=float(scanning_beam.divergence_rad) / math.sqrt(shortfall),
        min_power_w=scenario["tx.power"] * shortfall,
        divergence_unit=scenario.get_unit("acquisition.divergence"),
    )


def is_cone_narrow(scan: Scan) -> Mask:
    """Return where the cone holds too few turns for the area model."""
    return scan.cone_half_angle_rad < _MIN_CONE_PITCHES * scan.pitch_rad


def _should_warn_narrow_cone(link: AnyLink) -> Condition:
    if not is_acquisition_requested(link.scenario):
        return False
    return is_cone_narrow(link.terminals.scan)


UNSTABLE_LOOP = DiagnosticRule(
    diagnostics.UnstableLoop, lambda link: link.terminals.pointing.is_unstable, _diagnose_unstable_loop
)
LOW_PHASE_MARGIN = DiagnosticRule(diagnostics.LowPhaseMargin, _has_low_phase_margin, _diagnose_low_phase_margin)
BAND_LIMIT_NEAR_CROSSOVER = DiagnosticRule(diagnostics.BandLimitNearCrossover, _is_band_limit_near_crossover)
SPECTRUM_TRUNCATED = DiagnosticRule(diagnostics.SpectrumTruncated, _is_spectrum_truncated, _diagnose_truncated_spectrum)
INTERPOLATIONS_DIFFER = DiagnosticRule(
    diagnostics.InterpolationMismatch, _has_interpolation_mismatch, _diagnose_interpolation_mismatch
)
UNDERSAMPLED_FADES = DiagnosticRule(diagnostics.UndersampledFades, _has_undersampled_fades)
BEACON_UNDETECTABLE = DiagnosticRule(
    diagnostics.BeaconUndetectable, _should_warn_undetectable, _diagnose_undetectable_beacon
)
NARROW_CONE = DiagnosticRule(diagnostics.NarrowScanCone, _should_warn_narrow_cone)
POINTING_RULES = (
    UNSTABLE_LOOP,
    LOW_PHASE_MARGIN,
    BAND_LIMIT_NEAR_CROSSOVER,
    SPECTRUM_TRUNCATED,
    INTERPOLATIONS_DIFFER,
    UNDERSAMPLED_FADES,
    BEACON_UNDETECTABLE,
    NARROW_CONE,
)


def collect_scan_diagnostics(link: SingleLink) -> list[Diagnostic]:
    """Return the scan warnings that `link.diagnostics` omits because acquisition results are not requested.

    Show them with every acquisition result.
    """
    scan = link.terminals.scan
    conditions = {BEACON_UNDETECTABLE: _is_undetectable(scan), NARROW_CONE: is_cone_narrow(scan)}
    return [rule.diagnose(link) for rule in conditions if conditions[rule] and not rule.applies(link)]
