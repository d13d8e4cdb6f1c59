import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from oisl_core import InputError, Scenario, analyze_link
from oisl_core.orbits.catalogue import DRAG, EPOCH, MOTION, Catalogue
from oisl_core.orbits.propagation import compute_sun_direction, propagate
from oisl_core.orbits.router import all_pairs
from oisl_core.orbits.times import to_days
from oisl_core.orbits.visibility import States
from oisl_core.studies.network.constellation import build_catalogue, build_constellation
from oisl_core.studies.network.route.study import find_best_routes, find_routes
from tests.helpers import REAL_TERMINAL_SETTINGS, approx_relative, build_scenario, sample_log_uniform


def get_codes(result):
    """Return the code of each diagnostic of `result`."""
    return [diagnostic.code for diagnostic in result.diagnostics]


def select_diagnostics(result, code):
    """Return the diagnostics of `result` that have `code`."""
    return [diagnostic for diagnostic in result.diagnostics if diagnostic.code == code]


def compute_hop_table(design, constellation, positions):
    """Return each pair's transfer time and length, computed directly from the link model."""
    lines = positions[None] - positions[:, None]
    lengths = np.linalg.norm(lines, axis=-1) + np.eye(len(positions))
    sigma = np.minimum(design["pointing.sigma"] * np.exp(design["relay.jitter_growth"] * lengths / 1e5), 1e7)
    links = analyze_link(design.replace({"link.range": lengths, "pointing.sigma": sigma}))
    rates = links.average_rate_bps
    if design["rx.model"] != "paper":
        rates = np.where(links.margin_db >= design["link.required_margin"], rates, 0.0)
    along = np.clip(-np.sum(positions[:, None] * lines, axis=-1) / lengths**2, 0, 1)
    clear = np.linalg.norm(positions[:, None] + along[..., None] * lines, axis=-1) >= 6_458_137
    to_sun = np.arccos(np.abs(lines @ compute_sun_direction(to_days(constellation.time))) / lengths)
    usable = (
        clear
        & (rates > 0)
        & (lengths <= (design["orbit.max_range"] or np.inf))
        & (to_sun >= (design["orbit.sun_exclusion"] or 0))
    )
    return np.where(usable, design["relay.data_size"] / np.where(usable, rates, 1), np.inf), lengths


def compute_path_latency(design, transfers, lengths, path):
    hops = path[:-1], path[1:]
    transfer_s = transfers[hops].max() if design["relay.forwarding"] == "pipelined" else transfers[hops].sum()
    propagation_s = lengths[hops].sum() / 299_792_458 * design["relay.propagation"]
    return (
        transfer_s
        + propagation_s
        + (len(path) - 2) * design["relay.processing_delay"]
        + design["relay.acquisition_time"]
    )


def build_random_network(seed, forwarding, count, spread):
    generator = np.random.default_rng(seed)
    design = build_scenario(
        relay_forwarding=forwarding,
        relay_propagation=bool(seed % 2),
        relay_processing_delay=generator.choice([0, 0.002, 0.2]),
        relay_acquisition_time=generator.choice([0, 1.0]),
        relay_data_size=sample_log_uniform(generator, 1e9, 1e11),
        relay_jitter_growth=generator.uniform(0, 0.15),
        pointing_sigma=sample_log_uniform(generator, 0.5, 6),
        pointing_law=generator.choice(["offset", "offset", "angle"]),
        rx_model=generator.choice(["paper", "paper", "datasheet"]),
        orbit_max_range=[None, 3e6][seed % 3 == 0],
        orbit_sun_exclusion=[None, 0.5][seed % 4 == 0],
    )
    directions = generator.normal([1, 0, 0], spread, (count, 3))
    directions[:2] = [[1, -1.2 * spread, 0], [1, 1.2 * spread, 0]]
    positions = (
        directions / np.linalg.norm(directions, axis=1, keepdims=True) * generator.uniform(6.7e6, 7.6e6, (count, 1))
    )
    return design, replace(build_constellation(design), ends=(0, 1)), positions, generator


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize(("forwarding", "max_listed_pairs"), [("store", 0), ("pipelined", 0), ("pipelined", 100)])
def test_routes_match_an_exhaustive_search(forwarding, max_listed_pairs, seed, monkeypatch):
    monkeypatch.setattr(all_pairs, "_MAX_LISTED_PAIRS", max_listed_pairs)
    design, constellation, positions, generator = build_random_network(seed, forwarding, 8, 0.35)
    table = compute_hop_table(design, constellation, positions)
    paths = [[0, *relays, 1] for count in range(7) for relays in itertools.permutations(range(2, 8), count)]
    candidates = [
        (latency, len(path) - 1)
        for path in paths
        if math.isfinite(latency := compute_path_latency(design, *table, path))
    ]
    if not candidates:
        assert find_best_routes(design, constellation, States(positions, positions))[:2] == (None, None)
        return
    min_latency = min(candidates)[0]
    deadline = min_latency * generator.choice([0.9, 1.02, 1.5, 20])
    fastest, fewest, _ = find_best_routes(
        design.replace({"relay.deadline": deadline}), constellation, States(positions, positions)
    )
    assert (
        fastest.latency_s
        == approx_relative(min_latency, 1e-10)
        == compute_path_latency(design, *table, fastest.satellites)
    )
    assert fastest.hops <= min(hops for latency, hops in candidates if latency <= min_latency * (1 + 1e-14))
    expected_fewest = min(((hops, latency) for latency, hops in candidates if latency <= deadline), default=None)
    assert (fewest and (fewest.hops, fewest.latency_s)) == (expected_fewest and approx_relative(expected_fewest, 1e-10))


