"""The feasible region: where the requirements are met, among designs that share their orbits."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings
from oisl_core.scenario.parameters import PARAMETERS, get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.sweep import SAMPLED_RESULTS, evaluate_link_points
from oisl_core.studies.progress import Progress
from oisl_core.studies.review import subjects
from oisl_core.studies.review.constraints import LinkConstraint, build_constraints
from oisl_core.studies.review.grid_refinement import Indices, evaluate_near_level
from oisl_core.studies.review.requirement import Requirement, collect_requirements
from oisl_core.studies.review.study_cache import StudyCache
from oisl_core.studies.review.validity import MAX_CLOSING_OUTAGE, is_unresolved
from oisl_core.studies.review.verdict import RequirementResult
from oisl_core.studies.trade.goals import FADE_RESULTS

_EXCLUDED_SUBJECTS = (
    subjects.ROUTE_LATENCY,
    *subjects.PAIR_SUBJECTS,
    *subjects.TRAFFIC_SUBJECTS,
    *subjects.SUN_SUBJECTS,
)


class RegionEvaluation(NamedTuple):
    """The `slack` of each point, and the requirements that make it negative.

    `misses` has the fraction of the points that miss each requirement, without those that miss an earlier one.
    """

    slack: Array
    misses: dict[Requirement, float]


@dataclass(frozen=True)
class FeasibleRegion:
    """The requirements, classified by their effect on the feasible region.

    `constraints` represent the `enforced` requirements, each with its own. The `infeasible` ones are missed for any
    link parameters. The `excluded` ones would need an orbit propagation or a Monte Carlo run for each design.

    With a `planned_design`, a varied range or transverse speed is that of this planned link. The other planned links
    keep their ratio to its range, and their difference from its speed.
    """

    studies: StudyCache
    constraints: list[tuple[LinkConstraint, Requirement]]
    enforced: list[Requirement]
    infeasible: list[Requirement]
    excluded: list[Requirement]
    planned_design: Scenario | None = None

    def compute_slack(
        self,
        inputs: Mapping[str, Array],
        cached_results: Mapping[str, Array],
        progress: Progress,
        grid_shape: tuple[int, int] | None = None,
    ) -> Array:
        """Return the slack of `evaluate_points`."""
        return self.evaluate_points(inputs, cached_results, progress, grid_shape).slack

    def evaluate_points(
        self,
        inputs: Mapping[str, Array],
        cached_results: Mapping[str, Array],
        progress: Progress,
        grid_shape: tuple[int, int] | None = None,
    ) -> RegionEvaluation:
        """Return a slack for each point, which is at least 0 exactly where the requirements are met.

        It is smooth enough to contour the region's boundary. `cached_results` has static link results at these points.
        If they are a flattened grid of `grid_shape`, the implicit requirement on tolerances is evaluated adaptively.
        """
        point_count = len(next(iter(inputs.values())))
        if self.infeasible:
            return RegionEvaluation(np.full(point_count, -1.0), {self.infeasible[0]: 1.0})
        slack = np.full(point_count, np.inf)
        misses: dict[Requirement, float] = {}
        for fixed, requirement in sorted(self.constraints, key=lambda pair: _is_costly_and_continuous(pair[0])):
            constraint, varied = self._apply_inputs(fixed, inputs)
            # Varying a partner key adds a partner to a design that has none.
            for design in constraint.build_designs(self.studies.scenario.replace_unchecked(inputs)):
                if grid_shape and varied and _is_costly_and_continuous(constraint):
                    evaluate_points = partial(_evaluate_points, constraint, design, varied, progress)
                    values = evaluate_near_level(evaluate_points, grid_shape, constraint.requirement.bound, slack >= 0)
                else:
                    is_static = not constraint.changes and not constraint.requirement.overrides
                    is_swept = is_static and design["link.direction"] == self.studies.scenario["link.direction"]
                    values = _evaluate_constraint(
                        constraint, design, varied, cached_results if is_swept else {}, progress
                    )
                constraint_slack = _compute_scaled_slack(constraint.requirement, np.broadcast_to(values, point_count))
                if fraction := float(np.mean((constraint_slack < 0) & (slack >= 0))):
                    misses[requirement] = misses.get(requirement, 0.0) + fraction
                # A constraint that holds everywhere has no boundary, and would only distort those of the others.
                if constraint_slack.min() < 0:
                    slack = np.minimum(slack, constraint_slack)
        return RegionEvaluation(np.where(np.isinf(slack), 1.0, slack), misses)

    def _apply_inputs(
        self, constraint: LinkConstraint, inputs: Mapping[str, Array]
    ) -> tuple[LinkConstraint, dict[str, Array]]:
        """Return `constraint` at the points `inputs`, and the parameters of its link that differ between them."""
        varied = {key: values for key, values in inputs.items() if _is_varied(key, constraint)}
        if self.planned_design is None:
            return constraint, varied
        changes = dict(constraint.changes)
        for key in inputs.keys() & {"link.range", "link.transverse_speed"}:
            if constraint.is_planned and key in changes:
                reference = self.planned_design[key]
                if key == "link.range":
                    values = inputs[key] * (changes[key] / reference)
                else:
                    values = inputs[key] + (changes[key] - reference)
                changes[key] = varied[key] = np.clip(values, *get_number_parameter(key).bounds)
            elif key not in changes:
                changes[key] = self.studies.scenario[key]
                del varied[key]
        return replace(constraint, changes=changes), varied


def _is_costly_and_continuous(constraint: LinkConstraint) -> bool:
    """Return whether `constraint` is on the tolerances in the most sensitive mode, and so has no mode steps."""
    return constraint.requirement.rule is not None and constraint.requirement.field.requires_tolerances


def _evaluate_points(
    constraint: LinkConstraint, design: Scenario, varied: Mapping[str, Array], progress: Progress, indices: Indices
) -> Array:
    selected = {key: values[indices] for key, values in varied.items()}
    return _evaluate_constraint(constraint, design.replace_unchecked(selected), selected, {}, progress)


def _evaluate_constraint(
    constraint: LinkConstraint,
    design: Scenario,
    varied: Mapping[str, Array],
    cached: Mapping[str, Array],
    progress: Progress,
) -> Array:
    """Return the constraint's result at each point, relative to a fixed bound. It is NaN where it is invalid."""
    name = constraint.requirement.field.name
    names = [name, "outage"] if name in FADE_RESULTS else [name]
    results = cached
    if not all(result in cached for result in names):
        results = evaluate_link_points(design, varied, names, progress, ()).results
    is_invalid = is_unresolved(design, name)
    if name in FADE_RESULTS:
        is_invalid = is_invalid | (results["outage"] > MAX_CLOSING_OUTAGE)
    values = constraint.offset_to_bound(results[name], design)
    return np.where(is_invalid, np.nan, values)


