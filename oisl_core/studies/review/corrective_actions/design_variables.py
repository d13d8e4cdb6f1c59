"""The smallest change of one design variable, at one or both terminals, that makes a link meet its constraints."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from oisl_core.errors import InputError
from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario.parameters import PARAMETERS, PARTNER_KEYS, get_number_parameter
from oisl_core.scenario.partner import (
    DIRECTIONS,
    Direction,
    get_design_key,
    has_effect_in_any_direction,
    remove_partner,
    select_direction,
    split_directions,
)
from oisl_core.scenario.partner_tolerances import get_toleranced_keys
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_tracking_sensor
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.beam_advice import compute_required_aperture_m, round_in_unit
from oisl_core.studies.review.constraints import LinkConstraint
from oisl_core.studies.review.corrective_actions.action import (
    ChangedTerminal,
    CorrectiveAction,
    ModeSlowdown,
    ParameterChange,
)
from oisl_core.studies.review.requirement import AT_LEAST
from oisl_core.studies.search import find_transitions
from oisl_core.studies.trade.goals import FADE_RESULTS

MAX_CHANGE_FACTOR = 100
_FACTORS = np.geomspace(1 / MAX_CHANGE_FACTOR, MAX_CHANGE_FACTOR, 81)
_REFINEMENT_COUNT = 3
# Extreme values are the most costly, so the scan widens in stages: to these numbers of steps from the middle.
_SCAN_RADII = (0, 6, 16, _FACTORS.size // 2)
# The results that lie below the nominal margin by a number of decibels that the power does not change.
BELOW_NOMINAL_RESULTS = ("three_sigma_margin_db", "rss_margin_db", "adverse_margin_db")
# A scan skips such a result where the nominal margin misses its bound by more than this.
_MAX_NOMINAL_SHORTFALL_DB = 1.0
# For Monte Carlo constraints, where each evaluation is costly: fewer factors, then subdivision down to this ratio.
_COARSE_FACTOR_STAGES = ((1.25, 2.0), (4.0, 16.0, MAX_CHANGE_FACTOR))
_BRACKET_RATIO_TOLERANCE = 1.01
_SUBDIVISION_COUNT = 7
# Above this outage the fade rate falls as the link gets worse, which is no corrective action.
_MAX_OUTAGE_WITH_FADES = 0.5
# Maps a feasibility test, the current value and its bounds to the nearest feasible value.
_Search = Callable[[Callable[[Array], Mask], float, tuple[float, float]], float | None]

# The design variables, in the order in which they are searched.
LINK_VARIABLES = (
    *("tx.power", "pointing.point_ahead_error", "tx.waist", "tx.divergence", "tx.aperture", "rx.diameter"),
    *("pointing.sigma", "pointing.jitter", "tracking.bandwidth", "tracking.tap", "rx.jitter", "rx.bit_rate"),
    *("rx.bandwidth", "link.range"),
)
TRACKING_VARIABLES = (
    *("tx.power", "tracking.tap", "tracking.bandwidth", "pointing.point_ahead_error", "tracking.nep", "rx.diameter"),
    *("tx.waist", "tx.divergence", "tx.aperture", "pointing.jitter", "link.range"),
)
SCAN_VARIABLES = (
    *("acquisition.speed", "acquisition.uncertainty", "acquisition.divergence", "acquisition.sensitivity"),
    *("acquisition.handover", "tx.power"),
)


def find_smallest_change(
    design: Scenario,
    variable: str,
    violated: list[LinkConstraint],
    satisfied: list[LinkConstraint],
    original: Scenario,
    failing_directions: list[Direction],
) -> CorrectiveAction | None:
    """Return the smallest change of `variable` that meets the `violated` and `satisfied` constraints, or None.

    `variable` is a key of a one-way link. With a partner, it changes at the terminal that serves each of the
    `failing_directions`. A quadrant detector couples the directions, so either terminal may change. If `design` is
    already modified, its mode is compared with that of `original`.
    """
    values, apertures_m = _find_values_by_direction(design, variable, violated, satisfied, failing_directions)
    if not values and design.has_partner and not violated[0].is_planned and uses_tracking_sensor(design):
        values = _find_coupled_values(design, variable, violated, satisfied)
    if not values:
        return None
    changed = design.replace_unchecked(values)
    changes = [
        ParameterChange(key, value, _get_changed_terminal(changed, key), apertures_m.get(key))
        for key, value in values.items()
    ]
    slowdown = None if variable == "rx.bit_rate" else find_mode_slowdown(original, changed, violated[-1])
    return CorrectiveAction(changes, variable, slowdown)


def _find_values_by_direction(
    design: Scenario,
    variable: str,
    violated: list[LinkConstraint],
    satisfied: list[LinkConstraint],
    failing_directions: list[Direction],
) -> tuple[dict[str, float], dict[str, float]]:
    """Return the new values by key, and the aperture that each new divergence needs. Both are empty on failure."""
    changed = design
    values: dict[str, float] = {}
    apertures_m: dict[str, float] = {}
    for index, direction in enumerate(failing_directions):
        if values and are_all_met(changed, _restrict_to_directions(violated, [direction])):
            continue
        active_constraints = _restrict_to_directions(
            violated, [other for other in DIRECTIONS if other not in failing_directions[index + 1 :]]
        )
        link = remove_partner(changed) if violated[0].is_planned else select_direction(changed, direction)
        key = _resolve_design_key(link, variable)
        value = _find_nearest_feasible_value(changed, key, active_constraints, satisfied)
        if value is None:
            return {}, {}
        changed, values[key] = changed.replace_unchecked({key: value}), value
        if variable == "tx.divergence" and (diameter_m := compute_required_aperture_m(link, value)):
            apertures_m[key] = _find_sufficient_aperture_m(changed, key, diameter_m, [*active_constraints, *satisfied])
    if len(failing_directions) > 1 and not are_all_met(changed, violated):
        return {}, {}
    return values, apertures_m


def _find_coupled_values(
    design: Scenario, variable: str, violated: list[LinkConstraint], satisfied: list[LinkConstraint]
) -> dict[str, float]:
    """Return new values of `variable` by key: at one terminal if that is sufficient, or else at both; or none."""
    candidates = dict.fromkeys(_resolve_design_key(directed, variable) for directed in split_directions(design))
    keys = [key for key in candidates if _is_in_use(design, key) and design[key]]
    for key in keys:
        if (value := _find_nearest_feasible_value(design, key, violated, satisfied)) is not None:
            return {key: value}
    if len(keys) < 2 or any(map(design.is_inherited, keys)):
        return {}
    cheap = [constraint for constraint in (*violated, *satisfied) if not constraint.is_costly]

    def scale_values(factor: Array) -> dict[str, Array]:
        return {key: np.clip(design[key] * factor, *get_number_parameter(key).bounds) for key in keys}

    def are_met(factors: Array) -> Mask:
        return are_all_met(design.replace_unchecked(scale_values(factors)), cheap)

    if (factor := _search_vectorized(are_met, 1.0, (0.0, np.inf))) is None:
        return {}
    # The common factor may exceed what one of the terminals needs.
    values = {key: float(value) for key, value in scale_values(np.asarray(factor)).items()}
    for key, other_key in (keys, keys[::-1]):
        partly_changed = design.replace_unchecked({other_key: values[other_key]})
        values[key] = _find_nearest_feasible_value(partly_changed, key, violated, satisfied) or values[key]
    return values


def _find_sufficient_aperture_m(
    design: Scenario, key: str, min_diameter_m: float, constraints: list[LinkConstraint]
) -> float:
    """Return `min_diameter_m`, increased if that telescope in place of the divergence `key` violates `constraints`.

    A telescope with the gain of a Gaussian beam has a narrower main lobe, and so loses more to jitter.
    """
    prefix = key.removesuffix("tx.divergence")
    aperture_key = f"{prefix}tx.aperture"
    telescope = design.replace_unchecked({f"{prefix}tx.beam": "telescope", aperture_key: min_diameter_m})
    if are_all_met(telescope, constraints):
        return min_diameter_m
    return max(_find_nearest_feasible_value(telescope, aperture_key, constraints, []) or 0.0, min_diameter_m)


def find_mode_slowdown(design: Scenario, changed: Scenario, constraint: LinkConstraint) -> ModeSlowdown | None:
    """Return the mode rates if `changed` selects a slower mode than `design`; otherwise None."""
    constraint = replace(constraint, requirement=replace(constraint.requirement, rule=None))
    for before, after in zip(constraint.build_designs(design), constraint.build_designs(changed), strict=False):
        old_bps, new_bps = Link(before).mode_rate_bps, Link(after).mode_rate_bps
        if old_bps and new_bps and new_bps < old_bps:
            return ModeSlowdown(old_bps, new_bps, before["link.direction"] if before.has_partner else None)
    return None


def _restrict_to_directions(
    constraints: Sequence[LinkConstraint], directions: Sequence[Direction]
) -> list[LinkConstraint]:
    return [
        replace(
            constraint, directions=tuple(direction for direction in directions if direction in constraint.directions)
        )
        for constraint in constraints
    ]


def find_failing_directions(design: Scenario, constraints: Sequence[LinkConstraint]) -> list[Direction]:
    """Return the directions in which `design` violates `constraints`: only "out" if the two cannot differ."""
    if not design.has_partner or constraints[0].is_planned:
        return ["out"]
    return [
        direction
        for direction in DIRECTIONS
        if not are_all_met(design, _restrict_to_directions(constraints, [direction]))
    ]


def _resolve_design_key(design: Scenario, variable: str) -> str:
    """Return the design's key for `variable` in its selected direction.

    A partner value that follows a toleranced local value keeps following it: an explicit value would lose the
    tolerance.
    """
    key = get_design_key(design, variable)
    if key == variable or not design.is_inherited(key):
        return key
    return variable if PARAMETERS[variable].stored_key in get_toleranced_keys(design) else key


def _get_changed_terminal(design: Scenario, key: str) -> ChangedTerminal | None:
    if PARAMETERS[key].local_key:
        return "partner"
    if not design.has_partner or key not in PARTNER_KEYS:
        return None
    moves_partner = design.is_inherited(PARTNER_KEYS[key]) and design.is_applicable(PARTNER_KEYS[key])
    return "both" if moves_partner else "local"


def are_all_met(design: Scenario, constraints: Sequence[LinkConstraint]) -> Mask:
    """Return where all `constraints` are met. Those on tolerances come last, and only at the points that remain."""
    is_met = np.ones(design.shape, bool)
    for constraint in sorted(
        constraints, key=lambda constraint: (constraint.is_costly, constraint.requirement.field.requires_tolerances)
    ):
        if is_met.all():
            is_met = _meets_constraint(design, constraint)
        elif is_met.any():
            remaining_indices = np.flatnonzero(is_met)
            is_met.flat[remaining_indices] = _meets_constraint(design.select_points(remaining_indices), constraint)
    return is_met


def _meets_constraint(design: Scenario, constraint: LinkConstraint) -> Mask:
    is_met = np.ones(design.shape, bool)
    for probed_design in constraint.build_designs(design):
        if is_met.any():
            is_met &= _is_met(constraint, Link(probed_design))
    return is_met


def _is_met(constraint: LinkConstraint, link: Link) -> Mask:
    requirement = constraint.requirement
    if link.shape and requirement.field.name in BELOW_NOMINAL_RESULTS and requirement.relation == AT_LEAST:
        is_met = np.array(link.margin_db >= requirement.bound - _MAX_NOMINAL_SHORTFALL_DB)
        if (indices := np.flatnonzero(is_met)).size:
            remaining = link if is_met.all() else Link(link.design.select_points(indices))
            is_met.flat[indices] = requirement.is_met_by(getattr(remaining, requirement.field.name))
        return is_met
    is_met = np.asarray(requirement.is_met_by(getattr(link, requirement.field.name)))
    if requirement.field.name in FADE_RESULTS:
        is_met = is_met & (link.outage < _MAX_OUTAGE_WITH_FADES)
    return is_met


def _find_nearest_feasible_value(
    design: Scenario, key: str, violated: Sequence[LinkConstraint], satisfied: Sequence[LinkConstraint]
) -> float | None:
    """Return the value of `key` nearest its current one, to three digits, that meets all constraints, or None.

    `design` misses at least one of the `violated` constraints, and meets the `satisfied` ones.
    """
    constraints = [*violated, *satisfied]
    current = design[key]
    if not (_is_in_use(design, key) and current):
        return None

    def run_search(search: _Search, targets: Sequence[LinkConstraint]) -> float | None:
        solution = search(
            lambda values: are_all_met(design.replace_unchecked({key: values}), targets),
            current,
            get_number_parameter(key).bounds,
        )
        return None if solution is None else round_in_unit(solution, design.get_unit(key), upwards=solution > current)

    def is_feasible(value: float | None) -> bool:
        try:
            return value is not None and bool(are_all_met(design.replace({key: value}), constraints))
        except InputError:
            return False

    def is_met_already(subset: Sequence[LinkConstraint]) -> bool:
        uncertain = [constraint for constraint in violated if constraint in subset]
        return len(uncertain) < len(violated) and bool(are_all_met(design, uncertain))

    cheap = [constraint for constraint in constraints if not constraint.is_costly]
    nominal = [constraint for constraint in cheap if not constraint.requirement.field.requires_tolerances]
    # The nearest value for a subset of the constraints is the nearest for all of them, if it meets them all.
    for subset in (nominal, cheap) if len(nominal) < len(cheap) else (cheap,):
        if is_met_already(subset):
            continue
        value = run_search(_search_vectorized, subset)
        if is_feasible(value):
            return value
        if value is None or len(subset) == len(constraints):
            return None
    sampled = [*nominal, *(constraint for constraint in constraints if constraint.is_costly)]
    for subset in (sampled, constraints) if len(sampled) < len(constraints) else (sampled,):
        if is_met_already(subset):
            continue
        value = run_search(_search_coarsely, subset)
        if value is None or is_feasible(value):
            return value
    return None


def _is_in_use(design: Scenario, key: str) -> bool:
    return design.is_applicable(key) or has_effect_in_any_direction(design, key)


def _search_vectorized(are_met: Callable[[Array], Mask], current: float, bounds: tuple[float, float]) -> float | None:
    """Scan _FACTORS outwards from the middle, and refine the nearest feasible one."""
    candidates = np.clip(current * _FACTORS, *bounds)
    middle = candidates.size // 2
    distances = np.abs(np.arange(candidates.size) - middle)
    for inner_radius, outer_radius in pairwise(_SCAN_RADII):
        indices = np.flatnonzero((distances > inner_radius) & (distances <= outer_radius))
        if feasible_indices := indices[are_met(candidates[indices])].tolist():
            break
    else:
        return None
    nearest = min(feasible_indices, key=lambda index: abs(index - middle))
    # Modes can put several changes in one step. The search finds the lowest, so a decrease is searched mirrored.
    sign = 1 if nearest > middle else -1
    failing, passing = sign * candidates[[nearest - sign, nearest], None]
    _, first_passing = find_transitions(lambda values: are_met(sign * values), failing, passing, _REFINEMENT_COUNT)
    return float(sign * first_passing[0])


def _search_coarsely(are_met: Callable[[Array], Mask], current: float, bounds: tuple[float, float]) -> float | None:
    """Expand the bracket in both directions to a feasible value, and then subdivide it. Uses about 20 points."""
    previous = np.array([[current, current]])
    for factors in _COARSE_FACTOR_STAGES:
        # Shaped (factors, 2): the decrease, and then the increase.
        candidates = np.clip(current * np.power.outer(factors, [-1.0, 1.0]), *bounds)
        if (feasible_indices := np.flatnonzero(are_met(candidates.ravel()))).size:
            nearest = feasible_indices[0]
            infeasible, feasible = np.vstack([previous, candidates]).flat[nearest], candidates.flat[nearest]
            while max(feasible / infeasible, infeasible / feasible) > _BRACKET_RATIO_TOLERANCE:
                values = np.geomspace(infeasible, feasible, _SUBDIVISION_COUNT + 1)
                first_index = 1 + np.append(are_met(values[1:-1]), True).argmax()
                infeasible, feasible = values[first_index - 1 : first_index + 1]
            return float(feasible)
        previous = candidates[-1:]
    return None