@pytest.mark.parametrize(
    ("seed", "count", "terminal"),
    [
        *((seed, 300, {}) for seed in range(8)),
        (1, 120, REAL_TERMINAL_SETTINGS),
        (5, 120, REAL_TERMINAL_SETTINGS),
        (7, 1100, {}),
    ],
)
def test_pruning_preserves_optimum_for_hundreds_of_satellites(seed, count, terminal):
    design, constellation, positions, _ = build_random_network(seed, "store", count, 0.8 if count > 120 else 0.2)
    design = design.replace({key.replace("_", ".", 1): value for key, value in terminal.items()})
    transfers, lengths = compute_hop_table(design, constellation, positions)
    costs = transfers + lengths / 299_792_458 * design["relay.propagation"] + design["relay.processing_delay"]
    min_latency, by_hops = np.append(0, np.full(count - 1, np.inf)), []
    for _ in range(40):
        min_latency = np.minimum(min_latency, (min_latency[:, None] + costs).min(axis=0))
        by_hops.append(min_latency[1] - design["relay.processing_delay"] + design["relay.acquisition_time"])
    if math.isinf(by_hops[-1]):
        assert find_best_routes(design, constellation, States(positions, positions))[:2] == (None, None)
        return
    deadline = by_hops[-1] * 1.2
    fastest, fewest, _ = find_best_routes(
        design.replace({"relay.deadline": deadline}), constellation, States(positions, positions)
    )
    hops = next(hops for hops, latency in enumerate(by_hops, 1) if latency <= deadline)
    assert (fastest.latency_s, fewest.hops, fewest.latency_s) == approx_relative(
        (by_hops[-1], hops, by_hops[hops - 1]), 1e-6
    )


@pytest.mark.parametrize(
    ("changes", "code", "limit_keys"),
    [
        ({"orbit_max_range": "10 km"}, "no_satellite_in_view", ["orbit.max_range"]),
        ({"tx_power": "1 nW"}, "beyond_link_range", []),
        ({"relay_grazing_height": "600 km"}, "below_grazing_height", []),
        (
            {"orbit_planes": 2, "orbit_inclination": "90 deg", "orbit_per_plane": 30, "orbit_sun_exclusion": "89 deg"},
            "no_satellite_in_view",
            ["orbit.sun_exclusion"],
        ),
    ],
)
def test_missing_route_reports_reason(changes, code, limit_keys):
    routes = find_routes(build_scenario(**changes))
    assert routes.fastest is routes.fewest is None
    assert routes.reason.code == code
    assert routes.reason.satellite == "P1-S1 (1)"
    assert set(limit_keys) <= set(routes.reason.values.get("limit_keys", ()))


def test_ideal_chain_matches_route_in_single_plane():
    routes = find_routes(
        build_scenario(orbit_planes=1, orbit_per_plane=56, orbit_inclination=0, orbit_from=1, orbit_to=5)
    )
    assert (routes.fastest.satellites, routes.ideal.hops) == ([0, 2, 4], 2)
    assert routes.fastest.latency_s == approx_relative(routes.ideal.latency_s, 1e-6)
    assert routes.fastest.end_to_end_outage == approx_relative(1 - (1 - routes.fastest.legs[0].outage) ** 2, 1e-6)


