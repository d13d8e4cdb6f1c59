"""Diagnostics of an envelope. A `kind` is a kind of planned link, such as 'in-plane', or 'pair' for a single pair."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.network import format_margin_with_mode, format_time_fraction
from oisl_core.messages import Message
from oisl_core.orbits.visibility import TERMINAL_LIMIT_CAUSES, Cause
from oisl_core.scenario import units as u
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.units import Unit
from oisl_core.text_formatting import format_list, lowercase_label

_CAUSE_GROUPS = {
    "Earth occultation": (Cause.EARTH,),
    "the terminal's limits": TERMINAL_LIMIT_CAUSES,
    "the Sun exclusion": (Cause.SUN,),
    "a satellite's decay": (Cause.DECAY,),
    "missing ephemeris data": (Cause.NO_EPHEMERIS,),
    "the latitude limit": (Cause.LATITUDE,),
    "a satellite's failure": (Cause.FAILED,),
}
_LIMIT_DIGITS = 3


def format_link_subject(kind: str) -> str:
    """Return the subject of a message about `kind`, such as 'In-plane links are'."""
    return "The link is" if kind == "pair" else f"{kind.capitalize()} links are"


def format_never_up(kind: str, never_up_count: int, link_count: int) -> str:
    """Return a clause on the links of `kind` that are never up: '3 of the 4 listed links are never up'."""
    if never_up_count == link_count:
        return f"{format_link_subject(kind)} never up"
    verb = "is" if never_up_count == 1 else "are"
    return f"{never_up_count} of the {link_count} {kind} links {verb} never up"


def _format_causes(causes: Collection[Cause]) -> str:
    names = [name for name, group in _CAUSE_GROUPS.items() if any(cause in causes for cause in group)]
    return format_list(names, "and")


class LinksNeverUp(Diagnostic):
    """Some links of `kind` are never up. `satellites` and `causes` describe the first of them."""

    code = "links_never_up"
    kind: str
    link_count: int
    never_up_count: int
    satellites: tuple[str, str]
    causes: Collection[Cause]

    def describe(self) -> Message:
        subject = "It" if self.kind == "pair" else f"The link from {' to '.join(self.satellites)}"
        return (
            f"{format_never_up(self.kind, self.never_up_count, self.link_count)}, which is a rate of 0 and meets no "
            f"margin. {subject} is lost to {_format_causes(self.causes)}."
        )


class LinkDowntime(Diagnostic):
    """`link_count` planned links are down for over `max_fraction` of the time. The other values describe the worst."""

    code = "link_downtime"
    kind: str
    link_count: int
    max_fraction: float
    satellites: tuple[str, str]
    lost_fraction: float
    causes: Collection[Cause]

    def describe(self) -> Message:
        text = (
            f"The {self.kind} link from {' to '.join(self.satellites)} loses "
            f"{format_time_fraction(self.lost_fraction)} of its time to {_format_causes(self.causes)}."
        )
        if self.link_count == 1:
            return text
        return f"{text} In all, {self.link_count} {self.kind} links lose over {self.max_fraction:.0%}."


class RequiredLimit(NamedTuple):
    """A terminal limit's `current` value and the one that its links require, in SI, and its display unit."""

    current: float
    required: float
    unit: Unit
    is_maximum: bool

    def format_required(self) -> str:
        """Format the required value, rounded outwards so that it suffices."""
        display_value = float(self.unit.from_si(self.required))
        step = 10.0 ** (math.floor(math.log10(abs(display_value) or 1.0)) + 1 - _LIMIT_DIGITS)
        step_count = math.ceil(display_value / step) if self.is_maximum else math.floor(display_value / step)
        return self.unit.format_value(self.unit.to_si(step_count * step), _LIMIT_DIGITS)


class TerminalLimitLoss(Diagnostic):
    """Links of `kind` are lost to the terminal's limits. `limits` has those that are too tight, by key."""

    code = "terminal_limit_loss"
    kind: str
    lost_fraction: float
    limits: Mapping[str, RequiredLimit]

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(self.limits)

    def describe(self) -> Message:
        limits = [
            f"a {lowercase_label(PARAMETERS[key].label)} of {limit.format_required()} "
            f"(now {limit.unit.format_value(limit.current)})"
            for key, limit in self.limits.items()
        ]
        return (
            f"{format_link_subject(self.kind)} lost to the terminal's own limits "
            f"{format_time_fraction(self.lost_fraction)} of the time. It would take {format_list(limits, 'and')}."
        )


class SunProximity(Diagnostic):
    """Links of `kind` point within `sun_angle_rad` of the Sun, and no Sun exclusion is set."""

    code = "sun_proximity"
    related_keys = ("orbit.sun_exclusion",)
    kind: str
    sun_angle_rad: float

    def describe(self) -> Message:
        return (
            f"{format_link_subject(self.kind)} at times only {math.degrees(self.sun_angle_rad):.2f}° from the Sun. "
            "No Sun exclusion is set, so that time counts as a working link."
        )


class LowEnvelopeMargin(Diagnostic):
    """The minimum margin of the links that are up is below the required margin."""

    code = "low_envelope_margin"
    related_keys = ("link.required_margin",)
    margin_db: float
    mode: str | None
    required_margin_db: float

    def describe(self) -> Message:
        margin = format_margin_with_mode(self.margin_db, self.mode)
        return f"The worst margin, {margin}, is below the required {u.DECIBELS.format_value(self.required_margin_db)}."


class EnvelopeLockLoss(Diagnostic):
    """Links of `kind` lose lock at times. Their minimum tracking margin occurs at `range_m`."""

    code = "envelope_lock_loss"
    related_keys = ("tracking.tap",)
    kind: str
    tracking_margin_db: float
    range_m: float

    def describe(self) -> Message:
        return (
            f"{format_link_subject(self.kind)} at times without lock: the tracking margin falls to "
            f"{format_margin_with_mode(self.tracking_margin_db, None)} at {u.LENGTH.format_value(self.range_m, 4)}."
        )
