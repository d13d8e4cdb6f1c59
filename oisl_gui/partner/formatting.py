"""Formats the window's text about the two terminals."""

from collections.abc import Iterable

from oisl_core.scenario.parameters import PARAMETERS, PARTNER_KEYS
from oisl_core.scenario.partner import explain_no_effect, has_effect, reverse_direction
from oisl_core.scenario.scenario import Scenario
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.view import InputScope
from oisl_core.views.session import Session
from oisl_gui.partner.selector import get_local_key

_DIGITS = 6
_LOCAL_ONLY_MESSAGE = "On this tab every satellite carries the local terminal."
_STORED_KEYS = [key for key in PARTNER_KEYS if PARAMETERS[key].stored_key == key]


def format_local_name(session: Session) -> str:
    """Return the display name of the local terminal, such as the title of its preset."""
    baseline = session.preset.scenario if session.preset else Scenario()
    is_edited = any(session.scenario[key] != baseline[key] for key in _STORED_KEYS)
    if session.preset:
        return _format_name(session.preset.title, is_edited=is_edited)
    return "Custom values" if is_edited else "The paper's terminal"


def format_partner_name(session: Session) -> str:
    """Return the display name of the partner, such as the title of its source design."""
    if not session.partner:
        return "Local terminal, with changes"
    baseline = session.partner.scenario
    is_edited = any(session.scenario[PARTNER_KEYS[key]] != baseline[key] for key in _STORED_KEYS)
    return _format_name(session.partner.title, is_edited=is_edited)


def _format_name(title: str, *, is_edited: bool) -> str:
    # A prefix, since a long title is elided at the end.
    return f"Edited: {title}" if is_edited else title


def terminals_differ(scenario: Scenario, local_key: str) -> bool:
    """Return whether the two terminals have different values for `local_key`."""
    stored_key = PARAMETERS[local_key].stored_key
    return bool(scenario[stored_key] != scenario[PARTNER_KEYS[stored_key]])


def format_terminal_comparison(scenario: Scenario, key: str) -> str:
    """Return a message with the other terminal's value of `key`; '' with no partner or for a shared key."""
    local_key = get_local_key(key)
    if not scenario.has_partner or local_key not in PARTNER_KEYS:
        return ""
    if scenario.is_inherited(PARTNER_KEYS[local_key]):
        return "The partner's value follows the local terminal."
    owner, other_key = (
        ("Local terminal", local_key) if key != local_key else ("Partner terminal", PARTNER_KEYS[local_key])
    )
    unused_suffix = "" if scenario.is_applicable(other_key) else ", not in use"
    return f"{owner}: {scenario.format_value(other_key, _DIGITS)}{unused_suffix}."


def format_inactive_reason(session: Session, key: str) -> str:
    """Return why `key`, which its terminal uses, has no effect in the selected direction or on this tab; or ''."""
    scenario = session.scenario
    if not scenario.has_partner or not scenario.is_applicable(key):
        return ""
    if _uses_local_terminal_only(session):
        return _LOCAL_ONLY_MESSAGE if PARAMETERS[key].local_key else ""
    return render_for_window(explain_no_effect(scenario, key))


def format_inactive_group_reason(session: Session, keys: Iterable[str]) -> str:
    """Return a message if none of `keys` has an effect in the selected direction or on this tab; otherwise ''."""
    scenario = session.scenario
    if not scenario.has_partner:
        return ""
    applicable_keys = [key for key in keys if scenario.is_applicable(key)]
    if not applicable_keys:
        return ""
    if _uses_local_terminal_only(session):
        return format_inactive_reason(session, applicable_keys[0])
    if any(has_effect(scenario, key) for key in applicable_keys):
        return ""
    return f"Acts only in the opposite direction, “{reverse_direction(scenario).format_value('link.direction')}”."


def _uses_local_terminal_only(session: Session) -> bool:
    return VIEWS[session.current_view].input_scope is InputScope.LOCAL_TERMINAL


def format_terminal_suffix(scenario: Scenario, key: str) -> str:
    """Return ' for the partner' or ' for the local terminal'; '' with no partner, or if `key` is neither terminal's."""
    if not scenario.has_partner or key not in PARAMETERS or get_local_key(key) not in PARTNER_KEYS:
        return ""
    return " for the local terminal" if key in PARTNER_KEYS else " for the partner"


def format_preset_effect(scenario: Scenario) -> str:
    """Return how a preset for the local terminal affects the partner; '' with no partner."""
    if not scenario.has_partner:
        return ""
    if any(scenario.is_inherited(key) for key in PARTNER_KEYS.values()):
        return "The partner keeps its own values, and those that follow the local terminal change with it."
    return "The partner stays as it is."
