"""Diagnostics of a route, and the reasons why there is no route."""

import math
from collections.abc import Sequence

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.network import format_time_span
from oisl_core.messages import CommandHint, Message, join_messages
from oisl_core.scenario import units as u
from oisl_core.scenario.units import Unit
from oisl_core.text_formatting import format_count, format_list

_MAX_LISTED_NAMES = 3
# The name in a message of each parameter that limits a link.
LIMIT_NAMES = {
    "orbit.max_range": "range limit",
    "orbit.sun_exclusion": "Sun exclusion",
    "orbit.min_look": "field of regard",
    "orbit.max_look": "field of regard",
    "orbit.max_slew": "slew limit",
    "orbit.max_latitude": "latitude limit",
    "orbit.failed": "satellite failures",
}


def _format_limit_clause(limit_keys: Sequence[str]) -> str:
    """Return a clause that names `limit_keys`, as in ', under the range limit'; empty for none."""
    names = dict.fromkeys(f"the {LIMIT_NAMES[key]}" for key in limit_keys)
    return f", under {format_list(names, 'and')}" if names else ""


def _format_detection_range(detection_range_m: float | None) -> str:
    """Return a sentence with a leading space on the acquisition sensor's range; empty for None."""
    if detection_range_m is None:
        return ""
    return f" The acquisition sensor detects the beam only within {u.LENGTH.format_value(detection_range_m, 4)}."


class PropagationDelayExcluded(Diagnostic):
    """A route has ground legs, which have no cost without the propagation delay."""

    code = "propagation_delay_excluded"
    related_keys = ("relay.propagation",)

    def describe(self) -> Message:
        hint = CommandHint(" (--set relay.propagation=on)")
        return t"The propagation delay is not included{hint}, so the legs to the ground have no cost."


class SatellitesExcluded(Diagnostic):
    """The `satellites` have no position at the route's instant."""

    code = "satellites_excluded"
    satellites: Sequence[str]
    has_ephemerides: bool

    def describe(self) -> Message:
        names = ", ".join(self.satellites[:_MAX_LISTED_NAMES])
        if len(self.satellites) > _MAX_LISTED_NAMES:
            names += "…"
        reason = "have no state at this time" if self.has_ephemerides else "have decayed or do not propagate"
        return f"{len(self.satellites)} of the satellites {reason}, and are excluded: {names}"


class LowHopMargin(Diagnostic):
    """A hop of the route lacks the required margin, as only the paper's receiver allows."""

    code = "low_hop_margin"
    related_keys = ("link.required_margin",)
    margin_db: float
    required_margin_db: float
    over_time: bool

    def describe(self) -> Message:
        qualifier = " at times" if self.over_time else ""
        return (
            f"A hop's margin is{qualifier} as low as {self.margin_db:.1f} dB, below the required "
            f"{u.DECIBELS.format_value(self.required_margin_db)}. "
            "With the paper's receiver, routes are chosen by transfer time; a range limit keeps their hops shorter."
        )


class PartialCoverage(Diagnostic):
    """Both ends of a route have positions for only `covered_s` of `duration_s`."""

    code = "partial_coverage"
    covered_s: float
    duration_s: float

    def describe(self) -> Message:
        return (
            f"Both ends have positions for only {format_time_span(self.covered_s)} of the "
            f"{format_time_span(self.duration_s)}, as one has decayed or is outside its ephemeris. "
            "The rest counts as time with no route."
        )


class NoAcquisitionTime(Diagnostic):
    """The route gains `new_link_count` links over time, and no acquisition time is set."""

    code = "no_acquisition_time"
    related_keys = ("relay.acquisition_time", "orbit.topology")
    new_link_count: int

    def describe(self) -> Message:
        return (
            f"A real terminal could not follow the changes: the route takes up "
            f"{format_count(self.new_link_count, 'new link')}, with no time to acquire. "
            "Give an acquisition time, or plan the links."
        )


class LowAcquiredFraction(Diagnostic):
    """The route's links usually change before they are acquired."""

    code = "low_acquired_fraction"
    route_fraction: float
    acquired_fraction: float

    def describe(self) -> Message:
        return (
            f"There is a route {self.route_fraction:.1%} of the time, but an acquired one only "
            f"{self.acquired_fraction:.1%}: its links change before they have had time to acquire."
        )


class MarginRangeLimits(Diagnostic):
    """The hop lengths that have the required margin. Usable and unusable intervals alternate at `boundaries_m`."""

    code = "margin_range_limits"
    related_keys = ("link.required_margin",)
    required_margin_db: float
    boundaries_m: Sequence[float]
    is_shortest_usable: bool
    includes_lock: bool

    def describe(self) -> Message:
        margin = f"the required margin of {u.DECIBELS.format_value(self.required_margin_db)}"
        if self.includes_lock:
            margin = f"lock and {margin}"
        boundaries = [u.LENGTH.format_value(length_m, 4) for length_m in self.boundaries_m]
        if not boundaries:
            return f"No hop has {margin}."
        intervals = [f"up to {boundaries.pop(0)}"] if self.is_shortest_usable else []
        intervals += [f"from {' to '.join(boundaries[index : index + 2])}" for index in range(0, len(boundaries), 2)]
        return f"A hop has {margin} only {format_list(intervals)}."


