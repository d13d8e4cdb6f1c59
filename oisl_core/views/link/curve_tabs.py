"""The Outage, Mean gain and Rate tabs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from oisl_core.physics.fading.joint_channel import JointPointingChannel
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario import units as u
from oisl_core.scenario.parameter_types import Switch
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.units import format_number
from oisl_core.studies.link.modes import compute_mode_rows
from oisl_core.studies.link.rules.tracking import LOCK_LOST
from oisl_core.studies.link.sweep import Span
from oisl_core.studies.progress import Progress
from oisl_core.studies.terminal.terminals import Terminals
from oisl_core.text_formatting import lowercase_label
from oisl_core.views.components.curves.curve_set import CurveSet
from oisl_core.views.components.curves.tolerance_band import SHADING
from oisl_core.views.components.page import Chart, Marker, Metric, Page, ReferenceLine, Series, build_point_series
from oisl_core.views.components.result_text import format_outage, get_far_tail_notes, with_failure_headline
from oisl_core.views.components.swept_parameters import get_swept_keys, map_settings_to_active_terminal
from oisl_core.views.components.view import MONTE_CARLO, Curves, Family, InputScope, Settings, View, build_log_y_option
from oisl_core.views.link.modes import build_mode_results_table
from oisl_core.views.summary import PENDING_VALUE, build_link_metric

# A curve with this many points at its maximum has a plateau, and no unique optimum.
_PLATEAU_POINTS = 3
# The fraction of the maximum above which a rate is on the plateau. The bit rate's value allows for a typical outage.
_CAPACITY_PLATEAU_FRACTION = 1 - 1e-9
_BIT_RATE_PLATEAU_FRACTION = 0.999
# With jitter at both ends each point of a curve needs integrals, so a coarse curve is shown first.
_PREVIEW_POINT_COUNT = 25
_OUTAGE_TARGET_KEY = "link.outage_target"
# The mean gain's log axis ends at this fraction of the minimum gain with no threshold.
_MEAN_GAIN_FLOOR_FRACTION = 0.01
_PAPER_CURVES = Curves(
    Span("tx.frequency", 50e12, 500e12),
    (Family("link.range", (1e6, 2e6)), Family("pointing.sigma", (2.0, 4.0))),
)


def _format_summary_prefix(curves: CurveSet) -> str:
    return f"At {curves.scenario.format_value(curves.span.key)}"


def _format_x_remark(curves: CurveSet) -> str:
    return f"at {curves.scenario.format_value(curves.span.key)}"


def _generate_outage_pages(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    curves = CurveSet(scenario, map_settings_to_active_terminal(scenario, settings, OUTAGE.defaults))
    link = curves.operating_link
    if LOCK_LOST.applies(link):
        summary = f"{_format_summary_prefix(curves)} tracking lock is lost, so the outage is 1."
    elif link.scenario["rx.jitter"] and not link.terminals.is_below_threshold:
        summary = (
            f"{_format_summary_prefix(curves)} the jitter of both ends together gives an outage of "
            f"{format_outage(link)}."
        )
    elif link.max_offset_m > 0:
        summary = (
            f"{_format_summary_prefix(curves)} the maximum offset is "
            f"r_max = {u.LENGTH.format_value(link.max_offset_m)}; "
            f"the pointing jitter exceeds it with probability {format_outage(link)}, which is the outage."
        )
    else:
        summary = (
            f"{_format_summary_prefix(curves)} the peak received power is below the sensitivity: "
            "the outage is 1, even with perfect pointing."
        )
    summary = " ".join([summary, *get_far_tail_notes(link)])
    charts = [_build_outage_chart(curves, settings), curves.build_chart("max_offset_m", log=False)]
    details = [build_link_metric(link, "max_offset_m", _format_x_remark(curves)), build_link_metric(link, "sigma_m")]
    page = Page(summary, charts, notes=curves.build_notes("outage"), actions=curves.actions, details=details)
    return curves.generate_pages(with_failure_headline(page, link), "outage", progress)


def _build_outage_chart(curves: CurveSet, settings: Settings) -> Chart:
    """Return the outage chart, with a line at the outage target unless that is swept."""
    assert settings.curves
    chart = curves.build_chart("outage")
    if _OUTAGE_TARGET_KEY in get_swept_keys(settings.curves):
        return chart
    target = curves.scenario[_OUTAGE_TARGET_KEY]
    line = ReferenceLine(f"Target, {format_number(target, 3)}", target, vertical=False)
    return replace(chart, reference_lines=[*chart.reference_lines, line])


def _generate_mean_gain_pages(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    settings = map_settings_to_active_terminal(scenario, settings, MEAN_GAIN.defaults)
    if _has_joint_jitter(scenario):
        preview = _build_mean_gain_page(CurveSet(scenario, settings, _PREVIEW_POINT_COUNT), settings)
        yield replace(preview, pending="Refining")
    curves = CurveSet(scenario, settings)
    yield from curves.generate_pages(_build_mean_gain_page(curves, settings), "mean_gain", progress)


def _has_joint_jitter(scenario: Scenario) -> bool:
    return isinstance(Terminals(scenario).channel, JointPointingChannel)


def _build_mean_gain_chart(curves: CurveSet, extra: list[Series]) -> Chart:
    """Return the mean gain chart. Its log axis omits the fall to 0 at the threshold, which would flatten the curves."""
    chart = curves.build_chart("mean_gain", extra)
    floor = _MEAN_GAIN_FLOOR_FRACTION * float(curves.links.ungated_mean_gain.min())
    has_pins = any(series.mark is Marker.PINNED for series in chart.series)
    gains = curves.links.mean_gain
    if not chart.y.log or has_pins or not gains.min() < floor < gains.max():
        return chart
    default_floor, _ = chart.y.limits
    return replace(chart, y=replace(chart.y, limits=(max(floor, default_floor or 0.0), None)))


def _build_mean_gain_page(curves: CurveSet, settings: Settings) -> Page:
    link = curves.operating_link
    summary = (
        f"{_format_summary_prefix(curves)} the receiver collects on average {format_number(link.mean_gain)} of the "
        f"beam; the approximation, which ignores the threshold, gives {format_number(link.ungated_mean_gain)}."
    )
    extra = []
    if settings["approximation"]:
        extra = curves.build_secondary_lines("ungated_mean_gain", Marker.DASHED, "Approximation")
    page = Page(
        summary,
        [_build_mean_gain_chart(curves, extra)],
        notes=curves.build_notes("mean_gain"),
        actions=curves.actions,
        details=[
            build_link_metric(link, "mean_gain", _format_x_remark(curves)),
            build_link_metric(link, "ungated_mean_gain", "approximation"),
            build_link_metric(link, "peak_gain"),
        ],
    )
    return with_failure_headline(page, link)


@dataclass(frozen=True, eq=False)
class _Peak:
    """The maximum of one rate curve. `plateau_x` holds every sampled x at which the curve reaches it."""

    x: float
    rate_bps: float
    plateau_x: Array
    is_at_edge: bool

    @property
    def is_plateau(self) -> bool:
        """Whether the maximum is flat, as it often is at a fixed bit rate."""
        return self.plateau_x.size >= _PLATEAU_POINTS


def _find_peaks(curves: CurveSet) -> list[_Peak]:
    best_x, best_rates = curves.find_maxima("average_rate_bps")
    plateau_fraction = (
        _BIT_RATE_PLATEAU_FRACTION if curves.operating_link.terminals.rx.has_bit_rate else _CAPACITY_PLATEAU_FRACTION
    )
    return [
        _Peak(x, best, plateau_x=curves.x[rates >= best * plateau_fraction], is_at_edge=_is_at_edge(curves, x))
        for x, best, rates in zip(best_x, best_rates, curves.links.average_rate_bps, strict=True)
    ]


def _is_at_edge(curves: CurveSet, x: float) -> bool:
    return x in (curves.x[0], curves.x[-1])


def _build_peak_markers(curves: CurveSet, peaks: list[_Peak]) -> list[Series]:
    markers = []
    for color, peak in enumerate(peaks):
        name = curves.names[color]
        if not peak.is_plateau:
            if peak.is_at_edge:
                style, mark = "Best at the range's edge", Marker.EDGE
            else:
                style, mark = "Optimum", Marker.OPTIMUM
            markers.append(build_point_series(f"{name}: {style}", peak.x, peak.rate_bps, mark, color, style))
    return markers


def _format_plateau_end(curves: CurveSet, x: float) -> str:
    """Format one end of a plateau. An end inside the range is only as precise as the curve's sampling."""
    unit = curves.scenario.get_unit(curves.span.key)
    if _is_at_edge(curves, x):
        return unit.format_value(x)
    return f"about {unit.format_value(x, 2)}"


