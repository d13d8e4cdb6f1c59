"""Conversion between SI values and axis positions, and tick generation."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings
from oisl_core.scenario.units import format_number
from oisl_core.views.components.page import Axis

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# The padding around the data, as a fraction of its span.
_MARGIN = 0.04
# The fraction of that padding that an explicit axis limit gets, if `padded` is true.
_LIMIT_PADDING = 0.4
# A value within this relative distance of an end of the range counts as inside it.
_RELATIVE_TOLERANCE = 1e-9
# The powers of ten that a float can hold.
_MIN_DECADE, _MAX_DECADE = -320.0, 307.0


class AxisRange(NamedTuple):
    """The positions at the two ends of an axis."""

    low: float
    high: float


class Tick(NamedTuple):
    """A position along an axis, and the text beside it."""

    position: float
    label: str


@dataclass(frozen=True)
class Ticks:
    """The labelled ticks of an axis, and the positions of the unlabelled ones between them."""

    major: list[Tick] = field(default_factory=list)
    minor: list[float] = field(default_factory=list)


@suppress_float_warnings
def convert_to_position(axis: Axis, values: ArrayLike) -> Array:
    """Convert SI `values` to axis positions: in the axis unit, or its logarithm on a log axis, with zero at −∞.

    On a categorical axis the values are row indices, which increase downwards.
    """
    if axis.names:
        return -np.asarray(values, dtype=float)
    display_value = axis.unit.from_si(np.asarray(values, dtype=float))
    if axis.log:
        return np.log10(display_value)
    return display_value


def convert_to_value(axis: Axis, axis_position: float) -> float:
    """Return the SI value at `axis_position`: the inverse of `convert_to_position`."""
    if axis.names:
        return -axis_position
    display_value = 10.0**axis_position if axis.log else axis_position
    return float(axis.unit.to_si(display_value))


def format_axis_value(axis: Axis, value: float) -> str:
    """Format the SI `value` for the readout."""
    return axis.unit.format_value(value, 5)


def compute_data_range(axis: Axis, data: Iterable[Array], padded: bool, margin: float = _MARGIN) -> AxisRange:
    """Return the range that shows SI `data`: the axis limits where they are set, and otherwise the data extent.

    An end set by the data is padded by `margin`, a fraction of the span. If `padded`, a limit gets part of that too.
    """
    if axis.names:
        return AxisRange(0.4 - len(axis.names), 0.6 + 0.05 * len(axis.names))
    low_limit, high_limit = axis.limits
    low, high = _compute_extent(axis, data)
    low = _get_limit_position(axis, low_limit, default=low)
    high = _get_limit_position(axis, high_limit, default=high)
    is_one_value = high - low <= 1e-11 * max(abs(low), abs(high), 1e-280)
    if is_one_value:
        return _build_range_around(axis, low)
    padding = margin * (high - low)
    limit_padding = padding * _LIMIT_PADDING if padded else 0.0
    low_padding = padding if low_limit is None else limit_padding
    high_padding = padding if high_limit is None else limit_padding
    return AxisRange(low - low_padding, high + high_padding)


def _compute_extent(axis: Axis, data: Iterable[Array]) -> AxisRange:
    positions = np.concatenate([np.empty(0), *(convert_to_position(axis, values).ravel() for values in data)])
    positions = positions[np.isfinite(positions)]
    if not positions.size:
        return AxisRange(0.0, 1.0)
    return AxisRange(float(positions.min()), float(positions.max()))


def _get_limit_position(axis: Axis, limit: float | None, default: float) -> float:
    if limit is None:
        return default
    axis_position = float(convert_to_position(axis, limit))
    return axis_position if math.isfinite(axis_position) else default


def _build_range_around(axis: Axis, axis_position: float) -> AxisRange:
    if axis.log:
        return AxisRange(axis_position - 0.5, axis_position + 0.5)
    if axis_position == 0:
        return AxisRange(0.0, 1.0)
    half_span = abs(axis_position) * 0.1
    return AxisRange(axis_position - half_span, axis_position + half_span)


def expand_range(axis: Axis, axis_range: AxisRange, points: Iterable[Array]) -> AxisRange:
    """Return `axis_range`, widened with a margin to include any of the SI `points` outside it."""
    low, high = axis_range
    for axis_position in (float(value) for values in points for value in convert_to_position(axis, values)):
        tolerance = _RELATIVE_TOLERANCE * (high - low)
        if not math.isfinite(axis_position) or low - tolerance <= axis_position <= high + tolerance:
            continue
        padding = 2 * _MARGIN * (max(high, axis_position) - min(low, axis_position))
        if axis_position < low:
            low = axis_position - padding
        else:
            high = axis_position + padding
    return AxisRange(low, high)


def compute_ticks(axis: Axis, low: float, high: float, max_labels: float) -> Ticks:
    """Return the ticks between the positions `low` and `high`. Up to about `max_labels` of them have labels."""
    if axis.names:
        return Ticks([Tick(-float(row), name) for row, name in enumerate(axis.names) if low <= -row <= high])
    max_labels = max(max_labels, 2.5)
    if not axis.log:
        return Ticks(_compute_linear_ticks(low, high, max_labels, integers_only=axis.integer_ticks))
    low = max(low, _MIN_DECADE)
    high = min(high, _MAX_DECADE)
    if high <= low:
        return Ticks()
    if high - low < 0.9:
        # Less than a decade may hold no power of ten, so it gets round values as a linear axis does.
        round_values = _compute_linear_ticks(10**low, 10**high, max_labels, integers_only=False)
        return Ticks([Tick(math.log10(value), label) for value, label in round_values if value > 0])
    return _compute_decade_ticks(low, high, max_labels)


def _compute_decade_ticks(low: float, high: float, max_labels: float) -> Ticks:
    """Return the ticks of a log axis that spans about a decade or more."""
    span = high - low
    decades_per_label = next((step for step in (1, 2, 3, 5, 10, 20, 50) if span / step <= max_labels), 100)
    digits = range(1, 10) if decades_per_label == 1 else (1,)
    labelled_digits = (1, 2, 5) if span * 3 <= max_labels or span < 1.5 else (1,)
    needs_powers = low <= -3.5 or high >= 5.5
    decade_ticks = Ticks()
    for decade in range(math.floor(low), math.ceil(high) + 1):
        for digit in digits:
            tick_position = decade + math.log10(digit)
            if not low - _RELATIVE_TOLERANCE <= tick_position <= high + _RELATIVE_TOLERANCE:
                continue
            if digit in labelled_digits and decade % decades_per_label == 0:
                label = _format_power(str(digit), decade) if needs_powers else f"{digit * 10.0**decade:g}"
                decade_ticks.major.append(Tick(tick_position, label))
            elif decades_per_label <= 5:
                decade_ticks.minor.append(tick_position)
    return decade_ticks


def _compute_linear_ticks(low: float, high: float, max_labels: float, *, integers_only: bool) -> list[Tick]:
    """Return ticks at multiples of 1, 2 or 5 times a power of ten; if `integers_only`, only at integers."""
    min_step = 1.0 if integers_only else 1e-300
    rough_step = max((high - low) / max_labels, min_step)
    decade = math.floor(math.log10(rough_step))
    step = next(factor * 10.0**decade for factor in (1, 2, 5, 10) if factor * 10.0**decade >= rough_step)
    multiples = range(math.ceil(low / step - _RELATIVE_TOLERANCE), math.floor(high / step + _RELATIVE_TOLERANCE) + 1)
    if len(multiples) < 2 and step > min_step and max_labels < 20:
        # One label gives no scale.
        return _compute_linear_ticks(low, high, max_labels * 1.25, integers_only=integers_only)
    max_magnitude = max(abs(low), abs(high))
    return [Tick(multiple * step, _format_tick_label(multiple * step, max_magnitude)) for multiple in multiples]


def _format_tick_label(value: float, max_magnitude: float) -> str:
    """Format a tick's `value`. The axis's `max_magnitude` determines whether all ticks use powers of ten."""
    if value == 0:
        return "0"
    if not 5e-3 <= max_magnitude < 1e6:
        mantissa, _, exponent = f"{value:.12e}".partition("e")
        text = _format_power(f"{float(mantissa):.13g}", int(exponent), keep_one=True)
    elif abs(value) < 1e-4:
        text = format_number(value, 13)
    else:
        text = f"{value:.13g}"
    return text.replace("-", "−")


def _format_power(mantissa: str, exponent: int, keep_one: bool = False) -> str:
    """Format a number such as 2×10⁻³. A `mantissa` of 1 is omitted, unless `keep_one`."""
    if exponent == 0:
        return mantissa
    power = f"10{str(exponent).translate(_SUPERSCRIPTS)}"
    if mantissa == "1" and not keep_one:
        return power
    return f"{mantissa}×{power}"
