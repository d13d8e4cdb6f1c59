"""Chart axes for parameters and results."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.sweep import Span
from oisl_core.studies.results import Field
from oisl_core.views.components.page import Axis, Column

MAX_DECADES = 15
_MAX_RANGE_DB = 100.0
# Results that differ by more than this factor are shown on a log scale.
_LOG_RATIO = 300
# If min/max exceeds this ratio, the axis starts at zero, so that a nearly constant result looks flat.
_FLATNESS_RATIO = 0.99


def build_parameter_axis(scenario: Scenario, span: Span) -> Axis:
    """Return an axis over `span`, in the display unit."""
    parameter = get_number_parameter(span.key)
    unit = scenario.get_unit(span.key)
    if unit.is_logarithmic and span.start <= 0:
        unit = parameter.quantity.si
    # A unit in dB is a log scale already.
    log = span.log and not unit.is_logarithmic
    return Axis(f"{parameter.label} {parameter.symbol}".rstrip(), unit, log=log, limits=(span.start, span.stop))


def needs_log_scale(field: Field, values: Array) -> bool:
    """Return whether `values` span enough decades for a log axis. Always False for a result in dB."""
    positive = values[(values > 0) & np.isfinite(values)]
    return not field.is_in_db and positive.size > 0 and bool(positive.max() > _LOG_RATIO * positive.min())


def compute_log_floor(values: Array) -> float | None:
    """Return the lower limit that restricts a log axis to MAX_DECADES, or None if no limit is needed."""
    floor = float(values.max()) * 10.0**-MAX_DECADES
    if values.min() < floor:
        return floor
    return None


def build_result_axis(field: Field, values: Array, log: bool) -> Axis:
    """Return an axis for a result's values, in SI.

    The limits exclude outliers that would flatten the other values, and do not magnify a nearly constant result.
    """
    finite = values[np.isfinite(values)]
    if not finite.size:
        finite = np.zeros(1)
    low, high = float(finite.min()), float(finite.max())
    is_log = log and high > 0 and not field.is_in_db
    limits: tuple[float | None, float | None] = (None, None)
    if field.is_in_db:
        if high - low > _MAX_RANGE_DB:
            limits = (None, low + _MAX_RANGE_DB) if field.lower_is_better else (high - _MAX_RANGE_DB, None)
    elif is_log:
        limits = (compute_log_floor(finite), None)
    elif low > _FLATNESS_RATIO * high:
        limits = (0.0, None)
    return Axis(field.title, field.quantity.select_unit(high), log=is_log, limits=limits)


def build_result_column(field: Field, values: Sequence[Any] | Array, typical: float) -> Column:
    """Return a table column for one result, in the unit that best fits the `typical` value."""
    return Column(field.label, values, field.quantity.select_unit(typical), decimals=2 if field.is_in_db else None)