def _is_varied(key: str, constraint: LinkConstraint) -> bool:
    is_unused_partner_key = constraint.is_planned and PARAMETERS[key].local_key
    return key not in constraint.changes and key not in constraint.requirement.overrides and not is_unused_partner_key


@suppress_float_warnings
def _compute_scaled_slack(requirement: Requirement, values: Array) -> Array:
    is_linear = requirement.field.is_in_db or requirement.bound <= 0
    excess = values - requirement.bound if is_linear else np.log(values / requirement.bound)
    magnitude = np.nan_to_num(np.abs(excess), nan=1e150, posinf=1e150)
    magnitude = np.arcsinh(magnitude / (np.median(magnitude) or 1.0))
    return np.where(requirement.is_met_by(values), magnitude, -magnitude - 1e-12)


def build_feasible_region(
    studies: StudyCache, varied_keys: Collection[str] = (), planned_design: Scenario | None = None
) -> FeasibleRegion:
    """Return the feasible region for designs that differ from this one only in the link's numeric `varied_keys`."""
    # A hop has a transverse speed only in a design with a point-ahead error.
    errors = {key: 1.0 for key in varied_keys if key.endswith("point_ahead_error") and not studies.scenario[key]}
    hop_studies = studies.derive(errors) if errors else studies
    region = FeasibleRegion(studies, [], [], [], [], planned_design)
    for requirement in collect_requirements(studies.scenario):
        field = requirement.field
        if field.name in SAMPLED_RESULTS or field in _EXCLUDED_SUBJECTS:
            region.excluded.append(requirement)
            continue
        finding = studies.evaluate_requirement(requirement)
        if finding.value is None and not (finding.never_closes or finding.is_unresolved):
            region.infeasible.append(requirement)
        elif constraints := build_constraints(requirement, hop_studies):
            region.constraints.extend((constraint, requirement) for constraint in constraints)
            region.enforced.append(requirement)
        elif field in subjects.GEOMETRY_SUBJECTS or finding.is_never_up:
            is_met = RequirementResult(requirement, finding).is_met
            (region.enforced if is_met else region.infeasible).append(requirement)
        else:
            region.excluded.append(requirement)
    return region
