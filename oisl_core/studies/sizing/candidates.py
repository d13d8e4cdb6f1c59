"""The Walker grids that a search for the constellation's size considers."""

from dataclasses import dataclass
from itertools import product
from typing import Any

from oisl_core.errors import InputError
from oisl_core.messages import Key
from oisl_core.orbits.catalogue import MAX_SATELLITES
from oisl_core.orbits.visibility import Cause
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.review.requirement import Requirement
from oisl_core.studies.sizing.coverage import CoverageMiss

MAX_CANDIDATES = 10_000
MIN_PLANES, MIN_PER_PLANE = 2, 3
DEFAULT_PLANES, DEFAULT_PER_PLANE = (4, 24), (8, 24)
# The first and the last value of a range of counts.
type CountRange = tuple[int, int]


@dataclass(frozen=True)
class Candidate:
    """A Walker's four-terminal grid."""

    planes: int
    per_plane: int
    phasing: int

    @property
    def satellite_count(self) -> int:
        """The number of satellites in all planes."""
        return self.planes * self.per_plane

    @property
    def changes(self) -> dict[str, Any]:
        """The changes that make a Walker design this candidate."""
        return {
            "orbit.planes": self.planes,
            "orbit.per_plane": self.per_plane,
            "orbit.phasing": self.phasing,
            "orbit.topology": "grid",
            "orbit.failed": None,
        }


# A missed requirement, the Cause of a lost link, a coverage gap between the instants of the capacity study, or the
# error that `check` raises for the candidate.
type Violation = Requirement | Cause | CoverageMiss | InputError


@dataclass(frozen=True)
class CandidateResult:
    """A candidate and the first `violation` found. With none, it complies only if `is_checked`."""

    candidate: Candidate
    violation: Violation | None = None
    is_checked: bool = False

    @property
    def is_compliant(self) -> bool:
        """Whether the candidate meets every requirement, loses no link and has no coverage gap."""
        return self.is_checked and self.violation is None

    @property
    def is_undecided(self) -> bool:
        """Whether the candidate has passed the screening, and has not been checked in full."""
        return not self.is_checked and self.violation is None


def _build_counts(key: str, count_range: CountRange, min_count: int) -> range:
    first, last = count_range
    if first > last:
        raise InputError(t"The range of {Key(key)} starts at {first}, which is above its end, {last}.", "out_of_range")
    if last < min_count:
        raise InputError(t"The range of {Key(key)} ends at {last}. A grid needs at least {min_count}.", "out_of_range")
    return range(max(first, min_count), last + 1)


def list_candidates(design: Scenario, planes: CountRange, per_plane: CountRange) -> list[Candidate]:
    """Return the candidates in the two ranges, by satellite count and then by planes.

    Raise InputError if `design` is not a Walker, or if the ranges are empty or exceed a limit.
    """
    if not design.is_applicable("orbit.planes"):
        raise InputError(
            t"Sizing varies a Walker's planes. Choose a delta or a star under {Key('orbit.source', 'Satellites')}.",
            "missing_prerequisite",
        )
    plane_counts = _build_counts("orbit.planes", planes, MIN_PLANES)
    slot_counts = _build_counts("orbit.per_plane", per_plane, MIN_PER_PLANE)
    candidate_count = len(plane_counts) * len(slot_counts)
    if candidate_count > MAX_CANDIDATES:
        raise InputError(
            f"These ranges make {candidate_count} candidates. Allowed: at most {MAX_CANDIDATES}.", "limit_exceeded"
        )
    max_satellite_count = plane_counts[-1] * slot_counts[-1]
    if max_satellite_count > MAX_SATELLITES:
        raise InputError(
            f"The largest candidate has {max_satellite_count} satellites. Allowed: at most {MAX_SATELLITES}.",
            "limit_exceeded",
        )
    candidates = (
        Candidate(plane_count, slot_count, design["orbit.phasing"] % plane_count)
        for plane_count, slot_count in product(plane_counts, slot_counts)
    )
    return sorted(candidates, key=lambda candidate: (candidate.satellite_count, candidate.planes))
