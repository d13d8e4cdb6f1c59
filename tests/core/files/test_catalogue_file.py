import math
import os
import re
from pathlib import Path

import numpy as np
import pytest
import sgp4
from sgp4.api import Satrec

from oisl_core import InputError, Scenario
from oisl_core.files import catalogue_file
from oisl_core.files.catalogue_file import parse_catalogue, read_catalogue
from oisl_core.files.sessions.session_format import load_session, save_session
from oisl_core.files.tables.import_options import ImportOptions
from oisl_core.files.tables.source import TextSource
from oisl_core.orbits.catalogue import DRAG, EPOCH
from oisl_core.views.session import Session
from tests.helpers import approx_relative
from tools.fuzz.samples import (
    CATALOGUES,
    RECORDS,
    add_tle_checksum,
    build_omm_csv,
    build_omm_json,
    build_omm_kvn,
    build_omm_xml,
    build_tle,
)

NAMES, NUMBERS = ["ALPHA 1", "BÊTA-2", "GAMMA"], [90_001, 90_002, 180_003]
# 2026-04-27 is day 27 876 from 1949-12-31.
ELEMENTS = np.array(
    [
        [27_876 + day, -1.2345e-4, 1.234e-4, *np.radians([80.2502, 53.054, anomaly, 15.05123456 / 4, 120.5001])]
        for day, anomaly in [(0.12345678, 10.1234), (0.25000001, 25.5678), (0.50000002, 40.9012)]
    ]
)
TLE, CSV, JSON, KVN, XML = CATALOGUES.values()


def parse_text(text):
    return parse_catalogue(TextSource("sky", text))


def assert_catalogue_complete(catalogue, names=NAMES, expected_note=""):
    assert (catalogue.names, catalogue.numbers.tolist()) == (names, NUMBERS)
    assert [expected_note in note for note in catalogue.notes] == ([True] if expected_note else [])
    assert catalogue.elements == approx_relative(ELEMENTS, 1e-14)


def modify_tle(old, new, count=1):
    lines = TLE.replace(old, new, count).splitlines()
    return "\n".join(add_tle_checksum(line) if len(line) == 69 else line for line in lines)


@pytest.mark.parametrize("file_format", CATALOGUES)
@pytest.mark.parametrize(
    ("encoding", "ending"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "  \r\n\r\n"), ("utf-16-be", "\r"), ("utf-32", " \t\n")],
)
def test_format_is_detected_in_any_encoding_and_line_ending(tmp_path, file_format, encoding, ending):
    path = tmp_path / "sky.txt"
    path.write_bytes(("\n" + CATALOGUES[file_format]).replace("\n", ending).encode(encoding))
    assert_catalogue_complete(read_catalogue(path))


@pytest.mark.parametrize("file_format", CATALOGUES)
def test_detected_code_page_is_reported_and_can_be_overridden(tmp_path, file_format):
    path = tmp_path / "sky.txt"
    path.write_bytes(CATALOGUES[file_format].encode("cp1252"))
    detected = read_catalogue(path)
    assert detected.elements == approx_relative(ELEMENTS, 1e-14)
    assert ["encoding" in note for note in detected.notes] == [True]
    assert_catalogue_complete(read_catalogue(path, ImportOptions(encoding="cp1252")))


