"""The summary text of a pair: its availability and its data volume."""

import math

from oisl_core.diagnostics.network import format_margin_with_mode, format_time_span
from oisl_core.orbits.times import DAY_S, format_display_time
from oisl_core.orbits.visibility import Cause
from oisl_core.scenario import units as u
from oisl_core.studies.network.satellite_pair.study import (
    MIN_COVERED_FRACTION,
    MIN_ORBITS_FOR_DAILY_DATA,
    Contacts,
    Pair,
)
from oisl_core.text_formatting import format_count
from oisl_core.views.network.common import format_loss_causes
from oisl_core.views.network.pair_tables import has_acquisition

_HOUR_S = 3600


def format_contact_summary(pair: Pair, contacts: Contacts) -> str:
    """Format the pair's availability and the data volume that it delivers."""
    pair_name = " and ".join(pair.labels)
    causes = format_loss_causes(contacts.losses)
    if not pair.duration_s:
        state = "are in view of each other" if contacts.windows else f"have no link ({causes})"
        return f"At {format_display_time(pair.start)} UTC, {pair_name} {state}.{_format_margins(contacts)}"
    if not contacts.windows:
        has_failed_end = Cause.FAILED in contacts.losses
        advice = (
            "Restore the satellite, or choose another pair" if has_failed_end else "Try a longer duration, or a route"
        )
        return f"{pair_name} have no link in {format_time_span(contacts.covered_s)} ({causes}). {advice}."
    in_view = (
        f"{pair_name} are in view {contacts.visible_share:.1%} of the time, "
        f"in {format_count(len(contacts.windows), 'window')}."
    )
    if contacts.directions:
        return f"{in_view} {_format_two_way_summary(pair, contacts)}"
    return (
        f"{in_view} With {_format_deductions(contacts)}, the link is available {contacts.availability:.1%}. "
        f"{_format_data_volume(pair, contacts)} {_format_daily_volume(pair, contacts)}"
    )


def _format_deductions(contacts: Contacts) -> str:
    return "outages and acquisition" if has_acquisition(contacts.windows) else "outages"


def _format_margins(contacts: Contacts) -> str:
    """Format each direction's margin, with a leading space, for a pair with a partner at one instant."""
    return "".join(
        f" {direction.name}, "
        f"the margin is {format_margin_with_mode(direction.min_margin_db, direction.min_margin_mode)}."
        for direction in contacts.directions
        if direction.min_margin_db is not None
    )


def _format_two_way_summary(pair: Pair, contacts: Contacts) -> str:
    """Format the two-way availability, and each direction's minimum margin and data volume."""
    messages = [f"With {_format_deductions(contacts)}, both directions are up {contacts.two_way_availability:.1%}."]
    covered = format_time_span(contacts.covered_s)
    if is_coverage_partial(pair, contacts):
        messages.append(
            f"Both fractions are of {format_time_span(pair.duration_s)}, but the two have positions for only {covered}."
        )
    acquisition_suffix = " after acquisition" if has_acquisition(contacts.windows) else ""
    for direction in contacts.directions:
        assert direction.min_margin_db is not None, "Only a pair with no window has no margin."
        data = f"{u.DATA.format_value(direction.usable_data_bits, 3)} in {covered}{acquisition_suffix}"
        margin = format_margin_with_mode(direction.min_margin_db, direction.min_margin_mode)
        messages.append(f"{direction.name}, the link delivers {data}, with a minimum margin of {margin}.")
    return " ".join(messages)


def is_coverage_partial(pair: Pair, contacts: Contacts) -> bool:
    """Return whether the time with known positions differs from the duration once both are formatted."""
    return format_time_span(contacts.covered_s) != format_time_span(pair.duration_s)


def _format_data_volume(pair: Pair, contacts: Contacts) -> str:
    covered = format_time_span(contacts.covered_s)
    data = u.DATA.format_value(contacts.data_bits, 3)
    if has_acquisition(contacts.windows):
        data += f", or {u.DATA.format_value(contacts.usable_data_bits, 3)} after acquisition"
    if not is_coverage_partial(pair, contacts):
        return f"In {covered} it delivers {data}."
    return (
        f"Both fractions are of {format_time_span(pair.duration_s)}, but the two have positions for only {covered}, "
        f"in which it delivers {data}."
    )


def _format_daily_volume(pair: Pair, contacts: Contacts) -> str:
    if contacts.daily_bits is None:
        needed_hours = math.ceil(min(MIN_ORBITS_FOR_DAILY_DATA * pair.period_s, DAY_S) / _HOUR_S)
        return f"A daily figure needs several orbits: cover {format_time_span(needed_hours * _HOUR_S)} or more."
    daily = u.DATA.format_value(contacts.daily_bits, 3)
    if contacts.covered_s > MIN_COVERED_FRACTION * DAY_S:
        return f"That is {daily} a day."
    return f"That is {daily} a day, extrapolated from these {format_time_span(contacts.covered_s)}."
