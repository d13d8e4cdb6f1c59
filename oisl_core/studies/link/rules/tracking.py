"""The diagnostic rule for loss of tracking lock."""

from oisl_core.diagnostics.tracking import LockLost
from oisl_core.studies.link.rules.base import AnyLink, Condition, DiagnosticRule, SingleLink


def _is_lock_lost(link: AnyLink) -> Condition:
    terminals = link.terminals
    # The sender's unstable loop has its own warning.
    return terminals.tracking is not None and ~terminals.is_locked & ~terminals.pointing.is_unstable


def _get_terminal_names(link: SingleLink) -> tuple[str, str]:
    """Return the values of `LockLost.terminal` for the sending and the receiving terminal."""
    if link.design.has_partner:
        return ("local", "partner") if link.design["link.direction"] == "out" else ("partner", "local")
    return ("sending", "receiving") if link.design.is_one_way else ("", "")


def _diagnose_lost_lock(link: SingleLink) -> LockLost:
    tracking = link.terminals.tracking
    assert tracking
    named_states = zip(_get_terminal_names(link), (tracking.sender, tracking.receiver), strict=True)
    states = {name: state for name, state in named_states if state}
    # An unstable loop is the cause, even if the other sensor then gets no light. Names break any other tie.
    name = min(states, key=lambda name: (float(states[name].margin_db), -float(states[name].lock_power_w), name))
    return LockLost(terminal=name, power_w=float(states[name].power_w), lock_power_w=float(states[name].lock_power_w))


LOCK_LOST = DiagnosticRule(LockLost, _is_lock_lost, _diagnose_lost_lock)
