"""The Acquisition tab: the spiral scan and the acquisition time."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oisl_core.messages import Message
from oisl_core.physics.acquisition import Scan
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario import units as u
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.rules.pointing import (
    BEACON_UNDETECTABLE,
    UNSTABLE_LOOP,
    collect_scan_diagnostics,
    is_cone_narrow,
)
from oisl_core.studies.link.rules.tracking import LOCK_LOST
from oisl_core.studies.pointing.spiral import simulate_acquisition_times
from oisl_core.studies.progress import Progress
from oisl_core.studies.terminal.scan import build_beacon, build_scan, compute_sensor_threshold
from oisl_core.views.components.curves.operating_point import build_operating_point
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
    build_point_series,
    compute_circle,
)
from oisl_core.views.components.sections import POINTING_SECTION
from oisl_core.views.components.view import OPEN_SPECTRUM, UNSTABLE_LOOP_HEADLINE, Settings, View
from oisl_core.views.pointing.optimum import refine_minimum
from oisl_core.views.review.requirement_actions import build_acquisition_limit_actions
from oisl_core.views.summary import build_link_metric, build_result_metric

# A spiral with more turns than this would be illegible, so only some of its turns are drawn.
_MAX_TURNS = 25
_POINTS_PER_TURN = 48
# A chart of the mean time extends to this multiple of the minimum time.
_TIME_HEADROOM = 5
_OPTIMUM_HELP = "The value that minimizes the mean acquisition time, with the other parameters unchanged."
_PERCENT = u.FRACTION.get_unit("%")


def _generate_pages(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    link = Link(scenario)
    required_s = settings["required"]
    if UNSTABLE_LOOP.applies(link):
        yield _build_unstable_page(link)
        return
    scan = link.terminals.scan
    divergence = float(build_beacon(scenario).divergence_rad)
    divergence_chart, best_divergence = _build_time_chart(
        link, "divergence", "acquisition.divergence", _sample_divergences(scenario), current=divergence
    )
    actions = []
    optima = []
    if best_divergence:
        angle = scenario.get_unit("acquisition.divergence").format_value(best_divergence, 3)
        actions.append(Action(f"Use a beacon of {angle}", {"acquisition.divergence": best_divergence}))
        optima.append(Metric("best_beacon_rad", "Best beacon half-angle", angle, _OPTIMUM_HELP))
    if not link.acquisition_reach_rad:
        metrics = [build_result_metric("mean_acquisition_s", "never")]
        yield Page(
            BEACON_UNDETECTABLE.diagnose(link),
            [divergence_chart],
            actions=actions,
            metrics=metrics,
            headline=f"{BEACON_UNDETECTABLE.headline}.",
            status=Status.FAIL,
            details=optima,
        )
        return
    overlap = scenario["acquisition.overlap"]
    overlaps = np.linspace(0, max(0.8, overlap), 41)
    overlap_chart, best_overlap = _build_time_chart(link, "overlap", "acquisition.overlap", overlaps, current=overlap)
    if best_overlap is not None:
        actions.insert(0, Action(f"Use an overlap of {best_overlap:.2g}", {"acquisition.overlap": best_overlap}))
        optima.insert(0, Metric("best_overlap", "Best overlap", f"{best_overlap:.2g}", _OPTIMUM_HELP))
    probability_in_time = float(scan.cdf(np.asarray(required_s)))
    mean = u.TIME.format_value(link.mean_acquisition_s, 3)
    outcome = f"With the handover, a link takes {mean} on average."
    if LOCK_LOST.applies(link):
        outcome = "No link follows, since the tracking sensor has too little light to hold lock."
    elif link.terminals.is_below_threshold:
        outcome = f"With the handover, tracking starts after {mean} on average, but the link is too weak to carry data."
    is_failure = LOCK_LOST.applies(link) or link.terminals.is_below_threshold
    yield Page(
        f"{_format_scan_summary(link)} {outcome}",
        [
            _build_spiral_chart(scan),
            _build_probability_chart(scenario, scan, required_s),
            overlap_chart,
            divergence_chart,
        ],
        notes=["The mean is for a partner inside the cone. The defaults are assumptions."],
        diagnostics=collect_scan_diagnostics(link),
        actions=[*actions, *build_acquisition_limit_actions(scenario, required_s)],
        main_chart_index=1,
        metrics=[
            build_result_metric("mean_acquisition_s", mean),
            Metric("in_time", f"Acquired within {u.TIME.format_value(required_s, 3)}", f"{probability_in_time:.1%}"),
            build_result_metric("scan_time_s", u.TIME.format_value(link.scan_time_s, 3)),
        ],
        headline=outcome if is_failure else "",
        status=Status.FAIL if is_failure else None,
        details=[
            build_link_metric(link, "acquisition_reach_rad", digits=3),
            build_link_metric(link, "dwell_s", "maximum", digits=3),
            build_result_metric("acquisition_probability", f"{link.acquisition_probability:.1%}", "one scan"),
            *optima,
        ],
    )


def _format_scan_summary(link: Link) -> str:
    return (
        f"The detection half-angle is {u.ANGLE.format_value(link.acquisition_reach_rad, 3)}, "
        f"and the maximum dwell time is {u.TIME.format_value(link.dwell_s, 3)}. "
        f"A scan takes {u.TIME.format_value(link.scan_time_s, 3)}, "
        f"and detects the partner with probability {link.acquisition_probability:.1%}."
    )


def _build_unstable_page(link: Link) -> Page:
    """Return the page for an unstable tracking loop, which cannot track even if the scan detects the partner."""
    summary: Message = UNSTABLE_LOOP.diagnose(link)
    metrics = [build_result_metric("mean_acquisition_s", "never")]
    if link.acquisition_reach_rad:
        summary = t"{summary}\n{_format_scan_summary(link)} No link follows."
        chart = _build_spiral_chart(link.terminals.scan)
        metrics.append(build_result_metric("scan_time_s", u.TIME.format_value(link.scan_time_s, 3)))
    else:
        chart = Chart("spiral", "The spiral", Axis(""), Axis(""), [], notice=f"{BEACON_UNDETECTABLE.headline}.")
    return Page(
        summary,
        [chart],
        diagnostics=collect_scan_diagnostics(link),
        actions=[OPEN_SPECTRUM],
        uses_controls=False,
        metrics=metrics,
        headline=UNSTABLE_LOOP_HEADLINE,
        status=Status.FAIL,
    )


def _sample_divergences(scenario: Scenario) -> Array:
    """Return the beacon divergences to plot, in radians, up to the largest that the sensor detects on axis."""
    beam = build_beacon(scenario)
    current = float(beam.divergence_rad)
    max_divergence = current * float(np.sqrt(beam.profile.peak / compute_sensor_threshold(scenario)))
    low, high = np.clip(
        [min(current / 1.5, max_divergence / 20), max_divergence * 0.999],
        *get_number_parameter("acquisition.divergence").bounds,
    )
    return np.geomspace(low, high, 61)


def _build_time_chart(link: Link, name: str, key: str, x: Array, current: float) -> tuple[Chart, float | None]:
    """Return a chart of the mean acquisition time versus the parameter `key`, and its best value, if any."""
    scenario = link.scenario
    parameter = get_number_parameter(key)

    def build_swept_scan(values: Array) -> Scan:
        return build_scan(scenario.replace_unchecked({key: values}))

    scans = build_swept_scan(x)
    times = scans.mean_time_s
    series = [Series("Mean time", x, times, Marker.BOLD)]
    best = None
    if np.isfinite(times).any():
        best_x, min_time_s = refine_minimum(lambda values: build_swept_scan(values).mean_time_s, x, int(times.argmin()))
        best = float(f"{best_x:.3g}")
        series.append(build_point_series("Best", best_x, min_time_s, Marker.OPTIMUM, color=0))
    x_axis = Axis(parameter.label, scenario.get_unit(key), log=bool(x[0] > 0))
    if link.acquisition_reach_rad:
        drag_axis = replace(x_axis, limits=(x[0], x[-1]))
        series.append(build_operating_point(key, drag_axis, current, link.mean_acquisition_s))
    upper_limit_s = _TIME_HEADROOM * float(times.min())
    narrow = x[is_cone_narrow(scans)]
    chart = Chart(
        name,
        f"Mean time vs. {parameter.label.lower()}",
        x_axis,
        Axis("Mean acquisition time", u.TIME.si, limits=(None, upper_limit_s if times.max() > upper_limit_s else None)),
        series,
        bands=[Band("Few turns: an overestimate", [(narrow[0], narrow[-1])])] if narrow.size else [],
        notice="No beacon is narrow enough for this sensor." if best is None else "",
    )
    return chart, best


def _build_spiral_chart(scan: Scan) -> Chart:
    cone = float(scan.cone_half_angle_rad)
    pitch = float(scan.pitch_rad)
    turn_stride = math.ceil(cone / pitch / _MAX_TURNS)
    plotted_turns = cone / pitch / turn_stride
    turns = np.linspace(0, plotted_turns, 2 + int(max(plotted_turns, 2) * _POINTS_PER_TURN))
    # The track's points are x + iy.
    track = turn_stride * pitch * turns * np.exp(2j * np.pi * turns)
    x, y = compute_circle(float(scan.detection_half_angle_rad))
    unit = u.ANGLE.select_unit(cone)
    series = [
        Series(f"The {100 * float(scan.coverage):.6g}% cone", *compute_circle(cone), Marker.SHAPE, 2),
        Series(
            "Track" if turn_stride == 1 else f"Track, one turn in {turn_stride}", track.real, track.imag, Marker.THIN
        ),
        Series("Detection half-angle", x + track[-1].real, y + track[-1].imag, Marker.SHAPE, 1),
    ]
    title = f"The spiral: {u.format_number(cone / pitch, 3)} turns, {u.ANGLE.format_value(pitch, 3)} apart"
    return Chart("spiral", title, Axis("x", unit), Axis("y", unit), series, equal_aspect=True)


def _build_probability_chart(scenario: Scenario, scan: Scan, required_s: float) -> Chart:
    # Show later scans only if the first one may miss.
    scan_count = 1.25 if scan.miss_probability < 0.005 else 3.0
    end = float(scan.handover_s + scan_count * scan.duration_s)
    times = np.union1d(np.linspace(0, end, 100), np.linspace(scan.handover_s, end, 200))
    series = [Series("Theory", times, scan.cdf(times), Marker.BOLD)]
    simulated_s = simulate_acquisition_times(scan, scenario["monte_carlo.seed"])
    if simulated_s is not None:
        sample_times_s = np.linspace(scan.handover_s, end, 15)[1:]
        fractions = (simulated_s[:, None] <= sample_times_s).mean(axis=0)
        series.append(
            Series(f"{simulated_s.size} simulated partners", sample_times_s, fractions, Marker.POINTS, color=1)
        )
    return Chart(
        "probability",
        "Probability of a link vs. time",
        Axis("Time", u.TIME.si, limits=(0.0, end)),
        Axis("Probability", _PERCENT, limits=(0.0, 1.0)),
        series,
        [ReferenceLine(f"Within {u.TIME.format_value(required_s, 3)}", required_s)],
    )


_REQUIRED_TIME = Number(
    key="required",
    label="Required time",
    default=100.0,
    quantity=u.TIME,
    units=("s", "min"),
    bounds=(1e-3, 1e7),
    help="The time within which the link must be up. SDA's standard is reported to ask for 100 s.",
)
ACQUISITION = View(
    "acquisition",
    "Acquisition",
    _generate_pages,
    (_REQUIRED_TIME,),
    primary_groups=("acquisition",),
    section=POINTING_SECTION,
    supports_unstable_loop=True,
)
