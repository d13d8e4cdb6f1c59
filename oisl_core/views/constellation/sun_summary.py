"""Sun outages as text, metrics and tables."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from oisl_core.orbits.times import DAY_S
from oisl_core.scenario import units as u
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.sun.results import SunOutages
from oisl_core.text_formatting import elide_middle
from oisl_core.views.components.page import Column, Metric, Table
from oisl_core.views.network.common import shorten_name

PERCENT = u.FRACTION.get_unit("%")
_DIGITS = 3
_MAX_LINK_NAME_LENGTH = 36
# The minimum duration in seconds for each unit, in descending order.
_LONG_TIME_UNITS = ((2 * DAY_S, "d"), (7200.0, "h"), (1000.0, "min"))
# Not strftime's, which follow the locale.
_MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def format_percentage(fraction: float) -> str:
    """Format an outage `fraction` as a percentage."""
    return f"{u.format_number(100 * fraction, _DIGITS)}%"


def format_duration(duration_s: float) -> str:
    """Format `duration_s` in seconds, or from 1000 s in minutes, hours or days."""
    symbol = next((symbol for min_s, symbol in _LONG_TIME_UNITS if duration_s >= min_s), None)
    return (u.TIME.get_unit(symbol) if symbol else u.TIME).format_value(duration_s, _DIGITS)


def group_days_by_month(outages: SunOutages) -> dict[str, list[int]]:
    """Return the indices of the dates in each month, under a name such as 'Jan 2026'."""
    names = [f"{_MONTH_NAMES[date.month - 1]} {date.year}" for date in outages.dates]
    return {name: list(indices) for name, indices in groupby(range(len(names)), names.__getitem__)}


def _format_date_span(outages: SunOutages) -> str:
    dates = outages.dates
    return f"from {dates[0]} to {dates[-1]}" if len(dates) > 1 else f"on {dates[0]}"


def format_sun_summary(outages: SunOutages) -> str:
    """Return the links and the time that the study covers, and its worst date."""
    if not outages.is_final:
        return f"Searched {outages.completed_link_count} of {len(outages.pairs)} links. The outages are lower bounds."
    if len(outages.pairs) == 1:
        subject = f"The link from {' to '.join(map(outages.constellation.format_label, outages.pairs[0].tolist()))} has"
    else:
        subject = f"The {len(outages.pairs)} links have"
    span = _format_date_span(outages)
    if not outages.outage_count:
        return f"{subject} no Sun outage {span}."
    noun = "Sun outage" if outages.outage_count == 1 else "Sun outages"
    return (
        f"{subject} {outages.outage_count} {noun} {span}, of up to {format_duration(outages.longest_outage_s)}. "
        f"The worst date is {outages.worst_date}, when the worst link loses "
        f"{format_percentage(outages.worst_day_fraction)} of the day."
    )


def format_annual_note(outages: SunOutages) -> str:
    """Return the fraction of the whole duration that the links lose."""
    prefix = f"Over {format_duration(outages.duration_s)}"
    worst = format_percentage(outages.annual_outage_fraction)
    if len(outages.pairs) == 1:
        return f"{prefix} the link loses {worst}."
    return f"{prefix} the worst link loses {worst}, and the mean is {format_percentage(outages.mean_outage_fraction)}."


def build_sun_metrics(outages: SunOutages) -> list[Metric]:
    """Return the metrics of the summary bar. Those of a preliminary result are marked as lower bounds."""
    prefix = "" if outages.is_final else "≥ "
    return [
        Metric(
            "worst_date",
            "Worst date, UTC",
            str(outages.worst_date or "None") if outages.is_final else "…",
            "The date on which a link loses the most time to the Sun.",
        ),
        Metric(
            "longest_outage_s",
            "Longest outage",
            prefix + format_duration(outages.longest_outage_s),
            "The longest Sun outage of any link, without reacquisition.",
        ),
        Metric(
            "annual_outage_fraction",
            f"Outage over {format_duration(outages.duration_s)}" + (", worst link" if len(outages.pairs) > 1 else ""),
            prefix + format_percentage(outages.annual_outage_fraction),
            "The fraction of the whole time that the worst link loses.",
            label="Annual outage",
        ),
    ]


def format_sun_headline(scenario: Scenario, outages: SunOutages) -> str:
    """Return the links, the dates and the Sun exclusion that the study covers."""
    link_count = len(outages.pairs)
    if link_count == 1:
        ends = outages.pairs[0].tolist()
        subject = " and ".join(shorten_name(outages.constellation.format_label(end)) for end in ends)
    else:
        subject = f"{link_count} links" if outages.is_final else f"{outages.completed_link_count} of {link_count} links"
    return (
        f"{subject} {_format_date_span(outages)}, with {scenario.format_value('orbit.sun_exclusion')} of Sun exclusion"
    )


def build_sun_details(outages: SunOutages) -> list[Metric]:
    """Return the results that the summary bar omits. Those of a preliminary result are marked as lower bounds."""
    prefix = "" if outages.is_final else "≥ "
    has_several_links = len(outages.pairs) > 1
    details = []
    if outages.worst_day_index is not None:
        fraction = prefix + format_percentage(outages.worst_day_fraction)
        details.append(
            Metric("worst_day_fraction", f"Outage on {outages.worst_date}", fraction, "Of that date's worst link.")
        )
        if has_several_links:
            link = outages.format_worst_link(outages.worst_day_index) or ""
            details.append(Metric("worst_link", "Worst link on that date", elide_middle(link, _MAX_LINK_NAME_LENGTH)))
    date_count = f"{prefix}{np.count_nonzero(outages.daily_fractions)} of {len(outages.dates)}"
    details.append(Metric("outage_date_count", "Dates with an outage", date_count))
    details.append(
        Metric(
            "outage_count", "Outages, all links" if has_several_links else "Outages", f"{prefix}{outages.outage_count}"
        )
    )
    if has_several_links:
        mean = prefix + format_percentage(outages.mean_outage_fraction)
        details.append(Metric("mean_outage_fraction", "Mean outage of a link", mean, "Over the whole duration."))
    return details


def build_month_table(outages: SunOutages) -> Table:
    """Return a table of each month's worst date and longest outage. The year's worst date is bold."""
    months = group_days_by_month(outages)
    worst_days = [max(indices, key=outages.daily_fractions.__getitem__) for indices in months.values()]
    dates = outages.dates
    worst_dates = [str(dates[index]) if outages.daily_fractions[index] else None for index in worst_days]
    longest_s = [float(outages.daily_longest_s[indices].max()) for indices in months.values()]
    columns = [
        Column("Month", list(months)),
        Column("Worst date", worst_dates),
        *_build_outage_columns(outages, worst_days, longest_s),
    ]
    bold_rows = [row for row, index in enumerate(worst_days) if index == outages.worst_day_index]
    return Table("months", "Sun outages by month", columns, bold_rows)


def build_day_table(outages: SunOutages) -> Table:
    """Return a table with a row for each date."""
    dates = outages.dates
    columns = _build_outage_columns(outages, range(len(dates)), outages.daily_longest_s.tolist())
    return Table("days", "Sun outages by date", [Column("Date", list(map(str, dates))), *columns])


def _build_outage_columns(outages: SunOutages, day_indices: Sequence[int], longest_s: list[float]) -> list[Column]:
    """Return columns of the outage fraction at `day_indices`, of `longest_s` and, with several links, of the worst."""
    fractions = [float(outages.daily_fractions[index]) for index in day_indices]
    columns = [
        Column("Outage", fractions, PERCENT, digits=_DIGITS),
        Column("Longest outage", longest_s, u.TIME.get_unit("s"), decimals=1),
    ]
    if len(outages.pairs) > 1:
        columns.append(Column("Worst link", [outages.format_worst_link(index) for index in day_indices]))
    return columns
