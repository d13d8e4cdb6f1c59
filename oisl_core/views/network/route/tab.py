"""The Route tab: the route through a constellation, on a globe and as a table."""

from collections.abc import Iterator

from oisl_core.diagnostics.network import format_margin_with_mode
from oisl_core.messages import Message
from oisl_core.orbits.ground_stations import GroundStation
from oisl_core.orbits.times import format_display_time
from oisl_core.orbits.visibility import Cause
from oisl_core.scenario import units as u
from oisl_core.scenario.parameter_types import Choice, Switch
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.constellation import Constellation, LinkEnd
from oisl_core.studies.network.route.diagnosis import ignores_ground_legs
from oisl_core.studies.network.route.study import Route, Routes, find_routes
from oisl_core.studies.progress import Progress
from oisl_core.studies.terminal.margin import meets_margin
from oisl_core.text_formatting import format_count, format_list
from oisl_core.views.components.options import TimeOption
from oisl_core.views.components.page import Action, Metric, Page, Status
from oisl_core.views.components.sections import NETWORK_SECTION
from oisl_core.views.components.view import InputScope, Settings, View
from oisl_core.views.network.common import (
    LOSS_STYLES,
    build_chain_metrics,
    format_mode_suffix,
    get_keys_replaced_by_orbits,
    get_status,
    get_unused_partner_keys,
    shorten_name,
    suggest_angular_jitter,
)
from oisl_core.views.network.relay_summary import format_chain_name, format_deadline_miss
from oisl_core.views.network.route.colors import COLOR_BY
from oisl_core.views.network.route.globe import build_route_globe
from oisl_core.views.network.route.history import generate_history_pages
from oisl_core.views.network.route.table import build_route_table, compute_transfer_s
from oisl_core.views.review.requirement_actions import build_deadline_actions

GROUND_NOTE = "Legs to the ground add only propagation delay: they have no rate limit, no outage and no weather."


def format_route_summary(scenario: Scenario, routes: Routes) -> Message:
    """Format the fastest route and its deadline compliance, or the reason why there is no route."""
    source, destination = map(routes.constellation.format_label, routes.constellation.ends)
    prefix = f"From {source} to {destination} at {format_display_time(routes.constellation.time)} UTC"
    if not routes.fastest:
        return t"{prefix} there is no route. {routes.reason}"
    components = _format_latency_components(scenario, routes.fastest)
    compliance = _format_deadline_compliance(scenario, routes.fastest, routes.fewest)
    return f"{prefix}, the fastest route is {_format_name_and_latency(routes.fastest)}. {components} {compliance}"


def _format_latency_components(scenario: Scenario, route: Route) -> str:
    transfer = u.TIME.format_value(route.transfer_s, 3)
    propagation = u.TIME.format_value(route.propagation_delay_s, 3)
    exclusion = "" if scenario["relay.propagation"] else ", which is not included"
    return f"The transmission time is {transfer}, and the propagation delay {propagation}{exclusion}."


def _format_deadline_compliance(scenario: Scenario, fastest: Route, min_hop_route: Route | None) -> str:
    deadline = scenario.format_value("relay.deadline")
    if not min_hop_route:
        slowest_hop_s = max((compute_transfer_s(scenario, leg) for leg in fastest.legs), default=0.0)
        reason = format_deadline_miss(
            scenario,
            latency_s=fastest.latency_s,
            delays_s=fastest.delays_s,
            pipelined_s=slowest_hop_s + fastest.delays_s,
            hops=fastest.hops,
        )
        return f"No route meets the {deadline} deadline. {reason}"
    if min_hop_route.hops == fastest.hops:
        return f"The route meets the {deadline} deadline, and none with fewer hops does."
    return f"The fewest hops that meet the {deadline} deadline are {_format_name_and_latency(min_hop_route)}."


def _format_name_and_latency(route: Route) -> str:
    text = f"{_format_route_name(route)}, in {u.TIME.format_value(route.latency_s, 3)}"
    if route.acquisition_s:
        text += f", of which {u.TIME.format_value(route.acquisition_s, 3)} is acquisition"
    return text


def _format_route_name(route: Route) -> str:
    if not route.ground.lengths_m:
        return format_chain_name(route.hops)
    return f"{format_count(route.hops, 'laser hop')}, {format_count(len(route.satellites), 'satellite')}"


def format_ideal_chain_note(routes: Routes) -> str:
    """Return a note on the paper's chain between the same ends, or on the ground legs if an end is a station."""
    if len(routes.constellation.satellite_ends) < 2:
        return GROUND_NOTE
    ideal = routes.ideal
    if not ideal:
        return "The paper's evenly spaced chain has no solution between these ends."
    time = u.TIME.format_value(ideal.latency_s, 3)
    return (
        f"The paper's evenly spaced chain between the same ends takes {time}, with {format_count(ideal.hops, 'hop')}."
    )


def format_planned_link_notes(routes: Routes) -> list[str]:
    """Return a note on how many planned links are lost and why, or no note if no link is planned."""
    if not routes.planned:
        return []
    links = format_count(routes.planned_links, "planned link")
    lost = [
        f"{len(pairs)} ({LOSS_STYLES[cause].name})" for cause, pairs in routes.planned.items() if cause != Cause.NONE
    ]
    if not lost:
        return [f"None of the {links} is lost."]
    return [f"Of {links}, these are lost: {format_list(lost, 'and')}."]


