"""Inputs from fuzzing that must not crash a reader, be misparsed, or take minutes."""

import pytest

from oisl_core import InputError
from oisl_core.files.catalogue_file import parse_catalogue
from oisl_core.files.tables.detection import MissingHeaderError, read_table
from oisl_core.files.tables.headings import split_heading
from oisl_core.files.tables.source import TextSource
from tools.fuzz.samples import CATALOGUES


def test_unprintable_characters_are_removed_from_names():
    text = CATALOGUES["json"].replace("GAMMA", r"GA\ud800M\u001bMA")
    assert parse_catalogue(TextSource("sky", text)).names[2] == "GAMMA"


@pytest.mark.parametrize("heading", ["link.range [km],note [1]", "link.range (km);note (1)"])
def test_unsplit_header_line_has_no_unit(heading):
    assert split_heading(heading) == (heading, "")


@pytest.mark.parametrize("count", [1, 100_000], ids=["to the end", "past the longest cell"])
def test_unclosed_quote_does_not_consume_later_rows(count):
    table = read_table('x,y\n"1\n2",3\n"4,5\n' + "6,7\n" * count, lambda cells: cells == ["x", "y"], 10**6, "x")
    first, malformed, *remaining_rows = table.rows
    assert (first, malformed[0]) == ((2, ["1\n2", "3"]), 4)
    assert remaining_rows == [(5 + index, ["6", "7"]) for index in range(count)]
    with pytest.raises(InputError, match="never closed"):
        table.validate_row(malformed[1])


def test_header_search_is_bounded():
    scored_cells = []
    with pytest.raises(MissingHeaderError):
        read_table(("x," * 9000 + "\n") * 200, scored_cells.extend, 1000, "x")
    assert sum(cell == "x" for cell in scored_cells) == 4 * 9000
