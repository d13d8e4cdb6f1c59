"""Jitter versus the tracking loop's bandwidth, and the best bandwidth, for the Spectrum tab."""

import math
from dataclasses import dataclass, replace

import numpy as np

from oisl_core.physics.jitter.tracking import MIN_BAND_LIMIT_PER_CROSSOVER
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.units import Unit
from oisl_core.studies.link.analysis import Link, Links
from oisl_core.views.components.curves.lock import build_lock_bands
from oisl_core.views.components.curves.operating_point import build_operating_point
from oisl_core.views.components.page import (
    Action,
    Axis,
    Band,
    Chart,
    Marker,
    Metric,
    ReferenceLine,
    Series,
    build_point_series,
)
from oisl_core.views.pointing.optimum import refine_minimum

_BANDWIDTH_KEY = "tracking.bandwidth"


@dataclass(frozen=True)
class BandwidthAdvice:
    """The chart of jitter versus bandwidth, a summary of the best bandwidth, and an action that applies it.

    `metrics` has the best bandwidth and its jitter, and is empty if there is no optimum.
    """

    chart: Chart
    summary: str
    actions: list[Action]
    metrics: list[Metric]


@dataclass(frozen=True)
class _Limits:
    """The bandwidths, in Hz, that bound the chart and its regions."""

    # Above this, the loop is unstable.
    max_stable_hz: float
    # Above this, the crossover is too near a user-specified cut-off for the jitter to be valid.
    max_valid_hz: float
    axis_start_hz: float
    axis_stop_hz: float


def _compute_limits(link: Link) -> _Limits:
    loop = link.terminals.pointing.residual.loop
    current_hz = link.scenario[_BANDWIDTH_KEY]
    # The delay's phase lag grows in proportion to the bandwidth, until it equals the phase margin.
    lag_rad = float(2 * np.pi * loop.crossover_hz * loop.delay_s)
    max_stable_hz = current_hz * (float(loop.phase_margin_rad) + lag_rad) / lag_rad if lag_rad else math.inf
    limit_hz = link.scenario["platform.max_frequency"] or math.inf
    max_valid_hz = current_hz * limit_hz / (MIN_BAND_LIMIT_PER_CROSSOVER * float(loop.crossover_hz))
    # The chart includes the current bandwidth, and extends beyond the lower of the two limits.
    min_hz, max_hz = get_number_parameter(_BANDWIDTH_KEY).bounds
    beyond_limit_hz = min(1.5 * max_stable_hz, 4 * max_valid_hz)
    axis_stop_hz = min(max(1.3 * current_hz, beyond_limit_hz), max_hz)
    # A quadrant detector's noise can put the optimum far below the current bandwidth.
    lower_factor = 3 if link.tracking_margin_db is None else 100
    axis_start_hz = max(min(current_hz / lower_factor, axis_stop_hz / 100), min_hz)
    return _Limits(
        max_stable_hz=max_stable_hz, max_valid_hz=max_valid_hz, axis_start_hz=axis_start_hz, axis_stop_hz=axis_stop_hz
    )


