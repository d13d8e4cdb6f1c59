"""Diagnostics about rows of the table of tolerances that have no effect or are clamped."""

from collections.abc import Sequence
from typing import NamedTuple

from oisl_core.diagnostics.link import LinkDiagnostic
from oisl_core.messages import Key, Message, join_messages
from oisl_core.scenario.tolerance import Tolerance
from oisl_core.scenario.units import Unit


def _build_reference(tolerance: Tolerance) -> Key | str:
    return tolerance.name if tolerance.is_on_loss else Key(tolerance.name)


class InactiveRow(NamedTuple):
    """A tolerance that has no effect. With neither a `reason` nor a `none_text`, it is relative to a nominal 0."""

    tolerance: Tolerance
    # Why the parameter does not apply, from `Scenario.explain_inapplicable`.
    reason: Message | None = None
    # The text of a parameter that has no value, such as 'automatic'.
    none_text: str = ""
    # For a jitter that a spectrum or a record sets, the key of the parameter that can take the tolerance.
    alternative_key: str = ""

    def build_template(self) -> Message:
        """Return the reason as one or two sentences."""
        name = _build_reference(self.tolerance)
        if self.none_text:
            return t"{name} is {self.none_text}."
        if self.reason is None:
            return t"{name} is 0, and so is any fraction of it; give its tolerance as an absolute value."
        if not self.alternative_key:
            return self.reason
        alternative = Key(self.alternative_key)
        if self.alternative_key == "link.other_losses":
            return t"{self.reason} Loaded data take no tolerance: allow for their variation with one on {alternative}."
        return t"{self.reason} To vary the jitter, move the tolerance to {alternative}."


class IneffectiveTolerance(LinkDiagnostic):
    """The tolerances in `rows` have no effect in either direction."""

    code = "ineffective_tolerance"
    headline = "A tolerance has no effect"
    related_keys = ("link.tolerances",)
    rows: Sequence[InactiveRow]

    def describe_detail(self) -> Message:
        return join_messages(self.rows)


class ClampedRow(NamedTuple):
    """A tolerance, and its parameter's `low` and `high` values in SI after clamping."""

    tolerance: Tolerance
    low: float
    high: float
    unit: Unit

    def build_template(self) -> Message:
        """Return the range as a clause."""
        low, high = self.unit.format_value(self.low), self.unit.format_value(self.high)
        return t"{_build_reference(self.tolerance)} is taken from {low} to {high}"


class ClampedTolerance(LinkDiagnostic):
    """A limit of each tolerance in `rows` exceeds its parameter's bounds."""

    code = "clamped_tolerance"
    headline = "A tolerance is clamped to its parameter's bound"
    related_keys = ("link.tolerances",)
    rows: Sequence[ClampedRow]

    def describe_detail(self) -> Message:
        return t"{join_messages(self.rows, ', ', 'and')}."
