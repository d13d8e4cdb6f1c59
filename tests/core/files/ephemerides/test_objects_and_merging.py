"""Several satellites in one file, and one satellite in several files."""

import re
from datetime import timedelta

import numpy as np
import pytest

from oisl_core.errors import InputError
from oisl_core.files.satellite_files import read_satellites
from tests.helpers import get_orbit_data_path
from tools.fuzz.ephemeris_samples import (
    EARTH_RADIUS_M,
    START,
    build_oem_text,
    build_oem_xml,
    build_stk_text,
    compute_circular_state,
)
from tools.fuzz.samples import INPUTS

RATE_RAD_S = np.linalg.norm(compute_circular_state(550e3, 0.9, 0, 0)[3:]) / (EARTH_RADIUS_M + 550e3)
OMM = """<omm><body><segment><metadata><OBJECT_NAME>{}</OBJECT_NAME></metadata><data>
<EPOCH>2026-04-27T00:00:00</EPOCH><MEAN_MOTION>15.05</MEAN_MOTION><ECCENTRICITY>0.0001</ECCENTRICITY>
<INCLINATION>53</INCLINATION><RA_OF_ASC_NODE>0</RA_OF_ASC_NODE><ARG_OF_PERICENTER>0</ARG_OF_PERICENTER>
<MEAN_ANOMALY>5</MEAN_ANOMALY><NORAD_CAT_ID>90001</NORAD_CAT_ID><BSTAR>0</BSTAR></data></segment></body></omm>
"""


def build_part(name="A", from_s=0, to_s=600, ahead_rad=0.0, write=build_oem_text, object_id="2026-001A"):
    timing = {"start": START + timedelta(seconds=from_s), "duration_s": to_s - from_s}
    text = write(name, 550e3, 0.9, phase_rad=RATE_RAD_S * from_s + ahead_rad, frame="TEME", **timing)
    return text.replace("2026-000A", object_id)


def build_ndm(*messages):
    return "<ndm>\n" + "".join(re.sub(r"<\?xml.*", "", message) for message in messages) + "</ndm>\n"


@pytest.fixture
def load_satellites(tmp_path):
    def load(*texts, **options):
        paths = [tmp_path / f"file{index}.txt" for index in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return read_satellites(paths, **options)

    return load


def compute_max_error_m(ephemeris, times_s, ahead_rad=0.0):
    expected = [compute_circular_state(550e3, 0.9, ahead_rad, time_s)[:3] for time_s in times_s]
    return np.linalg.norm(ephemeris.compute_states(START, np.array(times_s, float))[0] - expected, axis=1).max()


@pytest.mark.parametrize(("end", "range_m", "tolerance_m"), [("HERON", 1_875_839, 0.5), ("2026-900b", 653e3, 500)])
def test_command_takes_each_object_by_name_or_id(oisl, end, range_m, tolerance_m):
    files = INPUTS / "two-objects.oem", INPUTS / "kite.oem"
    report = oisl("orbit", *files, "--from", end, "--to", "KITE", "--at", "2026-03-09T06:04Z", "--json").json
    assert report["samples"][0]["range_m"] == pytest.approx(range_m, abs=tolerance_m)


def test_command_follows_one_satellite_through_its_files(oisl):
    files = [INPUTS / name for name in ("heron-1.oem", "heron-2.oem", "kite.oem")]
    report = oisl("orbit", *files, "--from", "heron-2", "--step", "1min", "--json").json
    assert [sample["time"][11:16] for sample in report["samples"]] == [f"06:{minute:02}" for minute in range(22)]
    assert report["samples"][4]["range_m"] == pytest.approx(1_875_839, abs=0.5)
    assert not any("--at" in warning or "heron" in warning.lower() for warning in report["warnings"])


def test_warning_mentions_at_option_only_if_given(oisl, tmp_path):
    (tmp_path / "a.oem").write_text(build_part() + build_part("B", 600, 1200, 0.1))
    assert "--at" not in oisl("orbit", tmp_path / "a.oem", "--step", "1min").err
    assert "--at" in oisl("orbit", tmp_path / "a.oem", "--step", "1min", "--at", "2026-04-27T00:10Z").err


SATELLITE_B = {"name": "B", "ahead_rad": 0.1, "object_id": "2026-001B"}
XML_PAIR = build_part(write=build_oem_xml), build_part(write=build_oem_xml, **SATELLITE_B)


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (
            build_part(to_s=300)
            + build_part(to_s=300, **SATELLITE_B)
            + build_part(from_s=300)
            + build_part(from_s=300, **SATELLITE_B),
            2,
        ),
        (build_part() + build_part(**SATELLITE_B | {"name": "A"}), 2),
        (build_ndm(*XML_PAIR), 2),
        (build_ndm(XML_PAIR[0], OMM.format("C"), XML_PAIR[1]), 3),
        (build_ndm(OMM.format("C"), " " * 200_000, *XML_PAIR), 3),
        (build_ndm(OMM.format("B"), *XML_PAIR), 2),
        (build_ndm("<omm><segment/></omm>", *XML_PAIR), 2),
    ],
    ids=["interleaved", "one name", "xml", "with an omm", "far down", "an omm of one of them", "with a bad omm"],
)
def test_each_object_of_a_file_is_a_satellite(load_satellites, text, count):
    catalogue = load_satellites(text)
    assert len(catalogue) == len(set(catalogue.names)) == count
    assert [catalogue.find_satellite(catalogue.format_label(index)) for index in range(count)] == list(range(count))
    for object_id, ahead_rad in [("2026-001A", 0), ("2026-001B", 0.1)]:
        assert (
            compute_max_error_m(catalogue.get_ephemeris(catalogue.find_satellite(object_id)), [10, 290, 590], ahead_rad)
            < 0.1
        )


