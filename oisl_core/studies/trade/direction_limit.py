"""The direction that limits a two-way result, whatever the value of a parameter of the other direction."""

from dataclasses import dataclass

import numpy as np

from oisl_core.scenario.partner import has_effect, split_directions
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.trade.goals import Goal
from oisl_core.studies.trade.parameter_effects import ONE_WAY_RESULTS, detach_partner_keys, get_counterpart_key
from oisl_core.studies.trade.solve import Solution


@dataclass(frozen=True)
class DirectionLimit:
    """The name of a direction on which the parameter has no effect, and that direction's result.

    `counterpart_key` is the same parameter of the other terminal if it affects that direction, and otherwise ''.
    """

    direction: str
    result: float
    counterpart_key: str


def compute_results_by_direction(design: Scenario, result: str) -> dict[str, float]:
    """Return the one-way values of the two-way `result`, by direction label."""
    name = ONE_WAY_RESULTS[result]
    return {
        directed.format_value("link.direction"): getattr(Link(directed), name) for directed in split_directions(design)
    }


def find_direction_limit(design: Scenario, key: str, goal: Goal, solution: Solution) -> DirectionLimit | None:
    """Return the limit that keeps a two-way result below its target or from increasing further, or None."""
    if not goal.field.is_two_way or goal.relation == "min":
        return None
    directions = split_directions(detach_partner_keys(design, [key]))
    unaffected = [directed for directed in directions if not has_effect(directed, key)]
    if len(directions) != 2 or len(unaffected) != 1:
        return None
    (direction,) = unaffected
    result = getattr(Link(direction), ONE_WAY_RESULTS[goal.result])
    if goal.relation == "=":
        is_capped = not solution.solutions and result < goal.value
    else:
        is_capped = bool(np.isclose(solution.results[0], result, rtol=1e-9, atol=0))
    if not is_capped:
        return None
    counterpart_key = get_counterpart_key(key)
    has_counterpart_effect = has_effect(direction, counterpart_key) and design[counterpart_key] is not None
    return DirectionLimit(
        direction.format_value("link.direction"), result, counterpart_key if has_counterpart_effect else ""
    )
