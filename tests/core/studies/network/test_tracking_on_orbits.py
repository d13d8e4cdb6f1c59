"""Lock and point-ahead error in pairs, envelopes, routes and chains, against single links evaluated one by one."""

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from oisl_core import analyze_link, find_envelope, find_route, follow_pair, load_preset
from oisl_core.studies.network.relay.study import build_relay_plan
from oisl_core.studies.network.route.history import follow_routes
from oisl_core.studies.network.route.study import find_routes
from oisl_core.studies.network.satellite_pair.study import Pair
from tests.helpers import approx_relative, load_terminal
from tools.reference import network

SATELLITES = network.build_satellites(network.DEFAULTS)
ANGULAR_JITTER = {"pointing.law": "angle", "pointing.jitter": "1 urad", "orbit.sun_exclusion": None}
TERMINAL = load_preset("sda-oct-class").replace(ANGULAR_JITTER | {"relay.acquisition": "typed"})
QUADRANT = {"tracking.sensor": "quadrant"}


def measure_links(first, second, seconds):
    """Return the range and the transverse speed between satellites of the default Walker, from the sgp4 package."""
    indices, rows = np.unique([first, second], return_inverse=True)
    positions, velocities = network.propagate_states([SATELLITES[index] for index in indices], seconds)
    first, second = rows
    lines_m = positions[second] - positions[first]
    ranges_m = np.linalg.norm(lines_m, axis=-1)
    return ranges_m, np.linalg.norm(np.cross(lines_m, velocities[second] - velocities[first]), axis=-1) / ranges_m


def analyze_hops(design, ranges_m, speeds_m_s):
    changes = {"link.range": ranges_m, "link.transverse_speed": speeds_m_s, "pointing.grows": True}
    return analyze_link(design.replace(changes))


def set_median_lock(design, ranges_m, speeds_m_s):
    """Return `design` with a quadrant detector whose noise loses lock on about half of these hops."""
    neps = np.geomspace(1e-13, 1e-9, 41)
    design = design.replace(QUADRANT)
    margins_db = analyze_hops(design.replace({"tracking.nep": neps[:, None]}), ranges_m, speeds_m_s).tracking_margin_db
    return design.replace({"tracking.nep": neps[np.abs((margins_db < 0).mean(axis=1) - 0.5).argmin()]})


@pytest.mark.parametrize("seed", range(3))
def test_pair_and_envelope_match_single_links_at_any_step(seed):
    generator = np.random.default_rng(seed)
    plane = int(generator.integers(1, 3))
    seconds = np.arange(0.25, 3000, 0.5)
    ranges_m, speeds_m_s = measure_links(0, plane * 22, seconds)
    error = generator.uniform(0.3, 0.9) if seed else 0.0
    orbit = {"orbit.from": "P1-S1", "orbit.to": f"P{plane + 1}-S1", "orbit.duration": 3000}
    design = TERMINAL.replace(orbit | {"pointing.point_ahead_error": error, "orbit.step": generator.uniform(300, 3000)})
    if seed == 2:
        design = design.replace(
            {"partner.tx.power": 0.95 * design["tx.power"], "partner.pointing.point_ahead_error": 0.2}
        )
    design = set_median_lock(design, ranges_m[::300], speeds_m_s[::300])
    links = analyze_hops(design, ranges_m, speeds_m_s)
    assert 0.1 < links.is_locked.mean() < 0.9

    pair = follow_pair(design)
    assert pair.visible_share == 1
    assert pair.availability == approx_relative(1 - links.outage.mean(), 1e-3)
    assert pair.data_bits == approx_relative(3000 * links.average_rate_bps.mean(), 1e-3)
    first_link = analyze_hops(design, *measure_links(0, plane * 22, np.zeros(1)))
    assert pair.samples[0].tracking_margin_db == pytest.approx(first_link.tracking_margin_db[0], abs=1e-4)

    # The minimum margin may lie at an end of the duration, or at a change of mode between two of the instants above.
    nearby_s = np.add.outer(
        [0, *seconds[[links.margin_db.argmin(), links.reverse_link.margin_db.argmin()]], 3000],
        np.linspace(-0.5, 0.5, 41),
    ).clip(0, 3000)
    links = analyze_hops(design, *measure_links(0, plane * 22, np.append(seconds[::20], nearby_s)))
    envelope = find_envelope(design)
    (kind,) = envelope.kinds
    assert kind.min_tracking_margin_db == pytest.approx(links.tracking_margin_db.min(), abs=2e-3)
    assert kind.min_margin_db == pytest.approx(links.margin_db.min(), abs=2e-3)
    assert kind.min_rate_bps == 0
    assert kind.min_compliant_margin_db == -np.inf
    assert "envelope_lock_loss" in [diagnostic.code for diagnostic in envelope.diagnostics]
    if design.has_partner:
        assert pair.directions[0].min_margin_db == pytest.approx(links.margin_db.min(), abs=2e-3)
        assert pair.directions[1].min_margin_db == pytest.approx(links.reverse_link.margin_db.min(), abs=2e-3)


