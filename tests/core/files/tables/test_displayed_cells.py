"""Workbook cells are read as displayed. shown.xlsx, .xls and .ods are one workbook, saved by LibreOffice."""

import csv
import io
import struct
import zipfile

import numpy as np
import pytest
import xlsxwriter
from xlsxwriter.utility import xl_range

from oisl_core import InputError, read_jitter
from oisl_core.files.batches.cases_file import CASES_READER, read_cases
from oisl_core.files.parameter_tables.rows_file import build_rows_reader
from oisl_core.files.tables import workbook
from oisl_core.files.tables.import_options import ImportOptions
from oisl_core.files.tables.source import decode_source
from oisl_core.scenario.parameters import PARAMETERS
from tests.helpers import approx_relative
from tools.fuzz.samples import INPUTS, read_workbook_part, replace_workbook_part

parametrize_formats = pytest.mark.parametrize("path", sorted(INPUTS.glob("shown.*")), ids=lambda path: path.suffix)
SHEET = "xl/worksheets/sheet1.xml"


def build_xlsx(rows, merges=(), number_format="General", **options):
    """Build an .xlsx. A merged range keeps the values that it hides, as LibreOffice may."""
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True, **options}) as book:
        sheet, style = book.add_worksheet(), book.add_format({"num_format": number_format})
        for cell_range in merges:
            sheet.merge_range(cell_range, "")
        for index, row in enumerate(rows):
            sheet.write_row(index, 0, row, style)
    return data.getvalue()


def read_cells(data):
    return [line.split("\t") for line in CASES_READER.load_source(data, "a").text.splitlines()]


@pytest.mark.parametrize(("name", "margins_db"), [("merged", [11.15, 14.16, 17.17]), ("percent", [0.91, 0.33])])
def test_command_margins_from_workbook(oisl, name, margins_db):
    rows = csv.DictReader(io.StringIO(oisl("batch", "--preset=paper", INPUTS / f"{name}.xlsx").out))
    assert [float(row["margin_db"]) for row in rows] == pytest.approx(margins_db, abs=0.005)


@parametrize_formats
def test_batch_with_merged_title_and_two_row_header(path):
    cases = read_cases(path)
    assert cases.errors == [""] * 4
    assert cases.input_columns[0].values == list("abcd")
    assert cases.numbers["link.range"].tolist() == [5e6, 5e6, 5e6, 8e5]
    assert cases.numbers["tx.efficiency"] == approx_relative([0.8, 0.12345, 0.12345, 0.005], 1e-14)
    assert cases.numbers["rx.efficiency"] == approx_relative([0.7, 0.12345, 0.12345, 0.4], 1e-14)
    assert cases.choices["rx.model"] == [None, *["preamp-dpsk"] * 3]
    assert "'C8:C10', 'D9:E10' and 'F9:F11'" in cases.warnings[0]


@parametrize_formats
def test_modes_with_merged_headings_and_unit_row(path):
    modes = build_rows_reader(PARAMETERS["rx.modes"]).read(path, ImportOptions(sheet="Modes"))
    expected_rows = [
        {"name": "plain", "bit_rate": 2.5e9, "sensitivity": "-40 dBm", "code_rate": 1},
        {"name": "coded", "bit_rate": 2.5e9, "sensitivity": "-44 dBm", "code_rate": 0.875},
    ]
    assert modes == PARAMETERS["rx.modes"].parse(expected_rows)


@parametrize_formats
@pytest.mark.parametrize("sheet", ["Dates", "Clock", "Hours", "Minutes"])
def test_times_wrap_at_midnight_and_merged_unit_applies_to_both_axes(path, sheet):
    record = read_jitter(path, sheet=sheet)
    assert record.sample_rate_hz == 100
    assert record.angles_rad[:2].tolist() == [[1e-6, -1e-6], [-1e-6, 0]]


def test_record_may_start_at_midnight():
    assert read_jitter(INPUTS / "midnight.xlsx").sample_rate_hz == 100


@pytest.mark.parametrize("date_1904", [False, True])
def test_multi_day_times_in_both_date_systems(tmp_path, date_1904):
    rows = [["time", "x", "y"], *([hour / 24, "1 urad", f"{hour} urad"] for hour in range(80))]
    path = tmp_path / "a.xlsx"
    path.write_bytes(build_xlsx(rows, number_format="hh:mm", date_1904=date_1904))
    assert read_jitter(path).sample_rate_hz == approx_relative(1 / 3600, 1e-8)


