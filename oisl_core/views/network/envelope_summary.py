"""The summary text, the notes and the metrics of an envelope."""

import math
from collections.abc import Iterable, Sequence

from oisl_core.diagnostics.envelope import format_link_subject, format_never_up
from oisl_core.diagnostics.network import format_margin_with_mode, format_time_fraction
from oisl_core.orbits.visibility import Cause
from oisl_core.scenario import units as u
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.directions import LinkDirection
from oisl_core.studies.network.envelope.results import ENVELOPE_FIELDS, PAIR, EndEnvelope, KindEnvelope
from oisl_core.studies.network.envelope.study import (
    Envelope,
    find_worst_kind,
    has_two_terminals,
)
from oisl_core.studies.terminal.margin import meets_margin
from oisl_core.text_formatting import elide_middle, format_count, format_list
from oisl_core.views.components.page import Metric, Status
from oisl_core.views.envelope_notes import format_coverage_notes
from oisl_core.views.network.common import (
    LOSS_STYLES,
    get_loss_label,
    get_status,
    shorten_name,
)

# The summary bar truncates the names of satellites to this length.
_SATELLITE_NAME_LENGTH = 18
_MAX_DETAIL_COUNT = 5
_KM = u.LENGTH.get_unit("km")
# The envelopes of the link kinds that one terminal design must support, or of one end of a single link.
_Envelopes = Sequence[KindEnvelope | EndEnvelope]