def test_lock_window_between_the_search_samples_is_found():
    seconds = np.arange(0.01, 2000, 0.02)
    ranges_m, speeds_m_s = measure_links(0, 22, seconds)
    orbit = {"orbit.from": "P1-S1", "orbit.to": "P2-S1", "orbit.duration": 2000, "link.required_margin": 0}
    design = TERMINAL.replace(orbit | QUADRANT | {"pointing.point_ahead_error": 0.5, "tracking.tap": 0.005})
    best = (
        100
        * analyze_hops(
            design.replace({"tracking.nep": 2e-10}), ranges_m[::100], speeds_m_s[::100]
        ).tracking_margin_db.argmax()
    )
    neps = np.geomspace(1e-13, 1e-9, 2)
    for _ in range(4):
        neps = np.geomspace(neps[0], neps[-1], 33)
        link = analyze_hops(design.replace({"tracking.nep": neps}), ranges_m[best], speeds_m_s[best])
        last = np.flatnonzero(link.tracking_margin_db > 2e-3)[-1]
        neps = neps[last : last + 2]
    design = design.replace({"tracking.nep": neps[0]})
    nearby = slice(best - 1500, best + 1500)
    closed_s = 0.02 * (1 - analyze_hops(design, ranges_m[nearby], speeds_m_s[nearby]).outage).sum()
    assert 1 < closed_s < 50
    assert 2000 * Pair(design).find_contacts().availability == pytest.approx(closed_s, abs=0.04)


def test_envelope_finds_the_margin_at_a_change_of_mode():
    orbit = {"orbit.from": "P1-S1", "orbit.to": "P3-S1", "orbit.duration": 3000, "pointing.point_ahead_error": 0.3}
    orbit["link.required_margin"] = 11.5
    design = load_terminal("coherent-100g").replace(ANGULAR_JITTER | orbit)
    links = analyze_hops(design, *measure_links(0, 44, np.linspace(0, 3000, 1501)))
    assert np.unique(links.mode_rate_bps).size > 1
    (kind,) = find_envelope(design).kinds
    assert kind.min_margin_db == pytest.approx(min(design["link.required_margin"], links.margin_db.min()), abs=2e-3)
    assert kind.min_rate_bps == approx_relative(links.average_rate_bps.min(), 1e-3)


def test_planned_envelope_matches_every_link():
    walker = {"orbit.planes": 12, "orbit.per_plane": 12, "orbit.topology": "grid", "orbit.duration": 200}
    design = TERMINAL.replace(walker | QUADRANT | {"pointing.point_ahead_error": 0.4})
    snapshots = [
        find_routes(design.replace({"pointing.point_ahead_error": 0}), after_s).snapshot for after_s in (0, 200)
    ]
    minima_db = [
        analyze_hops(design, hops.range_m, hops.transverse_speed_m_s).tracking_margin_db.min()
        for hops in (snapshot.hops[snapshot.is_up] for snapshot in snapshots)
    ]
    kind = min(find_envelope(design).kinds, key=lambda kind: kind.min_tracking_margin_db or np.inf)
    assert min(minima_db) - 0.05 < kind.min_tracking_margin_db <= min(minima_db) + 1e-3
    link = analyze_hops(design, kind.worst_tracking_range_m, kind.worst_tracking_speed_m_s)
    assert link.tracking_margin_db == pytest.approx(kind.min_tracking_margin_db)


