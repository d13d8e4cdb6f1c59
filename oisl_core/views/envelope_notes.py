"""Notes on what an envelope covers: its time span, and the limits that are assumed or not set."""

from oisl_core.orbits.times import format_display_time
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.envelope.study import Envelope
from oisl_core.text_formatting import format_list

# A terminal's limits by display name, each with the keys that set it.
_LIMITS = {
    "Sun exclusion": ("orbit.sun_exclusion",),
    "field of regard": ("orbit.min_look", "orbit.max_look"),
    "slew limit": ("orbit.max_slew",),
}


def format_sun_assumption(scenario: Scenario) -> list[str]:
    """Return a note that orbit.sun_exclusion is an assumption, if it has its default."""
    if scenario["orbit.sun_exclusion"] != get_number_parameter("orbit.sun_exclusion").default:
        return []
    return [
        f"The Sun exclusion of {scenario.format_value('orbit.sun_exclusion')} is an assumption: set the terminal's own."
    ]


def format_coverage_notes(scenario: Scenario, envelope: Envelope) -> list[str]:
    """Return messages on the span that is covered, and on the terminal's limits that are not set."""
    notes = [
        f"The links are followed for {scenario.format_value('orbit.duration')} "
        f"from {format_display_time(envelope.constellation.time)} UTC. On other dates the Sun's direction differs."
    ]
    notes += format_sun_assumption(scenario)
    unset = [name for name, keys in _LIMITS.items() if all(scenario[key] is None for key in keys)]
    if unset:
        notes.append(f"No {format_list(unset)} is set.")
    return notes
