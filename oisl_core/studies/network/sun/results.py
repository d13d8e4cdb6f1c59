"""The results of a study of Sun outages."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from oisl_core.diagnostic import Diagnostic
from oisl_core.physics.numerics.arrays import Array, Indices
from oisl_core.studies.network.constellation import Constellation


@dataclass(frozen=True, eq=False)
class SunOutages:
    """The time that the Sun alone takes from the links `pairs`, over `duration_s` from the constellation's time.

    For each UTC date, `daily_fractions` has the outage fraction of that date's worst link, `daily_worst_links` that
    link's row in `pairs`, and `daily_longest_s` the longest outage of any link that overlaps the date.
    `link_fractions` has each link's outage fraction over the whole duration. These cover the
    `completed_link_count` links that have been searched, so they are lower bounds unless `is_final`.
    """

    constellation: Constellation
    pairs: Indices
    duration_s: float
    daily_fractions: Array
    daily_worst_links: Indices
    daily_longest_s: Array
    link_fractions: Array
    outage_count: int
    completed_link_count: int
    diagnostics: list[Diagnostic]

    @property
    def is_final(self) -> bool:
        """Whether every link has been searched."""
        return self.completed_link_count == len(self.pairs)

    @property
    def start(self) -> datetime:
        """The start of the study, in UTC."""
        return self.constellation.time

    @property
    def dates(self) -> list[date]:
        """The UTC dates that the study overlaps."""
        return [self.start.date() + timedelta(index) for index in range(self.daily_fractions.size)]

    @property
    def worst_day_index(self) -> int | None:
        """The index of the date with the highest outage fraction; None if there is no outage."""
        return int(self.daily_fractions.argmax()) if self.outage_count else None

    @property
    def worst_date(self) -> date | None:
        """The date with the highest outage fraction; None if there is no outage."""
        index = self.worst_day_index
        return None if index is None else self.dates[index]

    @property
    def worst_day_fraction(self) -> float:
        """The highest outage fraction of any link on any date."""
        return float(self.daily_fractions.max())

    @property
    def longest_outage_s(self) -> float:
        """The duration of the longest outage of any link."""
        return float(self.daily_longest_s.max())

    @property
    def annual_outage_fraction(self) -> float:
        """The highest outage fraction of any link over the whole duration."""
        return float(self.link_fractions.max())

    @property
    def mean_outage_fraction(self) -> float:
        """The mean over the links of the outage fraction over the whole duration."""
        return float(self.link_fractions.mean())

    def format_worst_link(self, day_index: int) -> str | None:
        """Return the ends of the worst link on the date at `day_index`, as 'A to B'; None if it has no outage."""
        if not self.daily_fractions[day_index]:
            return None
        ends = self.pairs[self.daily_worst_links[day_index]]
        return " to ".join(map(self.constellation.format_label, ends.tolist()))
