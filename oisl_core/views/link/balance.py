"""Text and actions that compare a link's two directions and balance them."""

from typing import NamedTuple

from oisl_core.scenario import units as u
from oisl_core.scenario.choice_map import ChoiceMap
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.rules.registry import OVERLOADED
from oisl_core.studies.link.rules.tracking import LOCK_LOST
from oisl_core.studies.link.two_way import (
    PowerChange,
    find_slower_direction,
    find_weaker_direction,
    get_direction_label,
    get_links_by_direction,
    match_reverse_margin,
    match_reverse_rate,
)
from oisl_core.studies.terminal.margin import meets_margin
from oisl_core.text_formatting import format_list
from oisl_core.views.components.page import Action, Status
from oisl_core.views.summary import format_decibels, get_margin_status, get_mode_name

_TRANSMITTER_POSSESSIVES = ChoiceMap[str]("link.direction", {"out": "the local", "back": "the partner's"})
_DIRECTION_NAMES = ChoiceMap[str]("link.direction", {"out": "the forward link", "back": "the return link"})


class Advice(NamedTuple):
    """Recommendations, and the actions that apply them."""

    messages: list[str]
    actions: list[Action]


def get_transmitter_possessive(link: Link) -> str:
    """Return "the local" or "the partner's", for the transmitter of the link's selected direction."""
    return _TRANSMITTER_POSSESSIVES.select(link.design)


def _format_direction(link: Link) -> str:
    return _DIRECTION_NAMES.select(link.design)


def _format_margin(link: Link) -> str:
    """Format one direction's margin, with the data rate and the mode that it applies to."""
    if link.terminals.pointing.is_unstable:
        return (
            f"There is no margin on {_format_direction(link)}, "
            f"since {get_transmitter_possessive(link)} tracking loop is unstable."
        )
    text = f"The margin of {_format_direction(link)} is {format_decibels(link.margin_db)}"
    if find_slower_direction(link):
        text += f" at {u.DATA_RATE.format_value(link.mode_rate_bps or 0.0)}"
    if get_mode_name(link):
        text += f", in the mode “{get_mode_name(link)}”"
    return f"{text}."


def format_margin_comparison(link: Link) -> str:
    """Format both margins, the lower first, and compare them with the required margin."""
    if LOCK_LOST.applies(link) and LOCK_LOST.applies(link.reverse_link):
        return (
            "Neither direction has a usable margin, since tracking lock is lost: "
            f"the tracking margin is {link.tracking_margin_db:.2f} dB."
        )
    scenario = link.scenario
    first = find_weaker_direction(link) or get_links_by_direction(link)["out"]
    text = f"{_format_margin(first)} {_format_margin(first.reverse_link)}"
    noncompliant_count = sum(
        not meets_margin(scenario, directed_link.compliant_margin_db) for directed_link in (link, link.reverse_link)
    )
    compliance = ("Both meet", "Only the second meets", "Neither meets")[noncompliant_count]
    target = u.format_number(scenario["link.outage_target"], 3)
    return f"{text} {compliance} the required {scenario.format_value('link.required_margin')} at outage {target}."


def format_compliance_headline(link: Link) -> str:
    """Return one line that says which directions of a link with a partner meet the required margin."""
    directed_links = list(get_links_by_direction(link).values())
    if unstable := [candidate for candidate in directed_links if candidate.terminals.pointing.is_unstable]:
        directions = format_list([_format_direction(candidate) for candidate in unstable], "or")
        return f"There is no margin on {directions}, since the sender's tracking loop is unstable."
    if not link.is_locked:
        return "Tracking lock is lost, so neither direction carries data."
    scenario = link.scenario
    required = (
        f"the required {scenario.format_value('link.required_margin')} at {scenario.format_value('link.range', 5)}"
    )
    failing = [candidate for candidate in directed_links if get_margin_status(candidate) is Status.FAIL]
    if len(failing) == 1:
        return f"{get_direction_label(failing[0].design)} misses {required}. The other direction meets it."
    return f"Neither direction meets {required}." if failing else f"Both directions meet {required}."


def build_balance_advice(link: Link) -> Advice:
    """Return the changes that equalize the margins and, if they differ, the rates. Each is verified by recomputing."""
    if any(directed_link.terminals.pointing.is_unstable for directed_link in (link, link.reverse_link)):
        return Advice(["No power compensates for an unstable loop."], [])
    if not link.is_locked:
        return Advice([], [])
    margins, rates = _build_margin_advice(link), _build_rate_advice(link)
    return Advice(margins.messages + rates.messages, margins.actions + rates.actions)


def _format_power(link: Link) -> str:
    return u.POWER.format_value(link.scenario["tx.power"], 3)


def _format_power_change(change: PowerChange) -> str:
    """Format `change`, as in "the local power at 2 W (+3.01 dB)"."""
    remarks = [f"{change.step_db:+.2f} dB"]
    if OVERLOADED.applies(change.after) and not OVERLOADED.applies(change.before):
        remarks.append("which overloads the receiver")
    was_compliant = meets_margin(change.before.scenario, change.before.compliant_margin_db)
    if was_compliant and not meets_margin(change.after.scenario, change.after.compliant_margin_db):
        remarks.append("which makes both non-compliant")
    return f"{get_transmitter_possessive(change.after)} power at {_format_power(change.after)} ({', '.join(remarks)})"


def _build_action(purpose: str, change: PowerChange) -> Action:
    verb = "raise" if change.step_db > 0 else "lower"
    return Action(
        f"{purpose}: {verb} {get_transmitter_possessive(change.after)} power to {_format_power(change.after)}",
        change.changes,
    )


def _format_mode_and_rate(link: Link) -> str:
    return f"“{get_mode_name(link)}” ({u.DATA_RATE.format_value(link.mode_rate_bps or 0.0)})"


def _build_margin_advice(link: Link) -> Advice:
    weaker = find_weaker_direction(link)
    if weaker is None:
        return Advice([], [])
    changes = [change for change in (match_reverse_margin(weaker), match_reverse_margin(weaker.reverse_link)) if change]
    if not changes:
        return Advice(["No allowed power makes the margins equal."], [])
    balancing = [change for change in changes if change.balances_margins and change.after.is_locked]
    if not balancing and link.tracking_margin_db is not None:
        # The cause may be the sensor's noise, or a loss of lock, as well as a change of mode.
        return Advice([], [])
    if not balancing:
        return Advice(
            ["A change of power does not make the margins equal, since the link switches to another mode."], []
        )
    actions = [_build_action("Equal margins", change) for change in balancing]
    if find_slower_direction(link):
        # Margins at different data rates are not comparable, so only the rate advice has text.
        return Advice([], actions)
    return Advice([f"The margins are equal with {', or with '.join(map(_format_power_change, balancing))}."], actions)


def _build_rate_advice(link: Link) -> Advice:
    slower = find_slower_direction(link)
    if slower is None:
        return Advice([], [])
    change = match_reverse_rate(slower)
    if change is None or change.after.mode_rate_bps == slower.mode_rate_bps:
        return Advice([], [])
    text = (
        f"With {_format_power_change(change)}, "
        f"{_format_direction(slower)} reaches the mode {_format_mode_and_rate(change.after)}."
    )
    return Advice([text], [_build_action("Match the rate", change)])
