"""The results of a relay chain, each declared once: its name, label, quantity and help."""

from dataclasses import dataclass, field

from oisl_core.scenario import units as u
from oisl_core.studies.results import Field, get_declared_fields


@dataclass(frozen=True, kw_only=True)
class RelayField(Field):
    """A chain's result. A table shows it in the user's unit for the parameter `shown_like`, if one is named.

    A result that `is_geometry` is shown even for a chain that the Earth blocks.
    """

    shown_like: str = ""
    is_geometry: bool = False


def _declare_result(
    label: str, quantity: u.Quantity, help_text: str, *, shown_like: str = "", is_geometry: bool = False
) -> dict[str, RelayField]:
    """Return the metadata of a field of RelayRow. RELAY_FIELDS fills in the name."""
    return {"result": RelayField("", label, quantity, help=help_text, shown_like=shown_like, is_geometry=is_geometry)}


def _declare_time(label: str, help_text: str) -> dict[str, RelayField]:
    return _declare_result(label, u.TIME, help_text, shown_like="relay.deadline")


# fmt: off
@dataclass(frozen=True)
class RelayRow:
    """One chain of evenly spaced hops: as set and, in the `optimized` results, at its best frequency or divergence."""

    hops: int = field(metadata=_declare_result(
        "Hops", u.NUMBER, "The number of hops, N.", is_geometry=True))
    relays: int = field(metadata=_declare_result(
        "Relays", u.NUMBER, "The number of satellites between the two ends, N − 1.", is_geometry=True))
    hop_range_m: float = field(metadata=_declare_result(
        "Hop length", u.LENGTH, "The length of each hop.", shown_like="relay.distance", is_geometry=True))
    sigma_m: float = field(metadata=_declare_result(
        "Hop σ", u.LENGTH, "The jitter at the receiver of each hop.", shown_like="pointing.sigma", is_geometry=True))
    blocked: bool = field(metadata=_declare_result(
        "Blocked", u.NUMBER, "Whether the hops pass below the grazing height.", is_geometry=True))
    outage: float = field(metadata=_declare_result(
        "Hop outage", u.NUMBER, "The outage of one hop; 1 if the chain is blocked."))
    end_to_end_outage: float = field(metadata=_declare_result(
        "Chain outage", u.NUMBER, "The probability that at least one hop is in outage."))
    average_rate_bps: float = field(metadata=_declare_result(
        "Hop rate", u.DATA_RATE, "The average rate of one hop; 0 if the chain is blocked."))
    latency_s: float = field(metadata=_declare_time(
        "Transfer time", "The time to deliver the data; infinite if the chain delivers nothing."))
    optimized_rate_bps: float = field(metadata=_declare_result(
        "Best rate", u.DATA_RATE, "The average rate of one hop at the best setting."))
    optimized_latency_s: float = field(metadata=_declare_time(
        "Best transfer time", "The time to deliver the data at the best setting."))
    optimized_frequency_hz: float | None = field(metadata=_declare_result(
        "Best frequency", u.FREQUENCY, "The frequency at the best setting; None if no setting carries data.",
        shown_like="tx.frequency"))
    optimized_divergence_rad: float | None = field(metadata=_declare_result(
        "Best divergence", u.ANGLE, "The divergence at the best setting; None if no setting carries data.",
        shown_like="tx.divergence"))
    optimized_at_edge: bool = field(metadata=_declare_result(
        "Best at a limit", u.NUMBER, "Whether the best setting lies at an end of the range that is searched."))
    margin_db: float = field(metadata=_declare_result(
        "Hop margin", u.DECIBELS, "The margin of one hop."))
    optimized_margin_db: float = field(metadata=_declare_result(
        "Best margin", u.DECIBELS, "The margin of one hop at the best setting."))
    mode_rate_bps: float | None = field(metadata=_declare_result(
        "Mode rate", u.DATA_RATE, "The data rate of a hop's mode; None for a receiver without a bit rate."))
    acquisition_s: float = field(metadata=_declare_time(
        "Acquisition", "The time until every hop has acquired."))
    optimized_acquisition_s: float = field(metadata=_declare_time(
        "Best acquisition", "The time until every hop has acquired at the best setting."))
    optimized_outage: float = field(metadata=_declare_result(
        "Best outage", u.NUMBER, "The outage of one hop at the best setting."))
    closes: bool = field(metadata=_declare_result(
        "Closes", u.NUMBER, "Whether the hops are clear of the Earth and have the required margin and lock."))
    optimized_closes: bool = field(metadata=_declare_result(
        "Best closes", u.NUMBER, "Whether the hops are clear and have the margin and lock at the best setting."))
    mode: str | None = field(metadata=_declare_result(
        "Hop mode", u.NUMBER, "The name of the mode that the margin describes; None without modes."))
    optimized_mode: str | None = field(metadata=_declare_result(
        "Best mode", u.NUMBER, "The name of the mode that the best margin describes; None without modes."))
# fmt: on


RELAY_FIELDS: dict[str, RelayField] = get_declared_fields(RelayRow)
