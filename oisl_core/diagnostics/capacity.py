"""Diagnostics of a constellation's capacity."""

from collections.abc import Sequence

from oisl_core.diagnostic import Diagnostic
from oisl_core.messages import Key, Message
from oisl_core.scenario import units as u
from oisl_core.text_formatting import format_count, format_list

_MAX_LISTED_NAMES = 3


class GridAssumed(Diagnostic):
    """A Walker has no planned links, so the capacity is that of its grid."""

    code = "grid_assumed"

    def describe(self) -> Message:
        return t"{Key('orbit.topology')} has no plan, so the capacity study uses the four-terminal grid."


class StationsUncovered(Diagnostic):
    """At `uncovered_count` of `instant_count` instants, one of the `stations` that have a demand sees no satellite."""

    code = "stations_uncovered"
    related_keys = ("orbit.min_elevation", "orbit.max_ground_range")
    stations: Sequence[str]
    uncovered_count: int
    instant_count: int

    def describe(self) -> Message:
        names = list(self.stations[:_MAX_LISTED_NAMES])
        if len(self.stations) > _MAX_LISTED_NAMES:
            names.append(format_count(len(self.stations) - _MAX_LISTED_NAMES, "other station"))
        return (
            f"No satellite is in view of {format_list(names, 'or')} at {self.uncovered_count} of "
            f"{format_count(self.instant_count, 'instant')}."
        )


class DemandsUnreachable(Diagnostic):
    """`demand_count` demands have no path at some instant, such as the one from `source` to `destination`."""

    code = "demands_unreachable"
    demand_count: int
    source: str
    destination: str

    def describe(self) -> Message:
        example = ", such as" if self.demand_count > 1 else ":"
        return (
            f"The capacity is 0, since at some instant there is no path for {format_count(self.demand_count, 'demand')}"
            f"{example} {self.source} to {self.destination}."
        )


class LinksWithoutRate(Diagnostic):
    """At one instant, `link_count` of the `up_count` links that are up have a rate of 0. No instant has more."""

    code = "links_without_rate"
    related_keys = ("link.required_margin",)
    link_count: int
    up_count: int

    def describe(self) -> Message:
        return (
            f"Up to {self.link_count} of {format_count(self.up_count, 'link')} in view carry no traffic, "
            "for lack of margin or of lock."
        )


class FlowNotConverged(Diagnostic):
    """Rounding errors stopped the solver before its bounds on `quantity` were within their tolerance."""

    code = "flow_not_converged"
    quantity: str
    lower_bps: float
    upper_bps: float

    def describe(self) -> Message:
        lower, upper = (u.DATA_RATE.format_value(rate_bps, 4) for rate_bps in (self.lower_bps, self.upper_bps))
        return (
            f"The {self.quantity} is between {lower} and {upper}; the lower bound is reported. "
            "The rates or the weights differ by too many orders of magnitude for a closer result."
        )
