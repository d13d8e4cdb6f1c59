"""The operating point of a chart, which sets the parameter on the x axis when it is dragged."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.views.components.page import Action, Axis, Marker, Series, build_point_series

_NAME = "Operating point"
# A dragged value is rounded to a power of ten that gives the axis at least this many steps.
_MIN_STEP_COUNT = 200


def snap_to_axis(key: str, axis: Axis, value: float) -> float:
    """Return the SI `value` of the parameter `key`, rounded in the unit of `axis`, and clipped to both its limits."""
    parameter = get_number_parameter(key)
    assert axis.limits[0] is not None and axis.limits[1] is not None
    low, high = np.clip([axis.limits[0], axis.limits[1]], *parameter.bounds).tolist()
    if value <= low or value >= high:
        return low if value <= low else high
    if parameter.is_integer:
        return round(value)
    displayed, start, stop = (float(axis.unit.from_si(number)) for number in (value, low, high))
    decimals = -math.floor(math.log10((stop - start) / _MIN_STEP_COUNT))
    if axis.log:
        # Three significant digits, unless the axis is too narrow for them.
        decimals = max(decimals, 2 - math.floor(math.log10(displayed)))
    return min(max(float(axis.unit.to_si(round(displayed, decimals))), low), high)


def build_draggable_point(x: float, y: float, build_action: Callable[[float], Action], owner: str = "") -> Series:
    """Return an operating point at (`x`, `y`). `build_action` gives the action that moves it to another x, in SI.

    `owner` names the terminal, on a chart that has a point for each.
    """
    series = build_point_series(_NAME, x, y, Marker.OPERATING)
    if owner:
        series = replace(series, name=f"{owner}: {_NAME}", style=_NAME)
    return replace(series, drag=lambda new_x, _: build_action(new_x))


def build_operating_point(key: str, axis: Axis, x: float, y: float, owner: str = "") -> Series:
    """Return the operating point of a chart whose x `axis` is the parameter `key`. `axis` must have both limits."""
    label = f"Set {get_number_parameter(key).label.lower()}"
    return build_draggable_point(x, y, lambda new_x: Action(label, {key: snap_to_axis(key, axis, new_x)}), owner)
