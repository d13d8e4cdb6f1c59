"""TLEs in table cells or in JSON give the same elements as plain TLE lines."""

import json

import pytest

from oisl_core.cli.main import main
from oisl_core.files.catalogue_file import parse_catalogue
from oisl_core.files.tables.import_options import DEFAULT_IMPORT_OPTIONS, ColumnSelection, ImportOptions
from oisl_core.files.tables.source import TextSource
from tools.fuzz.samples import INPUTS

TABLE = (INPUTS / "tle-in-table.csv").read_text()
ROWS = [line.split(",") for line in TABLE.splitlines()[1:]]


def format_table(header, row):
    return header + "".join(row.format(name=name, one=one, two=two) for name, _, one, two in ROWS)


def parse_text(text, options=DEFAULT_IMPORT_OPTIONS):
    return parse_catalogue(TextSource("a", text), options)


REFERENCE = parse_text(format_table("", "{name}\n{one}\n{two}\n"))
FORMAT_VARIANTS = {
    "a database's": TABLE,
    "no header": format_table("", "{name},{one},{two}\n"),
    "a title, and spaces in headings": format_table(
        "Our fleet;;\n\nSatellite;TLE line 1;TLE line 2\n", "{name};{one};{two}\n"
    ),
    "other order": format_table("b\ta\tName\n", "{two}\t{one}\t{name}\n"),
    "quoted, with line 0": format_table("TLE_LINE0,TLE_LINE1,TLE_LINE2\n", '"0 {name}","{one}","{two}"\n'),
    "an index, and one element": format_table(",name,mean_motion,l1,l2\n", "0,{name},14,{one},{two}\n"),
    "one cell": format_table("name,tle\n", '{name},"{one}\n{two}"\n'),
    "one cell, on one line": format_table("name,tle\n", "{name},{one} {two}\n"),
    "three lines in a cell": format_table("id,tle\n", '7,"{name}\n{one}\n{two}"\n'),
    "JSON": json.dumps([{"tle0": f"0 {name}", "tle1": one, "tle2": two} for name, _, one, two in ROWS]),
    "JSON with epochs": json.dumps([dict(zip(("name", "epoch", "line1", "line2"), row, strict=True)) for row in ROWS]),
}


@pytest.mark.parametrize("variant", FORMAT_VARIANTS)
def test_format_variants_match_plain_tle(variant):
    catalogue = parse_text(FORMAT_VARIANTS[variant])
    assert list(catalogue.names) == ["HERON", "KITE"]
    assert (catalogue.elements == REFERENCE.elements).all()
    assert not catalogue.notes


def test_command_computes_range_from_tle_table(capsys):
    main(["orbit", str(INPUTS / "tle-in-table.csv"), "--at", "2026-03-09T07:00Z", "--json"])
    assert '"range_m": 1528552.8' in capsys.readouterr().out


@pytest.mark.parametrize("replacement", [("63.0000", "63.0001"), (ROWS[0][3], "")])
def test_invalid_row_is_reported_and_others_load(replacement):
    catalogue = parse_text(TABLE.replace(*replacement))
    assert list(catalogue.names) == ["KITE"]
    assert "line 2: its line 2" in catalogue.notes[0]


def test_name_column_can_be_selected():
    text = format_table("Bird,a,b\n", "{name},{one},{two}\n")
    assert list(parse_text(text, ImportOptions(columns=(ColumnSelection("Bird", "OBJECT_NAME"),))).names) == [
        "HERON",
        "KITE",
    ]


def test_plain_lines_are_not_detected_as_table():
    assert len(parse_text(format_table("", '"{name}"\n{one}\n{two}\n'))) == 2
    _, _, one, two = ROWS[0]
    assert list(parse_text(f"{one}{two}\n" + format_table("", "{name}\n{one}\n{two}\n")).names) == ["HERON", "KITE"]
