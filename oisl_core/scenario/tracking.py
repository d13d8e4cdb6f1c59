"""Predicates for the tracking sensor and the point-ahead error, for a design or a one-way scenario."""

from oisl_core.scenario.choice_map import ChoiceMap
from oisl_core.scenario.scenario import Scenario

_OPTIONS = {"ideal": False, "quadrant": True}
_IS_LOCAL_QUADRANT = ChoiceMap("tracking.sensor", _OPTIONS)
_IS_PARTNER_QUADRANT = ChoiceMap("partner.tracking.sensor", _OPTIONS)


def has_quadrant_sensor(scenario: Scenario, *, partner: bool = False) -> bool:
    """Return whether the local terminal, or the `partner`, has a quadrant detector that applies.

    In a one-way scenario, those are the sending and the receiving terminal.
    """
    is_quadrant = _IS_PARTNER_QUADRANT if partner else _IS_LOCAL_QUADRANT
    return is_quadrant.select(scenario) and scenario.is_applicable(is_quadrant.key)


def uses_tracking_sensor(scenario: Scenario) -> bool:
    """Return whether either terminal has a quadrant detector that applies, so that jitter depends on power."""
    return has_quadrant_sensor(scenario) or has_quadrant_sensor(scenario, partner=True)


def uses_point_ahead(scenario: Scenario) -> bool:
    """Return whether either terminal has a point-ahead error, so that results depend on `link.transverse_speed`."""
    return any(
        scenario.get_array(key).any() and scenario.is_applicable(key)
        for key in ("pointing.point_ahead_error", "partner.pointing.point_ahead_error")
    )
