"""Notes on a margin's assumptions: ageing and tolerances."""

from oisl_core.scenario import units as u
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.two_way import get_direction_label, get_links_by_direction
from oisl_core.views.summary import format_decibels


def format_ageing_note(link: Link) -> str:
    """Return a note that states how much ageing loss the margins include, if any."""
    ageing_db = [row["loss"] for row in link.design["link.losses"] or () if "ageing" in row]
    if not ageing_db:
        return "No named loss is marked as ageing, so end of life is assumed to equal beginning of life."
    return f"The margins are for the end of life, with {u.DECIBELS.format_value(sum(ageing_db))} of ageing."


def format_per_direction(link: Link, result: str) -> str:
    """Format `result` in dB. With a partner, give each direction by name unless the two values are equal."""
    if not link.design.has_partner:
        return format_decibels(getattr(link, result))
    values = {
        get_direction_label(directed_link.design): format_decibels(getattr(directed_link, result))
        for directed_link in get_links_by_direction(link).values()
    }
    forward, reverse = values.values()
    if forward == reverse:
        return f"{forward} in both directions"
    return " and ".join(f"{value} ({name.lower()})" for name, value in values.items())