FORMAT_VARIANTS = {
    "three-line TLE": build_tle("0 {}\n"),
    "padded names": build_tle("# note\n{:24}\n"),
    "no checksums": re.sub("(?m)^(.{68}).$", r"\1", TLE),
    "bare JSON numbers": re.sub(r'"(-?[0-9][0-9.E-]*)"', r"\1", JSON),
    "JSON lines": JSON.strip("[]\n").replace("},", "}"),
    "quoted CSV": re.sub("[^,\n]+", r'"\g<0>"', CSV),
    "spreadsheet": "Sky;;\n;;\n" + CSV.replace(",", ";").replace(".", ",").replace("2026-04-27T", "27.04.2026 "),
    "American dates": CSV.replace("2026-04-27T", "4/27/2026 "),
    "whole numbers as floats": re.sub(",0,([0-9]+),", r",0.0,\1.0,", CSV),
    "units in the header": CSV.replace("INCLINATION", "Inclination [deg]").replace("EPOCH", "Epoch (UTC)"),
    "words in the header": CSV.replace("_", " "),
    "keyword units": KVN.replace("53.0540", "53.0540 [deg]\nCOMMENT a = b").replace("2026-04-27", "2026-117"),
    "the standard's name for B*'s unit": KVN.replace("E-3", "E-3 [1/[Earth radii]]"),
    "signed integers": KVN.replace("ID = ", "ID = +").replace("TYPE = ", "TYPE = +"),
    "underscores for blanks": KVN.replace("EPOCH", "REF_FRAME = teme_of_date\nEPOCH"),
    "the theory named TLE": XML.replace("<EPOCH>", "<MEAN_ELEMENT_THEORY>TLE</MEAN_ELEMENT_THEORY><EPOCH>"),
    "a message in an XML comment": XML.replace("<ndm>", "<ndm><!-- <omm><segment></segment></omm> -->"),
    "XML units": XML.replace("<BSTAR>", '<BSTAR units="1/ER">'),
    "XML prefixes": re.sub("<(/?)(?=[a-zA-Z])", r"<\1n:", XML),
}


@pytest.mark.parametrize("variant", FORMAT_VARIANTS)
def test_format_variants_give_same_elements(variant):
    assert_catalogue_complete(parse_text(FORMAT_VARIANTS[variant]))


def test_spreadsheet_serial_dates_give_note():
    assert_catalogue_complete(
        parse_text(CSV.replace("2026-04-27T02:57:46.665792", "46139.12345678")), expected_note="spreadsheet"
    )


@pytest.mark.parametrize("text", [modify_tle("-3 0 ", "-3 2 "), CSV.replace(",0,9", ",2,9", 1)], ids=["TLE", "OMM"])
def test_ephemeris_type_2_gives_warning(text):
    assert_catalogue_complete(parse_text(text), expected_note="Brouwer")


def test_tle_names_are_optional():
    assert_catalogue_complete(parse_text(build_tle("")), [""] * 3)


@pytest.mark.parametrize(("field", "drag"), [(" " * 8, 0), (" 12345 1", 1.2345), ("+ 1234-2", 1.234e-4)])
def test_blank_tle_digit_is_zero(field, drag):
    assert parse_text(modify_tle("00000+0 -12345-3", f"        {field}")).elements[0, DRAG] == drag


@pytest.mark.parametrize(("epoch", "days"), [("57001", 2558), ("56  1", 38_717)])
def test_tle_year_is_from_1957_to_2056(epoch, days):
    assert parse_text(modify_tle("26117.12345678", f"{epoch}.00000000")).elements[0, EPOCH] == days


def test_verification_set_matches_sgp4_parser():
    path = Path(sgp4.__file__).with_name("SGP4-VER.TLE")
    lines = [add_tle_checksum(line) for line in path.read_text().splitlines() if line[:2] in ("1 ", "2 ")]
    # 33334 is a deliberate error case: its period is 270 years.
    lines = [line for line in lines if line[2:7] != "33334"]
    records = [Satrec.twoline2rv(*pair) for pair in zip(lines[::2], lines[1::2], strict=True)]
    names = ("bstar", "ecco", "argpo", "inclo", "mo", "no_kozai", "nodeo")
    expected = [
        [record.jdsatepoch - 2_433_281.5 + record.jdsatepochF, *(getattr(record, name) for name in names)]
        for record in records
    ]
    assert parse_text("\n".join(lines)).elements == approx_relative(np.array(expected), 1e-14)
    # Three of its sets were edited without a new checksum.
    assert read_catalogue(path).notes[0].startswith("3 of 33 records")


