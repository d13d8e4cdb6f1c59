"""Diagnostics about a link's power, optics, receiver and partner terminal."""

from typing import ClassVar

from oisl_core.diagnostic import Diagnostic
from oisl_core.messages import Key, Message
from oisl_core.scenario import units as u
from oisl_core.text_formatting import format_count

_MILLIMETRE = u.LENGTH.get_unit("mm")
_NANOMETRE = u.LENGTH.get_unit("nm")


class LinkDiagnostic(Diagnostic):
    """A warning about a single link: a `headline` that is fixed for its class, followed by a detail."""

    headline: ClassVar[str]
    # In a two-way link, the label of the only direction that is affected.
    direction_label: str = ""

    def describe_detail(self) -> Message:
        """Return the part of the message that follows the headline."""
        raise NotImplementedError

    def describe(self) -> Message:
        return t"{self.headline}: {self.describe_detail()}"


class RuleSummary(Diagnostic):
    """A warning of `diagnostic_type` for many links, with the same code. `scope` says where: 'at 3 of 40 points'."""

    code: str
    diagnostic_type: type[LinkDiagnostic]
    scope: str

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.diagnostic_type.related_keys, *super().keys)))

    def describe(self) -> Message:
        return f"{self.diagnostic_type.headline} {self.scope}".rstrip() + "."


class BelowSensitivity(LinkDiagnostic):
    """The received power is `shortfall_db` below the sensitivity even with no jitter."""

    code = "below_sensitivity"
    headline = "Peak received power is below the sensitivity"
    related_keys = ("tx.power", "link.range")
    shortfall_db: float
    required_power_w: float
    has_static_error: bool

    def describe_detail(self) -> Message:
        condition = (
            "with no jitter and the receiver's static error" if self.has_static_error else "even with perfect pointing"
        )
        return (
            f"{condition}, the shortfall is {u.DECIBELS.format_value(self.shortfall_db, 3)}. The link needs more than "
            f"{u.POWER.format_value(self.required_power_w, 3)}, a shorter range, a narrower beam or lower losses."
        )


class NearField(LinkDiagnostic):
    """The peak gain under the selected optics differs from the exact one by `error_db`."""

    code = "near_field"
    headline = "The far-field, point-detector optics do not hold"
    related_keys = ("link.optics",)
    error_db: float

    def describe_detail(self) -> Message:
        return f"the peak gain is {self.error_db:+.2f} dB from exact. Choose the exact optics."


class AboveHolevoLimit(LinkDiagnostic):
    """The rate of the paper's receiver exceeds the Holevo limit."""

    code = "above_holevo_limit"
    headline = "The paper's rate exceeds the Holevo limit"
    related_keys = ("rx.model",)
    limit_bps: float

    def describe_detail(self) -> Message:
        return f"no single-mode receiver can exceed {u.DATA_RATE.format_value(self.limit_bps)} at this received power."


class ReceiverOverload(LinkDiagnostic):
    """The peak received power exceeds the receiver's overload."""

    code = "receiver_overload"
    headline = "The receiver is overloaded"
    related_keys = ("rx.overload",)
    peak_power_dbm: float

    def describe_detail(self) -> Message:
        return f"the received power reaches {self.peak_power_dbm:.1f} dBm."


class DefaultReceiveAperture(LinkDiagnostic):
    """A terminal transmits through a telescope of `transmit_diameter_m`, but its receive aperture is the default."""

    code = "default_receive_aperture"
    headline = "The receive aperture is the default, not the telescope's"
    related_keys = ("rx.diameter", "tx.aperture")
    receive_key: str
    transmit_diameter_m: float
    receive_diameter_m: float

    def describe_detail(self) -> Message:
        transmit, receive = (
            _MILLIMETRE.format_value(diameter_m) for diameter_m in (self.transmit_diameter_m, self.receive_diameter_m)
        )
        return (
            t"the terminal transmits through {transmit} and receives through {receive}. "
            t"If one telescope does both, set {Key(self.receive_key)} to {transmit}."
        )


class TextbookPointingLoss(LinkDiagnostic):
    """The textbook optics overstate the pointing loss."""

    code = "textbook_pointing_loss"
    headline = "The pointing loss is the textbook's"
    related_keys = ("link.optics",)

    def describe_detail(self) -> Message:
        return "in dB it is four times that of a real Gaussian beam."


class StrehlLimitExceeded(LinkDiagnostic):
    """The wavefront error is above `max_waves`, the limit of the Maréchal approximation."""

    code = "strehl_limit_exceeded"
    headline = "The wavefront error is too large for the Strehl formula"
    related_keys = ("tx.wavefront_error",)
    max_waves: float

    def describe_detail(self) -> Message:
        return f"above {self.max_waves} waves the loss depends on the type of aberration."


