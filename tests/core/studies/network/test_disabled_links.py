"""Failed satellites and the latitude limit, in each study."""

import math

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from oisl_core import InputError, Scenario, find_envelope, find_route, follow_pair
from oisl_core.orbits.propagation import compute_sun_direction
from oisl_core.orbits.visibility import Cause
from oisl_core.studies.network.constellation import ZERO_OFFSET_S, build_constellation, build_link_plan
from oisl_core.studies.network.failures import toggle_failed_satellite
from oisl_core.studies.network.route.history import follow_routes
from oisl_core.studies.network.route.study import find_routes
from oisl_core.studies.network.snapshot import take_snapshot
from oisl_core.studies.progress import ignore_progress
from tests.core.studies.network.test_route import compute_hop_table, select_diagnostics
from tests.helpers import approx_relative

PLANES, PER_PLANE = 8, 10
SHELL = Scenario().replace(
    {
        "orbit.planes": PLANES,
        "orbit.per_plane": PER_PLANE,
        "orbit.altitude": "1400 km",
        "orbit.inclination": "60 deg",
        "relay.jitter_growth": 0,
        "relay.forwarding": "store",
    }
)
GRID = SHELL.replace({"orbit.topology": "grid"})
PERIOD_S = 2 * math.pi * math.sqrt((6_378_137 + 1400e3) ** 3 / 3.986004e14)
ALL_SATELLITES = list(range(1, PLANES * PER_PLANE + 1))


def compute_latitudes_deg(positions):
    return np.degrees(np.abs(np.arctan2(positions[..., 2], np.hypot(positions[..., 0], positions[..., 1]))))


def list_planned_pairs(scenario):
    return np.concatenate([*build_link_plan(scenario, build_constellation(scenario)).values()])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("base", [SHELL, GRID], ids=["any", "grid"])
def test_route_matches_dijkstra_without_the_disabled_links(base, seed):
    generator = np.random.default_rng(seed)
    source, destination, *failed = generator.choice(len(ALL_SATELLITES), 10, replace=False).tolist()
    limit_deg = generator.uniform(25, 50)
    design = base.replace(
        {
            "orbit.from": source + 1,
            "orbit.to": destination + 1,
            "orbit.failed": np.add(failed, 1),
            "orbit.max_latitude": f"{limit_deg} deg",
            "orbit.duration": 0,
        }
    )
    routes = find_routes(design, 0.0, ignore_progress)
    costs_s, lengths_m = compute_hop_table(design, routes.constellation, routes.positions)
    costs_s += lengths_m / 299_792_458 * design["relay.propagation"] + design["relay.processing_delay"]
    is_above = compute_latitudes_deg(routes.positions) > limit_deg
    planes = np.arange(len(ALL_SATELLITES)) // PER_PLANE
    costs_s[(is_above | is_above[:, None]) & (planes != planes[:, None])] = np.inf
    costs_s[failed] = costs_s[:, failed] = np.inf
    if base is GRID:
        is_planned = np.zeros(costs_s.shape, bool)
        is_planned[tuple(list_planned_pairs(GRID).T)] = True
        costs_s[~(is_planned | is_planned.T)] = np.inf
    expected_s = dijkstra(costs_s, indices=source)[destination]
    expected_s += design["relay.acquisition_time"] - design["relay.processing_delay"]
    assert (routes.fastest.latency_s if routes.fastest else math.inf) == approx_relative(expected_s, 1e-6)


def test_failed_satellite_serves_no_station_and_relays_nothing():
    design = SHELL.replace({"orbit.from": "London", "orbit.to": "Tokyo", "orbit.min_elevation": 0})
    failed = find_route(design).fastest.path
    assert set(find_route(design.replace({"orbit.failed": failed})).fastest.path).isdisjoint(failed)
    assert find_routes(design.replace({"orbit.failed": ALL_SATELLITES}), 0.0).reason.code == "station_isolated"


@pytest.mark.parametrize("base", [SHELL, GRID], ids=["any", "grid"])
def test_route_over_time_avoids_failed_satellites(base):
    design = base.replace({"orbit.from": 1, "orbit.to": 5})
    relays = find_route(design).fastest.path[1:-1]
    history = follow_routes(design.replace({"orbit.failed": relays}), np.arange(0.0, 600, 200))
    assert relays
    assert all(set(np.add(path, 1)).isdisjoint(relays) for path in history.paths)


@pytest.mark.parametrize(
    ("failed", "code"),
    [([1], "end_failed"), (ALL_SATELLITES, "end_failed"), (ALL_SATELLITES[1:], "no_planned_link")],
)
def test_missing_route_names_the_failure(failed, code):
    design = GRID.replace({"orbit.from": 1, "orbit.to": 45, "orbit.failed": failed})
    assert find_routes(design, 0.0).reason.code == code


