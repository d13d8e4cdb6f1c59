"""Comparison of stored and computed values. The error is relative, or absolute in dB; counts and flags must match."""

import math
import sys
from collections import namedtuple

Comparison = namedtuple("Comparison", "path stored computed error matches")
ABSENT = "nothing"


def compare_values(stored, computed, tolerances, path="", name=""):
    if isinstance(stored, dict) and isinstance(computed, dict):
        for key in stored | computed:
            yield from compare_values(
                stored.get(key, ABSENT), computed.get(key, ABSENT), tolerances, f"{path}.{key}", key
            )
    elif isinstance(stored, list) and isinstance(computed, list) and len(stored) == len(computed):
        for index, pair in enumerate(zip(stored, computed, strict=True)):
            yield from compare_values(*pair, tolerances, f"{path}[{index}]", name)
    else:
        error = compute_error(stored, computed, name)
        yield Comparison(path, stored, computed, error, error <= tolerances.get(name, tolerances["*"]))


def compute_error(stored, computed, name):
    if stored == computed:
        return 0.0
    if not all(isinstance(value, float) and math.isfinite(value) for value in (stored, computed)):
        return math.inf
    if name.endswith(("_db", "_dbm")):
        return abs(stored - computed)
    # A subnormal float has too few digits for a relative error.
    return abs(stored - computed) / max(abs(stored), sys.float_info.min)
