"""Validation of the types and keys of stored JSON data."""

from collections.abc import Collection
from typing import Any

from oisl_core.errors import InputError, quote_input

_TYPE_NAMES: dict[Any, str] = {
    dict: "an object",
    list: "a list",
    str: "text",
    bool: "true or false",
    float: "a number",
}


def require_type(value: Any, expected_type: type, name: str) -> Any:
    """Return `value` if it has `expected_type`. Otherwise raise an InputError that includes `name`."""
    if expected_type is float and type(value) is int and abs(value) < 1e300:
        return float(value)
    if type(value) is not expected_type:
        raise InputError(f"{quote_input(name)} must be {_TYPE_NAMES[expected_type]}, not {quote_input(value)}")
    return value


def get_typed_field(content: dict[str, Any], name: str, expected_type: type, default: Any = None) -> Any:
    """Return `content[name]`, checked for `expected_type`. Raise InputError if it is missing and has no `default`."""
    if name not in content and default is None:
        raise InputError(f"{quote_input(name)} is missing")
    return require_type(content.get(name, default), expected_type, name)


def reject_unknown_keys(keys: Collection[str], allowed_keys: Collection[str], key_type: str) -> None:
    """Raise InputError if any of `keys` is not in `allowed_keys`; an ignored key would be lost on save."""
    for key in keys:
        if key not in allowed_keys:
            raise InputError(f"it has an unknown {key_type}, {quote_input(key)}")
