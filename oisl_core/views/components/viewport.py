"""The zoom of a chart, and the rotation of a globe."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from oisl_core.errors import InputError, quote_input
from oisl_core.scenario.json_validation import get_typed_field, reject_unknown_keys, require_type

Pair = tuple[float, float]
Zoom = tuple[Pair, Pair]
# Bounds on an axis limit, and on the axis width relative to it, within which ticks and pixels are representable.
_MAX_MAGNITUDE = 1e150
_MIN_RELATIVE_WIDTH = 1e-13


@dataclass(frozen=True)
class Viewport:
    """The zoom and rotation of one chart.

    `zoom` is the plotted range of x and of y, and is valid while the chart's `axes_key` equals `axes`.
    `turn` is a globe's rotation east and north, in radians.
    """

    axes: str = ""
    zoom: Zoom | None = None
    turn: Pair = (0.0, 0.0)


def is_valid_axis_range(low: float, high: float) -> bool:
    """Return whether an axis can display the range from `low` to `high`."""
    magnitude = max(abs(low), abs(high), 1 / _MAX_MAGNITUDE)
    return magnitude < _MAX_MAGNITUDE and high - low > _MIN_RELATIVE_WIDTH * magnitude


def serialize_viewports(viewports: Mapping[str, Viewport]) -> dict[str, Any]:
    """Return `viewports` as JSON data."""
    return {key: asdict(viewport) for key, viewport in viewports.items()}


def parse_viewports(content: Any) -> dict[str, Viewport]:
    """Parse the output of `serialize_viewports`. Raise InputError for any other content."""
    return {
        key: _parse_viewport(require_type(entry, dict, key))
        for key, entry in require_type(content, dict, "framings").items()
    }


def _parse_viewport(content: dict[str, Any]) -> Viewport:
    reject_unknown_keys(content, ("axes", "zoom", "turn"), "part of a framing")
    zoom = None
    if content.get("zoom") is not None:
        x, y = [_parse_pair(entry, "zoom") for entry in _require_two_entries(content["zoom"], "zoom")]
        if not (is_valid_axis_range(*x) and is_valid_axis_range(*y)):
            raise InputError("its 'zoom' is not a range that can be shown")
        zoom = x, y
    return Viewport(get_typed_field(content, "axes", str, ""), zoom, _parse_pair(content.get("turn", [0, 0]), "turn"))


def _require_two_entries(content: Any, name: str) -> list[Any]:
    if len(require_type(content, list, name)) != 2:
        raise InputError(f"{quote_input(name)} must hold two entries")
    return content


def _parse_pair(content: Any, name: str) -> Pair:
    first, second = [require_type(entry, float, name) for entry in _require_two_entries(content, name)]
    if not math.isfinite(first + second):
        raise InputError(f"{quote_input(name)} holds a value that is not finite")
    return first, second
