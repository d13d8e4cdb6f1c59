"""The Jitter tab: a measured record beside its normal fit, or else the pointing model alone."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oisl_core.diagnostics.pointing import UnusedRecord
from oisl_core.errors import quote_input
from oisl_core.physics.jitter.record import JitterRecord
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario import units as u
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.simulation.monte_carlo import sample_offsets
from oisl_core.studies.pointing.jitter import (
    TailCheck,
    build_fit_changes,
    build_fitted_distribution,
    build_record_changes,
    check_tail,
    collect_record_diagnostics,
    count_samples_beyond,
    estimate_tail_fraction,
    uses_fit,
)
from oisl_core.studies.progress import Progress
from oisl_core.views.components.page import (
    Action,
    Axis,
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
from oisl_core.views.components.view import Settings, View
from oisl_core.views.pointing.metrics import build_pointing_metrics
from oisl_core.views.summary import get_distribution_name, use_unicode_minus

_MAX_PLOTTED_SAMPLES = 2000
_OUTLIER_COUNT = 50
_ELLIPSE_PROBABILITY = 0.99
# The correlation is mentioned once the independent samples are fewer than this fraction of all.
_MIN_INDEPENDENT_FRACTION = 0.7
_TAIL_ADVICE = {
    "heavier": "the tail is heavier than normal, so the fit understates outage. Use the record itself",
    "lighter": "the tail is lighter than normal, so the fit overstates outage",
    "normal": "a normal distribution fits the tail, within the record's resolution",
}
LOAD_RECORD = Action("Load a record…", command="load", subject="pointing.record")


def format_fit_summary(record: JitterRecord, unit: u.Unit) -> str:
    """Format the bias and the standard deviations of `record`, in the angle unit `unit`."""
    fit = record.fit
    return (
        f"{len(record)} samples: "
        f"bias {unit.format_value(fit.bias_x_rad, 3)} on x and {unit.format_value(fit.bias_y_rad, 3)} on y; "
        f"σ {unit.format_value(fit.sigma_x_rad, 3)} and {unit.format_value(fit.sigma_y_rad, 3)}; "
        f"correlation {fit.correlation:.3f}. "
        f"On the principal axes, rotated by {math.degrees(fit.rotation_rad):.1f}°, σ is "
        f"{unit.format_value(fit.sigma_wide_rad, 3)} and {unit.format_value(fit.sigma_narrow_rad, 3)}."
    )


def format_tail_check(check: TailCheck) -> str:
    """Format `check` as a message with its recommendation."""
    text = (
        f"The fit expects {u.format_number(check.expected, 3)} samples in its "
        f"outermost {u.format_number(100 * check.probability)}%, "
        f"and there are {check.observed}: {_TAIL_ADVICE[check.verdict]}."
    )
    sample_count = check.expected / check.probability
    if check.independent_samples < _MIN_INDEPENDENT_FRACTION * sample_count:
        text += f" The samples are correlated, and count as about {u.format_number(check.independent_samples, 2)}."
    return text


def format_record_origin(record: JitterRecord) -> str:
    """Format the file and columns that `record` was read from, where known."""
    if not record.columns:
        return f"{record.name or 'The record'}."
    x, y = map(quote_input, record.columns)
    rate = f", sampled at {u.FREQUENCY.format_value(record.sample_rate_hz)}" if record.sample_rate_hz else ""
    return f"{record.provenance.origin}: x is {x} and y is {y}{rate}."


def _generate_pages(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    record = scenario["pointing.record"]
    unit = scenario.get_unit("pointing.jitter")
    if record is None:
        yield _build_model_page(scenario, unit)
        return
    use_fit = Action("Use the fit", build_fit_changes(record))
    use_record = Action("Use the record", build_record_changes(record))
    notes = []
    diagnostics = collect_record_diagnostics(record)
    if scenario["pointing.law"] == "record":
        notes.append("The link uses the record.")
        actions = [use_fit]
    elif uses_fit(scenario):
        notes.append("The link uses the fit.")
        actions = [use_record]
    else:
        diagnostics.insert(0, UnusedRecord())
        actions = [use_fit, use_record]
    tail_check = check_tail(record)
    advice = _TAIL_ADVICE[tail_check.verdict]
    yield Page(
        f"{format_record_origin(record)} {format_fit_summary(record, unit)}\n{format_tail_check(tail_check)}",
        [_build_record_scatter_chart(record, unit), _build_record_tail_chart(scenario, record, unit)],
        notes=notes,
        diagnostics=diagnostics,
        hint="The Budget tab gives the best divergence.",
        actions=[*actions, LOAD_RECORD],
        metrics=build_pointing_metrics(Link(scenario)),
        headline=f"{advice[0].upper()}{advice[1:]}.",
        status=Status.MARGINAL if tail_check.verdict == "heavier" and uses_fit(scenario) else None,
        details=_build_record_details(record, tail_check, unit),
    )


def _build_record_details(record: JitterRecord, check: TailCheck, unit: u.Unit) -> list[Metric]:
    def format_pair(first_rad: float, second_rad: float) -> str:
        return use_unicode_minus(f"{u.format_number(unit.from_si(first_rad), 3)} / {unit.format_value(second_rad, 3)}")

    fit = record.fit
    rotation = use_unicode_minus(f"{math.degrees(fit.rotation_rad):z.1f}°")
    return [
        Metric("sample_count", "Samples", str(len(record))),
        Metric("bias", "Bias (x / y)", format_pair(fit.bias_x_rad, fit.bias_y_rad)),
        Metric("sigma", "σ (x / y)", format_pair(fit.sigma_x_rad, fit.sigma_y_rad)),
        Metric("correlation", "Correlation", use_unicode_minus(f"{fit.correlation:z.3f}")),
        Metric(
            "principal_sigma", f"σ (principal axes, {rotation})", format_pair(fit.sigma_wide_rad, fit.sigma_narrow_rad)
        ),
        Metric(
            "tail_samples",
            f"Outermost {u.format_number(100 * check.probability)}% (record / fit)",
            f"{check.observed} / {u.format_number(check.expected, 3)}",
            "The samples that the record has in the fit's tail, and the number that the fit expects.",
        ),
    ]


def _build_model_details(link: Link, unit: u.Unit) -> list[Metric]:
    scenario, pointing = link.scenario, link.terminals.pointing
    distance, target = scenario["link.range"], scenario["link.outage_target"]
    radial_error_rad = float(pointing.distribution.isf(np.asarray(target))) / distance
    return [
        Metric("distribution", "Distribution", get_distribution_name(scenario), "The law of the radial error."),
        Metric("bias", "Bias", unit.format_value(math.hypot(*pointing.bias_rad), 3), "The static pointing error."),
        Metric(
            "radial_error",
            f"Radial error (exceeded {u.format_number(target, 3)} of the time)",
            unit.format_value(radial_error_rad, 3),
            "The transmitter's radial error at the outage target.",
        ),
        Metric(
            "outage_threshold",
            "Outage threshold",
            unit.format_value(link.max_offset_m / distance, 3),
            "The radial error at which the link fails.",
        ),
    ]


def _build_scatter_chart(series: list[Series], unit: u.Unit) -> Chart:
    return Chart("scatter", "Pointing errors", Axis("x", unit), Axis("y", unit), series, equal_aspect=True)


def _build_tail_chart(scenario: Scenario, series: list[Series], min_probability: float, unit: u.Unit) -> Chart:
    """Return a chart of the radial error's exceedance probability, down to `min_probability`."""
    max_error_rad = Link(scenario).max_offset_m / scenario["link.range"]
    return Chart(
        "tail",
        "The tail of the radial error",
        Axis("Radial error", unit),
        Axis("Exceedance probability", log=True, limits=(min_probability, 1.0)),
        series,
        [ReferenceLine("Outage threshold", max_error_rad)] if max_error_rad > 0 else [],
    )


