"""Actions by which another tab adds its own limit to the requirements."""

from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.review.requirement import AT_MOST, Requirement, append_requirements, parse_table_requirements
from oisl_core.studies.review.subjects import ROUTE_LATENCY
from oisl_core.views.components.page import Action


def _build_add_actions(scenario: Scenario, label: str, requirement: Requirement) -> list[Action]:
    if any(existing.field is requirement.field for existing in parse_table_requirements(scenario)):
        return []
    return [Action(label, append_requirements(scenario, [requirement]), command="show", subject="requirements")]


def build_deadline_actions(scenario: Scenario) -> list[Action]:
    """Return an action that adds the deadline as a requirement on the route, unless the route has one."""
    requirement = Requirement(ROUTE_LATENCY, AT_MOST, scenario["relay.deadline"])
    return _build_add_actions(scenario, f"Require {scenario.format_value('relay.deadline')} of the route", requirement)


def build_acquisition_limit_actions(scenario: Scenario, limit_s: float) -> list[Action]:
    """Return an action that adds `limit_s` as a requirement on the mean acquisition time, unless that has one."""
    requirement = Requirement(LINK_FIELDS["mean_acquisition_s"], AT_MOST, limit_s)
    return _build_add_actions(scenario, f"Require {requirement.field.quantity.format_value(limit_s)}", requirement)