def test_combined_message_keeps_its_elements(load_satellites):
    text = build_ndm(OMM.format("B"), *XML_PAIR)
    assert load_satellites(text).find_satellite("90001") == load_satellites(text).find_satellite("B")
    for catalogue in (load_satellites(text, prefer_elements=True), load_satellites(text.replace("EARTH", "MOON"))):
        assert (catalogue.numbers.tolist(), catalogue.ephemerides) == ([90001], ())
        assert "OEMs" in catalogue.notes[-1]


def test_unnamed_objects_in_different_places_are_two(load_satellites):
    assert (
        len(
            load_satellites(
                "".join(build_part("UNKNOWN", ahead_rad=phase_rad, object_id="UNKNOWN") for phase_rad in (0, 0.1))
            )
        )
        == 2
    )


@pytest.mark.parametrize(
    ("texts", "note"),
    [
        ([build_part(), build_part(from_s=600, to_s=90_000)], None),
        ([build_part(from_s=86_400, to_s=90_000, write=build_oem_xml), build_part(to_s=86_400)], None),
        ([build_part(), build_part("a", 300, 90_000, object_id="UNKNOWN")], "file1 is used"),
        ([build_part(to_s=90_000), build_part(from_s=60, to_s=660)], "file1 is used"),
        ([build_part(), build_part(from_s=660, to_s=90_000)], "no position for 60 s"),
        ([build_part(), build_part("Renamed", 600, 90_000)], "one satellite"),
        (
            [build_part(write=build_stk_text), build_part(from_s=600, to_s=90_000, write=build_stk_text)],
            "one satellite",
        ),
    ],
    ids=["consecutive", "backwards over midnight", "overlapping", "within", "a gap", "renamed", "stk"],
)
def test_files_of_one_satellite_join(load_satellites, texts, note):
    catalogue = load_satellites(*texts)
    assert (len(catalogue), catalogue.find_satellite("file0"), catalogue.find_satellite("file1")) == (1, 0, 0)
    assert catalogue.common_span == (START, START + timedelta(seconds=90_000))
    assert compute_max_error_m(catalogue.get_ephemeris(0), [0, 590, 670, 86_399, 86_401, 90_000]) < 0.1
    assert [note in message for message in catalogue.notes] == [True] * bool(note)


def test_newer_prediction_is_used_and_difference_is_reported(load_satellites):
    catalogue = load_satellites(build_part(from_s=300, to_s=900, ahead_rad=2e3 / 6_928_137), build_part())
    assert compute_max_error_m(catalogue.get_ephemeris(0), [290]) < 0.1
    assert compute_max_error_m(catalogue.get_ephemeris(0), [310]) == pytest.approx(2e3, abs=0.1)
    assert "2 km apart" in catalogue.notes[0]


@pytest.mark.parametrize(
    "other",
    [
        build_part(ahead_rad=1e-4),
        build_part(from_s=300, to_s=900, ahead_rad=0.01),
        build_part(from_s=600, to_s=900, ahead_rad=0.01),
        build_part(from_s=660, to_s=900, ahead_rad=0.01),
        build_part(from_s=600, to_s=900, object_id="2026-001B"),
        build_part("B"),
    ],
    ids=["in formation", "overlapping", "touching", "after a gap", "another id", "another name"],
)
def test_other_satellites_do_not_join(load_satellites, other):
    assert len(load_satellites(build_part(), other)) == 2


def test_same_name_satellites_merge_with_their_own_continuations(load_satellites):
    catalogue = load_satellites(
        build_part(), build_part(ahead_rad=1e-3), build_part("A", 600, 1200, 1e-3), build_part("A", 600, 1200)
    )
    assert [
        compute_max_error_m(catalogue.get_ephemeris(index), [10, 1190], index * 1e-3) < 0.1
        for index in range(len(catalogue))
    ] == [True] * 2
    with pytest.raises(InputError, match="2 satellites"):
        catalogue.find_satellite("2026-001A")


def test_public_files_of_one_name_in_two_orbits_stay_two():
    assert len(read_satellites([get_orbit_data_path(f"ephemerides/{name}_60s.oem") for name in ("LEO", "GEO")])) == 2


def test_session_keeps_ids_and_the_names_of_joined_files(oisl, tmp_path):
    files = [INPUTS / name for name in ("heron-1.oem", "heron-2.oem", "two-objects.oem")]
    ends = "--from", "heron-2", "--to", "2026-900B"
    report = oisl("orbit", *files, *ends, "--save", tmp_path / "a.oisl", "--json").json
    assert oisl("orbit", "--session", tmp_path / "a.oisl", *ends, "--json").json == report
