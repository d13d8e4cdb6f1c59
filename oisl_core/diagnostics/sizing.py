"""Diagnostics of the search for a constellation's size, and of sweeps of network results."""

from oisl_core.diagnostic import Diagnostic
from oisl_core.messages import CommandHint, Key, Message, Option
from oisl_core.text_formatting import format_count


class CoverageNotChecked(Diagnostic):
    """Sizing has no requirement on a route or on the traffic, so the smallest grid may leave a station unserved."""

    code = "coverage_not_checked"

    def describe(self) -> Message:
        return "Ground coverage was not checked: no requirement is on the capacity, the carried traffic or a route."


class CoverageGap(Diagnostic):
    """The smallest grid complies at the sampled instants, but leaves `station` with no satellite at `offset_s`."""

    code = "coverage_gap"
    station: str
    offset_s: float

    def describe(self) -> Message:
        return (
            t"This grid meets its traffic requirement only at the sampled instants: {self.station} sees no satellite "
            t"{self.offset_s:.0f} s after the start. Exclude coverage gaps{CommandHint(' with --exclude-gaps')} "
            t"to reject such grids."
        )


class InvalidCandidates(Diagnostic):
    """`candidate_count` candidates of a sizing cannot be evaluated. `reason` is the error of the smallest."""

    code = "invalid_candidates"
    candidate_count: int
    planes: int
    per_plane: int
    reason: Message

    def describe(self) -> Message:
        count = format_count(self.candidate_count, "candidate")
        return t"{count} could not be evaluated. For {self.planes} planes of {self.per_plane}: {self.reason}"


class OverloadAtPlaneCrossing(Diagnostic):
    """No grid complies, there is no latitude limit, and `candidate_count` candidates overload the receiver."""

    code = "overload_at_plane_crossing"
    candidate_count: int

    def describe(self) -> Message:
        count = format_count(self.candidate_count, "candidate")
        return (
            t"The receiver is overloaded in {count}. Cross-plane links are shortest at the highest latitudes: "
            t"set {Key('orbit.max_latitude')} to turn them off there, or change {Key('orbit.phasing')}."
        )


class InvalidPoints(Diagnostic):
    """A network result has no value at `point_count` points of a sweep. `reason` is that of the first."""

    code = "invalid_points"
    point_count: int
    total_count: int
    reason: Message

    def describe(self) -> Message:
        return t"A result has no value at {self.point_count} of {self.total_count} points. {self.reason}"


class EnvelopeOfPair(Diagnostic):
    """A sweep of an envelope's result has no planned links, so it describes one pair of satellites."""

    code = "envelope_of_pair"

    def describe(self) -> Message:
        setting = t"{Key('orbit.topology')} to {Option('orbit.topology', 'grid')}"
        return t"No links are planned, so the envelope is of one pair. For all links of a Walker, set {setting}."
