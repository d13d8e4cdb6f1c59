import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from oisl_core.errors import InputError
from oisl_core.files.ephemerides.reader import is_ephemeris, parse_ephemeris
from oisl_core.files.tables.source import TextSource
from oisl_core.orbits.ephemeris import MAX_SEGMENTS, MAX_STATES
from oisl_core.orbits.frames import Frame
from tools.fuzz.ephemeris_samples import (
    SEEDS,
    START,
    build_oem_text,
    build_oem_xml,
    build_stk_text,
    compute_circular_state,
)

OEM, XML, STK = (
    write("A", 550e3, 0.9, duration_s=1200, frame="TEME") for write in (build_oem_text, build_oem_xml, build_stk_text)
)
TIMES_S = np.linspace(0, 1200, 48)
ROW = r"(?m)^(2026\S+) (.*)$"
STK_ROW = r"(?m)^(\d\S+) (.*)$"


def parse_text(text, name="a.oem"):
    return parse_ephemeris(TextSource(name, text))


def compute_max_error_m(ephemeris, times_s=TIMES_S, start=START):
    expected = np.array([compute_circular_state(550e3, 0.9, 0, time_s) for time_s in times_s])
    position, velocity = ephemeris.compute_states(start, times_s)
    return np.linalg.norm(np.hstack([position, 100 * velocity]) - expected * np.repeat([1, 100], 3), axis=1).max()


def transform_rows(text, row, time=str, values=lambda values: values):
    def transform_row(match):
        return " ".join([time(match[1]), *map(repr, map(float, values(np.array(match[2].split(), float))))])

    return re.sub(row, transform_row, text)


def convert_stk_times(time_format, format_time):
    text = STK.replace("CentralBody", f"TimeFormat {time_format}\nCentralBody")
    return transform_rows(text, STK_ROW, lambda time: format_time(float(time)))


def transform_lines(text, change):
    return "".join(change(text.splitlines(keepends=True)))


def format_offset(seconds, time_format="%d Apr %Y %H:%M:%S.%f"):
    return format(START + timedelta(seconds=seconds), time_format)


COVARIANCE = "COVARIANCE_START\nEPOCH = 2026-04-27T00:00:00\nCOV_REF_FRAME = RTN\n1e-3\n-2e-4 1e-3\nCOVARIANCE_STOP\n"
VALID_FILES = {
    "text": OEM,
    "xml": XML,
    "stk": STK,
    "lower case": OEM.lower(),
    "tabs and blank lines": OEM.replace(" ", "\t").replace("\n", " \n\n"),
    "day of year and Z": transform_rows(OEM, ROW, lambda time: time.replace("04-27", "117") + "Z"),
    "space for T": OEM.replace("27T", "27 "),
    "fortran": re.sub(r"(\.\d{9})", r"\1D+00", OEM),
    "decimal commas": OEM.replace(".", ","),
    "commas between": re.sub(ROW, lambda match: match[0].replace(" ", ","), OEM),
    "no last newline": OEM.rstrip(),
    "accelerations": re.sub(ROW, r"\g<0> 0.1 0.2 0.3", OEM),
    "comments and covariance": OEM.replace("META_STOP", "META_STOP\nCOMMENT REF_FRAME = TOD") + COVARIANCE,
    "no interpolation": re.sub("INTERP.*", "", OEM),
    "hermite": OEM.replace("LAGRANGE", "Hermite"),
    "gps": OEM.replace("UTC", "GPS").replace(":00.000000", ":18.000000"),
    "two segments": OEM + build_oem_text("A", 550e3, 0.9, frame="TEME", start=START + timedelta(seconds=1200)),
    "xml prefixes": re.sub(r"<(/?)(?=\w)", r"<\1n:", XML),
    "xml on one line": XML.replace("\n", ""),
    "xml in metres": re.sub(r"<X>(.*?)<", r'<X units="m">\1e3<', XML).replace("<Z_DOT>", '<Z_DOT units="km/s">'),
    "stk upper case": STK.upper(),
    "stk commas": re.sub(r"(?<=\d)\.", ",", STK),
    "stk km": transform_rows(
        STK.replace("Central", "DistanceUnit Kilometers\nCentral"), STK_ROW, str, lambda row: row / 1e3
    ),
    "stk epoch as Vallado writes it": STK.replace("00:00:00.000000", " 0: 0: 0.000000"),
    "stk minutes": convert_stk_times("EpMin", lambda time: str(time / 60)),
    "stk utcg": convert_stk_times("UTCG", format_offset),
    "stk taig": convert_stk_times("TAIG", lambda time: format_offset(time + 37)),
    "stk iso": convert_stk_times("ISO-YMD", lambda time: format_offset(time, "%Y-%m-%dT%H:%M:%S")),
    "stk jdate": convert_stk_times("JDate", lambda time: "2461157" + f"{0.5 + time / 86400:.15f}"[1:]),
    "stk covariance": STK.replace("END", "CovarianceTimePos\n0 1 0 0 1 0 1\nEND"),
    "stk boundary": STK.replace(
        "EphemerisTime", "BEGIN SegmentBoundaryTimes\n0\n600\nEND SegmentBoundaryTimes\nEphemerisTime"
    ),
}


