"""The PDF and CDF tabs: how the gain is distributed."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings
from oisl_core.scenario.parameter_types import Switch
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.units import format_number
from oisl_core.studies.estimates import estimate_proportion
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.rules.tracking import LOCK_LOST
from oisl_core.studies.link.simulation.monte_carlo import count_gains_below
from oisl_core.studies.pointing.jitter import get_min_resolvable_outage
from oisl_core.studies.progress import Progress
from oisl_core.studies.search import build_grid
from oisl_core.views.components.curves.monte_carlo import (
    MONTE_CARLO_PENDING,
    build_monte_carlo_series,
    format_simulation_note,
)
from oisl_core.views.components.page import Axis, Chart, Marker, Metric, Page, ReferenceLine, Series, build_point_series
from oisl_core.views.components.result_text import (
    LOCK_LOST_TEXT,
    format_outage,
    get_far_tail_notes,
    with_failure_headline,
)
from oisl_core.views.components.view import MONTE_CARLO, Settings, View, build_log_y_option
from oisl_core.views.summary import build_link_metric

_POINT_COUNT = 401
_BIN_COUNT = 50
_SIMULATED_POINTS = 14
# The probability that the gain axis may exclude at each end.
_TAIL_PROBABILITY = 1e-5
# The log CDF reaches down to this probability, unless the outage is lower still.
_MIN_LOG_PROBABILITY = 1e-15
# On linear scales, an outage below this value is indistinguishable from zero, and is not marked.
_MIN_LINEAR_OUTAGE = 0.03
# A gain below this value is treated as zero.
_NEGLIGIBLE_GAIN = 1e-200
# With a relative spread below this, the histogram's bins would be lost in rounding.
_MIN_RELATIVE_SPREAD = 1e-9
_GAIN_LABEL = "Gain h"
_LOCK_LOST_SUMMARY = f"{LOCK_LOST_TEXT} This is the gain with the sensor's noise held at the lock threshold."


class _GainQuantiles(NamedTuple):
    """The gain at the probabilities `_TAIL_PROBABILITY`, 0.5 and 1 − `_TAIL_PROBABILITY`."""

    low: float
    median: float
    high: float


@suppress_float_warnings
def _compute_gain_quantiles(link: Link) -> _GainQuantiles:
    """Return the gain's quantiles. One search for all three costs about as much as a search for one."""
    probabilities = np.array([_TAIL_PROBABILITY, 0.5, 1 - _TAIL_PROBABILITY])
    return _GainQuantiles(*np.exp(link.terminals.channel.compute_log_quantile(probabilities)).tolist())


def _is_steady(link: Link) -> bool:
    """Return whether the gain's spread is too small to plot a distribution."""
    low, _, high = _compute_gain_quantiles(link)
    return high - low <= _MIN_RELATIVE_SPREAD * high + _NEGLIGIBLE_GAIN


def _compute_gain_range(link: Link, log: bool) -> tuple[float, float]:
    """Return gain axis limits that cover nearly all the probability, and the threshold if it is near."""
    threshold = link.threshold_gain
    low, _, high = _compute_gain_quantiles(link)
    peak = max(link.peak_gain, high)
    if _is_steady(link):
        low, high = peak / 2, peak
    elif peak - high < high - low:
        # The axis ends at the peak, unless a bias holds the gain far below the peak.
        high = peak
    if not log:
        if low < high / 2:
            low = 0.0
        return low, high
    # The threshold is near if including it would at most triple the number of decades.
    if threshold < high and threshold / high > (low / high) ** 3:
        low = min(low, threshold / 2)
    return max(low, min(threshold, high) * 1e-3), high


def _build_reference_lines(link: Link) -> list[ReferenceLine]:
    return [
        ReferenceLine(f"h_th = {format_number(link.threshold_gain, 3)}", link.threshold_gain),
        ReferenceLine(f"A_0 = {format_number(link.peak_gain, 3)}", link.peak_gain),
    ]


def _format_steady_notice(link: Link) -> str:
    if _compute_gain_quantiles(link).median < _NEGLIGIBLE_GAIN:
        return "The beam misses the receiver altogether: there is no gain to plot."
    gain = format_number(_compute_gain_quantiles(link).median)
    return f"With negligible jitter the gain is always {gain}: there is no distribution to plot."


def _build_base_page(link: Link, summary: str, *extra_details: Metric) -> Page:
    """Return a page without charts, whose details are the peak gain, the threshold and then `extra_details`."""
    details = [build_link_metric(link, "peak_gain"), build_link_metric(link, "threshold_gain"), *extra_details]
    page = Page(_LOCK_LOST_SUMMARY if LOCK_LOST.applies(link) else summary, [], details=details)
    return with_failure_headline(page, link)


