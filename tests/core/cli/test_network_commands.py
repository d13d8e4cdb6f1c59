import math
from datetime import timedelta

import pytest

from oisl_core import Scenario, find_route, follow_pair, follow_route
from oisl_core.orbits.times import format_display_time
from oisl_core.studies.network import results
from oisl_core.studies.network.envelope.results import ENVELOPE_FIELDS
from oisl_core.views.network.route.tab import GROUND_NOTE
from tests.helpers import approx_relative, get_terminal_path
from tools.fuzz.ephemeris_samples import START, build_oem_text
from tools.fuzz.samples import build_tle

GRID = "--set", "orbit.topology=grid", "--set", "pointing.law=angle"


def write_pair_ephemerides(directory, names=("Alpha", "Beta"), frames=("EME2000", "TEME"), duration_s=7200):
    """Write the ephemerides of two satellites on one circular orbit, 0.3 rad apart, and return their paths."""
    paths = [directory / "lead.oem", directory / "trail.txt"]
    for path, name, frame, phase in zip(paths, names, frames, (0.3, 0.0), strict=True):
        path.write_text(
            build_oem_text(name, 7e5, 1.0, phase_rad=phase, start=START, duration_s=duration_s, step_s=60, frame=frame)
        )
    return paths


def test_route_over_time(oisl, tmp_path):
    station_options = "--from", "-33.9,151.2", "--to", "Tokyo 35.7N 139.7E", "--set", "relay.propagation=on"
    report = oisl("route", *GRID, *station_options, "--duration", "10min", "--step", "1min", "--json").json
    assert [list(sample) for sample in report["samples"]] == [
        ["time", "hops", "latency_s", "path", "propagation_delay_s"]
    ] * 11
    assert report["samples"][0]["path"] == report["fastest"]["path"]
    assert (report["route_share"], report["deadline_share"]) == (1, 0)
    assert GROUND_NOTE in oisl("route", *GRID, *station_options).out
    assert "samples" not in oisl("route", *GRID, *station_options, "--json").json
    assert "relay.propagation" in oisl("route", *station_options[:4], "--set", "relay.propagation=off").err
    assert "route" in oisl("orbit", *station_options).err


def test_json_matches_python_api_for_every_result_field(oisl):
    scenario = Scenario().replace({"orbit.topology": "grid", "pointing.law": "angle", "orbit.step": 1200})
    pair, route = (oisl(command, *GRID, "--step", "20min", "--json").json for command in ("orbit", "route"))
    pair_result, route_result = follow_pair(scenario), find_route(scenario)
    for names, output, api_result in (
        (results.GEOMETRY_FIELDS, pair["samples"][1], pair_result.samples[1]),
        (results.WINDOW_FIELDS, pair["windows"][0], pair_result.windows[0]),
        (results.PAIR_FIELDS, pair, pair_result),
        (results.ROUTE_FIELDS, route["fastest"], route_result.fastest),
        (results.LEG_FIELDS, route["fastest"]["legs"][0], route_result.fastest.legs[0]),
        (results.IDEAL_CHAIN_FIELDS, route["ideal"], route_result.ideal),
        (results.HISTORY_FIELDS, route, follow_route(scenario)),
    ):
        assert {name: output[name] for name in names} == results.get_field_values(api_result, names) != {}


def test_envelope(oisl):
    in_plane, cross_plane = oisl("envelope", *GRID, "--duration", "100min", "--step", "5min", "--json").json["kinds"]
    assert (in_plane["kind"], in_plane["links"], cross_plane["kind"]) == ("in-plane", 528, "cross-plane")
    assert in_plane["max_range_m"] == approx_relative(2 * 6928e3 * math.sin(math.pi / 22), 2e-3)
    assert ENVELOPE_FIELDS["min_margin_db"].label in oisl("envelope").out


def test_ephemerides_resolve_by_object_or_file_name_and_are_saved(oisl, tmp_path):
    paths = write_pair_ephemerides(tmp_path, frames=("TEME", "TEME"))
    report = oisl("orbit", *paths, "--from", "alpha", "--to", "trail", "--save", tmp_path / "a.oisl", "--json").json
    assert len(report["samples"]) == 721
    assert [sample["range_m"] for sample in report["samples"]] == approx_relative(
        [2 * 7_078_137 * math.sin(0.15)] * 721, 1e-6
    )
    set_options = "--set", "orbit.source=ephemeris", "--set", f"orbit.ephemerides={paths[0]},{paths[1]}"
    assert oisl("orbit", *set_options, "--json").json["samples"] == report["samples"]
    for path in paths:
        path.unlink()
    assert oisl("orbit", "--session", tmp_path / "a.oisl", "--json").json == report


