import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from oisl_core import InputError, analyze_link, check_design, find_envelope
from oisl_core.files.sessions.session_format import (
    FORMAT_VERSION,
    MAX_SESSION_BYTES,
    encode_session,
    load_session,
    save_session,
)
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.studies.link.sweep import Span
from oisl_core.studies.review.requirement import parse_table_requirements
from oisl_core.views.components.view import Curves, Family
from oisl_core.views.session import Session
from tests.helpers import approx_relative, sample_links

SAMPLES = Path(__file__).parent / "samples"
FORMAT_1 = SAMPLES / "format-1.oisl"


def is_superset(superset, subset):
    if isinstance(subset, dict):
        return all(key in superset and is_superset(superset[key], value) for key, value in subset.items())
    return superset == subset


def test_every_format_has_sample():
    assert all((SAMPLES / f"format-{version}.oisl").exists() for version in range(1, FORMAT_VERSION + 1))


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("*.oisl")), ids=lambda path: path.stem)
def test_every_sample_loads_without_loss(sample):
    saved = json.loads(sample.read_text())
    del saved["saved_by"], saved["format_version"]
    # The Map's one requirement in the older samples is the default, which the required margin has replaced.
    goals = saved.get("views", {}).get("map", {}).pop("requirements", [])
    assert goals in ([], [{"result": "margin_db", "relation": ">=", "value": 3.0}])
    assert is_superset(json.loads(encode_session(load_session(sample))), saved)


def test_format_3_results_are_unchanged():
    session = load_session(SAMPLES / "format-3.oisl")
    results = check_design(session.scenario).requirements
    assert [(result.name, result.met) for result in results[1:]] == [
        ("R-1", True),
        ("Minimum rate of the links", False),
    ]
    assert (results[1].range_m, session.views["compare"]["same_mission"]) == (5.5e6, False)


def test_format_3_keeps_partner_and_tolerances():
    session = load_session(SAMPLES / "format-3-two-terminals.oisl")
    design, link = session.scenario, analyze_link(session.scenario)
    assert (session.partner.title, link.scenario["tx.power"], design["tx.power"]) == ("Relay", 2.0, 0.2)
    assert design.is_inherited("partner.tx.wavelength")
    assert session.with_reset("partner.tx.power").scenario["partner.tx.power"] == 2.5
    assert link.start_of_life_margin_db == pytest.approx(link.margin_db + 1.5)
    assert design["link.tolerances"][-1] == {"parameter": "Darkening", "high": "+1 dB", "shape": "normal"}
    assert session.pins["Both"] == design


def test_non_default_map_requirements_migrate_to_rows(tmp_path):
    content = json.loads((SAMPLES / "format-2.oisl").read_text())
    goals = [("average_rate_bps", ">=", 1.2345678e9), ("fade_rate_hz", "<=", 1 / 3600), ("margin_db", ">=", 6.0)]
    content["views"]["map"]["requirements"] += [
        dict(zip(("result", "relation", "value"), goal, strict=True)) for goal in goals
    ]
    (tmp_path / "a.oisl").write_text(json.dumps(content))
    rows = parse_table_requirements(load_session(tmp_path / "a.oisl").scenario)
    assert [(requirement.field.name, requirement.relation, requirement.bound) for requirement in rows] == [
        (name, relation, approx_relative(value, 1e-14)) for name, relation, value in goals
    ]
    assert load_session(SAMPLES / "format-2.oisl").scenario["review.requirements"] is None


def test_format_2_results_are_unchanged():
    session = load_session(SAMPLES / "format-2.oisl")
    case = session.scenario
    assert (case["pointing.record"].sample_rate_hz, case["rx.modes"][0]["name"]) == (100, "fast")
    assert analyze_link(case).jitter_rad == pytest.approx(1.526e-6, rel=1e-3)
    # Circles of these radii, 0.2 rad apart at the start.
    separation_m = math.sqrt(6928.137e3**2 + 6938.137e3**2 - 2 * 6928.137e3 * 6938.137e3 * math.cos(0.2))
    assert find_envelope(case).kinds[0].max_range_m == pytest.approx(separation_m, rel=1e-6)
    assert (session.views["route"]["plot"], session.pins["Baseline"]) == ("hops", case)


def test_format_1_values_are_unchanged():
    session = load_session(FORMAT_1)
    assert session.scenario.format_value("tx.power") == "27 dBm"
    assert session.scenario.format_value("tx.wavelength") == "1.55 µm"
    assert session.scenario["monte_carlo.seed"] == 4_000_000_000
    assert session.views["rate"].curves == Curves(Span("tx.waist", 0.01, 0.3, True), (Family("tx.power", (0.5, 2)),))
    assert (session.current_view, session.views["relay"]["hops"]) == ("relay", 3)


