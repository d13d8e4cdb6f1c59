"""Migrates the content of an older session to the current format."""

import math
import re
from typing import Any, NamedTuple

from oisl_core.errors import InputError
from oisl_core.scenario.definitions.review import REQUIREMENTS
from oisl_core.scenario.json_validation import get_typed_field, reject_unknown_keys, require_type
from oisl_core.studies.review.requirement import RELATION_SYMBOLS, Requirement, build_requirement_rows
from oisl_core.studies.trade.goals import find_result_field


class _MapGoal(NamedTuple):
    """A requirement that was stored in the map view's settings up to format 2."""

    result: str
    relation: str
    value: float


# Every session stored this goal, whether or not the map view had been opened.
_DEFAULT_GOAL = _MapGoal("margin_db", ">=", 3.0)
# The defaults up to format 3 that format 4 changed.
_FORMAT_3_LINK_DEFAULTS = {"link.optics": "paper", "platform.max_frequency": 1e3}
_FORMAT_3_MISSION_DEFAULTS = {"relay.propagation": False, "relay.acquisition": "typed", "orbit.sun_exclusion": None}


def migrate_session(content: dict[str, Any], *, is_preset: bool) -> None:
    """Change the parsed JSON of a session or preset of any released format, in place.

    Raises InputError if `content` is invalid.
    """
    if content["format_version"] < 3:
        _migrate_map_requirements(content)
    if content["format_version"] < 4:
        from oisl_core.files.sessions.label_migration import migrate_batch_labels, migrate_parameter_labels

        _restore_format_3_defaults(content, is_preset=is_preset)
        for design in (content, *_list_embedded_designs(content)):
            migrate_parameter_labels(design["parameters"])
        for item in get_typed_field(content, "data", list, []):
            migrate_batch_labels(item)
            _remove_command_hints(item)


def _remove_command_hints(item: Any) -> None:
    """Remove hints such as ' (--sheet)' from the import warnings of a `data` item, since the window shows them."""
    for field in ("warnings", "notes"):
        texts = item.get(field) if isinstance(item, dict) else None
        if isinstance(texts, list) and all(isinstance(text, str) for text in texts):
            item[field] = [re.sub(r" \(--[a-z][^()]*\)", "", text) for text in texts]


def _list_embedded_designs(content: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the session's pins, preset and partner."""
    designs = [*get_typed_field(content, "pins", dict, {}).values(), content.get("preset"), content.get("partner")]
    return [design for design in designs if isinstance(design, dict)]


def _restore_format_3_defaults(content: dict[str, Any], *, is_preset: bool) -> None:
    """Set each default that format 4 changed to its old value, wherever the session omits its key."""
    for design in (*_list_embedded_designs(content), content):
        _add_missing_parameters(design, _FORMAT_3_LINK_DEFAULTS)
    if is_preset:
        # Up to format 3 a preset did not set this key, so its stored value is not the user's choice.
        content["parameters"].pop("relay.propagation", None)
    else:
        _add_missing_parameters(content, _FORMAT_3_MISSION_DEFAULTS)


def _add_missing_parameters(design: dict[str, Any], values: dict[str, Any]) -> None:
    parameters = get_typed_field(design, "parameters", dict)
    stated_keys = {key.strip().lower() for key in parameters}
    parameters.update({key: value for key, value in values.items() if key not in stated_keys})


def _migrate_map_requirements(content: dict[str, Any]) -> None:
    """Move the requirements that the Map had up to format 2 into the design's table of requirements."""
    settings = get_typed_field(get_typed_field(content, "views", dict, {}), "map", dict, {})
    goals = [_read_goal(entry) for entry in require_type(settings.pop("requirements", []), list, "requirements")]
    requirements = [
        Requirement(find_result_field(goal.result), goal.relation, goal.value)
        for goal in goals
        if goal != _DEFAULT_GOAL
    ]
    if requirements:
        parameters = get_typed_field(content, "parameters", dict)
        existing_rows = require_type(parameters.get(REQUIREMENTS.key) or [], list, REQUIREMENTS.key)
        parameters[REQUIREMENTS.key] = [*existing_rows, *build_requirement_rows(requirements)]


def _read_goal(content: Any) -> _MapGoal:
    reject_unknown_keys(require_type(content, dict, "requirements"), ("result", "relation", "value"), "setting")
    relation = get_typed_field(content, "relation", str)
    value = get_typed_field(content, "value", float)
    reject_unknown_keys([relation], RELATION_SYMBOLS, "relation")
    if not math.isfinite(value):
        raise InputError("'requirements' holds a value that is not finite")
    return _MapGoal(find_result_field(get_typed_field(content, "result", str)).name, relation, value)
