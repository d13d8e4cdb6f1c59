"""The selection of studies for a report or a workbook."""

from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.partner import resolve_one_way, split_directions
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_point_ahead, uses_tracking_sensor
from oisl_core.studies.link.rules.pointing import is_acquisition_requested
from oisl_core.studies.review import subjects
from oisl_core.studies.review.requirement import has_planned_links, parse_table_requirements
from oisl_core.views.catalog import VIEWS
from oisl_core.views.session import Session

# Every report begins with these views, so they cannot be selected.
FIRST_PAGE_VIEWS = ("requirements", "budget")
# The keys that only the paper's relay chain uses. The other keys of their group also apply to routes.
_CHAIN_KEYS = {"relay.distance", "relay.orbit_radius"}
# A preset or a session's migration sets these, so they do not show that the user has configured a study.
_IMPLICIT_KEYS = {"relay.optimize", "relay.acquisition", "relay.propagation"}


def get_report_views(session: Session) -> list[str]:
    """Return the views after the report's first page: the selected ones or, if there are none, the configured ones."""
    requested = set(session.report_views or get_configured_views(session)) - set(FIRST_PAGE_VIEWS)
    return [key for key in VIEWS if key in requested and (key != "compare" or session.pins)]


def get_configured_views(session: Session) -> set[str]:
    """Return the open tab, and the views for which the user has set an input or a requirement."""
    scenario = session.scenario
    required_fields = [requirement.field for requirement in parse_table_requirements(scenario)]
    changed = set(scenario.find_differing_keys(Scenario())) - _IMPLICIT_KEYS
    if scenario["orbit.sun_exclusion"] is None:
        # A migrated session has it off, whether or not it describes an orbit.
        changed.discard("orbit.sun_exclusion")
    groups = {PARAMETERS[key].group for key in changed}
    has_endpoints = bool(scenario["orbit.from"] or scenario["orbit.to"])
    is_one_pair = "orbit" in groups and not has_planned_links(scenario)
    # The pointing tabs show the selected direction.
    directed = resolve_one_way(scenario)
    has_spectrum = directed["pointing.law"] == "spectrum"
    is_configured = {
        "compare": bool(session.pins),
        "jitter": directed["pointing.law"] == "record",
        "spectrum": has_spectrum,
        "fades": has_spectrum,
        "tracking": uses_tracking_sensor(scenario) or any(map(uses_point_ahead, split_directions(scenario))),
        "acquisition": is_acquisition_requested(directed)
        or any(field.depends_on_acquisition for field in required_fields),
        "relay": bool(changed & _CHAIN_KEYS) or ("relay" in groups and "orbit" not in groups),
        "orbit": is_one_pair or any(field in subjects.PAIR_SUBJECTS for field in required_fields),
        "route": has_endpoints or subjects.ROUTE_LATENCY in required_fields,
        "envelope": has_planned_links(scenario)
        or any(field in subjects.ENVELOPE_SUBJECTS for field in required_fields),
        "sun": ("orbit.sun_exclusion" in changed and has_planned_links(scenario))
        or any(field in subjects.SUN_SUBJECTS for field in required_fields),
        "capacity": "network" in groups or any(field in subjects.TRAFFIC_SUBJECTS for field in required_fields),
        **{
            key: key in VIEWS and session.views[key] != VIEWS[key].defaults
            for key in ("margin", "map", "solve", "sensitivity", "sizing")
        },
        "batch": bool(session.views["batch"]["cases"]),
        "tolerances": bool(scenario["link.tolerances"]),
    }
    if session.current_view == "route" and not any(field in subjects.PAIR_SUBJECTS for field in required_fields):
        # The endpoints belong to the route, and need not be mutually visible.
        is_configured["orbit"] = False
    # The tab on which a new session opens was not selected by the user.
    open_view = {session.current_view} - {Session().current_view}
    return {key for key, is_selected in is_configured.items() if is_selected} | open_view
