import zipfile

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from oisl_core import InputError
from oisl_core.files.exports.workbook_writer import write_workbook
from oisl_core.scenario.units import LENGTH
from oisl_core.views.components.page import Column, Table
from tests.helpers import get_terminal_path


def read_sheets(path):
    book = CalamineWorkbook.from_path(path)
    return {name: book.get_sheet_by_name(name, load_merged_cells=False).to_python() for name in book.sheet_names}


def test_numbers_stay_numeric_and_text_is_never_formula(tmp_path):
    texts = ["=1+1", "{=A1}", "@SUM(1)", "http://a.example", "007", "<r>a & b</r>"]
    columns = [Column("=Name", texts), Column("Range", [1e6, None, np.inf, np.nan, 1e-20, 5], LENGTH.get_unit("km"))]
    write_workbook(tmp_path / "a.xlsx", [Table("", "a/b: [c]" * 9, columns)] * 2)
    first, second = read_sheets(tmp_path / "a.xlsx").values()
    assert first == second
    assert [row[0].strip() for row in first] == ["=Name", *texts]
    assert [row[1] for row in first] == ["Range [km]", 1000, "", "", "", pytest.approx(1e-23, abs=0), 0.005]
    xml = zipfile.ZipFile(tmp_path / "a.xlsx").read("xl/worksheets/sheet1.xml")
    assert (b"<f>" in xml, b"<f " in xml, b"hyperlink" in xml, b'state="frozen"' in xml) == (False, False, False, True)


def test_sheet_name_keeps_only_inner_apostrophes(tmp_path):
    titles = ["Partner's modes", "'Quoted'", "x" * 27 + "'s modes"]
    write_workbook(tmp_path / "a.xlsx", [Table("", title, [Column("x", [1.0])]) for title in titles])
    assert list(read_sheets(tmp_path / "a.xlsx")) == ["Partner's modes", "Quoted", "x" * 27]


def test_table_over_row_limit_suggests_csv(tmp_path):
    with pytest.raises(InputError, match=r"1048576 rows.*CSV"):
        write_workbook(tmp_path / "a.xlsx", [Table("", "Long", [Column("x", np.zeros(2**20))])])
    assert not list(tmp_path.iterdir())


def test_command_workbook_has_results_inputs_and_budget(oisl, tmp_path):
    result = oisl(
        "link",
        "--session",
        get_terminal_path("sda-oct-modes"),
        "--set",
        "link.range=4000km",
        "--json",
        "-o",
        tmp_path / "a.XLSX",
    ).json
    book = read_sheets(tmp_path / "a.XLSX")
    assert dict(zip(*book["Results"], strict=True))["margin_db"] == pytest.approx(result["margin_db"], rel=1e-15)
    assert book["Budget"][-1][:2] == ["Margin", pytest.approx(result["margin_db"])]
    inputs = {row[6]: row[2:5] for row in book["Inputs"]}
    assert (inputs["link.range"], inputs["tx.power"]) == ([4000, "km", "User"], [2.5, "W", "Reported"])
    assert (inputs["pointing.jitter"][2], inputs["relay.deadline"][2]) == ("Assumed", "Default")


@pytest.mark.parametrize(
    "command",
    ["relay", "orbit", "route", "envelope", "presets", "parameters", "solve --for tx.power --target margin=900dB"],
)
def test_command_workbook_and_csv_have_same_row_count(oisl, tmp_path, command):
    assert [oisl(*command.split(), "-o", tmp_path / name).code for name in ("a.csv", "a.xlsx")] == [0, 0]
    assert len(read_sheets(tmp_path / "a.xlsx")["Results"]) == len(
        (tmp_path / "a.csv").read_text(encoding="utf-8").splitlines()
    )


def test_workbook_template_runs_as_batch(oisl, tmp_path):
    oisl("batch", "--template", "-o", tmp_path / "cases.xlsx")
    assert {row["error"] for row in oisl("batch", tmp_path / "cases.xlsx", "--json").json["rows"]} <= {"", None}
