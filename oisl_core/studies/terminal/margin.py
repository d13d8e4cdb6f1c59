"""Compliance of a link with the required margin."""

from typing import overload

from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario.scenario import Scenario

# A design that was solved for the required margin may miss it by rounding, and must still count as meeting it.
MARGIN_ROUNDING_DB = 1e-9


def get_min_compliant_margin_db(scenario: Scenario) -> float:
    """Return the minimum margin that counts as meeting the required margin."""
    return scenario["link.required_margin"] - MARGIN_ROUNDING_DB


@overload
def meets_margin(scenario: Scenario, margin_db: float | None) -> bool:
    """Check one margin."""


@overload
def meets_margin(scenario: Scenario, margin_db: Array) -> Mask:
    """Check an array of margins."""


def meets_margin(scenario: Scenario, margin_db: float | Array | None) -> bool | Mask:
    """Return whether `margin_db`, a scalar or an array, meets the required margin. None means no link, and fails."""
    if margin_db is None:
        return False
    return margin_db >= get_min_compliant_margin_db(scenario)
