"""Cases in which a correct number could be misinterpreted, and the warnings that prevent it."""

import re
from dataclasses import replace

import numpy as np
import pytest

from oisl_core import InputError, Scenario, analyze_link, plan_relays
from oisl_core.files.exports.csv_writer import iter_csv_chunks
from oisl_core.physics.jitter.record import JitterRecord
from oisl_core.studies.link.rules.registry import FIT_TAIL_TOO_LIGHT, diagnose_constant_offset
from oisl_core.studies.pointing.jitter import build_fit_changes, build_record_changes
from oisl_core.studies.progress import ignore_progress
from oisl_core.studies.trade.goals import Goal
from oisl_core.studies.trade.solve import get_full_span, solve
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.page import Marker
from oisl_core.views.components.tabulate import format_table
from oisl_core.views.documents.first_page import build_review
from oisl_core.views.documents.report import build_report_sections
from oisl_core.views.documents.view_selection import get_report_views
from oisl_core.views.link.budget import format_margin_summary
from oisl_core.views.link_summary import generate_link_summary
from oisl_core.views.session import Session
from oisl_core.views.trade.solution_text import format_solution
from tests.core.studies.link.diagnostic_helpers import find_diagnostic
from tests.helpers import build_scenario, sample_heavy_tailed_angles

NORMAL = JitterRecord(np.random.default_rng(3).normal(0, 3e-7, (2000, 2)), "calm.csv")
HEAVY = JitterRecord(sample_heavy_tailed_angles(5000), "rough.csv")


def build_page(key, session):
    session = session if isinstance(session, Session) else Session(session)
    return VIEWS[key].compute_final_page(session.scenario, session.get_settings(key))


def get_page_text(page):
    return " ".join([page.summary_text, *page.note_texts, *page.warnings, *map(format_table, page.tables)])


def get_codes(result):
    return {diagnostic.code for diagnostic in result.diagnostics}


def build_report_texts(session):
    pages = {key: build_page(key, session) for key in get_report_views(session)}
    sections = build_report_sections(session, pages, build_review(session.scenario, ignore_progress))
    return {
        section.heading: " ".join([*section.paragraphs, *map(format_table, section.tables)]) for section in sections
    }


@pytest.mark.parametrize("key", ["solve", "map", "outage"])
def test_range_study_warns_if_jitter_is_fixed_in_metres(key):
    (diagnostic,) = diagnose_constant_offset(Scenario(), ["link.range"])
    assert render_for_window(diagnostic) in get_page_text(build_page(key, Scenario()))
    assert render_for_window(diagnostic) not in get_page_text(build_page(key, build_scenario(pointing_law="angle")))


def test_angle_entered_as_offset_raises_error_with_hint():
    with pytest.raises(InputError, match=r"pointing\.law.*angle"):
        build_scenario(pointing_sigma="2 urad")


def test_light_tailed_fit_warns_wherever_it_is_used():
    fitted, measured = (Scenario().replace(changes(HEAVY)) for changes in (build_fit_changes, build_record_changes))
    margin = analyze_link(measured).margin_db
    assert margin < analyze_link(fitted).margin_db - 3
    diagnostic = find_diagnostic(FIT_TAIL_TOO_LIGHT, analyze_link(fitted).diagnostics)
    assert f" {margin:.2f} dB" in diagnostic.message
    assert render_for_window(diagnostic) in build_report_texts(Session(fitted))["Caveats"]
    swept = analyze_link(fitted.replace({"pointing.jitter": [fitted["pointing.jitter"], 1e-6]}))
    summary = find_diagnostic(FIT_TAIL_TOO_LIGHT, swept.diagnostics)
    assert (summary.match_count, summary.total_count) == (1, 2)
    for other in (measured, Scenario().replace(build_fit_changes(NORMAL))):
        assert FIT_TAIL_TOO_LIGHT.code not in get_codes(analyze_link(other))


