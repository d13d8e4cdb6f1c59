"""Shared parts of the Network tabs: summary metrics, loss cause styles, and jitter advice for long hops."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from oisl_core.diagnostic import Diagnostic
from oisl_core.errors import InputError
from oisl_core.messages import Message
from oisl_core.orbits.visibility import Cause
from oisl_core.scenario import units as u
from oisl_core.scenario.parameters import PARTNER_KEYS
from oisl_core.scenario.partner import get_design_key
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.rules.pointing import UNSTABLE_LOOP
from oisl_core.studies.network.directions import LinkDirection
from oisl_core.studies.network.hops import compute_link_jitter_rad, diagnose_jitter_growth
from oisl_core.studies.network.results import ROUTE_FIELDS
from oisl_core.text_formatting import elide_middle
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.page import NEUTRAL, Action, Axis, Chart, Metric, Page, Status
from oisl_core.views.components.result_text import format_result_value
from oisl_core.views.components.view import OPEN_SPECTRUM
from oisl_core.views.network.relay_summary import format_chain_name


class LossStyle(NamedTuple):
    """The display style of a loss cause. `name` is a noun phrase, and `color` is a chart colour."""

    name: str
    color: int


LOSS_STYLES = {
    Cause.EARTH: LossStyle("Earth occultation", color=NEUTRAL),
    Cause.RANGE: LossStyle("range limit", color=3),
    Cause.MIN_LOOK: LossStyle("minimum elevation", color=1),
    Cause.MAX_LOOK: LossStyle("maximum elevation", color=2),
    Cause.SLEW: LossStyle("slew limit", color=5),
    Cause.SUN: LossStyle("Sun exclusion", color=4),
    Cause.DECAY: LossStyle("orbital decay", color=1),
    Cause.NO_EPHEMERIS: LossStyle("missing ephemeris data", color=3),
    Cause.LATITUDE: LossStyle("latitude limit", color=7),
    Cause.FAILED: LossStyle("satellite failure", color=6),
}
SHORT_OF_MARGIN = "Short of margin"
SHORT_OF_MARGIN_COLOR = 6
# Starts the headline of a tab that shows a grid because no links and no pair are set.
DEFAULT_GRID_PREFIX = "Assumed grid: "
USE_GRID = Action("Use a four-terminal grid", {"orbit.topology": "grid"})

# The maximum length of a name in a headline or a caption.
_MAX_NAME_LENGTH = 24
_REPLACED_BY_ORBITS = (
    "link.range",
    "relay.orbit_radius",
    "relay.altitude",
    "relay.optimize",
    "relay.frequency_min",
    "relay.frequency_max",
    "relay.divergence_min",
    "relay.divergence_max",
)


def get_loss_label(cause: Cause) -> str:
    """Return the capitalized legend label of `cause`."""
    text = LOSS_STYLES[cause].name
    return text[0].upper() + text[1:]


def format_loss_causes(causes: Iterable[Cause]) -> str:
    """Return the names of `causes`, joined by 'or'."""
    return " or ".join(LOSS_STYLES[cause].name for cause in causes)


def shorten_name(name: str) -> str:
    """Return the `name` of a satellite, a station or a mode, elided to fit a headline or a caption."""
    return elide_middle(name, _MAX_NAME_LENGTH)


def format_mode_suffix(mode: str | None) -> str:
    """Return the suffix that names `mode` in a margin's caption, or '' for None."""
    return f" (mode {shorten_name(mode)})" if mode else ""


def get_status(is_met: bool) -> Status:
    """Return PASS if `is_met`, and otherwise FAIL."""
    return Status.PASS if is_met else Status.FAIL


def build_error_page(title: str, error: InputError, actions: Sequence[Action] = ()) -> Page:
    """Return a page that shows `error` instead of a plot, for a tab whose inputs are incomplete."""
    text = render_for_window(error)
    chart = Chart("none", title, x=Axis(""), y=Axis(""), series=[], notice=text)
    metrics = [Metric("none", title, "–")]
    return Page(error, [chart], actions=actions, uses_controls=False, metrics=metrics, headline=f"{title}: no result")


def build_chain_metrics(
    scenario: Scenario, caption: str, hops: int, latency_s: float, outage: float, name: str = ""
) -> list[Metric]:
    """Return the summary metrics of a chain or a route. `name` defaults to a name based on the hop count."""
    meets_deadline = latency_s <= scenario["relay.deadline"]
    compliance = "meets" if meets_deadline else "misses"
    latency_label = ROUTE_FIELDS["latency_s"].label
    latency_caption = f"{latency_label} ({compliance} {scenario.format_value('relay.deadline')})"
    outage_text = format_result_value(scenario, "outage", outage, hop_count=max(hops, 1))
    return [
        Metric("hops", caption, name or format_chain_name(hops)),
        Metric(
            "latency_s",
            latency_caption,
            u.TIME.format_value(latency_s, 3),
            label=latency_label,
            status=get_status(meets_deadline),
        ),
        Metric("outage", ROUTE_FIELDS["end_to_end_outage"].label, outage_text),
    ]


def suggest_angular_jitter(scenario: Scenario, hop_m: float, sigma_m: float) -> tuple[list[Diagnostic], list[Action]]:
    """Return a diagnostic and an action if the paper's jitter growth is excessive at `hop_m`, otherwise neither."""
    diagnostics = diagnose_jitter_growth(scenario, hop_m, sigma_m)
    if not diagnostics:
        return [], []
    angle_rad = compute_link_jitter_rad(scenario)
    label = f"Use an angle of {scenario.get_unit('pointing.jitter').format_value(angle_rad, 3)}"
    return diagnostics, [Action(label, {"pointing.law": "angle", "pointing.jitter": angle_rad})]


def map_actions_to_transmitter(direction: LinkDirection, actions: Sequence[Action]) -> list[Action]:
    """Return one-way `actions` mapped to, and labelled with, the transmitting terminal of `direction`."""
    if not direction.design.has_partner:
        return list(actions)
    return [
        replace(
            action,
            label=f"{action.label} for {direction.sender}",
            changes={get_design_key(direction.design, key): value for key, value in action.changes.items()},
        )
        for action in actions
    ]


def report_unstable_directions(directions: Sequence[LinkDirection]) -> tuple[list[Message], list[Action]]:
    """Return a message and a Spectrum tab action for each direction whose transmitter's loop is unstable."""
    messages: list[Message] = []
    actions = []
    for direction in directions:
        link = Link(direction.scenario)
        if UNSTABLE_LOOP.applies(link):
            messages.append(t"Nothing arrives from {direction.sender}. {UNSTABLE_LOOP.diagnose(link)}")
            label = f"{OPEN_SPECTRUM.label} for {direction.sender}"
            actions.append(replace(OPEN_SPECTRUM, label=label, changes={"link.direction": direction.direction}))
    return messages, actions


def get_unused_partner_keys(design: Scenario) -> list[str]:
    """Return the keys that a tab ignores if every satellite carries the local terminal."""
    return ["link.direction", *PARTNER_KEYS.values()] if design.has_partner else []


def get_keys_replaced_by_orbits(scenario: Scenario) -> list[str]:
    """Return the keys that a tab ignores with real orbits: the static range and the paper's chain parameters."""
    keys = list(_REPLACED_BY_ORBITS)
    # If no destination is set, the chain's distance selects one.
    if scenario["orbit.to"]:
        keys.append("relay.distance")
    return keys
