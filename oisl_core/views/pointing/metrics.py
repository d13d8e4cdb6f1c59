"""The metrics of the Pointing section: the jitter and its fades."""

import numpy as np

from oisl_core.physics.constants import DB_PER_NEPER
from oisl_core.scenario import units as u
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.rules.tracking import LOCK_LOST
from oisl_core.views.components.page import Metric
from oisl_core.views.components.result_text import format_result_value
from oisl_core.views.summary import (
    build_margin_metric,
    build_outage_metric,
    build_result_metric,
    format_band_limit,
    format_decibels,
    format_jitter,
)


def build_pointing_metrics(link: Link) -> list[Metric]:
    """Return the summary metrics of the Pointing section: the jitter, and its penalty or fade statistics."""
    scenario = link.scenario
    jitter_remark = "per axis" if link.tracking_noise_rad is None else "per axis, with sensor noise"
    jitter = build_result_metric("jitter_rad", format_jitter(link), jitter_remark)
    if LOCK_LOST.applies(link):
        return [jitter, build_margin_metric(link), build_outage_metric(link)]
    if link.fade_rate_hz is None or link.mean_fade_s is None:
        return [
            jitter,
            build_result_metric("pointing_penalty_db", format_decibels(link.pointing_penalty_db)),
            build_outage_metric(link),
        ]
    remark = "counted"
    if scenario.is_applicable("platform.max_frequency"):
        remark = f"to {format_band_limit(scenario)}"
    duration = u.TIME.format_value(link.mean_fade_s, 3) if link.mean_fade_s else "–"
    return [
        jitter,
        build_result_metric("fade_rate_hz", format_fade_rate(link), remark),
        build_result_metric("mean_fade_s", duration),
    ]


def format_fade_rate(link: Link) -> str:
    """Format the fade rate of a link whose jitter is a spectrum or a time series."""
    if link.terminals.pointing.record and not link.fade_rate_hz:
        return "none observed"
    if link.outage < 1:
        return format_result_value(link.scenario, "fade_rate_hz", link.fade_rate_hz or 0.0, 3)
    return "always down"


def compute_threshold_depth(link: Link) -> float:
    """Return the depth at which the link drops, in nepers below the peak gain."""
    return float(np.log(link.peak_gain / link.threshold_gain))


def format_data_volume(link: Link, seconds: float) -> str:
    """Format the data volume that the link carries in `seconds`."""
    return u.DATA.format_value(seconds * (link.mode_rate_bps or link.average_rate_bps), 2)


def build_fade_details(link: Link, interleaver_s: float | None, missing_text: str = "–") -> list[Metric]:
    """Return the threshold, the data in a mean fade, and the interleaver, which is `missing_text` if unknown."""
    duration = size = missing_text
    if interleaver_s is not None:
        duration, size = u.TIME.format_value(interleaver_s, 2), format_data_volume(link, interleaver_s)
    depth = format_decibels(DB_PER_NEPER * compute_threshold_depth(link))
    mean_volume = format_data_volume(link, link.mean_fade_s) if link.mean_fade_s else "–"
    return [
        Metric("threshold_depth_db", "Fade threshold (below the peak)", depth, "The depth at which the link drops."),
        Metric("mean_fade_bits", "Data in a mean fade", mean_volume, "The mean fade duration times the data rate."),
        Metric("interleaver_s", "Interleaver (99% of fades)", duration, "The 99th percentile of the fade duration."),
        Metric("interleaver_bits", "Interleaver size", size, "The interleaver's duration times the data rate."),
    ]
