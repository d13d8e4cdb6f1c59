"""Arrays as text for JSON: little-endian doubles in Base64, row by row."""

import base64
from typing import Any

import numpy as np

from oisl_core.errors import InputError
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.json_validation import get_typed_field


def encode_array(values: Array) -> str:
    """Encode `values` as lossless Base64 text. The shape is not stored."""
    return base64.b64encode(values.astype("<f8").tobytes()).decode()


def decode_array(content: dict[str, Any], key: str, column_count: int) -> Array:
    """Decode `content[key]` as a read-only 2-D array. Raises InputError if it is missing or corrupt."""
    text = get_typed_field(content, key, str)
    try:
        return np.frombuffer(base64.b64decode(text, validate=True), "<f8").reshape(-1, column_count)
    except ValueError:
        raise InputError(f"its '{key}' data is corrupt") from None