@pytest.mark.parametrize("kind", VALID_FILES)
def test_format_variants_parse_without_warnings(kind):
    assert is_ephemeris(VALID_FILES[kind])
    ephemeris = parse_text(VALID_FILES[kind])
    assert ephemeris.notes == ()
    assert compute_max_error_m(ephemeris, TIMES_S[:-1]) < 1e-3
    assert ephemeris.span[0] == START


FILES_BY_WARNING = {
    r"line 37: it is truncated.*may be truncated": OEM[:-4],
    r"line 37: it is truncated": OEM[:-40],
    r"no END Ephemeris.*line 31: it is truncated": STK[: STK.index("\nEND") - 2],
    r"is truncated, so only its whole states": XML[:-80],
    r"out of order, which were sorted \(line 21\)": transform_lines(
        OEM, lambda lines: [*lines[:19], lines[20], lines[19], *lines[21:]]
    ),
    r"repeats states.*line 21": transform_lines(OEM, lambda lines: [*lines[:20], *lines[19:]]),
    r"left out \(line 20: '\S+' is not a number": transform_lines(
        OEM, lambda lines: [*lines[:19], lines[19][:-1] + "x\n", *lines[20:]]
    ),
    r"'<Y/>' is not a number": re.sub(r"(00:03:00.*)<Y>.*</Y>", r"\1", XML),
    r"no part of an OEM.*line 4: 'hello'": OEM.replace("\n\n", "\nhello\n", 1),
    r"no CENTER_NAME": OEM.replace("CENTER_NAME = EARTH", ""),
    r"unknown interpolation.*'SPLINE'": OEM.replace("LAGRANGE", "SPLINE"),
    r"positions only": transform_rows(STK.replace("PosVel", "Pos"), STK_ROW, str, lambda row: row[:3]),
    r"says that it has 22 states, but has 21": STK.replace("Points 21", "Points 22"),
    r"not understood.*DistanceUnits": STK.replace("Central", "DistanceUnits Meters\nCentral"),
    r"segments that overlap": OEM + OEM,
}


@pytest.mark.parametrize("note", FILES_BY_WARNING)
def test_recoverable_defect_warns_and_other_states_are_accurate(note):
    ephemeris = parse_text(FILES_BY_WARNING[note])
    assert re.search(note, " ".join(ephemeris.notes))
    assert all(message.startswith("a.oem ") and message.endswith(".") for message in ephemeris.notes)
    assert compute_max_error_m(ephemeris, TIMES_S[:-3]) < 0.01