def _format_rate_summary(curves: CurveSet, peaks: list[_Peak]) -> str:
    """Format the current design's rate and, unless `peaks` is empty, the location of its curve's maximum."""
    average = (
        f"{_format_summary_prefix(curves)} the link averages "
        f"{u.DATA_RATE.format_value(curves.operating_link.average_rate_bps)}"
    )
    if not peaks:
        return f"{average}."
    peak = peaks[curves.current_index]
    best = u.DATA_RATE.format_value(peak.rate_bps)
    if not peak.is_plateau:
        if peak.is_at_edge:
            return f"{average}; its maximum is {best} at {curves.format_x(peak.x)}, the edge of the range."
        return f"{average}; it peaks at {best} at {curves.format_x(peak.x)}."
    if peak.rate_bps > 0 and peak.plateau_x.size < curves.x.size:
        return f"{average}; it holds its full {best} from {_format_plateau(curves, peak)}."
    return f"{average}."


def _format_plateau(curves: CurveSet, peak: _Peak) -> str:
    return f"{_format_plateau_end(curves, peak.plateau_x[0])} to {_format_plateau_end(curves, peak.plateau_x[-1])}"


def _format_open_plateau(curves: CurveSet, peak: _Peak) -> str:
    """Format the plateau of `peak`, omitting an end that is only the limit of the axis."""
    start, stop = peak.plateau_x[[0, -1]]
    if _is_at_edge(curves, start):
        return "the whole axis" if _is_at_edge(curves, stop) else f"up to {_format_plateau_end(curves, stop)}"
    return f"from {_format_plateau_end(curves, start)}" if _is_at_edge(curves, stop) else _format_plateau(curves, peak)


