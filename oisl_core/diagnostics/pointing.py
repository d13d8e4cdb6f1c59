"""Diagnostics about the tracking loop, the vibration spectrum, the jitter record and acquisition."""

import math

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.link import LinkDiagnostic
from oisl_core.messages import Key, Message
from oisl_core.scenario import units as u
from oisl_core.text_formatting import format_count


class UnstableLoop(LinkDiagnostic):
    """The tracking loop has no phase margin. It is stable below either of the two maxima."""

    code = "unstable_loop"
    headline = "The tracking loop is unstable"
    related_keys = ("tracking.bandwidth", "tracking.delay")
    max_bandwidth_hz: float
    max_delay_s: float

    def describe_detail(self) -> Message:
        return (
            "its delay leaves no phase margin, so the link is down. It needs a bandwidth below "
            f"{u.FREQUENCY.format_value(self.max_bandwidth_hz, 3)}, or a delay below "
            f"{u.TIME.format_value(self.max_delay_s, 3)}."
        )


class LowPhaseMargin(LinkDiagnostic):
    """The tracking loop is stable, with less than the usual phase margin."""

    code = "low_phase_margin"
    headline = "The tracking loop has a low phase margin"
    related_keys = ("tracking.bandwidth", "tracking.delay")
    phase_margin_rad: float
    min_phase_margin_rad: float

    def describe_detail(self) -> Message:
        return (
            f"{math.degrees(self.phase_margin_rad):.1f}°, "
            f"where {math.degrees(self.min_phase_margin_rad):.0f}° is the usual minimum."
        )


class BandLimitNearCrossover(LinkDiagnostic):
    """The spectrum's band limit is too close to the loop's crossover frequency."""

    code = "band_limit_near_crossover"
    headline = "The spectrum is truncated too near the loop's crossover"

    def describe_detail(self) -> Message:
        return t"this can hide the loop's resonance and noise. Set {Key('platform.max_frequency')} to automatic."


class SpectrumTruncated(LinkDiagnostic):
    """The band limit omits a significant part of the spectrum, whose table ends at `max_frequency_hz`."""

    code = "spectrum_truncated"
    headline = "Base motion above the band limit is omitted"
    max_frequency_hz: float

    def describe_detail(self) -> Message:
        return (
            t"the spectrum extends to {u.FREQUENCY.format_value(self.max_frequency_hz)}, and the omitted part would "
            t"add to the jitter. Set {Key('platform.max_frequency')} to automatic."
        )


class InterpolationMismatch(LinkDiagnostic):
    """The jitter under the `selected` PSD interpolation differs from that under the `alternative`."""

    code = "interpolation_mismatch"
    headline = "The jitter depends on the PSD interpolation"
    selected: str
    selected_jitter_rad: float
    alternative: str
    alternative_jitter_rad: float
    unit: u.Unit

    def describe_detail(self) -> Message:
        return (
            t"it is {self.unit.format_value(self.selected_jitter_rad, 3)} with {self.selected}, which are in use, "
            t"and would be {self.unit.format_value(self.alternative_jitter_rad, 3)} with {self.alternative}. "
            t"Bins suit the output of an FFT, and lines suit points on a curve. Set {Key('platform.join')}."
        )


class UndersampledFades(LinkDiagnostic):
    """The record's mean fade is too short for its sample rate."""

    code = "undersampled_fades"
    headline = "The record's fades last only a sample or two"
    related_keys = ("pointing.record",)

    def describe_detail(self) -> Message:
        return "shorter fades are missed, so the true rate is higher and the true mean duration shorter."


class FitTailTooLight(LinkDiagnostic):
    """The link uses a normal fit that understates the record's tail."""

    code = "fit_tail_too_light"
    headline = "The jitter record has a heavier tail than the fit in use"
    related_keys = ("pointing.record", "pointing.law")
    record_margin_db: float

    def describe_detail(self) -> Message:
        return f"with the record itself, the margin is {self.record_margin_db:.2f} dB."


