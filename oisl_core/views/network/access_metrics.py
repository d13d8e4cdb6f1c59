"""The Access tab's headline and metrics."""

from collections.abc import Sequence

from oisl_core.diagnostics.network import format_margin_with_mode, format_time_fraction, format_time_span
from oisl_core.orbits.times import format_display_time
from oisl_core.scenario import units as u
from oisl_core.studies.network.results import PAIR_FIELDS
from oisl_core.studies.network.satellite_pair.shortfall import MarginShortfall
from oisl_core.studies.network.satellite_pair.study import Contacts, Pair
from oisl_core.text_formatting import format_count
from oisl_core.views.components.page import Metric, Status
from oisl_core.views.network.access_summary import is_coverage_partial
from oisl_core.views.network.common import format_loss_causes, format_mode_suffix, get_status, shorten_name

_KM = u.LENGTH.get_unit("km")


def format_access_headline(pair: Pair, contacts: Contacts) -> str:
    """Return the pair's names and its window count or, with no window, the causes of loss."""
    names = " and ".join(map(shorten_name, pair.labels))
    span = f"in {format_time_span(pair.duration_s)}" if pair.duration_s else f"at {format_display_time(pair.start)} UTC"
    if not contacts.windows:
        return f"{names}: no contact {span} ({format_loss_causes(contacts.losses)})"
    state = format_count(len(contacts.windows), "contact window") if pair.duration_s else "in view"
    return f"{names}: {state} {span}"


def build_access_metrics(pair: Pair, contacts: Contacts) -> list[Metric]:
    """Return the summary bar's metrics: the time in view, the availability and the data volume."""
    duration_suffix = f" (of {format_time_span(pair.duration_s)})" if is_coverage_partial(pair, contacts) else ""
    metrics = []
    for name in ("visible_share", "two_way_availability" if contacts.directions else "availability"):
        field = PAIR_FIELDS[name]
        percentage = f"{getattr(contacts, name):.1%}"
        metrics.append(Metric(name, field.label + duration_suffix, percentage, help=field.help, label=field.label))
    caption = f"Data in {format_time_span(contacts.covered_s)}"
    if contacts.directions:
        caption += f" ({'; '.join(direction.short_name.lower() for direction in pair.directions)})"
    bits_per_direction = [direction.usable_data_bits for direction in contacts.directions] or [
        contacts.usable_data_bits
    ]
    usable = "; ".join(u.DATA.format_value(bits, 3) for bits in bits_per_direction)
    return [*metrics, Metric("data_bits", caption, usable, help=PAIR_FIELDS["usable_data_bits"].help)]


def build_access_details(pair: Pair, contacts: Contacts, shortfalls: Sequence[MarginShortfall]) -> list[Metric]:
    """Return the margin's minimum and shortfall, the range in view, the longest gap and the daily data volume."""
    if not contacts.windows:
        return []
    details = [_build_min_margin_metric(shortfalls)]
    if pair.duration_s:
        details += [_build_shortfall_metric(pair, contacts, shortfall) for shortfall in shortfalls]
    extremes_m = contacts.range_intervals_m.min(), contacts.range_intervals_m.max()
    near, far = (_KM.format_value(float(range_m), 4) for range_m in extremes_m)
    range_text = far if near == far else f"{near.removesuffix(' km')} to {far}"
    details.append(Metric("range_m", "Range in view", range_text))
    if contacts.losses:
        starts_s = [*(window.start_s for window in contacts.windows), pair.duration_s]
        stops_s = [0.0, *(window.stop_s for window in contacts.windows)]
        gap_s = max(start_s - stop_s for start_s, stop_s in zip(starts_s, stops_s, strict=True))
        details.append(Metric("longest_gap_s", "Longest gap", format_time_span(gap_s), "The longest time out of view."))
    if contacts.daily_bits is not None and not contacts.directions:
        daily_help = f"The usable data, scaled from {format_time_span(contacts.covered_s)}."
        details.append(Metric("daily_bits", "Data per day", u.DATA.format_value(contacts.daily_bits, 3), daily_help))
    return details


def _build_min_margin_metric(shortfalls: Sequence[MarginShortfall]) -> Metric:
    worst = min(shortfalls, key=lambda shortfall: shortfall.min_margin_db)
    direction = f", {worst.direction.short_name.lower()}" if len(shortfalls) > 1 else ""
    return Metric(
        "min_margin_db",
        f"Minimum margin{direction}{format_mode_suffix(worst.min_margin_mode)}",
        format_margin_with_mode(worst.min_margin_db, mode=None, decimals=2),
        "The minimum margin in any contact window.",
        status=get_status(not any(shortfall.intervals_s for shortfall in shortfalls)),
    )


def _format_shortfall(pair: Pair, contacts: Contacts, shortfall: MarginShortfall) -> tuple[str, str]:
    """Return the duration of `shortfall`, and its fraction of the time in view."""
    visible_s = contacts.visible_share * pair.duration_s
    # Rounding removes the error of summing the two durations in different ways.
    fraction = round(shortfall.duration_s / visible_s, 9) if visible_s else 1.0
    return format_time_span(shortfall.duration_s), format_time_fraction(fraction)


def _build_shortfall_metric(pair: Pair, contacts: Contacts, shortfall: MarginShortfall) -> Metric:
    key, caption = "shortfall_s", f"Short of {shortfall.direction.scenario.format_value('link.required_margin')}"
    if len(pair.directions) > 1:
        key += f"_{shortfall.direction.direction}"
        caption += f", {shortfall.direction.short_name.lower()}"
    help_text = "The time without the required margin or tracking lock, and its fraction of the time in view."
    if not shortfall.intervals_s:
        return Metric(key, caption, "Never", help_text, status=Status.PASS)
    duration, percentage = _format_shortfall(pair, contacts, shortfall)
    return Metric(key, caption, f"{duration} ({percentage})", help_text, status=Status.FAIL)


def format_shortfall_messages(pair: Pair, contacts: Contacts, shortfalls: Sequence[MarginShortfall]) -> list[str]:
    """Return a sentence for each direction that is short of the required margin for a part of the duration."""
    messages = []
    for shortfall in shortfalls:
        if shortfall.duration_s:
            subject = f"{shortfall.direction.name}, the margin" if len(shortfalls) > 1 else "The margin"
            required = shortfall.direction.scenario.format_value("link.required_margin")
            duration, percentage = _format_shortfall(pair, contacts, shortfall)
            messages.append(f"{subject} is short of {required} for {duration}, {percentage} of the time in view.")
    return messages