@pytest.mark.parametrize("seed", range(2))
def test_planned_route_uses_the_speed_of_each_link(seed):
    generator = np.random.default_rng(seed)
    target = int(generator.integers(50, 500))
    ends = {"orbit.from": 1, "orbit.to": target + 1, "orbit.topology": "grid", "relay.forwarding": "store"}
    design = load_preset("paper").replace(
        {"pointing.law": "angle", "pointing.jitter": "1 urad", "relay.propagation": False} | ends
    )
    design = design.replace({"pointing.point_ahead_error": generator.uniform(0.5, 1)})
    routes = find_routes(design)
    first, second = routes.snapshot.pairs[routes.snapshot.is_up].T
    ranges_m, speeds_m_s = (values[:, 0] for values in measure_links(first, second, np.zeros(1)))
    costs_s = np.zeros((len(SATELLITES),) * 2)
    costs_s[first, second] = design["relay.data_size"] / analyze_hops(design, ranges_m, speeds_m_s).average_rate_bps
    expected_s = dijkstra(costs_s, directed=False, indices=0)[target]
    assert routes.fastest.latency_s == approx_relative(expected_s, 1e-6)
    assert follow_routes(design, np.zeros(1)).latency_s[0] == approx_relative(expected_s, 1e-6)
    assert "search_speed_assumed" not in [diagnostic.code for diagnostic in routes.diagnostics]


def test_unplanned_route_is_searched_at_twice_the_orbital_speed_and_reported_at_its_own():
    design = TERMINAL.replace({"orbit.from": 1, "orbit.to": 250, "pointing.point_ahead_error": 0.1})
    routes = find_routes(design)
    (notice,) = [diagnostic for diagnostic in routes.diagnostics if diagnostic.code == "search_speed_assumed"]
    _, velocities = network.propagate_states(SATELLITES, np.zeros(1))
    assert notice.speed_m_s == approx_relative(2 * np.linalg.norm(velocities, axis=-1).max(), 1e-6)
    path = np.array(routes.fastest.satellites)
    ranges_m, speeds_m_s = (values[:, 0] for values in measure_links(path[:-1], path[1:], np.zeros(1)))
    expected_db = analyze_hops(design, ranges_m, speeds_m_s).margin_db
    assert [leg.margin_db for leg in routes.fastest.legs] == pytest.approx(expected_db, abs=1e-4)
    assert (analyze_hops(design, ranges_m, notice.speed_m_s).margin_db > design["link.required_margin"] - 1e-6).all()


def test_route_uses_only_hops_that_hold_lock():
    design = TERMINAL.replace({"orbit.from": 1, "orbit.to": 250})
    longest_m = max(leg.range_m for leg in find_route(design).fastest.legs)
    design = set_median_lock(design, longest_m * np.linspace(0.3, 0.9, 20), 0.0)
    ranges_m = np.array([leg.range_m for leg in find_route(design).fastest.legs])
    assert analyze_hops(design, ranges_m, 0.0).is_locked.all()
    unlocked = design.replace({"tracking.nep": 1e-9, "tracking.tap": 1e-3, "orbit.topology": "grid"})
    assert find_routes(unlocked).reason.code == "no_hop_with_lock"


@pytest.mark.parametrize("seed", range(2))
def test_chain_has_its_speed_and_its_best_setting_holds_lock(seed):
    generator = np.random.default_rng(seed)
    changes = {"relay.optimize": "divergence", "relay.max_hops": 5, "relay.distance": 5e6, "tx.beam": "divergence"}
    design = TERMINAL.replace(changes | {"pointing.point_ahead_error": generator.uniform(0.2, 1)})
    radius_m = design["relay.orbit_radius"]
    ranges_m = 2 * radius_m * np.sin(np.arcsin(5e6 / (2 * radius_m)) / np.arange(1, 6))
    speeds_m_s = ranges_m / radius_m * np.sqrt(3.986008e14 / radius_m)
    design = set_median_lock(design, ranges_m, speeds_m_s)
    links = analyze_hops(design, ranges_m, speeds_m_s)
    rows = build_relay_plan(design).rows
    has_margin = links.margin_db >= design["link.required_margin"]
    assert (has_margin & ~links.is_locked).any()
    assert [row.margin_db for row in rows] == pytest.approx(links.margin_db, abs=1e-4)
    assert [row.closes for row in rows] == (has_margin & links.is_locked).tolist()

    divergences_rad = np.geomspace(design["relay.divergence_min"], design["relay.divergence_max"], 150)
    grid = analyze_hops(design.replace({"tx.divergence": divergences_rad[:, None]}), ranges_m, speeds_m_s)
    closes = grid.compliant_margin_db >= design["link.required_margin"]
    for row, rates_bps in zip(rows, np.where(closes, grid.average_rate_bps, 0.0).T, strict=True):
        assert row.optimized_closes or not rates_bps.any()
        assert row.optimized_rate_bps >= rates_bps.max() * (1 - 1e-6)
