import json

import numpy as np
import pytest
import xlsxwriter

from oisl_core import InputError, Scenario
from oisl_core.files.sessions.session_format import encode_session, parse_session
from oisl_core.studies.progress import ignore_progress
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.tabulate import format_table
from oisl_core.views.documents.first_page import build_review
from oisl_core.views.documents.report import build_report_sections
from oisl_core.views.documents.view_selection import get_report_views
from oisl_core.views.session import Session
from tests.helpers import build_scenario

ROWS = [{"name": "fast é", "bit_rate": 2.5e9, "code_rate": 0.875}, {"bit_rate": 6.25e8, "sensitivity": 1e-6}]
TEXT = "Name,Bit rate [Gbit/s],code_rate,sensitivity [dBm]\nfast é,2.5,7/8,\n,625 Mbit/s,,-30\n"


def read_modes(value):
    return list(Scenario().replace({"rx.modes": value})["rx.modes"])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT, "utf-8"),
        (
            "Datasheet;;\r\n\r\n"
            + TEXT.replace(",", ";")
            .replace("2.5", "2,5")
            .upper()
            .replace("FAST É", "fast é")
            .replace("MBIT/S", "Mbit/s"),
            "cp1252",
        ),
        (
            "mode\tbit_rate\tCode rate\tSensitivity\n\tGbit/s\t-\tdBm\n" + TEXT.partition("\n")[2].replace(",", "\t"),
            "utf-16",
        ),
        (TEXT.replace("sensitivity [dBm]", "sensitivity_dBm"), "utf-8-sig"),
    ],
)
def test_file_and_list_give_same_rows(tmp_path, text, encoding):
    path = tmp_path / "modes.csv"
    path.write_bytes(text.encode(encoding))
    assert read_modes(path) == read_modes(str(path)) == read_modes(ROWS) == ROWS


def test_command_accepts_workbook(oisl, tmp_path):
    path = tmp_path / "a.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for index, row in enumerate([("Item", "Loss [dB]", "Owner"), ("=Dust", 1.5, "me")]):
            for column_index, cell in enumerate(row):
                (sheet.write_string if isinstance(cell, str) else sheet.write)(index, column_index, cell)
    result = oisl("link", f"--set=link.losses={path}", "--json").json
    assert (result["budget"][-3]["label"], result["budget"][-3]["value_db"]) == ("=Dust", pytest.approx(-1.5))
    assert "'Owner'" in result["warnings"][0]


@pytest.mark.parametrize(
    ("value", "message_pattern"),
    [
        ([ROWS[0], {"bit_rate": "fast"}], r"row 2: Bit rate \(bit_rate\) = 'fast'"),
        ([{"name": "a"}], "row 1: Bit rate is empty"),
        ([{"bit_rate": 1e9, "code_rate": 2}], "row 1: Code rate.*too large"),
        ([{"bit_rate": [1e9, 2e9]}], "one value"),
        ([{"bit_rat": 1e9}], "unknown.*bit_rate"),
        ([3], "not a dict"),
        (7, "neither a list"),
        ([ROWS[0]] * 65, "65 rows.*64"),
    ],
)
def test_invalid_cell_error_includes_row_and_column(value, message_pattern):
    with pytest.raises(InputError, match=message_pattern):
        read_modes(value)


@pytest.mark.parametrize(
    ("text", "message_pattern"),
    [
        (TEXT + "x,3,1.5,\n", "line 4.*row 3: Code rate"),
        ("bit_rate\n2.5e9\n", "needs a unit"),
        ("name,speed\na,3\n", "no column for.*bit_rate"),
        ("bit_rate [W]\n3\n", "unit of power"),
        ("bit_rate [bps]\n" + "3\n" * 70, "limit of 64 rows"),
    ],
)
def test_invalid_file_error_includes_name(tmp_path, text, message_pattern):
    path = tmp_path / "modes.csv"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"modes.csv.*{message_pattern}"):
        read_modes(path)


def test_session_stores_rows_and_rejects_path(tmp_path):
    session = Session(build_scenario(rx_modes=ROWS)).with_pin("A")
    content = json.loads(encode_session(session))
    assert content["parameters"]["rx.modes"] == ROWS
    assert parse_session(json.dumps(content)) == session
    path = tmp_path / "modes.csv"
    path.write_text(TEXT, encoding="utf-8")
    content["parameters"]["rx.modes"] = str(path)
    with pytest.raises(InputError, match=r"rx\.modes.*data"):
        parse_session(json.dumps(content))


def test_comparison_and_report_include_rows():
    design = build_scenario(rx_model="datasheet", rx_rate_control="per-link", rx_modes=ROWS)
    session = Session(design).with_pin("A").with_scenario(design.replace({"rx.modes": ROWS[:1]}))
    pages = {
        key: VIEWS[key].compute_final_page(session.scenario, session.get_settings(key))
        for key in get_report_views(session)
    }
    assert "Modes, row 2" in format_table(pages["compare"].tables[0])
    sections = build_report_sections(session, pages, build_review(session.scenario, ignore_progress))
    tables = [table for section in sections for table in section.tables]
    assert any(np.array_equal(table.columns[0].values, ["fast é"]) for table in tables)
