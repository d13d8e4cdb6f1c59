"""The results of pairs and routes, each declared once: its name, label, unit and help.

The studies fill these classes, and the public results extend them. The order of the fields is that of JSON and CSV.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario import units as u
from oisl_core.studies.results import Field, get_declared_fields


def _declare_result(label: str, quantity: u.Quantity, help_text: str, *, is_two_way: bool = False) -> dict[str, Field]:
    return {"result": Field("", label, quantity, help=help_text, is_two_way=is_two_way)}


def get_field_values(source: object, names: Iterable[str]) -> dict[str, Any]:
    """Return the attributes `names` of `source`, to pass as keyword arguments to a result class."""
    return {name: getattr(source, name) for name in names}


# fmt: off
@dataclass(frozen=True, eq=False)
class Motion:
    """The relative motion of a pair's two satellites, with a value for each instant."""

    range_m: Array = field(metadata=_declare_result(
        "Range", u.LENGTH, "The distance between the two satellites."))
    range_rate_m_s: Array = field(metadata=_declare_result(
        "Range rate", u.SPEED, "Positive while the range opens."))
    doppler_hz: Array = field(metadata=_declare_result(
        "Doppler shift", u.FREQUENCY, "The shift of the carrier; negative while the range opens."))
    point_ahead_rad: Array = field(metadata=_declare_result(
        "Point-ahead angle", u.ANGLE, "2·v⊥/c, where v⊥ is the relative speed across the line of sight."))


@dataclass(frozen=True, eq=False)
class LookAngles:
    """The look angles of the terminal on the first satellite of a pair, with a value for each instant."""

    azimuth_rad: Array = field(metadata=_declare_result(
        "Azimuth", u.ORBIT_ANGLE, "Of the second satellite as seen from the first, from forward towards left."))
    elevation_rad: Array = field(metadata=_declare_result(
        "Elevation", u.ORBIT_ANGLE, "Of the second satellite, above the local horizontal of the first."))
    slew_rad_s: Array = field(metadata=_declare_result(
        "Slew rate", u.ANGULAR_RATE, "The angular speed of the line of sight, in the first satellite's frame."))


@dataclass(frozen=True)
class Window:
    """A period in which a pair is in view and within the terminals' limits."""

    start_s: float = field(metadata=_declare_result(
        "Opens", u.TIME, "When the window opens, counted from the first sample."))
    stop_s: float = field(metadata=_declare_result(
        "Closes", u.TIME, "When the window closes, counted from the first sample."))
    least_range_m: float = field(metadata=_declare_result(
        "Minimum range", u.LENGTH, "The minimum range within the window."))
    availability: float = field(metadata=_declare_result(
        "Available", u.FRACTION, "The average of 1 − outage over the window, which is 0 while acquiring."))
    data_bits: float = field(metadata=_declare_result(
        "Data", u.DATA, "The average rate, integrated over the whole window."))
    acquisition_s: float = field(metadata=_declare_result(
        "Acquisition", u.TIME,
        "From the window's opening until the link is up both ways; 0 for a window that is open at the first sample."))
    usable_data_bits: float = field(metadata=_declare_result(
        "Usable data", u.DATA, "The data that the window delivers after acquisition."))


# A public result extends this class, and must keep its own `__eq__` and `__repr__`.
@dataclass(frozen=True, eq=False, repr=False)
class PairTotals:
    """A pair's contact windows, and their sums over the whole duration."""

    windows: Sequence[Window]
    visible_share: float = field(metadata=_declare_result(
        "In view", u.FRACTION, "The fraction of the time with a line of sight."))
    availability: float = field(metadata=_declare_result(
        "Available", u.FRACTION, "The time in view, less acquisition and outages."))
    data_bits: float = field(metadata=_declare_result(
        "Data", u.DATA, "The data of all the windows, with no time taken off for acquisition."))
    usable_data_bits: float = field(metadata=_declare_result(
        "Usable data", u.DATA, "The data of all the windows, after any acquisition."))
    covered_s: float = field(metadata=_declare_result(
        "Time covered", u.TIME, "The part of the duration in which both satellites have positions."))
    two_way_availability: float = field(metadata=_declare_result(
        "Available both ways", u.FRACTION,
        "The time average of the product of both directions' 1 − outage, once acquired.", is_two_way=True))


@dataclass(frozen=True)
class DirectionTotals:
    """The totals of one direction of a pair with two different terminals, over the whole duration."""

    direction: str = field(metadata=_declare_result(
        "Direction", u.NUMBER, "`out` from the local terminal, which is on the first satellite, or `back` to it."))
    name: str = field(metadata=_declare_result(
        "Name", u.NUMBER, "The direction in words, by its terminals and their satellites."))
    min_margin_db: float | None = field(metadata=_declare_result(
        "Minimum margin", u.DECIBELS, "The minimum margin in any window. None with no window."))
    min_margin_mode: str | None = field(metadata=_declare_result(
        "Mode", u.NUMBER, "The mode that has the minimum margin. None for a receiver without modes."))
    availability: float = field(metadata=_declare_result(
        "Available", u.FRACTION, "The time in view, less acquisition and this direction's outages."))
    data_bits: float = field(metadata=_declare_result(
        "Data", u.DATA, "This direction's data, with no time taken off for acquisition."))
    usable_data_bits: float = field(metadata=_declare_result(
        "Usable data", u.DATA, "This direction's data, after both directions have acquired."))


