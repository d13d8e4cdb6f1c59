"""The causes of a missed requirement, which precede its corrective actions."""

from collections.abc import Iterable, Sequence

from oisl_core.diagnostic import Diagnostic
from oisl_core.messages import Key, Message
from oisl_core.orbits.visibility import Cause
from oisl_core.scenario import units as u
from oisl_core.text_formatting import format_count, format_list

_CAUSE_NAMES = {
    Cause.EARTH: "Earth occultation",
    Cause.RANGE: "the range limit",
    Cause.MIN_LOOK: "the minimum elevation",
    Cause.MAX_LOOK: "the maximum elevation",
    Cause.SLEW: "the slew limit",
    Cause.SUN: "Sun exclusion",
    Cause.LATITUDE: "the latitude limit",
    Cause.FAILED: "a satellite's failure",
    Cause.DECAY: "a satellite's decay",
    Cause.NO_EPHEMERIS: "the end of an ephemeris",
}


def _format_causes(causes: Iterable[Cause]) -> str:
    return format_list((_CAUSE_NAMES[cause] for cause in causes), "and")


def _format_instant(time_s: float) -> str:
    return f"{u.TIME.format_value(time_s)} after the start" if time_s else "At the start"


class NoSingleChange(Diagnostic):
    """No design variable meets the requirement within `max_factor` of its current value."""

    code = "no_single_change"
    max_factor: float

    def describe(self) -> Message:
        return f"The search found no single change of up to {self.max_factor} times that meets it and breaks no other."


class MarginSpentOnRate(Diagnostic):
    """Any margin above the required one selects a faster mode."""

    code = "margin_spent_on_rate"

    def describe(self) -> Message:
        return "An adaptive-rate link trades its excess margin for a faster mode."


class ReversedRelation(Diagnostic):
    """The requirement bounds the result on its better side."""

    code = "reversed_relation"

    def describe(self) -> Message:
        return "This requires a worse link. Check the direction of its inequality."


class SetByGeometry(Diagnostic):
    """The result depends only on the orbits and the terminal's limits. `kind` is the kind of link, or ''."""

    code = "set_by_geometry"
    kind: str

    def describe(self) -> Message:
        kind_text = f", on the {self.kind} links" if self.kind else ""
        return f"The orbits and the terminal's limits set this result{kind_text}. No parameter of the link does."


class SetByGeometryAndLink(Diagnostic):
    """The result depends on the orbits and on the link's parameters, and has no search."""

    code = "set_by_geometry_and_link"

    def describe(self) -> Message:
        return "The orbits and the link together set this result. The Envelope tab has it for each kind of link."


class LinksInterrupted(Diagnostic):
    """The links of this `kind` are down for the given `causes`. `kind` is '' for a single pair."""

    code = "links_interrupted"
    kind: str
    causes: Sequence[Cause]

    def describe(self) -> Message:
        subject = f"{self.kind.capitalize()} links are" if self.kind else "The link is"
        return f"{subject} lost to {_format_causes(self.causes)}."


class NoRouteAtInstant(Diagnostic):
    """There is no route at `time_s`."""

    code = "no_route_at_instant"
    time_s: float
    reason: Diagnostic | None

    def describe(self) -> Message:
        return t"{_format_instant(self.time_s)} there is no route. {self.reason or ''}"


class HopNeverAcquires(Diagnostic):
    """A hop of the route at `time_s` has an infinite acquisition time."""

    code = "hop_never_acquires"
    time_s: float

    def describe(self) -> Message:
        return f"{_format_instant(self.time_s)} a hop never acquires."


class RouteTooSlow(Diagnostic):
    """The fixed delays and the transmission time at `time_s`. The latter is None if the delays exceed the bound."""

    code = "route_too_slow"
    time_s: float
    delays_s: float
    transmission_s: float | None

    def describe(self) -> Message:
        delays = u.TIME.format_value(self.delays_s, 3)
        text = f"{_format_instant(self.time_s)}, propagation, processing and acquisition take {delays}"
        if self.transmission_s is None:
            return f"{text}, at any data rate."
        return f"{text}, and transmission {u.TIME.format_value(self.transmission_s, 3)}."


class InsufficientAccess(Diagnostic):
    """The pair has a link for only `visible_fraction` of the time."""

    code = "insufficient_access"
    visible_fraction: float
    causes: Sequence[Cause]

    def describe(self) -> Message:
        return (
            f"The pair has a link for only {self.visible_fraction:.1%} of the time, "
            f"because of {_format_causes(self.causes)}."
        )


class NonzeroOutage(Diagnostic):
    """The requirement allows no outage at all."""

    code = "nonzero_outage"

    def describe(self) -> Message:
        return "Any jitter leaves some outage."


class AcquisitionLimitsAvailability(Diagnostic):
    """After acquisition, the pair has a link for only `acquired_fraction` of the time."""

    code = "acquisition_limits_availability"
    acquired_fraction: float

    def describe(self) -> Message:
        return f"Acquisition leaves a link for only {self.acquired_fraction:.1%} of the time."


class AcquisitionLimitsData(Diagnostic):
    """Without acquisition the link would carry `data_bits`, which meets the requirement."""

    code = "acquisition_limits_data"
    data_bits: float

    def describe(self) -> Message:
        data = u.DATA.format_value(self.data_bits, 3)
        return f"Acquisition takes too long: without it, the link would carry {data}."


class InsufficientData(Diagnostic):
    """Even without acquisition, the link carries only `data_bits` of the `required_bits`."""

    code = "insufficient_data"
    data_bits: float
    required_bits: float

    def describe(self) -> Message:
        if not self.data_bits:
            return "The link carries no data while the satellites are in view."
        factor = u.format_number(self.required_bits / self.data_bits, 3)
        return f"The data rate or the time in view is too small by a factor of {factor}."


class OfferedTrafficBelowBound(Diagnostic):
    """The requirement on the carried traffic exceeds the offered traffic."""

    code = "offered_traffic_below_bound"
    offered_bps: float

    def describe(self) -> Message:
        offered = u.DATA_RATE.format_value(self.offered_bps)
        return t"The network cannot carry more than is offered, and {Key('network.traffic')} is {offered}."


class DemandsWithoutPath(Diagnostic):
    """`demand_count` demands have no path at some instant, which no higher rate gives them."""

    code = "demands_without_path"
    demand_count: int

    def describe(self) -> Message:
        return (
            f"There is at times no path for {format_count(self.demand_count, 'demand')}: a station has no satellite "
            "in view, or the usable links do not connect the stations. The Capacity tab lists them."
        )


class TrafficBottleneck(Diagnostic):
    """At `time_s`, `link_count` laser links and `leg_count` ground legs limit the capacity."""

    code = "traffic_bottleneck"
    time_s: float
    link_count: int
    leg_count: int

    def describe(self) -> Message:
        counts = {"laser link": self.link_count, "ground leg": self.leg_count}
        limits = format_list((format_count(count, noun) for noun, count in counts.items() if count), "and")
        return (
            f"{_format_instant(self.time_s)}, the capacity is limited by {limits or 'the links'}. "
            "The Sizing tab tries other numbers of satellites."
        )


class SunOutagesSetByGeometry(Diagnostic):
    """The Sun outages depend only on the orbits and the terminal's limits."""

    code = "sun_outages_set_by_geometry"

    def describe(self) -> Message:
        return t"The orbits and {Key('orbit.sun_exclusion')} set this result. The Sun tab has it for each date."
