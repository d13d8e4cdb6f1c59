"""Fuzzes one parser in its own process: python -m tools.fuzz.targets TARGET DIRECTORY [LIBFUZZER_OPTION...]"""

import json
import re
import sys
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from random import Random

import atheris

with atheris.instrument_imports(include=["oisl_core"]):
    import numpy as np

    from oisl_core import InputError, Scenario
    from oisl_core.files.batches.cases_file import CASES_READER, parse_cases
    from oisl_core.files.catalogue_file import CATALOGUE_READER, parse_catalogue
    from oisl_core.files.ephemerides.merging import merge_ephemerides
    from oisl_core.files.ephemerides.reader import parse_ephemerides, parse_ephemeris
    from oisl_core.files.ephemerides.serialization import decode_ephemeris, encode_ephemeris
    from oisl_core.files.filesystem.reading import decode_text
    from oisl_core.files.jitter.jitter_file import JITTER_READER, parse_jitter
    from oisl_core.files.parameter_tables.rows_file import build_rows_reader
    from oisl_core.files.sessions.session_format import encode_session, parse_session
    from oisl_core.files.tables.import_options import ImportOptions, parse_column_selections
    from oisl_core.files.tables.preview import ImportPreview
    from oisl_core.files.tables.source import TextSource, decode_source
    from oisl_core.orbits.catalogue import append_ephemerides, merge_catalogues
    from oisl_core.orbits.cities import find_city
    from oisl_core.orbits.ground_stations import parse_ground_station
    from oisl_core.orbits.times import format_iso_time, parse_time
    from oisl_core.physics.jitter.record import JitterRecord
    from oisl_core.scenario.parameters import LOCAL_PARAMETERS
    from oisl_core.scenario.parsing import split_list
    from oisl_core.scenario.table_parameter import TableParameter
    from oisl_core.studies.network.constellation import build_constellation
    from oisl_core.studies.network.stations import resolve_demands, resolve_stations
    from oisl_core.studies.trade.batch import run_batch
    from oisl_core.views.session import Session
from tools.fuzz import ephemeris_samples
from tools.fuzz.samples import CASES, CATALOGUES, INPUTS, read_workbook_part, replace_workbook_part

TABLE_READERS = [
    build_rows_reader(parameter) for parameter in LOCAL_PARAMETERS.values() if isinstance(parameter, TableParameter)
]
READERS = (JITTER_READER, CASES_READER, CATALOGUE_READER, *TABLE_READERS)
TRAFFIC_KEYS = ("network.stations", "network.demands", "orbit.failed")
SHEET = "xl/worksheets/sheet2.xml"
TEXT_PARAMETERS = [parameter for parameter in LOCAL_PARAMETERS.values() if not parameter.is_data]
NUMBER_OR_STRING = re.compile(rb'-?[0-9][0-9.e+-]*|"[^"]*"(?!:)')
EXTREME_VALUES = [
    b"1e308",
    b"-1e308",
    b"1e999",
    b"5e-324",
    b"0",
    b"-1",
    b"NaN",
    b"null",
    b"true",
    b"[]",
    b"{}",
    b'""',
    b"off",
]


def fuzz_values(data):
    text = data[1:].decode(errors="replace")
    with suppress(InputError):
        split_list(text)
    TEXT_PARAMETERS[sum(data[:1]) % len(TEXT_PARAMETERS)].parse(text)


def fuzz_times(data):
    format_iso_time(parse_time(data.decode(errors="replace")))


def fuzz_sessions(data):
    encode_session(parse_session(decode_text(data).text))


def fuzz_jitter(data):
    assert np.isfinite(parse_jitter(decode_source(data, "fuzz")).angles_rad).all()


def fuzz_cases(data):
    run_batch(Scenario(), parse_cases(decode_source(data, "fuzz")))


def fuzz_elements(data):
    catalogue = parse_catalogue(decode_source(data, "fuzz"))
    assert np.isfinite(catalogue.elements).all()
    "".join([*catalogue.names, *catalogue.notes]).encode()


def fuzz_ephemerides(data):
    for ephemeris in merge_ephemerides(parse_ephemerides(decode_source(data, "fuzz"))):
        assert decode_ephemeris(encode_ephemeris(ephemeris)) == ephemeris
        assert not np.isinf(ephemeris.compute_states(ephemeris.span[0], np.linspace(0, 600, 5))).any()


def fuzz_stations(data):
    text = data.decode(errors="replace")[:200]
    station = parse_ground_station(text)
    if not station and (city := find_city(text)):
        station = city.build_station()
    if station:
        assert abs(parse_ground_station(replace(station, name="").label).latitude_rad - station.latitude_rad) < 1e-7