def _build_peak_metrics(curves: CurveSet, peaks: list[_Peak]) -> list[Metric]:
    """Return the maximum of the current design's curve and its location, which are pending if `peaks` is empty."""
    x_label = get_number_parameter(curves.span.key).label
    caption = f"Best {lowercase_label(x_label)}"
    rate = location = PENDING_VALUE
    if peaks:
        peak = peaks[curves.current_index]
        rate, location = u.DATA_RATE.format_value(peak.rate_bps), curves.format_x(peak.x)
        if peak.is_plateau:
            caption = f"{x_label} at that rate"
            location = _format_open_plateau(curves, peak) if peak.rate_bps > 0 else "–"
        elif peak.is_at_edge:
            caption += " (edge of the axis)"
    return [
        Metric("max_rate_bps", "Maximum rate (your link)", rate, "The maximum of the bold curve."),
        Metric("best_x", caption, location, "Where the bold curve has its maximum."),
    ]


def _generate_rate_pages(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    settings = map_settings_to_active_terminal(scenario, settings, RATE.defaults)
    if _has_joint_jitter(scenario):
        preview = _build_rate_page(CurveSet(scenario, settings, _PREVIEW_POINT_COUNT), settings, peaks=[])
        yield replace(preview, pending="Refining")
    curves = CurveSet(scenario, settings)
    page = _build_rate_page(curves, settings, _find_peaks(curves))
    yield from curves.generate_pages(page, "average_rate_bps", progress)


def _build_rate_page(curves: CurveSet, settings: Settings, peaks: list[_Peak]) -> Page:
    """Return the Rate page. `peaks` has each curve's maximum, and is empty for a preview."""
    notes = curves.build_notes("average_rate_bps")
    limits = []
    details = _build_peak_metrics(curves, peaks)
    if settings["holevo"]:
        if curves.operating_link.terminals.rx.has_bit_rate:
            notes.append("The Holevo limit is drawn for the paper's receiver only.")
        else:
            limits = curves.build_secondary_lines("holevo_limit_bps", Marker.DOTTED, "Holevo limit")
            details.append(build_link_metric(curves.operating_link, "holevo_limit_bps", _format_x_remark(curves)))
    chart = curves.build_chart("average_rate_bps", limits + _build_peak_markers(curves, peaks))
    modes = compute_mode_rows(curves.operating_link)
    tables = [build_mode_results_table(curves.operating_link, modes)] if modes else []
    page = Page(
        _format_rate_summary(curves, peaks),
        [chart],
        tables=tables,
        notes=notes,
        actions=curves.actions,
        details=details,
    )
    return with_failure_headline(page, curves.operating_link)


_APPROXIMATION = Switch(
    key="approximation",
    label="Approximation",
    default=True,
    help="The mean gain with no threshold: 2·w_d²/(w² + 4σ²) in the paper.",
)
_HOLEVO = Switch(
    key="holevo",
    label="Holevo limit",
    default=True,
    help="The maximum rate of any single-mode receiver with the same mean power and bandwidth.",
)

OUTAGE = View(
    "outage",
    "Outage",
    _generate_outage_pages,
    (build_log_y_option(True), SHADING, MONTE_CARLO),
    Curves(Span("link.range", 1e5, 2e7, log=True)),
    input_scope=InputScope.BOTH_TERMINALS,
)
MEAN_GAIN = View(
    "mean_gain",
    "Mean gain",
    _generate_mean_gain_pages,
    (build_log_y_option(False), _APPROXIMATION, SHADING, MONTE_CARLO),
    _PAPER_CURVES,
    input_scope=InputScope.BOTH_TERMINALS,
)
RATE = View(
    "rate",
    "Rate",
    _generate_rate_pages,
    (build_log_y_option(False), _HOLEVO, SHADING, MONTE_CARLO),
    _PAPER_CURVES,
    input_scope=InputScope.BOTH_TERMINALS,
)