FILES_BY_ERROR = {
    r"^it is a CCSDS OEM \(an ephemeris\) with no states$": re.sub(ROW, "", OEM.replace("TEME", "TOD")),
    r"OEM \(an ephemeris\) with no states": "<ndm><oem/></ndm>",
    r"STK's with no states": "stk.v.11.0\n",
    r"line 8: its centre is 'MOON'": OEM.replace("EARTH", "MOON"),
    r"line 8: its centre is 'Mars'": STK.replace("Earth", "Mars"),
    r"line 9: its frame is 'MCI'": OEM.replace("TEME", "MCI"),
    r"line 9: its time system is 'UT1'": XML.replace(">UTC<", ">UT1<"),
    r"line 17: .* no REF_FRAME": OEM.replace("REF_FRAME = TEME", ""),
    r"line 10: REF_FRAME is 'GCRF', but was 'TEME'": OEM.replace("TIME_S", "REF_FRAME = GCRF\nTIME_S"),
    r"line 14: the degree": OEM.replace("DEGREE = 7", "DEGREE = 700"),
    r"line 17: the position is 6.928e\+06 km": transform_rows(OEM, ROW, str, lambda row: row * 1e3),
    r"line 11: the position is 6.928 km": transform_rows(STK, STK_ROW, str, lambda row: row / 1e3),
    r"line 17: the speed is 7585 km/s": transform_rows(OEM, ROW, str, lambda row: row * np.repeat([1, 1e3], 3)),
    r"line 11: its velocities do not match": transform_rows(
        STK, STK_ROW, str, lambda row: row / np.repeat([1, 1e3], 3)
    ),
    r"line 20 repeats the time of line 19": OEM.replace("T00:03", "T00:02"),
    r"too many .*line 17: it has 5 numbers": transform_rows(OEM, ROW, str, lambda row: row[:5]),
    r"both points and commas": re.sub(r" (-?\d)(\d{3}\.)", r" \1,\2", OEM),
    r"line 17: no segment has two states": transform_lines(OEM, lambda lines: lines[:17]),
    r"DOCTYPE": XML.replace("<oem ", '<!DOCTYPE oem [<!ENTITY a "b">]><oem '),
    r"line 15: the XML is malformed": XML.replace("</X>", "</Y>", 1),
    r"line 15: 'km/h' is not a unit of speed": XML.replace("<X_DOT>", '<X_DOT units="km/h">'),
    r"line 10: its table is 'EphemerisLLATimePos'": STK.replace("TimePosVel", "LLATimePos"),
    r"line 8: its TimeFormat is 'LCLG'": convert_stk_times("LCLG", format_offset),
    r"ScenarioEpoch, which it does not give": re.sub("Scenario.*", "", STK),
}


@pytest.mark.parametrize("cause", FILES_BY_ERROR)
def test_invalid_file_raises_with_cause(cause):
    assert is_ephemeris(FILES_BY_ERROR[cause])
    with pytest.raises(InputError, match=cause):
        parse_text(FILES_BY_ERROR[cause])


def test_size_limits_are_enforced():
    for text, cause in [
        (OEM + "2026-04-27T00:00:00\n" * MAX_STATES, "states"),
        (OEM + "META_START\n" * MAX_SEGMENTS, "segments"),
        (OEM + "1" * 20_000, "characters"),
    ]:
        with pytest.raises(InputError, match=rf"limit of \d+ {cause}"):
            parse_text(text)


@pytest.mark.parametrize("text", ["", "CCSDS_OMM_VERS = 2.0", "<ndm><omm/></ndm>", "stk.v.12.0\nBEGIN Attitude\n"])
def test_other_files_are_not_ephemerides(text):
    assert not is_ephemeris(text)
    with pytest.raises(InputError, match="neither"):
        parse_text(text)


def test_object_and_file_names_are_sanitized():
    assert [parse_text(text, "my.sat.e").name for text in SEEDS] == ["ALPHA", "ALPHA", "my.sat"]
    ephemeris = parse_text(OEM.replace("= A\n", "=  A\x1b \t B\n")[:-4], "x\udc80.oem")
    assert (ephemeris.name, ephemeris.stem) == ("A B", "x")
    assert "".join(ephemeris.notes).isprintable()


