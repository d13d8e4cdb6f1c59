"""docs/json.md lists exactly the fields that the commands write."""

import itertools
import json
import re
import shlex
from collections import defaultdict

import pytest

from oisl_core.cli.main import main
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.network.relay.results import RELAY_FIELDS
from tests.helpers import ROOT
from tools.manual.generate import JSON_DEFINITIONS

PAIR = "--from P1-S1 --to P1-S2 --duration 2min --step 1min"
TWO_TERMINALS = "--preset sda-oct-class --partner scot80-class"
SMALL_NETWORK = "--preset sda-oct-class --set orbit.planes=12 --set orbit.per_plane=12 --set network.samples=1"
# Together, a command's runs write every field, and omit every optional one.
RUNS = {
    "link": ["", f"{TWO_TERMINALS} --monte-carlo --set monte_carlo.samples=1000"],
    "relay": ["--set relay.max_hops=3"],
    "sweep": ["--vary link.range=100km:200km:2"],
    "solve": ["--for link.range --target outage=1e-6", "--for tx.efficiency --target margin=90dB"],
    "batch": ["cases.csv"],
    "orbit": [PAIR, f"{PAIR} {TWO_TERMINALS}"],
    "route": ["--from P1-S1 --to P1-S3 --set relay.deadline=1000s --preset sda-oct-class", PAIR],
    "envelope": [PAIR, f"{PAIR} {TWO_TERMINALS}", "--set orbit.topology=grid --duration 2min --step 1min"],
    "sun": [PAIR],
    "capacity": [
        f"{SMALL_NETWORK} --set orbit.altitude=1500km --set network.terminal_failure_probability=1%",
        f"{SMALL_NETWORK} --set orbit.inclination=5deg --set network.ground_rate=1Mbit/s",
    ],
    "size": ["--preset sda-oct-class --planes 12 --per-plane 11:12 --duration 2min"],
    "jitter": ["jitter.csv"],
    "check": ["", TWO_TERMINALS],
    "parameters": [""],
    "presets": ["", "own"],
}
# The fields that are named after the user's input. The page describes them in prose.
INPUTS = {("sweep", "rows"): {"link.range [m]"}, ("batch", "rows"): {"name", "link.range [km]", "tx.power [W]"}}
UNITS_BY_SUFFIX = {
    "_hz": {"Hz", "per s"},
    "_m_s": {"m/s"},
    "_rad_s": {"rad/s"},
    "_w_m2": {"W/m²"},
    "_m": {"m"},
    "_s": {"s"},
    "_rad": {"rad"},
    "_db": {"dB"},
    "_db2": {"dB²"},
    "_dbm": {"dBm"},
    "_bps": {"bit/s"},
    "_bits": {"bit"},
}


def split_sections(text, marks):
    """Return the text under each heading of the level `marks`. The text before the first has the key ''."""
    parts = ["", *re.split(rf"^{marks} (.*)$", text, flags=re.MULTILINE)]
    return dict(zip(parts[::2], parts[1::2], strict=True))


def read_page(name):
    return split_sections((ROOT / "docs" / name).read_text(encoding="utf-8"), "##")


def parse_names(text):
    """Return the names in the first column of the tables of `text`, and of the reference's tables that it links to."""
    names = []
    for cell in re.findall(r"^\| (.+?) \|", text, re.MULTILINE):
        names += re.findall(r"`([\w.]+)`", cell)
        for title in re.findall(r"\[(.+?)\]\(reference\.md#", cell):
            names += parse_names(read_page("reference.md")[title])
    assert len(names) == len(set(names)), "a field is listed twice"
    return names


def parse_documented_fields(command):
    """Return the required fields and all fields of each kind of object, by its path."""
    fields_by_path = defaultdict(lambda: (set(), set()))
    for heading, text in split_sections(read_page("json.md")[f"oisl {command}"], "###").items():
        required_names = parse_names(text.partition("\nOnly ")[0])
        for section_path, name in itertools.product(heading.split(", "), parse_names(text)):
            path, _, field = f"{section_path}.{name}".lstrip(".").rpartition(".")
            required_fields, all_fields = fields_by_path[path]
            all_fields.add(field)
            if name in required_names:
                required_fields.add(field)
    return dict(fields_by_path)


def iterate_objects(value, path=""):
    if isinstance(value, list):
        for child in value:
            yield from iterate_objects(child, path)
    elif isinstance(value, dict):
        yield path, value
        # The keys of `changes` are those of parameters, and not fields.
        for name, child in ((name, item) for name, item in value.items() if name != "changes"):
            yield from iterate_objects(child, f"{path}.{name}".lstrip("."))


@pytest.fixture
def own_preset(config):
    """A preset whose tolerance has empty cells."""
    (config / "presets").mkdir()
    parameters = {
        "link.tolerances": [{"parameter": "tx.power", "low": "-1 dB"}, {"parameter": "tx.waist", "high": "1%"}]
    }
    (config / "presets/own.oisl").write_text(json.dumps({"format_version": 3, "parameters": parameters}), "utf-8")


@pytest.mark.parametrize("command", RUNS)
def test_tables_list_exactly_the_written_fields(command, capsys, monkeypatch, own_preset):
    monkeypatch.chdir(ROOT / "tests/manual/files")
    seen = defaultdict(list)
    for options in RUNS[command]:
        main([command, *shlex.split(options), "--json"])
        output = json.loads(capsys.readouterr().out)
        diagnostics = output.pop("diagnostics")
        assert [diagnostic["message"] for diagnostic in diagnostics] == output.pop("warnings")
        for diagnostic in diagnostics:
            assert set(diagnostic) == set(parse_names(read_page("json.md")[""]))
            assert f"`{diagnostic['code']}`" in read_page("reference.md")["Diagnostic codes"]
        for path, child in iterate_objects(output):
            seen[path].append(set(child) - INPUTS.get((command, path), set()))
    written = {path: (set.intersection(*names), set.union(*names)) for path, names in seen.items()}
    assert written == parse_documented_fields(command)


def test_every_command_is_documented(capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    commands = set(re.findall(r"^    (\w+)", capsys.readouterr().out, re.MULTILINE))
    assert commands == set(RUNS) == {heading.removeprefix("oisl ") for heading in read_page("json.md") if heading}


def test_field_unit_matches_name_suffix():
    tables = (LINK_FIELDS, RELAY_FIELDS, *JSON_DEFINITIONS.values())
    units = [(name, field.quantity.si.symbol) for table in tables for name, field in table.items()]
    assert len(units) > 140
    for name, unit in units:
        expected = next((symbols for suffix, symbols in UNITS_BY_SUFFIX.items() if name.endswith(suffix)), {""})
        assert unit in expected, name
    assert all(f"`{suffix}`" in read_page("json.md")[""] for suffix in UNITS_BY_SUFFIX)