def _drop_none(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def _has_line_of_sight(envelope: Envelope) -> bool:
    return any(kind.needed_slew_rad_s is not None for kind in envelope.kinds)


def _format_required_elevation(envelopes: _Envelopes) -> str:
    low = min(_drop_none(item.needed_min_elevation_rad for item in envelopes))
    high = max(_drop_none(item.needed_max_elevation_rad for item in envelopes))
    return f"{math.degrees(low):z.1f}° to {math.degrees(high):z.1f}°".replace("-", "−")


def _format_required_slew(scenario: Scenario, envelopes: _Envelopes) -> str:
    unit = scenario.get_unit("orbit.max_slew")
    slew_rad_s = max(_drop_none(item.needed_slew_rad_s for item in envelopes))
    return unit.format_value(u.remove_rounding_noise(slew_rad_s, unit), 3)


def _format_terminal_requirements(scenario: Scenario, terminal: str, envelopes: _Envelopes) -> str:
    """Format the elevation range, slew rate and azimuth excursion that `terminal` must support."""
    elevation_range = _format_required_elevation(envelopes)
    slew = _format_required_slew(scenario, envelopes)
    text = f"{terminal} must cover {elevation_range} in elevation, and slew at {slew}."
    excursions = _drop_none(item.max_azimuth_swing_rad for item in envelopes)
    if not excursions:
        return text
    return f"{text} Within one contact, it swings through {math.degrees(max(excursions)):.0f}° in azimuth."


def _format_subject(scenario: Scenario, envelope: Envelope) -> str:
    """Describe the links that `envelope` covers, as a phrase that follows 'For '."""
    if envelope.kinds[0].kind == PAIR:
        return " and ".join(end.satellite for end in envelope.ends)
    links = format_count(sum(kind.links for kind in envelope.kinds), "planned link")
    if not scenario.is_applicable("orbit.planes"):
        return links
    shell = f"{scenario['orbit.planes']} × {scenario['orbit.per_plane']} {scenario.format_value('orbit.source')}"
    return (
        f"{links} in a {shell} at {scenario.format_value('orbit.altitude')} and "
        f"{scenario.format_value('orbit.inclination')},"
    )


def _format_worst_cases(envelope: Envelope) -> list[str]:
    unavailable = [kind for kind in envelope.kinds if kind.never_up_links]
    messages = [
        f"{format_never_up(kind.kind, kind.never_up_links, kind.links)}: a rate of 0, and no margin."
        for kind in unavailable
    ]
    if envelope.by_direction and not unavailable:
        return [
            f"{directed.link_direction.name}, the worst case is {_format_worst_case(directed.kind)}."
            for directed in envelope.by_direction
        ]
    worst = find_worst_kind(envelope.kinds)
    if worst:
        prefix = "On the other links, the worst case" if unavailable else "The worst case"
        messages.append(f"{prefix} is {_format_worst_case(worst)}.")
    return messages


def _format_worst_case(kind: KindEnvelope) -> str:
    """Format the minimum rate of a link kind that is sometimes up, with its range and margin."""
    assert kind.slowest_margin_db is not None
    assert kind.slowest_range_m is not None
    assert kind.slowest_rate_bps is not None
    return (
        f"{u.DATA_RATE.format_value(kind.slowest_rate_bps, 3)} at {_KM.format_value(kind.slowest_range_m, 4)}, "
        f"with a margin of {format_margin_with_mode(kind.slowest_margin_db, kind.slowest_mode)}"
        f"{' but no lock' if kind.loses_lock else ''}"
    )


def find_direction(envelope: Envelope, kind: KindEnvelope) -> LinkDirection | None:
    """Return the direction that `kind` describes, or None if the pair has no partner."""
    return next((directed.link_direction for directed in envelope.by_direction if directed.kind is kind), None)


def _format_losses(kind: KindEnvelope, fractions: dict[Cause, float]) -> str:
    """Format the fraction of time that a link kind loses to each cause, and its worst link's availability."""
    losses = [f"{format_time_fraction(fraction)} ({LOSS_STYLES[cause].name})" for cause, fraction in fractions.items()]
    text = f"{format_link_subject(kind.kind)} down {format_list(losses, 'and')} of the time"
    if math.isclose(kind.worst_link_share, kind.visible_share):
        return f"{text}."
    time_up = "never up" if kind.never_up_links else f"up {format_time_fraction(kind.worst_link_share)} of the time"
    return f"{text}, on average. The worst {kind.kind} link is {time_up}."


def format_envelope_summary(scenario: Scenario, envelope: Envelope) -> str:
    """Format the terminal requirements, the worst case, and the causes of link loss."""
    if not _has_line_of_sight(envelope):
        requirements = "no link is ever in view."
    elif envelope.by_direction:
        local, partner = envelope.ends
        requirements = (
            f"{_format_terminal_requirements(scenario, 'the local terminal', [local])} "
            f"{_format_terminal_requirements(scenario, f'The partner terminal on {partner.satellite}', [partner])}"
        )
    elif envelope.ends:
        requirements = " ".join(_format_terminal_requirements(scenario, end.satellite, [end]) for end in envelope.ends)
    else:
        requirements = _format_terminal_requirements(scenario, "a terminal", envelope.kinds)
    loss_messages = [
        _format_losses(kind, envelope.losses[kind.kind]) for kind in envelope.kinds if envelope.losses[kind.kind]
    ]
    prefix = f"For {_format_subject(scenario, envelope)} over {scenario.format_value('orbit.duration')}, {requirements}"
    return " ".join([prefix, *_format_worst_cases(envelope), *loss_messages])


def format_envelope_headline(scenario: Scenario, envelope: Envelope) -> str:
    """Return the links and the duration that `envelope` covers."""
    is_pair = envelope.kinds[0].kind == PAIR
    subject = (
        " and ".join(shorten_name(end.satellite) for end in envelope.ends)
        if is_pair
        else _format_subject(scenario, envelope)
    )
    suffix = "" if _has_line_of_sight(envelope) else ": never in view"
    return f"{subject} over {scenario.format_value('orbit.duration')}{suffix}"


def build_envelope_details(scenario: Scenario, envelope: Envelope) -> list[Metric]:
    """Return the worst case's range, the slew rate and azimuth swing needed, and the main causes of link loss."""
    details = []
    worst = find_worst_kind(envelope.all_kinds)
    if worst and worst.slowest_range_m is not None:
        caption = "Worst case's range" + ("" if worst.kind == PAIR else f", {worst.kind}")
        details.append(Metric("slowest_range_m", caption, _KM.format_value(worst.slowest_range_m, 4)))
    if _has_line_of_sight(envelope):
        details.append(Metric("needed_slew_rad_s", "Slew rate needed", _format_required_slew(scenario, envelope.kinds)))
    if swings_rad := _drop_none(kind.max_azimuth_swing_rad for kind in envelope.kinds):
        swing = f"{math.degrees(max(swings_rad)):.0f}°"
        details.append(Metric("max_azimuth_swing_rad", "Azimuth swing", swing, "The greatest within one contact."))
    if never_up_count := sum(kind.never_up_links for kind in envelope.kinds):
        value = f"{never_up_count} of {sum(kind.links for kind in envelope.kinds)}"
        details.append(Metric("never_up_links", "Links never up", value, status=Status.FAIL))
    losses = [(fraction, kind, cause) for kind, causes in envelope.losses.items() for cause, fraction in causes.items()]
    for fraction, kind, cause in sorted(losses, reverse=True)[: _MAX_DETAIL_COUNT - len(details)]:
        caption = get_loss_label(cause) + ("" if kind == PAIR else f", {kind}")
        help_text = "The mean fraction of the time that such a link loses to this cause."
        details.append(Metric(f"{kind}.{cause.name.lower()}", caption, format_time_fraction(fraction), help_text))
    return details


def build_envelope_notes(scenario: Scenario, envelope: Envelope) -> list[str]:
    """Return notes on the time intervals that the extremes cover."""
    notes = [
        *format_coverage_notes(scenario, envelope),
        "“Needed” covers all the time without Earth occultation; the rest, only the time within the limits.",
    ]
    if has_two_terminals(scenario):
        notes.append("A terminal's rates, margins, powers and Doppler shift are those of the light that it receives.")
    return notes


def build_worst_case_metrics(scenario: Scenario, envelope: Envelope) -> list[Metric]:
    """Return the metrics for the minimum rate and for the margin at that rate."""
    required = scenario.format_value("link.required_margin")
    rate = ENVELOPE_FIELDS["min_rate_bps"]
    unavailable = [kind.kind for kind in envelope.kinds if kind.never_up_links]
    worst = find_worst_kind(envelope.all_kinds)
    if unavailable or worst is None or worst.slowest_margin_db is None:
        return [
            Metric(
                rate.name,
                f"{rate.label} ({format_list(unavailable, 'and')}: never up)",
                u.DATA_RATE.format_value(0.0),
                rate.help,
            ),
            Metric("margin_db", f"Margin (misses {required})", "no link", status=Status.FAIL),
        ]
    is_compliant = all(
        meets_margin(scenario, kind.min_margin_db) and not kind.loses_lock for kind in envelope.all_kinds
    )
    if any(kind.loses_lock for kind in envelope.all_kinds):
        compliance = "lock is lost"
    elif is_compliant:
        compliance = f"meets {required}"
    elif meets_margin(scenario, worst.slowest_margin_db):
        compliance = f"elsewhere short of {required}"
    else:
        compliance = f"short of {required}"
    if worst.slowest_mode:
        compliance += f"; mode {shorten_name(worst.slowest_mode)}"
    rate_caption = rate.label
    direction = find_direction(envelope, worst)
    if direction:
        rate_caption += f", {direction.short_name.lower()}"
    availability = min(kind.worst_link_share for kind in envelope.kinds)
    if availability < 1:
        qualifier = "" if envelope.ends else "worst link "
        rate_caption += f" ({qualifier}up {format_time_fraction(availability)})"
    return [
        Metric(rate.name, rate_caption, u.DATA_RATE.format_value(worst.min_rate_bps, 3), rate.help),
        Metric(
            "margin_db",
            f"Margin there ({compliance})",
            format_margin_with_mode(worst.slowest_margin_db, mode=None, decimals=2),
            status=get_status(is_compliant),
        ),
    ]


def build_elevation_metrics(envelope: Envelope) -> list[Metric]:
    """Return the metrics of the elevation that the terminals need; none if no link has a line of sight."""
    if not _has_line_of_sight(envelope):
        return []
    caption = "Elevation needed"
    elevation_range = _format_required_elevation(envelope.kinds)
    range_per_terminal = [_format_required_elevation([end]) for end in envelope.ends]
    if len(set(range_per_terminal)) > 1:
        caption += " at " + "; at ".join(elide_middle(end.satellite, _SATELLITE_NAME_LENGTH) for end in envelope.ends)
        elevation_range = "; ".join(range_per_terminal)
    return [
        Metric("elevation", caption, elevation_range, "Above the local horizontal, whatever the terminal's limits.")
    ]