def test_walker_has_expected_planes_phasing_and_altitude():
    for source, spread in (("delta", 2 * np.pi), ("star", np.pi)):
        constellation = build_constellation(
            build_scenario(
                orbit_source=source, orbit_planes=4, orbit_per_plane=6, orbit_phasing=3, orbit_inclination="60 deg"
            )
        )
        positions, velocities = (
            states[:, 0] for states in propagate(constellation.catalogue.elements, constellation.time, np.zeros(1))
        )
        normals = np.cross(positions, velocities) / np.linalg.norm(
            np.cross(positions, velocities), axis=1, keepdims=True
        )
        assert np.linalg.norm(positions, axis=1) == pytest.approx(6_928_137, abs=12e3)
        assert np.degrees(np.arccos(normals[:, 2])) == pytest.approx(60, abs=0.05)
        assert np.arctan2(normals[6, 0], -normals[6, 1]) == pytest.approx(spread / 4, abs=2e-3)
        assert positions[6, 2] / 6_928_137 == pytest.approx(
            np.sin(np.radians(60)) * np.sin(2 * np.pi * 3 / 24), abs=3e-3
        )


def build_ring_scenario(modify_elements):
    walker = build_catalogue(build_scenario(orbit_planes=1, orbit_per_plane=28))
    elements = walker.elements.copy()
    modify_elements(elements)
    names = [f"SAT-{number}" for number in walker.numbers]
    catalogue = Catalogue("ring.tle", names, walker.numbers, elements)
    return build_scenario(orbit_source="catalogue", orbit_catalogue=catalogue, orbit_from=1, orbit_to=3)


def test_decayed_satellite_is_excluded_from_routes():
    def force_decay(elements):
        elements[1, [EPOCH, DRAG, MOTION]] = elements[1, EPOCH] - 60, 0.5, 0.0705

    assert find_routes(build_ring_scenario(lambda _: None)).fastest.satellites == [0, 1, 2]
    routes = find_routes(build_ring_scenario(force_decay))
    assert routes.fastest.satellites == [0, 2]
    (excluded,) = select_diagnostics(routes, "satellites_excluded")
    assert excluded.satellites == ["SAT-2 (2)"]
    with pytest.raises(InputError, match=r"SAT-2 \(2\)") as error:
        find_routes(build_ring_scenario(force_decay).replace({"orbit.to": "2"}))
    assert error.value.diagnostic.code == "no_position"


def test_stale_elements_warn_except_for_walker():
    later = {"orbit.start": "2026-02-01"}
    (stale,) = select_diagnostics(find_routes(build_ring_scenario(lambda _: None).replace(later)), "stale_elements")
    assert stale.age_s == pytest.approx(31 * 86_400)
    assert "stale_elements" not in get_codes(find_routes(Scenario().replace(later)))


def test_repeated_satellite_uses_nearest_epoch():
    elements = np.repeat(build_catalogue(Scenario()).elements[:2], 2, axis=0)
    elements[:, EPOCH] = [27_000, 27_010, 27_009, 27_001]
    nearest = Catalogue("", list("aabb"), np.array([1, 1, 2, 2]), elements).select_nearest_epochs(27_008)
    assert list(nearest.elements[:, EPOCH]) == [27_010, 27_009]
    assert len(nearest.notes) == 1


def test_satellites_are_found_by_number_or_name():
    catalogue = Catalogue("", ["ISS (ZARYA)", "SAT 1", "SAT 12"], np.array([25544, 7, 100_001]), np.zeros((3, 8)))
    assert [catalogue.find_satellite(query) for query in ("25544", "zarya", "sat 1", "A0001", "SAT 12 (100001)")] == [
        0,
        0,
        1,
        2,
        2,
    ]
    for text, code in (("sat", "ambiguous_satellite"), ("12", "unknown_satellite")):
        with pytest.raises(InputError, match=text) as error:
            catalogue.find_satellite(text)
        assert error.value.diagnostic.code == code


@pytest.mark.parametrize("forwarding", ["store", "pipelined"])
def test_latency_tie_favours_shorter_hops(forwarding):
    changes = {"rx.model": "datasheet", "pointing.sigma": 0, "tx.power": 100, "relay.distance": 7e6}
    # The routes tie only without the propagation delay.
    changes["relay.propagation"] = False
    routes = find_routes(Scenario().replace(changes | {"relay.forwarding": forwarding, "orbit.planes": 60}))
    first, second = routes.positions[list(routes.constellation.ends)]
    longer = np.maximum(*(np.linalg.norm(routes.positions - end, axis=1) for end in (first, second)))
    assert routes.fastest.hops == 2
    assert max(leg.range_m for leg in routes.fastest.legs) == approx_relative(longer.min(), 1e-9)
