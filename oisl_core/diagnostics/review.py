"""The caveats of a design review, and the reasons why a requirement cannot be evaluated."""

import math

from oisl_core.diagnostic import Diagnostic
from oisl_core.messages import Key, Message
from oisl_core.scenario import units as u
from oisl_core.text_formatting import lowercase_label


class NoLinkUp(Diagnostic):
    """No link of the envelope is ever up."""

    code = "no_link_up"

    def describe(self) -> Message:
        return t"No link is up during {Key('orbit.duration')}."


class RequiresTwoSatellites(Diagnostic):
    """The result is of a satellite pair, and an endpoint is a ground station."""

    code = "requires_two_satellites"

    def describe(self) -> Message:
        return "It needs two satellites, and one endpoint is a ground station."


class RequiresPlannedLinks(Diagnostic):
    """The result needs planned links, and the constellation has neither a grid nor a list."""

    code = "requires_planned_links"
    related_keys = ("orbit.topology",)

    def describe(self) -> Message:
        return t"It needs planned links. Set {Key('orbit.topology')} to a list, or use a Walker constellation."


class MissingPrerequisite(Diagnostic):
    """The selected models do not provide the result, which needs `prerequisite`."""

    code = "missing_prerequisite"
    prerequisite: Message

    def describe(self) -> Message:
        return t"It needs {self.prerequisite}."


class LinkNeverCloses(Diagnostic):
    """The outage is 1, so the link has no fade statistics."""

    code = "link_never_closes"

    def describe(self) -> Message:
        return "The link never closes."


class BoundBelowResolution(Diagnostic):
    """The requirement's bound is below the minimum value that the jitter record resolves."""

    code = "bound_below_resolution"

    def describe(self) -> Message:
        return "It needs a longer jitter record, or the record's fit."


class UnresolvedMargin(Diagnostic):
    """The jitter record has too few samples to resolve the margin at `outage_target`."""

    code = "unresolved_margin"
    sample_count: int
    outage_target: float

    def describe(self) -> Message:
        return (
            t"The jitter record has {self.sample_count} samples, and cannot resolve the margin at the outage target "
            t"of {u.format_number(self.outage_target, 3)}. To evaluate it, use a record of at least "
            t"{math.ceil(1 / self.outage_target)} samples, a higher {Key('link.outage_target')}, or the record's fit."
        )


class WithinSamplingError(Diagnostic):
    """A Monte Carlo `probability` is within `max_error` of the requirement's `bound`."""

    code = "within_sampling_error"
    result_label: str
    probability: float
    bound: float
    max_error: float

    def describe(self) -> Message:
        return (
            f"The {lowercase_label(self.result_label)} is inconclusive: its Monte Carlo estimate is accurate to "
            f"{self.max_error}, and {self.probability:.4g} is within that of {self.bound:.10g}."
        )


class UnboundedTolerance(Diagnostic):
    """The margin is −∞ with the toleranced parameter `label` at its adverse `limit`."""

    code = "unbounded_tolerance"
    related_keys = ("link.tolerances",)
    label: str
    limit: float
    unit: u.Unit
    is_loop_unstable: bool

    def describe(self) -> Message:
        cause = "the tracking loop is unstable" if self.is_loop_unstable else "no light is received"
        return (
            f"With “{self.label}” at {self.unit.format_value(self.limit)}, {cause}. "
            "The link has no margin there, so the table's sums are infinite."
        )


class UnboundedAdverseCorner(Diagnostic):
    """The margin is −∞ with all tolerances at their adverse limits, but not with any single one."""

    code = "unbounded_adverse_corner"
    related_keys = ("link.tolerances",)

    def describe(self) -> Message:
        return "The adverse limits together leave the link no margin, though none does so alone."


class ToleranceLosesLock(Diagnostic):
    """Tracking lock is lost with the toleranced parameter `label` at its `limit`."""

    code = "tolerance_loses_lock"
    related_keys = ("link.tolerances",)
    label: str
    limit: float
    unit: u.Unit

    def describe(self) -> Message:
        return (
            f"With “{self.label}” at {self.unit.format_value(self.limit)}, tracking lock is lost. "
            "The probability of closing includes that. The table and its sums are those of the data path alone."
        )


class DefaultTolerances(Diagnostic):
    """`default_count` of the `total_count` tolerances have their default values."""

    code = "default_tolerances"
    related_keys = ("link.tolerances",)
    default_count: int
    total_count: int

    def describe(self) -> Message:
        is_all = self.default_count == self.total_count
        subject = "These" if is_all else f"{self.default_count} of these {self.total_count}"
        return f"{subject} tolerances are assumed: they are the program's defaults. Enter your own before a review."