@dataclass(frozen=True)
class Leg:
    """One laser hop of a route."""

    range_m: float = field(metadata=_declare_result(
        "Length", u.LENGTH, "The distance between the hop's two satellites."))
    sigma_m: float = field(metadata=_declare_result(
        "σ", u.LENGTH, "The jitter of the beam at the hop's receiver."))
    margin_db: float = field(metadata=_declare_result(
        "Margin", u.DECIBELS, "The margin of a link over this hop."))
    outage: float = field(metadata=_declare_result(
        "Outage", u.NUMBER, "The outage of a link over this hop."))
    average_rate_bps: float = field(metadata=_declare_result(
        "Rate", u.DATA_RATE, "The average rate of a link over this hop."))
    mode: str | None = field(default=None, metadata=_declare_result(
        "Mode", u.NUMBER, "The mode that the margin describes. None for a terminal without modes."))


@dataclass(frozen=True)
class RouteTotals:
    """The totals of a whole route."""

    hops: int = field(metadata=_declare_result(
        "Hops", u.NUMBER, "The number of laser hops. A leg to the ground is not one."))
    latency_s: float = field(metadata=_declare_result(
        "Transfer time", u.TIME, "The time to deliver the data, with any propagation, processing and acquisition."))
    end_to_end_outage: float = field(metadata=_declare_result(
        "End-to-end outage", u.NUMBER, "The probability that one hop or more is in outage."))
    acquisition_s: float = field(metadata=_declare_result(
        "Acquisition", u.TIME, "The part of the transfer time that passes until every hop has acquired."))
    propagation_delay_s: float = field(metadata=_declare_result(
        "Propagation delay", u.TIME,
        "The length of all the legs over the speed of light, whether or not the transfer time includes it."))


@dataclass(frozen=True)
class NamedRoute(RouteTotals):
    """A route with its satellites' numbers and names, its laser hops, and its legs to the ground."""

    path: list[int | None] = field(metadata=_declare_result(
        "Path", u.NUMBER, "The catalogue numbers of the satellites in order; None for one that has no number."))
    names: list[str] = field(metadata=_declare_result(
        "Names", u.NUMBER, "The names of the satellites in order."))
    legs: Sequence[Leg]
    uplink_m: float | None = field(metadata=_declare_result(
        "Uplink", u.LENGTH, "The length of the leg up from the source. None unless that is a ground station."))
    downlink_m: float | None = field(metadata=_declare_result(
        "Downlink", u.LENGTH, "The length of the leg down to the destination. None unless that is a ground station."))


@dataclass(frozen=True)
class IdealChain:
    """The paper's fastest chain between a route's ends, on a circle of their mean radius."""

    hops: int = field(metadata=_declare_result(
        "Hops", u.NUMBER, "The number of equal hops."))
    latency_s: float = field(metadata=_declare_result(
        "Transfer time", u.TIME, "The time that the chain takes to deliver the data."))
    hop_range_m: float = field(metadata=_declare_result(
        "Hop length", u.LENGTH, "The length of each hop."))
    sigma_m: float = field(metadata=_declare_result(
        "σ", u.LENGTH, "The jitter of the beam at each hop's receiver."))
    propagation_delay_s: float = field(metadata=_declare_result(
        "Propagation delay", u.TIME, "The length of all the hops over the speed of light."))


@dataclass(frozen=True)
class RouteStep:
    """The fastest route at one time in UTC. Its results are those of a NamedRoute, or None if there is no route."""

    time: str
    hops: int | None = None
    latency_s: float | None = None
    path: list[int | None] | None = None
    propagation_delay_s: float | None = None


# A public result extends this class, and must keep its own `__eq__` and `__repr__`.
@dataclass(frozen=True, eq=False, repr=False)
class HistoryTotals:
    """The fastest route at each time step, and its statistics over all the steps."""

    samples: Sequence[RouteStep]
    route_share: float = field(metadata=_declare_result(
        "With a route", u.FRACTION, "The fraction of the steps that have a route."))
    deadline_share: float = field(metadata=_declare_result(
        "Within the deadline", u.FRACTION, "The fraction of the steps whose route meets the deadline."))
    changes: int = field(metadata=_declare_result(
        "Changes", u.NUMBER, "How often the route differs from that of the step before. To lose or regain it counts."))
    new_links: int = field(metadata=_declare_result(
        "New links", u.NUMBER, "How often a laser link joins the route that was not in it a step before."))
    acquired_share: float = field(metadata=_declare_result(
        "Acquired", u.FRACTION, "The fraction of the steps that have a route whose links are all acquired."))
    step_s: float | None = field(metadata=_declare_result(
        "Time step", u.TIME, "The interval at which the route is sampled. None for a single sample."))
# fmt: on


MOTION_FIELDS = get_declared_fields(Motion)
LOOK_ANGLE_FIELDS = get_declared_fields(LookAngles)
GEOMETRY_FIELDS = MOTION_FIELDS | LOOK_ANGLE_FIELDS
WINDOW_FIELDS = get_declared_fields(Window)
PAIR_FIELDS = get_declared_fields(PairTotals)
DIRECTION_FIELDS = get_declared_fields(DirectionTotals)
LEG_FIELDS = get_declared_fields(Leg)
ROUTE_TOTAL_FIELDS = get_declared_fields(RouteTotals)
ROUTE_FIELDS = get_declared_fields(NamedRoute)
IDEAL_CHAIN_FIELDS = get_declared_fields(IdealChain)
HISTORY_FIELDS = get_declared_fields(HistoryTotals)
