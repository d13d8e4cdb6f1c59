"""The capacity study's summary, metrics and notes."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta

from oisl_core.orbits.times import format_display_time
from oisl_core.scenario import units as u
from oisl_core.studies.network.capacity.instants import CapacityInstant
from oisl_core.studies.network.capacity.results import Bounds, Capacity
from oisl_core.text_formatting import format_count, format_list
from oisl_core.views.components.page import Metric

PERCENT = u.FRACTION.get_unit("%")
_DIGITS = 3


def get_instant_time(result: Capacity, instant: CapacityInstant) -> datetime:
    """Return the UTC time of `instant`."""
    return result.constellation.time + timedelta(seconds=instant.offset_s)


def format_instant(result: Capacity, instant: CapacityInstant) -> str:
    """Format the time of `instant`, with its date only if that is not the start's."""
    start_date, _ = format_display_time(result.constellation.time).split()
    return f"{format_display_time(get_instant_time(result, instant)).removeprefix(start_date).strip()} UTC"


def _format_rate(rate_bps: float) -> str:
    return "unlimited" if math.isinf(rate_bps) else u.DATA_RATE.format_value(rate_bps, _DIGITS)


def _format_bounds(bounds: Bounds, is_converged: bool) -> str:
    """Format the lower bound if `is_converged`, and otherwise the interval."""
    lower_text = _format_rate(bounds.lower)
    if is_converged or lower_text == _format_rate(bounds.upper):
        return lower_text
    if math.isinf(bounds.upper):
        return f"≥ {lower_text}"
    unit = u.DATA_RATE.select_unit(bounds.upper)
    return f"{u.format_number(float(unit.from_si(bounds.lower)), _DIGITS)} to {_format_rate(bounds.upper)}"


def _format_capacity(result: Capacity) -> str:
    return _format_bounds(result.capacity, is_converged=result.loads is not None)


def _format_carried(result: Capacity) -> str:
    return _format_bounds(result.carried, is_converged=result.loads is not None)


def _format_limit(result: Capacity) -> str:
    """Format what limits the capacity, as the end of a sentence about it."""
    if math.isinf(result.capacity_bps):
        return ": no demand needs a laser link, and the ground legs have no rate limit"
    instant = f" at {format_instant(result, result.capacity_instant)}"
    if result.unreachable_demands.size:
        demand_count = format_count(len(result.demands), "demand")
        return f"{instant}: no path at some instant for {result.unreachable_demands.size} of {demand_count}"
    bottleneck = _format_bottleneck(result)
    return f"{instant}, limited by {bottleneck}" if bottleneck else instant


def _format_bottleneck(result: Capacity) -> str:
    """Format the counts of the limiting links and legs; '' until the bounds converge, since they are provisional."""
    counts = ((result.bottleneck_links.size, "laser link"), (result.bottleneck_legs.size, "ground leg"))
    limits = [format_count(count, noun) for count, noun in counts if count]
    return format_list(limits, "and") if limits and result.loads else ""


def format_capacity_summary(result: Capacity) -> str:
    """Format the capacity and the carried traffic, each with its instant."""
    return (
        f"The capacity between {len(result.stations)} stations is {_format_capacity(result)}{_format_limit(result)}. "
        f"Of {_format_rate(result.offered_bps)} offered, {_format_carried(result)} is carried "
        f"at the worst instant, {format_instant(result, result.worst)}."
    )


def format_failure_summary(result: Capacity) -> str:
    """Format the carried traffic with random terminal failures, or return '' if there are no failure trials."""
    if not (failures := result.failures):
        return ""
    return (
        f"With {_format_percentage(failures.probability)} of terminals failed, the mean carried at that instant is "
        f"{_format_rate(failures.mean_bps)}, and the 5th percentile of {failures.trials_bps.size} trials is "
        f"{_format_rate(failures.percentile_5_bps)}."
    )


def _format_percentage(fraction: float) -> str:
    return f"{u.format_number(100 * fraction, _DIGITS)}%"


def format_capacity_headline(result: Capacity) -> str:
    """Return the station count, the instants that were compared, and what limits the capacity."""
    instant_count = result.model.offsets_s.size
    start = f"{format_display_time(result.constellation.time)} UTC"
    instants = f"worst of {instant_count} instants from {start}" if instant_count > 1 else f"at {start}"
    subject = f"{len(result.stations)} stations, {instants}"
    if math.isinf(result.capacity_bps):
        return f"{subject}: no demand needs a laser link"
    if result.unreachable_demands.size:
        return (
            f"{subject}: no path for {result.unreachable_demands.size} of {format_count(len(result.demands), 'demand')}"
        )
    bottleneck = _format_bottleneck(result)
    return f"{subject}: limited by {bottleneck}" if bottleneck else subject


def build_capacity_metrics(result: Capacity) -> list[Metric]:
    """Return the capacity and the carried traffic, each with its instant."""
    capacity_text = _format_capacity(result)
    has_instant = math.isfinite(result.capacity_bps)
    return [
        Metric(
            "capacity_bps",
            f"Capacity, at {format_instant(result, result.capacity_instant)}" if has_instant else "Capacity",
            capacity_text[0].upper() + capacity_text[1:],
            help="The greatest total at which every demand is carried in its proportion; the least over the instants.",
            label="Capacity",
        ),
        Metric(
            "carried_bps",
            f"Carried of {_format_rate(result.offered_bps)}, at {format_instant(result, result.worst)}",
            _format_carried(result),
            help="The most of the offered traffic that can be carried; the least over the instants.",
            label="Carried traffic",
        ),
    ]


def build_worst_instant_metrics(result: Capacity) -> list[Metric]:
    """Return those of the failure statistics, the mean delay and the laser-free traffic that are known."""
    instant = format_instant(result, result.worst)
    metrics = []
    if failures := result.failures:
        percentage = _format_percentage(failures.probability)
        condition = f"{percentage} of terminals failed"
        trials = f"The carried traffic at the worst instant, over {failures.trials_bps.size} trials with {condition}."
        mean, percentile = _format_rate(failures.mean_bps), _format_rate(failures.percentile_5_bps)
        metrics += [
            Metric("failure_mean_bps", f"Mean carried, {percentage} failed, at {instant}", mean, help=trials),
            Metric("failure_percentile_5_bps", f"5th percentile, at {instant}", percentile, help=trials),
        ]
    if result.loads and result.loads.mean_delay_s is not None:
        delay = u.TIME.format_value(result.loads.mean_delay_s, _DIGITS)
        delay_help = "At the worst instant, weighted by traffic, and including the ground legs."
        metrics.append(Metric("mean_delay_s", "Mean propagation delay", delay, help=delay_help))
    laser_free = _format_rate(result.laser_free_bps)
    laser_free_help = "The traffic that is carried at the worst instant with every laser link down."
    return [
        *metrics,
        Metric("laser_free_bps", f"Without lasers, at {instant}", laser_free, help=laser_free_help),
    ]


def format_capacity_notes(result: Capacity, metrics: Sequence[Metric]) -> list[str]:
    """Format a note for each of `metrics`, and one for the failed satellites."""
    notes = [f"{metric.caption}: {metric.value}." for metric in metrics]
    if result.constellation.failed:
        notes.append(f"Failed: {format_count(len(result.constellation.failed), 'satellite')}.")
    return notes
