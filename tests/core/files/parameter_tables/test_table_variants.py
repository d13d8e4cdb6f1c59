"""Tables as other tools and people write them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from oisl_core import InputError, Scenario
from oisl_core.files.batches.cases_file import CASES_READER
from oisl_core.files.jitter.jitter_file import JITTER_READER
from oisl_core.files.parameter_tables.rows_file import build_rows_reader
from oisl_core.files.tables.import_options import ImportOptions, parse_column_selections
from oisl_core.files.tables.source import TextSource
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.parsing import find_matching_units
from oisl_core.scenario.table_parameter import TableParameter
from oisl_core.scenario.units import ANGLE_SPECTRUM
from oisl_core.studies.progress import ignore_progress
from tools.fuzz.samples import INPUTS

LOSSES, ORBITS, LINKS, SPECTRUM = "link.losses", "orbit.satellites", "orbit.links", "platform.spectrum"
ROUTE = (
    "route",
    INPUTS / "ring.tle",
    "--preset=sda-oct-class",
    "--from=Ring 0",
    "--to=Ring 3",
    "--set=orbit.topology=list",
)


def parse_table(key, text, **options):
    # The key is changed because parsing must not depend on it.
    parameter = replace(PARAMETERS[key], key=f"other.{key}")
    return build_rows_reader(parameter).parse(TextSource("table", text), ImportOptions(**options), ignore_progress)


def test_total_row_is_not_counted_twice(oisl):
    baseline = oisl("link", "--json").json
    actual = oisl("link", f"--set=link.losses={INPUTS / 'losses-total.csv'}", "--json").json
    assert baseline["margin_db"] - actual["margin_db"] == pytest.approx(2.5)
    assert any("'Total'" in warning for warning in actual["warnings"])


@pytest.mark.parametrize(
    ("lines", "expected_names"),
    [
        ("a,1|b,2|Subtotal Tx,3|c,0.5|d,0.25|Rx sub-total,0.75|GRAND TOTAL:,3.75", "abcd"),
        ("a,1|b,2|Total Tx,3|c,0.5|d,0.25|Total Rx,0.75|e,1", "abcde"),
        ("Total losses,3|a,1|b,2", "ab"),
        ("Tx total,3|a,1|b,2|Rx total,0.75|c,0.5|d,0.25|Total,3.75", "abcd"),
        ("a,0.891|b,1.5|Summe,2.4", "ab"),
        ("a,1|b,2|,3", "ab"),
        ("a,1|Total,1", "a"),
        ("a,1|b,2|c,3", "abc"),
        ("a,0.3|Total ionising dose,0.3", ["a", "Total ionising dose"]),
        ("Total,3", ["Total"]),
    ],
)
def test_totals_and_subtotals_are_dropped_with_note(lines, expected_names):
    rows = parse_table(LOSSES, "name,loss [dB]\n" + lines.replace("|", "\n"))
    assert list(rows.columns["name"]) == list(expected_names)
    assert len(rows.notes) >= lines.count("|") + 1 - len(expected_names)


@pytest.mark.parametrize("total", ["2.6", "3", "2"])
def test_inconsistent_total_is_rejected(total):
    with pytest.raises(InputError, match=rf"line 5.*'Total' is {total} dB.*2\.5 dB"):
        parse_table(LOSSES, f"name,loss [dB]\na,1.5\nb,0.7\nc,0.3\nTotal,{total}\n")


def test_stored_total_row_is_kept_with_note():
    stored = [{"name": "a", "loss": 1.0}, {"name": "b", "loss": 2.0}, {"name": "Total", "loss": 3.0}]
    rows = Scenario().replace({LOSSES: stored})[LOSSES]
    assert list(rows) == stored
    assert "'Total'" in rows.notes[0]


@pytest.mark.parametrize("name", ["orbits-true-anomaly.csv", "orbits-a-e.csv"])
def test_alternative_elements_give_same_orbits(name):
    rows = Scenario().replace({ORBITS: INPUTS / name})[ORBITS]
    assert list(rows.columns) == [column.key for column in PARAMETERS[ORBITS].columns]
    assert rows.columns["perigee"].tolist() == [8e5, 8e5]
    assert np.degrees(rows.columns["anomaly"]) == pytest.approx([0, 20])


@pytest.mark.parametrize("seed", range(6))
def test_mean_anomaly_matches_swept_area_fraction(seed):
    e, argument, true_anomaly = np.random.default_rng(seed).uniform(0, [0.7, 3, 3]).tolist()

    def compute_swept_area(angle):
        return quad(lambda theta: (1 + e * math.cos(theta)) ** -2, 0, angle)[0]

    for heading, angle in (("True Anomaly (rad)", true_anomaly), ("arg_of_latitude_rad", true_anomaly + argument)):
        text = f"Semi-major Axis (km),ECC,Ω [deg],ω [rad],{heading}\n26000,{e},10,{argument},{angle}\n"
        (row,) = parse_table(ORBITS, text)
        assert row["anomaly"] == pytest.approx(
            2 * math.pi * compute_swept_area(true_anomaly) / compute_swept_area(2 * math.pi)
        )
        assert (row["perigee"], row["apogee"]) == pytest.approx([26e6 * (1 + s * e) - 6378137 for s in (-1, 1)])
        assert row["node"] == pytest.approx(math.radians(10))


@pytest.mark.parametrize(
    ("text", "message_pattern"),
    [
        ("altitude [km],eccentric anomaly [deg]\n800,3", "'eccentric anomaly"),
        ("altitude [km],LTAN\n800,10:30", "'LTAN'"),
        ("altitude [km],theta [deg]\n800,3", "'theta"),
        ("altitude [km],e\n800,0.1", "line 2.*semi-major axis"),
        ("a [km],e\n800,0", "line 2.*Earth's centre"),
        ("a [km],e,perigee [km]\n8000,0.1,500", "line 2.*perigee"),
        ("perigee [km],apogee [km],e\n500,900,0.3", "line 2.*eccentricity"),
        ("a [km],e,M [deg],TA [deg]\n8000,0.1,0,0\n8000,0.1,20,20", "line 3.*different positions"),
        ("altitude [km],epoch\n800,2026-01-01\n800,2026-02-01", "line 3.*epoch"),
    ],
)
def test_unusable_orbital_element_is_rejected(text, message_pattern):
    with pytest.raises(InputError, match=message_pattern):
        parse_table(ORBITS, text)


def test_column_can_be_skipped_and_empty_inclination_gives_note():
    text = "altitude [km],i [deg],period [min]\n800,0,101\n800,,101"
    (note,) = parse_table(ORBITS, text, columns=parse_column_selections("3=-")).notes
    assert "inclination is empty in row 2," in note


def test_satellite_named_a_is_not_header():
    assert len(parse_table(ORBITS, "A,800\nB,900\n", columns=parse_column_selections("1=name,2=perigee [km]"))) == 2


@pytest.mark.parametrize(
    ("name", "variance"), [("commented", 2 * 10), ("stars", 2 * 10), ("db", 1 * 16), ("rad-s", 0.5 * 32)]
)
def test_spectrum_variance_is_independent_of_unit(name, variance):
    cells = Scenario().replace({SPECTRUM: INPUTS / f"spectrum-{name}.csv"})[SPECTRUM].columns
    assert np.trapezoid(cells["psd"], cells["frequency"]) * 1e12 == pytest.approx(variance)


@pytest.mark.parametrize(
    ("spelling", "si_of_20"),
    [
        ("mas^2/Hz", 20 * math.radians(1e-3 / 3600) ** 2),
        ("(arcmin)**2 / Hz", 20 * math.radians(1 / 60) ** 2),
        ("°²/Hz", 20 * math.radians(1) ** 2),
        ("µrad² Hz⁻¹", 20e-12),
        ("microrad^2 per Hz", 20e-12),
        ("mdeg/rtHz", math.radians(20e-3) ** 2),
        ("urad rms/sqrt(Hz)", 400e-12),
        ("urad·Hz^-1/2", 400e-12),
        ("urad/Hz**0.5", 400e-12),
        ("urad/sqrt(rad/s)", 400e-12 * 2 * math.pi),
        ("dB re 1 urad/√Hz", 100e-12),
        ("dB(nrad^2/Hz)", 100e-18),
    ],
)
def test_psd_unit_spellings_are_parsed(spelling, si_of_20):
    (unit,) = find_matching_units(spelling, ANGLE_SPECTRUM)
    assert unit.to_si(20.0) == pytest.approx(si_of_20, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "spelling", ["urad/Hz", "urad^2/√Hz", "(urad/s)^2/Hz", "g^2/Hz", "dB", "dB/Hz", "dB re 10 urad^2/Hz", "urad^2 Hz"]
)
def test_non_psd_units_are_rejected(spelling):
    assert not find_matching_units(spelling, ANGLE_SPECTRUM)


def test_psd_unit_symbols_round_trip():
    for unit in ANGLE_SPECTRUM.units:
        assert find_matching_units(unit.symbol, ANGLE_SPECTRUM) == (unit,)
        assert find_matching_units(unit.ascii_symbol, ANGLE_SPECTRUM) == (unit,)


@pytest.mark.parametrize(
    "header",
    [
        "Frequency (Hz),Jitter PSD (urad^2/Hz)",
        "freq_hz,psd_urad2_per_hz",
        "f_Hz,jitter_asd_urad_sqrt_hz",
        "Freq,Jitter PSD\nHz,urad^2/Hz",
        "bin centre [Hz],Sxx [urad^2/Hz]",
        "% by the shaker, on Monday\n% Freq,PSD\n% [Hz],[urad^2/Hz]\n% 0,5",
        "// Freq,PSD\n// Hz,urad^2/Hz",
        '"# Freq","PSD"\n"# Hz","urad^2/Hz"\n# a comment,',
        "Freq,PSD\n#Hz,urad^2/Hz",
        "# Freq PSD\n# Hz urad^2/Hz\n# measured in May",
    ],
)
def test_spectrum_columns_are_detected(header):
    rows = parse_table(SPECTRUM, header + "\n1,1\n11,1\n".replace(",", "," if "," in header else " "))
    assert rows.columns["frequency"].tolist() == [1, 11]
    assert rows.columns["psd"] * 1e12 == pytest.approx([1, 1])


def test_two_psd_columns_require_selection():
    text = "f [Hz],PSD x [urad^2/Hz],PSD y [urad^2/Hz]\n1,1,2\n11,1,2\n"
    with pytest.raises(InputError, match=r"'PSD x.*'PSD y"):
        parse_table(SPECTRUM, text)
    assert parse_table(SPECTRUM, text, columns=parse_column_selections("3=psd")).columns["psd"][
        0
    ] * 1e12 == pytest.approx(2)


def test_readers_accept_unit_row_after_comment_marker(tmp_path):
    path = tmp_path / "table.csv"
    samples = "".join(f"{row / 10},{row % 3},{row % 5}\n" for row in range(30))
    path.write_text("time,x,y\ns,urad,urad\n" + samples)
    baseline = JITTER_READER.read(path)
    path.write_text("# time,x,y\n# s,urad,urad\n" + samples)
    assert JITTER_READER.read(path) == baseline
    path.write_text("% link.range,tx.power\n% km,W\n2000,1\n")
    cases = CASES_READER.read(path)
    assert (len(cases), any(cases.errors)) == (1, False)


def test_name_may_start_with_comment_marker():
    assert len(parse_table(LOSSES, "name,loss\n#2 mirror,1\n# 3 lens,2\n")) == 2


def test_zero_based_list_is_detected_and_can_be_read(oisl):
    result = oisl(*ROUTE, f"--set=orbit.links={INPUTS / 'links-from-0.txt'}")
    assert "count from 0" in result.err
    assert parse_table(LINKS, "0 1\n1 2\n", counts_from_0=True) == parse_table(LINKS, "1 2\n2 3\n")


@pytest.mark.parametrize("header", ["", "sat1,sat2\n", "Sat A,Sat B\n", "# links\n", "source,sink\n", "Here,There\n"])
@pytest.mark.parametrize("endpoints", [("1", "2", "3"), ("Ring 0", "Ring 1", "Ring 2")])
def test_two_columns_are_link_endpoints(header, endpoints):
    rows = parse_table(LINKS, header + "{0},{1}\n{1},{2}\n".format(*endpoints))
    assert (rows.columns["from"], rows.columns["to"]) == (endpoints[:2], endpoints[1:])


@pytest.mark.parametrize("text", ["Sat1,Sat2\nSat3,Sat4", "Sat A,Sat B\nSat C,Sat D", "A,B\nC,D", "ISS,HST\nHST,G1"])
def test_first_link_is_not_read_as_header(text):
    assert len(parse_table(LINKS, text)) == 2


@pytest.mark.parametrize("units", ["", "-,dB\n"])
def test_row_limit_matches_parameter_definition(units):
    assert len(parse_table(LOSSES, f"name,loss\n{units}" + "a,1\n" * 40)) == 40
    for count in (41, 42, 1000):
        with pytest.raises(InputError, match="limit of 40 rows"):
            parse_table(LOSSES, f"name,loss\n{units}" + "a,1\n" * count)


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("review.requirements", "requirement\nmargin >= 3 dB\nmirth >= 3 dB"),
        (ORBITS, "perigee [km],apogee [km]\n500,600\n600,500"),
    ],
)
def test_rejected_row_error_includes_line_number(tmp_path, key, text):
    (path := tmp_path / "table.csv").write_text(text)
    with pytest.raises(InputError, match=r"table\.csv: line 3"):
        Scenario().replace({key: path})


def test_every_column_alias_resolves():
    for table in (parameter for parameter in PARAMETERS.values() if isinstance(parameter, TableParameter)):
        for name, key in table.column_aliases.items():
            assert table.find_file_column(name).key == key


@pytest.mark.parametrize(
    ("size_heading", "lines", "expected_names", "note"),
    [
        ("Altitude", "A,550,53|B,600,53|Total,1150,106", ("A", "B"), "left out"),
        ("Altitude", "Summe:,1150,106|A,550,53|B,600,53", ("A", "B"), "left out"),
        ("Altitude", "A,550,53|B,600,53|,1150,106", ("A", "B"), "left out"),
        ("SMA", "A,7000,53|B,7100,53|TOTAL,14100,106", ("A", "B"), "left out"),
        ("Altitude", "A,550,53|B,600,53|Σ-1,1150,106", ("A", "B", "Σ-1"), ""),
        ("Altitude", "A,550,53|B,600,53|Link,1150,106", ("A", "B", "Link"), ""),
    ],
)
def test_total_row_is_not_read_as_satellite(size_heading, lines, expected_names, note):
    rows = parse_table(ORBITS, f"Name,{size_heading} [km],Inclination [deg]\n" + lines.replace("|", "\n"))
    assert rows.columns["name"] == expected_names
    assert [note in message for message in rows.notes if "row" in message] == ([True] if note else [])
