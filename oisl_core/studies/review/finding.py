"""The evaluated result of a requirement, and the combination of the findings of two directions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.review import LinkNeverCloses, UnresolvedMargin
from oisl_core.scenario.partner import Direction, select_direction
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.review.requirement import AT_LEAST

_EQUALITY_RTOL = 1e-9


@dataclass(frozen=True)
class Finding:
    """The evaluated result of a requirement: a `value` in SI, or None with a `missing_reason`.

    `link` is the single link that has this value, if any. `diagnostics` are those of the study. With a partner,
    `values_by_direction` has both directions' values, and `direction` is the worse, or None if they are equal.
    `is_unlocked` is true if tracking lock is lost on a link that the value describes.
    """

    value: float | None
    diagnostics: Sequence[Diagnostic] = ()
    link: Link | None = None
    missing_reason: Diagnostic | None = None
    direction: Direction | None = None
    values_by_direction: Mapping[Direction, float | None] = field(default_factory=dict)
    kind: str = ""
    is_never_up: bool = False
    is_unlocked: bool = False

    @property
    def never_closes(self) -> bool:
        """Whether the value is missing because the link is always in outage."""
        return isinstance(self.missing_reason, LinkNeverCloses)

    @property
    def is_unresolved(self) -> bool:
        """Whether the value is missing because the jitter record cannot resolve the margin."""
        return isinstance(self.missing_reason, UnresolvedMargin)


def get_direction_label(direction: Direction) -> str:
    """Return the display label of `direction`, such as 'Return link'."""
    return select_direction(Scenario(), direction).format_value("link.direction")


def prefix_direction(direction: Direction | None, diagnostic: Diagnostic) -> Diagnostic:
    """Return `diagnostic` prefixed with the label of `direction`, or unchanged if `direction` is None."""
    if direction is None:
        return diagnostic
    return diagnostic.with_prefix(f"{get_direction_label(direction)}. ", direction=direction)


def select_worse_finding(findings: Mapping[Direction, Finding], relation: str) -> Finding:
    """Return the finding that is closer to violating a bound with `relation`, with both directions' diagnostics.

    A finding without a value is the worse. A single finding, as for a design without a partner, is returned unchanged.
    """
    if len(findings) == 1:
        return next(iter(findings.values()))

    def compute_merit(direction: Direction) -> tuple[bool, float]:
        value = findings[direction].value
        if value is None:
            return False, 0.0
        return True, value if relation == AT_LEAST else -value

    worse, better = sorted(findings, key=compute_merit)
    return replace(
        findings[worse],
        diagnostics=_merge_diagnostics(findings),
        direction=None if _are_equal(findings[worse], findings[better]) else worse,
        values_by_direction={direction: finding.value for direction, finding in findings.items()},
    )


def _are_equal(first: Finding, second: Finding) -> bool:
    if first.value is None or second.value is None:
        return first.missing_reason == second.missing_reason
    return math.isclose(first.value, second.value, rel_tol=_EQUALITY_RTOL)


def _merge_diagnostics(findings: Mapping[Direction, Finding]) -> list[Diagnostic]:
    merged = []
    for direction, finding in findings.items():
        for diagnostic in finding.diagnostics:
            is_shared = all(diagnostic in other.diagnostics for other in findings.values())
            merged.append(diagnostic if is_shared else prefix_direction(direction, diagnostic))
    return list(dict.fromkeys(merged))
