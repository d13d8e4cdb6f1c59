"""The diagnostic rule type, and the interface of the link that a rule inspects."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeGuard

import numpy as np

from oisl_core.diagnostics.link import LinkDiagnostic, RuleSummary
from oisl_core.physics.numerics.arrays import Mask
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.results import V, Value
from oisl_core.studies.terminal.terminals import Terminals

# Probabilities below this are reported only as a bound, and trigger no warning.
MIN_REPORTED_PROBABILITY = 1e-12

# One boolean for all of a link's points, or a mask that broadcasts to their shape.
Condition = bool | np.bool_ | Mask


class LinkProtocol(Protocol[V]):
    """The attributes of `LinkResult` that rules read. Rules cannot import that class, because it imports them.

    Add an attribute here when a rule needs another result. mypy checks each against `LinkResult`.
    """

    design: Scenario
    scenario: Scenario
    shape: tuple[int, ...]
    terminals: Terminals

    @property
    def peak_gain(self) -> V:
        """The gain under perfect pointing."""

    @property
    def exact_peak_gain(self) -> V:
        """The peak gain with exact optics."""

    @property
    def outage(self) -> V:
        """Probability that the gain is below the threshold."""

    @property
    def average_rate_bps(self) -> V:
        """The data rate, averaged over the pointing error."""

    @property
    def pointing_penalty_db(self) -> V:
        """The depth of the fade that has the target outage."""

    @property
    def peak_received_power_dbm(self) -> V:
        """The power at the detector under perfect pointing."""

    @property
    def sensitivity_dbm(self) -> V:
        """The minimum power at which the receiver works."""

    @property
    def holevo_limit_bps(self) -> V | None:
        """The Holevo limit on the rate. None for a receiver with a bit rate."""

    @property
    def jitter_rad(self) -> V | None:
        """The jitter on the x axis. None without a spectrum or a sample rate."""

    @property
    def fade_rate_hz(self) -> V | None:
        """The fade rate. None where fades cannot be counted."""

    @property
    def mean_fade_s(self) -> V | None:
        """The mean fade duration. None where fades cannot be counted."""


# A link whose scenario may hold arrays, and one whose scenario holds none.
AnyLink = LinkProtocol[Value]
SingleLink = LinkProtocol[float]


def is_single_link(link: AnyLink) -> TypeGuard[SingleLink]:
    """Return whether the link's scenario holds no arrays, so that each result is a float."""
    return link.shape == ()


@dataclass(frozen=True)
class DiagnosticRule:
    """A type of warning, the predicate `applies`, and `build_diagnostic` if the type has values."""

    diagnostic_type: type[LinkDiagnostic]
    applies: Callable[[AnyLink], Condition]
    build_diagnostic: Callable[[SingleLink], LinkDiagnostic] | None = None

    @property
    def code(self) -> str:
        """The code of this rule's diagnostics, for one link and for many."""
        return self.diagnostic_type.code

    @property
    def headline(self) -> str:
        """The start of this rule's messages."""
        return self.diagnostic_type.headline

    def count_matches(self, link: AnyLink) -> int:
        """Count the points of `link` at which the rule applies."""
        return int(np.count_nonzero(np.broadcast_to(self.applies(link), link.shape)))

    def diagnose(self, link: SingleLink) -> LinkDiagnostic:
        """Return the diagnostic for a single `link` to which the rule applies."""
        return self.build_diagnostic(link) if self.build_diagnostic else self.diagnostic_type()

    def summarize(self, scope: str = "", **values: object) -> RuleSummary:
        """Return the diagnostic for many links. `scope` follows the headline, and `values` are the numbers in it."""
        return RuleSummary(code=self.code, diagnostic_type=self.diagnostic_type, scope=scope, **values)

    def summarize_count(self, match_count: int, total_count: int, noun: str = "points") -> RuleSummary:
        """Return the diagnostic for a rule that applies at `match_count` of `total_count` points."""
        scope = f"at {match_count} of {total_count} {noun}"
        return self.summarize(scope, match_count=match_count, total_count=total_count)
