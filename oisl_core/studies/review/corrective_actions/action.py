"""Corrective actions as data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from oisl_core.diagnostic import Diagnostic
from oisl_core.scenario.partner import Direction

type ChangedTerminal = Literal["local", "partner", "both"]


@dataclass(frozen=True)
class ParameterChange:
    """A new `value` of the parameter `key`, in SI. `terminal` is None unless the terminals can differ in it.

    For a divergence, `min_aperture_m` is the telescope that it needs, if the current one is too small.
    """

    key: str
    value: float | str
    terminal: ChangedTerminal | None = None
    min_aperture_m: float | None = None


@dataclass(frozen=True)
class ModeSlowdown:
    """The mode rates before and after an action that selects a slower mode. `direction` is None without a partner."""

    old_rate_bps: float
    new_rate_bps: float
    direction: Direction | None


@dataclass(frozen=True)
class CorrectiveAction:
    """Parameter changes that are applied together, and in addition to those of `base`.

    `variable` is the design variable that they all set, at one or both terminals, or '' if they are not of one.
    """

    parameter_changes: Sequence[ParameterChange]
    variable: str = ""
    slowdown: ModeSlowdown | None = None
    base: CorrectiveAction | None = None

    @property
    def changes(self) -> dict[str, float | str]:
        """The keys and SI values for `Scenario.replace`."""
        base_changes = self.base.changes if self.base else {}
        return base_changes | {change.key: change.value for change in self.parameter_changes}


@dataclass(frozen=True)
class Recommendation:
    """The `causes` of a missed requirement, and its corrective `actions`. Each is verified, and sufficient alone.

    With `is_conservative`, the actions meet a sufficient condition, and a smaller change may meet the requirement.
    """

    causes: Sequence[Diagnostic] = ()
    actions: Sequence[CorrectiveAction] = ()
    is_conservative: bool = False