def build_bandwidth_advice(link: Link) -> BandwidthAdvice:
    """Return the jitter as a function of loop bandwidth, and its optimum, for a link with a tracking loop."""
    scenario = link.scenario
    unit = scenario.get_unit(_BANDWIDTH_KEY)
    angle = scenario.get_unit("pointing.jitter")
    limits = _compute_limits(link)

    def compute_jitter(bandwidths: Array) -> Array:
        links = Links(scenario.replace_unchecked({_BANDWIDTH_KEY: bandwidths}))
        assert links.jitter_rad is not None
        # Without lock the sensor's noise is capped, and a faster loop would appear to lower the jitter.
        return links.terminals.require_lock(links.jitter_rad, np.inf)

    # The curve stops just below the stability limit, where the jitter diverges.
    x = np.geomspace(limits.axis_start_hz, min(limits.axis_stop_hz, 0.995 * limits.max_stable_hz), 60)
    y = compute_jitter(x)
    series = [Series("Jitter", x, y, Marker.BOLD)]
    actions = []
    metrics = []
    min_index = int(np.where(x < limits.max_valid_hz, y, np.inf).argmin())
    is_locked = np.isfinite(y) | (link.tracking_margin_db is None)
    if not is_locked.any():
        summary = "No bandwidth in this range holds lock."
    elif 0 < min_index < x.size - 1 and x[min_index + 1] < limits.max_valid_hz:
        best_hz, min_jitter_rad = refine_minimum(compute_jitter, x, min_index)
        series.append(build_point_series("Best", best_hz, min_jitter_rad, Marker.OPTIMUM, color=0))
        bandwidth, jitter = unit.format_value(best_hz, 3), angle.format_value(min_jitter_rad, 3)
        summary = f"The minimum jitter is {jitter}, at {bandwidth}."
        metrics = [
            Metric("best_bandwidth_hz", "Best bandwidth", bandwidth, "The loop bandwidth that minimizes the jitter."),
            Metric("min_jitter_rad", "Jitter at best bandwidth", jitter, "Per axis."),
        ]
        rounded_hz = float(f"{best_hz:.3g}")
        if not Link(scenario.replace_unchecked({_BANDWIDTH_KEY: rounded_hz})).is_locked:
            rounded_hz = best_hz
        actions.append(Action("Use the best bandwidth", {_BANDWIDTH_KEY: rounded_hz}))
    elif min_index == x.size - 1 and math.isinf(limits.max_valid_hz):
        summary = f"A faster loop helps up to {unit.format_value(x[-1], 3)} at least."
    elif min_index > 0 or x[0] >= limits.max_valid_hz:
        limit_text = unit.format_value(limits.max_valid_hz, 3)
        summary = (
            f"A faster loop helps up to {limit_text} at least. Above that, set the maximum frequency to automatic."
        )
    else:
        summary = "A faster loop only adds jitter."

    x_axis = Axis("Loop bandwidth", unit, log=True, limits=(x[0], limits.axis_stop_hz))
    reference_lines = []
    current_jitter = link.jitter_rad or 0.0
    if math.isfinite(current_jitter) and link.is_locked:
        # The point stays on the curve: beyond its end the loop is unstable, and there would be no point to drag back.
        drag_axis = replace(x_axis, limits=(x[0], x[-1]))
        series.append(build_operating_point(_BANDWIDTH_KEY, drag_axis, scenario[_BANDWIDTH_KEY], current_jitter))
    else:
        reference_lines.append(ReferenceLine("The present loop", scenario[_BANDWIDTH_KEY]))
    chart = Chart(
        "bandwidth",
        "Jitter vs. loop bandwidth",
        x_axis,
        Axis("Jitter", angle, log=bool(y.any())),
        series,
        reference_lines=reference_lines,
        bands=[*_build_bands(limits, unit), *build_lock_bands(x, is_locked)],
        notice="" if is_locked.any() else summary,
    )
    return BandwidthAdvice(chart, summary, actions, metrics)


def _build_bands(limits: _Limits, unit: Unit) -> list[Band]:
    """Return bands over the bandwidths at which the jitter is not valid, or the loop is unstable."""
    bands = []
    stable_stop_hz = min(limits.max_stable_hz, limits.axis_stop_hz)
    if limits.max_valid_hz < stable_stop_hz:
        bands.append(Band("Too near the band limit", [(limits.max_valid_hz, stable_stop_hz)]))
    if limits.max_stable_hz < limits.axis_stop_hz:
        label = f"Unstable, from {unit.format_value(limits.max_stable_hz, 3)}"
        bands.append(Band(label, [(limits.max_stable_hz, limits.axis_stop_hz)], color=1))
    return bands
