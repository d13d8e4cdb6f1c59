"""Searches for corrective actions on the parameters of a link, and returns only those that are verified."""

from collections.abc import Sequence
from dataclasses import replace

from oisl_core.diagnostics.noncompliance import NoSingleChange
from oisl_core.errors import InputError
from oisl_core.studies.review.constraints import LinkConstraint, build_constraints
from oisl_core.studies.review.corrective_actions.action import CorrectiveAction
from oisl_core.studies.review.corrective_actions.design_variables import (
    LINK_VARIABLES,
    MAX_CHANGE_FACTOR,
    find_failing_directions,
    find_smallest_change,
)
from oisl_core.studies.review.corrective_actions.verification import Verifier

_MAX_ACTION_COUNT = 4
NO_SINGLE_CHANGE = NoSingleChange(max_factor=MAX_CHANGE_FACTOR)


def search_single_changes(
    verifier: Verifier,
    index: int,
    constraints: list[LinkConstraint],
    design_variables: Sequence[str] = LINK_VARIABLES,
    base: CorrectiveAction | None = None,
) -> list[CorrectiveAction]:
    """Return verified actions for row `index`: each is the smallest change of one variable that meets `constraints`.

    Each action includes `base`, which must not change a link.
    """
    verdict = verifier.verdict
    met_requirements = [result.requirement for result in verdict.results if result.is_met]
    satisfied = [
        constraint for requirement in met_requirements for constraint in build_constraints(requirement, verdict.studies)
    ]
    return _search_design_variables(verifier, index, base, constraints, satisfied, design_variables)


def complete_action(verifier: Verifier, index: int, base: CorrectiveAction) -> list[CorrectiveAction]:
    """Return `base` if it is verified for the row at `index`, or else verified actions that add one change to it."""
    if verifier.verify_changes(base.changes, index):
        return [base]
    indices = verifier.get_required_indices(index)
    if "link.required_margin" in base.changes:
        # The design must meet a required margin that the action itself sets.
        indices = sorted({0, *indices})
    violated: list[LinkConstraint] = []
    satisfied: list[LinkConstraint] = []
    try:
        changed = verifier.apply_changes(base.changes)
        for row in indices:
            constraints = build_constraints(changed.requirements[row], changed.studies)
            if row == index and not constraints and not changed.is_met(row):
                return []
            (violated if constraints and not changed.is_met(row) else satisfied).extend(constraints)
    except InputError:
        return []
    return _search_design_variables(verifier, index, base, violated, satisfied, LINK_VARIABLES) if violated else []


def _search_design_variables(
    verifier: Verifier,
    index: int,
    base: CorrectiveAction | None,
    violated: list[LinkConstraint],
    satisfied: list[LinkConstraint],
    design_variables: Sequence[str],
) -> list[CorrectiveAction]:
    original = verifier.verdict.studies.scenario
    design = verifier.apply_changes(base.changes).studies.scenario if base else original
    failing_directions = find_failing_directions(design, violated)
    actions = []
    for variable in design_variables:
        verifier.progress(1.0)
        action = find_smallest_change(design, variable, violated, satisfied, original, failing_directions)
        if action and base:
            action = replace(action, base=base)
        if action and verifier.verify_changes(action.changes, index):
            actions.append(action)
        if len(actions) == _MAX_ACTION_COUNT:
            break
    return actions
