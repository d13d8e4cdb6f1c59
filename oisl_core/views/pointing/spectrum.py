"""The Spectrum tab: the base motion, the residual jitter, and the optimal loop bandwidth."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from oisl_core.physics.jitter.record import JitterRecord
from oisl_core.physics.jitter.spectra import BinnedSpectrum, LogLogSpectrum, LorentzianSpectrum, VibrationSpectrum
from oisl_core.physics.jitter.tracking import ResidualJitter
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario import units as u
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.pointing.fades import build_frequency_edges
from oisl_core.studies.pointing.jitter import build_spectrum_changes
from oisl_core.studies.progress import Progress
from oisl_core.studies.terminal.pointing import get_sample_rate_hz
from oisl_core.views.components.page import (
    Action,
    Axis,
    Band,
    Chart,
    Marker,
    Metric,
    Page,
    ReferenceLine,
    Series,
    Status,
)
from oisl_core.views.components.sections import POINTING_SECTION
from oisl_core.views.components.view import UNSTABLE_LOOP_HEADLINE, Settings, View
from oisl_core.views.pointing.bandwidth import build_bandwidth_advice
from oisl_core.views.pointing.metrics import build_pointing_metrics
from oisl_core.views.summary import build_result_metric, format_interpolation_note, format_phase_margin

_HZ = u.FREQUENCY.si
_DENSITY = u.ANGLE_SPECTRUM.get_unit("µrad²/Hz")
_MAX_DECADES = 10
_MAX_POINTS = 3000
# A plot of many bins keeps up to three in each of this many cells.
_DECIMATION_CELL_COUNT = 600
# A step is drawn with a point on each side of the bin edge, at this relative frequency offset.
_EDGE_OFFSET = 1e-9
# Micius, in µrad RMS in each band, as ogs-linkbudget-live gives it from Applied Optics 60, 1881.
_MICIUS_EDGES_HZ = (0.0, 1.0, 10.0, 50.0, 100.0)
_MICIUS_BEFORE = (8.6, 2.8, 1.9, 0.6)
_MICIUS_AFTER = (0.16, 0.26, 0.25, 0.28)
USE_SPECTRUM = Action("Use a vibration spectrum", {"pointing.law": "spectrum"})


def _build_micius_rows(rms_urad: tuple[float, ...]) -> list[dict[str, float]]:
    """Return the rows of a spectrum that is flat in each of Micius's bands. Each band's RMS is taken as per axis."""
    rows = [
        {"frequency": frequency, "psd": (rms * 1e-6) ** 2 / (high - low)}
        for (low, high), rms in zip(pairwise(_MICIUS_EDGES_HZ), rms_urad, strict=True)
        for frequency in (low * (1 + 1e-6), high)
    ]
    # With a row close inside each end, the table is the same spectrum as lines and as bins.
    return [rows[0], rows[0] | {"frequency": 0.001}, *rows[1:-1], rows[-1] | {"frequency": 99.99}, rows[-1]]


def _build_spectrum_menu(scenario: Scenario) -> Action:
    # A spectrum measured before tracking needs a loop. One measured after tracking already includes the loop's effect.
    loop = "second" if scenario["tracking.loop"] == "off" else scenario["tracking.loop"]
    before = {"pointing.law": "spectrum", "tracking.loop": loop}
    after = {"pointing.law": "spectrum", "tracking.loop": "off"}
    olympus = {key: Scenario()[key] for key in ("platform.spectrum", "platform.level", "platform.corner")}
    menu = [
        Action("OLYMPUS", {**before, **olympus}),
        Action("Micius, before tracking", {**before, "platform.spectrum": _build_micius_rows(_MICIUS_BEFORE)}),
        Action("Micius, after tracking", {**after, "platform.spectrum": _build_micius_rows(_MICIUS_AFTER)}),
        Action("Custom table…", command="load", subject="platform.spectrum"),
    ]
    record = scenario["pointing.record"]
    rate_hz = get_sample_rate_hz(scenario)
    if record and rate_hz is not None:
        measured = build_spectrum_changes(record, float(rate_hz))
        # The loop's sensor noise extends past the record's spectrum.
        no_frequency_limit = {"platform.max_frequency": None}
        menu.append(Action("The record's, measured before tracking", {**measured, **before, **no_frequency_limit}))
        menu.append(Action("The record's, measured after tracking", {**measured, **after}))
    return Action("Select a spectrum", menu=menu)


def _generate_pages(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    link = Link(scenario)
    pointing = link.terminals.pointing
    rate_hz = get_sample_rate_hz(scenario)
    if pointing.record and rate_hz is not None:
        page = _build_record_page(link, pointing.record, float(rate_hz))
    elif pointing.has_spectrum:
        page = _build_tracking_page(link)
    else:
        page = _build_tracking_page(Link(scenario.replace(USE_SPECTRUM.changes)), is_hypothetical=True)
        headline = "Preview only: the link does not use a spectrum."
        page = replace(
            page, summary=f"{headline} {page.summary}", actions=[USE_SPECTRUM], headline=headline, status=None
        )
    yield replace(page, actions=[*page.actions, _build_spectrum_menu(scenario)], metrics=build_pointing_metrics(link))


def _build_frequency_axis(low_hz: float, top_hz: float) -> Axis:
    return Axis("Frequency", _HZ, log=True, limits=(low_hz, top_hz))


def _build_density_chart(
    series: list[Series], low_hz: float, top_hz: float, reference_lines: Sequence[ReferenceLine] = ()
) -> Chart:
    values = np.concatenate([curve.y[curve.x >= low_hz] for curve in series])
    floor = None
    if values.any():
        floor = max(values[values > 0].min(initial=np.inf) / 2, values.max() * 10.0**-_MAX_DECADES)
    return Chart(
        "density",
        "Spectrum, per axis",
        _build_frequency_axis(low_hz, top_hz),
        Axis("Density", _DENSITY, log=True, limits=(floor, None)),
        series,
        reference_lines,
        notice="" if values.any() else "The spectrum is zero at these frequencies.",
    )


def _build_cumulative_chart(
    frequency: Array, variance: Array, low_hz: float, unit: u.Unit, total_variance: float = 0.0
) -> tuple[Chart, str, Metric]:
    """Return the cumulative RMS jitter chart, and a clause and a metric on the band that contains 80% of the variance.

    `variance` is cumulative, in rad². `total_variance` is for a spectrum that continues past the last frequency.
    The clause is empty if there is no jitter.
    """
    chart = Chart(
        "cumulative",
        "Jitter below each frequency",
        _build_frequency_axis(low_hz, frequency[-1]),
        Axis("Cumulative RMS", unit, limits=(0.0, None)),
        [Series("Jitter", frequency, np.sqrt(variance), Marker.BOLD)],
    )
    total = max(variance[-1], total_variance)
    metric = Metric("variance_band", "80% of the variance", "–", "From 10% to 90% of the jitter's cumulative variance.")
    if not total:
        return chart, "", metric
    start, stop = np.interp([0.1 * total, 0.9 * total], variance, frequency).tolist()
    first, last = u.FREQUENCY.format_value(start, 2), u.FREQUENCY.format_value(stop, 2)
    band_text = f"at about {first}" if first == last else f"between {first} and {last}"
    metric = replace(metric, value=first if first == last else f"{first} to {last}")
    clause = f", and 80% of its variance lies {band_text}"
    return replace(chart, bands=[Band("80% of the variance", [(start, stop)], color=0)]), clause, metric


def _build_record_page(link: Link, record: JitterRecord, rate_hz: float) -> Page:
    unit = link.scenario.get_unit("pointing.jitter")
    cycles_per_sample, density_per_sample = record.spectrum
    bins = BinnedSpectrum.from_rows(cycles_per_sample * rate_hz, density_per_sample / rate_hz)
    # The first bin starts at 0 Hz, which a log axis cannot show, so the axis starts within it.
    low_hz, top_hz = bins.knots_hz[1] / 2, bins.knots_hz[-1]
    cumulative, band_clause, band_metric = _build_cumulative_chart(
        bins.knots_hz, np.append(0.0, bins.variances.cumsum()), low_hz, unit
    )
    decimated = _decimate_for_plot(bins)
    frequency = _choose_plot_frequencies(decimated, low_hz, top_hz * (1 - _EDGE_OFFSET))
    series = [Series("The record, by Welch's method", frequency, decimated.compute_density(frequency), Marker.LINE)]
    return Page(
        f"The record's jitter is {unit.format_value(record.fit.sigma_x_rad, 3)} on x{band_clause}.",
        [_build_density_chart(series, low_hz, top_hz), cumulative],
        notes=[
            f"Sampled at {u.FREQUENCY.format_value(rate_hz)}; the mean of both axes. Higher frequencies are aliased."
        ],
        details=[band_metric, Metric("sample_rate_hz", "Sample rate", u.FREQUENCY.format_value(rate_hz))],
    )


def _compute_axis_start_hz(edges: Array, variance: Array, top_hz: float) -> float:
    """Return the start of the frequency axis: at 2% of the cumulative variance, 3 to 7 decades below `top_hz`."""
    low_hz = top_hz / 1000
    if variance[-1]:
        low_hz = min(float(np.interp(0.02 * variance[-1], variance, edges)), low_hz)
    return max(low_hz, top_hz / 1e7)


def _decimate_for_plot(vibration: VibrationSpectrum) -> VibrationSpectrum:
    """Return the spectrum to plot. Too many bins are decimated, preserving their peaks and their power."""
    if isinstance(vibration, BinnedSpectrum) and 2 * vibration.variances.size > _MAX_POINTS:
        return vibration.decimate(_DECIMATION_CELL_COUNT)
    return vibration


def _choose_plot_frequencies(vibration: VibrationSpectrum, low_hz: float, top_hz: float) -> Array:
    """Return the frequencies to plot, in Hz, including a table's rows or bin edges so that narrow peaks show."""
    frequencies = np.geomspace(low_hz, top_hz, 400)
    if isinstance(vibration, BinnedSpectrum):
        sides = np.outer(vibration.knots_hz, [1 - _EDGE_OFFSET, 1 + _EDGE_OFFSET]).ravel()
        return np.union1d(frequencies, sides[(sides > low_hz) & (sides < top_hz)])
    if not isinstance(vibration, LogLogSpectrum):
        return frequencies
    rows = vibration.knots_hz
    rows = rows[(rows > low_hz) & (rows < top_hz)]
    if rows.size > _MAX_POINTS:
        # Of a long table, keep the row with the highest density in each narrow cell.
        cells = np.searchsorted(np.geomspace(low_hz, top_hz, _MAX_POINTS), rows)
        order = np.lexsort((vibration.compute_density(rows), cells))
        is_last_of_cell = np.append(np.diff(cells[order]) > 0, True)
        rows = rows[order[is_last_of_cell]]
    return np.union1d(frequencies, rows)


