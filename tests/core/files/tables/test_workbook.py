"""study.xlsx, .xls and .ods are one workbook as LibreOffice saves it."""

import re

import numpy as np
import pytest
import xlsxwriter

from oisl_core import InputError, read_jitter
from oisl_core.files.batches.cases_file import parse_cases, read_cases
from oisl_core.files.catalogue_file import read_catalogue
from oisl_core.files.tables import workbook
from oisl_core.files.tables.import_options import ImportOptions
from oisl_core.files.tables.source import TextSource, decode_source
from tests.helpers import approx_relative
from tools.fuzz.samples import INPUTS, RECORDS, read_workbook_part, replace_workbook_part

parametrize_formats = pytest.mark.parametrize("path", sorted(INPUTS.glob("study.*")), ids=lambda path: path.suffix)


def write_xlsx(path, *rows):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for index, row in enumerate(rows):
            sheet.write_row(index, 0, row)
    return path


@parametrize_formats
def test_each_reader_selects_and_reports_its_sheet(path):
    record, cases = read_jitter(path), read_cases(path)
    assert record.angles_rad == approx_relative(np.array([[1.234, -0.5], [-2.125, 3.0]] * 6) * 1e-6, 1e-14)
    assert re.findall("'(.*?)'", record.warnings[-1]) == ["Jitter", "Read me", "Cases"]
    assert cases.numbers["link.range"].tolist() == [800_500, 1_601_000, 900_000]
    assert cases.numbers["tx.power"][:2].tolist() == [1.234, 0.75]
    assert cases.choices["rx.model"][0] == "preamp-dpsk"
    assert cases.import_settings.origin.endswith("sheet 'Cases'")


@parametrize_formats
def test_error_cell_is_not_read_as_empty(path):
    cases = read_cases(path)
    assert "#" in str(cases.errors[2]) or any("#DIV/0!" in warning for warning in cases.warnings)


@parametrize_formats
def test_sheet_can_be_selected(path):
    assert "'Cases'" not in " ".join(read_jitter(path, sheet="JITTER").warnings)
    with pytest.raises(InputError, match=r"'Log'.*'Read me'.*'Cases'.*'Jitter'"):
        read_cases(path, ImportOptions(sheet="Log"))


@parametrize_formats
def test_truncated_workbook_is_rejected(path):
    with pytest.raises(InputError, match="corrupt workbook"):
        decode_source(path.read_bytes()[:3000], "a")


def test_elements_are_read_from_workbook(tmp_path):
    path = write_xlsx(tmp_path / "a.xlsx", list(RECORDS[0]), *(list(record.values()) for record in RECORDS))
    assert read_catalogue(path).numbers.tolist() == [90_001, 90_002, 180_003]


def test_sheet_keeps_typed_cells_and_is_not_split_again(tmp_path):
    path = write_xlsx(tmp_path / "a.xlsx", ["name", "link.range [km]"], ['"a", b;\tc', 1.234], ["skipped", 5])
    assert decode_source(path.read_bytes(), "a").content.rows[1] == ['"a", b;\tc', 1.234]
    cases = read_cases(path, ImportOptions(skipped_lines=(3,)))
    for parsed in (cases, parse_cases(TextSource("stored", cases.text))):
        assert parsed.input_columns[0].values == ['"a", b;\tc']
        assert parsed.numbers["link.range"].tolist() == [1234]


def test_csv_lines_in_one_column_are_split(tmp_path):
    path = write_xlsx(tmp_path / "a.xlsx", ["link.range [km],tx.power [W]"], ["800,2"])
    assert read_cases(path).numbers["tx.power"].tolist() == [2]


def test_uncomputed_formulas_give_warning(tmp_path):
    assert "computed" in read_cases(write_xlsx(tmp_path / "a.xlsx", ["link.range [km]"], ["=2*400"])).warnings[0]


def test_expanded_size_limits_are_enforced(tmp_path, monkeypatch):
    path = tmp_path / "corners.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)
    with pytest.raises(InputError, match="more than the limit"):
        read_cases(path)
    repeated = read_workbook_part("study.ods", "content.xml").replace(
        b"<text:p>far", b'<text:p><text:s text:c="9000000000"/>'
    )
    with pytest.raises(InputError, match="unpacked"):
        decode_source(replace_workbook_part("study.ods", "content.xml", repeated), "a")
    with pytest.raises(InputError, match="XML tags"):
        decode_source(replace_workbook_part("study.xlsx", "xl/styles.xml", b"<a>" + b"<b/>" * 2 * 10**6 + b"</a>"), "a")
    monkeypatch.setattr(workbook, "MAX_UNCOMPRESSED_BYTES", 10**6)
    with pytest.raises(InputError, match="unpacked"):
        decode_source(replace_workbook_part("study.xlsx", "xl/styles.xml", b" " * 2 * 10**6), "a")


def test_malformed_styles_are_rejected():
    with pytest.raises(InputError, match="corrupt workbook"):
        decode_source(replace_workbook_part("study.xlsx", "xl/styles.xml", b"<styleSheet>"), "a")
