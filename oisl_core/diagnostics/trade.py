"""Diagnostics of sweeps, solutions and batches."""

from oisl_core.diagnostic import Diagnostic
from oisl_core.messages import Key, Message


class NoEffectOnResult(Diagnostic):
    """Varying `key` cannot change the result. `counterpart_key` is the other terminal's key if that one can."""

    code = "no_effect_on_result"
    key: str
    reason: Message
    counterpart_key: str

    def describe(self) -> Message:
        if not self.counterpart_key:
            return self.reason
        return t"{self.reason} The parameter that acts here is {Key(self.counterpart_key)}."


class NoEffectOnLink(Diagnostic):
    """The varied parameter `key` is not one of a single link."""

    code = "no_effect_on_link"
    key: str

    def describe(self) -> Message:
        return t"{Key(self.key)} has no effect on a single link."


class OverriddenByModes(Diagnostic):
    """Every mode overrides the receiver's sensitivity `key`."""

    code = "overridden_by_modes"
    key: str

    def describe(self) -> Message:
        return t"{Key(self.key)} has no effect, since every mode states its own."


class FailedCases(Diagnostic):
    """`failed_count` rows of a batch have an error."""

    code = "failed_cases"
    failed_count: int
    row_count: int

    def describe(self) -> Message:
        return f"{self.failed_count} of {self.row_count} rows could not be computed: see the error column."