@pytest.mark.parametrize(
    ("write", "line"), [(build_omm_csv, 3), (build_omm_json, 3), (build_omm_kvn, 14), (build_omm_xml, 4)]
)
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"MEAN_ANOMALY": ""}, "it has no MEAN_ANOMALY"),
        ({"ECCENTRICITY": "1.5"}, "no orbit has such eccentricity"),
        ({"MEAN_MOTION": "1e999"}, "no orbit has such mean motion"),
        ({"INCLINATION": "0.9 [rad]"}, "not in the standard's unit"),
        ({"EPOCH": "2026-02-30T00:00:00"}, "no such date"),
        ({"EPHEMERIS_TYPE": "4"}, "another theory than SGP4"),
        ({"EPHEMERIS_TYPE": "3"}, "another theory than SGP4"),
    ],
)
def test_invalid_omm_is_reported_and_others_load(write, line, change, cause):
    catalogue = parse_text(write([RECORDS[0], RECORDS[1] | change, RECORDS[2]]))
    assert catalogue.names == NAMES[::2]
    assert re.match(rf"1 of 3 .*sky.*\(line {line}: .*{cause}", catalogue.notes[0])


CORRUPT_TEXTS = {
    "line 2: its line 2 fails its checksum": TLE.replace("10.1234", "10.1235"),
    "line 2: its line 2 is truncated": TLE.replace(" 10.1234", "10.1234"),
    "line 2: its two lines are of different": modify_tle("2 90001", "2 90009"),
    "line 2: its ephemeris type is 4": modify_tle("-3 0 ", "-3 4 "),
    "line 2: its epoch is on day 400": modify_tle("26117", "26400"),
    "line 2: it has no line 2": re.sub("2 90001.*\n", "", TLE),
    "line 2: it has no line 1": re.sub("1 90001.*\n", "", TLE),
    "line 2: the JSON is truncated or corrupt": JSON.replace('"ALPHA 1"', '"ALPHA 1'),
    "line 3: the XML is truncated or corrupt": XML.replace("ALPHA 1", "A & 1"),
    "line 3: the XML is truncated": FORMAT_VARIANTS["XML prefixes"].replace("</n:EPOCH>", "", 1),
    "line 2: it has a quotation mark": CSV.replace("ALPHA", '"ALPHA'),
    "line 2: it has 13 cells": CSV.replace("ALPHA", "ALPHA,"),
}


@pytest.mark.parametrize("cause", CORRUPT_TEXTS)
def test_corrupt_record_does_not_affect_others(cause):
    catalogue = parse_text(CORRUPT_TEXTS[cause])
    assert catalogue.names == NAMES[1:]
    assert re.match(rf"1 of 3 .*sky.*\({cause}", catalogue.notes[0])


@pytest.mark.parametrize("file_format", CATALOGUES)
def test_truncated_file_keeps_complete_records(file_format):
    text = CATALOGUES[file_format]
    catalogue = parse_text(text[: text.rindex("12345") + 4])
    assert catalogue.names == NAMES[:2]
    assert "truncated" in catalogue.notes[0]


def test_xml_line_numbers_are_correct_after_corrupt_record():
    note = parse_text("\n" + XML.replace("ALPHA 1", "<").replace("40.9012", "")).notes[0]
    assert re.search(r"\(line 4: [^;]*XML[^;]*; line 6: [^;]*MEAN_ANOMALY\)", note)


def test_json_is_detected_after_leading_text():
    catalogue = parse_text("// saved on Monday\n" + JSON)
    assert catalogue.names == NAMES
    assert re.search("line 1: .*JSON", catalogue.notes[0])


def test_rounded_epochs_give_note():
    assert "whole minute" in parse_text(re.sub(r":[0-9]{2}\.[0-9]{6}", "", CSV)).notes[0]