class RecordDropouts(LinkDiagnostic):
    """The record that the link uses has `row_count` rows without angles."""

    code = "record_dropouts"
    headline = "The jitter record has dropouts"
    related_keys = ("pointing.record",)
    row_count: int

    def describe_detail(self) -> Message:
        return f"{format_count(self.row_count, 'row')} had no angles, and may coincide with the largest errors."


class RecordTooShort(LinkDiagnostic):
    """The link's outage, its outage target or both are below `min_outage`, the record's resolution."""

    code = "record_too_short"
    headline = "The record is too short to resolve this outage"
    related_keys = ("pointing.record", "link.outage_target")
    min_outage: float
    is_outage_unresolved: bool
    is_target_unresolved: bool

    def describe_detail(self) -> Message:
        effects = []
        if self.is_outage_unresolved:
            effects.append("an outage of 0 means only that no sample failed")
        if self.is_target_unresolved:
            effects.append("the margin is that of its worst sample, which is too high")
        return f"it resolves no outage below {u.format_number(self.min_outage, 3)}, so {', and '.join(effects)}."


class BeaconUndetectable(LinkDiagnostic):
    """The beacon is `shortfall_db` too weak on its axis. Any one of the three limits would make it detectable."""

    code = "beacon_undetectable"
    headline = "The acquisition sensor cannot detect the beam"
    related_keys = ("acquisition.sensitivity", "acquisition.divergence", "tx.power")
    shortfall_db: float
    max_sensitivity_w: float
    max_divergence_rad: float
    min_power_w: float
    divergence_unit: u.Unit

    def describe_detail(self) -> Message:
        return (
            f"even on its axis the beam is {self.shortfall_db:.1f} dB too weak. "
            f"It needs a sensor better than {u.POWER.get_unit('dBm').format_value(self.max_sensitivity_w, 3)}, "
            f"a scanning beam narrower than {self.divergence_unit.format_value(self.max_divergence_rad, 3)} "
            f"or more than {u.POWER.format_value(self.min_power_w, 3)}."
        )


class NarrowScanCone(LinkDiagnostic):
    """The spiral has too few turns for the area model."""

    code = "narrow_scan_cone"
    headline = "The scanned cone is only a few tracks wide"
    related_keys = ("acquisition.uncertainty", "acquisition.divergence")

    def describe_detail(self) -> Message:
        return "the area model then overstates the time to the first detection."


class ConstantOffsetJitter(Diagnostic):
    """The range varies while the jitter is a fixed offset at the receiver."""

    code = "constant_offset_jitter"
    related_keys = ("pointing.law", "pointing.sigma")

    def describe(self) -> Message:
        return (
            "The jitter is the same in metres at every range, as in the paper. "
            "For a real terminal, give it as an angle."
        )


class UnusedRecord(Diagnostic):
    """A record is loaded, but the link uses another pointing model."""

    code = "unused_record"
    related_keys = ("pointing.record", "pointing.law")

    def describe(self) -> Message:
        return "The link uses neither this record nor its fit."


class DropoutBias(Diagnostic):
    """A record's dropouts may bias its outage."""

    code = "dropout_bias"
    related_keys = ("pointing.record",)

    def describe(self) -> Message:
        return "Dropouts may coincide with the largest errors, so the true outage may be higher."


class RecordResolution(Diagnostic):
    """The minimum outage that a record of `sample_count` samples resolves."""

    code = "record_resolution"
    related_keys = ("pointing.record",)
    sample_count: int

    def describe(self) -> Message:
        min_outage = u.format_number(1 / self.sample_count, 3)
        return f"A record of {self.sample_count} samples cannot resolve an outage below {min_outage}."


class DegenerateRecord(Diagnostic):
    """A record's axis ratio is at most `min_axis_ratio`."""

    code = "degenerate_record"
    related_keys = ("pointing.record",)
    min_axis_ratio: float

    def describe(self) -> Message:
        return (
            "The samples lie on a line or a point. Check the columns; "
            f"the fit uses an axis ratio of at least {self.min_axis_ratio}."
        )
