"""The required margin that keeps a link from spending the margin of a requirement on a faster mode.

The mode is chosen for the required margin at nominal, so more power alone may only select a faster mode.
"""

import math

from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.studies.link.modes import has_mode_transitions
from oisl_core.studies.link.two_way import apply_power_step
from oisl_core.studies.review.corrective_actions.action import CorrectiveAction, ParameterChange
from oisl_core.studies.review.corrective_actions.design_variables import BELOW_NOMINAL_RESULTS
from oisl_core.studies.review.requirement import AT_LEAST
from oisl_core.studies.review.study_cache import get_evaluated_links
from oisl_core.studies.review.verdict import RequirementResult

_REQUIRED_MARGIN_KEY = "link.required_margin"
# The search for a single change can miss a narrower interval of power than this below a mode change.
_SEARCH_STEP_DB = 0.5


def compute_covering_margin_db(miss: RequirementResult) -> float | None:
    """Return the required margin, rounded up to 0.1 dB, at which every selectable mode meets the missed requirement.

    Return None if the power that covers the shortfall keeps the mode, or the result is not in BELOW_NOMINAL_RESULTS.
    """
    requirement, link = miss.requirement.one_way_requirement, miss.finding.link
    if link is None or requirement.field.name not in BELOW_NOMINAL_RESULTS or requirement.relation != AT_LEAST:
        return None
    if requirement.rule:
        # It is evaluated in the most sensitive mode, whatever the required margin.
        return None
    required_margins_db, selects_faster_mode = [], False
    for directed_link in get_evaluated_links(link).values():
        shortfall_db = requirement.bound - getattr(directed_link, requirement.field.name)
        if not math.isfinite(shortfall_db):
            return None
        required_margins_db.append(directed_link.margin_db + shortfall_db)
        can_step = shortfall_db > 0 and has_mode_transitions(directed_link.design)
        raised = apply_power_step(directed_link, shortfall_db + _SEARCH_STEP_DB) if can_step else None
        if raised and raised.after.mode_rate_bps != directed_link.mode_rate_bps:
            selects_faster_mode = True
    covering_db = math.ceil(10 * max(required_margins_db)) / 10
    is_allowed = link.design[_REQUIRED_MARGIN_KEY] < covering_db <= get_number_parameter(_REQUIRED_MARGIN_KEY).bounds[1]
    return covering_db if selects_faster_mode and is_allowed else None


def build_margin_action(margin_db: float) -> CorrectiveAction:
    """Return the unverified action that sets the required margin to `margin_db`, rounded up to 0.01 dB."""
    margin_db = math.ceil(round(100 * margin_db, 9)) / 100
    return CorrectiveAction([ParameterChange(_REQUIRED_MARGIN_KEY, margin_db)])
