"""Diagnostics about the tracking sensors."""

import math

from oisl_core.diagnostics.link import LinkDiagnostic
from oisl_core.messages import Message
from oisl_core.scenario import units as u


class LockLost(LinkDiagnostic):
    """The sensor of `terminal` gets `power_w`, below the `lock_power_w` that holds lock. Both directions fail."""

    code = "lock_lost"
    headline = "Tracking lock is lost"
    related_keys = ("tracking.tap", "tracking.bandwidth", "link.range")
    # "local" or "partner"; "sending" or "receiving" in a one-way scenario; "" for two identical terminals.
    terminal: str
    power_w: float
    lock_power_w: float

    def describe_detail(self) -> Message:
        subject = f"the {self.terminal} terminal's" if self.terminal else "each terminal's"
        if math.isinf(self.lock_power_w):
            return f"{subject} tracking loop is unstable, so both directions are down."
        return (
            f"{subject} sensor gets {u.POWER.format_value(self.power_w, 3)} and needs "
            f"{u.POWER.format_value(self.lock_power_w, 3)}, so both directions are down. It needs a larger tap, "
            "a lower loop bandwidth, more power from the other terminal or a shorter range."
        )