def fuzz_traffic(data):
    """Read `data` as the tables of TRAFFIC_KEYS, separated by form feeds. Resolve their names, and save them."""
    tables = {
        key: build_rows_reader(LOCAL_PARAMETERS[key]).parse(
            decode_source(part, "fuzz"), ImportOptions(), lambda _: None
        )
        for key, part in zip(TRAFFIC_KEYS, data.split(b"\f"), strict=False)
        if part
    }
    scenario = Scenario().replace({"orbit.planes": 3, "orbit.per_plane": 4, **tables})
    restored = parse_session(encode_session(Session(scenario)).decode()).scenario
    assert all(restored[key] == rows for key, rows in tables.items())
    assert all(abs(station.latitude_rad) <= np.pi / 2 for station in resolve_stations(scenario).positions)
    demands = resolve_demands(scenario)
    assert np.isfinite(demands.weights).all()
    assert (demands.pairs[:, 0] != demands.pairs[:, 1]).all()
    assert len(build_constellation(scenario).failed) <= 12


def fuzz_choices(data):
    """Use the first line of `data` as the --columns value, and the rest as the file."""
    column_option, _, content = data.partition(b"\n")
    choices = ImportOptions(columns=parse_column_selections(column_option.decode(errors="replace")))
    for reader in READERS:
        ImportPreview(reader, "fuzz", content).apply_options(choices)


def fuzz_tables(data):
    for reader in TABLE_READERS:
        with suppress(InputError):
            list(reader.parse(decode_source(data, "fuzz"), ImportOptions(), lambda _: None))


def fuzz_workbooks(data):
    """Mutate the XML of a sheet, since the archive's checksums would reject nearly every mutation of the archive."""
    if data.startswith(b"<"):
        sample, part = ("study.ods", "content.xml") if b"office:" in data else ("shown.xlsx", SHEET)
        if b"<styleSheet" in data:
            part = "xl/styles.xml"
        data = replace_workbook_part(sample, part, data)
    for reader in READERS:
        ImportPreview(reader, "fuzz", data).apply_options(ImportOptions())


def build_session_seeds():
    record = JitterRecord(np.random.default_rng(0).normal(0, 1e-6, (12, 2)), "record")
    data = {
        "orbit.catalogue": parse_catalogue(TextSource("three", CATALOGUES["tle"])),
        "orbit.ephemerides": append_ephemerides(
            merge_catalogues([]), [parse_ephemeris(TextSource("a", ephemeris_samples.SEEDS[0]))]
        ),
        "pointing.record": record,
        "rx.modes": [{"name": "a", "bit_rate": 1e9}],
    }
    full_session = json.loads(encode_session(Session(Scenario().replace(data))))
    minimal_session = {"format_version": 1, "parameters": {}}
    return [
        json.dumps(content)
        for content in [
            full_session,
            minimal_session | {"data": [*full_session["data"], {"name": "cases", "cases": CASES}]},
            minimal_session
            | {"pins": {"a": {"parameters": {"link.range": 2e6}, "display_units": {"link.range": "m"}}}},
            minimal_session
            | {"framings": {"route/globe": {"axes": "a", "zoom": [[0, 1], [-2.5, 3]], "turn": [0.5, 0]}}},
            *(minimal_session | {"views": {key: settings}} for key, settings in full_session["views"].items()),
        ]
    ]


