import json
import math
from dataclasses import replace

import pytest

from oisl_core import InputError, analyze_link
from oisl_core.files.sessions.presets import apply_preset
from oisl_core.files.sessions.session_format import encode_session, load_session, parse_session
from oisl_core.scenario import units as u
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.studies.network.capacity.study import find_capacity
from oisl_core.text_formatting import normalize_minus_signs
from oisl_core.views.components.page import Column, Status, Table
from oisl_core.views.components.tabulate import format_cell, format_table
from oisl_core.views.components.tail_probabilities import bound_tail_probabilities
from oisl_core.views.constellation.capacity_charts import FAILURE_CHART
from oisl_core.views.link.budget_charts import SHORTFALL_COLOR
from oisl_core.views.session import DocumentControl, Session
from tests.core.views.test_report import build_sections, build_sheets
from tests.helpers import build_scenario, get_terminal_path, load_terminal

POLAR_GRID = {
    "orbit.topology": "grid",
    "orbit.planes": 8,
    "orbit.per_plane": 12,
    "orbit.altitude": "1200 km",
    "orbit.inclination": "90 deg",
    "orbit.step": 300,
}


def get_columns(table):
    return {column.label: list(column.values) for column in table.columns}


def get_tables(session):
    return {table.name: table for section in build_sections(session) for table in section.tables}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-3.2 dB, (-1), ≥ -40 dBm, -∞", "−3.2 dB, (−1), ≥ −40 dBm, −∞"),
        ("5.4e-4 and -1e-12", "5.4e−4 and −1e−12"),
        ("2026-01-04, P1-S3, SYS-12, 3-5, a - b, “Mode -1”", "2026-01-04, P1-S3, SYS-12, 3-5, a - b, “Mode -1”"),
    ],
)
def test_only_signs_become_minus_signs(text, expected):
    assert normalize_minus_signs(text) == expected
    assert normalize_minus_signs(expected, "-") == text


def test_rounding_noise_is_removed_only_from_dimensional_values():
    degree = u.ORBIT_ANGLE.get_unit("deg")
    assert u.remove_rounding_noise(math.radians(3.562e-13), degree) == 0
    assert u.remove_rounding_noise(math.radians(7e-5), degree) == math.radians(7e-5)
    assert u.remove_rounding_noise(3.562e-13, u.NUMBER.si) == 3.562e-13


def test_far_tail_of_failure_probability_is_upper_bound():
    columns = [
        Column("Quantity", ["Average BER", "Target BER", "Outage"]),
        Column("Design", [3.562e-13, 1e-15, 2e-9]),
        Column("Outage", [1e-20, None, 0.0]),
    ]
    _, *bounded_columns = bound_tail_probabilities(Table("", "", columns)).columns
    assert [[format_cell(column, row) for row in range(3)] for column in bounded_columns] == [
        ["< 1e-12", "1e-15", "2e-9"],
        ["< 1e-12", "–", "0"],
    ]


def test_document_control_round_trips_and_is_optional():
    session = Session(document_control=DocumentControl("Zoë", "TN-1", "B", "=A1", "<b>"))
    assert parse_session(encode_session(session).decode()) == session
    assert "document" not in json.loads(encode_session(Session()))


@pytest.mark.parametrize("section", [[], {"author": 1}, {"editor": "A"}])
def test_invalid_document_section_is_rejected(section):
    content = json.loads(encode_session(Session())) | {"document": section}
    with pytest.raises(InputError, match=r"document|author"):
        parse_session(json.dumps(content))


def test_matrix_has_signed_headroom_and_missed_margin_is_not_green():
    rows = [{"requirement": text} for text in ("margin >= 20 dB", "outage <= 0.01", "sensitivity_dbm <= -20 dBm")]
    design = build_scenario().replace({"tx.power": "2 W", "review.requirements": rows})
    link = analyze_link(design)
    sections = {section.heading: section for section in build_sections(Session(design))}
    verdict, budget = next(iter(sections.values())), sections["Link budget"]
    matrix = get_columns(verdict.tables[0])
    assert matrix["No."] == ["1", "2", "3", "4"]
    assert matrix["Headroom"] == [
        f"{link.margin_db - 3:+.3g} dB",
        f"{link.margin_db - 20:+.3g} dB",
        "–",
        f"{-20 - link.sensitivity_dbm:+.3g} dB",
    ]
    assert list(verdict.tables[0].row_statuses) == [Status.PASS, Status.FAIL, Status.PASS, Status.PASS]
    assert (verdict.status, verdict.closing_paragraphs[0][:5]) == (Status.FAIL, "No. 2")
    assert (budget.tables[0].row_statuses[-1], budget.charts[0].series[-1].color) == (Status.FAIL, SHORTFALL_COLOR)


