"""A sizing as text and as tables, for the tab, `oisl size` and Python."""

from oisl_core.errors import InputError
from oisl_core.orbits.visibility import Cause
from oisl_core.studies.sizing.candidates import Candidate, CandidateResult
from oisl_core.studies.sizing.coverage import CoverageMiss
from oisl_core.studies.sizing.search import Sizing
from oisl_core.text_formatting import format_count
from oisl_core.views.components.page import Column, Status, Table
from oisl_core.views.network.common import LOSS_STYLES
from oisl_core.views.review.verdict import COMPLIANT, NOT_EVALUATED, format_requirement_title

NOT_CHECKED = "Not checked in full"
_STATUSES = {COMPLIANT: Status.PASS, NOT_CHECKED: None, NOT_EVALUATED: Status.MARGINAL}


def format_candidate(candidate: Candidate) -> str:
    """Return a name such as '6 planes of 11'."""
    return f"{candidate.planes} planes of {candidate.per_plane}"


def format_candidate_status(result: CandidateResult) -> str:
    """Return the requirement that the candidate misses, its lost link or coverage gap, or its compliance."""
    violation = result.violation
    if violation is None:
        return COMPLIANT if result.is_checked else NOT_CHECKED
    if isinstance(violation, Cause):
        return f"Link lost: {LOSS_STYLES[violation].name}"
    if isinstance(violation, CoverageMiss):
        return "Coverage gap between the instants"
    if isinstance(violation, InputError):
        return NOT_EVALUATED
    return f"Misses: {format_requirement_title(violation)}"


def format_sizing_summary(sizing: Sizing) -> str:
    """Return the smallest compliant grid in one sentence or, during a search, a lower bound on its size."""
    if smallest := sizing.smallest:
        return f"The smallest compliant grid has {smallest.satellite_count} satellites: {format_candidate(smallest)}."
    undecided = next((result.candidate for result in sizing.results if result.is_undecided), None)
    if undecided:
        return f"No candidate with fewer than {undecided.satellite_count} satellites complies."
    return f"No grid meets every requirement, among {format_count(len(sizing.results), 'candidate')}."


def build_status_table(sizing: Sizing) -> Table:
    """Return a row for each status, with the number of its candidates and the smallest and largest of them."""
    groups = group_by_status(sizing)
    return Table(
        "candidates",
        "Candidates",
        [
            Column("Result", list(groups)),
            Column("Candidates", [len(results) for results in groups.values()]),
            Column("Smallest", [format_candidate(results[0].candidate) for results in groups.values()]),
            Column("Largest", [format_candidate(results[-1].candidate) for results in groups.values()]),
        ],
        bold_rows=[row for row, status in enumerate(groups) if status == COMPLIANT],
        row_statuses=[_STATUSES.get(status, Status.FAIL) for status in groups],
    )


def group_by_status(sizing: Sizing) -> dict[str, list[CandidateResult]]:
    """Return the results by `format_candidate_status`, each list in order of satellite count."""
    groups: dict[str, list[CandidateResult]] = {}
    for result in sizing.results:
        groups.setdefault(format_candidate_status(result), []).append(result)
    return groups
