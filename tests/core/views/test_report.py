import re
from dataclasses import replace

import numpy as np
import pytest

from oisl_core import analyze_link, check_design, find_envelope, load_preset
from oisl_core.files.sessions.presets import apply_preset, find_preset
from oisl_core.files.sessions.session_format import load_session
from oisl_core.studies.progress import ignore_progress
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.tabulate import format_cell
from oisl_core.views.documents.first_page import build_review
from oisl_core.views.documents.report import ReportSection, build_report_sections
from oisl_core.views.documents.view_selection import get_report_views
from oisl_core.views.documents.workbook import build_workbook_sheets, get_workbook_views
from oisl_core.views.session import Session
from tests.helpers import approx_relative, build_scenario, get_terminal_path, load_terminal

GRID = {"orbit.topology": "grid", "orbit.step": 300}


def build_pages(session, keys):
    return {key: VIEWS[key].compute_final_page(session.scenario, session.get_settings(key)) for key in keys}


def build_sections(session) -> list[ReportSection]:
    return list(
        build_report_sections(
            session, build_pages(session, get_report_views(session)), build_review(session.scenario, ignore_progress)
        )
    )


def build_sheets(session):
    workbook = build_workbook_sheets(
        session, build_pages(session, get_workbook_views(session)), build_review(session.scenario, ignore_progress)
    )
    return {sheet.title: sheet for sheet in workbook}


def get_budget_margin(session):
    (budget,) = (section for section in build_sections(session) if section.heading == "Link budget")
    return budget.tables[0].columns[1].values[-1]


def test_report_has_verdict_first_inputs_last_and_no_unselected_study(config):
    session = apply_preset(Session(), load_session(get_terminal_path("scot80")))
    report = build_sections(
        session.with_scenario(session.scenario.replace({"link.range": 4e6, "relay.propagation": True}))
    )
    headings = ["The design meets its required margin", "Link budget", "Assumptions", "Inputs"]
    assert [section.heading for section in report] == headings
    _, names, values, origins = (column.values for column in report[-1].tables[0].columns)
    assert [name for name, origin in zip(names, origins, strict=True) if origin == "User"] == ["Range z"]
    assert {"Reported", "Assumed", "Default"} < {origin.split()[0] for origin in origins}
    assert values[names.index("Required margin")] == "3 dB"


def test_default_deadline_does_not_fail_design():
    session = Session(load_terminal("sda-oct").replace({"orbit.duration": 0}), report_views=("relay", "route"))
    verdict = build_sections(session)[0]
    assert (verdict.tables[0].columns[-1].values, verdict.closing_paragraphs) == (["Compliant"], [])


def test_constellation_with_never_up_links_is_not_met():
    design = load_terminal("sda-oct").replace({**GRID, "orbit.min_look": "-7 deg"})
    verdict, caveats, *_ = build_sections(Session(design))
    assert (verdict.tables[0].columns[-1].values, len(verdict.closing_paragraphs)) == (["Non-compliant"], 1)
    assert list(caveats.paragraphs) == [*map(render_for_window, check_design(design).diagnostics)] != []


def test_first_page_budgets_worst_link_of_constellation():
    design = load_terminal("sda-oct").replace(GRID)
    min_margin_db = min(kind.min_margin_db for kind in find_envelope(design).kinds)
    assert get_budget_margin(Session(design)) == approx_relative(min_margin_db, 1e-9)
    assert build_sheets(Session(design))["Budget"].columns[1].values[-1] == approx_relative(min_margin_db, 1e-9)


def test_first_page_budgets_link_of_missed_requirement():
    design, row = load_terminal("sda-oct"), {"requirement": "margin >= 10 dB", "range": 2e7}
    expected_db = analyze_link(design.replace({"link.range": 2e7})).margin_db
    assert get_budget_margin(Session(design.replace({"review.requirements": [row]}))) == approx_relative(
        expected_db, 1e-9
    )


def test_invalid_orbits_give_no_verdict():
    session = Session(build_scenario(orbit_topology="list"), report_views=("outage",))
    verdict = build_sections(session)[0]
    assert (verdict.tables, "Compliance matrix" in build_sheets(replace(session, scenario=build_scenario()))) == (
        (),
        True,
    )
    assert "cannot be evaluated" in verdict.heading


