"""Applies a preset in the window, keeping the user's range, targets and spectrum, and summarizes the changes."""

from dataclasses import dataclass

from oisl_core.files.sessions.presets import apply_preset
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.partner_tolerances import get_local_tolerances
from oisl_core.scenario.roles import PLATFORM_KEYS, TARGET_KEYS, copy_parameter_values
from oisl_core.scenario.scenario import Scenario
from oisl_core.text_formatting import format_count, format_list, lowercase_label
from oisl_core.views.session import Session

_RANGE_AND_TARGETS = ("link.range", *TARGET_KEYS)
_TOLERANCES = "link.tolerances"
_MAX_LISTED_KEYS = 6
_DIGITS = 6
_LAW_LABEL = PARAMETERS["pointing.law"].label


@dataclass(frozen=True)
class PresetChange:
    """A session with a preset applied, and a `summary` of the changes for the user.

    `kept_keys` and `replaced_keys` are the user-entered values that were preserved and overwritten.
    """

    session: Session
    kept_keys: list[str]
    replaced_keys: list[str]
    summary: str


def compute_preset_change(before: Session, preset: Session, *, keep_user_values: bool = True) -> PresetChange:
    """Apply `preset` to `before`. With `keep_user_values`, the user's range, targets and spectrum are preserved.

    A kept value stays marked as the user's, and resets to the preset's.
    """
    full_preset = apply_preset(before, preset)
    kept_keys = _list_user_mission_keys(before, preset) if keep_user_values else []
    after = full_preset.with_scenario(copy_parameter_values(before.scenario, kept_keys, full_preset.scenario))
    changed = after.scenario.find_differing_keys(before.scenario)
    replaced_keys = [key for key in changed if before.is_user_modified(key)]
    changed_values = [key for key in changed if key != _TOLERANCES]
    replaced_values = [key for key in replaced_keys if key != _TOLERANCES]
    sentences = [
        _format_kept_values(kept_keys, after.scenario),
        _format_replaced_values(changed_values, replaced_values, before.scenario, after.scenario),
        _format_tolerance_change(before, after.scenario),
        _format_spectrum_status(kept_keys, full_preset.scenario, after.scenario),
        _format_record_status(before.scenario, after.scenario),
    ]
    return PresetChange(
        session=after, kept_keys=kept_keys, replaced_keys=replaced_keys, summary=" ".join(filter(None, sentences))
    )


def _list_user_mission_keys(session: Session, preset: Session) -> list[str]:
    """Return the keys of the user-entered range, targets and spectrum, which a preset does not change."""
    keys = [key for key in _RANGE_AND_TARGETS if session.is_user_modified(key)]
    if not _has_user_spectrum(session, preset):
        return keys
    # Keep all platform keys, since a mix of two platforms would give an unintended spectrum.
    keys += PLATFORM_KEYS
    if session.scenario["pointing.law"] == "spectrum":
        keys.append("pointing.law")
    if _is_measured_after_tracking(session.scenario):
        keys.append("tracking.loop")
    return keys


def _has_user_spectrum(session: Session, preset: Session) -> bool:
    scenario = session.scenario
    is_chosen = scenario["pointing.law"] == "spectrum" and session.is_user_modified("pointing.law")
    # A table is the user's data even if it came with a preset that they saved.
    would_lose_table = scenario["platform.spectrum"] is not None and preset.scenario["platform.spectrum"] is None
    return is_chosen or would_lose_table or any(map(session.is_user_modified, PLATFORM_KEYS))


def _is_measured_after_tracking(scenario: Scenario) -> bool:
    return scenario["platform.spectrum"] is not None and scenario["tracking.loop"] == "off"


def _format_label(key: str) -> str:
    return lowercase_label(PARAMETERS[key].label)


def _format_kept_values(kept_keys: list[str], scenario: Scenario) -> str:
    parts = [
        f"{_format_label(key)} ({scenario.format_value(key, _DIGITS)})"
        for key in kept_keys
        if key in _RANGE_AND_TARGETS
    ]
    if "platform.spectrum" in kept_keys:
        parts.append("vibration spectrum")
    return f"It keeps your {format_list(parts, 'and')}." if parts else ""


def _format_replaced_values(changed: list[str], user_keys: list[str], before: Scenario, after: Scenario) -> str:
    """Format the `changed` values: list the range, the targets and `user_keys`, and count the rest."""
    changed_targets = [key for key in changed if key in _RANGE_AND_TARGETS]
    listed_keys = list(dict.fromkeys([*changed_targets, *user_keys]))[:_MAX_LISTED_KEYS]
    parts = []
    for key in listed_keys:
        determiner = "your" if key in user_keys else "the"
        parts.append(
            f"{determiner} {_format_label(key)} ({before.format_value(key, _DIGITS)} → "
            f"{after.format_value(key, _DIGITS)})"
        )
    unlisted_count = len(changed) - len(listed_keys)
    if unlisted_count:
        noun = "other value" if listed_keys else "value"
        remainder_text = f"{format_count(unlisted_count, noun)} of the terminal"
        unlisted_user_keys = set(user_keys) - set(listed_keys)
        if unlisted_user_keys:
            remainder_text += f", {len(unlisted_user_keys)} of them entered by you"
        parts.append(remainder_text)
    if not parts:
        return "It replaces no value."
    return f"It replaces {format_list(parts, 'and')}."


def _format_tolerance_change(before: Session, after: Scenario) -> str:
    """Format the added, removed and retained tolerances, or return '' if the table is unchanged."""
    old_rows, new_rows = get_local_tolerances(before.scenario) or (), get_local_tolerances(after) or ()
    if old_rows == new_rows:
        return ""
    determiner = "your" if before.is_user_modified(_TOLERANCES) else "the present"
    old_text = f"{determiner} tolerance" if len(old_rows) == 1 else f"{determiner} {len(old_rows)} tolerances"
    if not new_rows:
        text = f"It has no tolerances, and removes {old_text}."
    elif old_rows:
        text = f"It brings {format_count(len(new_rows), 'tolerance')}, in place of {old_text}."
    else:
        text = f"It brings {format_count(len(new_rows), 'tolerance')}."
    has_partners_rows = len(after[_TOLERANCES] or ()) > len(new_rows)
    return f"{text} The partner's tolerances stay." if has_partners_rows else text


def _format_spectrum_status(kept_keys: list[str], full_preset: Scenario, after: Scenario) -> str:
    """Return a message on whether the user's retained spectrum determines the jitter, or ''."""
    if "platform.spectrum" not in kept_keys:
        return ""
    if after["pointing.law"] != "spectrum":
        return f"Your spectrum is not in use: choose it under “{_LAW_LABEL}”."
    if "tracking.loop" in kept_keys:
        return "The jitter is your spectrum's, with the tracking loop still off, and not the preset's."
    if full_preset["pointing.law"] != "spectrum":
        return "The jitter comes from your spectrum, in place of the preset's own figure."
    return ""


def _format_record_status(before: Scenario, after: Scenario) -> str:
    """Return a message if the user's jitter record is no longer used, or ''."""
    was_deactivated = before["pointing.law"] == "record" and after["pointing.law"] != "record"
    if was_deactivated and after["pointing.record"] == before["pointing.record"]:
        return f"Your jitter record stays loaded, but is not in use: choose it under “{_LAW_LABEL}”."
    return ""