SEEDS = {
    fuzz_values: lambda: [
        chr(index) + text
        for index, parameter in enumerate(TEXT_PARAMETERS)
        for text in (parameter.format_value(parameter.default), "2,5×10³ dBm")
    ],
    fuzz_times: lambda: ["2026-04-27T11:00:00.5+02:00", "Mon, 27 Apr 2026 1:05 pm", "27/04/2026", "2026-117T11:00Z"],
    fuzz_sessions: build_session_seeds,
    fuzz_jitter: lambda: [
        "x [µrad],y [µrad]\n" + "1.5,-2\n0.25,3e-1\n-1,1\n" * 4,
        "sep=;\nt;az;el\ns;deg;rad\n" + '0;"1,5";2 urad\n1;-0,5;0,001\n' * 6,
        "UTC,x [urad],y [urad]\n" + "".join(f"2026-04-27T11:00:{k:02}.5Z,1,{k}\n" for k in range(12)),
        "# t x (mrad) y (mrad)\n" + "0 1 2\n1 -1 0.5\n" * 6,
    ],
    fuzz_cases: lambda: [
        CASES,
        "tx.power [dBm];rx.overload [dBm];pointing.grows;tx.wavelength [nm];rx.ppm_order\n20,5;off;on;1550;16\n",
        "rx.radius [cm]\trx.diameter [m]\tlink.rang\tlink.transmission [dB]\n5\t\t1\t-3\n",
    ],
    fuzz_elements: lambda: [
        *CATALOGUES.values(),
        *((INPUTS / name).read_text() for name in ("tle-in-table.csv", "states-report.csv")),
    ],
    fuzz_ephemerides: lambda: [
        *ephemeris_samples.SEEDS,
        *((INPUTS / name).read_text() for name in ("MEME_heron.txt", "true-of-date.oem", "tdb.oem")),
    ],
    fuzz_stations: lambda: [
        "Manila (14.6042N 120.9822E)",
        "-33,9; 151,2",
        "S 33° 52' 3\" W 70°30'",
        "lon 1 lat 2",
        "Santiago, Chile",
        "Sao Paulo (Brazil)",
    ],
    fuzz_traffic: lambda: [
        "City,Lat (°N),Lon,Pop\nA,51.5,0.12W,8\nB,33°54' S,151.2,4\nTokyo,,,1\n\fFrom,To,Weight\nA,B,2\n\f3\nP2-S1\n",
        "Station;City;Country;Share (%)\nA;Santiago;Chile;2,5\n;London;UK;7\n\fA,London,3\n\fSatellite\n0\n",
        "London\nSydney, Australia\n\fsrc,dst,traffic_mbps\nLondon,Sydney,10\n",
        "\f,London,Tokyo\nLondon,0,3\nTokyo,2,0\n",
    ],
    fuzz_choices: lambda: [
        "b,3 [urad]\na,b [mrad],c\n" + "0,1.5,-2\n1,0.25,3\n" * 6,
        "1=link.range [km],name=-\nFar,name\n800,a\n",
        "EPOCH [MJD],BSTAR=-\n" + CATALOGUES["csv"],
    ],
    fuzz_tables: lambda: [
        "name,bit_rate [Gbit/s],code rate,sensitivity [dBm]\nfast,2.5,7/8,\n,625 Mbit/s,,-50\n",
        "f [kHz],ASD [nrad/√Hz]\n0,5\n0.1,4\n2,0.5\n",
        "from,to\n1,P1-S2\n",
        "name,perigee [km],apogee [km],inclination [deg]\nLEO,500,700,98\n",
        "Item;Loss\n;dB\nDust;0,5\n",
        "name,loss,ageing\nDarkening,1,yes\nDust,0.5,no\nTotal,1.5,\n",
        "parameter,low,high,shape\nPower,'-1 dB,=+0.3 dB,triangular\npointing.jitter,±20%,,\nDust,,+1 dB,normal\n",
        "Parameter;Minus;Plus\n;[%];[%]\nTransmit efficiency;10;2,5\n",
        "Name,Nominal,Unit,Tolerance (±)\nPower,30,dBm,+0.3/-1\nRange [km],1000,,5\nWavefront error,,,λ/50\n",
    ],
    fuzz_workbooks: lambda: [
        read_workbook_part("study.xlsx", SHEET),
        read_workbook_part("study.ods", "content.xml"),
        read_workbook_part("shown.xlsx", SHEET),
        read_workbook_part("shown.xlsx", "xl/styles.xml"),
        read_workbook_part("shown.ods", "content.xml"),
        *(path.read_bytes() for path in sorted(INPUTS.glob("*.xls"))),
    ],
}


def mutate_input(data, max_size, seed):
    """Mutate `data`, sometimes by inserting one of EXTREME_VALUES, which byte mutations seldom produce."""
    rng = Random(seed)
    if rng.random() < 0.3:
        matches = list(NUMBER_OR_STRING.finditer(data))
        if matches:
            start, end = rng.choice(matches).span()
            return (data[:start] + rng.choice(EXTREME_VALUES) + data[end:])[:max_size]
    return atheris.Mutate(data, max_size)


def main(name, work_directory, *options):
    target = next(function for function in SEEDS if function.__name__ == f"fuzz_{name}")
    corpus = Path(work_directory, "corpus")
    corpus.mkdir()
    for index, seed in enumerate(SEEDS[target]()):
        (corpus / str(index)).write_bytes(seed.encode() if isinstance(seed, str) else seed)

    def run_input(data):
        with suppress(InputError):
            target(data)

    warnings.simplefilter("error")
    atheris.Setup([sys.argv[0], str(corpus), *options], run_input, custom_mutator=mutate_input)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