def test_usable_times_and_gaps():
    text = OEM.replace(
        "META_STOP", "USEABLE_START_TIME=2026-04-27T00:02:30\nUSEABLE_STOP_TIME=2026-117T00:10:00\nMETA_STOP"
    )
    assert parse_text(text).span == (START + timedelta(seconds=150), START + timedelta(seconds=600))
    ephemeris = parse_text(text + build_oem_text("A", 550e3, 0.9, start=START + timedelta(seconds=900)))
    assert re.search("gaps.*300 s", ephemeris.notes[0])
    assert np.isnan(ephemeris.compute_states(START, np.array([149, 150, 700, 900]))[0][:, 0]).tolist() == [1, 0, 1, 0]


def test_outlier_state_and_wrong_frame_are_reported():
    text = re.sub(r"(00:05:00\S+) 6", r"\1 7", OEM)
    assert re.search(r"far from.*line 22: by 1000 km", parse_text(text).notes[0])
    ephemeris = parse_text(re.sub("CoordinateSystem.*", "", STK))
    assert ephemeris.segments[0].frame is Frame.EARTH_FIXED
    assert re.search("Fixed is assumed.*wrong frame", " ".join(ephemeris.notes))


def test_two_states_at_one_time_are_a_manoeuvre():
    post_burn_row = OEM.splitlines()[26].rsplit(" ", 1)[0] + " 4.5\n"
    ephemeris = parse_text(transform_lines(OEM, lambda lines: [*lines[:27], post_burn_row, *lines[27:]]))
    assert "manoeuvre (line 28)" in ephemeris.notes[0]
    assert compute_max_error_m(ephemeris, np.array([590.0])) < 1e-3
    assert ephemeris.compute_states(START, np.array([600.0]))[1][0, 2] == pytest.approx(4500)


@pytest.mark.parametrize(("method", "step_s"), [("LINEAR", 60), ("LAGRANGE", 600), ("HERMITE", 1500)])
def test_error_of_coarse_steps_is_measured(method, step_s):
    ephemeris = parse_text(build_oem_text("A", 550e3, 0.9, step_s=step_s, frame="TEME").replace("LAGRANGE", method))
    size, unit = re.search(r"too coarse.*about (\S+) (k?m)", ephemeris.notes[0]).groups()
    times_s = np.arange(0, 6000, 10.0)
    errors = ephemeris.compute_states(START, times_s)[0] - [
        compute_circular_state(550e3, 0.9, 0, time_s)[:3] for time_s in times_s
    ]
    assert float(size) * {"m": 1, "km": 1e3}[unit] == pytest.approx(np.linalg.norm(errors, axis=1).max(), rel=0.35)


@pytest.mark.parametrize("write", [build_oem_text, build_stk_text])
def test_leap_second_does_not_distort_orbit(write):
    start = datetime(2016, 12, 31, 23, 50, tzinfo=UTC)
    text = write("A", 550e3, 0.9, start=start, duration_s=1200, frame="TEME")
    text = text.replace("2017-01-01T00:00:00", "2016-12-31T23:59:60")
    ephemeris = parse_text(re.sub(r"T00:(\d\d):00", lambda match: f"T00:{int(match[1]) - 1:02}:59", text))
    assert (ephemeris.notes, ephemeris.span[1]) == ((), start + timedelta(seconds=1199))
    assert compute_max_error_m(ephemeris, np.arange(0, 600, 7.0), start) < 1e-3
    assert compute_max_error_m(ephemeris, np.arange(601, 1200, 7.0), start - timedelta(seconds=1)) < 1e-3


@pytest.mark.parametrize("text", SEEDS, ids=["text", "xml", "stk"])
def test_truncated_file_warns_and_has_no_corrupt_state(text):
    all_states = parse_text(text).segments[0].states
    for end in range(len(text) - 250, len(text) - 1):
        ephemeris = parse_text(text[:end])
        states = ephemeris.segments[0].states
        assert "truncated" in " ".join(ephemeris.notes)
        assert np.array_equal(states, all_states[: len(states)])