def _generate_pdf_pages(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    link = Link(scenario)
    log = settings["log_x"]
    low, high = _compute_gain_range(link, log)
    median = format_number(_compute_gain_quantiles(link).median)
    summary = (
        f"The gain is at most A_0 = {format_number(link.peak_gain)}, and half the time below {median}. "
        f"The area left of h_th is the outage, {format_outage(link)}."
    )
    page = _build_base_page(
        link, summary, Metric("median_gain", "Median gain", median, "The gain is below it half the time.")
    )
    x_axis = Axis(_GAIN_LABEL, log=log, limits=(low, high))
    chart = Chart(
        "density", "Density of the gain", x_axis, Axis("Probability density"), [], _build_reference_lines(link)
    )
    if _is_steady(link):
        yield replace(page, charts=[replace(chart, notice=_format_steady_notice(link))])
        return
    gains = build_grid(low, high, _POINT_COUNT, log)
    gains = gains[gains > 0]
    curve = Series("Analysis", gains, np.asarray(link.pdf(gains)), Marker.BOLD)
    y_axis = replace(chart.y, log=True) if settings["log_y"] else replace(chart.y, limits=(0.0, None))
    chart = replace(chart, y=y_axis, series=[curve])
    notes = []
    if scenario["pointing.law"] == "record":
        notes.append("A record's density is estimated from its samples.")
    if link.cdf(low + (high - low) / _BIN_COUNT) > 0.5 and not (log and settings["log_y"]):
        notes.append("Most of the probability lies near zero gain: log axes show it better.")
    page = replace(page, charts=[chart], notes=notes)
    if not settings["monte_carlo"]:
        yield page
        return
    yield replace(page, pending=MONTE_CARLO_PENDING)
    bars = _simulate_histogram(scenario, build_grid(low, high, _BIN_COUNT + 1, log), log, progress)
    yield replace(page, charts=[replace(chart, series=[bars, curve])], notes=[*notes, format_simulation_note(scenario)])


def _simulate_histogram(scenario: Scenario, edges: Array, log: bool, progress: Progress) -> Series:
    """Return the simulated density of the gain, in the bins between `edges`."""
    sample_count = scenario["monte_carlo.samples"]
    widths = np.diff(edges)
    # A gain that underflows to 0 belongs in the first bin.
    counts = np.diff(count_gains_below(scenario, np.where(edges > 0, edges, -1.0), progress))
    estimate = estimate_proportion(counts, sample_count)
    centres = np.sqrt(edges[:-1] * edges[1:]) if log else edges[:-1] + widths / 2
    interval = (estimate.low / widths, estimate.high / widths)
    return Series("Monte Carlo", centres, counts / sample_count / widths, Marker.BARS, color=1, interval=interval)


def _generate_cdf_pages(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    link = Link(scenario)
    summary = (
        f"The gain falls below the threshold h_th = {format_number(link.threshold_gain)} with probability "
        f"{format_outage(link)}: that is the outage."
    )
    page = _build_base_page(link, " ".join([summary, *get_far_tail_notes(link)]))
    charts = [_build_cdf_chart(link, log=False), _build_cdf_chart(link, log=True)]
    if not settings["monte_carlo"] or _is_steady(link):
        yield replace(page, charts=charts)
        return
    yield replace(page, charts=charts, pending=MONTE_CARLO_PENDING)
    # A row of gains for each chart, so that one run of samples serves both.
    gains = np.array([_choose_simulation_gains(link, chart.x.log) for chart in charts])
    probabilities = estimate_proportion(count_gains_below(scenario, gains, progress), scenario["monte_carlo.samples"])
    charts_with_points = []
    for row, chart in enumerate(charts):
        points = build_monte_carlo_series(
            gains[row], probabilities.select(row), color=1, floor=get_min_resolvable_outage(scenario)
        )
        charts_with_points.append(replace(chart, series=[*chart.series, *points]))
    yield replace(page, charts=charts_with_points, notes=[format_simulation_note(scenario)])


def _choose_simulation_gains(link: Link, log: bool) -> Array:
    """Return the gains at which the CDF is simulated: the midpoints of equal intervals of the axis."""
    low, high = _compute_gain_range(link, log)
    return build_grid(low, high, 2 * _SIMULATED_POINTS + 1, log)[1::2]


def _build_cdf_chart(link: Link, log: bool) -> Chart:
    low, high = _compute_gain_range(link, log)
    if log and not _is_steady(link):
        low = min(low, link.threshold_gain / 1.5)
        high = max(high, link.threshold_gain)
    gains = build_grid(low, high, _POINT_COUNT, log)
    probabilities = np.asarray(link.cdf(gains))
    scale = "log" if log else "linear"
    min_probability = 0.0
    if log:
        below_outage = link.outage / 1000 or _MIN_LOG_PROBABILITY
        min_probability = max(
            probabilities[0], get_min_resolvable_outage(link.scenario) / 3, min(_MIN_LOG_PROBABILITY, below_outage)
        )
    series = [Series("Analysis", gains, probabilities, Marker.BOLD)]
    if link.is_locked and low <= link.threshold_gain <= high and (log or link.outage > _MIN_LINEAR_OUTAGE):
        series.append(build_point_series("Outage", link.threshold_gain, link.outage, Marker.OPERATING))
    return Chart(
        scale,
        f"Distribution of the gain, on {scale} scales",
        Axis(_GAIN_LABEL, log=log, limits=(low, high)),
        Axis("Cumulative probability", log=log, limits=(min_probability, 1.0)),
        series,
        _build_reference_lines(link),
        notice=_format_steady_notice(link) if _is_steady(link) else "",
    )


_LOG_X = Switch(key="log_x", label="Log x", help="Use a logarithmic gain axis.")

PDF = View("pdf", "PDF", _generate_pdf_pages, (_LOG_X, build_log_y_option(False), MONTE_CARLO))
CDF = View("cdf", "CDF", _generate_cdf_pages, (MONTE_CARLO,))