@pytest.mark.parametrize(
    ("changes", "studies"),
    [
        ({}, []),
        ({"relay.distance": 4e6}, ["relay"]),
        ({"orbit.topology": "grid"}, ["envelope"]),
        ({"orbit.topology": "grid", "orbit.to": 30}, ["route", "envelope"]),
        ({"orbit.altitude": 7e5}, ["orbit"]),
        ({"review.requirements": [{"requirement": "route.latency <= 1 s"}]}, ["route"]),
        ({"review.requirements": [{"requirement": "scan_time <= 9 s"}]}, ["acquisition"]),
    ],
)
def test_report_defaults_to_configured_views(changes, studies):
    session = Session(build_scenario().replace(changes))
    assert get_report_views(session) == studies
    assert get_workbook_views(session) == ["beam", *studies]


def test_report_lists_only_inputs_of_selected_studies():
    session = Session(build_scenario(orbit_to=30, orbit_duration=0))
    route, both = (
        " ".join(build_sections(replace(session, report_views=keys))[-1].tables[0].columns[1].values).lower()
        for keys in [("route",), ("relay", "route")]
    )
    assert ("deadline" in route, "end-to-end distance" in route, "end-to-end distance" in both) == (True, False, True)


def test_input_table_shows_values_as_entered():
    rows = [{"name": "Window", "loss": "0.5 dB"}, {"name": "Filter", "loss": "1.25 dB"}]
    losses = build_sections(Session(build_scenario(link_losses=rows)))[-1].tables[-1].columns[1]
    assert [format_cell(losses, row) for row in range(2)] == ["0.5", "1.25"]


def test_long_input_table_is_summarized():
    rows = [{"frequency": frequency, "psd": 1e-12 / frequency} for frequency in np.geomspace(1, 500, 2000)]
    session = Session(build_scenario(pointing_law="spectrum", platform_spectrum=rows), report_views=("outage",))
    in_report = build_sections(session)[-1].tables[-1]
    (in_workbook,) = (sheet for sheet in build_sheets(session).values() if sheet.name == "platform.spectrum")
    assert in_report.columns[1].values[0] == in_workbook.columns[1].values[0] == "from 1 Hz to 500 Hz"
    assert "2000" in in_report.columns[1].label


def test_vendor_comparison_is_on_first_page_and_other_studies_state_range(config):
    session = apply_preset(Session(build_scenario().replace(GRID)), find_preset(config, "scot80-class").load())
    session = replace(session, pins={"A": load_preset("condor-mk3-class")}, report_views=("compare", "acquisition"))
    report = {section.heading: " ".join(section.paragraphs) for section in build_sections(session)}
    verdict, *headings = report
    assert "SCOT80" in report[verdict]
    assert headings.index("The designs compared") < headings.index("Link budget")
    assert report["The designs compared"] == report["Compare"]
    worst_range = re.search(r"at \d+ km", report["Link budget"])[0]
    assert f"worst planned link, {worst_range}" in report["Acquisition"]
    changed = session.with_scenario(session.scenario.replace({"tx.power": 1}))
    assert "SCOT80" not in " ".join(build_sections(changed)[0].paragraphs)


def test_requirements_on_traffic_and_the_sun_select_their_studies():
    requirements = [{"requirement": "network.capacity >= 1 Gbit/s"}, {"requirement": "sun.longest_outage <= 1 h"}]
    changes = {"orbit.planes": 12, "orbit.per_plane": 12, "orbit.altitude": 1.5e6, "network.samples": 1}
    changes |= {"orbit.from": "P1-S1", "orbit.to": "P1-S2", "orbit.duration": 300}
    changes |= {"network.stations": [{"name": "London"}, {"name": "Tokyo"}], "review.requirements": requirements}
    session = Session().with_scenario(load_preset("sda-oct-class").replace(changes | {"link.tolerances": None}))
    assert {"sun", "capacity", "sizing"} & set(get_report_views(session)) == {"sun", "capacity"}
    sections = {section.heading: section for section in build_sections(session)}
    assert sections["Sun"].charts
    assert sections["Capacity"].charts
    row_counts = {title: len(sheet.columns[0].values) for title, sheet in build_sheets(session).items()}
    assert row_counts["Capacity, link loads"] == 2 * 12 * 12
    assert row_counts["Capacity, demands"] == 2
    assert row_counts["Sun, days"] == 366
