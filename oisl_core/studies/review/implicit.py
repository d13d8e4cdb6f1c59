"""The requirements that a design's own parameters imply. Each is evaluated wherever the required margin is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from oisl_core.scenario.partner import resolve_one_way
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_tracking_sensor
from oisl_core.studies.results import Value

# No mode has this required margin, so a link falls back to its most sensitive mode.
_MOST_SENSITIVE_MODE = {"link.required_margin": 1e6}


@dataclass(frozen=True, eq=False)
class ImplicitRule:
    """A bound on the link result named `result`.

    `get_bound` returns the bound for a design's chosen direction, in the result's unit, or None if the rule does not
    apply to that direction. The design may hold arrays. `overrides` are applied to it before `result` is read.
    """

    name: str
    result: str
    get_bound: Callable[[Scenario], Value | None]
    is_upper_bound: bool = False
    overrides: Mapping[str, float] = field(default_factory=dict)


def _get_overload_dbm(design: Scenario) -> Value | None:
    scenario = resolve_one_way(design)
    if scenario["rx.overload"] is None:
        return None
    overload_dbw = 10 * np.log10(scenario.get_array("rx.overload"))
    return overload_dbw + 30


def _get_min_three_sigma_margin_db(design: Scenario) -> float | None:
    return 0.0 if design["link.tolerances"] else None


def _get_min_tracking_margin_db(design: Scenario) -> float | None:
    return 0.0 if uses_tracking_sensor(design) else None


LOCK_RULE = ImplicitRule("Tracking lock", "tracking_margin_db", _get_min_tracking_margin_db)
TOLERANCE_RULE = ImplicitRule(
    "Tolerances", "three_sigma_margin_db", _get_min_three_sigma_margin_db, overrides=_MOST_SENSITIVE_MODE
)
IMPLICIT_RULES = (
    ImplicitRule("Receiver overload", "peak_received_power_dbm", _get_overload_dbm, is_upper_bound=True),
    TOLERANCE_RULE,
    LOCK_RULE,
)