def _build_model_page(scenario: Scenario, unit: u.Unit) -> Page:
    """Return the page for a scenario with no record: samples of its pointing model, and the model's tail."""
    distance = scenario["link.range"]
    link = Link(scenario)
    distribution = link.terminals.pointing.distribution
    noise_remark = "" if link.tracking_noise_rad is None else ", with the sensor's noise"
    x, y = sample_offsets(scenario, _MAX_PLOTTED_SAMPLES // 2) / distance
    min_probability = min(scenario["link.outage_target"], 1e-6)
    # With no jitter and no bias, the axis spans 1 µrad.
    axis_limit = float(distribution.isf(np.asarray(min_probability))) * 1.05 or distance * 1e-6
    offsets = np.linspace(0, axis_limit, 161)
    tail = Series("The pointing model", offsets / distance, distribution.sf(offsets), Marker.BOLD)
    return Page(
        f"No measured jitter is loaded: these are samples of the pointing model{noise_remark}. "
        "A record is a table with two columns of angles, such as x [µrad] and y [µrad].",
        [
            _build_scatter_chart([Series("Samples of the model", x, y, Marker.CLOUD)], unit),
            _build_tail_chart(scenario, [tail], min_probability, unit),
        ],
        actions=[LOAD_RECORD],
        metrics=build_pointing_metrics(link),
        headline="Samples of the pointing model. No measured record is loaded.",
        details=_build_model_details(link, unit),
    )


def _build_record_scatter_chart(record: JitterRecord, unit: u.Unit) -> Chart:
    fit = record.fit
    angles = record.angles_rad
    stride = math.ceil(len(record) / _MAX_PLOTTED_SAMPLES)
    name = "Samples" if stride == 1 else f"One sample in {stride}"
    series = [Series(name, angles[::stride, 0], angles[::stride, 1], Marker.CLOUD)]
    if stride > 1:
        # Decimation would hide the outliers that cause outages.
        x, y = angles[np.hypot(*angles.T) > record.radii_rad[-_OUTLIER_COUNT - 1]].T
        if x.size:
            series.append(Series(f"The outermost {_OUTLIER_COUNT}", x, y, Marker.CLOUD, 3))
    # A circular normal has probability p within √(−2·ln(1 − p)) standard deviations. The ellipse's points are x + iy.
    major, minor = compute_circle(math.sqrt(-2 * math.log(1 - _ELLIPSE_PROBABILITY)))
    ellipse = (major * fit.sigma_wide_rad + 1j * minor * fit.sigma_narrow_rad) * np.exp(1j * fit.rotation_rad)
    series.append(Series("Fit, 99%", ellipse.real + fit.bias_x_rad, ellipse.imag + fit.bias_y_rad, Marker.LINE, 1))
    return _build_scatter_chart(
        [*series, build_point_series("Bias", fit.bias_x_rad, fit.bias_y_rad, Marker.OPERATING)], unit
    )


def _build_record_tail_chart(scenario: Scenario, record: JitterRecord, unit: u.Unit) -> Chart:
    # Slightly below the probability of one sample.
    min_probability = 0.3 / len(record)
    distribution = build_fitted_distribution(record)
    axis_limit = max(record.radii_rad[-1], float(distribution.isf(np.asarray(min_probability))))
    angles: Array = np.linspace(0, axis_limit, 161)
    test_radii = np.linspace(0, record.radii_rad[-1], 26)[:-1]
    counts = count_samples_beyond(record, test_radii)
    estimates = [
        estimate_tail_fraction(record, count, min(count / len(record), 0.5)) for count in np.maximum(counts, 1).tolist()
    ]
    measured = np.array([estimate.value for estimate in estimates])
    interval = (np.array([estimate.low for estimate in estimates]), np.array([estimate.high for estimate in estimates]))
    series = [
        Series("Normal fit", angles, distribution.sf(angles), Marker.LINE, 1),
        Series("Record, with 95% intervals", test_radii, measured, Marker.POINTS, interval=interval),
    ]
    chart = _build_tail_chart(scenario, series, min_probability, unit)
    if axis_limit:
        return chart
    return replace(chart, series=[], notice="Every sample is zero: there is no tail to plot.")


JITTER = View(
    "jitter", "Jitter", _generate_pages, primary_groups=("pointing", "platform", "tracking"), section=POINTING_SECTION
)
