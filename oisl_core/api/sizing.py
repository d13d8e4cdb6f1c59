"""The public search for the smallest compliant constellation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from oisl_core.api.record import Record, StudyResult
from oisl_core.errors import InputError, quote_input
from oisl_core.printing import rows_to_columns
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.studies.review.requirement import Requirement, parse_requirement
from oisl_core.studies.sizing.candidates import DEFAULT_PER_PLANE, DEFAULT_PLANES, CandidateResult, CountRange
from oisl_core.studies.sizing.search import SizeSearch, Sizing
from oisl_core.views.constellation.sizing_text import format_candidate_status, format_sizing_summary

# One count, 'FIRST:LAST', the pair (first, last), or a range with a step of 1.
type CountRangeInput = int | str | Sequence[int]


@dataclass(frozen=True)
class CandidateRecord(Record):
    """One candidate. `requirement` is one that it misses, or None if its `status` has another reason."""

    planes: int
    per_plane: int
    satellite_count: int
    met: bool
    requirement: str | None
    status: str


@dataclass(frozen=True, repr=False, eq=False)
class SizeResult(StudyResult):
    """The smallest compliant Walker grid. Its four counts are None if no candidate complies.

    `candidates` and the table have the candidates up to that one, in order of size.
    """

    planes: int | None
    per_plane: int | None
    satellite_count: int | None
    phasing: int | None
    candidates: list[CandidateRecord]


def parse_count_range(key: str, value: CountRangeInput) -> CountRange:
    """Return the first and the last count in `value`, a range of the parameter `key`. Raise InputError if invalid."""
    parameter = get_number_parameter(key)
    limits: Sequence[object]
    if isinstance(value, range):
        limits = (value.start, value.stop - 1) if value.step == 1 else ()
    elif isinstance(value, str):
        limits = value.split(":")
    else:
        limits = value if isinstance(value, Sequence) else np.ravel(value).tolist()
    counts = [parameter.parse(limit) for limit in limits]
    if len(counts) not in (1, 2) or any(map(np.ndim, counts)):
        raise InputError(
            t"{quote_input(value)} is not a range of {parameter.reference}. Give its first and last value, as in 4:12."
        )
    return int(counts[0]), int(counts[-1])


def _build_record(result: CandidateResult) -> CandidateRecord:
    candidate = result.candidate
    return CandidateRecord(
        planes=candidate.planes,
        per_plane=candidate.per_plane,
        satellite_count=candidate.satellite_count,
        met=result.is_compliant,
        requirement=result.violation.text if isinstance(result.violation, Requirement) else None,
        status=format_candidate_status(result),
    )


def build_size_result(sizing: Sizing) -> SizeResult:
    """Convert `sizing` to the result for Python, JSON and CSV."""
    smallest = sizing.smallest
    records = [_build_record(result) for result in sizing.results]
    return SizeResult(
        summary=format_sizing_summary(sizing),
        diagnostics=sizing.diagnostics,
        table=rows_to_columns(map(vars, records), [member.name for member in fields(CandidateRecord)]),
        planes=smallest.planes if smallest else None,
        per_plane=smallest.per_plane if smallest else None,
        satellite_count=smallest.satellite_count if smallest else None,
        phasing=smallest.phasing if smallest else None,
        candidates=records,
    )


def size_constellation(
    scenario: Scenario,
    planes: CountRangeInput = DEFAULT_PLANES,
    per_plane: CountRangeInput = DEFAULT_PER_PLANE,
    *,
    require: Iterable[str] = (),
    exclude_gaps: bool = False,
    progress: Progress = ignore_progress,
) -> SizeResult:
    """Find the Walker grid with the fewest satellites that meets the design's requirements, and those in `require`.

    `planes` and `per_plane` are each (first, last), with both included. Fewer planes win a tie.
    With a traffic requirement, `exclude_gaps` rejects a grid that leaves a station uncovered between the instants.
    """
    texts = [require] if isinstance(require, str) else require
    search = SizeSearch(
        scenario,
        parse_count_range("orbit.planes", planes),
        parse_count_range("orbit.per_plane", per_plane),
        [parse_requirement(text) for text in texts],
        exclude_gaps=exclude_gaps,
    )
    return build_size_result(search.find_smallest(progress))
