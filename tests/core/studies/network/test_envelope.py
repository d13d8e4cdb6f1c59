"""Envelopes, against a fine scan of the links that shares only the positions with the program."""

import csv
import itertools
import math
import re

import numpy as np
import pytest

from oisl_core import analyze_link, check_design, find_envelope
from oisl_core.files.sessions.examples import load_example
from oisl_core.orbits import link_tracks
from oisl_core.orbits.visibility import Cause
from oisl_core.studies.network.constellation import build_constellation
from oisl_core.studies.network.envelope import study
from oisl_core.studies.network.envelope.results import ENVELOPE_FIELDS, KindEnvelope
from oisl_core.views.catalog import VIEWS
from tests.core.studies.network.test_route import get_codes, select_diagnostics
from tests.helpers import approx_relative, build_scenario, get_orbit_data_path, load_terminal
from tools.reference.network import compute_geometry, compute_local_direction

GRID = {"orbit.topology": "grid", "orbit.step": 120}
REQUIRED_RESULTS = ("needed_min_elevation_rad", "needed_max_elevation_rad", "needed_slew_rad_s")


def scan_brute_force(design, pairs):
    """Return the ranges at which links are up, each end's results and the fraction of the time up, from a scan at 2 s.

    The steps in which a link changes state are scanned again, down to 1 ms.
    """
    constellation = build_constellation(design)
    satellites, rows = np.unique(np.transpose(pairs), return_inverse=True)

    def get_limit(key, default):
        return default if design[f"orbit.{key}"] is None else design[f"orbit.{key}"]

    def compute_states(times):
        states = constellation.compute_states(times, satellites)
        return states.positions[rows], states.velocities[rows]

    def observe(times):
        geometry, view = compute_geometry(*compute_states(times)), compute_local_direction(*compute_states(times))
        slew = (
            np.linalg.norm(
                compute_local_direction(*compute_states(times + 0.05))
                - compute_local_direction(*compute_states(times - 0.05)),
                axis=-1,
            )
            / 0.1
        )
        elevation, azimuth = geometry["elevation"], np.arctan2(view[..., 1], view[..., 0])
        clear = geometry["height"][0] >= design["relay.grazing_height"]
        is_within_limits = (
            (elevation >= get_limit("min_look", -2))
            & (elevation <= get_limit("max_look", 2))
            & (slew <= get_limit("max_slew", 1e9))
        )
        up = clear & is_within_limits.all(axis=0) & (geometry["range"][0] <= get_limit("max_range", 1e99))
        return clear, up, geometry["range"][0], elevation, azimuth, slew

    assert design["orbit.sun_exclusion"] is None
    times = np.linspace(0, design["orbit.duration"], int(design["orbit.duration"] / 2) + 1)
    scan = observe(times)
    for _ in range(2):
        changes = np.flatnonzero(np.diff(scan[:2]).any(axis=(0, 1)))
        if changes.size:
            added = np.linspace(times[changes], times[changes + 1], 51).ravel()
            times, order = np.unique(np.append(times, added), return_index=True)
            scan = [np.concatenate(parts, axis=-1)[..., order] for parts in zip(scan, observe(added), strict=True)]
    clear, up, ranges, elevation, azimuth, slew = scan
    ends = []
    for end in (0, 1):
        swings = [
            np.ptp(np.unwrap(azimuth[end, link, list(steps)]))
            for link in range(len(pairs))
            for is_up, steps in itertools.groupby(range(times.size), up[link].__getitem__)
            if is_up
        ]
        needed = elevation[end][clear].min(), elevation[end][clear].max(), slew[end][clear].max()
        ends.append(
            dict(zip(REQUIRED_RESULTS, needed, strict=True)) | {"max_azimuth_swing_rad": max(swings, default=None)}
        )
    return ranges[up], ends, np.trapezoid(up.mean(axis=0), times) / times[-1]


def assert_ends_agree(design):
    design = design.replace({"orbit.sun_exclusion": None})
    result = find_envelope(design)
    _, expected, _ = scan_brute_force(design, [build_constellation(design).ends])
    for end, expected_end in zip(result.ends, expected, strict=True):
        assert {name: end[name] for name in expected_end} == pytest.approx(expected_end, rel=1e-3, abs=1e-6)
    return result


def contains_in_order(text, *fragments):
    """Return whether one message of `text` contains `fragments` in order."""
    pattern = ".*".join(map(re.escape, fragments))
    return any(re.search(pattern, sentence) for sentence in text.split(". "))