class DominatedMode(LinkDiagnostic):
    """The mode `dominant_mode` is faster and more sensitive than `mode`. `other_count` more modes are dominated."""

    code = "dominated_mode"
    headline = "A mode is never selected"
    related_keys = ("rx.modes",)
    mode: str
    dominant_mode: str
    other_count: int

    def describe_detail(self) -> Message:
        text = f"“{self.dominant_mode}” dominates “{self.mode}” in rate and sensitivity"
        if not self.other_count:
            return f"{text}."
        return f"{text}, and {self.other_count} more {'is' if self.other_count == 1 else 'are'} dominated too."


class RateIsUpperBound(LinkDiagnostic):
    """The rate assumes that the mode follows every fade."""

    code = "rate_is_upper_bound"
    headline = "The rate is an upper bound"
    related_keys = ("rx.rate_control",)

    def describe_detail(self) -> Message:
        return "an adaptive rate per fade assumes switching faster than the jitter."


class ScaledSensitivity(LinkDiagnostic):
    """A mode's sensitivity is scaled from the datasheet's."""

    code = "scaled_sensitivity"
    headline = "The datasheet's sensitivity is scaled with the bit rate"
    related_keys = ("rx.modes", "rx.sensitivity")

    def describe_detail(self) -> Message:
        return "enter each mode's own sensitivity, if it is known."


class CodeRateAboveCapacity(LinkDiagnostic):
    """A code rate exceeds the hard-decision `capacity`. `mode` is None for a receiver without modes."""

    code = "code_rate_above_capacity"
    headline = "A code rate is above the capacity at its target BER"
    related_keys = ("rx.code_rate", "rx.target_ber")
    mode: str | None
    code_rate: float
    target_ber: float
    capacity: float
    other_count: int

    def describe_detail(self) -> Message:
        subject = "the receiver" if self.mode is None else f"the mode “{self.mode}”"
        text = (
            f"{subject} has a code rate of {self.code_rate:.4g}, and at a BER of {u.format_number(self.target_ber, 3)} "
            f"no hard-decision code exceeds {self.capacity:.4g}. Lower the code rate or the target BER."
        )
        if self.other_count:
            text += f" The same applies to {format_count(self.other_count, 'other mode')}."
        return text


class DiffractionLimit(LinkDiagnostic):
    """A beam needs `min_diameter_m`, which exceeds `aperture_m`, the receiving aperture of its own terminal."""

    min_diameter_m: float
    aperture_m: float
    min_divergence_rad: float
    diameter_unit: u.Unit
    aperture_unit: u.Unit
    divergence_unit: u.Unit

    def describe_detail(self) -> Message:
        return (
            f"such a beam requires at least {self.diameter_unit.format_value(self.min_diameter_m, 3)}. "
            f"If one telescope of {self.aperture_unit.format_value(self.aperture_m, 3)} transmits and receives, "
            f"the 1/e² half-angle is at least {self.divergence_unit.format_value(self.min_divergence_rad, 3)}."
        )


class BeamBelowDiffractionLimit(DiffractionLimit):
    """The communication beam is too narrow for the terminal's aperture."""

    code = "beam_below_diffraction_limit"
    headline = "The beam is narrower than the receiving aperture's diffraction limit"
    related_keys = ("tx.divergence", "rx.diameter")


class BeaconBelowDiffractionLimit(DiffractionLimit):
    """The acquisition beacon is too narrow for the terminal's aperture."""

    code = "beacon_below_diffraction_limit"
    headline = "The beacon is narrower than the receiving aperture's diffraction limit"
    related_keys = ("acquisition.divergence", "rx.diameter")


class WavelengthMismatch(LinkDiagnostic):
    """The two terminals transmit at different wavelengths."""

    code = "wavelength_mismatch"
    headline = "The two terminals' wavelengths differ"
    related_keys = ("tx.wavelength", "partner.tx.wavelength")
    local_wavelength_m: float
    partner_wavelength_m: float

    def describe_detail(self) -> Message:
        return (
            f"the local terminal transmits at {_NANOMETRE.format_value(self.local_wavelength_m, 6)} and the partner at "
            f"{_NANOMETRE.format_value(self.partner_wavelength_m, 6)}. "
            "Each receiver is assumed to work at the other's wavelength."
        )


class ReceiverMismatch(LinkDiagnostic):
    """The two terminals have different receiver models, whose labels are the values."""

    code = "receiver_mismatch"
    headline = "The two terminals' receivers differ"
    related_keys = ("rx.model", "partner.rx.model")
    local_model: str
    partner_model: str

    def describe_detail(self) -> Message:
        return (
            f"the local terminal's is “{self.local_model}” and the partner's “{self.partner_model}”. Each receiver "
            "sets the modulation and the rate, which the other terminal may not be able to transmit."
        )
