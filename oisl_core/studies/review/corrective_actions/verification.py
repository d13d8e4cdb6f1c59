"""Verifies a corrective action by evaluating the requirements on the changed design."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from oisl_core.errors import InputError
from oisl_core.studies.progress import Progress
from oisl_core.studies.review.requirement import Requirement, collect_requirements
from oisl_core.studies.review.screening import meets_requirement, rank_cost
from oisl_core.studies.review.study_cache import StudyCache
from oisl_core.studies.review.verdict import Verdict


@dataclass(frozen=True)
class ChangedDesign:
    """A design after some changes. `requirements` has the same order as the results of the original verdict."""

    studies: StudyCache
    requirements: list[Requirement]

    def is_met(self, index: int) -> bool:
        """Return whether the requirement at `index` is met. Only the studies that it needs are run."""
        return meets_requirement(self.studies, self.requirements[index])


class Verifier:
    """Evaluates changes to the design of `verdict`. The studies of each changed design are cached."""

    def __init__(self, verdict: Verdict, progress: Progress) -> None:
        self.verdict, self.progress = verdict, progress
        self._designs: dict[frozenset[tuple[str, Any]], ChangedDesign] = {}

    def get_required_indices(self, index: int) -> list[int]:
        """Return the rows that an action for the row at `index` must meet: that row, and every row that is met."""
        return [row for row, result in enumerate(self.verdict.results) if row == index or result.is_met]

    def apply_changes(self, changes: Mapping[str, Any]) -> ChangedDesign:
        """Return the design after `Scenario.replace(changes)`. Raises InputError if the changes are invalid."""
        cache_key = frozenset(changes.items())
        if cache_key not in self._designs:
            studies = self.verdict.studies.derive(changes)
            requirements = collect_requirements(studies.scenario, self.verdict.extra_requirements)
            self._designs[cache_key] = ChangedDesign(studies, requirements)
        return self._designs[cache_key]

    def verify_changes(self, changes: Mapping[str, Any], index: int) -> bool:
        """Return whether the changed design meets the row at `index`, and every row that the original meets."""
        self.progress(1.0)
        try:
            changed = self.apply_changes(changes)
            indices = sorted(self.get_required_indices(index), key=lambda row: rank_cost(changed.requirements[row]))
            return all(changed.is_met(row) for row in indices)
        except InputError:
            return False
