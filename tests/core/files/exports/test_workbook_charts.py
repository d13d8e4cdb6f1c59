import zipfile
from xml.etree import ElementTree

import numpy as np

from oisl_core.files.exports.workbook_writer import write_workbook
from oisl_core.scenario import units as u
from oisl_core.views.components.page import (
    Axis,
    Chart,
    Column,
    Marker,
    ReferenceLine,
    Series,
    Status,
    Table,
    build_bar_series,
    build_point_series,
)
from oisl_core.views.documents.series_sheet import build_series_sheet
from tests.core.files.exports.test_workbook_writer import read_sheets

RANGE_AXIS = Axis("Range", u.LENGTH.get_unit("km"), log=True, limits=(2e5, 3e6))
MARGIN_AXIS = Axis("Margin", u.DECIBELS.si)
RANGES_M = np.array([1e6, 2e6, 3e6])


def write_chart(path, chart):
    write_workbook(path, [build_series_sheet("Study", [chart])])
    with zipfile.ZipFile(path) as archive:
        return read_sheets(path), ElementTree.fromstring(archive.read("xl/charts/chart1.xml"))


def get_references(chart_xml):
    return [element.text.removeprefix("'Study, series'!") for element in chart_xml.iterfind(".//{*}f")]


def test_series_share_x_column_and_chart_references_their_cells(tmp_path):
    series = [
        Series("A", RANGES_M, np.array([9.0, 3.0, -1.0])),
        Series("B", RANGES_M, np.array([7.0, np.inf, -3.0])),
        build_point_series("Point", 1.5e6, 5, Marker.OPERATING),
    ]
    chart = Chart("margin", "Margin", RANGE_AXIS, MARGIN_AXIS, series, [ReferenceLine("Required", 3, vertical=False)])
    sheets, chart_xml = write_chart(tmp_path / "a.xlsx", chart)
    assert list(sheets) == ["Study, series", "Charts"]
    assert [list(column) for column in zip(*sheets["Study, series"], strict=True)] == [
        ["Range [km]", 1000, 2000, 3000],
        ["A: Margin [dB]", 9, 3, -1],
        ["B: Margin [dB]", 7, "", -3],
        ["Point: Range [km]", 1500, "", ""],
        ["Point: Margin [dB]", 5, "", ""],
        ["Required: Range [km]", 1000, 3000, ""],
        ["Required: Margin [dB]", 3, 3, ""],
    ]
    assert " ".join(get_references(chart_xml)) == (
        "$A$2:$A$4 $B$2:$B$4 $A$2:$A$4 $C$2:$C$4 $D$2 $E$2 $F$2:$F$3 $G$2:$G$3"
    )
    scaling = {element.tag.partition("}")[2]: element.get("val") for element in chart_xml.find(".//{*}scaling")}
    assert [float(scaling[name]) for name in ("logBase", "min", "max")] == [10, 100, 10_000]


def test_names_in_chart_are_never_cell_references(tmp_path):
    name = "=Notes!$A$1"
    chart = Chart("margin", name, RANGE_AXIS, Axis(name), [Series(f"{name} <&>\x01", RANGES_M, RANGES_M)])
    _, chart_xml = write_chart(tmp_path / "a.xlsx", chart)
    assert get_references(chart_xml) == ["$A$2:$A$4", "$B$2:$B$4"]


def test_bars_start_at_their_baseline(tmp_path):
    bars = [
        build_bar_series("", 2.0, end, row, 0, style)
        for end, row, style in [(1.0, 0, "Low"), (4.0, 0, "High"), (2.5, 1, "High")]
    ]
    chart = Chart("tornado", "Spans", MARGIN_AXIS, Axis("Input", names=("Power", "Jitter")), bars)
    sheets, chart_xml = write_chart(tmp_path / "a.xlsx", chart)
    assert sheets["Study, series"] == [
        ["Input", "Low: Margin [dB]", "High: Margin [dB]"],
        ["Power", 1, 4],
        ["Jitter", "", 2.5],
    ]
    assert chart_xml.find(".//{*}barChart") is not None
    assert float(chart_xml.find(".//{*}catAx/{*}crossesAt").get("val")) == 2
    assert [float(chart_xml.find(f".//{{*}}valAx//{{*}}{name}").get("val")) for name in ("min", "max")] == [1, 4]


def test_headings_locate_row_units_and_statuses_are_named(tmp_path):
    tables = [
        Table("", "A", [Column("Item", ["Margin"]), Column("Unit", ["dB"]), Column("Nominal", [1.5])]),
        Table("", "B", [Column("Item", ["Range [km]"]), Column("In-plane", [1.5])], row_statuses=[Status.FAIL]),
    ]
    write_workbook(tmp_path / "a.xlsx", tables)
    assert read_sheets(tmp_path / "a.xlsx") == {
        "A": [["Item", "Unit", "Nominal [unit in column B]"], ["Margin", "dB", 1.5]],
        "B": [["Item", "In-plane [unit in column A]", "Status"], ["Range [km]", 1.5, "Missed"]],
    }