@pytest.mark.parametrize("seed", range(20))
def test_covered_cells_take_merged_value(seed):
    generator = np.random.default_rng(seed)
    stored = generator.integers(1, 999, (12, 4))
    expected, merges = stored.copy(), []
    for top in range(0, 12, 4):
        for left in (0, 2):
            height, width = generator.integers(2, 5), generator.integers(1, 3)
            expected[top : top + height, left : left + width] = stored[top, left]
            merges.append(xl_range(top + 1, left + 1, top + height, left + width))
    header = ["name", "link.range [km]", "tx.power [W]", "b", "c"]
    rows = [header, *(["case", *row] for row in stored.tolist())]
    assert [list(map(int, row[1:])) for row in read_cells(build_xlsx(rows, merges))[1:]] == expected.tolist()


def test_tall_row_counts_once_and_caption_is_not_copied():
    rows = [["name", "link.range [km]"], [], ["a", 800], [], ["Long links"], ["b", 900]]
    actual = read_cells(build_xlsx(rows, ["A1:A2", "B1:B2", "A3:A4", "B3:B4", "A5:B5"]))
    assert [row for row in actual if any(row)] == [rows[0], ["a", "800"], ["Long links", ""], ["b", "900"]]


def test_merged_cell_expansion_is_limited(monkeypatch):
    sheet = read_workbook_part("merged.xlsx", SHEET)
    oversized = replace_workbook_part("merged.xlsx", SHEET, sheet.replace(b"B2:B4", b"B2:B1048576"))
    assert [row[1] for row in read_cells(oversized)[1:]] == ["5000"] * 3
    monkeypatch.setattr(workbook, "MAX_UNCOMPRESSED_BYTES", 10**6)
    with pytest.raises(InputError, match="limit"):
        read_cells(build_xlsx([["name", "link.range"], ["a" * 30_000, 1], *[["", 1]] * 50], ["A2:A52"]))
    monkeypatch.setattr(workbook, "MAX_SHEET_CELLS", 100)
    with pytest.raises(InputError, match="limit"):
        read_cells(
            replace_workbook_part(
                "merged.xlsx", SHEET, sheet.replace(b'<mergeCell ref="B2:B4"/>', b'<mergeCell ref="B2:B4"/>' * 50)
            )
        )


@pytest.mark.parametrize(
    ("number_format", "expected"),
    [
        ("0%", "7%"),
        ("0.00E+00%", "7%"),
        ('[Red]0.0\\ %;"-"', "7%"),
        ('0.00" %"', "0.07%"),
        ("0.00\\%", "0.07%"),
        ("0.00_%", "0.07"),
    ],
)
def test_only_percent_format_scales_value(number_format, expected):
    assert read_cells(build_xlsx([["tx.efficiency"], [0.07], ["0.5"]], number_format=number_format))[1:] == [
        [expected],
        ["0.5"],
    ]


def test_ods_percentage_may_have_float_type():
    content = read_workbook_part("shown.ods", "content.xml").replace(b'value-type="percentage"', b'value-type="float"')
    assert read_cells(replace_workbook_part("shown.ods", "content.xml", content)) == read_cells(
        (INPUTS / "shown.ods").read_bytes()
    )


def test_unreadable_xls_formats_give_warning():
    data = (INPUTS / "percent.xls").read_bytes()
    assert read_cells(data)[1] == ["a", "80%"]
    # The workbook's last short sector is made to follow itself.
    cyclic = data.replace(struct.pack("<2i", 27, -2), struct.pack("<2i", 27, 27))
    assert "80%" in decode_source(cyclic, "a").warnings[0]


def test_encrypted_workbook_is_reported():
    xls = bytearray((INPUTS / "shown.xls").read_bytes())
    second_record = xls.index(b"\x09\x08\x10\x00") + 20
    xls[second_record : second_record + 2] = b"\x2f\x00"
    ods = replace_workbook_part("shown.ods", "META-INF/manifest.xml", b"<manifest:encryption-data/>")
    for data in ((INPUTS / "locked.xlsx").read_bytes(), bytes(xls), ods):
        with pytest.raises(InputError, match="locked by a password"):
            decode_source(data, "a")


@pytest.mark.parametrize("part", ["a.csv", "word/document.xml", "xl/workbook.bin"])
def test_other_archive_type_is_unsupported(part):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr(part, "a")
    with pytest.raises(InputError) as error:
        decode_source(data.getvalue(), "a")
    assert error.value.diagnostic.code == "unsupported_format"
