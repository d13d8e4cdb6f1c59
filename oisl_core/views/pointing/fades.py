"""The Fades tab: the fade rate and the fade duration."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from oisl_core.orbits.times import DAY_S
from oisl_core.physics.constants import DB_PER_NEPER
from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings
from oisl_core.scenario import units as u
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.rules.tracking import LOCK_LOST
from oisl_core.studies.pointing.fades import OVERSAMPLING, Fades, count_fades
from oisl_core.studies.pointing.jitter import build_spectrum_changes
from oisl_core.studies.progress import Progress
from oisl_core.studies.terminal.pointing import get_sample_rate_hz
from oisl_core.studies.terminal.terminals import Terminals
from oisl_core.studies.trade.goals import Goal
from oisl_core.studies.trade.solve import get_full_span
from oisl_core.text_formatting import format_count
from oisl_core.views.components.axes import compute_log_floor
from oisl_core.views.components.page import (
    Action,
    Axis,
    Chart,
    Marker,
    Page,
    ReferenceLine,
    Series,
    build_point_series,
)
from oisl_core.views.components.result_text import LOCK_LOST_TEXT, get_far_tail_notes, with_failure_headline
from oisl_core.views.components.sections import POINTING_SECTION
from oisl_core.views.components.view import OPEN_TRACKING, Settings, View
from oisl_core.views.pointing.jitter import LOAD_RECORD
from oisl_core.views.pointing.metrics import (
    build_fade_details,
    build_pointing_metrics,
    compute_threshold_depth,
    format_data_volume,
    format_fade_rate,
)
from oisl_core.views.pointing.spectrum import USE_SPECTRUM
from oisl_core.views.summary import PENDING_VALUE, format_cutoff_note

_PREVIEW_SAMPLES = 2**14
_LEVEL_COUNT = 14
_POINT_COUNT = 41
# A counted rate or mean duration is plotted only if it is based on at least this many fades.
_MIN_FADE_COUNT = 20
# The 99th percentile of the duration needs at least this many fades.
_MIN_FADES_FOR_QUANTILE = 300
_MS = u.TIME.get_unit("ms")
_DEPTH_AXIS = Axis("Depth below the peak", u.DECIBELS.si)
_SOLVE = Action(
    "Solve for one fade an hour",
    options={"span": get_full_span("tracking.bandwidth"), "goal": Goal("fade_rate_hz", "=", 1 / 3600)},
    command="show",
    subject="solve",
)


@dataclass(frozen=True, eq=False)
class _Plan:
    """The fade depths to count, and the predictions of Rice's theory. Depths are in nepers below the peak gain."""

    sample_rate_hz: float
    samples: int
    # The depth at which the link drops.
    threshold: float
    # Fades are counted at each of `levels`, and their durations are measured at `duration_level`.
    levels: Array
    duration_level: float
    # The theoretical fade rate and mean duration at each of `depths`.
    depths: Array
    rates_hz: Array
    means_s: Array


