"""The Tolerances tab's charts: the sampled margins, and each row's variance contribution."""

from typing import NamedTuple

import numpy as np

from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario import units as u
from oisl_core.studies.link.analysis import Link
from oisl_core.text_formatting import elide_middle
from oisl_core.views.components.page import NEUTRAL, Axis, Chart, Marker, ReferenceLine, Series, build_bar_series
from oisl_core.views.review.control_table import ControlRow
from oisl_core.views.review.tolerance_text import (
    MIN_SPREAD_DB,
    compute_variance_fractions,
    format_margin_db,
    format_sampled_probability,
)
from oisl_core.views.summary import get_short_mode_name

_BIN_COUNT = 40
_MAX_BAR_COUNT = 7
_MAX_BAR_NAME_LENGTH = 34
# The fraction of the lowest samples that the histogram may omit, so that a long tail does not compress the rest.
_OMITTED_TAIL_FRACTION = 0.001
# Near an unstable loop the tail is hundreds of dB long, so the histogram is truncated to this width.
_MAX_HISTOGRAM_WIDTH_DB = 60.0
# To include a marker, the axis extends beyond the histogram by at most this multiple of its width.
_MAX_EXTENSION_FACTOR = 2.5
# The height of the markers, relative to the tallest bar.
_MARK_HEIGHT = 1.1


class _MarginMarker(NamedTuple):
    name: str
    margin_db: float | None
    mark: Marker
    color: int


def _build_markers(link: Link) -> list[_MarginMarker]:
    return [
        _MarginMarker("Adverse", link.adverse_margin_db, Marker.LINE, 1),
        _MarginMarker("3σ margin", link.three_sigma_margin_db, Marker.BOLD, 3),
        _MarginMarker("RSS", link.rss_margin_db, Marker.DASHED, 4),
        _MarginMarker("Nominal", link.margin_db, Marker.DOTTED, NEUTRAL),
        _MarginMarker("Favourable", link.favourable_margin_db, Marker.LINE, 2),
    ]


def build_empty_margins_chart(notice: str) -> Chart:
    """Return the chart of the sampled margins with `notice` in place of data."""
    return Chart(
        "margins", "Margin distribution", Axis("Margin", u.DECIBELS.si), Axis("Probability density"), [], notice=notice
    )


def build_margins_chart(link: Link, samples_db: Array) -> Chart:
    """Return a histogram of `samples_db`. The markers may coincide, so the legend has their names and values."""
    finite_db = samples_db[np.isfinite(samples_db)]
    if not finite_db.size:
        return build_empty_margins_chart("No trial has a margin.")
    low, high = float(np.quantile(finite_db, _OMITTED_TAIL_FRACTION)), float(finite_db.max())
    required_db = link.scenario["link.required_margin"]
    series_name = "Monte Carlo trials"
    if low < required_db:
        fraction = np.count_nonzero(finite_db < required_db) / samples_db.size
        series_name = f"Trials, {format_sampled_probability(fraction)} below required"
    if low < high - _MAX_HISTOGRAM_WIDTH_DB:
        low = high - _MAX_HISTOGRAM_WIDTH_DB
        series_name += f" ({format_sampled_probability(float(np.mean(samples_db < low)))} lie lower)"
    if high - low < MIN_SPREAD_DB:
        return build_empty_margins_chart(f"Every trial that has a margin has {format_margin_db(high)}.")
    counts, edges = np.histogram(finite_db, _BIN_COUNT, (low, high))
    density = counts / samples_db.size / np.diff(edges)
    series = [Series(series_name, (edges[:-1] + edges[1:]) / 2, density, Marker.BARS, 0)]
    extension_db = _MAX_EXTENSION_FACTOR * (high - low)
    visible_db = [low, high]
    if low - extension_db <= required_db <= high + extension_db:
        visible_db.append(required_db)
    heights = np.array([0, _MARK_HEIGHT * density.max()])
    for name, margin_db, mark, color in _build_markers(link):
        assert margin_db is not None
        if low - extension_db <= margin_db <= high + extension_db:
            visible_db.append(margin_db)
        else:
            name += " (off the chart)"
        if np.isfinite(margin_db):
            series.append(Series(f"{name}, {format_margin_db(margin_db)}", np.full(2, margin_db), heights, mark, color))
    padding_db = np.ptp(visible_db) / 20
    min_db, max_db = min(visible_db) - padding_db, max(visible_db) + padding_db
    mode = get_short_mode_name(link)
    return Chart(
        "margins",
        "Margin distribution",
        Axis(f"Margin in the mode “{mode}”" if mode else "Margin", u.DECIBELS.si, limits=(min_db, max_db)),
        Axis("Probability density", limits=(0, None)),
        series,
        [ReferenceLine(f"Required, {link.scenario.format_value('link.required_margin')}", required_db)],
    )


def build_variance_chart(rows: list[ControlRow]) -> Chart:
    """Return a bar chart of each row's fraction of the variance, largest first. The smallest rows share one bar."""
    bars = [(row.label, fraction) for row, fraction in compute_variance_fractions(rows)]
    if len(bars) > _MAX_BAR_COUNT:
        remainder = bars[_MAX_BAR_COUNT - 1 :]
        bars[_MAX_BAR_COUNT - 1 :] = [(f"The other {len(remainder)}", sum(fraction for _, fraction in remainder))]
    notice = ""
    if not bars:
        notice = "No tolerance moves the margin."
    if any(row.is_unbounded for row in rows):
        notice = "The variance is infinite: a limit leaves no margin."
    return Chart(
        "spread",
        "Variance contribution",
        Axis("Fraction", u.FRACTION.get_unit("%"), limits=(0, None)),
        Axis("", names=tuple(elide_middle(label, _MAX_BAR_NAME_LENGTH) for label, _ in bars)),
        [
            build_bar_series(label, 0, fraction, index, 0, "Fraction of the variance")
            for index, (label, fraction) in enumerate(bars)
        ],
        notice=notice,
    )