REJECTED_TEXTS = {
    "MEAN_ELEMENT_THEORY is 'SGP4-XP', which is another": build_omm_xml(
        [RECORDS[0] | {"MEAN_ELEMENT_THEORY": "SGP4-XP"}]
    ),
    "REF_FRAME is 'GCRF', and not TEME": build_omm_kvn([RECORDS[0] | {"REF_FRAME": "GCRF"}]),
    "TIME_SYSTEM is 'TAI'": CSV.replace("EPOCH", "EPOCH [TAI]"),
    "not in the standard's unit": CSV.replace("INCLINATION", "INCLINATION [rad]"),
    "two columns for BSTAR": CSV.replace("MEAN_MOTION_DOT", "BSTAR"),
    "which is the day": CSV.replace("2026-04-27T", "04/05/2026 "),
    "saved error page": "<!DOCTYPE html>\n<html><body>403 Forbidden</body></html>",
    "error message: it begins “No GP data found": "No GP data found",
    "error message.*AccessDenied": '<?xml version="1.0"?><Error><Code>AccessDenied</Code></Error>',
    "error message.*log in": '{"error": "You must log in"}',
    "no element sets": "[]",
    "DOCTYPE": '<!DOCTYPE ndm [<!ENTITY a "b">]><ndm>&a;</ndm>',
}


@pytest.mark.parametrize("cause", REJECTED_TEXTS)
def test_rejected_file_error_states_cause(cause):
    with pytest.raises(InputError, match=cause):
        parse_text(REJECTED_TEXTS[cause])


@pytest.mark.parametrize(
    ("start", "fragment", "count", "limit"),
    [
        ("<ndm>", "<a>", 21, "20"),
        ("[" * 100, JSON, 1, "20"),
        ("", '{"a":', 30, "20"),
        ("", '{"a":', 100_000, "20|10000 characters"),
        ('{"a":[', "0,", 100_000, "10000 characters"),
        ("<ndm>", "<a/>", 1001, "1000 fields"),
        (TLE, "\n", 10**7, "10000000 lines"),
    ],
    ids=range(7),
)
def test_structure_limits_are_enforced(start, fragment, count, limit):
    with pytest.raises(InputError, match=f"limit of ({limit})"):
        parse_text(start + fragment * count)


@pytest.mark.parametrize("file_format", CATALOGUES)
def test_satellite_limit_is_enforced(monkeypatch, file_format):
    monkeypatch.setattr(catalogue_file, "MAX_SATELLITES", 3)
    assert len(parse_text(CATALOGUES[file_format])) == 3
    monkeypatch.setattr(catalogue_file, "MAX_SATELLITES", 2)
    with pytest.raises(InputError, match="more than the limit"):
        parse_text(CATALOGUES[file_format])


def test_file_size_limit_is_enforced(tmp_path):
    path = tmp_path / "huge.tle"
    with path.open("wb") as file:
        file.truncate(catalogue_file.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match=r"huge\.tle: .*250 MB"):
        read_catalogue(path)


@pytest.mark.parametrize("text", [TLE, build_tle(""), JSON[:-20]], ids=["named", "unnamed", "with a note"])
def test_catalogue_round_trips_through_session(tmp_path, text):
    path = tmp_path / "a.oisl"
    save_session(path, Session(Scenario().replace({"orbit.catalogue": parse_text(text)})))
    assert load_session(path).scenario["orbit.catalogue"] == parse_text(text)


@pytest.fixture
def read_published():
    if not (directory := os.environ.get("OISL_ORBIT_DATA")):
        pytest.skip("set OISL_ORBIT_DATA to a directory of published catalogues")
    return lambda name: read_catalogue(Path(directory, name))


@pytest.mark.parametrize(("name", "count"), [("starlink_2026-04-27.tle", 10_238), ("starlink_2026-06-20.csv", 10_634)])
def test_published_catalogue_loads_completely(read_published, name, count):
    catalogue = read_published(name)
    assert (len(catalogue), catalogue.notes) == (count, ())


def test_published_tle_matches_its_omm(read_published):
    lines, omm = (read_published(f"iridium-NEXT_2026-04-27.{file_format}") for file_format in ("tle", "json"))
    assert lines.numbers.tolist() == omm.numbers.tolist()
    # A TLE's last digit is 1e-4 degrees.
    assert np.abs(lines.elements - omm.elements).max() < math.radians(1e-4)