def _generate_pages(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    link = Link(scenario)
    if link.fade_rate_hz is None or link.outage == 1 or not link.jitter_rad:
        yield _build_page_without_fades(link)
        return
    is_record = bool(link.terminals.pointing.record)
    plan = _build_plan(link, link.fade_rate_hz, settings["samples"])
    rate_chart = _build_rate_chart(link, plan)
    duration_chart = _build_duration_chart(link, plan)
    if not is_record:
        preview = count_fades(scenario, plan.levels, plan.duration_level, _PREVIEW_SAMPLES)
        yield Page(
            _format_fade_summary(link),
            [_build_trace_chart(link, preview), rate_chart, duration_chart],
            notes=[format_cutoff_note(scenario)],
            pending="Simulating",
            metrics=build_pointing_metrics(link),
            details=build_fade_details(link, interleaver_s=None, missing_text=PENDING_VALUE),
        )

    statistics = count_fades(scenario, plan.levels, plan.duration_level, plan.samples, progress)
    depth_charts = _add_counted_points(
        rate_chart, duration_chart, plan.levels, statistics, "Counted" if is_record else "Simulated"
    )
    distribution = _build_duration_distribution(link, statistics, plan)
    notes = list(distribution.notes)
    if not is_record:
        run = f"{u.TIME.format_value(statistics.duration_s, 3)} at {u.FREQUENCY.format_value(plan.sample_rate_hz)}"
        notes += [f"Simulated: {run}, seed {scenario['monte_carlo.seed']}.", format_cutoff_note(scenario)]
    yield Page(
        f"{_format_fade_summary(link)} {distribution.summary}",
        [_build_trace_chart(link, statistics), *depth_charts, distribution.chart],
        notes=notes,
        actions=[_SOLVE] if scenario.is_applicable("tracking.bandwidth") else [],
        metrics=build_pointing_metrics(link),
        uses_controls=not is_record,
        details=build_fade_details(link, distribution.interleaver_s),
    )


def _build_plan(link: Link, fade_rate_hz: float, simulated_samples: int) -> _Plan:
    scenario = link.scenario
    record = link.terminals.pointing.record
    if record:
        rate_hz = _get_record_rate_hz(scenario)
        samples = len(record)
        # Rice's theory is applied to the record's own spectrum.
        model = Terminals(scenario.replace(build_spectrum_changes(record, rate_hz) | {"tracking.loop": "off"}))
    else:
        rate_hz = OVERSAMPLING * float(link.terminals.pointing.residual.band_limit_hz)
        samples = simulated_samples
        model = link.terminals

    # The levels span the median depth to the deepest that the samples resolve. The theory extends to the threshold.
    threshold = compute_threshold_depth(link)
    median, max_depth = _compute_depth_isf(link, np.array([0.5, min(3 / samples, 0.1)]))
    levels = np.linspace(median, max(max_depth, median + 1e-9), _LEVEL_COUNT)
    depths = np.union1d(np.linspace(min(median, threshold), max(max_depth, 1.1 * threshold), _POINT_COUNT), levels)
    rates_hz, means_s = _compute_rice_statistics(model, link.peak_gain * np.exp(-depths))

    # If fades to the threshold are too rare, durations are measured at the deepest level with enough fades.
    duration_level = threshold
    measurable = depths[(rates_hz * samples / rate_hz >= _MIN_FADES_FOR_QUANTILE) & (depths <= threshold)]
    is_common = fade_rate_hz * samples / rate_hz >= _MIN_FADES_FOR_QUANTILE
    if measurable.size and not is_common:
        duration_level = float(measurable[-1])
    return _Plan(
        sample_rate_hz=rate_hz,
        samples=samples,
        threshold=threshold,
        levels=levels,
        duration_level=duration_level,
        depths=depths,
        rates_hz=rates_hz,
        means_s=means_s,
    )


def _get_record_rate_hz(scenario: Scenario) -> float:
    return float(get_sample_rate_hz(scenario) or np.nan)


def _compute_depth_isf(link: Link, probabilities: Array) -> Array:
    """Return the fade depths, in nepers below the peak gain, that are exceeded with `probabilities`."""
    return np.log(link.peak_gain) - link.terminals.channel.compute_log_quantile(probabilities)


@suppress_float_warnings
def _compute_rice_statistics(terminals: Terminals, gains: Array) -> tuple[Array, Array]:
    """Return the rate in Hz and the mean duration in seconds of the fades below each of `gains`."""
    rates = terminals.compute_fade_rate_hz(gains)
    assert rates is not None
    return rates, terminals.compute_mean_fade_s(gains, terminals.channel.cdf(gains), rates)


def _explain_missing_fades(link: Link) -> tuple[str, list[Action]]:
    """Return the reason why the link's fades cannot be counted, and the actions that would enable counting."""
    pointing = link.terminals.pointing
    if LOCK_LOST.applies(link):
        return LOCK_LOST_TEXT, [OPEN_TRACKING]
    if link.fade_rate_hz is not None:
        if link.outage:
            return "The link is down all the time.", []
        return "With no jitter there are no fades.", []
    if pointing.record and pointing.motion:
        message = "The record holds only the transmitter's jitter, so the fades of both ends cannot be counted in it."
        changes = build_spectrum_changes(pointing.record, _get_record_rate_hz(link.scenario)) | {"tracking.loop": "off"}
        return message, [Action("Use the record's spectrum for both ends", changes)]
    if pointing.record:
        set_rate_action = Action("Give its sample rate", command="reveal", subject="pointing.sample_rate")
        return "The record has no times, so its fades have no rate or duration.", [set_rate_action, USE_SPECTRUM]
    return "To count fades, give the jitter as a spectrum, or as a record with times.", [USE_SPECTRUM, LOAD_RECORD]


def _build_page_without_fades(link: Link) -> Page:
    message, actions = _explain_missing_fades(link)
    if link.terminals.has_jitter and link.outage < 1:
        chart = _build_downtime_chart(link)
    else:
        time_axis = Axis("Time", _MS)
        chart = Chart("trace", "Received power vs. time", time_axis, Axis("Received power"), [], notice=message)
    page = Page(
        message, [chart], actions=actions, uses_controls=False, metrics=build_pointing_metrics(link), headline=message
    )
    return with_failure_headline(page, link)


def _build_downtime_chart(link: Link) -> Chart:
    """Return a chart of the daily time below each depth, which needs the jitter's distribution but no spectrum."""
    probabilities = np.geomspace(0.5, min(max(link.outage / 10, 1e-12), 1e-3), _POINT_COUNT)
    depths = DB_PER_NEPER * _compute_depth_isf(link, probabilities)
    return Chart(
        "downtime",
        "Total time in fades vs. depth",
        _DEPTH_AXIS,
        Axis("Time below this level per day", u.TIME.si, log=True),
        [Series("Time", depths, DAY_S * probabilities, Marker.BOLD)],
        [ReferenceLine("Threshold", DB_PER_NEPER * compute_threshold_depth(link))],
    )


def _format_fade_summary(link: Link) -> str:
    if link.terminals.pointing.record and not link.fade_rate_hz:
        return "The record contains no fade."
    mean = link.mean_fade_s or 0.0
    message = (
        f"Fades: {format_fade_rate(link)}, of {u.TIME.format_value(mean, 3)} on average, "
        f"which is {format_data_volume(link, mean)}."
    )
    return " ".join([message, *get_far_tail_notes(link)])


def _build_trace_chart(link: Link, statistics: Fades) -> Chart:
    times = np.arange(statistics.trace.size, dtype=float) * statistics.interval_s
    powers = link.peak_received_power_dbm - DB_PER_NEPER * statistics.trace
    return Chart(
        "trace",
        "Received power, around a deep fade",
        Axis("Time", u.TIME.select_unit(times[-1]), limits=(0.0, times[-1])),
        Axis("Received power", u.POWER_LEVEL.si),
        [Series("Received power", times, powers, Marker.THIN)],
        [ReferenceLine("Sensitivity", link.sensitivity_dbm, vertical=False)],
    )


def _build_rate_chart(link: Link, plan: _Plan) -> Chart:
    series = [
        Series("Rice's theory", DB_PER_NEPER * plan.depths, plan.rates_hz, Marker.BOLD),
        build_point_series("Threshold", DB_PER_NEPER * plan.threshold, link.fade_rate_hz or 0.0, Marker.OPERATING),
    ]
    y_axis = Axis("Fade rate", u.EVENT_RATE.si, log=True, limits=(compute_log_floor(plan.rates_hz), None))
    return Chart("rate", "Fade rate vs. depth", _DEPTH_AXIS, y_axis, series)


def _build_duration_chart(link: Link, plan: _Plan) -> Chart:
    series = [Series("Rice's theory", DB_PER_NEPER * plan.depths, plan.means_s, Marker.BOLD)]
    if link.mean_fade_s:
        series.append(
            build_point_series("Threshold", DB_PER_NEPER * plan.threshold, link.mean_fade_s, Marker.OPERATING)
        )
    y_axis = Axis("Mean fade", u.TIME.select_unit(float(np.median(plan.means_s))), log=True)
    return Chart("length", "Mean fade vs. depth", _DEPTH_AXIS, y_axis, series)


def _add_counted_points(
    rate_chart: Chart, duration_chart: Chart, levels: Array, statistics: Fades, name: str
) -> list[Chart]:
    """Return both charts with a counted point at each level that has at least _MIN_FADE_COUNT fades."""
    has_enough_fades = statistics.counts >= _MIN_FADE_COUNT
    if not has_enough_fades.any():
        return [rate_chart, duration_chart]

    def add_points(chart: Chart, values: Array) -> Chart:
        points = Series(name, DB_PER_NEPER * levels[has_enough_fades], values, Marker.POINTS, color=1)
        return replace(chart, series=[*chart.series, points])

    counts = statistics.counts[has_enough_fades]
    seconds_below = statistics.samples_below[has_enough_fades] * statistics.interval_s
    return [add_points(rate_chart, counts / statistics.duration_s), add_points(duration_chart, seconds_below / counts)]


@dataclass(frozen=True)
class _DurationDistribution:
    """The chart of fade durations, a summary of the interleaver length that spans them, and any notes."""

    chart: Chart
    summary: str = ""
    notes: tuple[str, ...] = ()
    interleaver_s: float | None = None


def _build_duration_distribution(link: Link, statistics: Fades, plan: _Plan) -> _DurationDistribution:
    durations_s = np.sort(statistics.fade_durations_s)
    count_label = format_count(durations_s.size, "fade")
    empty_chart = Chart(
        "spread", "Distribution of fade durations", Axis("Duration", _MS), Axis("Exceedance probability", log=True), []
    )
    if not link.mean_fade_s:
        return _DurationDistribution(replace(empty_chart, notice="There is no fade to measure."))
    if durations_s.size < _MIN_FADE_COUNT:
        notice = (
            f"{count_label} in {u.TIME.format_value(statistics.duration_s, 3)}: too few to show their distribution."
        )
        return _DurationDistribution(replace(empty_chart, notice=notice))
    notes = []
    if plan.duration_level < plan.threshold:
        durations_s = durations_s * link.mean_fade_s / durations_s.mean()
        notes.append(
            "Fades to the threshold are too rare to measure here. The distribution shown is for fades "
            f"{DB_PER_NEPER * plan.duration_level:.2g} dB deep, scaled to the mean above."
        )
    interleaver_s = float(np.quantile(durations_s, 0.99, method="higher"))
    # The points are evenly spaced on the log axis, and so are denser towards the longest fades.
    indices = np.unique(durations_s.size - np.geomspace(1, durations_s.size, 200).astype(int))
    chart = replace(
        empty_chart,
        x=Axis("Duration", u.TIME.select_unit(interleaver_s), limits=(0.0, None)),
        series=[Series(count_label, durations_s[indices], 1 - indices / durations_s.size, Marker.BOLD)],
        reference_lines=[ReferenceLine("99%", interleaver_s)],
    )
    summary = (
        f"An interleaver of {u.TIME.format_value(interleaver_s, 2)}, or {format_data_volume(link, interleaver_s)}, "
        "spans 99% of them."
    )
    return _DurationDistribution(chart, summary, tuple(notes), interleaver_s)


_SAMPLES = Number(
    key="samples",
    label="Samples simulated",
    default=1_000_000,
    bounds=(_PREVIEW_SAMPLES, 10**9),
    is_integer=True,
    help=f"At {OVERSAMPLING} times the fade rate's frequency limit. More of them reach rarer fades.",
)
FADES = View(
    "fades",
    "Fades",
    _generate_pages,
    (_SAMPLES,),
    primary_groups=("pointing", "platform", "tracking"),
    section=POINTING_SECTION,
)