def test_inputs_cite_sources_and_have_no_help_text():
    session = apply_preset(Session(), load_session(get_terminal_path("scot80")))
    session = session.with_scenario(session.scenario.replace({"link.range": "4000 km"}))
    tables = get_tables(session)
    inputs, sources = get_columns(tables["inputs"]), get_columns(tables["sources"])
    assert {origin.split()[1] for origin in inputs["Origin"] if "[" in origin} == set(sources["No."])
    power_citation = inputs["Origin"][inputs["Input"].index("Power P_T")].split()[1]
    assert sources["Source"][sources["No."].index(power_citation)][1:] in session.sources["tx.power"]
    assert PARAMETERS["link.range"].help not in " ".join(map(format_table, tables.values()))
    assert all(table.title for table in tables.values())


def test_omissions_follow_included_studies():
    single_link, relay = (
        get_columns(get_tables(replace(Session(), report_views=keys))["omissions"]) for keys in [("beam",), ("relay",)]
    )
    assert {"Path", "Receiver", "Pointing", "Satellite"} == set(single_link["Area"])
    assert set(relay["Not modelled"]) - set(single_link["Not modelled"]) == {"Queueing."}


def test_grid_documents_state_worst_range_and_have_no_rounding_noise():
    session = Session(load_terminal("sda-oct").replace(POLAR_GRID))
    tables, inputs = get_tables(session), get_columns(build_sheets(session)["Inputs"])
    extremes = {label: cells for label, *cells in zip(*get_columns(tables["extremes"]).values(), strict=True)}
    worst_range_km = max(extremes["Maximum range [km]"])
    values = dict(zip(inputs["Parameter"], inputs["Value"], strict=True))
    assert values["Range (worst planned link)"] == pytest.approx(worst_range_km)
    assert values["Range (single link only)"] == session.scenario["link.range"] / 1e3
    assert f"{worst_range_km:.0f} km" in tables["derived"].columns[1].values[0]
    assert extremes["Azimuth swing in a contact [deg]"][0] == 0


def test_pointing_study_of_grid_is_evaluated_at_worst_planned_range():
    scenario = load_terminal("sda-oct").replace(POLAR_GRID | {"tracking.sensor": "quadrant"})
    session = replace(Session(scenario), report_views=("tracking", "envelope"))
    sections = {section.heading: section for section in build_sections(session)}
    extremes = {
        label: cells for label, *cells in zip(*get_columns(sections["Envelope"].tables[0]).values(), strict=True)
    }
    point = next(series for series in sections["Tracking"].charts[0].series if series.name == "Operating point")
    assert point.x[0] / 1e3 == pytest.approx(max(extremes["Maximum range [km]"]))


def test_capacity_section_states_traffic_with_failures_and_names_default_stations():
    changes = {"network.samples": 1, "network.terminal_failure_probability": 0.05, "network.traffic": "1 Gbit/s"}
    scenario = load_terminal("sda-oct").replace(POLAR_GRID | changes)
    session = replace(Session(scenario), report_views=("capacity",))
    sections = {section.heading: section for section in build_sections(session)}
    mean_bps = find_capacity(scenario).failures.mean_bps
    assert (
        f"mean carried at that instant is {u.DATA_RATE.format_value(mean_bps, 3)}" in sections["Capacity"].paragraphs[0]
    )
    assert FAILURE_CHART in [chart.name for chart in sections["Capacity"].charts]
    assert "Lagos" in sections["Inputs"].paragraphs[-1]


def test_bounded_tail_probability_keeps_its_value_for_export():
    (column,) = bound_tail_probabilities(Table("", "", [Column("Outage", [9e-30])])).columns
    assert (format_cell(column, 0), column.values[0]) == ("< 1e-12", 9e-30)
