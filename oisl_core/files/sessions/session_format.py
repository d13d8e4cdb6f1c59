"""The `.oisl` file: a Session as readable JSON. docs/files.md describes it."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from oisl_core.about import NAME, __version__
from oisl_core.errors import InputError, quote_input
from oisl_core.files.filesystem.reading import add_path_to_errors, read_text
from oisl_core.files.filesystem.writing import write_bytes
from oisl_core.files.json_parsing import parse_json
from oisl_core.files.sessions.migrations import migrate_session
from oisl_core.files.sessions.session_data import SessionDataStore
from oisl_core.resources import get_bundled_path
from oisl_core.scenario.json_validation import get_typed_field, reject_unknown_keys, require_type
from oisl_core.scenario.parameter_types import Number, Parameter
from oisl_core.scenario.parameters import (
    LOCAL_PARAMETERS,
    PARAMETERS,
    PARTNER_KEYS,
    get_number_parameter,
    get_parameter,
)
from oisl_core.scenario.parsing import find_unit
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.review.requirement import validate_requirement_rows
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.options import parse_span
from oisl_core.views.components.view import Curves, Family, Settings, View
from oisl_core.views.components.viewport import parse_viewports, serialize_viewports
from oisl_core.views.session import MAX_PINS, Baseline, DocumentControl, Session

FORMAT_VERSION = 4
SESSION_SUFFIX = ".oisl"
MAX_SESSION_BYTES = 150 * 10**6
_THIS_RELEASE = f"{NAME} {__version__}"
_MAX_JSON_TOKENS = 200_000

_CURVES_SETTINGS = ("x", "families")
_SCENARIO_SECTIONS = ("parameters", "display_units")
_SECTIONS = (
    *("format_version", "saved_by", "title", "notes", "document", *_SCENARIO_SECTIONS, "sources"),
    *("views", "current_view", "framings", "report_views", "pins", "preset", "partner", "data"),
)


def save_session(path: Path, session: Session) -> None:
    """Write `session` atomically in the current format. Raises an InputError that includes `path`."""
    write_bytes(path, serialize_session(path, session))


def serialize_session(path: Path, session: Session) -> bytes:
    """Return the content to write to `path`. Raises InputError if it would be too large to open again."""
    content = encode_session(session)
    if len(content) > MAX_SESSION_BYTES:
        raise InputError(
            f"Cannot write {path}: it would pass the {MAX_SESSION_BYTES // 10**6} MB that can be opened. "
            "Unpin a design with a long record."
        )
    return content


def load_session(path: Path, *, is_preset: bool = False) -> Session:
    """Load a session of any released format. Raises an InputError that includes `path`."""
    # A user's editor may have changed the encoding. That of the bundled files is known.
    encoding = "utf-8" if path.is_relative_to(get_bundled_path("resources")) else ""
    with add_path_to_errors(path, "open"):
        return parse_session(read_text(path, MAX_SESSION_BYTES, encoding), is_preset=is_preset)


def encode_session(session: Session) -> bytes:
    """Encode `session` as the content of a file in the current format."""
    data = SessionDataStore()
    content = {
        "format_version": FORMAT_VERSION,
        "saved_by": _THIS_RELEASE,
        "title": session.title,
        "notes": session.notes,
        **_serialize_document_control(session.document_control),
        **_serialize_scenario(session.scenario, data),
        "sources": dict(session.sources),
        "views": {key: _serialize_settings(VIEWS[key], settings, data) for key, settings in session.views.items()},
        "current_view": session.current_view,
        "framings": serialize_viewports(session.viewports),
        "report_views": session.report_views,
        "pins": {name: _serialize_scenario(pinned, data) for name, pinned in session.pins.items()},
        "preset": _serialize_baseline(session.preset, data) if session.preset else None,
        "partner": _serialize_baseline(session.partner, data) if session.partner else None,
        "data": data.content,
    }
    # Escaped to ASCII, so that no editor's code page can garble it.
    return (json.dumps(content, indent=2, allow_nan=False) + "\n").encode("ascii")


def _serialize_document_control(control: DocumentControl) -> dict[str, Any]:
    """Return the `document` section, or no section if every field is empty."""
    return {} if control == DocumentControl() else {"document": asdict(control)}


def _serialize_scenario(scenario: Scenario, data: SessionDataStore) -> dict[str, Any]:
    return {
        "parameters": {
            key: data.serialize_value(PARAMETERS[key], value) for key, value in scenario.stored_values.items()
        },
        "display_units": {
            key: unit.symbol
            for key, unit in scenario.units.items()
            if len(get_number_parameter(key).quantity.units) > 1
        },
    }


def _serialize_baseline(baseline: Baseline, data: SessionDataStore) -> dict[str, Any]:
    return {"title": baseline.title, **_serialize_scenario(baseline.scenario, data), "sources": dict(baseline.sources)}


def _serialize_settings(view: View, settings: Settings, data: SessionDataStore) -> dict[str, Any]:
    options = {option.key: data.serialize_value(option, settings[option.key]) for option in view.options}
    if settings.curves:
        options |= asdict(settings.curves)
    return options


def parse_session(text: str, *, is_preset: bool = False) -> Session:
    """Parse a session of any released format from `text`. Raises an InputError that omits the path."""
    content = parse_json(text, _MAX_JSON_TOKENS)
    _validate_version(content)
    _validate_parameter_keys(content)
    migrate_session(content, is_preset=is_preset)
    reject_unknown_keys(content, _SECTIONS, "section")
    defaults = Session()
    views = get_typed_field(content, "views", dict, {})
    pins = get_typed_field(content, "pins", dict, {})
    current_view = get_typed_field(content, "current_view", str, defaults.current_view)
    report_views = get_typed_field(content, "report_views", list, list(defaults.report_views))
    report_views = [require_type(key, str, "report_views") for key in report_views]
    reject_unknown_keys([*views, current_view, *report_views], VIEWS, "view")
    if len(pins) > MAX_PINS:
        raise InputError(f"it has more than the limit of {MAX_PINS} pins", "limit_exceeded")
    for name, pinned in pins.items():
        reject_unknown_keys(require_type(pinned, dict, name), _SCENARIO_SECTIONS, "part of a pin")
    data = SessionDataStore(get_typed_field(content, "data", list, []))
    return Session(
        scenario=_read_scenario(content, data),
        views={key: _read_settings(view, get_typed_field(views, key, dict, {}), data) for key, view in VIEWS.items()},
        current_view=current_view,
        title=get_typed_field(content, "title", str, ""),
        notes=get_typed_field(content, "notes", str, ""),
        sources=_read_sources(content),
        preset=_read_baseline(content, "preset", data),
        partner=_read_baseline(content, "partner", data),
        pins={name: _read_scenario(pinned, data) for name, pinned in pins.items()},
        report_views=tuple(report_views),
        document_control=_read_document_control(get_typed_field(content, "document", dict, {})),
        viewports=parse_viewports(content.get("framings", {})),
    )


def _validate_version(content: Any) -> None:
    if not isinstance(content, dict) or "format_version" not in content:
        raise InputError("it is not a session, since it has no format_version")
    version = content["format_version"]
    if type(version) is not int or version < 1:
        raise InputError(f"its format_version, {quote_input(version)}, is not a whole number from 1 up")
    if version > FORMAT_VERSION:
        raise InputError(
            f"it is in format {version}, from a newer {NAME}. This one reads up to format {FORMAT_VERSION}: "
            "install the newer one"
        )


def _validate_parameter_keys(content: dict[str, Any]) -> None:
    """Raise InputError for a parameter of another release, naming that release. New keys need no new format version."""
    saved_by = get_typed_field(content, "saved_by", str, "")
    if saved_by in ("", _THIS_RELEASE):
        return
    for key in get_typed_field(content, "parameters", dict):
        if key.strip().lower() not in PARAMETERS:
            raise InputError(
                f"it sets {quote_input(key)}, which this release lacks: install {quote_input(saved_by)} or later"
            )


def _read_value(definition: Parameter, json_value: Any, data: SessionDataStore) -> Any:
    if isinstance(definition, Number) and isinstance(json_value, list):
        raise InputError(f"{quote_input(definition.key)} must be a single value, not a list")
    return data.resolve_value(definition, json_value)


def _read_scenario(content: dict[str, Any], data: SessionDataStore) -> Scenario:
    values = {
        key: _read_value(get_parameter(key), json_value, data)
        for key, json_value in get_typed_field(content, "parameters", dict).items()
    }
    units = {
        get_number_parameter(key).key: find_unit(require_type(symbol, str, key), get_number_parameter(key).quantity)
        for key, symbol in get_typed_field(content, "display_units", dict, {}).items()
    }
    scenario = Scenario().replace(values).with_units(units)
    if requirements := scenario["review.requirements"]:
        validate_requirement_rows(requirements)
    return scenario


def _read_document_control(content: dict[str, Any]) -> DocumentControl:
    reject_unknown_keys(content, asdict(DocumentControl()), "part of its document")
    return DocumentControl(**{name: require_type(text, str, name) for name, text in content.items()})


def _read_sources(content: dict[str, Any]) -> dict[str, str]:
    return {
        get_parameter(key).key: require_type(text, str, key)
        for key, text in get_typed_field(content, "sources", dict, {}).items()
    }


def _read_baseline(session_content: dict[str, Any], section: str, data: SessionDataStore) -> Baseline | None:
    if session_content.get(section) is None:
        return None
    content = get_typed_field(session_content, section, dict)
    reject_unknown_keys(content, ("title", *_SCENARIO_SECTIONS, "sources"), f"part of its {section}")
    sources = _read_sources(content)
    reject_unknown_keys(sources, PARTNER_KEYS if section == "partner" else LOCAL_PARAMETERS, f"source of its {section}")
    return Baseline(get_typed_field(content, "title", str, ""), _read_scenario(content, data), sources)


def _read_settings(view: View, content: dict[str, Any], data: SessionDataStore) -> Settings:
    allowed_keys = [option.key for option in view.options]
    if view.curves:
        allowed_keys += _CURVES_SETTINGS
    reject_unknown_keys(content, allowed_keys, "setting")
    options = {}
    for option in view.options:
        if option.key in content:
            options[option.key] = option.parse(_read_value(option, content[option.key], data))
        else:
            options[option.key] = option.default
    if not view.curves or not any(name in content for name in _CURVES_SETTINGS):
        return Settings(options, view.curves)
    families = tuple(map(_read_family, get_typed_field(content, "families", list, [])))
    return Settings(options, Curves(parse_span(get_typed_field(content, "x", dict)), families))


def _read_family(content: Any) -> Family:
    reject_unknown_keys(require_type(content, dict, "families"), ("key", "values"), "setting")
    values = tuple(require_type(value, float, "values") for value in get_typed_field(content, "values", list))
    return Family(get_number_parameter(get_typed_field(content, "key", str)).key, values)
