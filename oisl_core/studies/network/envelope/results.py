"""The results of an envelope, each declared once: its name, label, unit and help."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from enum import IntEnum, auto
from typing import Any

from oisl_core.scenario import units as u
from oisl_core.studies.network.hops import HopGeometry
from oisl_core.studies.results import Field, get_declared_fields
from oisl_core.studies.terminal.margin import MARGIN_ROUNDING_DB

# The kind of the one link that an envelope has when no links are planned.
PAIR = "pair"


class Topic(IntEnum):
    """The category of a result, in table order."""

    LINKS = auto()
    # This only repeats another result, unless some links of a kind are up for less time than others.
    WORST_LINK = auto()
    # These are shown only if a link is never up.
    NEVER_UP = auto()
    MIN_RATE = auto()
    AT_MIN_RATE = auto()
    MIN_MARGIN = auto()
    # These are shown only with a quadrant detector or a point-ahead error, each if it has a value.
    TRACKING = auto()
    RECEIVED = auto()
    NEEDED = auto()
    # These only repeat other results, unless a limit or the Sun cuts a link.
    WHEN_LIMITED = auto()
    GEOMETRY = auto()


@dataclass(frozen=True, kw_only=True)
class EnvelopeField(Field):
    """A result of an envelope, and how a table shows it.

    Its unit is the one with the symbol `shown_in`, or the user's unit for the parameter `shown_like`, or else the one
    that suits its size. `is_text` marks a name, which has no unit.
    """

    topic: Topic
    shown_in: str = ""
    shown_like: str = ""
    is_text: bool = False


def _declare_result(
    topic: Topic,
    label: str,
    quantity: u.Quantity,
    help_text: str,
    *,
    shown_in: str = "",
    shown_like: str = "",
    is_text: bool = False,
) -> dict[str, EnvelopeField]:
    """Return the metadata of a field of KindEnvelope. ENVELOPE_FIELDS fills in the name."""
    definition = EnvelopeField(
        "", label, quantity, help=help_text, topic=topic, shown_in=shown_in, shown_like=shown_like, is_text=is_text
    )
    return {"result": definition}


def _declare_angle(topic: Topic, label: str, help_text: str) -> dict[str, EnvelopeField]:
    return _declare_result(topic, label, u.ORBIT_ANGLE, help_text, shown_in="deg")


def _declare_range(topic: Topic, label: str, help_text: str) -> dict[str, EnvelopeField]:
    return _declare_result(topic, label, u.LENGTH, help_text, shown_in="km")


def _declare_slew(topic: Topic, label: str, help_text: str) -> dict[str, EnvelopeField]:
    return _declare_result(topic, label, u.ANGULAR_RATE, help_text, shown_like="orbit.max_slew")


def _declare_fraction(topic: Topic, label: str, help_text: str) -> dict[str, EnvelopeField]:
    return _declare_result(topic, label, u.FRACTION, help_text, shown_in="%")


def _declare_mode(topic: Topic, label: str, help_text: str) -> dict[str, EnvelopeField]:
    return _declare_result(topic, label, u.NUMBER, f"{help_text} None for a terminal without modes.", is_text=True)


def _declare_speed(label: str, extreme: str) -> dict[str, EnvelopeField]:
    help_text = f"The transverse speed at the instant of {extreme}. None without a point-ahead error."
    return _declare_result(Topic.TRACKING, label, u.SPEED, help_text, shown_in="m/s")


_WHILE_CLEAR = "while the Earth leaves the link clear, whatever the terminal's limits."


# fmt: off
@dataclass(frozen=True)
class KindEnvelope:
    """The extremes of one kind of link, from both its ends. A link is up while it is in view and within the limits.

    The `needed` results cover all the time that the Earth leaves a link clear, and are None if it never does.
    The other extremes cover the time that a link is up. If none ever is, they are None. The margins, rates and powers
    also cover a link that only the Sun keeps down for the whole duration.
    """

    kind: str
    links: int = field(metadata=_declare_result(
        Topic.LINKS, "Links", u.NUMBER, "The number of links of this kind."))
    visible_share: float = field(metadata=_declare_fraction(
        Topic.LINKS, "In view and within limits", "The mean over the links of the fraction of the time up."))
    sun_share: float = field(metadata=_declare_fraction(
        Topic.WHEN_LIMITED, "Time lost to the Sun", "The fraction of the time that is lost to the Sun exclusion."))
    min_range_m: float | None = field(default=None, metadata=_declare_range(
        Topic.GEOMETRY, "Minimum range", "The minimum range of a link that is up."))
    max_range_m: float | None = field(default=None, metadata=_declare_range(
        Topic.GEOMETRY, "Maximum range", "The maximum range of a link that is up."))
    max_range_rate_m_s: float | None = field(default=None, metadata=_declare_result(
        Topic.GEOMETRY, "Range rate, ±", u.SPEED, "The fastest that the range opens or closes.", shown_in="m/s"))
    max_doppler_hz: float | None = field(default=None, metadata=_declare_result(
        Topic.GEOMETRY, "Doppler shift, ±", u.FREQUENCY, "The largest shift of the carrier, up or down."))
    max_point_ahead_rad: float | None = field(default=None, metadata=_declare_result(
        Topic.GEOMETRY, "Point-ahead angle", u.ANGLE, "The largest point-ahead angle.", shown_in="µrad"))
    max_slew_rad_s: float | None = field(default=None, metadata=_declare_slew(
        Topic.WHEN_LIMITED, "Slew rate while up", "The fastest slew of a terminal whose link is up."))
    min_elevation_rad: float | None = field(default=None, metadata=_declare_angle(
        Topic.WHEN_LIMITED, "Minimum elevation while up", "The minimum elevation of a link that is up."))
    max_elevation_rad: float | None = field(default=None, metadata=_declare_angle(
        Topic.WHEN_LIMITED, "Maximum elevation while up", "The maximum elevation of a link that is up."))
    max_azimuth_swing_rad: float | None = field(default=None, metadata=_declare_angle(
        Topic.GEOMETRY, "Azimuth swing in a contact",
        "The widest arc of azimuth that one terminal covers within one contact. It can be more than a full turn."))
    min_sun_angle_rad: float | None = field(default=None, metadata=_declare_angle(
        Topic.GEOMETRY, "Minimum Sun angle", "The minimum angle between the Sun and either line of sight."))
    min_margin_db: float | None = field(default=None, metadata=_declare_result(
        Topic.MIN_MARGIN, "Worst margin", u.DECIBELS,
        "The minimum margin at any range that occurs. With adaptive rate, it may lie where the mode switches. "
        "A link that is never up has no margin, and fails any requirement on it."))
    worst_range_m: float | None = field(default=None, metadata=_declare_range(
        Topic.MIN_MARGIN, "Range at the worst margin", "The range at which the margin is minimum."))
    min_margin_mode: str | None = field(default=None, metadata=_declare_mode(
        Topic.MIN_MARGIN, "Mode at the worst margin", "The mode that has the minimum margin."))
    min_rate_bps: float = field(default=0.0, metadata=_declare_result(
        Topic.MIN_RATE, "Minimum rate", u.DATA_RATE,
        "The minimum average rate of a link that is up; 0 if any link is never up."))
    slowest_margin_db: float | None = field(default=None, metadata=_declare_result(
        Topic.AT_MIN_RATE, "Margin at the minimum rate", u.DECIBELS, "The margin in the worst case."))
    slowest_range_m: float | None = field(default=None, metadata=_declare_range(
        Topic.AT_MIN_RATE, "Range at the minimum rate",
        "The range of the worst case, which has the minimum rate and then the minimum margin."))
    slowest_mode: str | None = field(default=None, metadata=_declare_mode(
        Topic.AT_MIN_RATE, "Mode at the minimum rate", "The mode that the worst case's margin describes."))
    needed_min_elevation_rad: float | None = field(default=None, metadata=_declare_angle(
        Topic.NEEDED, "Minimum elevation needed", f"The minimum elevation {_WHILE_CLEAR}"))
    needed_max_elevation_rad: float | None = field(default=None, metadata=_declare_angle(
        Topic.NEEDED, "Maximum elevation needed", f"The maximum elevation {_WHILE_CLEAR}"))
    needed_slew_rad_s: float | None = field(default=None, metadata=_declare_slew(
        Topic.NEEDED, "Slew rate needed", f"The fastest slew {_WHILE_CLEAR}"))
    needed_range_m: float | None = field(default=None, metadata=_declare_range(
        Topic.WHEN_LIMITED, "Range needed", f"The longest range {_WHILE_CLEAR}"))
    worst_link_share: float = field(default=0.0, metadata=_declare_fraction(
        Topic.WORST_LINK, "Worst link's availability", "The minimum over the links of the fraction of the time up."))
    never_up_links: int = field(default=0, metadata=_declare_result(
        Topic.NEVER_UP, "Links never up", u.NUMBER,
        "The number of links that are never up, and would not be without the Sun exclusion either."))
    max_received_power_dbm: float | None = field(default=None, metadata=_declare_result(
        Topic.RECEIVED, "Maximum received power, on axis", u.POWER_LEVEL,
        "The maximum power at the detector while a link is up, under perfect pointing."))
    slowest_rate_bps: float | None = field(default=None, metadata=_declare_result(
        Topic.NEVER_UP, "Minimum rate of the other links", u.DATA_RATE,
        "The minimum average rate of a link that is up, whether or not another link is never up."))
    min_tracking_margin_db: float | None = field(default=None, metadata=_declare_result(
        Topic.TRACKING, "Worst tracking margin", u.DECIBELS,
        "The minimum tracking margin of either terminal. Below 0 dB, lock is lost. None without a quadrant detector."))
    worst_tracking_range_m: float | None = field(default=None, metadata=_declare_range(
        Topic.TRACKING, "Range at the worst tracking margin", "The range at which the tracking margin is minimum."))
    worst_tracking_speed_m_s: float | None = field(default=None, metadata=_declare_speed(
        "Transverse speed at the worst tracking margin", "the minimum tracking margin"))
    worst_speed_m_s: float | None = field(default=None, metadata=_declare_speed(
        "Transverse speed at the worst margin", "the minimum margin"))
    slowest_speed_m_s: float | None = field(default=None, metadata=_declare_speed(
        "Transverse speed at the minimum rate", "the minimum rate"))

    @property
    def loses_lock(self) -> bool:
        """Whether the tracking margin of a link is ever below 0 dB."""
        return self.min_tracking_margin_db is not None and self.min_tracking_margin_db < -MARGIN_ROUNDING_DB

    @property
    def min_compliant_margin_db(self) -> float | None:
        """`min_margin_db`, or −∞ if a link ever loses lock."""
        return -math.inf if self.loses_lock else self.min_margin_db

    @property
    def worst_hop(self) -> HopGeometry | None:
        """The hop that has the minimum margin."""
        return _build_hop(self.worst_range_m, self.worst_speed_m_s)

    @property
    def slowest_hop(self) -> HopGeometry | None:
        """The hop that has the minimum rate."""
        return _build_hop(self.slowest_range_m, self.slowest_speed_m_s)

    @property
    def worst_tracking_hop(self) -> HopGeometry | None:
        """The hop that has the minimum tracking margin."""
        return _build_hop(self.worst_tracking_range_m, self.worst_tracking_speed_m_s)

    @property
    def worst_hops(self) -> list[HopGeometry]:
        """Those of `worst_hop`, `slowest_hop` and `worst_tracking_hop` that exist."""
        return [hop for hop in (self.worst_hop, self.slowest_hop, self.worst_tracking_hop) if hop is not None]
# fmt: on


def _build_hop(range_m: float | None, speed_m_s: float | None) -> HopGeometry | None:
    return None if range_m is None else HopGeometry(range_m, speed_m_s)


@dataclass(frozen=True)
class EndEnvelope:
    """Those results of a KindEnvelope that differ between the two ends of one link, for the end on `satellite`."""

    satellite: str
    needed_min_elevation_rad: float | None
    needed_max_elevation_rad: float | None
    needed_slew_rad_s: float | None
    min_elevation_rad: float | None
    max_elevation_rad: float | None
    max_slew_rad_s: float | None
    max_azimuth_swing_rad: float | None


# fmt: off
@dataclass(frozen=True)
class TerminalEnvelope(EndEnvelope):
    """One end of a pair that has two different terminals. `terminal` is 'yours' or 'partner'.

    The Doppler shift, the margins, the rates and the powers are those of the signal that this end receives.
    """

    terminal: str
    max_doppler_hz: float | None
    max_point_ahead_rad: float | None
    min_margin_db: float | None
    worst_range_m: float | None
    min_margin_mode: str | None
    min_rate_bps: float
    slowest_margin_db: float | None
    slowest_range_m: float | None
    slowest_mode: str | None
    worst_speed_m_s: float | None
    slowest_speed_m_s: float | None
    max_rate_bps: float = field(default=0.0, metadata=_declare_result(
        Topic.RECEIVED, "Maximum rate", u.DATA_RATE, "The maximum average rate that this end receives."))
    min_received_power_dbm: float | None = field(default=None, metadata=_declare_result(
        Topic.RECEIVED, "Minimum received power, on axis", u.POWER_LEVEL,
        "The minimum power at this end's detector, under perfect pointing. Fades go below it."))
    max_received_power_dbm: float | None = field(default=None, metadata=_declare_result(
        Topic.RECEIVED, "Maximum received power, on axis", u.POWER_LEVEL,
        "The maximum power at this end's detector, under perfect pointing."))
# fmt: on


ENVELOPE_FIELDS: dict[str, EnvelopeField] = get_declared_fields(KindEnvelope)
RECEIVED_FIELDS: dict[str, EnvelopeField] = get_declared_fields(TerminalEnvelope)
_OWNER_LABELS = {"yours": "Local terminal", "partner": "Partner terminal"}


def format_end_name(end: EndEnvelope) -> str:
    """Return an end's satellite and, if the two terminals differ, whose terminal it carries."""
    if isinstance(end, TerminalEnvelope):
        return f"{_OWNER_LABELS[end.terminal]} on {end.satellite}"
    return end.satellite


def get_envelope_fields(ends: Sequence[EndEnvelope]) -> dict[str, EnvelopeField]:
    """Return the declarations of the results that an envelope with these ends has."""
    if any(isinstance(end, TerminalEnvelope) for end in ends):
        shared = {name: result for name, result in ENVELOPE_FIELDS.items() if name not in RECEIVED_FIELDS}
        return shared | RECEIVED_FIELDS
    return ENVELOPE_FIELDS


def group_results_by_column(kinds: Sequence[KindEnvelope], ends: Sequence[EndEnvelope]) -> dict[str, dict[str, Any]]:
    """Return the results by name, under a heading for each kind of link or, for one link, for each end."""
    if ends:
        return {format_end_name(end): asdict(kinds[0]) | asdict(end) for end in ends}
    return {kind.kind.capitalize(): asdict(kind) for kind in kinds}
