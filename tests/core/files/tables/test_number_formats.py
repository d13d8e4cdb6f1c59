"""A unit or a scale in a cell's number format is part of its value, in each kind of workbook."""

import struct

import pytest

from oisl_core import read_jitter
from oisl_core.files.tables.source import decode_source
from tests.core.files.tables.test_displayed_cells import build_xlsx
from tests.helpers import approx_relative
from tools.fuzz.samples import read_workbook_part, replace_workbook_part

# The format, the stored value, what a spreadsheet displays, and the text that must be read.
CASES = [
    ('0" mW"', 500.25, "500 mW", "500.25 mW"),
    (r"0.0\ \d\B\m", -42, "-42.0 dBm", "-42 dBm"),
    ('General" µrad"', 1.5, "1,5 µrad", "1.5 µrad"),
    ("0.0°", 53, "53.0°", "53 °"),
    ('+0.0" dB";-0.0" dB"', -0.4, "-0.4 dB", "-0.4 dB"),
    ('+0.0" dB";-0.0" dB"', 0.2, "+0.2 dB", "+0.2 dB"),
    ('0.0" dB";[Red](0.0" dB")', -3, "(3.0 dB)", "-3 dB"),
    ('"±"0.0" dB"', 0.5, "±0.5 dB", "±0.5 dB"),
    ('"±"0%', 0.1, "±10%", "±10%"),
    ('#,##0," km"', 3_000_000, "3,000 km", "3000 km"),
    ('#,##0" km"', 3000, "3.000 km", "3000 km"),
    ('0.0,,," Gbit/s"', 2.5e9, "2.5 Gbit/s", "2.5 Gbit/s"),
    ('0.00E+00" W"', 0.002, "2.00E-03 W", "0.002 W"),
    ('[>=1000]0.0," W";0" mW"', 2000, "2.0 W", "2 W"),
    ('[>=1000]0.0," W";0" mW"', 500, "500 mW", "500 mW"),
    ('0" nmi"', 900, "900 nmi", "900 nmi"),
    ('"<"0" A&B"', 1, "&lt;1 A&amp;B", "<1 A&B"),
    ("#,##0.00_);(#,##0.00)", -1200.5, "(1,200.50)", "-1200.5"),
    ("# ?/8", 0.875, "7/8", "0.875"),
]
parametrize_cases = pytest.mark.parametrize(("number_format", "value", "displayed", "expected"), CASES)


def read_cell(data):
    return decode_source(data, "book").text.strip()


def build_xls(number_format, value):
    """A BIFF8 workbook with one cell, in a compound file of 512-byte sectors."""

    def pack_record(code, body=b""):
        return struct.pack("<HH", code, len(body)) + body

    def pack_start(stream_type):
        return pack_record(0x809, struct.pack("<HHHHII", 0x600, stream_type, 0, 1997, 0, 0))

    def pack_entry(name, entry_type, child, start, size):
        fields = struct.pack("<HBBiii36xiQ", 2 * len(name) + 2, entry_type, 1, -1, -1, child, start, size)
        return name.encode("utf-16-le").ljust(64, b"\0") + fields

    head = pack_start(5) + pack_record(0x42, struct.pack("<H", 1200))
    head += pack_record(0x41E, struct.pack("<HHB", 164, len(number_format), 1) + number_format.encode("utf-16-le"))
    head += pack_record(0xE0, struct.pack("<HHH14x", 0, 0, 0xFFF5)) + pack_record(
        0xE0, struct.pack("<HHH14x", 0, 164, 1)
    )
    head += pack_record(0x85, struct.pack("<IHBB", len(head) + 17, 0, 1, 0) + b"S") + pack_record(0x0A)
    sheet = pack_start(16) + pack_record(0x203, struct.pack("<HHHd", 0, 0, 1, value)) + pack_record(0x0A)
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H6x9i", 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0
    )
    allocation = struct.pack("<10i", -3, -2, *range(3, 10), -2).ljust(512, b"\xff")
    directory = pack_entry("Root Entry", 5, 1, -2, 0) + pack_entry("Workbook", 2, -1, 2, 4096)
    stream = (head + sheet).ljust(4096, b"\0")
    return (header + bytes(4)).ljust(512, b"\xff") + allocation + directory.ljust(512, b"\0") + stream


@parametrize_cases
def test_xlsx_number_format_is_applied(number_format, value, displayed, expected):
    assert read_cell(build_xlsx([[value]], number_format=number_format)) == expected


@parametrize_cases
def test_xls_number_format_is_applied(number_format, value, displayed, expected):
    assert read_cell(build_xls(number_format, value)) == expected


@parametrize_cases
@pytest.mark.parametrize("comment", ["", "<office:annotation><text:p>5 kg</text:p></office:annotation>"])
def test_ods_number_format_is_applied(number_format, value, displayed, expected, comment):
    content = read_workbook_part("shown.ods", "content.xml").decode()
    value_type = "percentage" if "%" in number_format else "float"
    sheet = (
        f'<table:table table:name="S"><table:table-row><table:table-cell office:value-type="{value_type}" '
        f'office:value="{value}">{comment}<text:p>{displayed.replace(" ", "<text:s/>")}</text:p></table:table-cell>'
        "</table:table-row></table:table>"
    )
    content = content[: content.index("<table:table ")] + sheet + content[content.index("</office:spreadsheet>") :]
    assert read_cell(replace_workbook_part("shown.ods", "content.xml", content.encode())) == expected


def test_number_format_gives_jitter_unit(tmp_path):
    path = tmp_path / "record.xlsx"
    path.write_bytes(build_xlsx([["x", "y"], *[[1.5, -2]] * 6, *[[-1.5, 2]] * 6], number_format='0.0" mrad"'))
    assert read_jitter(path).angles_rad[0] == approx_relative([1.5e-3, -2e-3], 1e-15)