@pytest.mark.parametrize("key", ["outage", "pdf", "cdf", "compare", "relay", "route"])
def test_unresolved_outage_is_shown_as_upper_bound(key):
    assert "< 5e-4" in get_page_text(build_page(key, Scenario().replace(build_record_changes(NORMAL))))


def test_unresolved_outage_is_bound_in_report_and_monte_carlo_but_number_in_csv():
    case = Scenario().replace(build_record_changes(NORMAL))
    assert "< 5e-4" in build_report_texts(Session(case))["Link budget"]
    (bounds,) = (series for series in build_page("outage", case).charts[0].series if series.mark is Marker.UPPER_BOUNDS)
    assert set(bounds.y) == {1 / 2000}
    (hops,) = build_page("relay", case).tables
    assert "< 0.001" in format_table(hops).splitlines()[3]
    assert "<" not in "".join(iter_csv_chunks(hops))


def test_hops_that_miss_link_targets_warn():
    plan = plan_relays(Scenario())
    assert plan.diagnostics[0].code == "hop_outage_above_target"
    assert f"{plan.rows[1].outage:.3f}" in plan.warnings[0]
    assert "hop_outage_above_target" not in get_codes(plan_relays(build_scenario(pointing_sigma=0)))
    assert "low_hop_margin" in get_codes(build_page("route", Scenario()))
    assert "low_hop_margin" not in get_codes(build_page("route", build_scenario(pointing_sigma=0, tx_power=100)))
    margin_metric = next(generate_link_summary(Scenario(), ignore_progress)).metrics[0]
    assert re.search(r"Margin.*1000 km.*below 3 dB", margin_metric.caption)


def test_solved_range_notes_feasible_side_and_earth_occultation():
    notes = " ".join(build_page("solve", build_scenario(pointing_law="angle", tx_power=20)).note_texts)
    assert re.search(r"km\D*margin is higher.*outage target 0\.001.*path transmission 0\.9\b", notes)
    assert f" {2 * np.sqrt(6900**2 - 6458.137**2):.0f} km" in notes


def test_report_and_curves_name_design():
    session = Session().with_pin("Old").with_scenario(build_scenario(link_range="2000 km")).with_pin("New")
    session = session.with_settings("compare", session.views["compare"].with_option("same_mission", False))
    sections = build_report_texts(replace(session, report_views=("compare", "relay")))
    assert re.match("[^.]*“New”", next(iter(sections.values())))
    assert "2000 km" in sections["Link budget"]
    assert "ranges differ" in sections["Compare"]
    assert re.search(r" 2 s\b[^.]*default", sections["Relay"])
    assert [series.name for series in build_page("outage", session).charts[1].series[:2]] == ["Old", "Your link, New"]
    assert "Compare" not in build_report_texts(replace(session, pins={}))


def test_record_density_has_no_spike_at_peak_gain():
    link = analyze_link(Scenario().replace(build_record_changes(NORMAL)))
    # Theorem 2 at the peak, for the distribution that the record was sampled from.
    gamma = (link.beam_radius_m / (2 * 0.3)) ** 2
    assert link.pdf(link.peak_gain) == pytest.approx(gamma / link.peak_gain, rel=0.6)
    assert link.pdf(link.peak_gain * (1 - 1e-9)) == pytest.approx(link.pdf(link.peak_gain), rel=0.1)


def test_budget_matches_summary_bar_at_required_power():
    for range_m in np.linspace(9e5, 2.9e6, 21):
        case = build_scenario(link_range=range_m)
        case = case.replace({"tx.power": f"{analyze_link(case).required_power_dbm:.15g} dBm"})
        assert "0.00 dB above" in format_margin_summary(analyze_link(case))
    assert "0.01 dB below" in format_margin_summary(analyze_link(case.replace({"link.required_margin": 3.01})))


def test_solve_reports_unresolved_outage_as_upper_bound():
    case, span, goal = (
        Scenario().replace(build_record_changes(NORMAL)),
        get_full_span("tx.power"),
        Goal("outage", "min"),
    )
    assert re.search(r"lowest\D*< 5e-4", render_for_window(format_solution(case, span, goal, solve(case, span, goal))))
