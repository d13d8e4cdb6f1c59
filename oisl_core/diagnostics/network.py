"""Diagnostics of orbit data, hops and a pair's contact windows, and the formatting that network messages share."""

import math
from datetime import datetime

from oisl_core.diagnostic import Diagnostic
from oisl_core.messages import Key, Message, join_messages
from oisl_core.orbits.times import format_display_time
from oisl_core.scenario import units as u
from oisl_core.scenario.units import Unit
from oisl_core.text_formatting import format_count

# Each unit serves times below this many seconds: 2 minutes, 5 hours and 100 hours.
_UNIT_BELOW_S = {"s": 120, "min": 18_000, "h": 360_000}

# A lower margin extrapolates the Gaussian beam far below any real side lobe.
_MIN_REPORTED_MARGIN_DB = -100


def format_time_span(seconds: float) -> str:
    """Format `seconds` in a suitable unit, such as '90 min' or '24 h'."""
    for symbol, below_s in _UNIT_BELOW_S.items():
        if seconds < below_s:
            return u.TIME.get_unit(symbol).format_value(seconds, 3)
    return u.TIME.get_unit("d").format_value(seconds, 3)


def format_time_fraction(fraction: float) -> str:
    """Format `fraction` as a percentage that is never rounded to 0% or to 100%."""
    if 0 < fraction < 0.001:
        return "under 0.1%"
    if 0.999 < fraction < 1:
        return "over 99.9%"
    return f"{fraction:.1%}"


def format_margin_with_mode(margin_db: float, mode: str | None, decimals: int = 1) -> str:
    """Format a margin and any mode that it describes. A finite margin below _MIN_REPORTED_MARGIN_DB is a bound."""
    is_bounded = -math.inf < margin_db < _MIN_REPORTED_MARGIN_DB
    margin = f"below {_MIN_REPORTED_MARGIN_DB} dB" if is_bounded else f"{margin_db:.{decimals}f} dB"
    margin = margin.replace("-", "−").replace("inf", "∞")
    return f"{margin} in the mode “{mode}”" if mode else margin


class PartnerUnused(Diagnostic):
    """The design has a partner terminal, which the study does not use."""

    code = "partner_unused"
    related_keys = ("link.direction",)

    def describe(self) -> Message:
        return (
            "In chains, routes and planned links every satellite carries the local terminal, so the partner terminal "
            "and the direction have no effect here."
        )


class StepUnused(Diagnostic):
    """A command has a time step but only one instant."""

    code = "step_unused"
    related_keys = ("orbit.step",)

    def describe(self) -> Message:
        return "With --at and no --duration there is one instant, so --step has no effect."


class EphemerisEnds(Diagnostic):
    """The ephemeris of `satellite` ends within the duration."""

    code = "ephemeris_ends"
    related_keys = ("orbit.duration",)
    satellite: str
    stop: datetime

    def describe(self) -> Message:
        return (
            f"The ephemeris of {self.satellite} ends at {format_display_time(self.stop)} UTC. "
            "The time after that counts as time with no link: shorten the duration."
        )


class EphemerisGaps(Diagnostic):
    """Both satellites of a pair have positions for only `covered_s` of `duration_s`."""

    code = "ephemeris_gaps"
    covered_s: float
    duration_s: float

    def describe(self) -> Message:
        return (
            f"An ephemeris has gaps, so both satellites have positions for only {format_time_span(self.covered_s)} of "
            f"the {format_time_span(self.duration_s)}. The rest counts as time with no link."
        )


class StaleElements(Diagnostic):
    """The time is up to `age_s` from the epoch of the orbital elements."""

    code = "stale_elements"
    related_keys = ("orbit.start",)
    age_s: float

    def describe(self) -> Message:
        age_days = u.TIME.get_unit("d").from_si(self.age_s)
        return f"The time is up to {age_days:.0f} days from these elements' epoch, so positions may be inaccurate."


class SatelliteDecayed(Diagnostic):
    """A satellite of a pair decays within the duration."""

    code = "satellite_decayed"
    time: datetime

    def describe(self) -> Message:
        return (
            f"One of the two satellites has decayed by {format_display_time(self.time)} UTC. "
            "The time after that counts as time with no link."
        )


class Conjunction(Diagnostic):
    """The ends of `link_count` links pass within `threshold_m`. The other values describe the closest approach."""

    code = "conjunction"
    satellites: tuple[str, str]
    range_m: float
    time: datetime
    link_count: int
    threshold_m: float

    def describe(self) -> Message:
        text = (
            f"Conjunction: {' and '.join(self.satellites)} pass within {u.LENGTH.format_value(self.range_m, 3)} "
            f"at {format_display_time(self.time)} UTC."
        )
        if self.link_count == 1:
            return text
        others = format_count(self.link_count - 1, "other link")
        return f"{text} The ends of {others} also pass within {u.LENGTH.format_value(self.threshold_m, 3)}."


class JitterGrowth(Diagnostic):
    """The paper's exponential growth gives an excessive jitter `sigma_m` at `range_m`."""

    code = "jitter_growth"
    related_keys = ("pointing.law",)
    range_m: float
    sigma_m: float

    def describe(self) -> Message:
        return (
            f"The paper's jitter grows exponentially, to σ = {u.LENGTH.format_value(self.sigma_m, 3)} "
            f"at {u.LENGTH.format_value(self.range_m, 3)}. A real terminal's is an angle."
        )


class LowAvailabilityInView(Diagnostic):
    """A pair's link is in outage for most of its time in view. Both fractions are of the whole duration."""

    code = "low_availability_in_view"
    visible_fraction: float
    closed_fraction: float

    def describe(self) -> Message:
        return (
            f"The two are in view {self.visible_fraction:.1%} of the time, but the link closes for only "
            f"{self.closed_fraction:.1%}: at these ranges the received power is mostly below the sensitivity."
        )


class AcquisitionLoss(Diagnostic):
    """Acquisition fails in some of a pair's windows, or takes most of their data volume.

    In `undetected_count` windows the sensor never detects the beam, and `short_count` windows are shorter than their
    acquisition time. `assumed_sensitivity_w` is the sensor's sensitivity if it has its default, and otherwise None.
    """

    code = "acquisition_loss"
    data_bits: float
    usable_data_bits: float
    window_count: int
    undetected_count: int
    short_count: int
    assumed_sensitivity_w: float | None
    sensitivity_unit: Unit

    @property
    def is_mostly_lost(self) -> bool:
        """Whether less than half of the data volume is usable."""
        return self.usable_data_bits < self.data_bits / 2

    def describe(self) -> Message:
        windows = format_count(self.window_count, "window")
        parts: list[Message] = []
        if self.is_mostly_lost:
            usable, total = (u.DATA.format_value(bits, 3) for bits in (self.usable_data_bits, self.data_bits))
            parts.append(f"Only {usable} of the {total} in view is usable after acquisition.")
        if self.undetected_count:
            parts.append(
                f"In {self.undetected_count} of {windows} the scan can never acquire: "
                "the acquisition sensor does not detect the beam."
            )
            if self.assumed_sensitivity_w is not None:
                key = Key("acquisition.sensitivity", "The sensor's sensitivity")
                parts.append(t"{key} of {self.sensitivity_unit.format_value(self.assumed_sensitivity_w)} is assumed.")
        if self.is_mostly_lost and self.short_count:
            parts.append(f"In {self.short_count} of {windows} acquisition takes longer than the window lasts.")
        return join_messages(parts)