def _build_metrics(scenario: Scenario, fastest: Route | None) -> list[Metric]:
    if not fastest:
        return [Metric("hops", "Fastest route", "None", status=Status.FAIL)]
    return build_chain_metrics(
        scenario,
        "Fastest route",
        hops=fastest.hops,
        latency_s=fastest.latency_s,
        outage=fastest.end_to_end_outage,
        name=_format_route_name(fastest),
    )


def _format_end_name(constellation: Constellation, end: LinkEnd) -> str:
    """Return the short name of `end`. A named ground station omits its coordinates."""
    station_name = end.name if isinstance(end, GroundStation) else ""
    return shorten_name(station_name or constellation.format_label(end))


def _format_headline(routes: Routes) -> str:
    constellation = routes.constellation
    source, destination = (_format_end_name(constellation, end) for end in constellation.ends)
    prefix = "From" if routes.fastest else "No route from"
    return f"{prefix} {source} to {destination} at {format_display_time(constellation.time)} UTC"


def _build_details(scenario: Scenario, routes: Routes) -> list[Metric]:
    """Return the fastest route's weakest hop and propagation delay, and the route of fewest hops if it is another."""
    fastest, fewest = routes.fastest, routes.fewest
    if not fastest:
        return []
    details = []
    if weakest := min(fastest.legs, key=lambda leg: leg.margin_db, default=None):
        caption = f"Margin at {u.LENGTH.format_value(weakest.range_m)}{format_mode_suffix(weakest.mode)}"
        margin = format_margin_with_mode(weakest.margin_db, mode=None, decimals=2)
        status = get_status(meets_margin(scenario, weakest.margin_db))
        details.append(Metric("margin_db", caption, margin, "The fastest route's weakest hop.", status=status))
    delay_caption = "Propagation delay" if scenario["relay.propagation"] else "Propagation, not included"
    details.append(Metric("propagation_delay_s", delay_caption, u.TIME.format_value(fastest.propagation_delay_s, 3)))
    if fewest and fewest.hops != fastest.hops:
        value = f"{format_count(fewest.hops, 'hop')}, {u.TIME.format_value(fewest.latency_s, 3)}"
        details.append(Metric("fewest", "Fewest hops in time", value))
    return details


def _build_actions(scenario: Scenario, routes: Routes) -> list[Action]:
    actions: list[Action] = []
    legs = [leg for route in routes.distinct_routes.values() for leg in route.legs]
    if legs:
        longest = max(legs, key=lambda leg: leg.range_m)
        _, actions = suggest_angular_jitter(scenario, longest.range_m, longest.sigma_m)
    if ignores_ground_legs(scenario, routes.constellation):
        actions.append(Action("Include propagation delay", {"relay.propagation": True}))
    return [*actions, *build_deadline_actions(scenario)]


def _generate_pages(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    routes = find_routes(scenario, settings["after"], progress)
    instant_page = Page(
        summary=format_route_summary(scenario, routes),
        charts=[build_route_globe(scenario, routes, settings[COLOR_BY.key], progress)],
        tables=[build_route_table(scenario, routes)],
        notes=[
            f"Times are for {scenario.format_value('relay.data_size')}.",
            format_ideal_chain_note(routes),
            *format_planned_link_notes(routes),
        ],
        diagnostics=[*([routes.reason] if routes.reason else []), *routes.diagnostics],
        headline=_format_headline(routes),
        status=None if routes.fastest else Status.FAIL,
        details=_build_details(scenario, routes),
        actions=_build_actions(scenario, routes),
        metrics=_build_metrics(scenario, routes.fastest),
        table_first=True,
        hint="Drag the globe to turn it; point at a satellite or a link to name it; click to choose a ground station.",
    )
    yield from generate_history_pages(instant_page, scenario, routes, settings, progress)


_AFTER = TimeOption(
    key="after",
    label="After the start",
    default=0.0,
    quantity=u.TIME,
    units=("min", "s", "h"),
    bounds=get_number_parameter("orbit.duration").bounds,
    help="The instant of the route. The slider spans the duration that is set under Orbits.",
)

_PLOT = Choice(
    key="plot",
    label="Plot",
    default="latency",
    options={"latency": "Transfer time", "hops": "Hops"},
    help="The result that is plotted vs. time. Export all writes both.",
)
_EVERY_STEP = Switch(
    key="every_step",
    label="Every step",
    default=False,
    help="Follow the route at every time step, even where that takes long.",
)

ROUTE = View(
    "route",
    "Route",
    _generate_pages,
    (_AFTER, COLOR_BY, _PLOT, _EVERY_STEP),
    primary_groups=("orbit", "relay"),
    section=NETWORK_SECTION,
    get_ignored_keys=lambda design: [*get_keys_replaced_by_orbits(design), *get_unused_partner_keys(design)],
    input_scope=InputScope.LOCAL_TERMINAL,
)
