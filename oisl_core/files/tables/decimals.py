"""Detects whether a table's decimal separator is a point or a comma, and parses columns of plain numbers."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.parsing import UNKNOWN_DECIMAL_MARK


def detect_decimal_separator(columns: Sequence[Sequence[str]], separator: str) -> str:
    """Detect the decimal separator from unambiguous numbers in `columns`, for parsing those like 1,500.

    Returns '.' or ',', '?' if the evidence conflicts, or '' if there is none. A ';' `separator` suggests ','.
    """
    text = "\n".join("\n".join(column) for column in columns)
    detected = [mark for mark in ",." if mark in text and _build_decimal_pattern(mark).search(text)]
    if len(detected) == 1:
        return detected[0]
    if detected:
        return UNKNOWN_DECIMAL_MARK
    if separator == ";":
        return UNKNOWN_DECIMAL_MARK if "." in text else ","
    return ""


def _build_decimal_pattern(mark: str) -> re.Pattern[str]:
    """Build a pattern that matches `mark` in a number where it cannot be a thousands separator."""
    mark = re.escape(mark)
    last_mark = rf"{mark}(?=[0-9]+(?![0-9.,]))"
    not_three_digits_after = "(?![0-9]{3}(?![0-9eE]))"
    four_digits_before = "(?<=[0-9]{4}.)"
    no_digit_before = f"(?<![0-9]{mark})"
    only_zero_before = "(?<![0-9]..)(?<=0.)"
    conditions = "|".join([not_three_digits_after, four_digits_before, no_digit_before, only_zero_before])
    return re.compile(f"{last_mark}(?:{conditions})")


def split_common_suffix(cells: Sequence[str]) -> tuple[Sequence[str], str]:
    """Split `cells` into their numbers and a common suffix such as a unit. The suffix is '' if there is none."""
    match = re.fullmatch(r"\s*[-+−]?[0-9.,]++(?:[eE][-+]?[0-9]+)?+(\s*[^\s0-9].*)", cells[0]) if cells else None
    if not match or not all(cell.endswith(match[1]) for cell in cells):
        return cells, ""
    return [cell.removesuffix(match[1]) for cell in cells], match[1].strip()


def parse_plain_numbers(cells: Sequence[str], decimal: str) -> Array | None:
    """Parse `cells` in one step. Return None unless all are finite numbers with no unit or thousands separator."""
    text = "\n".join(cells)
    other_marks = "[_.]" if decimal == "," else "[_,]"
    if decimal == UNKNOWN_DECIMAL_MARK or re.search(other_marks, text):
        return None
    with suppress(ValueError):
        values = np.array(text.replace(",", ".").replace("−", "-").split("\n"), dtype=float)
        if values.size == len(cells) and np.isfinite(values).all():
            return values
    return None
