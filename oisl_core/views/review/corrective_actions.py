"""The text of a recommendation and of its corrective actions."""

from collections.abc import Sequence
from dataclasses import replace

from oisl_core.messages import Message, join_messages
from oisl_core.scenario import units as u
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.review.corrective_actions.action import (
    CorrectiveAction,
    ModeSlowdown,
    ParameterChange,
    Recommendation,
)
from oisl_core.studies.review.finding import get_direction_label
from oisl_core.text_formatting import format_list, lowercase_label

_VARIABLE_PHRASES = {
    "tx.power": "a power",
    "tx.waist": "a waist radius",
    "tx.divergence": "a divergence",
    "tx.aperture": "a telescope",
    "rx.diameter": "a receiving aperture",
    "pointing.sigma": "a jitter",
    "pointing.jitter": "a jitter",
    "tracking.bandwidth": "a loop bandwidth",
    "tracking.tap": "a tap",
    "tracking.nep": "a noise-equivalent power",
    "pointing.point_ahead_error": "a point-ahead error",
    "rx.jitter": "a jitter at the receiver",
    "rx.bit_rate": "a bit rate",
    "rx.bandwidth": "a bandwidth",
    "link.range": "a range",
    "acquisition.speed": "a scan speed",
    "acquisition.uncertainty": "a field of uncertainty",
    "acquisition.divergence": "a scanning beam",
    "acquisition.sensitivity": "a sensor",
    "acquisition.handover": "a handover",
}
_TERMINAL_SUFFIXES = {
    None: "",
    "local": " at the local terminal",
    "partner": " at the partner",
    "both": " at both terminals",
}


def format_action(design: Scenario, action: CorrectiveAction) -> str:
    """Return a noun phrase such as 'a power of 3.1 W', in the display units of `design`."""
    if action.variable:
        amounts = " together with ".join(_format_amount(design, change) for change in action.parameter_changes)
        text = f"{_VARIABLE_PHRASES[action.variable]} of {amounts}"
    else:
        text = format_list((_format_change(design, change) for change in action.parameter_changes), "and")
    text += _format_slowdown(action.slowdown)
    return f"{format_action(design, action.base)} with {text}" if action.base else text


def _format_amount(design: Scenario, change: ParameterChange) -> str:
    text = design.get_unit(change.key).format_value(float(change.value)) + _TERMINAL_SUFFIXES[change.terminal]
    if change.min_aperture_m is None:
        return text
    return f"{text}, from an aperture of at least {design.get_unit('tx.aperture').format_value(change.min_aperture_m)}"


def _format_change(design: Scenario, change: ParameterChange) -> str:
    match change.key:
        case "relay.forwarding":
            return f"{change.value} forwarding"
        case "relay.data_size":
            amount = u.DATA.format_value(float(change.value))
        case "link.required_margin":
            amount = u.DECIBELS.format_value(float(change.value), 6)
        case _:
            amount = _format_amount(design, change)
    return f"a {lowercase_label(PARAMETERS[change.key].label)} of {amount}"


def _format_slowdown(slowdown: ModeSlowdown | None) -> str:
    if slowdown is None:
        return ""
    old_rate, new_rate = map(u.DATA_RATE.format_value, (slowdown.old_rate_bps, slowdown.new_rate_bps))
    direction_text = f", {lowercase_label(get_direction_label(slowdown.direction))}" if slowdown.direction else ""
    return f" (which slows the mode from {old_rate} to {new_rate}{direction_text})"


def _format_margin_actions(design: Scenario, actions: Sequence[CorrectiveAction]) -> str:
    """Return the text of `actions` that set one required margin. It and any shared slowdown are stated once."""
    first = actions[0]
    if first.base is None:
        return format_action(design, first)
    shared_slowdown = first.slowdown if all(action.slowdown == first.slowdown for action in actions) else None
    additions = (
        replace(action, base=None, slowdown=None if shared_slowdown else action.slowdown) for action in actions
    )
    return (
        f"{format_action(design, replace(first.base, slowdown=shared_slowdown))}, "
        f"and with that {format_list(format_action(design, addition) for addition in additions)}"
    )


def format_recommendation(design: Scenario, recommendation: Recommendation) -> Message:
    """Return the causes of a missed requirement, and then its corrective actions as alternatives."""
    sentences: list[Message] = [*recommendation.causes]
    margin_actions = [action for action in recommendation.actions if "link.required_margin" in action.changes]
    other_actions = [action for action in recommendation.actions if action not in margin_actions]
    if margin_actions:
        sentences.append(f"So it needs {_format_margin_actions(design, margin_actions)}.")
    if other_actions:
        if recommendation.is_conservative:
            opening = "It is enough to have"
        else:
            opening = "Alternatively, it needs" if margin_actions else "It needs"
        sentences.append(f"{opening} {format_list(format_action(design, action) for action in other_actions)}.")
    return join_messages(sentences)
