"""Properties of a solution that qualify it, and the link's diagnostics at its roots."""

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.orbits.visibility import VisibilityConstraints
from oisl_core.physics.constants import EARTH_RADIUS_M
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link, Links
from oisl_core.studies.link.modes import get_result_directions
from oisl_core.studies.link.sweep import Span
from oisl_core.studies.trade.goals import FADE_RESULTS, Goal
from oisl_core.studies.trade.parameter_effects import collect_jitter_diagnostics
from oisl_core.studies.trade.solve import Solution
from oisl_core.text_formatting import format_list

# To tell the two sides of a root apart, the result is evaluated this fraction below it.
_RELATIVE_OFFSET = 1e-3
_MONTE_CARLO_RELATIVE_OFFSET = 0.03
_HIGH_OUTAGE = 0.5
_LOCK_LIMIT_TOLERANCE_DB = 1e-3
_MAX_DIAGNOSED_ROOT_COUNT = 4


def find_min_two_way_root(scenario: Scenario, span: Span, goal: Goal, solution: Solution) -> float | None:
    """Return the lowest of several roots of a two-way result that starts below its target; otherwise None."""
    roots = [*solution.solutions, *solution.jumps]
    if not goal.field.is_two_way or goal.relation != "=" or len(roots) < 2 or solution.is_constant:
        return None
    min_root = min(roots)
    below = min_root - abs(min_root) * _RELATIVE_OFFSET
    if below < span.start or get_number_parameter(span.key).is_integer:
        return None
    result_below = getattr(Link(scenario.replace_unchecked({span.key: below})), goal.result)
    return None if result_below >= goal.value else min_root


def evaluate_below_root(scenario: Scenario, key: str, goal: Goal, solution: Solution) -> float | None:
    """Return the result just below the only root. Return None for any other count, or if `key` cannot be lower."""
    if goal.relation != "=" or len(solution.solutions) != 1 or solution.jumps or solution.is_constant:
        return None
    (root,) = solution.solutions
    below = root - abs(root) * (_MONTE_CARLO_RELATIVE_OFFSET if goal.is_monte_carlo else _RELATIVE_OFFSET)
    if below < get_number_parameter(key).bounds[0] or get_number_parameter(key).is_integer:
        return None
    return float(getattr(Link(scenario.replace_unchecked({key: below})), goal.result))


def find_lock_limits(scenario: Scenario, key: str, goal: Goal, solution: Solution) -> list[tuple[float, float]]:
    """Return each value of `key` in `solution` at which lock, and not the margin, is the limit, with the result."""
    if not goal.requires_lock or solution.is_constant:
        return []
    values = solution.solutions if goal.relation == "max" else solution.jumps
    if solution.closest and not values:
        values = [solution.closest[0]]
    links = {value: Link(scenario.replace_unchecked({key: value})) for value in values}
    return [
        (value, getattr(link, goal.result))
        for value, link in links.items()
        if link.tracking_margin_db is not None and abs(link.tracking_margin_db) < _LOCK_LIMIT_TOLERANCE_DB
    ]


def find_high_outage_roots(scenario: Scenario, key: str, goal: Goal, solution: Solution) -> list[float]:
    """Return the roots at which fades are rare only because the link is mostly in outage."""
    if goal.result not in FADE_RESULTS or not solution.solutions:
        return []
    roots = np.array(solution.solutions)
    outages = Links(scenario.replace_unchecked({key: roots})).outage
    return [float(root) for root in roots[outages > _HIGH_OUTAGE]]


def find_exceeded_occultation_range_m(scenario: Scenario, key: str, solution: Solution) -> float | None:
    """Return the range of Earth occultation in the relay's orbit, if a solved range exceeds it; otherwise None."""
    constraints = VisibilityConstraints(EARTH_RADIUS_M + scenario["relay.grazing_height"])
    max_range_m = constraints.compute_max_range_m(scenario["relay.orbit_radius"])
    return max_range_m if key == "link.range" and max(solution.solutions, default=0.0) > max_range_m else None


def collect_solution_diagnostics(scenario: Scenario, key: str, goal: Goal, roots: list[float]) -> list[Diagnostic]:
    """Return the link's diagnostics with the parameter `key` at each of the first few `roots`.

    One that several roots share is given once. For a two-way result, one of a single direction names that direction.
    """
    roots_by_diagnostic: dict[tuple[Diagnostic, str], dict[float, None]] = {}
    for root in roots[:_MAX_DIAGNOSED_ROOT_COUNT]:
        directions = get_result_directions(scenario.replace_unchecked({key: root}), goal.result)
        by_direction = {directed.format_value("link.direction"): Link(directed).diagnostics for directed in directions}
        for label, link_diagnostics in by_direction.items():
            for diagnostic in link_diagnostics:
                is_shared = all(diagnostic in others for others in by_direction.values())
                roots_by_diagnostic.setdefault((diagnostic, "" if is_shared else f", “{label}”"), {})[root] = None
    diagnostics = collect_jitter_diagnostics(scenario, [key], goal.result)
    for (diagnostic, direction_text), matching_roots in roots_by_diagnostic.items():
        locations = format_list(map(scenario.get_unit(key).format_value, matching_roots), "and")
        diagnostics.append(diagnostic.with_prefix(f"At {locations}{direction_text}: ", roots=list(matching_roots)))
    return diagnostics
