"""Diagnostics about the inputs: imported files and parameters that have no effect."""

from oisl_core.diagnostic import Diagnostic
from oisl_core.messages import Message


class ImportNotice(Diagnostic):
    """A reader's warning about an imported file. Sessions store it as `text`."""

    code = "import_notice"
    text: str

    def describe(self) -> Message:
        return self.text


class UnusedParameter(Diagnostic):
    """The parameter `key` is set but has no effect. `reason` is the result of `Scenario.explain_inapplicable`."""

    code = "unused_parameter"
    key: str
    reason: Message

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((self.key, *super().keys)))

    def describe(self) -> Message:
        return self.reason
