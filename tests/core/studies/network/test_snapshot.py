import numpy as np

from oisl_core import Scenario, analyze_link, find_envelope
from oisl_core.orbits.visibility import Cause
from oisl_core.physics.constants import LIGHT_SPEED_M_S
from oisl_core.studies.network.hops import HopGeometry, build_hop_scenario, compute_chain_hops
from oisl_core.studies.network.route.study import find_routes
from tests.helpers import approx_relative, load_terminal

GRID = load_terminal("sda-oct").replace({"orbit.topology": "grid", "orbit.duration": 0})


def test_snapshot_geometry_matches_the_envelope_of_its_instant():
    snapshot = find_routes(GRID).snapshot
    hops = snapshot.hops[snapshot.is_up]
    kinds = find_envelope(GRID).kinds
    assert hops.range_m.max() == approx_relative(max(kind.max_range_m for kind in kinds), 1e-6)
    point_ahead_rad = 2 * hops.transverse_speed_m_s.max() / LIGHT_SPEED_M_S
    assert point_ahead_rad == approx_relative(max(kind.max_point_ahead_rad for kind in kinds), 1e-4)


def test_snapshot_rate_is_zero_for_a_link_that_is_down_or_lacks_the_margin():
    ranges_m = find_routes(GRID).snapshot.range_m
    max_range_m, max_usable_m = np.quantile(ranges_m, [0.4, 0.2]) + 1
    margin_db = analyze_link(build_hop_scenario(GRID, HopGeometry(max_usable_m))).margin_db
    design = GRID.replace({"orbit.max_range": max_range_m, "link.required_margin": margin_db})
    snapshot = find_routes(design).snapshot
    assert Cause.RANGE in snapshot.group_pairs_by_cause()
    is_usable = snapshot.is_up & (ranges_m <= max_usable_m)
    assert 0 < is_usable.sum() < snapshot.is_up.sum()
    rates_bps = analyze_link(build_hop_scenario(design, snapshot.hops)).average_rate_bps
    np.testing.assert_allclose(snapshot.compute_rates_bps(design), np.where(is_usable, rates_bps, 0.0))


def test_chain_transverse_speed_matches_neighbours_in_one_plane():
    design = Scenario().replace({"orbit.topology": "grid"})
    snapshot = find_routes(design).snapshot
    hop = snapshot.hops[0]
    chain = design.replace({"relay.orbit_radius": np.linalg.norm(snapshot.states.positions[0])})
    expected_m_s = compute_chain_hops(chain, hop.range_m).transverse_speed_m_s
    assert hop.transverse_speed_m_s == approx_relative(expected_m_s, 5e-3)