def build_page(design):
    return VIEWS["envelope"].compute_final_page(design, VIEWS["envelope"].defaults)


def test_worst_case_is_minimum_rate_not_mode_transition():
    design = load_terminal("coherent-100g").replace(GRID | {"tx.power": 0.05})
    result = find_envelope(design)
    for kind, pairs in zip(
        result.kinds, study.build_envelope_plan(design, build_constellation(design)).values(), strict=True
    ):
        # Over a whole orbit, every link of a kind passes through the same ranges.
        scanned, _, _ = scan_brute_force(design, pairs[:1])
        assert (kind.min_range_m, kind.max_range_m) == approx_relative((scanned.min(), scanned.max()), 1e-5)
        ranges = np.linspace(kind.min_range_m, kind.max_range_m, 1001)
        links = analyze_link(design.replace({"link.range": ranges}))
        worst = np.lexsort((links.margin_db, links.average_rate_bps))[0]
        assert kind.min_rate_bps == approx_relative(links.average_rate_bps[worst], 1e-9)
        assert kind.slowest_range_m == approx_relative(ranges[worst], 1e-9)
        assert kind.slowest_margin_db == pytest.approx(links.margin_db[worst])
        assert kind.min_margin_db == pytest.approx(links.margin_db.min(), abs=0.005)
    in_plane, cross_plane = result.kinds
    assert study.find_worst_kind(result.kinds) is in_plane
    assert (round(cross_plane.min_margin_db, 1), cross_plane.min_margin_mode, cross_plane.slowest_mode) == (
        3.0,
        "50G",
        "25G",
    )
    assert contains_in_order(result.summary, "24.9 Gbit/s", "1973 km", f"{in_plane.slowest_margin_db:.1f} dB", "25G")
    page = build_page(design)
    assert page.actions[-1].changes["link.range"] == in_plane.slowest_range_m
    assert "25G" in page.metrics[1].caption


def test_worst_kind_breaks_rate_ties_by_margin_and_skips_never_up_links():
    def build_kind(rate, margin):
        return KindEnvelope("some", 1, 1.0, 0.0, slowest_rate_bps=rate, slowest_margin_db=margin)

    never_up = KindEnvelope("never", 1, 0.0, 0.0)
    assert (
        study.find_worst_kind(
            [never_up, build_kind(2e9, 1), build_kind(1e9, 9), build_kind(1e9 + 1e-3, 5)]
        ).slowest_margin_db
        == 5
    )
    assert study.find_worst_kind([never_up]) is None


def test_required_limits_are_independent_of_configured_limits():
    unlimited_design = load_terminal("sda-oct").replace(GRID)
    result = find_envelope(unlimited_design.replace({"orbit.min_look": "-7 deg"}))
    for kind, unlimited in zip(result.kinds, find_envelope(unlimited_design).kinds, strict=True):
        assert [kind[name] for name in REQUIRED_RESULTS] == [unlimited[name] for name in REQUIRED_RESULTS]
    in_plane, cross_plane = result.kinds
    assert in_plane.needed_min_elevation_rad == pytest.approx(-math.pi / 22, abs=2e-3)
    assert (in_plane.min_rate_bps, in_plane.min_margin_db, in_plane.min_elevation_rad) == (0, None, None)
    assert cross_plane.min_elevation_rad >= math.radians(-7)
    assert contains_in_order(result.summary, "−8.2°", "−4.8°")
    assert contains_in_order(result.summary, "In-plane", "never")
    assert get_codes(result).count("links_never_up") == 1
    loss = select_diagnostics(result, "terminal_limit_loss")[0]
    assert (loss.kind, loss.lost_fraction) == ("in-plane", 1)
    assert loss.limits["orbit.min_look"].format_required() == "-8.25 deg"


def test_leo_and_geo_ends_have_separate_requirements():
    result = assert_ends_agree(load_example("leo-to-geo").scenario)
    low, high = result.ends
    assert (low.satellite, high.satellite) == ("LEO (1)", "GEO (2)")
    assert high.needed_max_elevation_rad < math.radians(-80) < math.radians(-25) < low.needed_min_elevation_rad
    assert contains_in_order(result.summary, "LEO (1)", "−24.3°", "90.0°")
    assert contains_in_order(result.summary, "GEO (2)", "−90.0°", "−80.3°")
    # The low orbit circles the point below the high one, several times in one contact.
    assert high.max_azimuth_swing_rad > 2 * math.pi


