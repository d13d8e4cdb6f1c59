"""The one link whose margin stands for a design: the worst planned link or, without a plan, the link as entered."""

from dataclasses import dataclass
from functools import cached_property

from oisl_core.errors import InputError
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_point_ahead
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.network.envelope.accumulator import EnvelopeAccumulator
from oisl_core.studies.network.geometry_cache import GeometryCache
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.studies.review.requirement import has_planned_links
from oisl_core.studies.review.study_cache import StudyCache

# An envelope records transverse speeds only with a point-ahead error. This one changes no result.
_NEGLIGIBLE_POINT_AHEAD_ERROR = 1e-9

_accumulator_cache = GeometryCache[dict[str, EnvelopeAccumulator]]()


@dataclass(frozen=True)
class DecidingLink:
    """The link that a study of a single link evaluates. `studies` are those of the design as entered.

    `planned_link` is the worst planned link, as in `Verdict.reference_link`. It is None if no links are planned, if
    none is ever up, or if the orbits are invalid, in which case `orbit_error` has the cause.
    """

    studies: StudyCache
    planned_link: Link | None = None
    orbit_error: InputError | None = None

    @property
    def is_planned(self) -> bool:
        """Whether `link` is a planned link, and not the link at the entered `link.range`."""
        return self.planned_link is not None

    @cached_property
    def link(self) -> Link:
        """The worst planned link if there is one, and otherwise the link as entered."""
        return self.planned_link or Link(self.studies.scenario)

    @property
    def design(self) -> Scenario:
        """The design of `link`. That of a planned link has the hop's range and transverse speed, and no partner."""
        return self.planned_link.design if self.planned_link else self.studies.scenario

    def build_design_with_speed(self) -> Scenario:
        """Return `design` with the planned link's transverse speed, even if it has no point-ahead error."""
        if self.planned_link is None or uses_point_ahead(self.design):
            return self.design
        link = self.studies.derive({"pointing.point_ahead_error": _NEGLIGIBLE_POINT_AHEAD_ERROR}).worst_hop
        assert link is not None
        return self.design.replace_unchecked({"link.transverse_speed": link.design["link.transverse_speed"]})


def find_deciding_link(design: Scenario, progress: Progress = ignore_progress) -> DecidingLink:
    """Return the deciding link of `design`. The orbits are propagated only if they differ from the previous call's."""
    if not has_planned_links(design):
        return DecidingLink(StudyCache(design, progress))
    studies = StudyCache(design, progress, _accumulator_cache.get(design))
    try:
        planned_link = studies.worst_hop
    except InputError as error:
        return DecidingLink(studies, orbit_error=error)
    _accumulator_cache.store(design, studies.envelope.accumulators)
    return DecidingLink(studies, planned_link)
