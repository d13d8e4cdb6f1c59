"""The text of a link's results: values within their resolution limits, and the notes that qualify them."""

from dataclasses import replace

from oisl_core.scenario.partner import resolve_one_way
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.units import BelowResolution, format_number
from oisl_core.studies.link.analysis import LINK_FIELDS, Link
from oisl_core.studies.link.modes import get_result_directions, has_mode_transitions
from oisl_core.studies.link.resolution import apply_resolution_limit, is_far_tail
from oisl_core.studies.link.rules.base import MIN_REPORTED_PROBABILITY
from oisl_core.studies.link.rules.tracking import LOCK_LOST
from oisl_core.studies.terminal.modes import get_rate_control
from oisl_core.views.components.page import Page, Status

# About one fade in 30 years.
_MIN_REPORTED_FADE_RATE_HZ = 1e-9
FAR_TAIL_NOTE = "Gaussian tail extrapolated"
LOCK_LOST_TEXT = "Tracking lock is lost, so the outage is 1 and the link carries no data."
_BELOW_SENSITIVITY_TEXT = "The peak received power is below the sensitivity, so the outage is 1 even without jitter."


def format_result_value(scenario: Scenario, result: str, value: float, digits: int = 4, hop_count: int = 1) -> str:
    """Format `value` of the result named `result`, for a message or the summary bar.

    A probability of failure has three digits, and below MIN_REPORTED_PROBABILITY is given only as an upper bound.
    """
    field = LINK_FIELDS[result]
    value = apply_resolution_limit(scenario, result, value, hop_count)
    if result == "fade_rate_hz" and value < _MIN_REPORTED_FADE_RATE_HZ:
        return "below 1 in 30 years"
    if not field.is_failure_probability or isinstance(value, BelowResolution):
        return field.quantity.format_value(value, digits)
    if value < MIN_REPORTED_PROBABILITY:
        return f"below {format_number(MIN_REPORTED_PROBABILITY)}"
    return format_number(value, 3)


def format_outage(link: Link) -> str:
    """Format the outage of `link`. It is "0" only for a link with no jitter."""
    if link.outage == 0 and not link.terminals.has_jitter:
        return "0"
    return format_result_value(link.scenario, "outage", link.outage)


def with_failure_headline(page: Page, link: Link) -> Page:
    """Return `page` with a headline that says why `link` carries no data, or `page` itself if the link does."""
    if LOCK_LOST.applies(link):
        return replace(page, headline=LOCK_LOST_TEXT, status=Status.FAIL)
    if link.terminals.is_below_threshold:
        return replace(page, headline=_BELOW_SENSITIVITY_TEXT, status=Status.FAIL)
    return page


def get_far_tail_notes(link: Link) -> list[str]:
    """Return a note if the outage lies in the far Gaussian tail, and otherwise no note."""
    return [f"{FAR_TAIL_NOTE}: treat this value as negligible, not as a prediction."] if is_far_tail(link) else []


def get_mode_transition_notes(scenario: Scenario, result: str) -> list[str]:
    """Return a note if `result` worsens where the link switches to a faster mode, and otherwise no note."""
    if result == "average_ber" and get_rate_control(resolve_one_way(scenario)).per_fade:
        return [
            "Each mode is weighted by the bits that it transmits. Where a higher bit rate takes over, the BER can rise."
        ]
    field = LINK_FIELDS.get(result)
    if (
        field
        and field.worsens_at_faster_mode
        and any(map(has_mode_transitions, get_result_directions(scenario, result)))
    ):
        return ["Each point is in its own mode: where a faster one takes over, the margin drops."]
    return []
