"""The Beam tab: the paper's Fig. 1, for the user's link."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oisl_core.physics.optics import beam
from oisl_core.scenario import units as u
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.rules.tracking import LOCK_LOST
from oisl_core.studies.link.simulation.monte_carlo import sample_offsets
from oisl_core.studies.progress import Progress
from oisl_core.views.components.page import NEUTRAL, Axis, Chart, Marker, Page, ReferenceLine, Series, compute_circle
from oisl_core.views.components.result_text import LOCK_LOST_TEXT, with_failure_headline
from oisl_core.views.components.view import Settings, View
from oisl_core.views.summary import build_link_metric, get_distribution_name

_SAMPLE_COUNT = 500
_POINT_COUNT = 201
# The probability that the offset lies outside the charts.
_TAIL_PROBABILITY = 1e-4
_DETAIL_RESULTS = ("sigma_m", "max_offset_m", "peak_gain", "threshold_gain")


def _generate_pages(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    link = Link(scenario)
    summary = (
        f"After {scenario.format_value('link.range')} the beam's radius is "
        f"{u.LENGTH.format_value(link.beam_radius_m, 3)}"
    )
    if LOCK_LOST.applies(link):
        summary += f". {LOCK_LOST_TEXT}"
    elif link.max_offset_m > 0:
        summary += f", and the link closes while its centre stays within {_format_r_max(link)} of the receiver"
        summary += ", if the receiver has no jitter." if scenario["rx.jitter"] else "."
    else:
        summary += ", and the received power is below the sensitivity even on axis: there is no r_max."
    page = Page(
        summary,
        [_build_path_chart(link), _build_spot_chart(link), _build_gain_chart(link), _build_offset_chart(link)],
        details=[
            build_link_metric(link, "beam_radius_m", f"at {scenario.format_value('link.range', 5)}", digits=3),
            *(build_link_metric(link, name, digits=3) for name in _DETAIL_RESULTS),
        ],
    )
    yield with_failure_headline(page, link)


def _compute_tail_offset_m(link: Link) -> float:
    """Return the beam centre offset that is exceeded with probability _TAIL_PROBABILITY."""
    return float(link.terminals.channel.distribution.isf(np.asarray(_TAIL_PROBABILITY)))


def _format_r_max(link: Link) -> str:
    return f"r_max = {u.LENGTH.format_value(link.max_offset_m, 3)}"


def _build_r_max_lines(link: Link) -> list[ReferenceLine]:
    if link.max_offset_m > 0:
        return [ReferenceLine(_format_r_max(link), link.max_offset_m)]
    return []


def _build_path_chart(link: Link) -> Chart:
    scenario = link.scenario
    transmitter = link.terminals.tx
    distance = np.linspace(0, scenario["link.range"], 101)
    # The beam's outline runs out along its upper edge and back along its lower edge.
    outline_distance = np.concatenate([distance, distance[::-1]])
    edge_sign = np.repeat([1.0, -1.0], distance.size)
    far_field = beam.compute_far_field_radius(outline_distance, transmitter.divergence_rad)
    exact = beam.compute_gaussian_radius(outline_distance, transmitter.divergence_rad, transmitter.waist_m)
    detector_edges = np.array([-1.0, 1.0]) * scenario["rx.radius"]
    return Chart(
        "path",
        "The beam along the path",
        Axis("Distance", scenario.get_unit("link.range")),
        Axis("Distance from the axis", u.LENGTH.select_unit(exact.max())),
        [
            Series("1/e² edge, far field", outline_distance, edge_sign * far_field, Marker.SHAPE),
            Series("Exact", outline_distance, edge_sign * exact, Marker.DASHED, 1),
            Series("Detector", np.full(2, distance[-1]), detector_edges, Marker.BOLD, NEUTRAL),
        ],
    )


def _build_spot_chart(link: Link) -> Chart:
    scenario = link.scenario
    unit = u.LENGTH.select_unit(max(link.beam_radius_m, link.max_offset_m, _compute_tail_offset_m(link)))
    x, y = sample_offsets(scenario, _SAMPLE_COUNT)
    series = [
        Series("Centred beam, 1/e²", *compute_circle(link.beam_radius_m), Marker.SHAPE),
        Series("Sampled centres", x, y, Marker.CLOUD, 2),
        Series("Detector", *compute_circle(scenario["rx.radius"]), Marker.BOLD, NEUTRAL),
    ]
    if link.max_offset_m > 0:
        series.append(Series("r_max", *compute_circle(link.max_offset_m), Marker.DASHED, 1))
    return Chart("spot", "The spot at the receiver", Axis("x", unit), Axis("y", unit), series, equal_aspect=True)


def _build_gain_chart(link: Link) -> Chart:
    width = max(link.beam_radius_m, float(link.terminals.tx.exact_radius_m))
    axis_limit = max(1.15 * link.max_offset_m, link.scenario["rx.radius"] + 1.5 * width)
    offsets = np.linspace(0, axis_limit, _POINT_COUNT)
    point_gain = np.exp(link.terminals.apply_static_error(link.terminals.tx.point_profile).compute_log_gain(offsets))
    exact_gain = np.asarray(link.exact_gain(offsets))
    point_name = "Textbook" if link.scenario["link.optics"] == "textbook" else "Point detector (Proposition 1)"
    floor = min(link.threshold_gain, link.exact_peak_gain) / 100
    return Chart(
        "gain",
        "Gain vs. offset",
        Axis("Offset r", u.LENGTH.select_unit(axis_limit), limits=(0.0, axis_limit)),
        Axis("Gain h", log=True, limits=(floor, None)),
        [
            Series(point_name, offsets, point_gain, Marker.BOLD),
            Series("Exact aperture integral", offsets, exact_gain, Marker.DASHED, color=1),
        ],
        [ReferenceLine("h_th", link.threshold_gain, vertical=False), *_build_r_max_lines(link)],
    )


def _build_offset_chart(link: Link) -> Chart:
    high_offset = _compute_tail_offset_m(link)
    # Extend the axis to include r_max if it is near. With zero offset, the axis spans the beam radius.
    axis_limit = max(high_offset, min(1.1 * link.max_offset_m, 3 * high_offset)) or link.beam_radius_m
    chart = Chart(
        "offsets",
        "Density of the offset",
        Axis("Offset r", u.LENGTH.select_unit(axis_limit), limits=(0.0, axis_limit)),
        Axis("Probability density", u.Unit("1/m"), limits=(0.0, None)),
        series=[],
        reference_lines=_build_r_max_lines(link),
    )
    low_offset = float(link.terminals.pointing.distribution.isf(np.asarray(1 - _TAIL_PROBABILITY)))
    varies = high_offset - low_offset > 1e-9 * high_offset
    if not varies:
        return replace(chart, notice="With no jitter the offset is constant: there is no density to plot.")
    # A large bias concentrates the probability in a narrow interval, which needs extra sample points.
    offsets = np.sort(
        np.append(np.linspace(0, axis_limit, _POINT_COUNT), np.linspace(low_offset, high_offset, _POINT_COUNT // 2))
    )
    density = np.asarray(link.offset_pdf(offsets))
    series = [Series(f"{get_distribution_name(link.scenario)} density", offsets, density, Marker.BOLD)]
    if link.max_offset_m < axis_limit:
        outage_offsets = np.append(link.max_offset_m, offsets[offsets > link.max_offset_m])
        name = "Outage with no receiver jitter" if link.scenario["rx.jitter"] else "Outage"
        series.append(Series(name, outage_offsets, np.asarray(link.offset_pdf(outage_offsets)), Marker.AREA, color=1))
    return replace(chart, series=series)


BEAM = View("beam", "Beam", _generate_pages)
