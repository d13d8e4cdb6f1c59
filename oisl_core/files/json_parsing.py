"""Parses untrusted JSON, with size limits and specific error messages."""

import json
import re
from typing import Any

from oisl_core.errors import InputError, quote_input

MAX_NESTING_DEPTH = 20
NESTING_LIMIT_MESSAGE = f"it is nested deeper than the limit of {MAX_NESTING_DEPTH}"
# A string, even one that is never closed, or a bracket or a comma.
_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[][{},]')
_DEPTH_CHANGES = {"[": 1, "{": 1, "]": -1, "}": -1}


def parse_json(text: str, max_tokens: int) -> Any:
    """Parse `text`, or raise InputError. `max_tokens` limits the count of strings, commas and brackets."""
    validate_json_size(text, max_tokens)
    try:
        return json.loads(text, object_pairs_hook=_build_unique_dict)
    except json.JSONDecodeError as error:
        if not text.lstrip().startswith(("{", "[")):
            raise InputError("it is not JSON") from None
        if error.msg.startswith("Unterminated") or text.count("{") > text.count("}"):
            raise InputError(f"it is truncated, at line {error.lineno}") from None
        raise InputError(f"its JSON is invalid at line {error.lineno}, column {error.colno}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("it holds a number with thousands of digits") from None


def validate_json_size(text: str, max_tokens: int) -> None:
    """Raise InputError if `text` exceeds MAX_NESTING_DEPTH or `max_tokens`. `json.loads` limits neither."""
    depth = 0
    for count, token in enumerate(_TOKEN.finditer(text)):
        depth += _DEPTH_CHANGES.get(text[token.start()], 0)
        if depth > MAX_NESTING_DEPTH:
            raise InputError(NESTING_LIMIT_MESSAGE, "limit_exceeded")
        if count > max_tokens:
            raise InputError(f"it has more than the limit of {max_tokens} parts", "limit_exceeded")


def _build_unique_dict(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise InputError(f"it gives {quote_input(key)} twice")
        content[key] = value
    return content