def test_azimuth_swing_covers_single_contact():
    result = assert_ends_agree(build_scenario(orbit_from="P1-S1", orbit_to="P13-S13"))
    assert result.kinds[0].max_azimuth_swing_rad == max(end.max_azimuth_swing_rad for end in result.ends) < math.pi


def test_real_catalogue_of_iridium_has_the_swing_of_one_contact():
    design = build_scenario(
        orbit_source="catalogue", orbit_catalogue=get_orbit_data_path("iridium-NEXT_2026-04-27.tle")
    )
    design = design.replace({"orbit.from": "IRIDIUM 106", "orbit.duration": "24 h", "orbit.step": 30})
    assert_ends_agree(design)


@pytest.mark.parametrize("seed", range(8))
def test_random_links_and_limits_match_scan_with_small_batches(seed, monkeypatch):
    generator = np.random.default_rng(seed)
    monkeypatch.setattr(link_tracks, "_MAX_BATCH_LINKS", int(generator.integers(3, 7)))
    monkeypatch.setattr(link_tracks, "_MAX_BASE_SAMPLES", int(generator.integers(60, 200)))
    pairs = [(0, 1), *((int(generator.integers(2, 12)), 12 + offset) for offset in range(5))]
    limits = {"min_look": -0.5, "max_look": -0.3, "max_slew": 8e-4, "max_range": 1.1e7}
    design = build_scenario(
        **{
            f"orbit_{key}": value * generator.uniform(0.8, 1.2)
            for key, value in limits.items()
            if generator.random() < 0.5
        },
        **{"orbit_planes": 4, "orbit_per_plane": 6, "orbit_altitude": 3e6, "orbit_duration": 15_000, "orbit_step": 100},
        orbit_topology="list",
        orbit_links=[{"from": a + 1, "to": b + 1} for a, b in pairs],
        pointing_law="angle",
        orbit_sun_exclusion=None,
    )
    result, (ranges, ends, up_fraction) = find_envelope(design), scan_brute_force(design, pairs)
    (kind,) = result.kinds
    assert result.ends == []
    assert kind.visible_share == approx_relative(up_fraction, 1e-4)
    for name, reduce in zip([*REQUIRED_RESULTS, "max_azimuth_swing_rad"], (min, max, max, max), strict=True):
        expected = reduce((end[name] for end in ends if end[name] is not None), default=None)
        assert kind[name] == (None if expected is None else pytest.approx(expected, rel=1e-3))
    assert kind.max_range_m == pytest.approx(max(ranges, default=None))
    if ranges.size:
        links = analyze_link(design.replace({"link.range": np.linspace(ranges.min(), kind.max_range_m, 50)}))
        assert kind.slowest_rate_bps == approx_relative(links.average_rate_bps.min(), 1e-9)
    assert kind.min_rate_bps == (0 if kind.never_up_links else kind.slowest_rate_bps)


@pytest.mark.parametrize(
    "limits",
    [
        {"orbit.min_look": "-7 deg"},
        {"orbit.max_look": "-6 deg"},
        {"orbit.max_slew": "0.05 deg/s"},
        {"orbit.max_range": "1500 km"},
        # Every link that is below the minimum elevation is too long as well, and that is named as the cause.
        {"orbit.max_range": "1500 km", "orbit.min_look": "-7 deg"},
    ],
)
def test_suggested_limits_restore_links(limits):
    design = load_terminal("scot80").replace(GRID | limits | {"orbit.to": "P2-S1", "orbit.topology": "any"})
    result = find_envelope(design)
    (loss,) = select_diagnostics(result, "terminal_limit_loss")
    assert loss.lost_fraction == pytest.approx(1 - result.kinds[0].visible_share)
    suggested = {key: limit.format_required() for key, limit in loss.limits.items()}
    assert all(text in loss.message for text in suggested.values())
    assert suggested.keys() == limits.keys()
    corrected = find_envelope(design.replace(suggested))
    assert (corrected.kinds[0].visible_share, corrected.warnings) == (1, [])


def test_pass_by_the_sun_warns_only_with_no_exclusion():
    design = load_terminal("scot80").replace(GRID)
    result = find_envelope(design)
    assert [kind.min_sun_angle_rad < math.radians(1) for kind in result.kinds] == [True, False]
    assert [(diagnostic.code, diagnostic.kind) for diagnostic in result.diagnostics] == [("sun_proximity", "in-plane")]
    assert find_envelope(design.replace({"orbit.sun_exclusion": "0.5 deg"})).warnings == []


