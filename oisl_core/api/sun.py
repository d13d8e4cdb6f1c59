"""The public study of Sun outages."""

from dataclasses import asdict, dataclass

from oisl_core.api.record import Record, StudyResult
from oisl_core.api.unused_data import add_unused_data_diagnostics
from oisl_core.printing import rows_to_columns
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.sun.results import SunOutages
from oisl_core.studies.network.sun.study import find_sun_outages
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.views.constellation.sun_summary import format_sun_summary


@dataclass(frozen=True)
class SunDay(Record):
    """The Sun outages on one UTC `date`. `worst_link` is the link that has `outage_fraction`; None with no outage."""

    date: str
    outage_fraction: float
    longest_outage_s: float
    worst_link: str | None


@dataclass(frozen=True, repr=False)
class SunResult(StudyResult):
    """The Sun outages of `link_count` links over `duration_s`. The table has a row for each of `days`.

    `worst_date` is None with no outage. `annual_outage_fraction` is the worst link's over the whole duration, and
    `mean_outage_fraction` the mean over the links. `outage_count` is the total of all links.
    """

    worst_date: str | None
    worst_day_fraction: float
    longest_outage_s: float
    annual_outage_fraction: float
    mean_outage_fraction: float
    outage_count: int
    link_count: int
    duration_s: float
    days: list[SunDay]


def compute_sun_outages(scenario: Scenario, *, progress: Progress = ignore_progress) -> SunResult:
    """Return the Sun outages of the planned links or the pair, over 366 days or the span of the ephemerides."""
    _, result = run_sun_study(scenario, progress)
    return result


def run_sun_study(scenario: Scenario, progress: Progress) -> tuple[SunOutages, SunResult]:
    """Return the internal SunOutages, which `oisl sun` tabulates, and the result of `compute_sun_outages`."""
    outages = find_sun_outages(scenario, progress)
    days = [
        SunDay(
            date=date.isoformat(),
            outage_fraction=float(outages.daily_fractions[index]),
            longest_outage_s=float(outages.daily_longest_s[index]),
            worst_link=outages.format_worst_link(index),
        )
        for index, date in enumerate(outages.dates)
    ]
    result = SunResult(
        summary=format_sun_summary(outages),
        diagnostics=outages.diagnostics,
        table=rows_to_columns(map(asdict, days), days[0].keys()),
        worst_date=outages.worst_date.isoformat() if outages.worst_date else None,
        worst_day_fraction=outages.worst_day_fraction,
        longest_outage_s=outages.longest_outage_s,
        annual_outage_fraction=outages.annual_outage_fraction,
        mean_outage_fraction=outages.mean_outage_fraction,
        outage_count=outages.outage_count,
        link_count=len(outages.pairs),
        duration_s=outages.duration_s,
        days=days,
    )
    return outages, add_unused_data_diagnostics(scenario, result)