def test_ephemeris_is_never_used_outside_its_span(oisl, tmp_path):
    paths = write_pair_ephemerides(tmp_path)
    samples = oisl("orbit", *paths, "--duration", "3h", "--step", "1h", "--json").json["samples"]
    assert [sample["lost_to"] for sample in samples] == [None, None, None, "no_ephemeris"]
    error_text = oisl("orbit", *paths, "--at", "2001-01-01").err
    assert all(format_display_time(time) in error_text for time in (START, START + timedelta(hours=2)))


def test_files_with_same_object_name_are_distinguished(oisl, tmp_path):
    paths = write_pair_ephemerides(tmp_path, names=("Sat", "Sat"))
    output = oisl("orbit", *paths).out
    assert output.index("Sat in lead (1)") < output.index("Sat in trail (2)")
    assert "2 satellites" in oisl("orbit", *paths, "--from", "Sat").err


@pytest.mark.parametrize("with_ephemeris", [False, True])
def test_several_files_of_elements_with_or_without_an_ephemeris(oisl, tmp_path, with_ephemeris):
    lines = build_tle().splitlines(keepends=True)
    paths = [tmp_path / "a.tle", tmp_path / "b.tle", *(write_pair_ephemerides(tmp_path)[:1] if with_ephemeris else [])]
    paths[0].write_text("".join(lines[:3]))
    paths[1].write_text("".join(lines[3:]), encoding="utf-8")
    endpoint_options = "--from", "90001", "--to", "lead" if with_ephemeris else "GAMMA", "--duration", "1min"
    report = oisl("orbit", *paths, *endpoint_options, "--save", tmp_path / "a.oisl", "--json").json
    assert report["samples"][0]["range_m"] > 0
    assert oisl("orbit", "--session", tmp_path / "a.oisl", "--json").json == report


def test_time_past_ephemeris_warns_and_does_not_reduce_daily_volume(oisl, tmp_path):
    paths = [*write_pair_ephemerides(tmp_path, duration_s=21_600), "--session", get_terminal_path("sda-oct")]
    full_span, past_span = oisl("orbit", *paths), oisl("orbit", *paths, "--duration", "1d", "--step", "1h")
    assert all(f"{2.125e9 * 86_400 / 1e12:.3g} Tbit a day" in run.out for run in (full_span, past_span))
    end = format_display_time(START + timedelta(hours=6))
    assert (end in full_span.err, end in past_span.err) == (False, True)
    late = oisl("route", *paths, "--at", (START + timedelta(hours=5)).isoformat(), "--step", "10min", "--json").json
    assert (len(late["samples"]), late["route_share"]) == (7, 1)


@pytest.mark.parametrize("text", ["P1-S1,P1-S2\nP1-S2,P1-S3\n", "1 2\n2 3\n", "Source;Target\n1.0;2.0\n2.0;3.0\n"])
def test_list_of_links_needs_no_header(oisl, tmp_path, text):
    (tmp_path / "links.txt").write_text(text)
    list_options = "--set", "orbit.topology=list", "--set", f"orbit.links={tmp_path / 'links.txt'}"
    report = oisl("route", *list_options, "--from", "1", "--to", "3", "--json").json
    assert report["fastest"]["path"] == [1, 2, 3]
    assert any(entry["code"] == "import_notice" for entry in report["diagnostics"]) == ("Source" not in text)


def test_route_messages_report_cause_of_failure(oisl):
    endpoint_options = *GRID[:2], "--session", get_terminal_path("sda-oct"), "--from", "1", "--to", "6"
    assert "250 Gbit/s" in oisl("route", *endpoint_options).out
    assert (
        "unstable"
        in oisl("route", *endpoint_options, "--set", "pointing.law=spectrum", "--set", "tracking.delay=10ms").out
    )
    assert "51.5N 0.12W" in oisl("route", "--from", "51.5N -0.12").err
    assert "30 dB" in oisl("envelope", *endpoint_options, "--set", "link.required_margin=30dB", "--step", "1h").err


def test_route_csv_includes_ground_legs(oisl, tmp_path):
    oisl("route", "--from", "14.6N 121E", "--to", "14.7N 121.1E", "-o", tmp_path / "a.csv")
    assert [line.split(",")[3] for line in (tmp_path / "a.csv").read_text().splitlines()][2] == "14.7N 121.1E"
