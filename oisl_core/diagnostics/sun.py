"""Diagnostics of a study of Sun outages."""

from oisl_core.diagnostic import Diagnostic
from oisl_core.messages import Key, Message
from oisl_core.scenario import units as u


class SunExclusionOff(Diagnostic):
    """Sun outages were requested with the Sun exclusion off or at 0°."""

    code = "sun_exclusion_off"

    def describe(self) -> Message:
        return t"{Key('orbit.sun_exclusion')} is off or 0°, so no link has a Sun outage."


class AllLinksDownAtStart(Diagnostic):
    """There is no Sun outage, but no link is up within `span_s` from the start either."""

    code = "all_links_down_at_start"
    span_s: float

    def describe(self) -> Message:
        return (
            f"No link is up in the first {u.TIME.get_unit('h').format_value(self.span_s, 3)}. "
            "Time in which a link is down for another cause does not count as a Sun outage."
        )