class SearchSpeedAssumed(Diagnostic):
    """With a point-ahead error and no planned links, the route search gives every hop the transverse `speed_m_s`."""

    code = "search_speed_assumed"
    related_keys = ("pointing.point_ahead_error", "orbit.topology")
    speed_m_s: float

    def describe(self) -> Message:
        return (
            f"The route search gives every hop a transverse speed of {u.SPEED.format_value(self.speed_m_s, 3)}, twice "
            "the greatest orbital speed, so it may miss a route. The reported hops use their own speeds, as a search "
            "over planned links does."
        )


class BeamNeverDetected(Diagnostic):
    """No route: the acquisition sensor detects the beam at no range."""

    code = "beam_never_detected"
    related_keys = ("acquisition.sensitivity",)

    def describe(self) -> Message:
        return "No hop can acquire: the acquisition sensor does not detect the beam at any range."


class StationIsolated(Diagnostic):
    """No route: no satellite is within the elevation mask and any range limit of `station`."""

    code = "station_isolated"
    related_keys = ("orbit.min_elevation",)
    station: str
    min_elevation_rad: float
    max_range_m: float | None
    range_unit: Unit

    def describe(self) -> Message:
        range_clause = f" and within {self.range_unit.format_value(self.max_range_m)}" if self.max_range_m else ""
        mask = f"{math.degrees(self.min_elevation_rad):.4g}°"
        return f"No satellite is above the {mask} elevation mask{range_clause} at {self.station}."


class EndFailed(Diagnostic):
    """No route: the end `satellite` is one of the failed satellites."""

    code = "end_failed"
    related_keys = ("orbit.failed",)
    satellite: str

    def describe(self) -> Message:
        return f"{self.satellite} is listed as failed, so it has no links."


class BelowGrazingHeight(Diagnostic):
    """No route: the end `satellite` is below the grazing height."""

    code = "below_grazing_height"
    related_keys = ("relay.grazing_height",)
    satellite: str

    def describe(self) -> Message:
        return f"{self.satellite} is below the grazing height."


class NoPlannedLink(Diagnostic):
    """No route: the plan has no link to the end `satellite`."""

    code = "no_planned_link"
    related_keys = ("orbit.links",)
    satellite: str
    has_failures: bool

    def describe(self) -> Message:
        qualifier = " to a satellite that has not failed" if self.has_failures else ""
        return f"{self.satellite} has no planned link{qualifier}."


class NoSatelliteInView(Diagnostic):
    """No route: every link of the end `satellite` is down. `limit_keys` are the limits that are set."""

    code = "no_satellite_in_view"
    satellite: str
    is_planned: bool
    limit_keys: Sequence[str]

    def describe(self) -> Message:
        neighbour = "planned partner" if self.is_planned else "satellite"
        return f"{self.satellite} has no {neighbour} in view{_format_limit_clause(self.limit_keys)}."


class NoHopWithMargin(Diagnostic):
    """No route: no hop from the end `satellite` has the required margin."""

    code = "no_hop_with_margin"
    related_keys = ("link.required_margin",)
    satellite: str
    max_margin_db: float
    required_margin_db: float

    def describe(self) -> Message:
        required = u.DECIBELS.format_value(self.required_margin_db)
        return (
            f"No hop from {self.satellite} has the required margin of {required}: "
            f"the best has {self.max_margin_db:.1f} dB."
        )


class NoHopWithLock(Diagnostic):
    """No route: no hop from the end `satellite` holds lock."""

    code = "no_hop_with_lock"
    related_keys = ("tracking.tap",)
    satellite: str
    max_tracking_margin_db: float

    def describe(self) -> Message:
        margin = f"{self.max_tracking_margin_db:.1f} dB"
        return f"No hop from {self.satellite} holds lock: the best tracking margin is {margin}."


class BeyondLinkRange(Diagnostic):
    """No route: every hop from the end `satellite` has a rate of 0."""

    code = "beyond_link_range"
    satellite: str

    def describe(self) -> Message:
        return f"{self.satellite} is too far from every satellite in view for these terminals."


class BeyondDetectionRange(Diagnostic):
    """No route: every hop from the end `satellite` is too long to acquire."""

    code = "beyond_detection_range"
    satellite: str
    detection_range_m: float | None

    def describe(self) -> Message:
        detail = _format_detection_range(self.detection_range_m)
        return f"{self.satellite} is too far from every satellite in view to acquire it.{detail}"


class EndsDisconnected(Diagnostic):
    """No route: both ends have links, but no path joins them. The values are the constraints that exclude hops."""

    code = "ends_disconnected"
    is_planned: bool
    limit_keys: Sequence[str]
    detection_range_m: float | None
    margin_limits: MarginRangeLimits | None

    def describe(self) -> Message:
        hops = "planned links" if self.is_planned else "hops"
        text = (
            f"No chain of working {hops} joins the two ends{_format_limit_clause(self.limit_keys)}."
            f"{_format_detection_range(self.detection_range_m)}"
        )
        return join_messages([text, self.margin_limits]) if self.margin_limits else text