def test_permanently_occulted_links_have_no_results():
    design = load_terminal("sda-oct").replace(GRID | {"orbit.per_plane": 4})
    in_plane = find_envelope(design).kinds[0]
    assert [in_plane[name] for name in (*REQUIRED_RESULTS, "slowest_range_m", "min_rate_bps")] == [
        None,
        None,
        None,
        None,
        0,
    ]
    page = build_page(design)
    assert [metric.value for metric in page.metrics[:2]] == ["0 bit/s", "no link"]
    assert select_diagnostics(page, "links_never_up")[0].causes == [Cause.EARTH]
    pair_page = build_page(design.replace({"orbit.topology": "any", "orbit.from": 1, "orbit.to": 3}))
    assert [metric.value for metric in pair_page.metrics] == ["0 bit/s", "no link"]


def test_json_and_csv_have_every_declared_result_and_both_ends(oisl, tmp_path):
    path = tmp_path / "envelope.csv"
    content = oisl("envelope", "--from", "P1-S1", "--to", "P2-S1", "--json", "-o", str(path)).json
    (row,) = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())
    assert list(content["kinds"][0]) == ["kind", *ENVELOPE_FIELDS] == list(row)[: len(ENVELOPE_FIELDS) + 1]
    for side, end in zip(("from", "to"), content["ends"], strict=True):
        assert row[f"{side}_satellite"] == end["satellite"]
        assert [float(row[f"{side}_{name}"]) for name in REQUIRED_RESULTS] == pytest.approx(
            [end[name] for name in REQUIRED_RESULTS]
        )


def test_command_and_api_warn_once_of_unused_links(oisl, tmp_path):
    links = tmp_path / "links.csv"
    links.write_text("from,to\n1,2\n")
    saved = tmp_path / "idle.oisl"
    typed = oisl("envelope", "--set", f"orbit.links={links}", "--save", str(saved), "--json").json
    reopened = oisl("envelope", "--session", str(saved), "--json").json
    expected = find_envelope(build_scenario(orbit_links=[{"from": 1, "to": 2}]))
    assert [diagnostic.key for diagnostic in select_diagnostics(expected, "unused_parameter")] == ["orbit.links"]
    assert typed["warnings"] == reopened["warnings"] == expected.warnings
    assert [entry["code"] for entry in typed["diagnostics"]] == get_codes(expected)


def test_worst_link_availability_is_reported_with_mean():
    design = load_terminal("scot80").replace(GRID | {"orbit.sun_exclusion": "5 deg", "orbit.step": 20})
    period_s = 2 * math.pi * math.sqrt((6378137 + 550e3) ** 3 / 3.986004e14)
    design = design.replace({"orbit.duration": period_s})
    result = find_envelope(design)
    in_plane, cross_plane = result.kinds
    # One plane holds the Sun, so each end of its links sweeps through the 10° cone once an orbit.
    assert in_plane.worst_link_share == pytest.approx(1 - 2 * 10 / 360, abs=1e-3)
    assert in_plane.visible_share > 0.99
    assert cross_plane.worst_link_share == 1
    percentage = f"{in_plane.worst_link_share:.1%}"
    page = build_page(design)
    assert contains_in_order(page.summary_text, "worst in-plane link", percentage)
    assert percentage in page.metrics[0].caption
    assert 100 * in_plane.worst_link_share in map(pytest.approx, page.tables[0].columns[1].values)


@pytest.mark.parametrize(("min_percent", "verdict"), [(90, "met"), (99, "missed"), (100, "missed")])
def test_availability_requirement_applies_to_worst_link(min_percent, verdict):
    requirements = [{"requirement": f"envelope.visible_share >= {min_percent}%"}]
    design = load_terminal("scot80").replace(
        GRID | {"orbit.sun_exclusion": "5 deg", "review.requirements": requirements}
    )
    assert check_design(design).verdict == verdict


@pytest.mark.parametrize("key", ["envelope", "requirements"])
def test_notes_state_time_span_and_unset_limits(key):
    design = load_terminal("scot80").replace(GRID | {"orbit.start": "2026-06-21 12:00", "orbit.min_look": "-20 deg"})
    notes = " ".join(VIEWS[key].compute_final_page(design, VIEWS[key].defaults).note_texts)
    assert contains_in_order(notes, "100 min", "2026-06-21 12:00")
    assert contains_in_order(notes, "No Sun exclusion", "slew limit")
    assert "field of regard" not in notes