def test_automatic_ends_are_not_failed_satellites():
    ends = build_constellation(SHELL).ends
    assert set(build_constellation(SHELL.replace({"orbit.failed": np.add(ends, 1)})).ends).isdisjoint(ends)


def test_pair_with_a_failed_end_is_never_up():
    design = SHELL.replace({"orbit.from": 1, "orbit.to": 2, "orbit.failed": [2], "orbit.step": 1000})
    result = follow_pair(design)
    assert (result.windows, set(result.table["lost_to"])) == ([], {"failed"})
    (never_up,) = select_diagnostics(find_envelope(design), "links_never_up")
    assert never_up.causes == [Cause.FAILED]


def test_envelope_omits_the_links_of_failed_satellites():
    design = GRID.replace({"orbit.duration": 60})
    kinds = find_envelope(design.replace({"orbit.failed": [1, "P1-S2", 1]})).kinds
    # Two neighbours in a plane have three in-plane links, and four cross-plane links.
    assert [(kind.links, kind.never_up_links) for kind in kinds] == [(77, 0), (76, 0)]
    with pytest.raises(InputError) as error:
        find_envelope(design.replace({"orbit.failed": ALL_SATELLITES}))
    assert error.value.diagnostic.code == "all_links_failed"


def test_toggle_removes_every_row_of_a_satellite():
    design = SHELL.replace({"orbit.failed": [3, "P2-S1", "P1-S3"]})
    catalogue = build_constellation(design).catalogue
    for satellite, expected in ((2, (10,)), (4, (2, 4, 10))):
        rows = toggle_failed_satellite(design, catalogue, satellite)
        assert build_constellation(design.replace({"orbit.failed": rows})).failed == expected


def test_latitude_outage_matches_closed_form():
    design = SHELL.replace({"orbit.max_latitude": "40 deg", "orbit.duration": PERIOD_S, "orbit.from": 1})
    # Each end is above the limit for two arcs per orbit, and the phasing offsets the second end's arcs.
    arc_rad = math.pi - 2 * math.asin(math.sin(math.radians(40)) / math.sin(math.radians(60)))
    expected = 1 - (arc_rad + math.tau / len(ALL_SATELLITES)) / math.pi
    cross_plane = design.replace({"orbit.to": "P2-S1"})
    result = follow_pair(cross_plane.replace({"orbit.step": 500}))
    assert result.visible_share == pytest.approx(expected, abs=2e-3)
    assert set(result.table["lost_to"]) == {None, "latitude"}
    assert find_envelope(cross_plane).kinds[0].visible_share == pytest.approx(result.visible_share, abs=1e-6)
    assert find_envelope(design.replace({"orbit.to": 2})).kinds[0].visible_share == 1


def test_envelope_matches_sampled_snapshots():
    changes = {"orbit.failed": [7], "orbit.max_latitude": "45 deg", "orbit.sun_exclusion": "10 deg"}
    design = GRID.replace(changes | {"orbit.duration": 1000})
    constellation = build_constellation(design)
    seconds = np.arange(2.5, 1000, 5)
    states, sun = (
        constellation.compute_states(seconds),
        compute_sun_direction(constellation.compute_day_number(seconds)),
    )
    for kind, pairs in zip(find_envelope(design).kinds, build_link_plan(design, constellation).values(), strict=True):
        causes = constellation.visibility.compute_link_causes(states, *pairs.T, sun)
        assert kind.visible_share == pytest.approx(np.mean(causes == Cause.NONE), abs=1e-3)
        assert kind.sun_share == pytest.approx(np.mean(causes == Cause.SUN), abs=1e-3)


@pytest.mark.parametrize(("node_deg", "cause"), [(1, Cause.NONE), (5, Cause.LATITUDE)])
def test_typed_orbits_share_a_plane_within_the_tolerance(node_deg, cause):
    orbit = {"perigee": "800 km", "inclination": "80 deg"}
    satellites = [orbit | {"anomaly": "80 deg"}, orbit | {"anomaly": "100 deg", "node": f"{node_deg} deg"}]
    changes = {"orbit.source": "typed", "orbit.satellites": satellites, "orbit.max_latitude": "60 deg"}
    constellation = build_constellation(Scenario().replace(changes))
    states = constellation.compute_states(ZERO_OFFSET_S)[:, 0]
    assert take_snapshot(constellation, np.array([[0, 1]]), states, 0.0).causes.tolist() == [cause]