def _build_rejection_chart(frequency: Array, error_gain: Array, top_hz: float, crossover: ReferenceLine) -> Chart:
    return Chart(
        "rejection",
        "The loop's rejection",
        _build_frequency_axis(frequency[0], top_hz),
        Axis("Error rejection, |E|²", u.FRACTION.get_unit("dB"), limits=(max(error_gain.min(), 1e-8), None)),
        [Series("Rejection", frequency, error_gain, Marker.BOLD)],
        [crossover],
    )


def _compute_plot_limit_hz(residual: ResidualJitter) -> float:
    """Return the end of the frequency axis: a user-specified limit, or else a decade into the tail, if any."""
    top_hz = float(residual.band_limit_hz)
    if not residual.tail_weight:
        return top_hz
    if isinstance(residual.vibration, LorentzianSpectrum):
        return 10 * max(top_hz, float(residual.vibration.corner_hz))
    return 10 * top_hz if residual.loop.order else top_hz


def _build_tracking_page(link: Link, is_hypothetical: bool = False) -> Page:
    """Return the page for a link whose jitter is a vibration spectrum, with or without a tracking loop.

    The summary bar does not show the jitter of a link that `is_hypothetical`, so the page's details do.
    """
    pointing = link.terminals.pointing
    residual = pointing.residual
    loop = pointing.loop
    unit = link.scenario.get_unit("pointing.jitter")
    top_hz = _compute_plot_limit_hz(residual)
    edges = build_frequency_edges(replace(residual, band_limit_hz=np.asarray(top_hz)))
    without_loop = replace(residual, loop=replace(residual.loop, order=0))
    untracked = without_loop.compute_cumulative_variance(edges)
    platform_variance = float(without_loop.compute_moments().variance)
    decimated = replace(residual, vibration=_decimate_for_plot(residual.vibration))
    frequency = _choose_plot_frequencies(decimated.vibration, _compute_axis_start_hz(edges, untracked, top_hz), top_hz)
    low_hz = frequency[0]
    platform = Series("Base motion", frequency, decimated.vibration.compute_density(frequency), Marker.LINE, color=2)
    base_motion = unit.format_value(math.sqrt(platform_variance), 3)
    prefix = f"The base motion is {base_motion}"
    details = [Metric("base_motion_rad", "Base motion (per axis)", base_motion, "The RMS of the platform's spectrum.")]
    notes = [f"{format_interpolation_note(link)}."] if pointing.table else []
    if not loop:
        density = _build_density_chart([replace(platform, mark=Marker.BOLD)], low_hz, top_hz)
        cumulative, band_clause, band_metric = _build_cumulative_chart(
            edges, untracked, low_hz, unit, platform_variance
        )
        return Page(
            f"{prefix} per axis, with no loop{band_clause}.",
            [density, cumulative],
            notes=notes,
            headline="There is no tracking loop, so the jitter is the base motion.",
            details=[*details, band_metric],
        )

    crossover = ReferenceLine(
        f"Crossover, {u.FREQUENCY.format_value(float(loop.crossover_hz), 3)}", float(loop.crossover_hz)
    )
    advice = build_bandwidth_advice(link)
    phase_margin = build_result_metric("phase_margin_rad", format_phase_margin(float(loop.phase_margin_rad)))
    if pointing.is_unstable:
        return Page(
            f"{prefix}, and the loop is unstable. {advice.summary}",
            [_build_density_chart([platform], low_hz, top_hz, [crossover]), advice.chart],
            notes=notes,
            actions=advice.actions,
            headline=UNSTABLE_LOOP_HEADLINE,
            status=Status.FAIL,
            details=[*details, replace(phase_margin, status=Status.FAIL), *advice.metrics],
        )

    error_gain, noise_gain = loop.compute_gains(frequency)
    series = [
        platform,
        Series("Residual", frequency, decimated.compute_density(frequency), Marker.BOLD),
        Series("Sensor noise", frequency, noise_gain * loop.noise**2, Marker.DOTTED, color=1),
    ]
    rejection = _build_rejection_chart(frequency, error_gain, top_hz, crossover)
    jitter_rad = link.jitter_rad or 0.0
    cumulative, band_clause, band_metric = _build_cumulative_chart(
        edges, residual.compute_cumulative_variance(edges), low_hz, unit, jitter_rad**2
    )
    if is_hypothetical:
        details.append(build_result_metric("jitter_rad", unit.format_value(jitter_rad, 3), "residual"))
    return Page(
        f"{prefix} per axis. The residual jitter is {unit.format_value(jitter_rad, 3)}{band_clause}. {advice.summary}",
        [_build_density_chart(series, low_hz, top_hz), rejection, cumulative, advice.chart],
        notes=notes,
        actions=advice.actions,
        headline="" if advice.metrics else advice.summary,
        details=[*details, band_metric, phase_margin, *advice.metrics],
    )


SPECTRUM = View(
    "spectrum",
    "Spectrum",
    _generate_pages,
    primary_groups=("pointing", "platform", "tracking"),
    section=POINTING_SECTION,
    supports_unstable_loop=True,
)