@pytest.mark.parametrize("seed", range(10))
def test_values_and_units_round_trip_exactly(seed, tmp_path):
    generator = np.random.default_rng(seed)
    keys = ("link.range", "tx.power", "tx.wavelength", "rx.threshold", "link.transmission")
    units = {key: generator.choice(get_number_parameter(key).quantity.units) for key in keys}
    session = replace(load_session(FORMAT_1), scenario=sample_links(seed).with_units(units), notes="Ø =1+1\n<b>")
    save_session(tmp_path / "a.oisl", session)
    assert load_session(tmp_path / "a.oisl") == session


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encoding_and_newline_do_not_affect_loading(encoding, newline, tmp_path):
    text = json.dumps(json.loads(FORMAT_1.read_text()), indent=1, ensure_ascii=False)
    (tmp_path / "a.oisl").write_bytes(text.replace("\n", newline).encode(encoding))
    assert load_session(tmp_path / "a.oisl") == load_session(FORMAT_1)


def encode_sections(**sections):
    return json.dumps({"format_version": 1, "parameters": {}, **sections}).encode()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \n", "empty"),
        (encode_session(Session())[:900], "truncated"),
        (encode_session(Session()).decode().encode("utf-16")[:901], "truncated"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not supported"),
        (b"<html>", "not JSON"),
        (b'{"format_version": 1,, }', "invalid at line 1"),
        (b"[1, 2]", "no format_version"),
        (b'{"format_version": 1}', "'parameters' is missing"),
        (b'{"format_version": 1, "format_version": 1}', "twice"),
        (b'{"format_version": ' + b"9" * 9000 + b"}", "thousands of digits"),
        (b"[" * 10**6, "nested"),
        (b"[" + b"1," * 10**6, "parts"),
        (encode_sections(format_version=99), "newer"),
        (encode_sections(format_version=True), "whole number"),
        (encode_sections(parameters=[]), "must be an object"),
        (encode_sections(parameters={"link.range": float("nan")}), "link.range"),
        (encode_sections(parameters={"link.range": [1e6, 2e6]}), "single value"),
        (encode_sections(parameters={"link.rang": 1}), "Did you mean link.range"),
        (encode_sections(display_units={"link.range": "W"}), "unit of power"),
        (encode_sections(views={"rate": {"x": 3}}), "must be an object"),
        (encode_sections(views={"rate": {"colour": 3}}), "unknown setting"),
        (encode_sections(current_view="nope"), "unknown view"),
        (encode_sections(pins={str(index): {"parameters": {}} for index in range(9)}), "limit of 8 pins"),
        (encode_sections(framings={"route/globe": {"turn": [1]}}), "two entries"),
        (encode_sections(framings={"route/globe": {"turn": [float("inf"), 0]}}), "not finite"),
        (encode_sections(framings={"route/globe": {"zoom": [[0, 1], [2, 2]]}}), "not a range"),
    ],
    ids=lambda argument: argument if isinstance(argument, str) else "",
)
def test_invalid_file_is_rejected_with_name_and_cause_and_unchanged(data, cause, tmp_path):
    path = tmp_path / "mine.oisl"
    path.write_bytes(data)
    with pytest.raises(InputError, match=f"mine.oisl.*{cause}"):
        load_session(path)
    assert path.read_bytes() == data


def test_oversized_file_is_rejected_before_reading(tmp_path):
    with (tmp_path / "big.oisl").open("wb") as file:
        file.truncate(MAX_SESSION_BYTES + 1)
    with pytest.raises(InputError, match="larger than"):
        load_session(tmp_path / "big.oisl")


def iter_json_entries(content):
    for key, value in content.items() if isinstance(content, dict) else enumerate(content):
        yield content, key
        if isinstance(value, dict | list):
            yield from iter_json_entries(value)


@pytest.mark.parametrize("invalid_value", [None, [], {}, "x", -1e308, 10**400, True, [[1]]])
def test_value_of_wrong_type_gives_input_error_or_session(invalid_value, tmp_path):
    content, rejected_count = json.loads(encode_session(load_session(FORMAT_1))), 0
    for container, key in list(iter_json_entries(content)):
        original_value, container[key] = container[key], invalid_value
        (tmp_path / "a.oisl").write_text(json.dumps(content))
        container[key] = original_value
        try:
            encode_session(load_session(tmp_path / "a.oisl"))
        except InputError:
            rejected_count += 1
    assert rejected_count > 60


def test_parameter_of_newer_release_names_that_release(tmp_path):
    path = tmp_path / "a.oisl"
    path.write_bytes(encode_sections(saved_by="OISL Workbench 9", parameters={"tx.dust": 1}))
    with pytest.raises(InputError, match=r"'tx\.dust'.*install 'OISL Workbench 9'"):
        load_session(path)
